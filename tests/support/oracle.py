"""Fish followed one by one through their lives. It shares no code, and no formula, with the model.

A season is (length, {fishery: share of effort}), and `periods` are lengths. F(period, steps since release) gives a rate
for each (fishery, fate). Where there are areas, a fishery is a pair of a name and an area, and `roam` draws a path.
"""

import random
from collections import Counter
from itertools import accumulate, pairwise


def stays(chance, start, stretches):
    return lambda fishery, time, step: True


def roaming(first_area, movement, timing):
    """`movement[area]` has the rate, or the probability, of going to each other area."""

    def roam(chance, start, stretches):
        area, path = first_area, []
        if timing == "continuous":
            clock = start
            while clock < stretches[-1][1]:
                wait, then = min((chance.expovariate(rate), to) for to, rate in movement[area].items())
                path.append((clock := clock + wait, area))
                area = then
            return lambda fishery, time, step: fishery[1] == next(there for until, there in path if time <= until)
        begins = {step: begin for begin, _, _, _, step, _ in reversed(stretches)}
        first, by_step = max(step for step, begin in begins.items() if begin <= start), {}
        for step in range(first, max(begins) + 1):
            if step > first or (timing == "start" and begins[step] == start):
                options = movement[area] | {area: 1 - sum(movement[area].values())}
                (area,) = chance.choices(list(options), list(options.values()))
            by_step[step] = area
        return lambda fishery, time, step: fishery[1] == by_step[step]

    return roam


def follow_tagged_fish(
    count,
    seed,
    *,
    tags,
    tag_survival,
    retention,
    shedding,
    M,
    coverage,
    reporting,
    released=lambda _: 0,
    roam=stays,
    **fishing,
):
    """Returns by (year, period, fishery, fate, observed). `released` draws a fish's time of release in year 0."""
    chance, returns, stretches = random.Random(seed), Counter(), _stretches(**fishing)
    for _ in range(count):
        if chance.random() >= tag_survival:
            continue
        kept, start = sum(chance.random() < retention for _ in range(tags)), released(chance)
        last_tag_falls = max((chance.expovariate(shedding) for _ in range(kept)), default=-1)
        end = start + min(last_tag_falls, chance.expovariate(M))
        if capture := next(_captures(chance, start, end, stretches, roam), None):
            observed = chance.random() < coverage[capture[2]]
            if observed or chance.random() < reporting[capture[2]]:
                returns[(*capture, observed)] += 1
    return returns


def follow_wild_fish(count, seed, *, M, hooking_mortality, roam=stays, **fishing):
    """The catch by (year, period, fishery). A fish that is let go swims on, unless the hook kills it."""
    chance, catch, stretches = random.Random(seed), Counter(), _stretches(**fishing)
    for _ in range(count):
        for year, period, fishery, fate in _captures(chance, 0, chance.expovariate(M), stretches, roam):
            if fate == "kept":
                catch[year, period, fishery] += 1
            if fate == "kept" or chance.random() < hooking_mortality:
                break
    return catch


def _stretches(years, F, seasons, periods=(1,)):
    """In order, the stretches of time over which nothing changes, with each gear's meetings with a fish in each."""
    edges, found = list(pairwise(accumulate(periods, initial=0))), []
    for year in range(years):
        for (opens, closes), (length, effort) in zip(
            pairwise(accumulate((it[0] for it in seasons), initial=0)), seasons, strict=True
        ):
            for period, (first, last) in enumerate(edges, 1):
                begin, end = max(opens, first), min(closes, last)
                if end > begin + 1e-12 or (not length and first <= opens < last):
                    step, part = year * len(periods) + period, (end - begin) / length if length else 1
                    by_elapsed = [
                        {gear: rate * effort.get(gear[0], 0) * part for gear, rate in F(period, elapsed).items()}
                        for elapsed in range(step)
                    ]
                    found.append((year + begin, year + end, year, period, step, by_elapsed))
    return found


def _captures(chance, start, death, stretches, roam):
    """Every time that a gear meets the fish between its release and its death, in order."""
    first_step, is_there = None, roam(chance, start, stretches)
    for begin, end, year, period, step, by_elapsed in stretches:
        if end < start or begin < end == start:
            continue
        if begin > death:
            return
        first_step, meetings = first_step or step, []
        for (fishery, fate), intensity in by_elapsed[step - first_step].items():
            progress = 0.0
            while intensity and (progress := progress + chance.expovariate(intensity)) < 1:
                meetings.append((progress, fishery, fate))
        for progress, fishery, fate in sorted(meetings):
            time = begin + progress * (end - begin)
            if start <= time <= death and is_there(fishery, time, step):
                yield year, period, fishery, fate
