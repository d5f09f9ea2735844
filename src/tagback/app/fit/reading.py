"""The selected tables as the library understands them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tagback.analysis.sources import load_data
from tagback.app.fit.selection import LAYOUTS, Selection
from tagback.app.fit.uploads import Uploads
from tagback.errors import InputError
from tagback.records.reading.event_words import fate_of
from tagback.records.reading.schemas import joined_schema, recapture_schema, release_schema
from tagback.records.tabulated import Tabulation
from tagback.records.tabulation import tabulate_in
from tagback.report.blocks import as_numbers
from tagback.study.calendar import Calendar
from tagback.study.data import Data
from tagback.study.schemas import schemas_for
from tagback.tables import Schema, label_key, matrix
from tagback.tables.headings import Headings, own_name
from tagback.tables.source import parse_source

EVENTS = {"records": "release", "recaptures": "recapture"}


@dataclass(frozen=True)
class Reading:
    """Of the sections [records] or [data] of a study file."""

    data: Data
    tabulation: Tabulation | None

    @classmethod
    def of(cls, sections: Mapping[str, Any], uploads: Uploads) -> "Reading":
        tabulation = tabulate_in(uploads.folder, sections["records"]) if "records" in sections else None
        return cls(load_data(tabulation, sections.get("data", {}), "", uploads.folder).data, tabulation)


def labels_of(data: Data, column: str | None) -> list[str]:
    """Those of the releases that are in the study, as its settings must name them."""
    if column not in data.groups:
        return []
    labels = data.releases.frame[column].drop_duplicates().sort_values(key=as_numbers)
    return [it if isinstance(it, str) else label_key(it) for it in labels]


@dataclass(frozen=True)
class Columns:
    """What can be said of the tables from their headers, even if they cannot be read as a study."""

    uploads: Uploads
    selection: Selection

    def schema(self, key: str) -> Schema:
        if key == "recaptures":
            tagged = set(self.roles("records").values())
            return recapture_schema([], lengths=False, counted="released" in tagged and "tag" not in tagged)
        if key == "records":
            return (joined_schema if self.selection.layout == "one" else release_schema)([], lengths=False)
        return matrix.SCHEMA if key == "matrix" else schemas_for(Calendar.parse(4, "periods"))[key]

    def roles(self, key: str, reading: Reading | None = None) -> dict[str, str]:
        """By header. A tabulation knows more columns, by their cells."""
        if (part := self.selection.parts.get(key)) is None or (glance := part.glance(self.uploads)) is None:
            return {}
        if reading and reading.tabulation:
            return {**reading.tabulation._background.roles[EVENTS[key]], **part.roles}
        with suppress(InputError):
            origin = parse_source(part.source(self.uploads), key, self.uploads.folder, part.settings)
            names, _ = Headings(self.schema(key), origin).match(glance.headers, key)
            return {**{glance.headers[position]: name for position, name in names.items()}, **part.roles}
        return dict(part.roles)

    def groups(self) -> dict[str, list[str]]:
        """The further columns of the tagged fish that have few values, by their names in a study."""
        key = next(iter(LAYOUTS[self.selection.layout].parts))
        if (part := self.selection.parts.get(key)) is None or (glance := part.glance(self.uploads)) is None:
            return {}
        roles = self.roles(key)
        further = [it for it in glance.headers if it not in roles and not matrix.YEAR_HEADER.fullmatch(label_key(it))]
        return {own_name(it): values for it in further if len(values := glance.values(it)) > 1}

    def fate_codes(self) -> list[str]:
        """The words in the column of fates that tagback does not know."""
        key = list(LAYOUTS[self.selection.layout].parts)[-1]
        headers = [header for header, role in self.roles(key).items() if role == "fate"]
        if (
            not self.selection.has_records
            or not headers
            or not (glance := self.selection.parts[key].glance(self.uploads))
        ):
            return []
        return [it for it in glance.values(headers[0]) if it and not fate_of(it)]

    def sources(self) -> dict[str, Any]:
        given: dict[str, Any] = {key: part.source(self.uploads) for key, part in self.selection.parts.items()}
        given = {key: it["file"] if len(it) == 1 else it for key, it in given.items()}
        fates = {code: self.selection.fates[code] for code in self.fate_codes() if code in self.selection.fates}
        return given | ({"fates": fates} if fates else {})
