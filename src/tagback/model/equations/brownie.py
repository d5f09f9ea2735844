"""Brownie's model of survival and tag recovery, and Pollock's split of its mortality."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.autodiff import Expr, concatenate, total
from tagback.errors import InputError
from tagback.model.equations.non_mixing import with_non_mixing
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.parameter_set import ParameterSet
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.study.index import labels
from tagback.study.unknown_fates import UNKNOWN


class BrownieEquations:
    """`S` runs over the years that tagged fish may outlive; `f` and `reporting` over all their years."""

    def __init__(self, layout: Layout, parameters: ParameterSet) -> None:
        self.layout, self.parameters, self.settings = layout, parameters, parameters.settings
        years, listed = layout.tagged_steps, layout.cells.kinds_in_table
        kinds = [
            kind
            for kind in layout.cells.kinds
            if not kind.is_of_unknown_fate and (kind in listed or kind._replace(fate=UNKNOWN) in listed)
        ]
        sole_fishery = labels(fishery=layout.data.fisheries[0]) if len(layout.data.fisheries) == 1 else {}
        (self.S,) = parameters.at("S", DesignRows(years[layout.tagged.goes_on]))
        f = parameters.at("f", DesignRows(years, [sole_fishery | kind.labels() for kind in kinds]))
        self.f = dict(zip(kinds, with_non_mixing(f, parameters["f"], years, layout), strict=True))
        self.reporting: dict[ReturnKind, Expr] = {}
        if "reporting" in self.settings.parameters:
            unobserved = [kind for kind in kinds if not kind.observed]
            design = DesignRows(years, [sole_fishery | kind._replace(observed=None).labels() for kind in unobserved])
            self.reporting = dict(zip(unobserved, parameters.at("reporting", design), strict=True))
        (self.tag_survival,) = parameters.at("tag_survival", DesignRows(layout.tagging))

    def return_probabilities(self) -> dict[ReturnKind, Expr]:
        """p = tag_survival · (the product of S over earlier years) · f."""
        alive = self._product_of_earlier(self.S)
        p = {kind: alive * f for kind, f in self.f.items()}
        for kind in self.layout.cells.kinds:
            of_either_fate = [p[known] for known in self.f if known._replace(fate=UNKNOWN) == kind]
            p.setdefault(kind, total(of_either_fate) if of_either_fate else 0 * alive)
        survives_tagging = self.tag_survival[self.layout.tagged.group]
        return {kind: p[kind] * survives_tagging for kind in self.layout.cells.kinds}

    def derived(self) -> Iterator[ReportedQuantity]:
        """With a reporting rate, u = f/reporting are caught and v = 1 − S − u die naturally."""
        goes_on = self.layout.tagged.goes_on
        factor = self._bias_adjustment() if self.settings.bias_adjusted else np.full(len(self.S), np.nan)
        adjusted = ~np.isnan(factor)
        S_adjusted = self.S[adjusted] * factor[adjusted]
        yield ReportedQuantity.without_repeats("S_adjusted", self._index("S")[goes_on][adjusted], S_adjusted)
        reporting = self.parameters.get("reporting")
        if reporting is None:
            return
        if reporting.values.equals(0).any():
            raise InputError(f"{reporting.setting.where}: must be above 0, since exploitation is f/reporting.")
        kept = {kind: f for kind, f in self.f.items() if kind.fate != "released"}
        if not kept:
            raise InputError(f'{reporting.setting.where}: for fish that are released, use type = "rates".')
        u = total(f if kind.observed else f / self.reporting[kind] for kind, f in kept.items())
        yield ReportedQuantity.without_repeats("exploitation", self._index("f", "reporting"), u)
        if len(kept) < len(self.f):  # S is then the survival of tags, some of which were taken off live fish
            return
        index, u = self._index("S", "f", "reporting")[goes_on], u[goes_on]
        yield ReportedQuantity.without_repeats("natural_deaths", index, 1 - self.S - u)
        yield ReportedQuantity.without_repeats("natural_deaths_adjusted", index[adjusted], 1 - S_adjusted - u[adjusted])

    def _index(self, *names: str) -> pd.DataFrame:
        """The tagged fish's years, with the columns on which these parameters depend."""
        columns = {column for name in names for column in self.parameters[name].columns}
        years = self.layout.tagged_steps
        return years[[column for column in years.columns if column in columns]]

    def _product_of_earlier(self, S: Expr) -> Expr:
        """A cumulative product by doubling: each round takes in twice as many years. Logarithms would fail at S = 0."""
        elapsed = self.layout.tagged.elapsed
        rows = np.arange(len(elapsed))
        one = S.tape.constant(np.ones(1))
        product = concatenate([one, S])[np.where(elapsed > 0, np.cumsum(elapsed > 0), 0)]
        span = 1
        while span < elapsed.max():
            product *= concatenate([one, product])[np.where(elapsed > span, rows - span + 1, 0)]
            span *= 2
        return product

    def _bias_adjustment(self) -> Floats:
        """Brownie's estimator puts (N + 1)/(R + 1) for the next year's release where the likelihood has N/R."""
        cells, columns = self.layout.cells, list(self._index("S").columns)
        is_model_1 = all(
            parameter.formula.is_crossed
            and not (parameter.curves or parameter.random_terms)
            and all(factor.kind == "category" for factor in parameter.formula.factors)
            and parameter.free.all()
            and list(self._index(parameter.name).columns) == columns
            for parameter in (self.parameters["S"], self.parameters["f"])
        )
        groups = set(self.layout.data.groups) & set(cells.releases.columns)
        if not is_model_1 or "year" not in columns or not set(columns) <= {"year", *groups}:
            raise InputError(
                f'{self.settings.where} bias_adjusted: is defined only for Model 1: S = "year" and f = "year", '
                "both perhaps crossed with the same groups."
            )
        returned = np.bincount(np.tile(cells.steps.group, len(cells.kinds)), cells.returned)
        sums = cells.steps.starts.assign(_N=cells.released, _R=returned).groupby(columns)[["_N", "_R"]].sum()
        years = self._index("S")[self.layout.tagged.goes_on]
        N, R = years.assign(year=years.year + 1).join(sums, on=columns)[["_N", "_R"]].to_numpy().T
        return np.where(R > 0, (N + 1) / (R + 1) * R / N, np.nan)
