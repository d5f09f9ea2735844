"""Two checks on the rates from tag seeding, which are too low if some seeded fish shed all their tags at once.

Double tagging cannot see such a loss. The options A2, A4 and A5 are those of CCSBT-ESC/0809/21.
"""

from collections.abc import Mapping

import pandas as pd

from tagback.auxiliary.inputs import Cell, SideInputs, by_cell, refuse_excess, shared_columns
from tagback.auxiliary.intervals import Estimate, product, proportion
from tagback.auxiliary.reporting.rates import RateTable
from tagback.errors import InputError, listing
from tagback.study.schemas import YEAR
from tagback.tables import Column, Schema, Source

WILD = Schema(
    "wild", (YEAR, Column("released", "count"), Column("returned", "count"), Column("period", "label", required=False))
)


def rescaled(inputs: SideInputs, means: Mapping[int, Estimate], assume: tuple[int, float]) -> dict[int, Estimate]:
    """The seasons' rates, all multiplied by the factor that gives one season its assumed rate (option A2)."""
    year, known = assume if isinstance(assume, tuple | list) and len(assume) == 2 else (0, 0.0)
    if not (pd.api.types.is_integer(year) and isinstance(known, int | float) and 0 < known <= 1):
        raise InputError(f"assume: needs a year and a rate above 0 and at most 1, not {assume!r}.")
    base = means.get(year)
    if base is None or base.value == 0:
        usable = listing((season for season, mean in means.items() if mean.value), 30)
        raise InputError(f"assume: no seeded tags came back in {year}. Choose from: {usable}.")
    factor = Estimate(known / base.value, known * base.se / base.value**2, known / base.upper, known / base.lower)
    inputs.note(
        f"Every season is multiplied by {factor.value:.4g}. They share that factor's error, but a study takes them as "
        "independent. The details are not rescaled."
    )
    assumed = Estimate(known, 0, known, known)
    return {season: assumed if season == year else product(mean, factor) for season, mean in means.items()}


def from_wild_tags(inputs: SideInputs, source: Source, label: Cell) -> pd.DataFrame:
    """The rates from re-released wild tags, for all years (option A4) or by period (A5).

    These tags are past their early shedding, so they need no correction.
    """
    table = inputs.read(source, WILD)
    refuse_excess(table, "returned", "released")
    periods = list(by_cell(table.frame.sort_values("year"), shared_columns(["period"], table.frame)))
    rates = RateTable(inputs, label, advice=": better give it the wild tags as its planted table")
    for _, rows in periods:
        # One row a period, since a row for each of its years would count the same tags again and again.
        cell: Cell = {"year": rows.year.min()} if len(periods) > 1 else {}
        span = f"wild tags of {listing(rows.year.unique(), 30)}"
        if rows.released.any():
            rates.add(cell, proportion(rows.returned.sum(), rows.released.sum()), span)
        else:
            rates.leave_out(cell, f"there are no {span}")
    if len(rates.rows) > 1:
        starts = listing((row["year"] for row in rates.rows), 30)
        inputs.note(f'Each row of wild tags stands for a period: in a study, set reporting = "blocks(year, {starts})".')
    return rates.table()
