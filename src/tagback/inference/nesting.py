"""Likelihood-ratio tests. A model counts as nested in another that can reproduce every one of its fitted values."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from tagback.arrays import Mask
from tagback.calculus import Program, concatenate
from tagback.calculus.functions import square
from tagback.inference.fitted import Fit
from tagback.model.terms.term import reciprocal
from tagback.solve.newton import minimise

COLUMNS = ["simple", "general", "statistic", "df", "p_value"]
MOST_MODELS, MOST_UNKNOWNS = 16, 300


def too_many_to_test(fits: Sequence[Fit]) -> bool:
    return len(fits) > 1 and (len(fits) > MOST_MODELS or any(fit.model.size > MOST_UNKNOWNS for fit in fits))


def likelihood_ratio_tests(
    fits: Sequence[Fit], data_ids: Mapping[str, str], c_hats: Mapping[str, float]
) -> pd.DataFrame:
    rows = []
    converged = [] if too_many_to_test(fits) else [fit for fit in fits if fit.converged and not fit.model.effects]
    for general in converged:
        simpler = [
            fit
            for fit in converged
            if fit.rank < general.rank
            and data_ids[fit.name] == data_ids[general.name]
            and fit.model.settings.catch_error == general.model.settings.catch_error
        ]
        for simple, nested in zip(simpler, _can_reproduce(general, simpler) if simpler else [], strict=True):
            if nested:
                statistic, df = (
                    max(2 * (simple.nll - general.nll), 0) / c_hats[general.name],
                    general.rank - simple.rank,
                )
                rows.append([simple.name, general.name, statistic, df, special.chdtrc(df, statistic)])
    return pd.DataFrame(rows, columns=COLUMNS).astype({"statistic": float, "df": int, "p_value": float})


def _can_reproduce(general: Fit, others: Sequence[Fit]) -> Mask:
    model = general.model
    moments = concatenate([*(term.mean for term in model.terms), model.returns.spread])
    targets = np.column_stack([fit.model.moments.values(fit.x_ml)[: len(moments)] for fit in others])
    variance = general.diagnosis.linear.variance + 0.1 * (model.cells.data == "returns").to_numpy()
    weights = np.concatenate(
        [np.sqrt(reciprocal(variance)), model.returns.inflation(np.ones(len(model.returns.observed)))]
    )
    distance = Program(square((moments - model.tape.data(len(moments))) * weights).sum())
    data = np.vstack([np.zeros((distance.data_size - len(moments), len(others))), targets])
    return minimise(distance, general.x_ml[:, None], data, general.estimator.space, most_rounds=40).value < 1e-6
