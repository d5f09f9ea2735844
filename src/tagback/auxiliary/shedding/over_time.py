"""Immediate and continuous loss of tags, from the time at liberty of double-tagged fish."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.autodiff import Expr, concatenate
from tagback.autodiff.functions import exp
from tagback.auxiliary.inputs import Cell, SideInputs, by_cell, refuse_tag_counts
from tagback.auxiliary.likelihood import MultinomialModel
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.double_tags import GROUP, TAGGER, columns_of, grouping
from tagback.auxiliary.shedding.retention import Returned
from tagback.errors import listing, refuse_unknown
from tagback.study.schemas import ANY_YEAR
from tagback.tables import Column, Schema, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ("days_at_liberty", "tags_present")
RECAPTURES = Schema("recaptures", (*(Column(name, "count") for name in MEASURES), ANY_YEAR, TAGGER, GROUP), "keep")
# The parameters that each kind of loss estimates.
MODELS = {"both": ("retention", "shedding"), "immediate": ("retention",), "continuous": ("shedding",)}
FASTEST_SHEDDING = 365.0  # per year: a tag then lasts for a day
FISH_PER_BIN = 30  # of time at liberty, in the plot
MOST_BINS = 8


def shedding_over_time(recaptures: Source, *, by: str | Sequence[str] | None = None, loss: str = "both") -> SideResult:
    """The share of tags kept at once, and the yearly rate of loss after that.

    `recaptures` has a row for each double-tagged fish that came back: days_at_liberty, tags_present (1 or 2), and
    perhaps tagger or other grouping columns. `by` is as in `shedding_from_double_tags`. `loss` is "both", "immediate"
    or "continuous"; the details rank all three.
    """
    refuse_unknown([loss], MODELS, "loss", "kind")
    inputs = SideInputs()
    table = inputs.read(recaptures, RECAPTURES)
    refuse_tag_counts(table, "tags_present")
    rows, ranking, observed = [], [], []
    for cell, fish in by_cell(table.frame, grouping(inputs, table, MEASURES, by)):
        years = fish.days_at_liberty.to_numpy() / 365
        has_both = fish.tags_present.to_numpy() == 2
        obstacles = {name: _why_no_estimate(years, has_both, name) for name in MODELS}
        models = {name: _model(years, has_both, MODELS[name]) for name in MODELS if not obstacles[name]}
        for name, model in models.items():
            ranking.append({**cell, "loss": name, "fish": len(fish), **_fit_summary(name, model)})
        if loss in models:
            rows.append(_estimate_row(inputs, cell, loss, models[loss]))
            observed.append(_binned_retention(years, has_both))
        else:
            inputs.note(f"No estimate, because {obstacles[loss]}. Choose wider groups or another loss.", cell)
    if not rows:
        raise inputs.nothing_to_estimate()
    title = "Tag loss over time: a tag lasts with chance retention * exp(-shedding * years)"
    result = inputs.result("shedding", title, pd.DataFrame(rows), models=pd.DataFrame(ranking))
    return replace(result, _draw=partial(_plot, result.table, observed))


def _binned_retention(years: Floats, has_both: Mask) -> pd.DataFrame:
    """The retention that the fish show, in bins of time at liberty that hold about equal numbers of them."""
    bins = min(1 + len(years) // FISH_PER_BIN, MOST_BINS)
    inner_edges = np.quantile(years, np.linspace(0, 1, bins + 1)[1:-1])
    bin_of_fish = np.searchsorted(inner_edges, years)
    rows = []
    for number in np.unique(bin_of_fish):
        in_bin = bin_of_fish == number
        counts = Returned(only_a=(~has_both[in_bin]).sum(), only_b=0, both=has_both[in_bin].sum())
        rows.append({"years": years[in_bin].mean(), "longest": years[in_bin].max(), **counts.retention._asdict()})
    return pd.DataFrame(rows)


def _model(years: Floats, has_both: Mask, parameters: Sequence[str]) -> MultinomialModel:
    """The likelihood of the numbers of fish with two tags and with one, at each distinct time at liberty."""
    times, time_of_fish = np.unique(years, return_inverse=True)

    def chances(point: Expr) -> Expr:
        values = {name: point[np.full(len(times), position)] for position, name in enumerate(parameters)}
        if "shedding" in values:
            kept = exp(-values["shedding"] * times) * values.get("retention", 1.0)
        else:
            kept = values["retention"]
        two_tags = kept / (2 - kept)  # given that the fish has a tag at all
        return concatenate([two_tags, 1 - two_tags])

    starting_shedding = min(0.1 / (years.mean() or 1), 1)  # a tenth of the tags lost in the mean time at liberty
    ranges = {"retention": (0.9, 0, 1), "shedding": (starting_shedding, 0, FASTEST_SHEDDING)}
    start, lower, upper = np.array([ranges[name] for name in parameters], float).T
    counts = np.concatenate([np.bincount(time_of_fish, has_both), np.bincount(time_of_fish, ~has_both)], dtype=float)
    return MultinomialModel(counts, chances, start, lower, upper)


def _why_no_estimate(years: Floats, has_both: Mask, loss: str) -> str | None:
    if loss != "immediate" and not (has_both & (years > 0)).any():
        return "no fish kept both tags for any time, so the rate of loss has no limit"
    if loss == "both" and np.ptp(years) == 0:
        return "all the fish were at liberty for the same time, so immediate and continuous loss cannot be told apart"
    if loss == "continuous" and (~has_both & (years == 0)).any():
        return "a fish lost a tag on the day of its release, which continuous loss does not allow"
    return None


def _fit_summary(loss: str, model: MultinomialModel) -> dict[str, float]:
    """A model's estimates and AIC. A parameter that it leaves out has the value at which no tag is lost."""
    estimates = dict(zip(MODELS[loss], model.best.point, strict=True))
    aic = 2 * (model.best.nll + len(estimates))
    return {"retention": 1.0, "shedding": 0.0, **estimates, "nll": model.best.nll, "aic": aic}


def _estimate_row(inputs: SideInputs, cell: Cell, loss: str, model: MultinomialModel) -> Cell:
    row = dict(cell)
    on_bound = []
    for index, name in enumerate(MODELS[loss]):
        estimate = model.estimate(index)
        row |= columns_of(name, estimate)
        if estimate.se == 0:
            on_bound.append(f"{name} is {estimate.value:g}")
    if loss == "both":
        row["correlation"] = 0.0 if on_bound else model.covariance[0, 1] / (row["retention_se"] * row["shedding_se"])
    note = ""
    if on_bound:
        note = f"On a bound: {listing(on_bound)}. There, se is what the interval implies."
        inputs.note(note, cell)
    return {**row, "status": "at_bound" if on_bound else "ok", "method": f"time at liberty, {loss}", "note": note}


def _plot(table: pd.DataFrame, observed: list[pd.DataFrame]) -> "Figure":
    from tagback.report.plots.side import loss_plot  # Matplotlib takes a second to load

    return loss_plot(table, observed)
