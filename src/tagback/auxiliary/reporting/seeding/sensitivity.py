"""What if seeded fish shed all their tags at once? Two checks on the rates from tag seeding."""

from collections.abc import Mapping

import pandas as pd

from tagback.auxiliary.inputs import Cell, Inputs, present, refuse_excess, split
from tagback.auxiliary.intervals import Estimate, proportion, scaled
from tagback.auxiliary.reporting.rates import Rates
from tagback.errors import InputError, listing
from tagback.study.schemas import YEAR
from tagback.tables import Column, Schema, Source

WILD = Schema(
    "wild", (YEAR, Column("released", "count"), Column("returned", "count"), Column("period", "label", required=False))
)


def rescaled(inputs: Inputs, means: Mapping[int, Estimate], assume: tuple[int, float]) -> dict[int, Estimate]:
    """The paper's option A2: whatever the assumed season lacks is put down to fish that shed all their tags at once."""
    year, known = assume if isinstance(assume, tuple | list) and len(assume) == 2 else (0, 0.0)
    if not (pd.api.types.is_integer(year) and isinstance(known, int | float) and 0 < known <= 1):
        raise InputError(f"assume: needs a year and a rate above 0 and at most 1, not {assume!r}.")
    if (base := means.get(year)) is None or base.value == 0:
        usable = listing((it for it in means if means[it].value), 30)
        raise InputError(f"assume: no seeded tags came back in {year}. Choose from: {usable}.")
    factor = Estimate(known / base.value, known * base.se / base.value**2, known / base.upper, known / base.lower)
    inputs.note(
        f"Every season is multiplied by {factor.value:.4g}. They share that factor's error, but a study takes them as "
        "independent. The details are not rescaled."
    )
    return {it: Estimate(known, 0, known, known) if it == year else scaled(means[it], factor) for it in means}


def from_wild_tags(inputs: Inputs, source: Source, label: Cell) -> pd.DataFrame:
    """The paper's options A4 and A5. These tags are past their early shedding, so they need no correction."""
    table = inputs.read(source, WILD)
    refuse_excess(table, "returned", "released")
    periods = list(split(table.frame.sort_values("year"), present(["period"], table.frame)))
    rates = Rates(inputs, label, ": better give it the wild tags as its planted table")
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
