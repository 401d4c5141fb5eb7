"""Dense models whose slow poles hang on the last digits of the entries."""

import operator
import warnings

import numpy as np
import pytest
import scipy.linalg

import resolvent as r
from builders import rotate
from oracles import exact_response

POINTS = np.array([0.1j, 1j, 3j])
LEAD = r.TransferMatrix([2, 1], [1, 5])
LEAD_VALUES = ((2 * POINTS + 1) / (POINTS + 5))[:, None, None]


def stiff(decades):
    """Poles at -1, -3 and -10^decades, each with a gain near 1."""
    fast = 10.0**decades
    A, B, C = rotate(np.diag([-1, -3, -fast]), np.array([[1], [1], [fast]]), np.ones((1, 3)))
    return r.StateSpace(A, B, C), exact_response(A, B, C, np.zeros((1, 1)), POINTS)


def assert_right_or_warned(call, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", r.AccuracyWarning)
        result = call()
    error = np.abs(r.evaluate(result, POINTS) - expected).max() / np.abs(expected).max()
    assert error < 3e-6 or caught
    assert error > 1e-8 or not caught


CALLS = {
    "gain": (lambda G: G * 0.3, lambda g: 0.3 * g),
    "product": (lambda G: G * LEAD, lambda g: g * LEAD_VALUES),
    "feedback": (lambda G: r.feedback(G, LEAD), lambda g: g / (1 + g * LEAD_VALUES)),
    "minimal": (r.minimal, operator.pos),
    "Jordan": (r.jordan_realization, operator.pos),
    "roots": (r.zero_pole_gain, operator.pos),
}


@pytest.mark.parametrize("decades", [6, 9, 12, 13, 14])
@pytest.mark.parametrize("name", CALLS)
def test_a_result_is_right_or_warns(name, decades):
    (call, rule), (model, values) = CALLS[name], stiff(decades)
    assert_right_or_warned(lambda: call(model), rule(values))


def test_a_loop_of_several_channels_warns():
    model, _ = stiff(13)
    wide = r.StateSpace(model.A, model.B @ [[1, 2]], np.vstack([model.C, [[1, 0, 0]]]))
    with pytest.warns(r.AccuracyWarning, match="rounding changes the connection"):
        r.feedback(wide, [[0.3, 0], [0.1, 0.7]])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("chains", [[3], [4], [2, 2, 1]])
@pytest.mark.parametrize("dt", [None, 0.5, 0.002])
def test_rounded_integrators_are_not_taken_for_slow_poles(dt, chains, seed):
    A = scipy.linalg.block_diag(*(np.eye(k, k=1) for k in chains), -1, -4)
    B, C = np.ones((len(A), 1)), np.ones((1, len(A)))
    model = r.StateSpace(*rotate(scipy.linalg.expm(A * dt) if dt else A, B, C, seed), dt=dt)
    points = np.exp(POINTS * dt) if dt else POINTS
    expected = 0.3 * exact_response(model.A, model.B, model.C, model.D, points)
    np.testing.assert_allclose(r.evaluate(model * 0.3, points), expected, 1e-9)
