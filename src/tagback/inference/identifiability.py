"""What data of this shape could never tell apart, whatever the counts.

The rank of the expected values' Jacobian is taken at a random interior point, apart from any fit. A value is
identifiable when its gradient there is orthogonal to the null space.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from tagback.arrays import Floats, Mask
from tagback.inference.start import point, space_around, typical_value
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.terms.term import reciprocal
from tagback.solve.spectrum import Spectrum

# Errors grow from year to year as exp(ΣF). Beyond so many years the rates are scaled down, or rounding would swamp all.
LONG_STUDY = 8


@dataclass(frozen=True)
class Structure:
    rank: int
    unidentifiable: Mask  # for each reported row
    redundant: Mask  # unknowns that, if held, leave the others determined and every identifiable value free


def structure_of(model: Model) -> Structure:
    generator = np.random.default_rng(0)

    def varied(parameter: Parameter) -> Floats:
        factors = generator.uniform(0.6, 1.35, len(parameter.coefficients.anchors))
        factors = factors**3 * 2 if parameter.name in ("F", "F_new") else factors
        return typical_value(model, parameter, LONG_STUDY) * factors ** (1 / parameter.coefficients.leverage)

    x = point(model, varied)
    for extra in model.parameters.extras:
        size = len(x[extra.unknowns])
        x[extra.unknowns] += generator.uniform(-0.3, 0.3, size) * (extra.start if extra.kind == "scale" else extra.unit)
    unit = space_around(model, x).unit(x[:, None])[:, 0]
    # Slopes are taken relative to their values, so every cell counts alike, however few fish it expects.
    products = model.effects.add_precision(model.moments.gram(x, lambda values: reciprocal(values**2)))
    products *= np.outer(unit, unit)
    spectrum = Spectrum.of(products, np.full(model.size, 1e-9), unit > 0, flat_below=1e-12)
    gradients = sparse.csr_array(model.report.linearise(x)[1] @ sparse.diags_array(unit))
    null, redundant = spectrum.flat, np.zeros(model.size, bool)
    if null.size:
        redundant[linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]] = True
    return Structure(model.asked - null.shape[1], spectrum.undetermined(gradients, share=1e-5), redundant)
