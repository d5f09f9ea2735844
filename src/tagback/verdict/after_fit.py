"""Findings on a fitted model: convergence, bounds, precision, goodness of fit and intervals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback import thresholds
from tagback.inference.fit import Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.bootstrap import Bootstrap
from tagback.inference.intervals.intervals import Intervals
from tagback.inference.options import FitOptions
from tagback.verdict.before_fit import about_model, tiny_releases
from tagback.verdict.bounds import about_bounds, is_nuisance
from tagback.verdict.curves import about_curves
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.misfit import about_misfit

STRONG_CORRELATION = 0.95
SMALL_STANDARD_ERROR = 0.05  # up to this, an estimate is not called imprecise, however near to 0 it lies


def about_fit(intervals: Intervals, options: FitOptions, resampled: Bootstrap | None) -> Iterator[Finding]:
    fit = intervals.fit
    if not fit.converged:
        yield Finding(
            "not_converged",
            "problem",
            "The search did not reach a maximum of the likelihood. Do not use these estimates.",
            "Look for an estimate that has run far off, and fix or bound it; or start from a simpler model.",
        )
    yield from about_model(fit.model, fit.estimator.identifiability)
    if fit.converged:
        yield from _one_start(fit)
        yield from _runaway_fishing(fit)
        yield from _sparse_data(fit)
        yield from about_bounds(fit)
        yield from about_curves(fit)
        yield from _imprecise(intervals)
        yield from _correlations(fit)
        yield from about_misfit(fit, inflated=options.inflate)
        yield from tiny_releases(fit.model, fit.diagnosis.linear.dispersion)
        yield from _unreliable_intervals(intervals, options, resampled)


def _one_start(fit: Fit) -> Iterator[Finding]:
    """A model with few parameters is expected to have had several starts, but a great many cells prevent that."""
    has_few_parameters = fit.model.size <= thresholds.MOST_UNKNOWNS_FOR_RESTARTS
    if has_few_parameters and not fit.estimator.affords_restarts:
        yield Finding(
            "one_start",
            "note",
            "The study is so large that it was fitted from one start only, and the likelihood may have a higher peak.",
            "Profile any parameter that is vague or at a bound, and the shape of any curve.",
        )


def _runaway_fishing(fit: Fit) -> Iterator[Finding]:
    """An F that grows without limit when the returns of the mixing period are left out.

    Few later returns can mean light fishing, or fishing that took nearly all the fish in that period.
    """
    model = fit.model
    F = model.parameters.get("F")
    if not model.tag_returns.left_out.any() or not F or not F.free.any():
        return
    rows = model.reported.rows.assign(_value=model.reported.values(fit.x)).query("parameter == 'F'")
    median_by_fishery = rows.groupby(rows.get("fishery", rows.parameter), dropna=False)["_value"].median()
    if median_by_fishery.max() >= F.quantity.runaway_above:
        left_out = model.layout.cells.returned[model.tag_returns.left_out].sum()
        yield Finding(
            "out_of_range",
            "problem",
            f"F ran off to more than {F.quantity.runaway_above:g} a year. The fit has the fish caught in the mixing "
            f"period, where nothing contradicts it: the {left_out:g} returns of that period are left out.",
            'Write mixing_returns = "fitted", so that those returns count; or fix M.',
        )


def _sparse_data(fit: Fit) -> Iterator[Finding]:
    """The values that the model's structure could identify, but these counts cannot."""
    inestimable = (fit.status == Status.not_identifiable) & ~fit.estimator.identifiability.unidentifiable
    if not inestimable.any():
        return
    model, report = fit.model, fit.model.reported
    not_derived = inestimable & ~report.is_derived
    rows = report.rows[not_derived if not_derived.any() else inestimable]
    names = set(rows.parameter)
    if "reporting" in names or "reporting" in set(report.rows.parameter[fit.estimator.identifiability.unidentifiable]):
        step = "Settle the reporting rate first, which may be the whole cause."
    elif any(
        len(parameter.coefficients.anchors) > 1 for parameter in model.parameters.values() if parameter.name in names
    ):
        step = "Share those values with years, ages or fisheries that have returns, or fix them."
    else:
        step = "Fix what is known from other studies, or wait for more returns."
    yield Finding(
        "not_identifiable",
        "note" if all(is_nuisance(model, name) for name in names) else "warning",
        f"These counts cannot estimate {name_values(rows, among=report.rows)}: the returns that would tell are "
        "missing.",
        step,
    )


def _imprecise(intervals: Intervals) -> Iterator[Finding]:
    fit, report = intervals.fit, intervals.fit.model.reported
    is_key = report.rows.parameter.isin(["S", "F", "M", "abundance", "reporting"]).to_numpy() & ~report.is_derived
    imprecise = is_key & (intervals.se > np.maximum(fit.value, SMALL_STANDARD_ERROR))
    if imprecise.any():
        named = name_values(report.rows[imprecise], among=report.rows)
        yield Finding(
            "imprecise",
            "warning",
            f"The standard error of {named} is larger than the estimate.",
            "Quote the interval and not the estimate.",
        )


def _correlations(fit: Fit) -> Iterator[Finding]:
    """Strong correlations among the free values. Others, such as neighbours on a trend, are correlated by design."""
    model = fit.model
    free = np.array(
        [row for _, rows in model.reported.anchors() for row in rows if fit.status[row] == Status.ok], np.int64
    )
    correlation = np.triu(fit.correlation(free), 1)
    if pairs := int((np.abs(correlation) > STRONG_CORRELATION).sum()):
        i, j = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        one, other = (name_values(model.reported.rows.iloc[[free[k]]]) for k in (i, j))
        more = f", and {pairs - 1} more pairs above {STRONG_CORRELATION}" if pairs > 1 else ""
        yield Finding(
            "correlation",
            "warning",
            f"{one} and {other} are correlated at {correlation[i, j]:.3f}{more}: the data barely tell them apart.",
            "Carry their covariance into any later use, or bring outside information on one of them.",
        )


def _unreliable_intervals(intervals: Intervals, options: FitOptions, resampled: Bootstrap | None) -> Iterator[Finding]:
    """Failed bootstrap fits, and Wald intervals that stand in for better ones or should not be trusted."""
    fit, report = intervals.fit, intervals.fit.model.reported
    if resampled and resampled.failed:
        yield Finding(
            "bootstrap", "warning", f"{resampled.failed} of {options.bootstrap} bootstrap fits did not converge."
        )
    wald = np.isin(intervals.method, ["wald", "widened_wald"])
    if options.intervals in ("profile", "bootstrap") and wald.any():
        named = name_values(report.rows[wald], among=report.rows)
        yield Finding("interval", "note", f"There is no {options.intervals} interval for {named}; Wald's stands in.")
    rough = intervals.doubtful & (wald | pd.isna(intervals.method))
    if rough.any():
        not_derived = rough & ~report.is_derived
        named = name_values(report.rows[not_derived if not_derived.any() else rough], among=report.rows)
        can_profile = options.intervals != "profile" and fit.model.size <= thresholds.MOST_UNKNOWNS_FOR_PROFILES
        yield Finding(
            "doubtful_interval",
            "warning" if not_derived.any() and options.intervals != "wald" else "note",
            f"The intervals of {named} are rough or missing. Those values rest on few returns, lie near a bound, or "
            "are tied to one that does, and they were not profiled.",
            "Ask for --intervals profile." if can_profile else "Follow the ones that matter with `tagback profile`.",
        )
