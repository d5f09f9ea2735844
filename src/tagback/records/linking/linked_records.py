"""From the user's tables to linked releases and recaptures, each in use, set aside or filtered out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.records.classifying.by_words import has_number
from tagback.records.classifying.event_rows import Rows
from tagback.records.kinds import TAGGED
from tagback.records.layouts.layout import Layout, read_layout
from tagback.records.layouts.reader import Reader
from tagback.records.linking import by_tag as linking
from tagback.records.linking.grouping import describe_fish, describe_report
from tagback.records.options import filters as filtering
from tagback.records.options.options import Options
from tagback.records.options.study_end import end_study
from tagback.records.reading.input_table import Export, no_such_column
from tagback.records.reading.labels import Labels
from tagback.records.record_frame import in_use, set_aside
from tagback.records.warnings import unused_columns as suspects
from tagback.records.warnings.unusable_releases import remedy_for_releases
from tagback.study.set_aside import FILTERED, HARMLESS, WITH_RELEASE, Caution
from tagback.tables import Source, Table


class Ledger:
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    others: dict[str, pd.DataFrame]  # for either table, the rows that are neither, each with its `_kind`
    traits: list[str]  # the columns that tell the releases of a year apart
    kinds: list[str]  # the columns that tell their returns apart
    steps: dict[str, list[str]]  # what says when: for the `releases`, and a return's `release` and `recapture`
    tells_tags: bool  # whether a recapture has room for saying that two tags came back
    came_back: Mask | None = None  # for each release, whether any recapture is its own; None if they are counted

    def __init__(self, releases: Source, recaptures: Source | None, options: Options, folder: Path | None) -> None:
        self.options, self.steps = options, {}
        reader = self._reader = Reader(options, folder)
        self._labels = Labels(options.recodings)
        layout = read_layout(reader, releases, recaptures)
        self.is_one_table, self.hashes = layout.is_one_table, reader.hashes
        self.others = {"release": layout.releases.others(), "recapture": layout.recaptures.others()}
        out, back = (rows.part(rows.counted) for rows in (layout.releases, layout.recaptures))
        self.exports = {"release": out.export, "recapture": back.export}
        self.cautions = [*layout.releases.questions(), *layout.recaptures.questions()]
        self._add_releases(out, layout)
        self._add_recaptures(back)
        if layout.is_counted:
            self._match_counted(out, back.table)
        else:
            self._link(out, _rows_of_releases(layout))
        self.cautions += self._suspicions(layout, back)
        linking.keep_first_reports(self.recaptures)
        if options.liberty:
            options.liberty.apply(self.releases, self.recaptures, options.years)
            self._require_releases()
        end_study(self.releases, self.recaptures, options, self.names["recapture"])
        # Only now, since a fish's first report ends its part in the study even if a filter removes that report.
        for reasons in back.removals:
            filtering.remove(self.recaptures, reasons, self.recaptures["_reason"].isin(HARMLESS).to_numpy())
        if options.ranges:
            options.ranges.refuse_if_idle(out.export)
        self.notes = [*self._column_notes(), *reader.closing_notes([out.export, back.export]), *self._labels.notes()]

    @property
    def names(self) -> dict[str, str]:
        return {record: export.name for record, export in self.exports.items()}

    def _column_notes(self) -> list[str]:
        tagged, caught = self.exports.values()
        return tagged.column_notes(caught) if self.is_one_table else [*tagged.column_notes(), *caught.column_notes()]

    def _step_columns(self, table: Table, event: str) -> list[str]:
        return ["_year", "_period"] if self.options.years.tells_periods(table, event) else ["_year"]

    def _add_releases(self, rows: Rows, layout: Layout) -> None:
        export, table, options = rows.export, rows.table, self.options
        if not len(layout.releases):
            raise InputError(f"{table.name}: the table has no rows.")
        releases = self.releases = rows.records
        self.steps["releases"] = self.steps["release"] = self._step_columns(table, "release")
        if options.years.steps.has_periods and "_period" not in self.steps["releases"]:
            raise InputError(f"{table.name}: gives only the year of each release, and periods need its month or date.")
        for reasons in rows.removals:
            filtering.remove(releases, reasons)
        self.traits = self._describe_release(releases, table, export)
        for name, classes in options.classes.items():
            if (position := export.find(name)) is None:
                raise no_such_column(f"classes {name}", name, [export])
            filtering.add_classes(releases, name, classes, export, position)
            self.traits.append(name)
        if options.plus_age is not None and "_class" not in self.traits:
            raise InputError("plus_age: would have no effect, because the releases have no ages.")
        two = (releases["_tag"] != "") & (releases["_tag2"] != "")
        if "tags" in self.traits:
            set_aside(releases, two & (releases.tags == 1), "two tag numbers, but tags is 1")
        elif two.any():
            releases["tags"] = 1 + (two | (has_number(releases) & releases["_unread"]))
            self.traits.insert(int("_class" in self.traits), "tags")
        if options.liberty and not layout.is_counted:
            set_aside(releases, releases["_first"] != releases["_last"], "no exact date")
        set_aside(releases, ~rows.kinds.are("", TAGGED), rows.kinds.of_row)  # such as "no tag number"
        if not layout.is_counted and layout.release_row is None:
            set_aside(releases, ~has_number(releases), "no tag number")
        self._require_releases()
        end_study(releases, releases, options, export.name)

    def _describe_release(self, records: pd.DataFrame, table: Table, export: Export) -> list[str]:
        traits = describe_fish(records, table, export, self.options, self._labels)
        if not self.options.areas:
            return traits
        records["release_area"], faults = self.options.areas.locate(table, export, "release", self._labels)
        set_aside(records, faults != "", faults)
        return [*traits, "release_area"]

    def _require_releases(self) -> None:
        releases, export = self.releases, self.exports["release"]
        if not (releases["_fish"][in_use(releases)] > 0).any():
            counts = pd.concat(
                [releases["_reason"].replace("", "no fish"), self.others["release"]["_reason"]]
            ).value_counts()
            reasons = listing(f"{why}: {n}" for why, n in counts.items())
            faults = counts[~counts.index.str.startswith(FILTERED)]
            commonest = str(faults.index[0]) if faults.sum() >= counts.sum() / 2 else FILTERED
            asked = " ".join(f"{it.message} {it.next_step}" for it in self.cautions)
            remedy = asked or remedy_for_releases(commonest, releases, export, self.options)
            raise InputError(f"{export.name}: none of the releases can be used ({reasons}). {remedy}")

    def _add_recaptures(self, rows: Rows) -> None:
        export, table, notes = rows.export, rows.table, self._reader.notes
        self.recaptures = rows.records.assign(_kind=rows.kinds.of_row)
        self.steps["recapture"] = self._step_columns(table, "recapture")
        if self.options.liberty and not export.has("recapture_date", "recapture_day"):
            raise export.missing("recapture_date", "to find the days at liberty")
        if self.steps["recapture"] != self.steps["releases"]:
            if self.options.last_period is not None:
                raise InputError(f"last_period: cannot be applied, since {table.name} gives only years of recapture.")
            notes.append(f"{table.name}: gives only the year of each recapture, so the returns are by year.")
        self.kinds, about_reports = describe_report(self.recaptures, table, export, self._labels)
        notes += about_reports
        if self.options.areas:
            self.recaptures["area"], faults = self.options.areas.locate(table, export, "recapture", self._labels)
            self.recaptures["_gap"] = self.recaptures["_gap"].where(faults == "", faults)
            self.kinds.insert(0, "area")
        self.tells_tags = export.has("recapture_tag2" if "_row_tag" in self.recaptures else "tag2")

    def _link(self, releases: Rows, release_row: Ints) -> None:
        recaptures = self.recaptures
        is_joined = "_row_tag" in recaptures
        if is_joined:
            by_tag = (release_row == linking.NONE) & ~has_number(recaptures)
            recaptures["_tag"] = recaptures["_tag"].mask(by_tag, recaptures["_row_tag"])
        # Two rows that each say "tagged" are two fish, if only their year is known to be the same.
        distinct_fish = releases.kinds.are(TAGGED) & (self.releases["_first"] != self.releases["_last"]).to_numpy()
        register = linking.Register(self.releases, recaptures, distinct_fish & is_joined)
        fish = register.link(release_row)
        register.note_tags_seen(fish)
        linking.adopt_release(recaptures, self.releases, fish, self.traits)
        self._follow_releases((fish != linking.NONE) & filtering.is_filtered(self.releases)[fish])
        self._reader.notes += register.notes(releases.export.name)
        self.came_back = np.isin(register.original, fish)
        if is_joined:
            recaptures["_tag"] = recaptures["_row_tag"]

    def _follow_releases(self, filtered: Mask) -> None:
        self.recaptures.loc[filtered, "_reason"] = WITH_RELEASE

    def _match_counted(self, releases: Rows, table: Table) -> None:
        tagged, export, options = releases.export, self.exports["recapture"], self.options
        if options.liberty.min_days:
            raise InputError("min_days: needs a row for each fish released. With counts, use a mixing period instead.")
        if options.liberty and not export.has("release_date", "release_day"):
            raise export.missing("release_date", "to find the days at liberty")
        idle = [name for name, trait in [("release_age", "_class"), ("tags", "tags")] if trait not in self.traits]
        table = table.with_frame(table.frame.drop(columns=idle, errors="ignore"))
        own = self._reader.events(table, "release", ("", ""), "")
        for rule in releases.filters:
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

    def _suspicions(self, layout: Layout, recaptures: Rows) -> Iterator[Caution]:
        tagged, caught = self.exports.values()
        for rows in (layout.releases, layout.recaptures):
            for rule in rows.filters:
                yield from filtering.misspelt(rule, rows.export)
        yield from self._labels.cautions()
        if "fate" not in self.kinds:
            wanted = ~recaptures.unwanted & ~filtering.is_filtered(self.recaptures)
            yield from suspects.unread_fates(caught, wanted, layout.of_all_fish)
        if self.came_back is None:
            yield from suspects.unread_counts(caught, "returned", "")
            return
        unknown = self.recaptures["_tag"][self.recaptures["_reason"] == "unknown tag"]
        yield from suspects.unread_second_tags(tagged, unknown.to_numpy())
        yield from suspects.unread_fish_numbers(tagged, self.releases["_first"].to_numpy(), in_use(self.releases))
        # A fish has come back, for all that a column of the releases knows, if it was met again in any way.
        met = pd.concat([others["_tag"] for others in self.others.values()])
        seen = self.came_back | self.releases["_tag"].isin(met[met != ""]).to_numpy()
        yield from suspects.unread_recaptures(tagged, seen, ~filtering.is_filtered(self.releases))
        answered = layout.releases.kinds.answered[layout.releases.counted]
        yield from suspects.unread_deaths(tagged, seen | answered | ~in_use(self.releases))
        if layout.release_row is not None:
            yield from suspects.unread_counts(tagged, "released", "give counted releases and recaptures as two tables")


def _rows_of_releases(layout: Layout) -> Ints:
    """For each return, which of the releases stands in its row; NONE if none does."""
    returns, releases = layout.recaptures.counted, layout.releases.counted
    if layout.release_row is None:
        return np.full(returns.sum(), linking.NONE)
    position = np.append(np.where(releases, np.cumsum(releases) - 1, linking.NONE), linking.NONE)
    return np.asarray(position[layout.release_row[returns]])
