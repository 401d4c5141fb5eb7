import functools
import pickle
import re

import numpy as np
import pytest
import scipy.integrate
import scipy.signal

import resolvent as rv
from builders import random_system
from oracles import assert_close, dense_response, plain_recurrence, relative_errors, response_of


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


RATES, PHASES = np.geomspace(0.3, 6, 8), np.random.default_rng(0).uniform(0, 7, 8)


def tones(t):
    return np.sin(np.multiply.outer(t, RATES) + PHASES).sum(axis=-1)


def test_instruments_remove_the_bias_of_least_squares():
    u = noise(200_000)
    y = scipy.signal.lfilter([0, 1], [1, -0.9], u) + noise(200_000, seed=1)
    plain = rv.fit_difference_equation(u, y, 1, 1, delays=1, method="least_squares")
    assert plain.coefficients[0, 0] == pytest.approx(0.756, abs=0.003)
    assert_close(rv.fit_difference_equation(u, y, 1, 1, delays=1).coefficients, [[0.9, 1]], 0.005)


def test_several_channels_in_wild_units_with_an_offset():
    A, B, C, D = random_system(4, 2, 3, dt=0.1)
    u, inputs, outputs = noise(300, 3), np.array([1e-9, 1, 1e9]), np.array([1e6, 1e-6])
    y = plain_recurrence(A, B, C, D, u, np.ones(4))[0] + [3, 4]
    fit = rv.fit_difference_equation(u * inputs, y * outputs, 0.1, 2, offsets=True)
    z = np.exp(1j * np.linspace(0.01, 3, 9))
    found = rv.evaluate(fit.system, z) * inputs / outputs[:, None]
    assert relative_errors(found, dense_response(A, B, C, D, z)).max() < 1e-7
    assert fit.identifiable
    assert fit.stable


@pytest.mark.parametrize("seed", [10, 11])
def test_several_noisy_outputs(seed):
    plant, u = random_system(4, 2, 2, seed=seed, dt=0.3), noise(2000, 2)
    y = plain_recurrence(*plant, u, np.zeros(4))[0]
    fit = rv.fit_difference_equation(u, y + 0.2 * y.std(axis=0) * noise(2000, 2, seed=1), 0.3, 2)
    assert rv.validate(fit.system, u, y).error < 0.03


@pytest.mark.parametrize("offsets", [False, True])
def test_error_is_that_of_the_simulation(offsets):
    u = noise(400)
    y = scipy.signal.lfilter([0, 0, 1], [1, -0.9], u) + noise(400, seed=1) + 30 * offsets
    fit = rv.fit_difference_equation(u, y, 1, 1, delays=2, offsets=offsets, method="least_squares")
    pole, gain, level = [*fit.coefficients[0], 0][:3]
    residual = y[2:] - pole * y[1:-1] - gain * u[:-2] - level
    assert fit.equation_error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(y[2:]))
    gap = y[2:] - scipy.signal.lfilter([1], [1, -pole], gain * u[:-2] + level)
    misfit = np.sqrt(np.linalg.lstsq(pole ** np.arange(398.0)[:, None], gap, rcond=None)[1][0])
    assert fit.error == pytest.approx(misfit / np.linalg.norm(y[2:] - offsets * y[2:].mean()))


def test_terms_whose_normal_equations_are_singular():
    u = np.array([[1, 1], [1e-8, 0], [0, 1e-8]])
    assert_close(rv.fit_difference_equation(u, u @ [2, 3], 1, 0).coefficients, [[2, 3]], 1e-7)


def test_delay_search_for_each_input():
    u, lines = noise(2000, 2), []
    y = scipy.signal.lfilter([0, 0, 1], [1, -0.7], u[:, 0]) + 0.3 * noise(2000, seed=1)
    y += scipy.signal.lfilter([0] * 5 + [-2], [1, -0.7], u[:, 1])
    fit = rv.fit_difference_equation(
        u, y, 1, 1, delays=[range(4), [4, 5, 6]], progress=lines.append
    )
    assert fit.delays == (2, 5)
    assert fit.delay_errors.shape == (4, 3)
    assert len(lines) == 12
    z = np.exp(1j * np.linspace(0, 3, 7))
    expected = np.column_stack([z**-2, -2 * z**-5]) / (1 - 0.7 / z[:, None])
    assert_close(response_of(fit.system, z)[:, 0], expected, 0.02)


def test_delay_of_an_unstable_plant():
    u = noise(100)
    y = scipy.signal.lfilter([0, 0, 1], [1, -1.1], u)
    fit = rv.fit_difference_equation(u, y, 1, 1, delays=range(4))
    assert (fit.delays, fit.stable) == ((2,), False)
    assert_close(fit.coefficients, [[1.1, 1]], 1e-10)


def test_an_unstable_plant_with_noise():
    u = noise(300)
    y = scipy.signal.lfilter([0, 1], [1, -1.02], u) + 0.1 * noise(300, seed=1)
    assert_close(rv.fit_difference_equation(u, y, 1, 1, delays=1).coefficients, [[1.02, 1]], 0.01)


def test_an_unstable_plant_under_feedback():
    plant, loop, r = np.poly([1.1 + 0.5j, 1.1 - 0.5j, 0.5]), np.poly([0.3, 0.2, 0]), noise(2000)
    u, y = scipy.signal.lfilter(plant, loop, r), scipy.signal.lfilter([0, 1], loop, r)
    added = 0.02 * noise(2000, seed=1)
    fit = rv.fit_difference_equation(u, y + added + 7, 1, 3, input_order=0, delays=1, offsets=True)
    assert_close(fit.coefficients, [[*-plant[1:], 1, 7 * plant.sum()]], 0.005)
    assert fit.error == pytest.approx(added.std() / y.std(), rel=0.01)


@pytest.mark.parametrize(("zero", "level"), [(2.1, 0.03), (1.9, 0.01)])
def test_an_unstable_pole_beside_a_zero_under_feedback(zero, level):
    plant, loop, r = np.poly([1.8, -0.7, -0.2]), np.poly([0.3, -0.2, 0.1]), noise(600)
    u = scipy.signal.lfilter(plant, loop, r)
    y = scipy.signal.lfilter([0, *np.poly([zero, -0.1])], loop, r)
    fit = rv.fit_difference_equation(u, y + level * y.std() * noise(600, seed=1), 1, 3)
    assert np.abs(rv.poles(fit.system)).max() == pytest.approx(1.8, rel=0.15)


def test_the_stated_uncertainty_of_a_drowned_gain_is_its_scatter():
    u, stated, gains = noise(500), [], []
    y = scipy.signal.lfilter([0, 1], [1, -0.5], u) + 1e4 * 0.5 ** np.arange(500)
    for seed in range(1, 31):
        with pytest.warns(rv.AccuracyWarning, match="gains are uncertain") as caught:
            fit = rv.fit_difference_equation(u, y + 4 * noise(500, seed=seed), 1, 1, delays=1)
        stated.append(int(re.search("([0-9]+)%", str(caught[0].message))[1]) / 100)
        gains.append(fit.coefficients[0, 1])
    assert 0.7 < np.median(stated) / np.std(gains) < 2


def test_a_sine_settles_three_coefficients_only_with_its_transient():
    u = np.sin(0.3 * np.arange(600))
    y = scipy.signal.lfilter([0, 1], [1, -0.9], u) + 0.01 * noise(600)
    assert_close(rv.fit_difference_equation(u, y, 1, 1).coefficients, [[0.9, 0, 1]], 0.01)
    with pytest.warns(rv.AccuracyWarning, match="no richer than one sine"):
        rv.fit_difference_equation(u[200:], y[200:], 1, 1)


def test_a_differential_equation_with_an_unstable_pole():
    t = 0.02 * np.arange(2000)
    s = 1j * RATES
    y = (np.exp(s * t[:, None] + 1j * PHASES) / (s * s + s - 2)).imag.sum(axis=1)
    fit = rv.fit_differential_equation(tones(t), y + 0.01 * noise(2000), t, 2, input_order=0)
    assert_close(fit.coefficients, [[2, -1, 1]], 0.01)


def test_trials_that_explode_within_a_step_do_not_end_the_search():
    u = noise(2000)
    plant = rv.ZeroPoleGain([-1], [-1, -2, -0.2 + 3j, -0.2 - 3j], 1)
    with pytest.warns(rv.AccuracyWarning, match="does not support order=4"):  # The zero cancels.
        fit = rv.fit_differential_equation(u, rv.simulate(plant, u, 0.02, hold="zero").y, 0.02, 4)
    assert fit.error < 1e-3


@pytest.mark.parametrize(
    ("level", "delay", "cause"), [(20, 1, "pass offsets=True"), (0, 20, "under a tenth")]
)
def test_an_equation_that_does_not_suit_the_record(level, delay, cause):
    u = noise(500)
    y = scipy.signal.lfilter([0] * delay + [1], [1, -0.5], u) + level
    with pytest.warns(rv.AccuracyWarning, match=cause):
        rv.fit_difference_equation(u, y, 1, 1, delays=1)


def test_a_sine_fits_every_delay():
    t = 0.05 * np.arange(400)
    with pytest.warns(rv.AccuracyWarning, match="fit equally well"):
        rv.fit_difference_equation(np.sin(t), np.sin(t - 1), t, 0, input_order=1, delays=range(4))


def test_nonlinear_basis_with_precision_and_validation():
    def record(seed, gain):
        u, y = noise(200, seed=seed), np.zeros(200)
        for k in range(2, 200):
            y[k] = 0.5 * np.sin(y[k - 1]) + gain * u[k - 2] ** 2
        return u, y

    def fit_with(other):
        return rv.fit_difference_equation(
            *record(0, 2),
            1,
            1,
            delays=range(4),
            basis=lambda u, y: np.column_stack([np.sin(y[:, 0]), u[:, 0] ** 2]),
            atol=1e-9,
            validation=[other],
        )

    fit = pickle.loads(pickle.dumps(fit_with(record(1, 2))))
    assert_close(fit.coefficients, [[0.5, 2]], 1e-12)
    assert (fit.delays, fit.system, fit.precise, fit.valid) == ((2,), None, True, True)
    assert fit.error is None
    changed = fit_with(record(1, 2.1))
    assert (changed.precise, changed.valid) == (True, False)
    expected = 0.1 * np.mean(noise(200, seed=1)[1:-2] ** 2)
    assert changed.validation_distances == pytest.approx([expected])


@pytest.mark.parametrize(
    ("level", "rtol", "speed", "window"), [(0, 1e-3, 1e-6, 9), (0.1, 0.03, 1e6, None)]
)
def test_differential_equation_with_a_delay(level, rtol, speed, window):
    t = 0.02 * np.arange(3000)
    y = scipy.signal.lsim(([1, 4], [1, 0.8, 4]), tones(t - 0.4), t, X0=[1, 1])[1]
    y += level * y.std() * noise(len(t))
    fit = rv.fit_differential_equation(
        tones(t), y, 0.02 / speed, 2, delays=[0, 20, 40], window=window
    )
    assert fit.delays == (20,)
    assert_close(fit.coefficients / speed ** np.array([2, 1, 2, 1]), [[-4, -0.8, 4, 1]], rtol)
    s = 1j * np.array([0.5, 2, 5])
    assert_close(rv.evaluate(fit.system, speed * s).ravel(), (s + 4) / (s * s + 0.8 * s + 4), rtol)


@functools.cache
def duffing():
    def slopes(t, x):
        return x[1], tones(t) - 0.4 * x[1] - x[0] - 2 * x[0] ** 3

    t = 0.02 * np.arange(2000)
    return t, scipy.integrate.odeint(slopes, [1, 0], t, tfirst=True, rtol=1e-11, atol=1e-11)[:, 0]


@pytest.mark.parametrize(("level", "rtol"), [(0, 1e-6), (0.02, 0.02)])
def test_duffing_oscillator(level, rtol):
    def basis(u, y):
        return np.column_stack([y[:, 0], y[:, 1], y[:, 0] ** 3, u[:, 0]])

    t, y = duffing()
    fit = rv.fit_differential_equation(tones(t), y + level * noise(len(t)), t, 2, basis=basis)
    assert_close(fit.coefficients, [[-1, -0.4, -2, 1]], rtol)


@pytest.mark.parametrize(
    ("u", "options", "cause"),
    [
        (np.sin(np.arange(100)), {}, "u does not excite"),
        (np.zeros(100), {}, "u does not excite"),
        (noise(100), {}, "does not support order=3"),
        (noise(100), {"basis": lambda u, y: u[:, [0, 0], 0]}, "functions of basis"),
    ],
)
def test_lack_of_identifiability_is_named(u, options, cause):
    y = scipy.signal.lfilter([1], [1, -0.5], u)
    with pytest.warns(rv.AccuracyWarning, match=cause):
        assert not rv.fit_difference_equation(u, y, 1, 3, **options).identifiable


@pytest.mark.parametrize("fit", [rv.fit_difference_equation, rv.fit_differential_equation])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 14}, "too few samples"),
        ({"delays": 50}, "too few samples"),
        ({"delays": -1}, "at least 0"),
        ({"delays": 0.5}, "in samples"),
        ({"delays": []}, "0 combinations"),
        ({"delays": [[1], [2]]}, "an entry for each"),
        ({"basis": [np.sin]}, "one callable"),
        ({"basis": lambda u, y: [u[:, 0, 0]]}, "column_stack"),
        ({"basis": lambda u, y: np.nan * u[:, 0]}, "result of basis must be finite"),
        ({"validation": (noise(40), noise(40))}, "list of records"),
        ({"validation": [(noise(40, 2), noise(40))]}, "channels"),
        ({"u": 1e200 * noise(40), "y": 1e-200 * noise(40, seed=1)}, "other units"),
        ({"atol": 0}, "positive"),
    ],
)
def test_refuses(fit, options, message):
    with pytest.raises(rv.InputError, match=message):
        fit(**{"u": noise(40), "y": noise(40, seed=1), "dt": 1, "order": 1, **options})
