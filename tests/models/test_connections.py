"""Connections that coefficients cannot hold, and connections of improper models."""

import numpy as np
import pytest
import scipy.signal

import resolvent as r
from builders import random_system
from oracles import assert_close, assert_roots, dense_response, exact_ratio

POINTS = np.array([0.3j, 2 + 1j, 30j])


@pytest.mark.parametrize(
    ("design", "dt", "points"),
    [
        (lambda k: scipy.signal.butter(6, 0.02 * k), 1, np.exp(1j * np.linspace(0, 0.08, 9))),
        (
            lambda k: scipy.signal.butter(4, [990, 1010 * k**0.01], "band", analog=True),
            None,
            1j * np.linspace(985, 1015, 9),
        ),
    ],
    ids=["digital", "band-pass"],
)
def test_narrow_filters_connect(design, dt, points):
    G, H = (r.TransferMatrix(*design(k), dt) for k in (1, 1.1))
    g, h = (exact_ratio(*design(k), points) for k in (1, 1.1))
    for found, expected in [(G * G, g * g), (G + H, g + h), (r.feedback(G, H), g / (1 + g * h))]:
        assert_close(r.evaluate(found, points).ravel(), expected, 2e-6)
    assert r.is_stable(G * G)


def test_ordinary_sampled_loops_stay_in_coefficients():
    plant = r.TransferMatrix([0.01, 0.009], np.poly([1, 0.9, 0.7]), 0.1)
    control = r.TransferMatrix([0.3, -0.29], np.poly([1, 0.1]), 0.1)
    for model in (plant * control, plant + control, r.feedback(plant, control)):
        assert isinstance(model, r.TransferMatrix)


def test_an_improper_result_that_coefficients_cannot_hold_warns():
    num, den = scipy.signal.butter(6, 0.02)
    G = r.TransferMatrix(np.append(num, 0), den, 1)
    with pytest.warns(r.AccuracyWarning, match="cannot hold this order"):
        G * G


@pytest.mark.parametrize("rate", [1e-100, 1e100])
def test_coefficients_beyond_the_range(rate):
    G = r.TransferMatrix([rate**2], [1, 2 * rate, rate**2])
    assert r.freqresp(G * G, [rate]).item() == pytest.approx(-0.25)
    with pytest.raises(r.InputError, match="float64"):
        r.zero_pole_gain(G) * r.ZeroPoleGain([], [-1], rate**2)


@pytest.mark.parametrize("constant", [r.ZeroPoleGain([], [], 2), r.MatrixFraction([4], [2])])
def test_a_constant_of_any_type_takes_the_time_base(constant):
    model = r.TransferMatrix([1], [1, 1], 0.1) * constant
    assert (model.dt, r.evaluate(model, [1]).item()) == (0.1, pytest.approx(1))


def with_powers(system, powers):
    """The model plus a polynomial, and its values."""
    values = dense_response(*system, POINTS)
    if not len(powers):
        return r.StateSpace(*system), values
    coeffs = np.concatenate([powers, 0 * powers[:1]])
    values = values + np.tensordot(np.vander(POINTS, len(coeffs)), coeffs, 1)
    return r.StateSpace(*system) + r.MatrixPolynomial(coeffs), values


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("p", "m"), [(1, 1), (2, 2), (2, 3), (3, 2)])
@pytest.mark.parametrize(
    ("feedthrough", "forward", "back"), [(0, 0, 1), (1, 0, 1), (0, 0, 2), (1, 1, 0), (1, 1, 1)]
)
def test_improper_models_close_a_loop(feedthrough, forward, back, p, m, sign):
    rng = np.random.default_rng(0)
    A, B, C, D = random_system(3, p, m, 1)
    G, g = with_powers((A, B, C, feedthrough * D), rng.normal(size=(forward, p, m)))
    K, k = with_powers(random_system(1, m, p, 2), rng.normal(size=(back, m, p)))
    expected = np.linalg.solve(np.eye(p) - sign * g @ k, g)
    assert_close(r.evaluate(r.feedback(G, K, sign), POINTS), expected, 1e-8)


def test_a_large_plant_with_a_pd_controller_stays_in_state_space():
    A, B, C, D = random_system(120, 2, 2)
    gains = np.random.default_rng(0).normal(size=(2, 2, 2))
    G, K = r.StateSpace(A, B, C), r.TransferMatrix(gains.transpose(1, 2, 0), [1])
    g, k = dense_response(A, B, C, 0 * D, POINTS), POINTS[:, None, None] * gains[0] + gains[1]
    closed = np.linalg.solve(np.eye(2) + g @ k, g)
    for found, expected in [(G * K, g @ k), (K * G, k @ g), (r.feedback(G, K), closed)]:
        assert found.order == 120
        assert_close(r.evaluate(found, POINTS), expected, 1e-8)


def test_an_improper_loop_may_be_ill_posed():
    G = r.StateSpace(np.zeros((2, 2)), np.eye(2), np.eye(2))
    with pytest.raises(r.SingularError, match="ill-posed"):
        r.feedback(G, r.MatrixPolynomial([np.eye(2), np.zeros((2, 2))]), 1)


@pytest.mark.parametrize("convert", [r.as_model, r.zero_pole_gain])
def test_integral_control_of_several_channels_is_stable(convert):
    plant = r.TransferMatrix([[[2], [1]], [[1], [2]]], [[[1, 1], [1, 2]], [[1, 3], [1, 4]]])
    control = r.TransferMatrix(np.eye(2)[:, :, None], [1, 0])
    loop = r.feedback(convert(plant * control))
    # The determinant of s I + plant, cleared of its denominators.
    diagonal = np.polymul(np.polymul([1, 1, 2], [1, 4, 2]), [1, 5, 6])
    assert_roots(r.poles(loop), np.roots(np.polysub(diagonal, [1, 5, 4])), 1e-9)
    assert r.is_stable(loop)


def test_a_loop_moves_an_unstable_pole_that_entries_share():
    plant = r.TransferMatrix([[[1], [2]]], [[[1, -1], [1, 1, -2]]])
    assert_roots(r.poles(r.feedback(plant, [[5], [0]])), [-4, -2], 1e-9)


def test_a_model_is_divided_by_numbers_only():
    lag = r.TransferMatrix([1], [1, 1])
    assert r.evaluate(lag / 4, [1]) == 0.125
    with pytest.raises(r.InputTypeError, match="call feedback"):
        lag / (1 + lag)
    with pytest.raises(r.InputError, match="by zero"):
        lag / 0


def test_a_loop_moves_an_unstable_pole_that_rounded_entries_all_but_share():
    residues = np.array([[1, 2], [3, 6 + 1e-9]])
    plant = r.TransferMatrix(residues[:, :, None], [1, -1])
    with pytest.warns(r.AccuracyWarning, match="are taken to share it"):
        loop = r.feedback(plant)
    assert_roots(r.poles(loop), [1 - np.trace(residues)], 1e-8)


def test_a_pole_with_residues_of_full_rank_keeps_both_states_in_a_loop():
    plant = r.TransferMatrix([[[1], [2]], [[3], [6.001]]], [1, -1])
    expected = 1 - np.linalg.eigvals([[1, 2], [3, 6.001]])
    assert_roots(r.poles(r.feedback(plant)), expected, 1e-10)


def test_dividing_by_a_model_names_the_way_to_a_sensitivity():
    with pytest.raises(r.InputTypeError, match=r"feedback\(1, L\)"):
        1 / r.TransferMatrix([1], [1, 0])


@pytest.mark.parametrize("slow", [[1, 0, 1e-14], [1, 3e-9, 2e-18]])
def test_slow_poles_cost_a_transfer_matrix_no_fast_mode_in_a_connection(slow):
    G = r.TransferMatrix([[[1], [2]]], [[np.convolve(slow, [1, 2]), np.convolve(slow, [1, 3])]])
    product = r.StateSpace(-1, 1, 1) * G
    s = 2j
    expected = np.array([[1 / (s + 2), 2 / (s + 3)]]) / np.polyval(slow, s) / (s + 1)
    assert_close(r.evaluate(product, [s])[0], expected, 1e-8)
