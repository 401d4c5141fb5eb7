"""Waveforms, and the response of a model as one."""

import math
import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.signal
from numpy.testing import assert_allclose

import resolvent as rv
from builders import change_units, random_system, rotate
from oracles import assert_close, exact_ratio, exact_step, plain_recurrence
from resolvent import Waveform

T = np.linspace(0, 3, 31)
RICH = (
    Waveform.exponential([1, 0], 0, power=1)
    + Waveform.sine([2, -1], 3, phase=20)
    + Waveform.cosine([0, 1], 2, rate=-1, power=2)
)


def test_the_terms_mean_what_they_say():
    wave = np.sin(3 * T + np.radians(20))
    expected = np.c_[T + 2 * wave, T**2 * np.exp(-T) * np.cos(2 * T) - wave]
    assert_close(RICH(T), expected, 1e-14)
    assert_close((np.float64(3) * RICH - RICH * 0.5)(T), 2.5 * expected, 1e-14)
    assert_close(pickle.loads(pickle.dumps(RICH))(T), expected, 1e-14)


def test_conjugate_modes_merge():
    sine = Waveform([2j, -2j], [-0.5j, 0.5j])
    assert sine.modes.tolist() == [2j]
    assert repr(sine) == repr(Waveform.sine(1, 2)) == "Waveform(1 sin(2 t))"


def test_the_response_solves_the_differential_equation():
    A, B, C, D = random_system(6, 3, 2, seed=1)
    x0 = np.arange(6.0)
    solved = scipy.integrate.solve_ivp(
        lambda t, x: A @ x + B @ RICH(t)[0], (0, 3), x0, "DOP853", T, rtol=1e-12, atol=1e-12
    )
    response = rv.modal_response((A, B, C, D), RICH, x0)
    assert_close(response.states(T), solved.y.T, 1e-9)
    assert_close(response.outputs(T), solved.y.T @ C.T + RICH(T) @ D.T, 1e-9)
    assert len(response.outputs.modes) == 3 + 2 + 1 + 3


@pytest.mark.parametrize(
    "A", [random_system(4, dt=0.1)[0], np.diag([-0.5, 1, 0.9, 0.9]) + np.eye(4, k=1)]
)
def test_a_discrete_response(A):
    _, B, C, D = random_system(4, 2, 2)
    expected, _ = plain_recurrence(A, B, C, D, RICH(T), np.ones(4))
    response = rv.modal_response(rv.StateSpace(A, B, C, D, 0.1), RICH, np.ones(4))
    assert_close(response.outputs(T), expected, 1e-9)


@pytest.mark.parametrize("speed", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    "diagonal",
    [[-1] * 5, [0, 0, 0, -2, -2], [-1, -1 - 1e-9, -1 - 1e-5, -3, 0.5], [-1, -1, -1e2, -1e4, -1e4]],
)
def test_repeated_and_close_poles_in_any_coordinates(diagonal, speed):
    A, B, C = rotate(np.diag(diagonal) + np.eye(5, k=1), np.ones((5, 1)), np.ones((1, 5)))
    system = change_units(speed * A, speed * B, C, np.zeros((1, 1)), decades=12)
    times = np.array([1e-4, 0.3, 4]) / speed
    expected = [exact_step(*system, t)[0] for t in times]
    assert_close(rv.modal_response(system, Waveform.constant(1)).outputs(times), expected, 1e-8)


def test_a_triple_pole_is_one_mode():
    outputs = rv.modal_response(([2], [1, 3, 3, 1]), Waveform.constant(1)).outputs
    found = np.lexsort([outputs.powers, outputs.modes.real])
    assert_allclose(outputs.modes[found], [-1, -1, -1, 0], rtol=1e-13)
    assert_allclose(outputs.amplitudes[found, 0], [-2, -2, -1, 2], rtol=1e-12)


def test_resonance_grows():
    outputs = rv.modal_response(([1], [1, 0, 4]), Waveform.cosine(1, 2)).outputs
    assert_close(outputs(100 * T)[:, 0], 25 * T * np.sin(200 * T), 1e-12)


def test_order_one_hundred():
    A, B, C, D = random_system(100, 2, 1)
    values, vectors = np.linalg.eig(A)
    expected = (np.exp(T[:, None] * values) * np.linalg.solve(vectors, B[:, 0])) @ (C @ vectors).T
    assert_close(rv.modal_response((A, B, C, D), x0=B[:, 0]).outputs(T), expected.real, 1e-10)


def test_no_states_and_no_excitation():
    assert_close(
        rv.modal_response(([3], [1]), Waveform.sine(1, 2)).outputs(T)[:, 0],
        3 * np.sin(2 * T),
        1e-14,
    )
    assert not rv.modal_response(([1], [1, 1]), x0=None).outputs(T).any()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: Waveform([1, 2], [1]), "amplitudes"),
        (lambda: Waveform([np.nan], [1]), "modes"),
        (lambda: Waveform([1], [1], [0.5]), "powers"),
        (lambda: Waveform.constant([]), "amplitudes"),
        (lambda: Waveform.sine("loud", 1), "amplitude"),
        (lambda: Waveform.exponential(1, 1j), "rate"),
        (lambda: RICH + Waveform.constant(1), "channels"),
        (lambda: RICH([[1, 2]]), "t must"),
        (lambda: rv.modal_response(([1], [1, 1]), RICH), "inputs"),
        (lambda: rv.modal_response(([1], [1, 1]), [1, 2]), "inputs"),
        (lambda: rv.modal_response(([1], [1, 1]), x0=[1, 2]), "x0"),
        (
            lambda: rv.modal_response(rv.TransferMatrix([1], [1, 0, 0], 1), Waveform.constant(1)),
            "z = 0",
        ),
        (
            lambda: rv.modal_response(rv.TransferMatrix([1], [1, 1], 1), Waveform.sine(1, 4)),
            "Nyquist",
        ),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(rv.InputError, match=named):
        call()


@pytest.mark.parametrize("leak", [0, 1e-20])
def test_a_state_that_stays_at_rest_raises_no_alarm(leak):
    A = [[0, -8.75, 0, 0], [8, 0, 0, -32 / 7], [0, 4, 0, 0], [leak, 0, 0, 0]]
    response = rv.modal_response((A, [4, 0, 0, 0], [1, 0, 0, 0], 0), x0=[4, 0, 0, 0])
    assert_close(response.outputs(T)[:, 0], 4 * np.cos(np.sqrt(70) * T), 1e-13)
    assert response.error < 1e-10


@pytest.mark.parametrize("integrators", [2, 3])
def test_modes_beside_integrators(integrators):
    system = scipy.signal.tf2ss([1], np.poly([0] * integrators + [-1, -2, -30, -100]))
    found = rv.modal_response(system, Waveform.exponential(1, 0))
    assert_allclose(found.outputs([20]), exact_step(*system, 20), rtol=1e-10)
    assert found.error < 1e-8


def test_modes_of_sensitive_coefficients_are_in_the_states_of_state_space():
    num, den = scipy.signal.butter(6, 0.004, "high")
    model, x0 = rv.TransferMatrix(num, den, 1), np.arange(6.0)
    found = rv.modal_response(model, Waveform.exponential(1, 0))
    assert_allclose(found.outputs([1e5]), exact_ratio(num, den, [1])[None].real, atol=1e-9)
    free = rv.modal_response(model, x0=x0).outputs([0])
    assert_allclose(free[0], rv.state_space(model).C @ x0, rtol=1e-9)


def test_a_high_pass_warns_only_where_its_stop_band_shows():
    high_pass = scipy.signal.butter(8, 1, "high", analog=True)
    high_pass[0][-2] = 1e-14  # A zero far below the poles.
    y = rv.modal_response(high_pass, Waveform.constant(1)).outputs([2.0])
    assert_allclose(y.ravel(), exact_step(*scipy.signal.tf2ss(*high_pass), 2).ravel(), rtol=1e-9)
    with pytest.warns(rv.AccuracyWarning, match="slow response"):
        rv.modal_response(high_pass, Waveform.exponential(1, rate=-1e-3))


def lags_in_series(rates):
    n = len(rates)
    A = np.c_[rates] * (np.eye(n, k=-1) - np.eye(n))
    return A, rates[0] * np.eye(n)[:, :1], np.eye(n)[-1:], np.zeros((1, 1))


@pytest.mark.parametrize(
    "rates", [[3900.0] * 5 + [0.53] * 4, [1e8, 1e4, 1, 1e-4, 1e-8], [2e-3] * 8 + [500.0] * 3]
)
def test_lags_in_series_settle(rates):
    system, times = lags_in_series(rates), np.array([1, 5, 30]) / min(rates)
    expected = [exact_step(*system, t)[0] for t in times]
    assert_close(rv.modal_response(system, Waveform.constant(1)).outputs(times), expected, 1e-11)


def test_a_fast_state_follows_a_ramp_from_the_start_beside_a_slow_one():
    rates = np.array([1e5, 1e-6])
    ramp = Waveform.exponential(1, 0, power=1)
    y = rv.modal_response(rv.StateSpace(np.diag(-rates), rates, [1, 0]), ramp).outputs
    t = np.array([1e-5, 1e-3, 1e7])
    assert_allclose(y(t).ravel(), t + np.expm1(-1e5 * t) / 1e5, rtol=1e-11)


def test_a_slow_input_is_no_polynomial():
    y = rv.modal_response(([1], [1e-8, 1]), Waveform.sine(1, omega=1)).outputs
    assert_close(y(10 * T).ravel(), np.sin(10 * T) - 1e-8 * np.cos(10 * T) * (T > 0), 1e-13)


def test_an_oscillator_behind_a_fast_actuator_is_no_double_integrator():
    model = rv.StateSpace([[-1e8, 0, 0], [0, 0, 1], [1, -1, 0]], [1e8, 0, 0], [0, 1, 0])
    y = rv.modal_response(model, Waveform.constant(1)).outputs
    assert_close(y(10 * T).ravel(), 1 - np.cos(10 * T) - 1e-8 * np.sin(10 * T), 1e-13)


def test_an_unstable_mode_stays_out_of_the_states_that_it_does_not_reach():
    model = rv.StateSpace([[-1, 1, 0], [1, -3, 0], [0, 1, 2]], [1, 0, 0], [0, 1, 0])
    assert_allclose(rv.modal_response(model, Waveform.constant(1)).outputs(100), 0.5, rtol=1e-13)


def test_a_sampled_pole_close_to_zero_is_a_mode():
    y = rv.modal_response(rv.StateSpace(1e-10, 1, 1, dt=1), Waveform.constant(1)).outputs
    assert_close(y([0, 1, 2]).ravel(), [0, 1, 1 + 1e-10], 1e-14)


def test_the_differential_mode_of_a_symmetric_model_stays_at_rest():
    A = np.diag([-1.0, -1, -2, -3, 0]) + np.eye(5, k=-1)
    A[:3, :2] = [[-1, 0.3], [0.3, -1], [0.7, -0.7]]
    response = rv.modal_response((A, [1, 1, 0, 0, 0], [0, 0, 0, 1, 0], 0), Waveform.constant(1))
    assert np.abs(response.outputs(T)).max() < 1e-15


def test_a_sampled_ratio_with_slow_poles_keeps_its_steady_state():
    den = np.poly(np.exp(-0.02 * np.array([10.46, 10.46, 0.16, 0.16, 0.28, 0.28])))
    y = rv.modal_response(rv.TransferMatrix([1], den, 0.02), Waveform.constant(1)).outputs
    assert_allclose(y(1000), 1 / math.fsum(den), rtol=1e-8)


def test_a_sampled_ratio_with_an_integrator_does_not_warn():
    num, den, _ = scipy.signal.cont2discrete(([1], [1, 2, 2, 1, 0]), 0.01)
    y = rv.modal_response(rv.TransferMatrix(num[0], den, 0.01), Waveform.constant(1)).outputs
    assert_allclose(y(40), 38, rtol=1e-5)


def test_distinct_poles_near_z_zero_stay_apart():
    rates = np.array([2.27, 6.36, 10.3, 13.96])
    model = rv.ZeroPoleGain([], np.exp(-0.5 * rates), 1, dt=0.5)
    y = rv.modal_response(model, Waveform.exponential(1, -2)).outputs
    assert_allclose(np.sort(-y.modes.real), [2, *rates], rtol=1e-9)


@pytest.mark.parametrize("seed", [9, 15, 17, 18])
def test_equal_oscillators_in_a_dense_basis_do_not_resonate(seed):
    A = np.kron(np.eye(2), [[0, 4.0], [-4, 0]])
    T = np.eye(4) + 0.3 * np.random.default_rng(seed).normal(size=(4, 4))
    model = rv.StateSpace(T @ A @ np.linalg.inv(T), T[:, 0], np.ones(4))
    assert not rv.modal_response(model, Waveform.constant(1)).states.powers.any()
