"""Rewards as people write them: $5, 5 €, NOK 50, standard."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.tables.labels import CURRENCY_NAME, CURRENCY_SYMBOL
from tagback.tables.numbers import is_number
from tagback.tables.sheet import Sheet
from tagback.tables.text import Cell, is_blank, shown, text_key
from tagback.tables.unreadable import is_unreadable

CURRENCY = f"{CURRENCY_SYMBOL}|{CURRENCY_NAME}"
AMOUNT = re.compile(rf"(?P<before>{CURRENCY})? ?(?P<number>[\d.,][\d.,'’ ]*?)(?:[.,]-)? ?(?P<after>{CURRENCY})?")
NO_REWARD = re.compile(r"(standard|regular|ordinary|control|none|non?[ -]?reward)( tags?)?")


def without_currency(sheet: Sheet, name: str) -> Sheet:
    """The sheet with bare numbers in the column `name`, whose amounts must all be in one currency."""
    codes, distinct = pd.factorize(sheet.columns[name])
    amounts: list[Cell] = distinct.tolist()
    example_by_currency: dict[str, Cell] = {}
    notes = []
    for code, cell in enumerate(distinct):
        if is_blank(cell) or is_number(cell) or is_unreadable(cell):
            continue
        if NO_REWARD.fullmatch(text_key(cell)):
            amounts[code] = 0
            notes.append(f"{sheet.grid.name}: the {name} {shown(cell)} is read as 0. If it is more, write the amount.")
        elif match := AMOUNT.fullmatch(text_key(cell)):
            amounts[code] = match["number"]
            if currency := match["after"] or match["before"]:
                example_by_currency.setdefault(currency.replace(" ", "").rstrip("s."), cell)
        else:
            cause = f"{name} must be an amount, such as 5 or $5, not {shown(cell)}. Write 0 for a tag without one."
            raise sheet.error(np.argmax(codes == code), cause)
        if len(example_by_currency) > 1:
            first = next(iter(example_by_currency.values()))
            cause = f"{name} {shown(cell)} is not in the currency of {shown(first)}. Write all the amounts alike."
            raise sheet.error(np.argmax(codes == code), cause)
    column = np.array(amounts, object)[codes]
    return replace(sheet, columns=sheet.columns | {name: column}, notes=sheet.notes + notes)
