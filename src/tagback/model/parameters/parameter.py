"""One parameter: its value wherever the model needs it, and its rows in the results."""

from collections.abc import Iterator, Mapping
from math import prod

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, Tape, total
from tagback.errors import InputError
from tagback.model.parameters.coefficients import FormulaCells, coefficients_of
from tagback.model.parameters.curves import Curve
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.fixed_values import fixed_values, record
from tagback.model.parameters.links import to_link
from tagback.model.parameters.random_effects import RandomTerm, with_effects
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.model.parameters.unknowns import TermUnknowns
from tagback.study.formula import parse_formula
from tagback.study.index import distinct_rows
from tagback.study.quantities import PARAMETERS, Link
from tagback.study.terms import TRENDS

CONSTANT = parse_formula("constant", "")


class Parameter:
    """Each cell of its design data is either `free` or `fixed`. Its `values` are built up in this order:

        per_effort          from the formula's fixed effects
        at_full_selection   times any effort, with any random effects; or the fixed value
        values              times any curves

    The values that are `reported` are those at full selection.
    """

    def __init__(self, tape: Tape, design_data: DesignData) -> None:
        self.design_data = design_data
        self.setting = setting = design_data.setting
        self.name, self.quantity = setting.name, PARAMETERS[setting.name]
        self.formula = setting.formula or CONSTANT
        self.link: Link = setting.link or self._default_link()
        self.fixed_values = fixed_values(design_data)
        self.fixed = self.fixed_values.values
        self.free: Mask = np.isnan(self.fixed)
        self._fixed_part = record(tape, setting, self.fixed_values)
        lower, upper = self._bounds()

        # Free cells that agree in the formula's factors are one cell of the formula.
        free = self.free
        levels = {factor: design_data.levels(factor, free)[free] for factor in self.formula.factors}
        firsts, formula_cell = distinct_rows(list(levels.values()), int(free.sum()))
        effort, self.unit_of_effort = self._effort()
        on_grid = design_data.is_on_grid[free]
        cells = FormulaCells(
            {factor: level.iloc[firsts] for factor, level in levels.items()},
            *self._common_range(lower[free], upper[free], effort[free], formula_cell, len(firsts)),
            has_fish=np.bincount(formula_cell, ~on_grid) > 0,
            preferred=(np.bincount(formula_cell, on_grid) > 0) & design_data.is_smooth,
        )
        self.coefficients = coefficients_of(tape, self.formula, cells, self.link, setting.where)

        self.per_effort = self.coefficients.values[formula_cell].placed_at(free)
        estimated = self.per_effort * effort
        self.random_terms = [RandomTerm(tape, design_data, term, free) for term in self.formula.random]
        if self.random_terms:
            effects = total(term.values for term in self.random_terms)
            estimated = with_effects(estimated, effects, self.quantity) * free.astype(float)
        self.at_full_selection = estimated + self._fixed_part
        self.curves = [Curve(tape, design_data, term, self.fixed != 0) for term in self.formula.curves]
        self.values = prod((curve.values for curve in self.curves), start=self.at_full_selection)

        if not self.random_terms:
            with np.errstate(invalid="ignore"):  # no effort times no bound
                least, most = (end[formula_cell] * effort[free] for end in self.coefficients.attainable)
            lower[free], upper[free] = np.fmax(lower[free], least), np.fmin(upper[free], most)
        # One of the parameter's cells stands for each of the formula's; one on the grid of lengths, if there is any.
        standing = np.flatnonzero(free)[firsts]
        standing[formula_cell[on_grid]] = np.flatnonzero(free)[on_grid]
        self._anchor_cells = standing[self.coefficients.anchors]
        self._list_reported(self.fixed_values.picked_by, lower, upper)

    @property
    def term_unknowns(self) -> list[TermUnknowns]:
        """The unknowns of its curves and its random terms."""
        of_curves = [unknowns for curve in self.curves for unknowns in curve.unknowns]
        return [*of_curves, *(unknowns for term in self.random_terms for unknowns in term.unknowns)]

    def reported_of_terms(self) -> Iterator[ReportedQuantity]:
        """The shapes of its curves, and the SDs of its random terms."""
        for curve in self.curves:
            yield from curve.reported_shape()
        for term in self.random_terms:
            yield term.reported_sd(among_others=len(self.random_terms) > 1)

    @property
    def anchor_rows(self) -> Ints:
        """Which of the reported values are the unknowns."""
        return self.row_of_cell[self._anchor_cells]

    def at_rows_of(self, table: str) -> Expr:
        """The values at the rows of a side table that measures it."""
        return self.values[self.design_data.owner == table]

    def runaway_limit(self, times: float = 1) -> Floats:
        """For each unknown that has no upper bound, so many times the value that counts as infinite, on its scale."""
        coefficients = self.coefficients
        limit = to_link(coefficients.link, np.full(len(coefficients.anchors), times * self.quantity.runaway_above))
        return np.where((coefficients.upper == np.inf) & (coefficients.lower < limit), limit, np.inf)

    @property
    def columns(self) -> list[str]:
        """The columns on which the value depends, with a covariate's keys in its place."""
        return self._with_keys_for_covariates([*self.setting.formula_columns, *self.fixed_values.picked_by])

    def labels(self, *, per_effort: bool = False) -> dict[str, pd.Series]:
        """The index of each cell under the formula, or under the part that gives the values per effort."""
        design_data = self.design_data
        random = () if per_effort else self.formula.random
        factors = [*self.formula.factors, *(factor for term in random for factor in term.by)]
        labels: dict[str, pd.Series] = {}
        for factor in factors:
            if factor.kind == "blocks":
                labels[factor.column] = design_data.levels(factor, self.free).clip(lower=labels.get(factor.column))
        numeric = [factor.column for factor in factors if factor.kind in TRENDS]
        numeric += [name for term in random for name in (term.factor.column, *term.factor.crossed)]
        if self.formula.proportional and not per_effort:
            numeric.append(self.formula.proportional)
        categories = [factor.column for factor in factors if factor.kind == "category"]
        names = self._with_keys_for_covariates(numeric) + categories
        return labels | {name: design_data.column(name) for name in names}

    def _with_keys_for_covariates(self, names: list[str]) -> list[str]:
        covariates, keys = self.design_data.covariates, self.design_data.covariate_keys
        return list(dict.fromkeys(key for name in names for key in (keys if name in covariates else [name])))

    def _default_link(self) -> Link:
        """A rate that is a straight line is straight on its own scale."""
        straight = self.quantity.link == "log" and self.formula.is_straight
        return "identity" if straight and self.name != "abundance" else self.quantity.link

    def _bounds(self) -> tuple[Floats, Floats]:
        """Each cell's lower and upper bound."""
        lower = np.full(len(self.free), float(self.quantity.lower))
        upper = np.full(len(self.free), float(self.quantity.upper))
        for rule, picked in zip(self.setting.bounds, self.design_data.picked_by(self.setting.bounds), strict=True):
            cells = picked[self.free[picked]]
            if not len(cells) and not rule.may_go_unused:
                raise InputError(f"{rule.where}: would have no effect, because those values are fixed.")
            lower[cells], upper[cells] = np.maximum(lower[cells], rule.lower), np.minimum(upper[cells], rule.upper)
        return lower, upper

    def _effort(self) -> tuple[Floats, float]:
        """The covariate to which the free cells are proportional, in units of its largest value; and that unit."""
        name = self.formula.proportional
        if name is None:
            return self.free.astype(float), 1.0
        effort = np.where(self.free, self.design_data.numbers(name, self.free), 0)
        if (effort < 0).any() or not effort.any():
            raise InputError(f"{self.setting.where}: {name} must be 0 or more, and above 0 somewhere.")
        return effort / effort.max(), effort.max()

    def _common_range(
        self, lower: Floats, upper: Floats, effort: Floats, formula_cell: Ints, count: int
    ) -> tuple[Floats, Floats]:
        """The range of each of the formula's cells that keeps all of the parameter's cells within their bounds."""
        low, high = np.full(count, float(self.quantity.lower)), np.full(count, np.inf)
        fished = effort > 0
        np.maximum.at(low, formula_cell[fished], lower[fished] / effort[fished])
        np.minimum.at(high, formula_cell[fished], upper[fished] / effort[fished])
        if (low >= high).any() or (lower[~fished] > 0).any():
            raise InputError(f"{self.setting.where}: the bounds contradict each other under this formula.")
        return low, high

    def _list_reported(self, picked_by: Mapping[str, Mask], lower: Floats, upper: Floats) -> None:
        """Set the `reported` values, one for each distinct index; and `row_of_cell`, which is −1 if it has none."""
        index, count = self.labels(), len(self.fixed)
        for name, picked in picked_by.items():
            column = self.design_data.label(name)
            index[name] = column.where(picked, index[name]) if name in index else column.where(picked)
        firsts, row = distinct_rows([*index.values(), self.fixed], count)
        low, high = np.full(len(firsts), -np.inf), np.full(len(firsts), np.inf)
        np.maximum.at(low, row, lower)
        np.minimum.at(high, row, upper)
        if self.design_data.is_smooth:  # only the grid of lengths and the anchors are reported
            kept = np.isin(np.arange(len(firsts)), [*row[self.design_data.is_on_grid], *row[self._anchor_cells]])
            firsts, low, high = firsts[kept], low[kept], high[kept]
            row = np.where(kept, kept.cumsum() - 1, -1)[row]
        self.row_of_cell = row
        self.row_is_free = self.free[firsts]
        self.reported = ReportedQuantity(
            self.name,
            pd.DataFrame(index, index=range(count)).take(firsts) if index else pd.DataFrame(index=firsts),
            self.at_full_selection[firsts],
            low,
            high,
            link=self.setting.link or self.quantity.interval_link,
            is_constrained=len(self.coefficients.constraints) > 0,
        )
