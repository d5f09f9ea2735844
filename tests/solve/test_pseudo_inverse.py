import numpy as np
import pytest
from scipy import sparse

from tagback.solve.pseudo_inverse import PseudoInverse
from tagback.thresholds import FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY


def analysed(matrix):
    return PseudoInverse.of(matrix, np.zeros(len(matrix)), np.ones(len(matrix), bool), null_below=1e-7)


@pytest.mark.parametrize("size", [20, FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY])
def test_a_regression_with_two_confounded_columns(size):
    design = np.random.default_rng(1).normal(size=(2 * size, size))
    design[:, 5] = design[:, 2]
    found, functions = analysed(design.T @ design), np.eye(size)
    functions[5, 2] = 1  # their sum
    functions = sparse.csr_array(functions)
    assert np.flatnonzero(found.not_estimable(functions, share=1e-3)).tolist() == [2]
    root, merged = np.delete(found.covariance_root(functions)[:], 2, axis=0), np.delete(design, 2, axis=1)
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(merged.T @ merged), atol=1e-10)


@pytest.mark.parametrize("size", [20, FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY])
def test_a_saddle_is_seen(size):
    matrix = np.eye(size)
    matrix[0, 1] = matrix[1, 0] = 2
    found = analysed(matrix).not_estimable(sparse.csr_array(np.eye(size)), share=1e-3)
    assert np.flatnonzero(found).tolist() == [0, 1]


def test_a_slight_curvature_among_many_is_not_taken_for_none():
    matrix = np.eye(FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY)
    matrix[0, 1] = matrix[1, 0] = 1 - 1e-6
    root = analysed(matrix).covariance_root(sparse.csr_array(np.eye(len(matrix))))[:]
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(matrix), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("own", "variance"), [(3.0, 1 / (3 - 2 + 0.5)), (1.0, 1 / 0.5)])
def test_an_unknown_at_a_bound_yields_and_a_profile_that_curves_down_is_level(own, variance):
    matrix = np.array([[2, 2], [2, own]])
    found = PseudoInverse.of(matrix, np.zeros(2), np.array([True, False]), 1e-7).with_unknowns_released(
        matrix, np.array([0, 0.5])
    )
    root = found.covariance_root(sparse.csr_array(np.eye(2)))[:]
    np.testing.assert_allclose(root @ root.T, [[0.5 + variance, -variance], [-variance, variance]])
