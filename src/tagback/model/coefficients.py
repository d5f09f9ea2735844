"""From a formula to unknowns.

The unknowns are the parameter's own values at a few *anchor* cells, from which the formula gives all the others: the
two ends of a trend, say. So bounds fall on the unknowns themselves, and need no contrasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Sparse
from tagback.calculus import Expr, Tape, concatenate
from tagback.calculus.functions import exp, expit
from tagback.errors import InputError
from tagback.model.anchors import anchor
from tagback.model.places import distinct
from tagback.study.formula import Factor, Formula
from tagback.study.quantities import Link

MOST_UNKNOWNS = 5000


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
    where: str,
) -> Coefficients:
    cells, start = len(lower), len(tape.unknown_atoms)
    anchors, spread = np.arange(cells), None
    if cells and (formula.has_trend or not formula.is_crossed):
        anchors, spread = anchor(_design_matrix(formula, levels, cells, where))
    if start + len(anchors) > MOST_UNKNOWNS:
        raise InputError(f"{where}: the model would have over {MOST_UNKNOWNS} parameters. Use a simpler formula.")
    unknowns, span = tape.unknowns(len(anchors)), slice(start, start + len(anchors))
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


def _design_matrix(formula: Formula, levels: Mapping[Factor, pd.Series], cells: int, where: str) -> Sparse:
    """A column for every level of every term. Some are redundant; only their span matters."""
    blocks, width = [], 0
    for term in formula.terms:
        firsts, level = distinct([levels[factor] for factor in sorted(term) if factor.kind != "linear"], cells)
        if (width := width + len(firsts)) > 2 * MOST_UNKNOWNS:
            raise InputError(f"{where}: the formula has over {2 * MOST_UNKNOWNS} effects. Use a simpler one.")
        slopes = np.prod([np.ones(cells), *(levels[f].to_numpy() for f in term if f.kind == "linear")], axis=0)
        blocks.append(sparse.csr_array((slopes, level, np.arange(cells + 1)), shape=(cells, len(firsts))))
    return sparse.csr_array(sparse.hstack(blocks, format="csr"))


def _reach(weights: Sparse, low: Floats, high: Floats) -> Floats:
    """The least that each cell can be while the anchors keep to their bounds."""
    ends = np.where(weights.data > 0, low[weights.indices], high[weights.indices])
    rows = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    return np.bincount(rows, weights.data * ends, weights.shape[0]).astype(float)
