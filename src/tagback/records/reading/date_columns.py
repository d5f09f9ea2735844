"""Finding the columns of dates by their cells, where the headers are no help or mislead."""

import datetime
import re

import pandas as pd

from tagback.records.reading.date_parsing import (
    DATE_PARTS,
    FIRST_YEAR,
    LAST_YEAR,
    is_missing_code,
    parse_date,
    without_time,
)
from tagback.records.reading.headers import mentions_other_dates, mentions_recapture, mentions_release
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.schemas import JOINED
from tagback.records.thresholds import NEARLY_ALL
from tagback.tables.text import Cell, Cells, as_text, is_blank, text_key

# A column is judged by so many distinct cells, from so many of its first cells that are not empty.
SAMPLE_SIZE = 200
SAMPLED_CELLS = 20_000
SEPARATED_PARTS = re.compile(r"\w[/.\- ]+\w+[/.\-, ]")  # a bare number could be anything
ABOUT_YEARS = re.compile(r"year|(?<![a-z])yr(?![a-z])|season")
ABOUT_YEAR_CLASSES = re.compile(r"class|cohort|brood|stock")


def holds_dates(cells: Cells) -> bool:
    sample = _sample(cells)
    return bool(sample) and sum(map(_is_date, sample)) >= NEARLY_ALL * len(sample)


def holds_years(header: str, cells: Cells) -> bool:
    """Whether a column holds years under a header that says so, and that does not speak of a year class."""
    if not ABOUT_YEARS.search(text_key(header)) or ABOUT_YEAR_CLASSES.search(text_key(header)):
        return False
    sample = [text_key(as_text(cell)) for cell in _sample(cells)]
    return bool(sample) and all(text.isdecimal() and FIRST_YEAR <= int(text) <= LAST_YEAR for text in sample)


def recognise_dates(input_table: InputTable, events: list[str]) -> None:
    """Give each undated event the only column of dates that can be its own, or else the only column of years.

    Unless that dates all the events, nothing is changed.
    """
    roles = {}
    for event in events:
        if input_table.has(f"{event}_date", f"{event}_year"):
            continue
        if input_table.schema.name != JOINED and event != input_table.event:
            return
        part, positions = _candidates(input_table, event)
        if len(positions) != 1:
            return
        roles[positions[0]] = (event, part)
    for position, (event, part) in roles.items():
        input_table.assign_role(position, f"{event}_{part}", f"no other column can hold those {part}s")


def reject_repeated_date_of_tagging(input_table: InputTable) -> None:
    """In a table of events, take the role of the date from a column that only repeats when each fish was tagged.

    That is done only if another column holds dates that differ among the rows of a fish.
    """
    roles = [f"release_{part}" for part in ("date", *DATE_PARTS) if input_table.has(f"release_{part}")]
    if not input_table.has("tag") or not roles or input_table.roles_set_by_user.intersection(roles):
        return
    other_dates = [position for position in _may_date_an_event(input_table) if holds_dates(input_table.cells(position))]
    if not other_dates:
        return
    tags = input_table.cells(input_table.position("tag"))
    repeats_a_tag = pd.Series(tags).duplicated().to_numpy() & (tags != "")

    def is_constant_for_each_fish(position: int) -> bool:
        repeats_tag_and_date = pd.DataFrame({"tag": tags, "date": input_table.cells(position)}).duplicated()
        return bool(repeats_tag_and_date[repeats_a_tag].mean() >= NEARLY_ALL)

    if all(map(is_constant_for_each_fish, other_dates)):
        return
    for role in roles:
        position = input_table.position(role)
        if is_constant_for_each_fish(position):
            because = "is the same in all the rows of a fish, so it is not read as the date of each event"
            input_table.remove_role(role, because)
            input_table.mark_used(position)


def _may_date_an_event(input_table: InputTable) -> list[int]:
    """The unused columns, apart from those headed as some other date, such as that of entry."""
    return [position for position in input_table.unused if not mentions_other_dates(input_table.headers[position])]


def _candidates(input_table: InputTable, event: str) -> tuple[str, list[int]]:
    """("date", the unused columns that may hold this event's dates); or if there are none, likewise for "year"."""
    headers, cells = input_table.headers, input_table.cells
    mentions_other_event = mentions_recapture if event == "release" else mentions_release
    positions = [
        position for position in _may_date_an_event(input_table) if not mentions_other_event(headers[position])
    ]

    def suits_event(position: int) -> bool:
        """In a joined table every fish was released, but not all came back."""
        return input_table.schema.name != JOINED or _describes_every_fish(input_table, position) == (event == "release")

    if dates := [position for position in positions if holds_dates(cells(position)) and suits_event(position)]:
        return "date", dates
    years = [position for position in positions if holds_years(headers[position], cells(position))]
    return "year", list(filter(suits_event, years))


def _describes_every_fish(input_table: InputTable, position: int) -> bool:
    is_full = input_table.words(position).marked.mean() > NEARLY_ALL
    return bool(is_full) and not mentions_recapture(input_table.headers[position])


def _is_date(cell: Cell) -> bool:
    looks_like_date = isinstance(cell, datetime.date) or (isinstance(cell, str) and SEPARATED_PARTS.search(cell))
    return bool(looks_like_date) and any(parse_date(without_time(cell), order) for order in ("dmy", "mdy"))


def _sample(cells: Cells) -> list[Cell]:
    """The first distinct cells that hold a value."""
    distinct = pd.unique(cells[cells != ""][:SAMPLED_CELLS])[:SAMPLE_SIZE]
    return [cell for cell in distinct if not is_blank(cell) and not is_missing_code(cell)]
