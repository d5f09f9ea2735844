"""Which table plays which part, and what the user has said about its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tagback.app.fit.uploads import Glance, Uploads
from tagback.records.reading.schemas import joined_schema
from tagback.tables.headings import SHEET_WORDS, header_key
from tagback.tables.matrix import YEAR_HEADER
from tagback.tables.mistaken import table_kind
from tagback.tables.text import text_key


class Layout(NamedTuple):
    description: str
    section: str  # of the study file
    parts: Mapping[str, str]  # its keys there, and what each table holds


LAYOUTS = {
    "two": Layout(
        "a table of tagged fish and a table of recaptures",
        "records",
        {"records": "Tagged fish", "recaptures": "Recaptures"},
    ),
    "one": Layout("one table, with each fish's recapture in its row", "records", {"records": "Tagged fish"}),
    "counts": Layout(
        "counts of releases and counts of returns", "data", {"releases": "Releases", "returns": "Returns"}
    ),
    "matrix": Layout("a recovery matrix or a MARK file", "data", {"matrix": "Recovery matrix"}),
}
IGNORED = "_ignored"
AUTOMATIC = {"": "as the file shows"}
SETTINGS = {
    "date_order": ("Order of dates", {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}),
    "decimal": ("Decimal mark", {"point": "point", "comma": "comma"}),
    "encoding": ("Encoding", {it: it for it in (*(f"cp125{n}" for n in range(9)), "cp932", "gbk", "big5", "cp949")}),
    "blanks": ("Blanks in the matrix", {"zero": "are zeros"}),
    "align": ("Rows of the matrix", {"left": "all start at the left"}),
}


@dataclass(frozen=True)
class Part:
    table: str
    roles: Mapping[str, str] = field(default_factory=dict)  # by header; only the user's corrections
    settings: Mapping[str, str] = field(default_factory=dict)

    def with_role(self, header: str, role: str) -> "Part":
        """A role belongs to one column."""
        roles = {key: it for key, it in self.roles.items() if key != header and (it != role or role == IGNORED)}
        return replace(self, roles=roles | ({header: role} if role else {}))

    def glance(self, uploads: Uploads) -> Glance | None:
        return uploads.glance(self.table, self.settings.get("encoding"))

    def source(self, uploads: Uploads) -> dict[str, Any]:
        columns = {role: header for header, role in self.roles.items() if role != IGNORED}
        given = {"columns": columns, "ignore": [header for header, role in self.roles.items() if role == IGNORED]}
        return uploads.tables[self.table].source({**self.settings, **{key: it for key, it in given.items() if it}})


@dataclass(frozen=True)
class Selection:
    layout: str = "two"
    parts: Mapping[str, Part] = field(default_factory=dict)
    fates: Mapping[str, str] = field(default_factory=dict)  # what the user's codes mean

    @property
    def missing(self) -> list[str]:
        return [title for key, title in LAYOUTS[self.layout].parts.items() if key not in self.parts]

    @property
    def has_records(self) -> bool:
        return LAYOUTS[self.layout].section == "records"

    def changed(self, uploads: Uploads, what: str, key: str, name: str, value: str) -> "Selection":
        """After a choice from a menu. Only uploaded tables and the menus' own settings are let through."""
        if what == "layout" and value in LAYOUTS:
            return guess(uploads, value)
        if what == "fate":
            return replace(self, fates=_with(self.fates, name, value))
        if what == "table" and key in LAYOUTS[self.layout].parts and value in uploads.tables:
            part = Part(value)
        elif what == "role" and key in self.parts:
            part = self.parts[key].with_role(name, value)
        elif what == "setting" and key in self.parts and name in SETTINGS:
            part = replace(self.parts[key], settings=_with(self.parts[key].settings, name, value))
        else:
            return self
        return replace(self, parts={**self.parts, key: part})

    def after_upload(self, uploads: Uploads) -> "Selection":
        """Corrections outlive a new version of a file, except those of columns that it no longer has."""
        if self.missing or any(it.table not in uploads.tables for it in self.parts.values()):
            fresh, earlier = guess(uploads), {it.table: it for it in self.parts.values()}
            alike = earlier if fresh.layout == self.layout else {}
            return replace(fresh, parts={key: alike.get(it.table, it) for key, it in fresh.parts.items()})

        def pruned(part: Part) -> Part:
            if (glance := part.glance(uploads)) is None:
                return part
            return replace(part, roles={key: it for key, it in part.roles.items() if key in glance.headers})

        return replace(self, parts={key: pruned(it) for key, it in self.parts.items()})


def guess(uploads: Uploads, layout: str | None = None) -> Selection:
    """From the tables' headers, names and lengths. The page shows the guess, and menus change it."""
    glances = {name: uploads.glance(name) for name in uploads.tables}
    headers = {name: it.headers if it else [] for name, it in glances.items()}
    longest = sorted(glances, key=lambda name: -len(it.rows) if (it := glances[name]) else 0)

    def named(words: str) -> list[str]:
        titles = {name: text_key(uploads.tables[name].sheet or name) for name in longest}
        return [
            name for name in longest if [key for key, it in SHEET_WORDS.items() if it.search(titles[name])] == [words]
        ]

    def first(*lists: list[str], but: list[str]) -> list[str]:
        return [name for names in lists for name in names if name not in but][:1]

    counts = {kind: [name for name in longest if table_kind(headers[name]) == kind] for kind in ("releases", "returns")}
    matrices = [name for name in longest if uploads.tables[name].is_mark or _is_matrix(headers[name])]
    joined = [name for name in longest[:1] if _is_joined(headers[name]) and not counts["releases"]]
    layout = layout or ("counts" if counts["returns"] else "matrix" if matrices else "one" if joined else "two")
    if len(LAYOUTS[layout].parts) == 1:
        tables = first(matrices if layout == "matrix" else [], longest, but=[])
    else:
        own = counts if layout == "counts" else {"releases": [], "returns": []}
        caught = first(own["returns"], named("recaptures"), but=[])
        tagged = first(own["releases"], named("releases"), longest, but=caught)
        tables = [*(tagged or [""]), *first(caught, longest, but=tagged)]
    return Selection(layout, {key: Part(it) for key, it in zip(LAYOUTS[layout].parts, tables, strict=False) if it})


def _is_matrix(headers: list[str]) -> bool:
    return "ch" in map(text_key, headers) or sum(bool(YEAR_HEADER.fullmatch(text_key(it))) for it in headers) > 1


def _is_joined(headers: list[str]) -> bool:
    keys, columns = set(map(header_key, headers)), joined_schema([], lengths=False).columns
    found = {it.name for it in columns if keys & set(map(header_key, (it.name, *it.synonyms)))}
    return all(found & {f"{event}_date", f"{event}_year"} for event in ("release", "recapture"))


def _with(mapping: Mapping[str, str], key: str, value: str) -> dict[str, str]:
    return {name: it for name, it in {**mapping, key: value}.items() if it}
