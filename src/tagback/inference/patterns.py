"""Patterns in the residuals that mean something: a diagonal, a row or a column of the recovery matrix.

Each is a score test for multiplying the expected returns of those cells. The strongest is taken first and the others
are judged after allowing for it, so that one fault is not reported three times.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Sparse, dot
from tagback.inference.linear import Linearised
from tagback.model.model import Model
from tagback.model.places import describe

Family: TypeAlias = Literal["diagonal", "release", "year"]
FALSE_ALARMS = 0.01  # for each family
FEWEST_EXPECTED = 5
UNTESTABLE = 1e-4  # the model's own parameters take up all but this share of such a pattern


@dataclass(frozen=True)
class Pattern:
    family: Family
    cells: str
    observed: float
    expected: float
    p_value: float  # allows for the number of patterns in the family


def find_patterns(
    model: Model, observed: Floats, linear: Linearised, pearson: float, df: float
) -> tuple[list[Pattern], float, float]:
    """Takes the returns' Pearson statistic and df, and gives what is left of them. That scatter widens the tests."""
    families, names, members = _candidates(model, len(observed))
    returns = model.returns
    change = sparse.csr_array(members @ sparse.diags_array(linear.mean))
    to_never = (
        np.ones(len(returns.group)),
        (np.arange(len(returns.group)), len(returns.group) - len(returns.N) + returns.group),
    )
    change = sparse.csr_array(change - change @ sparse.csr_array(to_never, shape=(len(observed), len(observed))))
    weighted = change @ linear.precision
    explained = (weighted @ linear.jacobian) @ linear.root
    whole = (weighted @ change.T).toarray()
    gap = observed - linear.mean
    plain = dot(weighted, gap)
    score = plain - explained @ (linear.root.T @ (linear.jacobian.T @ (linear.precision @ gap)))
    covariance, counts, expected = whole - explained @ explained.T, dot(members, observed), dot(members, linear.mean)
    found: list[Pattern] = []
    while True:
        possible = (np.diag(covariance) > UNTESTABLE * np.diag(whole)) & (expected >= FEWEST_EXPECTED)
        if not len(testable := np.flatnonzero(possible[: len(names)])):
            return found, pearson, df
        # The allowance for the fit is only a linear one, so a pattern must show in the counts as they stand too.
        z = np.median([score, plain, 0 * score], axis=0)[testable] / np.sqrt(np.diag(covariance)[testable])
        scatter = np.maximum((pearson - z**2) / (df - 1), 1) if df > 2 else np.ones(len(z))
        tail = special.chdtrc(1, _without_skew(z, np.diag(whole)[testable]) / scatter)
        rivals = np.array([(families[testable] == family).sum() for family in families[testable]])
        p_values = np.minimum(tail * rivals, 1)
        if p_values.min() >= FALSE_ALARMS:
            return found, pearson, df
        at = np.where(p_values < FALSE_ALARMS, np.abs(z) - 1e-6 * np.arange(len(z)), 0).argmax()
        best = testable[at]
        found.append(Pattern(families[best], names[best], counts[best], expected[best], p_values[at]))
        # Had fishing differed in those cells, the survivors' later returns would differ too.
        for k in (best, best + len(names)):
            if covariance[k, k] > UNTESTABLE * whole[k, k]:
                pearson, df = max(pearson - score[k] ** 2 / covariance[k, k], 0), df - 1
                slope = covariance[k] / covariance[k, k]
                score, covariance = score - slope * score[k], covariance - np.outer(slope, covariance[k])


def _without_skew(z: Floats, expected: Floats) -> Floats:
    """The Poisson deviance of a count z SDs from its mean. Far out, it keeps to chi-square where z² does not."""
    return np.asarray(2 * special.kl_div(np.maximum(expected + z * np.sqrt(expected), 0), expected))


def _candidates(model: Model, cells: int) -> tuple[np.typing.NDArray[np.object_], list[str], Sparse]:
    """Each pattern's family and name; a row that marks its cells; and then a row that marks the cells after them."""
    lives, mixing = model.layout.tagged, model.settings.mixing
    years, year = np.unique(lives.years.year.to_numpy(), return_inverse=True)
    releases = lives.starts.drop(columns=["year", "age", "cohort"], errors="ignore").to_dict("records")
    diagonal = f"year {mixing + 1} after tagging" if mixing else "the year of tagging"
    sets: list[tuple[Family, list[str], Ints]] = [
        ("diagonal", [diagonal], np.where(lives.elapsed == mixing, 0, -1)),
        ("release", [describe(release) for release in releases], lives.group),
        ("year", [f"year {it}" for it in years], year),
    ]
    own, later = [], []
    for family, labels, member in sets:
        inside = np.flatnonzero(member >= 0)
        own.append(sparse.csr_array((np.ones(len(inside)), (member[inside], inside)), shape=(len(labels), len(member))))
        later.append(own[-1] @ lives.earlier.T * (family != "release"))
    members = sparse.csr_array(sparse.hstack([sparse.vstack([*own, *later])] * len(model.layout.kinds)))
    members = sparse.csr_array((members.data, members.indices, members.indptr), shape=(members.shape[0], cells))
    families = np.array([family for family, labels, _ in sets for _ in labels], object)
    return families, [label for _, labels, _ in sets for label in labels], members
