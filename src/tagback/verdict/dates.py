"""The dates of recapture, against what the model assumes of seasons, of mixing and of the end of the study."""

import datetime
from collections.abc import Iterator

import numpy as np

from tagback.inference.alternative import changes_with
from tagback.inference.fitted import Fit
from tagback.study.calendar import DAY
from tagback.study.date_effects import DAYS, Departures, Seasons, Stretch, as_timing
from tagback.study.recaptures import Recaptures
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import lines, p_is, weighed
from tagback.verdict.settings import mixing_in_days
from tagback.verdict.time import GIVE_TIMES, undated

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def about_dates(fit: Fit, recaptures: Recaptures, found: Departures) -> Iterator[Finding]:
    if found.late:
        yield _early_end(fit, recaptures, found.late)
    if found.season:
        yield _season(fit, recaptures, found.season)
    if found.early:
        yield _slow_mixing(fit, recaptures, found.early)


def timing_for(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> dict[str, object]:
    data = fit.model.data
    return {
        "timing": as_timing(seasons, data.span.calendar, data.fisheries, recaptures.days_of_returns(data.fisheries))
    }


def _season(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> Finding:
    data, stated = fit.model.data, fit.model.settings.given.get("timing", "continuous") != "continuous"
    timing = timing_for(fit, recaptures, seasons)
    assumed = "the model's timing" if stated else "fishing that is even through the year"
    message = (
        f"The dates of recapture do not fit {assumed} ({p_is(seasons.p_value)}): {_busiest(fit, recaptures, seasons)}."
    )
    step = f"Give the model the season that they show: write {lines(timing)}."
    if recaptures.has_own_years:
        step = "Write periods = 4 under [records]. The study then keeps the calendar, and can have a season."
    elif not stated and not seasons.effort[:, -1].any() and data.span.last_year == data.releases.frame.year.min():
        step += " But if fishing went on, and the records merely stop, give [records] their last_date instead."
    return weighed("season", message, step, seasons.p_value, changes_with(fit, timing))


def _busiest(fit: Fit, recaptures: Recaptures, seasons: Seasons) -> str:
    """The run of seasons in which fishing is most above the average."""
    lengths = np.diff(seasons.edges) / DAYS
    row = int(np.abs(seasons.effort - lengths).sum(axis=1).argmax())
    effort, excess = seasons.effort[row], np.cumsum([0, *(seasons.effort[row] - lengths)])
    first, last = int(excess.argmin()), int(excess.argmax())
    share = effort[first:last].sum() if first < last else 1 - effort[last:first].sum()
    whose = f" by {fit.model.data.fisheries[row]}" if len(seasons.effort) > 1 else ""
    start, end = seasons.edges[first] / DAYS, (seasons.edges[last] - 1) / DAYS
    year = np.floor(recaptures.dated.caught_at.median())
    opens, closes = (recaptures.date_at(year + time + DAY / 2) for time in (start, end))
    when = f"from {_day(opens)} to {_day(closes)}" if opens and closes else f"in {(end - start) % 1:.0%} of the year"
    return f"{share:.0%} of the fishing{whose} is {when}"


def _slow_mixing(fit: Fit, recaptures: Recaptures, early: Stretch) -> Finding:
    model = fit.model
    message = (
        f"In their first {early.limit} days, fish were caught at {early.ratio:.2g} times the rate that the model gives "
        f"them: {early.observed:.0f} returns against {early.expected:.0f} expected ({p_is(early.p_value)})."
    )
    settings = mixing_in_days(model, early.limit)
    changes, step = changes_with(fit, settings), f"Give them their own rates for that long: write {lines(settings)}."
    if early.ratio < 1 and undated(model.data):
        step = f"If they were tagged later in the year, {GIVE_TIMES}. If not, write {lines(settings)}."
    finding = weighed("slow_mixing", message, step, early.p_value, changes)
    if (
        finding.severity == "note"
        and (recaptures.dated[["release_date", "recapture_date"]] == "").any(axis=1).mean() > 0.5
    ):
        return Finding(
            "slow_mixing", "warning", message, step
        )  # without exact dates, a refit can hardly feel those days
    return finding


def _early_end(fit: Fit, recaptures: Recaptures, late: Stretch) -> Finding:
    span = fit.model.data.span
    date = recaptures.date_at(span.last_year + (late.limit - 0.5) / DAYS)
    message = (
        f"After {f'{_day(date)} {date.year}' if date else f'{late.limit} days of the last year'}, {late.observed:.0f} "
        f"tags came back, against {late.expected:.0f} expected from the earlier years ({p_is(late.p_value)}). So "
        f"{span.last_year} is probably incomplete, and will look like a year of light fishing or high mortality."
    )
    line = f"last_date = {date}" if date else f"last_year = {span.last_year - 1}"
    return Finding(
        "early_end", "warning", message, f"If its returns are still coming in, write {line} under [records]."
    )


def _day(date: datetime.date) -> str:
    return f"{date.day} {MONTHS[date.month - 1]}"
