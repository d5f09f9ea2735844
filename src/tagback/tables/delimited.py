"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from statistics import mode

from tagback.errors import InputError
from tagback.tables.grid import SAMPLE, stack
from tagback.tables.source import Origin
from tagback.tables.text import Cell, Cells

EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


def split_text(
    content: bytes, encoding: str, origin: Origin, score: Callable[[Sequence[Cell]], int]
) -> tuple[Cells, str]:
    """The cells and their separator. `score` counts the wanted headers in a row."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
    sample = list(islice(lines, SAMPLE))
    separator = origin.settings.get("separator")
    if sample and (directive := EXCEL_DIRECTIVE.fullmatch(sample[0])) and directive[1] not in '"\n':
        sample[0], separator = "\n", separator or directive[1]
    separator = separator or _choose_separator(sample, score)
    first_rows = _loosely(sample, separator)
    rows = _strictly(chain(sample, lines), separator, mode([len(row) for row in first_rows if row] or [1]), origin.name)
    if _has_bare_row_names(first_rows, sample, separator):
        rows = chain([["", *next(rows)]], rows)
    return stack(rows, origin.name), separator


def _choose_separator(sample: list[str], score: Callable[[Sequence[Cell]], int]) -> str:
    """The one that brings out most of the wanted headers, and then the one that splits most rows."""

    def merit(separator: str) -> tuple[int, int]:
        rows = _loosely(sample, separator)
        headers, top = _best_header(rows, score)
        by_chance = headers == 1 and any(_is_table(_loosely(sample, it), top) for it in present if it != separator)
        return 0 if by_chance and not _is_table(rows, top) else headers, sum(len(row) > 1 for row in rows)

    text = "".join(sample)
    present = [separator for separator in "\t;,|" if separator in text] or [","]
    best = max(present, key=merit) if len(present) > 1 else present[0]
    if " " in text:  # spaces also part the words of titles, headers and labels, so they must do better
        (headers, rows), (rival_headers, rival_rows) = merit(" "), merit(best)
        if headers > rival_headers and rows >= rival_rows and not _are_words(sample, best, score):
            return " "
    return best


def _best_header(rows: list[list[str]], score: Callable[[Sequence[Cell]], int]) -> tuple[int, int]:
    """The most wanted headers in one row, and the position of that row."""
    scores = list(map(score, rows)) or [0]
    return max(scores), scores.index(max(scores))


def _are_words(sample: list[str], sign: str, score: Callable[[Sequence[Cell]], int]) -> bool:
    """Whether the headers that spaces bring out are only words, in a title or a header of a table parted by `sign`."""
    spaced = _loosely(sample, " ")
    top = _best_header(spaced, score)[1]
    header, *body = [len(row) > 1 for row in _loosely(sample, sign)[top:] if row] or [False]
    return 2 * sum(body) >= len(body) and (header or (any(body) and not _is_table(spaced, top)))


def _is_table(rows: list[list[str]], top: int) -> bool:
    """Whether the header at `top` has several cells, and as many as the usual row below it, but for a row name."""
    widths = [len(row) for row in rows[top:] if row]
    return len(widths) > 1 and widths[0] > 1 and mode(widths[1:]) - widths[0] in (0, 1)


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    lines = (line.strip() + "\n" for line in lines) if separator == " " else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _loosely(sample: list[str], separator: str) -> list[list[str]]:
    try:
        return list(_reader(sample, separator, strict=False))
    except csv.Error:
        return []


def _strictly(lines: Iterable[str], separator: str, width: int, name: str) -> Iterator[list[str]]:
    """A stray quotation mark would swallow the rows up to the next one, so none is forgiven."""
    reader, number, line = _reader(lines, separator, strict=True), 0, 0
    cause = 'a quotation mark (") opens a cell, but does not close at its end. Remove it, or save the file again.'
    try:
        for number, row in enumerate(reader, 1):
            earlier, line = line, reader.line_num  # type: ignore[attr-defined]
            if line > earlier + 1 and any("\n" in cell and cell.count(separator) >= width - 1 for cell in row):
                raise InputError(f"{name}, row {number}: {cause}")
            yield row
    except csv.Error as error:
        if "limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, which is the limit, or {cause}"
        raise InputError(f"{name}, row {number + 1}: {cause}") from error


def _has_bare_row_names(rows: list[list[str]], sample: list[str], separator: str) -> bool:
    """R's write.table gives the row names no header, not even an empty one."""
    body = [row for row in rows[1:] if row]
    if not body or any(len(row) != len(rows[0]) + 1 or not row[-1] for row in body):
        return False
    # Between commas, a decimal comma would also make one cell too many.
    counted = separator != "," and [row[0] for row in body] == [str(i + 1) for i in range(len(body))]
    return counted or (sample[0].startswith('"') and bool(re.match(r'"\d+"', sample[1])))
