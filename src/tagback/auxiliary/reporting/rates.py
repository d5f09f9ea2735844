"""Reporting rates as the table that a study reads, with a status and a note for those on the edge."""

import pandas as pd

from tagback.auxiliary.inputs import Cell, Inputs
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.result import SideResult


class Rates:
    def __init__(self, inputs: Inputs, label: Cell, instead: str = "") -> None:
        """`instead` says what would serve a study better than a row that it takes as normal."""
        self.inputs, self.label, self.instead = inputs, label, instead
        self.rows: list[Cell] = []

    def add(self, cell: Cell, rate: Estimate, method: str, *, status: str = "ok", note: str = "") -> None:
        rate = rate if status == "fixed" else rate.with_usable_se()
        if fault := _fault(rate):
            status = status if status == "fixed" else fault[0]
            use = "as fixed." if status == "fixed" else f"as normal, which is rough{self.instead}."
            note = f"{note} {fault[1]} A study takes this row {use}".strip()
        if note:
            self.inputs.note(note, cell)
        numbers = {"estimate": rate.value, "se": rate.se, "lower": min(rate.lower, 1.0), "upper": min(rate.upper, 1.0)}
        self.rows.append({**cell, **self.label, **numbers, "status": status, "method": method, "note": note})

    def leave_out(self, cell: Cell, reason: str) -> None:
        self.inputs.note(f"No estimate, because {reason}.", cell)

    def table(self) -> pd.DataFrame:
        if not self.rows:
            raise self.inputs.nothing_to_estimate()
        return pd.DataFrame(self.rows)

    def result(self, title: str, **details: pd.DataFrame) -> SideResult:
        return self.inputs.result("reporting", title, self.table(), **details)


def _fault(rate: Estimate) -> tuple[str, str] | None:
    """The status and cause of an estimate that no beta distribution has."""
    if rate.value > 1 + 1e-6:
        cause = ", perhaps by chance" if rate.lower < 1 else " by more than chance, so an assumption fails"
        return "above_one", f"The estimate is above 1{cause}; its interval is cut at 1."
    if rate.se == 0:
        return "fixed", "The rate is assumed."
    if rate.value == 0:
        return "at_bound", "No tag came back; se is what the interval implies."
    if rate.value > 1 - 1e-6:
        return "at_bound", "The estimate is 1; se is what the interval implies."
    if rate.se**2 >= rate.value * (1 - rate.value):
        return "imprecise", "The se is too large for a beta distribution."
    return None
