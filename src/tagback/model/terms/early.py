"""The returns of a step that came within the days of mixing.

Counts by year hardly show how hard fish were fished in their first month, and their dates do. Of a step's returns, the
number that came that early is binomial. With the term for the counts, that is the likelihood of cells cut at that day.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import concatenate
from tagback.model.dynamics import effort
from tagback.model.recaptured import counted_recaptures
from tagback.model.terms.returns import Returns
from tagback.model.terms.term import NEAR_ZERO, Binomial
from tagback.study.calendar import DAY
from tagback.study.parameter import first_with_the_same
from tagback.study.recaptures import FISH

NAME = "early_returns"
FEWEST_EXPECTED = 2  # on either side of the day, if newly tagged fish were caught like the rest


def early_returns(returns: Returns) -> Iterator[Binomial]:
    """Where a study's models have several mixing periods, each one's returns are counted among those not yet taken."""
    layout, settings, recaptures = returns.layout, returns.settings, returns.layout.data.recaptures
    if recaptures is None or not settings.days_told_apart or settings.type != "rates":
        return
    fish = counted_recaptures(recaptures, layout.cells, settings).query("release_date != '' and recapture_date != ''")
    days = (pd.to_datetime(fish.recapture_date) - pd.to_datetime(fish.release_date)).dt.days.to_numpy()

    # A pool is the returns of one kind in one step, from all the releases of one year.
    keys, tagged, kinds = ["release_year", *recaptures.of_time, *recaptures.of_kind], layout.tagged, layout.cells.kinds
    pools = returns.cells[keys].iloc[: len(returns.release)].drop_duplicates(ignore_index=True)
    cell = (np.arange(len(kinds))[:, None] * len(layout.cells.lives) + layout.cell_of_step).ravel()
    pool, pool_of_fish = first_with_the_same(returns.cells, pools, keys)[cell], first_with_the_same(fish, pools, keys)
    released = (layout.share_of_release * returns.N[layout.release_of_group])[tagged.group] * ~layout.before_entry
    expected = concatenate([chance * released for chance in returns.chances])
    fisheries = layout.data.fisheries
    exposure = np.concatenate([released * effort(tagged, settings.seasons, it.fishery or fisheries[0]) for it in kinds])
    at_liberty = np.tile(layout.years_at_liberty / DAY, len(kinds))

    def in_each_pool(pool: Ints, values: Floats, counted: Mask) -> Floats:
        return np.bincount(pool[counted & (pool >= 0)], values[counted & (pool >= 0)], len(pools)).astype(float)

    for start, end in pairwise([0, *settings.days_told_apart]):
        stretches = [(start, end), (start, np.inf)]
        early, every = (
            in_each_pool(pool_of_fish, fish[FISH].to_numpy(float), (a <= days) & (days < b)) for a, b in stretches
        )
        within, since = ((a <= at_liberty) & (at_liberty < b) for a, b in stretches)
        share = in_each_pool(pool, exposure, within) / (in_each_pool(pool, exposure, since) + NEAR_ZERO)
        part, whole = ((expected * it.astype(float)).sum_by(pool, len(pools)) for it in (within, since))
        telling = (
            (every * np.minimum(share, 1 - share) >= FEWEST_EXPECTED) & ~part.equals(0) & ~(whole - part).equals(0)
        )
        if telling.any():
            cells = pools[telling].assign(data=NAME, within_days=end)
            yield Binomial(cells, early[telling], every[telling], part[telling] / (whole[telling] + NEAR_ZERO))
