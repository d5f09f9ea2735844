"""Many simulated data sets of one model, from data to standard errors. Design and the bootstrap run on this."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.fitting.dispersion import with_corrected_dispersion
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.standard_errors import estimates_of_batch
from tagback.inference.fitting.starting_values import after_scoring
from tagback.inference.fitting.status import Estimates
from tagback.model.model import OBSERVED, Model
from tagback.solve.backend import is_batch_of_small_problems

TOLERANCE = 1e-6  # leaves an estimate within a thousandth of its SE before the last step, which squares that


@dataclass(frozen=True)
class Replicates:
    x: Floats
    nll: Floats
    converged: Mask
    estimates: Estimates  # all blank for a fit that did not converge


def are_small_replicates(model: Model, count: int) -> bool:
    """Whether so many data sets are best fitted together, as one batch of small problems."""
    return not model.random_effects and is_batch_of_small_problems(model.objective, count)


def fit_replicates(estimator: Estimator, data: Floats, start: Floats | None = None) -> Replicates:
    """Fit each column of `data`. One that fails is tried again from the next start, and last from the default."""
    model = estimator.model
    assert model.takes_any_data
    starts: list[Floats | None] = [None] if start is None else [start, None]
    is_quick = are_small_replicates(model, data.shape[1])
    if start is not None and start.ndim == 1 and is_quick:
        starts.insert(0, after_scoring(model, estimator.transform, start, data))
    found = estimator.minimise({OBSERVED: data}, starts[0], tolerance=TOLERANCE)
    for other_start in starts[1:]:
        failed = np.flatnonzero(~found.converged)
        if len(failed):
            found.update(failed, estimator.minimise({OBSERVED: data[:, failed]}, other_start, tolerance=TOLERANCE))
    found, inputs = with_corrected_dispersion(estimator, data, found, TOLERANCE)
    estimates = estimates_of_batch(estimator, found.x, inputs, found.converged)
    return Replicates(found.x, found.value, found.converged, estimates)
