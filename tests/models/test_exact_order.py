"""Minimal orders where tolerances fail: exact structure, stiffness and fast sampling."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as r
from builders import data_file, disguise, random_system, rotate, with_hidden_modes
from oracles import assert_close, assert_roots, exact_response, relative_errors
from rational import exact_order, in_integer_coordinates
from resolvent.models import _modular


def assert_same_response(found, model, points, rtol):
    expected = exact_response(model.A, model.B, model.C, model.D, points)
    assert relative_errors(r.evaluate(found, points), expected).max() < rtol


@pytest.mark.parametrize("seed", range(8))
def test_integer_models_that_span_nine_decades(seed):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.integers(-2, 3, (8, 8)), 1) - np.diag(2.0 ** rng.permutation(31)[:8])
    B, C = rng.integers(1, 9, (8, 2)), rng.integers(1, 9, (2, 8))
    B[6:], C[:, :1] = 0, 0
    model = r.StateSpace(*in_integer_coordinates(A, B, C, seed))
    reduced = r.minimal(model)
    assert reduced.order == exact_order(model) == 5
    assert_same_response(reduced, model, 1j * np.logspace(0, 9, 4), 1e-5)


@pytest.mark.parametrize("multiplicity", [2, 5, 8])
def test_a_repeated_pole_that_entries_share(multiplicity):
    shared = np.poly([-1] * multiplicity)
    den = [[np.polymul(shared, [1, 2**k]) for k in row] for row in ([-20, 3], [20, 7])]
    model = r.TransferMatrix([[[1, 3], [2]], [[1, 0, 5], [1, -4]]], den)
    # The entries are independent at -1, so that pole counts twice; each other is in one entry.
    assert r.minimal(model).order == 2 * multiplicity + 4


@pytest.mark.parametrize("gain", [1, 0.3, -1])
def test_copies_of_a_filter_of_order_50_merge(gain):
    H = r.ZeroPoleGain(*scipy.signal.butter(50, 1, "high", analog=True, output="zpk"))
    reduced, omega = r.minimal(H + gain * H), np.array([0.9, 1, 2])
    assert reduced.order == (0 if gain == -1 else 50)
    expected = (1 + gain) / np.sqrt(1 + omega**-100)
    np.testing.assert_allclose(np.abs(r.freqresp(reduced, omega)).ravel(), expected, rtol=1e-9)


def test_copies_of_a_public_model_keep_its_weak_modes():
    model = r.load_model(data_file("models/iss.mat"))
    assert r.minimal(model + model).order == 270


def test_an_unlucky_prime_removes_nothing():
    # The two slow poles are equal modulo the prime.
    A = np.diag([-1.0, -1.0 - _modular.PRIME, -(2.0**80)])
    assert r.minimal((A, np.ones(3), np.ones(3), 0)).order == 3


@pytest.mark.parametrize("ratio", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("form", [r.as_model, r.state_space])
def test_a_slow_resonance_below_fast_ones_is_kept(ratio, form):
    slow, fast = ratio * np.array([-0.2 + 6j]), np.array([-0.01 + 1j]) / ratio
    poles = [*slow, *slow.conj(), *fast, *fast.conj(), -1 / ratio]
    model = r.ZeroPoleGain(ratio * np.array([1j, -1j, 2j, -2j]), poles, 1)
    assert_roots(r.poles(r.minimal(form(model))), poles, 1e-12)


def test_a_slow_pole_of_a_high_pass_is_kept():
    zeros = np.array([-5e-3 + 8e-3j, -6e-3 + 6e-3j])
    model = r.ZeroPoleGain([*zeros, *zeros.conj()], [-224, -48, -28, -0.012], 1)
    assert r.minimal(r.state_space(model)).order == 4


def test_a_cancellation_between_far_time_scales():
    plant = r.state_space(r.ZeroPoleGain([], [-5488.9, -29.1, -0.7], 1))
    inverse = r.ZeroPoleGain([-5488.9, -29.1], [-0.039 + 0.13j, -0.039 - 0.13j, -0.0586], 1)
    expected = [-0.7, *inverse.poles]
    assert_roots(r.poles(r.minimal(plant * inverse)), expected, 1e-8)


@pytest.mark.parametrize("dt", [1e-3, 1e-5, 1e-6, 1e-8])
@pytest.mark.parametrize("seed", range(3))
def test_fast_sampling_changes_no_order(dt, seed):
    hidden = r.discretize(disguise(*with_hidden_modes(6, 2, 1, 2, 2, seed), seed), dt)
    assert r.minimal(hidden).order == 6
    entries = r.zero_pole_gain(r.discretize(random_system(3, 2, 2, seed), dt))
    assert (len(r.poles(entries)), len(r.zeros(entries))) == (3, 3)


@pytest.mark.parametrize("dt", [1e-4, 1e-7])
def test_fast_sampling_keeps_the_zero_of_a_tall_model(dt):
    model = r.StateSpace(*random_system(4, 2, 1)) * r.ZeroPoleGain([-1.5], [-2.2], 1)
    z = r.zeros(r.discretize((*rotate(model.A, model.B, model.C), model.D), dt, "bilinear"))
    assert_roots(2 / dt * (z - 1) / (z + 1), [-1.5], 1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("integrators", [1, 2])
def test_entries_share_their_integrators(seed, integrators):
    rng, n = np.random.default_rng(seed), 3 + integrators
    A = scipy.linalg.block_diag(random_system(3, seed=seed)[0], np.eye(integrators, k=1))
    model = r.StateSpace(*rotate(A, rng.normal(size=(n, 2)), rng.normal(size=(2, n)), seed))
    assert len(r.poles(r.zero_pole_gain(model))) == len(r.poles(r.transfer_matrix(model))) == n


def test_rounding_errors_of_a_realization_make_no_poles():
    den = [[[0, 9, 4], [0, 5, 12], [0, 19, 16]], [[-10, 2, 11], [9, -6, 7], [-10, 2, 25]]]
    num = [[[0, 0, 4]], [[6, -16, -14]], [[1, -13, -34]], [[-15, -4, -9]]]
    assert r.poles(r.MatrixFraction(num, den)).size == 0


@pytest.mark.parametrize("seed", range(16))
def test_a_polynomial_written_as_a_fraction_has_no_poles(seed):
    rng = np.random.default_rng(seed)
    den, quotient = rng.integers(-9, 10, (2, 3, 3)), rng.integers(-3, 4, (3, 2, 3))
    den[0, :, 0] = seed % 2 * den[0, :, 1]
    num = r.MatrixPolynomial(quotient) * r.MatrixPolynomial(den)
    assert r.poles(r.MatrixFraction(num.coeffs, den)).size == 0


def test_a_model_with_no_states():
    model = r.StateSpace([], [], [], [[2, -1, 0.5], [0, 3, 4]])
    for form in (r.minimal, r.transfer_matrix, r.zero_pole_gain, r.matrix_fraction):
        assert r.poles(form(model)).size == r.zeros(form(model)).size == 0
        assert_close(r.freqresp(form(model), [0])[0], model.D, 1e-15)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("B", "C", "order"),
    [
        ([[0, 4], [-4, 0]], [[1, 0]], 1),
        ([[1], [0]], [[2, 0], [0, 3]], 1),
        ([[0], [1]], [[1, 0]], 0),
    ],
)
def test_a_channel_of_mere_rounding_errors_shows_no_pole(B, C, order, seed):
    system = rotate(np.diag([-1.0, -2]), np.array(B), np.array(C), seed)
    assert r.minimal(r.StateSpace(*system)).order == order


def test_debris_in_a_fraction_costs_no_pole():
    A = np.zeros((6, 6))
    A[1, 1:5], A[3, 2:4], A[4, 1:], A[5, ::5] = (
        [-1, -4, 0, 1],
        [-3, -1],
        [8, -4, 0, -8, 6],
        [64, 96],
    )
    B = [[4, 0, 0], [-2, 3, 2], [0, 0, 2], [0, 0, -2], [-4, -3, -4], [-3, 0, 0]]
    C = [[4, 0, 2, 2, 0, 0], [0, -3, -1, 0, 1, 0], [3, 0, -3, 0, 0, 0]]
    model = r.StateSpace(A / 64, B, C, [[-4, 0, 0], [2, 4, 2], [0, 0, 0]])
    assert_same_response(r.minimal(r.matrix_fraction(model)), model, np.array([1j, 2]), 1e-10)
