"""The .tag file of MULTIFAN-CL.

It gives the number of release groups, the length classes, and each group's number of recapture rows. The groups
follow. Each has its area, year and month, any flags for its species or sex, its fish in each length class, and its
recapture rows.
"""

import re
from bisect import bisect_right
from collections.abc import Mapping
from math import gcd
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.records.assessments.fishery_areas import FisheryAreas, read_fishery_areas
from tagback.records.assessments.stream import Stream
from tagback.records.assessments.tags import TagData, refuse_other_options
from tagback.records.options.classes import parse_classes
from tagback.study.areas import MOST_AREAS
from tagback.tables.mistaken import MULTIFAN

OPTIONS = ("fisheries", "periods", "by", "classes")
PROGRAMME_COMMENT = re.compile(r"tag[_ ]program(?:me)?[\s:=]+(\S+)", re.IGNORECASE)
MID_QUARTER_MONTHS = {2, 5, 8, 11}  # by which a quarterly model dates its records
VALUES_PER_GROUP = 3  # area, year and month
VALUES_PER_RECAPTURE = 5  # length at release, fishery, year, month and fish
LENGTH_DECIMALS = 9  # to which the edges and midpoints of classes are rounded, so that 0.1 + 0.2 is 0.3

# Beyond these a value is taken to be garbled or out of place.
LAST_RELEASE_YEAR = 2200
MOST_YEARS_AT_LIBERTY = 60
MOST_LENGTH_CLASSES = 10_000
NARROWEST_LENGTH_CLASS = 0.001


def read_multifan(stream: Stream, options: Mapping[str, Any]) -> TagData:
    """The tags in a .tag file. `options` holds the arguments of `tabulate` that differ from their defaults."""
    refuse_other_options(options, OPTIONS, stream.name, MULTIFAN)
    fisheries = read_fishery_areas(options["fisheries"]) if "fisheries" in options else None
    file = _TagFile(stream, fisheries)
    hashes = {"records": {"name": stream.name, "sha256": stream.sha256}}
    if fisheries:
        hashes["fisheries"] = {"name": fisheries.name, "sha256": fisheries.sha256}
        area_of = fisheries.area_of
        notes = [*fisheries.notes, *file.notes]
    else:
        area_of = _all_fisheries_in_one_area(file, stream.name)
        one_area = "All releases are in area 1, and without --fisheries every fishery is taken to be there too."
        notes = [*file.notes, one_area]

    periods = _periods_per_year(options.get("periods"), {*file.releases.month, *file.recaptures.month})
    step = {1: "year", 4: "quarter", 12: "month"}.get(periods, f"periods of {12 // periods} months")
    lengths, length_note = _kept_lengths(options, file.length_edges)
    notes += [f"{stream.name}: the months are counted by {step}.", length_note]
    return TagData(
        releases=_by_period_and_length(file.releases, periods, lengths),
        recaptures=_by_period_and_length(file.recaptures, periods, lengths),
        fisheries=pd.DataFrame(sorted(area_of.items()), columns=["fishery", "area"]),
        areas=sorted({*area_of.values(), *file.releases.area.tolist()}),
        span={"periods": periods} if periods > 1 else {},
        notes=notes,
        hashes=hashes,
    )


class _TagFile:
    """The `releases` and `recaptures` of a .tag file as they stand in it, by month and length class."""

    def __init__(self, stream: Stream, fisheries: FisheryAreas | None) -> None:
        self._stream, self._fisheries = stream, fisheries
        group_count = stream.integer("the number of release groups", 1)
        self.length_edges = self._read_length_edges()
        self._check_group_count(group_count)
        groups = range(1, group_count + 1)
        row_counts = [stream.integer(f"the number of recapture rows of group {group}", 0) for group in groups]
        self._flag_count = self._count_species_flags(row_counts)
        self.notes = []
        if self._flag_count:
            self.notes.append(
                f"{stream.name}: each group has {self._flag_count} flags for species or sexes, which are in the column "
                "species. The starter study gives them all the same rates."
            )
        self._programme_at = {}  # by the position of the value that follows its comment
        for comment in stream.comments:
            if match := PROGRAMME_COMMENT.search(comment.text):
                self._programme_at[comment.position] = match[1]
        self.releases, self.recaptures = self._read_groups(row_counts)

    def _read_length_edges(self) -> Floats:
        """The edges of the length classes, of which there is one more than there are classes."""
        shortest = self._stream.number("the lower edge of the first length class", 0)
        class_count = self._stream.integer("the number of length classes", 1, MOST_LENGTH_CLASSES)
        width = self._stream.number("the width of the length classes", NARROWEST_LENGTH_CLASS)
        return np.array([round(shortest + width * edge, LENGTH_DECIMALS) for edge in range(class_count + 1)])

    def _check_group_count(self, group_count: int) -> None:
        fisheries = self._fisheries
        if fisheries and fisheries.release_group_count not in (None, group_count):
            raise self._stream.error(
                f"there are {group_count} release groups, but {fisheries.name} expects "
                f"{fisheries.release_group_count}, so the two may be of different assessments. If they do belong "
                "together, give the fisheries as a table."
            )

    def _count_species_flags(self, row_counts: list[int]) -> int:
        """How many flags for species or sexes each group has, if any.

        Only the .frq file declares them, but they are the only values that the file's own counts do not account for.
        """
        class_count = len(self.length_edges) - 1
        accounted_for = len(row_counts) * (VALUES_PER_GROUP + class_count) + VALUES_PER_RECAPTURE * sum(row_counts)
        flag_count, left_over = divmod(self._stream.remaining - accounted_for, len(row_counts))
        return flag_count if flag_count > 1 and not left_over else 0

    def _read_groups(self, row_counts: list[int]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The releases and the recaptures, which make up the rest of the file."""
        stream = self._stream
        releases = []
        recaptures = []
        for group, row_count in enumerate(row_counts, 1):
            release = self._read_release(group)
            for length_class in range(len(self.length_edges) - 1):
                fish = stream.number(f"the fish of release group {group} in length class {length_class + 1}", 0)
                releases.append({"released": fish, "line": stream.line, "length_class": length_class, **release})
            for row in range(1, row_count + 1):
                recaptures.append(self._read_recapture(group, f"row {row} of {row_count}", release["year"]))
        if stream.remaining:
            stream.word("a further value")  # so that the error gives its line
            raise stream.error(f"expected the end of the file after group {len(row_counts)}, but more values follow.")
        integer_columns = ["line", "group", "length_class", "fishery", "year", "month"]
        recapture_frame = pd.DataFrame(recaptures, columns=[*integer_columns, "returned"])
        return pd.DataFrame(releases), recapture_frame.astype(dict.fromkeys(integer_columns, np.int64))

    def _read_release(self, group: int) -> dict[str, Any]:
        """What describes a release group: its area, year and month, and any programme and species."""
        stream = self._stream
        of_group = f"of release group {group}"
        release: dict[str, Any] = {"group": group}
        if self._programme_at:
            release["programme"] = self._programme_at.get(stream.position, "unnamed")
        area_count = self._fisheries.area_count if self._fisheries else None
        release["area"] = stream.integer(f"the area {of_group}", 1, area_count or MOST_AREAS)
        release["year"] = stream.integer(f"the year {of_group}", 1, LAST_RELEASE_YEAR)
        release["month"] = stream.integer(f"the month {of_group}", 1, 12)
        if self._flag_count:
            species = []
            for flag in range(1, self._flag_count + 1):
                if stream.integer(f"flag {flag} {of_group}, for a species or sex", 0, 1):
                    species.append(str(flag))
            if not species:
                raise stream.error(
                    f"expected a 1 among the {self._flag_count} flags {of_group}, for its species or sex."
                )
            release["species"] = " and ".join(species)
        return release

    def _read_recapture(self, group: int, row: str, release_year: int) -> tuple[float, ...]:
        """A recapture row's line, group, length class, fishery, year, month and number of fish."""
        stream, edges = self._stream, self.length_edges
        in_row = f"in recapture {row} of group {group}"
        length = stream.number(f"the length at release {in_row}", edges[0], edges[-1])
        if length == edges[-1]:
            raise stream.error(
                f"expected the length at release {in_row}, but {length:g} is past the last length class."
            )
        length_class = bisect_right(edges, length) - 1
        fishery = stream.integer(f"the fishery {in_row}", 1)
        if self._fisheries and fishery not in self._fisheries.area_of:
            raise stream.error(f"expected the fishery {in_row}, but {self._fisheries.name} has no fishery {fishery}.")
        # A recapture shortly before its release is read, and later set aside.
        year = stream.integer(f"the year {in_row}", release_year - 1, release_year + MOST_YEARS_AT_LIBERTY)
        month = stream.integer(f"the month {in_row}", 1, 12)
        fish = stream.number(f"the number of fish {in_row}", 0)
        return stream.line, group, length_class, fishery, year, month, fish


def _all_fisheries_in_one_area(file: _TagFile, file_name: str) -> dict[int, int]:
    """Area 1 for each fishery, which is safe to assume only if every release is there too."""
    if (file.releases.area > 1).any():
        raise InputError(
            f"{file_name}: does not say in which area each fishery is. Add --fisheries with the "
            "assessment's .frq file, or with a table of fishery and area (fisheries= in Python)."
        )
    return dict.fromkeys(file.recaptures.fishery.tolist(), 1)


def _periods_per_year(requested: object, months: set[int]) -> int:
    """The number of periods in a year.

    By default it is the fewest that tell the file's months apart, so that no period is without fishing by design.
    """
    if requested is None:
        if months <= MID_QUARTER_MONTHS:
            return 4
        months_per_period = gcd(12, *(month - min(months) for month in months))
        return 12 // months_per_period
    if not pd.api.types.is_integer(requested) or requested not in (1, 2, 3, 4, 6, 12):
        raise InputError(f"periods: a .tag file gives months, so it must be 1, 2, 3, 4, 6 or 12, not {requested!r}.")
    return int(requested)


def _kept_lengths(options: Mapping[str, Any], edges: Floats) -> tuple[Floats | None, str]:
    """For each of the file's length classes, the midpoint of the class in which it is counted; and a note.

    There are no midpoints if all lengths are summed, as they are by default.
    """
    classes = parse_classes(options.get("classes"))
    for option, columns in (("by", options.get("by", ())), ("classes", classes)):
        for column in columns:
            if column != "length":
                raise InputError(f"{option}: a .tag file can be grouped further only by length, not by '{column}'.")
    lower_edges, upper_edges = edges[:-1], edges[1:]
    if classes:
        midpoints = classes["length"].midpoints(lower_edges)
        just_below_upper = upper_edges - 1e-6
        if not np.array_equal(midpoints, classes["length"].midpoints(just_below_upper)):
            raise InputError(
                f"classes length: must be made of whole classes of the file, and cover them all. Those are "
                f"{edges[1] - edges[0]:g} wide, and run from {edges[0]:g} to {edges[-1]:g}."
            )
    elif "by" in options:
        midpoints = np.round((lower_edges + upper_edges) / 2, LENGTH_DECIMALS)
    else:
        return None, (
            f"The {len(lower_edges)} length classes are summed. To keep them add --by length, or for wider ones "
            "--classes length=WIDTH; the model is then many times as large."
        )
    return midpoints, "Each class of length is named by its midpoint."


def _by_period_and_length(rows: pd.DataFrame, periods: int, lengths: Floats | None) -> pd.DataFrame:
    """The rows with a `period` in place of the month, and a `length` for the length class if lengths are kept."""
    rows = rows.assign(period=(rows.month - 1) * periods // 12 + 1)
    if lengths is not None:
        rows = rows.assign(length=lengths[rows.length_class])
    return rows.drop(columns=["month", "length_class"])
