"""Structural identifiability: what data of this shape could never tell apart, whatever the counts.

The rank of the expected values' Jacobian is taken at a random interior point, apart from any fit. A value is
identifiable when its gradient there is orthogonal to the null space.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from tagback.arrays import Floats, Mask, reciprocal_or_zero
from tagback.inference.fitting.starting_values import transform_around, typical_value, unknowns_for
from tagback.model.model import Model
from tagback.model.parameters.parameter import Parameter
from tagback.solve.pseudo_inverse import PseudoInverse

# Errors grow from year to year as exp(ΣF). Beyond so many years the rates are scaled down, or rounding would swamp all.
LONG_STUDY = 8


@dataclass(frozen=True)
class Identifiability:
    rank: int  # the number of parameters that can be estimated
    unidentifiable: Mask  # for each reported value
    redundant: Mask  # unknowns that, if held, leave the others determined and every identifiable value free


def identifiability_of(model: Model) -> Identifiability:
    x = _random_point(model)
    unit = transform_around(model, x).unit(x[:, None])[:, 0]
    # Slopes are taken relative to their values, so every cell counts alike, however few fish it expects.
    products = model.moments.gram(x, lambda values: reciprocal_or_zero(values**2))
    products = model.random_effects.add_precision(products)
    products *= np.outer(unit, unit)
    inverse = PseudoInverse.of(products, np.full(model.size, 1e-9), unit > 0, null_below=1e-12)
    gradients = sparse.csr_array(model.reported.linearise(x)[1] @ sparse.diags_array(unit))
    nullity = inverse.null_space.shape[1]
    redundant = np.zeros(model.size, bool)
    if nullity:
        pivots = linalg.qr(inverse.null_space.T, mode="r", pivoting=True)[1]
        redundant[pivots[:nullity]] = True
    return Identifiability(model.fixed_effect_count - nullity, inverse.not_estimable(gradients, share=1e-5), redundant)


def _random_point(model: Model) -> Floats:
    generator = np.random.default_rng(0)

    def varied(parameter: Parameter) -> Floats:
        factors = generator.uniform(0.6, 1.35, len(parameter.coefficients.anchors))
        if parameter.name in ("F", "F_new"):  # it is their contrasts that tell F from M
            factors = 2 * factors**3
        return typical_value(model, parameter, LONG_STUDY) * factors ** (1 / parameter.coefficients.leverage)

    x = unknowns_for(model, varied)
    for term in model.parameters.term_unknowns:
        size = term.start if term.role == "scale" else term.unit
        x[term.unknowns] += size * generator.uniform(-0.3, 0.3, len(term.values))
    return x
