"""Limits on the size of input, far above real use. Past them a file is refused before it can fill the memory."""

from tagback.errors import InputError

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000  # of what is read from a workbook, which is a zip archive
MOST_TOML_BYTES = 1_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 60_000_000
MOST_MATRIX_CELLS = 1_000_000
MOST_OCCASIONS = 200  # in data from MARK
MOST_FISH = 10**15  # in one count
LAST_YEAR = 2999
OLDEST_AGE = 300


def within_limits(rows: int, columns: int) -> bool:
    return rows <= MOST_ROWS and columns <= MOST_COLUMNS and rows * columns <= MOST_CELLS


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse the table called `name` if it has too many rows, columns or cells."""
    sizes = [(rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"), (rows * columns, MOST_CELLS, "cells")]
    for size, most, noun in sizes:
        if size > most:
            raise InputError(
                f"{name}: has more than {most:,} {noun}, which is the limit. "
                "Delete stray cells far from the table, and columns that are not needed."
            )
