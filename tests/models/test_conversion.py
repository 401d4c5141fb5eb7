import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from builders import change_units, random_system
from oracles import assert_close, exact_ratio, relative_errors, response_of
from resolvent import (
    InputError,
    MatrixFraction,
    SingularError,
    StateSpace,
    TransferMatrix,
    ZeroPoleGain,
    balance,
    discretize,
    evaluate,
    freqresp,
    matrix_fraction,
    poles,
    state_space,
    zero_pole_gain,
)

pytestmark = pytest.mark.usefixtures("instruction_set")
POINTS = np.array([0.3j, 1 + 2j, 7j, -0.37, 40j])
RNG = np.random.default_rng(0)
# diag(s^2 + 3 s + 2, s + 4) times the unimodular [[1, s^2], [0, 1]].
NOT_REDUCED = np.array(
    [[[0, 1], [0, 0]], [[0, 3], [0, 0]], [[1, 2], [0, 0]], [[3, 0], [0, 1]], [[2, 0], [0, 4]]]
)


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (TransferMatrix([3], [2]), 0),
        (TransferMatrix([2, 1, 5], [4, 1, 0], 0.1), 2),
        (TransferMatrix([[[1], [1, 0], [0]]], [1, 2, 3]), 2),
        (TransferMatrix([[[1]], [[1, 0]]], [1, 2, 3]), 2),
        (TransferMatrix([[[1], [2, 1]], [[3], [1]]], [[[1, 1], [1, 2]], [[2, 2], [1, 0, 4]]]), 4),
        (ZeroPoleGain([], [], 2), 0),
        (ZeroPoleGain([1j, -1j], [-1, -2], 2), 2),
        (ZeroPoleGain([1, 2, 3], [-1 + 1j, -1 - 1j, 0], -2, 0.5), 3),
        (ZeroPoleGain([2j, -2j, 1 + 1j, 1 - 1j, 5], [-1, -1, -3, -2 + 9j, -2 - 9j, -4], 1), 6),
        (ZeroPoleGain([[[], [1]], [[], []]], [-1, -2], [[1, 2], [0, 3]]), 6),
        (MatrixFraction(RNG.normal(size=(3, 3, 2)), RNG.normal(size=(3, 2, 2))), 4),
        (MatrixFraction(RNG.normal(size=(2, 3, 2)), RNG.normal(size=(3, 3, 3)), "left", 1), 6),
        (MatrixFraction([np.eye(2)], [np.diag([1, 0]), [[2, 1], [1, 3]]]), 1),
        (MatrixFraction([[[0, 1]], [[0, 0]], [[1, 1]]], NOT_REDUCED), 3),
        (
            MatrixFraction(
                [[[0, 0.3]], [[0, 0]], [[0.3, 1]]], [[0.6, 0.1], [0.7, -1]] @ NOT_REDUCED
            ),
            3,
        ),
    ],
)
def test_state_space_has_the_same_transfer_matrix(model, order):
    realized = state_space(model)
    assert (realized.order, realized.dt) == (order, model.dt)
    assert_close(response_of(realized, POINTS), evaluate(model, POINTS), 1e-12)


def test_high_order_roots_are_never_multiplied_out():
    zeros, given, gain = scipy.signal.ellip(24, 0.5, 120, 1e9, analog=True, output="zpk")
    model, omega = ZeroPoleGain(zeros, given, gain), np.linspace(0, 3e9, 50)
    np.testing.assert_allclose(poles(state_space(model)), np.sort(given), rtol=1e-12)
    assert relative_errors(freqresp(state_space(model), omega), freqresp(model, omega)).max() < 1e-8


def test_coefficients_whose_quotients_overflow():
    model = TransferMatrix([1e200], [1e-200, 2, 1e200])
    np.testing.assert_allclose(freqresp(state_space(model), [1e200]).item(), -0.5j)


@pytest.mark.parametrize(
    "model",
    [
        ([1, 0, 0], [1, 1]),
        ZeroPoleGain([1], [], 1),
        MatrixFraction([np.eye(2)], [np.eye(2, k=1), np.eye(2)]),
    ],
)
def test_improper_models_are_refused(model):
    with pytest.raises(InputError, match="improper"):
        state_space(model)


def test_a_singular_denominator_is_refused():
    with pytest.raises(SingularError, match="singular for every s"):
        state_space(MatrixFraction([[[1, 1]]], [np.ones((2, 2)), np.full((2, 2), 3)]))


@pytest.mark.parametrize("structure", [np.asarray, np.triu, lambda A: np.diag(np.diag(A))])
def test_balance_undoes_wild_units_exactly(structure):
    A, B, C, D = random_system(12, 2, 2)
    wild = StateSpace(*change_units(structure(A), B, C, D, 100))
    even = balance(wild)
    assert np.abs(even.A).max() < 10 * np.abs(A).max()
    tame = balance((structure(A), B, C, D))
    for name in "BC":
        assert 0.1 < np.abs(getattr(even, name)).max() / np.abs(getattr(tame, name)).max() < 10
    for name in "ABC":
        np.testing.assert_array_equal(
            np.frexp(getattr(even, name))[0], np.frexp(getattr(wild, name))[0]
        )
    assert_close(
        response_of(even, POINTS), response_of(StateSpace(structure(A), B, C, D), POINTS), 1e-10
    )


def test_poles_of_a_badly_scaled_model():
    A, B, C, D = random_system(20)
    np.testing.assert_allclose(
        poles(change_units(A, B, C, D, 100)), np.sort(scipy.linalg.eigvals(A)), rtol=1e-10
    )
    assert poles(StateSpace([], [], [], 1)).shape == (0,)


@pytest.mark.parametrize(
    ("method", "theirs"),
    [
        ("zoh", "zoh"),
        ("foh", "foh"),
        ("bilinear", "bilinear"),
        ("tustin", "bilinear"),
        ("euler", "euler"),
        ("backward_euler", "backward_diff"),
    ],
)
@pytest.mark.parametrize("dt", [1e-6, 0.3])
def test_discretize_matches_scipy(method, theirs, dt):
    system = change_units(*random_system(7, 2, 3), 2)
    found = discretize(system, dt, method)
    assert found.dt == dt
    for name, expected in zip("ABCD", scipy.signal.cont2discrete(system, dt, theirs), strict=False):
        assert_close(getattr(found, name), expected, 1e-12)


def test_prewarp_matches_at_its_frequency():
    system = random_system(5, 2, 2)
    assert_close(
        freqresp(discretize(system, 0.1, "bilinear", prewarp=20), 20), freqresp(system, 20), 1e-12
    )


@pytest.mark.parametrize("order", range(4, 9))
def test_a_fraction_of_equal_lags_is_quiet(order):
    den = np.poly([-1] * order)
    np.testing.assert_allclose(matrix_fraction(([1], den)).den.coeffs.ravel(), den, 1e-12)


def test_the_roots_of_a_fast_sampled_ratio_keep_its_response():
    num, den = [2e-12, 2e-12], np.poly([1 - 1e-6, 1 - 2e-6])
    z = np.exp([3e-7j, 2e-6j])
    found = evaluate(zero_pole_gain(TransferMatrix(num, den, 1e-6)), z)
    assert_close(found.ravel(), np.ravel(exact_ratio(num, den, z)), 1e-8)
