"""Lengths and other measurements, as field sheets have them: with units, and with codes for a missing value."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.tables.labels import UNIT, without_unit
from tagback.tables.text import Cells, text_key

OF_SIZE = re.compile(r"len|weight|mass|size|girth|(?<![a-z])(fl|tl|sl|wt)(?![a-z])")
UNIT_IN_HEADER = re.compile(rf"(?<![a-z])({UNIT})\W*$")
CODE = re.compile(r"-?(9{2,}(\.9+)?|8{3,})|-[19]")
NO_SIZE = 9999  # this and longer rows of nines
APART = 1.25  # times the largest real value; a nearer 99 or 999 may be a length
ALIKE = 2  # times; a millimetre, a centimetre and an inch are further apart


def without_units(cells: Cells) -> tuple[Cells, Cells]:
    """250 mm as 250; and the unit of each cell, or ""."""
    codes, distinct = pd.factorize(cells)
    parts = [without_unit(cell) if isinstance(cell, str) else (cell, "") for cell in distinct.tolist()]
    numbers = [number if unit else cell for cell, (number, unit) in zip(distinct.tolist(), parts, strict=True)]
    return np.array(numbers, object)[codes], np.array([unit for _, unit in parts], object)[codes]


def in_another_unit(values: Floats, units: Cells, header: str) -> Mask:
    """Than the header's; or, if that names none, than the bare numbers have or most of the others."""
    has_unit: Mask = units != ""
    if not has_unit.any():
        return has_unit
    if found := UNIT_IN_HEADER.search(text_key(header).replace("_", " ")):
        return np.asarray(has_unit & (units != without_unit(f"1 {found[1]}")[1]))
    usual, bare = pd.Series(units[has_unit]).mode()[0], values[~has_unit & (values > 0)]
    other: Mask = has_unit & (units != usual)
    if len(bare) and re.fullmatch(UNIT, usual):
        other |= has_unit & ((values < bare.min() / ALIKE) | (values > bare.max() * ALIKE))
    return other


def are_codes(values: Floats, header: str) -> Mask:
    """Such as -99 and 9999, where they lie apart from all other values. No fish has a size of 0 or less."""
    distinct = np.unique(values[~np.isnan(values)])
    may_be = np.array([bool(CODE.fullmatch(f"{value:.10g}")) for value in distinct], bool)
    real, is_size = distinct[~may_be], bool(OF_SIZE.search(text_key(header)))
    codes = may_be & (distinct >= NO_SIZE) if is_size else np.zeros(len(distinct), bool)
    if len(real):
        codes |= may_be & (distinct > 0) & (distinct > APART * real.max())
        codes |= may_be & (distinct <= -99) & (real.min() >= 0)
    if is_size:
        codes |= distinct <= 0
    return np.isin(values, distinct[codes])
