"""A design's [costs]: the prices of tagging, rewards, trips, planted tags and observers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.programme import Programme
from tagback.design.file.values import StatedValues, parse_values, positive, refuse_empty_tables
from tagback.errors import refuse_unknown

# What each price is paid for, and the setting without which there is nothing to pay.
PAID_FOR = {
    "releases": ("for each fish tagged", "releases"),
    "returns": ("for each tag returned", "releases"),
    "trips": ("for each tagging trip", "releases"),
    "planted": ("for each tag planted", "planted"),
    "coverage": ("for each percentage point of observer coverage, in each fishery and year", "coverage"),
}


@dataclass(frozen=True)
class Costs:
    """The prices as they were written, by the names of `PAID_FOR`. Each is one number, or varies as any setting can."""

    where: str  # how messages about the section begin
    given: Mapping[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def values(self, name: str, programme: Programme) -> StatedValues:
        return parse_values(name, self.given[name], f"{self.where} {name}", programme.axes)

    def prices(self, name: str, programme: Programme, places: pd.DataFrame) -> Floats:
        """The price of an item at each of the places, which is 0 if the design gives it no price at all.

        A tag that `returns` does not name has no reward. Any other gap is an error.
        """
        values = (
            self.values(name, programme) if name in self and len(places) else StatedValues(name, self.where, (), ())
        )
        if "cohort" in values.columns and "age" in places and "year" in places:
            places = places.assign(cohort=places.year - places.age)
        gaps_are_free = name == "returns" or not values.rules
        return values.require(places, 0 if gaps_are_free else None)


def parse_costs(given: Mapping[str, Any], where: str) -> Costs:
    refuse_unknown(given, PAID_FOR, where)
    refuse_empty_tables(given, where)
    prices = {}
    for name, price in given.items():
        varies = isinstance(price, Mapping | list | pd.DataFrame)
        prices[name] = price if varies else positive(price, f"{where} {name}")
    return Costs(where, prices)
