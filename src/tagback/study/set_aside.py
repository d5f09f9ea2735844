"""The recaptures that were reported but could not be used, and the warnings about a study's records.

A study's tables show neither. Such recaptures look like tags that nobody reported, so `tabulate` lists them in files
beside the returns, and this module reads those files back.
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
from tagback.study.losses import LossOdds
from tagback.tables import Column, Schema, Table, read_table
from tagback.tables.source import parse_source

# The reasons for setting a record aside that are not faults. Any other reason is a fault.
LATE = ("after the last year", "after the last period", "after the last date")
REPEAT = "repeat report"
OTHER_RELEASE = "release set aside"
FILTERED = "filtered out"  # how the reason starts, for a record that the user does not want
WITH_RELEASE = f"{FILTERED} with its release"
TOO_SOON = f"{FILTERED}: min_days"
TOO_LATE = f"{FILTERED}: max_days"
HARMLESS = (REPEAT, OTHER_RELEASE, *LATE)  # these take no return from the study
OUTSIDE_THE_STUDY = (OTHER_RELEASE, *LATE, TOO_SOON, TOO_LATE)  # not of its releases, or not within its time

# Faults that are treated specially.
NO_REASON = "no reason given"  # where a study gives only the number set aside
NO_RELEASE_FOUND = ("unknown tag", "no tag number", "unknown release")

# The files that `tabulate` writes.
RETURNS_FILE = "returns.csv"
SET_ASIDE = "set_aside.csv"
FILTERED_OUT = "filtered_out.csv"
WARNINGS = "tabulate_warnings.csv"
RETURNED_SCHEMA = Schema("returns", (Column("returned", "count"),), "keep")
SET_ASIDE_SCHEMA = Schema(
    "set_aside", (Column("record", "label"), Column("reason", "cell"), Column("fish", "count", blanks=True)), "ignore"
)
WARNINGS_SCHEMA = Schema(
    "warnings",
    (Column("check", "cell"), Column("message", "cell"), Column("next_step", "cell"), Column("limit", "number")),
)
# The keys of [data] whose values the tables cannot show. A warning of the same name carries each as its `limit`.
OF_DATA = ("min_days", "max_days", "last_time")

TOO_MANY_RECAPTURES = 1e15  # near this, floating point stops counting single fish


class Caution(NamedTuple):
    """A warning about the records, which the verdict of a fit repeats."""

    check: str
    message: str
    next_step: str
    limit: float = 0  # in years, where it does not hold for a study that ends sooner; or the value of a setting


@dataclass(frozen=True)
class SetAside:
    """The recaptures that are set aside for a fault in their records, and the share of the returns that this loses."""

    reasons: Mapping[str, float]  # the number of fish for each fault
    lost: float  # how many of those would otherwise be among the returns
    used: float  # the number of returns
    source: Mapping[str, str] = field(default_factory=dict)  # the name and hash of the table that lists them
    losses: tuple[LossOdds, ...] = ()  # for each kind of fault, if the single recaptures show which returns are lost

    @classmethod
    def read(cls, given: Any, used: float, where: str, folder: Path | None) -> Self:
        """The recaptures that the setting `set_aside` gives: as their number, or as the table from `tabulate`."""
        if isinstance(given, cls):
            return given
        if isinstance(given, Real):
            if isinstance(given, bool) or not 0 <= float(given) < TOO_MANY_RECAPTURES:
                raise InputError(f"{where}: must be a number of recaptures, 0 or more, or a table; not {given}.")
            return cls({NO_REASON: float(given)}, float(given), used)
        table = read_table(given, SET_ASIDE_SCHEMA, folder)
        for row, record in enumerate(table.frame.record):
            if record not in ("release", "recapture"):
                raise table.error(row, f"record must be release or recapture, not '{record}'.")
        frames = [table.frame]
        if filtered_file := beside(given, folder, SET_ASIDE, FILTERED_OUT):
            frames.append(read_table(filtered_file, SET_ASIDE_SCHEMA).frame)
        return cls.among(pd.concat(frames, ignore_index=True), used, table)

    @classmethod
    def among(cls, unused: pd.DataFrame, used: float, table: Table | None = None) -> Self:
        """The faulty recaptures among all the records that are not used. `table` is where those were read, if any."""
        recaptures = unused[unused.record == "recapture"]
        totals = recaptures.fish.fillna(1).groupby(recaptures.reason).sum()
        fish_by_reason = {str(reason): float(fish) for reason, fish in totals.items()}
        faults = {reason: fish for reason, fish in fish_by_reason.items() if _is_fault(reason)}
        lost = sum(fish * _chance_in_study(fault, fish_by_reason, used) for fault, fish in faults.items())
        source = {"name": table.name, "sha256": table.sha256} if table else {}
        return cls(faults, lost, used, source)

    @property
    def share(self) -> float:
        """The share of the study's recaptures that are lost."""
        return self.lost / (self.used + self.lost) if self.lost else 0.0

    @property
    def usable_share(self) -> float:
        """The share of the study's recaptures that are among the returns."""
        return 1 - self.share if self.used else 1.0

    def usable_share_of(self, returns: pd.DataFrame) -> Floats:
        """The usable share for each row of a table that has the labels of the returns, such as year and fishery."""
        if not self.losses:
            return np.full(len(returns), self.usable_share)
        total_odds: Floats = np.sum([odds.at(returns) for odds in self.losses], axis=0)
        return 1 / (1 + total_odds)

    def recognised_share_of(self, returns: pd.DataFrame) -> Floats:
        """For each row, the share of reports that are known to be a fish's first, whether they are usable or not.

        After any other report, a released fish can still be counted when it is caught again.
        """
        recognised_odds = [odds.at(returns) for odds in self.losses if odds.counts_as_first_report]
        with np.errstate(invalid="ignore"):  # 0 × ∞, where no record is complete
            share: Floats = self.usable_share_of(returns) * (1 + np.sum(recognised_odds, axis=0))
        return np.nan_to_num(share, nan=1)

    @property
    def varies_by(self) -> list[str]:
        """The columns by which the usable share differs."""
        return list(dict.fromkeys(key for odds in self.losses for key in odds.keys))

    def count(self) -> str:
        """A sentence that says how many recaptures are set aside."""
        total = sum(self.reasons.values())
        if total - self.lost < 0.5:
            return f"{total:.10g} recaptures ({self.share:.1%}) are set aside for a fault."
        return (
            f"{total:.10g} recaptures are set aside for a fault, of which about {self.lost:.0f} belong to this study "
            f"({self.share:.1%} of its recaptures)."
        )

    def describe(self) -> str:
        """Sentences that say how many recaptures are set aside, and what that does to the estimates."""
        effect = "Those that are real count as tags that were not reported, which makes fishing mortality look lower."
        return f"{self.count()} {effect}"

    @property
    def unless_foreign(self) -> str:
        """A sentence to follow the advice to allow for them, if most cannot be traced to a release; otherwise empty."""
        untraced = sum(self.reasons.get(reason, 0) for reason in NO_RELEASE_FOUND)
        if untraced <= sum(self.reasons.values()) / 2:
            return ""
        return " Do that only if those fish did carry this study's tags, and not another's, or none."


def _is_fault(reason: str) -> bool:
    return reason not in HARMLESS and not reason.startswith(FILTERED)


def _chance_in_study(fault: str, fish_by_reason: Mapping[str, float], used: float) -> float:
    """The chance that a recapture with this fault would be among the returns, were it mended.

    One without a release or a date might be left out anyway, as often as the sound records are.
    """
    if not used:
        return 1.0
    if fault in NO_RELEASE_FOUND:
        other_outcomes = [*OUTSIDE_THE_STUDY, WITH_RELEASE]
    elif fault.endswith(" date"):
        other_outcomes = [*OUTSIDE_THE_STUDY]
    else:
        return 1.0
    return used / (used + sum(fish_by_reason.get(reason, 0) for reason in other_outcomes))


def left_by_tabulate(returns: Any, folder: Path | None) -> tuple[SetAside | None, list[Caution]]:
    """The recaptures set aside, and the warnings, that `tabulate` wrote beside the file of these returns.

    The study does not name those files, so one that cannot be read gives a warning, and no error.
    """
    set_aside_file = beside(returns, folder, RETURNS_FILE, SET_ASIDE)
    if not set_aside_file:
        return None, []
    try:
        used = float(read_table(returns, RETURNED_SCHEMA, folder).frame.returned.sum())
        warnings = []
        if warnings_file := beside(returns, folder, RETURNS_FILE, WARNINGS):
            rows = read_table(warnings_file, WARNINGS_SCHEMA).frame[list(Caution._fields)]
            warnings = [Caution(*row) for row in rows.to_numpy()]
        return SetAside.read(set_aside_file, used, SET_ASIDE, None), warnings
    except InputError as error:
        return None, [unreadable(error)]


def unreadable(error: InputError) -> Caution:
    """The warning that a file which `tabulate` left beside the returns cannot be read."""
    message = f"The account of the records lies beside the returns, but cannot be read. {error}"
    return Caution("set_aside", message, "Run tabulate again, or remove that file.")


def beside(source: Any, folder: Path | None, source_name: str, name: str) -> Path | None:
    """The file called `name` in the folder of `source`, if `source` still has the name that `tabulate` gave it."""
    file = parse_source(source, source_name, folder).file
    if not isinstance(file, Path) or file.name.lower() != source_name:
        return None
    sibling = file.with_name(name)
    return sibling if sibling.is_file() else None
