"""Work that nobody asked for is rationed by count, and long work says that it is going on."""

import pandas as pd
import pytest
from support.studies import TROUT, checks, row, simulated_tables, yearly

import tagback
from tagback.inference import budget
from tagback.report import progress

SPARSE = simulated_tables({"F": 0.2, "M": 0.1, "reporting": 0.5}, 1, **yearly(10, 30))
RIVALS = {"yearly": {}, "trend": {"M": "linear(year)"}, "blocks": {"M": "blocks(year, 1, 5)"}}


@pytest.fixture
def spent(monkeypatch):
    """The budgets of a fit, under an allowance that a small study can use up."""
    budgets, spend = set(), budget.ComputeBudget.spend
    monkeypatch.setattr(budget, "ALWAYS_ALLOWED", 0.2)
    monkeypatch.setattr(budget.ComputeBudget, "spend", lambda self, amount: budgets.add(self) or spend(self, amount))
    return budgets


def test_each_model_keeps_to_its_allowance_and_the_verdict_says_what_it_left(spent):
    result = tagback.fit(tagback.Study(model={"reporting": 0.5}, models=RIVALS, **SPARSE))
    assert len(spent) == len(RIVALS)
    assert all(0 < own.optional <= max(0.2, own.required / 2) for own in spent)
    assert result.estimates.query(f"model == '{result.best}' and parameter == 'M'").interval.iloc[0] == "profile"
    assert "warning" in set(result.findings.query("check == 'doubtful_interval'").severity)
    assert "was not worked out" in " ".join(result.findings.message)


@pytest.mark.parametrize("name", RIVALS)
def test_a_models_intervals_are_the_same_with_rivals_as_alone(spent, name):
    def intervals(models):
        estimates = tagback.fit(tagback.Study(model={"reporting": 0.5}, models=models, **SPARSE)).estimates
        return estimates[estimates.model == name][["lower", "upper", "interval"]].reset_index(drop=True)

    alone = intervals({name: RIVALS[name]})
    assert {"wald", "profile"} <= set(alone.interval)
    pd.testing.assert_frame_equal(intervals(RIVALS), alone, check_exact=True)


def test_profiles_that_are_asked_for_are_not_rationed(spent):
    result = tagback.fit(tagback.Study(model={"reporting": 0.5}, **SPARSE), intervals="profile")
    assert set(result.estimates.interval.dropna()) == {"profile"}
    assert "doubtful_interval" not in checks(result)
    assert row(result, "M").upper > 0


def test_progress_is_shown_only_on_request(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    study = tagback.Study(matrix=TROUT, model={"F": "constant", "reporting": 0.3})
    tagback.fit(study)
    assert not capsys.readouterr().err
    tagback.fit(study, intervals="profile", bootstrap=20, progress=True)
    lines = capsys.readouterr().err
    assert all(words in lines for words in ("Fitting model", "Profiling model: values 1 to", "Bootstrap: 0 of 20"))
