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

LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "long", "lng")
LIMITS = {"latitude": (-90, 90), "longitude": (-180, 360)}
MOST_BOXES = 2000
PARTS = 1e8  # of a degree. Whole numbers of them keep a point on an edge, however its longitude is written
CIRCLE = 360 * PARTS


def _edge(name: str, words: tuple[str, ...], end: str) -> Column:
    return Column(name, "number", synonyms=tuple(it for word in words for it in (f"{word} {end}", f"{end} {word}")))


SCHEMA = Schema(
    "area_boxes",
    (
        Column("area", "label", synonyms=("region",)),
        *(_edge("south", LATITUDE, "min"), _edge("north", LATITUDE, "max")),
        *(_edge("west", LONGITUDE, "min"), _edge("east", LONGITUDE, "max")),
    ),
    "ignore",
)


class Box(NamedTuple):
    """In parts of a degree."""

    area: str
    south: float
    north: float
    west: float
    width: float  # eastward

    def holds(self, latitude: Floats, longitude: Floats, *, north: bool, east: bool) -> Mask:
        """With its southern and western edges, and the others if asked."""
        across = (longitude - self.west) % CIRCLE
        return (self.south <= latitude) & (latitude < self.north + north) & (across < self.width + east)

    def overlaps(self, other: "Box") -> bool:
        beside = (other.west - self.west) % CIRCLE >= self.width and (self.west - other.west) % CIRCLE >= other.width
        return not beside and self.south < other.north and other.south < self.north


@dataclass(frozen=True)
class Boxes:
    table: Table
    boxes: tuple[Box, ...]

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, SCHEMA, folder)
        if not 1 <= len(table.frame) <= MOST_BOXES:
            raise InputError(f"{table.name}: must have from 1 to {MOST_BOXES:,} boxes, not {len(table.frame):,}.")
        spellings: dict[str, str] = {}
        names = [spellings.setdefault(label_key(name), name) for name in table.frame.area]
        boxes = tuple(_box(table, row, name) for row, name in enumerate(names))
        for (earlier, a), (row, b) in combinations(enumerate(boxes), 2):
            if a.area != b.area and a.overlaps(b):
                raise table.error(
                    row,
                    f"this box of '{b.area}' overlaps that of '{a.area}' in row {table.frame.index[earlier]}. A box "
                    "runs eastward from west to east, and an area of another shape takes several rows.",
                )
        return cls(table, boxes)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(box.area for box in self.boxes))

    @property
    def notes(self) -> list[str]:
        """Swapped edges would otherwise pass for a box around the far side of the world."""
        frame = self.table.frame
        return [*self.table.notes] + [
            f"{self.table.where(row)}: the box runs eastward from {frame.west.iloc[row]:g} to "
            f"{frame.east.iloc[row]:g}, over {self.boxes[row].width / PARTS:g} degrees."
            for row in np.flatnonzero(frame.west > frame.east)
        ]

    def locate(self, latitude: Floats, longitude: Floats) -> Cells:
        """The area of each position, or "". An edge belongs to the box north or east of it, if there is one."""
        areas, left = np.full(len(latitude), "", object), np.flatnonzero(is_position(latitude, longitude))
        for north, east in ((False, False), (False, True), (True, False), (True, True)):
            y, x = np.round(latitude[left] * PARTS), np.round(longitude[left] * PARTS)
            for box in self.boxes:
                inside = box.holds(y, x, north=north, east=east)
                areas[left[inside]] = box.area
                left, y, x = left[~inside], y[~inside], x[~inside]
        return areas


def is_position(latitude: Floats, longitude: Floats) -> Mask:
    (south, north), (west, east) = LIMITS.values()
    return (south <= latitude) & (latitude <= north) & (west <= longitude) & (longitude <= east)


def _box(table: Table, row: int, area: str) -> Box:
    edges = table.frame[["south", "north", "west", "east"]].iloc[row].to_numpy(float)
    if not is_position(edges[:2], edges[2:]).all():
        raise table.error(row, "latitudes must lie from -90 to 90, and longitudes from -180 to 180 or from 0 to 360.")
    south, north, west, east = np.round(edges * PARTS).tolist()
    if south >= north:
        raise table.error(row, "south must be less than north. Southern latitudes are negative.")
    if west == east or abs(east - west) > CIRCLE:
        raise table.error(row, "west and east must differ, by 360 degrees at most.")
    return Box(area, south, north, west, (east - west) % CIRCLE or CIRCLE)
