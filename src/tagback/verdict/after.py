"""What the fit itself shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.inference.bootstrap import Bootstrap
from tagback.inference.fitted import Fit
from tagback.inference.goodness import FEWEST_DF
from tagback.inference.options import Options
from tagback.inference.status import Status, ranges
from tagback.model.places import describe
from tagback.verdict.before import about_model, tiny_releases
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.patterns import about_pattern
from tagback.verdict.time import F_new_by_step, one_rate_while_mixing

FEWEST_DF_FOR_DISPERSION = 5
STRONG_CORRELATION = 0.95
AT_BOUND = {
    "M": "The data ask for less mortality than fishing alone explains: check the reporting rate, or simplify M.",
    "S": "Share S among years, or release more fish.",
    "reporting": "Check the data behind this rate, or share it among years.",
    "dispersion": "The returns vary no more than a multinomial does: leave dispersion out.",
}


def about_fit(fit: Fit, estimates: pd.DataFrame, options: Options, resampled: Bootstrap | None) -> Iterator[Finding]:
    if not fit.converged:
        yield Finding(
            "not_converged",
            "problem",
            "The search did not reach a maximum of the likelihood. Do not use these estimates.",
            "Look for an estimate that has run far off, and fix or bound it; or start from a simpler model.",
        )
    yield from about_model(fit.model, fit.estimator.structure)
    if fit.converged:
        yield from _sparse_data(fit)
        yield from _bounds(fit)
        yield from _out_of_range(fit)
        yield from _imprecise(fit, estimates)
        yield from _correlations(fit)
        yield from (about_pattern(fit.model, pattern) for pattern in fit.diagnosis.patterns)
        yield from _lack_of_fit(fit, options)
        yield from tiny_releases(fit.model, fit.diagnosis.linear.spread)
        yield from _intervals(fit, estimates, options, resampled)


def _sparse_data(fit: Fit) -> Iterator[Finding]:
    lost = (fit.status == Status.not_identifiable) & ~fit.estimator.structure.unidentifiable
    if lost.any():
        rows = fit.model.report.rows[
            lost & ~fit.model.report.is_derived if (lost & ~fit.model.report.is_derived).any() else lost
        ]
        yield Finding(
            "not_identifiable",
            "warning",
            f"These counts cannot estimate {name_values(rows)}: the returns that would tell are missing.",
            "Share those values with years, ages or fisheries that have returns, or fix them.",
        )


def _bounds(fit: Fit) -> Iterator[Finding]:
    rows = fit.model.report.rows.assign(_value=fit.value)[
        (fit.status == Status.at_bound) & ~fit.model.report.is_derived
    ]
    for (name, value), group in rows.groupby(["parameter", "_value"], sort=False):
        quantity = fit.model.parameters[str(name)].quantity
        step = AT_BOUND.get(
            str(name), "Few or no tags came back there: share the value with its neighbours, or fix it."
        )
        if name == "M" and value == 0 and one_rate_while_mixing(fit.model):
            step = f"One F_new for the whole mixing period can cause this: try {F_new_by_step(fit.model)}."
        yield Finding(
            "at_bound",
            "warning",
            f"{name_values(group.drop(columns='_value'))} is at its bound of {value:g}. "
            "It has no standard error, and Wald intervals of the values tied to it are rough.",
            (step if value in (quantity.lower, quantity.upper) else "The bound decides this value: can you defend it?")
            + " Profile intervals allow for it.",
        )


def _out_of_range(fit: Fit) -> Iterator[Finding]:
    lower, upper = (end[:, 0] for end in ranges(fit.model))
    beyond = fit.model.report.is_derived & ((fit.value < lower - 1e-9) | (fit.value > upper + 1e-9))
    if beyond.any():
        values = ", ".join(f"{value:.2g}" for value in fit.value[beyond][:6])
        yield Finding(
            "out_of_range",
            "warning",
            f"{name_values(fit.model.report.rows[beyond])} came out at {values}: impossible, but not clipped.",
            "Within a standard error or so, that is chance. Beyond it, the reporting rate is probably too low.",
        )


def _imprecise(fit: Fit, estimates: pd.DataFrame) -> Iterator[Finding]:
    key = estimates.parameter.isin(["S", "F", "M", "abundance", "reporting"]) & ~estimates.derived
    if (vague := (key & (estimates.se > estimates.estimate) & (estimates.se > 0.05)).to_numpy()).any():
        yield Finding(
            "imprecise",
            "warning",
            f"The standard error of {name_values(fit.model.report.rows[vague])} is larger than the estimate.",
            "Quote the interval and not the estimate; a profile interval is the safer one here.",
        )


def _correlations(fit: Fit) -> Iterator[Finding]:
    """Among values that are free of each other: neighbours on a trend are alike by design."""
    model = fit.model
    free = np.array(
        [row for _, rows in model.report.anchors() for row in rows if fit.status[row] == Status.ok], np.int64
    )
    correlation = np.triu(fit.correlation(free), 1)
    if pairs := int((np.abs(correlation) > STRONG_CORRELATION).sum()):
        i, j = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        one, other = (name_values(model.report.rows.iloc[[free[k]]]) for k in (i, j))
        more = f", and {pairs - 1} more pairs above {STRONG_CORRELATION}" if pairs > 1 else ""
        yield Finding(
            "correlation",
            "warning",
            f"{one} and {other} are correlated at {correlation[i, j]:.3f}{more}: the data barely tell them apart.",
            "Carry their covariance into any later use, or bring outside information on one of them.",
        )


def _lack_of_fit(fit: Fit, options: Options) -> Iterator[Finding]:
    goodness = fit.diagnosis.goodness
    pearson, df, p_value = goodness.loc["all", ["pearson", "df", "p_value"]].to_numpy(float)
    if df < FEWEST_DF:
        yield Finding("untested", "note", "The model has a parameter for every cell, so its fit cannot be tested.")
    elif fit.diagnosis.lacks_fit:
        worst = str(goodness.drop(index="all").p_value.fillna(1).idxmin())
        yield Finding(
            "lack_of_fit",
            "problem" if p_value < 0.001 and not options.inflate else "warning",
            f"The model does not fit (χ² = {pearson:.1f} on {round(df, 1):g} df, p = {p_value:.1g}), least of all "
            f"the {worst} data. The worst cell is {_worst_cell(fit, worst)}.",
            "Look at the residuals, and try a model in which more may vary."
            if worst == "returns"
            else f"The {worst} data disagree with the rest, or their stated errors are too small: try a profile.",
        )
    if fit.model.scatter.free.any() and goodness.df["returns"] < FEWEST_DF_FOR_DISPERSION:
        yield Finding(
            "dispersion",
            "warning",
            f"The returns leave only {goodness.df['returns']:.2g} degrees of freedom for estimating dispersion.",
            "Simplify the model, or fix dispersion at a value from a similar programme.",
        )
    if scatter := fit.diagnosis.overdispersion:
        yield Finding(
            "overdispersion",
            "note" if options.inflate else "warning",
            f"Beyond any pattern, the returns vary {scatter:.2f} times as much as the model allows, "
            + ("and the intervals are widened." if options.inflate else "so the intervals are too narrow."),
            "" if options.inflate else 'Add dispersion = "constant" to the model, or widen them by ĉ with --inflate.',
        )


def _worst_cell(fit: Fit, kind: str) -> str:
    model, linear = fit.model, fit.diagnosis.linear
    gap = np.abs(model.observed - linear.mean) / np.sqrt(linear.variance + (1 if kind == "returns" else 1e-12))
    cell = int(np.where(model.cells.data == kind, gap, -1).argmax())
    index = describe(model.cells.iloc[cell].drop("data").to_dict()) or "its only one"
    return f"{index}, with {model.observed[cell]:.6g} against {linear.mean[cell]:.4g} expected"


def _intervals(fit: Fit, estimates: pd.DataFrame, options: Options, resampled: Bootstrap | None) -> Iterator[Finding]:
    if resampled and resampled.failed:
        yield Finding(
            "bootstrap", "warning", f"{resampled.failed} of {options.bootstrap} bootstrap fits did not converge."
        )
    if options.intervals != "wald" and (wald := (estimates.interval == "wald").to_numpy()).any():
        values = name_values(fit.model.report.rows[wald])
        message = f"There is no {options.intervals} interval for {values}; Wald's stands in."
        yield Finding("interval", "note", message)
