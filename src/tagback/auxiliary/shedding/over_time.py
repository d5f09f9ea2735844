"""Immediate and continuous loss of tags, from the time at liberty of double-tagged fish."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.auxiliary.inputs import Cell, Inputs, refuse_tag_counts, split
from tagback.auxiliary.likelihood import Multinomial
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.double_tags import GROUP, TAGGER, columns_of, grouping
from tagback.auxiliary.shedding.retention import Returned
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import exp
from tagback.errors import listing, refuse_unknown
from tagback.study.schemas import ANY_YEAR
from tagback.tables import Column, Schema, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ("days_at_liberty", "tags_present")
RECAPTURES = Schema("recaptures", (*(Column(name, "count") for name in MEASURES), ANY_YEAR, TAGGER, GROUP), "keep")
MODELS = {"both": ("retention", "shedding"), "immediate": ("retention",), "continuous": ("shedding",)}
FEWEST_IN_A_SPAN, MOST_SPANS = 30, 8
FASTEST = 365.0  # a year: a tag then lasts for a day


def shedding_over_time(recaptures: Source, *, by: str | Sequence[str] | None = None, loss: str = "both") -> SideResult:
    """The share of tags kept at once, and the yearly rate of loss after that.

    `recaptures` has a row for each double-tagged fish that came back: days_at_liberty, tags_present (1 or 2), and
    perhaps tagger or other grouping columns. `by` is as in `shedding_from_double_tags`. `loss` is "both", "immediate"
    or "continuous"; the details rank all three.
    """
    refuse_unknown([loss], MODELS, "loss", "kind")
    inputs = Inputs()
    table = inputs.read(recaptures, RECAPTURES)
    refuse_tag_counts(table, "tags_present")
    rows, ranking, seen = [], [], []
    for cell, fish in split(table.frame, grouping(inputs, table, MEASURES, by)):
        years, both = fish.days_at_liberty.to_numpy() / 365, fish.tags_present.to_numpy() == 2
        models = {name: _model(years, both, names) for name, names in MODELS.items() if not _why_not(years, both, name)}
        for name, model in models.items():
            point = dict(zip(MODELS[name], model.best.point, strict=True))
            fit = {"nll": model.best.nll, "aic": 2 * (model.best.nll + len(point))}
            ranking.append({**cell, "loss": name, "fish": len(fish), "retention": 1.0, "shedding": 0.0, **point, **fit})
        if loss in models:
            rows.append(_row(inputs, cell, loss, models[loss]))
            seen.append(_by_time(years, both))
        else:
            inputs.note(
                f"No estimate, because {_why_not(years, both, loss)}. Choose wider groups or another loss.", cell
            )
    if not rows:
        raise inputs.nothing_to_estimate()
    title = "Tag loss over time: a tag lasts with chance retention * exp(-shedding * years)"
    result = inputs.result("shedding", title, pd.DataFrame(rows), models=pd.DataFrame(ranking))
    return replace(result, _draw=partial(_plot, result.table, seen))


def _by_time(years: Floats, both: Mask) -> pd.DataFrame:
    """The retention that the fish show, in spans of time that hold about equal numbers of them."""
    edges = np.quantile(years, np.linspace(0, 1, min(1 + len(years) // FEWEST_IN_A_SPAN, MOST_SPANS) + 1)[1:-1])
    span = np.searchsorted(edges, years)
    rows = [
        {
            "years": years[own].mean(),
            "longest": years[own].max(),
            **Returned((~both[own]).sum(), 0, both[own].sum()).retention._asdict(),
        }
        for own in (span == it for it in np.unique(span))
    ]
    return pd.DataFrame(rows)


def _model(years: Floats, both: Mask, names: Sequence[str]) -> Multinomial:
    times, time = np.unique(years, return_inverse=True)

    def chances(point: Expr) -> Expr:
        each = {name: point[np.full(len(times), position)] for position, name in enumerate(names)}
        kept = exp(-each["shedding"] * times) * each.get("retention", 1.0) if "shedding" in each else each["retention"]
        two = kept / (2 - kept)  # given that the fish has a tag at all
        return concatenate([two, 1 - two])

    ranges = {"retention": (0.9, 0, 1), "shedding": (min(0.1 / (years.mean() or 1), 1), 0, FASTEST)}
    counts = np.concatenate([np.bincount(time, both), np.bincount(time, ~both)], dtype=float)
    return Multinomial(counts, chances, *np.array([ranges[name] for name in names], float).T)


def _why_not(years: Floats, both: Mask, loss: str) -> str | None:
    if loss != "immediate" and not (both & (years > 0)).any():
        return "no fish kept both tags for any time, so the rate of loss has no limit"
    if loss == "both" and np.ptp(years) == 0:
        return "all the fish were at liberty for the same time, so immediate and continuous loss cannot be told apart"
    if loss == "continuous" and (~both & (years == 0)).any():
        return "a fish lost a tag on the day of its release, which continuous loss does not allow"
    return None


def _row(inputs: Inputs, cell: Cell, loss: str, model: Multinomial) -> Cell:
    row, bound = dict(cell), []
    for index, name in enumerate(MODELS[loss]):
        estimate = model.estimate(index)
        row |= columns_of(name, estimate)
        bound += [f"{name} is {estimate.value:g}"] * (estimate.se == 0)
    if loss == "both":
        row["correlation"] = 0.0 if bound else model.covariance[0, 1] / (row["retention_se"] * row["shedding_se"])
    note = f"On a bound: {listing(bound)}. There, se is what the interval implies." if bound else ""
    if note:
        inputs.note(note, cell)
    return {**row, "status": "at_bound" if bound else "ok", "method": f"time at liberty, {loss}", "note": note}


def _plot(table: pd.DataFrame, seen: list[pd.DataFrame]) -> "Figure":
    from tagback.report.plots.side import loss_plot  # Matplotlib takes a second to load

    return loss_plot(table, seen)
