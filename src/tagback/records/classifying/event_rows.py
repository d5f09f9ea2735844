"""The rows of a table that are about one event: the releases, or the recaptures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.classifying.kind_column import Kinds
from tagback.records.kinds import OTHERS
from tagback.records.options import filters as filtering
from tagback.records.reading.input_table import Export
from tagback.records.selection import Filter
from tagback.study.set_aside import Caution
from tagback.tables import Table
from tagback.tables.text import Cells


@dataclass
class Rows:
    """The same rows as they are written, as their columns are interpreted, and as events."""

    event: str  # release or recapture
    export: Export
    table: Table
    records: pd.DataFrame
    kinds: Kinds
    described_by: list[int] = field(default_factory=list)  # the columns whose words are about this event
    filters: list[Filter] = field(default_factory=list)
    removals: list[Cells] = field(default_factory=list)  # for each filter, why it removes each row

    def __len__(self) -> int:
        return len(self.records)

    def part(self, wanted: Mask) -> Self:
        if wanted.all():
            return replace(self, filters=[*self.filters], removals=[*self.removals])
        count = int(wanted.sum())
        rows = slice(count) if wanted[:count].all() else np.flatnonzero(wanted)  # a slice needs no copy
        return replace(
            self,
            export=self.export.part(rows),
            table=self.table.with_frame(self.table.frame.iloc[rows]),
            records=self.records.iloc[rows].reset_index(drop=True),
            kinds=self.kinds.part(rows),
            filters=[*self.filters],
            removals=[reasons[rows] for reasons in self.removals],
        )

    def filter(self, rule: Filter) -> None:
        self.filters.append(rule)
        self.removals.append(filtering.removals(rule, self.export, self.event, self.records))

    @property
    def counted(self) -> Mask:
        """The releases or the returns, with or without a fault."""
        return ~self.kinds.are(*OTHERS)

    @property
    def unwanted(self) -> Mask:
        return np.asarray(np.any([np.zeros(len(self), bool), *map(filtering.by_a_filter, self.removals)], axis=0))

    def others(self) -> pd.DataFrame:
        """The rows of every other kind. The reason why one is not used is its kind, unless a filter removes it."""
        rest = self.part(~self.counted)
        records = rest.records.assign(_kind=rest.kinds.of_row, _reason=rest.kinds.of_row)
        for reasons in reversed(rest.removals):
            records["_reason"] = np.where(filtering.by_a_filter(reasons), reasons, records["_reason"])
        return records

    def questions(self) -> Iterator[Caution]:
        return (question.caution for question in self.kinds.questions if (question.rows & ~self.unwanted).any())
