"""Estimates cut into a block for each quantity, labelled and rounded for reading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tagback.report.text import SMALLEST, decimals, number, significant, visible
from tagback.results.parameters import ParameterDescription
from tagback.study.quantities import DERIVED, PARAMETERS, QUANTITIES

COUNTED = ("year", "age", "cohort", "period", "elapsed")  # in whole steps
NUMBERS = {"estimate": "estimate", "se": "SE", "lower": "lower", "upper": "upper"}


@dataclass(frozen=True)
class Block:
    """The rows of the estimates that belong to one quantity, such as F."""

    name: str
    form: str  # the formula and link; empty for a derived quantity
    index: pd.DataFrame  # the columns that tell its values apart, such as year and age
    values: pd.DataFrame  # the estimate, its standard error, its interval and its status
    method: str  # of the intervals; a row that has another says so
    description: ParameterDescription | None = None  # only a parameter has one

    @property
    def meaning(self) -> str:
        return QUANTITIES[self.name].meaning if self.name in QUANTITIES else self.name

    @property
    def timing(self) -> str:
        """The timing of movement, if the values depend on it."""
        return ", ".join(self.values.get("movement_timing", pd.Series()).dropna().unique())

    @property
    def condition(self) -> str:
        """The point of a curve at which the values hold, such as "at full selection"."""
        curves = self.description.curves if self.description else []
        points = [f"at {curve.column} {curve.numbers[0]:g}" for curve in curves if curve.function == "lorenzen"]
        return " and ".join(["at full selection", *points] if len(points) < len(curves) else points)

    @property
    def is_only_drawn(self) -> bool:
        """Whether it is a selectivity curve, which gets a plot and no table."""
        return self.name.endswith("_selectivity")

    @property
    def heading(self) -> str:
        heading = self.meaning if self.meaning.startswith(f"{self.name} ") else f"{self.name}: {self.meaning}"
        if self.condition:
            heading += f", {self.condition}"
        if self.timing and not self.form:
            heading += f', with movement_timing "{self.timing}"'
        return heading

    @property
    def fixed(self) -> bool:
        return bool((self.values.status == "fixed").all())

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The index as text. The one row of several years under `blocks()` names them all, and not only the first."""
        labels = as_labels(self.index, "other" if self.form else "all")
        free = self.values.status != "fixed"
        for column in labels.columns:
            spans = _spans(column, self.description.block_starts.get(column, []) if self.description else [])
            if labels[column][free].isin(spans).all():
                labels.loc[free, column] = labels[column][free].map(spans)
        return labels

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The values as text, to the same decimals or else two digits, and a note on any that is not ordinary."""
        places = _decimal_places(self.values)
        cells = {title: [_rounded(value, places) for value in self.values[name]] for name, title in NUMBERS.items()}
        methods = self.values.get("interval", [None] * len(self.values))
        notes = [self._note(*pair) for pair in zip(self.values.status, methods, strict=True)]
        return pd.DataFrame({**cells, "note": notes}, self.values.index, dtype=object)

    def table(self, most: int) -> pd.DataFrame:
        return abridged(pd.concat([self.labels, self.cells], axis=1), most)

    def _note(self, status: str, method: object) -> str | None:
        remarks = []
        if status != "ok":
            remarks.append(status.replace("_", " "))
        if isinstance(method, str) and method != self.method:
            remarks.append(f"{method_name(method)} interval")
        return ", ".join(remarks) or None


def split(table: pd.DataFrame, parameters: Mapping[str, ParameterDescription], method: str = "wald") -> list[Block]:
    """The blocks of one model's estimates, or of the averaged ones. The shapes of a parameter's curves follow it."""
    first, last = (list(table.columns).index(name) for name in ("parameter", "estimate"))
    groups = {str(name): rows for name, rows in table.groupby("parameter", sort=False)}

    def owner(name: str) -> str:
        """The parameter whose formula made a name such as F_length_50."""
        if name in PARAMETERS or name in DERIVED:
            return name
        return max((parameter for parameter in parameters if name.startswith(f"{parameter}_")), key=len, default=name)

    def block(name: str, rows: pd.DataFrame) -> Block:
        index = rows.iloc[:, first + 1 : last].dropna(axis=1, how="all")
        values = rows.iloc[:, last:]
        if "derived" in rows and rows.derived.all():
            return Block(name, "", index, values, method)
        if name in parameters:
            return Block(name, parameters[name].sentence, index, values, method, parameters[name])
        return Block(name, "" if owner(name) == name else f"in the formula of {owner(name)}", index, values, method)

    owners = list(dict.fromkeys(map(owner, groups)))
    return [block(name, groups[name]) for name in sorted(groups, key=lambda name: owners.index(owner(name)))]


def method_name(method: str) -> str:
    return method.replace("wald", "Wald").replace("_", " ")


def as_labels(index: pd.DataFrame, blank: str) -> pd.DataFrame:
    """An index as text, with the word `blank` in its empty cells."""

    def label(cell: Any) -> str:
        if isinstance(cell, bool | float):
            return str(cell).lower().removesuffix(".0")
        return visible(cell)

    def labels(column: pd.Series) -> list[str]:
        codes, values = pd.factorize(column)
        texts = [*map(label, values.tolist()), blank]
        return [texts[code] for code in codes]

    return pd.DataFrame({name: labels(index[name]) for name in index.columns}, index.index, dtype=object)


def as_numbers(labels: pd.Series) -> pd.Series:
    """The labels as numbers if they all are, so that fleet 2 comes before fleet 10."""
    numbers = pd.to_numeric(labels, errors="coerce")
    return numbers if numbers.count() == labels.count() and numbers.nunique() == labels.nunique() else labels


def in_words(labels: pd.DataFrame) -> pd.Series:
    """Each row, such as 'year 2001, longline'. A name explains itself; a number or a truth needs its column."""

    def word(column: str, label: str) -> str:
        if (column, label) == ("fishery", "all"):
            return "all fisheries"
        bare = (
            column in ("fishery", "fate", "part", "species") and label not in ("all", "other") and not label.isdigit()
        )
        return label if bare else f"{column} {label}"

    columns = list(labels.columns)
    row_in_words = cache(lambda *row: ", ".join(map(word, columns, row)))
    return pd.Series([row_in_words(*row) for row in labels.to_numpy()], labels.index, dtype=object)


def abridged(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first and last rows, with a row of dots between them."""
    if len(table) <= most:
        return table
    table = table.dropna(axis=1, how="all").astype(object)
    dots = pd.DataFrame("...", index=[0], columns=table.columns, dtype=object)
    return pd.concat([table.head(most // 2), dots, table.tail(most // 2)])


def _spans(column: str, starts: list[float]) -> dict[str, str]:
    """For the start of each of a formula's blocks, what the block covers. A length runs up to the next start."""
    step = 1 if column.removeprefix("release_") in COUNTED else 0
    ends = {start: following - step for start, following in pairwise(starts)}
    closed = {f"{start:g}": f"{start:g}" if start == end else f"{start:g} to {end:g}" for start, end in ends.items()}
    return closed | {f"{last:g}": f"{last:g} on" for last in starts[-1:]}


def _decimal_places(values: pd.DataFrame) -> int:
    """Enough decimal places for three digits of a typical estimate, and two of a typical standard error."""
    sizes = [(values.estimate.abs(), 2), (values.se, 1)]
    typical = [(size[np.isfinite(size) & (size > 0)], more) for size, more in sizes]
    needs = [more - math.floor(math.log10(size.median())) for size, more in typical if len(size)]
    return min(max([0, *needs]), 6) if needs else 3


def _rounded(value: float, places: int) -> str | None:
    if math.isnan(value):
        return None
    if abs(value) >= 999.5 or 0 < abs(value) < SMALLEST:
        return number(value, 2)
    return significant(value, 2) if 0 < abs(value) < 10 ** (1 - places) else decimals(value, places)
