"""Findings counted and ordered."""

from __future__ import annotations

import pandas as pd

from tagback.report.text import counted

SEVERITIES = ("problem", "warning", "note")
FAULTS = ("problem", "warning")
OF_SINGLE_VALUES = ("at_bound", "imprecise", "correlation", "doubtful_interval")


def by_severity(findings: pd.DataFrame) -> pd.DataFrame:
    """The gravest first. Within a severity, what can bias every estimate comes before what qualifies some."""
    order = findings.assign(grave=findings.severity.map(SEVERITIES.index), local=findings.check.isin(OF_SINGLE_VALUES))
    return findings.iloc[order.reset_index().sort_values(["grave", "local"], kind="stable").index]


def tally(findings: pd.DataFrame) -> str:
    """Such as "1 problem and 2 warnings"."""
    counts = findings.severity.value_counts()
    return " and ".join(counted(counts[severity], severity) for severity in FAULTS if severity in counts)


def merged(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings, with one that several models share given once, and their names in `model`."""
    groups = by_severity(findings).groupby(["severity", "message", "next_step"], sort=False)
    return groups.model.agg(lambda names: ", ".join(names.dropna())).reset_index()
