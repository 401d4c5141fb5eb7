import math
import pickle

import numpy as np
import pytest

from builders import cases, random_system
from oracles import assert_close, assert_roots, dense_response, plain_markov, response_of
from resolvent import (
    AccuracyWarning,
    SingularError,
    StateSpace,
    TransferMatrix,
    hankel_rank,
    ho_kalman,
    markov_parameters,
    moment_rank,
    moments,
    poles,
    realize_moments,
    transfer_matrix,
    transfer_matrix_from_moments,
    zeros,
)

PURI, BRUNI = cases("realization"), cases("time_varying")


def plain_moments(A, B, C, count, center=0):
    inverse = np.linalg.inv(A - center * np.eye(len(A)))
    return -plain_markov(inverse, inverse @ B, C, count)


def lags(rates):
    return -np.diag(rates), np.ones((len(rates), 1)), np.ones((1, len(rates)))


def taylor_coefficients(time_moments):
    return np.array(
        [(-1) ** k / math.factorial(k) * np.array(M) for k, M in enumerate(time_moments)]
    )


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize(("n", "p", "m"), [(1, 1, 1), (3, 1, 1), (4, 2, 3), (5, 3, 2)])
def test_random_models_come_back(n, p, m, dt, mixed):
    A, B, C, D = random_system(n, p, m, seed=3, dt=dt)
    series = plain_moments(A, B, C, n + 1 if mixed else 2 * n + 2, dt is not None)
    markov = plain_markov(A, B, C, n + 1) if mixed else None
    fit = realize_moments(series, dt=dt, D=D, markov=markov)
    assert moment_rank(series, dt=dt, markov=markov) == fit.system.order == n
    assert (fit.stable, fit.system.dt) == (True, dt)
    points = 1j * np.logspace(-1, 1, 7) + (dt is not None)
    assert_close(response_of(fit.system, points), dense_response(A, B, C, D, points), 1e-6)
    assert pickle.loads(pickle.dumps(fit)).error == fit.error < 1e-9


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_units_do_not_matter(unit):
    A, B, C = np.diag([-1.0, -2, -4, -7]) * unit, np.vander([1.0, 2, 3, 4], 2), np.eye(2, 4) + 1
    series = plain_moments(A, B * [1e-6, 1e3], C * [[1e5], [1e-4]], 8)
    assert_roots(poles(realize_moments(series, dt=None).system), np.diag(A), 1e-9)


def test_mixed_terms_reach_poles_that_moments_lose():
    rates = np.logspace(0, 3, 5)
    with pytest.warns(AccuracyWarning, match="no digits left"):
        realize_moments(plain_moments(*lags(rates), 12), dt=None)
    fit = realize_moments(
        plain_moments(*lags(rates), 6), dt=None, markov=plain_markov(*lags(rates), 6)
    )
    assert_roots(poles(fit.system), -rates, 1e-6)


def test_a_low_order_is_the_pade_approximant():
    fit = realize_moments([1, -1, 1 / 2, -1 / 6], 2, dt=None)  # Of exp(-s).
    points = [0.5j, 3]
    expected = [(6 - 2 * s) / (6 + 4 * s + s * s) for s in points]
    assert_close(response_of(fit.system, points).ravel(), expected, 1e-13)


def test_another_center_serves_an_integrator():
    model = TransferMatrix([2, 1], [1, 1, 0])
    series = moments(model, 4, center=1)
    assert_close(series.ravel(), [(-1) ** k * (1 + 0.5 ** (k + 1)) for k in range(4)], 1e-14)
    for markov in (None, [2, -1, 1]):
        assert_roots(
            poles(realize_moments(series, dt=None, center=1, markov=markov).system), [0, -1], 1e-12
        )


def test_a_feedthrough_among_the_moments_is_refused():
    with pytest.raises(SingularError, match="subtract the feedthrough"):
        realize_moments([3, -1, 1, -1, 1, -1], dt=None)


def test_zero_moments_give_no_states():
    assert realize_moments(np.zeros((4, 2, 3)), dt=None).system.order == 0


def test_rounded_zeros_do_not_set_the_time_scale():
    assert_roots(poles(ho_kalman([1, 1e-17, -1, 1e-17], 2, dt=None).system), [1j, -1j], 1e-14)


@pytest.mark.parametrize("rates", [np.arange(1.0, n + 1) for n in (4, 5)] + [np.logspace(0, 3, 3)])
def test_low_orders_keep_their_digits_and_do_not_warn(rates):
    count = 2 * len(rates) + 2
    for fit in (
        realize_moments(plain_moments(*lags(rates), count), dt=None),
        ho_kalman(plain_markov(*lags(rates), count), dt=None),
    ):
        assert_roots(poles(fit.system), -rates, 1e-6)


@pytest.mark.parametrize(
    "rates",
    [np.arange(1.0, n + 1) for n in (8, 10, 14)] + [np.logspace(0, 3, n) for n in (5, 6, 8)],
)
def test_a_hankel_matrix_without_digits_warns(rates):
    count = 2 * len(rates) + 2
    markov, series = plain_markov(*lags(rates), count), plain_moments(*lags(rates), count)
    for call in (
        lambda: hankel_rank(markov),
        lambda: ho_kalman(markov, dt=None),
        lambda: moment_rank(series, dt=None),
        lambda: realize_moments(series, dt=None),
    ):
        with pytest.warns(AccuracyWarning, match="no digits left"):
            call()


def test_accuracy_limit_of_hankel_matrices():
    case = PURI["accuracy_limit_hankel_matrices"]
    for n, condition in zip(case["orders"], case["condition_moments"], strict=True):
        series = plain_moments(*lags(np.arange(1.0, n + 1)), 2 * n)
        if condition < 1e10:
            assert moment_rank(series, dt=None) == n
        else:
            with pytest.warns(AccuracyWarning, match="no digits left"):
                assert moment_rank(series, dt=None) <= n
    assert_roots(
        poles(TransferMatrix(**case["H_of_order_10"])), case["poles_of_order_10"], case["rtol"]
    )


def test_published_transfer_matrix_from_moments():
    case = PURI["transfer_matrix_from_moments"]
    series, den = taylor_coefficients(case["moments"]), case["characteristic_polynomial"]
    for count in (6, 7):
        found = transfer_matrix_from_moments(series[:count], den, dt=None)
        for i, j in np.ndindex(2, 2):
            expected = np.trim_zeros(case["numerators_over_characteristic_polynomial"][i][j], "f")
            assert_close(found.num[i][j], expected, case["rtol"])


def test_discrete_moments():
    case = BRUNI["discrete_moments"]
    series = moments(StateSpace(case["A"], case["B"], case["C"], dt=1), 5).ravel()
    assert_close(series, case["taylor_coefficients_at_1"], case["rtol"])
    assert_close(series, taylor_coefficients(case["moments"]), case["rtol"])
    assert moment_rank(series, dt=1) == case["hankel_rank"]
    (num,), (den,) = case["H"]["num"][0], case["H"]["den"][0]
    assert_close(transfer_matrix(realize_moments(series, dt=1).system).den[0][0], den, 1e-11)
    found = transfer_matrix_from_moments(series, den, dt=1, D=2)
    assert_close(found.num[0][0], np.polyadd(num, 2 * np.array(den)), case["rtol"])


def test_shifted_markov_parameters_lose_an_integrator():
    case = BRUNI["counterexample_shifted_markov_parameters"]
    markov = markov_parameters(TransferMatrix(**case["H"]), 8).ravel()
    assert_close(markov, case["markov_parameters"], case["rtol"])
    assert hankel_rank(markov) == case["order"]
    assert hankel_rank(markov[1:]) == case["rank_of_hankel_shifted_by_1"]


def test_accuracy_limit_of_numerators_from_moments():
    case = PURI["accuracy_limit_numerator_from_moments"]
    system, expected = lags(-np.array(case["A_diagonal"], float)), case["H"]
    with pytest.warns(AccuracyWarning, match="sums cancel"):
        transfer_matrix_from_moments(plain_moments(*system, 20), expected["den"][0][0], dt=None)
    found = transfer_matrix(StateSpace(*system))
    np.testing.assert_allclose(found.num, expected["num"], rtol=case["rtol"])
    np.testing.assert_allclose(found.den, expected["den"], rtol=case["rtol"])


def test_a_denominator_that_lacks_a_pole_warns():
    with pytest.warns(AccuracyWarning, match="contradict den"):
        transfer_matrix_from_moments([1.5, -1.25, 1.125], [1, 1], dt=None)


def test_zeros_have_no_extra_root_at_the_origin():
    case = PURI["counterexample_zero_matrix_has_extra_root"]
    assert_roots(
        zeros(StateSpace(case["A"], case["B"], case["C"])), np.roots(case["numerator"]), 1e-12
    )


@pytest.mark.parametrize("is_noise", [False, True])
def test_an_output_below_the_rounding_of_another_counts_unless_it_is_noise(is_noise):
    powers = np.arange(8)
    large, small = (-1.0) ** powers, (-0.5) ** powers / 2  # 1 / (s + 1) and 1 / (s + 2)
    faint = np.random.default_rng(0).normal(size=8) if is_noise else small
    system = realize_moments(np.stack([large, 1e-17 * faint], axis=1)[:, :, None], dt=None).system
    expected = [-1] if is_noise else [-2, -1]
    np.testing.assert_allclose(np.sort(np.linalg.eigvals(system.A)), expected, rtol=1e-10)


def test_a_faint_mode_of_a_small_channel_is_not_lost_in_silence():
    k = np.arange(8)
    terms = np.stack([(-1.0) ** k, 1e-3 * ((-1.0) ** k + 1e-11 * (-0.5) ** k)], axis=1)[:, :, None]
    with pytest.warns(AccuracyWarning, match="few or no digits"):
        assert moment_rank(terms, dt=None) == 2
    with pytest.warns(AccuracyWarning, match="few or no digits"):
        assert realize_moments(terms, dt=None).system.order == 2


def test_moments_near_overflow_keep_their_rank():
    assert moment_rank([1e308] * 8, dt=None) == 1


def test_a_fast_pole_with_few_digits_warns():
    # Both modes weigh alike at zero frequency, so the singular values show no trouble.
    series = [(-1) ** k * (1 + 1e-13**k) for k in range(6)]
    with pytest.warns(AccuracyWarning, match="fastest pole"):
        assert realize_moments(series, dt=None).system.order == 2
