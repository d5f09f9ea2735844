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


@dataclass(frozen=True)
class Pattern:
    family: Family
    cells: str
    observed: float
    expected: float
    chi_square: float
    p_value: float  # allows for the number of patterns in the family


def find_patterns(model: Model, observed: Floats, linear: Linearised, pearson: float, df: float) -> list[Pattern]:
    """`pearson` and `df` are those of the returns: scatter that no pattern explains widens the tests."""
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
    score = dot(weighted, gap) - explained @ (linear.root.T @ (linear.jacobian.T @ (linear.precision @ gap)))
    covariance, counts, expected = whole - explained @ explained.T, dot(members, observed), dot(members, linear.mean)
    found: list[Pattern] = []
    while True:
        testable = np.flatnonzero((np.diag(covariance) > 1e-4 * np.diag(whole)) & (expected >= FEWEST_EXPECTED))
        if not len(testable):
            return found
        z = score[testable] / np.sqrt(np.diag(covariance)[testable])
        scatter = np.maximum((pearson - z**2) / (df - 1), 1) if df > 2 else np.ones(len(z))
        tail = special.chdtrc(1, _without_skew(z, np.diag(whole)[testable]) / scatter)
        rivals = np.array([(families[testable] == family).sum() for family in families[testable]])
        p_values = np.minimum(tail * rivals, 1)
        if p_values.min() >= FALSE_ALARMS:
            return found
        at = np.where(p_values < FALSE_ALARMS, np.abs(z) - 1e-6 * np.arange(len(z)), 0).argmax()
        best = testable[at]
        found.append(Pattern(families[best], names[best], counts[best], expected[best], z[at] ** 2, p_values[at]))
        slope = covariance[best] / covariance[best, best]
        score, covariance = score - slope * score[best], covariance - np.outer(slope, covariance[best])
        pearson, df = max(pearson - z[at] ** 2, 0), df - 1


def _without_skew(z: Floats, expected: Floats) -> Floats:
    """The Poisson deviance of a count z SDs from its mean. Far out, it keeps to chi-square where z² does not."""
    return np.asarray(2 * special.kl_div(np.maximum(expected + z * np.sqrt(expected), 0), expected))


def _candidates(model: Model, cells: int) -> tuple[np.typing.NDArray[np.object_], list[str], Sparse]:
    lives, mixing = model.layout.tagged, model.settings.mixing
    years, year = np.unique(lives.years.year.to_numpy(), return_inverse=True)
    releases = lives.starts.drop(columns=["year", "age", "cohort"], errors="ignore").to_dict("records")
    diagonal = f"year {mixing + 1} after tagging" if mixing else "the year of tagging"
    sets: list[tuple[Family, list[str], Ints]] = [
        ("diagonal", [diagonal], np.where(lives.elapsed == mixing, 0, -1)),
        ("release", [describe(release) for release in releases], lives.group),
        ("year", [f"year {it}" for it in years], year),
    ]
    blocks = []
    for _, labels, member in sets:
        member = np.tile(member, len(model.layout.kinds))
        inside = np.flatnonzero(member >= 0)
        blocks.append(sparse.csr_array((np.ones(len(inside)), (member[inside], inside)), shape=(len(labels), cells)))
    families = np.array([family for family, labels, _ in sets for _ in labels], object)
    return families, [label for _, labels, _ in sets for label in labels], sparse.csr_array(sparse.vstack(blocks))
