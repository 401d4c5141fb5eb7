"""Realizations and orders of models whose roots span many decades, or repeat."""

import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as r
from builders import random_system, rotate
from oracles import assert_roots, exact_response


def random_roots(rng, count, low, high):
    pairs = rng.integers(0, count // 2 + 1)
    upper = 10 ** rng.uniform(low, high, pairs) * np.exp(1j * rng.uniform(1.6, 3, pairs))
    return np.r_[upper, upper.conj(), -(10 ** rng.uniform(low, high, count - 2 * pairs))]


def random_factors(rng):
    order = rng.integers(1, 9)
    above, below = (np.sort(rng.uniform(-4, 4, 2)) for _ in range(2))
    return random_roots(rng, rng.integers(0, order + 1), *above), random_roots(rng, order, *below)


def assert_has_roots(model, zeros, poles, points, rtol):
    expected = np.prod(points[:, None] - zeros, axis=1) / np.prod(points[:, None] - poles, axis=1)
    found = exact_response(model.A, model.B, model.C, model.D, points)
    np.testing.assert_allclose(found.ravel(), expected, rtol)


SLOW_ZEROS = 1e-4 * np.array([1j, -1j, 2j, -2j])
SPREAD_POLES = np.array([-2e-5 + 6e-4j, -2e-5 - 6e-4j, -1e4, -100 + 1e4j, -100 - 1e4j])


@pytest.mark.parametrize("convert", [r.state_space, r.minimal])
def test_zeros_far_below_the_poles_keep_their_digits(convert):
    model = convert(r.ZeroPoleGain(SLOW_ZEROS, SPREAD_POLES, 1))
    assert model.order == 5
    assert_has_roots(model, SLOW_ZEROS, SPREAD_POLES, np.array([0, 6e-4j, 1j, 1e4j]), 1e-12)


def test_zeros_near_one_keep_their_digits():
    zeros, poles = 1 + SLOW_ZEROS[:2] / 100, np.array([0.2, 0.3 + 0.4j, 0.3 - 0.4j])
    model = r.state_space(r.ZeroPoleGain(zeros, poles, 1, 0.1))
    assert_has_roots(model, zeros, poles, np.array([1, 1 + 3e-6j, -1]), 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_strictly_proper_cascades_are_accurate_at_every_scale(seed):
    rng = np.random.default_rng(seed)
    zeros, poles = random_roots(rng, 4, -5, 0), random_roots(rng, 5, -2, 5)
    model = r.state_space(r.ZeroPoleGain(zeros, poles, 1))
    assert_has_roots(model, zeros, poles, (0.3 + 1j) * np.abs(np.r_[zeros, poles]), 1e-10)


def test_a_response_far_below_the_feedthrough_warns():
    with pytest.warns(r.AccuracyWarning, match="loses 16 of 16 digits"):
        r.state_space(r.ZeroPoleGain(SLOW_ZEROS[:2], SPREAD_POLES[3:], 1))


def test_a_zero_within_rounding_of_a_pole_hides_it():
    model = r.state_space(r.ZeroPoleGain([0.1 + 1e-16], [0.1, -0.3], 1))
    assert (model.order, r.minimal(model).order) == (2, 1)
    assert r.hinf_norm(model) == pytest.approx(1 / 0.3)


@pytest.mark.parametrize("seed", [13, 14, 29, 39, 46, 51, 69, 71, 72])
def test_cancellations_between_stiff_cascades(seed):
    rng = np.random.default_rng(seed)
    zeros, poles = random_factors(rng)
    hidden, others = random_roots(rng, 2, -4, 4), random_roots(rng, 3, -4, 4)
    first = r.state_space(r.ZeroPoleGain(zeros, np.r_[poles, hidden], 1))
    model = r.minimal(first * r.state_space(r.ZeroPoleGain(hidden, others, 1)))
    poles = np.r_[poles, others]
    assert model.order == len(poles)
    assert_has_roots(model, zeros, poles, (0.3 + 1j) * np.abs(poles), 1e-7)


@pytest.mark.parametrize("seed", [156, 338, 396, 430, 515])
def test_a_cancellation_that_rounding_has_undone_is_not_kept_in_silence(seed):
    rng = np.random.default_rng(seed)
    zeros, poles = random_factors(rng)
    hidden, others = random_roots(rng, rng.integers(1, 4), -4, 4), random_roots(rng, 3, -4, 4)
    first = r.state_space(r.ZeroPoleGain(zeros, np.r_[poles, hidden], 1))
    second = r.state_space(r.ZeroPoleGain(hidden, others, 1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = r.minimal(first * second if seed % 2 else second * first)
    assert (model.order > len(poles) + 3) == any("may not be minimal" in str(w) for w in caught)


def test_a_slow_integrator_is_kept():
    poles = [0, -0.1886, -0.0688, -810, -1.255e-8, -2.6e8, -0.0869]
    assert r.minimal((np.poly([-4.69e-9, -3.25e8, -8.02e8]), np.poly(poles))).order == 7


def sharing_repeated_poles(seed):
    """Return a symmetric matrix whose entries have the same poles, each up to three times."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 4)
    poles = rng.choice([0, -0.37, -1.3, -2.9, -0.7 + 1.1j], rng.integers(1, 4), replace=False)
    unit = 10 ** rng.uniform(-6, 6)
    num, den = ([[None] * size for _ in range(size)] for _ in range(2))
    for i, j in zip(*np.tril_indices(size), strict=True):
        roots = [unit * w for z in poles for w in [*{z, np.conj(z)}] * rng.integers(0, 4)]
        den[i][j] = den[j][i] = below = np.atleast_1d(np.poly(roots).real)
        above = rng.normal(size=rng.integers(1, len(below) + 1))
        num[i][j] = num[j][i] = above * unit ** np.arange(len(below) - len(above), len(below))
    return r.TransferMatrix(num, den)


@pytest.mark.parametrize(("seed", "degree"), [(4, 32), (124, 28), (226, 19), (57, 12), (59, 17)])
def test_repeated_poles_shared_among_entries(seed, degree):
    assert r.minimal(sharing_repeated_poles(seed)).order == degree


def test_rotated_integrators_convert_without_a_warning():
    model = r.state_space(([1, 2], [1, 1, 0, 0, 0]))
    found = r.matrix_fraction(r.StateSpace(*rotate(model.A, model.B, model.C, 0)))
    np.testing.assert_allclose(found.den.coeffs.ravel(), [1, 1, 0, 0, 0], atol=1e-13)


def test_a_split_double_integrator_warns_since_it_may_be_a_slow_mode():
    A = [[1, 1, 0], [-4e-14, 1, 1], [0, 0, 0.9]]
    with pytest.warns(r.AccuracyWarning, match="coefficients cannot hold"):
        found = r.transfer_matrix(r.StateSpace(A, [0, 0, 1], [1, 0, 0], 0, 0.1))
    np.testing.assert_allclose(found.den[0][0], np.poly([1, 1, 0.9]), 1e-12)


@pytest.mark.parametrize("orders", [(4, 3), (2, 4), (4, 4), (5, 2)])
@pytest.mark.parametrize("dt", [1e-4, 1e-5, 1e-6])
def test_sampling_zeros_of_mixed_channels(orders, dt):
    lags = [r.discretize(([1], np.poly(-np.arange(1.0, n + 1))), dt) for n in orders]
    A, B, C = (scipy.linalg.block_diag(*(getattr(lag, x) for lag in lags)) for x in "ABC")
    before, after = np.random.default_rng(0).normal(size=(2, 2, 2))
    found = r.zeros(r.StateSpace(A, B @ before, after @ C, None, dt))
    assert_roots(found, np.concatenate([r.zeros(lag) for lag in lags]), 1e-6)


@pytest.mark.parametrize("form", [r.TransferMatrix, r.MatrixFraction])
def test_polynomials_far_below_their_feedthrough_warn(form):
    den = np.poly([-1e3, -2e3])
    with pytest.warns(r.AccuracyWarning, match="loses 1[12] of 16 digits"):
        r.state_space(form(np.poly([-1e-3, -2e-3]), den))
    r.state_space(form(np.poly([-1, -2]), den))
    r.state_space(form(*scipy.signal.butter(12, 1e3, "highpass", analog=True)))


@pytest.mark.parametrize("seed", range(6))
def test_a_hidden_mode_far_down_a_steep_slope(seed):
    rng = np.random.default_rng(seed)
    poles, hidden = random_roots(rng, 22, -4, -1), -100 * rng.uniform(1, 2)
    first = r.state_space(r.ZeroPoleGain([], np.r_[poles, hidden], 1))
    second = r.state_space(r.ZeroPoleGain([hidden], [-0.3 + 0.1j, -0.3 - 0.1j], 1))
    assert r.minimal(first * second).order == r.minimal(second * first).order == 24


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [2, 3])
def test_rotated_discrete_integrators_convert_without_a_warning(count, seed):
    chain = r.discretize(([1], np.poly([0] * count)), 0.01)
    model = r.StateSpace(*rotate(chain.A, chain.B, chain.C, seed), 0, 0.01)
    np.testing.assert_allclose(r.transfer_matrix(model).den[0][0], np.poly([1] * count), 1e-12)
    np.testing.assert_allclose(r.matrix_fraction(model).den.coeffs.ravel(), np.poly([1] * count))


@pytest.mark.parametrize("convert", [r.minimal, r.zero_pole_gain])
@pytest.mark.parametrize("seed", range(8))
def test_a_skewed_basis_is_no_excuse_for_a_silent_change(seed, convert):
    A, B, C, D = random_system(6, seed=seed, dt=0.01)
    stretch = np.logspace(0, 6, 6)
    system = *rotate(A * stretch / stretch[:, None], B / stretch[:, None], C * stretch, 5), D
    omega = np.geomspace(0.1, 100, 10)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        found = r.freqresp(convert(r.StateSpace(*system, 0.01)), omega)
    expected = exact_response(*system, np.exp(0.01j * omega))
    assert seen or np.abs(found - expected).max() < 1e-4 * np.abs(expected).max()


def test_poles_eighteen_decades_below_the_fastest_stay_apart():
    rates = np.array([1, 1e-18, 3e-18, 0.37, 0.37])
    model = r.StateSpace(np.diag(-rates), rates / 3, [1, 1, -2, 0.1, 0.7])
    s = np.array([2e-18j, 1j])
    expected = (rates / 3 / (s[:, None] + rates)) @ [1, 1, -2, 0.1, 0.7]
    reduced = r.minimal(model)
    assert reduced.order == 4
    np.testing.assert_allclose(r.evaluate(reduced, s).ravel(), expected, 1e-9)


def test_coefficients_cannot_hold_a_slow_sampled_oscillator():
    A = scipy.linalg.block_diag(0.95, [[1, 2e-8], [-2e-8, 1]])
    with pytest.warns(r.AccuracyWarning, match="coefficients cannot hold"):
        r.transfer_matrix(r.StateSpace(A, [1, 1, 2], [1, 3, 1], dt=1))
