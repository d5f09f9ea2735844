"""The patterns to look for in the residuals: a diagonal, a row, a column or a block of the recovery matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, indicator_matrix
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.model import Model
from tagback.study.index import describe

Family: TypeAlias = Literal["diagonal", "let_go", "mixing", "release", "period", "time", "survival"]


@dataclass(frozen=True)
class CandidatePattern:
    family: Family
    cells: str  # in words
    unit: str = ""  # of a column: a year or a period
    ends_the_study: bool = False
    at: int = 0  # the position of a release, or the year of a block


def candidate_patterns(model: Model) -> tuple[list[CandidatePattern], Sparse]:
    """The patterns, and a matrix in which a row for each marks its steps among the rows of `cells_of_steps`."""
    steps = model.layout.cells.steps
    candidates: list[CandidatePattern] = []
    marks = []
    sets = list(_disjoint_sets(model))
    for patterns, pattern_of_step in sets:
        inside = np.flatnonzero(pattern_of_step >= 0)
        marks.append(indicator_matrix(pattern_of_step[inside], inside, (len(patterns), len(steps))))
        candidates += patterns

    # More deaths in a year thin all the later returns of the fish that were at liberty then. The last set is the years.
    (years, _), steps_of_years = sets[-1], marks[-1]
    candidates += [replace(year, family="survival") for year in years]
    marks += [
        sparse.csr_array(_passed(steps, steps_of_years[[k]].toarray()[0])[None]).sign() for k in range(len(years))
    ]

    candidates.append(CandidatePattern("let_go", "the mixing period of fish that anglers released"))
    let_go = sparse.csr_array([[float(releases_alike_while_mixing(model))]])
    return candidates, sparse.csr_array(sparse.block_diag([sparse.vstack(marks), let_go]))


def later_steps(model: Model, candidates: list[CandidatePattern], marks: Sparse, k: int) -> Floats:
    """For each column of `marks`, how many steps of pattern k the fish there have lived through."""
    pattern = candidates[k]
    if pattern.family in ("release", "let_go"):
        return np.zeros(marks.shape[1])
    if pattern.family == "survival":  # it acts in the steps of its year
        k = candidates.index(replace(pattern, family="time"))
    return np.append(_passed(model.layout.cells.steps, marks[[k]].toarray()[0, :-1]), 0)


def _passed(steps: CohortSteps, marked: Floats) -> Floats:
    """For each step, how many of its release's earlier steps are marked."""
    before = np.cumsum(marked) - marked
    return np.asarray(before - before[steps.is_first][steps.group])


def cells_of_steps(model: Model) -> Sparse:
    """A row for each step of each release, which marks its cells of returns; and one for released fish as they mix."""
    kinds, mixing = model.layout.cells.kinds, model.layout.cells_in_mixing
    steps = len(mixing)
    cell = np.arange(steps * len(kinds))
    let_go = np.flatnonzero(np.outer([kind.fate == "released" for kind in kinds], mixing))
    rows = np.append(cell % steps, np.full(len(let_go), steps))
    return indicator_matrix(rows, np.append(cell, let_go), (steps + 1, len(model.tag_returns.observed)))


def releases_alike_while_mixing(model: Model) -> bool:
    """Whether the rate of catch and release is estimated, and is the same however long ago the fish were tagged."""
    rate = model.parameters.get("F_catch_release")
    return rate is not None and bool(rate.free.any()) and not {"new", "elapsed"} & set(rate.columns)


def _disjoint_sets(model: Model) -> Iterator[tuple[list[CandidatePattern], Ints]]:
    """Patterns that do not overlap, and for each step of each release the position of its pattern, or −1."""
    cells, mixing = model.layout.cells, model.layout.cells_in_mixing
    steps, calendar = cells.steps, cells.steps.calendar

    def since_tagging(elapsed: Ints) -> str:
        if elapsed.size and elapsed.min() < elapsed.max():
            return f"the first {calendar.unit} after mixing"
        return f"{calendar.unit} {elapsed[0] + 1} after tagging" if elapsed.any() else f"the {calendar.unit} of tagging"

    first_mixed = ~mixing & ((steps.elapsed == 0) | np.roll(mixing, 1))
    yield [CandidatePattern("diagonal", since_tagging(steps.elapsed[first_mixed]))], np.where(first_mixed, 0, -1)

    F_new = model.parameters.get("F_new")
    F_new_by = {factor.column for factor in F_new.formula.factors if factor.kind == "category"} if F_new else set()
    longest = steps.elapsed[mixing].max(initial=0)
    if longest and F_new and "elapsed" not in F_new_by and not model.settings.mixing.days.any():
        each_step = [CandidatePattern("mixing", since_tagging(np.array([step]))) for step in range(longest + 1)]
        yield each_step, np.where(mixing, steps.elapsed, -1)

    releases = cells.releases.astype(object).to_dict("records")
    yield [CandidatePattern("release", describe(release), at=at) for at, release in enumerate(releases)], steps.group

    has_own_rate = mixing & ({"release", "elapsed"} <= F_new_by)  # such a step can show no pattern
    if calendar.has_periods:
        seasons = [CandidatePattern("period", f"period {period} of every year") for period in calendar.periods]
        yield seasons, np.where(has_own_rate, -1, steps.labels.period.to_numpy() - 1)
        times, position = np.unique(steps.step, return_inverse=True)
        columns = [CandidatePattern("time", calendar.name(time), "period", time == times[-1]) for time in times]
        yield columns, np.where(has_own_rate, -1, position)
    years, position = np.unique(steps.labels.year.to_numpy(), return_inverse=True)
    columns = [CandidatePattern("time", f"year {year}", "year", year == years[-1], int(year)) for year in years]
    yield columns, np.where(has_own_rate, -1, position)
