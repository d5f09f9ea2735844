"""The reporting rate from observers, who report every tag in the catch that they see."""

from tagback.auxiliary.inputs import SideInputs, by_cell, fishery_label, omitting, rows_in, shared_columns
from tagback.auxiliary.reporting.parts import COUNTED_TWICE, ReturnShares, read_parts
from tagback.auxiliary.reporting.rates import RateTable
from tagback.auxiliary.result import SideResult
from tagback.errors import InputError
from tagback.tables import Source, Table
from tagback.tables.arguments import check_flags


def reporting_from_observers(
    returns: Source, *, catch: Source, pool_years: bool = False, fishery: str | None = None
) -> SideResult:
    """The reporting rate without observers: tags per fish there, divided by tags per fish with them.

    `returns` has returned and observed, `catch` has catch (or share) and observed, and both may have year, age and
    fishery. A fishery without observers is compared with the observed catch of the others. There is a rate for each
    year unless `pool_years` is set. `fishery` labels the rows.
    """
    check_flags(pool_years=pool_years)
    inputs = SideInputs()
    parts = read_parts(inputs, returns, catch, "observed")
    if pool_years and "year" not in parts:
        raise InputError("pool_years: would have no effect, because the returns and the catch share no column 'year'.")
    label = fishery_label(fishery, Table("the catch", parts, sha256=""))
    rates = RateTable(inputs, label, advice=": better give it the returns and catch")
    keys = shared_columns(["fishery"] if pool_years else ["year", "fishery"], parts)
    for cell, unobserved in by_cell(parts[~parts.observed], keys):
        observed = rows_in(parts[parts.observed], cell)
        has_observers = not observed.empty
        if not has_observers:
            observed = rows_in(parts[parts.observed], omitting(cell, "fishery"))
        rows = parts.loc[[*unobserved.index, *observed.index]]
        shares = ReturnShares.of(rows, rows.observed.to_numpy(int), parts=2)
        rate = shares.rate_of_first_part(shares.with_observers())
        if not rate:
            rates.leave_out(cell, "observers found no tags to compare with")
        elif has_observers:
            rates.add(cell, rate, "observers")
        else:
            rates.add(cell, rate, "observers in other fisheries")
            inputs.note("Has no observers, so its tags per fish are taken to be those of the other fisheries.", cell)
    rates.refuse_empty()  # before the next note, which is no reason for having no estimate
    inputs.note(COUNTED_TWICE.format("their column 'observed'"))
    return rates.result("Reporting rate without observers, from tags per fish with and without them")
