"""Areas as boxes of latitude and longitude."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.errors import InputError
from tagback.tables import Column, Schema, Source, Table, label_key, read_table
from tagback.tables.text import Cells

LATITUDE_WORDS = ("latitude", "lat")
LONGITUDE_WORDS = ("longitude", "lon", "long", "lng")
MOST_BOXES = 2000
# Positions are rounded to whole units. That keeps a point on an edge, however its longitude is written.
UNITS_PER_DEGREE = 1e8
FULL_CIRCLE = 360 * UNITS_PER_DEGREE


def _edge_column(name: str, words: tuple[str, ...], limit: str) -> Column:
    """The column of one edge, which may also be headed as "lat min" or "min lat" is."""
    synonyms = tuple(header for word in words for header in (f"{word} {limit}", f"{limit} {word}"))
    return Column(name, "number", synonyms=synonyms)


SCHEMA = Schema(
    "area_boxes",
    (
        Column("area", "label", synonyms=("region",)),
        _edge_column("south", LATITUDE_WORDS, "min"),
        _edge_column("north", LATITUDE_WORDS, "max"),
        _edge_column("west", LONGITUDE_WORDS, "min"),
        _edge_column("east", LONGITUDE_WORDS, "max"),
    ),
    "ignore",
)


class Box(NamedTuple):
    """One box of an area, measured in the units of `UNITS_PER_DEGREE`."""

    area: str
    south: float
    north: float
    west: float
    width: float  # eastward

    def holds(self, latitude: Floats, longitude: Floats, *, north_edge: bool, east_edge: bool) -> Mask:
        """Whether each position is inside. The southern and western edges are, and the others if asked."""
        eastward = (longitude - self.west) % FULL_CIRCLE
        within_north = latitude <= self.north if north_edge else latitude < self.north
        within_east = eastward <= self.width if east_edge else eastward < self.width
        return (self.south <= latitude) & within_north & within_east

    def overlaps(self, other: "Box") -> bool:
        other_starts_within = (other.west - self.west) % FULL_CIRCLE < self.width
        starts_within_other = (self.west - other.west) % FULL_CIRCLE < other.width
        shares_latitudes = self.south < other.north and other.south < self.north
        return (other_starts_within or starts_within_other) and shares_latitudes


@dataclass(frozen=True)
class AreaBoxes:
    """The user's table of boxes, with a `Box` for each of its rows."""

    table: Table
    boxes: tuple[Box, ...]

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, SCHEMA, folder)
        if not 1 <= len(table.frame) <= MOST_BOXES:
            raise InputError(f"{table.name}: must have from 1 to {MOST_BOXES:,} boxes, not {len(table.frame):,}.")
        first_spellings: dict[str, str] = {}
        areas = [first_spellings.setdefault(label_key(area), area) for area in table.frame.area]
        boxes = tuple(_parse_box(table, row, area) for row, area in enumerate(areas))
        for (earlier_row, earlier), (row, box) in combinations(enumerate(boxes), 2):
            if earlier.area != box.area and earlier.overlaps(box):
                raise table.error(
                    row,
                    f"this box of '{box.area}' overlaps that of '{earlier.area}' in row "
                    f"{table.frame.index[earlier_row]}. A box runs eastward from west to east, and an area of another "
                    "shape takes several rows.",
                )
        return cls(table, boxes)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(box.area for box in self.boxes))

    @property
    def notes(self) -> list[str]:
        """The table's notes, and the width of each box whose `west` is above its `east`.

        Swapped edges would otherwise pass for a box around the far side of the world.
        """
        frame = self.table.frame
        notes = list(self.table.notes)
        for row in np.flatnonzero(frame.west > frame.east):
            notes.append(
                f"{self.table.where(row)}: the box runs eastward from {frame.west.iloc[row]:g} to "
                f"{frame.east.iloc[row]:g}, over {self.boxes[row].width / UNITS_PER_DEGREE:g} degrees."
            )
        return notes

    def locate(self, latitude: Floats, longitude: Floats) -> Cells:
        """The area of each position, or "". An edge belongs to the box north or east of it, if there is one."""
        areas = np.full(len(latitude), "", object)
        unplaced = np.flatnonzero(is_position(latitude, longitude))
        y = np.round(latitude[unplaced] * UNITS_PER_DEGREE)
        x = np.round(longitude[unplaced] * UNITS_PER_DEGREE)
        # The later passes place only the positions on an outer edge.
        for north_edge, east_edge in ((False, False), (False, True), (True, False), (True, True)):
            for box in self.boxes:
                inside = box.holds(y, x, north_edge=north_edge, east_edge=east_edge)
                areas[unplaced[inside]] = box.area
                unplaced, y, x = unplaced[~inside], y[~inside], x[~inside]
        return areas


def is_position(latitude: Floats, longitude: Floats) -> Mask:
    """Whether each pair, in degrees, is a place on the globe. Longitudes may run from -180 or from 0."""
    return (latitude >= -90) & (latitude <= 90) & (longitude >= -180) & (longitude <= 360)


def _parse_box(table: Table, row: int, area: str) -> Box:
    edges = table.frame[["south", "north", "west", "east"]].iloc[row].to_numpy(float)
    if not is_position(edges[:2], edges[2:]).all():
        raise table.error(row, "latitudes must lie from -90 to 90, and longitudes from -180 to 180 or from 0 to 360.")
    south, north, west, east = np.round(edges * UNITS_PER_DEGREE).tolist()
    if south >= north:
        raise table.error(row, "south must be less than north. Southern latitudes are negative.")
    if west == east or abs(east - west) > FULL_CIRCLE:
        raise table.error(row, "west and east must differ, by 360 degrees at most.")
    return Box(area, south, north, west, (east - west) % FULL_CIRCLE or FULL_CIRCLE)
