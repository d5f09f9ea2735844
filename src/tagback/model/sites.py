"""Where the model needs each parameter. A site is a table of places: a year, an age, a fishery, a release…"""

from collections import defaultdict
from collections.abc import Hashable
from typing import TypeAlias

import pandas as pd

from tagback.model.layout import Layout
from tagback.study.settings import Settings

Sites: TypeAlias = defaultdict[str, dict[Hashable, pd.DataFrame]]


def find_sites(layout: Layout, settings: Settings) -> Sites:
    data = layout.data
    sites: Sites = defaultdict(dict)
    for name in ("tag_survival", "retention", "dispersion"):
        sites[name]["releases"] = layout.tagged.starts
    (_brownie_sites if settings.type == "brownie" else _rates_sites)(sites, layout, settings)
    if data.planted:
        sites["reporting"]["planted"] = layout.places(data.planted.frame.drop(columns=["planted", "returned"]))
    if data.reporting:
        sites["reporting"]["reporting"] = layout.places(data.reporting_cells)
    for name in ("retention", "shedding"):
        if data.shedding and name in data.shedding.frame:
            sites[name]["shedding"] = data.shedding.frame[data.shedding_groups]
    return sites


def _brownie_sites(sites: Sites, layout: Layout, settings: Settings) -> None:
    years = layout.tagged.years
    sites["S"]["tagged"] = years[layout.tagged.goes_on]
    for kind in layout.kinds:
        if kind in layout.kinds_in_table:
            sites["f"][kind] = layout.places(years.assign(**kind.labels()))
            if not kind.observed:
                sites["reporting"][kind] = sites["f"][kind].drop(columns="observed", errors="ignore")


def _rates_sites(sites: Sites, layout: Layout, settings: Settings) -> None:
    data, tagged = layout.data, layout.tagged
    mixed = tagged.elapsed >= settings.mixing
    sites["M"]["tagged"] = sites["additivity"]["tagged"] = sites["shedding"]["tagged"] = tagged.years
    for fishery in data.fisheries:
        fished = _in_fishery(tagged.years, fishery)
        whole = tagged.years if data.shares else fished
        sites["F"]["tagged", fishery], sites["F_new"]["tagged", fishery] = whole[mixed], whole[~mixed]
        for name in ("F_catch_release", "hooking_mortality", "coverage"):
            sites[name]["tagged", fishery] = fished
        for fate in data.fates:
            sites["reporting"][fishery, fate] = fished.assign(fate=fate) if "fate" in data.returns.frame else fished
    if untagged := layout.untagged:
        sites["M"]["untagged"] = sites["additivity"]["untagged"] = untagged.years
        sites["abundance"]["untagged"] = layout.catches if settings.abundance_from == "each_catch" else untagged.starts
        for fishery in data.fisheries:
            fished = _in_fishery(untagged.years, fishery)
            sites["F"]["untagged", fishery] = untagged.years if data.shares else fished
            sites["F_catch_release"]["untagged", fishery] = sites["hooking_mortality"]["untagged", fishery] = fished
            split = layout.catches[layout.catch_of(fishery) & layout.catch_is_part]
            sites["coverage"]["catch", fishery] = _in_fishery(split.drop(columns="observed", errors="ignore"), fishery)


def _in_fishery(places: pd.DataFrame, fishery: str) -> pd.DataFrame:
    return places.assign(fishery=fishery) if fishery else places
