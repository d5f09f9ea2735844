"""Fish followed one by one through their lives. It shares no code, and no formula, with the model."""

import random
from collections import Counter


def follow_tagged_fish(
    count, seed, *, tags, years, tag_survival, retention, shedding, M, F, periods, coverage, reporting
):
    """Returns by (year since release, fishery, fate, observed).

    F(year since release) gives a rate for each (fishery, fate). A period is (length, {fishery: share of effort}).
    """
    chance, returns = random.Random(seed), Counter()
    for _ in range(count):
        if chance.random() >= tag_survival:
            continue
        kept = sum(chance.random() < retention for _ in range(tags))
        last_tag_falls = max((chance.expovariate(shedding) for _ in range(kept)), default=-1)
        if capture := _first_capture(chance, years, min(last_tag_falls, chance.expovariate(M)), F, periods):
            observed = chance.random() < coverage[capture[1]]
            if observed or chance.random() < reporting[capture[1]]:
                returns[(*capture, observed)] += 1
    return returns


def follow_wild_fish(count, seed, *, years, M, F, periods, hooking_mortality):
    """The catch by (year, fishery). A fish that is let go swims on, unless the hook kills it."""
    chance, catch = random.Random(seed), Counter()
    for _ in range(count):
        for year, fishery, fate in _captures(chance, years, chance.expovariate(M), F, periods):
            if fate == "kept":
                catch[year, fishery] += 1
            if fate == "kept" or chance.random() < hooking_mortality:
                break
    return catch


def _first_capture(*arguments):
    return next(_captures(*arguments), None)


def _captures(chance, years, lifetime, F, periods):
    """Every time that a gear meets the fish before its lifetime ends, in order."""
    clock = 0.0
    for year in range(years):
        for length, effort in periods:
            meetings = []
            for (fishery, fate), rate in F(year).items():
                progress, intensity = 0.0, rate * effort.get(fishery, 0)
                while intensity and (progress := progress + chance.expovariate(intensity)) < 1:
                    meetings.append((progress, fishery, fate))
            for progress, fishery, fate in sorted(meetings):
                if clock + progress * length > lifetime:
                    return
                yield year, fishery, fate
            clock += length
