"""What the tag file of any assessment program holds, and what the readers of those files share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.study.set_aside import Caution


@dataclass(frozen=True)
class TagData:
    """The release groups and recapture rows of a tag file, and what else it says about the study.

    Both frames are by real years and their periods, and have each record's `line` in the file.
    """

    releases: pd.DataFrame  # group, year, period, area and released, and whatever else describes the fish
    recaptures: pd.DataFrame  # group, year, period, fishery and returned, and the length at release if it is kept
    fisheries: pd.DataFrame  # fishery and area
    areas: list[int]
    span: Mapping[str, Any]  # keys of [data] that the tables cannot be read without: `periods`, if there are several
    notes: list[str]
    hashes: Mapping[str, dict[str, str]]  # each file's name and sha256, by the argument of `tabulate` that gave it
    defaults: Mapping[str, Any] = field(default_factory=dict)  # keys of [data] that the file sets; a study may differ
    mixing: int | None = None  # the mixing period in steps, or None if the file does not say
    cautions: tuple[Caution, ...] = ()


def refuse_other_options(options: Mapping[str, Any], allowed: tuple[str, ...], file_name: str, kind: str) -> None:
    """Refuse any argument of `tabulate` that does not apply to this kind of file."""
    for option in options:
        if option not in ("records", *allowed):
            raise InputError(
                f"{option}: does not apply to {file_name}, which is {kind}. Its options are {', '.join(allowed)}."
            )


def duration_setting(steps: int, span: Mapping[str, Any]) -> int | dict[str, int]:
    """A number of steps as a study file gives it: { periods = 3 }, or a bare number where a step is a year."""
    return {"periods": steps} if "periods" in span else steps
