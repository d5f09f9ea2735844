"""What the rates come to over a whole year."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import matmul

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from tagback.arrays import Ints, Mask
from tagback.autodiff import Expr, concatenate, total
from tagback.autodiff.functions import exp
from tagback.autodiff.matrices import stationary_distribution
from tagback.model.equations import dynamics, movement
from tagback.model.layout.cells import Fleet
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.study.calendar import Calendar
from tagback.study.index import distinct_rows, labels


def whole_years(calendar: Calendar, rows: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The design rows that are distinct apart from their period, and for each a row in every period.

    One that lacks a period is left out.
    """
    seasonal = calendar.has_periods and "period" in rows
    index = rows.drop(columns="period") if seasonal else rows
    firsts, year = distinct_rows([index[column] for column in index], len(index))
    row_of_period = np.repeat(firsts[:, None], calendar.per_year, axis=1)
    if seasonal:
        row_of_period[:] = -1
        row_of_period[year, rows.period.to_numpy() - 1] = np.arange(len(rows))
    is_whole = (row_of_period >= 0).all(axis=1)
    return index.iloc[firsts[is_whole]], row_of_period[is_whole].ravel()


def mortality(
    calendar: Calendar, index: pd.DataFrame, rates: dynamics.Rates, *, seasonal: bool
) -> Iterator[ReportedQuantity]:
    """F, S, Z and exploitation for a fish that stays in one area all year. The rates are those of each year in turn."""
    steps = CohortSteps.whole_years(calendar, len(index))
    staying = replace(rates, movement={})
    fleets = [fleet for fleet in rates.F if fleet.fate == "kept"]

    def summed_over_periods(name: str, each: list[dict[str, str]], values: Iterable[Expr]) -> ReportedQuantity:
        years = np.arange(len(each) * len(index))
        sums = concatenate(list(values)).sum_by(years.repeat(calendar.per_year), len(years))
        return _quantity(name, index, each, sums)

    def in_all_and_by_fishery(name: str, values: Mapping[Fleet, Expr]) -> Iterator[ReportedQuantity]:
        fished = [area for area in rates.M if any(fleet.area == area for fleet in fleets)]
        totals = (total(values[fleet] for fleet in fleets if fleet.area == area) for area in fished)
        yield summed_over_periods(name, [labels(area=area) for area in fished], totals)
        if len({fleet.fishery for fleet in fleets}) > 1:
            each_fleet = [labels(fishery=fleet.fishery, area=fleet.area) for fleet in fleets]
            yield summed_over_periods(name, each_fleet, (values[fleet] for fleet in fleets))

    if seasonal:
        F = {fleet: rates.F[fleet] * dynamics.effort(steps, rates.seasons, fleet.fishery) for fleet in fleets}
        yield from in_all_and_by_fishery("F_yearly", F)
    Z = summed_over_periods("Z", [labels(area=area) for area in rates.M], dynamics.advance(steps, staying).Z.values())
    S = ReportedQuantity.as_given("S", Z.index, exp(-Z.values))
    yield replace(S, link="log")  # so that its interval is that of Z
    yield Z
    one_fish = dict.fromkeys(rates.M, rates.additivity.tape.constant(np.ones(len(index))))
    yield from in_all_and_by_fishery("exploitation", movement.follow(steps, staying, one_fish).caught)


def transitions(calendar: Calendar, index: pd.DataFrame, rates: dynamics.Rates) -> Iterator[ReportedQuantity]:
    """Where a fish is a year later if nothing kills it, and where such fish end up."""
    areas = list(rates.M)
    steps = CohortSteps.whole_years(calendar, len(index))
    if rates.movement_timing == "continuous":
        P, _ = movement.exponentials(rates.movement, {}, steps.until - steps.since, areas)
    else:
        distinct_P, matrix_of_row = movement.probabilities(rates.movement, areas)
        P = distinct_P[matrix_of_row]
    T = reduce(matmul, (P[np.flatnonzero(steps.elapsed == period)] for period in range(calendar.per_year)))
    by_route = T.entries[np.arange(len(T.entries)).reshape(len(index), -1).T.ravel()]
    yield _quantity("transition", index, [{"area": a, "to_area": b} for a in areas for b in areas], by_route)
    each_area = [{"area": area} for area in areas]
    yield _quantity("staying", index, each_area, concatenate([T.entry(a, a) for a in range(len(areas))]))

    # Where some areas never exchange fish with the others, the long run depends on where the fish began.
    is_possible = ~T.entries.equals(0).reshape(-1, len(areas), len(areas))
    patterns, pattern_of_year = np.unique(is_possible, axis=0, return_inverse=True)
    joined = np.array([_has_one_closed_class(pattern) for pattern in patterns])[pattern_of_year.ravel()]
    if joined.any():
        shares = concatenate(stationary_distribution(T[np.flatnonzero(joined)]))
        yield _quantity("long_run_share", index[joined], each_area, shares)


def _quantity(name: str, index: pd.DataFrame, each: list[dict[str, str]], values: Expr) -> ReportedQuantity:
    """The values run through the index for each set of labels in turn."""
    return ReportedQuantity.as_given(name, DesignRows(index, each).table(), values)


def _has_one_closed_class(is_possible: Mask) -> bool:
    """Whether there is just one set of areas that fish never leave."""
    count, class_of_area = connected_components(is_possible.astype(float), connection="strong")
    can_be_left = {class_of_area[a] for a, b in np.argwhere(is_possible) if class_of_area[a] != class_of_area[b]}
    return count - len(can_be_left) == 1
