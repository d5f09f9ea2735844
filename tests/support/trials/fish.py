"""Fish that live in continuous time. Events are proposed at a steady rate, and thinned to the true ones."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from support.trials.programme import OLDEST, YEAR


def tag(programme, count, rng):
    it = programme
    year = rng.integers(it.release_years, size=count)
    day = it.day_of(year) + it.tagging[0] + rng.integers(it.tagging[1], size=count)
    fish = pd.DataFrame({"day": day + rng.uniform(0.3, 0.7, count), "year": year})
    fish["area"] = rng.integers(len(it.by_area), size=count)
    fish["age"] = rng.choice([1, 2, 3], count, p=[0.45, 0.35, 0.2])
    fish["length"] = rng.uniform(300, 600, count)
    fish["high_reward"] = rng.random(count) < it.high_rewards
    fish["double"] = rng.random(count) < it.double_tags
    for name, has_it in (("a", True), ("b", fish.double)):
        stays = rng.exponential(YEAR / max(it.shedding, 1e-9), count) * (rng.random(count) < it.retention)
        fish[f"loses_{name}"] = fish.day + stays * has_it
    return fish


def live(programme, fish, rng):
    """Every catch that is reported, with the fish's row and the tags that it still had."""
    it, areas, fisheries = programme, len(programme.by_area), list(programme.F)
    released, year_tagged, age_tagged, length_tagged = (
        fish[name].to_numpy() for name in ("day", "year", "age", "length")
    )
    peaks = [max(it.seasons.get(name, [1 / 12])) * YEAR / 28 for name in fisheries]
    hardest = max(it.by_area.values()) * max(it.by_year or [1]) * max(it.mixing[1] if it.mixing else 1, 1)
    ceiling = it.M + it.movement * (areas - 1) + np.dot(list(it.F.values()), peaks) * hardest * (1 + it.catch_release)

    alive = np.flatnonzero(rng.random(len(fish)) < it.tag_survival)
    now, area, reports = released.copy(), fish.area.to_numpy().copy(), []
    while len(alive):
        now[alive] += rng.exponential(YEAR / ceiling, len(alive))
        alive = alive[now[alive] < it.end]
        day, at_liberty = now[alive], now[alive] - released[alive]
        year, length = it.year_and_month(day)[0], length_tagged[alive]
        if it.growth:
            length = it.growth[0] - (it.growth[0] - length) * np.exp(-it.growth[1] * at_liberty / YEAR)
        exposed = it.vulnerability(year, area[alive], age_tagged[alive] + year - year_tagged[alive], length)
        if it.mixing:
            exposed = exposed * np.where(at_liberty < it.mixing[0], it.mixing[1], 1)
        fishing = [it.F[name] * it.intensity(name, day) * exposed * (1 + it.catch_release) for name in fisheries]
        rates = np.cumsum([np.full(len(day), it.M), np.full(len(day), it.movement * (areas - 1)), *fishing], axis=0)
        event = (rng.uniform(0, ceiling, len(day)) > rates).sum(axis=0)  # death, a move, each fishery, or nothing

        movers = alive[event == 1]
        area[movers] = (area[movers] + rng.integers(1, max(areas, 2), len(movers))) % areas
        caught = (event > 1) & (event < len(rates))
        let_go = caught & (rng.random(len(day)) < it.catch_release / (1 + it.catch_release))
        has_a, has_b = (fish[f"loses_{name}"].to_numpy()[alive] > day for name in "ab")
        told = rng.random(len(day)) < np.where(fish.high_reward.to_numpy()[alive], 1, it.reporting)
        seen = caught & told & (has_a | has_b)
        found = {"fish": alive, "day": day, "area": area[alive], "fishery": event - 2, "let_go": let_go}
        reports.append(pd.DataFrame({**found, "has_a": has_a, "has_b": has_b})[seen])
        goes_on = let_go & (rng.random(len(day)) >= it.hooking) & (rng.random(len(day)) >= it.tag_removal)
        alive = alive[(event != 0) & (~caught | goes_on)]
    return pd.concat(reports).sort_values("day", ignore_index=True)


def through_a_year(programme, year, age, length, numbers, *, until=12, moving=True):
    """Of untagged fish by area: those left after so many months, and each fishery's harvest in each area."""
    it, areas = programme, len(numbers)
    exposed = it.vulnerability(year, np.arange(areas), age, length)
    state = np.concatenate([numbers, np.zeros(len(it.F) * areas)])
    for month in range(until):
        start, end = it.day_of(year, month), it.day_of(year, month + 1)
        F = np.array([rate * it.intensity(name, np.array([start]))[0] * exposed for name, rate in it.F.items()])
        Z = it.M + F.sum(axis=0) * (1 + it.catch_release * it.hooking)

        def change(time, state, F=F, Z=Z):
            n = state[:areas]
            return np.concatenate([-Z * n + moving * it.movement * (n.sum() - areas * n), (F * n).ravel()])

        state = solve_ivp(change, (0, (end - start) / YEAR), state, rtol=1e-7, first_step=0.07).y[:, -1]
    return state[:areas], state[areas:].reshape(-1, areas)


def stock(programme, last_months, rng):
    """The numbers at the start of each year, and the catch; each by year, age and area, with a plus group."""
    it, areas = programme, len(programme.by_area)
    numbers = rng.uniform(0.5, 1.5, (it.years + 1, OLDEST + 1, areas)) * 1e6 * 0.6 ** np.arange(OLDEST + 1)[:, None]
    catch = np.zeros((it.years, OLDEST + 1, len(it.F), areas))
    for year in range(it.years):
        numbers[year + 1, 2:] = 0
        for age in range(1, OLDEST + 1):
            months = last_months if year == it.years - 1 else 12
            left, catch[year, age] = through_a_year(it, year, age, 0, numbers[year, age], until=months)
            numbers[year + 1, min(age + 1, OLDEST)] += left
    return numbers, catch
