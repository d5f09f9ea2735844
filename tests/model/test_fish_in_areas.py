"""Fish followed one by one among three areas in a row, under each timing of movement."""

import numpy as np
import pytest
from scipy import stats
from support.oracle import follow_tagged_fish, follow_wild_fish, roaming
from support.studies import build, by, expected, table

FISH = 40_000
TIMINGS = ["continuous", "start", "end"]
MOVEMENT = {"bay": {"shelf": 0.5}, "shelf": {"bay": 0.15, "ocean": 0.4}, "ocean": {"shelf": 0.25}}
F = {("net", "bay"): 0.5, ("line", "bay"): 0.1, ("line", "shelf"): 0.3, ("line", "ocean"): 0.7}
PERIODS, EFFORT = [0.4, 0.6], [(0.25, {"net": 1, "line": 0.1}), (0.75, {"line": 0.9})]
COVERAGE, REPORTING = {"net": 0, "line": 0.3}, {"net": 0.7, "line": 0.5}
LOSSES = {"tag_survival": 0.9, "retention": 0.9, "shedding": 0.2, "M": 0.2}
FISHING = {
    "years": 2,
    "periods": PERIODS,
    "seasons": [(length, {gear: effort.get(gear[0], 0) for gear in F}) for length, effort in EFFORT],
}


def rates(new):
    return {(gear, "kept"): 0.2 if new else F[gear] for gear in F} | {(gear, "released"): 0.15 for gear in F}


def model(timing, time=0):
    return build(
        LOSSES
        | {
            "F": {"fixed": [{"fishery": name, "area": area, "value": rate} for (name, area), rate in F.items()]},
            "movement": {
                "fixed": [{"area": a, "to_area": b, "value": it} for a in MOVEMENT for b, it in MOVEMENT[a].items()]
            },
            "movement_timing": timing,
            "timing": [{"length": length, "effort": effort} for length, effort in EFFORT],
            "mixing": {"periods": 1},
            "F_new": 0.2,
            "F_catch_release": 0.15,
            "hooking_mortality": 0.3,
            "coverage": by("fishery", COVERAGE),
            "reporting": by("fishery", REPORTING),
            "abundance": by("area", {"bay": FISH, "shelf": 0, "ocean": 0}),
        },
        periods=PERIODS,
        areas=list(MOVEMENT),
        fisheries=table("fishery area", *F),
        neighbours=table("area to_area", ("bay", "shelf"), ("ocean", "shelf")),
        releases=table("year age area tags release_time released", (0, 1, "bay", 2, time, FISH)),
        returns=table(
            "release_year year period fishery area fate observed returned",
            (0, 1, 2, "line", "bay", "released", True, 0),
        ),
        catch=table("year age fishery area cv catch", *((it, it + 1, *gear, 0.1, 1) for it in (0, 1) for gear in F)),
    )


def p_value(counts, means):
    counts, means = np.array([*counts, FISH - sum(counts)]), np.array([*means, FISH - sum(means)])
    return 0 if counts[means == 0].any() else stats.chisquare(counts[means > 0], means[means > 0]).pvalue


def rival(timing):
    return TIMINGS[TIMINGS.index(timing) - 1]


@pytest.mark.parametrize(("timing", "time"), [("continuous", 0.1), ("start", 0), ("start", 0.1), ("end", 0.1)])
def test_returns(timing, time):
    seen = follow_tagged_fish(
        FISH, 1, tags=2, F=lambda _, elapsed: rates(elapsed == 0), released=lambda _: time,
        roam=roaming("bay", MOVEMENT, timing), coverage={gear: COVERAGE[gear[0]] for gear in F},
        reporting={gear: REPORTING[gear[0]] for gear in F}, **LOSSES, **FISHING,
    )  # fmt: skip
    cells, others = (
        expected(model(it, time)) for it in (timing, "continuous" if time and timing != "continuous" else rival(timing))
    )
    counts = [
        seen[it.year, it.period, (it.fishery, it.area), it.fate, it.part == "observed"] for it in cells.itertuples()
    ]
    assert sum(counts) == seen.total()
    assert p_value(counts, cells["mean"]) > 0.001 and p_value(counts, others["mean"]) < 1e-9


@pytest.mark.parametrize("timing", TIMINGS)
def test_catch(timing):
    seen = follow_wild_fish(
        FISH,
        2,
        M=0.2,
        hooking_mortality=0.3,
        F=lambda *_: rates(False),
        roam=roaming("bay", MOVEMENT, timing),
        **FISHING,
    )
    cells, others = (expected(model(it), "catch") for it in (timing, rival(timing)))
    counts = [sum(seen[it.year, period, (it.fishery, it.area)] for period in (1, 2)) for it in cells.itertuples()]
    assert p_value(counts, cells["mean"]) > 0.001 and p_value(counts, others["mean"]) < 1e-9
