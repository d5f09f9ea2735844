"""What the rates come to over a whole year."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.calculus import Expr, total
from tagback.calculus.functions import exp
from tagback.model import dynamics
from tagback.model.lives import Lives
from tagback.model.parameter import Rows
from tagback.model.places import distinct
from tagback.study.data import Data


def yearly_values(data: Data, places: pd.DataFrame, rates: dynamics.Rates) -> Iterator[Rows]:
    """`places` has the columns on which the rates depend. A year needs its rates in every one of its periods."""
    calendar = data.span.calendar
    seasonal = calendar.has_periods and "period" in places
    index = places.drop(columns="period") if seasonal else places
    firsts, year = distinct([index[column] for column in index], len(index))
    rows = np.repeat(firsts[:, None], calendar.per_year, axis=1)
    if seasonal:
        rows[:] = -1
        rows[year, places.period.to_numpy() - 1] = np.arange(len(places))
    if not (whole := (rows >= 0).all(axis=1)).any():
        return
    index, lives = index.iloc[firsts[whole]], Lives.whole_years(calendar, int(whole.sum()))
    rates = rates[rows[whole].ravel()]
    passage = dynamics.advance(lives, rates)

    def over_the_year(values: Expr) -> Expr:
        return values.sum_by(lives.group, len(index))

    def by_fishery(name: str, values: Mapping[str, Expr]) -> Iterator[Rows]:
        yield Rows.derived(name, index, over_the_year(total(values.values())))
        for fishery in values if len(values) > 1 else []:
            yield Rows.derived(name, index.assign(fishery=fishery), over_the_year(values[fishery]))

    if seasonal:
        F = {name: rates.F[name, "kept"] * dynamics.effort(lives, rates.seasons, name) for name in data.fisheries}
        yield from by_fishery("F_yearly", F)
    Z, caught = over_the_year(passage.Z), dynamics.caught(lives, passage)
    yield replace(Rows.derived("S", index, exp(-Z)), link="log")  # so that its interval is that of Z
    yield Rows.derived("Z", index, Z)
    yield from by_fishery("exploitation", {name: caught[name, "kept"] for name in data.fisheries})
