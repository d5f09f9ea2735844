"""What the tests of fit found, and the likeliest remedy."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import sparse

from tagback.arrays import Floats
from tagback.inference.fitted import Fit
from tagback.inference.goodness import FEWEST_DF
from tagback.model.places import describe
from tagback.model.terms.early import NAME as EARLY
from tagback.verdict.finding import DECISIVE, Finding
from tagback.verdict.patterns import about_patterns
from tagback.verdict.settings import allow_for_scatter, can_vary, fishing, with_term

FEWEST_DF_FOR_DISPERSION = 5
OUTLIER = 4  # in SDs
# The total of the returns is off by a tenth and beyond chance, or by a quarter whatever scatter the model claims.
OFF, FAR_OFF, SDS_OFF = 0.1, 0.25, 3


def about_misfit(fit: Fit, *, inflated: bool) -> Iterator[Finding]:
    diagnosis, goodness = fit.diagnosis, fit.diagnosis.goodness
    yield from about_patterns(fit.model, diagnosis.patterns)
    pearson, df, p_value = goodness.loc["all", ["pearson", "df", "p_value"]].to_numpy(float)
    if df < FEWEST_DF:
        yield Finding("untested", "note", "The model has a parameter for every cell, so its fit cannot be tested.")
    elif diagnosis.lacks_fit:
        kind = str(goodness.drop(index="all").p_value.fillna(1).idxmin())
        cell = int(_gaps(fit, kind).argmax())
        index = describe(fit.model.cells.iloc[cell].drop("data").to_dict()) or "its only one"
        yield Finding(
            "lack_of_fit",
            "problem" if p_value < DECISIVE and not inflated else "warning",
            f"The model does not fit (χ² = {pearson:.1f} on {round(df, 1):g} df, p = {p_value:.1g}), least of all "
            f"the {kind} data. The worst cell is {index}, with {fit.observed[cell]:.6g} against "
            f"{diagnosis.linear.mean[cell]:.4g} expected.",
            _for_the_returns(fit) if kind == "returns" else _for_other_data(kind),
        )
    yield from _total(fit)
    if fit.model.scatter.free.any() and goodness.df["returns"] < FEWEST_DF_FOR_DISPERSION:
        name = fit.model.scatter.name
        yield Finding(
            "dispersion",
            "warning",
            f"The returns leave only {goodness.df['returns']:.2g} degrees of freedom for estimating {name}.",
            f"Simplify the model, or fix {name} at a value from a similar programme.",
        )
    if scatter := diagnosis.overdispersion:
        message = f"Beyond any pattern, the returns vary {scatter:.2f} times as much as the model allows, "
        if inflated:
            yield Finding("overdispersion", "note", f"{message}and the intervals are widened.")
        else:
            yield Finding("overdispersion", "warning", f"{message}so the intervals are too narrow.", _for_scatter(fit))


def _total(fit: Fit) -> Iterator[Finding]:
    """Poisson and multinomial fits match the total almost of themselves. Others weigh the cells in other ways."""
    model, linear = fit.model, fit.diagnosis.linear
    returns = (model.cells.data == "returns").to_numpy()
    observed, expected = fit.observed[returns].sum(), linear.mean[returns].sum()
    fitted = linear.fitted_variance(sparse.csr_array(returns[None].astype(float)))[0]
    variance = max(linear.variance[returns].sum() - fitted, expected)
    gap = abs(expected - observed)
    beyond_chance = gap > OFF * observed and gap**2 > SDS_OFF**2 * variance
    if observed and (beyond_chance or (gap > FAR_OFF * observed and gap**2 > SDS_OFF**2 * expected)):
        if model.settings.likelihood == "negative_binomial":
            step = (
                'A size gives large counts little weight. Compare likelihood = "poisson" with dispersion = "constant".'
            )
        elif len(model.terms) > 1:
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


def _gaps(fit: Fit, kind: str) -> Floats:
    """Each cell's distance from its mean, in SDs. One stray tag counts for little."""
    linear = fit.diagnosis.linear
    gap = np.abs(fit.observed - linear.mean) / np.sqrt(linear.variance + (1 if kind == "returns" else 1e-12))
    return np.where(fit.model.cells.data == kind, gap, 0)


def _for_the_returns(fit: Fit) -> str:
    if fit.diagnosis.patterns:
        return "Deal first with the pattern that was found in the returns, which may be the whole cause."
    gaps = _gaps(fit, "returns") ** 2
    if gaps.max() > max(OUTLIER**2, gaps.sum() / 2):
        return "That one cell is most of the misfit. Check its records for a slip, or for tags that came in one batch."
    if line := _freer_fishing(fit):
        return f"Fishing may vary in more ways than the model allows: try {line}."
    return "Look at the residuals in the report for a group of cells that stray together."


def _for_other_data(kind: str) -> str:
    if kind == EARLY:
        return "The returns of the first days are not as F_new has them: try other days of mixing, or a freer F_new."
    return f"The {kind} data disagree with the rest, or their stated errors are too small: try a profile."


def _for_scatter(fit: Fit) -> str:
    model = fit.model
    if model.scatter.free.any():
        return (
            f"The model's {model.scatter.name} does not take it up, so it probably lies in a few cells. Check the "
            "records of those with the largest residuals, and see how the estimates change once they are put right."
        )
    remedy = allow_for_scatter(model)
    also = ", or widen them by ĉ with --inflate" * (not model.returns.is_overdispersed and "--" not in remedy)
    return f"Allow for it with {remedy}{also}."


def _freer_fishing(fit: Fit) -> str | None:
    """The interaction that the rate of fishing lacks and whose cells stray most, for each value that it would add."""
    model, linear, name = fit.model, fit.diagnosis.linear, fishing(fit.model)
    cells = model.cells.assign(_gap=fit.observed - linear.mean, _variance=linear.variance).query("data == 'returns'")
    columns = [it for it in ("year", "period", "age", "fishery") if it in cells and cells[it].nunique() > 1]
    strays = {}
    for choice in (it for size in (1, 2) for it in combinations(columns, size) if can_vary(model, name, *it)):
        sums = cells.groupby(list(choice), observed=True)[["_gap", "_variance"]].sum()
        strays[choice] = (sums["_gap"] ** 2 / (sums["_variance"] + 1)).sum() - 2 * len(sums)  # as AIC would have it
    best = max(strays, key=strays.__getitem__, default=None)
    return with_term(model, name, ":".join(best)) if best and strays[best] > 0 else None
