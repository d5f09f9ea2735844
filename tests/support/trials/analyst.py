"""The study that an analyst would write: one who knows the truth, or one who has overlooked something."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from support.trials.programme import OLDEST, any_damage, any_season


@dataclass
class Choices:
    """How the records are counted. None of these changes the truth."""

    periods: int | None = None
    min_days: int | None = None
    max_days: int | None = None
    drops_last_year: bool = False


def choose(programme, rng):
    it = programme
    choices = Choices(periods=[None, None, None, 4, 4, 12][rng.integers(5 if it.growth else 6)])
    if it.selectivity and len(it.by_area) > 1:  # by period, such a study takes minutes
        choices.periods = None
    if rng.random() < 0.12 and it.tag_survival == 1:
        choices.min_days = int(rng.choice([7, 30, 90]))
    # Without periods, max_days gives each fish its own years, which suits only rates that never change.
    steady = (
        not (it.seasons or it.by_year or it.young or it.stops_early or it.mixing) and it.years > it.release_years + 1
    )
    if rng.random() < 0.2 and (choices.periods or steady):
        choices.max_days = int(rng.choice([500, 730]))
    own_years = choices.max_days and not choices.periods
    choices.drops_last_year = it.years > it.release_years and not (it.stops_early or own_years) and rng.random() < 0.15
    return choices


def study_of(believed, choices):
    """The sections of a study file, without the tables."""
    it = believed
    records = {
        "year_starts": it.first_month,
        **{key: vars(choices)[key] for key in ("periods", "min_days", "max_days")},
    }
    data, model = {}, {"reporting": it.reporting}
    terms = ["fishery"] * (len(it.F) > 1) + ["year"] * bool(it.by_year)
    if it.stops_early:
        records["last_date"] = str(np.datetime64(int(it.end) - 1, "D"))
    if choices.drops_last_year:
        records["last_year"] = it.label(it.years - 2)
    if it.other_species:
        records["keep"] = {"species": "walleye"}
    if len(it.by_area) > 1:
        records["area_column"], model["movement"] = "site", "constant"
        terms.append("area")
    if it.size_limit or it.selectivity:
        records["classes"], data["growth"] = {"length": 25}, dict(zip(("linf", "k"), it.growth, strict=True))
        terms.append(f"blocks(length, 0, {it.size_limit[0]:g})" if it.size_limit else "logistic(length)")
    if it.young:
        terms.append("blocks(age, 1, 2)")
    if it.has_catch:
        records["plus_age"], model["catch_error"] = OLDEST, "gamma"
    model["F"] = " + ".join(terms) or "constant"
    if it.release_years == 1 or it.years < 3:
        model["M"] = it.M
    if it.seasons:
        months = zip(*(it.seasons[name] for name in it.F), strict=True)
        runs = [(len(list(run)), effort) for effort, run in groupby(months)]
        model["timing"] = [{"length": n / 12, "effort": _effort(it, [n * share for share in each])} for n, each in runs]
    if it.catch_release:
        model |= {"F_catch_release": model["F"], "hooking_mortality": it.hooking, "tag_removal": it.tag_removal}
    if it.mixing:
        model |= {"mixing": {"days": it.mixing[0]}, "F_new": " + ".join(terms) or "constant"}
        if it.catch_release:
            model["F_catch_release"] = " + ".join([*terms, "new"])
    if it.high_rewards:
        records["by"], model["reporting"] = ["reward"], {"formula": "constant", "fixed": [{"reward": 100, "value": 1}]}
    for name, usual in (("retention", 1), ("shedding", 0), ("tag_survival", 1)):
        if vars(it)[name] != usual:
            model[name] = vars(it)[name]
    if it.damage:
        model["allow_for_set_aside"] = True
    return {"records": {key: it for key, it in records.items() if it is not None}, "data": data, "model": model}


def _effort(programme, shares):
    return dict(zip(programme.F, shares, strict=True)) if len(shares) > 1 else shares[0]


# Each departure makes something true of a programme, and gives it together with what the analyst believes instead.


def season(it, rng):
    true = replace(it, seasons={name: any_season(rng) for name in it.F})
    return true, replace(it, seasons={})


def slow_mixing(it, rng):
    true = replace(it, mixing=(int(rng.choice([30, 60, 100, 180])), float(rng.choice([0.3, 0.5, 2, 3]))))
    return true, replace(it, mixing=None)


def tags_left_on(it, rng):
    true = replace(it, catch_release=rng.uniform(0.5, 2), tag_removal=float(rng.choice([0, 0.3])))
    return true, replace(true, tag_removal=1)


def records_stop(it, rng):
    true = replace(it, years=max(it.years, it.release_years + 1), stops_early=int(rng.integers(60, 300)))
    true.by_year = rng.uniform(0.7, 1.4, true.years).tolist() if it.by_year else None
    return true, replace(true, stops_early=0)


def damaged_records(it, rng):
    return replace(it, damage=any_damage(rng, it, 0.08, 0.3)), replace(it, damage={})


def tag_loss(it, rng):
    true = replace(
        it, double_tags=rng.uniform(0.2, 0.6), shedding=rng.uniform(0.08, 0.3), retention=rng.uniform(0.85, 1)
    )
    return true, replace(true, shedding=0, retention=1)


def changing_effort(it, rng):
    years = max(it.years, 2)
    return replace(it, years=years, by_year=rng.uniform(0.5, 1.6, years).tolist()), replace(
        it, years=years, by_year=None
    )


def size_limit(it, rng):
    true = replace(it, growth=(800.0, rng.uniform(0.12, 0.35)), size_limit=(450.0, rng.uniform(0.05, 0.4)))
    true = replace(true, selectivity=None, young=None, has_catch=False)
    return true, replace(true, size_limit=None)


def rewards(it, rng):
    true = replace(it, high_rewards=rng.uniform(0.2, 0.5), reporting=round(rng.uniform(0.3, 0.7), 2))
    return true, replace(true, high_rewards=0)


DEPARTURES = [
    *(season, slow_mixing, tags_left_on, records_stop, damaged_records),
    *(tag_loss, changing_effort, size_limit, rewards),
]
