"""Precision from expected information, with no simulation; and where not to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask
from tagback.design.scenario import Scenario
from tagback.inference.status import Status, classify, ranges
from tagback.inference.uncertainty import spectrum_at

NEAR = 1.645  # in SDs: one estimate in twenty would be stopped by the bound
WEAK = 0.5  # a CV beyond which the likelihood is far from a parabola
TIED = 0.85  # the share of an SD that must remain if the doubtful values were known


@dataclass(frozen=True)
class Information:
    """What each kind of data tells, in coordinates in which they add up to the identity. Rows are the estimated ones.

    Where the model has the variance of returns wrong, the covariance is the sandwich I⁻¹ J I⁻¹, in which J is the
    true variance of the score. Otherwise J = I.
    """

    value: Floats  # blank where it is not identifiable
    usable: Mask
    gradients: Floats
    assumed: dict[str, Floats]
    actual: dict[str, Floats]

    def root(self, scales: dict[str, float] | None = None) -> Floats:
        """R such that R Rᵀ is the covariance, with some kinds of data multiplied."""
        assumed, actual = (
            1e-12 * np.eye(self.gradients.shape[1])
            + sum((scales or {}).get(kind, 1) * it for kind, it in parts.items())
            for parts in (self.assumed, self.actual)
        )
        return np.asarray(self.gradients @ np.linalg.solve(assumed, np.linalg.cholesky(actual)))

    def sd(self, scales: dict[str, float] | None = None) -> Floats:
        return np.where(self.usable, np.linalg.norm(self.root(scales), axis=1), np.nan)


def information(scenario: Scenario) -> Information:
    model, estimator, x = scenario.model, scenario.estimator, scenario.limit[0]
    moments, jacobian = model.moments.linearise(x)
    mean, spread = moments.reshape(2, -1)
    jacobian, precision = jacobian[: len(mean)], model.precision(mean, spread).diagonal()
    # A cell that cannot vary, as when every planted tag comes back, pins the unknown at its bound. Others stay free.
    pinned = ((x <= model.bounds.lower) | (x >= model.bounds.upper)) & (abs(jacobian).T @ (precision == 0) > 0)
    spectrum = spectrum_at(estimator, x, model.information(x), ~pinned)
    basis = spectrum.covariance_root(sparse.csr_array(sparse.eye_array(len(x))))
    scores = np.asarray(jacobian @ basis) * np.sqrt(precision)[:, None]
    excess = np.ones(len(mean))
    excess[model.spans[0]] = scenario.inflation / model.returns.inflation(spread[model.spans[0]])
    kinds = model.cells.data.map({"returns": "releases", "never_returned": "releases", "planted": "planted"})
    parts = {kind: (kinds.fillna("other") == kind).to_numpy() for kind in ("releases", "planted", "other")}

    values, gradients = model.report.linearise(x)
    root, flat = np.asarray(gradients @ basis), spectrum.undetermined(gradients, share=1e-3)
    found = classify(estimator, values[:, None], np.linalg.norm(root, axis=1)[:, None], flat[:, None])
    dispersion = (model.report.rows.parameter == model.scatter.name).to_numpy()  # the means say nothing about it
    return Information(
        np.where(dispersion, values, found.value[:, 0])[scenario.estimated],
        ((found.status[:, 0] == Status.ok) & ~dispersion)[scenario.estimated],
        root[scenario.estimated],
        {kind: scores[cells].T @ scores[cells] for kind, cells in parts.items()},
        {kind: scores[cells].T @ (scores[cells] * excess[cells, None]) for kind, cells in parts.items()},
    )


def doubts(scenario: Scenario, known: Information) -> list[str | None]:
    """For each row, why its instant SD may be far from the real one."""
    value, sd, root = known.value, known.sd(), known.root()
    lower, upper = (end[scenario.estimated, 0] for end in ranges(scenario.model))
    dispersion = (scenario.rows.parameter == scenario.model.scatter.name).to_numpy()
    own = ~scenario.rows.derived.to_numpy(bool) & ~dispersion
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
