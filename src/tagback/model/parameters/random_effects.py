"""Random effects on a parameter's link scale: independent ones, and random walks.

They are non-centred: the unknowns are in units of the SD, so an SD of 0 is a point like any other.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Mask, Sparse, diagonal_matrix
from tagback.autodiff import Expr, Tape
from tagback.autodiff.functions import exp, square
from tagback.errors import InputError
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.model.parameters.unknowns import TermUnknowns
from tagback.study.calendar import Calendar
from tagback.study.index import distinct_rows
from tagback.study.quantities import Quantity
from tagback.study.terms import Modifier

TYPICAL_SD, LARGEST_SD = 0.2, 10
# At exactly 0 the likelihood is always level in the SD, and a search could not tell whether to leave.
LEAST_SD = 1e-6


class RandomTerm:
    """One random term of a formula. `values` has its effect at each cell.

    The matrix of `innovations`, times the unknown `effects`, gives independent standard normal numbers.
    """

    def __init__(self, tape: Tape, design_data: DesignData, term: Modifier, free: Mask) -> None:
        self.term, self._name = term, design_data.setting.name
        where = design_data.setting.where
        self.axis = walk_axis(term, design_data.data.span.calendar)
        time = np.zeros(free.sum())
        for column, steps in self.axis.items():
            time += steps * design_data.numbers(column, free)[free]
        columns = [name for name in (term.factor.column, *term.factor.crossed) if name not in self.axis]
        labels = [design_data.complete(name, free) for name in columns]
        labels += [design_data.levels(factor, free) for factor in term.by]
        _, series = distinct_rows([label[free] for label in labels], len(time))
        firsts, level = distinct_rows([series, time], len(time))

        has_effect = np.ones(len(firsts), bool)
        if self.axis:  # each walk starts at 0
            has_effect = np.diff(series[firsts], prepend=-1) == 0
        count = int(has_effect.sum())
        if count < (1 if self.axis else 2):
            raise InputError(f"{where}: {term} needs two or more values of {self._name} to vary among.")
        self.innovations = _walk_innovations(time[firsts], has_effect) if self.axis else diagonal_matrix(np.ones(count))

        self.effects = TermUnknowns.new(tape, count, where, "effect", start=0, unit=1)
        self.unknowns = [self.effects]
        if term.factor.numbers:
            self.sd = self.scale = tape.constant(np.array(term.factor.numbers))
        else:
            sd = TermUnknowns.new(tape, 1, where, "sd", start=TYPICAL_SD, unit=TYPICAL_SD / 4, bounds=(0, LARGEST_SD))
            self.unknowns.append(sd)
            self.sd, self.scale = sd.values, sd.values + LEAST_SD
        at_each_level = (self.effects.values * self.scale.repeated(count)).placed_at(has_effect)
        self.values = at_each_level[level].placed_at(free)

    def reported_sd(self, *, among_others: bool) -> ReportedQuantity:
        index = pd.DataFrame({"term": [str(self.term)]} if among_others else {}, index=[0])
        return ReportedQuantity.as_given(f"{self._name}_sd", index, self.sd, (0, LARGEST_SD))


class RandomEffects:
    """All of a model's random terms. It is false if there are none. Its masks run over all the unknowns."""

    def __init__(self, terms: Sequence[RandomTerm], tape: Tape) -> None:
        self.terms = terms
        self.is_effect, self.is_sd = np.zeros((2, tape.unknown_count), bool)
        self.nll = tape.constant(np.zeros(1))  # without log 2π, which Laplace's integral cancels
        for term in terms:
            for unknowns in term.unknowns:
                self.is_sd[unknowns.unknowns] = unknowns.role == "sd"
            self.is_effect[term.effects.unknowns] = True
            innovations = term.effects.values.combine(term.innovations)
            self.nll += 0.5 * square(innovations).sum() - np.log(term.innovations.diagonal()).sum()

    def __bool__(self) -> bool:
        return bool(self.terms)

    def add_precision(self, information: Floats) -> Floats:
        """Add, in place, the information that their distribution holds about the effects."""
        for term in self.terms:
            own = term.effects.unknowns
            information[own, own] += (term.innovations.T @ term.innovations).toarray()
        return information

    def draw(self, x: Floats, generator: np.random.Generator, count: int) -> Floats:
        """So many copies of the unknowns, each with new effects."""
        x = np.repeat(x[:, None], count, axis=1)
        for term in self.terms:
            normal = generator.standard_normal((term.innovations.shape[0], count))
            x[term.effects.unknowns] = np.linalg.solve(term.innovations.toarray(), normal)
        return x


def with_effects(values: Expr, effects: Expr, quantity: Quantity) -> Expr:
    """The values with the effects added on the link's scale, in a form that holds at the ends of the range too."""
    if quantity.link == "identity":
        return values + effects
    if quantity.link == "log":
        return (values - quantity.lower) * exp(effects) + quantity.lower
    odds_ratio = exp(effects)
    return values * odds_ratio / (1 + values * (odds_ratio - 1))


def walk_axis(term: Modifier, calendar: Calendar) -> dict[str, int]:
    """The columns along which a walk goes, each with the steps in one of its units; none for independent effects.

    Each combination of the term's other columns has a walk of its own.
    """
    columns = [term.factor.column, *term.factor.crossed]
    if term.factor.kind != "walk":
        return {}
    if "year" in columns:
        return {"year": calendar.per_year, "period": 1} if calendar.has_periods and "period" in columns else {"year": 1}
    return {next((name for name in ("age", "cohort", "elapsed", "period") if name in columns), columns[0]): 1}


def _walk_innovations(time: Floats, has_effect: Mask) -> Sparse:
    """The matrix that takes each effect less the one before it, over the root of the time between them."""
    later = np.flatnonzero(has_effect)
    weight = 1 / np.sqrt(time[later] - time[later - 1])
    return sparse.csr_array(np.diag(weight) - np.diag((weight * has_effect[later - 1])[1:], -1))
