"""Do all fisheries catch the same tags per fish? (Hearn, Hoenig, Pollock and Hepworth 2003, Appendix 2)"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagback.auxiliary.inputs import INDEX, Inputs, present, split, within
from tagback.auxiliary.likelihood import Multinomial
from tagback.auxiliary.reporting.parts import Shares
from tagback.auxiliary.reporting.planted import COUNTS, binomial_nll, read_fisheries, read_planted
from tagback.auxiliary.result import SideResult
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import exp
from tagback.errors import listing
from tagback.tables import Source

FEW = 5  # tags expected from a fishery, below which chi-squared is a rough guide


def mixing_test(planted: Source, *, returns: Source, catch: Source) -> SideResult:
    """A likelihood-ratio test that tags per fish, corrected for reporting, agree among fisheries with planted tags.

    The tables are those of `reporting_from_planted`. The result's one row covers all years; its details give each
    year's test, and the paper's residuals.
    """
    inputs = Inputs()
    table = read_planted(inputs, planted)
    keys = present(INDEX, table.frame)
    parts = read_fisheries(inputs, table, returns, catch, keys)
    tests, residuals = [], []
    for cell, rows in split(parts, [key for key in keys if key != "fishery"]):
        known = within(table.frame, cell).groupby("fishery")[COUNTS].sum()
        if untested := sorted(set(rows.fishery) ^ set(known.index)):
            inputs.note(f"Not tested, for want of planted tags or of catch: {listing(untested)}.", cell)
        known, rows = known[known.index.isin(rows.fishery)], rows[rows.fishery.isin(known.index)]
        shares = Shares.of(rows, known.index.get_indexer(pd.Index(rows.fishery)).astype(float), len(known))
        if not shares.returned.any():
            inputs.note("No test, because it needs returns, and two fisheries with planted tags.", cell)
            continue
        statistic, df, fewest = _likelihood_ratio(shares, known)
        if fewest < FEW:
            inputs.note(f"A fishery is expected to return fewer than {FEW} tags, so the p-value is rough.", cell)
        tests.append({**cell, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
        residuals += [{**cell, **row} for row in _residuals(rows, known).to_dict("records")]
    if not tests:
        raise inputs.nothing_to_estimate()
    each, residual = pd.DataFrame(tests), pd.DataFrame(residuals)
    if residual.residual.isna().any():
        inputs.note("The paper's residual is blank where a fishery returned no tags, or any returned no planted ones.")
    statistic, df = each.statistic.sum(), each.df.sum()
    overall = pd.DataFrame([{"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)}])
    details = {"years": each, "residuals": residual} if len(each) > 1 else {"residuals": residual}
    return inputs.result("mixing", "Test that all fisheries catch the same tags per fish", overall, **details)


def _likelihood_ratio(shares: Shares, known: pd.DataFrame) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom, and the fewest returns that mixing leads one to expect of a fishery."""
    planted, returned = known.to_numpy().T
    compared = shares.catch.any(axis=0)
    if not returned.any():  # rates that all fade to 0 can keep any ratios, so the planted tags rule nothing out
        return 0.0, int(compared.sum()) - 1, float(shares.returned.sum(axis=0)[compared].min())
    mixed = shares.with_planted(planted, returned)
    # Unmixed, the fisheries share the returns freely, and the planted tags stand on their own.
    size = len(planted)

    def chances(logs: Expr) -> Expr:
        return shares.chances(concatenate([exp(logs), logs[:1].lift(1)]))

    free = Multinomial(shares.returned.ravel(), chances, np.zeros(size - 1), *np.outer([-25, 25], np.ones(size - 1)))
    statistic = 2 * (mixed.best.nll - free.best.nll - binomial_nll(planted, returned))
    weights = shares.catch * mixed.best.point
    expected = shares.returned.sum(axis=1) @ (weights / weights.sum(axis=1, keepdims=True))
    return max(statistic, 0), int(compared.sum()) - 1, float(expected[compared].min())


def _residuals(rows: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Equation 3 and the standardised residual, as the paper has them."""
    totals = rows.groupby("fishery")[["catch", "returned"]].sum()
    alpha, rate = totals.returned / totals.catch, known.returned / known.planted
    tags = alpha / rate.where(rate > 0)
    # A catch given as a share or a weight is no number of trials, and the returns are then Poisson.
    untagged = 1 - alpha if (alpha < 1).all() else 1
    se = tags * (untagged / totals.returned.where(alpha > 0) + (1 - rate) / known.returned) ** 0.5
    residual = (tags - tags.mean(skipna=False)) / se
    return totals.assign(reporting=rate, tags_per_catch=tags, se=se, residual=residual).reset_index()
