"""What the rates come to over a whole year."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import matmul

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from tagback.arrays import Ints
from tagback.calculus import Expr, concatenate, total
from tagback.calculus.functions import exp
from tagback.calculus.matrices import stationary
from tagback.model import dynamics, movement
from tagback.model.lives import Lives
from tagback.model.rows import Rows
from tagback.model.where import Where, distinct, labels
from tagback.study.calendar import Calendar


def whole_years(calendar: Calendar, places: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The distinct places apart from their period, and for each a row in every period; none that lacks a period."""
    seasonal = calendar.has_periods and "period" in places
    index = places.drop(columns="period") if seasonal else places
    firsts, year = distinct([index[column] for column in index], len(index))
    rows = np.repeat(firsts[:, None], calendar.per_year, axis=1)
    if seasonal:
        rows[:] = -1
        rows[year, places.period.to_numpy() - 1] = np.arange(len(places))
    whole = (rows >= 0).all(axis=1)
    return index.iloc[firsts[whole]], rows[whole].ravel()


def mortality(calendar: Calendar, index: pd.DataFrame, rates: dynamics.Rates, *, seasonal: bool) -> Iterator[Rows]:
    """Of a fish that stays in one area all year. The rates are those of each whole year in turn."""
    lives, staying = Lives.whole_years(calendar, len(index)), replace(rates, movement={})
    kept = [gear for gear in rates.F if gear.fate == "kept"]

    def yearly(name: str, each: list[dict[str, str]], values: Iterable[Expr]) -> Rows:
        years = np.arange(len(each) * len(index))
        return _rows(name, index, each, concatenate(list(values)).sum_by(years.repeat(calendar.per_year), len(years)))

    def by_fishery(name: str, values: Mapping[dynamics.Gear, Expr]) -> Iterator[Rows]:
        fished = [area for area in rates.M if any(gear.area == area for gear in kept)]
        sums = (total(values[gear] for gear in kept if gear.area == area) for area in fished)
        yield yearly(name, [labels(area=area) for area in fished], sums)
        if len({gear.fishery for gear in kept}) > 1:
            yield yearly(name, [labels(fishery=it.fishery, area=it.area) for it in kept], (values[it] for it in kept))

    if seasonal:
        F = {gear: rates.F[gear] * dynamics.effort(lives, rates.seasons, gear.fishery) for gear in kept}
        yield from by_fishery("F_yearly", F)
    Z = yearly("Z", [labels(area=area) for area in rates.M], dynamics.advance(lives, staying).Z.values())
    yield replace(Rows.listed("S", Z.index, exp(-Z.values)), link="log")  # so that its interval is that of Z
    yield Z
    start = dict.fromkeys(rates.M, rates.additivity[: len(index)].lift(1))
    yield from by_fishery("exploitation", movement.follow(lives, staying, start).caught)


def transitions(calendar: Calendar, index: pd.DataFrame, rates: dynamics.Rates) -> Iterator[Rows]:
    """Where a fish is a year later if nothing kills it, and where such fish end up."""
    areas, lives = list(rates.M), Lives.whole_years(calendar, len(index))
    if rates.movement_timing == "continuous":
        P = movement.exponentials(rates.movement, {}, lives.until - lives.since, areas)[0]
    else:
        distinct_P, which = movement.probabilities(rates.movement, areas)
        P = distinct_P[which]
    T = reduce(matmul, (P[np.flatnonzero(lives.elapsed == period)] for period in range(calendar.per_year)))
    by_route = T.entries[np.arange(len(T.entries)).reshape(len(index), -1).T.ravel()]
    yield _rows("transition", index, [{"area": a, "to_area": b} for a in areas for b in areas], by_route)
    each = [{"area": area} for area in areas]
    yield _rows("staying", index, each, concatenate([T.entry(a, a) for a in range(len(areas))]))
    # Where some areas never exchange fish with the others, the long run depends on where the fish began.
    routes, year = np.unique(~T.entries.equals(0).reshape(-1, len(areas), len(areas)), axis=0, return_inverse=True)
    if (joined := np.array([_has_one_end(it) for it in routes])[year.ravel()]).any():
        yield _rows("long_run_share", index[joined], each, concatenate(stationary(T[np.flatnonzero(joined)])))


def _rows(name: str, index: pd.DataFrame, each: list[dict[str, str]], values: Expr) -> Rows:
    """The values run through the index for each set of labels in turn."""
    return Rows.listed(name, Where(index, each).table(), values)


def _has_one_end(routes: np.typing.NDArray[np.bool_]) -> bool:
    """Whether there is just one set of areas that fish never leave."""
    count, part = connected_components(routes.astype(float), connection="strong")
    left = {part[a] for a, b in np.argwhere(routes) if part[a] != part[b]}
    return count - len(left) == 1
