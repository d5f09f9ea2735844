"""Random effects on a parameter's link scale: independent ones, and random walks.

The unknowns are in units of the SD, so an SD of 0 is a point like any other.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus import Expr, Tape
from tagback.calculus.functions import exp, square
from tagback.errors import InputError
from tagback.model.extra import Extra
from tagback.model.places import Places
from tagback.model.rows import Rows
from tagback.model.where import distinct
from tagback.study.calendar import Calendar
from tagback.study.quantities import Quantity
from tagback.study.terms import Modifier

TYPICAL_SD, LARGEST_SD = 0.2, 10
# At exactly 0 the likelihood is always level in the SD, and a search could not tell whether to leave.
LEAST_SD = 1e-6


class RandomEffect:
    """`values` has the effect at each place. `innovations` times the unknown `effects` are standard normal."""

    def __init__(self, tape: Tape, places: Places, term: Modifier, free: Mask) -> None:
        self.term, self._name, where = term, places.setting.name, places.setting.where
        self.axis = axis = walk_axis(term, places.data.span.calendar)
        walks = bool(axis)
        time = sum((steps * places.numbers(it, free)[free] for it, steps in axis.items()), np.zeros(free.sum()))
        columns = [name for name in (term.factor.column, *term.factor.crossed) if name not in axis]
        labels = [*(places.complete(name, free) for name in columns), *(places.levels(it, free) for it in term.by)]
        series = distinct([it[free] for it in labels], len(time))[1]
        firsts, level = distinct([series, time], len(time))
        moves = np.diff(series[firsts], prepend=-1) == 0 if walks else np.ones(len(firsts), bool)
        if moves.sum() < 2 - walks:
            raise InputError(f"{where}: {term} needs two or more values of {self._name} to vary among.")
        self.innovations: Sparse = (
            _steps(time[firsts], moves) if walks else sparse.csr_array(sparse.eye_array(len(firsts)))
        )
        self.effects = Extra.new(tape, int(moves.sum()), where, "effect", 0, 1)
        self.extras = [self.effects]
        if term.factor.numbers:
            self.sd = self.scale = tape.constant(np.array(term.factor.numbers))
        else:
            self.extras.append(Extra.new(tape, 1, where, "sd", TYPICAL_SD, TYPICAL_SD / 4, (0, LARGEST_SD)))
            self.sd = self.extras[-1].values
            self.scale = self.sd + LEAST_SD
        effects = (self.effects.values * self.scale[np.zeros(moves.sum(), np.int64)]).sum_by(
            np.flatnonzero(moves), len(moves)
        )
        self.values = effects[level].sum_by(np.flatnonzero(free), len(free))

    def rows(self, *, among_others: bool) -> Iterator[Rows]:
        index = pd.DataFrame({"term": [str(self.term)]} if among_others else {}, index=[0])
        yield Rows.listed(f"{self._name}_sd", index, self.sd, (0, LARGEST_SD))


class Effects:
    """All of a model's. It is false if there are none. The masks and matrices run over all the unknowns."""

    def __init__(self, terms: Sequence[RandomEffect], tape: Tape) -> None:
        self.terms, size = terms, len(tape.unknown_atoms)
        self.unknowns, self.sds = np.zeros((2, size), bool)
        self.nll = tape.constant(np.zeros(1))
        for term in terms:
            for extra in term.extras:
                (self.sds if extra.kind == "sd" else self.unknowns)[extra.unknowns] = True
            # Without log 2π, which Laplace's integral cancels.
            innovations = term.effects.values.combine(term.innovations)
            self.nll += 0.5 * square(innovations).sum() - np.log(term.innovations.diagonal()).sum()

    def __bool__(self) -> bool:
        return bool(self.terms)

    def add_precision(self, information: Floats) -> Floats:
        """Adds what their distribution tells of them."""
        for term in self.terms:
            own = term.effects.unknowns
            information[own, own] += (term.innovations.T @ term.innovations).toarray()
        return information

    def drawn(self, x: Floats, generator: np.random.Generator, count: int) -> Floats:
        """So many copies of the unknowns, each with new effects."""
        x = np.repeat(x[:, None], count, axis=1)
        for term in self.terms:
            normal = generator.standard_normal((term.innovations.shape[0], count))
            x[term.effects.unknowns] = np.linalg.solve(term.innovations.toarray(), normal)
        return x


def shifted(values: Expr, effects: Expr, quantity: Quantity) -> Expr:
    """With the effects added on the link's scale, in a form that holds at the ends of the range too."""
    if quantity.link == "identity":
        return values + effects
    if quantity.link == "log":
        return (values - quantity.lower) * exp(effects) + quantity.lower
    odds = exp(effects)
    return values * odds / (1 + values * (odds - 1))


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


def _steps(time: Floats, moves: Mask) -> Sparse:
    """Each effect less the one before it, over the root of the time between them. A walk's first effect is 0."""
    later: Ints = np.flatnonzero(moves)
    weight = 1 / np.sqrt(time[later] - time[later - 1])
    return sparse.csr_array(np.diag(weight) - np.diag((weight * moves[later - 1])[1:], -1))
