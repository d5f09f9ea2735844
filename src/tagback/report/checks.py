"""Findings counted and ordered, and what is said about a check of a study."""

from __future__ import annotations

import pandas as pd

from tagback.report.text import counted
from tagback.results.check import CheckTables

SEVERITIES = ("problem", "warning", "note")
OF_SINGLE_VALUES = ("at_bound", "imprecise", "correlation", "doubtful_interval")


def by_severity(findings: pd.DataFrame) -> pd.DataFrame:
    """Within a severity, what can bias every estimate comes before what only qualifies some."""
    order = findings.assign(grave=findings.severity.map(SEVERITIES.index), local=findings.check.isin(OF_SINGLE_VALUES))
    return findings.iloc[order.reset_index().sort_values(["grave", "local"], kind="stable").index]


def tally(findings: pd.DataFrame) -> str:
    counts = findings.severity.value_counts()
    return " and ".join(counted(counts[it], it) for it in SEVERITIES[:2] if it in counts)


def estimable(check: CheckTables) -> dict[str, pd.DataFrame]:
    """For each model, how many values of each parameter the data could estimate."""
    titles = {"ok": "estimable", "not_identifiable": "not identifiable", "fixed": "fixed"}

    def count(values: pd.DataFrame) -> pd.DataFrame:
        groups = values[~values.derived].groupby("parameter", sort=False)
        rows = [[name, *(int((it.status == status).sum()) or None for status in titles)] for name, it in groups]
        return pd.DataFrame(rows, columns=["parameter", *titles.values()], dtype=object)

    return {
        f"{it.model} ({it.type}): the data can determine {it.parameters} of its {it.asked} parameters": count(
            check.values[check.values.model == it.model]
        )
        for it in check.models.itertuples()
    }


def check_headline(check: CheckTables) -> str:
    faults = tally(merged(check.findings))
    return f"The study can be read, with {faults}." if faults else "The study can be read, and nothing is amiss."


def merged(findings: pd.DataFrame) -> pd.DataFrame:
    """A finding that several models share is given once, with their names in `model`."""
    groups = by_severity(findings).groupby(["severity", "message", "next_step"], sort=False)
    return groups.model.agg(lambda names: ", ".join(names.dropna())).reset_index()
