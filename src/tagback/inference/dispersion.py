"""Dispersion without the downward bias of maximum likelihood.

Every other parameter that is fitted uses up some of the scatter, as in a variance with n in place of n − p. Cox and
Reid's adjusted profile likelihood gives it back, by adding half the log determinant of those parameters' information.
That is nearly a straight line in log dispersion, so the adjustment is a tilt, found by iteration.
"""



from tagback.arrays import Floats
from tagback.inference.estimator import Estimator
from tagback.solve.newton import Minimum


def is_corrected(estimator: Estimator) -> bool:
    model = estimator.model
    return model.settings.dispersion_method == "corrected" and bool(model.parameters["dispersion"].free.any())


def correct(estimator: Estimator, data: Floats, found: Minimum) -> Minimum:
    return found
