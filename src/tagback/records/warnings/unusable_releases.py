"""What to do about releases that cannot be used."""

import pandas as pd

from tagback.records.options.options import TabulationOptions
from tagback.records.reading.input_table import InputTable
from tagback.records.setting_text import recode_setting
from tagback.study.index import first_true
from tagback.study.set_aside import FILTERED
from tagback.tables.labels import cell_key
from tagback.tables.text import as_text, shown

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


def remedy_for_releases(
    reason: str, releases: pd.DataFrame, input_table: InputTable, options: TabulationOptions
) -> str:
    """The advice for the releases with this reason. One such as "no usable age" names the column to mend."""
    if reason.endswith("outside the classes"):
        return "Widen the classes; a value at the last edge is outside them."
    if reason in REMEDIES:
        return REMEDIES[reason]
    column = reason.removeprefix("no ").removeprefix("usable ")
    position = None if column == "date" else input_table.find(column)
    row = first_true(releases["_reason"] == reason)
    if position is None or row is None:
        return "Correct those records."

    header, cell = input_table.headers[position], input_table.cells(position)[row]
    is_blank = not cell_key(cell)
    found = f"Row {releases['_row'].iloc[row]} has {'nothing' if is_blank else shown(cell)} under '{header}'."
    recode = recode_setting(header, "" if is_blank else as_text(cell), "AGE" if column == "age" else "VALUE")
    if column != "age":
        advice = f"{found} Say what that stands for with {recode}."
        return f"{advice} Or do not group by it." if column in options.by else advice
    hint = input_table.origin.hint
    if is_blank:
        instead = "Ages can also come from lengths, with --growth or --age-length-key."
    else:
        instead = f"To group by such words instead, {hint(f'columns.stage={header}')}, and give --by stage."
    return f"{found} Give such fish an age with {recode}. {instead} To do without ages, {hint(f'ignore={header}')}."
