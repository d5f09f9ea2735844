"""Releases and recaptures in one form, whatever the tables were like.

Each is a frame with a row for each record. Its own columns start with an underscore, so that none can clash with a
user's grouping column. `_reason` is empty until a record is set aside; the first reason found stays.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.ages import Growth, Key, age_classes
from tagback.records.spellings import is_code
from tagback.tables import Table, label_key
from tagback.tables.labels import Cell, Cells, as_text, shown

KEPT = ("kept", "harvested", "harvest", "retained", "killed", "dead", "landed", "sold")
RELEASED = ("released", "release", "re-released", "rereleased", "released alive")
FATES = dict.fromkeys(KEPT, "kept") | dict.fromkeys(RELEASED, "released")
NO_TAG = frozenset(["0", "?", "UNK", "UNKNOWN", "NONE", "LOST", "SHED", "MISSING"])
ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")


def set_aside(records: pd.DataFrame, faulty: Any, reason: Any) -> None:
    if np.any(faulty):
        reasons = np.where(np.asarray(faulty) & in_use(records), np.asarray(reason, object), records["_reason"])
        records["_reason"] = _objects(reasons)


def in_use(records: pd.DataFrame) -> Mask:
    return np.asarray(records["_reason"].to_numpy() == "")


def first_reports(recaptures: pd.DataFrame) -> Mask:
    """Those in use, and those that lack only something like a fate."""
    return np.asarray(in_use(recaptures) | (recaptures["_reason"] == recaptures["_gap"]))


def events(table: Table, dates: pd.DataFrame, tags: tuple[str, str], count: str) -> pd.DataFrame:
    """What every record has: its row, date, tag numbers and number of fish."""
    records = dates.rename(columns={"fault": "reason"}).add_prefix("_")
    records["_row"] = table.frame.index
    records["_tag"], records["_tag2"] = (_objects(_tag_numbers(table, name)) for name in tags)
    records["_fish"] = table.frame[count].to_numpy() if count in table.frame else 1.0
    set_aside(records, records["_fish"].isna(), "no count")
    return records


def describe_fish(
    records: pd.DataFrame, table: Table, by: Sequence[str], scale: Growth | Key | None, plus_age: int | None
) -> list[str]:
    """Add what tells the releases of one year apart, and give the names of those columns."""
    frame, added = table.frame, []
    if scale or "release_age" in frame:
        records["_class"], faults = age_classes(table, records["_time"].to_numpy(), scale, plus_age)
        set_aside(records, faults != "", faults)
        added.append("_class")
    if "tags" in frame:
        records["tags"] = _one_or_two(table, "tags")
        set_aside(records, records.tags == 0, "no number of tags")
        added.append("tags")
    for name in by:
        records[name] = _objects(_unified(frame[name]))
        set_aside(records, frame[name].isna(), f"no {name}")
    return [*added, *by]


def describe_report(records: pd.DataFrame, table: Table, fates: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """Add what the finder told, and give the names of the columns that tell returns apart, and notes.

    A gap goes into `_gap`, not `_reason`: a fish's first report stays its first even if it cannot be used.
    """
    frame, notes = table.frame, []
    gaps = np.full(len(frame), "", object)
    records["_present"] = _one_or_two(table, "tags_present") if "tags_present" in frame else 0
    if "fate" in frame:
        records["fate"] = _objects(_fates(table, fates))
        gaps[records.fate.to_numpy() == ""] = "no fate"
    elif fates:
        raise InputError(
            f"fates: would have no effect, because {table.name} has no column 'fate'. "
            "Name it, as in #columns.fate=HEADER after the file's name."
        )
    if "fishery" in frame:
        records["fishery"] = _objects(_unified(frame.fishery))
        gaps[records.fishery.to_numpy() == ""] = "no fishery"
    if "observed" in frame:
        records["observed"] = frame.observed.to_numpy(bool, na_value=False)
        if blank := int(frame.observed.isna().sum()):
            notes.append(f"{table.name}: 'observed' is empty in {blank} recaptures, which count as not observed.")
    records["_gap"] = _objects(gaps)
    return [name for name in ("fishery", "observed", "fate") if name in frame], notes


def _objects(values: Any) -> pd.Series:
    return pd.Series(values, dtype=object)


def _tag_numbers(table: Table, name: str) -> Cells:
    if name not in table.frame:
        return np.full(len(table.frame), "", object)
    cells = table.frame[name].tolist()
    tags = np.fromiter(map(tag_number, cells), object, len(cells))
    for row in np.flatnonzero(pd.isna(tags)):
        cause = f"a spreadsheet has rounded the tag number to {cells[row]}. Export the column again, as text."
        raise table.error(row, cause)
    return tags


def tag_number(cell: Cell) -> str | None:
    """Text, so that leading zeros count, though 123.0 is the number 123. None if its last digits are lost."""
    if isinstance(cell, str) and (cell.isdecimal() or (cell.isupper() and cell.isalnum())):
        return "" if cell in NO_TAG else cell
    text = as_text(cell).upper()
    if ROUNDED.fullmatch(text):
        return None
    text = text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
    return "" if text in NO_TAG else text


def _unified(labels: pd.Series) -> Cells:
    """Each label as it is first spelt, and "" for none."""
    codes, distinct = pd.factorize(labels.to_numpy())
    spellings: dict[str, str] = {}
    return np.array([*(spellings.setdefault(label_key(it), it) for it in distinct), ""], object)[codes]


def _one_or_two(table: Table, name: str) -> Any:
    """0 where the cell is empty."""
    cells = table.frame[name]
    for row in np.flatnonzero(cells.notna() & ~cells.isin([1, 2])):
        raise table.error(row, f"{name} must be 1 or 2, not {cells.iloc[row]}.")
    return cells.to_numpy(np.int64, na_value=0)


def _fates(table: Table, given: Mapping[str, str]) -> Cells:
    """A code such as R could mean retained or released, so none is guessed."""
    codes, distinct = pd.factorize(table.frame.fate.to_numpy())
    known = {label_key(word): "" for word in distinct if is_code(word)} | FATES | dict(given)
    for code, word in enumerate(distinct):
        if label_key(word) not in known:
            raise table.error(
                int(np.argmax(codes == code)),
                f"the fate {shown(word)} is not known. Say what it means: --fate {shown(f'{word}=kept')}, released "
                "or unknown (fates= in Python).",
            )
    return np.array([*(known[label_key(word)] for word in distinct), ""], object)[codes]
