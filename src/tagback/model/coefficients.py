"""From a formula to unknowns.

The unknowns are the parameter's own values at a few *anchor* cells, from which the formula gives all the others: the
two ends of a trend, say. So bounds fall on the unknowns themselves, and need no contrasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus import Expr, Tape, concatenate
from tagback.calculus.functions import exp, expit
from tagback.errors import InputError
from tagback.model.anchors import anchor
from tagback.model.extra import MOST_UNKNOWNS, new_unknowns
from tagback.model.splines import knots_for, natural_basis
from tagback.model.where import distinct
from tagback.study.quantities import Link
from tagback.study.terms import LABELS, TRENDS, Factor, Formula


@dataclass(frozen=True)
class Coefficients:
    values: Expr  # at each of the formula's cells
    unknowns: slice
    link: Link  # the unknowns' scale
    anchors: Ints
    lower: Floats
    upper: Floats
    reach: tuple[Floats, Floats]  # the least and the most that the anchors' bounds allow at each cell
    leverage: float  # the most by which a cell moves when each anchor moves by 1
    overshoot: Expr  # must not be positive: the bounds that those on the anchors do not secure


def to_link(link: Link, values: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if link == "log" else np.asarray(special.logit(values)) if link == "logit" else values


def from_link(link: Link, values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values) if link == "log" else np.asarray(special.expit(values)) if link == "logit" else values


def coefficients(
    tape: Tape,
    formula: Formula,
    levels: Mapping[Factor, pd.Series],
    link: Link,
    lower: Floats,
    upper: Floats,
    seen: Mask,
    shown: Mask,
    where: str,
) -> Coefficients:
    """Some cells are `seen` in the data, and some are there to be `shown`. Those make the best anchors."""
    cells = len(lower)
    anchors, spread = np.arange(cells), None
    if cells and (formula.has_trend or not formula.is_crossed):
        anchors, spread = anchor(_design_matrix(formula, levels, seen, where), np.flatnonzero(shown))
    unknowns, span = new_unknowns(tape, len(anchors), where)
    if spread is None or len(anchors) == cells:
        return Coefficients(unknowns, span, "identity", anchors, lower, upper, (lower, upper), 1, unknowns[:0])
    linear, low, high = unknowns.combine(spread), to_link(link, lower), to_link(link, upper)
    least, most = _reach(spread, low[anchors], high[anchors]), -_reach(-spread, low[anchors], high[anchors])
    under, over = least < low - 1e-9, most > high + 1e-9
    overshoot = concatenate([low[under] - linear[under], linear[over] - high[over]])
    values = exp(linear) if link == "log" else expit(linear) if link == "logit" else linear
    reach = from_link(link, least), from_link(link, most)
    leverage = float(abs(spread).sum(axis=1).max())
    return Coefficients(values, span, link, anchors, low[anchors], high[anchors], reach, leverage, overshoot)


def _design_matrix(formula: Formula, levels: Mapping[Factor, pd.Series], seen: Mask, where: str) -> Sparse:
    """A column for every level of every term. Some are redundant; only their span matters."""
    blocks, width, cells = [], 0, len(seen)
    bases = {it: _basis(it, levels[it].to_numpy(), seen).T for it in formula.factors if it.kind in TRENDS}
    for term in formula.terms:
        firsts, level = distinct([levels[factor] for factor in sorted(term) if factor.kind in LABELS], cells)
        for columns in product(*(bases[factor] for factor in sorted(term) if factor in bases)):
            if (width := width + len(firsts)) > 2 * MOST_UNKNOWNS:
                raise InputError(f"{where}: the formula has over {2 * MOST_UNKNOWNS} effects. Use a simpler one.")
            slopes = np.prod([np.ones(cells), *columns], axis=0)
            blocks.append(sparse.csr_array((slopes, level, np.arange(cells + 1)), shape=(cells, len(firsts))))
    return sparse.csr_array(sparse.hstack(blocks, format="csr"))


def _basis(trend: Factor, x: Floats, seen: Mask) -> Floats:
    if trend.kind == "spline":
        return natural_basis(x, knots_for(x[seen], int(trend.numbers[0])))
    return (np.log(x) if trend.kind == "log" else x)[:, None]


def _reach(weights: Sparse, low: Floats, high: Floats) -> Floats:
    """The least that each cell can be while the anchors keep to their bounds."""
    ends = np.where(weights.data > 0, low[weights.indices], high[weights.indices])
    rows = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    return np.bincount(rows, weights.data * ends, weights.shape[0]).astype(float)
