"""Telling the user that a file or a table is of another kind than the one wanted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePath

from tagback.tables.encoding import marked_encoding
from tagback.tables.headings import RETURN_YEAR, SYNONYMS, header_key

TABLE = "a table"
TOML = "a study or design file"
SUFFIXES = {".toml": TOML, ".html": "a web page", ".png": "a picture"}
SUFFIXES |= dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".inp"), TABLE)
USES = (
    "`tagback fit` and `check` take a study file (.toml) or a recovery matrix, `design` and `simulate` a design file "
    "(.toml), and `compare` the folders that `fit --out` wrote."
)
MEANINGS = {header_key(header): name for name, headers in SYNONYMS.items() for header in (name, *headers)}
MEANINGS |= dict.fromkeys(map(header_key, RETURN_YEAR), "year")
MEANINGS |= {header_key(name): name for name in ("retention", "shedding", "reported", "solicited", "recovered_se")}
SIGNS = {"returns": {"release_year", "year", "returned"}, "releases": {"released"}, "catch": {"catch"}}

MULTIFAN, FRQ, SYNTHESIS = "a MULTIFAN-CL tag file", "a MULTIFAN-CL .frq file", "a Stock Synthesis data file"
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
DO_TAGS = re.compile(r"[#\s_]*do[ _]tags", re.IGNORECASE)
ASSESSMENT_SUFFIXES = {".tag": MULTIFAN, ".frq": FRQ, ".ss": SYNTHESIS, ".ss_new": SYNTHESIS}
ASSESSMENT_COMMENTS = {
    SYNTHESIS: r"V3\.30|_styr|_StartYr|do[ _]tags",
    MULTIFAN: r"RELEASE GROUPS +STARTING LENGTH|Tag_program",
    FRQ: r"Definition of fisheries",
}
COMMANDS = {
    MULTIFAN: "tagback tabulate {name} --fisheries FILE.frq --out DIR",
    FRQ: "tagback tabulate FILE.tag --fisheries {name} --out DIR",
    SYNTHESIS: "tagback tabulate {name} --out DIR",
}
HEAD = 1_000_000  # bytes, by which a file's kind is judged


def file_kind(name: str, content: bytes) -> str | None:
    """What a file evidently is, in words."""
    if re.match(rb'\s*\{\s*"format"\s*:', content):
        return "a saved result"
    if re.match(rb'\s*\{\s*"', content):
        return "a JSON file"
    return SUFFIXES.get(PurePath(name).suffix.lower()) or _assessment_kind(name, content[:HEAD])


def what_to_do(kind: str, name: str) -> str:
    """What to do with a file of this kind, which was given in the wrong place."""
    if kind not in COMMANDS:
        return USES
    return f"Turn it into a study with `{COMMANDS[kind].format(name=name)}`, and then run `tagback fit DIR`."


def assessment_kind_of(path: Path) -> str | None:
    """A pipe can be read only once, so it is left for the reader of tables, as a file that cannot be read is."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return kind if (kind := file_kind(path.name, stream.read(HEAD))) in COMMANDS else None
    return None


def _assessment_kind(name: str, head: bytes) -> str | None:
    """Such a file opens with numbers, one of which may be garbled, where a table has its headers."""
    text = head.decode(marked_encoding(head) or "utf-8", "replace")
    words = (found[0] for found in re.finditer(r"#[^\r\n]*|[^\s#]+", text) if found[0][0] != "#")
    numbers = [bool(NUMBER.fullmatch(word)) for word in islice(words, 4)]
    if not any(numbers) or numbers.count(False) > 1:
        return None
    marked = (kind for kind, sign in ASSESSMENT_COMMENTS.items() if re.search(rf"#[^#\r\n]*(?:{sign})", text, re.I))
    return ASSESSMENT_SUFFIXES.get(PurePath(name).suffix.lower()) or next(marked, None)


def has_meaning(header: str) -> bool:
    return header_key(header) in MEANINGS


def table_kind(headers: Sequence[str]) -> str | None:
    """The study's table whose columns these are, if only one fits."""
    names = {MEANINGS.get(header_key(header)) for header in headers}
    kinds = [kind for kind, signs in SIGNS.items() if signs <= names]
    return kinds[0] if len(kinds) == 1 else None
