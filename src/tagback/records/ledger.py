"""From the user's tables to linked releases and recaptures, each in use, set aside or filtered out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.records import columns, filtering, joined, linking, recognition, suspects
from tagback.records.ending import end_study
from tagback.records.events import describe_fish, describe_report, events, in_use, set_aside
from tagback.records.export import Export
from tagback.records.options import Options
from tagback.records.order import date_order
from tagback.records.remedies import remedy_for_releases
from tagback.records.selection import Filter
from tagback.study.set_aside import FILTERED, HARMLESS, WITH_RELEASE, Caution
from tagback.tables import Schema, Source, Table

TAGS, RECAPTURE_TAGS = ("tag", "tag2"), ("recapture_tag", "recapture_tag2")


class Ledger:
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    traits: list[str]  # the columns that tell the releases of a year apart
    kinds: list[str]  # the columns that tell their returns apart
    steps: dict[str, list[str]]  # what says when: for the `releases`, and a return's `release` and `recapture`
    tells_tags: bool  # whether a recapture has room for saying that two tags came back
    came_back: Mask | None = None  # for each release, whether any recapture is its own; None if they are counted

    def __init__(self, releases: Source, recaptures: Source | None, options: Options, folder: Path | None) -> None:
        self.options, self._folder = options, folder
        self.notes: list[str] = []
        self.cautions: list[Caution] = []
        self.exports: dict[str, Export] = {}
        self.hashes: dict[str, dict[str, str]] = {}
        self.steps = {}
        self._orders: list[str | None] = []
        self._recoding = filtering.Recoding(options.recodings)
        self._unwanted: list[np.typing.NDArray[np.object_]] = []  # for each filter on the recaptures, its reasons
        if recaptures is None:
            self._from_joined(releases)
        else:
            self._from_two(releases, recaptures)
        if options.date_order and not any(self._orders):
            raise InputError("date_order: would have no effect, because every date shows its own order.")
        linking.keep_first_reports(self.recaptures)
        if options.liberty:
            options.liberty.apply(self.releases, self.recaptures, options.years)
            self._require_releases()
        end_study(self.releases, self.recaptures, options, self.names["recapture"])
        # Only now, since a fish's first report ends its part in the study even if a filter removes that report.
        for reasons in self._unwanted:
            filtering.remove(self.recaptures, reasons, self.recaptures["_reason"].isin(HARMLESS).to_numpy())
        exports = list(dict.fromkeys(self.exports.values()))
        self.notes[:0] = [*(note for it in exports for note in it.column_notes()), *self._recoding.notes(exports)]

    @property
    def names(self) -> dict[str, str]:
        return {record: export.name for record, export in self.exports.items()}

    def _from_joined(self, source: Source) -> None:
        schema = columns.joined_schema(self.options.by, lengths=bool(self.options.scale))
        export = self.exports["recapture"] = self._open(source, schema, "release", ["release", "recapture"])
        table = export.table()
        recaptured = joined.is_recaptured(table, export, self.options.fates)
        recaptured |= recognition.further_recaptures(export, recaptured)
        if recognition.take_fate(export, recaptured, self.options.fates):
            fates = export.cells(export.position("fate"))
            table = table.with_frame(table.frame.assign(fate=np.where(fates == "", np.nan, fates)))
            recaptured |= fates != ""
        self._adopt_table(table, export, "records")
        _refuse_counts(table, "released", "Give counted releases and the recaptures as two tables.")
        later = [rule for rule in self.options.filters if joined.is_about_recaptures(rule, export, recaptured)]
        self._add_releases(table, [rule for rule in self.options.filters if rule not in later])
        rows = np.flatnonzero(recaptured)
        self._add_recaptures(table.with_frame(table.frame.iloc[rows]), RECAPTURE_TAGS, later, recaptured)
        register = linking.Register(self.releases, self.recaptures)
        self._link(register, register.by_row(rows), recaptured)
        self.recaptures["_tag"] = self.releases["_tag"].iloc[rows].reset_index(drop=True)
        self.cautions += suspects.unread_counts(
            export, "released", "give counted releases and recaptures as two tables"
        )

    def _from_two(self, releases: Source, recaptures: Source) -> None:
        by, lengths = self.options.by, bool(self.options.scale)
        tagged = self._open(releases, columns.release_schema(by, lengths=lengths), "release", ["release"])
        counted = tagged.has("released") and not tagged.has("tag")
        schema = columns.recapture_schema(by, lengths=lengths, counted=counted)
        caught = self._open(recaptures, schema, "recapture", ["recapture", *["release"] * counted])
        if not counted:
            recognition.take_tags(tagged, caught)
        recognition.take_fate(caught, np.ones(caught.size, bool), self.options.fates)
        table, reports = tagged.table(), caught.table()
        if (reports.name, reports.sha256) == (table.name, table.sha256):
            raise InputError(f"{table.name}: is given as the releases and as the recaptures. Give a joined table once.")
        earlier = [rule for rule in self.options.filters if filtering.has_column(rule, tagged, "release")]
        later = [rule for rule in self.options.filters if rule not in earlier]
        self._adopt_table(table, tagged, "records")
        self._add_releases(table, earlier)
        self._adopt_table(reports, caught, "recaptures")
        self._add_recaptures(reports, TAGS, later, np.ones(caught.size, bool))
        if counted:
            self._match_counted(reports, earlier)
            self.cautions += suspects.unread_counts(caught, "returned", "")
            return
        for listed, count in [(table, "released"), (reports, "returned")]:
            _refuse_counts(listed, count, "A row with a tag number is one fish.")
        set_aside(self.releases, (self.releases["_tag"] == "") & (self.releases["_tag2"] == ""), "no tag number")
        register = linking.Register(self.releases, self.recaptures)
        self._link(register, register.by_tag(), np.zeros(tagged.size, bool))

    def _open(self, source: Source, schema: Schema, event: str, dated: list[str]) -> Export:
        if areas := self.options.areas:
            places = [column for name in dated for column in areas.columns(name, bare=name == event)]
            schema = replace(schema, columns=(*schema.columns, *places))
        export = self.exports[event] = Export(source, schema, self._folder, event)
        self._recoding.apply(export)
        recognition.give_up_flags(export)
        recognition.take_dates(export, dated)
        for name in dated:
            if not export.has(f"{name}_date", f"{name}_year"):
                apart = ". A table given alone must hold releases and recaptures" * (schema.name == "records")
                raise export.missing(f"{name}_date", f"or '{name}_year' with any month and day{apart}")
        if self.options.scale and "release" in dated and not export.has("release_length"):
            raise export.missing("release_length", "from which to find the ages")
        return export

    def _adopt_table(self, table: Table, export: Export, key: str) -> None:
        order, notes = date_order(table, export.origin, self.options.date_order)
        self._orders.append(order)
        self.notes += [*table.notes, *notes]
        self.hashes[key] = {"name": table.name, "sha256": table.sha256}

    def _events(self, table: Table, event: str, tags: tuple[str, str], count: str) -> pd.DataFrame:
        return events(table, self.options.years.dates(table, event, self._orders[-1]), tags, count)

    def _step_columns(self, table: Table, event: str) -> list[str]:
        return ["_year", "_period"] if self.options.years.tells_periods(table, event) else ["_year"]

    def _add_releases(self, table: Table, filters: list[Filter]) -> None:
        if table.frame.empty:
            raise InputError(f"{table.name}: the table has no rows.")
        export, options = self.exports["release"], self.options
        releases = self.releases = self._events(table, "release", TAGS, "released")
        self.steps["releases"] = self.steps["release"] = self._step_columns(table, "release")
        if options.years.steps.has_periods and "_period" not in self.steps["releases"]:
            raise InputError(f"{table.name}: gives only the year of each release, and periods need its month or date.")
        for rule in filters:
            filtering.remove(releases, filtering.removals(rule, export, "release", releases))
        self.traits = self._describe_release(releases, table, export)
        for name, classes in options.classes.items():
            if (position := export.find(name)) is None:
                raise filtering.no_such_column(f"classes {name}", name, [export])
            filtering.add_classes(releases, name, classes, export, position)
            self.traits.append(name)
        if options.plus_age is not None and "_class" not in self.traits:
            raise InputError("plus_age: would have no effect, because the releases have no ages.")
        two = (releases["_tag"] != "") & (releases["_tag2"] != "")
        if "tags" in self.traits:
            set_aside(releases, two & (releases.tags == 1), "two tag numbers, but tags is 1")
        elif two.any():
            releases["tags"] = 1 + two
            self.traits.insert(int("_class" in self.traits), "tags")
        if options.liberty and (export.has("tag") or export.schema.name == "records"):
            set_aside(releases, releases["_first"] != releases["_last"], "no exact date")
        self._require_releases()
        end_study(releases, releases, options, export.name)

    def _describe_release(self, records: pd.DataFrame, table: Table, export: Export) -> list[str]:
        options = self.options
        traits = describe_fish(records, table, options.by, options.scale, options.plus_age)
        if not options.areas:
            return traits
        records["release_area"], faults = options.areas.locate(table, export, "release")
        set_aside(records, faults != "", faults)
        return [*traits, "release_area"]

    def _require_releases(self) -> None:
        releases, export = self.releases, self.exports["release"]
        if not (releases["_fish"][in_use(releases)] > 0).any():
            counts = releases["_reason"].replace("", "no fish").value_counts()
            reasons = listing(f"{why}: {n}" for why, n in counts.items())
            faults = counts[~counts.index.str.startswith(FILTERED)]
            commonest = str(faults.index[0]) if faults.sum() >= counts.sum() / 2 else FILTERED
            remedy = remedy_for_releases(commonest, releases, export, self.options)
            raise InputError(f"{export.name}: none of the releases can be used ({reasons}). {remedy}")

    def _add_recaptures(self, table: Table, tags: tuple[str, str], filters: list[Filter], rows: Mask) -> None:
        """`table` holds these `rows` of the export."""
        export = self.exports["recapture"]
        self.recaptures = self._events(table, "recapture", tags, "returned")
        self.steps["recapture"] = self._step_columns(table, "recapture")
        if self.options.liberty and not export.has("recapture_date", "recapture_day"):
            raise export.missing("recapture_date", "to find the days at liberty")
        if self.steps["recapture"] != self.steps["releases"]:
            if self.options.last_period is not None:
                raise InputError(f"last_period: cannot be applied, since {table.name} gives only years of recapture.")
            self.notes.append(f"{table.name}: gives only the year of each recapture, so the returns are by year.")
        self.kinds, notes = describe_report(self.recaptures, table, self.options.fates)
        if self.options.areas:
            self.recaptures["area"], faults = self.options.areas.locate(table, export, "recapture")
            self.recaptures["_gap"] = self.recaptures["_gap"].where(faults == "", faults)
            self.kinds.insert(0, "area")
        self.tells_tags = tags[1] in table.frame
        self.notes += notes
        for rule in filters:
            if not filtering.has_column(rule, export, "recapture"):
                raise filtering.no_such_column(rule.where, rule.column, list(self.exports.values()))
            self._unwanted.append(filtering.removals(rule, export, "recapture", self.recaptures, rows))
        self.cautions += suspects.unread_fates(export, rows)

    def _link(self, register: linking.Register, fish: Ints, recaptured: Mask) -> None:
        """`recaptured` holds any rows of the releases that are known to be recaptures themselves."""
        register.note_tags_seen(fish)
        linking.adopt_release(self.recaptures, self.releases, fish, self.traits)
        self._follow_releases((fish != linking.NONE) & filtering.is_filtered(self.releases)[fish])
        export = self.exports["release"]
        self.notes += register.notes(export.name)
        self.came_back = recaptured | np.isin(register.original, fish)
        self.cautions += suspects.unread_recaptures(export, self.came_back, self.releases["_row"].to_numpy())
        self.cautions += suspects.unread_deaths(export, self.came_back | ~in_use(self.releases))

    def _follow_releases(self, filtered: Mask) -> None:
        self.recaptures.loc[filtered, "_reason"] = WITH_RELEASE

    def _match_counted(self, table: Table, filters: list[Filter]) -> None:
        tagged, export, options = self.exports["release"], self.exports["recapture"], self.options
        if options.liberty.min_days:
            raise InputError("min_days: needs a row for each fish released. With counts, use a mixing period instead.")
        if options.liberty and not export.has("release_date", "release_day"):
            raise export.missing("release_date", "to find the days at liberty")
        idle = [name for name, trait in [("release_age", "_class"), ("tags", "tags")] if trait not in self.traits]
        table = table.with_frame(table.frame.drop(columns=idle, errors="ignore"))
        own = self._events(table, "release", ("", ""), "")
        for rule in filters:
            part = filtering.time_part(rule, tagged, "release")
            column = f"release_{part}" if part else filtering.of_release(rule.column, tagged, export, options.by)
            filtering.remove(own, filtering.removals(rule.on(column), export, "release", own, strict=False))
        self._follow_releases(filtering.is_filtered(own))
        traits = self._describe_release(own, table, export)
        for name, classes in options.classes.items():
            position = export.find(filtering.of_release(name, tagged, export, options.by))
            assert position is not None
            filtering.add_classes(own, name, classes, export, position)
        for name in set(self.traits) - {*traits, *options.classes}:
            raise export.missing(name.replace("_class", "release_age"), "as the releases have it")
        self.steps["release"] = self._step_columns(table, "release")
        linking.match_counted(self.recaptures, own, self.releases, self.steps["release"], self.traits)


def _refuse_counts(table: Table, name: str, advice: str) -> None:
    for row in np.flatnonzero(table.frame[name] != 1) if name in table.frame else []:
        raise table.error(row, f"{name} must be 1 here, not {table.frame[name].iloc[row]:g}. {advice}")
