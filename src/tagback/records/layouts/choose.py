"""Telling in which layout the records are given."""

from tagback.records.layouts.event_table import read_event_table
from tagback.records.layouts.joined_table import BOTH_EVENTS, read_joined_table
from tagback.records.layouts.layout import RecordLayout
from tagback.records.layouts.numbered_recaptures import StackedRecaptures
from tagback.records.layouts.reader import RecordReader
from tagback.records.layouts.two_tables import read_two_tables
from tagback.records.reading.schemas import joined_schema
from tagback.records.reading.tag_columns import recognise_tags_by_header
from tagback.tables import Source


def read_layout(reader: RecordReader, records: Source, recaptures: Source | None) -> RecordLayout:
    """A table given alone is a joined one if it has a column for the date of recapture, and else one of events."""
    if recaptures is not None:
        return read_two_tables(reader, records, recaptures)
    schema = joined_schema(reader.options.by, lengths=reader.options.needs_lengths)
    stacked = StackedRecaptures.from_table(reader.open(records, schema, "release", BOTH_EVENTS))
    input_table = stacked.input_table
    reader.prepare(input_table, BOTH_EVENTS)
    recognise_tags_by_header(input_table)
    reader.add_tag_ranges(input_table)
    if input_table.has("recapture_date", "recapture_year"):
        return read_joined_table(reader, stacked)
    return read_event_table(reader, input_table)
