"""Age at release: from a column, a growth curve or an age-length key."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, refuse_unknown
from tagback.tables import Column, Schema, Source, Table, read_table
from tagback.tables.headings import LENGTHS
from tagback.tables.limits import OLDEST_AGE

UNKNOWN = -1
FIRST_LENGTH_CLASS = OLDEST_AGE + 1  # a fish's class is its age, if that is known, and else its row of the key
A_YEAR_OLDER = 10**9  # added to a class for each new year between its release and its entry into the study
POOL = "aged_by"  # the column that names a class whose ages are pooled
KEY = Schema(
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
class Growth:
    """Von Bertalanffy's curve."""

    linf: float
    k: float
    t0: float

    @classmethod
    def checked(cls, given: Mapping[str, float]) -> Self:
        wanted = "growth: give linf and k, both above 0, and t0, as in linf=180,k=0.2,t0=-0.5."
        if not isinstance(given, Mapping):
            raise InputError(wanted)
        values = {str(key).lower(): value for key, value in given.items()}
        refuse_unknown(values, ("linf", "k", "t0"), "growth")
        numbers = all(isinstance(value, Real) and np.isfinite(value) for value in values.values())
        if len(values) < 3 or not numbers or min(values["linf"], values["k"]) <= 0:
            raise InputError(wanted)
        return cls(**values)

    def classes(self, lengths: Floats, time_of_year: Floats) -> Ints:
        """Ages rise as each year starts. So it is the age whose length, at that time of the year, is the nearest."""
        with np.errstate(all="ignore"):
            years_lived = self.t0 - np.log1p(-lengths / self.linf) / self.k + 1e-9
        ages = np.maximum(np.floor(years_lived - np.nan_to_num(time_of_year, nan=0.5) + 0.5), 0)
        return np.where((years_lived >= 0) & (ages <= OLDEST_AGE), ages, UNKNOWN).astype(np.int64)


@dataclass(frozen=True)
class Key:
    starts: Floats  # the shortest length in each class
    width: float
    shares: pd.DataFrame  # _class, age, _share
    table: Table
    note: str

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, KEY, folder)
        frame = _long_key(table)
        lengths = np.unique(table.frame.length)
        if len(lengths) < 2 or not frame.fish.sum():
            raise InputError(f"{table.name}: an age-length key needs fish in two or more classes of length.")
        frame = frame[frame.fish > 0]
        starts, row = np.unique(frame.length, return_inverse=True)
        share = frame.fish / frame.groupby("length").fish.transform("sum")
        shares = pd.DataFrame(
            {"_class": FIRST_LENGTH_CLASS + row, "age": frame.age.to_numpy(), "_share": share.to_numpy()}
        )
        width = float(np.diff(lengths).min())
        note = f"{table.name}: each class holds the lengths from its own value to less than {width:g} more."
        return cls(starts, width, shares, table, note)

    def classes(self, lengths: Floats) -> Ints:
        row = np.searchsorted(self.starts, lengths, side="right") - 1
        inside = (row >= 0) & (lengths < self.starts[row] + self.width * (1 - 1e-9))
        return np.where(inside, FIRST_LENGTH_CLASS + row, UNKNOWN)

    def name(self, of_class: int) -> str:
        """Such as 'length 40', or 'age 3' for fish whose age is known."""
        later, own = divmod(of_class, A_YEAR_OLDER)
        if own < FIRST_LENGTH_CLASS:
            return f"age {own + later}"
        return f"length {self.starts[own - FIRST_LENGTH_CLASS]:g}" + f", {later} year{'s' * (later > 1)} on" * bool(
            later
        )


def age_classes(
    table: Table, time_of_year: Floats, scale: Growth | Key | None, plus_age: int | None
) -> tuple[Ints, np.typing.NDArray[np.object_]]:
    """Each fish's class, and why it has none. A known age takes precedence over a length."""
    frame = table.frame
    classes, faults = np.full(len(frame), UNKNOWN), np.full(len(frame), "no usable age", object)
    if scale:
        lengths = frame.release_length.to_numpy()
        classes = scale.classes(lengths) if isinstance(scale, Key) else scale.classes(lengths, time_of_year)
        faults[:] = "length outside the key" if isinstance(scale, Key) else "length outside the growth curve"
        faults[np.isnan(lengths)] = "no usable length"
    if "release_age" in frame:
        ages = frame.release_age.to_numpy(np.int64, na_value=UNKNOWN)
        classes = np.where(ages == UNKNOWN, classes, ages)
    faults[classes != UNKNOWN] = ""
    if plus_age is not None:
        classes = np.where(classes < FIRST_LENGTH_CLASS, np.minimum(classes, plus_age), classes)
    return classes, faults


def age_shares(classes: Ints, scale: Growth | Key | None, plus_age: int | None) -> pd.DataFrame:
    """The share of each of these classes that has each age."""
    ages = np.arange(FIRST_LENGTH_CLASS)
    known = pd.DataFrame({"_class": ages, "age": ages, "_share": 1.0})
    shares = pd.concat([known, scale.shares]) if isinstance(scale, Key) else known
    years = range(classes.max(initial=0) // A_YEAR_OLDER + 1)
    shares = pd.concat(shares.assign(_class=shares["_class"] + n * A_YEAR_OLDER, age=shares.age + n) for n in years)
    return shares.assign(age=shares.age.clip(upper=plus_age))


def _long_key(table: Table) -> pd.DataFrame:
    frame = table.frame
    if set(frame.columns) == {"length", "age", "fish"}:
        return frame
    headers = {name: AGE_HEADER.fullmatch(name) for name in frame.columns if name not in ("length", "total")}
    ages = {name: int(found[1]) for name, found in headers.items() if found}
    if not ages or len(set(ages.values())) < len(headers):
        raise InputError(
            f"{table.name}: an age-length key has the columns length, age and fish; or length, and then a column for "
            "each age, headed by that age."
        )
    for name in ages:
        counts = pd.to_numeric(frame[name], errors="coerce")
        for row in np.flatnonzero(frame[name].notna() & ~(counts >= 0)):
            raise table.error(row, f"age {ages[name]} must have a count of 0 or more, not '{frame[name].iloc[row]}'.")
    long = frame[["length", *ages]].melt("length", var_name="age", value_name="fish").dropna()
    return long.assign(age=long.age.map(ages))
