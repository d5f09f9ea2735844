"""Rival models: information criteria and weights."""

import hashlib

import numpy as np
import pandas as pd

from tagback.model.model import Model
from tagback.tables import label_key


def fingerprint(model: Model) -> str:
    """The same for two models exactly when their likelihoods are of the same observations."""
    kept = (model.observed != 0) | (model.cells.data != "returns").to_numpy()
    cells = model.cells[kept].dropna(axis=1, how="all").astype(object).map(label_key)
    rows = sorted(zip(map("|".join, cells.to_numpy()), model.observed[kept].round(9).tolist(), strict=True))
    data = model.layout.data
    return hashlib.sha256(
        repr((rows, data.last_year, data.last_age, model.settings.abundance_from)).encode()
    ).hexdigest()[:12]


def sample_size(model: Model) -> float:
    """For AICc: the fish released, as in MARK, and one for each other observation."""
    return float(model.layout.released.sum() + len(model.observed) - len(model.returns.observed))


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
