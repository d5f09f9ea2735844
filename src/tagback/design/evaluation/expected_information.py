"""The instant mode: precision from the expected information, with no simulation; and where not to trust it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tagback.arrays import Floats, Ints, Mask, dot
from tagback.design.evaluation.pseudo_true import PseudoTrue
from tagback.design.evaluation.scenario import Scenario
from tagback.errors import InputError
from tagback.inference.fitting.standard_errors import invert
from tagback.inference.fitting.status import Status, classify
from tagback.solve.sparse_products import gram

NEAR = 1.645  # in SDs: one estimate in twenty would be stopped by the bound
WEAK_CV = 0.5  # a CV beyond which the likelihood is far from a parabola
TIED = 0.85  # the share of an SD that must remain if the doubtful values were known
RIDGE = 1e-12  # so that a value without data gets a vast variance, and the others keep theirs


@dataclass(frozen=True)
class ExpectedInformation:
    """What each cell tells, in coordinates in which all add up to the identity.

    Where the model has the variance of returns wrong, the covariance is the sandwich I⁻¹ J I⁻¹, in which J is the
    true variance of the score. Otherwise J = I.
    """

    # For each estimated value
    value: Floats  # blank where it is not identifiable
    usable: Mask
    gradients: Floats
    # For each cell
    scores: Floats
    release: Ints  # or −1
    planted: Mask
    excess: Floats  # the true variance over the one that the model assumes
    # The share of each of those two variances that grows with the square of the fish, as a negative binomial's does.
    quadratic_shares: tuple[Floats, Floats]

    def weights(self, times: Floats | float) -> tuple[Floats, Floats]:
        """Each cell's weight in I and in J, with so many times as many fish behind it."""
        actual, assumed = (1 + share * (times - 1) for share in self.quadratic_shares)
        return times / assumed, self.excess * times * actual / assumed**2

    @cached_property
    def is_sandwich(self) -> bool:
        actual, assumed = self.quadratic_shares
        return not np.allclose([self.excess - 1, actual - assumed], 0, atol=1e-10)

    def matrices(self, times: Floats | float) -> Floats:
        """I, and then J unless it is the same."""
        weights = self.weights(times)[: 2 if self.is_sandwich else 1]
        roots = [self.scores * np.sqrt(weight)[:, None] for weight in weights]
        return np.array([root.T @ root for root in roots])

    def root_of(self, matrices: Floats) -> Floats:
        """R such that R Rᵀ is the covariance of the values."""
        assumed, actual = (matrices + RIDGE * np.eye(self.scores.shape[1]))[[0, -1]]
        return np.asarray(self.gradients @ np.linalg.solve(assumed, np.linalg.cholesky(actual)))

    @cached_property
    def root(self) -> Floats:
        return self.root_of(self.matrices(1.0)) if self.is_sandwich else self.gradients

    @cached_property
    def sd(self) -> Floats:
        return np.where(self.usable, np.linalg.norm(self.root, axis=1), np.nan)

    def scaled(self) -> Callable[[float, float], Floats]:
        """A function that gives the SDs with all the releases, and all the planted tags, multiplied."""
        of_tags = self.release >= 0
        of_planted = self.matrices(self.planted.astype(float))
        of_others = self.matrices((~of_tags & ~self.planted).astype(float))
        of_releases = cache(lambda times: self.matrices(of_tags * times))

        def sd(releases: float, planted: float) -> Floats:
            root = self.root_of(of_releases(releases) + planted * of_planted + of_others)
            return np.where(self.usable, np.linalg.norm(root, axis=1), np.nan)

        return sd


def expected_information(scenario: Scenario, pseudo_true: PseudoTrue) -> ExpectedInformation:
    model, estimator, x = scenario.model, pseudo_true.estimator, pseudo_true.x
    if model.random_effects:
        raise InputError(
            f"{scenario.plan.file}[model]: {model.random_effects.terms[0].term} is a random effect, whose precision "
            "only simulation can give. So it works neither with the instant mode nor with [search]; use a [sweep]."
        )
    mean, dispersion, jacobian = model.linearise(x)
    precision = np.concatenate([c.information(mean[c.rows], dispersion[c.rows]).diagonal() for c in model.components])
    # A cell that cannot vary, as when every planted tag comes back, pins the unknown at its bound. Others stay free.
    pinned = (x <= model.bounds.lower) | (x >= model.bounds.upper)
    if pinned.any():
        pinned &= abs(jacobian).T @ (precision == 0) > 0
    jacobian.data = jacobian.data * np.repeat(np.sqrt(precision), np.diff(jacobian.indptr))
    inverse = invert(estimator, x, gram(jacobian), ~pinned)
    basis = inverse.scale[:, None] * inverse.root
    values, gradients = model.reported.linearise(x)
    root = dot(gradients, basis)
    flat = inverse.not_estimable(gradients, share=1e-3) if inverse.null_space.size else np.zeros(len(values), bool)
    found = classify(estimator, values[:, None], np.linalg.norm(root, axis=1)[:, None], flat[:, None])
    is_dispersion = model.reports_dispersion  # the means say nothing about it
    returns = model.tag_returns

    def for_each_cell(of_returns: Floats | Ints, elsewhere: float) -> Floats:
        """Only a multinomial has cells for the fish that never came back, so the returns' may be more or fewer."""
        count = min(len(of_returns), len(returns.observed))
        result = np.full(len(mean), float(elsewhere))
        result[returns.rows][:count] = of_returns[:count]
        return result

    def quadratic_share(inflation: Floats, dispersion_parameter: str) -> Floats:
        return 1 - 1 / inflation if dispersion_parameter == "size" else np.zeros(len(mean))

    actual, assumed = for_each_cell(scenario.inflation, 1), model.inflation(dispersion)
    return ExpectedInformation(
        value=np.where(is_dispersion, values, found.value[:, 0])[scenario.estimated],
        usable=((found.status[:, 0] == Status.ok) & ~is_dispersion)[scenario.estimated],
        gradients=root[scenario.estimated],
        scores=dot(jacobian, basis),
        release=for_each_cell(np.append(returns.release, np.arange(len(returns.N))), -1).astype(np.int64),
        planted=scenario.kinds == "planted",
        excess=actual / assumed,
        quadratic_shares=(
            quadratic_share(actual, scenario.true.tag_returns.dispersion_parameter.name),
            quadratic_share(assumed, returns.dispersion_parameter.name),
        ),
    )


def doubts(scenario: Scenario, information: ExpectedInformation) -> list[str | None]:
    """For each estimated value, why its instant SD may be far from the real one."""
    value, sd, root = information.value, information.sd, information.root
    reported, rows = scenario.model.reported, scenario.estimated
    is_dispersion = scenario.model.reports_dispersion[rows]
    is_parameter = ~reported.is_derived[rows] & ~is_dispersion
    weak = sd > WEAK_CV * np.abs(value)
    near = (value + NEAR * sd > reported.upper[rows]) | (value - NEAR * sd < reported.lower[rows])
    at_bound = ~information.usable & ~np.isnan(value)
    # What is left of each SD, if the doubtful parameters were known, is the residual of a regression on them.
    doubtful = root[is_parameter & (weak | near | at_bound)]
    explained = np.linalg.lstsq(doubtful.T, root.T, rcond=1e-10)[0].T @ doubtful if len(doubtful) else 0 * root
    reasons = {
        "needs_simulation": is_dispersion,
        "not_identifiable": np.isnan(value),
        "at_bound": at_bound,
        "near_bound": near,
        "weak": weak,
        "tied": np.linalg.norm(root - explained, axis=1) < TIED * sd,
    }
    return [next((name for name, applies in reasons.items() if applies[i]), None) for i in range(len(value))]
