import pickle
import re

import numpy as np
import pytest
from scipy.optimize import least_squares

import resolvent as rv
from builders import data_file, random_system
from oracles import assert_close, assert_roots, dense_response, response_of

OMEGA = np.logspace(-1.5, 2.4, 200)
S = 1j * OMEGA
RESONANCE = (S + 3) / (S**2 + S + 25)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


@pytest.mark.parametrize("given", [True, False], ids=["order given", "order found"])
@pytest.mark.parametrize("seed", range(8))
def test_exact_data_give_the_model_back_in_any_units(seed, given):
    rng = np.random.default_rng(seed)
    n, (p, m), dt = int(rng.integers(1, 17)), rng.integers(1, 4, 2), [None, 0.01][seed % 2]
    unit, gain = 10.0 ** rng.integers(-9, 10, 2)
    system = random_system(n, p, m, seed, dt)
    points = np.exp(S * dt) if dt else S
    response = gain * dense_response(*system, points)
    data = rv.FrequencyData(OMEGA * unit, response, dt and dt / unit)

    fit = rv.fit_frequency(data, n if given else None)

    scale = 1 if dt else unit
    assert (fit.order, fit.system.order, fit.system.dt, fit.stable) == (n, n, data.dt, True)
    assert_roots(fit.poles / scale, np.linalg.eigvals(system[0]), 1e-7)
    assert_close(response_of(fit.system, points * scale), response, 1e-9)


@pytest.mark.parametrize("proportional", [False, True], ids=["even noise", "proportional noise"])
@pytest.mark.parametrize(("n", "p", "m"), [(1, 1, 1), (5, 1, 1), (8, 2, 1), (7, 2, 3)])
def test_the_order_is_found_under_noise(n, p, m, proportional):
    exact = dense_response(*random_system(n, p, m, seed=n), S)
    errors = noise(exact.shape) * (3e-3 * exact if proportional else 1e-4 * np.abs(exact).max())
    fit = rv.fit_frequency((OMEGA, exact + errors))
    assert fit.order == n
    assert np.linalg.norm(response_of(fit.system, S) - exact) < 0.7 * np.linalg.norm(errors)


@pytest.mark.parametrize("weights", [None, "relative"])
def test_heavy_noise_biases_neither_poles_nor_gain(weights):
    estimates = []
    for seed in range(60):
        level = 0.2 * (RESONANCE if weights else np.abs(RESONANCE).max())
        data = OMEGA, RESONANCE + level * noise(S.shape, seed)
        fit = rv.fit_frequency(data, 2, weights=weights, feedthrough=False)
        gain = (fit.system.C @ fit.system.B).item()
        estimates.append([-fit.poles.sum().real, fit.poles.prod().real, gain])
    standard_errors = np.std(estimates, axis=0) / np.sqrt(len(estimates))
    assert np.all(np.abs(np.mean(estimates, axis=0) - [1, 25, 1]) < 3 * standard_errors)


def test_the_fit_is_the_minimum_that_a_general_optimizer_finds():
    weights = np.random.default_rng(1).uniform(0.2, 1, (len(S), 2))
    response = RESONANCE[:, None] * [1, -3] + 0.1 * noise(weights.shape)

    def misfit(x):
        fitted = np.vander(S, 3) @ x[2:].reshape(3, 2) / (S**2 + x[0] * S + x[1])[:, None]
        return ((fitted - response) * weights).view(float).ravel()

    best = least_squares(misfit, [1, 25, 0, 0, 1, -3, 3, -9], xtol=1e-14, ftol=1e-14)
    fit = rv.fit_frequency((OMEGA, response), 2, weights=weights)
    assert_roots(fit.poles, np.roots([1, *best.x[:2]]), 1e-4)
    ours = (response_of(fit.system, S)[:, :, 0] - response) * weights
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(best.fun), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*there is no header", "ignore:the data do not support order")
@pytest.mark.parametrize(
    ("name", "order", "scikit_rf"),
    [
        ("ring_slot_measured.s1p", 5, 0.035066),
        ("eis_battery.csv", 9, 0.0032139),
        ("siglent_bode_dm.csv", 11, 0.020472),
        ("siglent_bode_dm.csv", 12, 0.016645),
        ("siglent_bode_dm.csv", 15, 0.008073),
        ("siglent_bode_dm.csv", 17, 0.0063394),
        ("siglent_bode_dm.csv", 19, 0.0042574),
    ],
)
def test_measured_data_with_poor_local_minima(name, order, scikit_rf):
    data = rv.load_frequency_data(data_file(f"frequency/{name}"))
    assert rv.fit_frequency(data, order).error < scikit_rf


def test_a_channel_of_zeros_is_measured_against_the_others():
    response = RESONANCE[:, None, None] * np.array([[1, 2], [0, 3]])
    assert rv.fit_frequency((OMEGA, 1e100 * response)).channel_errors.max() < 1e-12


def test_zero_weights_hide_outliers_but_the_error_counts_them():
    spoiled = np.arange(len(S)) % 10 == 0
    fit = rv.fit_frequency((OMEGA, RESONANCE + spoiled), weights=~spoiled)
    assert_roots(fit.poles, np.roots([1, 1, 25]), 1e-12)
    assert fit.error == pytest.approx(np.linalg.norm(spoiled) / np.linalg.norm(RESONANCE + spoiled))
    np.testing.assert_array_equal(fit.omega, OMEGA[~spoiled])


@pytest.mark.parametrize("order", [2, None])
def test_a_tiny_channel_keeps_its_pole(order):
    response = [1e9, 1e-9] / (S[:, None] + [1, 30]) * (1 + 1e-3 * noise((len(S), 2)))
    fit = rv.fit_frequency((OMEGA, response), order)
    assert_roots(fit.poles, [-1, -30], 1e-3)
    assert fit.channel_errors.max() < 2e-3


def test_residues_of_full_rank_take_more_states():
    fit = rv.fit_frequency((OMEGA, RESONANCE[:, None, None] * np.eye(3, 2)))
    assert (fit.order, fit.system.order) == (2, 4)
    assert fit.error < 1e-13


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 2)])
def test_integrators_and_no_feedthrough(dt, shape):
    x = ((np.exp(S * dt) - 1) / dt if dt else S)[:, None, None]
    gains = np.random.default_rng(0).normal(size=(3, *shape))
    response = gains[0] / x + gains[1] / x**2 + gains[2] / (x + 2)
    fit = rv.fit_frequency(rv.FrequencyData(OMEGA, response, dt), integrators=2, feedthrough=False)
    assert_roots(fit.poles, [1, 1, 0.98] if dt else [0, 0, -2], 1e-9)
    assert not fit.stable
    assert not fit.system.D.any()
    assert fit.error < 1e-10


WIDE, CIRCLE = np.logspace(-6, 8, 300), np.linspace(0, np.pi, 100)
HARD = {
    "14 decades": (WIDE, sum(a / (1j * WIDE + a) for a in 10.0 ** np.arange(-5, 8, 2)), None, 7),
    "sixfold pole": (OMEGA, (S + 1) ** -6, None, 6),
    "undamped": (OMEGA, 1 / (S**2 + 2), None, 2),
    "finite impulse response": (CIRCLE, np.exp(-5j * CIRCLE) + np.exp(-2j * CIRCLE), 1, 5),
    "two-sided": (np.r_[OMEGA, -OMEGA], np.r_[RESONANCE, RESONANCE.conj()], None, 2),
    "constant": (OMEGA, 2 + 0 * S, None, 0),
    "zero": (OMEGA, 0 * S, None, 0),
    "extreme units": (OMEGA * 1e140, RESONANCE * 1e-140, None, 2),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_data(name):
    *arguments, order = HARD[name]
    fit = rv.fit_frequency(rv.FrequencyData(*arguments))
    assert (fit.order, fit.stable) == (order, True)
    assert fit.error < 1e-8


def test_rtol_gives_the_least_order_that_reaches_it():
    data = rv.FrequencyData(OMEGA, S**-0.5)
    fit = rv.fit_frequency(data, rtol=1e-4)
    assert fit.error <= 1e-4 < rv.fit_frequency(data, fit.order - 1).error


def test_a_delay_is_not_given_up_on():
    omega = np.linspace(0, 40, 200)
    assert rv.fit_frequency((omega, np.exp(-2j * omega)), rtol=1e-3).error <= 1e-3


@pytest.mark.parametrize("order", [None, 2])
def test_unstable_data(order):
    data = OMEGA, 1 / (S**2 - S + 2)
    with pytest.warns(rv.AccuracyWarning, match="look unstable.*stable=False"):
        assert rv.fit_frequency(data, order).stable
    free = rv.fit_frequency(data, order, stable=False)
    assert_roots(free.poles, np.roots([1, -1, 2]), 1e-12)
    assert not free.stable


@pytest.mark.parametrize("seed", range(4))
def test_poles_that_fit_noise_are_reported_and_make_no_spikes(seed):
    with pytest.warns(rv.AccuracyWarning, match="do not support order=20.*only noise"):
        fit = rv.fit_frequency((OMEGA, RESONANCE + 1e-2 * noise(S.shape, seed)), 20)
    in_band = fit.poles.imag[(fit.poles.imag > OMEGA[0]) & (fit.poles.imag < OMEGA[-1])]
    assert np.abs(response_of(fit.system, 1j * in_band)).max() < 2 * np.abs(RESONANCE).max()


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        (RESONANCE, {"order": 5}, "3 of the poles fit only rounding error"),
        (noise(S.shape), {}, "look like noise"),
        (RESONANCE + 1e-3 * noise(S.shape), {"rtol": 1e-6}, "rtol=1e-06 is out of reach"),
    ],
)
def test_doubts_name_their_cause(response, options, message):
    with pytest.warns(rv.AccuracyWarning, match=message):
        rv.fit_frequency((OMEGA, response), **options)


def test_progress_and_result():
    lines = []
    fit = rv.fit_frequency((OMEGA, RESONANCE + 1e-3 * noise(S.shape)), progress=lines.append)
    assert [line.split(",")[0] for line in lines[:3]] == [f"iteration {k}" for k in (1, 2, 3)]
    assert repr(pickle.loads(pickle.dumps(fit))).startswith("FrequencyFit of order 2: stable")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (([1, 2, 2], [1, 2, 2]), {"order": 2}, r"too few distinct frequencies \(2\).*order to 1"),
        (([1], [1]), {}, "too few distinct frequencies"),
        (rv.FrequencyData([1, 40], [1, 2], 0.1), {}, "Nyquist"),
        (([0, 1, 2], [1, 1, 1]), {"integrators": 1}, "omega = 0"),
        ("data.csv", {}, "load_frequency_data"),
        (None, {"order": 1, "integrators": 2}, "counts the integrators"),
        (None, {"order": 2.0}, "order must be an integer"),
        (None, {"order": 2, "rtol": 0.1}, "one of order and rtol"),
        (None, {"method": "levy"}, "method must be one of"),
        (None, {"stable": "no"}, "True or False"),
        (None, {"weights": [1, 2]}, "weights must have the shape"),
        (None, {"weights": []}, "weights must have the shape"),
        (None, {"weights": -OMEGA}, "negative"),
        (None, {"weights": "inverse"}, "weights must be one of"),
        (None, {"omega": [1]}, "no use for omega"),
        (None, {"progress": True}, "callable"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(rv.InputError, match=message):
        rv.fit_frequency(data or (OMEGA, RESONANCE), **options)


def test_a_band_beyond_the_range_of_the_terms_is_refused():
    omega = np.geomspace(1e-100, 1e100, 300)
    with pytest.raises(rv.ResolventError, match="150 decades"):
        rv.fit_frequency((omega, 1 / (1j * omega + 1)), 3)


@pytest.mark.parametrize("level", [0, 1e-3])
def test_a_resonance_that_is_only_an_outlier(level):
    response = RESONANCE + level * noise(OMEGA.shape)
    response[50] += 1
    with pytest.warns(rv.AccuracyWarning, match=f"one sample only.*{OMEGA[50]:.6g}"):
        rv.fit_frequency((OMEGA, response))
    assert rv.fit_frequency((OMEGA, response), weights=1.0 * (OMEGA[50] != OMEGA)).order == 2


@pytest.mark.parametrize(("order", "dt"), [(None, None), (2, None), (2, 0.03)])
def test_the_stated_uncertainty_of_a_peak_between_the_samples_is_its_scatter(order, dt):
    omega, pole, stated, dampings = np.logspace(-2, 2, 120), -0.001 + 2j, [], []
    s, place = (np.exp(1j * omega * dt), np.exp(pole * dt)) if dt else (1j * omega, pole)
    response = 1 / ((s - place) * (s - place.conjugate()))
    for seed in range(20):
        errors = np.random.default_rng(seed).normal(size=(120, 2)) @ [0.01, 0.01j]
        data = rv.FrequencyData(omega, response * (1 + errors), dt)
        with pytest.warns(rv.AccuracyWarning, match="narrower than the samples") as caught:
            poles = rv.fit_frequency(data, order).poles
        poles = np.log(poles) / dt if dt else poles
        dampings.append(poles[np.abs(poles - pole).argmin()].real / pole.real)
        stated.append(int(re.search("([0-9]+)%", str(caught[0].message))[1]) / 100)
    assert 0.6 < np.median(stated) / np.std(dampings) < 1.6


def test_a_peak_between_the_samples_that_little_noise_leaves_settled():
    omega = np.logspace(-2, 2, 120)
    response = 4 / (4 - omega**2 + 0.002j * omega) * (1 + 1e-4 * noise(omega.shape))
    assert rv.fit_frequency((omega, response), 2).poles.real == pytest.approx(-0.001, rel=0.03)


@pytest.mark.parametrize("order", [2, None])
@pytest.mark.parametrize("level", [0.003, 0.03])
def test_relative_weights_on_a_response_that_sinks_into_the_noise(level, order):
    omega = np.logspace(-1, 2, 200)
    added = level * np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]
    response = 1 / (4 - omega**2 + 0.4j * omega) + added
    fit = rv.fit_frequency((omega, response), order, weights="relative")
    assert fit.poles.real == pytest.approx([-0.2, -0.2], rel=3 * level)


def test_a_coarse_grid_is_not_taken_for_noise():
    omega = np.logspace(-2, 3, 50)
    response = 1 / np.polyval(np.poly([-0.1, -1, -3, -10, -30]), 1j * omega)
    system = rv.fit_frequency((omega, response), 4, weights="relative").system
    plain = rv.fit_frequency((omega, response), 4, weights=1 / np.abs(response)).system
    misfits = [np.abs(rv.freqresp(g, omega).ravel() / response - 1).mean() for g in (system, plain)]
    assert misfits[0] < 1.2 * misfits[1]


@pytest.mark.parametrize("order", [6, None])
def test_relative_weights_keep_a_close_pair_that_stands_far_above_the_noise(order):
    omega = np.logspace(-1, 2, 100)
    s, upper = 1j * omega, np.array([-0.24 + 5.63j, -0.24 + 5.87j, -2.85 + 12.13j])
    response = sum(abs(p) ** 2 / (s - p) / (s - p.conjugate()) for p in upper)
    response += 1.4e-3 * np.abs(response).max() * noise(omega.shape)
    poles = rv.fit_frequency((omega, response), order, weights="relative").poles
    assert np.abs(poles[:, None] - upper).min(axis=0).max() < 0.05
