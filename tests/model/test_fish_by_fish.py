import numpy as np
import pytest
from scipy import stats
from support.oracle import follow_tagged_fish, follow_wild_fish
from support.studies import NOTHING, build, by, table

FISH = 150_000
F, F_NEW, F_RELEASE = {"net": 0.35, "line": 0.15}, {"net": 0.1, "line": 0.4}, {"net": 0.05, "line": 0.25}
SEASONS = [(0.2, {"line": 0.1}), (0, {"net": 0.5}), (0.3, {"net": 0.5, "line": 0.2}), (0.5, {"line": 0.7})]
COVERAGE, REPORTING = {"net": 0, "line": 0.3}, {"net": 0.7, "line": 0.4}
SETTINGS = {
    "mixing": 2,
    "timing": [{"length": length, "effort": effort} for length, effort in SEASONS],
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


def expectations(kind, *, tags=1, dates=(), periods=None, **changes):
    """For one release in year 0. With periods, the returns are by period and the catch by year."""
    spread = " ".join(f"1@{time}" for time in dates) or None
    returns = table("release_year year fishery fate observed returned", (0, 3, "line", "released", True, 0))
    model = build(
        SETTINGS | changes,
        periods=periods,
        releases=table("year age tags released release_spread", (0, 1, tags, FISH, spread)),
        returns=returns.assign(period=len(periods)) if periods else returns,
        catch=table("year age fishery cv catch", *((year, year + 1, name, 0.1, 1) for year in range(4) for name in F)),
    )
    cells = model.cells.assign(mean=model.mean_and_dispersion(NOTHING)[0])
    return cells[cells.data == kind]


def counted(seen, cells):
    counts = [
        seen[it.year, getattr(it, "period", 1), it.fishery, it.fate, it.part == "observed"] for it in cells.itertuples()
    ]
    assert sum(counts) == seen.total()
    return counts


def p_value(counts, means):
    counts, means = np.array([*counts, FISH - sum(counts)]), np.array([*means, FISH - sum(means)])
    assert not counts[means == 0].any()
    return stats.chisquare(counts[means > 0], means[means > 0]).pvalue


KNOWN = {name: SETTINGS[name] for name in ("tag_survival", "retention", "shedding", "M")}
KNOWN |= {"years": 4, "seasons": SEASONS, "coverage": COVERAGE, "reporting": REPORTING}
DATES = [day / 100 for day in range(3, 93, 3)]
PERIODS, BY_PERIOD = [0.1, 0.3, 0.6], {1: 2.0, 2: 0.5, 3: 1.0}
SEASONAL_F = {
    "fixed": [{"fishery": name, "period": it, "value": F[name] * BY_PERIOD[it]} for name in F for it in BY_PERIOD]
}


def seasonal(period):
    return {name: rate * BY_PERIOD[period] for name, rate in F.items()}


@pytest.mark.parametrize(("tags", "dates"), [(1, [0]), (2, [0]), (2, DATES)])
def test_returns_agree_with_shedding_timing_mixing_and_release_together(tags, dates):
    seen = follow_tagged_fish(
        FISH, tags, tags=tags, F=lambda _, elapsed: rates(F_NEW if elapsed < 2 else F),
        released=lambda chance: chance.choice(dates), **KNOWN,
    )  # fmt: skip
    cells = expectations("returns", tags=tags, dates=dates)
    counts = counted(seen, cells)
    assert p_value(counts, cells["mean"]) > 0.001
    assert p_value(counts, expectations("returns", tags=tags, dates=dates, timing="continuous")["mean"]) < 1e-9


def test_returns_agree_by_period_with_releases_pooled_over_the_year():
    seen = follow_tagged_fish(
        FISH, 4, tags=2, F=lambda period, elapsed: rates(F_NEW if elapsed < 2 else seasonal(period)),
        periods=PERIODS, released=lambda chance: chance.choice(DATES), **KNOWN,
    )  # fmt: skip
    given = {"tags": 2, "dates": DATES, "periods": PERIODS, "F": SEASONAL_F}
    cells = expectations("returns", mixing={"periods": 2}, **given)
    counts = counted(seen, cells)
    assert p_value(counts, cells["mean"]) > 0.001
    assert p_value(counts, expectations("returns", mixing={"periods": 1}, **given)["mean"]) < 1e-9


@pytest.mark.parametrize("periods", [None, PERIODS])
def test_catch_agrees_with_timing_and_hooking_mortality(periods):
    seen = follow_wild_fish(
        FISH, 3, years=4, M=0.25, F=lambda period, _: rates(seasonal(period) if periods else F), seasons=SEASONS,
        periods=periods or [1], hooking_mortality=0.3,
    )  # fmt: skip
    given = {"periods": periods, "F": SEASONAL_F} if periods else {}
    cells = expectations("catch", **given)
    counts = [sum(seen[it.year, period, it.fishery] for period in BY_PERIOD) for it in cells.itertuples()]
    assert p_value(counts, cells["mean"]) > 0.001
    assert p_value(counts, expectations("catch", hooking_mortality=0, **given)["mean"]) < 1e-9
