"""Study and design files, laid out as a person would write them."""

from collections.abc import Mapping
from typing import Any

from tagback.tables.write import inline

WIDTH = 110


def as_toml(title: str, sections: Mapping[str, Mapping[str, Any]]) -> str:
    head = _lines({"format": 1} | ({"title": title} if title else {}))
    return "\n".join([head, *(f"[{name}]\n{_lines(it)}" for name, it in sections.items())])


def _lines(settings: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if len(short := inline(value)) > WIDTH and isinstance(value, list):
            return "[\n" + "".join(f"    {inline(it)},\n" for it in value) + "]"
        return short

    return "".join(f"{key} = {written(value)}\n" for key, value in settings.items())
