from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import tagback
from tagback import InputError

BLUEFIN = pd.read_csv(files("tagback.examples") / "tag-seeding" / "double_tags.csv")


def groups(frame, **options):
    return tagback.shedding_from_double_tags(frame, **options).details["groups"]


def counts(only_a, only_b, both):
    return pd.DataFrame([{"only_a": only_a, "only_b": only_b, "both": both}])


def fish(days, tags):
    return pd.DataFrame({"days_at_liberty": days, "tags_present": tags})


def test_table_a2():
    yearly = groups(BLUEFIN.query("3 <= tagger <= 6"), by=["tagger", "year"]).groupby("tagger").aic_separate.sum()
    pooled = groups(BLUEFIN.query("3 <= tagger <= 6"), by="tagger").set_index("tagger").aic_separate
    assert yearly.sort_index().tolist() == approx([140.853, 296.822, 175.307, 144.304], abs=2e-3)
    assert pooled.sort_index().tolist() == approx([138.529, 295.665, 172.484, 142.330], abs=2e-3)


def test_table_a3():
    # Two misprints are put right from the paper's own figures: tagger 1's AIC, and tagger 4's Q_A in 2007.
    paper = pd.DataFrame(
        [
            ("1", "I", 0.9394, 0.9118, 17.871, 0.9254, 2 * 17.972 + 2),
            ("2", "I", 1.0000, 0.8333, 2.703, 0.9091, 8.793),
            ("3", "I", 0.8667, 0.9286, 9.631, 0.8966, 21.601),
            ("3", "III", 0.6444, 0.7436, 55.364, 0.6905, 114.126),
            ("4", "II", 0.8198, 0.8585, 98.348, 0.8387, 199.413),
            ("4", "III", 26 / 35, 0.7027, 45.255, 0.7222, 92.711),
            ("5", "IV", 0.5385, 0.5833, 58.823, 0.5600, 119.919),
            ("5", "III", 0.8333, 0.6818, 22.934, 0.7500, 49.514),
            ("6", "III", 0.6000, 0.8571, 10.081, 0.7059, 24.090),
            ("6", "IV", 0.4545, 0.4412, 56.873, 0.4478, 115.773),
            ("7", "II", 0.8000, 0.8000, 5.205, 0.8000, 12.411),
            ("10", "III", 0.7857, 0.6875, 18.225, 0.7333, 38.954),
        ],
        columns=["tagger", "group", "q_a", "q_b", "nll_separate", "q", "aic_common"],
    ).set_index(["tagger", "group"])
    ours = groups(BLUEFIN, by=["tagger", "group"]).set_index(["tagger", "group"]).loc[paper.index]
    for name in paper:
        assert ours[name].tolist() == approx(paper[name].tolist(), abs=5e-5 if name.startswith("q") else 1e-3)


def test_table_a4():
    ours = groups(BLUEFIN).set_index("group").loc[["I", "II", "III", "IV"]]
    assert ours.both.tolist() == [49, 95, 87, 36]
    assert ours.q_a.tolist() == approx([0.925, 0.819, 0.713, 0.500], abs=5e-4)
    assert ours.q.tolist() == approx([0.9159, 0.8370, 0.7160, 0.5070], abs=5e-5)
    assert ours.aic_separate.tolist() == approx([66.428, 211.230, 313.820, 236.830], abs=1e-3)
    assert ours.aic_common.tolist() == approx([64.540, 209.908, 311.835, 234.887], abs=1e-3)
    assert ours.w.tolist() == approx([1.0071, 1.0273, 1.0877, 1.3210], abs=5e-5)
    # The paper's 1,000 replicates leave its variances with an error of 5 to 8%.
    assert ours.w_variance.tolist() == approx([0.000030, 0.000092, 0.000490, 0.009502], rel=0.15)


def test_the_search_beats_the_papers_pooling_in_any_order_of_rows():
    for frame in (BLUEFIN, BLUEFIN[::-1]):
        assert groups(frame, search=True).aic_common.sum() < 819.165


def test_the_bootstrap_follows_its_seed():
    first, again, other = (groups(counts(5, 4, 49), seed=seed).w_variance[0] for seed in (1, 1, 2))
    assert first == again != other


def test_unequal_tags_get_their_own_retentions_in_w():
    assert groups(counts(450, 50, 450)).w[0] == approx(1 / (1 - 0.1 * 0.5))


def test_taggers_are_kept_apart_and_years_pooled_by_default():
    table = tagback.shedding_from_double_tags(BLUEFIN.drop(columns="group")).table
    assert "year" not in table and table.set_index("tagger").retention["3"] == approx(84 / (84 + 29))


@pytest.mark.parametrize(("returned", "retention"), [((0, 0, 30), 1), ((4, 0, 0), 0)])
def test_a_retention_on_its_bound_has_a_usable_se(returned, retention):
    row = tagback.shedding_from_double_tags(counts(*returned)).table.iloc[0]
    assert (row.retention, row.status) == (retention, "at_bound") and row.retention_se > 0


@pytest.mark.parametrize(
    ("loss", "expected", "nll"),
    [
        ("immediate", {"retention": 0.86344, "retention_se": 0.02430}, 71.13538),
        ("continuous", {"shedding": 0.16938, "shedding_se": 0.03328}, 62.34178),
        (
            "both",
            {"retention": 0.99723, "retention_se": 0.02144, "shedding": 0.16600, "shedding_se": 0.04178},
            62.33296,
        ),
    ],
)
def test_bass(reference, loss, expected, nll):
    result = tagback.shedding_over_time(reference / "bass_double_tags" / "recaptures.csv", loss=loss)
    assert result.table.iloc[0][list(expected)].to_dict() == approx(expected, abs=1e-5)
    assert result.details["models"].set_index("loss").nll[loss] == approx(nll, abs=1e-5)


def test_two_times_at_liberty_are_fitted_exactly():
    # Of 100 fish each, 80 keep both tags at day 0 and 50 after a year, so Q is 8/9 and then 2/3.
    row = tagback.shedding_over_time(
        fish(np.repeat([0, 365], 100), np.repeat([2, 1, 2, 1], [80, 20, 50, 50]))
    ).table.iloc[0]
    early, late = ((1 - p) / (100 * p * (1 + p) ** 2) for p in (0.8, 0.5))  # variances of log Q
    assert (row.retention, row.shedding) == approx((8 / 9, np.log(4 / 3)), rel=1e-5)
    assert (row.shedding_se, row.correlation) == approx(
        (np.sqrt(early + late), np.sqrt(early / (early + late))), rel=1e-4
    )


def test_no_loss_at_all_has_usable_ses():
    row = tagback.shedding_over_time(fish(range(0, 900, 30), 2)).table.iloc[0]
    assert (row.retention, row.shedding, row.correlation, row.status) == (1, 0, 0, "at_bound")
    assert row.retention_se > 0 and row.shedding_se > 0


def test_a_tagger_whose_loss_has_no_limit_is_left_out_with_a_reason():
    result = tagback.shedding_over_time(fish([10, 200, 400, 50], [2, 1, 2, 1]).assign(tagger=list("aaab")))
    assert result.table.tagger.tolist() == ["a"] and "tagger b: No estimate" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (fish([9, 9], [1, 2]), {}, "cannot be told apart"),
        (fish([0, 9], [1, 2]), {"loss": "continuous"}, "on the day of its release"),
        (fish([5, 9], [3, 2]), {}, "1 or 2, not 3"),
        (fish([5, 9], [1, 2]), {"by": "tagger"}, "no grouping column"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(InputError, match=message):
        tagback.shedding_over_time(frame, **options)


def test_dependence_compares_single_tags_with_what_double_tags_predict():
    # Q = 0.8 and λ = 0.5, so 400 of 1,000 single-tagged fish are expected.
    cage = counts(80, 80, 320).assign(double_seeded=1000, single_seeded=1000)
    even, more = (tagback.dependent_shedding_test(cage.assign(single_returned=n)).table.iloc[0] for n in (400, 450))
    assert (even.expected, even.z, even.p_value) == approx((400, 0, 0.5))
    assert more.z == approx(0.05 / np.sqrt((2 * 0.425 * 0.575 - 0.16 / 4) / 1000), rel=1e-3)
    with pytest.raises(InputError, match="some tags came back"):
        tagback.dependent_shedding_test(cage.assign(single_returned=0, only_a=0, only_b=0, both=0))
