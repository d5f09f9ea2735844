"""The rows of a table that are about one event: the releases, or the recaptures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.classifying.row_kinds import RowKinds
from tagback.records.kinds import NOT_COUNTED
from tagback.records.options.filters import Filter
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import is_reason_of_filter
from tagback.study.set_aside import Caution
from tagback.tables import Table
from tagback.tables.text import Cells


@dataclass
class EventRows:
    """The rows of releases or of recaptures, in each of their forms. All forms have the same rows in the same order."""

    event: str  # release or recapture
    input_table: InputTable  # as the user wrote them
    table: Table  # the columns that have a role, converted
    records: pd.DataFrame  # see record_frame.py
    kinds: RowKinds
    descriptive_columns: list[int] = field(default_factory=list)  # those of the input table that are about this event
    filters: list[Filter] = field(default_factory=list)
    filter_reasons: list[Cells] = field(default_factory=list)  # for each filter, why it removes each row

    def __len__(self) -> int:
        return len(self.records)

    def subset(self, wanted: Mask) -> Self:
        if wanted.all():
            return replace(self, filters=[*self.filters], filter_reasons=[*self.filter_reasons])
        count = int(wanted.sum())
        rows = slice(count) if wanted[:count].all() else np.flatnonzero(wanted)  # a slice needs no copy
        return replace(
            self,
            input_table=self.input_table.subset(rows),
            table=self.table.with_frame(self.table.frame.iloc[rows]),
            records=self.records.iloc[rows].reset_index(drop=True),
            kinds=self.kinds.subset(rows),
            filters=[*self.filters],
            filter_reasons=[reasons[rows] for reasons in self.filter_reasons],
        )

    def add_filter(self, rule: Filter) -> None:
        """Find which rows a filter removes. The records get those reasons only when they are linked."""
        self.filters.append(rule)
        self.filter_reasons.append(rule.reasons(self.input_table, self.event, self.records))

    @property
    def is_release_or_return(self) -> Mask:
        """Whether each row is of a kind that is counted, with or without a fault."""
        return ~self.kinds.are(*NOT_COUNTED)

    @property
    def is_filtered(self) -> Mask:
        """Whether some filter removes each row."""
        filtered = np.zeros(len(self), bool)
        for reasons in self.filter_reasons:
            filtered |= is_reason_of_filter(reasons)
        return filtered

    def other_events(self) -> pd.DataFrame:
        """The records of the kinds that are not counted. The reason of each is its kind, unless a filter removes it."""
        others = self.subset(~self.is_release_or_return)
        records = others.records.assign(_kind=others.kinds.values, _reason=others.kinds.values)
        for reasons in reversed(others.filter_reasons):  # so that the first filter has the last word
            records["_reason"] = np.where(is_reason_of_filter(reasons), reasons, records["_reason"])
        return records

    def warnings(self) -> Iterator[Caution]:
        """The warnings about doubtful kinds, apart from those whose rows the filters remove."""
        for warning in self.kinds.warnings:
            if (warning.rows & ~self.is_filtered).any():
                yield warning.caution
