"""Precision from expected information, with no simulation; and where not to trust it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tagback.arrays import Floats, Ints, Mask, dot
from tagback.design.evaluation.limit import Limit
from tagback.design.evaluation.scenario import Scenario
from tagback.errors import InputError
from tagback.inference.status import Status, classify, ranges
from tagback.inference.uncertainty import spectrum_at
from tagback.solve.blocks import gram

NEAR = 1.645  # in SDs: one estimate in twenty would be stopped by the bound
WEAK = 0.5  # a CV beyond which the likelihood is far from a parabola
TIED = 0.85  # the share of an SD that must remain if the doubtful values were known
RIDGE = 1e-12  # so that a value without data gets a vast variance, and the others keep theirs


@dataclass(frozen=True)
class Information:
    """What each cell tells, in coordinates in which all add up to the identity. Rows are the estimated ones.

    Where the model has the variance of returns wrong, the covariance is the sandwich I⁻¹ J I⁻¹, in which J is the
    true variance of the score. Otherwise J = I.
    """

    value: Floats  # blank where it is not identifiable
    usable: Mask
    gradients: Floats
    scores: Floats  # a row for each cell
    release: Ints  # each cell's, or −1
    planted: Mask
    excess: Floats  # a cell's true variance over the one that the model assumes
    # The share of each of those two variances that grows with the square of the fish, as a negative binomial's does.
    clumped: tuple[Floats, Floats]

    def weights(self, times: Floats | float) -> tuple[Floats, Floats]:
        """Each cell's weight in I and in J, with so many times as many fish behind it."""
        actual, assumed = (1 + share * (times - 1) for share in self.clumped)
        return times / assumed, self.excess * times * actual / assumed**2

    @cached_property
    def is_sandwich(self) -> bool:
        return not np.allclose([self.excess - 1, self.clumped[0] - self.clumped[1]], 0, atol=1e-10)

    def matrices(self, times: Floats | float) -> Floats:
        """I, and then J unless it is the same."""
        rooted = [self.scores * np.sqrt(it)[:, None] for it in self.weights(times)[: 1 + self.is_sandwich]]
        return np.array([it.T @ it for it in rooted])

    def root_of(self, matrices: Floats) -> Floats:
        """R such that R Rᵀ is the covariance."""
        assumed, actual = (matrices + RIDGE * np.eye(self.scores.shape[1]))[[0, -1]]
        return np.asarray(self.gradients @ np.linalg.solve(assumed, np.linalg.cholesky(actual)))

    @cached_property
    def root(self) -> Floats:
        return self.root_of(self.matrices(1.0)) if self.is_sandwich else self.gradients

    @cached_property
    def sd(self) -> Floats:
        return np.where(self.usable, np.linalg.norm(self.root, axis=1), np.nan)

    def scaled(self) -> Callable[[float, float], Floats]:
        """Gives the SDs with all the releases and all the planted tags multiplied."""
        tags = self.release >= 0
        planted, others = (self.matrices(cells.astype(float)) for cells in (self.planted, ~tags & ~self.planted))
        of_releases = cache(lambda times: self.matrices(tags * times))

        def sd(releases: float, plants: float) -> Floats:
            root = self.root_of(of_releases(releases) + plants * planted + others)
            return np.where(self.usable, np.linalg.norm(root, axis=1), np.nan)

        return sd


def information(scenario: Scenario, limit: Limit) -> Information:
    model, estimator, x = scenario.model, limit.estimator, limit.x
    if model.effects:
        raise InputError(
            f"{scenario.plan.file}[model]: {model.effects.terms[0].term} is a random effect, whose precision only "
            "simulation can give. So it works neither with the instant mode nor with [search]; use a [sweep]."
        )
    mean, spread, jacobian = model.linearise(x)
    precision = np.concatenate([term.information(mean[it], spread[it]).diagonal() for term, it in model.each_term()])
    # A cell that cannot vary, as when every planted tag comes back, pins the unknown at its bound. Others stay free.
    pinned = (x <= model.bounds.lower) | (x >= model.bounds.upper)
    pinned &= pinned.any() and abs(jacobian).T @ (precision == 0) > 0
    jacobian.data = jacobian.data * np.repeat(np.sqrt(precision), np.diff(jacobian.indptr))
    spectrum = spectrum_at(estimator, x, gram(jacobian), ~pinned)
    basis = spectrum.scale[:, None] * spectrum.root
    values, gradients = model.report.linearise(x)
    root = dot(gradients, basis)
    flat = spectrum.undetermined(gradients, share=1e-3) if spectrum.flat.size else np.zeros(len(values), bool)
    found = classify(estimator, values[:, None], np.linalg.norm(root, axis=1)[:, None], flat[:, None])
    dispersion = _is_dispersion(scenario)  # the means say nothing about it

    def for_each_cell(of_returns: Floats | Ints, elsewhere: float) -> Floats:
        return np.append(of_returns[model.spans[0]], np.full(len(mean), elsewhere))[: len(mean)].astype(float)

    returns, actual = model.returns, for_each_cell(scenario.inflation, 1)
    assumed = for_each_cell(returns.inflation(spread[model.spans[0]]), 1)
    by_size = [it.scatter.name == "size" for it in (scenario.true, model)]
    return Information(
        np.where(dispersion, values, found.value[:, 0])[scenario.estimated],
        ((found.status[:, 0] == Status.ok) & ~dispersion)[scenario.estimated],
        root[scenario.estimated],
        dot(jacobian, basis),
        for_each_cell(np.append(returns.release, np.arange(len(returns.N))), -1).astype(np.int64),
        scenario.kinds == "planted",
        actual / assumed,
        (by_size[0] * (1 - 1 / actual), by_size[1] * (1 - 1 / assumed)),
    )


def doubts(scenario: Scenario, known: Information) -> list[str | None]:
    """For each row, why its instant SD may be far from the real one."""
    value, sd, root = known.value, known.sd, known.root
    lower, upper = (end[scenario.estimated, 0] for end in ranges(scenario.model))
    dispersion = _is_dispersion(scenario)[scenario.estimated]
    own = ~scenario.model.report.is_derived[scenario.estimated] & ~dispersion
    weak = sd > WEAK * np.abs(value)
    near = (value + NEAR * sd > upper) | (value - NEAR * sd < lower)
    at_bound = ~known.usable & ~np.isnan(value)
    doubtful = root[own & (weak | near | at_bound)]
    explained = np.linalg.lstsq(doubtful.T, root.T, rcond=1e-10)[0].T @ doubtful if len(doubtful) else 0 * root
    reasons = {
        "needs_simulation": dispersion,
        "not_identifiable": np.isnan(value),
        "at_bound": at_bound,
        "near_bound": near,
        "weak": weak,
        "tied": np.linalg.norm(root - explained, axis=1) < TIED * sd,
    }
    return [next((name for name, rows in reasons.items() if rows[i]), None) for i in range(len(value))]


def _is_dispersion(scenario: Scenario) -> Mask:
    return scenario.model.report.for_each_row(lambda rows: rows.name == scenario.model.scatter.name)
