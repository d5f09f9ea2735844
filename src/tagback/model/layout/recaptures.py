"""The single recaptures of a study, matched to the releases of a model."""

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.model.layout.cells import ReturnCells
from tagback.study.calendar import DAY, snapped
from tagback.study.index import match_rows
from tagback.study.recaptures import Recaptures
from tagback.study.settings import Settings


def counted_recaptures(recaptures: Recaptures, cells: ReturnCells, settings: Settings) -> pd.DataFrame:
    """The dated recaptures that the study counts.

    `_row` is the largest row of each one's release, and `_time` the time of year at which the fish itself entered.
    """
    span, calendar = cells.data.span, cells.data.span.calendar
    fish, keys = recaptures.dated, recaptures.of_release
    rows = cells.data.releases.frame.iloc[cells.used]
    if calendar.has_periods and "release_period" not in keys:
        period = calendar.period_at(np.nan_to_num(fish.entered_at.to_numpy() % 1) + DAY / 10)
        fish, keys = fish.assign(release_period=period), [*keys, "release_period"]
    largest = np.argsort(-rows.released.to_numpy(), kind="stable")
    found = match_rows(fish, cells.rows.iloc[largest], keys)
    row = largest[found]
    mean_time = np.array([dates.share @ dates.time for dates in rows["_dates"]])[row]
    year = cells.rows.year.to_numpy(float)[row]
    time = snapped(np.where(fish.entered_at.isna(), mean_time, fish.entered_at - year), calendar.edges[:-1])
    caught, entered = fish.caught_at.to_numpy(), year + time
    counted: Mask = (found >= 0) & (entered < caught) & (caught < np.minimum(span.end, entered + span.longest))
    counted &= calendar.step_at(caught) <= cells.last_steps[row]
    return fish.assign(_row=row, _time=0.0 if settings.tagged_before_the_pulse else time)[counted]
