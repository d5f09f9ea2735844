"""How long a fish is: from its length at release and the time since, or else from its age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError, refuse_unknown
from tagback.study.consistency import first
from tagback.study.numbers import number
from tagback.study.parameter import label_keys
from tagback.tables import Column, Schema, Table, read_table
from tagback.tables.text import text_key

LENGTH, AT_RELEASE = "length", "release_length"
OF_A_CURVE, OF_A_TABLE = ("linf", "k", "t0"), ("age", LENGTH)
SCHEMA = Schema(
    "growth",
    (
        *(Column(name, "positive", required=False) for name in ("linf", "k")),
        Column("t0", "number", required=False),
        *(Column(name, "count", required=False) for name in OF_A_TABLE),
    ),
    "keep",
)


@dataclass(frozen=True)
class Bertalanffy:
    linf: float
    k: float
    t0: float  # NaN if it is not given, and then an age says nothing
    shortest = 0.0

    @property
    def longest(self) -> float:
        return self.linf

    def grown(self, length: Floats, years: Floats) -> Floats:
        return np.maximum(length, self.linf - (self.linf - length) * np.exp(-self.k * years))

    def at_age(self, age: Floats) -> Floats:
        return np.asarray(self.linf * -np.expm1(-self.k * (age - self.t0)))

    def years_to_grow(self, length: Floats, to: float) -> Floats:
        """NaN where a fish never gets there."""
        with np.errstate(all="ignore"):
            return np.where(to < self.linf, np.log((self.linf - length) / (self.linf - to)) / self.k, np.nan)

    def faster(self, times: float) -> Self:
        return replace(self, k=self.k * times)


@dataclass(frozen=True)
class LengthAtAge:
    """Straight between its ages, and level after the last."""

    ages: Floats
    lengths: Floats

    @property
    def shortest(self) -> float:
        return float(self.lengths[0])

    @property
    def longest(self) -> float:
        return float(self.lengths[-1])

    def grown(self, length: Floats, years: Floats) -> Floats:
        return np.maximum(length, self.at_age(np.interp(length, self.lengths, self.ages) + years))

    def at_age(self, age: Floats) -> Floats:
        return np.asarray(np.interp(age, self.ages, self.lengths, left=np.nan))

    def years_to_grow(self, length: Floats, to: float) -> Floats:
        ages = np.interp(np.append(length, to), self.lengths, self.ages, right=np.nan)
        return np.asarray(ages[-1] - ages[:-1])

    def faster(self, times: float) -> Self:
        return replace(self, ages=self.ages / times)


Curve: TypeAlias = Bertalanffy | LengthAtAge


@dataclass(frozen=True)
class Growth:
    keys: list[str]  # the groups by which it differs
    curves: dict[tuple[str, ...], Curve]
    table: Table

    @classmethod
    def read(cls, given: Any, releases: Table, groups: list[str], where: str, folder: Path | None) -> Self:
        table = _inline(given, where) or read_table(given, SCHEMA, folder, groups)
        frame = table.frame.rename(columns={"area": "release_area"} if "release_area" in groups else {})
        numbers = [name for name in frame.columns if name in (*OF_A_CURVE, *OF_A_TABLE)]
        if set(numbers) not in ({"linf", "k"}, set(OF_A_CURVE), set(OF_A_TABLE)) or frame.empty:
            raise InputError(
                f"{table.name}: needs linf and k, as in {{ linf = 620, k = 0.25 }}, perhaps with t0; or else the "
                "columns age and length."
            )
        keys = [name for name in frame.columns if name not in numbers]
        refuse_unknown(keys, [*numbers, *groups], table.name, "column")
        rows: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(_keys(frame, keys)):
            rows.setdefault(key, []).append(row)
        growth = cls(keys, {key: _curve(table.with_frame(frame.iloc[own])) for key, own in rows.items()}, table)
        growth._check(releases)
        return growth

    @property
    def settings(self) -> list[dict[Any, Any]]:
        """As a study file would give it."""
        return self.table.frame.to_dict("records")

    def lengths(self, fish: pd.DataFrame, since_release: Floats, age: Floats) -> Floats:
        """NaN for fish of which too little is known."""
        if AT_RELEASE in fish:
            at_release = fish[AT_RELEASE].to_numpy(float)
            return self.of_each(fish, lambda curve: curve.grown(at_release, since_release))
        lengths = self.of_each(fish, lambda curve: curve.at_age(age))
        return np.where(lengths > 0, lengths, np.nan)

    def years_to_grow(self, fish: pd.DataFrame, length: Floats, to: float) -> Floats:
        return self.of_each(fish, lambda curve: curve.years_to_grow(length, to))

    def of_each(self, fish: pd.DataFrame, value: Callable[[Curve], Floats | float]) -> Floats:
        """Each fish's value under its own curve."""
        values, labels = np.full(len(fish), np.nan), [label_keys(fish, key) for key in self.keys]
        for key, curve in self.curves.items():
            own = np.all([column == label for column, label in zip(labels, key, strict=True)], axis=0)
            values = np.where(own, value(curve), values)
        return values

    def _check(self, releases: Table) -> None:
        frame, name = releases.frame, self.table.name
        shortest = self.of_each(frame, lambda curve: curve.shortest)
        if (row := first(np.isnan(shortest))) is not None:
            group = ", ".join(f"{key} {frame[key].iloc[row]}" for key in self.keys)
            raise releases.error(row, f"{name} has no curve for {group}.")
        if AT_RELEASE in frame and (row := first(frame[AT_RELEASE] < shortest)) is not None:
            cause = f"the length {frame[AT_RELEASE].iloc[row]:g} is below the first in {name}, {shortest[row]:g}."
            raise releases.error(row, f"{cause} Are the units the same? If so, add a younger age there.")
        if AT_RELEASE not in frame and "age" not in frame:
            raise InputError(f"{releases.name}: with growth, it needs the column 'length', or else 'age'.")


def with_release_lengths(tables: Mapping[str, Table]) -> dict[str, Table]:
    """A length in the releases or the returns is that at release. The name `length` is for the one that grows."""
    renamed = dict(tables)
    for name in ("releases", "returns"):
        if LENGTH in (table := tables[name]).frame and AT_RELEASE not in table.frame:
            notes = [f"{table.name}: its length is taken as that at release."] * (name == "returns")
            frame = table.frame.rename(columns={LENGTH: AT_RELEASE})
            renamed[name] = replace(table, frame=frame, notes=(*table.notes, *notes))
    if AT_RELEASE in renamed["returns"].frame and AT_RELEASE not in renamed["releases"].frame:
        raise InputError(f"{tables['returns'].name} has lengths, but {tables['releases'].name} has no column 'length'.")
    return renamed


def _keys(frame: pd.DataFrame, keys: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*(label_keys(frame, key).tolist() for key in keys), strict=True)) if keys else [()] * len(frame)


def _inline(given: Any, where: str) -> Table | None:
    """One curve, or a list of rows, written in the study file itself."""
    rows = [given] if isinstance(given, Mapping) and "file" not in given else given
    if not isinstance(rows, Sequence) or isinstance(rows, str):
        return None
    if not all(isinstance(row, Mapping) and row.keys() == rows[0].keys() for row in rows):
        raise InputError(f'{where}: all entries need the same keys, as in {{ sex = "F", linf = 620, k = 0.25 }}.')
    frame = pd.DataFrame(list(rows), index=range(1, len(rows) + 1), dtype=object).rename(columns=text_key)
    for name in frame.columns.intersection([*OF_A_CURVE, *OF_A_TABLE]):
        frame[name] = [number(it, f"{where} {name}") for it in frame[name]]
        least = {"t0": -np.inf, "linf": 0, "k": 0}.get(name, -1e-300)
        if (row := first(~frame[name].between(least, np.inf, "neither"))) is not None:
            wanted = "a finite number" if name == "t0" else "above 0" if name in OF_A_CURVE else "0 or more"
            raise InputError(f"{where} {name}: must be {wanted}, not {frame[name].iloc[row]:g}.")
    return Table(where, frame, "")


def _curve(table: Table) -> Curve:
    frame = table.frame
    if "linf" in frame:
        if len(frame) > 1:
            raise table.error(1, f"gives a second curve for the fish of row {frame.index[0]}.")
        return Bertalanffy(*(float(frame[name].iloc[0]) if name in frame else np.nan for name in OF_A_CURVE))
    table = table.with_frame(frame.sort_values("age", kind="stable"))
    ages, lengths = (table.frame[name].to_numpy(float) for name in OF_A_TABLE)
    if len(ages) < 2:
        raise table.error(0, "length at age needs two or more ages.")
    if (row := first((np.diff(ages) == 0) | (np.diff(lengths) <= 0))) is not None:
        cause = "each age must stand once, and have a greater length than the age before."
        raise table.error(row + 1, f"{cause} Leave out the ages at which fish have stopped growing.")
    return LengthAtAge(ages, lengths)
