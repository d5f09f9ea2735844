"""Where a table comes from, and the settings for reading it.

Settings follow a file's name, as in "tags.xlsx#trout#decimal=comma", where a bare word names a sheet. Or they stand
beside it in a mapping: {"file": "tags.xlsx", "sheet": "trout", "decimal": "comma"}.
"""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.tables.limits import MOST_BYTES
from tagback.tables.schema import Source

TABLE_SETTINGS = ("sheet", "encoding", "separator", "decimal", "season", "columns", "ignore")  # for any table
LIST_SETTINGS = ("ignore", "groups", "ages")
# The values that some settings take, by name. Each symbol has a name, because shells take some symbols for their own.
CHOICES = {
    "separator": {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"},
    "decimal": {"point": ".", "comma": ","},
    "season": {"first": "first", "second": "second"},
    "blanks": {"zero": "zero"},
    "align": {"left": "left"},
    "date_order": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
}
# The # that starts a setting. One within a header, as in "Tag #" or "# of fish", starts none.
SETTING_START = re.compile(r"#(?=[a-z_]+(?:\.[^#=]+)?=)|(?<![ =#])#(?=[^\s#,])")
UNSAFE_IN_HINT = re.compile(r'["$`\\]|#(?=[^\s#,])')  # what a shell would change, or what would start a setting
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0a-\x1f]")  # as "data\returns.csv" holds in Python; a tab may be a setting


@dataclass(frozen=True)
class Origin:
    """A parsed source: a file that exists, or a DataFrame, with the checked settings for reading it."""

    name: str  # for messages
    file: Path | pd.DataFrame
    settings: Mapping[str, Any]
    settings_text: str = ""  # what followed the file's name, such as "#decimal=comma"

    def hint(self, setting: str) -> str:
        """How to give a setting such as "decimal=comma", in words that end a sentence."""
        if setting.startswith(("ignore=", "columns.")):  # a header is still found without its symbols
            setting = UNSAFE_IN_HINT.sub("", setting)
        if isinstance(self.file, Path):
            return f'add #{setting} to the file\'s name, as in "{self.file.name}{self.settings_text}#{setting}"'
        key, value = setting.split("=", 1)
        return f'give the table as {{"file": frame, "{key}": "{value}"}}'

    def refuse_unused(self, keys: Collection[str], because: str) -> None:
        """Refuse any of these settings that is given, since it would have no effect on this source."""
        for key in keys:
            if key in self.settings:
                raise InputError(f"{self.name}: the setting '{key}' would have no effect, because {because}.")


def parse_source(source: Source, name: str, folder: Path | None = None, extra_settings: Collection[str] = ()) -> Origin:
    """The file and the settings that a source names. A relative path starts from `folder`.

    `name` is what a DataFrame is called in messages. `extra_settings` are those that only this table takes.
    """
    entries = [*source.items()] if isinstance(source, Mapping) else [("file", source)]
    file = dict(entries).get("file")
    if isinstance(file, pd.Series):
        if file.name is None:
            raise InputError(f'{name}: a Series needs the name of its column, as series.rename("returned") gives it.')
        file = file.to_frame()
    settings_text = ""
    if isinstance(file, str | os.PathLike):
        file, settings_text = _split_off_settings(str(os.fspath(file)), folder or Path())
        entries += _settings_in_text(settings_text)
        name = file.name or str(file)
    elif not isinstance(file, pd.DataFrame):
        raise InputError(
            f'{name}: must be a file\'s name, a DataFrame, or settings such as {{ file = "data.xlsx", sheet = "a" }}.'
        )
    settings: dict[str, Any] = {}
    for dotted_key, value in entries:
        key, dot, subkey = str(dotted_key).partition(".")  # as in columns.year
        refuse_unknown([key], ("file", *TABLE_SETTINGS, *extra_settings), name, "setting")
        if key != "file":
            checked = _checked_value(key, {subkey: value} if dot else value, name)
            _add_setting(settings, key, checked, name)
    return Origin(name, file, settings, settings_text)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's content, which is refused if it has more than `most` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file.")
        size = path.stat().st_size
        if size <= most:
            with path.open("rb") as stream:
                content = stream.read(size or most + 1)  # a pipe gives its size as 0
            if len(content) <= most:
                return content
        raise InputError(f"{path.name}: is too large; the limit is {most / 1e6:,.0f} MB.")
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be read ({error.strerror}).{hint}") from error


def _split_off_settings(text: str, folder: Path) -> tuple[Path, str]:
    """The file, and the text after its name. A # may be part of a name, so the longest name that exists is taken."""
    if CONTROL_CHARACTER.search(text):
        raise InputError(f"{text!r}: a file's name cannot hold such characters. Write the path with / instead of \\.")
    hash_positions = [position for position, character in enumerate(text) if character == "#"]
    for end in [len(text), *reversed(hash_positions)]:
        if path := _find_file(text[:end], folder):
            return path, text[end:]
    missing = folder / re.sub(r"(\.\w+)#.*", r"\1", text)
    raise InputError(f"{missing}: cannot be read (there is no such file).")


def _find_file(text: str, folder: Path) -> Path | None:
    """The file with this name, or None. It is found as Windows would: with either slash, and in any letter case."""
    try:
        if (folder / text).exists():
            return folder / text
        path = folder
        for part in Path(text.replace("\\", "/")).parts:
            if (path / part).exists():
                path /= part
                continue
            matches = [entry.name for entry in path.iterdir() if entry.name.casefold() == part.casefold()]
            if len(matches) != 1:
                return None
            path /= matches[0]
    except (OSError, ValueError):
        return None
    return path


def _settings_in_text(text: str) -> list[tuple[str, str]]:
    """The keys and values in text such as "#trout#decimal=comma"."""
    if not text:
        return []
    entries = []
    for setting in SETTING_START.split(text.removeprefix("#")):
        key, equals, value = setting.partition("=")
        entries.append((key, value) if equals else ("sheet", setting))
    return entries


def _checked_value(key: str, value: Any, name: str) -> Any:
    """A setting's value in its standard form: text, a list of texts, or a dict of them."""
    if key in CHOICES:
        if isinstance(value, str) and value in CHOICES[key].values():
            return value
        choice = str(value).lower()
        refuse_unknown([choice], CHOICES[key], name, key)
        return CHOICES[key][choice]
    if key in ("columns", "ages") and isinstance(value, Mapping):
        return {str(subkey): str(item) for subkey, item in value.items()}
    if key == "columns":
        raise InputError(f'{name}: write columns as {{ year = "Jahr" }}, or as #columns.year=Jahr after the name.')
    if key in LIST_SETTINGS:
        items = value if isinstance(value, list | tuple) else str(value).split(",")
        return [str(item).strip() for item in items]
    return str(value)


def _add_setting(settings: dict[str, Any], key: str, value: Any, name: str) -> None:
    """Add a setting to the others. Only `ignore`, and keys such as columns.year and columns.age, may add up."""
    earlier = settings.get(key)
    if isinstance(earlier, dict) and isinstance(value, dict) and earlier.keys().isdisjoint(value):
        value = earlier | value
    elif key == "ignore" and earlier:
        value = [*earlier, *value]
    elif key in settings:
        raise InputError(f"{name}: the setting '{key}' is given twice.")
    settings[key] = value
