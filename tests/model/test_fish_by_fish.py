import numpy as np
import pytest
from scipy import stats
from support.oracle import follow_tagged_fish, follow_wild_fish
from support.studies import NOTHING, build, by, table

FISH = 150_000
F, F_NEW, F_RELEASE = {"net": 0.35, "line": 0.15}, {"net": 0.1, "line": 0.4}, {"net": 0.05, "line": 0.25}
PERIODS = [(0.2, {"line": 0.1}), (0, {"net": 0.5}), (0.3, {"net": 0.5, "line": 0.2}), (0.5, {"line": 0.7})]
COVERAGE, REPORTING = {"net": 0, "line": 0.3}, {"net": 0.7, "line": 0.4}
SETTINGS = {
    "mixing": 2,
    "timing": [{"length": length, "effort": effort} for length, effort in PERIODS],
    "F": by("fishery", F),
    "F_new": by("fishery", F_NEW),
    "F_catch_release": by("fishery", F_RELEASE),
    "hooking_mortality": 0.3,
    "M": 0.25,
    "coverage": by("fishery", COVERAGE),
    "reporting": by("fishery", REPORTING),
    "tag_survival": 0.9,
    "retention": 0.8,
    "shedding": 0.3,
    "abundance": FISH,
}


def rates(kept):
    return {(name, "kept"): kept[name] for name in F} | {(name, "released"): F_RELEASE[name] for name in F}


def expectations(tags, kind, **changes):
    model = build(
        SETTINGS | changes,
        releases=table("year age tags released", (0, 1, tags, FISH)),
        returns=table("release_year year fishery fate observed returned", (0, 3, "line", "released", True, 0)),
        catch=table("year age fishery cv catch", *((year, year + 1, name, 0.1, 1) for year in range(4) for name in F)),
    )
    cells = model.cells.assign(mean=model.mean_and_spread(NOTHING)[0])
    return cells[cells.data == kind]


def p_value(counts, means):
    counts, means = np.array([*counts, FISH - sum(counts)]), np.array([*means, FISH - sum(means)])
    assert not counts[means == 0].any()
    return stats.chisquare(counts[means > 0], means[means > 0]).pvalue


@pytest.mark.parametrize("tags", [1, 2])
def test_returns_agree_with_shedding_timing_mixing_and_release_together(tags):
    known = {name: SETTINGS[name] for name in ("tag_survival", "retention", "shedding", "M")}
    seen = follow_tagged_fish(
        FISH, tags, tags=tags, years=4, F=lambda year: rates(F_NEW if year < 2 else F), periods=PERIODS,
        coverage=COVERAGE, reporting=REPORTING, **known,
    )  # fmt: skip
    cells = expectations(tags, "returns")
    counts = [seen[it.year, it.fishery, it.fate, it.part == "observed"] for it in cells.itertuples()]
    assert sum(counts) == seen.total()
    assert p_value(counts, cells["mean"]) > 0.001
    assert p_value(counts, expectations(tags, "returns", timing="continuous")["mean"]) < 1e-9


def test_catch_agrees_with_timing_and_hooking_mortality():
    seen = follow_wild_fish(FISH, 3, years=4, M=0.25, F=lambda _: rates(F), periods=PERIODS, hooking_mortality=0.3)
    cells = expectations(1, "catch")
    counts = [seen[it.year, it.fishery] for it in cells.itertuples()]
    assert p_value(counts, cells["mean"]) > 0.001
    assert p_value(counts, expectations(1, "catch", hooking_mortality=0)["mean"]) < 1e-9
