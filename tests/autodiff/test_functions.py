import numpy as np
import pytest
from scipy import special

from tagback import thresholds
from tagback.autodiff import Program, Tape
from tagback.autodiff import functions as f
from tagback.autodiff.gamma import log_gamma, log_rising


def taylor(function, points, *data):
    """The value and first two derivatives at each point."""
    points = np.asarray(points, float)
    program = Program(function(Tape().unknowns(len(points)), *(np.asarray(it, float) for it in data)))
    evaluation = program.evaluate(points[:, None])
    gradient, (hessian,) = program.gradients_and_hessians(evaluation)
    return evaluation.values[:, 0], gradient[:, 0], np.diag(hessian)


def test_log_gamma_agrees_with_scipy():
    x = np.geomspace(1e-6, 1e7, 60)
    expected = special.gammaln(x), special.digamma(x), special.polygamma(1, x)
    np.testing.assert_allclose(taylor(log_gamma, x), expected, rtol=1e-9, atol=1e-9)
    assert np.isnan(taylor(log_gamma, [-0.5, 0])[0]).all()


@pytest.mark.parametrize("count", [0, 1, 2, 7, 300, 20_000])
def test_log_rising_is_the_sum_of_its_factors_down_to_zero(count):
    t, k = np.array([0, *np.geomspace(1e-14, 1e4, 55)]), np.arange(count)[:, None]
    expected = np.log1p(k * t).sum(0), (k / (1 + k * t)).sum(0), -((k / (1 + k * t)) ** 2).sum(0)
    np.testing.assert_allclose(taylor(log_rising, t, count), expected, rtol=1e-7, atol=2e-6)


def test_log_rising_takes_fractional_counts():
    t, count = np.array([0.01, 0.2, 5]), 3.4
    expected = special.gammaln(1 / t + count) - special.gammaln(1 / t) + count * np.log(t)
    np.testing.assert_allclose(taylor(log_rising, t, count)[0], expected, atol=1e-9)


def test_mean_decay_is_the_integral_on_both_sides_of_its_series():
    z = np.array([0, 1e-12, 1e-5, 0.0199, 0.0201, 0.5, 30])
    t, weights = special.roots_sh_legendre(60)
    expected = [weights @ ((-t[:, None]) ** order * np.exp(-np.outer(t, z))) for order in range(3)]
    np.testing.assert_allclose(taylor(f.mean_decay, z), expected, rtol=1e-9)


def test_no_count_means_no_term_even_where_the_probability_is_zero():
    np.testing.assert_array_equal(taylor(f.counted_log, [0, 0.5, -1e-17], 0), np.zeros((3, 3)))


@pytest.mark.parametrize(
    ("function", "data"),
    [(f.expit, ()), (f.level_off, (0.8, 0.9)), (f.damping_factor, (0.77,)), (f.smooth_penalty, ())],
)
def test_derivatives_match_differences(function, data):
    x, h = np.array([-0.7, 0.3, 0.85, 1.1]), 1e-6
    (_, slope, curve), above, below = (np.array(taylor(function, x + step, *data)) for step in (0, h, -h))
    np.testing.assert_allclose([slope, curve], (above - below)[:2] / (2 * h), atol=1e-7)


def test_equal_elements_are_recorded_once_and_nearly_equal_ones_are_not():
    tape = Tape()
    x = tape.unknowns(1)[np.zeros(4, int)] * np.array([1, 1, 1 + 1e-15, 2])
    np.testing.assert_allclose(Program(f.exp(x)).values(np.array([0.5])), np.exp([0.5, 0.5, 0.5, 1]))
    assert len(tape.operations[0].variables) == 3


def test_an_input_takes_new_values_by_name_and_the_program_itself_never_changes():
    tape = Tape()
    program = Program(tape.unknowns(2) * tape.input("weights", np.array([2.0, 3.0])))
    x = np.array([1.0, 10.0])
    heavier = program.with_inputs({"weights": np.array([5.0, 7.0])})
    assert heavier.values(x).tolist() == [5, 70]
    assert program.values(x).tolist() == [2, 30]
    batch = heavier.values(np.column_stack([x, x]), {"weights": np.array([[1.0, 0.0], [0.0, 1.0]])})
    assert batch.tolist() == [[1, 0], [0, 10]]
    with pytest.raises(KeyError, match="wieghts"):
        program.values(x, {"wieghts": x})


@pytest.mark.parametrize("terms", [1, 6])
def test_running_sums_from_blocks_are_cumulative_sums_and_grow_only_with_their_length(terms, monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_TERMS_IN_RUNNING_SUMS", 0)
    lengths, tape = [1, 4, 5, 333, 2, 64], Tape()
    position = np.concatenate([np.arange(length) for length in lengths])
    x = np.random.default_rng(1).normal(size=(len(position), terms))
    elements = tape.unknowns(x.size).sum_by(np.arange(x.size) // terms, len(x))
    program = Program(f.running_sum(elements, position))
    runs = np.split(x.sum(axis=1), np.cumsum(lengths)[:-1])
    expected = np.concatenate([np.cumsum(run) - run for run in runs])
    np.testing.assert_allclose(program.values(x.ravel()), expected, atol=1e-12)
    assert program.graph.nodes_from_variables.nnz < (5 + terms) * len(x)
