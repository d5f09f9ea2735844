"""Releases and recaptures in one form, whatever the tables were like.

Each is a frame with a row for each record. Its own columns start with an underscore, so that none can clash with a
user's grouping column. `_reason` is empty until a record is set aside; the first reason found stays.
"""

from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.reading.tag_numbers import UNREAD, is_among, tag_numbers
from tagback.tables import Table

TAGS = ("_tag", "_tag2")


def set_aside(records: pd.DataFrame, faulty: Any, reason: Any) -> None:
    if np.any(faulty):
        reasons = np.where(np.asarray(faulty) & in_use(records), np.asarray(reason, object), records["_reason"])
        records["_reason"] = as_objects(reasons)


def in_use(records: pd.DataFrame) -> Mask:
    return np.asarray(records["_reason"].to_numpy() == "")


def first_reports(recaptures: pd.DataFrame) -> Mask:
    """Those in use, and those that lack only something like a fate."""
    return np.asarray(in_use(recaptures) | (recaptures["_reason"] == recaptures["_gap"]))


def events(table: Table, dates: pd.DataFrame, tags: tuple[str, str], count: str) -> pd.DataFrame:
    """What every record has: its row, date, tag numbers, whether a tag was there but not read, and number of fish."""
    records = dates.rename(columns={"fault": "reason"}).add_prefix("_")
    records["_row"] = table.frame.index
    records["_tag"], records["_tag2"] = (as_objects(tag_numbers(table, name)) for name in tags)
    records["_unread"] = np.any(
        [is_among(UNREAD, table, name, records[own]) for name, own in zip(tags, TAGS, strict=True)], axis=0
    )
    records["_fish"] = table.frame[count].to_numpy() if count in table.frame else 1.0
    set_aside(records, records["_fish"].isna(), "no count")
    return records


def as_objects(values: Any) -> pd.Series:
    return pd.Series(values, dtype=object)
