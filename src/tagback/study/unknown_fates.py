"""Returns of which it is not known whether the fish was kept or released.

Such a fish was one or the other, so the chance of its return is the sum of those two chances, times the share of fates
that go unrecorded. If that share is the same for kept and released fish, it does not affect the other estimates, and
the share among the returns themselves will do.
"""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.study.losses import LossOdds

UNKNOWN = "unknown"
SHARE_MAY_DIFFER_BY = ("year", "period", "fishery", "area", "observed")  # and by the columns that name a release


def about_unknown_fates(returns: pd.DataFrame) -> tuple[str, str]:
    """A note on what the model does with unknown fates; and the fate, if any, that no fish is known to have had.

    Both are empty if every fate is known.
    """
    unknown = _count_unknown(returns)
    if not unknown:
        return "", ""
    known_fates = set(returns.fate[returns.returned > 0]) - {UNKNOWN}
    how_many = f"{unknown:.10g} of the {returns.returned.sum():.10g} returns have no known fate."
    if len(known_fates) > 1:
        return f"{how_many} They count, and are taken to have been kept and released as often as the others.", ""
    assumed, absent = ("released", "kept") if known_fates == {"released"} else ("kept", "released")
    return f"{how_many} No fish is recorded as {absent}, so they are all taken to have been {assumed}.", absent


def recorded_as(cells: pd.DataFrame, returns: pd.DataFrame, release_keys: list[str]) -> Floats:
    """For each cell, the share of fates that are recorded; or, for a cell of unknown fate, the share that are not."""
    if not _count_unknown(returns):
        return np.ones(len(cells))
    returns = returns[returns.returned > 0].rename(columns={"returned": "_fish"})
    keys = [*SHARE_MAY_DIFFER_BY, *(key for key in release_keys if key != "release_age")]  # a plus group changes ages
    candidates = [[key] for key in keys if key in cells and key in returns]
    is_unknown = returns.fate == UNKNOWN
    odds = LossOdds.estimate(returns[is_unknown], returns[~is_unknown], candidates, counts_as_first_report=True)
    share_known = 0.0 if is_unknown.all() else 1 / (1 + odds.at(cells))
    return np.where(cells.fate == UNKNOWN, 1 - share_known, share_known)


def _count_unknown(returns: pd.DataFrame) -> float:
    return float(returns.returned[returns.fate == UNKNOWN].sum()) if "fate" in returns else 0.0
