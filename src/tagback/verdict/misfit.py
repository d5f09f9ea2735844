"""Findings from the goodness-of-fit tests, each with its likeliest remedy."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tagback.arrays import Floats
from tagback.inference.diagnostics.goodness import FEWEST_DF
from tagback.inference.fit import Fit
from tagback.model.likelihood.early_returns import EARLY_RETURNS
from tagback.study.index import describe
from tagback.verdict.finding import DECISIVE_P_VALUE, Finding
from tagback.verdict.patterns import about_patterns
from tagback.verdict.settings import allow_for_overdispersion, can_vary, fishing_parameter, with_term

FEWEST_DF_FOR_DISPERSION = 5
OUTLIER_RESIDUAL = 4  # in SDs
# The expected total of the returns is reported if it is off by a tenth and by 3 of the model's SDs; or by a quarter and
# by 3 Poisson SDs, whatever dispersion the model claims.
TOTAL_OFF, TOTAL_FAR_OFF, TOTAL_SDS = 0.1, 0.25, 3


def about_misfit(fit: Fit, *, inflated: bool) -> Iterator[Finding]:
    """Patterns, lack of fit and overdispersion. `inflated` says whether the intervals are widened by ĉ."""
    diagnosis, goodness = fit.diagnosis, fit.diagnosis.goodness
    yield from about_patterns(fit.model, diagnosis.patterns)
    pearson, df, p_value = goodness.loc["all", ["pearson", "df", "p_value"]].to_numpy(float)
    if df < FEWEST_DF:
        yield Finding("untested", "note", "The model has a parameter for every cell, so its fit cannot be tested.")
    elif diagnosis.lacks_fit:
        kind = str(goodness.drop(index="all").p_value.fillna(1).idxmin())  # of the data that fit worst
        cell = int(_absolute_residuals(fit, kind).argmax())
        index = describe(fit.model.cells.iloc[cell].drop("data").to_dict()) or "its only one"
        yield Finding(
            "lack_of_fit",
            "problem" if p_value < DECISIVE_P_VALUE and not inflated else "warning",
            f"The model does not fit (χ² = {pearson:.1f} on {round(df, 1):g} df, p = {p_value:.1g}), least of all "
            f"the {kind} data. The worst cell is {index}, with {fit.observed[cell]:.6g} against "
            f"{diagnosis.linear.mean[cell]:.4g} expected.",
            _advice_for_returns(fit) if kind == "returns" else _advice_for_other_data(kind),
        )
    yield from _total_returns(fit)
    if fit.model.tag_returns.dispersion_parameter.free.any() and goodness.df["returns"] < FEWEST_DF_FOR_DISPERSION:
        name = fit.model.tag_returns.dispersion_parameter.name
        yield Finding(
            "dispersion",
            "warning",
            f"The returns leave only {goodness.df['returns']:.2g} degrees of freedom for estimating {name}.",
            f"Simplify the model, or fix {name} at a value from a similar programme.",
        )
    if c_hat := diagnosis.overdispersion:
        message = f"Beyond any pattern, the returns vary {c_hat:.2f} times as much as the model allows, "
        if inflated:
            yield Finding("overdispersion", "note", f"{message}and the intervals are widened.")
        else:
            step = _advice_for_overdispersion(fit)
            yield Finding("overdispersion", "warning", f"{message}so the intervals are too narrow.", step)


def _total_returns(fit: Fit) -> Iterator[Finding]:
    """An expected total of the returns that is far from the observed one.

    Poisson and multinomial fits match the total almost of themselves, but other likelihoods weight cells differently.
    """
    model, linear = fit.model, fit.diagnosis.linear
    returns = (model.cells.data == "returns").to_numpy()
    observed, expected = fit.observed[returns].sum(), linear.mean[returns].sum()
    fitted_variance = np.square((linear.jacobian.T @ returns.astype(float)) @ linear.root).sum()
    variance = max(linear.variance[returns].sum() - fitted_variance, expected)
    gap = abs(expected - observed)
    is_off = gap > TOTAL_OFF * observed and gap**2 > TOTAL_SDS**2 * variance
    is_far_off = gap > TOTAL_FAR_OFF * observed and gap**2 > TOTAL_SDS**2 * expected
    if observed and (is_off or is_far_off):
        if model.settings.likelihood == "negative_binomial":
            step = (
                'A size gives large counts little weight. Compare likelihood = "poisson" with dispersion = "constant".'
            )
        elif len(model.components) > 1:
            step = "The other data pull the rates away from the returns: try a profile, which shows each kind's part."
        else:
            step = "Look at the values that the model fixes or bounds, and at the residuals of the largest releases."
        yield Finding(
            "total_returns",
            "warning",
            f"The model expects {expected:,.0f} returns in all, {abs(expected / observed - 1):.0%} "
            f"{'more' if expected > observed else 'fewer'} than the {observed:,.0f} that came back. So fishing "
            f"mortality may be too {'high' if expected > observed else 'low'}.",
            step,
        )


def _absolute_residuals(fit: Fit, kind: str) -> Floats:
    """The absolute Pearson residual of each cell of this kind of data, and 0 for the other cells.

    The variance of a count of returns is raised by 1, so that one stray tag counts for little.
    """
    linear = fit.diagnosis.linear
    residuals = np.abs(fit.observed - linear.mean) / np.sqrt(linear.variance + (1 if kind == "returns" else 1e-12))
    return np.where(fit.model.cells.data == kind, residuals, 0)


def _advice_for_returns(fit: Fit) -> str:
    if fit.diagnosis.patterns:
        return "Deal first with the pattern that was found in the returns, which may be the whole cause."
    squares = _absolute_residuals(fit, "returns") ** 2
    if squares.max() > max(OUTLIER_RESIDUAL**2, squares.sum() / 2):
        return "That one cell is most of the misfit. Check its records for a slip, or for tags that came in one batch."
    if line := _extra_fishing_term(fit):
        return f"Fishing may vary in more ways than the model allows: try {line}."
    return "Look at the residuals in the report for a group of cells that stray together."


def _advice_for_other_data(kind: str) -> str:
    if kind == EARLY_RETURNS:
        return "The returns of the first days are not as F_new has them: try other days of mixing, or a freer F_new."
    return f"The {kind} data disagree with the rest, or their stated errors are too small: try a profile."


def _advice_for_overdispersion(fit: Fit) -> str:
    model = fit.model
    dispersion = model.tag_returns.dispersion_parameter
    if dispersion.free.any():
        return (
            f"The model's {dispersion.name} does not take it up, so it probably lies in a few cells. Check the "
            "records of those with the largest residuals, and see how the estimates change once they are put right."
        )
    remedy = allow_for_overdispersion(model)
    if not model.tag_returns.is_overdispersed and remedy != "--inflate":
        remedy += ", or widen them by ĉ with --inflate"
    return f"Allow for it with {remedy}."


def _extra_fishing_term(fit: Fit) -> str | None:
    """The setting that adds to the rate of fishing the term that would most improve the fit, if any would."""
    model, linear = fit.model, fit.diagnosis.linear
    name = fishing_parameter(model)
    cells = model.cells.assign(_gap=fit.observed - linear.mean, _variance=linear.variance).query("data == 'returns'")
    columns = [
        column for column in ("year", "period", "age", "fishery") if column in cells and cells[column].nunique() > 1
    ]
    gains = {}  # roughly the fall in AIC: the χ² that a term would explain, less 2 for each of its values
    for term in (*combinations(columns, 1), *combinations(columns, 2)):
        if can_vary(model, name, *term):
            sums = cells.groupby(list(term), observed=True)[["_gap", "_variance"]].sum()
            gains[term] = (sums["_gap"] ** 2 / (sums["_variance"] + 1)).sum() - 2 * len(sums)
    best = max(gains, key=lambda term: gains[term], default=None)
    return with_term(model, name, ":".join(best)) if best and gains[best] > 0 else None
