import numpy as np
import pytest
from support.bluefin import Bluefin

from tagback.autodiff import Program, Tape, concatenate
from tagback.autodiff.functions import square
from tagback.inference.fitting.replicates import fit_replicates
from tagback.inference.fitting.starting_values import after_scoring
from tagback.inference.fitting.status import Status
from tagback.model.model import OBSERVED
from tagback.solve.backend import SciPyBackend
from tagback.solve.batch_backend import BatchBackend
from tagback.solve.newton import minimise
from tagback.solve.transform import ParameterTransform


@pytest.fixture(scope="module")
def design():
    return Bluefin()


def box(lower, upper):
    lower, upper = np.array(lower, float)[:, None], np.array(upper, float)[:, None]
    return ParameterTransform(lower, upper, np.ones_like(lower), np.zeros(lower.shape, bool))


def rosenbrock():
    tape = Tape()
    (x, y), a = (tape.unknowns(1), tape.unknowns(1)), tape.input("a", np.ones(1))
    return Program(concatenate([square(a - x), 100 * square(y - square(x))]).sum())


@pytest.mark.parametrize("count", [3, 200])
def test_each_problem_finds_its_own_minimum_within_bounds(count):
    a = np.linspace(-1, 2, count)
    found = minimise(rosenbrock(), np.array([[-1.2], [1]]), {"a": a[None]}, box([-9, -9], [1.5, 9]))
    assert found.converged.all()
    np.testing.assert_allclose(found.x, [np.minimum(a, 1.5), np.minimum(a, 1.5) ** 2], atol=1e-6)


def test_an_unfinished_search_is_not_called_converged():
    found = minimise(rosenbrock(), np.array([[-1.2], [1]]), {}, box([-9, -9], [9, 9]), most_rounds=5)
    assert not found.converged.any()


def test_a_saddle_is_not_called_converged():
    x = Tape().unknowns(2)
    saddle = Program((square(x) * np.array([1, -1])).sum())
    assert not minimise(saddle, np.zeros((2, 1)), {}, box([-1, -1], [1, 1])).converged.any()


def test_table_3_converges_from_the_default_starting_values(design):
    assert fit_replicates(design.estimator, design.draw(1000, seed=1)).converged.mean() >= 0.995


@pytest.mark.parametrize("dispersion", [1, 3])
def test_the_kernels_give_the_derivatives_that_scipy_gives(dispersion):
    design = Bluefin(dispersion=dispersion)
    estimator, data = design.estimator, design.draw(21, seed=4)  # a block and a part of one
    x = estimator.start[:, None] * np.random.default_rng(4).uniform(0.95, 1, (design.model.size, 21))
    (gradient, packed, diagonal), expected = (
        estimator.derivatives(backend(design.model.objective), x, {OBSERVED: data})
        for backend in (BatchBackend, SciPyBackend)
    )
    np.testing.assert_allclose(gradient, expected[0], rtol=1e-8)
    np.testing.assert_allclose(diagonal, expected[2], rtol=1e-8)
    lower = expected[1][:, *np.tril_indices(len(x))]
    np.testing.assert_allclose(packed.transpose(0, 2, 1).reshape(-1, lower.shape[1])[:21], lower, rtol=1e-6, atol=1e-12)


def test_a_step_of_scoring_stays_in_range_and_leads_to_the_same_minima_sooner(design):
    estimator, data = design.estimator, design.draw(300, seed=5)
    x, space = estimator.search().x[:, 0], estimator.transform
    starts = after_scoring(design.model, space, x, data)
    assert ((space.lower <= starts) & (starts <= space.upper)).all()
    plain, scored = (estimator.minimise({OBSERVED: data}, it) for it in (x, starts))
    np.testing.assert_allclose(scored.value, plain.value, rtol=0, atol=1e-6)
    assert scored.rounds.mean() < plain.rounds.mean() - 0.5


def test_a_batch_gives_what_single_fits_give(design):
    data = design.draw(200, seed=2)
    together = fit_replicates(design.estimator, data)
    sparse = np.flatnonzero((together.estimates.status == Status.not_identifiable).any(axis=0))
    chosen = [*sparse[:5], *range(15)]
    assert len(sparse)
    alone = fit_replicates(design.estimator, data[:, chosen])
    np.testing.assert_allclose(together.nll[chosen], alone.nll, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(together.estimates.status[:, chosen], alone.estimates.status)
    np.testing.assert_allclose(together.estimates.value[:, chosen], alone.estimates.value, rtol=1e-5)
    np.testing.assert_allclose(together.estimates.se[:, chosen], alone.estimates.se, rtol=1e-4)


def test_a_batch_of_a_partly_unidentifiable_model_gives_what_single_fits_give():
    design = Bluefin(M="age")
    data = design.draw(60, seed=3)
    together, alone = (fit_replicates(design.estimator, part).estimates for part in (data, data[:, :8]))
    assert (together.status[design.row("M", age=4)] == Status.not_identifiable).all()
    known = [design.row("M", age=1), design.row("abundance"), design.row("F", age=2, fishery="surface")]
    np.testing.assert_allclose(together.se[known, :8], alone.se[known], rtol=1e-3)
