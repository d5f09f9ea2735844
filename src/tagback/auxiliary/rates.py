"""Reporting rates as the table that a study reads, with what to do about those that it cannot use."""

import pandas as pd

from tagback.auxiliary.inputs import Cell, Inputs
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.result import SideResult


class Rates:
    def __init__(self, inputs: Inputs, label: Cell, instead: str = "") -> None:
        """`instead` says what a study can take in place of a row that it cannot use."""
        self.inputs, self.label, self.instead = inputs, label, instead
        self.rows: list[Cell] = []

    def add(self, cell: Cell, rate: Estimate, method: str, *, status: str = "ok", note: str = "") -> None:
        rate = rate if status == "fixed" else rate.with_usable_se()
        if fault := _fault(rate):
            status = status if status == "fixed" else fault[0]
            note = f"{note} {fault[1]} A study cannot use this row: {self.instead}{fault[2]}".strip()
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


def _fault(rate: Estimate) -> tuple[str, str, str] | None:
    """The status, cause and remedy of an estimate that no beta distribution has."""
    fix = "delete it, and in the model share the rate with other rows or fix it at 1."
    if rate.value > 1 + 1e-6:
        cause = ", perhaps by chance" if rate.lower < 1 else " by more than chance, so an assumption fails"
        return "above_one", f"The estimate is above 1{cause}; its interval is cut at 1.", fix
    if rate.se == 0:
        return "fixed", "The rate is assumed.", f"delete it, and fix the rate at {rate.value:.4g} in the model."
    if rate.value == 0:
        remedy = "delete it and share the rate with other rows; fix it at 0 only if no tag is ever reported."
        return "at_bound", "No tag came back; se is what the interval implies.", remedy
    if rate.value > 1 - 1e-6:
        return "at_bound", "The estimate is 1; se is what the interval implies.", fix
    if rate.se**2 >= rate.value * (1 - rate.value):
        return "imprecise", "The se is too large for a beta distribution.", "delete it, or pool more data."
    return None
