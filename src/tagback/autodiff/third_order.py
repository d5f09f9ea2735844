"""Third derivatives, as far as Laplace's method needs them: the gradient of Σ rᵀ H r over some directions r.

It is a reverse sweep over a Taylor expansion of second order. Along x + ε r every node is v + ε t + ε² s/2, and its
adjoint λ + ε μ + ε² ν/2. The answer is ν at the unknowns. Since s and ν are linear in their sources, they are summed
over the directions. Only t and μ are needed for each, and they enter the rest through two sums of products.
"""

import numpy as np

from tagback.arrays import Floats, Sparse, dot
from tagback.autodiff.graph import Evaluation, Graph, within

DIFFERENCE_STEP = 1e-3  # for a central difference of second derivatives, as a share of the length of a node's t


@np.errstate(all="ignore")
def direction_products(graph: Graph, slopes: Floats, weights: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """For each argument, two sums over the directions: of its t, and of its result's μ, times its partner's t.

    `directions` has an axis for the unknowns, one for the data sets, and one for the directions. The `weights` are
    those of the reverse sweep.
    """
    shape = directions.shape[1:]
    variable_t = np.zeros((graph.variable_count, *shape))
    variable_t[graph.unknown_rows] = directions
    argument_t = np.empty((graph.argument_count, *shape))
    for level, matrices in zip(graph.levels, graph.matrices, strict=True):
        node_t = _dot_each_direction(matrices.nodes_from_variables, variable_t)
        node_t.take(graph.nodes_within(level, level.arguments), axis=0, out=argument_t[level.arguments], mode="clip")
        for call in level.calls:
            for rows, _ in call.partners:
                variable_t[call.variables] += slopes[rows, :, None] * argument_t[rows]

    t_products, mu_products = np.zeros((2, *slopes.shape))
    mu = np.zeros((graph.result_rows.stop, *shape))
    for level, matrices in zip(reversed(graph.levels), reversed(graph.matrices), strict=True):
        variable_mu = _dot_each_direction(matrices.uses_of_variables, mu)
        argument_mu = np.zeros((level.arguments.stop - level.arguments.start, *shape))
        for call in level.calls:
            result_mu = variable_mu[within(call.variables, level.variables)]
            for rows, partner in call.partners:
                t_products[rows] = _inner(argument_t[rows], argument_t[partner])
                mu_products[rows] = _inner(result_mu, argument_t[partner])
                here = argument_mu[within(rows, level.arguments)]
                np.multiply(slopes[rows, :, None], result_mu, out=here)
                here += weights[rows, :, None] * argument_t[partner]
        mu[level.nodes] = _dot_each_direction(matrices.arguments_of_nodes, argument_mu)
    return t_products, mu_products


@np.errstate(all="ignore")
def gradient_from_products(graph: Graph, evaluation: Evaluation, t_products: Floats, mu_products: Floats) -> Floats:
    """The sweeps for s and for ν."""
    slopes, curvatures = evaluation.slopes, evaluation.curvatures
    width = slopes.shape[1]
    variable_s = np.zeros((graph.variable_count, width))
    slope_s = np.zeros_like(slopes)  # the second-order term of each argument's slope
    for level, matrices in zip(graph.levels, graph.matrices, strict=True):
        node_of_argument = graph.nodes_within(level, level.arguments)
        s = dot(matrices.nodes_from_variables, variable_s).take(node_of_argument, axis=0)
        nodes = dot(matrices.nodes_from_variables, evaluation.variables)
        for call in level.calls:
            for rows, partner in call.partners:
                own_s, partner_s = s[within(rows, level.arguments)], s[within(partner, level.arguments)]
                variable_s[call.variables] += slopes[rows] * own_s + curvatures[rows] * t_products[rows]
                slope_s[rows] = curvatures[rows] * partner_s
            if call.function is not None:
                first = call.arguments[0]
                x, *data = (nodes.take(graph.nodes_within(level, rows), axis=0) for rows in call.arguments)
                step = DIFFERENCE_STEP * np.sqrt(t_products[first])
                change = call.function(x + step, *data)[2] - call.function(x - step, *data)[2]
                third_derivative = np.where(np.isfinite(change) & (step > 0), change / (2 * step), 0)
                slope_s[first] += third_derivative * t_products[first]

    # The adjoint λ and ν go through the same matrices, so they are held side by side.
    both = np.zeros((graph.result_rows.stop, 2, width))
    both[evaluation.rows, 0] = 1
    for level, matrices in zip(reversed(graph.levels), reversed(graph.matrices), strict=True):
        of_variables = _dot_each_direction(matrices.uses_of_variables, both)
        of_arguments = np.zeros((level.arguments.stop - level.arguments.start, 2, width))
        for call in level.calls:
            of_result = of_variables[within(call.variables, level.variables)]
            for rows, _ in call.partners:
                here = of_arguments[within(rows, level.arguments)]
                np.multiply(of_result, slopes[rows, None], out=here)
                here[:, 1] += of_result[:, 0] * slope_s[rows] + 2 * curvatures[rows] * mu_products[rows]
        both[level.nodes] = _dot_each_direction(matrices.arguments_of_nodes, of_arguments)
    return dot(graph.uses_of_unknowns, both[:, 1])


def _dot_each_direction(matrix: Sparse, array: Floats) -> Floats:
    return dot(matrix, array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])


def _inner(a: Floats, b: Floats) -> Floats:
    """The sum of a · b over the directions."""
    return np.asarray(np.einsum("ijk,ijk->ij", a, b))
