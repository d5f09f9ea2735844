"""What growth, curves and random effects call for."""

from collections.abc import Iterator, Sequence

import numpy as np

from tagback.inference.fitted import Fit
from tagback.model.model import Model
from tagback.study.data import Data
from tagback.study.growth import AT_RELEASE, LENGTH
from tagback.study.terms import CURVES
from tagback.verdict.finding import Finding, in_a_series, name_values

FEWEST_EFFECTS = 5
TINY = 0.15  # of the longest fish: centimetres beside millimetres are less, and so are inches


def about_growth(data: Data) -> Iterator[Finding]:
    releases = data.releases.frame
    if not data.growth or AT_RELEASE not in releases:
        return
    share = releases[AT_RELEASE] / data.growth.of_each(releases, lambda curve: curve.longest)
    for odd, what in ((share > 1, "longer than"), (share < TINY, f"under {TINY:.0%} of")):
        if (count := releases.released[odd].sum()) > releases.released.sum() / 2:
            yield Finding(
                "data",
                "warning",
                f"{count:g} of the {releases.released.sum():g} fish were {what} the greatest length of the growth "
                "curve when they were released.",
                f"Check that growth and {data.releases.name} have lengths in the same unit.",
            )


def about_lengths_that_stay(model: Model) -> Iterator[Finding]:
    """Without growth, a column of lengths is a group like any other."""
    if model.data.growth or LENGTH not in model.data.groups or not model.layout.cells.lives.elapsed.any():
        return
    for name, parameter in model.parameters.items():
        curves = [
            it for it in parameter.formula.every_factor if it.column == LENGTH and it.kind in (*CURVES, "spline", "log")
        ]
        if curves and name not in ("tag_survival", "retention"):
            yield Finding(
                "formula",
                "warning",
                f"{curves[0]} in {name} takes each fish to keep its length at release, for as long as it is followed.",
                "To let the fish grow, add growth to [data], as in growth = { linf = 620, k = 0.25 }.",
            )


def about_random_effects(model: Model) -> Iterator[Finding]:
    for name, parameter in model.parameters.items():
        for effect in parameter.random:
            if not effect.term.factor.numbers and (count := len(effect.effects.values)) < FEWEST_EFFECTS:
                yield Finding(
                    "formula",
                    "warning",
                    f"{effect.term} in {name} has only {count} effects, too few to estimate their SD well. It tends "
                    "to come out low, and the intervals too narrow.",
                    "Use a plain term, such as year; or give a known SD, as in random(year, 0.3).",
                )


def about_curves(fit: Fit) -> Iterator[Finding]:
    """A rate at full selection is an extrapolation if no fish came near to it."""
    report = fit.model.report
    for name, parameter in fit.model.parameters.items():
        for curve in (it for it in parameter.curves if it.extras and parameter.free.any()):
            heights = report.rows.assign(_height=report.values(fit.x))
            column, by = curve.term.factor.column, ["parameter", *(it.column for it in curve.term.by)]
            own = heights[(heights.parameter == f"{name}_selectivity") & heights[column].notna()]
            highest = own.groupby(by, as_index=False)[["_height"]].max()
            if len(low := highest[highest["_height"] < 0.9]):
                yield Finding(
                    "formula",
                    "warning",
                    f"Over the {column}s in the data, {name_values(low[by])} reaches only "
                    f"{np.min(low['_height']):.2g}. So {name} at full selection is a rate that no fish met.",
                    f"Quote the rates by {column} instead, or use spline({column}, 3).",
                )


def about_comparing(fits: Sequence[Fit]) -> Iterator[Finding]:
    if len(fits) > 1 and (names := [it.name for it in fits if it.model.effects]):
        yield Finding(
            "random_effects",
            "note",
            f"The random effects of {in_a_series(names)} are integrated out, and only their SDs count as parameters. "
            "Such an AIC can be compared with that of any model of the same data, with or without random effects. It "
            "is a little hard on an SD near 0. Likelihood-ratio tests do not hold for these models, and are left out.",
        )
