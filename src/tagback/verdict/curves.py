"""Findings on growth, selectivity curves and random effects."""

from collections.abc import Iterator, Sequence

import numpy as np

from tagback.inference.fit import Fit
from tagback.model.model import Model
from tagback.study.data import Data
from tagback.study.growth import AT_RELEASE, LENGTH
from tagback.study.terms import CURVES
from tagback.verdict.finding import Finding, in_a_series, name_values

FEWEST_EFFECTS = 5  # from which the SD of a random effect can be estimated well
# Lengths in centimetres or inches, beside a growth curve in millimetres, are below this share of its greatest length.
SMALLEST_LENGTH_SHARE = 0.15
NEARLY_FULL_SELECTIVITY = 0.9


def about_growth(data: Data) -> Iterator[Finding]:
    """Lengths at release that seem to be in another unit than the growth curve."""
    releases = data.releases.frame
    if not data.growth or AT_RELEASE not in releases:
        return
    share = releases[AT_RELEASE] / data.growth.of_each(releases, lambda curve: curve.longest)
    is_odd_by_wording = {
        "longer than": share > 1,
        f"under {SMALLEST_LENGTH_SHARE:.0%} of": share < SMALLEST_LENGTH_SHARE,
    }
    for wording, is_odd in is_odd_by_wording.items():
        count = releases.released[is_odd].sum()
        if count > releases.released.sum() / 2:
            yield Finding(
                "data",
                "warning",
                f"{count:g} of the {releases.released.sum():g} fish were {wording} the greatest length of the growth "
                "curve when they were released.",
                f"Check that growth and {data.releases.name} have lengths in the same unit.",
            )


def about_length_without_growth(model: Model) -> Iterator[Finding]:
    """Curves of length in a study without growth, where each fish keeps its length at release."""
    if model.data.growth or LENGTH not in model.data.groups or not model.layout.cells.steps.elapsed.any():
        return
    for name, parameter in model.parameters.items():
        curves = [
            factor
            for factor in parameter.formula.every_factor
            if factor.column == LENGTH and factor.kind in (*CURVES, "spline", "log")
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
        for effect in parameter.random_terms:
            has_known_sd = bool(effect.term.factor.numbers)
            count = len(effect.effects.values)
            if not has_known_sd and count < FEWEST_EFFECTS:
                yield Finding(
                    "formula",
                    "warning",
                    f"{effect.term} in {name} has only {count} effects, too few to estimate their SD well. It tends "
                    "to come out low, and the intervals too narrow.",
                    "Use a plain term, such as year; or give a known SD, as in random(year, 0.3).",
                )


def about_curves(fit: Fit) -> Iterator[Finding]:
    """Estimated selectivity curves that stay well below 1, so that the rate at full selection is an extrapolation."""
    reported = fit.model.reported
    for name, parameter in fit.model.parameters.items():
        for curve in parameter.curves:
            if not curve.unknowns or not parameter.free.any():
                continue
            column = curve.term.factor.column
            by = ["parameter", *(factor.column for factor in curve.term.by)]
            rows = reported.rows.assign(_value=reported.values(fit.x))
            selectivity = rows[(rows.parameter == f"{name}_selectivity") & rows[column].notna()]
            peaks = selectivity.groupby(by, as_index=False)[["_value"]].max()
            low_peaks = peaks[peaks["_value"] < NEARLY_FULL_SELECTIVITY]
            if len(low_peaks):
                yield Finding(
                    "formula",
                    "warning",
                    f"Over the {column}s in the data, {name_values(low_peaks[by])} reaches only "
                    f"{np.min(low_peaks['_value']):.2g}. So {name} at full selection is a rate that no fish met.",
                    f"Quote the rates by {column} instead, or use spline({column}, 3).",
                )


def about_aic_with_random_effects(fits: Sequence[Fit]) -> Iterator[Finding]:
    """How to read the AIC of models with random effects."""
    names = [fit.name for fit in fits if fit.model.random_effects]
    if len(fits) > 1 and names:
        yield Finding(
            "random_effects",
            "note",
            f"The random effects of {in_a_series(names)} are integrated out, and only their SDs count as parameters. "
            "Such an AIC can be compared with that of any model of the same data, with or without random effects. It "
            "is a little hard on an SD near 0. Likelihood-ratio tests do not hold for these models, and are left out.",
        )
