"""Score tests of the patterns in the residuals, each for multiplying the expected returns of its cells.

It is forward selection: the strongest pattern is taken first and the others are judged after allowing for it, so that
one fault is not reported three times.
"""

from dataclasses import asdict, dataclass

import numpy as np
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Mask, Sparse, dot, row_view
from tagback.inference.diagnostics.linearised import Linearised
from tagback.inference.diagnostics.patterns import CandidatePattern, candidate_patterns, cells_of_steps, later_steps
from tagback.model.model import Model

SIGNIFICANCE = 0.01  # for each family of patterns
FEWEST_EXPECTED = 5
UNTESTABLE = 1e-4  # the model's own parameters take up all but this share of such a pattern
LINEAR = 3  # on the log scale: how far a linear allowance for the fit can be believed
AS_STRONG = 0.95  # of the strongest pattern's z


@dataclass(frozen=True, kw_only=True)
class Pattern(CandidatePattern):
    """One that was found, with the returns in its cells."""

    observed: float
    expected: float
    predicted: float  # by the rest of the data, which matters where the fit has bent towards these cells
    p_value: float  # allows for the number of patterns in the family


def find_patterns(
    model: Model, observed: Floats, linear: Linearised, pearson: float, df: float
) -> tuple[list[Pattern], float, float]:
    """The patterns found, and what they leave of the returns' Pearson statistic and df. That ĉ widens the tests."""
    candidates, steps_of_patterns = candidate_patterns(model)
    families = np.array([candidate.family for candidate in candidates])
    scores = _Scores(model, observed, linear, steps_of_patterns)
    found: list[Pattern] = []
    while True:
        testable = np.flatnonzero(scores.is_testable & (scores.expected >= FEWEST_EXPECTED))
        if not len(testable):
            return found, pearson, df
        z = scores.z(testable)
        c_hat = np.maximum((pearson - z**2) / (df - 1), 1) if df > 2 else np.ones(len(z))
        tail = special.chdtrc(1, _poisson_deviance(z, scores.raw_variance[testable]) / c_hat)
        family = families[testable]
        p_values = np.minimum(tail * [(family == name).sum() for name in family], 1)  # Bonferroni's correction
        if p_values.min() >= SIGNIFICANCE:
            return found, pearson, df

        significant = p_values < SIGNIFICANCE
        if (significant & (family == "let_go")).any():
            # Released fish that mix bend the fit into a diagonal too, and a longer mixing period would not mend that.
            chosen = (family == "let_go").argmax()
        else:
            # Patterns can be one test in two guises, such as a year's fishing and its survival. Take the plainest.
            strength = np.where(significant, np.abs(z), 0)
            raw_z = np.abs(scores.raw[testable]) / np.sqrt(scores.raw_variance[testable])
            first_of_equals = 1 - 1e-9 * np.arange(len(z))
            chosen = np.where(strength >= AS_STRONG * strength.max(), raw_z * first_of_equals, -1).argmax()
        best = int(testable[chosen])
        returns = {"observed": scores.observed[best], "expected": scores.expected[best]}
        predicted = scores.predicted(best)
        found.append(Pattern(**asdict(candidates[best]), **returns, predicted=predicted, p_value=p_values[chosen]))

        # Had fishing differed in those cells, the survivors' later returns would differ too.
        own = steps_of_patterns[[best]].toarray()[0]
        for steps in (own, later_steps(model, candidates, steps_of_patterns, best)):
            explained = scores.allow_for(steps)
            if explained is not None:
                pearson = max(pearson - explained**2, 0)
                df -= 1


class _Scores:
    """The `raw` score of each pattern, and the `efficient` one, which allows for what has been estimated.

    The efficient scores' covariance is the raw one less E Eᵀ. E has a column for each unknown, and one for each effect
    that has been allowed for since.
    """

    def __init__(self, model: Model, observed: Floats, linear: Linearised, steps_of_patterns: Sparse) -> None:
        returns, rows = model.tag_returns, model.tag_returns.rows
        cells, mean = cells_of_steps(model), linear.mean[rows]
        self.observed = dot(steps_of_patterns, dot(cells, observed[rows]))
        self.expected = dot(steps_of_patterns, dot(cells, mean))

        residual = observed - linear.mean
        self._residual, self._root = residual[rows], linear.root
        self._jacobian = row_view(linear.jacobian, rows)
        self._weights = returns.information(mean, linear.dispersion[rows])
        self._change_of_steps = returns.conserving(sparse.csr_array(cells @ sparse.diags_array(mean)))
        self._weighted_changes: list[Floats] = []  # of the effects that have been allowed for
        self._E_of_allowed: list[Floats] = []
        # The standardised score of each of E's columns.
        self._scores_of_E: Floats = linear.root.T @ np.asarray(linear.jacobian.T @ dot(linear.precision, residual))

        change = sparse.csr_array(steps_of_patterns @ self._change_of_steps)
        self._weighted = sparse.csr_array(change @ self._weights)
        self.raw = dot(self._weighted, self._residual)
        self.raw_variance: Floats = np.asarray(self._weighted.multiply(change).sum(axis=1))
        self._E = dot(sparse.csr_array(self._weighted @ self._jacobian), linear.root)

    @property
    def efficient(self) -> Floats:
        return np.asarray(self.raw - self._E @ self._scores_of_E)

    @property
    def variance(self) -> Floats:
        return np.asarray(self.raw_variance - np.einsum("ij,ij->i", self._E, self._E))

    @property
    def is_testable(self) -> Mask:
        return self.variance > UNTESTABLE * self.raw_variance

    def z(self, patterns: Ints) -> Floats:
        """The allowance for the fit is only a linear one, so a pattern counts only as far as both scores show it."""
        lesser = np.median([self.efficient, self.raw, 0 * self.raw], axis=0)
        return np.asarray(lesser[patterns] / np.sqrt(self.variance[patterns]))

    def predicted(self, k: int) -> float:
        """What the rest of the data expect in a pattern's cells."""
        pull = self.efficient[k] * (1 / self.variance[k] - 1 / self.raw_variance[k])
        return float(self.expected[k] * np.exp(-np.clip(pull, -LINEAR, LINEAR)))

    def allow_for(self, steps: Floats) -> float | None:
        """Go on as if an effect on these steps were estimated too. Returns its z, or None if it cannot be."""
        change = dot(sparse.csr_array(self._change_of_steps.T), steps)
        weighted = dot(self._weights, change)
        own_E = self._root.T @ np.asarray(self._jacobian.T @ weighted)
        for earlier, earlier_E in zip(self._weighted_changes, self._E_of_allowed, strict=True):
            own_E = np.append(own_E, (earlier @ change - earlier_E[:-1] @ own_E) / earlier_E[-1])
        variance = weighted @ change - own_E @ own_E
        if not variance > UNTESTABLE * (weighted @ change):
            return None
        sd = np.sqrt(variance)
        z = float((weighted @ self._residual - own_E @ self._scores_of_E) / sd)
        self._E = np.column_stack([self._E, (dot(self._weighted, change) - self._E @ own_E) / sd])
        self._scores_of_E = np.append(self._scores_of_E, z)
        self._weighted_changes.append(weighted)
        self._E_of_allowed.append(np.append(own_E, sd))
        return z


def _poisson_deviance(z: Floats, expected: Floats) -> Floats:
    """The deviance of a count z SDs from its mean. Far out, it keeps to chi-square where z² does not."""
    deviance = 2 * special.kl_div(np.maximum(expected + z * np.sqrt(expected), 0), expected)
    return np.asarray(np.maximum(deviance, 0))  # rounding can take it below
