"""The few estimates that a committee reads first, and the sentence that gives them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tagback.report.blocks import Block, in_words
from tagback.report.text import as_sentence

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
ESTIMATED = ["ok", "at_bound"]  # the statuses of a value that has an estimate
MOST_QUANTITIES, MOST_ROWS, MOST_IN_A_SENTENCE = 4, 6, 2


@dataclass(frozen=True)
class KeyEstimate:
    """Some or all of a quantity's values."""

    block: Block
    places: pd.Series  # the index of each row that is shown, in words, such as "year 1"
    scope: list[str]  # what all those rows share, such as "all fisheries"
    out_of: int  # how many values they were chosen from; more than are shown if only the extremes are

    @property
    def values(self) -> pd.DataFrame:
        return self.block.values.loc[self.places.index]

    @property
    def is_whole(self) -> bool:
        return len(self.places) == len(self.block.values)

    @property
    def title(self) -> str:
        name = SUBJECTS[self.block.name].removeprefix("the ").capitalize()
        return f"{name}, per year" if self.block.name in PER_YEAR else name

    @property
    def subtitle(self) -> str:
        if self.out_of > len(self.places):
            return "; ".join([*self.scope, f"lowest and highest of {self.out_of:,}"])
        return "; ".join(self.scope)


def key_estimates(blocks: list[Block]) -> list[KeyEstimate]:
    known = {block.name: block for block in blocks if block.values.status.isin(ESTIMATED).any()}
    names = [name for name in SUBJECTS if name in known and SUPERSEDED_BY.get(name) not in known]
    keys = [_key_estimate(known[name]) for name in names[:MOST_QUANTITIES]]
    several_fisheries = any(block.name == "exploitation" and "fishery" in block.index for block in blocks)
    for key in keys:
        if several_fisheries and key.block.name == "F" and "fishery" not in key.block.index:
            key.scope.append("of each fishery")
    return keys


def answer(keys: list[KeyEstimate], level: str) -> str:
    """A sentence that gives the two leading quantities. Only the first limits are labelled, as "95% interval"."""
    clauses = [_clause(key, f"{level} interval " if i == 0 else "") for i, key in enumerate(keys[:2])]
    return as_sentence("; ".join(clauses))


def _clause(key: KeyEstimate, interval: str) -> str:
    values = key.values[key.values.status.isin(ESTIMATED)]
    subject = SUBJECTS[key.block.name]
    if key.scope:
        subject += f" ({'; '.join(key.scope)})"
    if len(values) <= MOST_IN_A_SENTENCE and key.out_of == len(key.places):
        each = [_value(key, row, interval if i == 0 else "") for i, row in enumerate(values.index)]
        return f"{subject} is {' and '.join(each)}"
    low, high = values.estimate.idxmin(), values.estimate.idxmax()
    if low == high:
        return f"{subject} is {_value(key, low, interval)}"
    return f"{subject} ranges from {_value(key, low, interval)} to {_value(key, high)}"


def _value(key: KeyEstimate, row: Any, interval: str = "") -> str:
    """Such as "0.400 (0.293 to 0.516) for year 1"."""
    cells = key.block.cells.loc[row]
    remarks = []
    if key.values.status[row] == "at_bound":
        remarks.append("at its bound")
    if cells.lower and cells.upper:
        remarks.append(f"{interval}{cells.lower} to {cells.upper}")
    words = str(cells.estimate)
    if remarks:
        words += f" ({', '.join(remarks)})"
    if key.places[row]:
        words += f" for {key.places[row]}"
    return words


def _key_estimate(block: Block) -> KeyEstimate:
    """All its values, or else the latest year's, or else their extremes."""
    index, scope = _narrowed(block)
    places = in_words(block.labels.loc[index.index, index.columns])
    if len(places) <= MOST_ROWS:
        return KeyEstimate(block, places, scope, len(places))
    values = block.values.loc[index.index]
    estimates = values.estimate[values.status != "fixed"].dropna()
    return KeyEstimate(
        block, places[places.index.isin([estimates.idxmin(), estimates.idxmax()])], scope, len(estimates)
    )


def _narrowed(block: Block) -> tuple[pd.DataFrame, list[str]]:
    """The index of the rows to show, without the columns that narrowed it; and their scope in words."""
    index = block.index
    scope = [block.condition] if block.condition else []
    estimated = block.values.status.isin(ESTIMATED)
    if not block.form and "fishery" in index and estimated[index.fishery.isna()].any():
        index = index[index.fishery.isna()].drop(columns="fishery")
        scope.append("all fisheries")
    for time in ("year", "cohort"):
        if len(index) <= MOST_ROWS or time not in index:
            continue
        times = index[time][estimated[index.index]].dropna()
        if len(times):
            latest = index[index[time].isin([times.max()])].drop(columns=time)
            return latest, [*scope, f"{time} {block.labels[time][latest.index[0]]}, the latest estimated"]
    return index, scope
