"""What the tables of a study do not show of the records behind them.

Chiefly the recaptures that were reported but could not be used. They look like tags that nobody reported.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.study.losses import Loss
from tagback.tables import Column, Schema, Table, read_table
from tagback.tables.source import parse_source

LATE = ("after the last year", "after the last period", "after the last date")
REPEAT, OTHER_RELEASE = "repeat report", "release set aside"
HARMLESS = (REPEAT, OTHER_RELEASE, *LATE)  # these take no return from the study
FILTERED = "filtered out"  # how the reason starts, for a record that the user does not want
WITH_RELEASE = f"{FILTERED} with its release"
TOO_SOON, TOO_LATE = f"{FILTERED}: min_days", f"{FILTERED}: max_days"
OUTSIDE = (OTHER_RELEASE, *LATE, TOO_SOON, TOO_LATE)
NO_REASON = "no reason given"
UNLINKED = ("unknown tag", "no tag number", "unknown release")
SCHEMA = Schema(
    "set_aside", (Column("record", "label"), Column("reason", "cell"), Column("fish", "count", blanks=True)), "ignore"
)
CAUTIONS = Schema(
    "warnings", (*(Column(name, "cell") for name in ("check", "message", "next_step")), Column("limit", "number"))
)
SET_ASIDE, FILTERED_OUT, WARNINGS = "set_aside.csv", "filtered_out.csv", "tabulate_warnings.csv"
OF_DATA = ("min_days", "max_days", "last_time")  # cautions that carry a key of [data], which the tables cannot show


class Caution(NamedTuple):
    """A warning about the records, which the verdict of a fit repeats."""

    check: str
    message: str
    next_step: str
    limit: float = 0  # in years, where it does not hold for a study that ends sooner; or the value of a setting


@dataclass(frozen=True)
class SetAside:
    reasons: Mapping[str, float]  # the fish set aside for each fault
    lost: float  # how many of them the returns lack
    used: float
    source: Mapping[str, str] = field(default_factory=dict)  # the name and hash of the table that lists them
    losses: tuple[Loss, ...] = ()  # where the records show which returns are lost

    @classmethod
    def read(cls, given: Any, used: float, where: str, folder: Path | None) -> Self:
        """From their number, or from the table that `tabulate` writes."""
        if isinstance(given, cls):
            return given
        if isinstance(given, Real):
            if isinstance(given, bool) or not 0 <= float(given) < 1e15:
                raise InputError(f"{where}: must be a number of recaptures, 0 or more, or a table; not {given}.")
            return cls({NO_REASON: float(given)}, float(given), used)
        table = read_table(given, SCHEMA, folder)
        for row, record in enumerate(table.frame.record):
            if record not in ("release", "recapture"):
                raise table.error(row, f"record must be release or recapture, not '{record}'.")
        filtered = beside(given, folder, SET_ASIDE, FILTERED_OUT)
        rows = pd.concat([table.frame, *([read_table(filtered, SCHEMA).frame] if filtered else [])], ignore_index=True)
        return cls.among(rows, used, table)

    @classmethod
    def among(cls, unused: pd.DataFrame, used: float, table: Table | None = None) -> Self:
        """From all the records that are not used.

        A recapture without a release or a date might, were it mended, be left out with others that the study does not
        want. It counts by the chance that it would not.
        """
        rows = unused[unused.record == "recapture"]
        fish = {str(why): float(it) for why, it in rows.fish.fillna(1).groupby(rows.reason).sum().items()}
        reasons = {why: it for why, it in fish.items() if why not in HARMLESS and not why.startswith(FILTERED)}

        def chance(why: str) -> float:
            rivals = (*OUTSIDE, WITH_RELEASE) if why in UNLINKED else OUTSIDE if why.endswith(" date") else ()
            return used / (used + sum(fish.get(it, 0) for it in rivals)) if used else 1.0

        source = {"name": table.name, "sha256": table.sha256} if table else {}
        return cls(reasons, sum(it * chance(why) for why, it in reasons.items()), used, source)

    @property
    def share(self) -> float:
        return self.lost / (self.used + self.lost) if self.lost else 0.0

    @property
    def usable_share(self) -> float:
        return 1 - self.share if self.used else 1.0

    def usable_share_of(self, returns: pd.DataFrame) -> Floats:
        """For each row, which is labelled as those of the returns are."""
        if not self.losses:
            return np.full(len(returns), self.usable_share)
        odds: Floats = np.sum([loss.odds_at(returns) for loss in self.losses], axis=0)
        return 1 / (1 + odds)

    def recognised_share_of(self, returns: pd.DataFrame) -> Floats:
        """The share of reports that are known as a fish's first. After any other, it can be counted on a later one."""
        odds = [loss.odds_at(returns) for loss in self.losses if loss.ends_the_fish]
        with np.errstate(invalid="ignore"):
            share: Floats = self.usable_share_of(returns) * (1 + np.sum(odds, axis=0))
        return np.nan_to_num(share, nan=1)

    @property
    def varies_by(self) -> list[str]:
        return list(dict.fromkeys(key for loss in self.losses for key in loss.keys))

    def count(self) -> str:
        total = sum(self.reasons.values())
        if total - self.lost < 0.5:
            return f"{total:.10g} recaptures ({self.share:.1%}) are set aside for a fault."
        return (
            f"{total:.10g} recaptures are set aside for a fault, of which about {self.lost:.0f} belong to this study "
            f"({self.share:.1%} of its recaptures)."
        )

    @property
    def unless_foreign(self) -> str:
        """A rider to the advice to allow for them, where most cannot be traced to a release."""
        if sum(self.reasons.get(reason, 0) for reason in UNLINKED) <= sum(self.reasons.values()) / 2:
            return ""
        return " Do that only if those fish did carry this study's tags, and not another's, or none."

    def describe(self) -> str:
        effect = "Those that are real count as tags that were not reported, which makes fishing mortality look lower."
        return f"{self.count()} {effect}"


def left_by_tabulate(returns: Any, folder: Path | None) -> tuple[SetAside | None, list[Caution]]:
    """What `tabulate` wrote beside these returns. A study that does not name those files never fails on them."""
    if not (listed := beside(returns, folder, "returns.csv", SET_ASIDE)):
        return None, []
    try:
        counts = Schema("returns", (Column("returned", "count"),), "keep")
        used, cautions = float(read_table(returns, counts, folder).frame.returned.sum()), []
        if path := beside(returns, folder, "returns.csv", WARNINGS):
            cautions = [Caution(*row) for row in read_table(path, CAUTIONS).frame[list(Caution._fields)].to_numpy()]
        return SetAside.read(listed, used, SET_ASIDE, None), cautions
    except InputError as error:
        return None, [unreadable(error)]


def unreadable(error: InputError) -> Caution:
    message = f"The account of the records lies beside the returns, but cannot be read. {error}"
    return Caution("set_aside", message, "Run tabulate again, or remove that file.")


def beside(source: Any, folder: Path | None, own_name: str, name: str) -> Path | None:
    """The file of this name beside a table, if that table still has the name that `tabulate` gave it."""
    file = parse_source(source, own_name, folder).file
    found = isinstance(file, Path) and file.name.lower() == own_name and file.with_name(name).is_file()
    return file.with_name(name) if found and isinstance(file, Path) else None
