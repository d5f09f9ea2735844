"""What data of this shape could never tell apart, whatever the counts.

The rank of the expected values' Jacobian is taken at a random interior point, apart from any fit. A value is
identifiable when its gradient there is orthogonal to the null space.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from tagback.arrays import Floats, Mask, dot, with_entries
from tagback.inference.start import point, space_around, typical_value
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.solve.blocks import gram
from tagback.solve.spectrum import Spectrum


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
        return typical_value(model, parameter) * factors ** (1 / parameter.coefficients.leverage)

    x = point(model, varied)
    unit = space_around(model, x).unit(x[:, None])[:, 0]
    values, jacobian = model.moments.linearise(x)
    jacobian.data *= unit[jacobian.indices]
    # Every cell counts alike, however few fish it expects; a slope that is only rounding counts for nothing.
    lengths = np.sqrt(dot(with_entries(jacobian, jacobian.data**2), np.ones(model.size)))
    weights = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 1e-10 * np.abs(values) + 1e-150)
    jacobian.data *= np.repeat(weights, np.diff(jacobian.indptr))
    spectrum = Spectrum.of(gram(jacobian), np.full(model.size, 1e-9), unit > 0, flat_below=1e-12)
    gradients = sparse.csr_array(model.report.linearise(x)[1] @ sparse.diags_array(unit))
    null, redundant = spectrum.flat, np.zeros(model.size, bool)
    if null.size:
        redundant[linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]] = True
    return Structure(model.size - null.shape[1], spectrum.undetermined(gradients, share=1e-5), redundant)
