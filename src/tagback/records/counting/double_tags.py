"""The two tables of double-tagged fish, from which tag shedding is estimated."""

from typing import NamedTuple

import pandas as pd

from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.record_frame import days_at_liberty, has_exact_days_at_liberty, in_use
from tagback.tables.limits import MOST_ROWS


class DoubleTagTables(NamedTuple):
    """The tables, each None if the records cannot fill it, and notes on the recaptures that they lack."""

    counts: pd.DataFrame | None  # which tags came back, by year of release
    recaptures: pd.DataFrame | None  # how many came back, by time at liberty
    notes: list[str]


def double_tag_tables(linked: LinkedRecords) -> DoubleTagTables:
    if "tags" not in linked.release_groups or not (linked.releases.tags[in_use(linked.releases)] == 2).any():
        return DoubleTagTables(None, None, [])
    by = linked.options.by
    records = linked.recaptures[in_use(linked.recaptures) & (linked.recaptures.tags == 2)]
    fish, has_a, has_b = records["_fish"], records["_has_tag_a"], records["_has_tag_b"]
    present = tags_present(records, linked)
    says_how_many = present > 0

    counts = None
    has_one = present == 1
    which = pd.DataFrame({"only_a": has_one & has_a & ~has_b, "only_b": has_one & has_b & ~has_a, "both": present == 2})
    lost_tag_unknown = says_how_many & ~which.any(axis=1)
    # If the lost tag is not known for every fish, the counts would overstate the share that kept both.
    if says_how_many.any() and not lost_tag_unknown.any():
        counts = which.mul(fish, axis=0).groupby([records[key] for key in ("_release_year", *by)]).sum()
        counts = counts[counts.any(axis=1)].reset_index().rename(columns={"_release_year": "year"})

    recaptures = None
    timed = says_how_many & has_exact_days_at_liberty(records) & (fish % 1 == 0)
    too_many = fish[timed].sum() > MOST_ROWS  # one record may count any number of fish, and each gets a row
    if timed.any() and not too_many:
        days = pd.DataFrame({"days_at_liberty": days_at_liberty(records), "tags_present": present})
        rows = records.index[timed].repeat(fish[timed].astype(int))
        recaptures = days.join(records[by]).loc[rows].reset_index(drop=True)

    left_out = [
        (~says_how_many, "do not say how many tags came back (tag2 or tags_present), and are in neither table"),
        (lost_tag_unknown, "do not say which tag was lost, so there is no double_tags.csv"),
        (says_how_many & ~timed, "lack an exact date, and are not in double_tag_recaptures.csv"),
    ]
    if too_many:
        left_out.append((timed, f"exceed the limit of {MOST_ROWS:,} fish, so there is no double_tag_recaptures.csv"))
    notes = [f"{mask.sum()} recaptures of double-tagged fish {why}." for mask, why in left_out if mask.any()]
    return DoubleTagTables(counts, recaptures, notes)


def tags_present(recaptures: pd.DataFrame, linked: LinkedRecords) -> pd.Series:
    """How many tags came back with each recapture; 0 if that is not known."""
    has_a, has_b = recaptures["_has_tag_a"], recaptures["_has_tag_b"]
    # With one column of tag numbers, a second tag may merely not have been written down.
    numbers_tell = linked.has_second_tag_column or (has_a & has_b)[in_use(recaptures)].any()
    by_numbers = has_a.astype(int) + has_b if numbers_tell else 0
    return recaptures["_tags_present"].where(recaptures["_tags_present"] > 0, by_numbers)
