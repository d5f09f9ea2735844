"""The answer of a side experiment, in words."""

import pandas as pd

from tagback.report.blocks import as_labels, in_words
from tagback.report.text import as_sentence, number, probability
from tagback.results.side import SideTables

SIGNIFICANCE = 0.05
SUBJECTS = {
    "estimate": "the reporting rate",
    "retention": "the retention of tags",
    "shedding": "the yearly rate of tag loss",
}
TESTS = {
    "mixing": "the fisheries catch different numbers of tags per fish",
    "dependence": "the two tags of a fish tend to be lost together",
}


def answer(result: SideTables) -> str:
    table = result.table
    if result.name in TESTS and "p_value" in table:
        p = float(table.p_value.iloc[0])
        evidence = "There is evidence" if p < SIGNIFICANCE else "There is no clear evidence"
        stated = probability(p)
        relation = "" if stated.startswith("<") else "= "
        return f"{evidence} that {TESTS[result.name]} (p {relation}{stated})."
    return as_sentence("; ".join(_clause(table, name) for name in estimated(table)))


def estimated(table: pd.DataFrame) -> list[str]:
    """The columns of estimates, of which a test has none."""
    return [name for name in SUBJECTS if len(table) and {name, *ends_of(name)} <= set(table.columns)]


def places_of(table: pd.DataFrame) -> pd.Series:
    """What each row of estimates is for, in words."""
    first = min(list(table.columns).index(name) for name in estimated(table))
    return in_words(as_labels(table.iloc[:, :first], "all"))


def ends_of(name: str) -> list[str]:
    """The columns that hold the two ends of an estimate's interval."""
    return [end if name == "estimate" else f"{name}_{end}" for end in ("lower", "upper")]


def _clause(table: pd.DataFrame, name: str) -> str:
    places = places_of(table)
    values = table[[name, *ends_of(name)]].to_numpy(float)

    def value(row: int, interval: str = "") -> str:
        estimate, lower, upper = (number(cell, 3) for cell in values[row])
        words = f"{estimate} ({interval}{lower} to {upper})"
        return f"{words} for {places.iloc[row]}" if places.iloc[row] else words

    low, high = int(values[:, 0].argmin()), int(values[:, 0].argmax())
    if len(table) == 1:
        return f"{SUBJECTS[name]} is {value(0, '95% interval ')}"
    return f"{SUBJECTS[name]} ranges from {value(low, '95% interval ')} to {value(high)}"
