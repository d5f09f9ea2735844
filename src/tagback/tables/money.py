"""Rewards as people write them: $5, 5 €, NOK 50, standard."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.tables.labels import Cell, is_blank, label_key, shown
from tagback.tables.numbers import is_number
from tagback.tables.sheet import Sheet
from tagback.tables.unreadable import is_unreadable

# Only known currencies, since other letters may change the amount, as in 5k and 50c.
CURRENCY = (
    r"[a-z]{0,3} ?[$£€¥₩₹₱₺₽฿]|(?:dollar|euro|pound|peso|franc)s?|kr\.?|kron(?:e|er|or)|yen|rand|zł"
    r"|usd|cad|aud|nzd|eur|gbp|chf|nok|sek|dkk|isk|pln|jpy|cny|krw|twd|idr|inr|php|zar|brl|mxn|clp|fjd|pgk|scr"
)
AMOUNT = re.compile(rf"(?P<before>{CURRENCY})? ?(?P<number>[\d.,][\d.,'’ ]*?)(?:[.,]-)? ?(?P<after>{CURRENCY})?")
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
        if NO_REWARD.fullmatch(label_key(cell)):
            amounts[code] = 0
            notes.append(f"{sheet.grid.name}: the {name} {shown(cell)} is read as 0. If it is more, write the amount.")
        elif found := AMOUNT.fullmatch(label_key(cell)):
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
