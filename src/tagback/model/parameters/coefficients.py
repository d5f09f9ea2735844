"""From a formula to its fixed effects.

The unknowns are the parameter's own values at a few *anchor* cells, from which the formula gives all the others: the
two ends of a trend, say. So bounds fall on the unknowns themselves, and need no contrasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.autodiff import Expr, Tape, concatenate
from tagback.autodiff.functions import exp, expit
from tagback.errors import InputError
from tagback.model.parameters.anchors import choose_anchors
from tagback.model.parameters.links import from_link, to_link
from tagback.model.parameters.splines import knots_for, natural_basis
from tagback.model.parameters.unknowns import MOST_UNKNOWNS, new_unknowns
from tagback.study.index import distinct_rows
from tagback.study.quantities import Link
from tagback.study.terms import LABELS, TRENDS, Factor, Formula


@dataclass(frozen=True)
class FormulaCells:
    """The distinct combinations of a formula's factors. Each array has an element for each."""

    levels: Mapping[Factor, pd.Series]
    lower: Floats
    upper: Floats
    has_fish: Mask
    preferred: Mask  # as anchors, since they are reported anyway


@dataclass(frozen=True)
class Coefficients:
    """A formula's unknowns, one for each anchor, and the values that they give."""

    values: Expr  # at each of the formula's cells
    unknowns: slice  # their positions among all the model's
    link: Link  # the unknowns' scale
    anchors: Ints
    lower: Floats  # of the unknowns
    upper: Floats
    attainable: tuple[Floats, Floats]  # the least and the most that the anchors' bounds allow at each cell
    leverage: float  # the most by which a cell moves when each anchor moves by 1
    constraints: Expr  # must not be positive: the bounds that those on the anchors do not secure

    @property
    def at_anchors(self) -> Expr:
        return self.values[self.anchors]


def coefficients_of(tape: Tape, formula: Formula, cells: FormulaCells, link: Link, where: str) -> Coefficients:
    count = len(cells.lower)
    anchors, weights = np.arange(count), None
    if count and (formula.has_trend or not formula.is_crossed):
        anchors, weights = choose_anchors(_design_matrix(formula, cells, where), np.flatnonzero(cells.preferred))
    unknowns, positions = new_unknowns(tape, len(anchors), where)
    if weights is None or len(anchors) == count:  # each cell has an unknown of its own, and needs no link
        bounds = cells.lower, cells.upper
        return Coefficients(unknowns, positions, "identity", anchors, *bounds, bounds, 1, unknowns[:0])

    predictor = unknowns.combine(weights)
    low, high = to_link(link, cells.lower), to_link(link, cells.upper)
    least = _least_attainable(weights, low[anchors], high[anchors])
    most = -_least_attainable(-weights, low[anchors], high[anchors])
    under, over = least < low - 1e-9, most > high + 1e-9
    return Coefficients(
        values=_inverse_link(link, predictor),
        unknowns=positions,
        link=link,
        anchors=anchors,
        lower=low[anchors],
        upper=high[anchors],
        attainable=(from_link(link, least), from_link(link, most)),
        leverage=float(abs(weights).sum(axis=1).max()),
        constraints=concatenate([low[under] - predictor[under], predictor[over] - high[over]]),
    )


def _inverse_link(link: Link, predictor: Expr) -> Expr:
    if link == "log":
        return exp(predictor)
    return expit(predictor) if link == "logit" else predictor


def _design_matrix(formula: Formula, cells: FormulaCells, where: str) -> Sparse:
    """A column for every level of every term. Some are redundant; only their span matters."""
    count = len(cells.lower)
    bases = {
        factor: _basis(factor, cells.levels[factor].to_numpy(), cells.has_fish).T
        for factor in formula.factors
        if factor.kind in TRENDS
    }
    blocks, width = [], 0
    for term in formula.terms:
        firsts, level = distinct_rows([cells.levels[factor] for factor in sorted(term) if factor.kind in LABELS], count)
        for columns in product(*(bases[factor] for factor in sorted(term) if factor in bases)):
            width += len(firsts)
            if width > 2 * MOST_UNKNOWNS:
                raise InputError(f"{where}: the formula has over {2 * MOST_UNKNOWNS} effects. Use a simpler one.")
            slopes = np.prod([np.ones(count), *columns], axis=0)
            blocks.append(sparse.csr_array((slopes, level, np.arange(count + 1)), shape=(count, len(firsts))))
    return sparse.csr_array(sparse.hstack(blocks, format="csr"))


def _basis(trend: Factor, x: Floats, has_fish: Mask) -> Floats:
    if trend.kind == "spline":
        return natural_basis(x, knots_for(x[has_fish], int(trend.numbers[0])))
    return (np.log(x) if trend.kind == "log" else x)[:, None]


def _least_attainable(weights: Sparse, low: Floats, high: Floats) -> Floats:
    """The least that each cell can be while the anchors keep to their bounds."""
    ends = np.where(weights.data > 0, low[weights.indices], high[weights.indices])
    rows = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    return np.bincount(rows, weights.data * ends, weights.shape[0]).astype(float)
