"""A table with a row for each event: one column of dates, and some column that tells taggings from later events."""

from dataclasses import replace

import numpy as np

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.classifying.event_rows import EventRows
from tagback.records.kinds import AFTER_TAGGING, UNKNOWN_KIND
from tagback.records.layouts.layout import ONE_FISH_A_ROW, RecordLayout, refuse_counts
from tagback.records.layouts.reader import RecordReader
from tagback.records.reading.date_columns import recognise_dates, reject_repeated_date_of_tagging
from tagback.records.reading.fate_column import recognise_fate
from tagback.records.reading.headers import is_header_of_events
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.schemas import REPORT_ROLES, recapture_schema, release_schema
from tagback.records.record_frame import repeats_earlier_tag
from tagback.records.setting_text import event_setting


def read_event_table(reader: RecordReader, input_table: InputTable) -> RecordLayout:
    """Read a table that was opened as a joined one, and has no column for the date of recapture."""
    # If it is no table of events either, the user probably meant a joined one.
    lacking = "recapture" if input_table.has("release_date", "release_year") else "release"
    not_joined = input_table.missing_column(
        f"{lacking}_date",
        f"or '{lacking}_year' with any month and day. A table given alone must hold releases and recaptures",
    )
    input_table = _with_roles_of_events(reader, input_table)
    if not input_table.has("tag") and any(map(is_header_of_events, input_table.headers)):
        raise input_table.missing_column("tag", "to link the events of each fish")
    if not input_table.has("tag") or not input_table.has("release_date", "release_year"):
        raise not_joined
    reader.require_columns(input_table, ["release"])
    all_rows = reader.event_rows(input_table, reader.convert(input_table, "records"), "release")
    refuse_counts(all_rows, "released", ONE_FISH_A_ROW)

    reader.classifier.classify_capture_log(all_rows)
    columns_of_kinds = set(input_table.marked_used)
    is_later = _comes_after_tagging(all_rows, not_joined)
    for rule in reader.options.filters:
        if input_table.find(rule.column) in columns_of_kinds:
            all_rows.add_filter(rule)

    releases = _as_releases(all_rows.subset(~is_later))
    recaptures = _as_recaptures(reader, all_rows.subset(is_later))
    recaptures.input_table.other_table = releases.input_table
    reader.classifier.classify_releases(releases)
    reader.classifier.classify_recaptures(recaptures)
    reader.classifier.classify_together(releases, recaptures)
    layout = RecordLayout(releases, recaptures, is_one_table=True)
    for rule in reader.options.filters:
        if rule not in all_rows.filters:
            position = input_table.find(rule.column)
            is_of_report = position is not None and input_table.roles.get(position) in REPORT_ROLES
            layout.add_filter(rule, on_releases=rule.applies_to(releases.input_table, "release") and not is_of_report)
    return layout


def _with_roles_of_events(reader: RecordReader, input_table: InputTable) -> InputTable:
    """A view in which each row's date and place are read as those of a release, even under a bare header."""
    schema = reader.with_places(release_schema([], lengths=False), "release", ["release"])
    without_count = tuple(column for column in schema.columns if column.name != "released")
    input_table.match_headers(replace(schema, columns=without_count), dict(enumerate(input_table.headers)))
    roles = {position: role for position, role in input_table.roles.items() if not role.startswith("recapture")}
    view = input_table.with_roles(replace(input_table.schema, name="releases"), "release", roles)
    reject_repeated_date_of_tagging(view)
    recognise_dates(view, ["release"])
    return view


def _comes_after_tagging(rows: EventRows, not_joined: InputError) -> Mask:
    """Whether each row is a later event of its fish. Refuses a table in which none is, or all are."""
    repeats_tag = repeats_earlier_tag(rows.records)
    is_later = rows.kinds.are(*AFTER_TAGGING) | (rows.kinds.are(UNKNOWN_KIND) & repeats_tag)
    if not is_later.any():
        if repeats_tag.any():
            raise InputError(
                f"{not_joined} If it has a row for each event, say which are the recaptures, as in "
                f"{event_setting('HEADER', 'LABEL', 'returned')}."
            )
        raise not_joined
    if is_later.all():
        raise InputError(
            f"{rows.input_table.name}: no row is a tagging. Say which are: "
            f"{event_setting('HEADER', 'LABEL', 'tagged')}."
        )
    return is_later


def _as_releases(rows: EventRows) -> EventRows:
    """These rows without the columns that only a recapture has, such as the fate."""
    roles = {position: role for position, role in rows.input_table.roles.items() if role not in REPORT_ROLES}
    input_table = rows.input_table.with_roles(rows.input_table.schema, "release", roles)
    table = rows.table.with_frame(rows.table.frame.drop(columns=list(REPORT_ROLES), errors="ignore"))
    return replace(rows, input_table=input_table, table=table)


def _as_recaptures(reader: RecordReader, rows: EventRows) -> EventRows:
    """These rows with their date and place read as those of a recapture."""
    schema = reader.with_places(recapture_schema([], lengths=False, counted=False), "recapture", ["recapture"])
    new_roles = {role: role.replace("release_", "recapture_") for role in rows.input_table.roles.values()}
    if "tags" in new_roles and "tags_present" not in new_roles:
        new_roles["tags"] = "tags_present"
    in_schema = {column.name for column in schema.columns}
    new_roles = {old: new for old, new in new_roles.items() if new in in_schema}
    roles = {position: new_roles[role] for position, role in rows.input_table.roles.items() if role in new_roles}
    input_table = rows.input_table.with_roles(schema, "recapture", roles)
    recognise_fate(input_table, np.ones(input_table.size, bool), reader.options.fates)
    table = rows.table.with_frame(rows.table.frame[list(new_roles)].rename(columns=new_roles))
    return replace(rows, event="recapture", input_table=input_table, table=table)
