"""The columns that tell one release from another, and one return from another, apart from their dates."""

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.records.kinds import KEPT, RELEASED
from tagback.records.options.ages import age_classes
from tagback.records.options.options import TabulationOptions
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.label_spellings import LabelSpellings
from tagback.records.record_frame import object_column, set_aside
from tagback.records.thresholds import FEWEST_ROWS, too_many_for_slips
from tagback.study.index import first_true
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables import Table


def add_release_groups(
    records: pd.DataFrame, table: Table, input_table: InputTable, options: TabulationOptions, spellings: LabelSpellings
) -> list[str]:
    """Add the columns that tell the releases of one year apart, and return their names."""
    frame = table.frame
    groups = []
    if options.needs_lengths or "release_age" in frame:
        times = records["_time"].to_numpy()
        records["_age_class"], faults = age_classes(table, times, options.age_from_length, options.plus_age)
        set_aside(records, faults != "", faults)
        groups.append("_age_class")
    if "tags" in frame:
        records["tags"] = _number_of_tags(table, "tags")
        set_aside(records, records.tags == 0, "no number of tags")
        groups.append("tags")
    for name in options.by:
        records[name] = object_column(spellings.unify(name, frame[name], input_table))
        set_aside(records, frame[name].isna(), f"no {name}")
        groups.append(name)
    if options.areas:
        records["release_area"], faults = options.areas.locate(table, input_table, "release", spellings)
        set_aside(records, faults != "", faults)
        groups.append("release_area")
    return groups


def add_return_groups(
    records: pd.DataFrame, table: Table, input_table: InputTable, options: TabulationOptions, spellings: LabelSpellings
) -> list[str]:
    """Add the columns that tell the returns of one release and year apart, and return their names.

    A fault goes into `_pending_reason`, because a fish's first report stays its first even if it cannot be used.
    """
    frame = table.frame
    faults = np.full(len(frame), "", object)
    records["_tags_present"] = _number_of_tags(table, "tags_present") if "tags_present" in frame else 0
    kinds = records["_kind"].to_numpy()
    lacks_fate = ~np.isin(kinds, [KEPT, RELEASED])
    if input_table.has("fate") or (kinds == RELEASED).any() or 0 < lacks_fate.sum() < len(kinds):
        are_slips = input_table.has("fate") and lacks_fate.sum() < FEWEST_ROWS and not too_many_for_slips(lacks_fate)
        records["fate"] = object_column(np.where(lacks_fate, "" if are_slips else UNKNOWN, kinds))
        faults[lacks_fate & are_slips] = "no fate"
    if "fishery" in frame:
        records["fishery"] = object_column(spellings.unify("fishery", frame.fishery, input_table))
        faults[records.fishery.to_numpy() == ""] = "no fishery"
    if "observed" in frame:
        records["observed"] = frame.observed.to_numpy(bool, na_value=False)
    groups = [name for name in ("fishery", "observed", "fate") if name in records]
    if options.areas:
        records["area"], area_faults = options.areas.locate(table, input_table, "recapture", spellings)
        faults = np.where(area_faults == "", faults, area_faults)
        groups.insert(0, "area")
    records["_pending_reason"] = object_column(faults)
    return groups


def _number_of_tags(table: Table, role: str) -> Ints:
    """1 or 2 for each row, and 0 where the cell is empty."""
    cells = table.frame[role]
    row = first_true(cells.notna() & ~cells.isin([1, 2]))
    if row is not None:
        raise table.error(row, f"{role} must be 1 or 2, not {cells.iloc[row]}.")
    return cells.to_numpy(np.int64, na_value=0)
