"""Brownie's model of survival and tag recovery, and Pollock's split of its mortality."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.calculus import Expr, concatenate, total
from tagback.errors import InputError
from tagback.model.cells import Kind
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.rows import Rows
from tagback.model.where import Where, labels
from tagback.study.settings import Settings
from tagback.study.unknown_fates import UNKNOWN


class BrownieModel:
    def __init__(self, layout: Layout, settings: Settings, parameters: Parameters) -> None:
        self.layout, self.settings, self.parameters = layout, settings, parameters
        self.lives, years = layout.tagged, layout.tagged_steps
        listed, known = layout.cells.kinds_in_table, [it for it in layout.cells.kinds if not it.is_of_unknown_fate]
        kinds = [kind for kind in known if kind in listed or kind._replace(fate=UNKNOWN) in listed]
        only = labels(fishery=layout.data.fisheries[0]) if len(layout.data.fisheries) == 1 else {}
        (self.S,) = parameters.at("S", Where(years[self.lives.goes_on]))
        self.f = dict(zip(kinds, parameters.at("f", Where(years, [only | it.labels() for it in kinds])), strict=True))
        self.reporting: dict[Kind, Expr] = {}
        if "reporting" in settings.parameters:
            unseen = [kind for kind in kinds if not kind.observed]
            where = Where(years, [only | kind._replace(observed=None).labels() for kind in unseen])
            self.reporting = dict(zip(unseen, parameters.at("reporting", where), strict=True))

    def return_probabilities(self) -> dict[Kind, Expr]:
        """p = (the product of S over earlier years) · f."""
        alive = self._product_of_earlier(self.S)
        p = {kind: alive * f for kind, f in self.f.items()}
        for kind in self.layout.cells.kinds:
            either = [p[own] for own in self.f if own._replace(fate=UNKNOWN) == kind]
            p.setdefault(kind, total(either) if either else 0 * alive)
        return {kind: p[kind] for kind in self.layout.cells.kinds}

    def derived(self) -> Iterator[Rows]:
        """With a reporting rate, u = f/reporting are caught and v = 1 − S − u die naturally."""
        goes_on = self.lives.goes_on
        factor = self._bias_adjustment() if self.settings.bias_adjusted else np.full(len(self.S), np.nan)
        adjusted = ~np.isnan(factor)
        S_adjusted = self.S[adjusted] * factor[adjusted]
        yield Rows.derived("S_adjusted", self._index("S")[goes_on][adjusted], S_adjusted)
        if reporting := self.parameters.get("reporting"):
            if reporting.values.equals(0).any():
                raise InputError(f"{reporting.setting.where}: must be above 0, since exploitation is f/reporting.")
            kept = {kind: f for kind, f in self.f.items() if kind.fate != "released"}
            if not kept:
                raise InputError(f'{reporting.setting.where}: for fish that are released, use type = "rates".')
            u = total(f if kind.observed else f / self.reporting[kind] for kind, f in kept.items())
            index = self._index("S", "f", "reporting")[goes_on]
            yield Rows.derived("exploitation", self._index("f", "reporting"), u)
            if len(kept) < len(self.f):  # S is then the survival of tags, some of which were taken off live fish
                return
            yield Rows.derived("natural_deaths", index, 1 - self.S - u[goes_on])
            yield Rows.derived("natural_deaths_adjusted", index[adjusted], 1 - S_adjusted - u[goes_on][adjusted])

    def _index(self, *names: str) -> pd.DataFrame:
        columns = {column for name in names for column in self.parameters[name].columns}
        years = self.layout.tagged_steps
        return years[[column for column in years.columns if column in columns]]

    def _product_of_earlier(self, S: Expr) -> Expr:
        """By doubling: each round multiplies in twice as many years. Logarithms would fail where S is 0."""
        elapsed, rows = self.lives.elapsed, np.arange(len(self.lives.elapsed))
        one = S.tape.constant(np.ones(1))
        product = concatenate([one, S])[np.where(elapsed > 0, np.cumsum(elapsed > 0), 0)]
        span = 1
        while span < elapsed.max():
            product *= concatenate([one, product])[np.where(elapsed > span, rows - span + 1, 0)]
            span *= 2
        return product

    def _bias_adjustment(self) -> Floats:
        """Brownie's estimator puts (N + 1)/(R + 1) for the next year's release where the likelihood has N/R."""
        columns = list(self._index("S").columns)
        plain = all(
            parameter.formula.is_crossed
            and not (parameter.curves or parameter.random)
            and all(factor.kind == "category" for factor in parameter.formula.factors)
            and parameter.free.all()
            and list(self._index(parameter.name).columns) == columns
            for parameter in (self.parameters["S"], self.parameters["f"])
        )
        groups = set(self.layout.data.groups) & set(self.layout.cells.releases.columns)
        if not plain or "year" not in columns or not set(columns) <= {"year", *groups}:
            raise InputError(
                f'{self.settings.where} bias_adjusted: is defined only for Model 1: S = "year" and f = "year", '
                "both perhaps crossed with the same groups."
            )
        cells = self.layout.cells
        returned = np.bincount(np.tile(cells.lives.group, len(cells.kinds)), cells.returned)
        sums = cells.lives.starts.assign(_N=cells.released, _R=returned).groupby(columns)[["_N", "_R"]].sum()
        places = self._index("S")[self.lives.goes_on]
        N, R = places.assign(year=places.year + 1).join(sums, on=columns)[["_N", "_R"]].to_numpy().T
        return np.where(R > 0, (N + 1) / (R + 1) * R / N, np.nan)
