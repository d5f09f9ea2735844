"""Which table plays which part, and what the user has said about its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tagback.app.fit.uploads import TablePreview, Uploads
from tagback.records.reading.schemas import joined_schema
from tagback.tables.headings import SHEET_WORDS, header_key
from tagback.tables.matrix import YEAR_HEADER
from tagback.tables.mistaken import table_kind
from tagback.tables.text import text_key


class TableLayout(NamedTuple):
    """One way in which the data may be given."""

    description: str
    section: str  # of the study file
    parts: Mapping[str, str]  # its keys there, and what each table holds


LAYOUTS = {
    "two": TableLayout(
        "a table of tagged fish and a table of recaptures",
        "records",
        {"records": "Tagged fish", "recaptures": "Recaptures"},
    ),
    "one": TableLayout("one table, with each fish's recapture in its row", "records", {"records": "Tagged fish"}),
    "counts": TableLayout(
        "counts of releases and counts of returns", "data", {"releases": "Releases", "returns": "Returns"}
    ),
    "matrix": TableLayout("a recovery matrix or a MARK file", "data", {"matrix": "Recovery matrix"}),
}
IGNORED = "_ignored"
AUTOMATIC = {"": "as the file shows"}
ENCODINGS = (*(f"cp125{digit}" for digit in range(9)), "cp932", "gbk", "big5", "cp949")
# The label of each setting's menu, and its choices.
SETTINGS = {
    "date_order": ("Order of dates", {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}),
    "decimal": ("Decimal mark", {"point": "point", "comma": "comma"}),
    "encoding": ("Encoding", {encoding: encoding for encoding in ENCODINGS}),
    "blanks": ("Blanks in the matrix", {"zero": "are zeros"}),
    "align": ("Rows of the matrix", {"left": "all start at the left"}),
}


@dataclass(frozen=True)
class TableChoice:
    """The uploaded table that plays one part, and what the user has said about reading it."""

    table: str
    roles: Mapping[str, str] = field(default_factory=dict)  # by header; only the user's corrections
    settings: Mapping[str, str] = field(default_factory=dict)

    def with_role(self, header: str, role: str) -> "TableChoice":
        """The choice with this role for this column, and for no other. An empty role undoes a correction."""
        roles = {
            other: other_role
            for other, other_role in self.roles.items()
            if other != header and (other_role != role or role == IGNORED)
        }
        if role:
            roles[header] = role
        return replace(self, roles=roles)

    def without_lost_columns(self, uploads: Uploads) -> "TableChoice":
        preview = self.preview(uploads)
        if preview is None:
            return self
        return replace(self, roles={header: role for header, role in self.roles.items() if header in preview.headers})

    def preview(self, uploads: Uploads) -> TablePreview | None:
        return uploads.preview(self.table, self.settings.get("encoding"))

    def source(self, uploads: Uploads) -> dict[str, Any]:
        """The table as a study file names it."""
        settings: dict[str, Any] = dict(self.settings)
        if columns := {role: header for header, role in self.roles.items() if role != IGNORED}:
            settings["columns"] = columns
        if ignored := [header for header, role in self.roles.items() if role == IGNORED]:
            settings["ignore"] = ignored
        return uploads.tables[self.table].source(settings)


@dataclass(frozen=True)
class Selection:
    """The layout of the data, and the table for each of its parts that has one so far."""

    layout: str = "two"
    parts: Mapping[str, TableChoice] = field(default_factory=dict)
    fates: Mapping[str, str] = field(default_factory=dict)  # what the user's codes mean

    @property
    def missing(self) -> list[str]:
        """The titles of the parts that have no table yet."""
        return [title for key, title in LAYOUTS[self.layout].parts.items() if key not in self.parts]

    @property
    def has_records(self) -> bool:
        return LAYOUTS[self.layout].section == "records"

    def changed(self, uploads: Uploads, what: str, key: str, name: str, value: str) -> "Selection":
        """The selection after a choice from a menu. Only uploaded tables and the menus' settings are let through."""
        if what == "layout" and value in LAYOUTS:
            return guess(uploads, value)
        if what == "fate":
            return replace(self, fates=_with(self.fates, name, value))
        if what == "table" and key in LAYOUTS[self.layout].parts and value in uploads.tables:
            part = TableChoice(value)
        elif what == "role" and key in self.parts:
            part = self.parts[key].with_role(name, value)
        elif what == "setting" and key in self.parts and name in SETTINGS:
            part = replace(self.parts[key], settings=_with(self.parts[key].settings, name, value))
        else:
            return self
        return replace(self, parts={**self.parts, key: part})

    def after_upload(self, uploads: Uploads) -> "Selection":
        """The selection once a file is added. Corrections outlive a new version of a file that has their columns."""
        if not self.missing and all(part.table in uploads.tables for part in self.parts.values()):
            return replace(self, parts={key: part.without_lost_columns(uploads) for key, part in self.parts.items()})
        guessed = guess(uploads)
        if guessed.layout != self.layout:
            return guessed
        earlier = {part.table: part for part in self.parts.values()}
        return replace(guessed, parts={key: earlier.get(part.table, part) for key, part in guessed.parts.items()})


def guess(uploads: Uploads, layout: str | None = None) -> Selection:
    """The selection that the tables' headers, names and lengths suggest. The page shows it, and menus change it."""
    headers: dict[str, list[str]] = {}
    lengths = {}
    for name in uploads.tables:
        preview = uploads.preview(name)
        headers[name] = preview.headers if preview else []
        lengths[name] = len(preview.rows) if preview else 0
    longest_first = sorted(lengths, key=lambda name: -lengths[name])
    release_counts = [name for name in longest_first if table_kind(headers[name]) == "releases"]
    return_counts = [name for name in longest_first if table_kind(headers[name]) == "returns"]
    matrices = [name for name in longest_first if uploads.tables[name].is_mark or _is_matrix(headers[name])]
    if not layout:
        if return_counts:
            layout = "counts"
        elif matrices:
            layout = "matrix"
        elif longest_first and _is_joined(headers[longest_first[0]]) and not release_counts:
            layout = "one"
        else:
            layout = "two"

    if layout == "matrix":
        tables = [_first([*matrices, *longest_first])]
    elif layout == "one":
        tables = [_first(longest_first)]
    else:
        of_releases = [name for name in longest_first if _is_named_for("releases", name, uploads)]
        of_returns = [name for name in longest_first if _is_named_for("recaptures", name, uploads)]
        if layout == "counts":
            of_releases = [*release_counts, *of_releases]
            of_returns = [*return_counts, *of_returns]
        returns = _first(of_returns)
        releases = _first([*of_releases, *longest_first], other_than=returns)
        tables = [releases, returns or _first(longest_first, other_than=releases)]
    parts = {key: TableChoice(name) for key, name in zip(LAYOUTS[layout].parts, tables, strict=True) if name}
    return Selection(layout, parts)


def _first(names: list[str], other_than: str | None = None) -> str | None:
    return next((name for name in names if name != other_than), None)


def _is_named_for(content: str, name: str, uploads: Uploads) -> bool:
    """Whether a table's name, or that of its sheet, speaks of this content and of no other."""
    title = text_key(uploads.tables[name].sheet or name)
    return [key for key, pattern in SHEET_WORDS.items() if pattern.search(title)] == [content]


def _is_matrix(headers: list[str]) -> bool:
    """Whether these headers are those of capture histories, or of a column for each year."""
    keys = [text_key(header) for header in headers]
    return "ch" in keys or sum(bool(YEAR_HEADER.fullmatch(key)) for key in keys) > 1


def _is_joined(headers: list[str]) -> bool:
    """Whether these headers date both a release and a recapture."""
    keys = set(map(header_key, headers))
    columns = joined_schema([], lengths=False).columns
    roles = {column.name for column in columns if keys & set(map(header_key, (column.name, *column.synonyms)))}
    return all(roles & {f"{event}_date", f"{event}_year"} for event in ("release", "recapture"))


def _with(mapping: Mapping[str, str], key: str, value: str) -> dict[str, str]:
    """A copy in which the key has this value, or is left out if the value is empty."""
    changed = {**mapping, key: value}
    if not value:
        del changed[key]
    return changed
