"""The odds that a return is lost to the study through a fault in its record.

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

from tagback.arrays import Floats
from tagback.study.chi_square import p_of_equal_shares
from tagback.study.index import label_keys

SIGNIFICANCE_LEVEL = 0.05  # taking even losses as uneven costs a little precision, and brings no bias
FEWEST_FOR_A_WARNING = 5  # faulty records, in a group that has no complete one
LARGEST_ODDS_RATIO = 100  # to a fault's overall odds, either way, so that a record with two faults can lie anywhere


@dataclass(frozen=True)
class LossOdds:
    """The odds that a return's record is faulty in one particular way, by the groups among which they differ."""

    keys: list[str]  # the columns that name the groups; none if the odds are the same everywhere
    by_group: dict[tuple[str, ...], float]  # infinite where no record is complete
    overall: float
    hidden: list[tuple[str, ...]]  # the groups that have several faulty records, and no complete one
    counts_as_first_report: bool  # whether such a record is still known to be a fish's first, so no later one counts
    single_faults: Sequence["LossOdds"] = ()  # for records with several faults, the odds of each alone

    @classmethod
    def estimate(
        cls,
        faulty: pd.DataFrame,
        complete: pd.DataFrame,
        candidates: list[list[str]],
        *,
        counts_as_first_report: bool,
        single_faults: Sequence["LossOdds"] = (),
    ) -> Self:
        """The odds of the `faulty` records against the `complete` ones, whose numbers are in the column `_fish`.

        Each of the `candidates` is a set of columns by which the odds may differ.
        """
        complete_fish = complete["_fish"].sum()
        overall = faulty["_fish"].sum() / complete_fish if complete_fish else 0.0
        weighted = complete.assign(_fish=complete["_fish"] * _odds_ratios(single_faults, complete))
        counts = _count_by_labels(faulty, weighted, candidates)
        keys = _forward_selection(counts, candidates)
        by_group, hidden = {}, []
        for (_, *labels), rows in counts.groupby(["_all", *keys]):
            group = tuple(map(str, labels))
            lost = rows["_part"].sum()
            usable = (rows["_fish"] - rows["_part"]).sum()
            by_group[group] = lost / usable if usable > 0 else np.inf
            if usable <= 0 and lost >= FEWEST_FOR_A_WARNING:
                hidden.append(group)
        return cls(keys, by_group, overall, hidden, counts_as_first_report, single_faults)

    def at(self, returns: pd.DataFrame) -> Floats:
        """The odds for each row. A group that had no records takes the overall odds."""
        odds_ratios = _odds_ratios(self.single_faults, returns)
        if not self.keys:
            return odds_ratios * self.by_group[()]
        groups = zip(*(label_keys(returns, key).tolist() for key in self.keys), strict=True)
        return np.asarray(odds_ratios * [self.by_group.get(group, self.overall) for group in groups], float)


def _odds_ratios(faults: Sequence[LossOdds], returns: pd.DataFrame) -> Floats:
    """Each row's odds of having all these faults at once, relative to the overall odds, if they are independent."""
    ratios = np.ones(len(returns))
    for fault in faults:
        if fault.keys and fault.overall:
            ratios *= np.clip(fault.at(returns) / fault.overall, 1 / LARGEST_ODDS_RATIO, LARGEST_ODDS_RATIO)
    return ratios


def _count_by_labels(faulty: pd.DataFrame, complete: pd.DataFrame, candidates: list[list[str]]) -> pd.DataFrame:
    """All records (`_fish`) and the faulty ones (`_part`) by the candidates' columns, ready for testing."""
    columns = list(dict.fromkeys(name for candidate in candidates for name in candidate))
    records = pd.concat([faulty.assign(_part=faulty["_fish"]), complete.assign(_part=0.0)], ignore_index=True)
    labels = pd.DataFrame({"_all": 0, **{name: label_keys(records, name) for name in columns}}, records.index)
    return labels.join(records[["_part", "_fish"]]).groupby(["_all", *columns], as_index=False).sum()


def _forward_selection(counts: pd.DataFrame, candidates: list[list[str]]) -> list[str]:
    """The columns by which the odds differ. The best candidate is added while it passes Bonferroni's threshold."""
    chosen: list[str] = []
    while remaining := [columns for columns in candidates if not set(columns) <= set(chosen)]:
        p_values = [p_of_equal_shares(counts, chosen, columns) for columns in remaining]
        if min(p_values) * len(remaining) >= SIGNIFICANCE_LEVEL:
            break
        best = remaining[int(np.argmin(p_values))]
        chosen = list(dict.fromkeys([*chosen, *best]))
    return chosen
