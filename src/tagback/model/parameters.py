"""A model's parameters. Each is made when the equations ask for it, which they do once, at all of its places."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import pandas as pd

from tagback.arrays import Ints
from tagback.calculus import Expr, Tape
from tagback.model.extra import Extra
from tagback.model.layout import Layout
from tagback.model.lengths import varies_smoothly
from tagback.model.odds import MovementProbability
from tagback.model.parameter import Parameter
from tagback.model.places import Places
from tagback.model.where import Where, places_of, stack, visible
from tagback.study.growth import LENGTH
from tagback.study.settings import Settings, with_parameter


class TrueValue(Protocol):
    """A parameter as a design's truth has it."""

    def setting(self, places: pd.DataFrame) -> Any:
        """What fixes it at these places, as a study file would say it."""

    def at(self, places: pd.DataFrame, tape: Tape) -> Expr:
        """The same values, as the tape's givens."""


Known: TypeAlias = Mapping[str, TrueValue]
# For asking "what if": gives the values to use for a parameter at some of its cells, which are a table's rows.
Adjust: TypeAlias = Callable[[Parameter, Ints, pd.DataFrame], Expr]


class Parameters(Mapping[str, Parameter]):
    def __init__(self, tape: Tape, layout: Layout, settings: Settings, known: Known, adjust: Adjust | None) -> None:
        self.tape, self.data, self.settings, self._known, self._adjust = tape, layout.data, settings, known, adjust
        self._shown = layout.shown
        self._made: dict[str, Parameter] = {}

    def at(self, name: str, where: Where) -> list[Expr]:
        """The parameter's values at the rows under each set of labels, and then at each of the other tables."""
        wanted, asked, setting = len(where.each) + len(where.others), where.rows, self.settings.parameters[name]
        if self._shown and varies_smoothly(setting) and LENGTH in asked:
            where = replace(where, rows=stack([asked, self._shown.places(asked, [setting], self.data)[0]]))
        where = replace(where, others=[*where.others, *self._experiments(name)])
        if name in self._known:
            given = self._known[name].setting(places) if len(places := visible(where.table())) else None
            self.settings = with_parameter(self.settings, name, given, self.data)
        as_odds = name == "movement" and self.settings.movement_timing != "continuous"
        made = MovementProbability if as_odds else Parameter
        self._made[name] = parameter = made(self.tape, Places(self.settings.parameters[name], where, self.data))
        if name in self._known and len(parameter.places):
            parameter.values = self._known[name].at(parameter.places.cells, self.tape)
        tables = ([asked] * len(where.each) + list(where.others))[:wanted]
        cells = [it[: len(table)] for it, table in zip(parameter.places.cells_of_tables, tables, strict=False)]
        if self._adjust:
            return [self._adjust(parameter, it, table) for it, table in zip(cells, tables, strict=False)]
        return [parameter.values[it] for it in cells]

    @property
    def extras(self) -> list[Extra]:
        return [extra for parameter in self.values() for extra in parameter.extras]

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
