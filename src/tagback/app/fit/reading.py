"""The selected tables as the library understands them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tagback.analysis.sources import load_data
from tagback.app.fit.selection import LAYOUTS, Selection
from tagback.app.fit.uploads import TablePreview, Uploads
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
class UploadedData:
    """A study's data, and their tabulation if they come from per-tag records."""

    data: Data
    tabulation: Tabulation | None

    @classmethod
    def read(cls, sections: Mapping[str, Any], uploads: Uploads) -> "UploadedData":
        """Read the uploads as the section [records] or [data] of a study file says."""
        tabulation = tabulate_in(uploads.folder, sections["records"]) if "records" in sections else None
        return cls(load_data(tabulation, sections.get("data", {}), "", uploads.folder).data, tabulation)


def labels_of(data: Data, column: str | None) -> list[str]:
    """The labels that the study's releases have in this column, as its settings must name them."""
    if column not in data.groups:
        return []
    labels = data.releases.frame[column].drop_duplicates().sort_values(key=as_numbers)
    return [label if isinstance(label, str) else label_key(label) for label in labels]


@dataclass(frozen=True)
class SelectedColumns:
    """What can be said of the tables from their headers, even if they cannot be read as a study.

    A `key` names a table as a study file does: records, recaptures, releases, returns or matrix.
    """

    uploads: Uploads
    selection: Selection

    def schema(self, key: str) -> Schema:
        if key == "recaptures":
            release_roles = set(self.roles("records").values())
            counted = "released" in release_roles and "tag" not in release_roles
            return recapture_schema([], lengths=False, counted=counted)
        if key == "records":
            make_schema = joined_schema if self.selection.layout == "one" else release_schema
            return make_schema([], lengths=False)
        return matrix.SCHEMA if key == "matrix" else schemas_for(Calendar.parse(4, "periods"))[key]

    def roles(self, key: str, uploaded: UploadedData | None = None) -> dict[str, str]:
        """The role of each header that has one. A tabulation knows more of them, by their cells."""
        preview = self._preview(key)
        if preview is None:
            return {}
        part = self.selection.parts[key]
        if uploaded and uploaded.tabulation:
            return {**uploaded.tabulation._background.roles[EVENTS[key]], **part.roles}
        recognised = {}
        with suppress(InputError):
            origin = parse_source(part.source(self.uploads), key, self.uploads.folder, part.settings)
            roles, _ = Headings(self.schema(key), origin).match(preview.headers, key)
            recognised = {preview.headers[position]: role for position, role in roles.items()}
        return {**recognised, **part.roles}

    def groups(self) -> dict[str, list[str]]:
        """The values of each further column of the tagged fish that has few, by its name in a study."""
        key = next(iter(LAYOUTS[self.selection.layout].parts))
        preview = self._preview(key)
        if preview is None:
            return {}
        roles = self.roles(key)
        groups = {}
        for header in preview.headers:
            if header not in roles and not matrix.YEAR_HEADER.fullmatch(label_key(header)):
                values = preview.values(header)
                if len(values) > 1:
                    groups[own_name(header)] = values
        return groups

    def fate_codes(self) -> list[str]:
        """The words in the column of fates that tagback does not know."""
        key = list(LAYOUTS[self.selection.layout].parts)[-1]
        headers = [header for header, role in self.roles(key).items() if role == "fate"]
        preview = self._preview(key)
        if not self.selection.has_records or not headers or preview is None:
            return []
        return [word for word in preview.values(headers[0]) if word and not fate_of(word)]

    def sources(self) -> dict[str, Any]:
        """The settings of a study file that name the tables, and explain their codes for fates."""
        settings: dict[str, Any] = {}
        for key, part in self.selection.parts.items():
            source = part.source(self.uploads)
            settings[key] = source["file"] if len(source) == 1 else source
        if fates := {code: self.selection.fates[code] for code in self.fate_codes() if code in self.selection.fates}:
            settings["fates"] = fates
        return settings

    def _preview(self, key: str) -> TablePreview | None:
        part = self.selection.parts.get(key)
        return part.preview(self.uploads) if part else None
