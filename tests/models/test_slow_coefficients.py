"""Polynomial models whose coefficients are sensitive only at their slow poles."""

import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as rv
from oracles import assert_close, assert_roots, dense_response
from rational import exact_roots


def at(coeffs, s):
    blocks = [mpmath.matrix(np.atleast_2d(block).tolist()) for block in coeffs]
    return sum((b * mpmath.mpc(s) ** k for k, b in enumerate(blocks[::-1])), 0 * blocks[0])


def error_at(form, num, den, points):
    """The worst difference from num inv(den), over the peak."""
    with mpmath.workdps(80):
        values = [(at(num, s) * mpmath.inverse(at(den, s))).tolist() for s in points]
    expected = np.array(values, complex)
    return np.abs(rv.evaluate(form, points) - expected).max() / np.abs(expected).max()


def test_a_narrow_sampled_filter_behind_a_fast_lag():
    den = np.convolve(scipy.signal.butter(4, 2e-4)[1], [0.7, -0.2])
    form = rv.state_space(rv.TransferMatrix([1e-12], den, dt=1))
    assert error_at(form, [1e-12], den, np.exp(1j * np.geomspace(1e-5, 3, 20))) < 1e-7


def mixed_denominator(gap, seed):
    """Two stiff loops between mixings, of which the first is singular but for `gap`."""
    loops = np.array([np.poly([-1e-3, -1, -3]), np.poly([-2e-3, -50, -7e3])]).T[:, None] * np.eye(2)
    return [[1, 1], [1, 1 + gap]] @ loops @ np.random.default_rng(seed).normal(size=(2, 2))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("gap", [1, 1e-3, 1e-5, 1e-7])
def test_a_fraction_is_realized_right_or_warns(gap, seed):
    num, den = np.eye(2)[None], mixed_denominator(gap, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        form = rv.state_space(rv.MatrixFraction(num, den))
    if caught:
        assert gap < 1
    else:
        assert error_at(form, num, den, 1j * np.geomspace(1e-4, 1e4, 17)) < 3e-6


@pytest.mark.parametrize("seed", range(5))
def test_poles_of_a_fraction_are_those_of_its_determinant(seed):
    den = mixed_denominator(1e-7, seed)
    (a, b), (c, d) = np.vectorize(Fraction)(den).transpose(1, 2, 0)
    expected = exact_roots(np.convolve(a, d) - np.convolve(b, c))
    assert_roots(rv.poles(rv.MatrixFraction(np.eye(2)[None], den)), expected, 1e-7)


def test_fractions_of_integrator_chains_come_back_right_and_seldom_warn():
    A, points = scipy.linalg.block_diag(np.eye(2, k=1), np.eye(3, k=1)), [0.1j, 1j, 10j]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(30):
            rng = np.random.default_rng(seed)
            B, C = rng.normal(size=(5, 3)), rng.normal(size=(3, 5))
            form = rv.minimal(rv.matrix_fraction((A, B, C, 0)))
            assert form.order == 5
            assert_close(rv.evaluate(form, points), dense_response(A, B, C, 0, points), 1e-9)
    assert len(caught) <= 6
