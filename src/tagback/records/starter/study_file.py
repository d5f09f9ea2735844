"""The study file that a tabulation writes for the user to build on."""

import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.tables.toml_text import toml_file, toml_line, toml_section

STUDY_FILE = "study.toml"
MARK = "# Written by tagback tabulate, which replaces this file only as long as you have not changed it ({}).\n"
ABOUT_REPORTING = (
    "The records cannot tell what share of the recaptured tags is reported. Until you give that share, fishing (F) and",
    "natural mortality (M) cannot be told apart, and a fit gives at most total mortality (Z) and survival (S).",
)


def starter_study(
    section: str, settings: Mapping[str, Any], model_lines: Sequence[str], last_date: datetime.date | None = None
) -> bytes:
    """The file, with these settings in [records] or [data], under a line that holds its checksum.

    `last_date` is the day on which the records seem to stop, which takes the place of any other end.
    """
    replaced = ("last_year", "last_period") if last_date else ()
    lines = [toml_line(key, value) for key, value in settings.items() if key not in replaced]
    if last_date:
        why = "the last recapture; in earlier years more came after that time of year"
        lines.append(toml_line("last_date", last_date, why))
    model = [
        toml_line("reporting", "constant", "replace this by your reporting rate, a number from 0 to 1"),
        toml_line("M", "constant"),
        *model_lines,
        "# " + toml_line("allow_for_set_aside", True, "if the recaptures that were set aside are real"),
    ]
    body = toml_file([toml_section(section, lines), toml_section("model", model, ABOUT_REPORTING)]).encode()
    return _mark(body) + body


def formula_lines(returns: pd.DataFrame, areas: int) -> list[str]:
    """The lines of a model that depend on what the returns tell apart."""
    factors = []
    if "fishery" in returns and returns.fishery.nunique() > 1:
        factors.append("fishery")
    if areas > 1:
        factors.append("area")
    formula = " * ".join(factors) or "constant"
    by_year = " * ".join(["year", *factors])
    lines = [toml_line("F", formula, f'or "{by_year}"')]
    if "fate" in returns and (returns.fate == "released").any():
        lines.append(toml_line("F_catch_release", formula, f'or "{by_year}"'))
    if "observed" in returns and returns.observed.any():
        coverage = "fishery" if "fishery" in factors else "constant"
        lines.append(toml_line("coverage", coverage, "replace this by the observed share"))
    if areas > 1:
        lines.append(toml_line("movement", "area:to_area"))
    return lines


def may_write(target: Path) -> bool:
    """Whether there is no such file, or only an earlier starter just as it was written."""
    if not os.path.lexists(target):
        return True
    try:
        with target.open("r+b") as stream:
            mark, _, body = stream.read().partition(b"\n")
    except OSError:
        return False
    return mark + b"\n" == _mark(body)


def file_setting(path: Path, settings: Mapping[str, Any], folder: Path) -> str | dict[str, Any]:
    """A table's file, as a study file in `folder` names it."""
    path, folder = path.resolve(), folder.resolve()
    nearby = path.anchor == folder.anchor and len(Path(os.path.commonpath([path, folder])).parts) > 1
    name = (Path(os.path.relpath(path, folder)) if nearby else path).as_posix()
    name.encode()  # a name that is no text cannot stand in a study file
    return {"file": name, **settings} if settings else name


def _mark(body: bytes) -> bytes:
    return MARK.format(hashlib.sha256(body).hexdigest()[:12]).encode()
