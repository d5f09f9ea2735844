"""When in the year each fishery fishes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tagback.errors import InputError, refuse_unknown, suggestion
from tagback.study.calendar import Calendar, snapped
from tagback.study.numbers import number, scaled_to_one
from tagback.tables import label_key

MOST_SEASONS = 53


@dataclass(frozen=True)
class Season:
    start: float  # the share of the year that has passed
    length: float  # 0 is a pulse
    effort: Mapping[str, float]  # the share of each fishery's yearly effort


NAMED = {
    "continuous": [{"length": 1, "effort": 1}],
    "pulse": [{"length": 0, "effort": 1}, {"length": 1}],
}


def parse_timing(given: object, fisheries: Sequence[str], calendar: Calendar, where: str) -> tuple[Season, ...]:
    if isinstance(given, str):
        refuse_unknown([given], NAMED, where, "timing")
        given = NAMED[given]
    if not isinstance(given, list | tuple) or not 0 < len(given) <= MOST_SEASONS:
        raise InputError(f'{where}: must be "continuous", "pulse" or a list of 1 to {MOST_SEASONS} seasons.')
    parts = [_season(entry, fisheries, f"{where}, season {i + 1}") for i, entry in enumerate(given)]
    lengths = scaled_to_one([length for length, _ in parts], f"{where}: the seasons' lengths")
    efforts = {
        name: scaled_to_one([effort[name] for _, effort in parts], f"{where}: the shares of {name or 'the'} effort")
        for name in fisheries
    }
    edges = snapped(np.cumsum([0, *lengths]), calendar.edges).tolist()
    return tuple(
        Season(start, end - start, {name: efforts[name][i] for name in fisheries})
        for i, (start, end) in enumerate(pairwise(edges))
    )


def _season(entry: object, fisheries: Sequence[str], where: str) -> tuple[float, dict[str, float]]:
    if not isinstance(entry, Mapping):
        raise InputError(f"{where}: must look like {{ length = 0.25, effort = 0.6 }}.")
    refuse_unknown(entry, ("length", "effort"), where)
    given = entry.get("effort", 0)
    effort = dict.fromkeys(fisheries, 0.0)
    names = {label_key(name): name for name in fisheries}
    for name, share in (given if isinstance(given, Mapping) else dict.fromkeys(fisheries, given)).items():
        if label_key(name) not in names:
            raise InputError(f"{where}: the tables have no fishery '{name}'. {suggestion(name, fisheries)}")
        effort[names[label_key(name)]] = _share(share, f"{where}, effort")
    return _share(entry.get("length"), f"{where}, length"), effort


def _share(given: object, where: str) -> float:
    if not 0 <= (share := number(given, where)) <= 1:
        raise InputError(f"{where}: must be a share from 0 to 1, not {share:g}.")
    return share
