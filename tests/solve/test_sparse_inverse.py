import numpy as np
import pytest

from tagback import thresholds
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


def test_the_sparse_cholesky_factor_is_the_dense_one(monkeypatch):
    """Groups of five effects that meet only each other, as a lake's years do, after two fixed effects."""
    monkeypatch.setattr(thresholds, "FEWEST_EFFECTS_FOR_SPARSE_CHOLESKY", 0)
    rows = np.kron(np.eye(12), np.ones((5, 5))) * np.random.default_rng(1).normal(size=(60, 60))
    matrix, effects = np.ones((62, 62)), np.arange(2, 62)
    matrix[2:, 2:] = rows.T @ rows + np.eye(60)
    elimination = MinimumDegreeOrder.of(matrix[2:, 2:] != 0)
    ordered = effects[elimination.order]
    expected = np.linalg.cholesky(matrix[np.ix_(ordered, ordered)])
    np.testing.assert_allclose(elimination.cholesky(matrix, effects), expected, atol=1e-12)
    matrix[30, 30] = -1
    assert np.isnan(elimination.cholesky(matrix, effects)).all()
