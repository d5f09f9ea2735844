"""A fingerprint of the observations that a model's likelihood is of. Saved results hold it, so it must not change."""

import hashlib
from functools import lru_cache

import numpy as np
import pandas as pd

from tagback.model.likelihood.early_returns import EarlyReturns
from tagback.model.likelihood.kinds_of_data import KINDS_OF_DATA
from tagback.model.model import Model
from tagback.tables.text import text_key

ENDS = ("follow", "last_period", "last_time", "max_days")


def data_fingerprint(model: Model) -> str:
    """The same for two models exactly when their likelihoods can be compared."""
    data, settings, returns = model.data, model.settings, model.tag_returns
    counts = model.cells.assign(_count=model.observed)[returns.rows].query("_count > 0")
    side_tables = [data.side_tables[name].frame for name in KINDS_OF_DATA if name in data.side_tables]
    estimates = {name: setting.external_estimate for name, setting in settings.parameters.items()}
    facts: list[object] = [
        *map(_contents, [counts, *side_tables]),
        [(name, estimate) for name, estimate in estimates.items() if estimate],
        data.span.last_year,
        data.span.last_age,
        settings.abundance_from,
    ]
    if ends := {key: value for key, value in data.span.settings.items() if key in ENDS}:
        facts.append(ends)
    if early := [component.observed.tolist() for component in model.components_of_type(EarlyReturns)]:
        facts.append(early)
    if returns.family != "multinomial":
        facts.append(returns.family)
    if returns.left_out.any():
        facts.append(np.flatnonzero(returns.left_out).tolist())
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def _contents(frame: pd.DataFrame) -> list[list[str]]:
    """A table whatever the order of its rows and columns, and the case of its labels."""
    frame = frame.dropna(axis=1, how="all").sort_index(axis=1).round(9)
    key = lru_cache(None, typed=True)(text_key)
    return sorted([key(cell) for cell in row] for row in frame.astype(object).itertuples(index=False))
