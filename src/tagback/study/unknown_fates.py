"""Returns of which it is not known whether the fish was kept or released.

Such a return is one or the other, so its chance is the sum of theirs times the share of the fates that go unrecorded.
If that share is the same for kept and released fish, it drops out of the estimates, and the returns' own share will do.
"""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.study.losses import Loss

UNKNOWN = "unknown"
MAY_DIFFER_BY = ("year", "period", "fishery", "area", "observed")


def count_unknown(returns: pd.DataFrame) -> float:
    return float(returns.returned[returns.fate == UNKNOWN].sum()) if "fate" in returns else 0.0


def about_unknown_fates(returns: pd.DataFrame) -> tuple[str, str]:
    """What the model does with them; and the other fate, if no fish is known to have had it. Or nothing."""
    if not (unknown := count_unknown(returns)):
        return "", ""
    known = sorted(set(returns.fate[returns.returned > 0]) - {UNKNOWN})
    count = f"{unknown:.10g} of the {returns.returned.sum():.10g} returns have no known fate."
    if len(known) > 1:
        return f"{count} They count, and are taken to have been kept and released as often as the others.", ""
    fate, other = ("released", "kept") if known == ["released"] else ("kept", "released")
    return f"{count} No fish is recorded as {other}, so they are all taken to have been {fate}.", other


def recorded_as(cells: pd.DataFrame, returns: pd.DataFrame, release_keys: list[str]) -> Floats:
    """For each cell, the share of its fish that are recorded under its fate, be that known or unknown."""
    if not count_unknown(returns):
        return np.ones(len(cells))
    returns = returns[returns.returned > 0].rename(columns={"returned": "_fish"})
    keys = [*MAY_DIFFER_BY, *(key for key in release_keys if key != "release_age")]  # a plus group changes ages
    candidates = [[key] for key in keys if key in cells and key in returns]
    is_unknown = returns.fate == UNKNOWN
    odds = Loss.of(returns[is_unknown], returns[~is_unknown], candidates, [], ends_the_fish=True).odds_at(cells)
    known = 1 / (1 + odds) if not is_unknown.all() else 0.0
    return np.where(cells.fate == UNKNOWN, 1 - known, known)
