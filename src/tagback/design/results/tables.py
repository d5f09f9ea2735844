"""What a design gives back: plain tables, which need neither the design nor the engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

TABLES = ("precision", "scenarios", "correlations", "frontier", "findings")
OPTIONAL = ("costs", "allocation", "robustness", "replicates")  # empty unless the design asks for them


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DesignTables:
    """The contents of a design's result. The public `DesignResult` adds the methods that show and save them."""

    title: str
    precision: pd.DataFrame
    scenarios: pd.DataFrame
    correlations: pd.DataFrame
    frontier: pd.DataFrame
    findings: pd.DataFrame
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    costs: pd.DataFrame = field(default_factory=pd.DataFrame)
    allocation: pd.DataFrame = field(default_factory=pd.DataFrame)
    robustness: pd.DataFrame = field(default_factory=pd.DataFrame)
    replicates: pd.DataFrame = field(default_factory=pd.DataFrame)


def leading(precision: pd.DataFrame) -> pd.Series:
    """Which rows of `precision` are derived, but count among the main results.

    They are those of exploitation, if some scenario can estimate it but none of F, M and S. Otherwise there are none.
    """
    labels = label_columns(precision)
    scenario = precision.groupby(labels, dropna=False).ngroup() if labels else pd.Series(0, precision.index)
    estimated = precision["mean"].notna()
    is_exploitation = precision.parameter == "exploitation"
    with_exploitation = set(scenario[estimated & is_exploitation])
    with_rates = set(scenario[estimated & precision.parameter.isin(["F", "M", "S"])])
    return is_exploitation & bool(with_exploitation - with_rates)


def label_columns(precision: pd.DataFrame) -> list[str]:
    """The columns that say which scenario a row belongs to."""
    columns = list(precision.columns)
    return columns[: columns.index("parameter")]


def index_columns(precision: pd.DataFrame) -> list[str]:
    """The columns that say which value a row is about: its parameter, year, age and so on."""
    columns = list(precision.columns)
    return columns[columns.index("parameter") : columns.index("truth")]
