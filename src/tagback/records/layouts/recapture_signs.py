"""Which rows of a joined table hold a recapture, and which of its columns describe the recaptures."""

from collections.abc import Mapping

import numpy as np

from tagback.arrays import Mask
from tagback.records.kinds import DEAD, KEPT, RELEASED, RETURNED
from tagback.records.reading.column_words import ColumnWords
from tagback.records.reading.date_parsing import DATE_PARTS
from tagback.records.reading.event_words import fate_of
from tagback.records.reading.headers import mentions_recapture
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.schemas import REPORT_ROLES
from tagback.records.thresholds import LARGE_SHARE, NEARLY_ALL, mostly_true, nearly_all_true
from tagback.study.index import first_true
from tagback.tables import Table
from tagback.tables.labels import cell_key
from tagback.tables.text import text_key

PLACE_ROLES = ("recapture_area", "recapture_latitude", "recapture_longitude")
TIMES_AS_OFTEN = 10  # that a column about recaptures is filled for them, compared with the fish at large


def is_recaptured(table: Table, input_table: InputTable, fate_codes: Mapping[str, str]) -> Mask:
    """Whether each row has any sign of a recapture, so that one without a date is set aside and not overlooked."""
    frame = table.frame
    recaptured = np.zeros(len(frame), bool)
    for role in frame.columns:
        if role.startswith("recapture_") and role not in PLACE_ROLES:
            recaptured |= (frame[role] != "").to_numpy()
    if "recaptured" in frame:
        flagged = frame.recaptured.to_numpy(bool, na_value=False)
        row = first_true(frame.recaptured.notna() & ~flagged & recaptured)
        if row is not None:
            raise table.error(row, "recaptured is false, but the row has a recapture's date or tag.")
        return np.asarray(recaptured | flagged)

    def is_fate(word: str) -> bool:
        fate = fate_codes.get(cell_key(word)) or fate_of(word)
        if fate == RELEASED:  # where most fish are at large, this may be all that has happened to them
            return mostly_true(_has_recapture_date(input_table))
        return fate not in ("", RETURNED)

    without_date_or_tag = ~recaptured
    for role in ("fishery", *PLACE_ROLES, "fate", "tags_present"):
        if role not in frame:
            continue
        # Recoding may have filled the blanks of the fish that never came back.
        words = ColumnWords.from_cells(input_table.original_cells(input_table.position(role)))
        filled = ~words.blank if role == "fishery" else words.marked  # N may be North
        if role == "fate":  # the fish that never came back may have a word of their own, which is no fate
            no_fate = frame.fate.isin([word for word in frame.fate.dropna().unique() if not is_fate(word)])
            filled = filled & ~(words.has_majority_word(without_date_or_tag) & no_fate.to_numpy())
        recaptured |= filled & frame[role].notna().to_numpy()
    return recaptured


def undated_recaptures(input_table: InputTable, recaptured: Mask) -> Mask:
    """The further rows that an unused column such as `recovered` marks, just as it marks the `recaptured`."""
    undated = np.zeros(input_table.size, bool)
    for position in input_table.unused:
        header = input_table.headers[position]
        if not mentions_recapture(header):
            continue
        words = input_table.words(position)
        extra = words.marked & ~recaptured & ~undated
        most_extra = (~recaptured).sum() * (NEARLY_ALL if words.is_yes_no else 0.5)
        if 0 < extra.sum() <= most_extra and words.marked[recaptured].sum() >= NEARLY_ALL * recaptured.sum():
            undated |= extra
            input_table.mark_used(position)
            input_table.notes.append(_note_on_undated(input_table, header, extra.sum()))
    return undated


def _note_on_undated(input_table: InputTable, header: str, count: int) -> str:
    hint = input_table.origin.hint
    note = f"{input_table.name}: '{header}' marks {count:,} recaptures that have no date."
    for part in DATE_PARTS:
        if part in text_key(header) and not input_table.has(f"recapture_{part}"):
            note += f" To read it as their {part}, {hint(f'columns.recapture_{part}={header}')}."
            break
    return f"{note} If those fish did not come back, {hint(f'ignore={header}')}."


def is_about_recaptures(input_table: InputTable, position: int, recaptured: Mask) -> bool:
    """Whether a column describes the recaptures. As a filter on releases, it would keep only fish that came back."""
    if role := input_table.roles.get(position):
        return role.startswith("recapture") or role in REPORT_ROLES
    if recaptured.all() or not recaptured.any():
        return False

    def goes_with_recaptures(rows: Mask) -> bool:
        return bool(rows[~recaptured].mean() * TIMES_AS_OFTEN < rows[recaptured].mean())

    if input_table.is_recoded(position):
        words = ColumnWords.from_cells(input_table.original_cells(position))
    else:
        words = input_table.words(position)
    if goes_with_recaptures(words.marked):
        return True
    says_at_large = words.has_majority_word(~recaptured)
    return bool(says_at_large[recaptured].mean() < LARGE_SHARE) and goes_with_recaptures(~says_at_large)


def reject_status_at_tagging(input_table: InputTable) -> None:
    """Take the role of the fate from a column with one word, such as "released", for fish at large and recaptured."""
    if not input_table.has("fate") or "fate" in input_table.roles_set_by_user:
        return
    words = input_table.words(input_table.position("fate"))
    dated = _has_recapture_date(input_table)
    may_be_alive = words.rows_where(lambda word: fate_of(word) not in (KEPT, DEAD))
    as_at_large = words.has_majority_word(~dated) & words.marked & may_be_alive
    if 0 < dated.sum() < input_table.size / 2 and nearly_all_true(as_at_large[dated]):
        input_table.remove_role("fate", "is the same for the fish that never came back, so it is not read as the fate")


def _has_recapture_date(input_table: InputTable) -> Mask:
    role = "recapture_date" if input_table.has("recapture_date") else "recapture_year"
    return input_table.words(input_table.position(role)).marked
