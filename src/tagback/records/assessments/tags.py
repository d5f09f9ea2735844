"""What the tag file of any assessment program holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.study.set_aside import Caution


@dataclass(frozen=True)
class Tags:
    """Both frames have each record's `line` in the file, and are by real years and their periods."""

    releases: pd.DataFrame  # group, year, period, area and released, and whatever else describes the fish
    recaptures: pd.DataFrame  # group, year, period, fishery and returned, and the length at release if it is kept
    fisheries: pd.DataFrame  # fishery and area
    areas: list[int]
    span: Mapping[str, Any]  # for [data]: what the tables cannot be read without
    notes: list[str]
    hashes: Mapping[str, dict[str, str]]
    defaults: Mapping[str, Any] = field(
        default_factory=dict
    )  # for [data]: the file's choices, which a study may change
    mixing: int | None = None  # in steps; None if the file does not say
    cautions: tuple[Caution, ...] = ()


def refuse_other_options(given: Mapping[str, Any], known: tuple[str, ...], name: str, kind: str) -> None:
    for option in given:
        if option not in ("records", *known):
            raise InputError(
                f"{option}: does not apply to {name}, which is {kind}. Its options are {', '.join(known)}."
            )


def duration(steps: int, span: Mapping[str, Any]) -> int | dict[str, int]:
    """As a study file gives it."""
    return {"periods": steps} if "periods" in span else steps
