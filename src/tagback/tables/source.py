"""Where a table comes from, and the settings for reading it."""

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

SETTINGS = ("sheet", "encoding", "separator", "decimal", "season", "columns", "ignore")
LISTS = ("ignore", "groups", "ages")
# A # within a header, as in "Tag #" or "# of fish", starts no setting.
NEXT_SETTING = re.compile(r"#(?=[a-z_]+(?:\.[^#=]+)?=)|(?<![ =#])#(?=[^\s#,])")
MEDDLESOME = re.compile(r'["$`\\]|#(?=[^\s#,])')  # which a shell would change, or which would start a setting
# Each sign has a name too, because shells take some signs for their own.
CHOICES = {
    "separator": {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"},
    "decimal": {"point": ".", "comma": ","},
    "season": {"first": "first", "second": "second"},
    "blanks": {"zero": "zero"},
    "align": {"left": "left"},
    "date_order": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
}


@dataclass(frozen=True)
class Origin:
    name: str  # for messages
    file: Path | pd.DataFrame
    settings: Mapping[str, Any]
    attached: str = ""  # the settings that follow the file's name already

    def hint(self, setting: str) -> str:
        """How to give a setting such as "decimal=comma", in words that end a sentence."""
        if setting.startswith(("ignore=", "columns.")):  # a header is found without its signs
            setting = MEDDLESOME.sub("", setting)
        if isinstance(self.file, Path):
            return f'add #{setting} to the file\'s name, as in "{self.file.name}{self.attached}#{setting}"'
        key, value = setting.split("=", 1)
        return f'give the table as {{"file": frame, "{key}": "{value}"}}'

    def refuse_idle(self, keys: Collection[str], because: str) -> None:
        for key in keys:
            if key in self.settings:
                raise InputError(f"{self.name}: the setting '{key}' would have no effect, because {because}.")


def parse_source(source: Source, name: str, folder: Path | None = None, more: Collection[str] = ()) -> Origin:
    """`name` is what a DataFrame is called in messages, and `more` the settings that only this table takes."""
    given = [*source.items()] if isinstance(source, Mapping) else [("file", source)]
    file = dict(given).get("file")
    if isinstance(file, pd.Series):
        if file.name is None:
            raise InputError(f'{name}: a Series needs the name of its column, as series.rename("returned") gives it.')
        file = file.to_frame()
    attached = ""
    if isinstance(file, str | os.PathLike):
        file, attached = _split(str(os.fspath(file)), folder or Path())
        parts = [part.partition("=") for part in NEXT_SETTING.split(attached[1:])] if attached else []
        given += [(key, value) if sign else ("sheet", key) for key, sign, value in parts]
        name = file.name or str(file)
    elif not isinstance(file, pd.DataFrame):
        raise InputError(
            f'{name}: must be a file\'s name, a DataFrame, or settings such as {{ file = "data.xlsx", sheet = "a" }}.'
        )
    settings: dict[str, Any] = {}
    for key, value in given:
        key, dot, part = str(key).partition(".")
        refuse_unknown([key], ("file", *SETTINGS, *more), name, "setting")
        if key != "file":
            _add(settings, key, _checked(key, {part: value} if dot else value, name), name)
    return Origin(name, file, settings, attached)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file.")
        if (size := path.stat().st_size) <= most:
            with path.open("rb") as stream:
                content = stream.read(size or most + 1)  # a pipe tells no size
            if len(content) <= most:
                return content
        raise InputError(f"{path.name}: is too large; the limit is {most / 1e6:,.0f} MB.")
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be read ({error.strerror}).{hint}") from error


def _split(text: str, folder: Path) -> tuple[Path, str]:
    """The file, and the settings after its name. A # may also be part of a name, so the disk decides."""
    if re.search(r"[\x00-\x08\x0a-\x1f]", text):
        raise InputError(f"{text!r}: a file's name cannot hold such characters. Write the path with / instead of \\.")
    ends = [len(text), *reversed([found.start() for found in re.finditer("#", text)])]
    for end in ends:
        if path := _find(text[:end], folder):
            return path, text[end:]
    missing = folder / re.sub(r"(\.\w+)#.*", r"\1", text)
    raise InputError(f"{missing}: cannot be read (there is no such file).")


def _find(text: str, folder: Path) -> Path | None:
    """As Windows would: with either kind of slash, and in any letter case."""
    try:
        if (folder / text).exists():
            return folder / text
        path = folder
        for part in Path(text.replace("\\", "/")).parts:
            if not (path / part).exists():
                [part] = [entry.name for entry in path.iterdir() if entry.name.casefold() == part.casefold()]
            path /= part
    except (OSError, ValueError):
        return None
    return path


def _checked(key: str, value: Any, name: str) -> Any:
    if key in CHOICES:
        if isinstance(value, str) and value in CHOICES[key].values():
            return value
        refuse_unknown([str(value).lower()], CHOICES[key], name, key)
        return CHOICES[key][str(value).lower()]
    if key in ("columns", "ages") and isinstance(value, Mapping):
        return {str(part): str(item) for part, item in value.items()}
    if key == "columns":
        raise InputError(f'{name}: write columns as {{ year = "Jahr" }}, or as #columns.year=Jahr after the name.')
    if key in LISTS:
        items = value if isinstance(value, list | tuple) else str(value).split(",")
        return [str(item).strip() for item in items]
    return str(value)


def _add(settings: dict[str, Any], key: str, value: Any, name: str) -> None:
    earlier = settings.get(key)
    if isinstance(earlier, dict) and isinstance(value, dict) and not earlier.keys() & value.keys():
        value = earlier | value
    elif key == "ignore" and earlier:
        value = [*earlier, *value]
    elif key in settings:
        raise InputError(f"{name}: the setting '{key}' is given twice.")
    settings[key] = value
