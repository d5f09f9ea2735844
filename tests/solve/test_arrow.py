import numpy as np

from tagback.solve.arrow import FEWEST_UNKNOWNS, Arrow


def test_eliminating_the_lonely_unknowns_gives_the_dense_solution():
    """Pairs of unknowns that meet only each other and five crowded ones."""
    generator, size = np.random.default_rng(1), FEWEST_UNKNOWNS + 5
    rows = np.zeros((size - 5, size))
    rows[:, :5] = generator.normal(size=(size - 5, 5))
    rows[:, 5:] = np.kron(np.eye(len(rows) // 2), np.ones((2, 2))) * generator.normal(size=(len(rows), len(rows)))
    hessian, pull, free = rows.T @ rows, generator.normal(size=size), np.arange(size) % 7 > 0
    arrow, shift = Arrow.of(hessian), np.full(size, 0.1)
    assert arrow.crowded.tolist() == [0, 1, 2, 3, 4]
    step = arrow.solve(shift, free, pull)
    np.testing.assert_allclose(step[free], np.linalg.solve((hessian + np.diag(shift))[np.ix_(free, free)], pull[free]))
    assert not step[~free].any()
    for unknown in (1, 8):
        assert np.isnan(arrow.solve(shift - 1e4 * (np.arange(size) == unknown), free, pull)[free]).all()
