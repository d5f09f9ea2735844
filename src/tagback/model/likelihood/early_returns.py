"""The returns of a step that came within the days of mixing.

Counts by year hardly show how hard fish were fished in their first month, and their dates do. Of a step's returns, the
number that came that early is binomial. Together with the counts, that is the likelihood of cells cut at that day.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import concatenate
from tagback.model.equations.dynamics import effort
from tagback.model.layout.recaptures import counted_recaptures
from tagback.model.likelihood.component import NEAR_ZERO, Binomial
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.study.calendar import DAY
from tagback.study.index import match_rows
from tagback.study.recaptures import FISH

EARLY_RETURNS = "early_returns"  # this kind of data, as results name it
FEWEST_EXPECTED = 2  # on either side of the day, if newly tagged fish were caught like the rest


class EarlyReturns(Binomial):
    starts = "nothing"


def early_returns(returns: TagReturns) -> Iterator[EarlyReturns]:
    """A component for each mixing period of the study's models. Its trials are the returns that came no earlier."""
    layout, settings, recaptures = returns.layout, returns.settings, returns.layout.data.recaptures
    if recaptures is None or not settings.days_told_apart or settings.type != "rates":
        return
    tagged, kinds = layout.tagged, layout.cells.kinds
    fish = counted_recaptures(recaptures, layout.cells, settings).query("release_date != '' and recapture_date != ''")
    days_of_fish = (pd.to_datetime(fish.recapture_date) - pd.to_datetime(fish.release_date)).dt.days.to_numpy()
    count_of_fish = fish[FISH].to_numpy(float)

    # A pool is the returns of one kind in one step, from all the releases of one year.
    keys = ["release_year", *recaptures.of_time, *recaptures.of_kind]
    pools = returns.cells[keys][~returns.is_remainder].drop_duplicates(ignore_index=True)
    pool_of_fish = match_rows(fish, pools, keys)

    # These run through the steps of the tagged fish for each kind of return.
    cell = (np.arange(len(kinds))[:, None] * len(layout.cells.steps) + layout.cell_of_step).ravel()
    pool = match_rows(returns.cells, pools, keys)[cell]
    released = (layout.share_of_release * returns.N[layout.release_of_group])[tagged.group] * ~layout.before_entry
    expected = concatenate([chance * released for chance in returns.chances])
    fisheries = [kind.fishery or layout.data.fisheries[0] for kind in kinds]
    exposure = np.concatenate([released * effort(tagged, settings.seasons, fishery) for fishery in fisheries])
    days = np.tile(layout.years_at_liberty / DAY, len(kinds))

    def in_each_pool(pool: Ints, values: Floats, counted: Mask) -> Floats:
        counted = counted & (pool >= 0)
        return np.bincount(pool[counted], values[counted], len(pools)).astype(float)

    for start, end in pairwise([0, *settings.days_told_apart]):
        early = in_each_pool(pool_of_fish, count_of_fish, (start <= days_of_fish) & (days_of_fish < end))
        trials = in_each_pool(pool_of_fish, count_of_fish, start <= days_of_fish)
        since_start = start <= days
        within = since_start & (days < end)
        share = in_each_pool(pool, exposure, within) / (in_each_pool(pool, exposure, since_start) + NEAR_ZERO)
        part = (expected * within.astype(float)).sum_by(pool, len(pools))
        whole = (expected * since_start.astype(float)).sum_by(pool, len(pools))
        informative = trials * np.minimum(share, 1 - share) >= FEWEST_EXPECTED
        informative &= ~part.equals(0) & ~(whole - part).equals(0)
        if informative.any():
            cells = pools[informative].assign(data=EARLY_RETURNS, within_days=end)
            chance = part[informative] / (whole[informative] + NEAR_ZERO)
            yield EarlyReturns(cells, early[informative], trials[informative], chance)
