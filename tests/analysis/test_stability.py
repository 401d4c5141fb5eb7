import numpy as np
import pytest

from builders import disguise, random_system, rotate
from resolvent import (
    AccuracyWarning,
    MatrixFraction,
    MatrixPolynomial,
    StateSpace,
    TransferMatrix,
    ZeroPoleGain,
    is_stable,
)

pytestmark = pytest.mark.usefixtures("instruction_set")


def autonomous(A, dt=None):
    return StateSpace(A, np.ones(len(A)), np.ones(len(A)), dt=dt)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (disguise(*random_system(200), 0), True),
        (StateSpace(*random_system(20, dt=1e-6), 1e-6), True),
        (StateSpace([], [], [], 1), True),
        (autonomous([[3, 5], [-2, -3]]), False),
        (autonomous([[3, 5], [-2, -3 - 1e-11]]), True),
        (autonomous([[0, 1], [-1e-20, -1]]), True),
        (TransferMatrix([1], [1, 1, 1e-20]), True),
        (TransferMatrix([1], [1e-300, 1, 1e300]), True),
        (TransferMatrix([1, -1], [1, -1.5, 0.5], 1), True),
        (ZeroPoleGain([1], [1, 0.5], 1, 1), True),
        (autonomous([[0.5, 0.5], [0.25, 0.75]], 1), False),
        (autonomous(np.diag([-1e-30, -1e30])), True),
        (autonomous(rotate(np.eye(90, k=1) - 1.1 * np.eye(90), np.ones(90), np.ones(90))[0]), True),
        (
            autonomous(rotate(np.eye(90, k=1) + 1.1 * np.eye(90), np.ones(90), np.ones(90))[0]),
            False,
        ),
        (StateSpace(np.diag([1, -1]), [0, 1], [1, 1]), False),
        (TransferMatrix([1, -1], [1, 0, -1]), True),
        (TransferMatrix([1, -1 - 1e-6], [1, 0, -1]), False),
        (TransferMatrix([[[1], [0]]], [[[1, 1], [1, -1]]]), True),
        (TransferMatrix([1], [1, -2, 1], 1), False),
        (TransferMatrix([1], np.poly(np.full(20, 0.5)), 1), True),
        (ZeroPoleGain([2], [2, -1e-300], 1), True),
        (ZeroPoleGain([], [0.6 + 0.8j, 0.6 - 0.8j], 1, 1), False),
        (MatrixFraction([[[1, 0]], [[-1, 1]]], [np.eye(2), np.diag([-1, 2])]), True),
        (MatrixFraction([[[1, 1]]], [np.eye(2), np.diag([-1, 2])]), False),
        (MatrixPolynomial([np.eye(2), np.diag([1, 0]), [[2, 1], [1, 2]]]), True),
    ],
)
def test_verdicts(model, expected):
    assert is_stable(model) is expected


@pytest.mark.parametrize(
    "model",
    [TransferMatrix([1, -1 - 1e-15], [1, 0, -1]), ZeroPoleGain([1 + 1e-15], [1, -1], 1)],
)
def test_a_pole_that_cancels_but_for_rounding_is_unstable_with_a_warning(model):
    with pytest.warns(AccuracyWarning, match="does not cancel exactly"):
        assert not is_stable(model)


@pytest.mark.parametrize(
    "model",
    [
        autonomous([[3, 5], [-2, np.nextafter(-3, -4)]]),
        autonomous([[-1, 1], [1, -1 - 1e-15]]),
        autonomous([[0.6, 0.8 - 1e-15], [-0.8, 0.6]], 1),
        autonomous([[1e-15 - 1]], 1),
        TransferMatrix([1], [1, 3, 2, 6 - 1e-15]),
        TransferMatrix([1], [1, -1.5, 0.5 + 1e-15], 1),
        ZeroPoleGain([], [-1e-16 + 1j, -1e-16 - 1j], 1),
        ZeroPoleGain([], [1 - 1e-15], 1, 1),
        MatrixFraction([[[1, 1]]], [np.eye(2), [[1, 1], [1, 1 + 1e-15]]]),
        MatrixPolynomial([[[1]], [[1e-16 + 1j]]]),
    ],
)
def test_stability_by_the_last_digits_warns(model):
    with pytest.warns(AccuracyWarning, match="only by the last digits"):
        assert is_stable(model)


def test_a_large_undamped_model_warns():
    skew = np.random.default_rng(0).normal(size=(100, 100))
    with pytest.warns(AccuracyWarning, match="too large"):
        assert not is_stable(autonomous(skew - skew.T))
