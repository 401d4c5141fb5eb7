"""Conversions of integrators that a change of basis, or of form, has rounded."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import sympy

import resolvent as r
from builders import rotate
from oracles import assert_close, assert_roots, exact_ratio, exact_response


def chain(integrators, lags=()):
    n = integrators + len(lags)
    A = np.diag([0.0] * integrators + list(lags)) + np.eye(n, k=1)
    return A, np.eye(n)[:, -1:], np.eye(n)[:1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("integrators", "lags"), [(2, []), (3, []), (3, [-1, -4])])
@pytest.mark.parametrize("dt", [0.003, 0.1])
def test_sampling_a_rotated_chain_is_accurate_and_quiet(integrators, lags, dt, seed):
    A, B, C = chain(integrators, lags)
    step = scipy.linalg.expm(dt * np.block([[A, B], [np.zeros((1, len(A) + 1))]]))
    z = np.exp(np.array([0.3j, 1j]) * dt)
    sampled = r.discretize((*rotate(A, B, C, seed), 0), dt)
    expected = exact_response(step[:-1, :-1], step[:-1, -1:], C, np.zeros((1, 1)), z)
    assert_close(r.evaluate(sampled, z), expected, 1e-9)


def test_sampling_a_skewed_double_integrator_warns():
    A, B, C = rotate(*chain(2), 1)
    skew = np.diag([1, 1e6])
    skewed = rotate(skew @ A @ np.linalg.inv(skew), skew @ B, C @ np.linalg.inv(skew), 2)
    with pytest.warns(r.AccuracyWarning, match="in the coordinates of sys"):
        r.discretize((*skewed, 0), 0.3, "foh")


def test_a_fraction_warns_if_it_bends_the_slope_of_integrators():
    A, B, C = chain(3, [-3, -5])
    with pytest.warns(r.AccuracyWarning, match="coefficients cannot hold"):
        r.matrix_fraction(r.discretize((A, B, np.vstack([C, 2 * C]), 0), 0.01))


def test_a_fraction_of_one_channel_holds_sampled_integrators_exactly():
    servo, z = r.discretize((*chain(3, [-3, -5]), 0), 0.01), np.exp([0.001j])
    expected = exact_response(servo.A, servo.B, servo.C, servo.D, z)
    assert_close(r.evaluate(r.matrix_fraction(servo), z), expected, 1e-7)


def test_a_fraction_has_no_far_zero_from_rounding():
    num = [[[1, 1], [0], [2, -1]], [[-2], [-3], [1]], [[-1], [-1, 3], [-1, 1, 1]]]
    both, twice = [1, 13, 40], [1, 26, 249, 1040, 1600, 0, 0]
    den = [
        [both, twice, both],
        [[1, 8, 0, 0], [*both, 0, 0], [1, 16, 64]],
        [[1], twice, [1, 16, 64, 0, 0]],
    ]
    expected = np.roots([6, 171, 1782, 7856, 10828, -7614, 385, 72])  # From SymPy's minors.
    assert_roots(r.zeros(r.matrix_fraction(r.TransferMatrix(num, den))), expected, 1e-6)


@pytest.mark.parametrize("dt", [0.01, 0.2])
@pytest.mark.parametrize(("integrators", "lags"), [(1, [-1]), (1, [-3, -5]), (3, [-3, -5])])
def test_a_ratio_holds_sampled_integrators_exactly(integrators, lags, dt):
    servo, z = r.discretize((*chain(integrators, lags), 0), dt), np.exp([0.003j])
    ratio = r.transfer_matrix(servo)
    assert_close(r.evaluate(ratio, z), exact_response(servo.A, servo.B, servo.C, servo.D, z), 1e-8)
    assert sum(map(Fraction, ratio.den[0][0])) == 0
    assert not r.is_stable(ratio)


@pytest.mark.parametrize(("hold", "method"), [("zero", "zoh"), ("linear", "foh")])
def test_the_holds_of_simulate_name_methods_too(hold, method):
    lag = r.StateSpace(-1, 1, 1)
    sampled = r.discretize(lag, 0.5, hold)
    assert sampled.D == r.discretize(lag, 0.5, method).D
    assert r.continuous(sampled, hold).B.item() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("n", "p", "m"), [(1, 1, 1), (3, 2, 2), (3, 3, 3), (4, 1, 2)])
@pytest.mark.parametrize("convert", [r.minimal, r.zero_pole_gain, r.matrix_fraction])
def test_accumulators_that_rounding_has_moved_are_kept(convert, n, p, m, seed):
    rng = np.random.default_rng(seed)
    B, C = rng.normal(size=(n, m)), rng.normal(size=(p, n))
    A = np.eye(n) + 2e-16 * rng.choice([-2, -1, 1, 2], (n, n))
    result = convert(r.StateSpace(A, B, C, dt=0.1))
    assert_close(r.evaluate(result, [1.5]), 2 * (C @ B)[None], 1e-12)
    assert len(r.poles(result)) == min(n, p, m)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("rate", [1, 1e7])
def test_a_fraction_of_integrators_keeps_its_zero(rate, side):
    A, B, C = rotate(rate * np.array([[0, 0], [3, 0]]), [[-rate], [0]], [[-2, -1], [2, 0]], 1448)
    ratios = r.transfer_matrix(r.matrix_fraction((A, B, C, 0), side))
    assert_close(r.evaluate(ratios, [rate]), [[[5], [-2]]], 1e-12)


@pytest.mark.parametrize("debris", [[0, -4e-17], [1e-30, 0], [-1e-40, 1e-22]])
def test_debris_in_a_double_integrator_costs_no_zero(debris):
    A = np.array([[0, 1], debris])
    fraction = r.MatrixFraction([2, 1], [1, -debris[1], -debris[0]])
    for model in fraction, r.StateSpace(A, [0, 1], [1, 2]):
        assert r.zeros(model) == pytest.approx([-0.5])
        for convert in r.zero_pole_gain, r.minimal, r.matrix_fraction:
            assert_close(r.evaluate(convert(model), [1]), [[[3]]], 1e-12)
    sampled = r.StateSpace(np.eye(2) + A, [0, 1], [1, 2], dt=1)
    for convert in r.zero_pole_gain, r.minimal, r.matrix_fraction:
        assert_close(r.evaluate(convert(sampled), [2]), [[[3]]], 1e-12)


@pytest.mark.parametrize(("n", "faint"), [(4, 1e-60), (10, 1e-34)])
def test_a_faint_entry_does_not_spread_over_a_chain(n, faint):
    A, B, C = chain(0, -np.linspace(1, 5, n))
    model = r.StateSpace(A + faint * np.tri(n, k=-1), B, C)
    expected = [[[1 / np.prod(1j + np.linspace(1, 5, n))]]]
    for result in r.matrix_fraction(model), r.continuous(r.discretize(model, 0.1)):
        assert_close(r.evaluate(result, [1j]), expected, 1e-9)


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_fraction_of_entries_that_share_integrators(side):
    num = [
        [[9.25, -30, -12.55, -2876.54], [8.87, 18.79, 160.13]],
        [[8.15, -13.21, 81.32], [9.4, 2]],
    ]
    a, b = -10.057325, -12.068791
    den = [[np.poly([0, 0, a, b]), np.poly([0, 0, a])], [np.poly([0, a, b]), np.poly([a, a])]]
    expected = [
        [np.polyval(num[i][j], 1j) / np.polyval(den[i][j], 1j) for j in (0, 1)] for i in (0, 1)
    ]
    fraction = r.matrix_fraction(r.TransferMatrix(num, den), side)
    assert_close(r.evaluate(fraction, [1j])[0], expected, 1e-9)


def test_a_fraction_warns_if_it_has_lost_slow_poles():
    with pytest.warns(r.AccuracyWarning) as caught:
        r.matrix_fraction(r.ZeroPoleGain([-1e-30, -1e30], [-1e-60, -1, -1e60], 1))
    assert "lacks 2 poles" in str(caught[0].message)


@pytest.mark.parametrize("unit", [1, 1e5 / 3])
def test_debris_in_a_minimal_form_costs_no_zero(unit):
    nums = [
        [-2, 3, 2, -1],
        [-1],
        [2, -2, 0, 2],
        [-1, -3, 3],
        [1],
        [0],
        [2, 1],
        [-1, 1],
        [-1, -2, -2, -2],
    ]
    poles = [
        [-2, 0, 0],
        [-2, 0, 0],
        [-8, -8, -2],
        [-2, -2, 0],
        [-8, -8, -2, 0],
        [-2, -2],
        [-8, -2, -2, 0],
        [-8, -8, -2, -2, 0, 0],
        [-8, -8, 0, 0],
    ]
    s = sympy.Symbol("s")
    ratios = [
        sympy.Poly(a, s) / sympy.prod(s - p for p in b) for a, b in zip(nums, poles, strict=True)
    ]
    determinant = sympy.cancel(sympy.Matrix(3, 3, ratios).det(method="berkowitz"))
    expected = np.array(sympy.Poly(sympy.numer(determinant), s).nroots(), complex)
    num = [
        np.array(a) * unit ** np.arange(len(b) + 1.0)[-len(a) :]
        for a, b in zip(nums, poles, strict=True)
    ]
    den = [np.poly(b) * unit ** np.arange(len(b) + 1.0) for b in poles]
    model = r.TransferMatrix(*([x[:3], x[3:6], x[6:]] for x in (num, den)))
    for form in model, r.minimal(model):
        assert_roots(r.zeros(form) / unit, expected, 1e-6)


def test_connections_of_ratios_hold_sampled_integrators_exactly():
    plant = r.transfer_matrix(r.discretize(([1, 0.1, 1], [1, 0.3, 3, 0, 0]), 0.02))
    control = r.transfer_matrix(r.discretize(([3, 2, 0.5], [0.05, 1, 0]), 0.02, "bilinear"))
    z = np.exp([0.0002j])
    P, K = (exact_ratio(part.num[0][0], part.den[0][0], z) for part in (plant, control))
    for result, expected in (plant * control, P * K), (plant + control, P + K):
        assert_close(r.evaluate(result, z).ravel(), np.ravel(expected), 1e-6)
        assert not r.is_stable(result)
    assert np.sum(r.zero_pole_gain(plant * control).poles == 1) == 3


def test_entries_with_rounded_integrators_share_their_other_poles():
    den = np.array([1, 0.1818, -31.1818, -4.45410909, 0])
    dens = [[den * (1 + 1e-14) - [1e-14, 0, 0, 0, 4.5e-14]], [den]]
    pendulum = r.TransferMatrix([[[1.8182, -3e-15, -44.54599091]], [[4.5455, -3e-14, 0]]], dens)
    with pytest.warns(r.AccuracyWarning, match="look like integrators"):
        found = r.poles(pendulum)
    assert found == pytest.approx(np.sort(np.roots(den)), abs=1e-10)


def two_masses():
    """Free masses of 1 and 2 on a spring, with both forces and both positions."""
    M = np.array([[-2, 2], [1, -1.0]])
    A = np.block([[0 * M, np.eye(2)], [M, 0.1 * M]])
    return A, np.eye(4)[:, 2:] * [1, 0.5], np.eye(2, 4), np.zeros((2, 2))


def with_debris():
    """The same, with the last coefficients that computed eigenvalues give each row."""
    num = [[[1, 0.1, 1], [0.1, 1]], [[0.1, 1], [0.5, 0.1, 1]]]
    rows = [1, 0.3, 3, -5.6e-17, 8.9e-16], [1, 0.3, 3, 1.4e-16, 1.3e-15]
    return r.TransferMatrix(num, [[den, den] for den in rows])


@pytest.mark.parametrize("rtol", [None, 1e-9])
def test_debris_in_denominators_neither_doubles_nor_hides_a_mode(rtol):
    with pytest.warns(r.AccuracyWarning, match="look like integrators"):
        reduced = r.minimal(with_debris(), rtol)
    points = np.array([0.01j, 1.7j, 10j])
    assert reduced.order == 4
    assert_close(r.evaluate(reduced, points), exact_response(*two_masses(), points), 1e-9)


def test_a_loop_around_denominators_with_debris_is_stable():
    control = r.TransferMatrix([[[3, 2, 0.5], [0]], [[0], [3, 2, 0.5]]], [0.05, 1, 0])
    with pytest.warns(r.AccuracyWarning, match="look like integrators"):
        loop = r.feedback(with_debris() * control)
    assert loop.order == 8
    assert r.is_stable(loop)


def test_a_slow_pole_that_entries_share_exactly_stays():
    model = r.TransferMatrix([[[1], [2]]], np.poly([-1, -1e-16]))
    assert_roots(r.poles(model), [-1, -1e-16], 1e-12)


def test_sampled_entries_with_rounded_integrators_share_their_other_poles():
    A, B, C, D, dt = scipy.signal.cont2discrete(two_masses(), 0.3)
    (first, den), (second, _) = (scipy.signal.ss2tf(A, B, C, D, input=j) for j in range(2))
    rows = [den, den * (1 + 1e-15 * np.array([0, 1, -1, 0, 2]))]
    model = r.TransferMatrix(np.stack([first, second], 1), [[row, row] for row in rows], dt)
    reduced, points = r.minimal(model), np.exp([0.03j, 0.5j])
    assert reduced.order == 4
    assert_close(r.evaluate(reduced, points), exact_response(A, B, C, D, points), 1e-8)


@pytest.mark.filterwarnings("ignore:hidden modes cannot be told")
@pytest.mark.parametrize("zero", [1e-3, 1e-5, 1e-7])
def test_a_slow_zero_cancels_no_integrator(zero):
    assert r.poles(r.minimal(([1, zero], [1, 0, 0, 0]))).tolist() == [0, 0, 0]


@pytest.mark.parametrize("integrators", [1, 2, 3])
def test_the_minimal_form_keeps_shared_integrators_exact(integrators):
    lags = [6.2, 1.2604, 13.062, 2.1], [43.56, 13.2, 1], [6.2, 1.155, 14.905, 2.4]
    den = [[np.append(lag, np.zeros(integrators))] for lag in lags]
    reduced = r.minimal(r.TransferMatrix([[[0.012]], [[-2.6]], [[0.0036]]], den))
    assert reduced.order <= 8 + integrators
    assert np.sum(r.poles(reduced) == 0) == integrators
    assert not r.is_stable(reduced)


def test_coefficients_in_z_warn_if_they_cannot_hold_a_slow_undamped_mode():
    A = scipy.linalg.block_diag(0.999, [[1, 1e-7], [-1e-7, 1]])
    with pytest.warns(r.AccuracyWarning, match="cannot hold this order"):
        r.transfer_matrix(r.StateSpace(A, np.ones(3), np.ones(3), 0, 1e-3))


def test_a_sampled_mode_that_is_all_but_real_is_no_double_integrator():
    model = r.state_space(r.ZeroPoleGain([], [1 + 2e-11j, 1 - 2e-11j], 1, 1e-3))
    found = exact_response(model.A, model.B, model.C, model.D, [1 + 1e-11j])
    assert_close(found.ravel(), [1 / 3e-22], 1e-12)


def test_the_fraction_of_a_long_fir_filter_keeps_its_taps():
    taps, z = scipy.signal.firwin(101, 0.3), np.exp(1j * np.arange(4))
    fraction = r.matrix_fraction(r.TransferMatrix(taps, np.eye(101)[0], 1))
    assert_close(r.evaluate(fraction, z).ravel(), np.polyval(taps, z) / z**100, 1e-12)


def test_a_fraction_warns_of_wrong_fast_modes_that_slow_ones_dwarf():
    slow = [[-0.8, -5e-8, -4e-24], [4e-6, 0, 0], [0, 32, 0]]
    A = scipy.linalg.block_diag(slow, -0.37, -0.37)
    B = [[-8e3, -5e3], [-3e-3, -2e-2], [-0.2, 0.7], [2e8, 2e8], [3e-7, 3e-7]]
    C = [[-3e-4, -4, 1, 2e-10, 7e5], [-1e-4, -8, 1, 2e-10, 7e5]]
    with pytest.warns(r.AccuracyWarning, match="the converted model differs"):
        r.matrix_fraction(r.StateSpace(A, B, C))
