"""Work that nobody asked for is rationed by count, and long work says that it is going on."""

import pytest
from support.studies import TROUT, checks, row, simulated_tables, yearly

import tagback
from tagback.inference import work
from tagback.report import progress

SPARSE = simulated_tables({"F": 0.2, "M": 0.1, "reporting": 0.5}, 1, **yearly(10, 30))


@pytest.fixture
def spent(monkeypatch):
    """The counts of a fit's work, under an allowance that a small study can use up."""
    counts, spend = set(), work.Work.spend
    monkeypatch.setattr(work, "ALWAYS_ALLOWED", 0.2)
    monkeypatch.setattr(work.Work, "spend", lambda self, amount: counts.add(self) or spend(self, amount))
    return counts


def test_all_the_models_share_one_allowance_and_the_verdict_says_what_it_left(spent):
    models = {"yearly": {}, "trend": {"M": "linear(year)"}, "blocks": {"M": "blocks(year, 1, 5)"}}
    result = tagback.fit(tagback.Study(model={"reporting": 0.5}, models=models, **SPARSE))
    (count,) = spent
    assert 0 < count.unasked <= max(0.2, count.asked / 2)
    assert result.estimates.query(f"model == '{result.best}' and parameter == 'M'").interval.iloc[0] == "profile"
    assert "warning" in set(result.findings.query("check == 'doubtful_interval'").severity)
    assert "was not worked out" in " ".join(result.findings.message)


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
