"""Findings on movement that the data can hardly estimate, even where it is identifiable in theory."""

from collections.abc import Iterator

import numpy as np

from tagback.errors import listing
from tagback.model.model import Model
from tagback.verdict.finding import Finding


def about_areas(model: Model) -> Iterator[Finding]:
    movement = model.parameters.get("movement")
    if movement is None or not movement.free.any():
        return
    data = model.data
    estimated_routes = movement.design_data.cells[movement.free]
    varies_by = movement.setting.columns
    releases = data.releases.frame
    release_areas = set(releases.release_area[releases.released > 0])
    without_releases = [area for area in estimated_routes.area.unique() if area not in release_areas]
    if without_releases and "area" in varies_by:
        yield Finding(
            "areas",
            "warning",
            f"No fish were released in {listing(without_releases)}. Movement out of there is seen only in fish that "
            "had moved in, so it is hard to tell from movement in, and from fishing there.",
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
    elif "area" in returns and returns.area.notna().all() and "to_area" in varies_by:
        destinations = estimated_routes.to_area.unique()
        if without_returns := [area for area in destinations if area not in set(returns.area)]:
            yield Finding(
                "areas",
                "warning",
                f"No tag came back from {listing(without_returns)}, so movement into there looks just like natural "
                "mortality.",
                "Fix that movement, or M; or leave the area out, and read M as including emigration.",
            )
    yield from _reporting_by_area(model)


def _reporting_by_area(model: Model) -> Iterator[Finding]:
    """The areas that have their own reporting rate, with no data to inform it and no fixed rate to compare with."""
    data = model.data
    reporting = model.parameters["reporting"]
    by_area = "area" in reporting.columns or ("fishery" in reporting.columns and "fisheries" in data.areas.tables)
    if not by_area or not model.parameters["coverage"].values.equals(0).all():  # observers inform the rate
        return
    cells = reporting.design_data.cells
    of_tagged_fish = reporting.design_data.owner == "tagged"  # the other cells belong to data such as planted tags
    informed_rows = reporting.row_of_cell[~of_tagged_fish]
    areas_with_known_rate = set(cells.area[of_tagged_fish & ~reporting.free & ~reporting.values.equals(0)])
    uninformed = of_tagged_fish & reporting.free & ~np.isin(reporting.row_of_cell, informed_rows)
    if areas := [area for area in cells.area[uninformed].unique() if area not in areas_with_known_rate]:
        yield Finding(
            "areas",
            "warning",
            f"Nothing informs the reporting rate in {listing(areas)}. Few returns from an area can mean low reporting "
            "there, light fishing, or little movement into it, and only the form of the model tells those apart.",
            "Add planted tags, observers or high-reward tags in each area; or share reporting among the areas.",
        )
