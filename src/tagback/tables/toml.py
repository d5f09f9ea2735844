"""Study and design files."""

import tomllib
from pathlib import Path
from typing import Any

from tagback.errors import InputError


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    """The file's settings, without its `format`, which is checked."""
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name}: not valid TOML: {error}.") from error
    version = settings.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}: the file must begin with the line: format = {newest_format}")
    if version > newest_format:
        raise InputError(f"{path.name}: format {version} needs a newer tagback; this one reads up to {newest_format}.")
    return settings
