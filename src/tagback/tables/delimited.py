"""Splitting CSV and other delimited text into cells, and guessing its separator."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from statistics import mode

from tagback.errors import InputError
from tagback.tables.grid import HEADER_SEARCH_ROWS, stack_rows
from tagback.tables.source import Origin
from tagback.tables.text import Cell, Cells

EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)  # a first line such as sep=;
HeaderCounter = Callable[[Sequence[Cell]], int]  # from a row to the number of wanted headers in it


def split_text(content: bytes, encoding: str, origin: Origin, count_headers: HeaderCounter) -> tuple[Cells, str]:
    """The cells of a text file, and the separator between them."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
    sample = list(islice(lines, HEADER_SEARCH_ROWS))
    separator = origin.settings.get("separator")
    directive = EXCEL_DIRECTIVE.fullmatch(sample[0]) if sample else None
    if directive and directive[1] not in '"\n':
        sample[0] = "\n"  # a blank line, so that the rows keep their numbers
        separator = separator or directive[1]
    separator = separator or _choose_separator(sample, count_headers)

    sample_rows = _split_sample(sample, separator)
    usual_width = mode([len(row) for row in sample_rows if row] or [1])
    rows = _split_strictly(chain(sample, lines), separator, usual_width, origin.name)
    if _has_row_names_without_header(sample_rows, sample, separator):
        header = ["", *next(rows)]
        rows = chain([header], rows)
    return stack_rows(rows, origin.name), separator


def _choose_separator(sample: list[str], count_headers: HeaderCounter) -> str:
    """The separator that brings out most of the wanted headers, and among equals the one that splits most rows."""
    text = "".join(sample)
    candidates = [separator for separator in "\t;,|" if separator in text] or [","]

    def score(separator: str) -> tuple[int, int]:
        """The numbers of wanted headers and of rows that are split."""
        rows = _split_sample(sample, separator)
        headers, header_at = _best_header(rows, count_headers)
        if headers == 1 and not _is_table(rows, header_at):
            rivals = [other for other in candidates if other != separator]
            if any(_is_table(_split_sample(sample, rival), header_at) for rival in rivals):
                headers = 0  # one word has matched by chance
        return headers, sum(len(row) > 1 for row in rows)

    best = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    if " " not in text:
        return best
    # Spaces also part the words of titles, headers and labels, so they must do better than the best.
    space_headers, space_rows = score(" ")
    best_headers, best_rows = score(best)
    if space_headers > best_headers and space_rows >= best_rows and not _spaces_part_words(sample, best, count_headers):
        return " "
    return best


def _best_header(rows: list[list[str]], count_headers: HeaderCounter) -> tuple[int, int]:
    """The most wanted headers in one row, and the position of that row."""
    counts = list(map(count_headers, rows)) or [0]
    return max(counts), counts.index(max(counts))


def _spaces_part_words(sample: list[str], separator: str, count_headers: HeaderCounter) -> bool:
    """Whether the headers that spaces bring out are only words, in a title or a header of a table with `separator`."""
    spaced_rows = _split_sample(sample, " ")
    _, header_at = _best_header(spaced_rows, count_headers)
    is_split = [len(row) > 1 for row in _split_sample(sample, separator)[header_at:] if row]
    if not is_split:
        return False
    splits_header, *splits_body = is_split
    if sum(splits_body) < len(splits_body) / 2:
        return False
    return splits_header or (any(splits_body) and not _is_table(spaced_rows, header_at))


def _is_table(rows: list[list[str]], header_at: int) -> bool:
    """Whether the header has several cells, and as many as the usual row below it, but for a row name."""
    widths = [len(row) for row in rows[header_at:] if row]
    return len(widths) > 1 and widths[0] > 1 and mode(widths[1:]) - widths[0] in (0, 1)


def _csv_reader(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _split_sample(sample: list[str], separator: str) -> list[list[str]]:
    """The rows that a trial separator gives, forgiving bad quotation marks. Empty if it cannot split the lines."""
    try:
        return list(_csv_reader(sample, separator, strict=False))
    except csv.Error:
        return []


def _split_strictly(lines: Iterable[str], separator: str, usual_width: int, name: str) -> Iterator[list[str]]:
    """The rows of the whole file. A stray quotation mark is refused, as it would swallow the rows up to the next."""

    def has_swallowed_a_row(cell: str) -> bool:
        return "\n" in cell and cell.count(separator) >= usual_width - 1

    reader = _csv_reader(lines, separator, strict=True)
    row_number = last_line = 0
    cause = 'a quotation mark (") opens a cell, but does not close at its end. Remove it, or save the file again.'
    try:
        for row_number, row in enumerate(reader, 1):
            first_line = last_line + 1
            last_line = reader.line_num  # type: ignore[attr-defined]
            if last_line > first_line and any(map(has_swallowed_a_row, row)):
                raise InputError(f"{name}, row {row_number}: {cause}")
            yield row
    except csv.Error as error:
        if "limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, which is the limit, or {cause}"
        raise InputError(f"{name}, row {row_number + 1}: {cause}") from error


def _has_row_names_without_header(rows: list[list[str]], sample: list[str], separator: str) -> bool:
    """Whether the file is as R's write.table writes it, where the row names have no header, not even an empty one."""
    body = [row for row in rows[1:] if row]
    if not body or any(len(row) != len(rows[0]) + 1 or not row[-1] for row in body):
        return False
    are_numbered = all(row[0] == str(number) for number, row in enumerate(body, 1))
    if are_numbered and separator != ",":  # between commas, a decimal comma would also make one cell too many
        return True
    return sample[0].startswith('"') and bool(re.match(r'"\d+"', sample[1]))
