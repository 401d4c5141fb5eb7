import pickle
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.io
import scipy.signal

import resolvent as rv
from builders import data_file, random_system
from oracles import (
    assert_close,
    assert_roots,
    dense_response,
    plain_recurrence,
    relative_errors,
    response_of,
)

CIRCLE = np.exp(1j * np.geomspace(1e-2, 3, 20))
NUM, DEN = [0, 1, 0.5], [1, -1.5, 0.7]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def second_order(count=600, level=0.0, seed=0):
    u = noise(count, seed=seed)
    return u, scipy.signal.lfilter(NUM, DEN, u) + level * noise(count, seed=1000 + seed)


@pytest.mark.parametrize(
    ("n", "p", "m", "method"),
    [
        (1, 1, 1, "auto"),
        (5, 1, 1, "subspace"),
        (5, 1, 1, "auto"),
        (4, 1, 3, "auto"),
        (7, 3, 1, "auto"),
        (10, 2, 2, "subspace"),
    ],
)
def test_exact_record_with_offsets_in_wild_units(n, p, m, method):
    plant, u = random_system(n, p, m, seed=n, dt=0.3), noise(600, m)
    y = plain_recurrence(*plant, u, noise(n))[0]
    inputs, outputs = np.geomspace(1e-9, 1e9, m), np.geomspace(1e9, 1e-9, p)
    fit = rv.identify((u + 3) * inputs, (y - 40) * outputs, 0.3, method=method)
    assert (fit.system.order, fit.system.dt, fit.stable) == (n, 0.3, True)
    found = response_of(fit.system, CIRCLE) * inputs / outputs[:, None]
    assert relative_errors(found, dense_response(*plant, CIRCLE)).max() < 1e-7
    again = plain_recurrence(
        *(getattr(fit.system, name) for name in "ABCD"), (u + 3) * inputs - fit.u_offset, fit.x0
    )
    misfit = (again[0] + fit.y_offset) / outputs - (y - 40)
    assert np.all(np.sqrt(np.mean(misfit**2, axis=0)) < 1e-9 * y.std(axis=0))
    assert fit.channel_errors.max() < 1e-9


def test_no_bias_under_coloured_noise():
    found = []
    for seed in range(12):
        u, y = second_order(2000, seed=seed)
        y += 5 + scipy.signal.lfilter([0.7], [1, -0.8], noise(len(y), seed=100 + seed))
        system = rv.identify(u, y, 1, 2, offsets=True, horizon=10).system
        found.append([*np.poly(system.A)[1:], response_of(system, [1]).item()])
    scatter = np.std(found, axis=0) / np.sqrt(len(found))
    assert np.all(np.abs(np.mean(found, axis=0) - [-1.5, 0.7, 7.5]) < 3 * scatter)
    assert np.all(scatter < [0.003, 0.003, 0.06])


def test_order_of_a_record_with_coloured_noise():
    u = noise(1500, 2)
    y = plain_recurrence(*random_system(5, 2, 2, seed=3, dt=0.5), u, np.zeros(5))[0]
    errors = scipy.signal.lfilter([1], [1, -0.9], noise(1500, 2, seed=1), axis=0)
    errors *= 0.03 * y.std(axis=0) / errors.std(axis=0)
    fit = rv.identify(u, y + errors, 0.5, horizon=7)
    assert fit.system.order == 5
    assert rv.validate(fit, u, y).error < 0.02


def test_refinement_improves_on_the_subspace_estimate_and_reports():
    u = scipy.signal.lfilter([1], [1, -0.95], noise(500))
    y, lines = scipy.signal.lfilter(NUM, DEN, u) + 3 * noise(500, seed=1), []
    fit = rv.identify(u, y, 1, 2, horizon=4, offsets=False, progress=lines.append)
    assert fit.error < rv.identify(u, y, 1, 2, "subspace", horizon=4, offsets=False).error
    assert any(line.startswith("order 2, iteration 1: ") for line in lines)
    assert repr(pickle.loads(pickle.dumps(fit))).startswith("Identification of order 2")


def test_a_noisy_output_does_not_spoil_a_clean_one():
    u, y = second_order()
    both = np.column_stack([y + 1e-3 * noise(600, seed=1), 1e6 * noise(600, seed=2), 0 * y])
    assert_roots(rv.poles(rv.identify(u, both, 1, 2).system), np.roots(DEN), 1e-3)


def test_offsets_are_kept_only_if_the_record_has_them():
    u, y = second_order(level=0.1)
    assert not rv.identify(u, y, 1, 2).y_offset.any()
    assert rv.identify(u, y, 1, 2, offsets=True).y_offset.any()
    fit = rv.identify(u, y + 0.5, 1, 2, feedthrough=False)
    assert fit.y_offset - 7.5 * fit.u_offset == pytest.approx(0.5, abs=0.02)
    assert not fit.system.D.any()


def test_dead_time_and_repeated_poles():
    u = noise(800)
    delayed = scipy.signal.lfilter([0] * 9 + [1], [1, -0.6], u) + 0.02 * noise(800, seed=1)
    found = response_of(rv.identify(u, delayed, 1, horizon=15).system, CIRCLE).ravel()
    assert_close(found, CIRCLE**-9 / (1 - 0.6 / CIRCLE), 0.02)
    lags = scipy.signal.lfilter([1], np.poly([0.8] * 4), u) + noise(800, seed=1)
    found = response_of(rv.identify(u, lags, 1, 4).system, CIRCLE).ravel()
    assert_close(found, 1 / (1 - 0.8 / CIRCLE) ** 4, 0.005)


def test_step_test_of_a_slow_plant():
    u = np.arange(3000) >= 100
    y = scipy.signal.lfilter([0, 0, 2e-5], np.poly([0.998, 0.99]), u) + 0.01 * noise(3000) + 300
    assert_roots(1 - rv.poles(rv.identify(u, y, 1).system), [0.002, 0.01], 0.1)


@pytest.mark.parametrize("pole", [1, 1.02])
def test_integrating_and_unstable_plants(pole):
    u = noise(400) + 0.1
    y = scipy.signal.lfilter([0, 1, 0.3], np.poly([pole, 0.5]), u) + 0.01 * noise(400, seed=1)
    with pytest.warns(rv.AccuracyWarning, match="settle stability") if pole == 1 else nullcontext():
        fit = rv.identify(u + 5, y, 1, 2, stable=False)
    assert_close(np.sort(rv.poles(fit.system).real), [0.5, pole], 3e-3)
    assert fit.error < 1e-2
    with pytest.warns(rv.AccuracyWarning, match="stable=False"):
        assert rv.identify(u + 5, y, 1, 2).stable


@pytest.mark.parametrize("level", [0, 1e-6, 0.05])
@pytest.mark.parametrize("den", [[1, 0], [1, 1, 0], [1, 0, 0], [1, 0, 4], [1, 0.99, -0.01]])
def test_a_barred_pole_is_named_and_adds_no_states(den, level):
    rng = np.random.default_rng(1)
    u = rng.normal(size=1500)
    num, sampled, _ = scipy.signal.cont2discrete(([1], den), 0.1)
    y = scipy.signal.lfilter(num[0], sampled, u)
    with pytest.warns(rv.AccuracyWarning, match="unit circle.*stable=False"):
        fit = rv.identify(u, y + level * y.std() * rng.normal(size=1500), 0.1)
    assert (fit.system.order, fit.stable) == (len(den) - 1, True)
    assert fit.error < 0.2


def test_a_lag_that_outlasts_the_record_is_no_integrator():
    u = noise(1500)
    y = scipy.signal.lfilter([0, 1], [1, -0.9997], u) + 0.01 * noise(1500, seed=1)
    assert_roots(1 - rv.poles(rv.identify(u, y, 1).system), [3e-4], 0.01)


def test_unstable_plant_under_feedback():
    reference, errors = noise(2000), 0.01 * noise(2000, seed=1)
    # The plant is 1 / (z - 1.2), and u = reference - 0.9 y.
    y = scipy.signal.lfilter([0, 1], [1, -0.3], reference - 0.9 * errors) + errors
    with pytest.warns(rv.AccuracyWarning, match="too unstable to simulate"):
        fit = rv.identify(reference - 0.9 * y, y, 1, 1, stable=False, feedthrough=False)
    assert_close(response_of(fit.system, CIRCLE).ravel(), 1 / (CIRCLE - 1.2), 0.01)


def test_a_distant_equilibrium_does_not_flatter_the_error():
    u, added = 3 + noise(400), 0.05 * noise(400, seed=1)
    y = scipy.signal.lfilter([0, 0.003], [1, -0.999], u) + 50 + added
    with pytest.warns(rv.AccuracyWarning, match="gains are uncertain"):
        fit = rv.identify(u, y, 1, 1, offsets=True)
    assert fit.y_offset > y.max() + 3
    assert fit.error == pytest.approx(np.linalg.norm(added) / np.linalg.norm(y - y.max()), rel=0.02)
    assert rv.validate(fit, u, y).error == pytest.approx(fit.error)


def test_time_stamps():
    u, y = second_order()
    assert rv.identify(u, y, 1.7e9 + 0.01 * np.arange(600), 2).system.dt == pytest.approx(0.01)
    dates = np.datetime64("2020-01-01") + np.timedelta64(250, "ms") * np.arange(600)
    for dt in (dates, dates - dates[0], dates[1] - dates[0]):
        assert rv.identify(u, y, dt, 2, "subspace").system.dt == 0.25
    fine = 0.002 * np.arange(30_000)
    u = np.sin(np.outer(fine, [0.3, 1.1, 2.3, 3.7])).sum(axis=1)
    y = scipy.signal.lsim(([4], [1, 1, 4]), u, fine)[1]
    kept = np.cumsum(np.random.default_rng(0).integers(15, 36, 1100))
    with pytest.warns(rv.AccuracyWarning, match="resampled"):
        system = rv.identify(u[kept], y[kept], fine[kept], 2).system
    assert_roots(np.log(rv.poles(system)) / system.dt, np.roots([1, 1, 4]), 1e-3)


@pytest.mark.parametrize(("level", "found"), [(0, 2), (0.1, 6)])
def test_an_order_that_the_record_does_not_support(level, found):
    with pytest.warns(rv.AccuracyWarning, match="does not support order=6"):
        fit = rv.identify(*second_order(level=level), 1, 6)
    assert (fit.system.order, fit.stable) == (found, True)


@pytest.mark.parametrize("order", [None, 2])
@pytest.mark.parametrize("level", [0, 0.05])
def test_one_sine_does_not_excite(order, level):
    u = np.sin(0.3 * np.arange(200))
    with pytest.warns(rv.AccuracyWarning, match="does not excite"):
        rv.identify(u, scipy.signal.lfilter(NUM, DEN, u) + level * noise(200), 1, order)


@pytest.mark.parametrize("level", [0, 0.01])
def test_a_free_response_gives_only_poles(level):
    y = 0.98 ** np.arange(500) + level * noise(500, seed=1)
    with pytest.warns(rv.AccuracyWarning, match="free response"):
        assert_roots(rv.poles(rv.identify(noise(500), y, 1, 1).system), [0.98], 1e-3)


def test_one_sine_cannot_show_the_order():
    u = np.sin(0.3 * np.arange(500)).round(4)
    y = scipy.signal.lfilter([0, 0, 1], [1, -1.5, 0.5], u)
    with pytest.warns(rv.AccuracyWarning, match="no richer than one sine"):
        rv.identify(u, y + 0.02 * y.std() * noise(500), 1)


@pytest.mark.parametrize("kind", ["three sines", "slow sweep"])
def test_smooth_inputs_that_are_rich_enough(kind):
    k = np.arange(1000)
    sines = np.sin(np.outer(k, [0.1, 0.4, 1])).sum(axis=1)
    u = sines if kind == "three sines" else scipy.signal.chirp(k, 0.001, 1000, 0.1)
    fit = rv.identify(u, scipy.signal.lfilter(NUM, DEN, u) + 0.1 * noise(1000), 1)
    assert_roots(rv.poles(fit.system), np.roots(DEN), 0.01)


def test_a_step_just_after_the_start_is_no_sine():
    u = 1.0 * (np.arange(200) >= 2)
    y = scipy.signal.lfilter([0, 0.05], [1, -0.95], u) + 0.01 * noise(200)
    assert_roots(rv.poles(rv.identify(u, y, 1).system), [0.95], 0.002)


def test_an_unstable_mode_that_drowns_the_response_to_u():
    y = scipy.signal.lfilter([0, 1], [1, -1.02], noise(500))
    with pytest.warns(rv.AccuracyWarning, match="uncertain by 100% or more"):
        rv.identify(noise(500), y + 0.03 * y.std() * noise(500, seed=1), 1, stable=False)


def test_an_unstable_pole_that_feedback_hides():
    r, loop = noise(600), np.poly([0.3, -0.2])
    u = scipy.signal.lfilter(np.poly([1.44, -0.73]), loop, r)
    y = scipy.signal.lfilter([0, 1, -1.41], loop, r) + 1e-3 * noise(600, seed=1)
    with pytest.warns(rv.AccuracyWarning, match="depends on later inputs"):
        rv.identify(u, y, 1, 2, stable=False)


def test_inputs_that_move_together_leave_their_responses_unsettled():
    u, y = second_order(300, level=0.1)
    with pytest.warns(rv.AccuracyWarning, match="does not settle the response to column"):
        fit = rv.identify(np.column_stack([u, u + 1e-3 * noise(300, seed=1)]), y, 1, 2)
    assert fit.error < 0.03


def test_a_short_record_of_a_power_plant():
    record = scipy.io.loadmat(data_file("time/powerplant_dat.mat"))["powerplant_dat"]
    u, y = record[:, 1:6], record[:, 6:9]
    with pytest.warns(rv.AccuracyWarning, match="does not settle"):
        fit = rv.identify(u[:100], y[:100], 1, 5)
    with pytest.warns(rv.AccuracyWarning, match="leaves the range"):
        rv.validate(fit, u[100:], y[100:])


def test_unrelated_signals():
    with pytest.warns(rv.AccuracyWarning, match="may not drive y"):
        assert rv.identify(noise(150), noise(150, seed=1), 1).system.order == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 20}, "too few samples"),
        ({"u": noise(1, 60)}, "Transpose"),
        ({"u": noise(59)}, "59 samples"),
        ({"u": np.ones(60)}, "does not excite"),
        ({"u": np.outer(noise(60), [1, 2])}, "do not excite"),
        ({"y": np.ones(60)}, "y is constant"),
        ({"y": np.where(np.arange(60) == 7, np.nan, 1)}, "y has gaps.*index 7"),
        ({"y": 1j * noise(60)}, "real"),
        ({"dt": None}, "dt is needed"),
        ({"dt": 0}, "positive"),
        ({"dt": np.arange(60).astype("datetime64[M]")}, "months"),
        ({"u": 1e-300 * noise(60), "y": 1e300 * noise(60)}, "overflows"),
        ({"u": 1e200 * noise(60), "y": 1e-200 * noise(60)}, "underflows"),
        ({"dt": np.arange(59)}, "a time stamp for each"),
        ({"dt": np.arange(60) // 2}, "must increase"),
        ({"dt": np.append(np.arange(59), 1e6)}, "long gaps"),
        ({"order": 4, "horizon": 3}, "too short"),
        ({"method": "n4sid"}, "one of"),
        ({"stable": "no"}, "True or False"),
        ({"progress": True}, "callable"),
    ],
)
def test_refuses(options, message):
    u, y = second_order(60)
    with pytest.raises(rv.InputError, match=message):
        rv.identify(**{"u": u, "y": y, "dt": 1, **options})
