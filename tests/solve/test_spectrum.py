import numpy as np
import pytest
from scipy import sparse

from tagback.solve import spectrum
from tagback.solve.spectrum import Spectrum


def analysed(matrix):
    return Spectrum.of(matrix, np.zeros(len(matrix)), np.ones(len(matrix), bool), flat_below=1e-7)


@pytest.mark.parametrize("size", [20, spectrum.FEWEST_FOR_CHOLESKY])
def test_a_regression_with_two_confounded_columns(size):
    design = np.random.default_rng(1).normal(size=(2 * size, size))
    design[:, 5] = design[:, 2]
    found, functions = analysed(design.T @ design), np.eye(size)
    functions[5, 2] = 1  # their sum
    functions = sparse.csr_array(functions)
    assert np.flatnonzero(found.undetermined(functions, share=1e-3)).tolist() == [2]
    root, merged = np.delete(found.covariance_root(functions), 2, axis=0), np.delete(design, 2, axis=1)
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(merged.T @ merged), atol=1e-10)
    assert not found.curves_down


@pytest.mark.parametrize("size", [20, spectrum.FEWEST_FOR_CHOLESKY])
def test_a_saddle_is_seen(size):
    matrix = np.eye(size)
    matrix[0, 1] = matrix[1, 0] = 2
    assert analysed(matrix).curves_down
