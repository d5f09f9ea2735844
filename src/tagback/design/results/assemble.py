"""The tables of a design's result, from the outcomes of its scenarios. Each starts with the scenarios' labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagback.design.evaluation.names import value_names
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import Preview
from tagback.design.evaluation.tally import SHARES
from tagback.design.file.costs import Costs
from tagback.design.results.tables import index_columns, label_columns
from tagback.inference.fitting.status import Status
from tagback.study.index import distinct_rows, tidy_column, tidy_index

CORRELATION_DECIMALS = 4


def precision_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The statistics of each estimated or derived value, in each scenario."""
    previews = [outcome.preview for outcome in outcomes]
    columns: dict[str, Any] = {
        name: np.concatenate([outcome.statistics[name] for outcome in outcomes]) for name in outcomes[0].statistics
    }
    for name in ("replicates", "used"):
        columns[name] = pd.Series(columns[name]).astype("Int64")
    columns["instant_doubt"] = pd.Series([doubt for preview in previews for doubt in preview.doubt], dtype=object)
    columns["derived"] = np.concatenate([preview.derived for preview in previews])
    index = _stacked_index(outcomes)
    labels = _labels(outcomes, [len(preview.index) for preview in previews])
    labels = labels.rename(columns={name: f"{name}.setting" for name in index})  # `tags` can be in both
    return pd.concat([labels, index, pd.DataFrame(columns)], axis=1)


def scenarios_table(outcomes: Sequence[Outcome], costs: Costs) -> pd.DataFrame:
    """Each scenario's cost and size, and how its fits went."""
    table = pd.DataFrame([_scenario_row(number, outcome, costs) for number, outcome in enumerate(outcomes, 1)])
    table["replicates"] = table.replicates.astype("Int64")
    return pd.concat([_labels(outcomes, [1] * len(outcomes)), table], axis=1)


def _scenario_row(number: int, outcome: Outcome, costs: Costs) -> dict[str, Any]:
    bill, tally = outcome.preview.bill, outcome.tally
    row: dict[str, Any] = {"number": number}
    if costs.given:
        row["cost"] = bill.total
    if "returns" in costs:
        row["rewards"] = bill.rewards
        row["rewards_sd"] = bill.rewards_sd
    if "trips" in costs:
        row["trips"] = len(bill.trip_prices)
    row["released"] = int(bill.fish.sum())
    row["expected_returns"] = outcome.preview.returns
    row["replicates"] = tally.replicates if tally else None
    shares = tally.shares() if tally else dict.fromkeys(SHARES, np.nan)
    return row | shares


def costs_table(outcomes: Sequence[Outcome], costs: Costs) -> pd.DataFrame:
    """Each scenario's cost for each item that has a price."""
    if not costs.given:
        return pd.DataFrame()
    rows = []
    for outcome in outcomes:
        rows += [{"item": item, "cost": cost} for item, cost in outcome.preview.bill.items.items() if item in costs]
    return pd.concat([_labels(outcomes, [len(costs.given)] * len(outcomes)), pd.DataFrame(rows)], axis=1)


def allocation_table(outcomes: Sequence[Outcome], class_columns: Sequence[str]) -> pd.DataFrame:
    """The fish in each class of each answer of a search. Without `class_columns`, each row of the releases is one."""
    parts = [_totals_by_class(outcome.preview, class_columns) for outcome in outcomes]
    labels = _labels(outcomes, [len(part) for part in parts])
    return pd.concat([labels[["scenario"]], pd.concat(parts, ignore_index=True)], axis=1)


def _totals_by_class(preview: Preview, class_columns: Sequence[str]) -> pd.DataFrame:
    """Each class's fish, their expected returns, and the cost of their tagging and expected rewards."""
    releases, bill = preview.releases, preview.bill
    columns = list(class_columns) or [name for name in releases.columns if name not in ("released", "cohort")]
    first_rows, class_of_row = distinct_rows([releases[name] for name in columns], len(releases))
    classes = class_of_row[preview.counts > 0]  # the bill has only the rows that have fish
    per_fish = {
        "released": np.ones(len(bill.fish)),
        "expected_returns": bill.returned,
        "cost": bill.tagging + bill.reward,
    }
    totals = {name: np.bincount(classes, bill.fish * values, len(first_rows)) for name, values in per_fish.items()}
    # A column of the releases may have the name of one of this table's own.
    table = releases[columns].iloc[first_rows].rename(columns={name: f"{name}.class" for name in ("scenario", *totals)})
    return table.assign(**totals).astype({"released": "int64"})


def replicates_table(outcomes: Sequence[Outcome], precision: pd.DataFrame) -> pd.DataFrame:
    """The kept estimates: each replicate in turn, with the rows that `precision` has for its scenario."""
    kept = [outcome.kept for outcome in outcomes if outcome.kept is not None]
    if not kept:
        return pd.DataFrame()
    rows, replicate_numbers, figures = [], [], []
    first_row = 0
    for estimates in kept:
        figure_count, row_count, replicate_count = estimates.shape
        rows.append(np.tile(first_row + np.arange(row_count), replicate_count))
        replicate_numbers.append(np.repeat(1 + np.arange(replicate_count), row_count))
        figures.append(estimates.transpose(0, 2, 1).reshape(figure_count, -1))
        first_row += row_count
    truth, estimate, se, status_codes = np.concatenate(figures, axis=1)
    status_names = np.array([*(status.name for status in Status), "failed"], object)  # a failed fit has the code −1
    table = precision[label_columns(precision) + index_columns(precision)]
    table = table.iloc[np.concatenate(rows)].reset_index(drop=True)
    return table.assign(
        replicate=np.concatenate(replicate_numbers),
        truth=truth,
        estimate=estimate,
        se=se,
        status=status_names[status_codes.astype(int)],
    )


def correlations_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Each scenario's correlation matrix, one below the other, with a column for every value that any of them has."""
    # Scenarios of one shape share their index, whose values are named only once.
    previews = {id(outcome.preview.index): outcome.preview for outcome in outcomes}
    names_by_index = {key: value_names(preview.index[preview.aim.paired]) for key, preview in previews.items()}
    names_by_scenario = [names_by_index[id(outcome.preview.index)] for outcome in outcomes]
    row_names = [name for names in names_by_scenario for name in names]
    column_of = {name: column for column, name in enumerate(dict.fromkeys(row_names))}
    matrices = []
    for outcome, names in zip(outcomes, names_by_scenario, strict=True):
        correlation = outcome.tally.correlation() if outcome.tally else outcome.preview.correlation
        matrix = np.full((len(names), len(column_of)), np.nan)
        matrix[:, [column_of[name] for name in names]] = correlation
        matrices.append(matrix)
    stacked = np.vstack(matrices).round(CORRELATION_DECIMALS) + 0.0  # the sum turns −0.0 into 0.0
    labels = _labels(outcomes, [len(names) for names in names_by_scenario])
    values = pd.Series(row_names, name="value", dtype=object)
    return pd.concat([labels, values, pd.DataFrame(stacked, columns=list(column_of))], axis=1)


def _stacked_index(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The scenarios' indexes, one below the other. Those of one shape share their index, which is tidied only once."""
    indexes = [outcome.preview.index for outcome in outcomes]
    unique = {id(index): index for index in indexes}
    by_period = any("periods" in outcome.plan.settings for outcome in outcomes)
    tidied = tidy_index(list(unique.values()), "parameter", by_period)
    first_row = dict(zip(unique, np.cumsum([0, *map(len, unique.values())]), strict=False))
    rows = [first_row[id(index)] + np.arange(len(index)) for index in indexes]
    return tidied.iloc[np.concatenate(rows)].reset_index(drop=True)


def _labels(outcomes: Sequence[Outcome], repeats: list[int]) -> pd.DataFrame:
    """The settings that tell the scenarios apart, with each scenario's row repeated so many times."""
    labels = pd.DataFrame([outcome.plan.labels for outcome in outcomes], dtype=object).apply(tidy_column)
    return labels.iloc[np.repeat(np.arange(len(outcomes)), repeats)].reset_index(drop=True)
