"""Norms of models whose Schur form keeps few of their digits."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal

import resolvent as r
from builders import random_system, rotate
from oracles import dense_response


def plain_norms(A, B, C, dt):
    """Both norms of a well-conditioned model, from SciPy's Gramian and a dense search."""
    if dt is None:
        P = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
    else:
        P = scipy.linalg.solve_discrete_lyapunov(A, B @ B.T)

    def loss(omega):
        point = 1j * omega if dt is None else np.exp(1j * omega * dt)
        return -np.linalg.norm(dense_response(A, B, C, 0, [point])[0], 2)

    grid = np.geomspace(1e-2, 2e2, 1500)
    k = np.argmin([loss(omega) for omega in grid])
    peak = -scipy.optimize.minimize_scalar(loss, tuple(grid[k - 1 : k + 2])).fun
    return np.sqrt(np.trace(C @ P @ C.T)), peak


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize("gap", [1e-8, 1e-14])
def test_a_difference_is_accurate_against_itself(gap, dt):
    A, B, C, _ = random_system(12, 2, 2, dt=dt)
    near = B * (1 + gap * np.random.default_rng(0).normal(size=B.shape))
    # Reversing the states is exact, and gives the two parts different rounding errors.
    H = r.StateSpace(A[::-1, ::-1], near[::-1], C[:, ::-1], dt=dt)
    difference = r.StateSpace(A, B, C, dt=dt) - H
    expected = plain_norms(A, B - near, C, dt)
    found = r.h2_norm(difference), r.hinf_norm(difference)
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_model_less_itself_leaves_only_the_feedthrough(dt):
    A, B, C, D = random_system(20, 2, 2, dt=dt)
    G = r.StateSpace(A, B, C, D, dt)
    assert r.h2_norm(G - G) == r.hinf_norm(G - G) == 0
    assert r.hinf_norm(G - r.StateSpace(A, B, C, dt=dt)) == pytest.approx(np.linalg.norm(D, 2))


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_model_less_itself_has_no_state_that_counts(dt):
    G = r.StateSpace(*random_system(6, 2, 2, dt=dt), dt)
    assert r.hankel_singular_values(G - G).tolist() == [0] * 12
    small = r.balanced_truncation(G - G, rtol=0.01)
    assert (small.order, small.error, small.error_bound) == (0, 0, 0)


def test_a_wide_high_pass_is_measured_without_a_warning():
    model = r.TransferMatrix([1, 0, 0, 0], np.poly([-1e-3, -1e3, -1e4]))
    # The slow pole hardly shows. The rest is 1 - (11e3 s + 1e7) / ((s + 1e3) (s + 1e4)).
    rates, residues = np.array([1e3, 1e4]), np.array([1e3, -1e5]) / 9
    expected = sorted(np.abs(np.linalg.eigvals(residues / np.add.outer(rates, rates))))[::-1]
    assert r.hankel_singular_values(model)[:2] == pytest.approx(expected, rel=1e-4)
    assert r.balanced_truncation(model, 2).error < 1e-10
    assert r.margins(0.5 * model).gain_crossovers.size == 0


def test_hankel_values_of_a_close_difference_warn():
    A, B, C, _ = random_system(12)
    with pytest.warns(r.AccuracyWarning, match="cancel so nearly"):
        r.hankel_singular_values(r.StateSpace(A, B, C) - r.StateSpace(*rotate(A, B, C)))


def test_energy_of_a_filter_with_sensitive_coefficients():
    num, den = scipy.signal.butter(9, 0.02)
    with mpmath.workdps(50):
        y = []
        for k in range(3000):
            past = mpmath.fdot(den[1:], y[:-10:-1])
            y.append((num[k] if k < len(num) else 0) - past)
        expected = float(mpmath.norm(y))
    assert r.h2_norm(r.TransferMatrix(num, den, 1)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("damping", [1e-6, 1e-9, 1e-11])
def test_norms_of_a_sharp_resonance(damping):
    model = r.TransferMatrix([1, 0], [1, damping, 2])
    assert r.h2_norm(model) == pytest.approx((2 * damping) ** -0.5, rel=1e-9)
    assert r.hinf_norm(model) == pytest.approx(1 / damping, rel=1e-8)


def test_a_peak_narrower_than_the_spacing_of_floats_warns_once():
    with pytest.warns(r.AccuracyWarning, match=r"may err by 1e\+00") as seen:
        r.hinf_norm(r.TransferMatrix([1], [1, 1e-20, 2]))
    assert len(seen) == 1


def test_norms_of_a_long_moving_average():
    taps = np.random.default_rng(0).normal(size=60)
    model = r.TransferMatrix(taps, np.eye(1, 60)[0], 0.1)
    assert r.h2_norm(model) == pytest.approx(np.linalg.norm(taps), rel=1e-12)
    assert r.hinf_norm(model) == pytest.approx(np.abs(np.fft.rfft(taps, 2**21)).max(), rel=1e-8)
