"""The warning that the records stop in the middle of the study's last year."""

import datetime
from collections.abc import Iterator
from math import exp, lgamma

import numpy as np
import pandas as pd

from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.record_frame import in_use
from tagback.study.set_aside import LATE, Caution

FEWEST_RETURNS = 20  # that show when in the year fish come back
FALSE_ALARMS = 0.005  # the chance that a complete year looks so incomplete
SHORTEST_GAP = 1 / 24  # years, from the last record to the time by which nearly all earlier returns had come
# The share of the earlier returns that must have come later in the year. Fish tagged in mid-year come back late in it,
# which a last year without releases cannot match, so more is needed where returns of the year of release count too.
LEAST_SHARE_LATER = 0.05
LEAST_SHARE_WITH_YEAR_OF_RELEASE = 0.5


def incomplete_end(linked: LinkedRecords) -> Iterator[Caution]:
    """A warning if the recaptures stop well before the time of year until which earlier years had returns."""
    recaptures, options = linked.recaptures, linked.options
    year, period = _last_step(linked)
    if (options.last_year or year) > year or recaptures["_reason"].isin(LATE).any():
        return
    returns = recaptures[in_use(recaptures) & recaptures["_time"].notna()]
    returns = returns[returns["_time"] < options.calendar.edges[period or -1]]
    in_last_year = int((returns["_year"] == year).sum())
    earlier = returns[returns["_year"] < year]
    least_share = LEAST_SHARE_WITH_YEAR_OF_RELEASE
    after_year_of_release = earlier[earlier["_release_year"] < earlier["_year"]]
    if len(after_year_of_release) >= FEWEST_RETURNS:
        earlier = after_year_of_release
        least_share = LEAST_SHARE_LATER
    if not in_last_year or earlier.empty:
        return

    reports = recaptures[(recaptures["_year"] == year) & recaptures["_time"].notna()]
    end = reports["_time"].max()
    earlier_by_then = int((earlier["_time"] <= end).sum())
    share_later = 1 - earlier_by_then / len(earlier)
    is_unlikely = _fisher_exact_p(in_last_year, earlier_by_then, len(earlier)) < FALSE_ALARMS
    if share_later >= least_share and is_unlikely and np.quantile(earlier["_time"], 0.99) - end > SHORTEST_GAP:
        date = datetime.date.fromordinal(int(reports["_last_day"].max()))
        yield Caution(
            "incomplete_end",
            f"The records stop on {date}, but in earlier years {share_later:.0%} of the returns came later in the "
            f"year. So {year} is probably incomplete, and will look like a year of light fishing or high mortality.",
            f"End the study on that day: write last_date = {date} under [records], or give tabulate --last-date "
            f"{date}. Brownie's form needs whole years: --last-year {year - 1}.",
            year + end,
        )


def _last_step(linked: LinkedRecords) -> tuple[int, int]:
    """The last year that has a record in use, and the period with which the study ends; 0 for the whole year."""
    records = pd.concat([frame[["_year", "_period", "_reason"]] for frame in (linked.releases, linked.recaptures)])
    used = records[in_use(records)]
    year = int(used["_year"].max())
    if linked.options.last_year is not None:
        return year, linked.options.last_period or 0
    if "_period" in linked.recapture_steps:
        return year, int(used["_period"][used["_year"] == year].max())
    return year, 0


def _fisher_exact_p(in_last_year: int, earlier_by_then: int, earlier: int) -> float:
    """Fisher's exact test: the chance that none of the last year's returns is late, if all years are alike."""
    by_then = earlier_by_then + in_last_year
    total = earlier + in_last_year
    return exp(lgamma(by_then + 1) - lgamma(earlier_by_then + 1) - lgamma(total + 1) + lgamma(earlier + 1))
