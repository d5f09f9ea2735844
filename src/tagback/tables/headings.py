"""Which header stands for which column."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache

from tagback.errors import InputError, listing, refuse_unknown, suggestion
from tagback.tables.schema import Column, Schema
from tagback.tables.source import Origin
from tagback.tables.text import Cell, text_key

RELEASE_YEAR = (
    *("release year", "year released", "year of release", "rel year", "rel yr", "year tagged", "tag year"),
    *("tagging year", "year of tagging", "year marked", "year banded", "release season"),
)
RETURN_YEAR = (
    *("return year", "recapture year", "recovery year", "recap year", "recap yr", "year returned", "year recaptured"),
    *("year recovered", "year of return", "year of recapture", "year of recovery", "recapture season"),
)
RELEASE_AGE = ("release age", "age at release", "age at tagging", "age tagged", "tagging age", "rel age")
LENGTHS = tuple(
    f"{word} {unit}"
    for word in ("length", "fork length", "total length", "fl", "tl")
    for unit in ("", "mm", "cm", "in", "inches")
)


def _counts(*words: str) -> tuple[str, ...]:
    return tuple(f"{start} {word}" for word in words for start in ("", "n", "no", "num", "number", "fish", "tags"))


SYNONYMS: dict[str, tuple[str, ...]] = {
    "year": ("yr", "fishing year"),
    "age": ("age class",),
    "release_year": RELEASE_YEAR,
    "release_age": RELEASE_AGE,
    "released": ("releases", *_counts("released", "tagged", "marked", "banded")),
    "returned": ("returns", "recaptures", "recoveries", *_counts("returned", "recaptured", "recovered", "reported")),
    "planted": _counts("planted", "seeded"),
    "seeded": _counts("seeded", "planted"),
    "catch": ("catch number", "catch numbers", "catch at age", "number caught"),
    "cv": ("catch cv", "coefficient of variation"),
    "se": ("standard error", "std error", "std err"),
    "estimate": ("reporting rate",),
    "share": ("catch share", "share of catch"),
    "fishery": ("fleet", "recapture fishery"),
    "observed": ("observer", "observer present", "observer on board"),
    "fate": ("disposition",),
    "tags": ("tags per fish",),
    "tagger": ("tagger id", "tagged by"),
    "cage": ("cage id", "cage no", "cage number"),
    "cages": ("n cages", "number of cages", "total cages"),
    "fish": ("fish in cage", "number of fish"),
    "group": ("tagger group",),
    "only_a": ("a only", "tag a only", "only tag a"),
    "only_b": ("b only", "tag b only", "only tag b"),
    "both": ("both tags", "a and b"),
    "reward": ("reward value", "reward amount"),
    "days_at_liberty": ("days at large", "days out", "dal"),
    "tags_present": ("tags remaining", "tags retained", "tags at recapture"),
}
# Too vague for an optional column: they might be the user's own grouping column.
IF_REQUIRED = {"year": ("season",), "released": ("n", "number", "count"), "returned": ("n", "number", "count")}
BY_TABLE: dict[str, dict[str, tuple[str, ...]]] = {
    "releases": {"year": RELEASE_YEAR, "age": RELEASE_AGE},
    "matrix": {"year": RELEASE_YEAR, "age": RELEASE_AGE},
    "returns": {"year": RETURN_YEAR},
}
# Among releases a gear is the one that caught the fish for tagging, so there it stays a group.
GEAR, FISHED = "gear", ("returns", "catch", "shares", "planted", "reporting", "covariates")
SHEET_WORDS = {
    "releases": re.compile(r"releas|tagged|tagging|marked|marking|^tags$"),
    "recaptures": re.compile(r"recap|recover|return|caught"),
}
WORDS_AMONG_SIGNS = re.compile(r"[$£€¥#* ]*([^\W\d]\w*(?: \w+)*)[$£€¥#*.,:;?()\[\] ]*")


@lru_cache(maxsize=4096)
def header_key(header: Cell) -> str:
    """Without spaces and punctuation, which R and databases rewrite. A per cent sign changes the meaning."""
    return re.sub(r"[^\w%]|_", "", text_key(header))


def own_name(header: str) -> str:
    """The name of a column of the user's own: in lower case, and without the signs around it, as in Reward ($)."""
    found = WORDS_AMONG_SIGNS.fullmatch(text_key(header))
    return found[1] if found else text_key(header)


class Headings:
    def __init__(self, schema: Schema, origin: Origin, groups: Collection[str] = ()) -> None:
        self.schema, self.origin = schema, origin
        has_fishery = any(column.name == "fishery" for column in schema.columns)
        self.reads_gear = has_fishery and schema.name in FISHED and GEAR not in groups
        self.mapped = {text_key(name): header for name, header in origin.settings.get("columns", {}).items()}
        if schema.others != "keep":
            refuse_unknown(self.mapped, [column.name for column in schema.columns], f"{origin.name}, columns", "column")
        self.wanted = {key: column.name for column in schema.columns for key in _spellings(schema.name, column)}
        self.wanted |= {header_key(header): name for name, header in self.mapped.items()}

    def score(self, row: Sequence[Cell]) -> int:
        """How many of the wanted columns this row would name, were it the header."""
        return len({self.wanted.get(header_key(cell)) for cell in row} - {None})

    def names_sheet(self, title: str) -> bool:
        """Whether a sheet's title says that it holds this table, as "Fish tagged" does of the releases."""
        return [name for name, words in SHEET_WORDS.items() if words.search(text_key(title))] == [self.schema.name]

    def match(self, headers: list[str], where: str) -> tuple[dict[int, str], list[int]]:
        """The names of the columns that are recognised, by position, and the positions of those to be ignored."""
        ignored = [
            i
            for header in _rejoined(self.origin.settings.get("ignore", []), headers)
            for i in _named(header, headers, where)
        ]
        free = {i: header_key(header) for i, header in enumerate(headers) if i not in ignored}
        names: dict[int, str] = {}

        def take(name: str, found: list[int]) -> None:
            if len(found) > 1:
                raise self._rivals(name, [headers[i] for i in found], where)
            if found and found[0] not in free:
                raise InputError(f"{where}: the settings name the column '{headers[found[0]]}' twice.")
            for position in found:
                names[position] = name
                del free[position]

        for name, header in self.mapped.items():
            take(name, _named(header, headers, where))
        for spellings in (slice(1), slice(1, None)):  # every column's own name comes before any synonym
            for column in self.schema.columns:
                if column.name not in names.values():
                    keys = _spellings(self.schema.name, column)[spellings]
                    take(column.name, [position for position, key in free.items() if key in keys])
        if self.reads_gear and "fishery" not in names.values():
            take("fishery", [position for position, key in free.items() if key == GEAR])
        return names, ignored

    def _rivals(self, name: str, headers: list[str], where: str) -> InputError:
        if len(set(map(text_key, headers))) == 1:
            return InputError(f"{where}: two columns are headed '{headers[0]}'. Rename or delete one.")
        return InputError(
            f"{where}: the columns {listing(map(repr, headers))} could each be '{name}'. "
            f"To choose, {self.origin.hint(f'columns.{name}={headers[0]}')}."
        )


@cache
def _spellings(table: str, column: Column) -> tuple[str, ...]:
    vague = IF_REQUIRED.get(column.name, ()) if column.required else ()
    own = BY_TABLE.get(table, {}).get(column.name, ())
    return tuple(map(header_key, (column.name, *column.synonyms, *SYNONYMS.get(column.name, ()), *own, *vague)))


def _rejoined(parts: Sequence[str], headers: list[str]) -> Iterator[str]:
    """A list is parted at its commas, but a header may have commas of its own."""
    keys, start = {header_key(header) for header in headers if "," in header}, 0
    while start < len(parts):
        ends = (end for end in range(len(parts), start, -1) if header_key(",".join(parts[start:end])) in keys)
        end = next(ends, start + 1)
        yield ", ".join(parts[start:end])
        start = end


def _named(header: str, headers: list[str], where: str) -> list[int]:
    for key in (text_key, header_key):
        if found := [position for position, other in enumerate(headers) if key(other) == key(header)]:
            return found
    raise InputError(f"{where}: no column is headed '{header}', as the settings say. {suggestion(header, headers)}")
