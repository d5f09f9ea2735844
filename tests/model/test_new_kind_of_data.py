"""The recipe in docs/architecture.md, followed for two small kinds of data. Nothing outside this file knows of them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special
from support.random_studies import with_everything
from support.studies import expected_tables, row, simulated_tables, table, yearly

import tagback
from tagback.autodiff.functions import log
from tagback.model.likelihood import kinds_of_data
from tagback.model.likelihood.component import Binomial
from tagback.model.likelihood.kinds_of_data import KINDS_OF_DATA, KindOfData
from tagback.model.likelihood.side_experiments import NormalEstimates
from tagback.model.parameters.design_rows import DesignRows, rows_of_table
from tagback.study.quantities import PARAMETERS, Quantity
from tagback.study.schemas import SCHEMAS, YEAR
from tagback.tables import Column, Schema


def cage_trials(table, equations):
    """Of the fish held in a cage after tagging, the survivors are binomial."""
    frame, survival = table.frame, equations.parameters["tag_survival"].at_rows_of("cages")
    yield Binomial(frame[["year"]].assign(data="cages"), frame.alive.to_numpy(), frame.held.to_numpy(), survival)


def measured_by_cages(table, data):
    return {"tag_survival": rows_of_table(table.frame[["year"]], data, "cages")}


def boat_counts(table, equations):
    """The logarithm of the boats counted is normal around that of F times the boats for each unit of F."""
    frame, parameters = table.frame, equations.parameters
    (per_F,) = parameters.at("boats_per_F", DesignRows(rows_of_table(frame[["year"]], parameters.data, "boats")))
    mean = log(per_F * parameters["F"].at_rows_of("boats"))
    yield NormalEstimates(
        frame[["year"]].assign(data="boats"), np.log(frame.boats.to_numpy()), np.diag(frame.cv**2), mean
    )


def measured_by_boats(table, data):
    return {"F": rows_of_table(table.frame[["year"]], data, "boats")}


@pytest.fixture
def study_with(monkeypatch, tmp_path):
    """Registers both kinds, and writes study files."""
    monkeypatch.setitem(SCHEMAS, "cages", Schema("cages", (YEAR, Column("held", "count"), Column("alive", "count"))))
    monkeypatch.setitem(KINDS_OF_DATA, "cages", KindOfData(cage_trials, measured_by_cages))

    monkeypatch.setitem(SCHEMAS, "boats", Schema("boats", (YEAR, Column("boats", "count"), Column("cv", "positive"))))
    per_F = Quantity("boats for each unit of F", 0, np.inf, "log", 100, table="boats")
    monkeypatch.setitem(PARAMETERS, "boats_per_F", per_F)
    monkeypatch.setitem(KINDS_OF_DATA, "boats", KindOfData(boat_counts, measured_by_boats))

    def write(model, **tables):
        for name, frame in tables.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        names = "".join(f'{name} = "{name}.csv"\n' for name in tables)
        (tmp_path / "study.toml").write_text(f"format = 1\n[data]\n{names}[model]\n{model}\n")
        return tmp_path / "study.toml"

    return write


TAGS = expected_tables({"F": 0.3, "M": 0.2, "reporting": 0.5, "tag_survival": 0.8}, **yearly(4))
CAGES = table("year held alive", (1, 60, 51), (2, 40, 29))
WITH_SURVIVAL = 'F = "constant"\nreporting = 0.5\ntag_survival = "constant"'


def test_a_table_that_measures_a_parameter_of_the_equations(study_with, tmp_path):
    """The tags alone give only the product of tag_survival and F, so the cages give its binomial estimate and SE."""
    assert "not_identifiable" in set(tagback.check(study_with(WITH_SURVIVAL, **TAGS)).values.status)
    study = study_with(WITH_SURVIVAL, **TAGS, cages=CAGES)
    assert "not_identifiable" not in set(tagback.check(study).values.status)

    result = tagback.fit(study, bootstrap=200)
    survival = row(result, "tag_survival")
    assert (survival.estimate, survival.se) == approx((0.8, np.sqrt(0.8 * 0.2 / 100)), rel=1e-5)
    assert row(result, "F").estimate == approx(0.3, rel=1e-5)
    cages = result.goodness.set_index("data").loc["cages"]
    assert (cages.pearson, cages.df) == approx((3**2 / (60 * 0.16) + 3**2 / (40 * 0.16), 1), rel=1e-4)
    assert result.fitted.query("data == 'cages'").expected.tolist() == approx([48, 32], rel=1e-5)
    assert 0 < result.models.bootstrap_p_value.item() <= 1

    profile = tagback.profile(study, "tag_survival", values=[0.7])
    assert profile.cages.item() == approx(special.xlogy([80, 20], [0.8 / 0.7, 0.2 / 0.3]).sum(), rel=1e-3)
    assert profile.returns.item() == approx(0, abs=1e-5)

    result.save(tmp_path / "out")
    assert "cages" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "cages" in tagback.load_result(tmp_path / "out").inputs
    other = tagback.fit(study_with(WITH_SURVIVAL, **TAGS, cages=CAGES.assign(alive=[50, 30])))
    with pytest.raises(tagback.InputError, match="different data"):
        tagback.compare(result, other)


def test_a_table_with_a_parameter_of_its_own(study_with):
    boats = table("year boats cv", (1, 50, 0.2), (2, 72, 0.2), (3, 60, 0.2))
    model = 'F = "constant"\nreporting = 0.5\ntag_survival = 0.8'
    result = tagback.fit(study_with(model, **TAGS, boats=boats))
    per_F, F = row(result, "boats_per_F"), row(result, "F")
    assert per_F.estimate == approx(60 / 0.3, rel=1e-5)  # the geometric mean of the counts, over F
    assert per_F.se / per_F.estimate == approx(np.hypot(0.2 / np.sqrt(3), F.se / F.estimate), rel=1e-4)
    with pytest.raises(tagback.InputError, match="boats_per_F: would have no effect, because the study has no boats"):
        tagback.fit(study_with(f"{model}\nboats_per_F = 3", **TAGS))


@pytest.mark.parametrize("seed", [1, 2])
def test_nothing_assumes_that_the_tag_returns_come_first(seed, monkeypatch):
    truth, fitted, tables = with_everything(seed)
    study = tagback.Study(model=fitted, **simulated_tables(truth, seed, **tables))
    first = tagback.fit(study)
    monkeypatch.setattr(kinds_of_data, "KINDS_OF_DATA", dict(reversed(KINDS_OF_DATA.items())))
    last = tagback.fit(study)
    assert first.fitted.data.iloc[0] == "returns" != last.fitted.data.iloc[0]
    pd.testing.assert_frame_equal(last.estimates, first.estimates, rtol=1e-5)
    pd.testing.assert_frame_equal(last.models, first.models, rtol=1e-5)
    assert sorted(last.findings.message) == sorted(first.findings.message)
