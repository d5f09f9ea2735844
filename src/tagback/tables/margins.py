"""Rows that are not data: titles, units, totals, footnotes and the header again."""

import re
from collections.abc import Mapping

import numpy as np

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.tables.numbers import is_number
from tagback.tables.schema import Schema
from tagback.tables.text import Cell, Cells, is_blank, shown

TOTAL = re.compile(r"(\d{4} )?((grand |sub-? ?)?totals?|sums?|summe|gesamt|totaal|totale|all years)( \(.*\))?:?", re.I)
FOOTNOTE = re.compile(r"#\s|```|[*†‡¹²³]|(notes?|sources?)\b\s*[:.]|\(\d+ rows?\b", re.I)
VALUE = re.compile(r"(?=.*\d)\S+( [\d:]+)?")
UNITS = re.compile(r"[(\[].*[)\]]|[cm]?m|k?g|n|no\.?|numbers?|count|fish|tags|years?|yrs?|days?|[dmy/.\-]{6,}", re.I)


def data_rows(
    body: Cells, header: Cells, numbers: Ints, names: Mapping[int, str], schema: Schema, name: str
) -> tuple[Mask, list[str]]:
    """Which rows are data, and notes on the others. `names` holds the columns that are read, by position."""
    kept, notes = (body != "").any(axis=1), []

    def drop(positions: list[int], what: str) -> None:
        if positions:
            kept[positions] = False
            notes.extend(passed_over(name, what, numbers[positions], body[positions]))

    drop([int(first) for first in np.flatnonzero(kept)[:1] if _holds_units(body[first])], "as units")
    first = int(np.argmax(header != ""))
    drop([int(i) for i in np.flatnonzero(body[:, first] == header[first]) if (body[i] == header).all()], "as a header")
    drop(_footnotes(body, kept), "as footnotes")
    drop(_totals(body, kept, numbers, names, schema, name), "as totals")
    return kept, notes


def passed_over(name: str, what: str, numbers: Ints, rows: Cells) -> list[str]:
    if not len(numbers):
        return []
    start = next(cell for cell in rows[0] if cell != "")
    return [f"{name}, row{'s' * (len(numbers) > 1)} {listing(numbers)}: passed over {what} ({shown(start)})."]


def title_notes(above: Cells, name: str) -> list[str]:
    """Sorting a sheet can move its header down among the records, which must not then pass for titles."""
    titles = np.flatnonzero((above != "").any(axis=1))
    for position in titles:
        if _values(above[position].tolist()) > 1:
            raise InputError(
                f"{name}, row {position + 1}: looks like data, but stands above the header (row {len(above) + 1}). "
                "Move the header to the top, or delete what does not belong to the table."
            )
    return passed_over(name, "above the header", titles + 1, above[titles])


def _values(cells: list[Cell]) -> int:
    """How many cells are numbers, dates or codes, and not words."""
    return sum(is_number(cell) or bool(VALUE.fullmatch(str(cell))) for cell in cells)


def _holds_units(row: Cells) -> bool:
    """Only units that leave the numbers as they are: a row that says % or thousands is for the user to settle."""
    texts = [str(cell) for cell in row if not is_blank(cell)]
    return all(UNITS.fullmatch(text) and not re.search(r"%|\d|thous|mill|ton", text, re.I) for text in texts)


def _footnotes(body: Cells, kept: Mask) -> list[int]:
    found = []
    for position in np.flatnonzero(kept)[::-1]:
        if not _is_prose([cell for cell in body[position] if cell != ""], body.shape[1]):
            break
        found.append(int(position))
    return found[::-1]


def _is_prose(cells: list[Cell], width: int) -> bool:
    """A sentence may have been split at its commas, but holds at most one value, such as a year."""
    first, values = str(cells[0]), _values(cells)
    if FOOTNOTE.match(first):
        return values <= 1 and not is_number(first.strip("*†‡¹²³"))
    words = len(re.findall(r"\b[^\W\d]{2,}\b", first))
    return (len(cells) == 1 and width > 1 and words > 1) or (words > 3 and not values and len(cells) < width)


def _totals(body: Cells, kept: Mask, numbers: Ints, names: Mapping[int, str], schema: Schema, name: str) -> list[int]:
    columns = {column.name: column for column in schema.columns}
    needed = [i for i, key in names.items() if key in columns and columns[key].required and not columns[key].blanks]
    found: set[int] = set()
    for position in {0, *names}:
        marked = [row for row in _total_words(body[:, position]) if kept[row]]
        column = columns.get(names.get(position, ""))
        if position in names and (column is None or column.kind == "label"):
            if len(marked) == kept.sum():
                continue  # the only label, as when a catch is not split by fishery
            for row in marked:
                if not any(is_blank(cell) for cell in body[row, needed]):
                    raise InputError(
                        f"{name}, row {numbers[row]}: {names[position]} {shown(body[row, position])} looks like a sum "
                        "of other rows, which would count their fish twice. Delete such rows, or rename the label."
                    )
        found.update(marked)
    return sorted(found)


def _total_words(cells: Cells) -> list[int]:
    text = "".join(map(str, cells.tolist())).lower()  # one search spares a million tag numbers the pattern
    if not any(stem in text for stem in ("tot", "sum", "gesamt", "all years")):
        return []
    return [row for row, cell in enumerate(cells) if isinstance(cell, str) and TOTAL.fullmatch(cell)]
