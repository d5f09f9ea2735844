"""Finding the columns of tag numbers by their cells, where the headers are no help or mislead."""

import re

import pandas as pd

from tagback.errors import InputError
from tagback.records.reading.column_words import YES_OR_NO, ColumnWords
from tagback.records.reading.date_columns import SAMPLE_SIZE, holds_dates
from tagback.records.reading.headers import ABOUT_RECAPTURE, ABOUT_TAGS, header_words
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.schemas import JOINED
from tagback.records.reading.tag_numbers import tag_number
from tagback.records.thresholds import NEARLY_ALL
from tagback.tables.headings import header_key
from tagback.tables.text import is_blank, text_key

NAMES_TAG_NUMBERS = re.compile(
    r"^((floy|t-?bar|dart|pit|anchor|spaghetti|jaw|disc|acoustic|radio|external) ?)?(tag|transmitter|floy|pit)"
    r"( ?(id|no|nr|num|number|code|#))*$"
)
NAMES_NUMBER_OF_TAGS = re.compile(r"(n|no|num|number)(of)?tags|tagcount")
DIGIT = re.compile(r"\d")
# A column with fewer distinct values, or more rows for each, holds codes and not tag numbers.
FEWEST_TAGS = 3
MOST_ROWS_PER_TAG = 20
# Distinct tags for each row, in two tables. A fish is released once, but may be reported several times.
FEWEST_TAGS_PER_ROW = {"release": NEARLY_ALL, "recapture": 0.5}


def reject_yes_no_columns(input_table: InputTable) -> None:
    """Take the role of tag numbers, or of counts, from a column that holds yes and no.

    Under `tag1` those say that a tag was seen, and under `released` that an angler let the fish go.
    """
    for role in ("tag", "tag2", "recapture_tag", "recapture_tag2", "released"):
        if input_table.has(role) and role not in input_table.roles_set_by_user and _holds_yes_no(input_table, role):
            expected = "counts" if role == "released" else "tag numbers"
            input_table.remove_role(role, f"holds yes and no, not {expected}")


def _holds_yes_no(input_table: InputTable, role: str) -> bool:
    cells = input_table.cells(input_table.position(role))
    if not ColumnWords.from_cells(cells[:SAMPLE_SIZE]).filled <= YES_OR_NO.keys():  # spares reading a million tags
        return False
    words = ColumnWords.from_cells(cells)
    if not words.is_yes_no or not words.marked.any():
        return False
    if not words.filled <= {"0", "1"}:
        return True
    # Ones and zeros may be counts of fish, or the tag numbers of a tiny table.
    has_row_for_each_fish = input_table.has("tag") or input_table.schema.name == JOINED
    has_a_no = not words.marked.all() and (role == "released" or "0" in words.filled)
    return has_row_for_each_fish and has_a_no and input_table.size > 2


def recognise_tags_by_header(input_table: InputTable) -> None:
    """Read as the tags the only column of many different numbers whose header names some type of tag."""
    if input_table.has("tag"):
        return
    candidates = [position for position in input_table.unused if _looks_like_tags(input_table, position)]
    if len(candidates) == 1:
        input_table.assign_role(candidates[0], "tag", "no other column can hold the tag numbers")


def _looks_like_tags(input_table: InputTable, position: int) -> bool:
    header = header_words(input_table.headers[position])
    if not NAMES_TAG_NUMBERS.search(header) or ABOUT_RECAPTURE.search(header):
        return False
    if holds_dates(input_table.cells(position)):
        return False
    words = input_table.words(position)
    numbered = words.rows_where(DIGIT.search)
    return bool(len(words.subset(numbered).distinct) >= max(FEWEST_TAGS, numbered.sum() / MOST_ROWS_PER_TAG))


def recognise_tags_by_linking(releases: InputTable, recaptures: InputTable) -> None:
    """Read as the tags the one pair of columns by which most recaptures find a release. Refuses tables without one."""
    if releases.has("tag") and recaptures.has("tag"):
        return
    released = _possible_tags(releases)
    reported = _possible_tags(recaptures)
    pairs = []
    for release_column, released_tags in released.items():
        for recapture_column, reported_tags in reported.items():
            if len(reported_tags & released_tags) > len(reported_tags - released_tags):
                pairs.append({"release": release_column, "recapture": recapture_column})

    for input_table in (releases, recaptures):
        if input_table.has("tag"):
            continue
        is_releases = input_table is releases
        purpose = "or 'released' for counts of fish" if is_releases else "to find each fish's release"
        header = input_table.headers[pairs[0][input_table.event]] if pairs else "HEADER"
        if len(pairs) != 1:
            counts = f" For counts, {input_table.origin.hint('columns.released=HEADER')}." if is_releases else ""
            raise InputError(f"{input_table.missing_column('tag', purpose, header)}{counts}")
        [pair] = pairs
        # Two tables' own row numbers would match as well.
        if not ABOUT_TAGS.search(text_key(header)) and all(tag.isdecimal() for tag in reported[pair["recapture"]]):
            raise input_table.missing_column("tag", purpose, header)
        input_table.assign_role(pair[input_table.event], "tag", "its values link the recaptures to the releases")


def _possible_tags(input_table: InputTable) -> dict[int, set[str]]:
    """The distinct values of each column that may hold the tag numbers."""
    if input_table.has("tag"):
        position = input_table.position("tag")
        return {position: _distinct_tags(input_table, position)}
    fewest = input_table.size * FEWEST_TAGS_PER_ROW[input_table.event]
    possible = {}
    for position in input_table.unused:
        if not holds_dates(input_table.cells(position)):
            tags = _distinct_tags(input_table, position)
            if len(tags) >= fewest and all(map(DIGIT.search, tags)):
                possible[position] = tags
    return possible


def _distinct_tags(input_table: InputTable, position: int) -> set[str]:
    tags = (tag_number(cell) for cell in pd.unique(input_table.cells(position)) if not is_blank(cell))
    return {tag for tag in tags if tag}


def recognise_tags_present(recaptures: InputTable) -> None:
    """Read ones and twos under "Number of tags", beside a recapture's tag number, as the tags that came back."""
    if not recaptures.has("tag") or recaptures.has("tags_present"):
        return
    for position in recaptures.unused:
        if NAMES_NUMBER_OF_TAGS.fullmatch(header_key(recaptures.headers[position])):
            words = recaptures.words(position).filled
            if "2" in words and words <= {"1", "2"}:
                recaptures.assign_role(position, "tags_present", "it holds ones and twos")
                return
