"""A model's parameters. Each is made when the equations ask for it, which they do once, at all of its design rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from tagback.autodiff import Expr, Tape
from tagback.model.layout.layout import Layout
from tagback.model.layout.lengths import varies_smoothly
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.design_rows import DesignRows, stack
from tagback.model.parameters.movement_probability import MovementProbability
from tagback.model.parameters.parameter import Parameter
from tagback.model.parameters.unknowns import TermUnknowns
from tagback.study.growth import LENGTH
from tagback.study.settings import Settings


class ParameterSet(Mapping[str, Parameter]):
    """`measured_at` has, for some parameters, the design rows of the side tables that measure them."""

    def __init__(
        self, tape: Tape, layout: Layout, settings: Settings, measured_at: Mapping[str, Sequence[pd.DataFrame]]
    ) -> None:
        self.tape, self.data, self.settings = tape, layout.data, settings
        self._length_grid, self._measured_at = layout.length_grid, measured_at
        self._made: dict[str, Parameter] = {}

    def at(self, name: str, design: DesignRows) -> list[Expr]:
        """The parameter's values at the rows under each set of labels, and then at each of the other tables."""
        setting = self.settings.parameters[name]
        lengths_asked = [len(design.rows)] * len(design.each) + [len(table) for table in design.other_tables]
        if self._length_grid and varies_smoothly(setting) and LENGTH in design.rows:
            grid, _ = self._length_grid.design_rows(design.rows, [setting], self.data)
            design = replace(design, rows=stack([design.rows, grid]))
        design = replace(design, other_tables=[*design.other_tables, *self._measured_at.get(name, ())])

        is_probability = name == "movement" and self.settings.movement_timing != "continuous"
        kind = MovementProbability if is_probability else Parameter
        self._made[name] = parameter = kind(self.tape, DesignData(setting, design, self.data))
        tables = zip(parameter.design_data.cells_of_tables, lengths_asked, strict=False)
        return [parameter.values[cells[:length]] for cells, length in tables]

    @property
    def term_unknowns(self) -> list[TermUnknowns]:
        return [unknowns for parameter in self.values() for unknowns in parameter.term_unknowns]

    def __getitem__(self, name: str) -> Parameter:
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.settings.parameters if name in self._made)

    def __len__(self) -> int:
        return len(self._made)
