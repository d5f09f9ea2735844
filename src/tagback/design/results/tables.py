"""What a design gives back: plain tables, which need neither the design nor the engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

TABLES = ("precision", "scenarios", "correlations", "frontier", "findings")
OPTIONAL = ("costs", "allocation", "robustness", "replicates")  # empty unless the design asks for them


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DesignTables:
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
    """The rows of exploitation, if it is all that some scenario can tell of mortality."""
    labels = list(precision.columns[: list(precision.columns).index("parameter")])
    scenario = precision.groupby(labels, dropna=False).ngroup() if labels else 0 * precision.derived
    estimated, exploitation = precision["mean"].notna(), precision.parameter == "exploitation"
    with_rates = set(scenario[estimated & precision.parameter.isin(["F", "M", "S"])])
    return exploitation & bool(set(scenario[estimated & exploitation]) - with_rates)
