"""Where Wald's interval cannot be trusted: the likelihood is no parabola beside a bound, or on few returns."""

import numpy as np

from tagback.arrays import Floats, Mask, diagonal_matrix
from tagback.inference.fit import Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.profile import FADED
from tagback.model.likelihood.catch import NormalCatch
from tagback.model.model import Model

NEAR = 1.7  # in half-widths of the interval. At 95%, a rate is that near to 0 if it rests on 11 returns or fewer
CORRELATED, NEARLY_IDENTICAL = 0.3, 0.9999  # correlations
MOST_TIES, TIES_AT_A_TIME = 500, 50
SKEW_SHOWS = 0.2  # a CV at which Wald's interval, under a normal error, covers abundance 92% of the time
NEAR_WITH_SKEW = 2.5  # a normal catch then skews a rate that has a CV of 0.2
VAGUE_CURVE = 0.3  # a half-width, as a share of a curve's own width


def wald_is_doubtful(fit: Fit, half_width: Floats) -> Mask:
    """The values that are at or near a bound, those that are tied to a parameter that is, and the skewed ones."""
    reported, root = fit.model.reported, fit.covariance_root
    candidates = can_be_profiled(fit) & ~reported.is_curve_height
    near = np.minimum(fit.value - reported.lower, reported.upper - fit.value) < NEAR * half_width
    doubtful = (near | (fit.status == Status.at_bound)) & candidates
    sources = np.flatnonzero(doubtful & ~reported.is_sd)[:MOST_TIES]  # for an SD, see widening.py
    # Only a parameter's bound bends the likelihood. A derived value takes along just its twin, as Z does S.
    least_correlation = np.where(reported.is_derived, NEARLY_IDENTICAL, CORRELATED)
    for some in np.array_split(sources, 1 + len(sources) // TIES_AT_A_TIME):
        rest = np.flatnonzero(~doubtful & candidates)
        least_covariance = np.outer(root.sd[rest], least_correlation[some] * root.sd[some])
        doubtful[rest] = (np.abs(root.covariances(rest, some)) > least_covariance).any(axis=1)
    return np.asarray(doubtful | _is_skewed(fit, half_width))


def _is_skewed(fit: Fit, half_width: Floats) -> Mask:
    """Values whose likelihood is lopsided far from any bound: under a vague curve, or a wide normal error of catch."""
    reported = fit.model.reported
    curve_widths = [
        np.full(len(quantity), np.inf) if quantity.curve_width is None else fit.x[quantity.curve_width]
        for quantity in reported.quantities
    ]
    skewed = half_width > VAGUE_CURVE * np.concatenate(curve_widths)
    if has_wide_normal_catches(fit.model):
        skewed |= np.isin(reported.names, ["F", "abundance"]) & (fit.value < NEAR_WITH_SKEW * half_width)
    return np.asarray(skewed & can_be_profiled(fit))


def normal_catches(model: Model) -> list[NormalCatch]:
    return [component for component in model.components if type(component) is NormalCatch]


def normal_catch_cv(model: Model) -> float:
    """The root mean square CV of the catches that are taken as normal."""
    cvs = [cv for catch in normal_catches(model) for cv in catch.cv[catch.fished]]
    return float(np.sqrt(np.mean(np.square(cvs)))) if cvs else 0.0


def has_wide_normal_catches(model: Model) -> bool:
    return round(normal_catch_cv(model), 2) >= SKEW_SHOWS


def can_be_profiled(fit: Fit) -> Mask:
    """The estimated values, but not a corrected dispersion, which is not at the likelihood's peak."""
    corrected = fit.model.reports_dispersion & fit.model.corrects_dispersion
    return np.asarray(np.isin(fit.status, [Status.ok, Status.at_bound]) & ~corrected & fit.converged)


def rests_on_no_events(fit: Fit) -> Mask:
    """The values that are at a bound because something never happened: no tag came back, or no planted tag was lost."""
    model = fit.model
    at_bound = np.asarray(fit.status == Status.at_bound)
    if not at_bound.any():
        return at_bound
    # The cause is an unknown whose least move would add far more to some cell than that cell can vary now.
    mean, dispersion, jacobian = model.linearise(fit.x)
    variance = np.abs(model.variance(mean, dispersion))
    leverage = diagonal_matrix((variance < 1e-3) / (variance + 1e-6)) @ abs(jacobian)
    is_cause = leverage.max(axis=0).toarray().ravel() * fit.estimator.transform.unit(fit.x[:, None])[:, 0] > 1e3
    for parameter in model.parameters.values():
        if not parameter.quantity.on_natural_scale:  # on a link's scale, a rate only fades towards 0
            own = parameter.coefficients.unknowns
            is_cause[own] |= fit.x[own] < -FADED
    return np.asarray(at_bound & model.reported.depends_on(is_cause))
