"""A programme's fisheries and areas."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tagback.design.file.plan import Plan
from tagback.design.file.values import SERIES
from tagback.errors import InputError, refuse_unknown
from tagback.model.where import labels
from tagback.study.areas import parse_names
from tagback.tables import label_key

MOST_FISHERIES = 50


class Geography:
    def __init__(self, plan: Plan) -> None:
        self.plan, given = plan, plan.settings.get("fisheries", [])
        self.areas = [name for name in parse_names(plan.settings.get("areas"), plan.where("areas")) if name]
        self.fisheries = _fisheries(list(given) if isinstance(given, Mapping) else given, plan.where("fisheries"))
        self.tables: dict[str, pd.DataFrame] = {}  # as a study has them
        fished = [(fishery, area) for fishery in self.fisheries or [""] for area in self.areas or [""]]
        if isinstance(given, Mapping):
            own = dict(zip(self.fisheries, (self._areas(it, "fisheries") for it in given.values()), strict=True))
            fished = [(fishery, area) for fishery, area in fished if area in own[fishery]]
            self.tables["fisheries"] = pd.DataFrame(fished, columns=["fishery", "area"])
        self.fished = [labels(fishery=fishery, area=area) for fishery, area in fished]
        if "neighbours" in plan.settings:
            self.tables["neighbours"] = self._neighbours(plan.settings["neighbours"])

    def _areas(self, given: Any, key: str) -> list[str]:
        where, spellings = self.plan.where(key), {label_key(name): name for name in self.areas}
        if not self.areas:
            raise InputError(f'{where}: needs the areas to be named, as in areas = ["north", "south"].')
        names = [label_key(name) for name in (given if isinstance(given, list) and given else [given])]
        refuse_unknown(names, spellings, where, "area")
        return [spellings[name] for name in names]

    def _neighbours(self, given: Any) -> pd.DataFrame:
        if isinstance(given, pd.DataFrame):
            return given
        if not isinstance(given, list) or not given or not all(isinstance(it, list) and len(it) == 2 for it in given):
            raise InputError(
                f'{self.plan.where("neighbours")}: must be pairs of areas, as in [["a", "b"], ["b", "c"]].'
            )
        return pd.DataFrame([self._areas(pair, "neighbours") for pair in given], columns=["area", "to_area"])


def _fisheries(names: Any, where: str) -> list[str]:
    if not isinstance(names, list) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f'{where}: must be a list of names in quotes, such as ["surface", "longline"].')
    if len(set(map(label_key, names))) < len(names) or len(names) > MOST_FISHERIES:
        raise InputError(f"{where}: must name each fishery once, and at most {MOST_FISHERIES} of them.")
    for name in set(names) & {*SERIES, "times", "file", "value", "released"}:
        raise InputError(f"{where}: a fishery cannot be called '{name}'. Rename it.")
    return [name.strip() for name in names]
