"""Information criteria, and Akaike weights."""

import numpy as np
import pandas as pd


def rank_models(models: pd.DataFrame, *, by_qaic: bool) -> pd.DataFrame:
    """Add the criteria to a table of models. Only converged fits to the same data are weighed against each other."""
    nll, k, n = models.nll, models.parameters, models.sample_size
    # ĉ comes from the most general model without a dispersion. One that estimates dispersion has no use for it.
    plain = ~models.has_dispersion
    general_first = models[models.converged & plain & models.c_hat.notna()].sort_values(
        ["parameters", "nll"], ascending=[False, True]
    )
    c_hat = models.data_id.map(general_first.groupby("data_id").c_hat.first()).astype(float).clip(lower=1).where(plain)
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
