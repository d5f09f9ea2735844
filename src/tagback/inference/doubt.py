"""Where Wald's interval cannot be trusted: the likelihood is no parabola beside a bound, or on few returns."""

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.fitted import Fit
from tagback.inference.profile import FADED
from tagback.inference.status import Status, ranges
from tagback.model.model import Model
from tagback.model.terms.catch import NormalCatch
from tagback.model.terms.term import diagonal

NEAR = 1.7  # in half-widths of the interval. At 95%, a rate is that near to 0 if it rests on 11 returns or fewer
TIED, TWINS = 0.3, 0.9999  # correlations
MOST_TIES = 500
SKEW_SHOWS = 0.2  # a CV at which Wald's interval, under a normal error, covers abundance 92% of the time
NEAR_WITH_SKEW = 2.5  # a normal catch then skews a rate that has a CV of 0.2
CURVED = 0.3  # a half-width, as a share of a curve's own width


def doubtful(fit: Fit, half_width: Floats) -> Mask:
    """The values that are at or near a bound, and those that are tied to a parameter that is."""
    report, (lower, upper) = fit.model.report, (end[:, 0] for end in ranges(fit.model))
    near = np.minimum(fit.value - lower, upper - fit.value) < NEAR * half_width
    possible = can_be_profiled(fit) & ~report.is_drawn
    near = (near | (fit.status == Status.at_bound)) & possible
    rows, root = np.flatnonzero(near & ~report.is_sd)[:MOST_TIES], fit.covariance_root  # for an SD, see widening.py
    sd = root.sd
    # Only a parameter's bound bends the likelihood. A derived value takes along just its twin, as Z does S.
    enough = np.where(report.is_derived[rows], TWINS, TIED)
    for part in np.array_split(
        np.arange(len(rows)), 1 + len(rows) // 50
    ):  # a value that is found to be tied needs no more looks
        rest, these = np.flatnonzero(~near & possible), rows[part]
        near[rest] = (np.abs(root.covariances(rest, these)) > np.outer(sd[rest], enough[part] * sd[these])).any(axis=1)
    return np.asarray(near | _bent(fit, half_width))


def _bent(fit: Fit, half_width: Floats) -> Mask:
    """Values whose likelihood is lopsided for other reasons: a vague curve, or catches with a wide normal error."""
    report = fit.model.report
    widths = [np.full(len(it.values), np.inf) if it.width is None else fit.x[it.width] for it in report.parts]
    bent = half_width > CURVED * np.concatenate(widths)
    if has_wide_normal_catches(fit.model):
        bent |= report.rows.parameter.isin(["F", "abundance"]).to_numpy() & (fit.value < NEAR_WITH_SKEW * half_width)
    return np.asarray(bent & can_be_profiled(fit))


def normal_catch_cv(model: Model) -> float:
    """The root mean square CV of the catches that are taken as normal."""
    cvs = [cv for term in model.terms if type(term) is NormalCatch for cv in term.cv[term.fished]]
    return float(np.sqrt(np.mean(np.square(cvs)))) if cvs else 0.0


def has_wide_normal_catches(model: Model) -> bool:
    return round(normal_catch_cv(model), 2) >= SKEW_SHOWS


def can_be_profiled(fit: Fit) -> Mask:
    """A corrected dispersion is not at the likelihood's peak, so it has no profile to go by."""
    model = fit.model
    corrected = model.report.for_each_row(lambda rows: model.corrects_dispersion and rows.name == model.scatter.name)
    return np.asarray(np.isin(fit.status, [Status.ok, Status.at_bound]) & ~corrected & fit.converged)


def rests_on_no_events(fit: Fit) -> Mask:
    """The values that are at a bound because something never happened: no tag came back, or no planted tag was lost."""
    model, at_bound = fit.model, fit.status == Status.at_bound
    if not at_bound.any():
        return np.asarray(at_bound)
    mean, spread, jacobian = model.linearise(fit.x)
    # The cause is an unknown whose least move would add far more to some cell than that cell can vary now.
    variance = np.abs(model.variance(mean, spread))
    leverage = diagonal((variance < 1e-3) / (variance + 1e-6)) @ abs(jacobian)
    cause = leverage.max(axis=0).toarray().ravel() * fit.estimator.space.unit(fit.x[:, None])[:, 0] > 1e3
    for it in model.parameters.values():  # on a link's scale, a rate only fades towards 0
        cause[it.coefficients.unknowns] |= (fit.x[it.coefficients.unknowns] < -FADED) & (not it.quantity.additive)
    return np.asarray(at_bound & model.report.depends_on(cause))
