"""Estimates cut into a block for each quantity, labelled and rounded for reading."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.report.text import decimals, number, visible
from tagback.study.quantities import QUANTITIES

NUMBERS = {"estimate": "estimate", "se": "SE", "lower": "lower", "upper": "upper"}
KEY_QUANTITIES = ("abundance", "F", "M", "S", "f", "exploitation", "reporting")
MOST_KEY_ROWS = 4


@dataclass(frozen=True)
class Block:
    name: str
    form: str  # the formula and link; empty for a derived quantity
    index: pd.DataFrame
    values: pd.DataFrame
    method: str  # of the intervals; a row that has another says so

    @property
    def meaning(self) -> str:
        return QUANTITIES[self.name].meaning if self.name in QUANTITIES else self.name

    @property
    def heading(self) -> str:
        return f"{self.name}: {self.meaning}"

    @property
    def fixed(self) -> bool:
        return bool((self.values.status == "fixed").all())

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The index as text. A block of years has one row, which must not be read as its first year alone."""
        labels = as_labels(self.index, "other" if self.form else "all")
        for column, starts in re.findall(r"blocks\(\s*([^,]+?)\s*,([^)]*)\)", self.form):
            if column in labels:
                opens = labels[column].isin(starts.replace(",", " ").split()) & (self.values.status != "fixed")
                labels.loc[opens, column] = "from " + labels[column]
        return labels

    @cached_property
    def places(self) -> list[str]:
        """Each row's index in words, such as 'year 2001, fishery longline'."""
        return [", ".join(map(" ".join, zip(self.labels, row, strict=True))) for row in self.labels.to_numpy()]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The values as text, all to the same decimals, and a note on any that is not an ordinary estimate."""
        places = _decimal_places(self.values)
        cells = {title: [_rounded(it, places) for it in self.values[name]] for name, title in NUMBERS.items()}
        methods = self.values.get("interval", [None] * len(self.values))
        notes = [self._note(*pair) for pair in zip(self.values.status, methods, strict=True)]
        return pd.DataFrame({**cells, "note": notes}, self.values.index, dtype=object)

    def table(self, most: int) -> pd.DataFrame:
        return abridged(pd.concat([self.labels, self.cells], axis=1), most)

    def _note(self, status: str, method: object) -> str | None:
        other = isinstance(method, str) and method != self.method
        return ", ".join([status.replace("_", " ")] * (status != "ok") + [f"{method} interval"] * other) or None


def split(table: pd.DataFrame, forms: Mapping[str, str], method: str = "wald") -> list[Block]:
    """From one model's estimates, or the averaged ones."""
    first, last = (list(table.columns).index(name) for name in ("parameter", "estimate"))
    return [
        Block(
            str(name),
            "" if "derived" in rows and rows.derived.all() else forms.get(str(name), ""),
            rows.iloc[:, first + 1 : last].dropna(axis=1, how="all"),
            rows.iloc[:, last:],
            method,
        )
        for name, rows in table.groupby("parameter", sort=False)
    ]


def as_labels(index: pd.DataFrame, blank: str) -> pd.DataFrame:
    def label(cell: Any) -> str:
        if isinstance(cell, bool | float):
            return str(cell).lower().removesuffix(".0")
        return visible(cell)

    return index.astype(object).where(index.notna(), blank).map(label).astype(object)


def abridged(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first and last rows, with a row of dots between them."""
    if len(table) <= most:
        return table
    table = table.dropna(axis=1, how="all").astype(object)
    dots = pd.DataFrame([["..."] * table.shape[1]], columns=table.columns, dtype=object)
    return pd.concat([table.head(most // 2), dots, table.tail(most // 2)])


def singles_table(blocks: list[Block]) -> pd.DataFrame:
    """One table for the quantities that have a single value."""
    rows = [{"quantity": block.name, **block.cells.iloc[0]} for block in blocks if block.index.columns.empty]
    return pd.DataFrame(rows, dtype=object)


def key_table(blocks: list[Block], interval: str) -> pd.DataFrame:
    """A few rows for each quantity that managers ask about."""
    by_name = {block.name: block for block in blocks if not block.fixed}
    rows = [row for name in KEY_QUANTITIES if name in by_name for row in _key_rows(by_name[name])]
    return pd.DataFrame(rows, columns=["quantity", "for", "estimate", interval, "note"], dtype=object)


def _key_rows(block: Block) -> list[tuple[str | None, ...]]:
    """All its values, or else the latest year's, or else their range."""
    title = block.name if block.name in ("abundance", "exploitation", "reporting") else block.heading
    known = block.values.estimate.notna() & (block.values.status != "fixed")
    if not known.any():
        return [(title, None, None, None, "not identifiable")]
    chosen, scope = pd.Series(True, known.index), None
    time = next((name for name in ("year", "cohort") if name in block.index), None)
    if len(known) > MOST_KEY_ROWS and time and block.index[time][known].notna().any():
        chosen = block.index[time].isin([block.index[time][known].max()])
        scope = f"latest {time} estimated"
    if chosen.sum() > MOST_KEY_ROWS:
        values = block.values.estimate[known]
        low, high = block.cells.estimate[[values.idxmin(), values.idxmax()]]
        return [(title, f"each {', '.join(block.index)}", f"{low} to {high}", None, f"range of {len(values):,} values")]
    return [
        (
            title if i == 0 else None,
            block.places[position] or None,
            row.estimate,
            row.lower and f"{row.lower} to {row.upper}",
            ", ".join(filter(None, [row.note, scope])) or None,
        )
        for i, position in enumerate(np.flatnonzero(chosen))
        for row in [block.cells.iloc[position]]
    ]


def _decimal_places(values: pd.DataFrame) -> int:
    """Enough for three digits of a typical estimate, and two of a typical standard error."""
    sizes = [(values.estimate.abs(), 2), (values.se, 1)]
    typical = [(size[np.isfinite(size) & (size > 0)], more) for size, more in sizes]
    needs = [more - math.floor(math.log10(size.median())) for size, more in typical if len(size)]
    return min(max([0, *needs]), 6) if needs else 3


def _rounded(value: float, places: int) -> str | None:
    if math.isnan(value):
        return None
    return number(value, 2) if abs(value) >= 999.5 or 0 < abs(value) < 10**-places else decimals(value, places)
