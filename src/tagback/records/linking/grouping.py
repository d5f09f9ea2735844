"""What tells one release from another, and one return from another, apart from their dates."""

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.records.classifying.by_blanks import FEWEST, are_many
from tagback.records.kinds import KEPT, RELEASED
from tagback.records.options.ages import age_classes
from tagback.records.options.options import Options
from tagback.records.reading.input_table import Export
from tagback.records.reading.labels import Labels
from tagback.records.record_frame import as_objects, set_aside
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables import Table


def describe_fish(records: pd.DataFrame, table: Table, export: Export, options: Options, labels: Labels) -> list[str]:
    """Add what tells the releases of one year apart, and give the names of those columns."""
    frame, added = table.frame, []
    if options.scale or "release_age" in frame:
        records["_class"], faults = age_classes(table, records["_time"].to_numpy(), options.scale, options.plus_age)
        set_aside(records, faults != "", faults)
        added.append("_class")
    if "tags" in frame:
        records["tags"] = _one_or_two(table, "tags")
        set_aside(records, records.tags == 0, "no number of tags")
        added.append("tags")
    for name in options.by:
        records[name] = as_objects(labels.unified(name, frame[name], export))
        set_aside(records, frame[name].isna(), f"no {name}")
    return [*added, *options.by]


def describe_report(records: pd.DataFrame, table: Table, export: Export, labels: Labels) -> tuple[list[str], list[str]]:
    """Add what the finder told, and give the names of the columns that tell returns apart, and notes.

    A gap goes into `_gap`, not `_reason`: a fish's first report stays its first even if it cannot be used.
    """
    frame, notes = table.frame, []
    gaps = np.full(len(frame), "", object)
    records["_present"] = _one_or_two(table, "tags_present") if "tags_present" in frame else 0
    kinds = records["_kind"].to_numpy()
    untold = ~np.isin(kinds, [KEPT, RELEASED])
    if export.has("fate") or (kinds == RELEASED).any() or 0 < untold.sum() < len(kinds):
        are_slips = export.has("fate") and untold.sum() < FEWEST and not are_many(untold)
        records["fate"] = as_objects(np.where(untold, "" if are_slips else UNKNOWN, kinds))
        gaps[untold & are_slips] = "no fate"
    if "fishery" in frame:
        records["fishery"] = as_objects(labels.unified("fishery", frame.fishery, export))
        gaps[records.fishery.to_numpy() == ""] = "no fishery"
    if "observed" in frame:
        records["observed"] = frame.observed.to_numpy(bool, na_value=False)
        if blank := int(frame.observed.isna().sum()):
            notes.append(f"{table.name}: 'observed' is empty in {blank} recaptures, which count as not observed.")
    records["_gap"] = as_objects(gaps)
    return [name for name in ("fishery", "observed", "fate") if name in records], notes


def _one_or_two(table: Table, name: str) -> Ints:
    """0 where the cell is empty."""
    cells = table.frame[name]
    for row in np.flatnonzero(cells.notna() & ~cells.isin([1, 2])):
        raise table.error(row, f"{name} must be 1 or 2, not {cells.iloc[row]}.")
    return cells.to_numpy(np.int64, na_value=0)
