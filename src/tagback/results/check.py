"""The tables of a check, which is made without a fit."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckTables:
    title: str
    data: pd.DataFrame
    models: pd.DataFrame
    values: pd.DataFrame
    findings: pd.DataFrame
