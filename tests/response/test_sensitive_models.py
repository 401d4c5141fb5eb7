"""Models whose coordinates amplify rounding, against the exact response of the stored numbers."""

import warnings
from functools import cache

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as rv
from builders import random_system, rotate
from oracles import assert_close, exact_ratio, exact_step, response_of

DT, STEPS = 0.1, 300


@cache
def sensitive(kind):
    stretch = np.logspace(0, 6, 8)
    A, B, C, D = random_system(8, 2, 3)
    if kind == "stiff":
        return *rotate(np.diag(-(stretch**2.4)), stretch[:, None] * B, C * stretch), D
    return *rotate(A * stretch / stretch[:, None], B / stretch[:, None], C * stretch), D


def exact_filter(num, den, u):
    with mpmath.workdps(80):
        y = []
        for k in range(len(u)):
            driven = mpmath.fdot(zip(num, u[k::-1], strict=False))
            y.append((driven - mpmath.fdot(zip(den[1:], y[::-1], strict=False))) / den[0])
        return np.array(y, float)


@pytest.mark.parametrize("kind", ["skewed", "stiff"])
def test_step_response(kind):
    system = sensitive(kind)
    with mpmath.workdps(60):
        expected = np.array([exact_step(*system, mpmath.mpf(DT) * k) for k in (1, 30, STEPS)])
    assert_close(rv.step(system, DT, STEPS).y[[1, 30, STEPS]], expected, 1e-9)
    run = rv.simulate(system, np.tile([1.0, 0, 0], (STEPS + 1, 1)), DT)
    assert_close(run.y[[1, 30, STEPS]], expected[:, :, 0], 1e-9)


def test_states_come_back_in_the_given_coordinates():
    A, B, C, _ = system = sensitive("skewed")
    x0 = B[:, 0]
    run = rv.simulate(system, np.zeros((STEPS + 1, 3)), DT, x0, states=True)
    with mpmath.workdps(60):
        exact = mpmath.expm(mpmath.matrix(A.tolist()) * DT * STEPS) * mpmath.matrix(x0.tolist())
    assert_close(run.x_final, np.array(list(exact), float), 1e-9)
    assert_close(run.x[[0, -1]], np.array([x0, run.x_final]), 1e-12)
    assert_close(run.x @ C.T, run.y, 1e-6)


@pytest.mark.parametrize(
    "ratio",
    [
        scipy.signal.butter(8, 0.02),
        scipy.signal.cheby2(6, 60, 0.02),
        scipy.signal.cheby2(6, 60, [0.1, 0.12], "bandpass"),
        scipy.signal.ellip(10, 1, 80, 0.1, "highpass"),
    ],
    ids=["Butterworth", "Chebyshev", "band-pass", "high-pass"],
)
@pytest.mark.parametrize("scale", [1, 0.3], ids=["monic", "not monic"])
def test_narrow_digital_filters_given_by_coefficients(ratio, scale):
    num, den = (scale * part for part in ratio)
    u = np.random.default_rng(0).normal(size=STEPS)
    found = rv.simulate(rv.TransferMatrix(num, den, 1), u, 1).y.ravel()
    assert_close(found, exact_filter(num, den, u), 1e-8)


def test_a_sensitive_column_keeps_its_shared_denominator():
    (num, den), other = scipy.signal.cheby2(8, 60, 0.03), scipy.signal.butter(8, 0.03)[0]
    model = rv.state_space(rv.TransferMatrix([[num], [other]], den, 1))
    z = np.exp(1j * np.linspace(0, 0.1, 9))
    expected = np.stack([exact_ratio(part, den, z) for part in (num, other)], axis=1)
    assert model.order == 8
    assert_close(response_of(model, z)[:, :, 0], expected, 1e-9)


def test_coefficients_beyond_help_warn():
    with pytest.warns(rv.AccuracyWarning, match="sensitive to rounding"):
        rv.step(rv.TransferMatrix(*scipy.signal.cheby1(24, 1, 0.1, "highpass"), 1), 1, STEPS)


@pytest.mark.parametrize("kind", ["skewed", "stiff"])
def test_calls_that_must_keep_the_states_warn(kind):
    with pytest.warns(rv.AccuracyWarning, match="in the coordinates of sys"):
        rv.discretize(sensitive(kind), DT)
    with pytest.warns(rv.AccuracyWarning, match="sensitive to rounding"):
        rv.Stepper(sensitive(kind), DT)


def test_the_advice_of_discretize_works():
    A, B, C, D = sensitive("skewed")
    system = A, B[:, :1], C[:1], D[:1, :1]
    sampled = rv.discretize(rv.zero_pole_gain(system), DT)
    expected = np.array([exact_step(*system, DT * k) for k in (10, 30, STEPS)])
    assert_close(rv.step(sampled, steps=STEPS).y[[10, 30, STEPS]], expected, 1e-6)


def test_continuous_of_a_narrow_filter():
    num, den = scipy.signal.butter(8, 0.03)
    model = rv.continuous(rv.TransferMatrix(num, den, 1), "bilinear")
    s = 1j * np.linspace(0, 0.2, 9)
    assert_close(response_of(model, s).ravel(), exact_ratio(num, den, (2 + s) / (2 - s)), 1e-8)


def test_modes_of_a_skewed_model():
    system = sensitive("skewed")
    found = rv.modal_response(system, rv.Waveform.constant(np.ones(3)))
    times = np.array([0.1, 3, 30])
    expected = np.array([exact_step(*system, t).sum(axis=1) for t in times])
    assert_close(found.outputs(times), expected, 1e-8)


def test_modes_of_a_rounded_double_integrator():
    A, B, C, D = random_system(6)
    A = scipy.linalg.block_diag(A, np.eye(2, k=1))
    system = *rotate(A, np.vstack([B, [[1], [1]]]), np.hstack([C, [[1, 1]]])), D
    model = rv.StateSpace(*scipy.signal.cont2discrete(system, 0.3))
    found = rv.modal_response(model, rv.Waveform.constant(1)).outputs(np.array([3.0, 30]))
    assert_close(found.ravel(), np.ravel([exact_step(*system, t) for t in (3, 30)]), 1e-8)


def test_feedback_around_a_skewed_model_warns():
    with pytest.warns(rv.AccuracyWarning, match="rounding changes the connection"):
        rv.feedback(sensitive("skewed"), np.full((3, 2), 0.01))


def test_an_analog_filter_of_order_70():
    num, den = scipy.signal.butter(70, 1, analog=True)
    picks = [150, 200, 500]
    with mpmath.workdps(400):  # The Taylor series, whose coefficients are the Markov parameters.
        markov = []
        for k in range(1500):
            known = mpmath.fdot(zip(den[1:], markov[::-1], strict=False))
            markov.append(num[-1] * (k == 69) - known)
        series = [h / mpmath.factorial(k + 1) for k, h in enumerate(markov)]
        expected = [mpmath.polyval([*series[::-1], 0], mpmath.mpf(0.3) * k) for k in picks]
    for run in rv.step((num, den), 0.3, 500), rv.simulate((num, den), np.ones(501), 0.3):
        assert_close(run.y.ravel()[picks], np.array(expected, float), 1e-8)


@pytest.mark.parametrize("hidden", ["unreached", "unseen"])
def test_a_hidden_unstable_mode_gives_the_response_or_a_warning(hidden):
    ones, first = np.ones((3, 1)), np.array([[1.0], [1], [0]])
    B, C = (first, ones.T) if hidden == "unreached" else (ones, first.T)
    system = (*rotate(np.diag([-1.0, -2, 3]), B, C), [[0]])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        y = rv.step(system, 0.1, 100).y[-1]
    assert caught or y == pytest.approx(exact_step(*system, 10), rel=1e-6)


def with_unreached_unstable_mode(n):
    """For n a power of 4, the change of basis rounds nothing."""
    Q = scipy.linalg.hadamard(n) / n**0.5
    A, B = np.diag(np.append(-np.arange(1.0, n), 3)), np.append(np.ones(n - 1), 0)
    return rv.StateSpace(Q @ A @ Q, Q @ B, np.ones(n) @ Q)


def test_a_large_model_is_searched_for_a_hidden_unstable_mode():
    response, rates = rv.step(with_unreached_unstable_mode(256), 0.11, 100), np.arange(1, 256)
    assert_close(response.y.ravel(), -np.expm1(-np.outer(response.t, rates)) @ (1 / rates), 1e-7)


def test_a_stepper_warns_of_an_unstable_mode_only_if_it_is_hidden():
    with pytest.warns(rv.AccuracyWarning, match="sensitive to rounding"):
        rv.Stepper(with_unreached_unstable_mode(4), 0.01)
    stepper = rv.Stepper(([1], [1, 0, -1]), 0.5)
    assert [stepper.step(1) for _ in range(3)][-1] == pytest.approx(np.cosh(1) - 1)


@pytest.mark.parametrize("seed", range(168, 174))
def test_a_stiff_run_whose_output_is_far_smaller_than_its_states(seed):
    poles = [0, 0, -18, -6.3e5, -3.2e6, -3.7e6]
    form = rv.state_space((np.poly([-0.27, -1.3e4]), np.poly(poles)))
    system = *rotate(form.A, form.B, form.C, seed), form.D
    expected = exact_step(*system, 0.28)
    assert_close(rv.step(system, 0.0014, 200).y[-1], expected, 1e-7)
    assert_close(rv.simulate(system, np.ones(201), 0.0014).y[-1:], expected, 1e-7)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0, 3, 1]])
@pytest.mark.parametrize("dt", [1e4, 1e8])
def test_a_cascade_over_sixteen_decades_in_any_order_of_its_states(order, dt):
    rates = np.array([1e-9, 2e-9, 1e6, 3e6])
    A = (np.diag(-rates) + np.diag(rates[1:], -1))[np.ix_(order, order)]
    model = rv.StateSpace(A, 1e-9 * np.eye(4)[order, 0], np.eye(4)[3, order])
    t = dt * np.arange(1, 21)
    np.testing.assert_allclose(rv.step(model, dt, 20).y[1:, 0, 0], np.expm1(-1e-9 * t) ** 2, 1e-9)


@pytest.mark.parametrize(("rate", "order"), [(1e3, 6), (1e4, 5), (1e4, 6)])
def test_a_stiff_companion_form_that_starts_from_ones_warns(rate, order):
    A = scipy.linalg.companion(np.poly([-1, *(-rate * np.arange(1, order))]))
    model = rv.StateSpace(A, np.eye(order)[0], np.eye(order)[0])
    with pytest.warns(rv.AccuracyWarning, match="sensitive to rounding"):
        rv.simulate(model, np.zeros(11), DT, np.ones(order))


@pytest.mark.parametrize("method", ["zoh", "foh"])
def test_the_way_back_to_continuous_time_keeps_slow_poles(method):
    den = np.poly([-1e-4, -1e-3, -1e-3, -0.01, -0.01, -100])
    model = rv.StateSpace(scipy.linalg.companion(den), np.eye(6)[0], den[-1] * np.eye(6)[-1])
    back, s = rv.continuous(rv.discretize(model, 0.003, method), method), np.array([0, 1e-3j])
    np.testing.assert_allclose(rv.evaluate(back, s).ravel(), den[-1] / np.polyval(den, s), 1e-7)


@pytest.mark.parametrize("rate", [1e12, 1e15])
def test_the_bilinear_rule_behind_a_very_fast_lag(rate):
    found = rv.discretize(([[-rate, 0], [rate, -1]], [1, 0], [0, 1], 0), 0.7, "tustin")
    assert found.A[1, 0] == pytest.approx(0.7 * rate / ((1 + 0.35 * rate) * 1.35), rel=1e-13)


@pytest.mark.parametrize("states", [True, False])
def test_states_that_err_behind_right_outputs_warn(states):
    A = scipy.linalg.companion(np.poly([-1, -1e4, -2e4, -3e4, -4e4, -5e4]))
    model = rv.StateSpace(A, np.eye(6)[0], np.eye(6)[-1])
    with pytest.warns(rv.AccuracyWarning, match="the states, x_final among them"):
        rv.simulate(model, np.zeros(20), 0.1, x0=np.ones(6), states=states)


def test_a_final_state_at_rest_is_judged_against_the_peak_of_the_states():
    A = scipy.linalg.companion(np.poly(-1e6 * np.arange(1, 7)))
    model = rv.StateSpace(A, np.eye(6)[0], np.eye(6)[-1])
    final = rv.simulate(model, np.ones(2000), 1e-7).x_final
    assert final[-1] == pytest.approx(1 / 720e36, rel=1e-10, abs=0)


def test_states_are_judged_also_where_a_better_basis_was_tried_in_vain():
    A = scipy.linalg.companion(np.poly([-9437, -139081, -366161, -8578886, -1099, -8, -3441.0]))
    model = rv.StateSpace(A, np.eye(7)[0], np.eye(7)[2])
    with pytest.warns(rv.AccuracyWarning, match="sensitive to rounding"):
        rv.simulate(model, np.ones(20), 1.0, x0=np.ones(7), states=True)
