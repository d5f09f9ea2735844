"""The reporting rate from observers, who report every tag in the catch that they see."""

from tagback.auxiliary.inputs import Inputs, fishery_label, present, split, within
from tagback.auxiliary.reporting.parts import COUNTED_TWICE, Shares, read_parts
from tagback.auxiliary.reporting.rates import Rates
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
    inputs = Inputs()
    parts = read_parts(inputs, returns, catch, "observed")
    if pool_years and "year" not in parts:
        raise InputError("pool_years: would have no effect, because the returns and the catch share no column 'year'.")
    rates = Rates(
        inputs, fishery_label(fishery, Table("the catch", parts, "")), ": better give it the returns and catch"
    )
    for cell, unseen in split(parts[~parts.observed], present(["year"] * (not pool_years) + ["fishery"], parts)):
        seen, method = within(parts[parts.observed], cell), "observers"
        if seen.empty:
            seen = within(parts[parts.observed], {key: cell[key] for key in cell if key != "fishery"})
            method = "observers in other fisheries"
        rows = parts.loc[[*unseen.index, *seen.index]]
        shares = Shares.of(rows, rows.observed.to_numpy(float), 2)
        if rate := shares.first_rate(shares.with_observers()):
            rates.add(cell, rate, method)
            if method != "observers":
                inputs.note(
                    "Has no observers, so its tags per fish are taken to be those of the other fisheries.", cell
                )
        else:
            rates.leave_out(cell, "observers found no tags to compare with")
    rates.table()
    inputs.note(COUNTED_TWICE.format("their column 'observed'"))
    return rates.result("Reporting rate without observers, from tags per fish with and without them")
