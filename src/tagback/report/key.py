"""The few estimates that a committee reads first, and the sentence that gives them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tagback.report.blocks import Block, in_words

# In order of interest, each as the subject of a sentence.
SUBJECTS = {
    "abundance": "abundance",
    "F_yearly": "fishing mortality",
    "F": "fishing mortality",
    "M": "natural mortality",
    "exploitation": "the exploitation rate",
    "S": "yearly survival",
    "f": "the tag recovery rate",
    "reporting": "the reporting rate",
    "staying": "the chance of staying in an area",
}
SUPERSEDED_BY = {"F": "F_yearly", "S": "M", "f": "exploitation"}
PER_YEAR = ("F_yearly", "F", "M")
MOST_QUANTITIES, MOST_ROWS, MOST_IN_A_SENTENCE = 4, 6, 2


@dataclass(frozen=True)
class Key:
    """Some or all of a quantity's values."""

    block: Block
    places: pd.Series  # for each of those rows, where it holds, in words
    scope: list[str]  # what they share
    out_of: int  # more than the rows, if these are only the lowest and the highest

    @property
    def values(self) -> pd.DataFrame:
        return self.block.values.loc[self.places.index]

    @property
    def is_whole(self) -> bool:
        return len(self.places) == len(self.block.values)

    @property
    def title(self) -> str:
        name = SUBJECTS[self.block.name].removeprefix("the ").capitalize()
        return name + ", per year" * (self.block.name in PER_YEAR)

    @property
    def subtitle(self) -> str:
        extremes = [f"lowest and highest of {self.out_of:,}"] * (self.out_of > len(self.places))
        return "; ".join([*self.scope, *extremes])


def key_estimates(blocks: list[Block]) -> list[Key]:
    known = {it.name: it for it in blocks if it.values.status.isin(["ok", "at_bound"]).any()}
    names = [name for name in SUBJECTS if name in known and SUPERSEDED_BY.get(name) not in known]
    keys = [_key(known[name]) for name in names[:MOST_QUANTITIES]]
    if any(it.name == "exploitation" and "fishery" in it.index for it in blocks):  # one F may then serve them all
        for key in (it for it in keys if it.block.name == "F" and "fishery" not in it.block.index):
            key.scope.append("of each fishery")
    return keys


def answer(keys: list[Key], level: str) -> str:
    """The two quantities that lead."""
    words = "; ".join(_clause(key, f"{level} interval " * (i == 0)) for i, key in enumerate(keys[:2]))
    return words and f"{words[0].upper()}{words[1:]}."


def _clause(key: Key, interval: str) -> str:
    values = key.values[key.values.status.isin(["ok", "at_bound"])]

    def value(row: Any, interval: str = "") -> str:
        cells, place = key.block.cells.loc[row], key.places[row]
        remarks = ["at its bound"] * (values.status[row] == "at_bound")
        remarks += [f"{interval}{cells.lower} to {cells.upper}"] if cells.lower and cells.upper else []
        return str(cells.estimate) + f" ({', '.join(remarks)})" * bool(remarks) + f" for {place}" * bool(place)

    subject = SUBJECTS[key.block.name] + f" ({'; '.join(key.scope)})" * bool(key.scope)
    low, high = values.estimate.idxmin(), values.estimate.idxmax()
    if len(values) <= MOST_IN_A_SENTENCE and key.out_of == len(key.places):
        return f"{subject} is {' and '.join(value(row, interval * (i == 0)) for i, row in enumerate(values.index))}"
    if low == high:
        return f"{subject} is {value(low, interval)}"
    return f"{subject} ranges from {value(low, interval)} to {value(high)}"


def _key(block: Block) -> Key:
    """All its values, or else the latest year's, or else their extremes."""
    index, scope = _narrowed(block)
    places = in_words(block.labels.loc[index.index, index.columns])
    if len(places) <= MOST_ROWS:
        return Key(block, places, scope, len(places))
    values = block.values.loc[index.index]
    estimates = values.estimate[values.status != "fixed"].dropna()
    return Key(block, places[places.index.isin([estimates.idxmin(), estimates.idxmax()])], scope, len(estimates))


def _narrowed(block: Block) -> tuple[pd.DataFrame, list[str]]:
    """The index of the rows to show, less the columns that the words on their scope account for."""
    index, scope = block.index, [block.condition] * bool(block.condition)
    estimated = block.values.status.isin(["ok", "at_bound"])
    if not block.form and "fishery" in index and estimated[index.fishery.isna()].any():
        index, scope = index[index.fishery.isna()].drop(columns="fishery"), [*scope, "all fisheries"]
    for time in ("year", "cohort"):
        if len(index) > MOST_ROWS and time in index and len(times := index[time][estimated[index.index]].dropna()):
            latest = index[index[time].isin([times.max()])].drop(columns=time)
            return latest, [*scope, f"{time} {block.labels[time][latest.index[0]]}, the latest estimated"]
    return index, scope
