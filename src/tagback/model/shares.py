"""Known shares of the catch, by which F is divided among the fisheries."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.model.dynamics import Gear
from tagback.model.places import describe
from tagback.model.where import labels
from tagback.study.data import Data
from tagback.study.numbers import ROUNDING
from tagback.tables import Table


def shares_of_catch(table: Table, steps: pd.DataFrame, data: Data) -> dict[Gear, Floats]:
    """Each fishery's share of its area's catch in each step. Rounded shares are scaled to add up to 1."""
    keys = [name for name in (*data.span.calendar.columns, "age", *data.areas.columns) if name in table.frame]
    if "age" in keys and ("age" not in steps or steps.age.isna().any()):
        raise InputError(f"{table.name}: gives shares by age, but the releases have no ages.")
    wide = table.frame.assign(_all=0).pivot_table("share", ["_all", *keys], "fishery", fill_value=0)
    result: dict[Gear, Floats] = {}
    for area in data.areas.of_fishery(None):
        fisheries, places = [name for name, it in data.areas.fished if it == area], steps.assign(**labels(area=area))
        own = wide.reindex(columns=fisheries, fill_value=0).add_prefix("share ")
        shares = np.nan_to_num(places[keys].assign(_all=0).join(own, on=["_all", *keys])[own.columns].to_numpy(float))
        whole = shares.sum(axis=1)
        for row in np.flatnonzero(np.abs(whole - 1) > ROUNDING * len(fisheries)):
            cell = describe(places[keys].iloc[row].to_dict() | labels(area=area))
            cause = f"the shares{' for ' + cell if cell else ''} add up to {whole[row]:g}, not to 1"
            raise InputError(f"{table.name}: {cause}.")
        result |= {Gear(name, area): share for name, share in zip(fisheries, shares.T / whole, strict=True)}
    return result
