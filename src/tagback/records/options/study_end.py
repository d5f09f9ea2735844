"""Where the study ends, and whether the records reach that far."""

import datetime
from collections.abc import Iterator
from math import exp, lgamma

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.options.options import Options
from tagback.records.reading.dates import When
from tagback.records.record_frame import first_reports, in_use
from tagback.study.set_aside import LATE, Caution
from tagback.tables.text import Cells

FUTURE = "future date"
LONGEST_GAP = 25  # years without any record; beyond it, a year is taken to be mistyped
ENOUGH = 20  # returns, to show when in the year fish come back
MONTH = 31  # days
RARE = 0.005  # the chance that a complete year looks so incomplete


def without_the_future(dates: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Such a date is a slip, unless the study itself is said to end in the future, as a simulated one may."""
    today = datetime.date.today()
    future = dates["first"] > today.toordinal() + 1  # somewhere it is tomorrow already
    if not future.any() or (options.last_year or 0) > today.year + (options.years.start > 1):
        return dates
    if options.last_year is None:  # `end_study` refuses a year that is far from all others
        future &= dates.year <= (today.year if future.all() else dates.year[~future].max()) + LONGEST_GAP
    return dates.assign(**{name: dates[name].mask(future, value) for name, value in When(FUTURE)._asdict().items()})


def end_study(releases: pd.DataFrame, records: pd.DataFrame, options: Options, name: str) -> None:
    """Set aside what comes after the last year. Without one, a mistyped year must not prolong the study."""
    last_year, event = options.last_year, "release" if records is releases else "recapture"
    key = "last_date" if options.last_date else "last_year"
    if last_year is not None:
        if options.last_date:
            _refuse_vague_dates(records, options.last_date, name)
        for own in (releases, records):  # min_days may have moved some
            reasons = why_late(
                own, options, delay=options.liberty.min_days if own is releases and event == "recapture" else 0
            )
            counted = first_reports(own) if "_gap" in own else in_use(own)
            own.loc[counted & (reasons != ""), "_reason"] = reasons[counted & (reasons != "")]
        if not in_use(releases).any():
            raise InputError(f"{key}: every usable release comes after {options.last_date or last_year}.")
    years = np.union1d(releases["_year"][in_use(releases)], records["_year"][in_use(records)])
    if event == "recapture" and last_year is not None:
        if last_year - years[-1] > LONGEST_GAP:
            raise InputError(f"{key}: {options.last_date or last_year} is far from the last record, of {years[-1]}.")
        return
    for gap in np.flatnonzero(np.diff(years) > LONGEST_GAP):
        early = event == "release" and records["_year"][in_use(records)].median() > years[gap]
        odd, next_to_it = (years[gap], years[gap + 1]) if early else (years[gap + 1], years[gap])
        row = records["_row"][in_use(records) & (records["_year"] == odd)].iloc[0]
        raise InputError(
            f"{name}, row {row}: no record lies between this {event}'s year, {odd}, and {next_to_it}. "
            f"Correct the date{'' if early else ', or end the study with --last-year'}."
        )


def why_late(records: pd.DataFrame, options: Options, delay: int | None = 0) -> Cells:
    """For each record that comes after the end of the study, the reason; "" for the others."""
    after_year, after_period, after_date = LATE
    reasons = np.full(len(records), "", object)
    if options.last_date:
        reasons[records["_first"].to_numpy() + (delay or 0) > options.last_date.toordinal()] = after_date
    elif options.last_year is not None:
        reasons[records["_year"].to_numpy() > options.last_year] = after_year
        if options.last_period is not None:
            reasons[(records["_year"] == options.last_year) & (records["_period"] > options.last_period)] = after_period
    return reasons


def _refuse_vague_dates(records: pd.DataFrame, last_date: datetime.date, name: str) -> None:
    last_day = last_date.toordinal()
    for row in records["_row"][
        in_use(records) & (records["_first"] <= last_day) & (records["_last"] > last_day + MONTH)
    ]:
        raise InputError(
            f"{name}, row {row}: gives only the year, so it may come before or after last_date. Use last_year instead."
        )


def incomplete_end(
    releases: pd.DataFrame, recaptures: pd.DataFrame, options: Options, step: list[str]
) -> Iterator[Caution]:
    """Whether the recaptures stop well before the time of year until which earlier years had returns."""
    steps = options.years.steps
    records = pd.concat([it[["_year", "_period", "_reason"]] for it in (releases, recaptures)])
    used = records[in_use(records)]
    year = int(used["_year"].max())
    period = int(used["_period"][used["_year"] == year].max()) if "_period" in step else 0
    if options.last_year is not None:
        period = options.last_period or 0
    if (options.last_year or year) > year or recaptures["_reason"].isin(LATE).any():
        return
    returns = recaptures[in_use(recaptures) & recaptures["_time"].notna()]
    returns = returns[returns["_time"] < steps.edges[period or -1]]
    last, earlier = returns[returns["_year"] == year], returns[returns["_year"] < year]
    # Fish tagged in mid-year come back late in it, which a last year without releases cannot match.
    whole_years = earlier[earlier["_release_year"] < earlier["_year"]]
    earlier, least = (whole_years, 0.05) if len(whole_years) >= ENOUGH else (earlier, 0.5)
    if not len(last) or not len(earlier):
        return
    reports = recaptures[(recaptures["_year"] == year) & recaptures["_time"].notna()]
    end = reports["_time"].max()
    before, n = int((earlier["_time"] <= end).sum()), len(last)
    share = 1 - before / len(earlier)
    chance = exp(lgamma(before + n + 1) - lgamma(before + 1) - lgamma(len(earlier) + n + 1) + lgamma(len(earlier) + 1))
    if share >= least and chance < RARE and np.quantile(earlier["_time"], 0.99) - end > 1 / 24:
        date = datetime.date.fromordinal(int(reports["_last"].max()))
        yield Caution(
            "incomplete_end",
            f"The records stop on {date}, but in earlier years {share:.0%} of the returns came later in the year. So "
            f"{year} is probably incomplete, and will look like a year of light fishing or high mortality.",
            f"End the study on that day: write last_date = {date} under [records], or give tabulate --last-date "
            f"{date}. Brownie's form needs whole years: --last-year {year - 1}.",
            year + end,
        )
