"""A result's plots. The report gives each panel a figure of its own, and `Result.plot` puts them side by side."""

from dataclasses import replace

from matplotlib.figure import Figure

from tagback.errors import InputError, refuse_unknown
from tagback.report.digest import FitDigest
from tagback.report.plots.areas import movement_panels, returns_at_liberty, returns_by_area
from tagback.report.plots.correlation import correlation_panels
from tagback.report.plots.curves import curve_panels
from tagback.report.plots.estimates import estimate_panels
from tagback.report.plots.fitted import KINDS as KINDS_OF_CELL
from tagback.report.plots.fitted import fitted_panels
from tagback.report.plots.panel import Panel, arrange
from tagback.report.plots.residuals import residual_panels
from tagback.report.plots.totals import summed_residual_panels, total_panels

KINDS = ("estimates", "fitted", "residuals", "correlation")


def plot(digest: FitDigest, kind: str, only: str | None) -> Figure:
    refuse_unknown([kind], KINDS, "plot", "kind")
    found = panels(digest, kind)
    if only is not None:
        if kind == "correlation":
            raise InputError("only: would have no effect on a plot of correlations.")
        refuse_unknown([only], found, "only", "quantity" if kind == "estimates" else "kind of data")
    elif kind == "estimates":
        estimated = (it for it in digest.blocks if (it.form or it.name.endswith("_selectivity")) and not it.fixed)
        found = {it.name: found[it.name] for it in estimated}
    chosen = [panel for name, group in found.items() if only in (None, name) for panel in group]
    if not chosen:
        raise InputError(f"plot: the model '{digest.model}' has no {kind} to show.")
    return arrange(chosen)


def panels(digest: FitDigest, kind: str) -> dict[str, list[Panel]]:
    """By quantity, or by kind of data. Nothing is drawn until a panel is arranged."""
    settings, periods = digest.result.settings["models"][digest.model], digest.periods
    areas = settings.get("areas", [])
    returns = digest.cells.get("returns") if (areas or periods) and kind in ("fitted", "residuals") else None
    if kind == "estimates":
        found = {
            block.name: (areas and movement_panels(block, areas, digest.level))
            or curve_panels(block, digest.parameters, "growth" in settings, digest.level, digest.fisheries)
            or estimate_panels(block, digest.level, digest.fisheries, periods, bool(areas))
            for block in digest.blocks
        }
    elif kind == "correlation":
        found = {kind: correlation_panels(digest.correlation)}
    elif kind == "fitted":
        found = {name: fitted_panels(name, cells, digest.fisheries, periods) for name, cells in digest.cells.items()}
        if returns is not None:
            found["returns"] += returns_by_area(returns, areas) if areas else []
            found["returns"] += returns_at_liberty(returns, periods, by_area=bool(areas)) + total_panels(returns)
    else:
        kinds = (*KINDS_OF_CELL, "area") if areas else KINDS_OF_CELL
        found = {name: residual_panels(name, cells, kinds, periods) for name, cells in digest.cells.items()}
        if returns is not None:
            found["returns"][:0] = summed_residual_panels(returns)
    failed = not digest.statistics.converged
    return {name: [replace(panel, unconverged=failed) for panel in group] for name, group in found.items()}
