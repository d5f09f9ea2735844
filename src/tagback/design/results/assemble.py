"""From the outcomes of scenarios to the tables of a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagback.design.evaluation.names import value_names
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.tally import SHARES
from tagback.design.file.costs import Costs
from tagback.inference.status import Status
from tagback.model.index import tidy_column, tidy_index
from tagback.model.where import distinct


def precision_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    columns = {name: np.concatenate([it.statistics[name] for it in outcomes]) for name in outcomes[0].statistics}
    values = pd.DataFrame(
        {name: pd.Series(it).astype("Int64") if name in ("replicates", "used") else it for name, it in columns.items()}
        | {"instant_doubt": pd.Series([doubt for it in outcomes for doubt in it.preview.doubt], dtype=object)}
        | {"derived": np.concatenate([it.preview.derived for it in outcomes])}
    )
    index = _indexes(outcomes)
    labels = _labels(outcomes, [len(it.preview.index) for it in outcomes])
    labels = labels.rename(columns={name: f"{name}.setting" for name in index})  # `tags` can be both
    return pd.concat([labels, index, values], axis=1)


def scenarios_table(outcomes: Sequence[Outcome], costs: Costs) -> pd.DataFrame:
    rows = [
        {
            "number": i + 1,
            **({"cost": bill.total} if costs.given else {}),
            **({"rewards": bill.rewards, "rewards_sd": bill.rewards_sd} if "returns" in costs else {}),
            **({"trips": len(bill.trip_prices)} if "trips" in costs else {}),
            "released": int(bill.fish.sum()),
            "expected_returns": it.preview.returns,
            "replicates": it.tally.replicates if it.tally else None,
            **(it.tally.shares() if it.tally else dict.fromkeys(SHARES, np.nan)),
        }
        for i, it in enumerate(outcomes)
        for bill in [it.preview.bill]
    ]
    table = pd.DataFrame(rows)
    table["replicates"] = table.replicates.astype("Int64")
    return pd.concat([_labels(outcomes, [1] * len(outcomes)), table], axis=1)


def costs_table(outcomes: Sequence[Outcome], costs: Costs) -> pd.DataFrame:
    rows = [
        {"item": name, "cost": cost} for it in outcomes for name, cost in it.preview.bill.items.items() if name in costs
    ]
    return (
        pd.concat([_labels(outcomes, [len(costs.given)] * len(outcomes)), pd.DataFrame(rows)], axis=1)
        if rows
        else pd.DataFrame()
    )


def allocation_table(outcomes: Sequence[Outcome], classes: Sequence[str]) -> pd.DataFrame:
    """Without classes, every row of the releases is one. The cost is that of tagging and of the expected rewards."""
    parts = []
    for it in outcomes:
        rows, counts, bill = it.preview.releases, it.preview.counts, it.preview.bill
        names = list(classes) or [name for name in rows.columns if name not in ("released", "cohort")]
        firsts, number = distinct([rows[name] for name in names], len(rows))
        per_fish = {
            "released": np.ones(len(bill.fish)),
            "expected_returns": bill.returned,
            "cost": bill.tagging + bill.reward,
        }
        sums = {name: np.bincount(number[counts > 0], bill.fish * each, len(firsts)) for name, each in per_fish.items()}
        labels = rows[names].iloc[firsts].rename(columns={name: f"{name}.class" for name in ("scenario", *sums)})
        parts.append(labels.assign(**sums).astype({"released": "int64"}))
    table = pd.concat(parts, ignore_index=True)
    return pd.concat([_labels(outcomes, list(map(len, parts)))[["scenario"]], table], axis=1)


def replicates_table(outcomes: Sequence[Outcome], precision: pd.DataFrame) -> pd.DataFrame:
    """Each replicate in turn, with the rows that `precision` has for its scenario."""
    kept = [it.kept for it in outcomes if it.kept is not None]
    if not kept:
        return pd.DataFrame()
    starts = np.cumsum([0, *(it.shape[1] for it in kept)])
    rows = np.concatenate(
        [np.tile(start + np.arange(it.shape[1]), it.shape[2]) for start, it in zip(starts, kept, strict=False)]
    )
    table = precision.loc[:, :"truth"].drop(columns="truth").iloc[rows].reset_index(drop=True)
    replicate = np.concatenate([np.repeat(1 + np.arange(it.shape[2]), it.shape[1]) for it in kept])
    truth, estimate, se, status = np.concatenate([it.transpose(0, 2, 1).reshape(4, -1) for it in kept], axis=1)
    words = np.array([*(it.name for it in Status), "failed"], object)
    return table.assign(replicate=replicate, truth=truth, estimate=estimate, se=se, status=words[status.astype(int)])


def correlations_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Each scenario's matrix, one below the other."""
    indexes = {id(it.preview.index): it.preview for it in outcomes}
    names = {key: value_names(it.index[it.aim.paired]) for key, it in indexes.items()}
    heads = {name: i for i, name in enumerate(dict.fromkeys(name for own in names.values() for name in own))}
    rows = [names[id(it.preview.index)] for it in outcomes]
    matrices = [np.full((len(own), len(heads)), np.nan) for own in rows]
    for it, own, matrix in zip(outcomes, rows, matrices, strict=True):
        matrix[:, [heads[name] for name in own]] = it.tally.correlation() if it.tally else it.preview.correlation
    values = pd.Series([name for own in rows for name in own], name="value", dtype=object)
    table = pd.DataFrame(np.vstack(matrices).round(4) + 0.0, columns=list(heads))
    return pd.concat([_labels(outcomes, list(map(len, rows))), values, table], axis=1)


def _indexes(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Scenarios of one shape share their index, which is tidied only once."""
    frames = {id(it.preview.index): it.preview.index for it in outcomes}
    starts = dict(zip(frames, np.cumsum([0, *map(len, frames.values())]), strict=False))
    index = tidy_index(list(frames.values()), "parameter", any("periods" in it.plan.settings for it in outcomes))
    rows = [starts[id(it.preview.index)] + np.arange(len(it.preview.index)) for it in outcomes]
    return index.iloc[np.concatenate(rows)].reset_index(drop=True)


def _labels(outcomes: Sequence[Outcome], repeats: list[int]) -> pd.DataFrame:
    labels = pd.DataFrame([it.plan.labels for it in outcomes], dtype=object).apply(tidy_column)
    return labels.iloc[np.repeat(np.arange(len(outcomes)), repeats)].reset_index(drop=True)
