"""Poles and zeros that rounding would spoil are those of the stored numbers, or warn."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as r
from builders import heat_rod, random_system, rotate
from exact_models import ExactModel
from oracles import assert_roots


def skewed(n, decades):
    A, B, C, _ = random_system(n)
    stretch = np.logspace(0, decades, n)
    return rotate(A * stretch / stretch[:, None], B / stretch[:, None], C * stretch, 5)


def with_jordan_block(n, k):
    A = scipy.linalg.block_diag(np.eye(k, k=1) - np.eye(k), random_system(n - k)[0])
    return rotate(A, *random_system(n)[1:3])


def spread(n, decades):
    return rotate(np.diag(-np.logspace(0, decades, n)), *random_system(n)[1:3])


def in_integer_basis(T):
    """A dense matrix that is exactly similar to T, for T of small integers and dyadic numbers."""
    n = len(T)
    lower, inverse = np.tril(np.ones((n, n))), np.eye(n) - np.eye(n, k=-1)
    return lower.T @ lower @ T @ inverse @ inverse.T


def true_roots(coefficients):
    with mpmath.workdps(40):
        found = mpmath.polyroots(list(coefficients), maxsteps=500, extraprec=400)
    return np.array(found, complex)


@pytest.mark.parametrize("n", [8, 16])
@pytest.mark.parametrize(
    ("build", "grade"), [(skewed, 7), (with_jordan_block, 3), (with_jordan_block, 6), (spread, 13)]
)
def test_roots_of_the_stored_numbers(build, grade, n):
    A, B, C = build(n, grade)
    assert_roots(r.poles((A, B, C, 0)), np.array(ExactModel((A, B, C, [[0]])).poles, complex), 1e-7)
    for system in (A + B @ C, B, C, [[1]]), (A, B, C, [[0]]):
        assert_roots(r.zeros(system), np.array(ExactModel(system).zeros, complex), 1e-7)


@pytest.mark.parametrize("kind", ["spread", "triple"])
def test_orders_beyond_extended_precision(kind):
    n = 150
    values = -np.round(2 ** np.linspace(0, 34, n)) - np.arange(n)
    if kind == "triple":
        values = -np.maximum(np.arange(n) - 1.0, 1)
    A = in_integer_basis(np.diag(values) + np.eye(n, k=1) * (values == -1))
    B, C = np.ones((n, 1)), np.eye(1, n)
    assert_roots(r.poles((A, B, C, 0)), values, 1e-6)
    assert_roots(r.zeros((A + B @ C, B, C, 1)), values, 1e-6)


def test_roots_that_cannot_be_refined_warn():
    n = 150
    A = in_integer_basis(np.eye(n, k=1) - np.eye(n))
    B, C = np.ones((n, 1)), np.eye(1, n)
    with pytest.warns(r.AccuracyWarning, match="poles are so sensitive.*may be off by"):
        r.poles((A, B, C, 0))
    with pytest.warns(r.AccuracyWarning, match="zeros are so sensitive"):
        r.zeros((A + B @ C, B, C, 1))
    r.margins((A, B, C, 0))  # It needs the roots only roughly.


def test_repeated_zeros_of_a_tall_model_warn():
    lag = r.state_space((np.poly([-2] * 6), np.poly([-1] * 7)))
    tall = r.StateSpace(*random_system(2, 2, 1)) * lag
    with pytest.warns(r.AccuracyWarning, match="6 of the 6 zeros"):
        r.zeros((*rotate(tall.A, tall.B, tall.C), tall.D))


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("pole", [0, 1, -0.3])
def test_a_triangular_chain_keeps_its_poles(pole, dt):
    A = np.triu(np.ones((200, 200)), 1) + pole * np.eye(200)
    assert np.all(r.poles(r.StateSpace(A, np.ones(200), np.ones(200), 0, dt)) == pole)


def test_a_free_structure_does_not_warn_of_its_rigid_motion():
    n = 80
    K = heat_rod(n)[0] / (n + 1) ** 2
    K[0, 0] = K[-1, -1] = -1
    A = np.block([[0 * K, np.eye(n)], [K, 0 * K]])
    omega = 2 * np.sin(np.arange(n) * np.pi / 2 / n)
    found = r.poles((A, np.ones(2 * n), np.ones(2 * n), 0))
    assert_roots(found, np.r_[1j * omega, -1j * omega], 1e-8)


@pytest.mark.parametrize(
    "den",
    [np.poly(-np.arange(1.0, 21)), 3 * np.poly([-0.1] * 8), scipy.signal.butter(14, 0.1)[1]],
    ids=["1 to 20", "cluster", "filter"],
)
def test_sensitive_polynomials(den):
    expected = true_roots(den)
    for model in ([1], den), r.TransferMatrix([[[1], [1, 30]]], den), r.MatrixFraction([1], den):
        assert_roots(r.poles(model), expected, 1e-12)
    for model in (den, [1]), r.MatrixPolynomial(den):
        assert_roots(r.zeros(model), expected, 1e-12)


@pytest.mark.parametrize("convert", [r.as_model, r.zero_pole_gain])
@pytest.mark.parametrize("outputs", [2, 3])
def test_repeated_roots_of_a_transfer_matrix(outputs, convert):
    num = [[np.poly([-2] * 5), [1]], [[0], [1]], [[0], [1, 1]]][:outputs]
    model = convert(r.TransferMatrix(num, np.poly([-1] * 6)))
    assert_roots(r.poles(model), [-1] * 12, 1e-12)
    assert_roots(r.zeros(model), [-2] * 5, 1e-12)


def pencil_roots(A, E):
    """The finite eigenvalues of A - s E by mpmath, smallest first."""
    with mpmath.workdps(100):
        A, E, shift = mpmath.matrix(A.tolist()), mpmath.matrix(E.tolist()), mpmath.mpf("0.7312")
        inverses = mpmath.eig(mpmath.inverse(A - shift * E) * E, left=False, right=False)
        roots = [shift + 1 / x for x in inverses if abs(x) > 1e-25]
    return np.array(sorted(roots, key=abs), complex)


def latent_roots(coeffs):
    size = coeffs.shape[1]
    n = (len(coeffs) - 1) * size
    A, E = np.eye(n, k=-size, dtype=complex), np.eye(n, dtype=complex)
    A[:size], E[:size, :size] = -np.hstack(coeffs[1:]), coeffs[0]
    return pencil_roots(A, E)


def mixed_polynomial(roots):
    diagonal = np.array([np.poly(row) for row in roots]).T
    left, right = np.random.default_rng(3).normal(size=(2, len(roots), len(roots)))
    return left @ ((diagonal / np.abs(diagonal).max(axis=0))[:, :, None] * right)


def test_a_leading_coefficient_singular_but_for_rounding_costs_only_the_far_root():
    coeffs = mixed_polynomial(-np.logspace(-6, 6, 9).reshape(3, 3))
    assert np.linalg.cond(coeffs[0]) * np.finfo(float).eps > 1
    assert_roots(r.MatrixPolynomial(coeffs).roots(), latent_roots(coeffs)[:-1], 1e-7)


@pytest.mark.parametrize("turn", [1, 1 + 0.5j])
@pytest.mark.parametrize(
    "roots",
    [
        -np.logspace(-6, 6, 9).reshape(3, 3).T,
        np.full((2, 4), -0.3),
        [-1 - 1e-3 * np.arange(7)],
        [[-1, -2, -3], [-4, -5, -1e12]],
    ],
    ids=["spread", "repeated", "scalar cluster", "far"],
)
def test_sensitive_matrix_polynomials(roots, turn):
    coeffs = mixed_polynomial(turn * np.array(roots))
    poly, expected = r.MatrixPolynomial(coeffs), latent_roots(coeffs)
    assert_roots(poly.roots(), expected, 1e-7)
    assert_roots(r.zeros(poly), expected, 1e-7)


@pytest.mark.parametrize("turn", [1, 1 + 0.5j])
def test_matrix_polynomials_beyond_the_exact_determinant(turn):
    n = 90
    squares = np.maximum(np.arange(n), 2.0) ** 2
    stiffness = in_integer_basis(np.diag(squares) + np.eye(n, k=1) * (squares == 4))
    found = r.MatrixPolynomial([np.eye(n), np.zeros((n, n)), -(turn**2) * stiffness]).roots()
    assert_roots(found, np.outer([turn, -turn], squares**0.5).ravel(), 1e-6)
    chain = in_integer_basis(np.eye(n, k=1) - np.eye(n))
    with pytest.warns(r.AccuracyWarning, match="roots are so sensitive"):
        r.MatrixPolynomial([np.eye(n), np.eye(n), turn * chain]).roots()


def test_a_tolerance_does_not_cost_the_zeros_their_digits():
    A, B, C = with_jordan_block(8, 6)
    system = A + B @ C, B, C, [[1]]
    assert_roots(r.zeros(system, rtol=1e-12), np.array(ExactModel(system).zeros, complex), 1e-7)
    num = 3 * np.poly([-0.1] * 8)
    for model in (num, [1]), r.TransferMatrix([[num, [0]], [[0], [1]]], np.poly([-1] * 8)):
        assert_roots(r.zeros(model, rtol=1e-12), true_roots(num), 1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize("weak", ["D", "CB"])
def test_a_nearly_singular_lead_costs_a_tall_model_no_zero(weak, dt, seed):
    n, m, small = 6, 2 + seed % 2, 10.0 ** (-5 - seed / 2)
    A, B, C, _ = random_system(n, m, m, seed, dt)
    D = np.random.default_rng(seed).normal(size=(m, m)) * (weak == "D")
    D[0] = D[1] + small * D[0]
    if weak == "CB":
        C = C - (1 - small) * C @ B @ np.linalg.pinv(B)
    expected = pencil_roots(np.block([[A, B], [C, D]]), np.diag([1] * n + [0] * m))
    spreader = *random_system(2, m + 1, m, seed + 1, dt)[:3], np.eye(m + 1, m) + 0.3
    tall = r.StateSpace(*spreader, dt) * r.StateSpace(A, B, C, D, dt)
    wide = r.StateSpace(tall.A.T, tall.C.T, tall.B.T, tall.D.T, dt)
    for model in tall, wide:
        assert_roots(r.zeros(model), expected, 1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dt", [None, 1e-4])
def test_only_the_unseen_modes_of_a_tall_model_are_zeros(dt, seed):
    A, B, C, D = random_system(6, 3, 2, seed)
    D[:, 0] = D[:, 1] + 1e-6 * D[:, 0]
    rng = np.random.default_rng(seed)
    A = np.block([[A, rng.normal(size=(6, 2)) * [1, 0]], [np.zeros((2, 6)), np.diag([-0.7, -1.9])]])
    A[7, :6] = rng.normal(size=6)
    # No input reaches the mode at -0.7, and no output sees that at -1.9.
    B, C = np.vstack([B, [0, 0], [1, 2]]), np.c_[C, [1, 2, -1], [0, 0, 0]]
    A, B, C = rotate(A, B, C, seed)
    zero = -1.9
    if dt:
        A, B, zero = np.eye(8) + dt * A, dt * B, 1 + dt * zero
    for model in (A, B, C, D), (A.T, C.T, B.T, D.T):
        assert_roots(r.zeros(r.StateSpace(*model, dt)), [zero], 1e-8)


def test_velocity_sensors_have_a_zero_at_the_origin_and_no_warning():
    rng, omega = np.random.default_rng(0), np.linspace(1, 30, 40)
    A = np.block([[np.zeros((40, 40)), np.eye(40)], [-np.diag(omega**2), -0.02 * np.diag(omega)]])
    B, C = np.eye(80, 40, -40) @ rng.normal(size=(40, 1)), rng.normal(size=(3, 40)) @ A[:40]
    assert r.zeros((*rotate(A, B, C), 0)) == pytest.approx([0], abs=1e-10)


def test_an_unreached_integrator_is_no_zero_of_a_tall_model():
    A = np.eye(3) + np.array([[-4, -3, 1], [0, 0, 0], [0, 0, -3]]) / 1024
    model = r.StateSpace(A, [0, 0, -1 / 1024], [[0, 0, 0], [0, 4e-3, -5e-5]], [[4], [3]], 1)
    assert_roots(r.zeros(model), [1 - 4 / 1024], 1e-10)


@pytest.mark.parametrize("seed", range(42, 46))
def test_a_multiple_root_does_not_swallow_another(seed):
    A, B, C, D = random_system(3, 3, 3, 9998)
    expected, rate = np.linalg.eigvals(A - B @ np.linalg.solve(D, C)), 607726.4584025159
    A, B, C = rotate(A, B, C, seed)
    rng = np.random.default_rng(seed)
    outputs, inputs = 10 ** rng.uniform(-3, 3, (3, 1)), 10 ** rng.uniform(-9, 9, 3)
    model = r.zero_pole_gain((rate * A, rate * B * inputs, outputs * C, outputs * D * inputs))
    assert_roots(r.zeros(model) / rate, expected, 1e-8)
