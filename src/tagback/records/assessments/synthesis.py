"""The tag section of a Stock Synthesis 3.30 data file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.assessments.stream import Stream, as_number
from tagback.records.assessments.tags import Tags, duration, refuse_other_options
from tagback.study.areas import MOST_AREAS
from tagback.study.calendar import MOST_PERIODS
from tagback.study.set_aside import Caution
from tagback.tables import bare_key
from tagback.tables.limits import LAST_YEAR
from tagback.tables.mistaken import DO_TAGS, SYNTHESIS
from tagback.tables.text import is_blank
from tagback.tables.toml_text import inline

STARTS = ("start_year", "start_period")
OPTIONS = (*STARTS, "periods")
CALENDAR_YEARS = range(1800, 2101)
SEXES = np.array(["both", "female", "male"])
END = "999"
SPARE_YEARS = 20  # a file may hold data from after its last year


@dataclass(frozen=True)
class _Clock:
    """The model's years and seasons. If those add up to less than 12 months, several of its years make a real one."""

    first: int
    last: int
    months: tuple[float, ...]
    per_year: int  # model years in a real one
    start: int  # the real step in which the model begins

    @classmethod
    def read(cls, stream: Stream, given: Mapping[str, Any]) -> Self:
        first = stream.whole("the first year of a Stock Synthesis 3.30 model", 0, LAST_YEAR)
        last = stream.whole("the last year", first, LAST_YEAR)
        seasons = stream.whole("the number of seasons", 1, MOST_PERIODS)
        months = tuple(stream.number(f"the months in season {it + 1}", 0.1, 12) for it in range(seasons))
        if "periods" in given:  # Stock Synthesis lets a year of 12 months stand for a quarter
            if seasons > 1 or round(months[0]) != 12:
                raise InputError(f"periods: would have no effect, because the seasons of {stream.name} give them.")
            months = (12 / _whole(given, "periods", MOST_PERIODS),)
        per_year = max(round(12 / sum(months)), 1)
        if abs(per_year * sum(months) - 12) > 0.15 or per_year * seasons > MOST_PERIODS:
            raise stream.error(
                f"expected seasons that make up a year, or an even part of one, not {sum(months):g} months."
            )
        if per_year == 1:
            for option in given.keys() & STARTS:
                raise InputError(
                    f"{option}: would have no effect, because the years of {stream.name} are real years."
                    + " If they stand for quarters, add --periods 4." * (seasons == 1)
                )
            return cls(first, last, months, 1, first * seasons)
        periods = per_year * seasons
        year, period = _whole(given, "start_year", LAST_YEAR - last), _whole(given, "start_period", periods)
        return cls(first, last, months, per_year, year * periods + period - 1)

    @property
    def periods(self) -> int:
        return self.per_year * len(self.months)

    @property
    def span(self) -> dict[str, Any]:
        lengths = [months / sum(self.months) / self.per_year for months in self.months] * self.per_year
        return {"periods": self.periods if len(set(lengths)) == 1 else lengths} if self.periods > 1 else {}

    def real(self, year: int, season: int) -> tuple[int, int]:
        year, period = divmod(self.start + (year - self.first) * len(self.months) + season - 1, self.periods)
        return year, period + 1

    def read_step(self, stream: Stream, of: str) -> tuple[int, int]:
        year = stream.whole(f"the year {of}", self.first, self.last + SPARE_YEARS * self.per_year)
        return self.real(year, stream.whole(f"the season {of}", 1, len(self.months)))


def read_synthesis(stream: Stream, given: Mapping[str, Any]) -> Tags:
    """`given` holds the arguments of `tabulate` that differ from their defaults."""
    refuse_other_options(given, OPTIONS, stream.name, SYNTHESIS)
    clock = _Clock.read(stream, given)
    stream.whole("the number of subseasons", 1)
    stream.number("the spawning month", 0, 13)
    stream.whole("the number of sexes", -1, 2)
    oldest, areas = stream.whole("the oldest age", 1), stream.whole("the number of areas", 1, MOST_AREAS)
    fleets = _fleets(stream, areas)

    notes = _go_to_tags(stream)
    if not (switch := stream.whole("the switch that opens the tag section", 0, 2)):
        raise stream.error("the tag section is switched off, so the file holds no tags.")
    groups, rows = stream.whole("the number of release groups", 1), stream.whole("the number of recapture rows", 0)
    mixing, follow = stream.whole("the number of mixing periods", 0), stream.whole("the periods followed", 1)
    if switch == 2 and (least := stream.whole("the least number of recaptures", 0)):
        notes.append(
            f"Stock Synthesis leaves out groups with fewer than {least} recaptures. All are kept here, since choosing "
            "groups by their returns would make F look higher."
        )
    releases = pd.DataFrame([_release(stream, it + 1, clock, areas) for it in range(groups)])
    recaptures = pd.DataFrame(
        [_recapture(stream, f"in recapture row {it + 1} of {rows}", clock, groups, len(fleets)) for it in range(rows)],
        columns=["group", "year", "period", "fishery", "returned", "line"],
    )
    _check_end(stream, rows)

    if fractional := int((releases.age % 1 > 0).sum()):
        notes.append(f"{stream.name}: {fractional} ages at release are rounded down, as Stock Synthesis rounds them.")
    releases = releases.astype({"age": np.int64})
    if clock.per_year > 1:
        releases = releases.assign(age=releases.age // clock.per_year, model_age=releases.age)
        notes.append(_about_short_years(stream.name, clock, given))
    last_year, last_period = clock.real(clock.last, len(clock.months))
    end = {"last_year": last_year} | ({"last_period": last_period} if clock.span else {})
    followed = duration(follow, clock.span)
    notes.append(
        f"{stream.name}: sets follow = {inline(followed)}. Later returns are in the table, but a fit counts them as "
        "never returned, whereas Stock Synthesis adds them up in one further period."
    )
    notes += [
        f"{stream.name}: sets mixing = {inline(duration(mixing, clock.span))}. The starter study has that, and any "
        "other model should be given it."
    ] * bool(mixing)
    return Tags(
        releases=releases if releases.sex.nunique() > 1 else releases.drop(columns="sex"),
        recaptures=recaptures.assign(fishery=fleets.fishery.to_numpy()[recaptures.fishery.to_numpy(np.int64) - 1]),
        fisheries=fleets,
        areas=list(range(1, areas + 1)),
        span=clock.span,
        notes=notes,
        hashes={"records": {"name": stream.name, "sha256": stream.sha256}},
        defaults=end | {"plus_age": oldest // clock.per_year, "follow": followed},
        mixing=mixing,
        cautions=tuple(_about_the_length_of_a_year(stream.name, clock, given)),
    )


def _whole(given: Mapping[str, Any], option: str, most: int) -> int:
    value = given.get(option, 1)
    if not pd.api.types.is_integer(value) or not 1 <= value <= most:
        raise InputError(f"{option}: must be a whole number from 1 to {most}, not {value!r}.")
    return int(value)


def _fleets(stream: Stream, areas: int) -> pd.DataFrame:
    """By their names, unless two have the same."""
    names, located = [], []
    for fleet in range(1, stream.whole("the number of fleets", 1) + 1):
        stream.whole(f"the type of fleet {fleet}", 1, 4)
        stream.number(f"the timing of fleet {fleet}")
        located.append(stream.whole(f"the area of fleet {fleet}", 1, areas))
        stream.whole(f"the units of fleet {fleet}")
        stream.whole(f"the catch multiplier of fleet {fleet}", 0, 1)
        names.append(stream.word(f"the name of fleet {fleet}"))
    distinct = len(set(map(bare_key, names))) == len(names) and not any(map(is_blank, names))
    return pd.DataFrame({"fishery": names if distinct else range(1, len(names) + 1), "area": located})


def _go_to_tags(stream: Stream) -> list[str]:
    """By the usual comment, or else by the counts that make the section end where the file does. Gives any note."""
    marks = [it for it in stream.comments if DO_TAGS.match(it.text) and it.position > stream.position]
    starts = [it.position - 1 for it in marks if it.follows_value] or [it.position for it in marks[:1]]
    if not (starts := starts or _fitting_starts(stream)):
        stream.position = len(stream.values)
        raise stream.error(
            "expected a tag section, but the file ends without one. Was it cut short? If not, put the comment "
            "#_do_tags after the section's first value."
        )
    stream.position = starts[0]
    return [f"{stream.name}: holds {len(starts)} data sets, of which the first is read."] * (len(starts) > 1)


def _fitting_starts(stream: Stream) -> list[int]:
    def fits(start: int) -> bool:
        switch, groups, rows = map(as_number, stream.values[start : start + 3])
        end = start + 4 + switch + 8 * groups + 5 * rows
        return groups >= 1 and len(stream.values) - end == len(ending)

    ending = ["0", "0", END]
    possible = range(stream.position, len(stream.values) - 3) if stream.values[-3:] == ending else ()
    return [start for start in possible if stream.values[start] in ("1", "2") and fits(start)][:1]


def _release(stream: Stream, group: int, clock: _Clock, areas: int) -> dict[str, object]:
    of = f"of release group {group}"
    stream.number(f"the number {of}")
    area = stream.whole(f"the area {of}", 1, areas)
    year, period = clock.read_step(stream, of)
    stream.number(f"the placeholder after the season {of}")
    sex, age = SEXES[stream.whole(f"the sex {of}", 0, 2)], stream.number(f"the age {of}", 0, 150 * clock.per_year)
    fish = stream.number(f"the number of fish {of}", 0)
    own = {"group": group, "area": area, "year": year, "period": period, "age": age, "sex": str(sex)}
    return own | {"released": fish, "line": stream.line}


def _recapture(stream: Stream, of: str, clock: _Clock, groups: int, fleets: int) -> tuple[float, ...]:
    group, step = stream.whole(f"the release group {of}", 1, groups), clock.read_step(stream, of)
    fleet, fish = stream.whole(f"the fleet {of}", 1, fleets), stream.number(f"the number of fish {of}", 0)
    return group, *step, fleet, fish, stream.line


def _check_end(stream: Stream, rows: int) -> None:
    """Otherwise a row too many, or a file cut within its last count, would pass."""
    after = f"after the {rows} recapture rows"
    if stream.whole(f"the switch for morph compositions {after}", 0, 1):
        stream.whole(f"the number of morph compositions {after}", 0)
        stream.whole(f"the number of morphs {after}", 1)
        stream.number(f"the least proportion of a morph {after}", 0, 0.999)
    while stream.word(f"the {END} that ends the data") != END:
        pass


def _about_the_length_of_a_year(name: str, clock: _Clock, given: Mapping[str, Any]) -> Iterator[Caution]:
    are_dates = clock.first in CALENDAR_YEARS and clock.last in CALENDAR_YEARS
    if clock.periods == 1 and "periods" not in given and not are_dates:
        yield Caution(
            "length_of_year",
            f"{name}: its years run from {clock.first} to {clock.last}, so they are no calendar years. They are taken "
            "to last 12 months. If they stand for quarters, every rate is a quarter of the yearly one.",
            "Say how many of them make a real year: --periods 4 for quarters, or --periods 1 (periods in [records]).",
        )


def _about_short_years(name: str, clock: _Clock, given: Mapping[str, Any]) -> str:
    year, period = clock.real(clock.first, 1)
    advice = " For calendar years, add --start-year, and --start-period if need be." * ("start_year" not in given)
    return (
        f"{name}: a year of this model lasts {sum(clock.months):g} months, so the tables have {clock.periods} periods "
        f"to a real year, and rates come out per real year. Its year {clock.first} is taken as period {period} of "
        f"year {year}.{advice} Ages are completed years, and model_age is the file's own."
    )
