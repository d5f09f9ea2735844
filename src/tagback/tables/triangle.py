"""The cells of a recovery matrix as a table of returns."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, listing
from tagback.tables.schema import Table
from tagback.tables.source import Origin


def long_returns(releases: Table, years: Ints, cells: Floats, origin: Origin) -> tuple[pd.DataFrame, list[str]]:
    """The returns, and notes. `cells` has a column for each of the rising `years`, and NaN where it is blank."""
    starts = releases.frame.year.to_numpy()
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        raise InputError(
            f"{releases.name}: the years of return run from {years[0]} to {years[-1]}, but {gaps[0]} has no column. "
            "Correct the header, or add a column of zeros if no tag came back in that year."
        )
    if origin.settings.get("align") == "left" and len(starts):
        _refuse_to_move(releases, starts, years, cells)
        years, cells = _moved_right(releases, starts, cells)
    notes = []
    if "blanks" in origin.settings and (absent := _absent_first_years(starts, years, cells)):
        years, cells = np.r_[absent, years], np.pad(cells, ((0, 0), (len(absent), 0)))
        notes.append(f"{releases.name}: there is no column for {listing(absent)}, so no tag came back then.")
    left = f"If each row starts with the year of its release, whatever the header, {origin.hint('align=left')}."
    for row in np.flatnonzero((starts < years[0]) | (starts > years[-1])):
        span = f"the columns run from {years[0]} to {years[-1]}"
        advice = _missing_column_advice(starts[row], starts, years, cells, origin, left)
        raise releases.error(row, f"{span}, so the year of release, {starts[row]}, has none. {advice}")
    used = years >= starts[:, None]
    for row, column in np.argwhere(~used & (cells > 0)):
        count = f"{cells[row, column]:g} tags came back in {years[column]}"
        raise releases.error(row, f"{count}, before their release in {starts[row]}. {left}")
    if "blanks" not in origin.settings:
        for row, column in np.argwhere(used & np.isnan(cells) & (releases.frame.released.to_numpy() > 0)[:, None]):
            raise releases.error(
                row,
                f"the returns of {years[column]} are missing. Write 0 if no tag came back, or, if that is what "
                f"every blank means, {origin.hint('blanks=zero')}.",
            )
    return as_returns(releases.frame, years, np.nan_to_num(cells)), notes


def as_returns(releases: pd.DataFrame, years: Ints, cells: Floats) -> pd.DataFrame:
    """A row for each cell from the year of release on, zeros included."""
    rows, columns = np.nonzero(years >= releases.year.to_numpy()[:, None])
    described = releases.drop(columns="released").rename(columns={"year": "release_year", "age": "release_age"})
    return described.iloc[rows].assign(year=years[columns], returned=cells[rows, columns])


def _has_true_years(starts: Ints, years: Ints, cells: Floats) -> bool:
    """Whether there are cells before a release, and none holds a return, as one would if rows started at the left."""
    early = years < starts[:, None]
    return bool(early[(cells > 0).any(axis=1)].any() and not (cells[early] > 0).any())


def _is_a_year_late(starts: Ints, years: Ints, cells: Floats) -> bool:
    """As when the columns name each season by its second year, and the rows by its first."""
    own = cells[years == starts[:, None]]
    return len(own) > 0 and not (own > 0).any() and bool((cells[years == starts[:, None] + 1] > 0).any())


def _absent_first_years(starts: Ints, years: Ints, cells: Floats) -> list[int]:
    """The first years of release, where they lack a column: a pivot table has none for a year without returns."""
    absent = sorted(set(starts[starts < years[0]].tolist()))
    adjoining = absent == list(range(years[0] - len(absent), years[0]))
    return absent if adjoining and not _is_a_year_late(starts, years, cells) else []


def _missing_column_advice(year: int, starts: Ints, years: Ints, cells: Floats, origin: Origin, left: str) -> str:
    if (cells[years < starts[:, None]] > 0).any():
        return left
    if year > years[-1]:
        return "Add its column, or delete the row if its returns are not in yet."
    zeros = f"If no tag came back in {year}, add a column of zeros for it"
    if _is_a_year_late(starts, years, cells):
        return (
            "No release has returns in its own year. If the headers are a year later than the years of release that "
            f"they stand for, correct them. {zeros}."
        )
    zeros += f", or {origin.hint('blanks=zero')}." if _absent_first_years(starts, years, cells) else "."
    if _has_true_years(starts, years, cells):
        return f"The headers are true years, since each later row starts under its own. {zeros}"
    return f"{zeros} {left}"


def _refuse_to_move(releases: Table, starts: Ints, years: Ints, cells: Floats) -> None:
    """Rows that do start at the left leave the last column blank, unless it is filled up with zeros."""
    unfilled = np.isnan(cells[starts > starts.min(), -1]).all() and not np.isnan(cells[years < starts[:, None]]).any()
    if years[0] != starts.min() and _has_true_years(starts, years, cells) and not unfilled:
        raise InputError(
            f"{releases.name}: each row already starts under its own year, so align=left would move its returns to "
            "the wrong years. Leave the setting out. If the rows do start at the left, head the columns 1, 2, 3."
        )


def _moved_right(releases: Table, starts: Ints, cells: Floats) -> tuple[Ints, Floats]:
    """The first release fills every column, so its last one is the study's last year."""
    width = cells.shape[1]
    years, moved = starts.min() + np.arange(width), np.full_like(cells, np.nan)
    for row, shift in enumerate(np.minimum(starts - starts.min(), width)):
        if (cells[row, width - shift :] > 0).any():
            raise releases.error(row, f"with align=left, this row has returns after {years[-1]}, where the first ends.")
        moved[row, shift:] = cells[row, : width - shift]
    return years, moved
