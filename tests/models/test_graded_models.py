"""Roots and conversions that depend on entries many decades below the largest."""

import decimal

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import sympy

import resolvent as r
from builders import change_units, random_system, rotate
from oracles import assert_roots
from rational import exact_polynomials, exact_roots, exact_zeros, in_integer_coordinates

SLOW, FAR = -np.arange(1.0, 5), -1e4 * np.arange(1.0, 5)


def sampled_lags(order, dt):
    return r.discretize(([1], np.poly(-np.arange(1.0, order + 1))), dt)


def rotated(model, seed=0):
    model = r.state_space(model)
    return r.StateSpace(*rotate(model.A, model.B, model.C, seed), model.D, model.dt)


GRADED = {
    "far zeros": lambda: r.state_space((np.poly(FAR), np.poly(SLOW))),
    "far zeros, no D": lambda: r.state_space((np.poly(10 * FAR), np.poly([*SLOW, -5, -6]))),
    "near zeros": lambda: r.state_space((np.poly(SLOW), np.poly([*FAR * 1e4, -1e9]))),
    "slow poles": lambda: r.state_space((np.poly([-2, -3, -5]), np.poly([-1, *SLOW * 1e-6]))),
    "tiny D": lambda: r.StateSpace(*random_system(4)[:3], 1e-20),
    "order 6 at 1e-3": lambda: sampled_lags(6, 1e-3),
    "order 5 at 1e-4": lambda: sampled_lags(5, 1e-4),
    "order 3 at 1e-7": lambda: sampled_lags(3, 1e-7),
    "filter": lambda: r.state_space(
        r.ZeroPoleGain(*scipy.signal.butter(10, 0.02, output="zpk"), 1)
    ),
}
each_graded = pytest.mark.parametrize("build", GRADED.values(), ids=list(GRADED))


@each_graded
def test_zeros_and_gain_are_those_of_the_stored_numbers(build):
    model = build()
    num, den = exact_polynomials(model)
    expected = exact_roots(num)
    assert_roots(r.zeros(model), expected, 1e-10)
    factored = r.zero_pole_gain(model)
    assert_roots(factored.zeros, expected, 1e-10)
    assert_roots(factored.poles, exact_roots(den), 1e-8)
    assert factored.gain == pytest.approx(float(num[0]), rel=1e-8, abs=0)


@each_graded
@pytest.mark.parametrize(("left", "right"), [([1, 2], [1]), ([1], [4, 1, -1]), ([1, 2], [1, -4])])
def test_other_shapes_and_units_keep_the_zeros(build, left, right):
    model = build()
    A, B, C, D = change_units(model.A, model.B, model.C, model.D, 30)
    spread = A, B * right, np.outer(left, C), D * np.outer(left, right)
    assert_roots(r.zeros(r.StateSpace(*spread, model.dt)), r.zeros(model), 1e-9)


def test_far_zeros_survive_a_round_trip_and_a_second_channel():
    num, den = np.poly(FAR), np.poly(SLOW)
    np.testing.assert_allclose(r.transfer_matrix(r.state_space((num, den))).num[0][0], num, 1e-12)
    assert_roots(r.zeros(r.TransferMatrix([[num, [0]], [[0], [1]]], den)), FAR, 1e-10)
    assert_roots(r.zeros(r.TransferMatrix([[num], [2 * num]], den)), FAR, 1e-10)


def test_sampling_zeros_survive_a_hidden_mode():
    lag = r.state_space(([1], np.poly(-np.arange(1.0, 6))))
    model = r.discretize(lag * r.ZeroPoleGain([-2], [-7], 1), 1e-4)
    zeros = exact_zeros(model)
    assert_roots(r.zero_pole_gain(model).zeros, zeros[zeros.real < 0], 1e-9)


def test_rounding_errors_in_place_of_zeros_make_no_zeros():
    model = r.state_space(([1, 5], np.poly(SLOW)))
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    debris = Q.T @ (Q @ model.A @ Q.T) @ Q, Q.T @ (Q @ model.B), model.C @ Q.T @ Q, 0
    assert_roots(r.zeros(debris), [-5], 1e-10)


def test_zeros_that_cannot_be_had_warn():
    with pytest.warns(r.AccuracyWarning, match="rounding has erased"):
        r.zeros(rotated(sampled_lags(6, 1e-3)))
    large = r.ZeroPoleGain(*scipy.signal.butter(120, 0.2, output="zpk"), 1)
    with pytest.warns(r.AccuracyWarning) as seen:
        r.zeros(r.state_space(large))
    assert "too large" in str(seen[0].message)


def test_the_callers_decimal_context_plays_no_part():
    with decimal.localcontext(decimal.Context(3, traps=[decimal.Inexact, decimal.FloatOperation])):
        assert_roots(r.zeros(GRADED["far zeros"]()), FAR, 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_poles_of_a_dense_stiff_model(seed):
    rates = -(2.0 ** np.array([0, 3, 20, 41, 43]))
    A, B, C = in_integer_coordinates(np.diag(rates), np.ones((5, 1)), np.ones((1, 5)), seed)
    assert_roots(r.poles((A, B, C, 0)), rates, 1e-13)


def test_exact_multiple_roots_at_the_origin():
    A = scipy.linalg.block_diag(np.eye(2, k=1), -3)
    model = r.StateSpace(*in_integer_coordinates(A, np.ones((3, 1)), np.ones((1, 3)), 1))
    assert_roots(r.poles(model), [0, 0, -3], 1e-14)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("integrators", [1, 2, 3])
def test_gain_of_rotated_integrators(seed, integrators):
    den = [1, 5, *[0] * integrators]
    found = r.transfer_matrix(rotated(([1, 1], den), seed))
    np.testing.assert_allclose(found.num[0][0], [1, 1], rtol=1e-8)
    np.testing.assert_allclose(found.den[0][0], den, rtol=1e-8)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_gain_out_of_range_is_refused(size):
    with pytest.raises(r.InputError, match="exceeds the range"):
        r.transfer_matrix(r.StateSpace(-1, size, size))
    assert r.zero_pole_gain(r.StateSpace(-1, size, 3 / size)).gain == pytest.approx(3)


@pytest.mark.parametrize("gain", [1e-250, 1e250])
def test_extreme_gains_change_nothing(gain):
    model = r.TransferMatrix(gain * np.poly([-1, -5]), np.poly([-1, -2, -3]))
    found = r.zero_pole_gain(r.state_space(model))
    assert_roots(found.zeros, [-5], 1e-12)
    assert_roots(found.poles, [-2, -3], 1e-12)
    assert found.gain / gain == pytest.approx(1, rel=1e-12)


def test_coefficients_over_hundreds_of_decades():
    zeros, poles = -(2.0**74) * np.arange(1.5, 6), -(2.0**84) * np.arange(1.0, 11)
    model = r.state_space((np.poly(zeros), np.poly(poles)))
    assert r.minimal(model).order == 10
    assert_roots(r.zeros(model), zeros, 1e-10)
    assert_roots(r.poles(model), poles, 1e-7)


def test_zeros_of_a_companion_form_whose_outputs_balancing_makes_parallel():
    A = scipy.linalg.companion([1, 2e5, 1.5e10, 2.8e14, 3.9e17, 1.4e20, 8e20])
    B = np.transpose([[-1.2, 0, 0, 0, 0, 0], [0, 0, 0, -0.7, -0.6, 0]])
    C = np.array([[0.6, 0, 0, 0, -0.4, 0.7], [1.4, 0, 0, 0.9, -0.02, 0.4]])
    s = sympy.Symbol("s")
    pencil = sympy.Matrix(np.block([[A, B], [C, np.zeros((2, 2))]])).applyfunc(sympy.Rational)
    determinant = (pencil - s * sympy.diag(*[1] * 6, 0, 0)).det()
    assert_roots(r.zeros((A, B, C, 0)), exact_roots(sympy.Poly(determinant).all_coeffs()), 1e-9)
