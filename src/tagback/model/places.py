"""A parameter's places, seen through its formula and its rules."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, suggestion
from tagback.study.consistency import covariate_keys, first
from tagback.study.data import Data
from tagback.study.formula import Factor
from tagback.study.parameter import ParameterSetting, Rule, label_keys
from tagback.tables import label_key

LACKING = {
    "untagged": "the untagged fish of the catch table",
    "tagged": "the tagged fish",
    **{name: f"the rows of the {name} table" for name in ("planted", "reporting", "shedding", "catch")},
}


class Places:
    def __init__(self, setting: ParameterSetting, places: pd.DataFrame, data: Data) -> None:
        self.setting, self.data = setting, data
        self.frame, self.private = visible(places), places.filter(regex="^_")
        self.covariate_keys = covariate_keys(data.covariates, data.indexes) if data.covariates else []
        self.covariates = [
            name for name in (data.covariates.frame if data.covariates else []) if name not in self.covariate_keys
        ]

    @property
    def _may_be_blank(self) -> tuple[str, ...]:
        """In a row of the catch, a blank in these columns stands for the sum over them."""
        return ("observed", "period") if self.setting.name == "abundance" else ("observed",)

    def __len__(self) -> int:
        return len(self.frame)

    def column(self, name: str, where: str | None = None) -> pd.Series:
        """A column that the user has named; a covariate is looked up when first asked for."""
        where = where or self.setting.where
        if name not in self.frame and name in self.covariates and self.data.covariates:
            keys = pd.concat([self.column(key, where) for key in self.covariate_keys], axis=1)
            self.frame[name] = keys.merge(self.data.covariates.frame, how="left", on=self.covariate_keys)[name].array
        if name not in self.frame:
            cause = f"{self.setting.name} cannot vary by '{name}' in this study."
            if name == "fishery" and self.data.shares and self.setting.name in ("F", "F_new"):
                raise InputError(f"{where}: {cause} The shares table already divides it among the fisheries.")
            if name == "period" and not self.data.span.calendar.has_periods:
                raise InputError(f"{where}: {cause} For quarters, add periods = 4 to [data].")
            raise InputError(f"{where}: {cause} {suggestion(name, [*self.frame.columns, *self.covariates])}")
        return self.frame[name]

    def complete(self, name: str, rows: Mask) -> pd.Series:
        """A column that a formula needs at each of these rows."""
        column = self.column(name)
        if name not in self._may_be_blank and (row := first(column.isna() & rows)) is not None:
            if name in self.covariates and self.data.covariates:
                for key in self.covariate_keys:
                    self.complete(key, rows)
                cell = describe(self.frame[self.covariate_keys].iloc[row].to_dict())
                raise InputError(
                    f"{self.data.covariates.name}: has no {name} for {cell}; {self.setting.name} needs it."
                )
            who = LACKING[self.private["_of"].iloc[row]]
            raise InputError(f"{self.setting.where}: the formula names '{name}', but {who} have no {name}.")
        return column

    def numbers(self, name: str, rows: Mask) -> Floats:
        column = self.complete(name, rows)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if (row := first(~np.isfinite(numbers) & rows)) is not None:
            raise InputError(f"{self.setting.where}: the formula needs {name} as a number, not '{column.iloc[row]}'.")
        return numbers

    def levels(self, factor: Factor, rows: Mask) -> pd.Series:
        """A factor's value at each place: a category, a number, or the start of a block."""
        if factor.kind == "category":
            return self.complete(factor.column, rows)
        numbers = self.numbers(factor.column, rows)
        if factor.kind != "blocks":
            return pd.Series(numbers)
        block = np.searchsorted(factor.starts, numbers, side="right") - 1
        where, name = self.setting.where, factor.column
        if (block[rows] < 0).any():
            lowest = numbers[rows].min()
            raise InputError(
                f"{where}: the first block starts at {factor.starts[0]:g}, but {name} starts at {lowest:g}."
            )
        for empty in sorted(set(range(len(factor.starts))) - set(block[~np.isnan(numbers)])):
            raise InputError(
                f"{where}: the block from {name} {factor.starts[empty]:g} would have no effect; the model needs "
                f"{self.setting.name} for {name} {np.nanmin(numbers):g} to {np.nanmax(numbers):g}."
            )
        return pd.Series(np.where(np.isnan(numbers) | (block < 0), numbers, np.array(factor.starts)[block]))

    def picked_by(self, rules: Sequence[Rule]) -> list[Mask]:
        named = {name: rule.where for rule in reversed(rules) for name in rule.cells}
        keys = {name: label_keys(self.column(name, where).to_frame(), name) for name, where in named.items()}
        masks = [rule.matches(keys, len(self)) for rule in rules]
        for rule, mask in zip(rules, masks, strict=True):
            if not rule.spare and (doubt := self.unknown_label(rule)):
                raise InputError(f"{rule.where}: {doubt}")
            if not mask.any() and not (rule.spare and any(map(np.any, masks))):
                raise InputError(f"{rule.where}: picks out no value of {self.setting.name} that the model uses.")
        return masks

    def unknown_label(self, rule: Rule, *, numbers: bool = True) -> str | None:
        """Says so if the rule has a label that no place has."""
        for name, labels in rule.cells.items():
            known = sorted(self.frame[name].dropna().unique().tolist())
            if numbers or any(isinstance(label, str) for label in known):
                for label in sorted(set(labels) - set(map(label_key, known))):
                    hint = suggestion(label, map(label_key, known))
                    return f"the model has no {self.setting.name} with {name} {label}. {hint}"
        return None


def places_of(rows: pd.DataFrame, data: Data, table: str) -> pd.DataFrame:
    """A table's rows, with the columns that follow from those it has. The column `_of` says whose a place is."""
    rows = rows.reset_index(drop=True).assign(_of=table)
    if "year" in rows and "age" in rows:
        rows = rows.assign(cohort=rows.year - rows.age)
    return in_fishery(rows, data.fisheries[0]) if "fishery" not in rows and len(data.fisheries) == 1 else rows


def in_fishery(places: pd.DataFrame, fishery: str, fate: str = "") -> pd.DataFrame:
    return places.assign(**{name: label for name, label in (("fishery", fishery), ("fate", fate)) if label})


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def visible(places: pd.DataFrame) -> pd.DataFrame:
    """The columns that a user can name."""
    return places.drop(columns=[name for name in places.columns if name.startswith("_")])


def distinct(columns: Sequence[pd.Series | Floats | Ints | Mask], size: int) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order, blanks first. Gives each one's first position, and all the numbers."""
    code = np.zeros(size, np.int64)
    for column in columns:
        codes, labels = pd.factorize(column, sort=True)
        code = np.unique(code * (len(labels) + 1) + codes + 1, return_inverse=True)[1]
    _, firsts, code = np.unique(code, return_index=True, return_inverse=True)
    return firsts, code


def describe(cell: Mapping[Hashable, Any]) -> str:
    """An index such as 'year 2001, fishery longline'."""
    return ", ".join(
        f"{name} {value if isinstance(value, str) else label_key(value)}"
        for name, value in cell.items()
        if not pd.isna(value)
    )
