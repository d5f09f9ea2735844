"""The lines of a starter study that the single recaptures suggest. A fit's verdict tests them more closely."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tagback.study.calendar import DAY, Calendar
from tagback.study.date_effects import DAYS, Catches, Departures, as_timing, find_departures
from tagback.study.recaptures import FISH, Recaptures, day_of, evenly_thinned
from tagback.tables.toml_text import toml_line

MOST_FISH = 4000  # more are thinned, for speed
PLAIN_SHIFT = 0.1  # of the returns. Without a fit, growth or movement could explain a smaller one
Z_GRID = np.geomspace(0.2, 3, 30)  # the rates of total mortality that are tried


def suggested_lines(recaptures: Recaptures, span: Mapping[str, Any], early_end: float | None) -> Iterator[str]:
    """Lines on tag removal, the timing of the fishing, and mixing.

    `span` holds the study's keys of [data], and `early_end` the time at which the records seem to stop, if they do.
    """
    let_go = recaptures.used[recaptures.were_let_go(recaptures.used)]
    if again := recaptures.seen_again(let_go):
        yield toml_line("tag_removal", 0, f"{again:.0f} released fish were reported again, so anglers leave tags on")
    elif len(let_go):
        yield "# " + toml_line("tag_removal", 0, "if anglers leave the tags on the fish that they release")

    calendar = Calendar.parse(span.get("periods"), "periods")
    fisheries = sorted(recaptures.used.fishery.unique()) if "fishery" in recaptures.of_kind else [""]
    end = early_end or _end_of_study(recaptures, span, calendar)
    days_followed = span.get("max_days", np.inf) - span.get("min_days", 0)
    years_followed = float(span.get("follow", days_followed * DAY))
    departures = _departures(recaptures, fisheries, end, years_followed)
    if departures.season and departures.season.shift >= PLAIN_SHIFT and not recaptures.has_own_years:
        yield "# The share of the fishing in each part of the year, as the dates of recapture show it."
        timing = as_timing(departures.season, calendar, fisheries, recaptures.days_of_returns(fisheries))
        yield toml_line("timing", timing)
    if early := departures.early:
        why = f"{'more' if early.ratio > 1 else 'fewer'} tags came back in those days than the later ones explain"
        yield "# " + toml_line("mixing", {"days": early.limit}, why)
    else:
        yield "# " + toml_line("mixing", {"days": 30}, "if newly tagged fish are caught at another rate for a while")


def _end_of_study(recaptures: Recaptures, span: Mapping[str, Any], calendar: Calendar) -> float:
    """The time, in years, that the study gives as its end; or else the end of the last period with a return."""
    if "last_year" in span:
        return float(span["last_year"] + span.get("last_time", calendar.edges[span.get("last_period", -1)]))
    year, period = divmod(calendar.last_step(recaptures.used).max(initial=0) + 1, calendar.per_year)
    return float(year + calendar.edges[period])


def _departures(recaptures: Recaptures, fisheries: list[str], end: float, years_followed: float) -> Departures:
    """How the dates of recapture depart from even fishing and one rate of total mortality."""
    fish = recaptures.dated
    fish = evenly_thinned(fish[(fish.entered_at < fish.caught_at) & (fish.caught_at < end)], MOST_FISH)
    if fish.empty:
        return Departures()
    year = np.floor(fish.caught_at.to_numpy())
    entered = fish.entered_at.to_numpy()
    # A row for each fish, and a column for each day of the year in which it was caught.
    times = year[:, None] + (np.arange(DAYS) + 0.5) / DAYS
    at_liberty = times - entered[:, None]
    counted = (at_liberty > 0) & (at_liberty < years_followed) & (times < end)
    exposure = counted * np.exp(-_total_mortality(fish, end, years_followed) * at_liberty)
    day = day_of(fish.caught_at.to_numpy())
    kept = counted[np.arange(len(fish)), day]
    catches = Catches(
        exposure[kept],
        np.full((len(fisheries), DAYS), 1 / DAYS),
        day[kept],
        fish[FISH].to_numpy(float)[kept],
        recaptures.fishery_of(fish, fisheries)[kept],
        ((entered - year) * DAYS)[kept],
        (year == year.max())[kept],
    )
    return find_departures(catches)


def _total_mortality(fish: pd.DataFrame, end: float, years_followed: float) -> float:
    """The maximum-likelihood Z, if the times at liberty are exponential and truncated where the study ends."""
    times = (fish.caught_at - fish.entered_at).to_numpy()
    longest = np.minimum(end - fish.entered_at.to_numpy(), years_followed)
    log_likelihoods = [(np.log(Z) - Z * times - np.log1p(-np.exp(-Z * longest))).sum() for Z in Z_GRID]
    return float(Z_GRID[np.argmax(log_likelihoods)])
