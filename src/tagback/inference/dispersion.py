"""Dispersion without the downward bias of maximum likelihood.

Every other parameter that is fitted uses up some of the scatter, as in a variance with n in place of n − p. Cox and
Reid's adjusted profile likelihood gives it back, by adding half the log determinant of those parameters' information.
That is nearly a straight line in log dispersion, so the adjustment is a tilt, found by iteration.

The adjustment depends on the parameters' scale. Rates are taken as square roots, on which the information of a count
does not change with its mean; with logarithms, sparse returns leave about three times the bias.
"""

from functools import partial

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.estimator import Estimator
from tagback.solve.curvature import Algebra, algebra_for, in_parts
from tagback.solve.newton import Minimum

MOST_ROUNDS = 40
SETTLED = 0.02  # a change of the tilt; each fitted parameter adds about a half to it
NUDGE = 1e-4


def correct(estimator: Estimator, data: Floats, found: Minimum, tolerance: float = 1e-9) -> tuple[Minimum, Floats]:
    """From maximum likelihood fits to corrected ones. Also gives the data with the tilts appended."""
    x, converged, cells = found.x.copy(), found.converged.copy(), len(data)
    unknowns = np.r_[estimator.model.scatter.coefficients.unknowns]
    tilted = np.vstack([data, np.zeros((len(unknowns), data.shape[1]))])
    algebra, live = algebra_for(estimator.model.objective, data.shape[1]), np.flatnonzero(converged)
    pace, last = np.ones_like(tilted[cells:]), np.zeros_like(tilted[cells:])
    for _ in range(MOST_ROUNDS):
        if not len(live):
            break
        parts = (live[part] for part in in_parts(algebra, len(live)))
        tilt = np.hstack([_tilt(estimator, algebra, x[:, part], tilted[:, part]) for part in parts])
        gap = np.nan_to_num(tilt - tilted[cells:, live])
        # The tilt jumps where another value leaves its bound; halving the pace at each turn closes in on that point.
        pace[:, live] /= np.where(gap * last[:, live] < 0, 2, 1)
        last[:, live] = pace[:, live] * gap
        live = live[(np.abs(last[:, live]) > SETTLED).any(axis=0)]
        tilted[cells:, live] += last[:, live]
        again = estimator.minimise(tilted[:, live], x[:, live], tolerance=tolerance)
        x[:, live], converged[live] = again.x, again.converged
        live = live[again.converged]
    converged[live] = False
    return Minimum(x, found.value, converged, found.rounds), tilted


def _tilt(estimator: Estimator, algebra: Algebra, x: Floats, data: Floats) -> Floats:
    """The slope of half the log determinant against log dispersion, as the other unknowns follow their optimum."""
    coefficients, effects, space = estimator.model.scatter.coefficients, estimator.model.effects, estimator.space
    gradient, hessians, _ = estimator.evaluate(algebra, x, data)
    free: Mask = (x > space.lower) & (x < space.upper)
    free[coefficients.unknowns] = free[effects.sds] = False
    integrated = np.repeat(effects.unknowns[:, None], x.shape[1], axis=1)  # Laplace's method has allowed for these

    def half_log_determinant(at: Floats, curvature: Floats) -> Floats:
        to_square_roots: Floats = ((free & ~integrated) * np.log(space.unit(at))).sum(axis=0)
        of = partial(algebra.log_determinants, curvature, estimator.slight_curvature(at))
        return (of(free) - (of(integrated) if effects else 0) + to_square_roots) / 2

    here, slopes = half_log_determinant(x, hessians), []
    for unknown in np.r_[coefficients.unknowns]:
        nudge = np.zeros_like(x)
        nudge[unknown] = NUDGE * (x[unknown] if coefficients.link == "identity" else 1)
        shift = estimator.slight_curvature(x)
        nudged = x + algebra.solve(hessians, np.arange(x.shape[1]), shift, ~free, nudge, np.zeros_like(gradient))
        slopes.append((half_log_determinant(nudged, estimator.evaluate(algebra, nudged, data)[1]) - here) / NUDGE)
    # Information falls as dispersion rises, and rises with the size of a negative binomial.
    most = (free & ~integrated).sum(axis=0) / 2
    return np.clip(slopes, 0, most) if estimator.model.scatter.name == "size" else np.clip(slopes, -most, 0)
