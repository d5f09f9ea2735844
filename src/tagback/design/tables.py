"""From the outcomes of scenarios to the tables of a result."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagback.design.goals import price
from tagback.design.runner import Outcome
from tagback.design.tally import SHARES
from tagback.model.index import tidy_column, tidy_index
from tagback.model.places import describe


def precision_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    index = tidy_index(
        [it.preview.index for it in outcomes], "parameter", any("periods" in it.plan.settings for it in outcomes)
    )
    values = pd.concat([it.statistics() for it in outcomes], ignore_index=True)
    labels = _labels(outcomes, [len(it.preview.rows) for it in outcomes])
    labels = labels.rename(columns={name: f"{name}.setting" for name in index})  # `tags` can be both
    return pd.concat([labels, index, values.astype({"replicates": "Int64", "used": "Int64"})], axis=1)


def scenarios_table(outcomes: Sequence[Outcome], costs: Mapping[str, float]) -> pd.DataFrame:
    rows = [
        {
            "number": i + 1,
            **({"cost": price(it.preview.amounts, costs)} if costs else {}),
            "released": it.preview.amounts["releases"],
            "expected_returns": it.preview.returns,
            "replicates": it.tally.replicates if it.tally else None,
            **(it.tally.shares() if it.tally else dict.fromkeys(SHARES, np.nan)),
        }
        for i, it in enumerate(outcomes)
    ]
    table = pd.DataFrame(rows).astype({"replicates": "Int64", "released": "int64"})
    return pd.concat([_labels(outcomes, [1] * len(outcomes)), table], axis=1)


def correlations_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Each scenario's matrix, one below the other."""
    matrices = []
    for it in outcomes:
        names = value_names(it.preview.index[it.preview.paired])
        matrix = pd.DataFrame(
            it.tally.correlation() if it.tally else it.preview.correlation, columns=names, dtype=float
        )
        matrices.append(pd.concat([pd.DataFrame({"value": names}, dtype=object), matrix.round(4) + 0.0], axis=1))
    return pd.concat([_labels(outcomes, [len(it) for it in matrices]), pd.concat(matrices, ignore_index=True)], axis=1)


def value_names(index: pd.DataFrame) -> list[str]:
    """Such as 'F[age 1, fishery surface]' or 'M[all]', which no swept setting can be called."""
    cells = index.astype(object).to_dict("records")
    return [f"{cell.pop('parameter')}[{describe(cell) or 'all'}]" for cell in cells]


def _labels(outcomes: Sequence[Outcome], repeats: list[int]) -> pd.DataFrame:
    labels = pd.DataFrame([it.plan.labels for it in outcomes], dtype=object).apply(tidy_column)
    return labels.iloc[np.repeat(np.arange(len(outcomes)), repeats)].reset_index(drop=True)
