"""When in the year each fishery fishes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tagback.errors import InputError, refuse_unknown, suggestion
from tagback.study.calendar import Calendar, snapped
from tagback.study.numbers import number, scaled_to_one
from tagback.tables import label_key

MOST_SEASONS = 53  # weeks
NAMED_TIMINGS = {
    "continuous": [{"length": 1, "effort": 1}],
    "pulse": [{"length": 0, "effort": 1}, {"length": 1}],
}


@dataclass(frozen=True)
class Season:
    """A part of the year within which each fishery's effort is even."""

    start: float  # the share of the year that has passed
    length: float  # as a share of the year; 0 is a pulse
    effort: Mapping[str, float]  # the share of each fishery's yearly effort


def parse_timing(given: object, fisheries: Sequence[str], calendar: Calendar, where: str) -> tuple[Season, ...]:
    """The seasons of a whole year, in order, from the setting `timing`: a name, or a list of seasons."""
    if isinstance(given, str):
        refuse_unknown([given], NAMED_TIMINGS, where, "timing")
        given = NAMED_TIMINGS[given]
    if not isinstance(given, list | tuple) or not 0 < len(given) <= MOST_SEASONS:
        raise InputError(f'{where}: must be "continuous", "pulse" or a list of 1 to {MOST_SEASONS} seasons.')
    entries = [_parse_season(entry, fisheries, f"{where}, season {i + 1}") for i, entry in enumerate(given)]
    lengths = scaled_to_one([length for length, _ in entries], f"{where}: the seasons' lengths")
    shares_of = {}
    for fishery in fisheries:
        shares = [effort[fishery] for _, effort in entries]
        shares_of[fishery] = scaled_to_one(shares, f"{where}: the shares of {fishery or 'the'} effort")
    edges = snapped(np.cumsum([0, *lengths]), calendar.edges).tolist()
    return tuple(
        Season(start, end - start, {fishery: shares_of[fishery][i] for fishery in fisheries})
        for i, (start, end) in enumerate(pairwise(edges))
    )


def _parse_season(entry: object, fisheries: Sequence[str], where: str) -> tuple[float, dict[str, float]]:
    """One season's length, and the share of each fishery's effort that falls in it."""
    if not isinstance(entry, Mapping):
        raise InputError(f"{where}: must look like {{ length = 0.25, effort = 0.6 }}.")
    refuse_unknown(entry, ("length", "effort"), where)
    given_effort = entry.get("effort", 0)
    if not isinstance(given_effort, Mapping):  # one number holds for every fishery
        given_effort = dict.fromkeys(fisheries, given_effort)
    spellings = {label_key(fishery): fishery for fishery in fisheries}
    effort = dict.fromkeys(fisheries, 0.0)
    for name, share in given_effort.items():
        if label_key(name) not in spellings:
            raise InputError(f"{where}: the tables have no fishery '{name}'. {suggestion(name, fisheries)}")
        effort[spellings[label_key(name)]] = _parse_share(share, f"{where}, effort")
    return _parse_share(entry.get("length"), f"{where}, length"), effort


def _parse_share(given: object, where: str) -> float:
    share = number(given, where)
    if not 0 <= share <= 1:
        raise InputError(f"{where}: must be a share from 0 to 1, not {share:g}.")
    return share
