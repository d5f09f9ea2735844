"""What the dates of recapture show that a model lacks: a fishing season, slow mixing, or a last year cut short.

Each recaptured fish is known to have been caught in its year. Only the day counts here, so the tests hold whatever F is
from year to year. A departure multiplies the chance of some days. The clearest is taken first, and each of the others
is judged after allowing for it: a rush of returns just after spring tagging is not also a spring fishery.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from tagback.arrays import Floats, Ints, Mask
from tagback.study.calendar import Calendar, snapped
from tagback.study.losses import chi_square_tail
from tagback.study.timing import Season

DAYS = 365
FALSE_ALARMS = 0.005  # for each of the three
FEWEST_FISH = 20
STRAYS = 0.001  # the share of the returns that may come in a closed season
SHORTEST_SEASON, MOST_SEASONS = 5, 12
LEAST_SHIFT = 0.03  # of the returns, from one part of the year to another: a smaller one is passed over
MIXING_DAYS = (7, 14, 30, 45, 60, 90, 120, 150, 180, 240, 300, 365)
RATIOS = np.exp(np.linspace(-6, 4, 101))
ROUGHLY = 3  # days
ROUNDS = 4


@dataclass(frozen=True)
class Catches:
    """A row for each recaptured fish, and a column for each day of the year in which it was caught."""

    exposure: Floats  # in proportion to its chance of being caught that day, for one unit of effort
    effort: Floats  # as the model has it, with a row for each fishery
    day: Ints
    fish: Floats  # a record may count several
    fishery: Ints
    tagged: Floats  # the day of its release, which is below 0 for an earlier year
    in_last_year: Mask

    def total(self, chances: Floats) -> Floats:
        """For each fishery and day, the returns to be expected at these chances."""
        shares = chances * (self.fish / chances.sum(axis=1))[:, None]
        return np.stack([shares[self.fishery == it].sum(axis=0) for it in range(len(self.effort))])

    @property
    def observed(self) -> Floats:
        return np.bincount(self.fishery * DAYS + self.day, self.fish, self.effort.size).reshape(-1, DAYS).astype(float)

    def log_likelihood(self, chances: Floats) -> float:
        return float(self.fish @ np.log(chances[np.arange(len(self.day)), self.day] / chances.sum(axis=1)))


@dataclass(frozen=True)
class Effect:
    factor: Floats  # on each fish's chance on each day
    p_value: float
    support: float  # the gain in log-likelihood, less Schwarz's penalty


@dataclass(frozen=True)
class Seasons(Effect):
    edges: Ints  # in days, from 0 to the year's end
    effort: Floats  # each season's share, with a row for each fishery or one for them all
    shift: float  # the most by which the share of the returns up to some day differs from the model's


@dataclass(frozen=True)
class Stretch(Effect):
    """The days up to `limit` after each fish's release, or from that day of the last year on."""

    limit: int
    ratio: float
    observed: float
    expected: float


@dataclass(frozen=True)
class Departures:
    season: Seasons | None = None
    early: Stretch | None = None
    late: Stretch | None = None


Test: TypeAlias = Callable[[Catches, Floats], Any]


def daily_effort(seasons: Sequence[Season], fishery: str) -> Floats:
    """A pulse is spread over the days that follow it."""
    ends, so_far = np.arange(DAYS + 1) / DAYS, np.zeros(DAYS + 1)
    for season in seasons:
        length = season.length or SHORTEST_SEASON / DAYS
        so_far += season.effort[fishery] * np.clip((ends - min(season.start, 1 - length)) / length, 0, 1)
    return np.diff(so_far) + STRAYS / DAYS


def beside_an_edge(seasons: Sequence[Season]) -> Mask:
    """The days that could lie in either of two seasons, since a study gives their edges only to a day or two."""
    near = np.zeros(DAYS, bool)
    for season, following in zip(seasons, [*seasons[1:], seasons[0]], strict=True):
        if len(seasons) > 1 and min(season.length, following.length) * DAYS > 3 * ROUGHLY:
            near[(round(following.start * DAYS) + np.arange(-ROUGHLY, ROUGHLY)) % DAYS] = True
    return near


def find_departures(catches: Catches, *, ends_early: bool = True) -> Departures:
    """`ends_early` says whether the last year is in question."""
    if catches.fish.sum() < FEWEST_FISH:
        return Departures()
    tests: dict[str, Test] = {
        "season": _seasons,
        "early": _after_release,
        **({"late": _at_the_end} if ends_early else {}),
    }
    chances = catches.exposure * catches.effort[catches.fishery]
    alone = {name: effect for name, test in tests.items() if (effect := test(catches, chances))}
    if not alone:
        return Departures()
    clearest = max(alone, key=lambda name: alone[name].support)
    found = {clearest: alone[clearest]}
    for _ in range(ROUNDS):
        for name in sorted(tests, key=lambda name: name == clearest):
            if others := [effect.factor for other, effect in found.items() if other != name]:
                found.pop(name, None)
                if effect := tests[name](catches, chances * np.prod(others, axis=0)):
                    found[name] = effect
        if len(found) == 1:
            break
    return Departures(**found)


def _seasons(catches: Catches, chances: Floats) -> Seasons | None:
    observed, expected = catches.observed, catches.total(chances)
    pooled = observed.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True)
    p_value = _by_month(*pooled)
    if len(observed) > 1:
        p_value = 2 * min(p_value, _by_month(observed, expected))
    many = observed.sum(axis=1) >= FEWEST_FISH
    gaps = np.vstack([pooled[0] - pooled[1], (observed - expected)[many]]).cumsum(axis=1)
    shift = float((np.abs(gaps).max(axis=1) / np.append(observed.sum(), observed.sum(axis=1)[many])).max())
    if p_value >= FALSE_ALARMS or shift < LEAST_SHIFT:
        return None
    shared = _fitted_seasons(catches, chances, np.zeros(len(observed), bool), p_value, shift)
    if len(observed) == 1 or not many.any():
        return shared
    return max(shared, _fitted_seasons(catches, chances, many, p_value, shift), key=lambda it: it.support)


def _by_month(observed: Floats, expected: Floats) -> float:
    starts = np.round(np.arange(12) * DAYS / 12).astype(int)
    observed, expected = (np.add.reduceat(it, starts, axis=1) for it in (observed, expected))
    df = np.maximum((expected >= 1).sum(axis=1) - 1, 0).sum()
    return chi_square_tail(observed[expected > 0], expected[expected > 0], max(df, 1))


def _fitted_seasons(catches: Catches, chances: Floats, apart: Mask, p_value: float, shift: float) -> Seasons:
    """Effort that is constant within each season. The fisheries that are not `apart` take that of all together."""
    exposure, observed = chances / catches.effort[catches.fishery], catches.observed
    daily, count = np.full(observed.shape, 1 / DAYS), catches.fish.sum()
    penalty = np.log(count) / 2 * (1 + max(apart.sum(), 1))  # for an edge, and each fishery's effort beyond it
    for _ in range(ROUNDS):
        per_effort = catches.total(exposure * daily[catches.fishery]) / daily
        own = [np.where(apart[:, None], it, it.sum(axis=0)) for it in (observed, per_effort)]
        telling = apart if apart.any() else np.arange(len(apart)) == 0
        edges = _best_edges(own[0][telling], own[1][telling], penalty)
        caught, exposed = (np.add.reduceat(it, edges[:-1], axis=1) for it in own)
        usual = caught.sum(axis=1, keepdims=True) / exposed.sum(axis=1, keepdims=True)
        effort = np.where(exposed > 0, caught / np.where(exposed > 0, exposed, 1), usual) * np.diff(edges)
        effort /= effort.sum(axis=1, keepdims=True)
        daily = np.repeat(effort / np.diff(edges), np.diff(edges), axis=1) + STRAYS / DAYS
    factor = (daily / catches.effort)[catches.fishery]
    gain = catches.log_likelihood(chances * factor) - catches.log_likelihood(chances)
    return Seasons(
        factor, p_value, gain - penalty * (len(edges) - 2), edges, effort if apart.any() else effort[:1], shift
    )


def _best_edges(observed: Floats, exposure: Floats, penalty: float) -> Ints:
    """Optimal partitioning of Poisson counts, by dynamic programming."""
    caught, exposed = (np.pad(it.cumsum(axis=1), ((0, 0), (1, 0))) for it in (observed, exposure))
    start, end = np.triu_indices(DAYS + 1, SHORTEST_SEASON)
    count, size = caught[:, end] - caught[:, start], exposed[:, end] - exposed[:, start]
    gain = np.full((DAYS + 1, DAYS + 1), -np.inf)
    gain[start, end] = special.xlogy(count, np.maximum(count, 0) / np.maximum(size, 1e-12) + 1e-300).sum(axis=0)
    best, earlier, partitions = gain[0], list[Ints](), []
    for seasons in range(1, MOST_SEASONS + 1):
        edges = [DAYS]
        for starts in reversed(earlier):
            edges.append(int(starts[edges[-1]]))
        partitions.append((best[DAYS] - penalty * seasons, [0, *reversed(edges)]))
        longer = best[:, None] + gain
        earlier.append(longer.argmax(axis=0))
        best = longer.max(axis=0)
    return np.array(max(partitions)[1])


def _after_release(catches: Catches, chances: Floats) -> Stretch | None:
    at_liberty = np.arange(DAYS) + 0.5 - catches.tagged[:, None]
    return _clearest(catches, chances, {days: at_liberty < days for days in MIXING_DAYS}, RATIOS)


def _at_the_end(catches: Catches, chances: Floats) -> Stretch | None:
    """Without earlier years, an early end cannot be told from the end of a season."""
    last = catches.in_last_year
    if not last.any() or catches.fish[~last].sum() < FEWEST_FISH:
        return None
    days = {*range(15, DAYS - 15, 30), int(catches.day[last].max()) + 1} - {DAYS}
    stretches = {day: last[:, None] & (np.arange(DAYS) >= day) for day in sorted(days)}
    return _clearest(catches, chances, stretches, RATIOS[RATIOS < 1])


def _clearest(catches: Catches, chances: Floats, stretches: dict[int, Mask], ratios: Floats) -> Stretch | None:
    """A fish is caught inside a stretch with odds that its `ratio` multiplies."""
    fish, whole, found = catches.fish, chances.sum(axis=1), []
    for limit, inside in stretches.items():
        share, caught = (chances * inside).sum(axis=1) / whole, inside[np.arange(len(fish)), catches.day]
        open_ = (share > 1e-9) & (share < 1 - 1e-9)
        observed, expected = fish[open_] @ caught[open_], fish[open_] @ share[open_]
        gains = observed * np.log(ratios) - fish[open_] @ np.log1p(np.outer(share[open_], ratios - 1))
        found.append(
            (gains.max(), limit, float(ratios[gains.argmax()]), fish @ caught, fish @ share, abs(observed - expected))
        )
    gain, limit, ratio, observed, expected, gap = max(found)
    # Neighbouring stretches are much the same test, and count as about half as many.
    p_value = float(special.chdtrc(1, 2 * max(gain, 0))) * len(stretches) / 2
    if p_value >= FALSE_ALARMS or gap < LEAST_SHIFT * fish[stretches[limit].any(axis=1)].sum():
        return None
    factor = np.where(stretches[limit], ratio, 1.0)
    return Stretch(factor, p_value, gain - np.log(fish.sum()), limit, ratio, float(observed), float(expected))


def as_timing(
    seasons: Seasons, calendar: Calendar, fisheries: Sequence[str], days_of_returns: Sequence[Ints]
) -> list[dict[str, Any]]:
    """As a study file has it. A season keeps a little effort if any of a fishery's returns came in it."""
    edges = snapped(seasons.edges / DAYS, calendar.edges, 1 / DAYS)  # a period may begin part of the way through a day
    lengths, efforts = np.diff(np.round(edges, 3)), {}
    shared = len(seasons.effort) == 1
    for name, effort, days in zip(
        fisheries, seasons.effort, [np.concatenate(days_of_returns)] if shared else days_of_returns, strict=False
    ):
        fished = np.histogram(days, seasons.edges)[0] > 0
        rounded = np.maximum(np.round(effort, 3), STRAYS * fished)
        rounded[rounded.argmax()] += 1 - rounded.sum()
        efforts[name] = [round(share, 3) or 0 for share in rounded.tolist()]
    timing = []
    for season, length in enumerate(lengths.tolist()):
        each = {name: shares[season] for name, shares in efforts.items()}
        effort = each[fisheries[0]] if shared else {name: share for name, share in each.items() if share} or 0
        timing.append({"length": round(length, 3), "effort": effort})
    return timing
