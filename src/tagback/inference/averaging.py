"""Estimates averaged over rival models, with unconditional standard errors (Burnham and Anderson 2004)."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from tagback.inference.fitted import Fit
from tagback.inference.status import Status
from tagback.inference.wald import linked_interval
from tagback.model.index import tidy_index
from tagback.model.where import visible
from tagback.study.quantities import QUANTITIES

COLUMNS = ["estimate", "se", "lower", "upper", "status"]
NEGLIGIBLE_WEIGHT = 0.001


def average(
    fits: Sequence[Fit], weights: Mapping[str, float], c_hats: Mapping[str, float], level: float
) -> pd.DataFrame:
    """Each quantity that all the models have, in as much detail as any of them gives."""
    if len(fits) < 2:
        return pd.DataFrame(columns=["parameter", *COLUMNS])
    fits = [fit for fit in fits if weights[fit.name] >= NEGLIGIBLE_WEIGHT]
    weight = np.array([weights[fit.name] for fit in fits])[:, None]
    weight /= weight.sum()
    lookups = [_lookups(fit, position) for position, fit in enumerate(fits)]
    indexes, parts = [], []
    for name, by_fishery in (key for key in lookups[0] if all(key in lookup for lookup in lookups)):
        cells = _real_cells(
            fits[0], name, {column for lookup in lookups for column in lookup[name, by_fishery].columns}
        )
        for other in (lookup[name, by_fishery] for lookup in lookups):
            shared = [column for column in cells.columns if column in other]
            cells = cells.merge(other, on=shared) if shared else cells.merge(other, how="cross")
        rows = [cells.pop(f"_row{position}").to_numpy(int) for position in range(len(fits))]
        value = np.array([fit.value[row] for fit, row in zip(fits, rows, strict=True)])
        variance = np.array([fit.se[row] ** 2 * c_hats[fit.name] for fit, row in zip(fits, rows, strict=True)])
        status = np.array([fit.status[row] for fit, row in zip(fits, rows, strict=True)])
        mean = (weight * value).sum(axis=0)
        se = np.sqrt((weight * (np.nan_to_num(variance) + (value - mean) ** 2)).sum(axis=0))
        status = np.where(np.isnan(mean), Status.not_identifiable, np.where(se > 1e-12, Status.ok, status.max(axis=0)))
        se = np.where(status == Status.ok, se, np.nan)
        quantity, z = QUANTITIES[name], NormalDist().inv_cdf((1 + level) / 2)
        ends = linked_interval(quantity.interval_link, mean, z * se, quantity.lower, quantity.upper)
        indexes.append(cells.assign(parameter=name))
        parts.append(
            pd.DataFrame(dict(zip(COLUMNS, [mean, se, *ends, [Status(it).name for it in status]], strict=True)))
        )
    if not parts:
        return pd.DataFrame(columns=["parameter", *COLUMNS])
    return pd.concat(
        [
            tidy_index(indexes, "parameter", fits[0].model.data.span.calendar.has_periods),
            pd.concat(parts, ignore_index=True),
        ],
        axis=1,
    )


def _real_cells(fit: Fit, name: str, columns: set[str]) -> pd.DataFrame:
    """The combinations of these columns that exist, since each model may know only some of the columns."""
    parameter = fit.model.parameters.get(name)
    places = parameter.places.frame if parameter else visible(fit.model.layout.steps)
    if not (known := [column for column in places.columns if column in columns]):
        return pd.DataFrame(index=[0])
    return places[known].drop_duplicates().sort_values(known).astype(object)


def _lookups(fit: Fit, position: int) -> dict[tuple[str, bool], pd.DataFrame]:
    """For each quantity, the years, ages and so on that it covers, each with its row of the fit's estimates."""
    lookups: dict[tuple[str, bool], pd.DataFrame] = {}
    start = 0
    for rows in fit.model.report.parts:
        parameter = fit.model.parameters.get(rows.name)
        if parameter and rows is parameter.rows:
            cells, row = parameter.places.frame[parameter.columns], parameter.row_of_place
        else:
            cells, row = rows.index, np.arange(len(rows.index))
        cells = cells.astype(object).assign(**{f"_row{position}": start + row}).drop_duplicates()
        key = (
            rows.name,
            rows.name in ("exploitation", "F_yearly") and "fishery" in cells and (rows.name, False) in lookups,
        )
        lookups[key] = pd.concat([lookups[key], cells]) if key in lookups else cells
        start += len(rows.values)
    return lookups
