"""The values that a model reports: its parameters first, then the derived quantities."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagback.arrays import Ints, Mask
from tagback.calculus import Program, concatenate
from tagback.model.cohorts import Cohorts
from tagback.model.index import tidy_index
from tagback.model.parameter import Parameter
from tagback.model.parameters import Parameters
from tagback.model.rows import Rows


class Report(Program):
    """Gives a value for each of its `rows`."""

    def __init__(self, parameters: Parameters, derived: Iterable[Rows], cohorts: Cohorts | None) -> None:
        self._cohorts = cohorts
        given, self._by_period = parameters.settings.given, parameters.data.span.calendar.has_periods
        self._own = [it for name, it in parameters.items() if (name in given or it.free.any()) and len(it.rows.values)]
        own = [*(it.rows for it in self._own), *(rows for it in self._own for rows in it.rows_of_terms())]
        drawn = [rows for it in self._own for curve in it.curves for rows in curve.drawn()]
        parts = [*own, *_catchability(parameters), *derived, *drawn]
        self.parts = [rows for rows in parts if len(rows.values)]
        self.expression = concatenate([rows.values for rows in self.parts])
        self.is_derived: Mask = np.arange(len(self.expression)) >= sum(len(it.values) for it in own)
        self.is_drawn: Mask = np.arange(len(self.expression))[::-1] < sum(len(it.values) for it in drawn)
        super().__init__(self.expression)
        every = np.ones(self.unknowns, bool)
        self.is_constant = ~self.depends_on(every) if self.givens.atoms else self.expression.is_constant

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The name and index of each value."""
        return self.named([it.index.assign(parameter=it.name) for it in self.parts])

    def named(self, indexes: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """One table from those of several quantities, as the results show it."""
        rows = tidy_index(indexes, "parameter", self._by_period)
        if self._cohorts and len(self._cohorts.plus_groups):
            return tidy_index([self._cohorts.with_plus_groups(rows)], "parameter", self._by_period)
        return rows

    def for_each_row(self, attribute: Callable[[Rows], object]) -> NDArray[Any]:
        """An attribute of each reported quantity, repeated for all of its `rows`."""
        return np.repeat(np.array([attribute(it) for it in self.parts]), [len(it.values) for it in self.parts])

    @property
    def is_of_a_term(self) -> Mask:
        """The shapes of curves, and the SDs of random effects."""
        return ~self.is_derived & (np.arange(len(self.expression)) >= sum(len(it.rows.values) for it in self._own))

    @cached_property
    def is_sd(self) -> Mask:
        return np.asarray(self.is_of_a_term & self.for_each_row(lambda rows: rows.name.endswith("_sd")))

    def parameters(self) -> Iterator[tuple[Parameter, Ints]]:
        """Each reported parameter, with the places of its values in `rows`."""
        start = 0
        for parameter in self._own:
            yield parameter, np.arange(start, start := start + len(parameter.rows.values))

    def anchors(self) -> Iterator[tuple[Parameter, Ints]]:
        """The same for those of its values that are its unknowns."""
        return ((parameter, rows[parameter.anchor_rows]) for parameter, rows in self.parameters())


def _catchability(parameters: Mapping[str, Parameter]) -> Iterator[Rows]:
    if (F := parameters.get("F")) and F.formula.proportional:
        index = pd.DataFrame(F.labels(effort=False), index=F.places.cells.index)
        yield Rows.derived("catchability", index[F.free], F.unscaled[F.free] / F.unit_of_effort)
