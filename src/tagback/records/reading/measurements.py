"""Lengths and other measurements, as field sheets have them: with units, and with codes for a missing value."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.tables.labels import UNIT, without_unit
from tagback.tables.text import Cells, text_key

ABOUT_SIZE = re.compile(r"len|weight|mass|size|girth|(?<![a-z])(fl|tl|sl|wt)(?![a-z])")
UNIT_IN_HEADER = re.compile(rf"(?<![a-z])({UNIT})\W*$")
POSSIBLE_CODE = re.compile(r"-?(9{2,}(\.9+)?|8{3,})|-[19]")
LEAST_CODE_FOR_SIZE = 9999  # from here on a possible code is one, whatever the other sizes are
HIGHEST_NEGATIVE_CODE = -99  # -1 and -9 may be real
CODE_FACTOR = 1.25  # times the largest real value; a nearer 99 or 999 may be a length
UNIT_FACTOR = 2  # a millimetre, a centimetre and an inch are further apart than this


def split_units(cells: Cells) -> tuple[Cells, Cells]:
    """The cells without their units, so that 250 mm is 250; and the unit of each cell, or ""."""
    codes, distinct = pd.factorize(cells)
    numbers, units = [], []
    for cell in distinct.tolist():
        number, unit = without_unit(cell) if isinstance(cell, str) else (cell, "")
        numbers.append(number if unit else cell)
        units.append(unit)
    return np.array(numbers, object)[codes], np.array(units, object)[codes]


def in_another_unit(values: Floats, units: Cells, header: str) -> Mask:
    """Whether each value is in another unit than its column.

    The column's unit is the one in its header, or else the commonest in its cells. A value with a unit must then also
    be of about the size of those without one.
    """
    has_unit: Mask = units != ""
    if not has_unit.any():
        return has_unit
    if match := UNIT_IN_HEADER.search(text_key(header).replace("_", " ")):
        _, header_unit = without_unit(f"1 {match[1]}")
        return np.asarray(has_unit & (units != header_unit))
    commonest_unit = pd.Series(units[has_unit]).mode()[0]
    differs: Mask = has_unit & (units != commonest_unit)
    bare_values = values[~has_unit & (values > 0)]
    if len(bare_values) and re.fullmatch(UNIT, commonest_unit):
        differs |= has_unit & ((values < bare_values.min() / UNIT_FACTOR) | (values > bare_values.max() * UNIT_FACTOR))
    return differs


def are_missing_codes(values: Floats, header: str) -> Mask:
    """Whether each value stands for a missing one, as -99 and 9999 do where they lie apart from all other values."""
    distinct = np.unique(values[~np.isnan(values)])
    may_be_code = np.array([bool(POSSIBLE_CODE.fullmatch(f"{value:.10g}")) for value in distinct], bool)
    is_code = np.zeros(len(distinct), bool)
    real_values = distinct[~may_be_code]
    if len(real_values):
        is_code |= may_be_code & (distinct > 0) & (distinct > CODE_FACTOR * real_values.max())
        is_code |= may_be_code & (distinct <= HIGHEST_NEGATIVE_CODE) & (real_values.min() >= 0)
    if ABOUT_SIZE.search(text_key(header)):
        is_code |= may_be_code & (distinct >= LEAST_CODE_FOR_SIZE)
        is_code |= distinct <= 0
    return np.isin(values, distinct[is_code])
