"""When in the year each fishery fishes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tagback.errors import InputError, refuse_unknown, suggestion
from tagback.study.parameter import number
from tagback.tables import label_key

MOST_PERIODS = 53
ROUNDING = 0.0051  # lets thirds be written 0.333


@dataclass(frozen=True)
class Period:
    length: float  # as a share of the year; 0 is a pulse
    effort: Mapping[str, float]  # the share of each fishery's yearly effort


NAMED = {
    "continuous": [{"length": 1, "effort": 1}],
    "pulse": [{"length": 0, "effort": 1}, {"length": 1}],
}


def parse_timing(given: object, fisheries: Sequence[str], where: str) -> tuple[Period, ...]:
    if isinstance(given, str):
        refuse_unknown([given], NAMED, where, "timing")
        given = NAMED[given]
    if not isinstance(given, list | tuple) or not 0 < len(given) <= MOST_PERIODS:
        raise InputError(f'{where}: must be "continuous", "pulse" or a list of 1 to {MOST_PERIODS} periods.')
    periods = [_period(entry, fisheries, f"{where}, period {i + 1}") for i, entry in enumerate(given)]
    year = _whole(sum(period.length for period in periods), f"{where}: the periods' lengths")
    efforts = {
        name: _whole(sum(period.effort[name] for period in periods), f"{where}: the shares of {name or 'the'} effort")
        for name in fisheries
    }
    return tuple(Period(p.length / year, {name: p.effort[name] / efforts[name] for name in fisheries}) for p in periods)


def _period(entry: object, fisheries: Sequence[str], where: str) -> Period:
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
    return Period(_share(entry.get("length"), f"{where}, length"), effort)


def _share(given: object, where: str) -> float:
    if not 0 <= (share := number(given, where)) <= 1:
        raise InputError(f"{where}: must be a share from 0 to 1, not {share:g}.")
    return share


def _whole(total: float, what: str) -> float:
    if abs(total - 1) > ROUNDING:
        raise InputError(f"{what} add up to {total:g}, not to 1.")
    return total
