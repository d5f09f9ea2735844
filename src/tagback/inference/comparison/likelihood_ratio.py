"""Likelihood-ratio tests. A model counts as nested in another that can reproduce every one of its fitted values."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from tagback import thresholds
from tagback.arrays import Floats, Mask, reciprocal_or_zero
from tagback.autodiff import Program
from tagback.autodiff.functions import square
from tagback.inference.fit import Fit
from tagback.solve.newton import minimise

COLUMNS = ["simple", "general", "statistic", "df", "p_value"]
TARGET = "fitted values to reproduce"  # the name of an input


def too_many_to_test(fits: Sequence[Fit]) -> bool:
    too_large = any(fit.model.size > thresholds.MOST_UNKNOWNS_FOR_LIKELIHOOD_RATIOS for fit in fits)
    return len(fits) > 1 and (too_large or len(fits) > thresholds.MOST_MODELS_FOR_LIKELIHOOD_RATIOS)


def likelihood_ratio_tests(fits: Sequence[Fit], c_hats: Mapping[str, float]) -> pd.DataFrame:
    testable = [] if too_many_to_test(fits) else [fit for fit in fits if fit.converged and not fit.model.random_effects]
    rows = []
    for general in testable:
        simpler = [
            fit
            for fit in testable
            if fit.rank < general.rank
            and fit.data_id == general.data_id
            and fit.model.settings.catch_error == general.model.settings.catch_error
        ]
        if not simpler:
            continue
        for simple, is_nested in zip(simpler, _can_reproduce(general, simpler), strict=True):
            if is_nested:
                statistic = max(2 * (simple.nll - general.nll), 0) / c_hats[general.name]
                df = general.rank - simple.rank
                rows.append([simple.name, general.name, statistic, df, special.chdtrc(df, statistic)])
    return pd.DataFrame(rows, columns=COLUMNS).astype({"statistic": float, "df": int, "p_value": float})


def _can_reproduce(general: Fit, others: Sequence[Fit]) -> Mask:
    """By weighted least squares, on the means and on the dispersions that have a parameter."""
    model = general.model
    variance = general.diagnosis.linear.variance + 0.1 * (model.cells.data == "returns").to_numpy()
    weight_of_dispersion = np.zeros(len(variance))
    for component in model.components:
        if component.dispersion_parameter:
            weight_of_dispersion[component.rows] = component.inflation(np.ones(len(component.observed)))
    weights: Floats = np.concatenate([np.sqrt(reciprocal_or_zero(variance)), weight_of_dispersion])

    moments = model.moments.expression
    distance = Program(square((moments - model.tape.input(TARGET, np.zeros(len(moments)))) * weights).sum())
    targets = np.column_stack([fit.model.moments.values(fit.x_ml) for fit in others])
    found = minimise(distance, general.x_ml[:, None], {TARGET: targets}, general.estimator.transform, most_rounds=40)
    return found.value < 1e-6
