"""A programme's fisheries and areas."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from tagback.design.file.plan import Plan
from tagback.design.file.values import SERIES
from tagback.errors import InputError, refuse_unknown
from tagback.study.areas import parse_names
from tagback.study.index import labels
from tagback.tables import label_key

MOST_FISHERIES = 50
RESERVED_NAMES = {*SERIES, "times", "file", "value", "released"}  # keys that have a meaning of their own in a setting


class Geography:
    """The fisheries, the areas, and which fishery works in which area. Either list is empty if none is named."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        given = plan.settings.get("fisheries", [])  # a list of names, or each name with its areas
        self.areas = [name for name in parse_names(plan.settings.get("areas"), plan.where("areas")) if name]
        self.fisheries = _fisheries(list(given) if isinstance(given, Mapping) else given, plan.where("fisheries"))
        self.tables: dict[str, pd.DataFrame] = {}  # as a study has them
        pairs = list(product(self.fisheries or [""], self.areas or [""]))
        if isinstance(given, Mapping):
            listed = [self._known_areas(areas, "fisheries") for areas in given.values()]
            areas_of = dict(zip(self.fisheries, listed, strict=True))
            pairs = [(fishery, area) for fishery, area in pairs if area in areas_of[fishery]]
            self.tables["fisheries"] = pd.DataFrame(pairs, columns=["fishery", "area"])
        self.fished = [labels(fishery=fishery, area=area) for fishery, area in pairs]  # each fishery in each area
        if "neighbours" in plan.settings:
            self.tables["neighbours"] = self._neighbours(plan.settings["neighbours"])

    def _known_areas(self, given: Any, key: str) -> list[str]:
        """The area or areas that the setting `key` names, spelt as they are in `areas`."""
        where = self.plan.where(key)
        if not self.areas:
            raise InputError(f'{where}: needs the areas to be named, as in areas = ["north", "south"].')
        spellings = {label_key(name): name for name in self.areas}
        written = given if isinstance(given, list) and given else [given]
        names = [label_key(name) for name in written]
        refuse_unknown(names, spellings, where, "area")
        return [spellings[name] for name in names]

    def _neighbours(self, given: Any) -> pd.DataFrame:
        if isinstance(given, pd.DataFrame):
            return given
        are_pairs = isinstance(given, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in given)
        if not are_pairs or not given:
            raise InputError(
                f'{self.plan.where("neighbours")}: must be pairs of areas, as in [["a", "b"], ["b", "c"]].'
            )
        return pd.DataFrame([self._known_areas(pair, "neighbours") for pair in given], columns=["area", "to_area"])


def _fisheries(names: Any, where: str) -> list[str]:
    if not isinstance(names, list) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f'{where}: must be a list of names in quotes, such as ["surface", "longline"].')
    if len(set(map(label_key, names))) < len(names) or len(names) > MOST_FISHERIES:
        raise InputError(f"{where}: must name each fishery once, and at most {MOST_FISHERIES} of them.")
    for name in set(names) & RESERVED_NAMES:
        raise InputError(f"{where}: a fishery cannot be called '{name}'. Rename it.")
    return [name.strip() for name in names]
