import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from builders import each_case, random_system, rotate
from oracles import assert_close, exact_step, plain_markov
from resolvent import (
    AccuracyWarning,
    InputError,
    StateSpace,
    TransferMatrix,
    ZeroPoleGain,
    impulse,
    step,
)

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("steps", [0, 5, 60_000])
def test_continuous_responses_match_the_exponential(steps):
    A, B, C, D = random_system(21, 2, 3)
    stepped, struck = step((A, B, C, D), 1e-3, steps), impulse((A, B, C, D), 1e-3, steps)
    assert stepped.y.shape == struck.y.shape == (steps + 1, 2, 3)
    for k in {0, steps // 7, steps}:
        transition = scipy.linalg.expm(A * stepped.t[k])
        assert_close(stepped.y[k], C @ np.linalg.solve(A, transition @ B - B) + D, 1e-10)
        assert_close(struck.y[k], C @ transition @ B, 1e-10)


def test_discrete_responses_start_with_the_feedthrough():
    A, B, C, D = random_system(6, 3, 2, dt=0.1)
    samples = np.concatenate([[D], plain_markov(A, B, C, 700)])
    model = StateSpace(A, B, C, D, 0.1)
    assert_close(impulse(model, steps=700).y, samples, 1e-12)
    assert_close(step(model, 0.1, 700).y, samples.cumsum(axis=0), 1e-12)


@each_case("hard_models", lambda case: case["kind"] == "step")
def test_hard_cases(case):
    model = (StateSpace if "A" in case["system"] else TransferMatrix)(**case["system"])
    found = step(model, **case["args"]).y[-1].sum(axis=1)
    np.testing.assert_allclose(found, case["expected"], rtol=case["rtol"])


def test_a_fast_mode_does_not_round_away_a_slow_one():
    system = np.array([[-1e12, 1], [1, -1e-3]]), np.ones((2, 1)), np.eye(2), np.zeros((2, 1))
    np.testing.assert_allclose(step(system, 100, 10).y[-1], exact_step(*system, 1000), rtol=1e-12)


def test_a_decayed_response_keeps_its_relative_accuracy():
    np.testing.assert_allclose(
        impulse(([1], [1, 1]), 50, 4).y.ravel(), np.exp(-50.0 * np.arange(5)), rtol=1e-12
    )


@pytest.mark.parametrize(
    "model",
    [
        TransferMatrix([1e9], [1, 1e9]),
        TransferMatrix([1], [1, 0.05, 1]),
        ZeroPoleGain([], [-1e-4, -1e3], 0.1),
        ZeroPoleGain([], -np.ones(30), 1),
        TransferMatrix([0.01], [1, -0.99], dt=0.1),
        TransferMatrix([1], np.eye(1, 50)[0], dt=1),
    ],
    ids=["fast", "resonant", "stiff", "30 lags", "discrete", "delay"],
)
def test_default_grid_shows_the_response_settle(model):
    y = step(model).y.ravel()
    assert abs(y[-1] - 1) < 0.005
    assert np.abs(y[len(y) // 20 :] - 1).max() > 0.05


def test_default_grid_without_a_settling_time():
    rigid = rotate(scipy.linalg.block_diag(np.eye(2, k=1), -1), np.ones((3, 1)), np.ones((1, 3)))
    for model in [([1], [1, 0]), ([1], [1, -1]), ([1], [1, 0, 1]), ([2], [1]), (*rigid, 0)]:
        assert 1 < step(model).t[-1] < 100


def test_half_a_grid_is_completed():
    lag = ([1], [1, 1])
    assert len(step(lag, steps=50).t) == 51
    assert step(lag, 0.5).t[1] == 0.5
    assert step(lag, 0.5).t[-1] == pytest.approx(step(lag, steps=50).t[-1], abs=0.5)


@pytest.mark.parametrize("respond", [step, impulse])
@pytest.mark.parametrize(
    ("period", "grid", "samples", "end"),
    [
        (None, {"duration": 3}, 201, 3),
        (None, {"duration": 100}, 501, 100),
        (None, {"duration": 3, "steps": 6}, 7, 3),
        (None, {"duration": 0.07, "dt": 0.01}, 8, 0.07),  # The quotient is just above 7.
        (None, {"duration": 1, "dt": 0.3}, 5, 1.2),
        (0.5, {"duration": 1}, 3, 1),
    ],
)
def test_a_duration_sets_the_final_time(respond, period, grid, samples, end):
    t = respond(TransferMatrix([1], [1, 1], period), **grid).t
    assert (len(t), t[-1]) == (samples, pytest.approx(end, rel=1e-15))


@pytest.mark.parametrize(
    ("period", "grid"),
    [
        (None, {"duration": 1, "dt": 0.1, "steps": 10}),
        (0.1, {"duration": 1, "steps": 10}),
        (None, {"duration": 0}),
        (None, {"duration": 1, "steps": 0}),
        (None, {"duration": 1e300, "dt": 1e-300}),
    ],
)
def test_a_duration_that_cannot_hold_is_refused(period, grid):
    with pytest.raises(InputError, match="duration"):
        step(TransferMatrix([1], [1, 1], period), **grid)


@pytest.mark.parametrize("respond", [step, impulse])
def test_a_final_time_in_the_place_of_dt_warns(respond):
    with pytest.warns(AccuracyWarning, match="only 2 samples.*duration=10"):
        respond(([1], [1, 1]), 10)
    assert len(respond(([1], [1, 1]), 10, 1).t) == 2


def test_default_grid_tells_slow_poles_from_integrators():
    assert step(ZeroPoleGain([], [1, -1e7], 1e7)).t[-1] == pytest.approx(5)
    assert step(ZeroPoleGain([], [1j, -1j, -1e7], 1e7)).t[-1] == pytest.approx(20 * np.pi)
    assert step((*rotate(np.eye(3, k=1), np.ones((3, 1)), np.ones((1, 3))), 0)).t[-1] < 100
    assert len(step(TransferMatrix([1], [1, -3, 3, -1], dt=1)).t) < 1000


@pytest.mark.parametrize("order", [12, 20])
def test_a_wide_band_stop_cascade(order):
    zeros, poles, gain = scipy.signal.cheby1(
        order, 1, [1, 100], "bandstop", analog=True, output="zpk"
    )
    residues = [gain * np.prod(p - zeros) / np.prod(p - poles[poles != p]) for p in poles]
    expected = np.exp(np.outer(0.5 * np.arange(401), poles)) @ residues
    assert_close(
        impulse(ZeroPoleGain(zeros, poles, gain), 0.5, 400).y.ravel(), expected.real, 1e-10
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_rotated_discrete_double_integrator_gets_a_short_grid(seed):
    A, B, C = rotate(np.array([[1, 0.01], [0, 1]]), np.array([[5e-5], [0.01]]), np.eye(1, 2), seed)
    found = step(StateSpace(A, B, C, dt=0.01))
    assert len(found.t) < 10_000
    assert_close(found.y.ravel(), found.t**2 / 2, 1e-8)


@pytest.mark.parametrize("order", [16, 24])
def test_a_high_pass_is_judged_by_its_peak(order):
    num, den = scipy.signal.butter(order, 1, "high", analog=True)
    found = step((num, den), 2.0, 5)
    expected = exact_step(*scipy.signal.tf2ss(num, den), found.t[-1])
    np.testing.assert_allclose(found.y[-1], expected, rtol=0, atol=1e-9)


def test_a_lost_final_value_warns():
    with pytest.warns(AccuracyWarning, match="slow response"):
        step((np.poly([-1e-4, -1e-4]), np.poly([-1e3, -1e3])))
