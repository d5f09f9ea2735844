"""The reporting rate from planted tags (Hearn, Hoenig, Pollock and Hepworth 2003)."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from tagback.arrays import Floats
from tagback.auxiliary.inputs import (
    INDEX,
    Cell,
    SideInputs,
    by_cell,
    fishery_label,
    omitting,
    refuse_excess,
    rows_in,
    shared_columns,
)
from tagback.auxiliary.intervals import proportion
from tagback.auxiliary.reporting.parts import COUNTED_TWICE, ReturnShares, read_parts
from tagback.auxiliary.reporting.rates import RateTable
from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, suggestion
from tagback.study.index import first_true
from tagback.study.schemas import SCHEMAS
from tagback.tables import Source, Table
from tagback.tables.arguments import check_flags

COUNTS = ["planted", "returned"]
SIGNIFICANCE_LEVEL = 0.05  # of the tests that lead to a note


def reporting_from_planted(
    planted: Source,
    *,
    returns: Source | None = None,
    catch: Source | None = None,
    pool_years: bool = False,
    fishery: str | None = None,
) -> SideResult:
    """The share of planted tags that came back (equation 1), and a likelihood-ratio test among years.

    `planted` has planted and returned, and perhaps year, age and fishery. With the ordinary tags' `returns` and the
    `catch` (or shares of it) by fishery, fisheries without planted tags get a rate too (equation 2). There is a rate
    for each year unless `pool_years` is set. `fishery` labels the rows.
    """
    check_flags(pool_years=pool_years)
    if (returns is None) != (catch is None):
        raise InputError("Give both the returns and the catch, or neither.")
    inputs = SideInputs()
    table = read_planted(inputs, planted)
    if pool_years and "year" not in table.frame:
        raise InputError(f"pool_years: would have no effect, because {table.name} has no column 'year'.")
    keys = [key for key in shared_columns(INDEX, table.frame) if not (pool_years and key == "year")]
    rates = RateTable(inputs, fishery_label(fishery, table), advice=": better give it the counts as its planted table")
    for cell, rows in by_cell(table.frame, keys):
        rates.add(cell, proportion(rows.returned.sum(), rows.planted.sum()), "planted")
    if returns is not None and catch is not None:
        _add_other_fisheries(rates, table, read_fisheries(inputs, table, returns, catch, keys), keys)
    year_tests = _tests_among_years(table.frame)
    for test in year_tests:
        if pool_years and test["p_value"] < SIGNIFICANCE_LEVEL:
            inputs.note(f"The years differ (p = {test['p_value']:.2g}), so a pooled rate's se is too small.")
    details = {"year_test": pd.DataFrame(year_tests)} if year_tests else {}
    return rates.result("Reporting rate from planted tags", **details)


def read_planted(inputs: SideInputs, source: Source) -> Table:
    """The rows that have planted tags. A note says where the rows of one cell are overdispersed."""
    table = inputs.read(source, SCHEMAS["planted"])
    refuse_excess(table, "returned", "planted")
    inputs.note_unused_columns(table, [*INDEX, *COUNTS])
    if empty := (table.frame.planted == 0).sum():
        inputs.note(f"{table.name}: {empty} rows have no planted tags, and are not used.")
    table = table.with_frame(table.frame[table.frame.planted > 0])
    if table.frame.empty:
        raise inputs.nothing_to_estimate()
    for cell, rows in by_cell(table.frame, shared_columns(INDEX, table.frame)):
        df = len(rows) - 1
        statistic = _pearson_chi_square(rows) if df else 0.0
        if statistic > 0 and chdtrc(df, statistic) < SIGNIFICANCE_LEVEL:
            times = np.sqrt(statistic / df)
            inputs.note(
                f"The rows vary more than independent tags would; the se should be {times:.2g} times larger.", cell
            )
    return table


def read_fisheries(inputs: SideInputs, planted: Table, returns: Source, catch: Source, keys: list[str]) -> pd.DataFrame:
    """The unobserved returns and catch, to which the planted tags' rates apply."""
    if "fishery" not in planted.frame:
        raise InputError(f"{planted.name}: needs a column 'fishery' to say where the tags were planted.")
    parts = read_parts(inputs, returns, catch, "fishery")
    if parts.observed.any():
        inputs.note("The catch and the returns under observers are not used.")
    for key in keys:
        if key not in parts:
            raise InputError(f"{planted.name} has a column '{key}', so the returns and the catch need one too.")
    row = first_true(~planted.frame.fishery.isin(parts.fishery))
    if row is not None:
        label = planted.frame.fishery.iloc[row]
        hint = suggestion(label, parts.fishery.unique())
        raise planted.error(row, f"the fishery '{label}' has no catch. {hint}")
    return parts[~parts.observed]


def binomial_nll(planted: Floats, returned: Floats) -> float:
    """The least negative log-likelihood of binomial counts, each with a rate of its own."""
    return -float(np.sum(xlogy(returned, returned / planted) + xlogy(planted - returned, 1 - returned / planted)))


def _add_other_fisheries(rates: RateTable, planted: Table, parts: pd.DataFrame, keys: list[str]) -> None:
    """Add the rate of each fishery without planted tags, from its tags per fish against those of the rest."""
    unplanted = [cell for cell, _ in by_cell(parts, keys) if rows_in(planted.frame, cell).empty]
    if not unplanted:
        raise InputError("The returns and the catch would have no effect, because every fishery has planted tags.")
    for cell in unplanted:
        stratum = omitting(cell, "fishery")
        known = rows_in(planted.frame, stratum).groupby("fishery")[COUNTS].sum()
        if not known.returned.any():
            rates.leave_out(cell, "no planted tags came back from any fishery")
            continue
        part_numbers = {label: number for number, label in enumerate([cell["fishery"], *known.index])}
        rows = rows_in(parts[parts.fishery.isin(list(part_numbers))], stratum)
        shares = ReturnShares.of(rows, rows.fishery.map(part_numbers).to_numpy(int), len(part_numbers))
        if rate := shares.rate_of_first_part(shares.with_planted(*known.to_numpy().T)):
            rates.add(cell, rate, "planted in other fisheries")
        else:
            rates.leave_out(cell, "the fisheries with planted tags returned no ordinary tags to compare with")
    rates.inputs.note(COUNTED_TWICE.format("the planted tags"))


def _tests_among_years(frame: pd.DataFrame) -> list[Cell]:
    """For each age and fishery with several years, a likelihood-ratio test that they all have one rate."""
    if "year" not in frame:
        return []
    tests = []
    for cell, rows in by_cell(frame, shared_columns(("age", "fishery"), frame)):
        counts = rows.groupby("year")[COUNTS].sum().to_numpy()
        if df := len(counts) - 1:
            nll_pooled = binomial_nll(*counts.sum(axis=0))
            nll_by_year = binomial_nll(*counts.T)
            statistic = max(2 * (nll_pooled - nll_by_year), 0)
            tests.append({**cell, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
    return tests


def _pearson_chi_square(rows: pd.DataFrame) -> float:
    """Pearson's statistic for the hypothesis that all the rows have one rate."""
    rate = rows.returned.sum() / rows.planted.sum()
    squares = ((rows.returned - rate * rows.planted) ** 2 / rows.planted).sum()
    return float(squares / (rate * (1 - rate))) if 0 < rate < 1 else 0.0
