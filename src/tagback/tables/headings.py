"""Which header stands for which column."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache

from tagback.errors import InputError, listing, refuse_unknown, suggestion
from tagback.tables.schema import Column, Schema
from tagback.tables.source import Origin
from tagback.tables.synonyms import SYNONYMS, SYNONYMS_BY_TABLE, SYNONYMS_IF_REQUIRED
from tagback.tables.text import Cell, text_key

# The headers of a fish's length.
LENGTHS = tuple(
    f"{word} {unit}"
    for word in ("length", "fork length", "total length", "fl", "tl")
    for unit in ("", "mm", "cm", "in", "inches")
)
# Among releases a gear is the one that caught the fish for tagging, so there it stays a grouping column.
TABLES_WHERE_GEAR_IS_FISHERY = ("returns", "catch", "shares", "planted", "reporting", "covariates")
# The words by which a sheet's title says which table it holds.
SHEET_WORDS = {
    "releases": re.compile(r"releas|tagged|tagging|marked|marking|^tags$"),
    "recaptures": re.compile(r"recap|recover|return|caught"),
}
WORDS_AMONG_SYMBOLS = re.compile(r"[$£€¥#* ]*([^\W\d]\w*(?: \w+)*)[$£€¥#*.,:;?()\[\] ]*")


@lru_cache(maxsize=4096)
def header_key(header: Cell) -> str:
    """The form in which headers are compared: without the spaces and punctuation that R and databases rewrite.

    A per cent sign stays, since it changes the meaning.
    """
    return re.sub(r"[^\w%]|_", "", text_key(header))


def own_name(header: str) -> str:
    """The name of a column that no schema lists: its header in lower case, without symbols as in Reward ($)."""
    match = WORDS_AMONG_SYMBOLS.fullmatch(text_key(header))
    return match[1] if match else text_key(header)


class Headings:
    """The headers to look for in one source: the schema's columns, their synonyms, and those that the settings name."""

    def __init__(self, schema: Schema, origin: Origin, groups: Collection[str] = ()) -> None:
        """`groups` are the study's grouping columns. If `gear` is one, it is never read as the fishery."""
        self.schema, self.origin = schema, origin
        column_names = [column.name for column in schema.columns]
        self._gear_may_be_fishery = (
            "fishery" in column_names and schema.name in TABLES_WHERE_GEAR_IS_FISHERY and "gear" not in groups
        )
        # From a column's name to the header that the setting `columns` gives it.
        self.mapped = {text_key(name): header for name, header in origin.settings.get("columns", {}).items()}
        if schema.others != "keep":
            refuse_unknown(self.mapped, column_names, f"{origin.name}, columns", "column")
        self.name_by_key = {key: column.name for column in schema.columns for key in _header_keys(schema.name, column)}
        self.name_by_key |= {header_key(header): name for name, header in self.mapped.items()}

    def count_headers(self, row: Sequence[Cell]) -> int:
        """How many of the wanted columns this row would name, were it the header."""
        return len({self.name_by_key.get(header_key(cell)) for cell in row} - {None})

    def fits_sheet_title(self, title: str) -> bool:
        """Whether a sheet's title says that it holds this table and no other, as "Fish tagged" does of the releases."""
        tables = [table for table, words in SHEET_WORDS.items() if words.search(text_key(title))]
        return tables == [self.schema.name]

    def match(self, headers: list[str], where: str) -> tuple[dict[int, str], list[int]]:
        """The names of the columns that are recognised, by position, and the positions of those to be ignored."""
        ignored = []
        for header in _rejoin_headers(self.origin.settings.get("ignore", []), headers):
            ignored += _positions_of(header, headers, where)
        unnamed = {position: header_key(header) for position, header in enumerate(headers) if position not in ignored}
        names: dict[int, str] = {}

        def give_name(name: str, positions: list[int]) -> None:
            if len(positions) > 1:
                raise self._ambiguity_error(name, [headers[position] for position in positions], where)
            for position in positions:
                if position not in unnamed:
                    raise InputError(f"{where}: the settings name the column '{headers[position]}' twice.")
                names[position] = name
                del unnamed[position]

        def look_for(name: str, keys: Collection[str]) -> None:
            if name not in names.values():
                give_name(name, [position for position, key in unnamed.items() if key in keys])

        # The settings come first, then every column's standard name, and only then any synonym.
        for name, header in self.mapped.items():
            give_name(name, _positions_of(header, headers, where))
        for column in self.schema.columns:
            look_for(column.name, [header_key(column.name)])
        for column in self.schema.columns:
            look_for(column.name, _header_keys(self.schema.name, column))
        if self._gear_may_be_fishery:
            look_for("fishery", ["gear"])
        return names, ignored

    def _ambiguity_error(self, name: str, headers: list[str], where: str) -> InputError:
        """The error for several headers that could each be the column `name`."""
        if len(set(map(text_key, headers))) == 1:
            return InputError(f"{where}: two columns are headed '{headers[0]}'. Rename or delete one.")
        return InputError(
            f"{where}: the columns {listing(map(repr, headers))} could each be '{name}'. "
            f"To choose, {self.origin.hint(f'columns.{name}={headers[0]}')}."
        )


@cache
def _header_keys(table: str, column: Column) -> tuple[str, ...]:
    """The keys of every header that may stand for a column in this table."""
    headers = [column.name, *column.synonyms, *SYNONYMS.get(column.name, ())]
    headers += SYNONYMS_BY_TABLE.get(table, {}).get(column.name, ())
    if column.required:
        headers += SYNONYMS_IF_REQUIRED.get(column.name, ())
    return tuple(map(header_key, headers))


def _rejoin_headers(parts: Sequence[str], headers: list[str]) -> Iterator[str]:
    """The headers in a list that was split at its commas. Parts that make up a header with commas are joined again."""
    keys_with_commas = {header_key(header) for header in headers if "," in header}
    start = 0
    while start < len(parts):
        end = len(parts)  # the longest run of parts that is a header, or else a single part
        while end > start + 1 and header_key(",".join(parts[start:end])) not in keys_with_commas:
            end -= 1
        yield ", ".join(parts[start:end])
        start = end


def _positions_of(header: str, headers: list[str], where: str) -> list[int]:
    """The positions of a header that the settings name. Punctuation is ignored only if nothing matches with it."""
    for key in (text_key, header_key):
        if positions := [position for position, other in enumerate(headers) if key(other) == key(header)]:
            return positions
    raise InputError(f"{where}: no column is headed '{header}', as the settings say. {suggestion(header, headers)}")
