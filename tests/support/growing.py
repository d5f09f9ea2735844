"""Fish that grow, followed one by one and day by day. Nothing here comes from the package."""

import numpy as np
import pandas as pd

DAYS = 73  # steps of five days


def follow_growing_fish(lengths, times, last_year, seed, *, linf, k, F, M):
    """F and M are functions of length and year. Gives the year in which each fish was caught, or 0."""
    chance = np.random.default_rng(seed)
    caught, alive = np.zeros(len(lengths), int), np.ones(len(lengths), bool)
    for year in range(int(times.min()), last_year + 1):
        # The rates hold for a year, at the length that a fish has in the middle of its part of that year.
        middle = (np.maximum(times, year) + year + 1) / 2
        length = np.maximum(lengths, linf - (linf - lengths) * np.exp(-k * (middle - times)))
        fishing, dying = F(length, year), M(length, year)
        for day in range(DAYS):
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
