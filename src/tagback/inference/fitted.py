"""One model fitted to the real data."""

from functools import cached_property

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.inference import dispersion
from tagback.inference.diagnosis import Diagnosis
from tagback.inference.estimator import Estimator
from tagback.inference.uncertainty import assess_one
from tagback.model.model import Model


class Fit:
    def __init__(self, name: str, model: Model) -> None:
        self.name, self.model, self.estimator = name, model, Estimator(model)
        found = self.estimator.search()
        if not np.isfinite(found.value[0]):
            raise InputError(
                f"{model.settings.where}: the data are impossible under this model's fixed values and bounds. "
                "Do they allow every return that was seen, and probabilities that add up to no more than 1?"
            )
        self.nll = float(model.nll(found.x, model.observed[:, None])[0])
        self.x_ml = found.x[:, 0]
        self.corrected = model.corrects_dispersion
        data = model.observed[:, None]
        if self.corrected:
            found, data = dispersion.correct(self.estimator, data, found)
        self.x, self.converged = found.x[:, 0], bool(found.converged[0])
        estimates, self.covariance_root = assess_one(self.estimator, self.x, data[:, 0])
        self.value, self.se, self.status = estimates.value[:, 0], estimates.se[:, 0], estimates.status[:, 0]

    @property
    def rank(self) -> int:
        return self.estimator.structure.rank

    @property
    def held(self) -> slice:
        """The unknowns that a profile must leave alone, since they do not maximise the likelihood."""
        return self.model.scatter.coefficients.unknowns if self.corrected else slice(0)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis.of(self.estimator, self.x, self.model.observed)

    def correlation(self, rows: Ints) -> Floats:
        root = self.covariance_root[rows] / self.se[rows, None]
        return np.asarray(root @ root.T)
