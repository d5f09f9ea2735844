"""The roles that a column of per-tag records can have, and the headers by which each is known.

Throughout, `bare` allows a header that does not name its event, such as "date". That will do where a table describes
only one event. `by` are the user's grouping columns, and `lengths` says whether lengths are read to find ages.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from tagback.errors import InputError
from tagback.study.schemas import RESERVED
from tagback.tables import Column, Schema
from tagback.tables.arguments import as_names
from tagback.tables.headings import LENGTHS, header_key
from tagback.tables.schema import Kind
from tagback.tables.text import text_key

JOINED = "records"  # the name of the schema of a joined table
EVENT_WORDS = {
    "release": ("release", "released", "rel", "tag", "tagging", "tagged", "mark", "marked"),
    "recapture": ("recapture", "recaptured", "recap", "rec", "recovery", "recovered", "return", "returned"),
}
RELEASE_WORDS_FOR_TAGS = ("release", "released", "rel")  # "tagged tag" is no header
FIRST_TAG = (
    *("tag", "tag id", "tag no", "tag num", "tag number", "tag code"),
    *("tag 1", "tag a", "tag 1 id", "tag id 1", "tag no 1", "tag number 1", "first tag"),
)
SECOND_TAG = ("tag 2", "tag b", "tag 2 id", "tag id 2", "tag no 2", "tag number 2", "second tag")
DATE_WORDS = {"date": ("date",), "year": ("year", "yr"), "month": ("month", "mon"), "day": ("day",)}
# What a fisher tells of a recapture, beside its tag, date and place.
REPORT_ROLES: dict[str, Kind] = {"fishery": "label", "observed": "flag", "fate": "label", "tags_present": "age"}


def release_schema(by: Sequence[str], *, lengths: bool) -> Schema:
    columns = (
        *_tag_columns("", RELEASE_WORDS_FOR_TAGS, bare=True),
        *_date_columns("release", bare=True),
        *_release_group_columns(by, lengths=lengths, bare=True),
        _column("released", "count"),
    )
    return Schema("releases", columns, "ignore")


def recapture_schema(by: Sequence[str], *, lengths: bool, counted: bool) -> Schema:
    """The schema of a table of recaptures. Where the releases are `counted` and not listed, it describes them too."""
    columns = [
        *_tag_columns("", EVENT_WORDS["recapture"], bare=True),
        *_date_columns("recapture", bare=True),
        *_report_columns(),
    ]
    if counted:
        columns += _date_columns("release", bare=False)
        columns += _release_group_columns(by, lengths=lengths, bare=False)
    return Schema("recaptures", (*columns, _column("returned", "count", ["count"])), "ignore")


def joined_schema(by: Sequence[str], *, lengths: bool) -> Schema:
    """The schema of a table in which a row holds a release and any recapture of that fish."""
    columns = (
        *_tag_columns("", RELEASE_WORDS_FOR_TAGS, bare=True),
        *_date_columns("release", bare=False),
        *_release_group_columns(by, lengths=lengths, bare=True),
        *_tag_columns("recapture_", EVENT_WORDS["recapture"], bare=False),
        *_date_columns("recapture", bare=False),
        *_report_columns(),
        _column("recaptured", "flag"),
        _column("released", "count"),
    )
    return Schema(JOINED, columns, "ignore")


def place_column(event: str, name: str, kind: Kind, words: Sequence[str], *, bare: bool) -> Column:
    """A column that says where an event was, such as release_latitude."""
    return _column(f"{event}_{name}", kind, _headers(EVENT_WORDS[event], words, bare=bare), lenient=kind == "number")


@cache
def length_header_keys(*, bare: bool) -> frozenset[str]:
    """The `header_key` of each header that a length at release may have."""
    return frozenset(map(header_key, _length_headers(bare=bare)))


def grouping_columns(by: str | Sequence[str], option: str = "by") -> list[str]:
    """The names in `by`, in lower case and each once. Refuses one that is the name of a role."""
    names = list(dict.fromkeys(text_key(name) for name in as_names(by, option)))
    roles = {column.name for column in joined_schema([], lengths=True).columns}
    for name in names:
        if not name or name.startswith("_") or name in (*roles, *RESERVED, "year", "age"):
            raise InputError(
                f"{option}: '{name}' has a meaning of its own, so it cannot be a grouping column. Years, ages, "
                "numbers of tags, fisheries and fates are told apart unasked. If it is none of those, rename it."
            )
    return names


def _column(name: str, kind: Kind, synonyms: Sequence[str] = (), *, lenient: bool = False) -> Column:
    return Column(name, kind, required=False, blanks=True, synonyms=tuple(synonyms), lenient=lenient, any_spelling=True)


def _headers(event_words: Sequence[str], words: Sequence[str], *, bare: bool) -> list[str]:
    """Every header that joins one of the `words` to an event, such as "date of release"."""
    headers = []
    for event in event_words:
        for word in words:
            headers += [f"{event} {word}", f"{word} {event}", f"{word} of {event}", f"{word} at {event}"]
    if bare:
        headers += words
    return headers


def _length_headers(*, bare: bool) -> list[str]:
    return _headers(EVENT_WORDS["release"], LENGTHS, bare=bare)


def _date_columns(event: str, *, bare: bool) -> list[Column]:
    return [
        _column(f"{event}_{part}", "cell", _headers(EVENT_WORDS[event], words, bare=bare))
        for part, words in DATE_WORDS.items()
    ]


def _tag_columns(prefix: str, event_words: Sequence[str], *, bare: bool) -> list[Column]:
    return [
        _column(f"{prefix}tag", "cell", _headers(event_words, FIRST_TAG, bare=bare)),
        _column(f"{prefix}tag2", "cell", _headers(event_words, SECOND_TAG, bare=bare)),
    ]


def _release_group_columns(by: Sequence[str], *, lengths: bool, bare: bool) -> list[Column]:
    """The columns that tell one release from another, apart from its date."""
    columns = [_column("release_age", "age", _headers(EVENT_WORDS["release"], ["age"], bare=bare), lenient=True)]
    if lengths:
        columns.append(_column("release_length", "positive", _length_headers(bare=bare), lenient=True))
    columns.append(_column("tags", "age"))  # the kind "age" is any whole number
    columns += [replace(_column(name, "label"), required=True) for name in by]
    return columns


def _report_columns() -> list[Column]:
    return [_column(role, kind) for role, kind in REPORT_ROLES.items()]
