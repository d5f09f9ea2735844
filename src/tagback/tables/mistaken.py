"""Telling the user that a file or a table is of another kind than the one wanted."""

import re
from collections.abc import Sequence
from pathlib import PurePath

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


def file_kind(name: str, content: bytes) -> str | None:
    """What a file evidently is, in words."""
    if re.match(rb'\s*\{\s*"format"\s*:', content):
        return "a saved result"
    return "a JSON file" if re.match(rb'\s*\{\s*"', content) else SUFFIXES.get(PurePath(name).suffix.lower())


def has_meaning(header: str) -> bool:
    return header_key(header) in MEANINGS


def table_kind(headers: Sequence[str]) -> str | None:
    """The study's table whose columns these are, if only one fits."""
    names = {MEANINGS.get(header_key(header)) for header in headers}
    kinds = [kind for kind, signs in SIGNS.items() if signs <= names]
    return kinds[0] if len(kinds) == 1 else None
