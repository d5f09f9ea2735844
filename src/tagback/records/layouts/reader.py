"""From a file to a table whose columns have their roles."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from tagback.errors import InputError
from tagback.records.classifying.event_rows import Rows
from tagback.records.classifying.kind_column import Answers, Kinds
from tagback.records.options.filters import Recoding
from tagback.records.options.options import Options
from tagback.records.options.study_end import without_the_future
from tagback.records.reading import date_columns as recognition
from tagback.records.reading.date_order import date_order
from tagback.records.reading.input_table import Export
from tagback.records.record_frame import events
from tagback.tables import Schema, Source, Table


class Reader:
    """Keeps what is learnt along the way: notes, hashes, and which of the user's settings had an effect."""

    def __init__(self, options: Options, folder: Path | None) -> None:
        self.options, self._folder = options, folder
        self.recoding, self.answers = Recoding(options.recodings), Answers(options.events)
        self.notes: list[str] = []
        self.hashes: dict[str, dict[str, str]] = {}
        self._orders: list[str | None] = []

    def open(self, source: Source, schema: Schema, event: str, dated: list[str]) -> Export:
        """`dated` are the events that the table describes, and `event` the one that a bare header is about."""
        return Export(source, self.with_places(schema, event, dated), self._folder, event)

    def with_places(self, schema: Schema, event: str, dated: list[str]) -> Schema:
        areas = self.options.areas
        places = [column for name in dated for column in areas.columns(name, bare=name == event)] if areas else []
        return replace(schema, columns=(*schema.columns, *places))

    def prepare(self, export: Export, dated: list[str]) -> None:
        self.recoding.apply(export)
        recognition.give_up_flags(export)
        recognition.take_dates(export, dated)

    def add_ranges(self, export: Export) -> None:
        if self.options.ranges:
            known = len(export.headers)
            self.options.ranges.add_to(export)
            self.recoding.apply(export, since=known)

    def require(self, export: Export, dated: list[str]) -> None:
        for name in dated:
            if not export.has(f"{name}_date", f"{name}_year"):
                raise export.missing(f"{name}_date", f"or '{name}_year' with any month and day")
        if self.options.scale and "release" in dated and not export.has("release_length"):
            raise export.missing("release_length", "from which to find the ages")

    def table(self, export: Export, key: str) -> Table:
        table = export.table()
        order, notes = date_order(table, export.origin, self.options.date_order)
        self._orders.append(order)
        self.notes += [*table.notes, *notes]
        self.hashes[key] = {"name": table.name, "sha256": table.sha256}
        return table

    def events(self, table: Table, event: str, tags: tuple[str, str], count: str) -> pd.DataFrame:
        """Of the table that was read last."""
        dates = self.options.years.dates(table, event, self._orders[-1])
        return events(table, without_the_future(dates, self.options), tags, count)

    def rows(self, export: Export, table: Table, event: str, tags: tuple[str, str] = ("tag", "tag2")) -> Rows:
        records = self.events(table, event, tags, "released" if event == "release" else "returned")
        return Rows(event, export, table, records, Kinds.untold(len(records)))

    def closing_notes(self, exports: list[Export]) -> list[str]:
        """Refuses any setting that had no effect."""
        if self.options.date_order and not any(self._orders):
            raise InputError("date_order: would have no effect, because every date shows its own order.")
        return [*self.recoding.notes(exports), *self.answers.notes(exports), *self.notes]
