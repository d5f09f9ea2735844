"""Known shares of the catch, by which F is divided among the fisheries."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.model.layout.cells import Fleet
from tagback.study.data import Data
from tagback.study.index import describe, first_true, labels
from tagback.study.numbers import ROUNDING
from tagback.tables import Table


def shares_of_catch(table: Table, steps: pd.DataFrame, data: Data) -> dict[Fleet, Floats]:
    """Each fishery's share of its area's catch in each step. Rounded shares are scaled to add up to 1."""
    keys = [name for name in (*data.span.calendar.columns, "age", *data.areas.columns) if name in table.frame]
    if "age" in keys and ("age" not in steps or steps.age.isna().any()):
        raise InputError(f"{table.name}: gives shares by age, but the releases have no ages.")
    # The column `_all` is a key even where the table has no other.
    by_fishery = table.frame.assign(_all=0).pivot_table("share", ["_all", *keys], "fishery", fill_value=0)
    result: dict[Fleet, Floats] = {}
    for area in data.areas.of_fishery(None):
        fisheries = [fishery for fishery, its_area in data.areas.fished if its_area == area]
        index = steps.assign(**labels(area=area))[keys]
        own = by_fishery.reindex(columns=fisheries, fill_value=0).add_prefix("share ")
        shares = np.nan_to_num(index.assign(_all=0).join(own, on=["_all", *keys])[own.columns].to_numpy(float))
        sums = shares.sum(axis=1)
        wrong = first_true(np.abs(sums - 1) > ROUNDING * len(fisheries))
        if wrong is not None:
            cell = describe(index.iloc[wrong].to_dict() | labels(area=area))
            which = f"the shares for {cell}" if cell else "the shares"
            raise InputError(f"{table.name}: {which} add up to {sums[wrong]:g}, not to 1.")
        result |= {Fleet(fishery, area): share for fishery, share in zip(fisheries, shares.T / sums, strict=True)}
    return result
