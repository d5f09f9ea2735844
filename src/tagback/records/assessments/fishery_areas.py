"""The area of each MULTIFAN-CL fishery, from the .frq file or from a table."""

from pathlib import Path
from typing import NamedTuple

from tagback.records.assessments.stream import Stream
from tagback.study.areas import MOST_AREAS
from tagback.study.index import first_true
from tagback.study.schemas import AREA
from tagback.tables import Column, Schema
from tagback.tables.mistaken import FRQ, assessment_kind_of
from tagback.tables.read import read_origin
from tagback.tables.source import Origin

# Both are numbered, and the kind "age" reads any small whole number.
SCHEMA = Schema("fisheries", (Column("fishery", "age"), Column("area", "age", synonyms=AREA.synonyms)), "ignore")
# The places, from 1, of two of the ten values that open a .frq file.
RELEASE_GROUPS_PLACE = 4
SPECIES_PLACE = 6


class FisheryAreas(NamedTuple):
    """The area of each fishery, and the file that gave them."""

    name: str
    sha256: str
    area_of: dict[int, int]  # by fishery
    area_count: int | None = None  # only a .frq file gives this
    release_group_count: int | None = None  # and this
    notes: tuple[str, ...] = ()


def read_fishery_areas(origin: Origin) -> FisheryAreas:
    is_frq = isinstance(origin.file, Path) and assessment_kind_of(origin.file) == FRQ
    return _from_frq(Stream(origin)) if is_frq else _from_table(origin)


def _from_frq(stream: Stream) -> FisheryAreas:
    area_count = stream.integer("the number of areas", 1, MOST_AREAS)
    fishery_count = stream.integer("the number of fisheries", 1)
    header = {place: stream.integer(f"value {place} of the ten that open a .frq file", 0) for place in range(3, 11)}
    if header[SPECIES_PLACE] > 1:
        raise stream.error("the file declares several species or sexes. Give the fisheries as a table instead.")
    for area in range(1, area_count + 1):
        stream.number(f"the size of area {area}", 0)
    area_of = {}
    for fishery in range(1, fishery_count + 1):
        area_of[fishery] = stream.integer(f"the area of fishery {fishery}", 1, area_count)
    return FisheryAreas(stream.name, stream.sha256, area_of, area_count, header[RELEASE_GROUPS_PLACE])


def _from_table(origin: Origin) -> FisheryAreas:
    table = read_origin(origin, SCHEMA)
    frame = table.frame
    row = first_true(frame.fishery.duplicated())
    if row is not None:
        raise table.error(row, f"fishery {frame.fishery.iloc[row]} is listed twice, but it can have only one area.")
    row = first_true(~frame.area.between(1, MOST_AREAS))
    if row is not None:
        raise table.error(row, f"the area must be a number from 1 to {MOST_AREAS}, as in the .tag file.")
    area_of = dict(zip(frame.fishery.tolist(), frame.area.tolist(), strict=True))
    return FisheryAreas(table.name, table.sha256, area_of, notes=table.notes)
