"""Third derivatives, as far as Laplace's method needs them: the gradient of Σ rᵀ H r over some directions r.

Along x + ε r every node is v + ε t + ε² s/2, and its adjoint λ + ε μ + ε² ν/2. The answer is ν at the unknowns. Since s
and ν are linear in their sources, they are summed over the directions, and only t and μ are needed for each.
"""

import numpy as np

from tagback.arrays import Floats, Sparse, dot
from tagback.calculus.program import Point, Program
from tagback.calculus.schedule import Call

NUDGE = 1e-3  # of a node's own spread, for a difference of second derivatives


@np.errstate(all="ignore")
def gradient_of_curvature(program: Program, point: Point, directions: Floats) -> Floats:
    """`directions` has an axis for the unknowns, one for the point's data sets, and one for the directions."""
    t, s, crossed, thirds = _forward(program, point, directions)
    (_, width, count), size, source = directions.shape, program.nodes + program.results, program.source
    adjoint, nu, mu = np.zeros((size, width)), np.zeros((size, width)), np.zeros((size, width, count))
    adjoint[program.nodes :] = 1
    for level in reversed(program.levels):
        pulled = dot(level.users, adjoint), dot(level.users, nu), _along(level.users, mu)
        first, arguments = level.arguments.start, level.arguments.stop - level.arguments.start
        passed = np.zeros((arguments, width)), np.zeros((arguments, width)), np.zeros((arguments, width, count))
        for call in level.calls:
            own = slice(call.atoms.start - level.atoms.start, call.atoms.stop - level.atoms.start)
            its_adjoint, its_nu, its_mu = (it[own] for it in pulled)
            for rows, partner in _partners(call):
                slope, curve, to = point.slopes[rows], point.curves[rows], slice(rows.start - first, rows.stop - first)
                other = t.take(source[partner], 0)
                passed[0][to] = its_adjoint * slope
                passed[1][to] = its_nu * slope + 2 * curve * _summed(its_mu, other)
                passed[1][to] += its_adjoint * (curve * s[source[partner]] + thirds[rows] * crossed[rows])
                other *= (its_adjoint * curve)[..., None]
                np.multiply(its_mu, slope[..., None], out=passed[2][to])
                passed[2][to] += other
        adjoint[level.nodes], nu[level.nodes] = dot(level.sharers, passed[0]), dot(level.sharers, passed[1])
        mu[level.nodes] = _along(level.sharers, passed[2])
    return dot(program.unknown_users, nu)


def _forward(program: Program, point: Point, directions: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The nodes' t and s. For each argument, Σ t times its partner's t, and its function's third derivative."""
    (unknowns, width, count), source = directions.shape, program.source
    t_of_atoms, s_of_atoms = np.zeros((program.atoms, width, count)), np.zeros((program.atoms, width))
    t_of_atoms[1 : 1 + unknowns] = directions
    t, s = np.empty((program.nodes, width, count)), np.empty((program.nodes, width))
    crossed, thirds = np.zeros((2, program.arguments, width))
    for level in program.levels:
        t[level.nodes], s[level.nodes] = _along(level.weights, t_of_atoms), dot(level.weights, s_of_atoms)
        values = dot(level.weights, point.atoms)
        for call in level.calls:
            tangents = [t.take(source[rows], 0) for rows, _ in _partners(call)]
            products = _summed(tangents[0], tangents[-1])
            for (rows, _), tangent in zip(_partners(call), tangents, strict=True):
                crossed[rows] = products
                s_of_atoms[call.atoms] += point.slopes[rows] * s[source[rows]] + point.curves[rows] * products
                tangent *= point.slopes[rows, :, None]
                t_of_atoms[call.atoms] += tangent
            if call.function is not None:
                at, *data = (values.take(source[rows] - level.nodes.start, 0) for rows in call.arguments)
                nudge = NUDGE * np.sqrt(products)
                change = call.function(at + nudge, *data)[2] - call.function(at - nudge, *data)[2]
                thirds[call.arguments[0]] = np.where(np.isfinite(change) & (nudge > 0), change / (2 * nudge), 0)
    return t, s, crossed, thirds


def _partners(call: Call) -> list[tuple[slice, slice]]:
    """The arguments that vary, each with the one that shares its second derivative."""
    first, last = call.arguments[0], call.arguments[-1]
    return [(first, last), (last, first)] if call.function is None else [(first, first)]


def _along(matrix: Sparse, array: Floats) -> Floats:
    return dot(matrix, array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])


def _summed(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ijk,ijk->ij", a, b))
