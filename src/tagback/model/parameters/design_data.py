"""A parameter's design data, as MARK calls them: the columns that its formula and its fixed values can name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, suggestion
from tagback.model.layout.lengths import ON_GRID, block_starts, in_blocks, varies_smoothly
from tagback.model.parameters.design_rows import DesignRows, without_hidden_columns
from tagback.study.consistency import covariate_keys
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.index import describe, distinct_rows, first_true, label_keys
from tagback.study.parameter import ParameterSetting, Rule
from tagback.study.terms import Factor
from tagback.tables import label_key
from tagback.tables.text import text_key

FISH = {"untagged": "the untagged fish of the catch table", "tagged": "the tagged fish"}
FOR_A_LENGTH = " To get it from their age, growth needs t0, or a table of lengths for every age and group."


class DesignData:
    """Design rows that agree in every column that the setting names make one of its `cells`, and have one value.

    `cells_of_tables` gives the cell of each design row: under each set of further labels, and then in each other table.
    """

    def __init__(self, setting: ParameterSetting, design: DesignRows, data: Data) -> None:
        self.setting, self.data, self._design = setting, data, design
        self.covariate_keys: list[str] = []
        self.covariates: list[str] = []
        if data.covariates:
            self.covariate_keys = covariate_keys(data.covariates, data.indexes)
            self.covariates = [name for name in data.covariates.frame.columns if name not in self.covariate_keys]
        self._known_labels: dict[str, list[Any]] = {}

        named = {"_of", ON_GRID, *setting.columns_named}
        if named & set(self.covariates):
            named |= set(self.covariate_keys)
        rows = design.rows
        self._firsts, cell = distinct_rows([rows[name] for name in rows.columns.tolist() if name in named], len(rows))
        ends = np.cumsum([len(self._firsts) * len(design.each), *map(len, design.other_tables)])
        self.cells_of_tables = [cell + k * len(self._firsts) for k in range(len(design.each))]
        self.cells_of_tables += [np.arange(start, end) for start, end in pairwise(ends)]
        self._count = int(ends[-1])

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _cells_in_full(self) -> pd.DataFrame:
        """The cells with their hidden columns. They are made on demand, since most parameters keep their defaults."""
        return replace(self._design, rows=self._design.rows.take(self._firsts)).table()

    @cached_property
    def cells(self) -> pd.DataFrame:
        return without_hidden_columns(self._cells_in_full)

    @cached_property
    def owner(self) -> np.ndarray:
        """Whom each cell belongs to: "tagged", "untagged", or the name of a table."""
        return self._cells_in_full["_of"].to_numpy()

    @cached_property
    def is_on_grid(self) -> Mask:
        """The cells that are there only to report the parameter at round lengths."""
        tables = (self._design.rows, *self._design.other_tables)
        if any(ON_GRID in table for table in tables) and ON_GRID in self._cells_in_full:
            return self._cells_in_full[ON_GRID].notna().to_numpy()
        return np.zeros(len(self), bool)

    @cached_property
    def rows_in_full(self) -> pd.DataFrame:
        """Every design row, with its hidden columns."""
        return self._design.table()

    @property
    def rows(self) -> pd.DataFrame:
        return without_hidden_columns(self.rows_in_full)

    @property
    def cell_of_row(self) -> Ints:
        return np.concatenate(self.cells_of_tables)

    @property
    def is_smooth(self) -> bool:
        """Whether the parameter's reported values change smoothly with length."""
        return bool(self.data.growth) and varies_smoothly(self.setting)

    def apart_from(self, column: str) -> Ints:
        """A number for each cell, which is shared by those that differ only in this one of the further labels."""
        other_labels = [repr({**further, column: None}) for further in self._design.each]
        rows = len(self._firsts)
        return np.asarray(pd.factorize(np.array(other_labels))[0][:, None] * rows + np.arange(rows)).ravel()

    def column(self, name: str, where: str | None = None) -> pd.Series:
        """A column that the user has named. A covariate is looked up when first asked for."""
        where = where or self.setting.where
        if name not in self.cells and name in self.covariates and self.data.covariates:
            keys = pd.concat([self.column(key, where) for key in self.covariate_keys], axis=1)
            self.cells[name] = keys.merge(self.data.covariates.frame, how="left", on=self.covariate_keys)[name].array
        if name not in self.cells:
            cause = f"{self.setting.name} cannot vary by '{name}' in this study."
            raise InputError(f"{where}: {cause} {self._advice_on_missing(name)}")
        return self.cells[name]

    def label(self, name: str, where: str | None = None) -> pd.Series:
        """A column as a rule names it: the length of a growing fish is the start of its block."""
        column = self.column(name, where)
        if name == LENGTH and self.data.growth:
            return pd.Series(in_blocks(column.to_numpy(float), block_starts([self.setting])), name=name)
        return column

    def complete(self, name: str, cells: Mask) -> pd.Series:
        """A column that must have no blank in these cells."""
        column = self.column(name)
        # In a row of the catch, a blank in these columns stands for the sum over them.
        may_be_blank = ("observed", "period") if self.setting.name == "abundance" else ("observed",)
        blank = None if name in may_be_blank else first_true(column.isna() & cells)
        if blank is None:
            return column
        if name in self.covariates and self.data.covariates:
            for key in self.covariate_keys:
                self.complete(key, cells)
            cell = describe(self.cells[self.covariate_keys].iloc[blank].to_dict())
            raise InputError(f"{self.data.covariates.name}: has no {name} for {cell}; {self.setting.name} needs it.")
        owner = self.owner[blank]
        who = FISH.get(owner, f"the rows of the {owner} table")
        remedy = FOR_A_LENGTH if name == LENGTH and owner in FISH else ""
        raise InputError(f"{self.setting.where}: the formula names '{name}', but {who} have no {name}.{remedy}")

    def numbers(self, name: str, cells: Mask) -> Floats:
        """A column that must hold a number in each of these cells."""
        column = self.complete(name, cells)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = first_true(~np.isfinite(numbers) & cells)
        if wrong is not None:
            raise InputError(f"{self.setting.where}: the formula needs {name} as a number, not '{column.iloc[wrong]}'.")
        return numbers

    def levels(self, factor: Factor, cells: Mask) -> pd.Series:
        """A factor's value in each cell: a category, a number, or the start of a block. These cells must have one."""
        where, name = self.setting.where, factor.column
        if factor.kind == "category":
            return self.complete(name, cells)
        numbers = self.numbers(name, cells)
        if factor.kind == "log" and (numbers[cells] <= 0).any():
            raise InputError(f"{where}: {factor} needs {name} to be above 0, not {numbers[cells].min():g}.")
        if factor.kind == "spline":
            count, too_few = len(np.unique(numbers[cells & ~self.is_on_grid])), factor.numbers[0]
            if count <= too_few:
                raise InputError(f"{where}: {factor} needs over {too_few:g} values of {name}; there are {count}.")
        if factor.kind == "blocks":
            self._check_blocks(factor, numbers, cells)
            return pd.Series(in_blocks(numbers, factor.numbers))
        return pd.Series(numbers)

    def picked_by(self, rules: Sequence[Rule]) -> list[Ints]:
        """The cells that each rule picks out. Rules may be as many as the cells, so each looks its own up."""
        lookups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        picks = []
        for rule in rules:
            names = tuple(rule.cells)
            if names not in lookups:
                lookups[names] = self._cells_by_labels(names, rule.where)
            found = [cell for key in product(*map(set, rule.cells.values())) for cell in lookups[names].get(key, ())]
            picks.append(np.array(found, np.int64))
        any_picked = any(map(len, picks))
        for rule, picked in zip(rules, picks, strict=True):
            fault = None if rule.may_go_unused else self.unknown_label(rule)
            if fault:
                raise InputError(f"{rule.where}: {fault}")
            if not len(picked) and not (rule.may_go_unused and any_picked):
                raise InputError(f"{rule.where}: picks out no value of {self.setting.name} that the model uses.")
        return picks

    def unknown_label(self, rule: Rule, *, numbers: bool = True) -> str | None:
        """A message, if the rule has a label that no cell has. Columns of numbers may be left unchecked."""
        for name, labels in rule.cells.items():
            if name not in self._known_labels:
                self._known_labels[name] = sorted(self.label(name).dropna().unique().tolist())
            known = self._known_labels[name]
            unknown = set(labels) - {label_key(label, name) for label in known}
            if unknown and (numbers or any(isinstance(label, str) for label in known)):
                hint = suggestion(min(unknown), map(text_key, known))
                return f"the model has no {self.setting.name} with {name} {min(unknown)}. {hint}"
        return None

    def _cells_by_labels(self, names: tuple[str, ...], where: str) -> dict[tuple[str, ...], list[int]]:
        keys = [label_keys(self.label(name, where).to_frame(), name).tolist() for name in names]
        cells = defaultdict(list)
        for cell, key in enumerate(zip(*keys, strict=True) if names else [()] * len(self)):
            cells[key].append(cell)
        return cells

    def _check_blocks(self, factor: Factor, numbers: Floats, cells: Mask) -> None:
        where, name, starts = self.setting.where, factor.column, factor.numbers
        block = np.searchsorted(starts, numbers, side="right") - 1
        if (block[cells] < 0).any():
            lowest = numbers[cells].min()
            raise InputError(f"{where}: the first block starts at {starts[0]:g}, but {name} starts at {lowest:g}.")
        if empty := set(range(len(starts))) - set(block[~np.isnan(numbers)]):
            raise InputError(
                f"{where}: the block from {name} {starts[min(empty)]:g} would have no effect; the model needs "
                f"{self.setting.name} for {name} {np.nanmin(numbers):g} to {np.nanmax(numbers):g}."
            )

    def _advice_on_missing(self, name: str) -> str:
        if name == "fishery" and self.data.shares and self.setting.name in ("F", "F_new"):
            return "The shares table already divides it among the fisheries."
        if name == "period" and not self.data.span.calendar.has_periods:
            return "For quarters, add periods = 4 to [data]."
        if name in ("area", "to_area") and not self.data.areas.named:
            return 'For areas, name them in [data], as in areas = ["north", "south"].'
        if name == LENGTH and not self.data.growth:
            return "Give [data] growth, as in growth = { linf = 620, k = 0.25 }."
        return suggestion(name, [*self.cells.columns, *self.covariates])
