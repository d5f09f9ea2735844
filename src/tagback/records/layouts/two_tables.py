"""A table of releases, which lists the fish or counts them, and a table of recaptures."""

import numpy as np

from tagback.errors import InputError
from tagback.records.layouts.layout import ONE_FISH_A_ROW, RecordLayout, refuse_counts
from tagback.records.layouts.reader import RecordReader
from tagback.records.reading.fate_column import recognise_fate
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.schemas import recapture_schema, release_schema
from tagback.records.reading.tag_columns import (
    recognise_tags_by_header,
    recognise_tags_by_linking,
    recognise_tags_present,
)
from tagback.tables import Schema, Source


def read_two_tables(reader: RecordReader, release_source: Source, recapture_source: Source) -> RecordLayout:
    options = reader.options
    schema = release_schema(options.by, lengths=options.needs_lengths)
    release_input = _open(reader, release_source, schema, "release", ["release"])
    # A header such as "Num tagged" may count the tags on one fish.
    if release_input.has("released") and "released" not in release_input.roles_set_by_user:
        recognise_tags_by_header(release_input)
    is_counted = release_input.has("released") and not release_input.has("tag")

    schema = recapture_schema(options.by, lengths=options.needs_lengths, counted=is_counted)
    events = ["recapture", "release"] if is_counted else ["recapture"]
    recapture_input = _open(reader, recapture_source, schema, "recapture", events)
    if is_counted:
        _prefer_groups_of_release(recapture_input, options.by)
    else:
        recognise_tags_by_linking(release_input, recapture_input)
    release_input.other_table = recapture_input
    recapture_input.other_table = release_input
    reader.add_tag_ranges(release_input)
    recognise_tags_present(recapture_input)
    recognise_fate(recapture_input, np.ones(recapture_input.size, bool), options.fates)

    releases = reader.event_rows(release_input, reader.convert(release_input, "records"), "release")
    recaptures = reader.event_rows(recapture_input, reader.convert(recapture_input, "recaptures"), "recapture")
    if reader.hashes["records"] == reader.hashes["recaptures"]:
        raise InputError(
            f"{release_input.name}: is given as the releases and as the recaptures. Give a joined table once."
        )
    if not is_counted:
        refuse_counts(releases, "released", ONE_FISH_A_ROW)
        refuse_counts(recaptures, "returned", ONE_FISH_A_ROW)

    reader.classifier.classify_capture_log(releases)
    reader.classifier.classify_releases(releases)
    reader.classifier.classify_recaptures(recaptures, may_be_a_sample=not is_counted)
    reader.classifier.classify_together(releases, recaptures)
    layout = RecordLayout(releases, recaptures, is_counted=is_counted)
    for rule in options.filters:
        layout.add_filter(rule, on_releases=rule.applies_to(release_input, "release"))
    return layout


def _open(reader: RecordReader, source: Source, schema: Schema, event: str, events: list[str]) -> InputTable:
    input_table = reader.open(source, schema, event, events)
    reader.prepare(input_table, events)
    reader.require_columns(input_table, events)
    return input_table


def _prefer_groups_of_release(recaptures: InputTable, groups: list[str]) -> None:
    """Read a group such as site from `release_site`, where a recapture has both that and a site of its own."""
    for group in groups:
        if group in recaptures.roles_set_by_user:
            continue
        position = recaptures.find(f"release_{group}")
        if position is not None and position in recaptures.without_role:
            if recaptures.has(group):
                recaptures.remove_role(group, "is taken to be of the recapture")
            recaptures.assign_role(position, group, "the releases are grouped by it")
