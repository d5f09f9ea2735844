"""A design's result in words and small tables, the same on a terminal and on the page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd
from rich.console import Group, RenderableType

from tagback.model.places import describe
from tagback.report.terminal import findings_view, prose, table_view, title_view
from tagback.report.text import counted, number
from tagback.study.quantities import QUANTITIES

if TYPE_CHECKING:
    from tagback.design.result import DesignResult

MOST_ROWS, MOST_COLUMNS = 40, 12
QUESTIONS = {
    "cheapest": "The cheapest programme that meets the targets",
    "closest": "No programme in the ranges meets the targets. The closest",
    "for_budget": "The most precise programme for the budget",
}
IN_FULL = ("truth", "mean", "sd", "cv", "cv_mcse", "rmse", "interval_coverage", "at_bound")
FOR_TARGETS = ("truth", "mean", "cv", "cv_mcse", "target_cv")


def leading(precision: pd.DataFrame) -> pd.Series:
    """The rows of exploitation, if it is all that some scenario can tell of mortality."""
    labels = list(precision.columns[: list(precision.columns).index("parameter")])
    scenario = precision.groupby(labels, dropna=False).ngroup() if labels else 0 * precision.derived
    estimated, exploitation = precision["mean"].notna(), precision.parameter == "exploitation"
    with_rates = set(scenario[estimated & precision.parameter.isin(["F", "M", "S"])])
    return exploitation & bool(set(scenario[estimated & exploitation]) - with_rates)


class Digest:
    def __init__(self, result: DesignResult) -> None:
        self.result, self.precision = result, result.precision
        columns = list(result.precision.columns)
        self.labels = columns[: columns.index("parameter")]
        self.index = columns[columns.index("parameter") + 1 : columns.index("truth")]
        self.swept: list[str] = [name for name in result.settings["swept"] if name in self.labels]
        self.is_instant, self.is_search = result.settings["replicates"] is None, "target_cv" in result.precision
        self.shows_bias = bool((result.findings.check == "wrong_model").any())

    @property
    def keys(self) -> list[str]:
        """The columns that tell the scenarios apart."""
        return ["scenario", *self.swept] if "scenario" in self.labels else self.labels

    def names(self, *, derived: bool = False) -> list[str]:
        """The main quantities, or else the other derived ones."""
        rows = self.precision[self.precision.derived & ~leading(self.precision)] if derived else self._main
        return list(rows.parameter.unique())

    @property
    def _main(self) -> pd.DataFrame:
        """The parameters. Where exploitation leads, those that never have an estimate are left out."""
        rows, first = self.precision, leading(self.precision)
        shown = ~rows.derived & (rows["mean"].notna().groupby(rows.parameter).transform("any") | (not first.any()))
        return pd.concat([rows[first], rows[shown]])

    @property
    def method(self) -> str:
        settings, count = self.result.settings, counted(len(self.result.scenarios), "scenario")
        if self.is_instant:
            return (
                f"{count}, from expected information without simulation. Unreliable CVs have a * or an instant_doubt."
            )
        return (
            f"{count}, each with {settings['replicates']:,} replicates (seed {settings['seed']}). CV is SD/mean. "
            "Coverage is that of plain Wald intervals, without the estimates at a bound. It does not measure the "
            "profile intervals that `tagback fit` gives where Wald's are doubtful."
        )

    def answers(self) -> Iterator[str]:
        for row in self.result.scenarios.astype(object).to_dict("records") if self.is_search else []:
            levels = ", ".join(f"{name} = {number(row[name])}" for name in self.labels[1:])
            size = f"{row['released']:,} fish, at a cost of {number(row['cost'])}"
            yield f"{QUESTIONS[row['scenario']]}: {levels} ({size})."

    def in_full(self) -> pd.DataFrame:
        """For one scenario, or for the targets of a search."""
        rows = self.precision[self.precision.target_cv.notna()] if self.is_search else self._main
        statistics = [*(FOR_TARGETS if self.is_search else IN_FULL), *["instant_doubt"] * self.is_instant]
        return rows[[*self.keys, "parameter", *self.index, *statistics]]

    def across(self, name: str, statistic: str) -> tuple[str, pd.DataFrame]:
        """A heading, and a table with a row for each scenario and a column for each value of a quantity."""
        rows = self.precision[self.precision.parameter == name]
        if statistic == "cv":
            marks = ["*" if self.is_instant and pd.notna(doubt) else "" for doubt in rows.instant_doubt]
            cells = [(f"{cv:.3f}" if pd.notna(cv) else "") + mark for cv, mark in zip(rows.cv, marks, strict=True)]
        else:
            shares = 100 * rows.bias / rows.truth.where(rows.truth != 0)
            cells = [f"{round(share, 1) + 0.0:.1f}%" if pd.notna(share) else "" for share in shares]
        scenario = rows.groupby(self.keys, dropna=False, sort=False).ngroup() if self.keys else 0 * rows.derived
        heads, by = self.value_labels(rows)
        wide = pd.DataFrame({"row": scenario, "head": heads, "cell": cells}).pivot(
            index="row", columns="head", values="cell"
        )
        wide = wide[list(dict.fromkeys(heads))].rename(columns={"": "all"}).rename_axis(columns=None).fillna("")
        keys = rows[self.keys].astype(object).where(rows[self.keys].notna(), "none").set_axis(scenario)
        table = pd.concat([keys[~scenario.duplicated().to_numpy()], wide], axis=1)
        return f"{'CV' if statistic == 'cv' else 'Bias'} of {name} ({QUANTITIES[name].meaning}){by}", table

    def value_labels(self, rows: pd.DataFrame) -> tuple[list[str], str]:
        """Short column heads, and the words that explain them."""
        index = rows[self.index].dropna(axis=1, how="all").astype(object)
        cells = index.to_dict("records") if index.shape[1] else [{}] * len(rows)
        if index.shape[1] < 2 or index.isna().any(axis=None):
            return [describe(cell) for cell in cells], ""
        return [" ".join(map(str, cell.values())) for cell in cells], f" by {', '.join(index.columns)}"


def design_view(result: DesignResult) -> RenderableType:
    digest = Digest(result)
    answers = [part for answer in digest.answers() for part in prose(answer, "bold")]
    findings = findings_view(result.findings, named=False)
    return Group(*title_view(result.title), *answers, *prose(digest.method), "", *findings, *_tables(digest))


def _tables(digest: Digest) -> Iterator[RenderableType]:
    if digest.is_search or not digest.labels:
        tables = [("The targets" if digest.is_search else "Precision", digest.in_full())]
    else:
        statistics = ["cv", *["bias"] * digest.shows_bias]
        tables = [digest.across(name, statistic) for statistic in statistics for name in digest.names()]
    for heading, table in tables:
        part = table.iloc[:MOST_ROWS, : len(digest.keys) + 2 * MOST_COLUMNS]
        yield table_view(part, heading + " (abridged; see precision.csv)" * (part.shape != table.shape))
