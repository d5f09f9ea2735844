"""A model's parameters. Each is made when the equations ask for it, which they do once, at all of its places."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tagback.calculus import Expr, Tape
from tagback.model.parameter import Parameter
from tagback.model.places import places_of, stack, visible
from tagback.study.data import Data
from tagback.study.settings import Settings, with_parameter

# For a design's true values: each gives a parameter's setting once its places are known.
Known: TypeAlias = Mapping[str, Callable[[pd.DataFrame], Any]]


class Parameters(Mapping[str, Parameter]):
    def __init__(self, tape: Tape, data: Data, settings: Settings, known: Known) -> None:
        self.tape, self.data, self.settings, self._known = tape, data, settings, known
        self._made: dict[str, Parameter] = {}

    def at(self, name: str, tables: Sequence[pd.DataFrame]) -> list[Expr]:
        """The parameter's values at each of these tables of places: a year, an age, a fishery, a release…"""
        places = stack([*tables, *self._experiments(name)])
        if name in self._known:
            given = self._known[name](visible(places)) if len(places) else None
            self.settings = with_parameter(self.settings, name, given, self.data)
        self._made[name] = parameter = Parameter(self.tape, self.settings.parameters[name], places, self.data)
        ends = np.cumsum([len(table) for table in tables])
        return [parameter.values[end - len(table) : end] for table, end in zip(tables, ends, strict=True)]

    def __getitem__(self, name: str) -> Parameter:
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.settings.parameters if name in self._made)

    def __len__(self) -> int:
        return len(self._made)

    def _experiments(self, name: str) -> Iterator[pd.DataFrame]:
        """The rows of the side experiments that measure this parameter."""
        data = self.data
        if name == "reporting" and data.planted:
            yield places_of(data.planted.frame.drop(columns=["planted", "returned"]), data, "planted")
        if name == "reporting" and data.reporting:
            yield places_of(data.reporting_cells, data, "reporting")
        if name in ("retention", "shedding") and data.shedding and name in data.shedding.frame:
            yield data.shedding.frame[data.shedding_groups].assign(_of="shedding")
