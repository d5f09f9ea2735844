from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import tagback
from tagback import InputError

CAGES, DOUBLES, SEASONS = (
    pd.read_csv(files("tagback.examples") / "tag-seeding" / f"{name}.csv")
    for name in ("cages", "double_tags", "seasons")
)
ONE_TAGGER_A_CAGE = CAGES[CAGES.seeded > 1]
SMALL = pd.DataFrame({"year": 2001, "cage": [1, 2, 3], "seeded": 10, "returned": [2, 5, 8]})
NO_LOSS = pd.DataFrame({"only_a": [0], "only_b": 0, "both": 15})


def bluefin(cages=CAGES, doubles=DOUBLES, seasons=SEASONS, **options):
    return tagback.reporting_from_seeding(cages, double_tags=doubles, seasons=seasons, **options)


def small(cages=SMALL, doubles=NO_LOSS, total=6, **season):
    return bluefin(cages, doubles, pd.DataFrame({"year": [2001], "cages": total, **season})).table.iloc[0]


def test_the_means_and_variances_of_the_papers_method():
    table = bluefin(ONE_TAGGER_A_CAGE, variance="paper").table
    assert table.estimate.tolist() == approx([0.6525, 0.5709, 0.4206, 0.2207, 0.4119], abs=5e-5)
    assert (table.se**2).tolist() == approx([0.00508, 0.00317, 0.00081, 0.00061, 0.00125], abs=1e-5)


def test_shared_error_in_shedding_adds_a_quarter_in_2007():
    full, paper = (bluefin(ONE_TAGGER_A_CAGE, variance=name).table.se.iloc[-1] for name in ("full", "paper"))
    assert (full / paper) ** 2 == approx(1.25, abs=0.03)


def test_several_taggers_in_a_cage_count_as_one_cage():
    cages = bluefin().details["cages"].query("year == 2007").set_index("cage")
    assert len(cages) == 29 and cages.estimate["6"] == approx(1.0877 * 4 / 11, abs=5e-5)


def test_taggers_can_be_left_out_or_kept():
    assert bluefin(without_taggers=[10]).table.estimate[3] == approx(0.3092, abs=5e-5)
    assert bluefin(only_taggers=4).table.estimate[3] == approx(1.0273 * 19 / 40, abs=5e-5)


def test_cages_without_groups_take_those_of_their_taggers():
    result = bluefin(CAGES.drop(columns="group"))
    assert result.table.estimate[1:4].tolist() == approx([0.5709, 0.4206, 0.2207], abs=5e-5)
    assert "year 2003, tagger 4: No double tags are on record, so the shedding of 2004" in " ".join(result.notes)
    searched = bluefin(CAGES.drop(columns="group"), DOUBLES.drop(columns="group"))
    assert searched.details["groups"].aic_common.sum() < 819.165


def test_rescaling_to_an_assumed_rate():
    table = bluefin(assume=(2003, 1)).table
    assert table.estimate[:4].tolist() == approx(np.array([0.6525, 0.5709, 0.4206, 0.2207]) / 0.6525, abs=2e-4)
    assert table.status.tolist() == ["fixed", "ok", "ok", "ok", "ok"]
    assert (table.se[1:] / table.estimate[1:] > 0.00508**0.5 / 0.6525).all()


def test_wild_tags_give_one_row_for_each_period():
    wild = pd.DataFrame({"year": [2003, 2004, 2005], "released": [4, 8, 12], "returned": [3, 5, 5]})
    assert bluefin(wild=wild).details["wild"].estimate.tolist() == approx([13 / 24])
    table = bluefin(wild=wild.assign(period=["early", "early", "late"])).details["wild"]
    assert table.year.tolist() == [2003, 2005] and table.estimate.tolist() == approx([8 / 12, 5 / 12])


def test_the_weighted_mean_is_a_two_stage_ratio_estimator():
    fish, p = np.array([1000, 2000, 5000]), np.array([0.2, 0.5, 0.8])
    row, mean, f = small(SMALL.assign(fish=fish), fish=10_000), fish @ p / 8000, 0.8
    among = np.sum((fish * (p - mean)) ** 2) / (3 - 1) / (3 * fish.mean() ** 2)
    within = np.sum(fish**2 * p * (1 - p) / 9) / 8000**2
    assert (row.estimate, row.se**2) == approx((mean, (1 - f) * among + f * within))


@pytest.mark.parametrize(
    ("cages", "options", "estimate", "status"),
    [
        (SMALL.assign(returned=0), {}, 0, "at_bound"),
        (SMALL.assign(returned=10), {}, 1, "at_bound"),
        (SMALL.assign(returned=10), {"doubles": NO_LOSS.assign(only_a=15, only_b=15)}, 4 / 3, "above_one"),
        (SMALL[1:2], {}, 0.5, "one_cage"),
        (SMALL[1:2], {"total": 1}, 0.5, "ok"),
        (SMALL.assign(seeded=1, returned=[0, 1, 1]), {"total": 3}, 2 / 3, "ok"),
    ],
)
def test_edges(cages, options, estimate, status):
    row = small(cages, **options)
    assert (row.estimate, row.status) == (approx(estimate), status)
    assert row.se > 0.01 and 0 <= row.lower < row.upper <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cages": CAGES.drop(columns="group"), "doubles": DOUBLES[DOUBLES.tagger != 7]}, "tagger 7 has no double"),
        ({"cages": CAGES.assign(group="V")}, "no returns for the group 'V'"),
        ({"doubles": DOUBLES.assign(both=0)}, "infinite"),
        ({"doubles": DOUBLES.drop(columns="group")}, "needs the column 'group'"),
        ({"cages": pd.concat([CAGES, CAGES[:1]])}, "an earlier row"),
        ({"seasons": SEASONS[1:]}, "no row for 2003"),
        ({"seasons": SEASONS.assign(cages=30)}, "has 34 that year"),
        ({"seasons": SEASONS.assign(fish=9)}, "no effect"),
        ({"without_taggers": [11]}, "no tagger '11'"),
        ({"only_taggers": [4], "without_taggers": [4]}, "Nothing can be estimated"),
        ({"assume": (1999, 1)}, "1999"),
        ({"assume": (2003, 90)}, "at most 1"),
        ({"seed": -1}, "seed"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        bluefin(**options)
