"""A parameter's places, seen through its formula and its rules."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, suggestion
from tagback.model.lengths import SHOWN, block_starts, in_blocks, varies_smoothly
from tagback.model.where import Where, distinct, visible
from tagback.study.consistency import covariate_keys, first
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.parameter import ParameterSetting, Rule, label_keys
from tagback.study.terms import Factor
from tagback.tables import label_key
from tagback.tables.text import text_key

LACKING = {
    "untagged": "the untagged fish of the catch table",
    "tagged": "the tagged fish",
    **{name: f"the rows of the {name} table" for name in ("planted", "reporting", "shedding", "catch")},
}
FOR_A_LENGTH = " To get it from their age, growth needs t0, or a table of lengths for every age and group."


class Places:
    """Places that agree in every column that the setting names are one of its `cells`, and have one value."""

    def __init__(self, setting: ParameterSetting, where: Where, data: Data) -> None:
        self.setting, self.data, self._where = setting, data, where
        self.covariate_keys = covariate_keys(data.covariates, data.indexes) if data.covariates else []
        self.covariates = [
            name for name in (data.covariates.frame if data.covariates else []) if name not in self.covariate_keys
        ]
        self._labels: dict[str, list[Any]] = {}
        named = {"_of", SHOWN, *setting.columns, *(name for rule in setting.bounds for name in rule.cells)}
        named |= set(self.covariate_keys if named & set(self.covariates) else [])
        firsts, cell = distinct([where.rows[it] for it in where.rows.columns.tolist() if it in named], len(where.rows))
        self._distinct = firsts
        ends = np.cumsum([len(firsts) * len(where.each), *map(len, where.others)])
        self.cells_of_tables = [cell + k * len(firsts) for k in range(len(where.each))]
        self.cells_of_tables += [np.arange(start, end) for start, end in pairwise(ends)]
        self._count = int(ends[-1])

    @cached_property
    def _cells_in_full(self) -> pd.DataFrame:
        """Made only when needed, since most parameters of a model keep their defaults."""
        return replace(self._where, rows=self._where.rows.take(self._distinct)).table()

    @cached_property
    def cells(self) -> pd.DataFrame:
        return visible(self._cells_in_full)

    @cached_property
    def owner(self) -> np.ndarray:
        return self._cells_in_full["_of"].to_numpy()

    @cached_property
    def is_shown(self) -> Mask:
        if any(SHOWN in it for it in (self._where.rows, *self._where.others)) and SHOWN in self._cells_in_full:
            return self._cells_in_full[SHOWN].notna().to_numpy()
        return np.zeros(len(self), bool)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every place, with its hidden columns."""
        return self._where.table()

    @property
    def frame(self) -> pd.DataFrame:
        return visible(self.table)

    def apart_from(self, column: str) -> Ints:
        """Numbers the cells, so that those that differ only in this one of the further labels are alike."""
        others = [repr({**labels, column: None}) for labels in self._where.each]
        rows = len(self._distinct)
        return np.asarray(pd.factorize(np.array(others))[0][:, None] * rows + np.arange(rows)).ravel()

    @property
    def is_smooth(self) -> bool:
        return bool(self.data.growth) and varies_smoothly(self.setting)

    @property
    def _may_be_blank(self) -> tuple[str, ...]:
        """In a row of the catch, a blank in these columns stands for the sum over them."""
        return ("observed", "period") if self.setting.name == "abundance" else ("observed",)

    def __len__(self) -> int:
        return self._count

    def column(self, name: str, where: str | None = None) -> pd.Series:
        """A column that the user has named; a covariate is looked up when first asked for."""
        where = where or self.setting.where
        if name not in self.cells and name in self.covariates and self.data.covariates:
            keys = pd.concat([self.column(key, where) for key in self.covariate_keys], axis=1)
            self.cells[name] = keys.merge(self.data.covariates.frame, how="left", on=self.covariate_keys)[name].array
        if name not in self.cells:
            cause = f"{self.setting.name} cannot vary by '{name}' in this study."
            if name == "fishery" and self.data.shares and self.setting.name in ("F", "F_new"):
                raise InputError(f"{where}: {cause} The shares table already divides it among the fisheries.")
            if name == "period" and not self.data.span.calendar.has_periods:
                raise InputError(f"{where}: {cause} For quarters, add periods = 4 to [data].")
            if name in ("area", "to_area") and not self.data.areas.named:
                raise InputError(f'{where}: {cause} For areas, name them in [data], as in areas = ["north", "south"].')
            if name == LENGTH and not self.data.growth:
                raise InputError(f"{where}: {cause} Give [data] growth, as in growth = {{ linf = 620, k = 0.25 }}.")
            raise InputError(f"{where}: {cause} {suggestion(name, [*self.cells.columns, *self.covariates])}")
        return self.cells[name]

    def label(self, name: str, where: str | None = None) -> pd.Series:
        """The same as a rule names it. A length that grows is named by the start of its block."""
        column = self.column(name, where)
        if name == LENGTH and self.data.growth:
            return pd.Series(in_blocks(column.to_numpy(float), block_starts([self.setting])), name=name)
        return column

    def complete(self, name: str, rows: Mask) -> pd.Series:
        """A column that a formula needs at each of these rows."""
        column = self.column(name)
        if name not in self._may_be_blank and (row := first(column.isna() & rows)) is not None:
            if name in self.covariates and self.data.covariates:
                for key in self.covariate_keys:
                    self.complete(key, rows)
                cell = describe(self.cells[self.covariate_keys].iloc[row].to_dict())
                raise InputError(
                    f"{self.data.covariates.name}: has no {name} for {cell}; {self.setting.name} needs it."
                )
            who = LACKING[self.owner[row]]
            remedy = FOR_A_LENGTH * (name == LENGTH and self.owner[row] in ("tagged", "untagged"))
            raise InputError(f"{self.setting.where}: the formula names '{name}', but {who} have no {name}.{remedy}")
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
        where, name = self.setting.where, factor.column
        if factor.kind == "log" and (numbers[rows] <= 0).any():
            raise InputError(f"{where}: {factor} needs {name} to be above 0, not {numbers[rows].min():g}.")
        if factor.kind == "spline" and (count := len(np.unique(numbers[rows & ~self.is_shown]))) <= factor.numbers[0]:
            raise InputError(f"{where}: {factor} needs over {factor.numbers[0]:g} values of {name}; there are {count}.")
        if factor.kind != "blocks":
            return pd.Series(numbers)
        block = np.searchsorted(factor.numbers, numbers, side="right") - 1
        if (block[rows] < 0).any():
            lowest = numbers[rows].min()
            raise InputError(
                f"{where}: the first block starts at {factor.numbers[0]:g}, but {name} starts at {lowest:g}."
            )
        for empty in sorted(set(range(len(factor.numbers))) - set(block[~np.isnan(numbers)])):
            raise InputError(
                f"{where}: the block from {name} {factor.numbers[empty]:g} would have no effect; the model needs "
                f"{self.setting.name} for {name} {np.nanmin(numbers):g} to {np.nanmax(numbers):g}."
            )
        return pd.Series(in_blocks(numbers, factor.numbers))

    def picked_by(self, rules: Sequence[Rule]) -> list[Ints]:
        """The cells that each rule picks out. Rules may be as many as the cells, so each looks its own up."""
        lookups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        picks = []
        for rule in rules:
            if (names := tuple(rule.cells)) not in lookups:
                keys = [label_keys(self.label(name, rule.where).to_frame(), name).tolist() for name in names]
                lookups[names] = defaultdict(list)
                for cell, key in enumerate(zip(*keys, strict=True) if names else [()] * len(self)):
                    lookups[names][key].append(cell)
            found = [cell for key in product(*map(set, rule.cells.values())) for cell in lookups[names].get(key, ())]
            picks.append(np.array(found, np.int64))
        any_picked = any(map(len, picks))
        for rule, picked in zip(rules, picks, strict=True):
            if not rule.spare and (doubt := self.unknown_label(rule)):
                raise InputError(f"{rule.where}: {doubt}")
            if not len(picked) and not (rule.spare and any_picked):
                raise InputError(f"{rule.where}: picks out no value of {self.setting.name} that the model uses.")
        return picks

    def unknown_label(self, rule: Rule, *, numbers: bool = True) -> str | None:
        """Says so if the rule has a label that no place has."""
        for name, labels in rule.cells.items():
            if name not in self._labels:
                self._labels[name] = sorted(self.label(name).dropna().unique().tolist())
            known = self._labels[name]
            if numbers or any(isinstance(label, str) for label in known):
                for label in sorted(set(labels) - {label_key(it, name) for it in known}):
                    hint = suggestion(label, map(text_key, known))
                    return f"the model has no {self.setting.name} with {name} {label}. {hint}"
        return None


def describe(cell: Mapping[Hashable, Any]) -> str:
    """An index such as 'year 2001, fishery longline'."""
    return ", ".join(
        f"{name} {value if isinstance(value, str) else label_key(value)}"
        for name, value in cell.items()
        if not pd.isna(value)
    )
