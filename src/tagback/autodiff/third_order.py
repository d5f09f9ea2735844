"""Third derivatives, as far as Laplace's method needs them: the gradient of Σ rᵀ H r over some directions r.

It is a reverse sweep over a Taylor expansion of second order. Along x + ε r every node is v + ε t + ε² s/2, and its
adjoint λ + ε μ + ε² ν/2. The answer is ν at the unknowns. Since s and ν are linear in their sources, they are summed
over the directions, and only t and μ are needed for each.
"""

from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Sparse, dot
from tagback.autodiff.graph import Evaluation, Graph, within

DIFFERENCE_STEP = 1e-3  # for a central difference of second derivatives, as a share of the length of a node's t


class _Expansion(NamedTuple):
    t: Floats  # of each node, in each direction
    s: Floats  # of each node
    t_products: Floats  # for each argument, Σ t times its partner's t
    third_derivatives: Floats  # of each argument's function


@np.errstate(all="ignore")
def gradient_of_curvature(graph: Graph, evaluation: Evaluation, directions: Floats) -> Floats:
    """`directions` has an axis for the unknowns, one for the evaluation's data sets, and one for the directions."""
    t, s, t_products, third_derivatives = _expand(graph, evaluation, directions)
    _, width, count = directions.shape
    adjoint, nu = np.zeros((2, graph.result_rows.stop, width))
    mu = np.zeros((graph.result_rows.stop, width, count))
    adjoint[graph.result_rows] = 1
    for level, matrices in zip(reversed(graph.levels), reversed(graph.matrices), strict=True):
        variable_adjoint = dot(matrices.uses_of_variables, adjoint)
        variable_nu = dot(matrices.uses_of_variables, nu)
        variable_mu = _dot_each_direction(matrices.uses_of_variables, mu)
        arguments = level.arguments.stop - level.arguments.start
        argument_adjoint, argument_nu = np.zeros((2, arguments, width))
        argument_mu = np.zeros((arguments, width, count))
        for call in level.calls:
            made = within(call.variables, level.variables)
            for rows, partner in call.partners:
                here, partner_node = within(rows, level.arguments), graph.node_of_argument[partner]
                slope, curvature = evaluation.slopes[rows], evaluation.curvatures[rows]
                partner_t = t.take(partner_node, axis=0)
                slope_s = curvature * s[partner_node] + third_derivatives[rows] * t_products[rows]
                argument_adjoint[here] = variable_adjoint[made] * slope
                argument_nu[here] = variable_nu[made] * slope + 2 * curvature * _inner(variable_mu[made], partner_t)
                argument_nu[here] += variable_adjoint[made] * slope_s
                partner_t *= (variable_adjoint[made] * curvature)[..., None]
                np.multiply(variable_mu[made], slope[..., None], out=argument_mu[here])
                argument_mu[here] += partner_t
        adjoint[level.nodes] = dot(matrices.arguments_of_nodes, argument_adjoint)
        nu[level.nodes] = dot(matrices.arguments_of_nodes, argument_nu)
        mu[level.nodes] = _dot_each_direction(matrices.arguments_of_nodes, argument_mu)
    return dot(graph.uses_of_unknowns, nu)


def _expand(graph: Graph, evaluation: Evaluation, directions: Floats) -> _Expansion:
    """The forward sweep."""
    _, width, count = directions.shape
    variable_t = np.zeros((graph.variable_count, width, count))
    variable_s = np.zeros((graph.variable_count, width))
    variable_t[graph.unknown_rows] = directions
    t = np.empty((graph.node_count, width, count))
    s = np.empty((graph.node_count, width))
    t_products, third_derivatives = np.zeros((2, graph.argument_count, width))
    for level, matrices in zip(graph.levels, graph.matrices, strict=True):
        t[level.nodes] = _dot_each_direction(matrices.nodes_from_variables, variable_t)
        s[level.nodes] = dot(matrices.nodes_from_variables, variable_s)
        nodes = dot(matrices.nodes_from_variables, evaluation.variables)
        for call in level.calls:
            tangents = [t.take(graph.node_of_argument[rows], axis=0) for rows, _ in call.partners]
            products = _inner(tangents[0], tangents[-1])
            for (rows, _), tangent in zip(call.partners, tangents, strict=True):
                slope, curvature = evaluation.slopes[rows], evaluation.curvatures[rows]
                t_products[rows] = products
                variable_s[call.variables] += slope * s[graph.node_of_argument[rows]] + curvature * products
                tangent *= slope[..., None]
                variable_t[call.variables] += tangent
            if call.function is not None:
                x, *data = (nodes.take(graph.nodes_within(level, rows), axis=0) for rows in call.arguments)
                step = DIFFERENCE_STEP * np.sqrt(products)
                change = call.function(x + step, *data)[2] - call.function(x - step, *data)[2]
                usable = np.isfinite(change) & (step > 0)
                third_derivatives[call.arguments[0]] = np.where(usable, change / (2 * step), 0)
    return _Expansion(t, s, t_products, third_derivatives)


def _dot_each_direction(matrix: Sparse, array: Floats) -> Floats:
    return dot(matrix, array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])


def _inner(a: Floats, b: Floats) -> Floats:
    """The sum of a · b over the directions."""
    return np.asarray(np.einsum("ijk,ijk->ij", a, b))
