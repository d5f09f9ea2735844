"""The lines of a starter study that the single recaptures suggest. A fit's verdict tests them more closely."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.study.calendar import Calendar
from tagback.study.date_effects import DAYS, Catches, Departures, as_timing, find_departures
from tagback.study.recaptures import FISH, Recaptures, day_of, evenly_thinned
from tagback.tables.write import inline

MOST_FISH = 4000
PLAIN_SHIFT = 0.1  # of the returns. Without a fit, growth or movement could explain a smaller one
TOTAL_MORTALITY = np.geomspace(0.2, 3, 30)


def suggested_lines(recaptures: Recaptures, calendar: Calendar, end: float, longest: float) -> Iterator[str]:
    """Returns are counted until the time `end`, and for `longest` years from each release."""
    let_go = recaptures.used[recaptures.were_let_go(recaptures.used)]
    if again := recaptures.seen_again(let_go):
        yield f"tag_removal = 0  # {again:.0f} released fish were reported again, so anglers leave tags on"
    elif len(let_go):
        yield "# tag_removal = 0  # if anglers leave the tags on the fish that they release"
    fisheries = sorted(recaptures.used.fishery.unique()) if "fishery" in recaptures.of_kind else [""]
    found = _departures(recaptures, fisheries, end, longest)
    if found.season and found.season.shift >= PLAIN_SHIFT and not recaptures.has_own_years:
        yield "# The share of the fishing in each part of the year, as the dates of recapture show it."
        timing = as_timing(found.season, calendar, fisheries, recaptures.days_of_returns(fisheries))
        yield f"timing = {inline(timing)}"
    if early := found.early:
        why = f"{'more' if early.ratio > 1 else 'fewer'} tags came back in those days than the later ones explain"
        yield f"# mixing = {{ days = {early.limit} }}  # {why}"
    else:
        yield "# mixing = { days = 30 }  # if newly tagged fish are caught at another rate for a while"


def _departures(recaptures: Recaptures, fisheries: list[str], end: float, longest: float) -> Departures:
    """From even fishing and one rate of total mortality."""
    fish = recaptures.dated
    fish = evenly_thinned(fish[(fish.entered_at < fish.caught_at) & (fish.caught_at < end)], MOST_FISH)
    if fish.empty:
        return Departures()
    year, entered = np.floor(fish.caught_at.to_numpy()), fish.entered_at.to_numpy()
    times = year[:, None] + (np.arange(DAYS) + 0.5) / DAYS
    at_liberty = times - entered[:, None]
    counted = (at_liberty > 0) & (at_liberty < longest) & (times < end)
    exposure = counted * np.exp(-_total_mortality(fish, end, longest) * at_liberty)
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


def _total_mortality(fish: pd.DataFrame, end: float, longest: float) -> float:
    """The times at liberty are exponential, and cut off where the study ends."""
    times, most = (fish.caught_at - fish.entered_at).to_numpy(), np.minimum(end - fish.entered_at.to_numpy(), longest)
    likelihoods = [(np.log(Z) - Z * times - np.log1p(-np.exp(-Z * most))).sum() for Z in TOTAL_MORTALITY]
    return float(TOTAL_MORTALITY[np.argmax(likelihoods)])
