import numpy as np

from tagback.solve.schur import SchurSolver
from tagback.thresholds import FEWEST_UNKNOWNS_FOR_SCHUR


def test_eliminating_the_sparse_unknowns_gives_the_dense_solution():
    """Pairs of unknowns that meet only each other and five dense ones."""
    generator, size = np.random.default_rng(1), FEWEST_UNKNOWNS_FOR_SCHUR + 5
    rows = np.zeros((size - 5, size))
    rows[:, :5] = generator.normal(size=(size - 5, 5))
    rows[:, 5:] = np.kron(np.eye(len(rows) // 2), np.ones((2, 2))) * generator.normal(size=(len(rows), len(rows)))
    hessian, pull, free = rows.T @ rows, generator.normal(size=size), np.arange(size) % 7 > 0
    solver, shift = SchurSolver.of(hessian), np.full(size, 0.1)
    assert solver.dense_unknowns.tolist() == [0, 1, 2, 3, 4]
    step = solver.solve(shift, free, pull)
    np.testing.assert_allclose(step[free], np.linalg.solve((hessian + np.diag(shift))[np.ix_(free, free)], pull[free]))
    assert not step[~free].any()
    for unknown in (1, 8):
        assert np.isnan(solver.solve(shift - 1e4 * (np.arange(size) == unknown), free, pull)[free]).all()
