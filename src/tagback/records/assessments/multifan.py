"""The .tag file of MULTIFAN-CL."""

import re
from bisect import bisect_right
from collections.abc import Mapping
from math import gcd
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.records.assessments.frq import Fisheries, read_fisheries
from tagback.records.assessments.stream import Stream
from tagback.records.assessments.tags import Tags, refuse_other_options
from tagback.records.selection import classes_of
from tagback.study.areas import MOST_AREAS
from tagback.tables.mistaken import MULTIFAN

OPTIONS = ("fisheries", "periods", "by", "classes")
PROGRAMME = re.compile(r"tag[_ ]program(?:me)?[\s:=]+(\S+)", re.IGNORECASE)
QUARTERS, LAST_YEAR, LONGEST_LIBERTY = {2, 5, 8, 11}, 2200, 60


def read_multifan(stream: Stream, given: Mapping[str, Any]) -> Tags:
    """`given` holds the arguments of `tabulate` that differ from their defaults."""
    refuse_other_options(given, OPTIONS, stream.name, MULTIFAN)
    fisheries = read_fisheries(given["fisheries"]) if "fisheries" in given else None
    file = _TagFile(stream, fisheries)
    area_of = fisheries.area_of if fisheries else file.one_area()
    periods = _periods(given.get("periods"), {*file.releases.month, *file.recaptures.month})
    lengths, about_lengths = _kept_lengths(given, file.edges)

    def by_period(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(period=(rows.month - 1) * periods // 12 + 1)
        rows = rows if lengths is None else rows.assign(length=lengths[rows.length_class])
        return rows.drop(columns=["month", "length_class"])

    step = {1: "year", 4: "quarter", 12: "month"}.get(periods, f"periods of {12 // periods} months")
    notes = [*file.notes, f"{stream.name}: the months are counted by {step}.", about_lengths]
    sources = {"records": stream, "fisheries": fisheries}
    return Tags(
        releases=by_period(file.releases),
        recaptures=by_period(file.recaptures),
        fisheries=pd.DataFrame(sorted(area_of.items()), columns=["fishery", "area"]),
        areas=sorted({*area_of.values(), *file.releases.area.tolist()}),
        span={"periods": periods} if periods > 1 else {},
        notes=notes,
        hashes={key: {"name": it.name, "sha256": it.sha256} for key, it in sources.items() if it},
    )


class _TagFile:
    """Its releases and recaptures as they stand, by month and length class."""

    def __init__(self, stream: Stream, fisheries: Fisheries | None) -> None:
        self._stream, self._fisheries = stream, fisheries
        groups = stream.whole("the number of release groups", 1)
        shortest = stream.number("the lower edge of the first length class", 0)
        classes = stream.whole("the number of length classes", 1, 10_000)
        width = stream.number("the width of the length classes", 0.001)
        self.edges = np.array([round(shortest + width * it, 9) for it in range(classes + 1)])
        self.notes = list(fisheries.notes if fisheries else ())
        if fisheries and fisheries.groups not in (None, groups):
            raise stream.error(
                f"there are {groups} release groups, but {fisheries.name} expects {fisheries.groups}, so the two may "
                "be of different assessments. If they do belong together, give the fisheries as a table."
            )
        rows = [stream.whole(f"the number of recapture rows of group {it}", 0) for it in range(1, groups + 1)]
        # Only the .frq file declares species or sexes, but their flags are all that the counts above leave room for.
        flags, rest = divmod(stream.left - groups * (3 + classes) - 5 * sum(rows), groups)
        self._flags = flags if flags > 1 and not rest else 0
        if self._flags:
            self.notes.append(
                f"{stream.name}: each group has {flags} flags for species or sexes, which are in the column species. "
                "The starter study gives them all the same rates."
            )
        self._programmes = {it.position: found[1] for it in stream.comments if (found := PROGRAMME.search(it.text))}
        releases, recaptures = [], []
        for group, count in enumerate(rows, 1):
            releases += self._release(group)
            recaptures += [self._recapture(group, f"row {it + 1} of {count}", releases[-1]) for it in range(count)]
        if stream.left:
            stream.word("")
            raise stream.error(f"expected the end of the file after group {groups}, but more values follow.")
        self.releases = pd.DataFrame(releases)
        columns = ["line", "group", "length_class", "fishery", "year", "month", "returned"]
        self.recaptures = pd.DataFrame(recaptures, columns=columns).astype(dict.fromkeys(columns[:-1], np.int64))

    def one_area(self) -> dict[int, int]:
        if (self.releases.area > 1).any():
            raise InputError(
                f"{self._stream.name}: does not say in which area each fishery is. Add --fisheries with the "
                "assessment's .frq file, or with a table of fishery and area (fisheries= in Python)."
            )
        self.notes.append("All releases are in area 1, and without --fisheries every fishery is taken to be there too.")
        return dict.fromkeys(self.recaptures.fishery.tolist(), 1)

    def _release(self, group: int) -> list[dict[str, Any]]:
        stream, of = self._stream, f"of release group {group}"
        own: dict[str, Any] = {"group": group}
        if self._programmes:
            own["programme"] = self._programmes.get(stream.position, "unnamed")
        own["area"] = stream.whole(f"the area {of}", 1, (self._fisheries and self._fisheries.areas) or MOST_AREAS)
        own["year"] = stream.whole(f"the year {of}", 1, LAST_YEAR)
        own["month"] = stream.whole(f"the month {of}", 1, 12)
        if self._flags:
            flags = [stream.whole(f"flag {it + 1} {of}, for a species or sex", 0, 1) for it in range(self._flags)]
            if not any(flags):
                raise stream.error(f"expected a 1 among the {self._flags} flags {of}, for its species or sex.")
            own["species"] = " and ".join(str(it) for it, flag in enumerate(flags, 1) if flag)
        return [
            {"released": stream.number(f"the fish {of} in length class {it + 1}", 0), "line": stream.line}
            | {"length_class": it, **own}
            for it in range(len(self.edges) - 1)
        ]

    def _recapture(self, group: int, row: str, release: Mapping[str, Any]) -> tuple[float, ...]:
        stream, of = self._stream, f"in recapture {row} of group {group}"
        length = stream.number(f"the length at release {of}", self.edges[0], self.edges[-1])
        if length == self.edges[-1]:
            raise stream.error(f"expected the length at release {of}, but {length:g} is past the last length class.")
        fishery = stream.whole(f"the fishery {of}", 1)
        if self._fisheries and fishery not in self._fisheries.area_of:
            raise stream.error(f"expected the fishery {of}, but {self._fisheries.name} has no fishery {fishery}.")
        year = stream.whole(f"the year {of}", release["year"] - 1, release["year"] + LONGEST_LIBERTY)
        month, fish = stream.whole(f"the month {of}", 1, 12), stream.number(f"the number of fish {of}", 0)
        return stream.line, group, bisect_right(self.edges, length) - 1, fishery, year, month, fish


def _periods(given: object, months: set[int]) -> int:
    """By default the fewest that tell the file's months apart, so that no period is without fishing by design."""
    if given is None:
        return 4 if months <= QUARTERS else 12 // gcd(12, *(month - min(months) for month in months))
    if not pd.api.types.is_integer(given) or given not in (1, 2, 3, 4, 6, 12):
        raise InputError(f"periods: a .tag file gives months, so it must be 1, 2, 3, 4, 6 or 12, not {given!r}.")
    return int(given)


def _kept_lengths(given: Mapping[str, Any], edges: Floats) -> tuple[Floats | None, str]:
    """The name of the class in which each of the file's classes is counted, and a note."""
    classes, middles = classes_of(given.get("classes")), np.round((edges[:-1] + edges[1:]) / 2, 9)
    for option, columns in (("by", given.get("by", ())), ("classes", classes)):
        for column in set(columns) - {"length"}:
            raise InputError(f"{option}: a .tag file can be grouped further only by length, not by '{column}'.")
    if not classes and "by" not in given:
        return None, (
            f"The {len(middles)} length classes are summed. To keep them add --by length, or for wider ones "
            "--classes length=WIDTH; the model is then many times as large."
        )
    names = classes["length"].midpoints(edges[:-1]) if classes else middles
    if classes and not np.array_equal(names, classes["length"].midpoints(edges[1:] - 1e-6)):
        raise InputError(
            f"classes length: must be made of whole classes of the file, and cover them all. Those are "
            f"{edges[1] - edges[0]:g} wide, and run from {edges[0]:g} to {edges[-1]:g}."
        )
    return names, "Each class of length is named by its midpoint."
