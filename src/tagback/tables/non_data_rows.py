"""Rows that are not data: titles, units, totals, footnotes and repeats of the header."""

import re
from collections.abc import Mapping

import numpy as np

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.tables.numbers import is_number
from tagback.tables.schema import Schema
from tagback.tables.text import Cell, Cells, is_blank, shown

TOTAL = re.compile(r"(\d{4} )?((grand |sub-? ?)?totals?|sums?|summe|gesamt|totaal|totale|all years)( \(.*\))?:?", re.I)
TOTAL_STEMS = ("tot", "sum", "gesamt", "all years")  # whatever TOTAL matches holds one of these
FOOTNOTE_MARKS = "*†‡¹²³"
FOOTNOTE_START = re.compile(rf"#\s|```|[{FOOTNOTE_MARKS}]|(notes?|sources?)\b\s*[:.]|\(\d+ rows?\b", re.I)
DATE_OR_CODE = re.compile(r"(?=.*\d)\S+( [\d:]+)?")  # one word with a digit, and perhaps a time of day
WORD = re.compile(r"\b[^\W\d]{2,}\b")
SHORTEST_SENTENCE = 4  # words, where other cells follow; fewer could be a label
UNIT = re.compile(r"[(\[].*[)\]]|[cm]?m|k?g|n|no\.?|numbers?|count|fish|tags|years?|yrs?|days?|[dmy/.\-]{6,}", re.I)
SCALE_FACTOR = re.compile(r"%|\d|thous|mill|ton", re.I)


def find_data_rows(
    body: Cells, header: Cells, row_numbers: Ints, column_names: Mapping[int, str], schema: Schema, file_name: str
) -> tuple[Mask, list[str]]:
    """Which of the rows below the header are data, and notes on the others.

    `column_names` holds the columns that are read, by position.
    """
    is_data = (body != "").any(axis=1)
    notes = []

    def drop(positions: list[int], why: str) -> None:
        if positions:
            is_data[positions] = False
            notes.append(_passed_over_note(file_name, why, row_numbers[positions], body[positions[0]]))

    drop(_unit_rows(body, is_data), "as units")
    drop(_repeated_headers(body, header), "as a header")
    drop(_footnote_rows(body, is_data), "as footnotes")
    drop(_total_rows(body, is_data, row_numbers, column_names, schema, file_name), "as totals")
    return is_data, notes


def title_notes(above_header: Cells, file_name: str) -> list[str]:
    """A note on any rows above the header, which are refused if they look like data.

    Sorting a sheet can move its header down among the records, which must not then pass for titles.
    """
    titles = np.flatnonzero((above_header != "").any(axis=1))
    if not len(titles):
        return []
    for position in titles:
        if _count_values(above_header[position].tolist()) > 1:
            raise InputError(
                f"{file_name}, row {position + 1}: looks like data, but stands above the header "
                f"(row {len(above_header) + 1}). Move the header to the top, or delete what does not belong to the "
                "table."
            )
    return [_passed_over_note(file_name, "above the header", titles + 1, above_header[titles[0]])]


def _passed_over_note(file_name: str, why: str, row_numbers: Ints, first_row: Cells) -> str:
    example = next(cell for cell in first_row if cell != "")
    noun = "rows" if len(row_numbers) > 1 else "row"
    return f"{file_name}, {noun} {listing(row_numbers)}: passed over {why} ({shown(example)})."


def _count_values(cells: list[Cell]) -> int:
    """How many cells are numbers, dates or codes, and not words."""
    return sum(is_number(cell) or bool(DATE_OR_CODE.fullmatch(str(cell))) for cell in cells)


def _unit_rows(body: Cells, is_data: Mask) -> list[int]:
    """The position of the first filled row, if it holds only units.

    They must leave the numbers as they are: a row that says % or thousands is for the user to settle.
    """
    if not is_data.any():
        return []
    first = int(np.argmax(is_data))
    texts = [str(cell) for cell in body[first] if not is_blank(cell)]
    are_units = all(UNIT.fullmatch(text) and not SCALE_FACTOR.search(text) for text in texts)
    return [first] if are_units else []


def _repeated_headers(body: Cells, header: Cells) -> list[int]:
    """The positions of the rows that repeat the header, as each page of a report does."""
    first_column = int(np.argmax(header != ""))
    candidates = np.flatnonzero(body[:, first_column] == header[first_column])
    return [int(position) for position in candidates if (body[position] == header).all()]


def _footnote_rows(body: Cells, is_data: Mask) -> list[int]:
    """The positions of the rows of prose at the end of the table."""
    footnotes = []
    for position in np.flatnonzero(is_data)[::-1]:
        filled_cells = [cell for cell in body[position] if cell != ""]
        if not _is_prose(filled_cells, body.shape[1]):
            break
        footnotes.append(int(position))
    return footnotes[::-1]


def _is_prose(cells: list[Cell], table_width: int) -> bool:
    """Whether a row's filled cells are a sentence, which may have been split at its commas."""
    first = str(cells[0])
    values = _count_values(cells)
    if FOOTNOTE_START.match(first):  # it may hold one value, such as a year, but *1992 is data with a mark
        return values <= 1 and not is_number(first.strip(FOOTNOTE_MARKS))
    if len(cells) >= table_width:
        return False
    words = len(WORD.findall(first))
    if len(cells) == 1:
        return words > 1
    return words >= SHORTEST_SENTENCE and not values


def _total_rows(
    body: Cells, is_data: Mask, row_numbers: Ints, column_names: Mapping[int, str], schema: Schema, file_name: str
) -> list[int]:
    """The positions of the rows that say "Total" or the like, in the first column or in one that is read.

    Among labels the word may be a real label, so there a row that is otherwise complete is refused and not dropped.
    """
    by_name = {column.name: column for column in schema.columns}
    in_schema = {position: by_name[name] for position, name in column_names.items() if name in by_name}
    never_blank = [position for position, column in in_schema.items() if column.required and not column.blanks]
    totals: set[int] = set()
    for position in {0, *column_names}:
        rows = [row for row in _positions_of_total(body[:, position]) if is_data[row]]
        may_hold_labels = position not in in_schema or in_schema[position].kind == "label"
        if position in column_names and may_hold_labels:
            if len(rows) == is_data.sum():
                continue  # the only label, as when a catch is not split by fishery
            for row in rows:
                if not any(is_blank(cell) for cell in body[row, never_blank]):
                    raise InputError(
                        f"{file_name}, row {row_numbers[row]}: {column_names[position]} {shown(body[row, position])} "
                        "looks like a sum of other rows, which would count their fish twice. Delete such rows, or "
                        "rename the label."
                    )
        totals.update(rows)
    return sorted(totals)


def _positions_of_total(cells: Cells) -> list[int]:
    """The positions in one column of words such as "Total"."""
    text = "".join(map(str, cells.tolist())).lower()
    if not any(stem in text for stem in TOTAL_STEMS):  # far quicker than the pattern on each of a million tag numbers
        return []
    return [position for position, cell in enumerate(cells) if isinstance(cell, str) and TOTAL.fullmatch(cell)]
