"""One model fitted to one data set, with all that is known of that fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import take_columns
from tagback.errors import InputError
from tagback.inference.budget import ComputeBudget
from tagback.inference.diagnostics.diagnosis import Diagnosis
from tagback.inference.fitting.dispersion import with_corrected_dispersion
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.standard_errors import estimates_of_one
from tagback.inference.fitting.status import Status
from tagback.model.fingerprint import data_fingerprint
from tagback.model.model import OBSERVED, Model
from tagback.solve.newton import Minimum
from tagback.solve.pseudo_inverse import CovarianceRoot

WEAK_CV = 0.5  # a CV at which the likelihood is far from a parabola, and may have other peaks
LEAST_GAIN = 1e-4  # a fall in the nll that is more than a search leaves over


@dataclass(frozen=True, eq=False)
class Fit:
    """`value`, `se` and `status` have an element for each of the model's reported values."""

    name: str
    estimator: Estimator
    observed: Floats
    nll: float
    x_ml: Floats  # the unknowns at the likelihood's maximum
    x: Floats  # with the dispersion corrected, if it is
    converged: bool
    value: Floats
    se: Floats
    status: Ints
    covariance_root: CovarianceRoot

    @classmethod
    def of(cls, name: str, model: Model, budget: ComputeBudget | None = None) -> "Fit":
        budget = budget or ComputeBudget()
        budget.begin(f"Finding starting values for {name}")
        (fit,) = fit_each(name, Estimator(model, budget=budget), model.observed[:, None])
        if not np.isfinite(fit.nll) and not _only_laplace_failed(fit):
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
        return self.estimator.identifiability.rank

    @property
    def held(self) -> Mask:
        """The unknowns that a refit must leave alone, since they do not maximise the likelihood."""
        return self.model.is_dispersion & self.model.corrects_dispersion

    @property
    def is_weak(self) -> bool:
        """Whether the search failed, or some parameter is vague, at a bound, or lost for want of returns."""
        reported = self.model.reported
        lost = (self.status == Status.not_identifiable) & ~self.estimator.identifiability.unidentifiable
        weak = lost | (self.status == Status.at_bound) | (self.se > WEAK_CV * np.abs(self.value))
        return not self.converged or bool((weak & ~reported.is_derived & ~reported.is_sd).any())

    @cached_property
    def data_id(self) -> str:
        return data_fingerprint(self.model)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis.of(self.estimator, self.x, self.observed)

    def correlation(self, rows: Ints) -> Floats:
        root = self.covariance_root[rows] / self.se[rows, None]
        return np.asarray(root @ root.T)

    def restarted(self, start: Floats) -> "Fit":
        """The fit from another start if that is better, and otherwise this one."""
        return _better_of(self, self.estimator.minimise({OBSERVED: self.observed[:, None]}, start))


def fit_each(name: str, estimator: Estimator, data: Floats) -> list[Fit]:
    """A fit to each column of `data`. Where the data are weak, the search is made again from farther starts."""
    assert estimator.model.takes_any_data or (data == estimator.model.observed[:, None]).all()
    estimator.budget.begin(f"Fitting {name}")
    fits = _fits_at(name, estimator, data, estimator.search(data))
    weak = [position for position, fit in enumerate(fits) if fit.is_weak]
    if weak and estimator.model.size and estimator.affords_restarts:
        estimator.budget.begin(f"Fitting {name} from other starts")
        found = estimator.best_from(estimator.far_starts(), data[:, weak])
        for column, position in enumerate(weak):
            fits[position] = _better_of(fits[position], found[[column]])
    return fits


def fit_from(name: str, estimator: Estimator, start: Floats | None) -> Fit:
    """A fit from one start alone, or failing that from the usual one."""
    data = estimator.model.observed[:, None]
    found = estimator.minimise({OBSERVED: data}, start)
    if start is not None and not found.converged[0]:
        found = estimator.minimise({OBSERVED: data})
    return _fits_at(name, estimator, data, found)[0]


@np.errstate(all="ignore")
def _only_laplace_failed(fit: Fit) -> bool:
    """Laplace's method can fail where the data are possible enough. That is a search that did not converge."""
    model = fit.model
    return bool(model.random_effects) and bool(np.isfinite(model.nll(fit.estimator.start[:, None], fit.observed)).all())


def _better_of(fit: Fit, other: Minimum) -> Fit:
    """The fit, or a new one at the end of another search of the same data."""
    if not other.converged[0]:
        return fit
    data = fit.observed[:, None]
    gain = np.nan_to_num(fit.nll, nan=np.inf) - fit.estimator.nll(other.x, data)[0]
    is_better = gain > (LEAST_GAIN if fit.converged else -LEAST_GAIN)
    return _fits_at(fit.name, fit.estimator, data, other)[0] if is_better else fit


def _fits_at(name: str, estimator: Estimator, data: Floats, maxima: Minimum) -> list[Fit]:
    """From the maxima of the likelihood to estimates."""
    nll = np.where(np.isfinite(maxima.value), estimator.nll(maxima.x, data), np.inf)
    found, inputs = with_corrected_dispersion(estimator, data, maxima)

    estimator.budget.begin(f"Finding the standard errors of {name}")

    def fit(column: int) -> Fit:
        this = slice(column, column + 1)
        with np.errstate(all="ignore"):  # the data may be impossible
            estimates, root = estimates_of_one(estimator, found.x[:, this], take_columns(inputs, this))
        return Fit(
            name,
            estimator,
            data[:, column],
            nll=float(nll[column]),
            x_ml=maxima.x[:, column],
            x=found.x[:, column],
            converged=bool(found.converged[column]),
            value=estimates.value[:, 0],
            se=estimates.se[:, 0],
            status=estimates.status[:, 0],
            covariance_root=root,
        )

    return [fit(column) for column in range(data.shape[1])]
