import copy
import pickle

import numpy as np
import pytest
import scipy.signal

import resolvent
from builders import random_system

pytestmark = pytest.mark.usefixtures("instruction_set")

SYSTEM = random_system(11, 3, 2)
U = np.random.default_rng(0).normal(size=(60, 2))
X0 = np.arange(11.0)
DT = 0.01
METHODS = ["zoh", "foh", "block_pulse"]


def run(stepper, inputs):
    return np.array([stepper.step(u) for u in inputs])


@pytest.mark.parametrize("method", ["zoh", "foh"])
def test_holds_match_scipy_in_any_units(method):
    A, B, C, D = SYSTEM
    units = 10.0 ** np.linspace(-9, 9, 11)
    scaled = units[:, None] * A / units, units[:, None] * B, C / units, D
    stepper = resolvent.Stepper(scaled, DT, method, x0=units * X0)
    _, y, x = scipy.signal.lsim(SYSTEM, U, DT * np.arange(len(U)), X0, interp=method == "foh")
    found = run(stepper, U if method == "foh" else U[:-1])
    np.testing.assert_allclose(found, y[: len(found)], atol=1e-11)
    np.testing.assert_allclose(stepper.state / units, x[-1], atol=1e-11)


def test_block_pulses_follow_the_trapezoidal_rule():
    A, B, C, D = SYSTEM
    stepper, x = resolvent.Stepper(SYSTEM, DT, "block_pulse", x0=X0), X0
    for u in U:
        after = np.linalg.solve(np.eye(11) - A * DT / 2, x + A @ x * DT / 2 + B @ u * DT)
        np.testing.assert_allclose(stepper.step(u), C @ (x + after) / 2 + D @ u, atol=1e-11)
        x = after
    np.testing.assert_allclose(stepper.state, x, atol=1e-11)


def test_discrete_and_static_models():
    assert run(
        resolvent.Stepper(resolvent.StateSpace(0.5, 1, 1, 3, 0.1)), [1, 0, 0]
    ).ravel().tolist() == [3, 1, 0.5]
    assert resolvent.Stepper(([2], [1]), 1, "foh").step(4).tolist() == [8]


@pytest.mark.parametrize("method", METHODS)
def test_snapshots_copies_and_pickles_continue_bit_for_bit(method):
    stepper = resolvent.Stepper(SYSTEM, DT, method)
    run(stepper, U[:30])
    snapshot, others = stepper.save(), [copy.copy(stepper), pickle.loads(pickle.dumps(stepper))]
    preview = stepper.output(U[30])
    expected = run(stepper, U[30:])
    np.testing.assert_array_equal(preview, expected[0])
    stepper.restore(snapshot)
    for other in [stepper, *others]:
        np.testing.assert_array_equal(run(other, U[30:]), expected)
    stepper.reset()
    np.testing.assert_array_equal(run(stepper, U), run(resolvent.Stepper(SYSTEM, DT, method), U))


def test_a_refused_call_leaves_the_state():
    stepper, out = resolvent.Stepper(SYSTEM, DT, x0=X0), np.zeros(3)
    for cause, call in {
        "u must have 2 entries": lambda: stepper.step([1, 2, 3]),
        "u must be finite": lambda: stepper.step([1, np.nan]),
        "out overlaps u": lambda: stepper.step(out[:2], out=out),
        "out must be a NumPy array": lambda: stepper.step(U[0], out=[0, 0, 0]),
        "use reset": lambda: stepper.restore(X0),
    }.items():
        with pytest.raises(resolvent.InputError, match=cause):
            call()
    np.testing.assert_array_equal(stepper.state, X0)
    assert stepper.step(U[0], out=out) is out


def test_overflow_warns():
    with pytest.warns(resolvent.AccuracyWarning, match="overflowed"):
        run(resolvent.Stepper((1, 1, 1, 0), 300), [1] * 4)


@pytest.mark.parametrize("names", [("zoh", "zero"), ("foh", "linear")])
def test_a_hold_has_two_spellings(names):
    expected = scipy.signal.lsim(SYSTEM, U, DT * np.arange(len(U)), interp="foh" in names)[1]
    for name in names:
        stepper = resolvent.Stepper(SYSTEM, DT, name)
        assert stepper.method == names[0]
        for y in (run(stepper, U), resolvent.simulate(SYSTEM, U, DT, hold=name).y):
            np.testing.assert_allclose(y, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["block_pulse", "bilinear", "tustin"])
def test_the_trapezoidal_rule_has_one_name(name):
    assert resolvent.Stepper(SYSTEM, DT, name).method == "block_pulse"
