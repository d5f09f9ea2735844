"""The tags in a Stock Synthesis 3.30 data file.

The file opens with the model's calendar, ages, areas and fleets. The data from there to the tags are skipped.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.records.assessments.stream import Stream, as_number
from tagback.records.assessments.synthesis_calendar import START_OPTIONS, SynthesisCalendar
from tagback.records.assessments.tags import TagData, duration_setting, refuse_other_options
from tagback.study.areas import MOST_AREAS
from tagback.tables import bare_key
from tagback.tables.mistaken import SYNTHESIS
from tagback.tables.text import is_blank
from tagback.tables.toml_text import inline

OPTIONS = (*START_OPTIONS, "periods")
DO_TAGS_COMMENT = re.compile(r"[#\s_]*do[ _]tags", re.IGNORECASE)  # beside the first value of the tag section
SEXES = ("both", "female", "male")  # by their codes
OLDEST_RELEASE_AGE = 150  # real years; beyond this a value is taken to be garbled or out of place
END_OF_DATA = "999"
USUAL_ENDING = ["0", "0", END_OF_DATA]  # what follows the tags if the two sections after them are switched off
VALUES_PER_RELEASE = 8
VALUES_PER_RECAPTURE = 5


class _TagSection(NamedTuple):
    """The contents of the tag section, by real years and periods."""

    releases: pd.DataFrame  # with ages in the model's years
    recaptures: pd.DataFrame
    mixing: int  # in periods
    follow: int  # the periods for which a release is followed
    notes: list[str]


def read_synthesis(stream: Stream, options: Mapping[str, Any]) -> TagData:
    """The tags in a data file. `options` holds the arguments of `tabulate` that differ from their defaults."""
    refuse_other_options(options, OPTIONS, stream.name, SYNTHESIS)
    calendar = SynthesisCalendar.read(stream, options)
    stream.integer("the number of subseasons", 1)
    stream.number("the spawning month", 0, 13)
    stream.integer("the number of sexes", -1, 2)
    oldest_age = stream.integer("the oldest age", 1)
    area_count = stream.integer("the number of areas", 1, MOST_AREAS)
    fleets = _read_fleets(stream, area_count)
    notes = _skip_to_tag_section(stream)
    section = _read_tag_section(stream, calendar, area_count, fleets)
    notes += section.notes

    releases = section.releases
    if fractional_ages := int((releases.age % 1 > 0).sum()):
        notes.append(
            f"{stream.name}: {fractional_ages} ages at release are rounded down, as Stock Synthesis rounds them."
        )
    releases = releases.astype({"age": np.int64})
    if calendar.years_per_real_year > 1:
        releases = releases.assign(age=releases.age // calendar.years_per_real_year, model_age=releases.age)
        notes.append(calendar.short_years_note(stream.name, options))
    if releases.sex.nunique() == 1:
        releases = releases.drop(columns="sex")

    return TagData(
        releases=releases,
        recaptures=section.recaptures,
        fisheries=fleets,
        areas=list(range(1, area_count + 1)),
        span=calendar.span,
        notes=notes + _follow_and_mixing_notes(section, calendar, stream.name),
        hashes={"records": {"name": stream.name, "sha256": stream.sha256}},
        defaults=_data_defaults(calendar, oldest_age, section.follow),
        mixing=section.mixing,
        cautions=calendar.year_length_cautions(stream.name, options),
    )


def _read_fleets(stream: Stream, area_count: int) -> pd.DataFrame:
    """The `fishery` and `area` of each fleet. Fleets go by name, or by number if names do not tell them apart."""
    fleet_count = stream.integer("the number of fleets", 1)
    names = []
    areas = []
    for fleet in range(1, fleet_count + 1):
        stream.integer(f"the type of fleet {fleet}", 1, 4)
        stream.number(f"the timing of fleet {fleet}")
        areas.append(stream.integer(f"the area of fleet {fleet}", 1, area_count))
        stream.integer(f"the units of fleet {fleet}")
        stream.integer(f"the catch multiplier of fleet {fleet}", 0, 1)
        names.append(stream.word(f"the name of fleet {fleet}"))
    names_will_do = len(set(map(bare_key, names))) == fleet_count and not any(map(is_blank, names))
    return pd.DataFrame({"fishery": names if names_will_do else range(1, fleet_count + 1), "area": areas})


def _skip_to_tag_section(stream: Stream) -> list[str]:
    """Move the stream to the first value of the tag section, and give a note if there are several such sections."""
    starts = _starts_by_comment(stream) or _starts_by_counts(stream)
    if not starts:
        stream.position = len(stream.values)
        raise stream.error(
            "expected a tag section, but the file ends without one. Was it cut short? If not, put the comment "
            "#_do_tags after the section's first value."
        )
    stream.position = starts[0]
    if len(starts) > 1:
        return [f"{stream.name}: holds {len(starts)} data sets, of which the first is read."]
    return []


def _starts_by_comment(stream: Stream) -> list[int]:
    """The positions at which the usual comment marks a tag section: after its first value, or else on a line above."""
    comments = [
        comment
        for comment in stream.comments
        if comment.position > stream.position and DO_TAGS_COMMENT.match(comment.text)
    ]
    if starts := [comment.position - 1 for comment in comments if comment.follows_value]:
        return starts
    return [comments[0].position] if comments else []


def _starts_by_counts(stream: Stream) -> list[int]:
    """The first position, if any, from which the counts of a tag section would take it exactly to the file's ending."""
    ending_at = len(stream.values) - len(USUAL_ENDING)
    if stream.values[-len(USUAL_ENDING) :] != USUAL_ENDING:
        return []
    for start in range(stream.position, ending_at):
        if stream.values[start] in ("1", "2"):
            switch, group_count, row_count = map(as_number, stream.values[start : start + 3])
            heading = 5 if switch == 1 else 6  # the values before the releases; see _read_tag_section
            end = start + heading + VALUES_PER_RELEASE * group_count + VALUES_PER_RECAPTURE * row_count
            if group_count >= 1 and end == ending_at:
                return [start]
    return []


def _read_tag_section(
    stream: Stream, calendar: SynthesisCalendar, area_count: int, fleets: pd.DataFrame
) -> _TagSection:
    switch = stream.integer("the switch that opens the tag section", 0, 2)
    if switch == 0:
        raise stream.error("the tag section is switched off, so the file holds no tags.")
    group_count = stream.integer("the number of release groups", 1)
    row_count = stream.integer("the number of recapture rows", 0)
    mixing = stream.integer("the number of mixing periods", 0)
    follow = stream.integer("the periods followed", 1)
    least_recaptures = stream.integer("the least number of recaptures", 0) if switch == 2 else 0
    notes = []
    if least_recaptures:
        notes.append(
            f"Stock Synthesis leaves out groups with fewer than {least_recaptures} recaptures. All are kept here, "
            "since choosing groups by their returns would make F look higher."
        )
    releases = [_read_release(stream, group, calendar, area_count) for group in range(1, group_count + 1)]
    rows = [
        _read_recapture(stream, f"in recapture row {row} of {row_count}", calendar, group_count, len(fleets))
        for row in range(1, row_count + 1)
    ]
    _check_ending(stream, row_count)
    recaptures = pd.DataFrame(rows, columns=["group", "year", "period", "fishery", "returned", "line"])
    fleet_positions = recaptures.fishery.to_numpy(np.int64) - 1
    recaptures["fishery"] = fleets.fishery.to_numpy()[fleet_positions]
    return _TagSection(pd.DataFrame(releases), recaptures, mixing, follow, notes)


def _read_release(stream: Stream, group: int, calendar: SynthesisCalendar, area_count: int) -> dict[str, object]:
    of_group = f"of release group {group}"
    stream.number(f"the number {of_group}")
    release: dict[str, object] = {"group": group}
    release["area"] = stream.integer(f"the area {of_group}", 1, area_count)
    release["year"], release["period"] = calendar.read_real_time(stream, of_group)
    stream.number(f"the placeholder after the season {of_group}")
    release["sex"] = SEXES[stream.integer(f"the sex {of_group}", 0, 2)]
    release["age"] = stream.number(f"the age {of_group}", 0, OLDEST_RELEASE_AGE * calendar.years_per_real_year)
    release["released"] = stream.number(f"the number of fish {of_group}", 0)
    release["line"] = stream.line
    return release


def _read_recapture(
    stream: Stream, in_row: str, calendar: SynthesisCalendar, group_count: int, fleet_count: int
) -> tuple[float, ...]:
    """A recapture row's group, real year and period, fleet, number of fish and line."""
    group = stream.integer(f"the release group {in_row}", 1, group_count)
    year, period = calendar.read_real_time(stream, in_row)
    fleet = stream.integer(f"the fleet {in_row}", 1, fleet_count)
    fish = stream.number(f"the number of fish {in_row}", 0)
    return group, year, period, fleet, fish, stream.line


def _check_ending(stream: Stream, row_count: int) -> None:
    """Check what follows the tags. Otherwise a row too many, or a file cut within its last count, would pass."""
    after_rows = f"after the {row_count} recapture rows"
    if stream.integer(f"the switch for morph compositions {after_rows}", 0, 1):
        stream.integer(f"the number of morph compositions {after_rows}", 0)
        stream.integer(f"the number of morphs {after_rows}", 1)
        stream.number(f"the least proportion of a morph {after_rows}", 0, 0.999)
    while stream.word(f"the {END_OF_DATA} that ends the data") != END_OF_DATA:
        pass


def _data_defaults(calendar: SynthesisCalendar, oldest_age: int, follow: int) -> dict[str, Any]:
    """The keys of [data] that the file sets: the study's end, the plus group, and how long a release is followed."""
    last_year, last_period = calendar.real_time(calendar.last_year, calendar.seasons)
    defaults: dict[str, Any] = {"last_year": last_year}
    if calendar.periods > 1:
        defaults["last_period"] = last_period
    defaults["plus_age"] = oldest_age // calendar.years_per_real_year
    defaults["follow"] = duration_setting(follow, calendar.span)
    return defaults


def _follow_and_mixing_notes(section: _TagSection, calendar: SynthesisCalendar, file_name: str) -> list[str]:
    follow = inline(duration_setting(section.follow, calendar.span))
    notes = [
        f"{file_name}: sets follow = {follow}. Later returns are in the table, but a fit counts them as "
        "never returned, whereas Stock Synthesis adds them up in one further period."
    ]
    if section.mixing:
        mixing = inline(duration_setting(section.mixing, calendar.span))
        notes.append(
            f"{file_name}: sets mixing = {mixing}. The starter study has that, and any other model should be given it."
        )
    return notes
