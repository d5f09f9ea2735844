"""What limits the ranking of a study's models."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tagback import thresholds
from tagback.inference.comparison.likelihood_ratio import too_many_to_test
from tagback.inference.fit import Fit
from tagback.inference.options import FitOptions
from tagback.verdict.curves import about_aic_with_random_effects
from tagback.verdict.finding import Finding


def about_ranking(fits: Sequence[Fit], models: pd.DataFrame, options: FitOptions) -> Iterator[Finding]:
    yield from about_aic_with_random_effects(fits)
    if models.data_id.nunique() > 1:
        message = "The models do not all use the same data, so only those with the same data_id are compared."
        yield Finding("different_data", "warning", message, _how_to_compare(fits))
    if too_many_to_test(fits):
        message = (
            f"Likelihood-ratio tests are left out beyond {thresholds.MOST_MODELS_FOR_LIKELIHOOD_RATIOS} models or "
            f"{thresholds.MOST_UNKNOWNS_FOR_LIKELIHOOD_RATIOS} parameters."
        )
        yield Finding("likelihood_ratios", "note", message)
    if options.inflate and not (models.qaic_c_hat > 1).any():
        yield Finding("inflate", "note", "ĉ is not above 1 or cannot be estimated, so nothing is inflated.")


def _how_to_compare(fits: Sequence[Fit]) -> str:
    returns = [fit.model.tag_returns for fit in fits]
    if len({own.family == "conditioned" for own in returns}) > 1:
        return "A likelihood that is conditioned on recaptures can be ranked only against others that are."
    if len({own.left_out.tobytes() for own in returns}) > 1:
        return "Models can be ranked together only if they leave out the same returns of the mixing period."
    return "Give every model the same outside estimates."
