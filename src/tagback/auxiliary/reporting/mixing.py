"""Do all fisheries catch the same tags per fish? (Hearn, Hoenig, Pollock and Hepworth 2003, Appendix 2)"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagback.autodiff import Expr, concatenate
from tagback.autodiff.functions import exp
from tagback.auxiliary.inputs import INDEX, SideInputs, by_cell, rows_in, shared_columns
from tagback.auxiliary.likelihood import MultinomialModel
from tagback.auxiliary.reporting.parts import ReturnShares
from tagback.auxiliary.reporting.planted import COUNTS, binomial_nll, read_fisheries, read_planted
from tagback.auxiliary.result import SideResult
from tagback.errors import listing
from tagback.tables import Source

FEWEST_EXPECTED = 5  # tags from a fishery, below which chi-squared is a rough guide
LARGEST_LOG_RATIO = 25  # of two fisheries' tags per fish: the bound of the search


def mixing_test(planted: Source, *, returns: Source, catch: Source) -> SideResult:
    """A likelihood-ratio test that tags per fish, corrected for reporting, agree among fisheries with planted tags.

    The tables are those of `reporting_from_planted`. The result's one row covers all years; its details give each
    year's test, and the paper's residuals.
    """
    inputs = SideInputs()
    table = read_planted(inputs, planted)
    keys = shared_columns(INDEX, table.frame)
    parts = read_fisheries(inputs, table, returns, catch, keys)
    tests, residuals = [], []
    for cell, rows in by_cell(parts, [key for key in keys if key != "fishery"]):
        known = rows_in(table.frame, cell).groupby("fishery")[COUNTS].sum()
        if untested := sorted(set(rows.fishery) ^ set(known.index)):
            inputs.note(f"Not tested, for want of planted tags or of catch: {listing(untested)}.", cell)
        known = known[known.index.isin(rows.fishery)]
        rows = rows[rows.fishery.isin(known.index)]
        shares = ReturnShares.of(rows, known.index.get_indexer(pd.Index(rows.fishery)), len(known))
        if not shares.returned.any():
            inputs.note("No test, because it needs returns, and two fisheries with planted tags.", cell)
            continue
        statistic, df, fewest = _likelihood_ratio(shares, known)
        if fewest < FEWEST_EXPECTED:
            cause = f"A fishery is expected to return fewer than {FEWEST_EXPECTED} tags"
            inputs.note(f"{cause}, so the p-value is rough.", cell)
        tests.append({**cell, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
        residuals += [{**cell, **row} for row in _residuals(rows, known).to_dict("records")]
    if not tests:
        raise inputs.nothing_to_estimate()
    test_table = pd.DataFrame(tests)
    residual_table = pd.DataFrame(residuals)
    if residual_table.residual.isna().any():
        inputs.note("The paper's residual is blank where a fishery returned no tags, or any returned no planted ones.")
    statistic = test_table.statistic.sum()
    df = test_table.df.sum()
    overall = pd.DataFrame([{"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)}])
    details = {"years": test_table} if len(tests) > 1 else {}
    details["residuals"] = residual_table
    return inputs.result("mixing", "Test that all fisheries catch the same tags per fish", overall, **details)


def _likelihood_ratio(shares: ReturnShares, known: pd.DataFrame) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom, and the fewest returns that mixing leads one to expect of a fishery.

    `known` has each fishery's planted tags, and how many of them came back.
    """
    planted, returned = known.to_numpy().T
    compared = shares.catch.any(axis=0)
    df = int(compared.sum()) - 1
    if not returned.any():  # rates that all fade to 0 can keep any ratios, so the planted tags rule nothing out
        return 0.0, df, float(shares.returned.sum(axis=0)[compared].min())
    mixed = shares.with_planted(planted, returned)

    # Unmixed, each fishery's tags per fish have any ratio to the last one's, and the planted tags stand on their own.
    def chances(log_ratios: Expr) -> Expr:
        return shares.chances(concatenate([exp(log_ratios), log_ratios[:1].lift(1)]))

    start = np.zeros(len(planted) - 1)
    unmixed = MultinomialModel(
        shares.returned.ravel(), chances, start, start - LARGEST_LOG_RATIO, start + LARGEST_LOG_RATIO
    )
    statistic = 2 * (mixed.best.nll - unmixed.best.nll - binomial_nll(planted, returned))
    weights = shares.catch * mixed.best.point
    expected = shares.returned.sum(axis=1) @ (weights / weights.sum(axis=1, keepdims=True))
    return max(statistic, 0), df, float(expected[compared].min())


def _residuals(rows: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Each fishery's tags per fish corrected for reporting (the paper's equation 3), and its standardised residual."""
    totals = rows.groupby("fishery")[["catch", "returned"]].sum()
    returns_per_fish = totals.returned / totals.catch
    rate = known.returned / known.planted
    tags = returns_per_fish / rate.where(rate > 0)
    # A catch given as a share or a weight is no number of trials, and the returns are then Poisson.
    binomial_factor = 1 - returns_per_fish if (returns_per_fish < 1).all() else 1
    squared_cv = binomial_factor / totals.returned.where(returns_per_fish > 0) + (1 - rate) / known.returned
    se = tags * squared_cv**0.5
    residual = (tags - tags.mean(skipna=False)) / se
    return totals.assign(reporting=rate, tags_per_catch=tags, se=se, residual=residual).reset_index()
