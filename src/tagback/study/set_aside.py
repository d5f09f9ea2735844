"""Recaptures that were reported but could not be used. They look like tags that nobody reported."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

from tagback.errors import InputError
from tagback.tables import Column, Schema, read_table

LATE = ("after the last year", "after the last period")
HARMLESS = ("repeat report", "release set aside", *LATE)  # these bias no rate
SCHEMA = Schema(
    "set_aside", (Column("record", "label"), Column("reason", "label"), Column("fish", "count", blanks=True)), "ignore"
)


@dataclass(frozen=True)
class SetAside:
    reasons: Mapping[str, float]  # the fish lost for each
    used: float

    @classmethod
    def read(cls, given: Any, used: float, where: str, folder: Path | None) -> Self:
        """From their number, or from the table that `tabulate` writes."""
        if isinstance(given, Real) and not isinstance(given, bool):
            if not 0 <= float(given) < 1e15:
                raise InputError(f"{where}: must be a number of recaptures, 0 or more, or a table; not {given}.")
            return cls({"no reason given": float(given)}, used)
        rows = read_table(given, SCHEMA, folder).frame
        lost = rows[(rows.record == "recapture") & ~rows.reason.isin(HARMLESS)]
        return cls({str(why): float(it) for why, it in lost.fish.fillna(1).groupby(lost.reason).sum().items()}, used)

    @property
    def lost(self) -> float:
        return sum(self.reasons.values())

    @property
    def usable_share(self) -> float:
        return self.used / (self.used + self.lost) if self.used else 1.0
