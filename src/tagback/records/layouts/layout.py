"""The ways in which programmes lay out their records. Each is read into rows of releases and rows of recaptures."""

from dataclasses import dataclass, field, replace

import numpy as np

from tagback.arrays import Ints, Mask
from tagback.errors import InputError
from tagback.records.classifying import classify as sorting
from tagback.records.classifying.by_words import comes_again, has_number
from tagback.records.classifying.event_rows import Rows
from tagback.records.kinds import IN_DOUBT, RELEASED, is_header_of_events
from tagback.records.layouts import joined_table as joined
from tagback.records.layouts.numbered_recaptures import SeveralRecaptures
from tagback.records.layouts.reader import Reader
from tagback.records.linking.by_tag import NONE
from tagback.records.options import filters as filtering
from tagback.records.reading import date_columns as recognition
from tagback.records.reading import schemas as columns
from tagback.records.reading.input_table import Export, no_such_column
from tagback.records.selection import Filter
from tagback.records.setting_text import event_line
from tagback.tables import Source

BOTH = ["release", "recapture"]
OF_REPORTS = [column.name for column in columns.REPORT]


@dataclass
class Layout:
    releases: Rows
    recaptures: Rows
    is_one_table: bool = False
    is_counted: bool = False  # the releases are numbers of fish, and each recapture describes its own
    release_row: Ints | None = None  # in a joined table, for each recapture; NONE where its tag must tell
    of_all_fish: set[int] = field(default_factory=set)  # its columns that are filled for the fish at large too


def read_layout(reader: Reader, releases: Source, recaptures: Source | None) -> Layout:
    if recaptures is not None:
        return _two_tables(reader, releases, recaptures)
    options = reader.options
    schema = columns.joined_schema(options.by, lengths=bool(options.scale))
    several = SeveralRecaptures.of(reader.open(releases, schema, "release", BOTH))
    export = several.export
    reader.prepare(export, BOTH)
    recognition.take_tag(export)
    reader.add_ranges(export)
    if export.has("recapture_date", "recapture_year"):
        return _joined(reader, several)
    return _row_for_each_event(reader, export)


def _two_tables(reader: Reader, releases: Source, recaptures: Source) -> Layout:
    by, lengths = reader.options.by, bool(reader.options.scale)
    tagged = reader.open(releases, columns.release_schema(by, lengths=lengths), "release", ["release"])
    reader.prepare(tagged, ["release"])
    reader.require(tagged, ["release"])
    if tagged.has("released") and "released" not in tagged.chosen:  # "Num tagged" may count the tags on one fish
        recognition.take_tag(tagged)
    counted = tagged.has("released") and not tagged.has("tag")
    dated = ["recapture", *["release"] * counted]
    caught = reader.open(recaptures, columns.recapture_schema(by, lengths=lengths, counted=counted), "recapture", dated)
    reader.prepare(caught, dated)
    reader.require(caught, dated)
    if counted:
        recognition.take_groups_of_release(caught, by)
    else:
        recognition.take_tags(tagged, caught)
    tagged.beside, caught.beside = caught, tagged
    reader.add_ranges(tagged)
    recognition.take_numbers_of_tags(caught)
    recognition.take_fate(caught, np.ones(caught.size, bool), reader.options.fates)
    out = reader.rows(tagged, reader.table(tagged, "records"), "release")
    back = reader.rows(caught, reader.table(caught, "recaptures"), "recapture")
    if reader.hashes["records"] == reader.hashes["recaptures"]:
        raise InputError(f"{tagged.name}: is given as the releases and as the recaptures. Give a joined table once.")
    if not counted:
        _refuse_counts(out, "released", "A row with a tag number is one fish.")
        _refuse_counts(back, "returned", "A row with a tag number is one fish.")

    sorting.sort_log(reader, out)
    sorting.sort_recaptures(reader, back, may_be_a_sample=not counted)
    sorting.finish(reader, out, back)
    layout = Layout(out, back, is_counted=counted)
    for rule in reader.options.filters:
        _filter(layout, rule, of_releases=filtering.has_column(rule, tagged, "release"))
    return layout


def _joined(reader: Reader, several: SeveralRecaptures) -> Layout:
    """A row for each fish, with any recaptures beside its release."""
    export, fates = several.export, reader.options.fates
    reader.require(export, BOTH)
    if not fates:
        joined.give_up_status(export)
    table = reader.table(export, "records")
    recaptured = joined.is_recaptured(table, export, fates)
    if recognition.take_fate(export, recaptured, fates):
        cells = export.cells(export.position("fate"))
        table = table.with_frame(table.frame.assign(fate=np.where(cells == "", np.nan, cells)))
        recaptured = recaptured | (cells != "")
    recaptured = recaptured | recognition.further_recaptures(export, recaptured)
    every = reader.rows(export, table, "release")
    _refuse_counts(every, "released", "Give counted releases and the recaptures as two tables.")
    later = [at for at in range(len(export.headers)) if joined.is_about_recaptures(export, at, recaptured)]
    earlier = [at for at in range(len(export.headers)) if at not in later]

    # A recapture may also have a row of its own, with its tag but no date of release.
    tags, undated = every.records["_tag"], (every.records["_reason"] == "no date").to_numpy()
    stands_alone = undated & recaptured & has_number(every.records)
    is_known = tags[stands_alone].isin(tags[~undated]).to_numpy()
    stands_alone[stands_alone] = is_known | _tell_nothing_of_release(export, stands_alone, earlier)
    is_release = (several.row == np.arange(export.size)) & ~stands_alone
    out = every.part(is_release)
    rows = np.flatnonzero(recaptured)
    own = ("recapture_tag", "recapture_tag2")
    back = reader.rows(export.part(rows), table.with_frame(table.frame.iloc[rows]), "recapture", own)
    back.records["_row_tag"] = tags.where(tags != "", every.records["_tag2"]).to_numpy()[rows]
    release_row = np.where(is_release, np.cumsum(is_release) - 1, NONE)[several.row[rows]]

    came_back = np.isin(np.arange(len(out)), release_row)
    sorting.sort_log(reader, out, earlier, came_back)
    sorting.sort_recaptures(reader, back, later)
    if export.has("fate") and export.position("fate") not in several.numbered:  # it is the fate at the last recapture
        back.kinds.of_row[several.are_followed(rows) & back.counted & ~back.kinds.answered] = RELEASED
    sorting.finish(reader, out, back, release_row)
    at_large = ~recaptured
    of_all_fish = {at for at in export.worded if at_large.any() and export.words(at).marked[at_large].mean() > 0.25}
    layout = Layout(out, back, is_one_table=True, release_row=release_row, of_all_fish=of_all_fish)
    for rule in reader.options.filters:
        position = export.find(rule.column)
        of_releases = filtering.time_part(rule, export, "release") if position is None else position in earlier
        _filter(layout, rule, of_releases=bool(of_releases))
    return layout


def _tell_nothing_of_release(export: Export, rows: Mask, columns: list[int]) -> Mask:
    """For each of these rows: whether it is blank, but for its tag, in the `columns` that are about releases."""
    filled = [export.cells(position)[rows] != "" for position in columns if not export.holds_tags(position)]
    return np.asarray(~np.any(filled, axis=0))


def _row_for_each_event(reader: Reader, export: Export) -> Layout:
    """One column of dates, and some column that tells the taggings from what came later."""
    options = reader.options
    lacking = "recapture" if export.has("release_date", "release_year") else "release"
    not_joined = export.missing(
        f"{lacking}_date",
        f"or '{lacking}_year' with any month and day. A table given alone must hold releases and recaptures",
    )
    schema = reader.with_places(columns.release_schema([], lengths=False), "release", ["release"])
    uncounted = tuple(column for column in schema.columns if column.name != "released")
    export.match(replace(schema, columns=uncounted), dict(enumerate(export.headers)))
    names = {at: name for at, name in export.names.items() if not name.startswith("recapture")}
    export = export.read_as(schema=replace(export.schema, name="releases"), event="release", names=names)
    recognition.give_up_date_of_tagging(export)
    recognition.take_dates(export, ["release"])
    if not export.has("tag") and any(map(is_header_of_events, export.headers)):
        raise export.missing("tag", "to link the events of each fish")
    if not export.has("tag") or not export.has("release_date", "release_year"):
        raise not_joined
    reader.require(export, ["release"])
    every = reader.rows(export, reader.table(export, "records"), "release")
    _refuse_counts(every, "released", "A row with a tag number is one fish.")
    telling = sorting.read_words_and_flags(reader, every)
    again = comes_again(every.records)
    is_later = every.kinds.are(*sorting.LATER) | (every.kinds.are(IN_DOUBT) & again)
    if not is_later.any():
        if again.any():
            raise InputError(
                f"{not_joined} If it has a row for each event, say which are the recaptures, as in "
                f"{event_line('HEADER', 'LABEL', 'returned')}."
            )
        raise not_joined
    if is_later.all():
        raise InputError(
            f"{export.name}: no row is a tagging. Say which are: {event_line('HEADER', 'LABEL', 'tagged')}."
        )
    for rule in options.filters:
        if export.find(rule.column) in telling:
            every.filter(rule)

    out, back = every.part(~is_later), every.part(is_later)
    out.export = out.export.read_as(
        export.schema, "release", {at: it for at, it in export.names.items() if it not in OF_REPORTS}
    )
    out.table = out.table.with_frame(out.table.frame.drop(columns=OF_REPORTS, errors="ignore"))
    back = _as_recaptures(reader, back)
    back.export.beside = out.export
    sorting.sort_taggings(out)
    sorting.sort_recaptures(reader, back)
    sorting.finish(reader, out, back)
    layout = Layout(out, back, is_one_table=True)
    for rule in options.filters:
        if rule not in every.filters:
            position = export.find(rule.column)
            is_report = position is not None and export.names.get(position) in OF_REPORTS
            _filter(layout, rule, of_releases=filtering.has_column(rule, out.export, "release") and not is_report)
    return layout


def _as_recaptures(reader: Reader, rows: Rows) -> Rows:
    """The date and the place in these rows are those of a recapture."""
    schema = columns.recapture_schema([], lengths=False, counted=False)
    schema = reader.with_places(schema, "recapture", ["recapture"])
    roles = {name: name.replace("release_", "recapture_") for name in rows.export.names.values()}
    if "tags" in roles and "tags_present" not in roles:
        roles["tags"] = "tags_present"
    roles = {old: new for old, new in roles.items() if new in [column.name for column in schema.columns]}
    export = rows.export.read_as(
        schema, "recapture", {at: roles[it] for at, it in rows.export.names.items() if it in roles}
    )
    recognition.take_fate(export, np.ones(export.size, bool), reader.options.fates)
    table = rows.table.with_frame(rows.table.frame[list(roles)].rename(columns=roles))
    return replace(rows, event="recapture", export=export, table=table)


def _filter(layout: Layout, rule: Filter, *, of_releases: bool) -> None:
    if not of_releases and not filtering.has_column(rule, layout.recaptures.export, "recapture"):
        raise no_such_column(rule.where, rule.column, [layout.releases.export, layout.recaptures.export])
    (layout.releases if of_releases else layout.recaptures).filter(rule)


def _refuse_counts(rows: Rows, name: str, advice: str) -> None:
    table, export = rows.table, rows.export
    for row in np.flatnonzero(table.frame[name] != 1) if name in table.frame else []:
        header = export.headers[export.position(name)]
        if table.frame[name].isin([1, 2]).all():
            role = "tags" if name == "released" else "tags_present"
            advice += f" If '{header}' counts the tags on each fish, {export.origin.hint(f'columns.{role}={header}')}."
        raise table.error(row, f"{name} must be 1 here, not {table.frame[name].iloc[row]:g}. {advice}")
