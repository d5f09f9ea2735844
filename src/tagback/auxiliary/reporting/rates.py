"""Reporting rates as the table that a study reads, with a status and a note for those on the edge."""

import pandas as pd

from tagback.auxiliary.inputs import Cell, SideInputs
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.result import SideResult

NEAR_ONE = 1e-6  # an estimate that is this close to 1 counts as 1


class RateTable:
    """The estimates of the reporting rate from one side experiment, gathered row by row."""

    def __init__(self, inputs: SideInputs, label: Cell, advice: str = "") -> None:
        """Every row gets the `label`. `advice` says what would serve a study better than a row taken as normal."""
        self.inputs = inputs
        self.label = label
        self.advice = advice
        self.rows: list[Cell] = []

    def add(self, cell: Cell, rate: Estimate, method: str, *, status: str = "ok", note: str = "") -> None:
        is_fixed = status == "fixed"
        if not is_fixed:
            rate = rate.with_usable_se()
        if fault := _why_no_beta(rate):
            fault_status, cause = fault
            if not is_fixed:
                status = fault_status
            use = "as fixed." if status == "fixed" else f"as normal, which is rough{self.advice}."
            note = f"{note} {cause} A study takes this row {use}".strip()
        if note:
            self.inputs.note(note, cell)
        numbers = {"estimate": rate.value, "se": rate.se, "lower": min(rate.lower, 1.0), "upper": min(rate.upper, 1.0)}
        self.rows.append({**cell, **self.label, **numbers, "status": status, "method": method, "note": note})

    def leave_out(self, cell: Cell, reason: str) -> None:
        self.inputs.note(f"No estimate, because {reason}.", cell)

    def refuse_empty(self) -> None:
        if not self.rows:
            raise self.inputs.nothing_to_estimate()

    def table(self) -> pd.DataFrame:
        self.refuse_empty()
        return pd.DataFrame(self.rows)

    def result(self, title: str, **details: pd.DataFrame) -> SideResult:
        return self.inputs.result("reporting", title, self.table(), **details)


def _why_no_beta(rate: Estimate) -> tuple[str, str] | None:
    """If no beta distribution has this mean and SE, the estimate's status and a sentence on the cause."""
    if rate.value > 1 + NEAR_ONE:
        cause = ", perhaps by chance" if rate.lower < 1 else " by more than chance, so an assumption fails"
        return "above_one", f"The estimate is above 1{cause}; its interval is cut at 1."
    if rate.se == 0:
        return "fixed", "The rate is assumed."
    if rate.value == 0:
        return "at_bound", "No tag came back; se is what the interval implies."
    if rate.value > 1 - NEAR_ONE:
        return "at_bound", "The estimate is 1; se is what the interval implies."
    if rate.se**2 >= rate.value * (1 - rate.value):
        return "imprecise", "The se is too large for a beta distribution."
    return None
