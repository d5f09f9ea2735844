"""One parameter: its value wherever the model needs it, and its rows in the results."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Expr, Tape, total
from tagback.errors import InputError
from tagback.model.coefficients import coefficients, to_link
from tagback.model.curves import Curve
from tagback.model.extra import Extra
from tagback.model.places import Places, describe
from tagback.model.random import RandomEffect, shifted
from tagback.model.rows import Rows
from tagback.model.where import distinct
from tagback.study.consistency import first
from tagback.study.formula import parse_formula
from tagback.study.quantities import PARAMETERS, Link
from tagback.study.terms import INTERCEPT, TRENDS

CONSTANT = parse_formula("constant", "")


class Parameter:
    """Its `values`, and whether each is `free`, are by the cells of its places. Its `rows` are at full selection."""

    def __init__(self, tape: Tape, places: Places) -> None:
        setting, self.places = places.setting, places
        self.name, self.setting, self.quantity = setting.name, setting, PARAMETERS[setting.name]
        self.formula = setting.formula or CONSTANT
        self.fixed, self._picked = self._fixed_values()
        self.free: Mask = np.isnan(self.fixed)
        lower, upper = self._bounds()
        levels = {factor: places.levels(factor, self.free) for factor in self.formula.factors}
        firsts, cell = distinct([level[self.free] for level in levels.values()], int(self.free.sum()))
        scale = self._scale()
        shown = places.is_shown[self.free]
        self.link: Link = setting.link or self._default_link()
        self.coefficients = coefficients(
            tape,
            self.formula,
            {factor: level[self.free].iloc[firsts] for factor, level in levels.items()},
            self.link,
            *self._common_range(lower[self.free], upper[self.free], scale, cell, len(firsts)),
            np.bincount(cell, ~shown) > 0,
            (np.bincount(cell, shown) > 0) & places.is_smooth,
            setting.where,
        )
        self.unscaled = self.coefficients.values[cell].sum_by(np.flatnonzero(self.free), len(places))
        self.full = self.unscaled * _scatter(scale, self.free) + np.nan_to_num(self.fixed)
        self.random = [RandomEffect(tape, places, it, self.free) for it in self.formula.random]
        if self.random:
            moved = shifted(self.full, total(it.values for it in self.random), self.quantity)
            self.full = moved * self.free.astype(float) + np.nan_to_num(self.fixed)
        self.curves = [Curve(tape, places, it, self.fixed != 0) for it in self.formula.curves]
        self.values = prod((it.values for it in self.curves), start=self.full)
        with np.errstate(invalid="ignore"):  # no effort times no bound
            least, most = (end[cell] * scale for end in self.coefficients.reach)
        if not self.random:
            lower[self.free], upper[self.free] = np.fmax(lower[self.free], least), np.fmin(upper[self.free], most)
        standing = np.flatnonzero(self.free)[firsts]
        standing[cell[shown]] = np.flatnonzero(self.free)[shown]
        self._anchors = standing[self.coefficients.anchors]
        self._list_rows(self._picked, lower, upper)

    @property
    def extras(self) -> list[Extra]:
        return [
            extra
            for extras in (*(it.extras for it in self.curves), *(it.extras for it in self.random))
            for extra in extras
        ]

    def rows_of_terms(self) -> Iterator[Rows]:
        for curve in self.curves:
            yield from curve.rows()
        for effect in self.random:
            yield from effect.rows(among_others=len(self.random) > 1)

    @property
    def anchor_rows(self) -> Ints:
        return self.row_of_cell[self._anchors]

    @property
    def row_of_place(self) -> Ints:
        """−1 at a length that is not shown."""
        return self.row_of_cell[np.concatenate(self.places.cells_of_tables)]

    def at_rows_of(self, table: str) -> Expr:
        return self.values[self.places.owner == table]

    def beyond_reason(self, times: float) -> Floats:
        """On the unknowns' scale, that many times the value that counts as infinite, where there is no bound."""
        it, value = self.coefficients, times * self.quantity.endless
        limit = to_link(it.link, np.full(len(it.anchors), value))
        return np.where((it.upper == np.inf) & (it.lower < limit), limit, np.inf)

    @property
    def at_anchors(self) -> Expr:
        return self.coefficients.values[self.coefficients.anchors]

    @property
    def columns(self) -> list[str]:
        """The columns on which the value depends, with a covariate's keys in its place."""
        return self._keyed(self.setting.columns)

    def labels(self, *, effort: bool = True) -> dict[str, pd.Series]:
        """The index of each place under the formula."""
        labels: dict[str, pd.Series] = {}
        places, random = self.places, self.formula.random if effort else ()
        factors = [*self.formula.factors, *(factor for it in random for factor in it.by)]
        for factor in (factor for factor in factors if factor.kind == "blocks"):
            starts = places.levels(factor, self.free)
            labels[factor.column] = starts.clip(lower=labels.get(factor.column))
        trends = [factor.column for factor in factors if factor.kind in TRENDS]
        trends += [name for it in random for name in (it.factor.column, *it.factor.crossed)]
        trends += [self.formula.proportional] if effort and self.formula.proportional else []
        names = self._keyed(trends) + [factor.column for factor in factors if factor.kind == "category"]
        return labels | {name: places.column(name) for name in names}

    def _keyed(self, names: list[str]) -> list[str]:
        covariates, keys = self.places.covariates, self.places.covariate_keys
        return list(dict.fromkeys(key for name in names for key in (keys if name in covariates else [name])))

    def _default_link(self) -> Link:
        straight = self.quantity.link == "log" and self.formula.is_straight
        return "identity" if straight and self.name != "abundance" else self.quantity.link

    def _fixed_values(self) -> tuple[Floats, dict[str, Mask]]:
        """Each place's fixed value or NaN; and for each column, the places that were picked out by it."""
        setting, places = self.setting, self.places
        fixed = np.full(len(places), np.nan)
        picked: dict[str, Mask] = defaultdict(lambda: np.zeros(len(places), bool))
        for rule, cells in zip(setting.fixed, places.picked_by(setting.fixed) if len(places) else [], strict=False):
            if (row := first(np.abs(fixed[cells] - rule.lower) > 0)) is not None:
                raise InputError(f"{rule.where}: picks out a value that is already fixed at {fixed[cells[row]]:g}.")
            fixed[cells] = rule.lower
            for name in rule.cells:
                picked[name][cells] = True
        left = np.isnan(fixed)
        if setting.formula is None and left.any():
            if self.quantity.default is None:
                cell = describe(places.cells[list(picked)].iloc[left.argmax()].to_dict())
                raise InputError(f"{setting.where}: nothing is said about {cell or 'its value'}. Add a formula.")
            fixed[left] = self.quantity.default
            picked = {name: mask | left for name, mask in picked.items()}
        idle = [key for key in ("link", "bounds", "outside") if getattr(setting, key)]
        only_curves = self.formula.curves and self.formula.terms == (INTERCEPT,) and not self.formula.proportional
        overruled = setting.formula and not only_curves and not all(rule.cells for rule in setting.fixed)
        idle += ["formula"] if overruled or self.formula.random else []
        if idle and not np.isnan(fixed).any():
            key = idle[0].replace("outside", "estimate")
            raise InputError(f"{setting.where}: '{key}' would have no effect, because no value is left to estimate.")
        return fixed, picked

    def _bounds(self) -> tuple[Floats, Floats]:
        lower, upper = (np.full(len(self.places), float(end)) for end in (self.quantity.lower, self.quantity.upper))
        for rule, cells in zip(self.setting.bounds, self.places.picked_by(self.setting.bounds), strict=True):
            if not len(cells := cells[self.free[cells]]) and not rule.spare:
                raise InputError(f"{rule.where}: would have no effect, because those values are fixed.")
            lower[cells], upper[cells] = np.maximum(lower[cells], rule.lower), np.minimum(upper[cells], rule.upper)
        return lower, upper

    def _scale(self) -> Floats:
        """The covariate to which the value is proportional, in units of its largest value."""
        self.unit_of_effort = 1.0
        if (name := self.formula.proportional) is None:
            return np.ones(self.free.sum())
        effort = self.places.numbers(name, self.free)[self.free]
        if (effort < 0).any() or not effort.any():
            raise InputError(f"{self.setting.where}: {name} must be 0 or more, and above 0 somewhere.")
        self.unit_of_effort = effort.max()
        return np.asarray(effort / self.unit_of_effort)

    def _common_range(
        self, lower: Floats, upper: Floats, scale: Floats, cell: Ints, cells: int
    ) -> tuple[Floats, Floats]:
        """The range of each of the formula's cells that satisfies all of its places."""
        low, high, felt = np.full(cells, float(self.quantity.lower)), np.full(cells, np.inf), scale > 0
        np.maximum.at(low, cell[felt], lower[felt] / scale[felt])
        np.minimum.at(high, cell[felt], upper[felt] / scale[felt])
        if (low >= high).any() or (lower[~felt] > 0).any():
            raise InputError(f"{self.setting.where}: the bounds contradict each other under this formula.")
        return low, high

    def _list_rows(self, picked: dict[str, Mask], lower: Floats, upper: Floats) -> None:
        index, fixed = self.labels(), self.fixed
        for name, mask in picked.items():
            column = self.places.label(name)
            index[name] = column.where(mask, index[name]) if name in index else column.where(mask)
        firsts, row = distinct([*index.values(), fixed], len(fixed))
        low, high = np.full(len(firsts), -np.inf), np.full(len(firsts), np.inf)
        np.maximum.at(low, row, lower)
        np.minimum.at(high, row, upper)
        if self.places.is_smooth:
            kept = np.isin(np.arange(len(firsts)), [*row[self.places.is_shown], *row[self._anchors]])
            firsts, low, high, row = firsts[kept], low[kept], high[kept], np.where(kept, kept.cumsum() - 1, -1)[row]
        link = self.setting.link or self.quantity.interval_link
        frame = pd.DataFrame(index, index=range(len(fixed))).take(firsts) if index else pd.DataFrame(index=firsts)
        self.rows = Rows(self.name, frame, self.full[firsts], low, high, link, len(self.coefficients.overshoot) > 0)
        self.row_of_cell = row


def _scatter(values: Floats, mask: Mask) -> Floats:
    full = np.zeros(len(mask))
    full[mask] = values
    return full
