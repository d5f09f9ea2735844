"""The first few trials of each kind. `benchmarks/trials.py` runs enough of them to measure the rates."""

import pytest
from support.trials import analyst, judge
from support.trials.layouts import LAYOUTS


@pytest.mark.parametrize("seed", range(10))
def test_with_many_fish_and_a_true_model_every_main_estimate_is_right(seed):
    trial = judge.inside_the_model(seed, 50_000)
    assert len(trial.estimates) >= 2 and trial.too_far_off().empty


def test_with_few_fish_a_true_model_is_seldom_faulted():
    """At the rates that are allowed, 1% and 3%, more than this would come up less than once in 100."""
    trials = [judge.inside_the_model(seed, 2000) for seed in range(14)]
    assert sum(it.verdict == "problem" for it in trials) <= 1
    assert sum(it.faults.check.isin(judge.NEW_CHECKS).any() for it in trials) <= 2


def test_a_departure_seldom_misleads():
    """Each kind comes twice. At the rate that is allowed, 5%, more than 3 would come up once in 100."""
    trials = [judge.with_a_departure(seed, 2000)[1] for seed in range(2 * len(analyst.DEPARTURES))]
    assert sum(it.is_wrong(it.headline) for it in trials) > 3, "or these trials could not fail"
    assert sum(it.misleads(it.headline) for it in trials) <= 3


@pytest.mark.parametrize("seed", range(8))
def test_every_layout_of_the_records_gives_the_same_estimates_and_verdict(seed):
    plain, *others = (judge.inside_the_model(seed, 1000, layout) for layout in LAYOUTS)
    for trial in others:
        assert trial.estimates.estimate.tolist() == pytest.approx(plain.estimates.estimate.tolist(), rel=1e-6)
        assert trial.faults.check.tolist() == plain.faults.check.tolist()
