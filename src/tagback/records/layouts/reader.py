"""The steps from a file to `EventRows` that all layouts share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.classifying.classify import RowClassifier
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.row_kinds import RowKinds
from tagback.records.options.options import TabulationOptions
from tagback.records.options.recoding import Recoding
from tagback.records.options.study_end import without_future_dates
from tagback.records.reading.date_columns import recognise_dates
from tagback.records.reading.date_order import find_date_order
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.tag_columns import reject_yes_no_columns
from tagback.records.reading.tag_numbers import UNREAD, has_word_for_tag, tag_numbers
from tagback.records.record_frame import TAG_COLUMNS, object_column, set_aside
from tagback.tables import Schema, Source, Table


class RecordReader:
    """A reader of the user's tables, which keeps their notes and hashes, and which options have had an effect.

    In its methods, `events` are those that a table describes, and `event` the one that a bare header is about.
    """

    def __init__(self, options: TabulationOptions, folder: Path | None) -> None:
        self.options = options
        self.classifier = RowClassifier(options)
        self.notes: list[str] = []
        self.hashes: dict[str, dict[str, str]] = {}
        self._folder = folder
        self._recoding = Recoding(options.recodings)
        self._date_orders: list[str | None] = []  # of each table that has been converted

    def open(self, source: Source, schema: Schema, event: str, events: list[str]) -> InputTable:
        return InputTable(source, self.with_places(schema, event, events), self._folder, event)

    def with_places(self, schema: Schema, event: str, events: list[str]) -> Schema:
        """The schema with the columns that say where each event was, if the study has areas."""
        columns = list(schema.columns)
        if self.options.areas:
            for name in events:
                columns += self.options.areas.schema_columns(name, bare=name == event)
        return replace(schema, columns=tuple(columns))

    def prepare(self, input_table: InputTable, events: list[str]) -> None:
        """Recode the table, and correct the roles that its headers gave by what its cells hold."""
        self._recoding.apply(input_table)
        reject_yes_no_columns(input_table)
        recognise_dates(input_table, events)

    def add_tag_ranges(self, input_table: InputTable) -> None:
        if self.options.tag_ranges:
            first_added = len(input_table.headers)
            self.options.tag_ranges.add_to(input_table)
            self._recoding.apply(input_table, first_added)

    def require_columns(self, input_table: InputTable, events: list[str]) -> None:
        """Refuse a table without the dates of these events, or without lengths that are needed."""
        for event in events:
            if not input_table.has(f"{event}_date", f"{event}_year"):
                raise input_table.missing_column(f"{event}_date", f"or '{event}_year' with any month and day")
        if self.options.needs_lengths and "release" in events and not input_table.has("release_length"):
            raise input_table.missing_column("release_length", "from which to find the ages")

    def convert(self, input_table: InputTable, argument: str) -> Table:
        """The columns that have a role, converted. `argument` is the one of `tabulate` that gave the table."""
        table = input_table.to_table()
        order, notes = find_date_order(table, input_table.origin, self.options.date_order)
        self._date_orders.append(order)
        self.notes += [*table.notes, *notes]
        self.hashes[argument] = {"name": table.name, "sha256": table.sha256}
        return table

    def record_frame(
        self, table: Table, event: str, tag_roles: tuple[str, str] = ("", ""), count_role: str = ""
    ) -> pd.DataFrame:
        """The columns that every record has (see record_frame.py), for the table that was converted last."""
        dates = self.options.years.dates(table, event, self._date_orders[-1])
        records = without_future_dates(dates, self.options).rename(columns={"fault": "reason"}).add_prefix("_")
        records["_row"] = table.frame.index
        unread = np.zeros(len(records), bool)
        for role, column in zip(tag_roles, TAG_COLUMNS, strict=True):
            records[column] = object_column(tag_numbers(table, role))
            unread |= has_word_for_tag(UNREAD, table, role, records[column])
        records["_tag_unread"] = unread
        records["_fish"] = table.frame[count_role].to_numpy() if count_role in table.frame else 1.0
        set_aside(records, records["_fish"].isna(), "no count")
        return records

    def event_rows(
        self, input_table: InputTable, table: Table, event: str, tag_roles: tuple[str, str] = ("tag", "tag2")
    ) -> EventRows:
        """The rows of the table that was converted last, with their kinds still undecided."""
        records = self.record_frame(table, event, tag_roles, "released" if event == "release" else "returned")
        return EventRows(event, input_table, table, records, RowKinds.all_undecided(len(records)))

    def closing_notes(self, input_tables: list[InputTable]) -> list[str]:
        """All its notes, once the tables have been read. Refuses any option that had no effect."""
        if self.options.date_order and not any(self._date_orders):
            raise InputError("date_order: would have no effect, because every date shows its own order.")
        return [*self._recoding.notes(input_tables), *self.classifier.user_rules.notes(input_tables), *self.notes]
