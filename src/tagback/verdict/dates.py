"""Findings from the dates of recapture: a fishing season, slow mixing, or an incomplete last year."""

import datetime
from collections.abc import Iterator

import numpy as np

from tagback.inference.diagnostics.alternative import changes_with
from tagback.inference.fit import Fit
from tagback.study.calendar import DAY
from tagback.study.date_effects import DAYS, Departures, Seasons, Stretch, as_timing
from tagback.study.recaptures import Recaptures
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import finding_from_refit, p_value_text, setting_lines
from tagback.verdict.settings import mixing_in_days
from tagback.verdict.time import ASK_FOR_RELEASE_TIMES, undated_rows

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def about_dates(fit: Fit, recaptures: Recaptures, departures: Departures) -> Iterator[Finding]:
    if departures.late:
        yield _early_end(fit, recaptures, departures.late)
    if departures.season:
        yield _season(fit, recaptures, departures.season)
    if departures.early:
        yield _slow_mixing(fit, recaptures, departures.early)


def timing_for(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> dict[str, object]:
    """The model setting that states these fishing seasons."""
    data = fit.model.data
    days = recaptures.days_of_returns(data.fisheries)
    return {"timing": as_timing(seasons, data.span.calendar, data.fisheries, days)}


def _season(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> Finding:
    data = fit.model.data
    has_timing = fit.model.settings.given.get("timing", "continuous") != "continuous"
    timing = timing_for(fit, recaptures, seasons)
    assumed = "the model's timing" if has_timing else "fishing that is even through the year"
    main_season = _describe_main_season(fit, recaptures, seasons)
    message = f"The dates of recapture do not fit {assumed} ({p_value_text(seasons.p_value)}): {main_season}."
    step = f"Give the model the season that they show: write {setting_lines(timing)}."
    if recaptures.has_own_years:
        step = "Write periods = 4 under [records]. The study then keeps the calendar, and can have a season."
    elif not has_timing and not seasons.effort[:, -1].any() and data.span.last_year == data.releases.frame.year.min():
        step += " But if fishing went on, and the records merely stop, give [records] their last_date instead."
    return finding_from_refit("season", message, step, seasons.p_value, changes_with(fit, timing))


def _describe_main_season(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> str:
    """Words for the run of seasons in which fishing is most above the average, in the most seasonal fishery."""
    lengths = np.diff(seasons.edges) / DAYS
    fishery = int(np.abs(seasons.effort - lengths).sum(axis=1).argmax())
    effort = seasons.effort[fishery]
    # The run goes from the lowest to the highest point of the cumulative excess over even fishing.
    excess = np.cumsum([0, *(effort - lengths)])
    first, last = int(excess.argmin()), int(excess.argmax())
    within_one_year = first < last
    share = effort[first:last].sum() if within_one_year else 1 - effort[last:first].sum()
    whose = f" by {fit.model.data.fisheries[fishery]}" if len(seasons.effort) > 1 else ""
    start, end = seasons.edges[first] / DAYS, (seasons.edges[last] - 1) / DAYS
    year = np.floor(recaptures.dated.caught_at.median())
    opens, closes = (recaptures.date_at(year + time + DAY / 2) for time in (start, end))
    when = f"from {_day(opens)} to {_day(closes)}" if opens and closes else f"in {(end - start) % 1:.0%} of the year"
    return f"{share:.0%} of the fishing{whose} is {when}"


def _slow_mixing(fit: Fit, recaptures: Recaptures, early: Stretch) -> Finding:
    model = fit.model
    message = (
        f"In their first {early.limit} days, fish were caught at {early.ratio:.2g} times the rate that the model gives "
        f"them: {early.observed:.0f} returns against {early.expected:.0f} expected ({p_value_text(early.p_value)})."
    )
    settings = mixing_in_days(model, early.limit)
    step = f"Give them their own rates for that long: write {setting_lines(settings)}."
    if early.ratio < 1 and undated_rows(model.data):
        step = (
            f"If they were tagged later in the year, {ASK_FOR_RELEASE_TIMES}. If not, write {setting_lines(settings)}."
        )
    finding = finding_from_refit("slow_mixing", message, step, early.p_value, changes_with(fit, settings))
    if finding.severity == "note":
        lacks_a_date = (recaptures.dated[["release_date", "recapture_date"]] == "").any(axis=1)
        if lacks_a_date.mean() > 0.5:  # a refit then hardly depends on those days, so it cannot clear the fault
            return Finding("slow_mixing", "warning", message, step)
    return finding


def _early_end(fit: Fit, recaptures: Recaptures, late: Stretch) -> Finding:
    span = fit.model.data.span
    date = recaptures.date_at(span.last_year + (late.limit - 0.5) / DAYS)
    when = f"{_day(date)} {date.year}" if date else f"{late.limit} days of the last year"
    message = (
        f"After {when}, {late.observed:.0f} tags came back, against {late.expected:.0f} expected from the earlier "
        f"years ({p_value_text(late.p_value)}). So {span.last_year} is probably incomplete, and will look like a "
        "year of light fishing or high mortality."
    )
    line = f"last_date = {date}" if date else f"last_year = {span.last_year - 1}"
    return Finding(
        "early_end", "warning", message, f"If its returns are still coming in, write {line} under [records]."
    )


def _day(date: datetime.date) -> str:
    return f"{date.day} {MONTHS[date.month - 1]}"
