"""The columns of per-tag records, and the headers by which they are known."""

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

RELEASE = ("release", "released", "rel", "tag", "tagging", "tagged", "mark", "marked")
RECAPTURE = ("recapture", "recaptured", "recap", "rec", "recovery", "recovered", "return", "returned")
FIRST_TAG = (
    *("tag", "tag id", "tag no", "tag num", "tag number", "tag code"),
    *("tag 1", "tag a", "tag 1 id", "tag id 1", "tag no 1", "tag number 1", "first tag"),
)
SECOND_TAG = ("tag 2", "tag b", "tag 2 id", "tag id 2", "tag no 2", "tag number 2", "second tag")


def _column(name: str, kind: Kind, synonyms: Sequence[str] = (), *, lenient: bool = False) -> Column:
    return Column(name, kind, required=False, blanks=True, synonyms=tuple(synonyms), lenient=lenient, any_spelling=True)


def _of(events: Sequence[str], words: Sequence[str], *, bare: bool) -> list[str]:
    """Such as "date of release". The `bare` word will do where a table describes only this event."""
    forms = ("{e} {w}", "{w} {e}", "{w} of {e}", "{w} at {e}")
    return [form.format(e=event, w=word) for event in events for word in words for form in forms] + [*words] * bare


def _length_headers(*, bare: bool) -> list[str]:
    return _of(RELEASE, LENGTHS, bare=bare)


@cache
def length_keys(*, bare: bool) -> frozenset[str]:
    return frozenset(map(header_key, _length_headers(bare=bare)))


def _date(events: Sequence[str], *, bare: bool) -> list[Column]:
    parts = [("date",), ("year", "yr"), ("month", "mon"), ("day",)]
    return [_column(f"{events[0]}_{words[0]}", "cell", _of(events, words, bare=bare)) for words in parts]


def _tags(prefix: str, events: Sequence[str], *, bare: bool) -> list[Column]:
    return [
        _column(f"{prefix}tag", "cell", _of(events, FIRST_TAG, bare=bare)),
        _column(f"{prefix}tag2", "cell", _of(events, SECOND_TAG, bare=bare)),
    ]


def place_column(event: str, name: str, kind: Kind, words: Sequence[str], *, bare: bool) -> Column:
    events = RELEASE if event == "release" else RECAPTURE
    return _column(f"{event}_{name}", kind, _of(events, words, bare=bare), lenient=kind == "number")


def _fish(by: Sequence[str], *, lengths: bool, bare: bool) -> list[Column]:
    """What tells one release from another, apart from its date."""
    return [
        _column("release_age", "age", _of(RELEASE, ["age"], bare=bare), lenient=True),
        *[_column("release_length", "positive", _length_headers(bare=bare), lenient=True)] * lengths,
        _column("tags", "age"),
        *(replace(_column(name, "label"), required=True) for name in by),
    ]


REPORT = [
    _column("fishery", "label"),
    _column("observed", "flag"),
    _column("fate", "label"),
    _column("tags_present", "age"),
]


def release_schema(by: Sequence[str], *, lengths: bool) -> Schema:
    columns = [*_tags("", RELEASE[:3], bare=True), *_date(RELEASE, bare=True), *_fish(by, lengths=lengths, bare=True)]
    return Schema("releases", (*columns, _column("released", "count")), "ignore")


def recapture_schema(by: Sequence[str], *, lengths: bool, counted: bool) -> Schema:
    """Where the releases are `counted` and not listed, a recapture must describe its own release."""
    own = [*_date(RELEASE, bare=False), *_fish(by, lengths=lengths, bare=False)] if counted else []
    columns = [*_tags("", RECAPTURE, bare=True), *_date(RECAPTURE, bare=True), *REPORT, *own]
    return Schema("recaptures", (*columns, _column("returned", "count", ["count"])), "ignore")


def joined_schema(by: Sequence[str], *, lengths: bool) -> Schema:
    release = [*_tags("", RELEASE[:3], bare=True), *_date(RELEASE, bare=False), *_fish(by, lengths=lengths, bare=True)]
    recapture = [*_tags("recapture_", RECAPTURE, bare=False), *_date(RECAPTURE, bare=False), *REPORT]
    return Schema(
        "records", (*release, *recapture, _column("recaptured", "flag"), _column("released", "count")), "ignore"
    )


def grouping_columns(by: str | Sequence[str], setting: str = "by") -> list[str]:
    names = list(dict.fromkeys(text_key(name) for name in as_names(by, setting)))
    taken = {column.name for column in joined_schema([], lengths=True).columns}
    for name in names:
        if not name or name.startswith("_") or name in (*taken, *RESERVED, "year", "age"):
            raise InputError(
                f"{setting}: '{name}' has a meaning of its own, so it cannot be a grouping column. Years, ages, "
                "numbers of tags, fisheries and fates are told apart unasked. If it is none of those, rename it."
            )
    return names
