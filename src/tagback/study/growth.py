"""Growth curves, which give a fish's length from its length at release and the time since, or else from its age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError, refuse_unknown
from tagback.study.index import first_true, label_keys
from tagback.study.numbers import number
from tagback.tables import Column, Schema, Table, read_table
from tagback.tables.text import text_key

LENGTH = "length"
AT_RELEASE = "release_length"
BERTALANFFY_COLUMNS = ("linf", "k", "t0")
LENGTH_AT_AGE_COLUMNS = ("age", LENGTH)
NUMBER_COLUMNS = (*BERTALANFFY_COLUMNS, *LENGTH_AT_AGE_COLUMNS)
SCHEMA = Schema(
    "growth",
    (
        Column("linf", "positive", required=False),
        Column("k", "positive", required=False),
        Column("t0", "number", required=False),
        Column("age", "count", required=False),
        Column(LENGTH, "count", required=False),
    ),
    "keep",
)


@dataclass(frozen=True)
class Bertalanffy:
    """Von Bertalanffy's growth curve, L = L∞ (1 − exp(−k (age − t0)))."""

    linf: float
    k: float
    t0: float  # NaN if it is not given, and then an age gives no length
    shortest = 0.0

    @property
    def longest(self) -> float:
        return self.linf

    def length_after(self, length: Floats, years: Floats) -> Floats:
        """The length after so many more years, by Fabens' form of the curve. A fish above L∞ does not shrink."""
        return np.maximum(length, self.linf - (self.linf - length) * np.exp(-self.k * years))

    def length_at_age(self, age: Floats) -> Floats:
        return np.asarray(self.linf * -np.expm1(-self.k * (age - self.t0)))

    def years_to_grow(self, length: Floats, to: float) -> Floats:
        """The years that a fish takes from one length to another; NaN if it never gets there."""
        with np.errstate(all="ignore"):
            return np.where(to < self.linf, np.log((self.linf - length) / (self.linf - to)) / self.k, np.nan)

    def faster(self, times: float) -> Self:
        """The curve of a fish that grows so many times as fast."""
        return replace(self, k=self.k * times)


@dataclass(frozen=True)
class LengthAtAge:
    """A growth curve from a table: straight between its ages, and level after the last.

    Its methods mean the same as those of `Bertalanffy`.
    """

    ages: Floats
    lengths: Floats

    @property
    def shortest(self) -> float:
        return float(self.lengths[0])

    @property
    def longest(self) -> float:
        return float(self.lengths[-1])

    def length_after(self, length: Floats, years: Floats) -> Floats:
        age = np.interp(length, self.lengths, self.ages)
        return np.maximum(length, self.length_at_age(age + years))

    def length_at_age(self, age: Floats) -> Floats:
        return np.asarray(np.interp(age, self.ages, self.lengths, left=np.nan))

    def years_to_grow(self, length: Floats, to: float) -> Floats:
        age_at_start = np.interp(length, self.lengths, self.ages, right=np.nan)
        age_at_end = np.interp(to, self.lengths, self.ages, right=np.nan)
        return np.asarray(age_at_end - age_at_start)

    def faster(self, times: float) -> Self:
        return replace(self, ages=self.ages / times)


GrowthCurve: TypeAlias = Bertalanffy | LengthAtAge


@dataclass(frozen=True)
class Growth:
    """A study's growth: one curve for all fish, or one for each group, such as each sex."""

    keys: list[str]  # the columns that name the groups
    curves: dict[tuple[str, ...], GrowthCurve]  # by the labels in those columns
    table: Table  # from which it was read

    @classmethod
    def read(cls, given: Any, releases: Table, groups: list[str], where: str, folder: Path | None) -> Self:
        """The growth that the setting `growth` gives. `groups` are the releases' columns by which it may differ."""
        table = _inline_table(given, where) or read_table(given, SCHEMA, folder, groups)
        frame = table.frame.rename(columns={"area": "release_area"} if "release_area" in groups else {})
        number_columns = [name for name in frame.columns if name in NUMBER_COLUMNS]
        complete_sets = ({"linf", "k"}, set(BERTALANFFY_COLUMNS), set(LENGTH_AT_AGE_COLUMNS))
        if set(number_columns) not in complete_sets or frame.empty:
            raise InputError(
                f"{table.name}: needs linf and k, as in {{ linf = 620, k = 0.25 }}, perhaps with t0; or else the "
                "columns age and length."
            )
        keys = [name for name in frame.columns if name not in number_columns]
        refuse_unknown(keys, [*number_columns, *groups], table.name, "column")
        curves = {
            labels: _read_curve(table.with_frame(frame.iloc[rows]))
            for labels, rows in _rows_by_group(frame, keys).items()
        }
        growth = cls(keys, curves, table)
        growth._check(releases)
        return growth

    @property
    def settings(self) -> list[dict[Any, Any]]:
        """The setting `growth`, as a study file would give it."""
        return self.table.frame.to_dict("records")

    def lengths(self, fish: pd.DataFrame, since_release: Floats, age: Floats) -> Floats:
        """Each fish's length, from that at release if there is one, or else from its age; NaN if neither tells."""
        if AT_RELEASE in fish:
            at_release = fish[AT_RELEASE].to_numpy(float)
            return self.of_each(fish, lambda curve: curve.length_after(at_release, since_release))
        lengths = self.of_each(fish, lambda curve: curve.length_at_age(age))
        return np.where(lengths > 0, lengths, np.nan)

    def years_to_grow(self, fish: pd.DataFrame, length: Floats, to: float) -> Floats:
        """The years that each fish takes from one length to another; NaN if it never gets there."""
        return self.of_each(fish, lambda curve: curve.years_to_grow(length, to))

    def of_each(self, fish: pd.DataFrame, evaluate: Callable[[GrowthCurve], Floats | float]) -> Floats:
        """For each fish, what `evaluate` gives for the curve of its group; NaN if that has no curve."""
        columns = [label_keys(fish, key) for key in self.keys]
        values = np.full(len(fish), np.nan)
        for labels, curve in self.curves.items():
            in_group = np.all([column == label for column, label in zip(columns, labels, strict=True)], axis=0)
            values = np.where(in_group, evaluate(curve), values)
        return values

    def _check(self, releases: Table) -> None:
        """Refuse releases that have no curve, or no length or age that puts them on it."""
        frame, name = releases.frame, self.table.name
        shortest = self.of_each(frame, lambda curve: curve.shortest)
        row = first_true(np.isnan(shortest))
        if row is not None:
            group = ", ".join(f"{key} {frame[key].iloc[row]}" for key in self.keys)
            raise releases.error(row, f"{name} has no curve for {group}.")
        if AT_RELEASE in frame:
            row = first_true(frame[AT_RELEASE] < shortest)
            if row is not None:
                cause = f"the length {frame[AT_RELEASE].iloc[row]:g} is below the first in {name}, {shortest[row]:g}."
                raise releases.error(row, f"{cause} Are the units the same? If so, add a younger age there.")
        elif "age" not in frame:
            raise InputError(f"{releases.name}: with growth, it needs the column 'length', or else 'age'.")


def with_release_lengths(tables: Mapping[str, Table]) -> dict[str, Table]:
    """The tables, with `length` in the releases and the returns renamed `release_length`.

    In a study with growth, `length` means a fish's present length.
    """
    renamed = dict(tables)
    for name in ("releases", "returns"):
        table = tables[name]
        if LENGTH in table.frame and AT_RELEASE not in table.frame:
            notes = table.notes
            if name == "returns":
                notes = (*notes, f"{table.name}: its length is taken as that at release.")
            renamed[name] = replace(table, frame=table.frame.rename(columns={LENGTH: AT_RELEASE}), notes=notes)
    if AT_RELEASE in renamed["returns"].frame and AT_RELEASE not in renamed["releases"].frame:
        raise InputError(f"{tables['returns'].name} has lengths, but {tables['releases'].name} has no column 'length'.")
    return renamed


def _rows_by_group(frame: pd.DataFrame, keys: list[str]) -> dict[tuple[str, ...], list[int]]:
    """The positions of the rows that have each set of labels in these columns."""
    columns = [label_keys(frame, key).tolist() for key in keys]
    rows: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(frame)):
        labels = tuple(column[row] for column in columns)
        rows.setdefault(labels, []).append(row)
    return rows


def _inline_table(given: Any, where: str) -> Table | None:
    """The table of one curve, or of a list of rows, that is written in the study file itself; otherwise None."""
    rows = [given] if isinstance(given, Mapping) and "file" not in given else given
    if not isinstance(rows, Sequence) or isinstance(rows, str):
        return None
    if not all(isinstance(row, Mapping) and row.keys() == rows[0].keys() for row in rows):
        raise InputError(f'{where}: all entries need the same keys, as in {{ sex = "F", linf = 620, k = 0.25 }}.')
    frame = pd.DataFrame(list(rows), index=range(1, len(rows) + 1), dtype=object).rename(columns=text_key)
    for name in frame.columns.intersection(list(NUMBER_COLUMNS)):
        frame[name] = [number(cell, f"{where} {name}") for cell in frame[name]]
        _check_range(name, frame[name].to_numpy(float), where)
    return Table(where, frame, sha256="")


def _check_range(name: str, values: Floats, where: str) -> None:
    """Refuse values of an inline table that `SCHEMA` would refuse in a file."""
    if name == "t0":
        in_range, wanted = values > -np.inf, "a finite number"
    elif name in BERTALANFFY_COLUMNS:
        in_range, wanted = values > 0, "above 0"
    else:
        in_range, wanted = values >= 0, "0 or more"
    row = first_true(~in_range | np.isinf(values))
    if row is not None:
        raise InputError(f"{where} {name}: must be {wanted}, not {values[row]:g}.")


def _read_curve(table: Table) -> GrowthCurve:
    """The curve in the rows of one group."""
    frame = table.frame
    if "linf" in frame:
        if len(frame) > 1:
            raise table.error(1, f"gives a second curve for the fish of row {frame.index[0]}.")
        given = frame.iloc[0]
        return Bertalanffy(float(given["linf"]), float(given["k"]), float(given.get("t0", np.nan)))
    table = table.with_frame(frame.sort_values("age", kind="stable"))
    ages = table.frame["age"].to_numpy(float)
    lengths = table.frame[LENGTH].to_numpy(float)
    if len(ages) < 2:
        raise table.error(0, "length at age needs two or more ages.")
    row = first_true((np.diff(ages) == 0) | (np.diff(lengths) <= 0))
    if row is not None:
        cause = "each age must stand once, and have a greater length than the age before."
        raise table.error(row + 1, f"{cause} Leave out the ages at which fish have stopped growing.")
    return LengthAtAge(ages, lengths)
