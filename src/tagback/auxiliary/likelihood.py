"""Small multinomial models, fitted and profiled by the methods that fit studies."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.autodiff import Expr, Inputs, Program, Tape
from tagback.autodiff.functions import counted_log
from tagback.auxiliary.intervals import Estimate, Z
from tagback.errors import InputError
from tagback.solve.newton import Minimum, minimise
from tagback.solve.objective import Objective, best_of_starts
from tagback.solve.profile_search import ProfilePoints, ProfileSearch, spring_inputs, with_springs
from tagback.solve.transform import ParameterTransform

RISE = Z**2 / 2  # of the nll, at the end of a 95% interval
NEAR_A_BOUND = 1e-4  # a parameter this near to a bound is put on it, unless that makes the fit worse
MOST_ROUNDS = 60
FAILED = "The search for the best fit did not converge. The counts may be too few for this analysis."


class Optimum(NamedTuple):
    point: Floats
    nll: float


class MultinomialModel:
    """A multinomial likelihood of `counts`, whose probabilities `chances` gives from the parameters.

    The first `remainders` chances are what the others leave over, such as that of no return. The parameters' bounds
    do not keep those from falling below 0. If the likelihood may have several peaks, `start` has a row for each.
    """

    def __init__(
        self,
        counts: Floats,
        chances: Callable[[Expr], Expr],
        start: Floats,
        lower: Floats,
        upper: Floats,
        *,
        remainders: int = 0,
    ) -> None:
        self.starts = np.atleast_2d(start).T
        self.lower, self.upper = lower, upper
        x = Tape().unknowns(len(lower))
        p = chances(x)
        seen = counts > 0
        self.nll = Program(-counted_log(p[seen], counts[seen]).sum())
        # Where nothing was counted, the likelihood itself does not keep the chance from falling below 0.
        constraints = -p[np.flatnonzero(~seen[:remainders])]
        self.objective = with_springs(Objective(self.nll.expression, constraints), x)
        is_rate = lower == 0
        offset = np.where(is_rate, 0.1 * self.starts[:, 0], 1)
        self.transform = ParameterTransform(lower[:, None], upper[:, None], offset[:, None], is_rate[:, None])

    @cached_property
    def best(self) -> Optimum:
        found = self._best_of(self.starts[:, :, None], {}, tolerance=1e-9)
        if not found.converged[0]:
            raise InputError(FAILED)
        x = found.x[:, 0]
        on_bounds = np.select(
            [x < self.lower + NEAR_A_BOUND, x > self.upper - NEAR_A_BOUND], [self.lower, self.upper], x
        )
        nll, nll_on_bounds = float(self.nll.values(x)[0]), float(self.nll.values(on_bounds)[0])
        return Optimum(on_bounds, nll_on_bounds) if nll_on_bounds <= nll + 1e-12 else Optimum(x, nll)

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the observed information; 0 for values on a bound, and where there is no inverse."""
        x = self.best.point
        free = (x > self.lower) & (x < self.upper)
        _, (hessian,) = self.nll.gradients_and_hessians(self.nll.evaluate(x[:, None]))
        information = hessian[np.ix_(free, free)]
        covariance = np.zeros((len(x), len(x)))
        if information.size and np.linalg.eigvalsh(information)[0] > 0:
            covariance[np.ix_(free, free)] = np.linalg.inv(information)
        return covariance

    def estimate(self, index: int, ceiling: float = np.inf) -> Estimate:
        """One parameter, with its profile interval. The upper limit is not sought above `ceiling`."""
        x = self.best.point[:, None]
        value, se = float(x[index, 0]), float(np.sqrt(self.covariance[index, index]))
        bounds = np.array([self.lower[index], min(ceiling, self.upper[index])])
        guess = min(Z * se or np.inf, 2 * self.transform.unit(x)[index, 0])

        def pull(sides: Ints, target: Floats, spring: Floats, start: Floats) -> ProfilePoints:
            starts = start[:, None]
            if self.starts.shape[1] > 1:
                starts = np.concatenate([starts, self.starts[:, :, None].repeat(len(sides), axis=2)], axis=1)
            inputs = spring_inputs(len(x), np.full(len(sides), index), target, spring)
            found = self._best_of(starts, inputs, tolerance=1e-5)
            rise = np.where(found.converged, self.nll.values(found.x)[0] - self.best.nll, np.nan)
            return ProfilePoints(found.x, found.x[index], rise, np.zeros(len(sides), bool))

        search = ProfileSearch(np.full(2, value), np.array([-1.0, 1.0]), bounds, np.full(2, guess), np.full(2, RISE))
        search.run(pull, x.repeat(2, axis=1), MOST_ROUNDS)
        if np.isnan(search.distance).any():
            raise InputError(FAILED)
        lower, upper = search.limit
        return Estimate(value, se, float(lower), float(upper))

    def _best_of(self, starts: Floats, inputs: Inputs, tolerance: float) -> Minimum:
        search = partial(minimise, self.objective, transform=self.transform, tolerance=tolerance, near=True)
        in_stages = partial(self.objective.minimise_in_stages, search)
        return best_of_starts(in_stages, starts, inputs, worth_of_convergence=1e6)
