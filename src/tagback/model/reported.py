"""The values that a model reports."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagback.arrays import Floats, Ints, Mask, consecutive_slices
from tagback.autodiff import Program, concatenate
from tagback.model.layout.untagged import UntaggedCohorts
from tagback.model.parameters.parameter import Parameter
from tagback.model.parameters.parameter_set import ParameterSet
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.study.index import tidy_index


class ReportedValues(Program):
    """The program that gives all the values in a model's results. Its arrays have an element for each of its `rows`.

    The parameters come first; then the shapes of their curves and the SDs of their random terms; then the derived
    quantities, of which the last are the heights at which curves are plotted.
    """

    def __init__(
        self, parameters: ParameterSet, derived: Iterable[ReportedQuantity], plus_groups_of: UntaggedCohorts | None
    ) -> None:
        self._cohorts = plus_groups_of
        self._by_period = parameters.data.span.calendar.has_periods
        self._parameters = [
            parameter
            for name, parameter in parameters.items()
            if (name in parameters.settings.given or parameter.free.any()) and len(parameter.reported)
        ]
        own = [parameter.reported for parameter in self._parameters]
        of_terms = [quantity for parameter in self._parameters for quantity in parameter.reported_of_terms()]
        curves = [curve for parameter in self._parameters for curve in parameter.curves]
        heights = [quantity for curve in curves for quantity in curve.reported_heights()]
        sections = [own, of_terms, [*_catchability(parameters), *derived], heights]
        self.quantities = [quantity for section in sections for quantity in section if len(quantity)]
        super().__init__(concatenate([quantity.values for quantity in self.quantities]))

        section = np.repeat(np.arange(len(sections)), [sum(map(len, section)) for section in sections])
        self.is_of_a_term: Mask = section == 1
        self.is_derived: Mask = section >= 2
        self.is_curve_height: Mask = section == 3
        self.names = self.for_each_row(lambda quantity: quantity.name)
        self.links = self.for_each_row(lambda quantity: quantity.link)
        self.is_sd: Mask = self.is_of_a_term & self.for_each_row(lambda quantity: quantity.name.endswith("_sd"))
        self.lower: Floats = np.concatenate([quantity.lower for quantity in self.quantities])
        self.upper: Floats = np.concatenate([quantity.upper for quantity in self.quantities])
        # This is made when first needed, and shared with every copy.
        self._rows = cache(lambda: self.named([part.index.assign(parameter=part.name) for part in self.quantities]))

    def __len__(self) -> int:
        return len(self.expression)

    @property
    def rows(self) -> pd.DataFrame:
        """The name and index of each value."""
        return self._rows()

    @cached_property
    def is_constant(self) -> Mask:
        """The values that depend on no unknown."""
        if self.expression.tape.changeable:  # they may still depend on inputs
            return ~self.depends_on(np.ones(self.unknown_count, bool))
        return self.expression.is_constant

    def named(self, indexes: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """One table from the indexes of several quantities, as the results show it."""
        rows = tidy_index(indexes, "parameter", self._by_period)
        if self._cohorts and len(self._cohorts.plus_groups):
            return tidy_index([self._cohorts.with_plus_groups(rows)], "parameter", self._by_period)
        return rows

    def for_each_row(self, attribute: Callable[[ReportedQuantity], object]) -> NDArray[Any]:
        """An attribute of each quantity, repeated for all of its rows."""
        attributes = np.array([attribute(quantity) for quantity in self.quantities])
        return np.repeat(attributes, [len(quantity) for quantity in self.quantities])

    def parameters(self) -> Iterator[tuple[Parameter, Ints]]:
        """Each reported parameter, with its rows."""
        slices = consecutive_slices(len(parameter.reported) for parameter in self._parameters)
        for parameter, rows in zip(self._parameters, slices, strict=True):
            yield parameter, np.arange(rows.start, rows.stop)

    def anchors(self) -> Iterator[tuple[Parameter, Ints]]:
        """Each reported parameter, with those of its rows that are its unknowns."""
        return ((parameter, rows[parameter.anchor_rows]) for parameter, rows in self.parameters())


def _catchability(parameters: Mapping[str, Parameter]) -> Iterator[ReportedQuantity]:
    F = parameters.get("F")
    if F and F.formula.proportional:
        index = pd.DataFrame(F.labels(per_effort=True), index=F.design_data.cells.index)
        yield ReportedQuantity.without_repeats("catchability", index[F.free], F.per_effort[F.free] / F.unit_of_effort)
