"""Age at release: from a column of ages, or from lengths by the option `growth` or `age_length_key`.

A key shares a fish among several ages, so a record does not hold an age, but an *age class*. That is one whole number:

- below `FIRST_LENGTH_CLASS`, it is the fish's age;
- from there on, it is the fish's length class in the key;
- `A_YEAR_OLDER` is added for each new year between a fish's release and its entry into the study, after `min_days`.

`age_shares` turns the classes into ages when the records are counted.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, refuse_unknown
from tagback.study.growth import Bertalanffy
from tagback.study.index import first_true
from tagback.tables import Column, Schema, Source, Table, read_table
from tagback.tables.headings import LENGTHS
from tagback.tables.limits import OLDEST_AGE
from tagback.tables.text import Cells

NO_AGE = -1
FIRST_LENGTH_CLASS = OLDEST_AGE + 1
A_YEAR_OLDER = 10**9
POOL_COLUMN = "aged_by"  # with `pool_ages`, it names each class in the study's tables
ROUNDING = 1e-9  # keeps a length that lies just on a boundary on its proper side
KEY_SCHEMA = Schema(
    "age_length_key",
    (
        Column("length", "count", synonyms=(*LENGTHS, "length class", "len")),
        Column("age", "age", required=False),
        Column("fish", "count", required=False, synonyms=("n", "count", "number", "proportion", "share", "p")),
    ),
    "keep",
)
AGE_HEADER = re.compile(r"(?:x|a|age)?[ ._]?(\d{1,2})")


@dataclass(frozen=True)
class AgeLengthKey:
    """The share of each age among the fish of each length class."""

    lower_edges: Floats  # of the length classes that have fish
    width: float
    shares: pd.DataFrame  # _age_class, age, _share
    table: Table

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, KEY_SCHEMA, folder)
        counts = _key_in_long_form(table)
        lengths = np.unique(table.frame.length)
        if len(lengths) < 2 or not counts.fish.sum():
            raise InputError(f"{table.name}: an age-length key needs fish in two or more classes of length.")
        counts = counts[counts.fish > 0]
        lower_edges, length_class = np.unique(counts.length, return_inverse=True)
        share = counts.fish / counts.groupby("length").fish.transform("sum")
        shares = pd.DataFrame(
            {"_age_class": FIRST_LENGTH_CLASS + length_class, "age": counts.age.to_numpy(), "_share": share.to_numpy()}
        )
        return cls(lower_edges, float(np.diff(lengths).min()), shares, table)

    @property
    def notes(self) -> list[str]:
        note = f"{self.table.name}: each class holds the lengths from its own value to less than {self.width:g} more."
        return [*self.table.notes, note]

    def age_classes(self, lengths: Floats) -> Ints:
        """The age class for each length; `NO_AGE` outside the key."""
        length_class = np.searchsorted(self.lower_edges, lengths, side="right") - 1
        inside = (length_class >= 0) & (lengths < self.lower_edges[length_class] + self.width * (1 - ROUNDING))
        return np.where(inside, FIRST_LENGTH_CLASS + length_class, NO_AGE)

    def class_name(self, age_class: int) -> str:
        """The name of an age class in the study's tables: "length 40", or "age 3" for fish whose age is known."""
        years_later, at_release = divmod(age_class, A_YEAR_OLDER)
        if at_release < FIRST_LENGTH_CLASS:
            return f"age {at_release + years_later}"
        name = f"length {self.lower_edges[at_release - FIRST_LENGTH_CLASS]:g}"
        if not years_later:
            return name
        return f"{name}, {years_later} {'years' if years_later > 1 else 'year'} on"


AgeFromLength: TypeAlias = Bertalanffy | AgeLengthKey


def parse_age_from_length(
    growth: Mapping[str, float] | None, key: Source | None, folder: Path | None
) -> AgeFromLength | None:
    if growth is not None and key is not None:
        raise InputError("Give a growth curve or an age-length key, not both.")
    if growth is not None:
        return _parse_growth(growth)
    return None if key is None else AgeLengthKey.read(key, folder)


def age_classes(
    table: Table, time_of_year: Floats, from_length: AgeFromLength | None, plus_age: int | None
) -> tuple[Ints, Cells]:
    """Each fish's age class; and why it has none, or "". A known age takes precedence over a length."""
    frame = table.frame
    classes = np.full(len(frame), NO_AGE)
    faults = np.full(len(frame), "no usable age", object)
    if from_length:
        lengths = frame.release_length.to_numpy()
        if isinstance(from_length, AgeLengthKey):
            classes = from_length.age_classes(lengths)
            faults[:] = "length outside the key"
        else:
            classes = _ages_on_curve(from_length, lengths, time_of_year)
            faults[:] = "length outside the growth curve"
        faults[np.isnan(lengths)] = "no usable length"
    if "release_age" in frame:
        ages = frame.release_age.to_numpy(np.int64, na_value=NO_AGE)
        classes = np.where(ages == NO_AGE, classes, ages)
    faults[classes != NO_AGE] = ""
    if plus_age is not None:
        classes = np.where(classes < FIRST_LENGTH_CLASS, np.minimum(classes, plus_age), classes)
    return classes, faults


def age_shares(classes: Ints, key: AgeLengthKey | None, plus_age: int | None) -> pd.DataFrame:
    """The `_share` of each `age` in each `_age_class`, for these classes at least."""
    ages = np.arange(FIRST_LENGTH_CLASS)
    at_release = pd.DataFrame({"_age_class": ages, "age": ages, "_share": 1.0})
    if key:
        at_release = pd.concat([at_release, key.shares])
    most_years_later = classes.max(initial=0) // A_YEAR_OLDER
    shares = pd.concat(
        at_release.assign(_age_class=at_release["_age_class"] + years * A_YEAR_OLDER, age=at_release.age + years)
        for years in range(most_years_later + 1)
    )
    return shares.assign(age=shares.age.clip(upper=plus_age))


def _parse_growth(given: Mapping[str, float]) -> Bertalanffy:
    message = "growth: give linf and k, both above 0, and t0, as in linf=180,k=0.2,t0=-0.5."
    if not isinstance(given, Mapping):
        raise InputError(message)
    values = {str(name).lower(): value for name, value in given.items()}
    refuse_unknown(values, ("linf", "k", "t0"), "growth")
    are_numbers = all(isinstance(value, Real) and np.isfinite(value) for value in values.values())
    if len(values) < 3 or not are_numbers or min(values["linf"], values["k"]) <= 0:
        raise InputError(message)
    return Bertalanffy(**values)


def _ages_on_curve(curve: Bertalanffy, lengths: Floats, time_of_year: Floats) -> Ints:
    """Age slicing: the age whose length, at that time of the year, is nearest to each fish's; or `NO_AGE`.

    Ages rise as each year starts. A fish whose time is not known is taken as measured in mid-year.
    """
    with np.errstate(all="ignore"):
        years_lived = curve.t0 - np.log1p(-lengths / curve.linf) / curve.k + ROUNDING
    ages = np.maximum(np.floor(years_lived - np.nan_to_num(time_of_year, nan=0.5) + 0.5), 0)
    return np.where((years_lived >= 0) & (ages <= OLDEST_AGE), ages, NO_AGE).astype(np.int64)


def _key_in_long_form(table: Table) -> pd.DataFrame:
    """The key as the columns length, age and fish. It may be given so, or with a column for each age."""
    frame = table.frame
    if set(frame.columns) == {"length", "age", "fish"}:
        return frame
    matches = {name: AGE_HEADER.fullmatch(name) for name in frame.columns if name not in ("length", "total")}
    ages = {name: int(match[1]) for name, match in matches.items() if match}
    if not ages or len(set(ages.values())) < len(matches):
        raise InputError(
            f"{table.name}: an age-length key has the columns length, age and fish; or length, and then a column for "
            "each age, headed by that age."
        )
    for name, age in ages.items():
        counts = pd.to_numeric(frame[name], errors="coerce")
        row = first_true(frame[name].notna() & ~(counts >= 0))
        if row is not None:
            raise table.error(row, f"age {age} must have a count of 0 or more, not '{frame[name].iloc[row]}'.")
    long_form = frame[["length", *ages]].melt("length", var_name="age", value_name="fish").dropna()
    return long_form.assign(age=long_form.age.map(ages))
