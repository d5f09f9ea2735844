import numpy as np
import pandas as pd
import pytest

from tagback.report.blocks import Block, split
from tagback.report.key import answer, key_estimates
from tagback.report.text import number, shown
from tagback.results.parameters import ParameterDescription


@pytest.mark.parametrize(
    ("value", "text"),
    [(2115558.3, "2,115,558"), (0.012449, "0.01245"), (999.7, "1,000"), (-0.0, "0"), (np.inf, "Inf"), (np.nan, "")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_each_column_has_its_digits():
    frame = pd.DataFrame({"year": [2001], "nll": [12059.157], "p_value": [1e-9], "empty": [np.nan], "ok": [True]})
    assert shown(frame).to_dict("records") == [{"year": "2001", "nll": "12059.16", "p_value": "<0.001", "ok": "yes"}]


def block(form, estimate, status="ok", **index):
    table = pd.DataFrame({"parameter": "F", **index, "estimate": estimate, "se": 0.02, "lower": 0.0, "upper": np.inf})
    return split(table.assign(status=status), {"F": ParameterDescription.from_formula(form)})[0]


def test_a_small_estimate_is_not_rounded_to_zero():
    assert list(block("year", [0.25, 0.31, 0.00002], year=[1, 2, 3]).cells.estimate) == ["0.250", "0.310", "0.000020"]


def test_a_block_of_years_is_not_labelled_as_one_year():
    form = "blocks(year, 1991, 2000)"
    assert list(block(form, 0.2, year=[1991, 2000]).labels.year) == ["1991 to 1999", "2000 on"]
    assert list(block(f"{form} + linear(year)", 0.2, year=[1991, 1992]).labels.year) == ["1991", "1992"]


def test_the_key_estimate_is_of_the_latest_year_that_was_estimated():
    status = [*["ok"] * 5, "fixed", "not_identifiable"]
    keys = key_estimates([block("year", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, np.nan], status, year=range(1, 8))])
    assert (
        answer(keys, "90%") == "Fishing mortality (year 5, the latest estimated) is 0.500 (90% interval 0.000 to Inf)."
    )


def test_a_lone_key_estimate_still_names_its_age():
    (key,) = key_estimates([block("year * age", 0.2, year=range(2001, 2008), age=range(1, 8))])
    assert list(key.places) == ["age 7"]


def test_many_key_values_are_given_by_their_extremes():
    (key,) = key_estimates([block("age", [0.3, 0.1, 0.2, 0.6, 0.5, 0.4, 0.3], age=range(7))])
    assert dict(zip(key.places, key.values.estimate, strict=True)) == {"age 1": 0.1, "age 3": 0.6}
    assert key.subtitle == "lowest and highest of 7"
    assert "ranges from 0.100 (95% interval 0.000 to Inf) for age 1 to 0.600" in answer([key], "95%")


def test_the_answer_leaves_out_fixed_values_and_marks_a_bound():
    keys = key_estimates([block("year", [0.9, 0.0], ["fixed", "at_bound"], year=[1, 2])])
    assert answer(keys, "95%") == "Fishing mortality is 0.000 (at its bound, 95% interval 0.000 to Inf) for year 2."


def test_small_values_have_two_digits_and_no_exponent():
    values = pd.DataFrame(
        {"estimate": [0.3, 0.2, 0.000134, 0.3, 0.3], "se": [0.02, 0.000012, 9.7e-7, 0.02, 0.02], "status": "ok"}
    )
    cells = Block("F", "year", values[[]], values.assign(lower=0.000112, upper=0.000161), "wald").cells
    assert cells.iloc[2, :4].tolist() == ["0.00013", "0.00000097", "0.00011", "0.00016"]
    assert cells.SE.tolist()[:3] == ["0.020", "0.000012", "0.00000097"]
    assert number(9.7e-7) == "0.00000097"


def test_a_block_of_lengths_runs_up_to_the_next():
    labels = block("blocks(length, 400, 450.5)", 0.2, length=[400, 450.5]).labels
    assert list(labels.length) == ["400 to 450.5", "450.5 on"]


@pytest.mark.parametrize(
    ("form", "words"), [("year + dome(length)", "at full selection"), ("lorenzen(length, 500)", "at length 500")]
)
def test_a_value_under_a_curve_says_where_it_holds(form, words):
    under = block(form, 0.2, year=[1])
    assert under.heading == f"F: fishing mortality, {words}"
    assert answer(key_estimates([under]), "95%").startswith(f"Fishing mortality ({words}) is 0.200")


def test_the_shapes_of_a_curve_follow_their_parameter():
    names = ["F", "F_new", "M", "F_length_50", "F_new_sd", "F_yearly", "F_selectivity"]
    table = pd.DataFrame({"parameter": names, "estimate": 1.0, "derived": [False] * 5 + [True] * 2})
    formulas = {"F": "logistic(length)", "F_new": "random(year)", "M": "constant"}
    blocks = split(table, {name: ParameterDescription.from_formula(text) for name, text in formulas.items()})
    assert [(it.name, it.form) for it in blocks if not it.is_only_drawn] == [
        ("F", "logistic(length)"),
        ("F_length_50", "in the formula of F"),
        ("F_new", "random(year)"),
        ("F_new_sd", "in the formula of F_new"),
        ("M", "constant"),
        ("F_yearly", ""),
    ]
