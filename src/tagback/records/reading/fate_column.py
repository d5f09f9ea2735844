"""Finding the column that says whether each fish was kept or released, where no header names it as the fate."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tagback.arrays import Mask
from tagback.records.kinds import KEPT, RELEASED, RETURNED
from tagback.records.reading.column_words import YES_OR_NO, ColumnWords
from tagback.records.reading.event_words import MOST_DISTINCT_WORDS, fate_of
from tagback.records.reading.headers import is_header_of_events
from tagback.records.reading.input_table import InputTable
from tagback.records.thresholds import NEARLY_ALL, nearly_all_true
from tagback.tables.headings import header_key
from tagback.tables.labels import cell_key
from tagback.tables.text import Cells

ASKS_KEPT_OR_RELEASED = re.compile(
    r"(?:was|is)?(?:fish)?(?:was)?(?:(?P<kept>kept|harvest(?:ed)?)|(?:re)?released(?:alive)?)(?:fish|yn)?"
)


class FateColumn(NamedTuple):
    """A column that can be read as the fate."""

    position: int
    cells: Cells  # blank for the fish at large
    fates: Cells  # what each cell stands for


def recognise_fate(input_table: InputTable, recaptured: Mask, fate_codes: Mapping[str, str]) -> bool:
    """Read as the fate the only column that holds fates, and return whether there is one.

    `fate_codes` are the codes that the user has explained.
    """
    if input_table.has("fate") or not recaptured.any():
        return False
    columns = (_as_fates(input_table, position, recaptured, fate_codes) for position in input_table.without_role)
    candidates = [column for column in columns if column is not None]
    if len(candidates) != 1:
        return False
    [column] = candidates
    counts = " and ".join(f"{(column.fates == fate).sum():,} fish were {fate}" for fate in (KEPT, RELEASED))
    input_table.assign_role(column.position, "fate", f"it says that {counts}", column.cells)
    return True


def _as_fates(
    input_table: InputTable, position: int, recaptured: Mask, fate_codes: Mapping[str, str]
) -> FateColumn | None:
    """The column read as fates; None if it holds none, or if they would change nothing."""
    words = input_table.words(position)
    header = input_table.headers[position]
    if len(words.distinct) > MOST_DISTINCT_WORDS:
        return None
    yes_no_fates = _fates_of_yes_and_no(header, words)
    meanings = [fate_codes.get(cell_key(word)) or yes_no_fates.get(word) or fate_of(word) for word in words.distinct]
    has_users_codes = any(cell_key(word) in fate_codes for word in words.distinct)
    if not has_users_codes and (RELEASED not in meanings or is_header_of_events(header)):
        return None

    has_fate = words.per_row([meaning not in ("", RETURNED) for meaning in meanings])
    says_at_large = words.has_majority_word(~recaptured) & ~has_fate
    marked = words.marked & ~says_at_large
    # If most fish that never came back have a fate, it is what became of them at tagging.
    if marked[~recaptured].sum() > (~recaptured).sum() / 2:
        return None

    fates = np.where(recaptured | marked, np.array(meanings, object)[words.codes], "")
    # Beside "released" alone, a blank may mean a fish that was kept.
    is_complete = nearly_all_true(has_fate[recaptured]) or KEPT in fates[recaptured]
    if not has_users_codes and not (RELEASED in fates[recaptured] and is_complete):
        return None

    has_unknown_word = ~words.blank & words.per_row([not meaning for meaning in meanings])
    if (has_unknown_word & (recaptured | ~says_at_large)).sum() > (1 - NEARLY_ALL) * has_fate.sum() + 1:
        return None
    cells = fates if yes_no_fates else input_table.cells(position)
    return FateColumn(position, np.where(recaptured | (marked & has_fate), cells, ""), fates)


def _fates_of_yes_and_no(header: str, words: ColumnWords) -> dict[str, str]:
    """The fate for each word of a column of yes and no under a header such as "harvested"; empty for other columns."""
    match = ASKS_KEPT_OR_RELEASED.fullmatch(header_key(header))
    if not match or not words.is_yes_no:
        return {}
    yes_means_kept = bool(match["kept"])
    return {word: KEPT if YES_OR_NO[word] == yes_means_kept else RELEASED for word in words.filled}
