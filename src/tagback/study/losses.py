"""Which returns are lost through faults in the records.

A faulty record still tells something: an undated one its release, one without an area its fishery. Records that lack
the same things are set against the complete ones that they could have been. Their ratio is the odds that a return is
lost in that way. It is found apart by release, year or fishery wherever it differs among those by more than chance.
Records with two faults tell less, and are taken to lie where each of the two is common.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from tagback.arrays import Floats
from tagback.study.parameter import label_keys

CHANCE = 0.05  # that returns which are lost evenly are taken as uneven; that costs a little precision, and no bias
FEWEST_TO_MISS = 5
FARTHEST = 100  # times the usual odds, so that a record with two faults can lie anywhere


@dataclass(frozen=True)
class Loss:
    keys: list[str]
    odds: dict[tuple[str, ...], float]  # for each set of those labels; infinite where no record is complete
    usual: float
    hidden: list[tuple[str, ...]]  # labels with several faulty records, and no complete one
    ends_the_fish: bool  # whether such a record is still known to be a fish's first, so that no later one counts
    single_faults: Sequence["Loss"] = ()  # of which this one is made up

    @classmethod
    def of(
        cls,
        faulty: pd.DataFrame,
        complete: pd.DataFrame,
        candidates: list[list[str]],
        single_faults: Sequence["Loss"],
        *,
        ends_the_fish: bool,
    ) -> Self:
        """Each table has a column of numbers, `_fish`. A candidate is a set of columns by which the odds may differ."""
        total = complete["_fish"].sum()
        complete = complete.assign(_fish=complete["_fish"] * _relative_odds(single_faults, complete))
        columns = list(dict.fromkeys(name for candidate in candidates for name in candidate))
        both = pd.concat([faulty.assign(_part=faulty["_fish"]), complete.assign(_part=0.0)], ignore_index=True)
        labels = pd.DataFrame({"_all": 0, **{name: label_keys(both, name) for name in columns}}, both.index)
        counts = labels.join(both[["_part", "_fish"]]).groupby(["_all", *columns], as_index=False).sum()
        keys: list[str] = []
        while left := [it for it in candidates if not set(it) <= set(keys)]:
            p_values = [p_of_equal_shares(counts, keys, it) for it in left]
            if min(p_values) * len(left) >= CHANCE:
                break
            keys = list(dict.fromkeys([*keys, *left[int(np.argmin(p_values))]]))
        odds, hidden = {}, []
        for (_, *key), part in counts.groupby(["_all", *keys]):
            lost, kept = part["_part"].sum(), (part["_fish"] - part["_part"]).sum()
            odds[tuple(map(str, key))] = lost / kept if kept > 0 else np.inf
            if kept <= 0 and lost >= FEWEST_TO_MISS:
                hidden.append(tuple(map(str, key)))
        usual = faulty["_fish"].sum() / total if total else 0.0
        return cls(keys, odds, usual, hidden, ends_the_fish, single_faults)

    def odds_at(self, returns: pd.DataFrame) -> Floats:
        relative = _relative_odds(self.single_faults, returns)
        if not self.keys:
            return relative * self.odds[()]
        labels = zip(*(label_keys(returns, key).tolist() for key in self.keys), strict=True)
        return np.asarray(relative * [self.odds.get(key, self.usual) for key in labels], float)


def _relative_odds(losses: Sequence[Loss], returns: pd.DataFrame) -> Floats:
    """Of having all these faults at once, if they are independent."""
    relative = np.ones(len(returns))
    for loss in (it for it in losses if it.keys and it.usual):
        relative *= np.clip(loss.odds_at(returns) / loss.usual, 1 / FARTHEST, FARTHEST)
    return relative


def p_of_equal_shares(counts: pd.DataFrame, keys: list[str], further: list[str]) -> float:
    """Of a test that, given the keys, `_part` is the same share of `_fish` whatever the further columns."""
    coarse = ["_all", *keys]
    cells = counts.groupby(list(dict.fromkeys([*coarse, *further])), as_index=False)[["_part", "_fish"]].sum()
    totals = cells.groupby(coarse)[["_part", "_fish"]].transform("sum")
    share = totals["_part"] / totals["_fish"]
    cells = cells.assign(_expected=share * cells["_fish"])[(share > 0) & (share < 1)]
    observed = np.concatenate([cells["_part"], cells["_fish"] - cells["_part"]])
    expected = np.concatenate([cells["_expected"], cells["_fish"] - cells["_expected"]])
    df = len(cells) - len(cells.drop_duplicates(coarse))
    return chi_square_tail(observed, expected, df)


def chi_square_tail(observed: Floats, expected: Floats, df: float) -> float:
    """From the lesser of the deviance and Pearson's statistic, since either can be too large on sparse counts."""
    if df <= 0:
        return 1.0
    deviance, pearson = 2 * special.kl_div(observed, expected).sum(), ((observed - expected) ** 2 / expected).sum()
    return float(special.chdtrc(df, max(min(deviance, pearson), 0)))
