"""From the user's tables to linked releases and recaptures, each either in use or set aside."""

from pathlib import Path

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.records import columns, linking
from tagback.records.events import describe_fish, describe_report, events, in_use, set_aside
from tagback.records.options import Options
from tagback.records.order import date_order
from tagback.tables import Schema, Source, Table
from tagback.tables.read import read_origin
from tagback.tables.sheet import UNUSED
from tagback.tables.source import Origin, parse_source

LONGEST_GAP = 25  # years without any record; beyond it, a year is taken to be mistyped
TAGS, RECAPTURE_TAGS = ("tag", "tag2"), ("recapture_tag", "recapture_tag2")


class Ledger:
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    traits: list[str]  # the columns that tell the releases of a year apart
    kinds: list[str]  # the columns that tell their returns apart
    steps: dict[str, list[str]]  # what says when: for the `releases`, and a return's `release` and `recapture`
    tells_tags: bool  # whether a recapture has room for saying that two tags came back

    def __init__(self, releases: Source, recaptures: Source | None, options: Options) -> None:
        self.options = options
        self.notes: list[str] = []
        self.files: list[Path] = []
        self.names: dict[str, str] = {}
        self.steps = {}
        self._orders: list[str | None] = []
        if recaptures is None:
            self._from_joined(releases)
        else:
            self._from_two(releases, recaptures)
        if options.date_order and not any(self._orders):
            raise InputError("date_order: would have no effect, because every date shows its own order.")
        linking.keep_first_reports(self.recaptures)
        self._end_study(self.recaptures, "recapture")

    def _from_joined(self, source: Source) -> None:
        schema = columns.joined_schema(self.options.by, lengths=bool(self.options.scale))
        table = self._read(source, schema, ["release", "recapture"])
        _refuse_counts(table, "released", "Give counted releases and the recaptures as two tables.")
        self._add_releases(table)
        rows = np.flatnonzero(_is_recaptured(table))
        self._add_recaptures(table.with_frame(table.frame.iloc[rows]), RECAPTURE_TAGS)
        register = linking.Register(self.releases, self.recaptures)
        self._adopt(register, register.by_row(rows))
        self.recaptures["_tag"] = self.releases["_tag"].iloc[rows].reset_index(drop=True)

    def _from_two(self, releases: Source, recaptures: Source) -> None:
        by, lengths = self.options.by, bool(self.options.scale)
        table = self._read(releases, columns.release_schema(by, lengths=lengths), ["release"])
        counted = "tag" not in table.frame
        if counted and "released" not in table.frame:
            raise _missing(table, self._origin, "tag", "or 'released' for counts of fish")
        self._add_releases(table)
        schema = columns.recapture_schema(by, lengths=lengths, counted=counted)
        reports = self._read(recaptures, schema, ["recapture", *["release"] * counted])
        if (reports.name, reports.sha256) == (table.name, table.sha256):
            raise InputError(f"{table.name}: is given as the releases and as the recaptures. Give a joined table once.")
        self._add_recaptures(reports, TAGS)
        if counted:
            self._match_counted(reports)
            return
        if "tag" not in reports.frame:
            raise _missing(reports, self._origin, "tag", "to find each fish's release")
        for listed, count in [(table, "released"), (reports, "returned")]:
            _refuse_counts(listed, count, "A row with a tag number is one fish.")
        set_aside(self.releases, (self.releases["_tag"] == "") & (self.releases["_tag2"] == ""), "no tag number")
        register = linking.Register(self.releases, self.recaptures)
        self._adopt(register, register.by_tag())

    def _read(self, source: Source, schema: Schema, dated: list[str]) -> Table:
        origin = self._origin = parse_source(source, schema.name, None, ["date_order"])
        table = read_origin(origin, schema)
        for event in dated:
            if not {f"{event}_date", f"{event}_year"} & set(table.frame.columns):
                apart = ". A table given alone must hold releases and recaptures" * (schema.name == "records")
                raise _missing(table, origin, f"{event}_date", f"or '{event}_year' with any month and day{apart}")
        if self.options.scale and "release" in dated and "release_length" not in table.frame:
            raise _missing(table, origin, "release_length", "from which to find the ages")
        order, notes = date_order(table, origin, self.options.date_order)
        self._orders.append(order)
        self.notes += [*table.notes, *notes]
        self.files += [origin.file] if isinstance(origin.file, Path) else []
        return table

    def _events(self, table: Table, event: str, tags: tuple[str, str], count: str) -> pd.DataFrame:
        return events(table, self.options.years.dates(table, event, self._orders[-1]), tags, count)

    def _step_columns(self, table: Table, event: str) -> list[str]:
        return ["_year", "_period"] if self.options.years.tells_periods(table, event) else ["_year"]

    def _add_releases(self, table: Table) -> None:
        if table.frame.empty:
            raise InputError(f"{table.name}: the table has no rows.")
        self.names["release"] = table.name
        releases = self.releases = self._events(table, "release", TAGS, "released")
        self.steps["releases"] = self.steps["release"] = self._step_columns(table, "release")
        if self.options.years.steps.has_periods and "_period" not in self.steps["releases"]:
            raise InputError(f"{table.name}: gives only the year of each release, and periods need its month or date.")
        self.traits = describe_fish(releases, table, self.options.by, self.options.scale)
        two = (releases["_tag"] != "") & (releases["_tag2"] != "")
        if "tags" in self.traits:
            set_aside(releases, two & (releases.tags == 1), "two tag numbers, but tags is 1")
        elif two.any():
            releases["tags"] = 1 + two
            self.traits.insert(int("_class" in self.traits), "tags")
        if not (releases["_fish"][in_use(releases)] > 0).any():
            reasons = listing(
                f"{why}: {n}" for why, n in releases["_reason"].replace("", "no fish").value_counts().items()
            )
            raise InputError(f"{table.name}: none of the releases can be used ({reasons}).")
        self._end_study(releases, "release")

    def _add_recaptures(self, table: Table, tags: tuple[str, str]) -> None:
        self.names["recapture"] = table.name
        self.recaptures = self._events(table, "recapture", tags, "returned")
        self.steps["recapture"] = self._step_columns(table, "recapture")
        if self.steps["recapture"] != self.steps["releases"]:
            if self.options.last_period is not None:
                raise InputError(f"last_period: cannot be applied, since {table.name} gives only years of recapture.")
            self.notes.append(f"{table.name}: gives only the year of each recapture, so the returns are by year.")
        self.kinds, notes = describe_report(self.recaptures, table, self.options.fates)
        self.tells_tags = tags[1] in table.frame
        self.notes += notes

    def _adopt(self, register: linking.Register, fish: np.typing.NDArray[np.int64]) -> None:
        register.note_tags_seen(fish)
        linking.adopt_release(self.recaptures, self.releases, fish, self.traits)
        self.notes += register.notes(self.names["release"])

    def _match_counted(self, table: Table) -> None:
        idle = [name for name, trait in [("release_age", "_class"), ("tags", "tags")] if trait not in self.traits]
        table = table.with_frame(table.frame.drop(columns=idle, errors="ignore"))
        own = self._events(table, "release", ("", ""), "")
        traits = describe_fish(own, table, self.options.by, self.options.scale)
        for name in set(self.traits) - set(traits):
            raise _missing(table, self._origin, name.replace("_class", "release_age"), "as the releases have it")
        self.steps["release"] = self._step_columns(table, "release")
        linking.match_counted(self.recaptures, own, self.releases, self.steps["release"], self.traits)

    def _end_study(self, records: pd.DataFrame, event: str) -> None:
        """Set aside what comes after the last year. Without one, a mistyped year must not prolong the study."""
        last_year = self.options.last_year
        if last_year is not None:
            set_aside(records, records["_year"] > last_year, "after the last year")
            if self.options.last_period is not None:
                late = (records["_year"] == last_year) & (records["_period"] > self.options.last_period)
                set_aside(records, late, "after the last period")
            if not in_use(self.releases).any():
                raise InputError(f"last_year: every usable release comes after {last_year}.")
        years = np.union1d(self.releases["_year"][in_use(self.releases)], records["_year"][in_use(records)])
        if event == "recapture" and last_year is not None:
            if last_year - years[-1] > LONGEST_GAP:
                raise InputError(f"last_year: {last_year} is far from the last record, of {years[-1]}.")
            return
        for gap in np.flatnonzero(np.diff(years) > LONGEST_GAP):
            early = event == "release" and records["_year"][in_use(records)].median() > years[gap]
            odd, next_to_it = (years[gap], years[gap + 1]) if early else (years[gap + 1], years[gap])
            row = records["_row"][in_use(records) & (records["_year"] == odd)].iloc[0]
            raise InputError(
                f"{self.names[event]}, row {row}: no record lies between this {event}'s year, {odd}, and {next_to_it}. "
                f"Correct the date{'' if early else ', or end the study with --last-year'}."
            )


def _is_recaptured(table: Table) -> pd.Series:
    """Any sign of a recapture will do, so that one without a date is set aside and not overlooked."""
    frame = table.frame
    signs = [frame[name] != "" for name in frame.columns if name.startswith("recapture_")]
    if "recaptured" in frame:
        flag = frame.recaptured.to_numpy(bool, na_value=False)
        for row in np.flatnonzero(frame.recaptured.notna() & ~flag & np.any(signs, axis=0)):
            raise table.error(row, "recaptured is false, but the row has a recapture's date or tag.")
        signs.append(pd.Series(flag, frame.index))
    else:
        signs += [frame[name].notna() for name in ("fishery", "fate") if name in frame]
        signs += [frame.tags_present.fillna(0) > 0] if "tags_present" in frame else []
    return pd.concat(signs, axis=1).any(axis=1)


def _refuse_counts(table: Table, name: str, advice: str) -> None:
    for row in np.flatnonzero(table.frame[name] != 1) if name in table.frame else []:
        raise table.error(row, f"{name} must be 1 here, not {table.frame[name].iloc[row]:g}. {advice}")


def _missing(table: Table, origin: Origin, name: str, purpose: str) -> InputError:
    unused = "".join(f" It also has{note.partition(UNUSED)[2]}" for note in table.notes if UNUSED in note)
    return InputError(
        f"{table.name}: needs the column '{name}', {purpose}.{unused} "
        f"If it has another name, {origin.hint(f'columns.{name}=HEADER')}."
    )
