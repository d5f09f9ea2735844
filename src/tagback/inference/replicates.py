"""Many simulated data sets of one model, from data to standard errors. Design and the bootstrap run on this."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference import dispersion
from tagback.inference.estimator import Estimator
from tagback.inference.start import after_scoring
from tagback.inference.status import Estimates
from tagback.inference.uncertainty import assess
from tagback.solve.curvature import suits_kernels

TOLERANCE = 1e-6  # leaves an estimate within a thousandth of its SE before the last step, which squares that


@dataclass(frozen=True)
class Replicates:
    x: Floats
    nll: Floats
    converged: Mask
    estimates: Estimates  # all blank for a fit that did not converge


def fit_replicates(estimator: Estimator, data: Floats, start: Floats | None = None) -> Replicates:
    """Fit each column of `data`. One that fails is tried again from the next start, and last from the default."""
    model = estimator.model
    starts: list[Floats | None] = [None] if start is None else [start, None]
    if start is not None and start.ndim == 1 and not model.effects and suits_kernels(model.objective, data.shape[1]):
        starts.insert(0, after_scoring(model, estimator.space, start, data))
    found = estimator.minimise(data, starts[0], tolerance=TOLERANCE)
    for other in starts[1:]:
        if len(failed := np.flatnonzero(~found.converged)):
            again = estimator.minimise(data[:, failed], other, tolerance=TOLERANCE)
            found.update(failed, again)
    if model.corrects_dispersion:
        found, data = dispersion.correct(estimator, data, found, TOLERANCE)
    return Replicates(found.x, found.value, found.converged, assess(estimator, found.x, data, found.converged))
