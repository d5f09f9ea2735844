"""With an age-length key, a class of length can be one release of several ages."""

import numpy as np
import pandas as pd
import pytest
from support.studies import rows, table

import tagback

KEY = table("length age fish", (20, 1, 9), (20, 2, 1), (30, 1, 3), (30, 2, 7))
F, M, FISH = {1: 0.1, 2: 0.5, 3: 0.5, 4: 0.5}, 0.2, 4000


@pytest.fixture(scope="module")
def records():
    """Each class gives the returns that its ages are expected to, rounded."""
    fish = []
    for year, (length, shares) in ((y, it) for y in (2001, 2002) for it in {25: (0.9, 0.1), 35: (0.3, 0.7)}.items()):
        caught = np.zeros(2004 - year)
        for age, share in enumerate(shares, 1):
            rate = np.array([F[age + t] for t in range(len(caught))])
            Z = rate + M
            caught += FISH * share * np.exp(Z - Z.cumsum()) * rate / Z * -np.expm1(-Z)
        dates = [f"{year + t}-06-01" for t, count in enumerate(caught) for _ in range(round(count))]
        fish += [(f"{year}-01-01", length, it) for it in dates + [None] * (FISH - len(dates))]
    return table("release_date length recapture_date", *fish).rename_axis("tag").reset_index()


def test_returns_stay_whole_and_the_rates_by_age_are_right(records):
    pooled, shared = (tagback.tabulate(records, age_length_key=KEY, pool_ages=it) for it in (True, False))
    assert not (pooled.returns.returned % 1).any() and set(pooled.returns.aged_by) == {"length 20", "length 30"}
    assert pooled.releases.query("year == 2001").released.tolist() == pytest.approx([3600, 400, 1200, 2800])
    assert pooled.returns.returned.sum() == pytest.approx(shared.returns.returned.sum())
    assert "--pool-ages" in " ".join(shared.notes) and "--pool-ages" not in " ".join(pooled.notes)
    model = {"F": "blocks(age, 1, 2)", "M": M, "reporting": 1}
    right, blurred = (rows(tagback.fit(tagback.Study(records=it, model=model)), "F") for it in (pooled, shared))
    np.testing.assert_allclose(right.estimate, [0.1, 0.5], rtol=0.005)
    assert blurred.estimate.iloc[0] > 0.15


def test_a_fish_of_known_age_is_its_own_release_and_a_key_is_needed(records):
    aged = records.assign(age=pd.array([2, *[None] * (len(records) - 1)], "Int64"))
    releases = tagback.tabulate(aged, age_length_key=KEY, pool_ages=True).releases
    assert releases.query("aged_by == 'age 2'")[["age", "released"]].to_numpy().tolist() == [[2, 1]]
    with pytest.raises(tagback.InputError, match="pool_ages: would have no effect"):
        tagback.tabulate(records, pool_ages=True)
