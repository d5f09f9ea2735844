"""A result's plots. The report gives each panel a figure of its own, and `Result.plot` puts them side by side."""

from dataclasses import replace

from matplotlib.figure import Figure

from tagback.errors import InputError, refuse_unknown
from tagback.report.blocks import Block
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
        found = {
            block.name: found[block.name]
            for block in digest.blocks
            if (block.form or block.is_only_drawn) and not block.fixed
        }
    chosen = [panel for name, group in found.items() if only in (None, name) for panel in group]
    if not chosen:
        raise InputError(f"plot: the model '{digest.model}' has no {kind} to show.")
    return arrange(chosen)


def panels(digest: FitDigest, kind: str) -> dict[str, list[Panel]]:
    """The panels of one kind of plot, by quantity or by kind of data. Nothing is drawn until they are arranged."""
    if kind == "estimates":
        found = {block.name: _panels_of_a_quantity(digest, block) for block in digest.blocks}
    elif kind == "correlation":
        found = {kind: correlation_panels(digest.correlation)}
    elif kind == "fitted":
        found = {name: _fitted_panels(digest, name) for name in digest.cells}
    else:
        found = {name: _residual_panels(digest, name) for name in digest.cells}
    failed = not digest.statistics.converged
    return {name: [replace(panel, unconverged=failed) for panel in group] for name, group in found.items()}


def _panels_of_a_quantity(digest: FitDigest, block: Block) -> list[Panel]:
    """Matrices if it is movement, or else curves if it lies on any, or else points with their intervals."""
    if matrices := movement_panels(block, digest.areas, digest.level):
        return matrices
    if curves := curve_panels(block, digest.parameters, "growth" in digest.settings, digest.level, digest.fisheries):
        return curves
    return estimate_panels(block, digest.level, digest.fisheries, digest.periods, bool(digest.areas))


def _fitted_panels(digest: FitDigest, name: str) -> list[Panel]:
    cells = digest.cells[name]
    found = fitted_panels(name, cells, digest.fisheries, digest.periods)
    if name == "returns" and digest.areas:
        found += returns_by_area(cells, digest.areas)
    if name == "returns" and (digest.areas or digest.periods):
        found += returns_at_liberty(cells, digest.periods, by_area=bool(digest.areas))
        found += total_panels(cells)
    return found


def _residual_panels(digest: FitDigest, name: str) -> list[Panel]:
    cells = digest.cells[name]
    kinds = (*KINDS_OF_CELL, "area") if digest.areas else KINDS_OF_CELL
    found = residual_panels(name, cells, kinds, digest.periods)
    if name == "returns" and (digest.areas or digest.periods):
        return summed_residual_panels(cells) + found
    return found
