"""Rival models: information criteria and weights."""

import hashlib
from functools import lru_cache

import numpy as np
import pandas as pd

from tagback.model.model import Model
from tagback.model.terms.early import NAME as EARLY
from tagback.tables.text import text_key


def fingerprint(model: Model) -> str:
    """The same for two models exactly when their likelihoods are of the same observations."""
    data, settings = model.data, model.settings
    counts = model.cells.assign(_count=model.observed)[model.spans[0]].query("_count > 0")
    others = [table.frame for table in (data.catch, data.planted, data.reporting, data.shedding) if table]
    stated = [(name, it.outside) for name, it in settings.parameters.items() if it.outside]
    facts: list[object] = [
        *map(_contents, [counts, *others]),
        stated,
        data.span.last_year,
        data.span.last_age,
        settings.abundance_from,
    ]
    if extent := {
        key: it for key, it in data.span.settings.items() if key in ("follow", "last_period", "last_time", "max_days")
    }:
        facts.append(extent)
    if early := [term.observed.tolist() for term in model.terms if term.name == EARLY]:
        facts.append(early)
    if model.returns.family != "multinomial":
        facts.append(model.returns.family)
    if model.returns.left_out.any():
        facts.append(np.flatnonzero(model.returns.left_out).tolist())
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def _contents(frame: pd.DataFrame) -> list[list[str]]:
    """A table whatever the order of its rows and columns, and the case of its labels. Saved results hold this."""
    frame = frame.dropna(axis=1, how="all").sort_index(axis=1).round(9)
    key = lru_cache(None, typed=True)(text_key)
    return sorted([key(cell) for cell in row] for row in frame.astype(object).itertuples(index=False))


def sample_size(model: Model) -> float:
    """For AICc: the fish released, as in MARK, and one for each other observation."""
    return float(model.layout.cells.released.sum() + len(model.observed) - len(model.returns.observed))


def rank_models(models: pd.DataFrame, *, by_qaic: bool) -> pd.DataFrame:
    """Add the criteria. Only converged fits to the same data are weighed against each other."""
    nll, k, n = models.nll, models.parameters, models.sample_size
    # ĉ comes from the most general multinomial model. One that estimates dispersion has no use for it.
    multinomial = ~models.has_dispersion
    general = models[models.converged & multinomial & models.c_hat.notna()].sort_values(
        ["parameters", "nll"], ascending=[False, True]
    )
    c_hat = models.data_id.map(general.groupby("data_id").c_hat.first()).astype(float).clip(lower=1).where(multinomial)
    table = models.assign(
        aic=2 * nll + 2 * k,
        aicc=(2 * nll + 2 * k + 2 * k * (k + 1) / (n - k - 1)).where(n > k + 1),
        qaic=2 * nll / c_hat + 2 * (k + (c_hat > 1)),
        qaic_c_hat=c_hat,
    )
    criterion = (table.qaic.fillna(table.aic) if by_qaic else table.aic).where(table.converged)
    delta = criterion - criterion.groupby(table.data_id).transform("min")
    support = pd.Series(np.exp(-delta.to_numpy() / 2), table.index)
    table = table.assign(delta=delta, weight=support / support.groupby(table.data_id).transform("sum"))
    first = ["model", "nll", "parameters", "aic", "converged", "aicc", "qaic", "delta", "weight"]
    return table[list(dict.fromkeys([*first, *table.columns]))]
