"""A design's result in words and small tables, the same on a terminal and on the page."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from tagback.design.presenting.words import ANSWERS, ITEMS, heading, in_words, meaning
from tagback.design.results.tables import DesignTables, leading
from tagback.report.text import counted, number
from tagback.study.index import describe

IN_FULL = ("truth", "cv", "cv_mcse", "mean", "sd", "rmse", "interval_coverage", "at_bound")


class DesignDigest:
    """The tables and sentences that describe a design's precision and costs."""

    def __init__(self, result: DesignTables) -> None:
        self.result = result
        self.precision = result.precision
        columns = list(result.precision.columns)
        self.labels = columns[: columns.index("parameter")]  # the columns that describe a scenario
        self.index = columns[columns.index("parameter") + 1 : columns.index("truth")]  # such as year and age
        self.swept: list[str] = [name for name in result.settings["swept"] if name in self.labels]
        self.is_instant = result.settings["replicates"] is None
        self.is_search = "target_cv" in result.precision
        has_wrong_model = (result.findings.check == "wrong_model").any()
        self.statistics = ["cv", "bias"] if has_wrong_model else ["cv"]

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
        rows = self.precision
        first = leading(rows)
        shown = ~rows.derived & (rows["mean"].notna().groupby(rows.parameter).transform("any") | (not first.any()))
        return pd.concat([rows[first], rows[shown]])

    @property
    def method(self) -> str:
        settings = self.result.settings
        count = counted(len(self.result.scenarios), "scenario")
        if self.is_instant:
            return f"{count}, from expected information without simulation. A CV that is unreliable is marked."
        return (
            f"{count}, each with {settings['replicates']:,} replicates (seed {settings['seed']}). The CV is the SD of "
            "the estimates over their mean. Interval coverage is that of plain Wald intervals, without the estimates "
            "at a bound, and not that of the profile intervals that `tagback fit` gives where Wald's are doubtful."
        )

    def in_full(self) -> pd.DataFrame:
        """Every statistic of the main quantities, for a design with one scenario."""
        columns = ["parameter", *self.index, *IN_FULL]
        if self.is_instant:
            columns.append("instant_doubt")
        return in_words(self._main[columns])

    def costs(self) -> pd.DataFrame:
        table, costs = self.result.scenarios, self.result.costs
        items = costs["item"].unique() if len(costs) and costs["item"].nunique() > 1 else []
        parts: dict[str, Any] = {ITEMS[item]: costs.cost[costs["item"] == item].to_numpy() for item in items}
        parts["total cost"] = table.cost
        if "rewards_sd" in table:
            parts[heading("rewards_sd")] = table.rewards_sd
        return in_words(self.named(table).assign(released=table.released)).assign(**parts)

    def scenarios(self) -> pd.DataFrame:
        """The scenarios without their costs, which have a table of their own."""
        table = self.result.scenarios
        shown = table.loc[:, "released":].drop(columns="replicates")
        return in_words(pd.concat([table.filter(["number"]), self.named(table), shown], axis=1))

    def named(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The columns that tell the scenarios apart, in words."""
        cells = {key: np.where(rows[key].isna(), "none", rows[key].to_numpy(object)) for key in self.keys}
        keys = pd.DataFrame(cells, rows.index, dtype=object)
        return keys.assign(scenario=keys.scenario.map(ANSWERS)) if self.is_search else keys

    def levels(self, rows: pd.DataFrame, columns: list[str]) -> list[str]:
        """Each row's settings in some of those columns, as one text."""
        return _for_each(self.named(rows)[columns], lambda cell: ", ".join(map(_text, cell.values())))

    def describe(self, rows: pd.DataFrame) -> list[str]:
        """Each row's index, as one text."""
        return _for_each(rows[self.index], lambda cell: _briefly(describe(cell)))

    def across(self, name: str, statistic: str) -> tuple[str, pd.DataFrame]:
        """A heading, and a table with a row for each scenario and a column for each value of a quantity."""
        rows = self.precision[self.precision.parameter == name]
        if statistic == "cv":
            marks = ["*" if self.is_instant and pd.notna(doubt) else "" for doubt in rows.instant_doubt]
            cells = [(f"{cv:.3f}" if pd.notna(cv) else "") + mark for cv, mark in zip(rows.cv, marks, strict=True)]
        else:
            shares = 100 * rows.bias / rows.truth.where(rows.truth != 0)
            cells = [f"{round(share, 1) + 0.0:.1f}%" if pd.notna(share) else "" for share in shares]
        scenario = rows.groupby(self.keys, dropna=False, sort=False).ngroup() if self.keys else pd.Series(0, rows.index)
        heads, by = self.value_labels(rows)
        firsts = ~scenario.duplicated().to_numpy()
        wide: dict[str, dict[int, str]] = {}
        for row, head, cell in zip(scenario.tolist(), heads, cells, strict=True):
            wide.setdefault(head or "all", {})[row] = cell
        keys = self.named(rows[firsts]).rename(columns=heading).reset_index(drop=True)
        filled = {head: [column.get(row, "") for row in keys.index] for head, column in wide.items()}
        table = pd.concat([keys, pd.DataFrame(filled)], axis=1)
        return f"{'CV' if statistic == 'cv' else 'Bias'} of {name} ({meaning(name)}){by}", table

    def value_labels(self, rows: pd.DataFrame) -> tuple[list[str], str]:
        """Short column heads, and the words that explain them."""
        columns: dict[Hashable, list[Any]] = {
            name: rows[name].tolist() for name in self.index if rows[name].notna().any()
        }
        cells = [{name: labels[row] for name, labels in columns.items()} for row in range(len(rows))]
        if len(columns) < 2 or any(pd.isna(label) for cell in cells for label in cell.values()):
            return [describe(cell) for cell in cells], ""
        return [" ".join(map(str, cell.values())) for cell in cells], f" by {', '.join(map(str, columns))}"


def _briefly(index: str) -> str:
    return re.sub(r"\barea (.*), to_area ", r"\1 to ", index.replace("fishery ", ""))


def _text(cell: object) -> str:
    return number(cell) if isinstance(cell, float) else str(cell)


def _for_each(rows: pd.DataFrame, word: Callable[[dict[Hashable, Any]], str]) -> list[str]:
    """The words for each row. Each distinct row is worded once, since the replicates repeat them."""
    if not rows.shape[1]:
        return [""] * len(rows)
    groups = rows.groupby(list(rows.columns), dropna=False, sort=False).ngroup()
    words = [word(cell) for cell in rows[~groups.duplicated()].astype(object).to_dict("records")]
    return [words[group] for group in groups]
