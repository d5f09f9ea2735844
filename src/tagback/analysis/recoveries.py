"""The tags that came back, as they were counted and before any model has had its say."""

import numpy as np
import pandas as pd

from tagback.study.data import Data
from tagback.study.pooling import release_names


def count_recoveries(data: Data) -> pd.DataFrame:
    """A row for each year in which a release was followed, with its `released` and that year's `returned`.

    The releases of one year are added up, unless the returns tell them apart by more than their period.
    """
    rows, span = data.releases.frame, data.span
    keys = [key for key in data.release_keys if key != "release_period"]
    last_years = span.last_steps(rows, rows["_release"].to_numpy()) // span.calendar.per_year
    rows = rows.rename(columns=release_names(span.calendar)).assign(_last=last_years)
    releases = rows.groupby(keys, as_index=False).agg(released=("released", "sum"), _last=("_last", "max"))
    releases = releases[releases.released > 0]
    followed = releases.loc[releases.index.repeat(np.asarray(releases["_last"] - releases.release_year + 1))]
    followed = followed.assign(year=followed.release_year + followed.groupby(level=0).cumcount())
    returned = data.returns.frame.groupby([*keys, "year"], as_index=False)[["returned"]].sum()
    table = followed.drop(columns="_last").merge(returned, how="left", on=[*keys, "year"])
    return table.fillna({"returned": 0.0}).astype({"released": float, "returned": float})
