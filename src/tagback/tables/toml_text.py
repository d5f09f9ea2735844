"""Study and design files, and single lines of them, laid out as a person would write them.

tomli_w writes every number, date and string. The layout is ours, because tomli_w writes no comments, and gives each
nested table a section of its own.
"""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

FORMAT = 1  # of study and design files
LONGEST_LIST = 110  # characters that `toml_settings` leaves on one line
BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def inline(value: Any) -> str:
    """A value as TOML on one line, with any tables in it inline. Dots stand for a DataFrame."""
    if isinstance(value, pd.DataFrame):
        return "..."
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    if pd.api.types.is_list_like(value):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.datetime):
        value = value.date()
    if not isinstance(value, int | float | datetime.date):
        value = _text(value)
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def toml_line(key: str, value: Any, comment: str = "") -> str:
    """One setting on one line, without a line end: `mixing = { days = 30 }`."""
    line = f"{key} = {inline(value)}"
    return f"{line}  # {comment}" if comment else line


def toml_settings(settings: Mapping[str, Any]) -> list[str]:
    """The lines for these settings. A long list gets a line for each of its items."""
    lines = []
    for key, value in settings.items():
        if isinstance(value, list) and len(inline(value)) > LONGEST_LIST:
            lines += [f"{key} = [", *(f"    {inline(item)}," for item in value), "]"]
        else:
            lines.append(toml_line(key, value))
    return lines


def toml_section(name: str, lines: Iterable[str], comments: Iterable[str] = ()) -> str:
    """The text of a section, with a line above its heading for each comment."""
    above = [f"# {comment}" for comment in comments]
    return "".join(f"{line}\n" for line in [*above, f"[{name}]", *lines])


def toml_file(sections: Iterable[str], title: str = "") -> str:
    """The text of a file: its format number and any title, and then these sections, with blank lines between."""
    head: dict[str, Any] = {"format": FORMAT}
    if title:
        head["title"] = title
    return "\n".join([tomli_w.dumps(head), *sections])


def toml_document(sections: Mapping[str, Mapping[str, Any]], title: str = "") -> str:
    """The text of a file without comments, from the settings of each section."""
    return toml_file([toml_section(name, toml_settings(settings)) for name, settings in sections.items()], title)


def _key(key: Any) -> str:
    text = _text(key)
    return text if BARE_KEY.fullmatch(text) else inline(text)


def _text(value: Any) -> str:
    return "" if pd.isna(value) else str(value)
