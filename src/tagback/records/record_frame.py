"""The frame that holds the releases, or the recaptures, with a row for each record, whatever the layout was.

No row is ever deleted. A record that is not used gets a `_reason`, and the first reason found stays. The frame's own
columns start with an underscore, so that none can clash with a user's grouping column.

Every record has:
    _row                    its row in the user's table, as a spreadsheet numbers it
    _reason                 why it is set aside or filtered out; "" while it is in use
    _first_day, _last_day   the first and last day on which it can have happened, as ordinals; see `DateSpan`
    _year, _period, _time   its fishing year, its period, and the share of that year that had passed
    _tag, _tag2             its tag numbers, or ""
    _tag_unread             whether a tag was there, but its number was not read
    _fish                   the number of fish that it stands for

A release also gets its grouping columns, among them `_age_class` (see options/ages.py). A recapture also gets:
    _kind                   its kind of event, such as kept
    _pending_reason         a fault, such as "no fishery", that becomes its reason once first reports are known
    _tags_present           how many tags it says came back; 0 if it does not say
    _row_tag                in a joined table, the tag of the release in its row
    _linked                 whether its release was found
    _fish_id                the same for all reports of one fish: the position of its release, if releases are listed
    _has_tag_a, _has_tag_b  whether the first and the second tag of the release came back
    _release_first_day ...  the `DATE_COLUMNS` of its release, whose grouping columns it gets too
"""

from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.study.set_aside import FILTERED
from tagback.tables.text import Cells

TAG_COLUMNS = ("_tag", "_tag2")
DATE_COLUMNS = ["_first_day", "_last_day", "_year", "_period", "_time"]
RELEASE_DATE_COLUMNS = [f"_release{column}" for column in DATE_COLUMNS]
NO_RELEASE = -1  # in place of the position of a release


def set_aside(records: pd.DataFrame, faulty: Any, reason: Any) -> None:
    """Give the `faulty` records that are still in use this reason, which may also be an array of one for each."""
    if np.any(faulty):
        reasons = np.where(np.asarray(faulty) & in_use(records), np.asarray(reason, object), records["_reason"])
        records["_reason"] = object_column(reasons)


def in_use(records: pd.DataFrame) -> Mask:
    return np.asarray(records["_reason"].to_numpy() == "")


def is_filtered(records: pd.DataFrame) -> Mask:
    """Whether each record is left out at the user's request, and not for a fault."""
    return is_reason_of_filter(records["_reason"].to_numpy())


def is_reason_of_filter(reasons: Cells) -> Mask:
    codes, distinct = pd.factorize(reasons)
    return np.array([reason.startswith(FILTERED) for reason in distinct], bool)[codes]


def is_first_report(recaptures: pd.DataFrame) -> Mask:
    """Whether each recapture is in use, or is set aside only for its `_pending_reason`, such as "no fishery"."""
    return np.asarray(in_use(recaptures) | (recaptures["_reason"] == recaptures["_pending_reason"]))


def is_dated(records: pd.DataFrame) -> Mask:
    """Whether at least the calendar year of each record is known."""
    return np.asarray(records["_first_day"].to_numpy() > 0)


def has_exact_date(records: pd.DataFrame) -> Mask:
    return np.asarray(records["_first_day"] == records["_last_day"])


def has_exact_days_at_liberty(recaptures: pd.DataFrame) -> Mask:
    """Whether both the recapture and its release are dated to the day."""
    release_is_exact = recaptures["_release_first_day"] == recaptures["_release_last_day"]
    return np.asarray(release_is_exact & has_exact_date(recaptures))


def days_at_liberty(recaptures: pd.DataFrame) -> pd.Series:
    return recaptures["_first_day"] - recaptures["_release_first_day"]


def has_tag_number(records: pd.DataFrame) -> Mask:
    return np.asarray((records["_tag"].to_numpy() != "") | (records["_tag2"].to_numpy() != ""))


def either_tag(records: pd.DataFrame) -> pd.Series:
    """Each record's first tag number, or else its second."""
    return records["_tag"].where(records["_tag"] != "", records["_tag2"])


def repeats_earlier_tag(records: pd.DataFrame) -> Mask:
    """Whether each record has the tag of one with an earlier date, or with the same date in an earlier row."""
    tags = records["_tag"].to_numpy()
    by_date = np.argsort(records["_first_day"].to_numpy(), kind="stable")
    repeats = np.ones(len(records), bool)
    repeats[by_date] = pd.Series(pd.factorize(tags)[0][by_date]).duplicated().to_numpy()
    return np.asarray(repeats & (tags != ""))


def object_column(values: Any) -> pd.Series:
    """A column of Python objects, where pandas would convert text to its own type of string."""
    return pd.Series(values, dtype=object)
