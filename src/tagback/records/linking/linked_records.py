"""From the user's tables to linked releases and recaptures, each in use, set aside or filtered out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.records.classifying.event_rows import EventRows
from tagback.records.kinds import TAGGED, UNDECIDED
from tagback.records.layouts.choose import read_layout
from tagback.records.layouts.layout import RecordLayout
from tagback.records.layouts.reader import RecordReader
from tagback.records.linking.by_group import column_about_release, link_by_group
from tagback.records.linking.by_tag import TagIndex, copy_from_release
from tagback.records.linking.first_reports import keep_first_reports
from tagback.records.linking.grouping import add_release_groups, add_return_groups
from tagback.records.options.filters import filter_out
from tagback.records.options.options import TabulationOptions
from tagback.records.options.study_end import end_recaptures, end_releases
from tagback.records.reading.input_table import no_such_column
from tagback.records.reading.label_spellings import LabelSpellings
from tagback.records.record_frame import NO_RELEASE, has_exact_date, has_tag_number, in_use, is_filtered, set_aside
from tagback.records.warnings import unused_columns
from tagback.records.warnings.unusable_releases import remedy_for_releases
from tagback.study.set_aside import FILTERED, HARMLESS, WITH_RELEASE, Caution
from tagback.tables import Source, Table

ROLE_OF_GROUP = {"_age_class": "release_age", "tags": "tags"}  # for the groups that the user need not ask for


class LinkedRecords:
    """All releases and recaptures, each recapture with its release, and each unused record with its reason."""

    releases: pd.DataFrame  # see record_frame.py
    recaptures: pd.DataFrame
    other_events: dict[str, pd.DataFrame]  # the rows among each of those that are neither, with their `_kind`
    release_groups: list[str]  # the columns that tell the releases of a year apart
    return_groups: list[str]  # the columns that tell their returns apart
    # The year, and perhaps the period, by which each event is counted:
    release_steps: list[str]
    recapture_steps: list[str]
    linked_release_steps: list[str]  # of a recapture's release, which it may know only by year
    has_second_tag_column: bool  # whether a recapture has room for saying that two tags came back
    came_back: Mask | None = None  # for each release, whether any recapture is its own; None if they are counted

    def __init__(
        self, records: Source, recaptures: Source | None, options: TabulationOptions, folder: Path | None
    ) -> None:
        self.options = options
        self._reader = RecordReader(options, folder)
        self._spellings = LabelSpellings(options.recodings)
        layout = read_layout(self._reader, records, recaptures)
        self.is_one_table = layout.is_one_table
        self.hashes = self._reader.hashes
        self.other_events = {"release": layout.releases.other_events(), "recapture": layout.recaptures.other_events()}
        release_rows = layout.releases.subset(layout.releases.is_release_or_return)
        return_rows = layout.recaptures.subset(layout.recaptures.is_release_or_return)
        self.release_input = release_rows.input_table
        self.recapture_input = return_rows.input_table
        self.warnings = [*layout.releases.warnings(), *layout.recaptures.warnings()]

        self._add_releases(release_rows, layout)
        self._add_recaptures(return_rows)
        if layout.is_counted:
            self._link_by_group(release_rows, return_rows.table)
        else:
            self._link_by_tag(release_rows, layout.release_in_row_of_returns())
        self.warnings += self._spelling_warnings(layout)
        self.warnings += self._unused_column_warnings(layout, return_rows)

        keep_first_reports(self.recaptures)
        if options.time_at_liberty.is_limited:
            options.time_at_liberty.apply(self.releases, self.recaptures, options.years)
            self._require_releases()
        end_recaptures(self.releases, self.recaptures, options, self.recapture_input.name)
        # These filters come last, since a fish's first report ends its part in the study even if one removes it.
        for reasons in return_rows.filter_reasons:
            filter_out(self.recaptures, reasons, keeps_reason=self.recaptures["_reason"].isin(HARMLESS).to_numpy())
        if options.tag_ranges:
            options.tag_ranges.refuse_if_unused(self.release_input)
        self.notes = [
            *self._column_notes(),
            *self._reader.closing_notes([self.release_input, self.recapture_input]),
            *self._spellings.notes(),
        ]

    def _add_releases(self, rows: EventRows, layout: RecordLayout) -> None:
        options, name = self.options, rows.table.name
        if not len(layout.releases):
            raise InputError(f"{name}: the table has no rows.")
        releases = self.releases = rows.records
        self.release_steps = self.linked_release_steps = options.years.step_columns(rows.table, "release")
        if options.calendar.has_periods and "_period" not in self.release_steps:
            raise InputError(f"{name}: gives only the year of each release, and periods need its month or date.")
        for reasons in rows.filter_reasons:
            filter_out(releases, reasons)
        self._group_releases(rows.table)
        if options.time_at_liberty.is_limited and not layout.is_counted:
            set_aside(releases, ~has_exact_date(releases), "no exact date")
        set_aside(releases, ~rows.kinds.are(UNDECIDED, TAGGED), rows.kinds.values)  # a fault such as "no tag number"
        if not layout.is_counted and layout.release_in_row is None:
            set_aside(releases, ~has_tag_number(releases), "no tag number")
        self._require_releases()
        end_releases(releases, options, self.release_input.name)

    def _group_releases(self, table: Table) -> None:
        releases, options, input_table = self.releases, self.options, self.release_input
        groups = self.release_groups = add_release_groups(releases, table, input_table, options, self._spellings)
        for name, classes in options.classes.items():
            position = input_table.find(name)
            if position is None:
                raise no_such_column(f"classes {name}", name, [input_table])
            classes.add_to(releases, name, input_table, position)
            groups.append(name)
        has_ages = "_age_class" in groups
        if options.plus_age is not None and not has_ages:
            raise InputError("plus_age: would have no effect, because the releases have no ages.")
        has_two_numbers = (releases["_tag"] != "") & (releases["_tag2"] != "")
        if "tags" in groups:
            set_aside(releases, has_two_numbers & (releases.tags == 1), "two tag numbers, but tags is 1")
        elif has_two_numbers.any():
            is_double_tagged = has_two_numbers | (has_tag_number(releases) & releases["_tag_unread"])
            releases["tags"] = np.where(is_double_tagged, 2, 1)
            groups.insert(1 if has_ages else 0, "tags")

    def _require_releases(self) -> None:
        """Refuse records in which no fish is left, with advice on the commonest reason."""
        releases = self.releases
        if (releases["_fish"][in_use(releases)] > 0).any():
            return
        reasons = pd.concat([releases["_reason"].replace("", "no fish"), self.other_events["release"]["_reason"]])
        counts = reasons.value_counts()
        faults = counts[~counts.index.str.startswith(FILTERED)]
        commonest = str(faults.index[0]) if faults.sum() >= counts.sum() / 2 else FILTERED
        warnings = " ".join(f"{warning.message} {warning.next_step}" for warning in self.warnings)
        remedy = warnings or remedy_for_releases(commonest, releases, self.release_input, self.options)
        summary = listing(f"{reason}: {count}" for reason, count in counts.items())
        raise InputError(f"{self.release_input.name}: none of the releases can be used ({summary}). {remedy}")

    def _add_recaptures(self, rows: EventRows) -> None:
        options, input_table, table, notes = self.options, rows.input_table, rows.table, self._reader.notes
        self.recaptures = rows.records.assign(_kind=rows.kinds.values)
        self.recapture_steps = options.years.step_columns(table, "recapture")
        if options.time_at_liberty.is_limited and not input_table.has("recapture_date", "recapture_day"):
            raise input_table.missing_column("recapture_date", "to find the days at liberty")
        if self.recapture_steps != self.release_steps:
            if options.last_period is not None:
                raise InputError(f"last_period: cannot be applied, since {table.name} gives only years of recapture.")
            notes.append(f"{table.name}: gives only the year of each recapture, so the returns are by year.")
        self.return_groups = add_return_groups(self.recaptures, table, input_table, options, self._spellings)
        if "observed" in table.frame and table.frame.observed.isna().any():
            blanks = table.frame.observed.isna().sum()
            notes.append(f"{table.name}: 'observed' is empty in {blanks} recaptures, which count as not observed.")
        self.has_second_tag_column = input_table.has("recapture_tag2" if "_row_tag" in self.recaptures else "tag2")

    def _link_by_tag(self, release_rows: EventRows, release_in_row: Ints) -> None:
        releases, recaptures = self.releases, self.recaptures
        is_joined = "_row_tag" in recaptures
        if is_joined:
            needs_tag = (release_in_row == NO_RELEASE) & ~has_tag_number(recaptures)
            recaptures["_tag"] = recaptures["_tag"].mask(needs_tag, recaptures["_row_tag"])
        # Two rows that each say "tagged" are two fish, if only their year is known to be the same.
        distinct_fish = release_rows.kinds.are(TAGGED) & ~has_exact_date(releases) & is_joined
        index = TagIndex(releases, recaptures, distinct_fish)
        release = index.link(release_in_row)
        index.add_tags_returned(release)
        copy_from_release(recaptures, releases, release, self.release_groups)
        recaptures.loc[(release != NO_RELEASE) & is_filtered(releases)[release], "_reason"] = WITH_RELEASE
        self._reader.notes += index.notes(self.release_input.name)
        self.came_back = np.isin(index.original, release)
        if is_joined:
            recaptures["_tag"] = recaptures["_row_tag"]

    def _link_by_group(self, release_rows: EventRows, table: Table) -> None:
        """Read what each recapture in `table` states of its release as the releases were read, and link it by that."""
        options, input_table = self.options, self.recapture_input
        if options.time_at_liberty.min_days:
            raise InputError("min_days: needs a row for each fish released. With counts, use a mixing period instead.")
        if options.time_at_liberty.is_limited and not input_table.has("release_date", "release_day"):
            raise input_table.missing_column("release_date", "to find the days at liberty")
        needless = [role for group, role in ROLE_OF_GROUP.items() if group not in self.release_groups]
        table = table.with_frame(table.frame.drop(columns=needless, errors="ignore"))
        stated = self._reader.record_frame(table, "release")

        def about_release(column: str) -> str:
            return column_about_release(column, self.release_input, input_table, options.by)

        for rule in release_rows.filters:
            part = rule.time_part(self.release_input, "release")
            column = f"release_{part}" if part else about_release(rule.column)
            filter_out(stated, rule.on_column(column).reasons(input_table, "release", stated, strict=False))
        self.recaptures.loc[is_filtered(stated), "_reason"] = WITH_RELEASE

        groups = add_release_groups(stated, table, input_table, options, self._spellings)
        for name, classes in options.classes.items():
            position = input_table.find(about_release(name))
            assert position is not None
            classes.add_to(stated, name, input_table, position)
            groups.append(name)
        for name in self.release_groups:
            if name not in groups:
                raise input_table.missing_column(ROLE_OF_GROUP.get(name, name), "as the releases have it")
        self.linked_release_steps = options.years.step_columns(table, "release")
        link_by_group(self.recaptures, stated, self.releases, self.linked_release_steps, self.release_groups)

    def _spelling_warnings(self, layout: RecordLayout) -> Iterator[Caution]:
        for rows in (layout.releases, layout.recaptures):
            for rule in rows.filters:
                yield from rule.spelling_warnings(rows.input_table)
        yield from self._spellings.warnings()

    def _unused_column_warnings(self, layout: RecordLayout, return_rows: EventRows) -> Iterator[Caution]:
        releases, release_input = self.releases, self.release_input
        if "fate" not in self.return_groups:
            wanted = ~return_rows.is_filtered & ~is_filtered(self.recaptures)
            yield from unused_columns.unread_fates(self.recapture_input, wanted, layout.columns_of_all_fish)
        if self.came_back is None:
            yield from unused_columns.unread_counts(self.recapture_input, "returned")
            return
        unknown_tags = self.recaptures["_tag"][self.recaptures["_reason"] == "unknown tag"]
        yield from unused_columns.unread_second_tags(release_input, unknown_tags.to_numpy())
        yield from unused_columns.unread_fish_ids(release_input, releases["_first_day"].to_numpy(), in_use(releases))
        # A fish has come back, for all that a column of the releases knows, if it was met again in any way.
        other_tags = pd.concat([records["_tag"] for records in self.other_events.values()])
        met_again = self.came_back | releases["_tag"].isin(other_tags[other_tags != ""]).to_numpy()
        yield from unused_columns.unread_recaptures(release_input, met_again, ~is_filtered(releases))
        set_by_user = layout.releases.kinds.set_by_user[layout.releases.is_release_or_return]
        yield from unused_columns.unread_deaths(release_input, met_again | set_by_user | ~in_use(releases))
        if layout.release_in_row is not None:
            advice = "give counted releases and recaptures as two tables"
            yield from unused_columns.unread_counts(release_input, "released", advice)

    def _column_notes(self) -> list[str]:
        if self.is_one_table:
            return self.release_input.column_notes(self.recapture_input)
        return [*self.release_input.column_notes(), *self.recapture_input.column_notes()]
