"""What a study's areas leave hard to tell apart, even where the rank test finds it possible in theory."""

from collections.abc import Iterator

import numpy as np

from tagback.errors import listing
from tagback.model.model import Model
from tagback.verdict.finding import Finding


def about_areas(model: Model) -> Iterator[Finding]:
    movement = model.parameters.get("movement")
    if movement is None or not movement.free.any():
        return
    data, moving = model.data, movement.places.cells[movement.free]
    own_rates = {name for name in ("area", "to_area") if name in movement.setting.columns}
    releases = data.releases.frame
    untagged = [it for it in moving.area.unique() if it not in set(releases.release_area[releases.released > 0])]
    if untagged and "area" in own_rates:
        yield Finding(
            "areas",
            "warning",
            f"No fish were released in {listing(untagged)}. Movement out of there is seen only in fish that had moved "
            "in, so it is hard to tell from movement in, and from fishing there.",
            'Release fish there too; or share its movement with other areas, as in movement = "to_area", or fix it.',
        )
    returns = data.returns.frame[data.returns.frame.returned > 0]
    if "area" not in returns and "fisheries" not in data.areas.tables:
        yield Finding(
            "areas",
            "warning",
            f"{data.returns.name} does not say where the fish were recaptured, so it hardly shows their movement.",
            "Give the returns a column area, or give [data] a table of where each fishery fishes.",
        )
    elif "area" in returns and returns.area.notna().all() and "to_area" in own_rates:
        yield from _silent_areas([it for it in moving.to_area.unique() if it not in set(returns.area)])
    yield from _reporting_by_area(model)


def _silent_areas(areas: list[str]) -> Iterator[Finding]:
    if areas:
        yield Finding(
            "areas",
            "warning",
            f"No tag came back from {listing(areas)}, so movement into there looks just like natural mortality.",
            "Fix that movement, or M; or leave the area out, and read M as including emigration.",
        )


def _reporting_by_area(model: Model) -> Iterator[Finding]:
    """Few returns from an area can mean that few fish go there, or that few are reported."""
    data, reporting = model.data, model.parameters["reporting"]
    by_area = "area" in reporting.columns or ("fishery" in reporting.columns and "fisheries" in data.areas.tables)
    if not by_area or not model.parameters["coverage"].values.equals(0).all():
        return
    cells, owner = reporting.places.cells, reporting.places.owner
    rows = reporting.row_of_cell
    informed = rows[owner != "tagged"]
    tagged, free = owner == "tagged", reporting.free
    known = set(cells.area[tagged & ~free & ~reporting.values.equals(0)])
    unsure = tagged & free & ~np.isin(rows, informed)
    if areas := [area for area in cells.area[unsure].unique() if area not in known]:
        yield Finding(
            "areas",
            "warning",
            f"Nothing informs the reporting rate in {listing(areas)}. Few returns from an area can mean low reporting "
            "there, light fishing, or little movement into it, and only the form of the model tells those apart.",
            "Add planted tags, observers or high-reward tags in each area; or share reporting among the areas.",
        )
