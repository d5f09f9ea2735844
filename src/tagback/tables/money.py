"""Rewards as people write them: $5, 5 €, NOK 50, standard."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.tables.labels import CURRENCY, SIGN
from tagback.tables.numbers import is_number
from tagback.tables.sheet import Sheet
from tagback.tables.text import Cell, is_blank, shown, text_key
from tagback.tables.unreadable import is_unreadable

AMOUNT = re.compile(
    rf"(?P<before>{SIGN}|{CURRENCY})? ?(?P<number>[\d.,][\d.,'’ ]*?)(?:[.,]-)? ?(?P<after>{SIGN}|{CURRENCY})?"
)
NO_REWARD = re.compile(r"(standard|regular|ordinary|control|none|non?[ -]?reward)( tags?)?")


def as_amounts(sheet: Sheet, name: str) -> Sheet:
    """The sheet with bare numbers in this column."""
    codes, distinct = pd.factorize(sheet.columns[name])
    amounts: list[Cell] = distinct.tolist()
    currencies: dict[str, Cell] = {}
    notes = []
    for code, cell in enumerate(distinct):
        if is_blank(cell) or is_number(cell) or is_unreadable(cell):
            continue
        if NO_REWARD.fullmatch(text_key(cell)):
            amounts[code] = 0
            notes.append(f"{sheet.grid.name}: the {name} {shown(cell)} is read as 0. If it is more, write the amount.")
        elif found := AMOUNT.fullmatch(text_key(cell)):
            amounts[code] = found["number"]
            if currency := found["after"] or found["before"]:
                currencies.setdefault(currency.replace(" ", "").rstrip("s."), cell)
        else:
            cause = f"{name} must be an amount, such as 5 or $5, not {shown(cell)}. Write 0 for a tag without one."
            raise sheet.error(np.argmax(codes == code), cause)
        if len(currencies) > 1:
            first = next(iter(currencies.values()))
            cause = f"{name} {shown(cell)} is not in the currency of {shown(first)}. Write all the amounts alike."
            raise sheet.error(np.argmax(codes == code), cause)
    return replace(sheet, columns=sheet.columns | {name: np.array(amounts, object)[codes]}, notes=sheet.notes + notes)
