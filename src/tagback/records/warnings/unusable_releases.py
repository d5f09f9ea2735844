"""What to do about releases that cannot be used."""

import numpy as np
import pandas as pd

from tagback.records.options.options import Options
from tagback.records.reading.input_table import Export
from tagback.records.setting_text import recode_line
from tagback.study.set_aside import FILTERED
from tagback.tables.labels import cell_key
from tagback.tables.text import as_text, shown

SHARED_AMONG_AGES = (
    "Each recapture is shared among ages as its release was, which blurs differences between ages. To keep returns "
    "whole and let the model do the sharing, use --pool-ages (pool_ages = true)."
)
PARTIAL_DATES = "To use partial dates whose fishing year is certain, add --partial-dates (partial_dates=True)."
REMEDIES = {
    FILTERED: "Widen the filters.",
    "partial date": PARTIAL_DATES,
    "future date": "Correct the dates. If the records are simulated, say when the study ends, with --last-year.",
    "no exact date": "min_days and max_days need the day of each release.",
    "repeated release": "Check that the column read as the tag holds a different number for each fish.",
    "no usable position": "Give latitude and longitude in decimal degrees, with south and west negative.",
    "outside every area": "Widen the boxes, and check that south and west are negative in both tables.",
    "length outside the key": "Extend the key, and check that its lengths are in the same unit.",
    "length outside the growth curve": "Check that linf is in the same unit as the lengths, or use an age-length key.",
}


def remedy_for_releases(reason: str, releases: pd.DataFrame, export: Export, options: Options) -> str:
    column = reason.removeprefix("no ").removeprefix("usable ")
    if reason.endswith("outside the classes"):
        return "Widen the classes; a value at the last edge is outside them."
    rows = np.flatnonzero(releases["_reason"] == reason)
    if reason in REMEDIES or column == "date" or (position := export.find(column)) is None or not len(rows):
        return REMEDIES.get(reason, "Correct those records.")
    header, cell = export.headers[position], export.cells(position)[rows[0]]
    old = cell if cell_key(cell) else ""
    found = f"Row {releases['_row'].iloc[rows[0]]} has {shown(cell) if old != '' else 'nothing'} under '{header}'."
    recode = recode_line(header, as_text(old), "AGE" if column == "age" else "VALUE")
    if column != "age":
        pool = " Or do not group by it." * (column in options.by)
        return f"{found} Say what that stands for with {recode}.{pool}"
    hint = export.origin.hint
    instead = (
        f"To group by such words instead, {hint(f'columns.stage={header}')}, and give --by stage."
        if old != ""
        else "Ages can also come from lengths, with --growth or --age-length-key."
    )
    return f"{found} Give such fish an age with {recode}. {instead} To do without ages, {hint(f'ignore={header}')}."
