"""The options `last_year`, `last_period` and `last_date`, and the years that are too late or early to be meant."""

import datetime

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError
from tagback.records.options.options import TabulationOptions
from tagback.records.reading.dates import LONGEST_MONTH, DateSpan
from tagback.records.record_frame import in_use, is_first_report
from tagback.study.index import first_true
from tagback.study.set_aside import LATE
from tagback.tables.text import Cells

LONGEST_GAP = 25  # years without any record; beyond it, a year is taken to be mistyped


def without_future_dates(dates: pd.DataFrame, options: TabulationOptions) -> pd.DataFrame:
    """The `DateSpan` of each record, with a fault in place of any date after tomorrow.

    Such a date is a slip, unless the study itself is said to end in the future, as a simulated one may.
    """
    today = datetime.date.today()
    in_future = dates.first_day > today.toordinal() + 1  # somewhere it is tomorrow already
    latest_present_year = today.year + 1 if options.years.first_month > 1 else today.year
    if not in_future.any() or (options.last_year or 0) > latest_present_year:
        return dates
    if options.last_year is None:  # a year that is far from all others stays, for `_refuse_gap` to name
        latest_year = today.year if in_future.all() else dates.year[~in_future].max()
        in_future &= dates.year <= latest_year + LONGEST_GAP
    faulty = DateSpan("future date")._asdict()
    return dates.assign(**{field: dates[field].mask(in_future, value) for field, value in faulty.items()})


def end_releases(releases: pd.DataFrame, options: TabulationOptions, table_name: str) -> None:
    """Set aside the releases after the end of the study. Refuses a year that is far from the others."""
    if options.last_year is not None:
        _refuse_vague_dates(releases, options.last_date, table_name)
        _set_aside_late_releases(releases, options)
    _refuse_gap(_years_in_use(releases), releases, "release", table_name)


def end_recaptures(
    releases: pd.DataFrame, recaptures: pd.DataFrame, options: TabulationOptions, table_name: str
) -> None:
    """Set aside the recaptures after the end of the study, and the releases that `min_days` has moved there.

    If no end is given, refuses a mistyped year that would prolong the study.
    """
    if options.last_year is None:
        _refuse_gap(_years_in_use(releases, recaptures), recaptures, "recapture", table_name)
        return
    _refuse_vague_dates(recaptures, options.last_date, table_name)
    _set_aside_late_releases(releases, options, delay=options.time_at_liberty.delay)
    _give_reasons(recaptures, is_first_report(recaptures), late_reasons(recaptures, options))
    latest_year = _years_in_use(releases, recaptures)[-1]
    if options.last_year - latest_year > LONGEST_GAP:
        option, end = _stated_end(options)
        raise InputError(f"{option}: {end} is far from the last record, of {latest_year}.")


def late_reasons(records: pd.DataFrame, options: TabulationOptions, delay: int = 0) -> Cells:
    """For each record that comes after the end of the study, the reason; "" for the others.

    `delay` is a number of days that is added to each date before it is compared with `last_date`.
    """
    after_year, after_period, after_date = LATE
    reasons = np.full(len(records), "", object)
    if options.last_date:
        reasons[records["_first_day"].to_numpy() + delay > options.last_date.toordinal()] = after_date
    elif options.last_year is not None:
        reasons[records["_year"].to_numpy() > options.last_year] = after_year
        if options.last_period is not None:
            reasons[(records["_year"] == options.last_year) & (records["_period"] > options.last_period)] = after_period
    return reasons


def _set_aside_late_releases(releases: pd.DataFrame, options: TabulationOptions, delay: int = 0) -> None:
    _give_reasons(releases, in_use(releases), late_reasons(releases, options, delay))
    if not in_use(releases).any():
        option, end = _stated_end(options)
        raise InputError(f"{option}: every usable release comes after {end}.")


def _give_reasons(records: pd.DataFrame, eligible: Mask, reasons: Cells) -> None:
    rows = eligible & (reasons != "")
    records.loc[rows, "_reason"] = reasons[rows]


def _stated_end(options: TabulationOptions) -> tuple[str, object]:
    """The option by which the user has ended the study, and its value."""
    return ("last_date", options.last_date) if options.last_date else ("last_year", options.last_year)


def _years_in_use(*frames: pd.DataFrame) -> Ints:
    return np.unique(np.concatenate([records["_year"][in_use(records)] for records in frames]))


def _refuse_gap(years: Ints, records: pd.DataFrame, event: str, table_name: str) -> None:
    """Refuse the record that lies beyond a long gap in the study's `years`."""
    gap = first_true(np.diff(years) > LONGEST_GAP)
    if gap is None:
        return
    before, after = years[gap], years[gap + 1]
    if event == "release" and records["_year"][in_use(records)].median() > before:
        mistyped, nearest = before, after
        advice = "Correct the date."
    else:
        mistyped, nearest = after, before
        advice = "Correct the date, or end the study with --last-year."
    row = records["_row"][in_use(records) & (records["_year"] == mistyped)].iloc[0]
    raise InputError(
        f"{table_name}, row {row}: no record lies between this {event}'s year, {mistyped}, and {nearest}. {advice}"
    )


def _refuse_vague_dates(records: pd.DataFrame, last_date: datetime.date | None, table_name: str) -> None:
    """Refuse a record that may lie before `last_date`, or more than a month after it."""
    if last_date is None:
        return
    end = last_date.toordinal()
    spans_the_end = in_use(records) & (records["_first_day"] <= end) & (records["_last_day"] > end + LONGEST_MONTH)
    position = first_true(spans_the_end)
    if position is not None:
        raise InputError(
            f"{table_name}, row {records['_row'].iloc[position]}: gives only the year, so it may come before or after "
            "last_date. Use last_year instead."
        )
