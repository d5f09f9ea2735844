"""The reporting rate from planted tags (Hearn, Hoenig, Pollock and Hepworth 2003)."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from tagback.arrays import Floats
from tagback.auxiliary.inputs import INDEX, Cell, Inputs, fishery_label, present, refuse_excess, split, within
from tagback.auxiliary.intervals import proportion
from tagback.auxiliary.reporting.parts import COUNTED_TWICE, Shares, read_parts
from tagback.auxiliary.reporting.rates import Rates
from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, suggestion
from tagback.study.consistency import first
from tagback.study.schemas import SCHEMAS
from tagback.tables import Source, Table
from tagback.tables.arguments import check_flags

COUNTS = ["planted", "returned"]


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
    inputs = Inputs()
    table = read_planted(inputs, planted)
    if pool_years and "year" not in table.frame:
        raise InputError(f"pool_years: would have no effect, because {table.name} has no column 'year'.")
    keys = [key for key in present(INDEX, table.frame) if not (pool_years and key == "year")]
    rates = Rates(inputs, fishery_label(fishery, table), ": better give it the counts as its planted table")
    for cell, rows in split(table.frame, keys):
        rates.add(cell, proportion(rows.returned.sum(), rows.planted.sum()), "planted")
    if returns is not None and catch is not None:
        _add_other_fisheries(rates, table, read_fisheries(inputs, table, returns, catch, keys), keys)
    years = _test_among_years(table.frame)
    for test in years[years.p_value < 0.05].itertuples() if pool_years else ():
        inputs.note(f"The years differ (p = {test.p_value:.2g}), so a pooled rate's se is too small.")
    return rates.result("Reporting rate from planted tags", **({"year_test": years} if len(years) else {}))


def read_planted(inputs: Inputs, source: Source) -> Table:
    table = inputs.read(source, SCHEMAS["planted"])
    refuse_excess(table, "returned", "planted")
    inputs.added_over(table, [*INDEX, *COUNTS])
    if empty := (table.frame.planted == 0).sum():
        inputs.note(f"{table.name}: {empty} rows have no planted tags, and are not used.")
    table = table.with_frame(table.frame[table.frame.planted > 0])
    if table.frame.empty:
        raise inputs.nothing_to_estimate()
    for cell, rows in split(table.frame, present(INDEX, table.frame)):
        if len(rows) > 1 and (spread := _pearson(rows)) > 0 and chdtrc(len(rows) - 1, spread) < 0.05:
            times = np.sqrt(spread / (len(rows) - 1))
            inputs.note(
                f"The rows vary more than independent tags would; the se should be {times:.2g} times larger.", cell
            )
    return table


def read_fisheries(inputs: Inputs, planted: Table, returns: Source, catch: Source, keys: list[str]) -> pd.DataFrame:
    """The unobserved returns and catch, to which the planted tags' rates apply."""
    if "fishery" not in planted.frame:
        raise InputError(f"{planted.name}: needs a column 'fishery' to say where the tags were planted.")
    parts = read_parts(inputs, returns, catch, "fishery")
    if parts.observed.any():
        inputs.note("The catch and the returns under observers are not used.")
    for key in keys:
        if key not in parts:
            raise InputError(f"{planted.name} has a column '{key}', so the returns and the catch need one too.")
    if (row := first(~planted.frame.fishery.isin(parts.fishery))) is not None:
        hint = suggestion(label := planted.frame.fishery.iloc[row], parts.fishery.unique())
        raise planted.error(row, f"the fishery '{label}' has no catch. {hint}")
    return parts[~parts.observed]


def binomial_nll(planted: Floats, returned: Floats) -> float:
    """With a rate of its own for each count."""
    return -float(np.sum(xlogy(returned, returned / planted) + xlogy(planted - returned, 1 - returned / planted)))


def _add_other_fisheries(rates: Rates, planted: Table, parts: pd.DataFrame, keys: list[str]) -> None:
    others = [(cell, rows) for cell, rows in split(parts, keys) if within(planted.frame, cell).empty]
    if not others:
        raise InputError("The returns and the catch would have no effect, because every fishery has planted tags.")
    for cell, _ in others:
        place: Cell = {key: label for key, label in cell.items() if key != "fishery"}
        known = within(planted.frame, place).groupby("fishery")[COUNTS].sum()
        numbers = {label: number for number, label in enumerate([cell["fishery"], *known.index])}
        rows = within(parts[parts.fishery.isin(list(numbers))], place)
        shares = Shares.of(rows, rows.fishery.map(numbers).to_numpy(float), len(numbers))
        if not known.returned.any():
            rates.leave_out(cell, "no planted tags came back from any fishery")
        elif rate := shares.first_rate(shares.with_planted(*known.to_numpy().T)):
            rates.add(cell, rate, "planted in other fisheries")
        else:
            rates.leave_out(cell, "the fisheries with planted tags returned no ordinary tags to compare with")
    rates.inputs.note(COUNTED_TWICE.format("the planted tags"))


def _test_among_years(frame: pd.DataFrame) -> pd.DataFrame:
    tests = []
    for cell, rows in split(frame, present(("age", "fishery"), frame)) if "year" in frame else ():
        years = rows.groupby("year")[COUNTS].sum().to_numpy()
        if df := len(years) - 1:
            statistic = max(2 * (binomial_nll(*years.sum(axis=0)) - binomial_nll(*years.T)), 0)
            tests.append({**cell, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
    return pd.DataFrame(tests) if tests else pd.DataFrame({"p_value": []})


def _pearson(rows: pd.DataFrame) -> float:
    rate = rows.returned.sum() / rows.planted.sum()
    squares = ((rows.returned - rate * rows.planted) ** 2 / rows.planted).sum()
    return float(squares / (rate * (1 - rate))) if 0 < rate < 1 else 0.0
