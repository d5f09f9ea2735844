"""The records that an agency would have of the fish, faults and all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from support.trials import fish as lives
from support.trials.programme import OLDEST

CATCH_CV = 0.1


def records(programme, count, rng):
    """The releases and the recaptures."""
    tagged, caught = _of_one_species(programme, count, "T", rng)
    if programme.other_species:
        others = _of_one_species(replace(programme, M=0.05, reporting=1, by_year=None), count // 3, "X", rng)
        tagged = pd.concat([tagged.assign(species="walleye"), others[0].assign(species="pike")], ignore_index=True)
        caught = pd.concat([caught, others[1]], ignore_index=True)
    return tagged, caught.sample(frac=1, random_state=rng)


def _of_one_species(programme, count, prefix, rng):
    it, fish = programme, lives.tag(programme, count, rng)
    reports = lives.live(it, fish, rng)
    numbers = np.char.add(prefix, np.arange(count).astype(str))
    tagged = pd.DataFrame({"tag": numbers, "date": _dates(fish.day)})
    caught = pd.DataFrame({"tag": numbers[reports.fish], "date": _dates(reports.day)})
    if it.double_tags:
        tagged["tag2"] = np.where(fish.double, np.char.add(numbers, "B"), "")
        caught["tag2"] = np.where(reports.has_b, np.char.add(numbers[reports.fish], "B"), "")
        caught["tag"] = caught.tag.where(reports.has_a, "")
    if len(it.by_area) > 1:
        tagged["site"], caught["site"] = (np.array(list(it.by_area))[own.area] for own in (fish, reports))
    if it.growth:
        tagged["length"] = fish.length.round(1)
    if it.young:
        tagged["age"] = fish.age
    if it.high_rewards:
        tagged["reward"] = np.where(fish.high_reward, 100, 5)
    if len(it.F) > 1:
        caught["fishery"] = np.array(list(it.F))[reports.fishery]
    if it.catch_release:
        caught["fate"] = np.where(reports.let_go, "released", "kept")

    confined = {
        None: np.ones(len(reports), bool),
        "release": fish.year.to_numpy()[reports.fish] == it.release_years // 2,
        "year": it.year_and_month(reports.day.to_numpy())[0] == it.years // 2,
        "fishery": reports.fishery.to_numpy() == 0,
    }
    for fault, (share, place) in it.damage.items():
        hit = confined[place] & (rng.random(len(reports)) < share * (2 if place else 1))
        if fault == "misread tag":
            caught.loc[hit, caught.columns.intersection(["tag", "tag2"])] = ""
            caught.loc[hit, "tag"] = [f"{prefix}Z{row}" for row in np.flatnonzero(hit)]
        else:
            caught.loc[hit, fault.removeprefix("no ").replace("area", "site")] = ""
    entered_twice = caught[(rng.random(len(caught)) < 0.01) & bool(it.damage) & (caught.date != "")]
    return tagged, pd.concat([caught, entered_twice], ignore_index=True)


def catch_at_age(programme, catch, rng):
    it, rows = programme, []
    for year, age, fishery, area in np.ndindex(it.years, OLDEST, len(it.F), len(it.by_area)):
        seen = catch[year, age + 1, fishery, area] * rng.gamma(CATCH_CV**-2, CATCH_CV**2)
        rows.append([it.label(year), age + 1, list(it.F)[fishery], list(it.by_area)[area], seen, CATCH_CV])
    table = pd.DataFrame(rows, columns=["year", "age", "fishery", "area", "catch", "cv"])
    alike = [name for name in ("fishery", "area") if table[name].nunique() == 1]
    return table[table.catch > 0].drop(columns=alike)


def _dates(days):
    return np.floor(days.to_numpy()).astype(int).astype("datetime64[D]").astype(str)
