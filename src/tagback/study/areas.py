"""The study's areas: where each fishery fishes, and between which areas fish can move."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import Self

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.study.index import first_true
from tagback.tables import Table, label_key

MOST_AREAS = 30
AREA_COLUMNS = ("area", "release_area", "to_area")


@dataclass(frozen=True)
class Areas:
    """The areas of a study, the fisheries in each, and the routes between them.

    A study that names no areas has one, whose name is empty. A column called `area` then has no special meaning.
    """

    names: tuple[str, ...]
    fished: tuple[tuple[str, str], ...]  # (fishery, area), wherever that fishery fishes
    routes: tuple[tuple[str, str], ...]  # (from, to), wherever fish can move directly
    tables: Mapping[str, Table] = field(default_factory=dict)  # "fisheries" and "neighbours", if the study has them

    @classmethod
    def of(cls, names: tuple[str, ...], fisheries: Sequence[str], tables: Mapping[str, Table]) -> Self:
        """Areas in which every fishery fishes and all are neighbours, except where the `tables` say otherwise."""
        fished = list(product(fisheries, names))
        if table := tables.get("fisheries"):
            listed = set(zip(table.frame.fishery, table.frame.area, strict=True))
            fished = [pair for pair in fished if pair in listed]
        routes = list(permutations(names, 2))
        if table := tables.get("neighbours"):
            row = first_true(table.frame.area == table.frame.to_area)
            if row is not None:
                raise table.error(row, "an area cannot be its own neighbour.")
            borders = {frozenset(pair) for pair in zip(table.frame.area, table.frame.to_area, strict=True)}
            routes = [route for route in routes if frozenset(route) in borders]
        return cls(names, tuple(fished), tuple(routes), tables)

    @property
    def named(self) -> bool:
        """Whether the study names its areas."""
        return self.names != ("",)

    @property
    def columns(self) -> list[str]:
        """The columns that say where a row belongs: `area`, or none."""
        return ["area"] if self.named else []

    @property
    def settings(self) -> dict[str, object]:
        """The keys with which a design file would give these areas."""
        settings: dict[str, object] = {"areas": list(self.names)} if self.named else {}
        if "fisheries" in self.tables:
            settings["fisheries"] = {fishery: self.of_fishery(fishery) for fishery, _ in self.fished}
        if "neighbours" in self.tables:
            settings["neighbours"] = [[origin, target] for origin, target in self.routes if origin < target]
        return settings

    def of_fishery(self, fishery: str | None) -> list[str]:
        """The areas in which a fishery fishes; for None, those in which any does."""
        fished_areas = {area for name, area in self.fished if fishery in (None, name)}
        return [area for area in self.names if area in fished_areas]

    def filled_in(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, with a missing area filled in wherever the row's fishery has only one."""
        if not self.named or "fishery" not in rows:
            return rows
        only_area = {fishery: area for fishery, area in self.fished if len(self.of_fishery(fishery)) == 1}
        areas = rows.fishery.map(only_area).astype(object)
        if "area" in rows:
            areas = rows.area.where(rows.area.notna(), areas)
        return rows.assign(area=areas) if areas.notna().any() else rows

    def located(self, table: Table, count_column: str) -> Table:
        """A table of returns or catch, with missing areas filled in and without the rows from where nobody fishes.

        Such a row is refused unless its count is 0.
        """
        frame = self.filled_in(table.frame)
        if not self.named or "area" not in frame:
            return table
        fisheries = frame.fishery.tolist() if "fishery" in frame else [None] * len(frame)
        areas_of = {fishery: self.of_fishery(fishery) for fishery in set(fisheries)}
        unlisted = [area not in areas_of[fishery] for fishery, area in zip(fisheries, frame.area, strict=True)]
        unfished = frame.area.notna() & np.array(unlisted, bool)
        row = first_true(unfished & (frame[count_column] > 0))
        if row is not None:
            fishery = fisheries[row]
            fishing = f"the fishery '{fishery}' fishes" if fishery else "there is fishing"
            raise table.error(
                row,
                f"the area is {frame.area.iloc[row]}, but {self.tables['fisheries'].name} says that {fishing} only in "
                f"{listing(areas_of[fishery])}. Correct the row, or add that area there.",
            )
        return table.with_frame(frame[~unfished])


def parse_names(given: object, where: str) -> tuple[str, ...]:
    """The names of the areas, from the setting `areas`; one empty name if it is not given."""
    if given is None:
        return ("",)
    entries = given if isinstance(given, list | tuple | range) else []
    names = [str(entry).strip() for entry in entries if isinstance(entry, str) or pd.api.types.is_integer(entry)]
    all_are_names = len(names) == len(entries) and "" not in names
    all_differ = len({label_key(name) for name in names}) == len(names)
    if not (all_are_names and all_differ and 1 <= len(names) <= MOST_AREAS):
        raise InputError(f'{where}: must name from 1 to {MOST_AREAS} areas, each once, as in ["north", "south"].')
    return tuple(names)


def with_known_areas(tables: Mapping[str, Table], names: tuple[str, ...]) -> dict[str, Table]:
    """The tables, with each area spelt as in `names`, and with the releases' `area` renamed `release_area`."""
    checked = {}
    for name, table in tables.items():
        respelt = _with_areas_respelt(table, names)
        checked[name] = _with_release_area(respelt, names) if name == "releases" else respelt
    return checked


def _with_areas_respelt(table: Table, names: tuple[str, ...]) -> Table:
    spellings = {label_key(name): name for name in names}
    frame = table.frame.copy()
    for column in AREA_COLUMNS:
        if column not in frame:
            continue
        labels = frame[column]
        frame[column] = labels.map({label: spellings.get(label_key(label)) for label in labels.dropna().unique()})
        row = first_true(frame[column].isna() & labels.notna())
        if row is not None:
            label = labels.iloc[row]
            raise table.error(row, f"{column} '{label}' is not one of the study's areas. {suggestion(label, names)}")
    return table.with_frame(frame)


def _with_release_area(releases: Table, names: tuple[str, ...]) -> Table:
    if "area" in releases.frame:
        return releases.with_frame(releases.frame.rename(columns={"area": "release_area"}))
    if len(names) > 1:
        raise InputError(f"{releases.name}: needs the column 'area', to say where the fish were released.")
    return releases.with_frame(releases.frame.assign(release_area=names[0]))
