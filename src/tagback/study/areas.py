"""The study's areas: where each fishery fishes, and between which of them fish can move."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import Self

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.study.consistency import first
from tagback.tables import Table, label_key

MOST_AREAS = 30
COLUMNS = ("area", "release_area", "to_area")


@dataclass(frozen=True)
class Areas:
    """A study without areas has one, whose name is empty. A column called `area` is then the user's own."""

    names: tuple[str, ...]
    fished: tuple[tuple[str, str], ...]  # each fishery, with each of its areas
    routes: tuple[tuple[str, str], ...]  # from one area directly to another
    tables: Mapping[str, Table] = field(default_factory=dict)

    @classmethod
    def of(cls, names: tuple[str, ...], fisheries: Sequence[str], tables: Mapping[str, Table]) -> Self:
        fished, routes = list(product(fisheries, names)), list(permutations(names, 2))
        if table := tables.get("fisheries"):
            listed = set(zip(table.frame.fishery, table.frame.area, strict=True))
            fished = [pair for pair in fished if pair in listed]
        if table := tables.get("neighbours"):
            if (row := first(table.frame.area == table.frame.to_area)) is not None:
                raise table.error(row, "an area cannot be its own neighbour.")
            borders = set(map(frozenset, zip(table.frame.area, table.frame.to_area, strict=True)))
            routes = [route for route in routes if frozenset(route) in borders]
        return cls(names, tuple(fished), tuple(routes), tables)

    @property
    def named(self) -> bool:
        return self.names != ("",)

    @property
    def columns(self) -> list[str]:
        return ["area"] if self.named else []

    @property
    def settings(self) -> dict[str, object]:
        """As a design file would give them."""
        given: dict[str, object] = {"areas": list(self.names)} if self.named else {}
        if "fisheries" in self.tables:
            given["fisheries"] = {name: self.of_fishery(name) for name, _ in self.fished}
        if "neighbours" in self.tables:
            given["neighbours"] = [list(route) for route in self.routes if route < route[::-1]]
        return given

    def of_fishery(self, fishery: str | None) -> list[str]:
        """With None, of any fishery."""
        own = {area for name, area in self.fished if fishery in (None, name)}
        return [area for area in self.names if area in own]

    def filled_in(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the area of each row whose fishery has only one."""
        if not self.named or "fishery" not in rows:
            return rows
        only = {name: area for name, area in self.fished if len(self.of_fishery(name)) == 1}
        areas = rows.fishery.map(only).astype(object)
        areas = rows.area.where(rows.area.notna(), areas) if "area" in rows else areas
        return rows.assign(area=areas) if areas.notna().any() else rows

    def located(self, table: Table, count: str) -> Table:
        """The same for a table of counts, in which no fish may come from where nobody fishes."""
        frame = self.filled_in(table.frame)
        if not self.named or "area" not in frame:
            return table
        fishery = frame.fishery.tolist() if "fishery" in frame else [None] * len(frame)
        own = {name: self.of_fishery(name) for name in set(fishery)}
        unfished = [area not in own[name] for name, area in zip(fishery, frame.area, strict=True)]
        outside = frame.area.notna() & np.array(unfished, bool)
        if (row := first(outside & (frame[count] > 0))) is not None:
            who = f"the fishery '{fishery[row]}' fishes" if fishery[row] else "there is fishing"
            raise table.error(
                row,
                f"the area is {frame.area.iloc[row]}, but {self.tables['fisheries'].name} says that {who} only in "
                f"{listing(own[fishery[row]])}. Correct the row, or add that area there.",
            )
        return table.with_frame(frame[~outside])


def parse_names(given: object, where: str) -> tuple[str, ...]:
    if given is None:
        return ("",)
    listed = given if isinstance(given, list | tuple | range) else []
    names = [str(it).strip() for it in listed if isinstance(it, str) or pd.api.types.is_integer(it)]
    if not 1 <= len(names) == len(listed) <= MOST_AREAS or "" in names or len(set(map(label_key, names))) < len(names):
        raise InputError(f'{where}: must name from 1 to {MOST_AREAS} areas, each once, as in ["north", "south"].')
    return tuple(names)


def with_known_areas(tables: Mapping[str, Table], names: tuple[str, ...]) -> dict[str, Table]:
    """Each area spelt as the study spells it. The releases' `area` becomes `release_area`, as the returns have it."""
    spellings, result = {label_key(name): name for name in names}, {}
    for name, table in tables.items():
        frame = table.frame.copy()
        for column in (column for column in COLUMNS if column in frame):
            labels = frame[column]
            frame[column] = labels.map({it: spellings.get(label_key(it)) for it in labels.dropna().unique()})
            if (row := first(frame[column].isna() & labels.notna())) is not None:
                label = labels.iloc[row]
                raise table.error(
                    row, f"{column} '{label}' is not one of the study's areas. {suggestion(label, names)}"
                )
        if name == "releases":
            if "area" not in frame and len(names) > 1:
                raise InputError(f"{table.name}: needs the column 'area', to say where the fish were released.")
            frame = (
                frame.rename(columns={"area": "release_area"})
                if "area" in frame
                else frame.assign(release_area=names[0])
            )
        result[name] = table.with_frame(frame)
    return result
