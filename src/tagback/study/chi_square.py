"""Chi-square tests of counts that may be sparse."""

import numpy as np
import pandas as pd
from scipy import special

from tagback.arrays import Floats


def chi_square_p_value(observed: Floats, expected: Floats, df: float) -> float:
    """The p-value of the lesser of the deviance and Pearson's statistic. On sparse counts either can be too large."""
    if df <= 0:
        return 1.0
    deviance = 2 * special.kl_div(observed, expected).sum()
    pearson = ((observed - expected) ** 2 / expected).sum()
    return float(special.chdtrc(df, max(min(deviance, pearson), 0)))


def p_of_equal_shares(counts: pd.DataFrame, strata: list[str], tested: list[str]) -> float:
    """The p-value of a test of homogeneity: within each stratum, is a proportion the same at all the tested labels?

    `strata` and `tested` name columns of `counts`. The proportion is `_part` out of `_fish`. The table also needs a
    constant column `_all`, since pandas cannot group by no columns.
    """
    strata = ["_all", *strata]
    cells = counts.groupby(list(dict.fromkeys([*strata, *tested])), as_index=False)[["_part", "_fish"]].sum()
    totals = cells.groupby(strata)[["_part", "_fish"]].transform("sum")
    share = totals["_part"] / totals["_fish"]
    informative = (share > 0) & (share < 1)
    cells = cells.assign(_expected=share * cells["_fish"])[informative]
    observed = np.concatenate([cells["_part"], cells["_fish"] - cells["_part"]])
    expected = np.concatenate([cells["_expected"], cells["_fish"] - cells["_expected"]])
    df = len(cells) - len(cells.drop_duplicates(strata))
    return chi_square_p_value(observed, expected, df)
