"""Recognising what kind of file or table the user has given, mainly to say so when it is not the kind wanted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePath

from tagback.tables.encoding import marked_encoding
from tagback.tables.headings import header_key
from tagback.tables.numbers import PLAIN_NUMBER
from tagback.tables.synonyms import RETURN_YEAR_HEADERS, SYNONYMS

# A kind of file is the words by which messages call it.
TABLE = "a table"
TOML = "a study or design file"
MULTIFAN = "a MULTIFAN-CL tag file"
FRQ = "a MULTIFAN-CL .frq file"
SYNTHESIS = "a Stock Synthesis data file"

KIND_BY_SUFFIX = {".toml": TOML, ".html": "a web page", ".png": "a picture"}
KIND_BY_SUFFIX |= dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".inp"), TABLE)
WHAT_COMMANDS_TAKE = (
    "`tagback fit` and `check` take a study file (.toml) or a recovery matrix, `design` and `simulate` a design file "
    "(.toml), and `compare` the folders that `fit --out` wrote."
)

# The files of assessment programs: their suffixes, their usual comments, and the command that reads each.
ASSESSMENT_SUFFIXES = {".tag": MULTIFAN, ".frq": FRQ, ".ss": SYNTHESIS, ".ss_new": SYNTHESIS}
ASSESSMENT_COMMENTS = {
    SYNTHESIS: r"V3\.30|_styr|_StartYr|do[ _]tags",
    MULTIFAN: r"RELEASE GROUPS +STARTING LENGTH|Tag_program",
    FRQ: r"Definition of fisheries",
}
ASSESSMENT_COMMANDS = {
    MULTIFAN: "tagback tabulate {name} --fisheries FILE.frq --out DIR",
    FRQ: "tagback tabulate FILE.tag --fisheries {name} --out DIR",
    SYNTHESIS: "tagback tabulate {name} --out DIR",
}
COMMENT_OR_WORD = re.compile(r"#[^\r\n]*|[^\s#]+")
HEAD_BYTES = 1_000_000  # the start of a file, by which its kind is judged

# The column that a header's key stands for in any of the tables.
COLUMN_BY_KEY = {header_key(header): name for name, headers in SYNONYMS.items() for header in (name, *headers)}
COLUMN_BY_KEY |= dict.fromkeys(map(header_key, RETURN_YEAR_HEADERS), "year")
COLUMN_BY_KEY |= {header_key(name): name for name in ("retention", "shedding", "reported", "solicited", "recovered_se")}
IDENTIFYING_COLUMNS = {"returns": {"release_year", "year", "returned"}, "releases": {"released"}, "catch": {"catch"}}


def file_kind(name: str, content: bytes) -> str | None:
    """What a file evidently is, in words, or None if neither its name nor its content tells."""
    if re.match(rb'\s*\{\s*"format"\s*:', content):
        return "a saved result"
    if re.match(rb'\s*\{\s*"', content):
        return "a JSON file"
    return KIND_BY_SUFFIX.get(PurePath(name).suffix.lower()) or _assessment_kind(name, content[:HEAD_BYTES])


def what_to_do(kind: str, name: str) -> str:
    """Advice on what to do with a file of this kind, which was given in the wrong place."""
    if kind not in ASSESSMENT_COMMANDS:
        return WHAT_COMMANDS_TAKE
    command = ASSESSMENT_COMMANDS[kind].format(name=name)
    return f"Turn it into a study with `{command}`, and then run `tagback fit DIR`."


def assessment_kind_of(path: Path) -> str | None:
    """MULTIFAN, FRQ or SYNTHESIS if the file is one of those, and else None.

    A pipe can be read only once, so it is left for the reader of tables. So is a file that cannot be read.
    """
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                kind = file_kind(path.name, stream.read(HEAD_BYTES))
            if kind in ASSESSMENT_COMMANDS:
                return kind
    return None


def _assessment_kind(name: str, head: bytes) -> str | None:
    """The kind of assessment file that the suffix or the comments show, if the file starts as those do."""
    text = head.decode(marked_encoding(head) or "utf-8", "replace")
    if not _starts_with_numbers(text):
        return None
    if kind := ASSESSMENT_SUFFIXES.get(PurePath(name).suffix.lower()):
        return kind
    for kind, usual_words in ASSESSMENT_COMMENTS.items():
        if re.search(rf"#[^#\r\n]*(?:{usual_words})", text, re.IGNORECASE):
            return kind
    return None


def _starts_with_numbers(text: str) -> bool:
    """Whether the first four words outside comments are numbers, but for one garbled. A table has headers there."""
    words = (match[0] for match in COMMENT_OR_WORD.finditer(text) if not match[0].startswith("#"))
    are_numbers = [bool(PLAIN_NUMBER.fullmatch(word)) for word in islice(words, 4)]
    return any(are_numbers) and are_numbers.count(False) <= 1


def is_known_header(header: str) -> bool:
    """Whether the header stands for a column of any of the tables."""
    return header_key(header) in COLUMN_BY_KEY


def table_kind(headers: Sequence[str]) -> str | None:
    """The name of the study's table that has these headers, if only one fits."""
    names = {COLUMN_BY_KEY.get(header_key(header)) for header in headers}
    kinds = [kind for kind, columns in IDENTIFYING_COLUMNS.items() if columns <= names]
    return kinds[0] if len(kinds) == 1 else None
