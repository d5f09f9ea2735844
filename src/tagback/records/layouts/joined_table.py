"""A joined table: a row for each fish, with any recaptures beside its release."""

import numpy as np

from tagback.arrays import Mask
from tagback.records.classifying.event_rows import EventRows
from tagback.records.kinds import RELEASED
from tagback.records.layouts.layout import RecordLayout, refuse_counts
from tagback.records.layouts.numbered_recaptures import StackedRecaptures
from tagback.records.layouts.reader import RecordReader
from tagback.records.layouts.recapture_signs import (
    is_about_recaptures,
    is_recaptured,
    reject_status_at_tagging,
    undated_recaptures,
)
from tagback.records.reading.fate_column import recognise_fate
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import NO_RELEASE, either_tag, has_tag_number

BOTH_EVENTS = ["release", "recapture"]
FILLED_AT_LARGE = 0.25  # a column that is filled for more of the fish at large describes all fish


def read_joined_table(reader: RecordReader, stacked: StackedRecaptures) -> RecordLayout:
    input_table, fate_codes = stacked.input_table, reader.options.fates
    reader.require_columns(input_table, BOTH_EVENTS)
    if not fate_codes:
        reject_status_at_tagging(input_table)
    table = reader.convert(input_table, "records")
    recaptured = is_recaptured(table, input_table, fate_codes)
    if recognise_fate(input_table, recaptured, fate_codes):
        fates = input_table.cells(input_table.position("fate"))
        table = table.with_frame(table.frame.assign(fate=np.where(fates == "", np.nan, fates)))
        recaptured = recaptured | (fates != "")
    recaptured = recaptured | undated_recaptures(input_table, recaptured)
    all_rows = reader.event_rows(input_table, table, "release")
    refuse_counts(all_rows, "released", "Give counted releases and the recaptures as two tables.")
    positions = range(len(input_table.headers))
    recapture_columns = [position for position in positions if is_about_recaptures(input_table, position, recaptured)]
    release_columns = [position for position in positions if position not in recapture_columns]

    is_release = ~stacked.is_copy & ~_is_recapture_alone(all_rows, recaptured, release_columns)
    releases = all_rows.subset(is_release)
    rows = np.flatnonzero(recaptured)
    recaptures = reader.event_rows(
        input_table.subset(rows),
        table.with_frame(table.frame.iloc[rows]),
        "recapture",
        tag_roles=("recapture_tag", "recapture_tag2"),
    )
    recaptures.records["_row_tag"] = either_tag(all_rows.records).to_numpy()[rows]
    release_in_row = np.where(is_release, np.cumsum(is_release) - 1, NO_RELEASE)[stacked.source_row[rows]]

    came_back = np.isin(np.arange(len(releases)), release_in_row)
    reader.classifier.classify_capture_log(releases, release_columns, came_back)
    reader.classifier.classify_releases(releases, release_columns, came_back)
    reader.classifier.classify_recaptures(recaptures, recapture_columns)
    # A single fate is that of a fish's last recapture, so it was let go at the earlier ones.
    if input_table.has("fate") and input_table.position("fate") not in stacked.numbered_columns:
        let_go = stacked.has_later_recapture(rows) & recaptures.is_release_or_return & ~recaptures.kinds.set_by_user
        recaptures.kinds.overrule(let_go, RELEASED)
    reader.classifier.classify_together(releases, recaptures, release_in_row)

    layout = RecordLayout(
        releases,
        recaptures,
        is_one_table=True,
        release_in_row=release_in_row,
        columns_of_all_fish=_columns_of_all_fish(input_table, at_large=~recaptured),
    )
    for rule in reader.options.filters:
        position = input_table.find(rule.column)
        on_releases = bool(rule.time_part(input_table, "release")) if position is None else position in release_columns
        layout.add_filter(rule, on_releases=on_releases)
    return layout


def _is_recapture_alone(rows: EventRows, recaptured: Mask, release_columns: list[int]) -> Mask:
    """Whether each row holds a recapture and no release.

    Such a row has a tag but no date of release. Its tag is in a dated row too, or it says nothing else of a release.
    """
    input_table, tags = rows.input_table, rows.records["_tag"]
    undated = (rows.records["_reason"] == "no date").to_numpy()
    candidates = undated & recaptured & has_tag_number(rows.records)
    released_elsewhere = tags[candidates].isin(tags[~undated]).to_numpy()
    other_columns = [position for position in release_columns if not input_table.holds_tags(position)]
    describes_release = np.any([input_table.cells(position)[candidates] != "" for position in other_columns], axis=0)
    is_alone = np.zeros(len(rows), bool)
    is_alone[candidates] = released_elsewhere | ~describes_release
    return is_alone


def _columns_of_all_fish(input_table: InputTable, at_large: Mask) -> set[int]:
    if not at_large.any():
        return set()
    positions = input_table.descriptive_columns
    return {position for position in positions if input_table.words(position).marked[at_large].mean() > FILLED_AT_LARGE}
