"""The area of each MULTIFAN-CL fishery, from the .frq file or from a table."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tagback.records.assessments.stream import Stream
from tagback.study.areas import MOST_AREAS
from tagback.study.consistency import first
from tagback.study.schemas import AREA
from tagback.tables import Column, Schema
from tagback.tables.mistaken import FRQ, assessment_kind_of
from tagback.tables.read import read_origin
from tagback.tables.source import Origin

SCHEMA = Schema("fisheries", (Column("fishery", "age"), Column("area", "age", synonyms=AREA.synonyms)), "ignore")


class Fisheries(NamedTuple):
    name: str
    sha256: str
    area_of: dict[int, int]
    areas: int | None = None  # how many there are, and how many release groups, which only a .frq file says
    groups: int | None = None
    notes: tuple[str, ...] = ()


def read_fisheries(origin: Origin) -> Fisheries:
    is_frq = isinstance(origin.file, Path) and assessment_kind_of(origin.file) == FRQ
    return _from_frq(Stream(origin)) if is_frq else _from_table(origin)


def _from_frq(stream: Stream) -> Fisheries:
    areas = stream.whole("the number of areas", 1, MOST_AREAS)
    fisheries = stream.whole("the number of fisheries", 1)
    header = {place: stream.whole(f"value {place} of the ten that open a .frq file", 0) for place in range(3, 11)}
    if header[6] > 1:
        raise stream.error("the file declares several species or sexes. Give the fisheries as a table instead.")
    for area in range(1, areas + 1):
        stream.number(f"the size of area {area}", 0)
    area_of = {it: stream.whole(f"the area of fishery {it}", 1, areas) for it in range(1, fisheries + 1)}
    return Fisheries(stream.name, stream.sha256, area_of, areas, groups=header[4])


def _from_table(origin: Origin) -> Fisheries:
    table = read_origin(origin, SCHEMA)
    frame: pd.DataFrame = table.frame
    if (row := first(frame.fishery.duplicated())) is not None:
        raise table.error(row, f"fishery {frame.fishery.iloc[row]} is listed twice, but it can have only one area.")
    if (row := first(~frame.area.between(1, MOST_AREAS))) is not None:
        raise table.error(row, f"the area must be a number from 1 to {MOST_AREAS}, as in the .tag file.")
    area_of = dict(zip(frame.fishery.tolist(), frame.area.tolist(), strict=True))
    return Fisheries(table.name, table.sha256, area_of, notes=table.notes)
