"""The reporting rate from a creel survey or port sampling (Pollock, Hoenig and Jones 1991)."""

from math import exp, sqrt

from tagback.auxiliary.inputs import (
    INDEX,
    SideInputs,
    by_cell,
    fishery_label,
    refuse_excess,
    refuse_repeats,
    shared_columns,
)
from tagback.auxiliary.intervals import Estimate, Z, product, proportion
from tagback.auxiliary.reporting.rates import RateTable
from tagback.auxiliary.result import SideResult
from tagback.errors import refuse_unknown
from tagback.study.schemas import ANY_AGE, ANY_FISHERY, ANY_YEAR
from tagback.tables import Column, Schema, Source

COUNTS = ("reported", "solicited", "recovered", "recovered_se")
SURVEY = Schema("survey", (*(Column(name, "count") for name in COUNTS), ANY_YEAR, ANY_AGE, ANY_FISHERY))
LARGEST_EXPONENT = 100  # keeps the interval of an absurd CV from overflowing


def reporting_from_creel(survey: Source, *, variance: str = "full", fishery: str | None = None) -> SideResult:
    """The share of recovered tags that fishers report unasked: reported / (recovered − solicited).

    `survey` has reported, solicited, recovered (the survey's estimate of all tags recovered) and recovered_se, and
    perhaps year, age and fishery. `variance` is "full", or "paper" for equation 9 as printed, which is too small.
    `fishery` labels the rows.
    """
    refuse_unknown([variance], ("full", "paper"), "variance", "method")
    inputs = SideInputs()
    table = inputs.read(survey, SURVEY)
    keys = shared_columns(INDEX, table.frame)
    refuse_repeats(table, keys)
    refuse_excess(table, "solicited", "recovered")
    rates = RateTable(inputs, fishery_label(fishery, table))
    for cell, rows in by_cell(table.frame, keys):
        reported, solicited, recovered, se = rows[list(COUNTS)].to_numpy()[0]
        if recovered == solicited:
            rates.leave_out(cell, "every recovered tag was solicited")
        else:
            rate = creel_rate(reported, recovered - solicited, se, full=variance == "full")
            rates.add(cell, rate, f"creel, {variance} variance")
    return rates.result(f"Reporting rate from a creel survey ({variance} variance)")


def creel_rate(reported: float, available: float, se: float, *, full: bool) -> Estimate:
    """The share reported of the tags `available`: those recovered and not solicited, whose number has this `se`."""
    rate = reported / available
    cv = se / available
    binomial = proportion(min(reported, available), available)
    variance = binomial.se**2 * (1 + cv**2)  # equation 9
    if full:
        variance += rate**2 * cv**2  # the error in the number available, which equation 9 omits
    # The interval is that of a binomial share times a lognormal error, which also carries any excess over 1.
    excess = max(rate, 1)
    error_factor = exp(min(Z * cv, LARGEST_EXPONENT)) if full else 1
    limits = product(binomial, Estimate(excess, 0, excess / error_factor, excess * error_factor))
    return Estimate(rate, sqrt(variance), limits.lower, limits.upper)
