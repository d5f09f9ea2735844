"""Fish that grow, followed one by one and day by day. Nothing here comes from the package."""

import numpy as np
import pandas as pd

DAYS = 73  # steps of five days


def caught_each_year(length_after, F, M, years, *, most=np.inf, crossings=()):
    """The share of a release that is caught in each of its years; F and M are functions of length.

    As the manual has it: a year is cut at the `crossings` of size limits, and then into equal parts in which a fish
    grows by at most `most`. Each part has the rates of its middle.
    """
    edges = np.union1d(np.arange(years + 1), [time for time in crossings if 0 < time < years])
    parts = np.maximum(np.ceil(np.diff(length_after(edges)) / most), 1).astype(int)
    starts = [np.linspace(edges[i], edges[i + 1], count, endpoint=False) for i, count in enumerate(parts)]
    times = np.append(np.concatenate(starts), years)
    length = length_after((times[:-1] + times[1:]) / 2)
    fishing, dying = F(length), M(length)
    Z = (fishing + dying) * np.diff(times)
    caught = np.exp(Z - Z.cumsum()) * fishing / (fishing + dying) * -np.expm1(-Z)
    return np.bincount(times[:-1].astype(int), caught)


def follow_growing_fish(lengths, times, last_year, seed, *, linf, k, F, M):
    """F and M are functions of length and year. Gives the year in which each fish was caught, or 0."""
    chance = np.random.default_rng(seed)
    caught, alive = np.zeros(len(lengths), int), np.ones(len(lengths), bool)
    for year in range(int(times.min()), last_year + 1):
        for day in range(DAYS):
            at_liberty = np.maximum(year + (day + 0.5) / DAYS - times, 0)
            length = np.maximum(lengths, linf - (linf - lengths) * np.exp(-k * at_liberty))
            fishing, dying = F(length, year), M(length, year)
            span = np.clip(year + (day + 1) / DAYS - np.maximum(times, year + day / DAYS), 0, None)
            dies = alive & (chance.exponential(size=len(alive)) < (fishing + dying) * span)
            caught[dies & (chance.random(len(alive)) * (fishing + dying) < fishing)] = year
            alive &= ~dies
    return caught


def tables_of(lengths, times, caught):
    fish = pd.DataFrame({"release_year": times.astype(int), "release_length": lengths, "year": caught})
    releases = fish.assign(release_time=np.round(times % 1, 4)).drop(columns="year").value_counts(sort=False)
    releases = releases.reset_index(name="released").rename(
        columns={"release_year": "year", "release_length": "length"}
    )
    return {"releases": releases, "returns": fish[caught > 0].value_counts(sort=False).reset_index(name="returned")}
