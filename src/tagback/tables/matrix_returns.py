"""From the counts of a recovery matrix to a table of returns, once it is clear which year each count belongs to.

Throughout, `counts` has a row for each of the `release_years`, a column for each of the rising `return_years`, and NaN
where a cell is blank. In a left-aligned matrix every row starts in the first column, whatever its year of release.
"""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, listing
from tagback.tables.schema import Table
from tagback.tables.source import Origin


def returns_from_matrix(
    releases: Table, return_years: Ints, counts: Floats, origin: Origin
) -> tuple[pd.DataFrame, list[str]]:
    """The checked table of returns, and notes. The settings `align` and `blanks` take effect here."""
    release_years = releases.frame.year.to_numpy()
    first, last = return_years[0], return_years[-1]
    if gaps := sorted(set(range(first, last)) - set(return_years)):
        raise InputError(
            f"{releases.name}: the years of return run from {first} to {last}, but {gaps[0]} has no column. "
            "Correct the header, or add a column of zeros if no tag came back in that year."
        )
    if origin.settings.get("align") == "left" and len(release_years):
        _refuse_needless_shift(releases, return_years, counts)
        return_years, counts = _shift_to_true_years(releases, counts)
    notes = []
    blanks_are_zero = "blanks" in origin.settings
    absent = _absent_first_years(release_years, return_years, counts) if blanks_are_zero else []
    if absent:
        return_years = np.concatenate([absent, return_years])
        counts = np.hstack([np.zeros((len(counts), len(absent))), counts])
        notes.append(f"{releases.name}: there is no column for {listing(absent)}, so no tag came back then.")
    _refuse_release_without_column(releases, return_years, counts, origin)
    _refuse_returns_before_release(releases, return_years, counts, origin)
    if not blanks_are_zero:
        _refuse_blank_counts(releases, return_years, counts, origin)
    return long_form(releases.frame, return_years, np.nan_to_num(counts)), notes


def long_form(releases: pd.DataFrame, return_years: Ints, counts: Floats) -> pd.DataFrame:
    """The table of returns, with a row for each cell from the year of release on, zeros included."""
    rows, columns = np.nonzero(return_years >= releases.year.to_numpy()[:, None])
    described = releases.drop(columns="released").rename(columns={"year": "release_year", "age": "release_age"})
    return described.iloc[rows].assign(year=return_years[columns], returned=counts[rows, columns])


def _refuse_needless_shift(releases: Table, return_years: Ints, counts: Floats) -> None:
    """Refuse align=left for a matrix whose rows already start under their own years."""
    release_years = releases.frame.year.to_numpy()
    # Left-aligned rows have their blanks at the end and not at the start, unless they are filled up with zeros.
    later_rows_end_blank = np.isnan(counts[release_years > release_years.min(), -1]).all()
    some_rows_start_blank = np.isnan(counts[return_years < release_years[:, None]]).any()
    if return_years[0] == release_years.min() or (later_rows_end_blank and not some_rows_start_blank):
        return
    if _has_true_years(release_years, return_years, counts):
        raise InputError(
            f"{releases.name}: each row already starts under its own year, so align=left would move its returns to "
            "the wrong years. Leave the setting out. If the rows do start at the left, head the columns 1, 2, 3."
        )


def _shift_to_true_years(releases: Table, counts: Floats) -> tuple[Ints, Floats]:
    """The years of return of a left-aligned matrix, and its counts with each row moved under its own years.

    The first release fills every column, so its last one is the study's last year.
    """
    release_years = releases.frame.year.to_numpy()
    width = counts.shape[1]
    return_years = release_years.min() + np.arange(width)
    shifts = np.minimum(release_years - release_years.min(), width)
    shifted = np.full_like(counts, np.nan)
    for row, shift in enumerate(shifts):
        if (counts[row, width - shift :] > 0).any():
            cause = f"with align=left, this row has returns after {return_years[-1]}, where the first ends."
            raise releases.error(row, cause)
        shifted[row, shift:] = counts[row, : width - shift]
    return return_years, shifted


def _refuse_release_without_column(releases: Table, return_years: Ints, counts: Floats, origin: Origin) -> None:
    release_years = releases.frame.year.to_numpy()
    first, last = return_years[0], return_years[-1]
    lacks_column = (release_years < first) | (release_years > last)
    if lacks_column.any():
        row = np.argmax(lacks_column)
        year = release_years[row]
        advice = _missing_column_advice(year, release_years, return_years, counts, origin)
        cause = f"the columns run from {first} to {last}, so the year of release, {year}, has none."
        raise releases.error(row, f"{cause} {advice}")


def _refuse_returns_before_release(releases: Table, return_years: Ints, counts: Floats, origin: Origin) -> None:
    release_years = releases.frame.year.to_numpy()
    too_early = (return_years < release_years[:, None]) & (counts > 0)
    if too_early.any():
        row, column = np.argwhere(too_early)[0]
        raise releases.error(
            row,
            f"{counts[row, column]:g} tags came back in {return_years[column]}, before their release in "
            f"{release_years[row]}. {_align_left_advice(origin)}",
        )


def _refuse_blank_counts(releases: Table, return_years: Ints, counts: Floats, origin: Origin) -> None:
    """Refuse a blank where tags could have come back, since it may mean either none or unknown."""
    from_release_on = return_years >= releases.frame.year.to_numpy()[:, None]
    has_fish = releases.frame.released.to_numpy()[:, None] > 0
    missing = from_release_on & has_fish & np.isnan(counts)
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise releases.error(
            row,
            f"the returns of {return_years[column]} are missing. Write 0 if no tag came back, or, if that is what "
            f"every blank means, {origin.hint('blanks=zero')}.",
        )


def _has_true_years(release_years: Ints, return_years: Ints, counts: Floats) -> bool:
    """Whether there are cells before a release and none holds a return, as one would in a left-aligned matrix."""
    before_release = return_years < release_years[:, None]
    has_returns = (counts > 0).any(axis=1)
    return bool(before_release[has_returns].any() and not (counts[before_release] > 0).any())


def _headers_are_a_year_late(release_years: Ints, return_years: Ints, counts: Floats) -> bool:
    """Whether no release has returns in its own year, though some have in the next.

    That happens when the columns name each season by its second year, and the rows by its first.
    """
    same_year = counts[return_years == release_years[:, None]]
    next_year = counts[return_years == release_years[:, None] + 1]
    return len(same_year) > 0 and not (same_year > 0).any() and bool((next_year > 0).any())


def _absent_first_years(release_years: Ints, return_years: Ints, counts: Floats) -> list[int]:
    """The years of release just before the first column. A pivot table has no column for a year without returns."""
    first = return_years[0]
    absent = sorted(set(release_years[release_years < first].tolist()))
    lead_up_to_first = absent == list(range(first - len(absent), first))
    if lead_up_to_first and not _headers_are_a_year_late(release_years, return_years, counts):
        return absent
    return []


def _missing_column_advice(year: int, release_years: Ints, return_years: Ints, counts: Floats, origin: Origin) -> str:
    """What to do about a `year` of release that has no column, by what the counts suggest is the cause."""
    if (counts[return_years < release_years[:, None]] > 0).any():
        return _align_left_advice(origin)
    if year > return_years[-1]:
        return "Add its column, or delete the row if its returns are not in yet."
    add_zeros = f"If no tag came back in {year}, add a column of zeros for it"
    if _headers_are_a_year_late(release_years, return_years, counts):
        return (
            "No release has returns in its own year. If the headers are a year later than the years of release that "
            f"they stand for, correct them. {add_zeros}."
        )
    if _absent_first_years(release_years, return_years, counts):
        add_zeros += f", or {origin.hint('blanks=zero')}"
    if _has_true_years(release_years, return_years, counts):
        return f"The headers are true years, since each later row starts under its own. {add_zeros}."
    return f"{add_zeros}. {_align_left_advice(origin)}"


def _align_left_advice(origin: Origin) -> str:
    return f"If each row starts with the year of its release, whatever the header, {origin.hint('align=left')}."
