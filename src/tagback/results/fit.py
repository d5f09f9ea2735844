"""The tables of a fit, which can be read without the study or its models."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import refuse_unknown
from tagback.study.index import describe


@dataclass(frozen=True)
class Covariance:
    rows: Ints  # positions in the estimates
    matrix: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitTables:
    """The manual's page on results describes each table."""

    title: str
    estimates: pd.DataFrame
    models: pd.DataFrame
    fitted: pd.DataFrame
    goodness: pd.DataFrame
    findings: pd.DataFrame
    likelihood_ratios: pd.DataFrame
    averaged: pd.DataFrame
    data: pd.DataFrame
    settings: Mapping[str, Any]
    inputs: Mapping[str, Mapping[str, str]]
    versions: Mapping[str, str]
    _covariances: Mapping[str, Covariance] = field(default_factory=dict)
    _recoveries: pd.DataFrame = field(default_factory=pd.DataFrame)  # empty in a result of the first release

    @property
    def converged(self) -> bool:
        """Whether every model's fit converged."""
        return bool(self.models.converged.all())

    @property
    def best(self) -> str:
        """The name of the best-ranked model, among those that use the same data as the first."""
        return best_first(self.models)[0]

    def covariance(self, model: str | None = None) -> pd.DataFrame:
        """The covariances of the values that have a standard error, in the named model or else the best."""
        model = self.best if model is None else model
        refuse_unknown([model], self._covariances, "covariance", "model")
        stored = self._covariances[model]
        rows = self.estimates.iloc[stored.rows].loc[:, "parameter":"estimate"].drop(columns="estimate")
        names = []
        for cell in rows.astype(object).to_dict("records"):
            name = cell.pop("parameter")
            place = describe(cell)
            names.append(f"{name}[{place}]" if place else name)
        return pd.DataFrame(stored.matrix, names, names)

    def correlation(self, model: str | None = None) -> pd.DataFrame:
        covariance = self.covariance(model)
        se = np.sqrt(np.diag(covariance))
        return pd.DataFrame(covariance / np.outer(se, se))


def best_first(models: pd.DataFrame) -> list[str]:
    """The models' names by rank, but with failed fits last.

    Models of other data than the first that converged cannot be ranked against it, and follow those that can.
    """
    other_data = models.data_id != models.data_id.iloc[int(models.converged.argmax())]
    order = models.assign(failed=~models.converged, other_data=other_data)
    return list(order.sort_values(["failed", "other_data", "delta", "aic"], kind="stable").model)
