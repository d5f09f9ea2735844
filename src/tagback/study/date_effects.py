"""Tests of the dates of recapture for what a model lacks: a fishing season, slow mixing, or a last year cut short.

The likelihood is that of each fish's day of recapture, given its year, so the tests hold whatever F is from year to
year. Each of the three effects multiplies the chance of some days. The clearest is taken first, and each of the others
is judged after allowing for it: a rush of returns just after spring tagging is not also a spring fishery.

Throughout, `chances` has a row for each fish and a column for each day. Only the proportions within a row matter.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tagback.arrays import Floats, Ints, Mask
from tagback.study.calendar import Calendar, snapped
from tagback.study.change_points import poisson_change_points
from tagback.study.chi_square import chi_square_p_value
from tagback.study.timing import Season

DAYS = 365  # in a year
SIGNIFICANCE_LEVEL = 0.005  # for each of the three tests
FEWEST_FISH = 20  # for a test, or for a fishery to have seasons of its own
SMALLEST_SHIFT = 0.03  # an effect is passed over if it moves less than this share of the returns to other days
BACKFITTING_ROUNDS = 4  # in each of which every effect is tested again, given the others

STRAYS = 0.001  # the share of the returns that may come in a closed season
SHORTEST_SEASON = 5  # days
MOST_FITTED_SEASONS = 12
SEASON_FITTING_ROUNDS = 4  # the effort and the exposure to it depend on each other, and are found by turns
EDGE_ERROR = 3  # the days by which the edge of a season may be out, as a study gives it

MIXING_DAYS = (7, 14, 30, 45, 60, 90, 120, 150, 180, 240, 300, 365)  # the mixing periods that are tried
LAST_DAYS = range(15, DAYS - 15, 30)  # the ends of the last year that are tried: about the middle of each month
RATE_RATIOS = np.exp(np.linspace(-6, 4, 101))  # the grid on which a window's likelihood is maximised


@dataclass(frozen=True)
class Catches:
    """The day on which each recaptured fish was caught, and what the model expects of each day of that year."""

    exposure: Floats  # by fish and day: in proportion to the chance of being caught, for one unit of effort
    effort: Floats  # by fishery and day, as the model has it
    # For each fish:
    day: Ints
    fish: Floats  # how many its record stands for, usually 1
    fishery: Ints
    tagged: Floats  # the day of its release, which is below 0 for an earlier year
    in_last_year: Mask

    def observed_returns(self) -> Floats:
        """The returns by fishery and day."""
        counts = np.bincount(self.fishery * DAYS + self.day, self.fish, self.effort.size)
        return counts.reshape(-1, DAYS).astype(float)

    def expected_returns(self, chances: Floats) -> Floats:
        """The returns to be expected by fishery and day."""
        by_fish = chances * (self.fish / chances.sum(axis=1))[:, None]
        return np.stack([by_fish[self.fishery == fishery].sum(axis=0) for fishery in range(len(self.effort))])

    def log_likelihood(self, chances: Floats) -> float:
        on_day_caught = chances[np.arange(len(self.day)), self.day]
        return float(self.fish @ np.log(on_day_caught / chances.sum(axis=1)))


@dataclass(frozen=True)
class DateEffect:
    """A significant difference between the dates of recapture and what the model expects."""

    factor: Floats  # by which it multiplies the chances
    p_value: float
    penalised_gain: float  # the gain in log-likelihood, less the penalty of BIC


@dataclass(frozen=True)
class Seasons(DateEffect):
    """The fishing seasons that fit the dates best."""

    edges: Ints  # in days, from 0 to the year's end
    effort: Floats  # each season's share, with a row for each fishery or one for them all
    shift: float  # the most by which the share of the returns up to some day differs from the model's


@dataclass(frozen=True)
class Stretch(DateEffect):
    """A window of days with another rate of capture: the first days at liberty, or the end of the last year."""

    limit: int  # the days at liberty that it lasts, or the day of the last year on which it begins
    ratio: float  # of the rate in the window to the model's
    observed: float  # returns in the window
    expected: float


@dataclass(frozen=True)
class Departures:
    """The effects that the dates show; None for each that they do not."""

    season: Seasons | None = None
    early: Stretch | None = None  # slow mixing
    late: Stretch | None = None  # a last year cut short


def daily_effort(seasons: Sequence[Season], fishery: str) -> Floats:
    """A fishery's share of its effort on each day, which is never 0. A pulse is spread over the days that follow it."""
    midnights = np.arange(DAYS + 1) / DAYS
    cumulative = np.zeros(DAYS + 1)
    for season in seasons:
        length = season.length or SHORTEST_SEASON / DAYS
        start = min(season.start, 1 - length)
        cumulative += season.effort[fishery] * np.clip((midnights - start) / length, 0, 1)
    return np.diff(cumulative) + STRAYS / DAYS


def beside_an_edge(seasons: Sequence[Season]) -> Mask:
    """Which days could lie in either of two seasons, since a study gives their edges only to a day or two."""
    near_edge = np.zeros(DAYS, bool)
    if len(seasons) == 1:
        return near_edge
    for season, following in zip(seasons, [*seasons[1:], seasons[0]], strict=True):
        if min(season.length, following.length) * DAYS > 3 * EDGE_ERROR:  # a shorter season would have few days left
            edge = round(following.start * DAYS)
            near_edge[np.arange(edge - EDGE_ERROR, edge + EDGE_ERROR) % DAYS] = True
    return near_edge


def find_departures(catches: Catches, *, ends_early: bool = True) -> Departures:
    """The effects that are significant, each given the others. `ends_early` says whether to test the last year."""
    if catches.fish.sum() < FEWEST_FISH:
        return Departures()
    tests: dict[str, Callable[[Catches, Floats], Any]] = {"season": _test_seasons, "early": _test_mixing}
    if ends_early:
        tests["late"] = _test_last_year
    chances = catches.exposure * catches.effort[catches.fishery]

    significant_alone = {}
    for name, test in tests.items():
        if effect := test(catches, chances):
            significant_alone[name] = effect
    if not significant_alone:
        return Departures()

    clearest = max(significant_alone, key=lambda name: significant_alone[name].penalised_gain)
    effects = {clearest: significant_alone[clearest]}
    clearest_last = sorted(tests, key=lambda name: name == clearest)
    for _ in range(BACKFITTING_ROUNDS):
        for name in clearest_last:
            if other_factors := [effect.factor for other, effect in effects.items() if other != name]:
                effects.pop(name, None)
                if effect := tests[name](catches, chances * np.prod(other_factors, axis=0)):
                    effects[name] = effect
        if len(effects) == 1:
            break
    return Departures(**effects)


def _test_seasons(catches: Catches, chances: Floats) -> Seasons | None:
    """The seasons that fit best, if the returns by month do not fit the model's timing."""
    observed = catches.observed_returns()
    expected = catches.expected_returns(chances)
    several_fisheries = len(observed) > 1
    p_value = _monthly_p_value(observed.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True))
    if several_fisheries:  # Bonferroni's correction, for testing them both together and apart
        p_value = 2 * min(p_value, _monthly_p_value(observed, expected))
    has_enough_fish = observed.sum(axis=1) >= FEWEST_FISH
    shift = _kolmogorov_distance(observed, expected, has_enough_fish)
    if p_value >= SIGNIFICANCE_LEVEL or shift < SMALLEST_SHIFT:
        return None
    fits = [_fit_seasons(catches, chances, np.zeros(len(observed), bool), p_value, shift)]
    if several_fisheries and has_enough_fish.any():
        fits.append(_fit_seasons(catches, chances, has_enough_fish, p_value, shift))
    return max(fits, key=lambda seasons: seasons.penalised_gain)


def _monthly_p_value(observed: Floats, expected: Floats) -> float:
    """The p-value of a chi-square test of the daily returns, added up by month, given each row's total."""
    month_starts = np.round(np.arange(12) * DAYS / 12).astype(int)
    observed = np.add.reduceat(observed, month_starts, axis=1)
    expected = np.add.reduceat(expected, month_starts, axis=1)
    months_with_returns = (expected >= 1).sum(axis=1)
    df = np.maximum(months_with_returns - 1, 0).sum()
    return chi_square_p_value(observed[expected > 0], expected[expected > 0], max(df, 1))


def _kolmogorov_distance(observed: Floats, expected: Floats, separate: Mask) -> float:
    """The widest gap between the cumulative shares of returns, of all fisheries together or of any `separate` one."""
    differences = np.vstack([observed.sum(axis=0) - expected.sum(axis=0), (observed - expected)[separate]])
    totals = np.append(observed.sum(), observed.sum(axis=1)[separate])
    return float((np.abs(differences.cumsum(axis=1)).max(axis=1) / totals).max())


def _fit_seasons(catches: Catches, chances: Floats, separate: Mask, p_value: float, shift: float) -> Seasons:
    """The best-fitting effort that is constant within each season.

    The `separate` fisheries have an effort of their own, and the rest take that of all together. The edges are shared.
    """

    def own_or_pooled(by_fishery: Floats) -> Floats:
        return np.where(separate[:, None], by_fishery, by_fishery.sum(axis=0))

    # The rows that place the edges. If no fishery is separate then all rows are the same, and the first will do.
    deciding = separate if separate.any() else np.arange(len(separate)) == 0
    parameters_per_season = 1 + deciding.sum()  # an edge, and each effort beyond it
    penalty = np.log(catches.fish.sum()) / 2 * parameters_per_season

    chances_per_effort = chances / catches.effort[catches.fishery]
    observed = own_or_pooled(catches.observed_returns())
    effort_by_day = np.full(observed.shape, 1 / DAYS)
    for _ in range(SEASON_FITTING_ROUNDS):
        expected = catches.expected_returns(chances_per_effort * effort_by_day[catches.fishery])
        exposure = own_or_pooled(expected / effort_by_day)
        edges = poisson_change_points(
            observed[deciding], exposure[deciding], penalty, SHORTEST_SEASON, MOST_FITTED_SEASONS
        )
        effort = _effort_by_season(observed, exposure, edges)
        lengths = np.diff(edges)
        effort_by_day = np.repeat(effort / lengths, lengths, axis=1) + STRAYS / DAYS

    factor = (effort_by_day / catches.effort)[catches.fishery]
    gain = catches.log_likelihood(chances * factor) - catches.log_likelihood(chances)
    inner_edges = len(edges) - 2
    effort = effort if separate.any() else effort[:1]
    return Seasons(factor, p_value, gain - penalty * inner_edges, edges, effort, shift)


def _effort_by_season(observed: Floats, exposure: Floats, edges: Ints) -> Floats:
    """Each season's share of each row's effort. A season in which no fish was exposed gets the year's mean rate."""
    observed = np.add.reduceat(observed, edges[:-1], axis=1)
    exposure = np.add.reduceat(exposure, edges[:-1], axis=1)
    mean_rate = observed.sum(axis=1, keepdims=True) / exposure.sum(axis=1, keepdims=True)
    rate = np.where(exposure > 0, observed / np.where(exposure > 0, exposure, 1), mean_rate)
    effort = rate * np.diff(edges)
    return np.asarray(effort / effort.sum(axis=1, keepdims=True))


def _test_mixing(catches: Catches, chances: Floats) -> Stretch | None:
    """The first days at liberty, if fish are caught at another rate in them than the model gives."""
    days_at_liberty = np.arange(DAYS) + 0.5 - catches.tagged[:, None]
    windows = {days: days_at_liberty < days for days in MIXING_DAYS}
    return _test_windows(catches, chances, windows, RATE_RATIOS)


def _test_last_year(catches: Catches, chances: Floats) -> Stretch | None:
    """The end of the last year, if it has too few returns.

    This needs returns from earlier years, without which an early end cannot be told from the end of a season.
    """
    in_last_year = catches.in_last_year
    if not in_last_year.any() or catches.fish[~in_last_year].sum() < FEWEST_FISH:
        return None
    after_last_return = int(catches.day[in_last_year].max()) + 1
    starts = sorted({*LAST_DAYS, after_last_return} - {DAYS})
    windows = {start: in_last_year[:, None] & (np.arange(DAYS) >= start) for start in starts}
    return _test_windows(catches, chances, windows, RATE_RATIOS[RATE_RATIOS < 1])


class _WindowFit(NamedTuple):
    """The best rate ratio for one window. These compare by their first field, the gain in log-likelihood."""

    gain: float
    limit: int
    ratio: float
    observed: float
    expected: float
    shifted: float  # the fish by which the observed and the expected differ


def _test_windows(catches: Catches, chances: Floats, windows: dict[int, Mask], ratios: Floats) -> Stretch | None:
    """The window that fits best, if a likelihood-ratio test finds it significant. Each is a mask by fish and day."""
    fish = catches.fish
    totals = chances.sum(axis=1)
    fits = []
    for limit, inside in windows.items():
        chance_inside = (chances * inside).sum(axis=1) / totals
        caught_inside = inside[np.arange(len(fish)), catches.day]
        fits.append(_fit_window(limit, fish, chance_inside, caught_inside, ratios))
    best = max(fits)
    # Bonferroni's correction. Neighbouring windows are much the same test, and count as about half as many.
    p_value = float(special.chdtrc(1, 2 * max(best.gain, 0))) * len(windows) / 2
    fish_concerned = fish[windows[best.limit].any(axis=1)].sum()
    if p_value >= SIGNIFICANCE_LEVEL or best.shifted < SMALLEST_SHIFT * fish_concerned:
        return None
    factor = np.where(windows[best.limit], best.ratio, 1.0)
    penalty = np.log(fish.sum())  # BIC's, for two parameters: the limit and the ratio
    return Stretch(factor, p_value, best.gain - penalty, best.limit, best.ratio, best.observed, best.expected)


def _fit_window(limit: int, fish: Floats, chance_inside: Floats, caught_inside: Mask, ratios: Floats) -> _WindowFit:
    """The best of the `ratios`, which multiplies the odds that a fish is caught inside the window."""
    uncertain = (chance_inside > 1e-9) & (chance_inside < 1 - 1e-9)  # the other fish say nothing of the ratio
    weight, chance = fish[uncertain], chance_inside[uncertain]
    caught = weight @ caught_inside[uncertain]
    gains = caught * np.log(ratios) - weight @ np.log1p(np.outer(chance, ratios - 1))
    return _WindowFit(
        gain=gains.max(),
        limit=limit,
        ratio=float(ratios[gains.argmax()]),
        observed=float(fish @ caught_inside),
        expected=float(fish @ chance_inside),
        shifted=float(abs(caught - weight @ chance)),
    )


def as_timing(
    seasons: Seasons, calendar: Calendar, fisheries: Sequence[str], days_of_returns: Sequence[Ints]
) -> list[dict[str, Any]]:
    """Fitted seasons as the setting `timing` of a study file. `days_of_returns` has an array for each fishery."""
    edges = snapped(seasons.edges / DAYS, calendar.edges, 1 / DAYS)  # a period may begin part of the way through a day
    lengths = [round(length, 3) for length in np.diff(np.round(edges, 3)).tolist()]
    if len(seasons.effort) == 1:
        shares = _rounded_effort(seasons.effort[0], seasons.edges, np.concatenate(days_of_returns))
        return [{"length": length, "effort": share} for length, share in zip(lengths, shares, strict=True)]
    shares_of = {
        fishery: _rounded_effort(effort, seasons.edges, days)
        for fishery, effort, days in zip(fisheries, seasons.effort, days_of_returns, strict=False)
    }
    timing = []
    for season, length in enumerate(lengths):
        fishing = {fishery: shares[season] for fishery, shares in shares_of.items() if shares[season]}
        timing.append({"length": length, "effort": fishing or 0})
    return timing


def _rounded_effort(effort: Floats, edges: Ints, days_of_returns: Ints) -> list[float]:
    """The seasons' shares to three decimals, adding up to 1. A season keeps a little if any return came in it."""
    has_returns = np.histogram(days_of_returns, edges)[0] > 0
    rounded = np.maximum(np.round(effort, 3), STRAYS * has_returns)
    rounded[rounded.argmax()] += 1 - rounded.sum()
    return [round(share, 3) or 0 for share in rounded.tolist()]  # written as 0, not 0.0
