import numpy as np
import pytest

from tagback.solve.sparse_inverse import MinimumDegreeOrder


@pytest.mark.parametrize("seed", range(3))
def test_a_thin_root_gives_the_inverse_wherever_the_matrix_is_not_0(seed):
    """Rows that each meet four neighbours and one unknown of their own, as releases do."""
    generator, rows = np.random.default_rng(seed), np.zeros((60, 123))
    for first, row in enumerate(rows):
        row[[*range(first, first + 4), 63 + first]] = generator.normal(size=5)
    matrix = rows.T @ rows + np.eye(123)
    elimination = MinimumDegreeOrder.of(matrix != 0)
    matrix = matrix[np.ix_(elimination.order, elimination.order)]
    root = elimination.inverse_root(np.linalg.cholesky(matrix))
    assert root.shape == (123, 5)
    np.testing.assert_allclose((root @ root.T)[matrix != 0], np.linalg.inv(matrix)[matrix != 0], atol=1e-12)
