"""A fit says if its record cannot tell a stable plant from an unstable one, and only then."""

import numpy as np
import pytest
from scipy.signal import lfilter

import resolvent as rv


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def under_feedback(poles, zeros, level, count=600):
    loop, r = np.poly([0.3, -0.2, 0.1][: len(poles)]), noise(count)
    y = lfilter([0, *np.atleast_1d(np.poly(zeros))], loop, r)
    return lfilter(np.poly(poles), loop, r), y + level * y.std() * noise(count, seed=1)


@pytest.mark.parametrize("seed", range(1, 5))
def test_an_integrator_is_too_close_to_call_but_a_slow_pole_is_not(seed):
    u, added = noise(500), 0.1 * noise(500, seed)
    with pytest.warns(rv.AccuracyWarning, match="does not settle stability"):
        rv.fit_difference_equation(u, lfilter([0, 1], [1, -1], u) + added, 1, 1)
    for pole in (0.999, 1.001):
        y = lfilter([0, 1], [1, -pole], u) + added
        assert rv.fit_difference_equation(u, y, 1, 1).stable == (pole < 1)
        assert rv.identify(u, y, 1, 1, stable=False).stable == (pole < 1)


def test_an_unstable_pole_below_the_noise():
    with pytest.warns(rv.AccuracyWarning, match="stable or not"):
        rv.fit_difference_equation(*under_feedback([-1.62, -0.48], [-1.61], 0.1), 1, 2)


def test_noise_that_is_fed_back_imitates_an_unstable_pole():
    # The plant is 1 / (z - 0.5), and u = r - 0.9 y.
    r, added = noise(2000), 0.4 * noise(2000, seed=1)
    y = lfilter([0, 1], [1, 0.4], r - 0.9 * added) + added
    with pytest.warns(rv.AccuracyWarning, match="does not settle stability"):
        assert not rv.fit_difference_equation(r - 0.9 * y, y, 1, 2, delays=1).stable


def test_a_stable_model_of_an_unstable_plant_under_feedback():
    with pytest.warns(rv.AccuracyWarning, match="depends on later inputs"):
        rv.identify(*under_feedback([1.44, -0.73], [1.41], 1e-3), 1, 1)


@pytest.mark.parametrize("dt", [None, 0.02])
def test_a_frequency_response_places_a_slow_pole_but_not_an_integrator(dt):
    omega = np.logspace(-1, 2, 200)
    s = 1j * omega if dt is None else np.expm1(1j * omega * dt) / dt
    factor = 1 + 0.01 * noise((200, 2)) @ [1, 1j]

    def fit(pole):
        data = rv.FrequencyData(omega, factor / (s - pole) / (s + 3), dt)
        return rv.fit_frequency(data, 2, stable=False, weights="relative")

    assert fit(-0.003).stable
    assert not fit(0.003).stable
    with pytest.warns(rv.AccuracyWarning, match="do not settle stability"):
        fit(0)


def test_a_close_stable_fit_does_not_hide_a_pole_that_prediction_shows():
    # The plant is (z + 1) / (z + 1.22) / (z - 0.75). The controller puts the poles at 0.
    a, b = np.poly([-1.22, 0.75]), np.array([0, 1, 1])
    sylvester = np.column_stack([np.convolve(c, shift) for c in (a, b) for shift in np.eye(2)])
    den, num = np.split(np.linalg.solve(sylvester, [1, 0, 0, 0]), 2)
    r, added = noise(200), 0.003 * noise(200, seed=1)
    u, y = (
        lfilter(a, 1, r - lfilter(num, 1, added)),
        lfilter(b, 1, r) + lfilter(np.convolve(a, den), 1, added),
    )
    with pytest.warns(rv.AccuracyWarning, match="stable=False"):
        assert rv.identify(u, y, 1, 2).error < 0.1


def test_an_unstable_pole_that_leaves_a_fifth_of_the_misfit():
    with pytest.warns(rv.AccuracyWarning, match="depends on later inputs"):
        rv.identify(*under_feedback([1.68, -0.73], [2.12], 0.1, 2000), 1)
