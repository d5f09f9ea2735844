"""Per-tag records in, the tables of a study out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tagback.errors import InputError
from tagback.files import write_files
from tagback.records import counts
from tagback.records.ages import Key
from tagback.records.columns import grouping_columns
from tagback.records.ledger import Ledger
from tagback.records.options import Options, fates_of, scale_of, years_of
from tagback.study.set_aside import HARMLESS, LATE
from tagback.tables import Source, csv_bytes
from tagback.tables.arguments import as_path, check_flags
from tagback.tables.earlier import refuse_foreign

TABLES = ("releases", "returns", "set_aside", "double_tags", "double_tag_recaptures")
LARGE_SHARE = 0.1  # of the recaptures, set aside for a fault
FEWEST_SWAPPED = 5  # recaptures before their release; fewer may be slips of the pen


@dataclass(frozen=True, eq=False, repr=False)
class Tabulation:
    """What `tabulate` gives. The two tables of double tags are None where the records cannot fill them."""

    releases: pd.DataFrame
    returns: pd.DataFrame
    account: pd.DataFrame  # records read, used, and set aside for each reason
    set_aside: pd.DataFrame  # each of those records, with its table and row
    double_tags: pd.DataFrame | None
    double_tag_recaptures: pd.DataFrame | None
    notes: tuple[str, ...]
    _inputs: tuple[Path, ...] = field(default=())

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table but the account as a CSV file, and give the paths. Only earlier output is replaced."""
        folder = as_path(folder, "folder")
        contents = {f"{name}.csv": csv_bytes(table) for name in TABLES if (table := getattr(self, name)) is not None}
        for target in (Path(folder, name) for name in contents):
            if target.exists() and any(path.exists() and target.samefile(path) for path in self._inputs):
                raise InputError(f"{target}: holds the records, and would be overwritten. Choose another folder.")
        refuse_foreign(folder, contents, "set_aside.csv")
        return write_files(folder, contents)

    def __repr__(self) -> str:
        return "\n".join([self.account.to_string(index=False), *self.notes])


def tabulate(
    records: Source,
    recaptures: Source | None = None,
    *,
    by: str | Sequence[str] = (),
    year_starts: int | str = 1,
    season: str | None = None,
    periods: int | Sequence[float] | None = None,
    last_year: int | None = None,
    last_period: int | None = None,
    date_order: str | None = None,
    partial_dates: bool = False,
    growth: Mapping[str, float] | None = None,
    age_length_key: Source | None = None,
    fates: Mapping[str, str] | None = None,
) -> Tabulation:
    """Count releases and returns from per-tag records, and account for every record.

    `records` holds the releases, and also the recaptures unless those are given apart; each is a DataFrame or a path.
    `by` names further columns that tell releases apart. A fishing year begins in the month `year_starts`, and is
    named after its "second" calendar year unless `season` is "first". `periods` cuts it into 4 quarters, 12 months or
    parts of the given lengths. `date_order` is "dmy", "mdy" or "ymd". `partial_dates` uses a date with an unknown day
    or month if its year and period are certain. Ages come from a column, or from lengths by `growth` (linf, k, t0) or
    an `age_length_key`. `fates` says what codes mean: {"H": "kept"}.
    """
    check_flags(partial_dates=partial_dates)
    years, scale = years_of(year_starts, season, partial_dates, periods), scale_of(growth, age_length_key)
    options = Options(grouping_columns(by), years, date_order, last_year, last_period, scale, fates_of(fates))
    ledger = Ledger(records, recaptures, options)
    releases, account = counts.releases_table(ledger), counts.account_table(ledger)
    _refuse_swapped(account, ledger.names, joined=recaptures is None)
    warnings, remarks = _about_losses(account)
    double_tags, double_tag_recaptures, left_out = counts.double_tag_tables(ledger)
    notes = [
        *warnings,
        *ledger.notes,
        *(scale.notes if isinstance(scale, Key) else ()),
        *[years.describe()] * (years.start > 1),
        *[f"The tables are by period, so the study needs periods = {periods} in [data]."] * (periods is not None),
        *counts.undated_note(ledger, releases),
        *left_out,
        *counts.leading_zeros_note(ledger),
        *remarks,
    ]
    if not partial_dates and (account.outcome == "partial date").any():
        notes.append("To use partial dates whose fishing year is certain, add --partial-dates (partial_dates=True).")
    return Tabulation(
        releases=releases,
        returns=counts.returns_table(ledger, releases),
        account=account,
        set_aside=counts.set_aside_table(ledger),
        double_tags=double_tags,
        double_tag_recaptures=double_tag_recaptures,
        notes=tuple(notes),
        _inputs=tuple(path.absolute() for path in ledger.files),
    )


def _refuse_swapped(account: pd.DataFrame, names: Mapping[str, str], *, joined: bool) -> None:
    """Only recaptures whose release was found can tell: in swapped files, most tags are unknown."""
    records = account[account.record == "recapture"].set_index("outcome").records
    early, later = records.get("before release", 0), records.filter(["used", "repeat report"]).sum()
    if early >= FEWEST_SWAPPED and early > later + records.filter(LATE).sum():
        question = (
            "Are the columns of the two dates swapped?"
            if joined
            else f"Are the files swapped? The releases come first, and were read from {names['release']}."
        )
        raise InputError(
            f"{names['recapture']}: {early:,} recaptures are dated before their release, and only {later:,} "
            f"after it. {question}"
        )


def _about_losses(account: pd.DataFrame) -> tuple[list[str], list[str]]:
    """A warning to go before all other notes, or else a remark to follow them."""
    fish = account[account.record == "recapture"].set_index("outcome").fish
    faults = fish.drop(["read", "used", *HARMLESS], errors="ignore")
    if not (lost := faults.sum()):
        return [], []
    share = lost / (lost + fish["used"])
    note = (
        f"{lost:g} recaptures ({share:.1%}) are set aside for a fault. Those that are real count as tags that were "
        "not reported, which makes fishing mortality look lower."
    )
    if share > LARGE_SHARE:
        return [f"Warning: {note} The commonest reason is '{faults.idxmax()}'."], []
    return [], [note]
