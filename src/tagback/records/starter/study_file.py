"""The study file that a tabulation writes for the user to build on."""

import datetime
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.tables.write import inline

NAME = "study.toml"
MARK = "# Written by tagback tabulate, which replaces this file only as long as you have not changed it ({}).\n"
MODEL = """
# The records cannot tell what share of the recaptured tags is reported. Until you give that share, fishing (F) and
# natural mortality (M) cannot be told apart, and a fit gives at most total mortality (Z) and survival (S).
[model]
reporting = "constant"  # replace this by your reporting rate, a number from 0 to 1
M = "constant"
{rates}# allow_for_set_aside = true  # if the recaptures that were set aside are real
"""
END = "last_date = {}  # the last recapture; in earlier years more came after that time of year\n"


def starter(section: str, settings: Mapping[str, Any], rates: str, last_date: datetime.date | None = None) -> bytes:
    """`last_date` is the day on which the records seem to stop, which takes the place of any other end."""
    replaced = ("last_year", "last_period") if last_date else ()
    lines = [f"{key} = {inline(value)}\n" for key, value in settings.items() if key not in replaced]
    lines += [END.format(last_date)] if last_date else []
    body = f"format = 1\n\n[{section}]\n{''.join(lines)}{MODEL.format(rates=rates)}".encode()
    return _mark(body) + body


def rates_for(returns: pd.DataFrame, areas: int) -> str:
    """The lines of a model that depend on what the returns tell apart."""
    by_fishery = "fishery" in returns and returns.fishery.nunique() > 1
    rates = ["F", *["F_catch_release"] * ("fate" in returns and bool((returns.fate == "released").any()))]
    terms = " * ".join(["fishery"] * by_fishery + ["area"] * (areas > 1))
    formula = f'"{terms}"  # or "year * {terms}"' if terms else '"constant"  # or "year"'
    formulas = [f"{rate} = {formula}" for rate in rates]
    if "observed" in returns and returns.observed.any():
        formulas.append(f'coverage = "{"fishery" if by_fishery else "constant"}"  # replace this by the observed share')
    formulas += ['movement = "area:to_area"'] * (areas > 1)
    return "".join(f"{line}\n" for line in formulas)


def may_write(target: Path) -> bool:
    """Only where there is nothing, or an earlier starter just as it was written."""
    if not os.path.lexists(target):
        return True
    try:
        with target.open("r+b") as stream:
            mark, _, body = stream.read().partition(b"\n")
    except OSError:
        return False
    return mark + b"\n" == _mark(body)


def as_setting(path: Path, settings: Mapping[str, Any], folder: Path) -> str | dict[str, Any]:
    """A table's file, as a study file in `folder` names it."""
    path, folder = path.resolve(), folder.resolve()
    nearby = path.anchor == folder.anchor and len(Path(os.path.commonpath([path, folder])).parts) > 1
    name = (Path(os.path.relpath(path, folder)) if nearby else path).as_posix()
    name.encode()  # a name that is no text cannot stand in a study file
    return {"file": name, **settings} if settings else name


def _mark(body: bytes) -> bytes:
    return MARK.format(hashlib.sha256(body).hexdigest()[:12]).encode()
