"""The cells of a recovery matrix as a table of returns."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.tables.schema import Table
from tagback.tables.source import Origin


def long_returns(releases: Table, years: Ints, cells: Floats, origin: Origin) -> pd.DataFrame:
    """`cells` has a column for each of the rising `years`, and NaN where it is blank."""
    starts = releases.frame.year.to_numpy()
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        raise InputError(
            f"{releases.name}: the years of return run from {years[0]} to {years[-1]}, but {gaps[0]} has no column. "
            "Correct the header, or add a column of zeros if no tag came back in that year."
        )
    if origin.settings.get("align") == "left" and len(starts):
        years, cells = _moved_right(releases, starts, cells)
    left = f"If each row starts with the year of its release, whatever the header, {origin.hint('align=left')}."
    for row in np.flatnonzero((starts < years[0]) | (starts > years[-1])):
        span = f"the columns run from {years[0]} to {years[-1]}"
        raise releases.error(row, f"{span}, so the year of release, {starts[row]}, has none. {left}")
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
    return as_returns(releases.frame, years, np.nan_to_num(cells))


def as_returns(releases: pd.DataFrame, years: Ints, cells: Floats) -> pd.DataFrame:
    """A row for each cell from the year of release on, zeros included."""
    rows, columns = np.nonzero(years >= releases.year.to_numpy()[:, None])
    described = releases.drop(columns="released").rename(columns={"year": "release_year", "age": "release_age"})
    return described.iloc[rows].assign(year=years[columns], returned=cells[rows, columns])


def _moved_right(releases: Table, starts: Ints, cells: Floats) -> tuple[Ints, Floats]:
    """The first release fills every column, so its last one is the study's last year."""
    width = cells.shape[1]
    years, moved = starts.min() + np.arange(width), np.full_like(cells, np.nan)
    for row, shift in enumerate(np.minimum(starts - starts.min(), width)):
        if (cells[row, width - shift :] > 0).any():
            raise releases.error(row, f"with align=left, this row has returns after {years[-1]}, where the first ends.")
        moved[row, shift:] = cells[row, : width - shift]
    return years, moved
