"""One model fitted to one data set, with all that is known of that fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.inference import dispersion
from tagback.inference.comparison import fingerprint
from tagback.inference.diagnosis import Diagnosis
from tagback.inference.estimator import MOST_UNKNOWNS_FOR_RESTARTS, Estimator
from tagback.inference.status import Status
from tagback.inference.uncertainty import assess_one
from tagback.inference.work import Work
from tagback.model.model import Model
from tagback.solve.newton import Minimum
from tagback.solve.spectrum import Root

WEAK = 0.5  # a CV at which the likelihood is far from a parabola, and may have other peaks
BETTER = 1e-4  # a fall in the nll that is more than a search leaves over


@dataclass(frozen=True, eq=False)
class Fit:
    name: str
    estimator: Estimator
    observed: Floats
    nll: float
    x_ml: Floats
    x: Floats  # with the dispersion corrected, if it is
    converged: bool
    value: Floats
    se: Floats
    status: Ints
    covariance_root: Root

    @classmethod
    def of(cls, name: str, model: Model, work: Work | None = None) -> "Fit":
        (fit,) = fit_each(name, Estimator(model, work=work), model.observed[:, None])
        if not np.isfinite(fit.nll) and not _is_possible_at(fit, fit.estimator.start):
            raise InputError(
                f"{model.settings.where}: the data are impossible under this model's fixed values and bounds. "
                "Do they allow every return that was seen, and probabilities that add up to no more than 1?"
            )
        return fit

    @property
    def model(self) -> Model:
        return self.estimator.model

    @property
    def rank(self) -> int:
        return self.estimator.structure.rank

    @property
    def held(self) -> slice:
        """The unknowns that a refit must leave alone, since they do not maximise the likelihood."""
        return self.model.scatter.coefficients.unknowns if self.model.corrects_dispersion else slice(0)

    @property
    def is_weak(self) -> bool:
        """Whether the search failed, or some parameter is vague, at a bound, or lost for want of returns."""
        lost = (self.status == Status.not_identifiable) & ~self.estimator.structure.unidentifiable
        weak = lost | (self.status == Status.at_bound) | (self.se > WEAK * np.abs(self.value))
        return not self.converged or bool((weak & ~self.model.report.is_derived & ~self.model.report.is_sd).any())

    @cached_property
    def data_id(self) -> str:
        return fingerprint(self.model)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis.of(self.estimator, self.x, self.observed)

    def correlation(self, rows: Ints) -> Floats:
        root = self.covariance_root[rows] / self.se[rows, None]
        return np.asarray(root @ root.T)

    def restarted(self, start: Floats) -> "Fit":
        """The fit from another start if that is better, and otherwise this one."""
        return _bettered([self], self.estimator.minimise(self.observed[:, None], start))[0]


@np.errstate(all="ignore")
def _is_possible_at(fit: Fit, x: Floats) -> bool:
    """Laplace's method can fail where the data are possible enough. That is a search that did not converge."""
    return bool(fit.model.effects) and bool(np.isfinite(fit.model.nll(x[:, None], fit.observed[:, None])).all())


def fit_each(name: str, estimator: Estimator, data: Floats) -> list[Fit]:
    """A fit to each column of `data`. Where the data are weak, the search is made again from farther starts."""
    estimator.work.doing = f"Fitting {name}"
    fits = _fits_at(name, estimator, data, estimator.search(data))
    weak = [position for position, fit in enumerate(fits) if fit.is_weak]
    if weak and 0 < estimator.model.size <= MOST_UNKNOWNS_FOR_RESTARTS:
        found = estimator.best_from(estimator.far_starts(), data[:, weak])
        for position, fit in zip(weak, _bettered([fits[it] for it in weak], found), strict=True):
            fits[position] = fit
    return fits


def fit_from(name: str, estimator: Estimator, start: Floats | None) -> Fit:
    """From one start alone, or failing that from the usual one."""
    data = estimator.model.observed[:, None]
    found = estimator.minimise(data, start)
    if start is not None and not found.converged[0]:
        found = estimator.minimise(data)
    return _fits_at(name, estimator, data, found)[0]


def _bettered(fits: Sequence[Fit], found: Minimum) -> list[Fit]:
    def better(fit: Fit, column: int) -> Fit:
        there, data = Minimum(*(part[..., [column]] for part in vars(found).values())), fit.observed[:, None]
        if not there.converged[0]:
            return fit
        gain = np.nan_to_num(fit.nll, nan=np.inf) - fit.estimator.nll(there.x, data)[0]
        enough = gain > (BETTER if fit.converged else -BETTER)
        return _fits_at(fit.name, fit.estimator, data, there)[0] if enough else fit

    return [better(fit, column) for column, fit in enumerate(fits)]


def _fits_at(name: str, estimator: Estimator, data: Floats, found: Minimum) -> list[Fit]:
    """From the maxima of the likelihood to estimates."""
    model, x_ml, tilted = estimator.model, found.x, data
    nll = np.where(np.isfinite(found.value), estimator.nll(x_ml, data), np.inf)
    if model.corrects_dispersion:
        found, tilted = dispersion.correct(estimator, data, found)

    def fit(column: int) -> Fit:
        with np.errstate(all="ignore"):  # the data may be impossible
            estimates, root = assess_one(estimator, found.x[:, column], tilted[:, column])
        point = x_ml[:, column], found.x[:, column], bool(found.converged[column])
        values = estimates.value[:, 0], estimates.se[:, 0], estimates.status[:, 0]
        return Fit(name, estimator, data[:, column], float(nll[column]), *point, *values, root)

    return [fit(column) for column in range(data.shape[1])]
