import numpy as np
import pytest
import scipy.signal

import resolvent as rv
from builders import change_units, random_system
from oracles import assert_close, plain_recurrence


def test_finds_the_initial_state_in_wild_units():
    plant, u = random_system(6, 2, 3, dt=0.1), np.random.default_rng(0).normal(size=(200, 3))
    y = plain_recurrence(*plant, u, np.arange(6.0))[0]
    assert_close(rv.validate(rv.StateSpace(*plant, 0.1), u, y).x0, np.arange(6), 1e-9)
    assert rv.validate(rv.StateSpace(*change_units(*plant, 18), 0.1), u, y).error < 1e-11


@pytest.mark.parametrize("hold", ["linear", "zero", "foh", "zoh"])
def test_continuous_model(hold):
    plant, t = random_system(4, 2), 0.05 * np.arange(300)
    y = scipy.signal.lsim(plant, np.sin(t**2), t, np.ones(4), interp=hold in ("linear", "foh"))[1]
    check = rv.validate(plant, np.sin(t**2), y, t, hold=hold)
    assert_close(check.x0, np.ones(4), 1e-9)
    assert_close(check.t, t, 1e-14)


def test_fits_neither_gain_nor_offset():
    u = np.random.default_rng(0).normal(size=100)
    y = np.append(7, 2 * u[:-1] + 1)
    check = rv.validate(rv.StateSpace(0, 1, 1, dt=1), u, y)
    assert_close(check.residuals[:, 0], np.append(0, u[:-1] + 1), 1e-14)
    assert check.error == pytest.approx(np.linalg.norm(u[:-1] + 1) / np.linalg.norm(y))


def test_an_identification_brings_its_operating_point():
    u = np.random.default_rng(0).normal(size=400)
    y = scipy.signal.lfilter([0, 1], [1, -0.8], u) + 50
    check = rv.validate(rv.identify(u[:200], y[:200], 1, 1), u[200:], y[200:])
    assert_close(check.y[:, 0], y[200:], 1e-11)


def test_a_poor_result_beyond_the_fitted_inputs_is_explained():
    def saturating(u):
        return scipy.signal.lfilter([0, 1], [1, -0.8], np.tanh(u))

    u = np.random.default_rng(0).uniform(-0.2, 0.2, 200)
    fit = rv.identify(u, saturating(u), 1, 1)
    assert_close(fit.u_range, [[u.min()], [u.max()]], 1e-15)
    with pytest.warns(rv.AccuracyWarning, match="column 0 of u leaves the range"):
        assert rv.validate(fit, 20 * u, saturating(20 * u)).error > 1
    linear = scipy.signal.lfilter([0, 1], [1, -0.8], 20 * u)
    assert rv.validate(fit, 20 * u, linear).error < 0.02


@pytest.mark.parametrize("count", [100, 2000])
def test_an_unstable_model_warns(count):
    with pytest.warns(rv.AccuracyWarning, match="unstable"):
        rv.validate(rv.StateSpace(2, 1, 1, dt=1), np.ones(count), np.ones(count))


@pytest.mark.parametrize(
    ("sys", "dt", "message"),
    [
        (([1], [1, 1]), None, "dt is needed"),
        (rv.StateSpace(0.5, 1, 1, dt=1), 2, "differs from the sampling period"),
        (random_system(2, 2, 1), 1, "2 outputs"),
        (random_system(6), 1, "too few samples"),
    ],
)
def test_refuses(sys, dt, message):
    with pytest.raises(rv.InputError, match=message):
        rv.validate(sys, np.arange(5), np.arange(5), dt)
