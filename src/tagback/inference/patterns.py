"""Patterns in the residuals that mean something: a diagonal, a row, a column or a block of the recovery matrix.

Each is a score test for multiplying the expected returns of those cells. The strongest is taken first and the others
are judged after allowing for it, so that one fault is not reported three times.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Sparse, dot
from tagback.inference.linear import Linearised
from tagback.model.model import Model
from tagback.model.places import describe

Family: TypeAlias = Literal["diagonal", "let_go", "mixing", "release", "period", "time", "survival"]
FALSE_ALARMS = 0.01  # for each family
FEWEST_EXPECTED = 5
UNTESTABLE = 1e-4  # the model's own parameters take up all but this share of such a pattern
LINEAR = 3  # on the log scale: how far a linear allowance for the fit can be believed
AS_STRONG = 0.95  # of the strongest pattern's z


@dataclass(frozen=True)
class Candidate:
    family: Family
    cells: str
    unit: str = ""  # of a column: a year or a period
    ends_the_study: bool = False
    at: int = 0  # the position of a release, or the year of a block


@dataclass(frozen=True, kw_only=True)
class Pattern(Candidate):
    observed: float
    expected: float
    predicted: float  # by the rest of the data, which matters where the fit has bent towards these cells
    p_value: float  # allows for the number of patterns in the family


def find_patterns(
    model: Model, observed: Floats, linear: Linearised, pearson: float, df: float
) -> tuple[list[Pattern], float, float]:
    """Takes the returns' Pearson statistic and df, and gives what is left of them. That scatter widens the tests."""
    (candidates, members), of_step = _candidates(model), _cells_of_steps(model, len(observed))
    families = np.array([it.family for it in candidates])
    change = model.returns.conserving(sparse.csr_array(of_step @ sparse.diags_array(linear.mean)))
    weighted = change @ linear.precision
    explained = dot(sparse.csr_array(members @ (weighted @ linear.jacobian)), linear.root)
    whole = sparse.csr_array(members @ (weighted @ change.T) @ members.T)
    gap = observed - linear.mean
    plain = dot(members, dot(weighted, gap))
    score = plain - explained @ (linear.root.T @ (linear.jacobian.T @ (linear.precision @ gap)))
    # The scores' covariance is whole − explained · explainedᵀ, less the same of each pattern that is allowed for.
    size, allowed = whole.diagonal(), list[Floats]()
    left = size - np.einsum("ij,ij->i", explained, explained)
    counts, expected = (dot(members, dot(of_step, it)) for it in (observed, linear.mean))
    found: list[Pattern] = []
    while True:
        possible = (left > UNTESTABLE * size) & (expected >= FEWEST_EXPECTED)
        if not len(testable := np.flatnonzero(possible[: len(candidates)])):
            return found, pearson, df
        # The allowance for the fit is only a linear one, so a pattern must show in the counts as they stand too.
        z = np.median([score, plain, 0 * score], axis=0)[testable] / np.sqrt(left[testable])
        scatter = np.maximum((pearson - z**2) / (df - 1), 1) if df > 2 else np.ones(len(z))
        tail = special.chdtrc(1, _without_skew(z, size[testable]) / scatter)
        rivals = np.array([(families[testable] == family).sum() for family in families[testable]])
        p_values = np.minimum(tail * rivals, 1)
        if p_values.min() >= FALSE_ALARMS:
            return found, pearson, df
        # Patterns can be one test in two guises, such as a year's fishing and its survival. Take the plainest to see.
        strength = np.where(p_values < FALSE_ALARMS, np.abs(z), 0)
        plainness = np.abs(plain[testable]) / np.sqrt(size[testable]) * (1 - 1e-9 * np.arange(len(z)))
        at = np.where(strength >= AS_STRONG * strength.max(), plainness, -1).argmax()
        # Released fish that mix bend the fit into a diagonal too, and a longer mixing period would not mend that.
        at = next(iter(np.flatnonzero((families[testable] == "let_go") & (p_values < FALSE_ALARMS))), at)
        best = testable[at]
        bent = np.clip(score[best] * (1 / left[best] - 1 / size[best]), -LINEAR, LINEAR)
        numbers = {"observed": counts[best], "expected": expected[best], "predicted": expected[best] * np.exp(-bent)}
        found.append(Pattern(**asdict(candidates[best]), **numbers, p_value=p_values[at]))
        # Had fishing differed in those cells, the survivors' later returns would differ too.
        for k in (best, best + len(candidates)):
            if left[k] > UNTESTABLE * size[k]:
                row = whole[[k]].toarray()[0] - explained @ explained[k] - sum(it * it[k] for it in allowed)
                pearson, df = max(pearson - score[k] ** 2 / left[k], 0), df - 1
                allowed.append(row / np.sqrt(left[k]))
                score, left = score - row * score[k] / left[k], left - allowed[-1] ** 2


def _without_skew(z: Floats, expected: Floats) -> Floats:
    """The Poisson deviance of a count z SDs from its mean. Far out, it keeps to chi-square where z² does not."""
    deviance = 2 * special.kl_div(np.maximum(expected + z * np.sqrt(expected), 0), expected)
    return np.asarray(np.maximum(deviance, 0))  # rounding can take it below


def _cells_of_steps(model: Model, cells: int) -> Sparse:
    """A row for each step of each release, which marks all its returns; and one for released fish as they mix."""
    kinds, mixing = model.layout.cells.kinds, model.layout.cells_in_mixing
    cell = np.arange(len(mixing) * len(kinds))
    let_go = np.flatnonzero(np.outer([kind.fate == "released" for kind in kinds], mixing))
    rows, columns = np.append(cell % len(mixing), np.full(len(let_go), len(mixing))), np.append(cell, let_go)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(mixing) + 1, cells))


def releases_alike_while_mixing(model: Model) -> bool:
    """Whether the rate of catch and release is estimated, and is the same however long ago the fish were tagged."""
    rate = model.parameters.get("F_catch_release")
    return rate is not None and bool(rate.free.any()) and not {"new", "elapsed"} & set(rate.columns)


def _candidates(model: Model) -> tuple[list[Candidate], Sparse]:
    """The patterns; a row for each that marks its steps; and then a row for each that marks the steps after them."""
    lives, candidates, own, later = model.layout.cells.lives, [], [], []
    for members, member in _sets(model):
        inside = np.flatnonzero(member >= 0)
        own.append(sparse.csr_array((np.ones(len(inside)), (member[inside], inside)), (len(members), len(member))))
        later.append(own[-1] @ lives.earlier.T * (members[0].family != "release"))
        candidates += members
    # More deaths in a year thin all the later returns of the fish that were at liberty then. The last set is the years.
    years = [replace(it, family="survival") for it in members]
    own, later = [*own, later[-1].sign()], [*later, later[-1]]
    candidates += years
    let_go = [Candidate("let_go", "the mixing period of fish that anglers released")]
    steps, takes_part = len(lives), float(releases_alike_while_mixing(model))
    last_row = sparse.csr_array(([takes_part], ([0], [steps])), shape=(1, steps + 1))
    own_rows, later_rows = (
        sparse.hstack([sparse.vstack(it), sparse.csr_array((len(candidates), 1))]) for it in (own, later)
    )
    return [*candidates, *let_go], sparse.csr_array(sparse.vstack([own_rows, last_row, later_rows, 0 * last_row]))


def _sets(model: Model) -> Iterator[tuple[list[Candidate], Ints]]:
    """Patterns that do not overlap, and for each step of each release the position of its pattern, or −1."""
    cells, mixing = model.layout.cells, model.layout.cells_in_mixing
    lives, unit = cells.lives, cells.lives.calendar.unit

    def since_tagging(steps: Ints) -> str:
        if steps.size and steps.min() < steps.max():
            return f"the first {unit} after mixing"
        return f"{unit} {steps[0] + 1} after tagging" if steps.any() else f"the {unit} of tagging"

    first_mixed = ~mixing & ((lives.elapsed == 0) | np.roll(mixing, 1))
    yield [Candidate("diagonal", since_tagging(lives.elapsed[first_mixed]))], np.where(first_mixed, 0, -1)
    longest, F_new = lives.elapsed[mixing].max(initial=0), model.parameters.get("F_new")
    own = {it.column for it in F_new.formula.factors if it.kind == "category"} if F_new else set()
    if longest and F_new and "elapsed" not in own and not model.settings.mixing.days.any():
        steps = np.arange(longest + 1)
        yield [Candidate("mixing", since_tagging(it)) for it in steps[:, None]], np.where(mixing, lives.elapsed, -1)

    def among(member: Ints) -> Ints:
        """A step that has a rate to itself can show no pattern."""
        return np.where(mixing & ({"release", "elapsed"} <= own), -1, member)

    releases = cells.releases.astype(object).to_dict("records")
    yield [Candidate("release", describe(it), at=at) for at, it in enumerate(releases)], lives.group
    if lives.calendar.has_periods:
        periods = [Candidate("period", f"period {it} of every year") for it in lives.calendar.periods]
        yield periods, among(lives.steps.period.to_numpy() - 1)
        steps, step = np.unique(lives.step, return_inverse=True)
        yield [Candidate("time", lives.calendar.name(it), "period", it == steps[-1]) for it in steps], among(step)
    years, year = np.unique(lives.steps.year.to_numpy(), return_inverse=True)
    yield [Candidate("time", f"year {it}", "year", it == years[-1], int(it)) for it in years], among(year)
