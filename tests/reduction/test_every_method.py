"""What all methods promise: unstable parts, units, hidden modes, results and bad input."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as rv
from builders import cases, disguise, random_system, rotate, with_hidden_modes
from oracles import (
    assert_close,
    assert_roots,
    dense_response,
    exact_ratio,
    exact_response,
    response_of,
)
from resolvent.models._schur_split import decouple
from resolvent.reduction._schur import schur_form

POINTS = np.array([0.1j, 1 + 2j, 30j])


@pytest.fixture(
    params=[
        rv.balanced_truncation,
        rv.cauer_reduction,
        rv.routh_reduction,
        rv.dominant_pole_reduction,
    ],
    ids=lambda method: method.__name__,
)
def reduce(request):
    return request.param


def test_the_unstable_plant_keeps_its_pole_and_its_integrator(reduce):
    case = cases("reduction")["plant"]
    result = reduce((case["numerator"], case["denominator"]), 3)
    assert (result.order, result.unstable_order, result.stable) == (3, 2, False)
    poles = rv.poles(result.system)
    assert_roots(poles[np.abs(poles - 1.5) < 2], [0, 2.921], 1e-12)
    with pytest.raises(rv.InputError, match="2 poles that are unstable"):
        reduce((case["numerator"], case["denominator"]), 1)


KEPT = {
    "unstable": [[0.5, 3], [-3, 0.5]],
    "undamped": [[0, 2], [-2, 0]],
    "integrator": [[0]],
    "double integrator": np.eye(2, k=1),
    "triple integrator": np.eye(3, k=1),
}


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize("name", KEPT)
def test_only_the_stable_part_is_reduced_in_any_coordinates(reduce, name, dt):
    A, B, C, D = random_system(12, 2, 2, seed=3, dt=dt)
    F = (
        np.array(KEPT[name], float)
        if dt is None
        else scipy.linalg.expm(np.multiply(KEPT[name], dt))
    )
    k, rng = len(F), np.random.default_rng(0)
    G, H = rng.normal(size=(k, 2)), rng.normal(size=(2, k))
    whole = disguise(scipy.linalg.block_diag(A, F), np.vstack([B, G]), np.hstack([C, H]), D, k)
    result = reduce(rv.StateSpace(*whole, dt), 4 + k)
    assert (result.unstable_order, result.stable) == (k, False)
    alone = reduce(rv.StateSpace(A, B, C, D, dt), 4).system
    expected = response_of(alone, POINTS) + dense_response(F, G, H, 0, POINTS)
    assert_close(response_of(result.system, POINTS), expected, 1e-6)


def test_repeated_stable_poles_beside_an_integrator_are_not_kept(reduce):
    model = rv.ZeroPoleGain([], [0] + [-1] * 6, 1)
    for form in (model, disguise(*(getattr(rv.state_space(model), x) for x in "ABCD"), seed=0)):
        assert reduce(form, 1).unstable_order == 1


def test_a_very_slow_pole_of_its_own_is_stable(reduce):
    rates = np.array([1e-9, 1, 1e9])
    result = reduce((-np.diag(rates), rates, np.ones(3), 0), 2)
    assert (result.unstable_order, result.stable) == (0, True)


def test_an_integrator_beside_unequal_lags_is_kept(reduce):
    den = [
        [6.2, 1.2604, 13.062000000000001, 2.1, 0],
        [6.6 * 6.6, 13.2, 1, 0],
        [6.2, 1.155, 14.905, 2.4, 0],
    ]
    model = rv.TransferMatrix([[[0.012]], [[-2.6]], [[0.0036]]], [[x] for x in den])
    for form in (model, rv.zero_pole_gain(model)):
        result = reduce(form, 8)
        assert result.unstable_order == 1
        assert result.error < 1e-8


def test_an_integrator_that_entries_share_counts_once(reduce):
    model = rv.TransferMatrix([[[1], [2, 1]], [[3], [1, 3]]], [1, 6, 11, 6, 0])
    assert reduce(model, 3).unstable_order == 1


@pytest.mark.parametrize(("rate", "gain"), [(1e-9, 1e9), (1e9, 1e-9), (1e9, 1e30)])
def test_units_do_not_matter(reduce, rate, gain):
    A, B, C, D = random_system(16, 2, 2, seed=5)
    expected = reduce((A, B, C, D), 6)
    found = reduce((rate * A, rate * B, gain * C, gain * D), 6)
    response = response_of(found.system, rate * POINTS) / gain
    assert_close(response, response_of(expected.system, POINTS), 1e-8)
    assert found.error == pytest.approx(expected.error, rel=0.05)


def test_hidden_modes_lower_the_order_with_a_warning(reduce):
    system = with_hidden_modes(4, 2, 2, 1, 2, seed=1)
    with pytest.warns(rv.AccuracyWarning, match="has order 4"):
        result = reduce(system, 6)
    assert_close(response_of(result.system, POINTS), dense_response(*system, POINTS), 1e-9)


def test_extreme_orders(reduce):
    system = random_system(6, 2, 1)
    assert reduce(system, 6).error < 1e-10
    assert np.array_equal(reduce(system, 0).system.D, system[3])
    assert reduce(([2], [1]), 0).error == 0
    assert reduce(([1], [1, 0, 0]), 2).error == 0


def test_a_finite_impulse_response(reduce):
    model = rv.TransferMatrix(0.5 ** np.arange(12), np.eye(13)[0], dt=1)
    assert reduce(model, 1).order == 1


def test_the_error_is_that_of_the_response(reduce):
    model = rv.StateSpace(*random_system(8, 2, 2, seed=4))
    result = reduce(model, 4)
    points = 1j * np.geomspace(1e-3, 1e3, 3000)
    whole = response_of(model, points)
    gain, error = (
        np.linalg.norm(x, 2, axis=(1, 2)).max()
        for x in (whole, whole - response_of(result.system, points))
    )
    assert result.peak_error == pytest.approx(error, rel=0.05)
    assert result.error == pytest.approx(error / gain, rel=0.05)


@pytest.mark.parametrize(
    ("den", "dt"),
    [
        (scipy.signal.cheby1(27, 1, 1, analog=True)[1], None),
        (np.append(scipy.signal.cheby1(27, 1, 1, analog=True)[1], 0), None),
        (scipy.signal.butter(11, 0.04)[1], 1),
        (np.convolve(scipy.signal.butter(8, 0.04)[1], [1, -1.01]), 1),
    ],
    ids=["analog", "integrator", "digital", "unstable"],
)
def test_a_companion_form_keeps_its_sensitive_poles(reduce, den, dt):
    n = len(den) - 1
    A = np.vstack([-den[1:], np.eye(n - 1, n)])
    result = reduce(rv.StateSpace(A, np.eye(n)[0], np.eye(n)[-1], None, dt), n)
    points = 1j * np.linspace(0.02, 1.1, 200) if dt is None else np.exp(0.002j * np.arange(5, 99))
    expected = exact_ratio([1], den, points)
    errors = response_of(result.system, points).ravel() - expected
    assert np.abs(errors).max() < 1e-8 * np.abs(expected).max()


@pytest.mark.parametrize("more", [[], [3.0]], ids=["stable", "unstable"])
def test_the_error_is_against_the_model_given(reduce, more, monkeypatch):
    def spoiled(centered):
        A, B, C, D = centered.system
        return schur_form(centered._replace(system=(A, B, 1.001 * C, D)))

    monkeypatch.setattr("resolvent.reduction._split.schur_form", spoiled)
    poles = [-1, -2, *more]
    model = rv.StateSpace(np.diag(poles), np.ones(len(poles)), np.ones(len(poles)))
    with pytest.warns(rv.AccuracyWarning) as caught:
        result = reduce(model, len(poles))
    assert any("starts from a model that is off by" in str(w.message) for w in caught)
    points = 1j * np.geomspace(1e-3, 1e3, 200)
    errors = response_of(result.system, points) - response_of(model, points)
    assert result.peak_error == pytest.approx(np.abs(errors).max(), rel=0.05, abs=1e-12)


def test_a_stable_part_that_splitting_has_lost_counts_as_error(reduce, monkeypatch):
    def spoiled(*arguments):
        (A, B, C, D), kept = decouple(*arguments)
        return (A, B, 0 * C, D), kept

    monkeypatch.setattr("resolvent.reduction._split.decouple", spoiled)
    with pytest.warns(rv.AccuracyWarning) as caught:
        result = reduce(rv.StateSpace(np.diag([-1, 3]), [1, 1], [1, 1]), 1)
    assert any("starts from a model that is off by" in str(w.message) for w in caught)
    assert result.peak_error == pytest.approx(1)


def test_a_model_without_stable_poles_comes_back_as_it_is(reduce):
    A, B, C, D = random_system(6, 2, 2, seed=1)
    result = reduce((-A, B, C, D), 6)
    assert np.array_equal(result.system.A, -A)
    assert result.peak_error == 0


def test_results_pickle_and_print(reduce):
    result = reduce(([1], [1, 6, 11, 6, 0]), 3)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "order 3: not stable, unstable poles kept: 1" in repr(result)


@pytest.mark.parametrize(
    ("model", "order", "message"),
    [
        (([1], [1, 1]), 2, "exceeds the order"),
        (([1], [1, 1]), -1, "at least 0"),
        (([1], [1, 1]), 0.5, "integer"),
        (([1, 1, 1], [1, 1]), 1, "improper"),
        ("plant", 1, "must be a model"),
    ],
)
def test_bad_input(reduce, model, order, message):
    with pytest.raises(rv.InputError, match=message):
        reduce(model, order)


def test_slow_poles_of_a_graded_polynomial_are_stable():
    result = rv.balanced_truncation(([1], np.poly(-np.geomspace(1e-7, 1e7, 5))), 2)
    assert (result.unstable_order, result.stable) == (0, True)


@pytest.mark.parametrize(
    "reduce",
    [lambda g: rv.cauer_reduction(g, 1), lambda g: rv.balanced_truncation(g, 1, match_dc=True)],
    ids=["cauer", "balanced"],
)
@pytest.mark.parametrize(
    "system",
    [
        (np.diag(1 - 1.3e-12 * np.array([1, 7, 21])), [[1], [1], [1]], [[1e-12, 7e-12, -7e-12]]),
        (
            [[1.9991331195203839, -0.9991331463976331, 0], [1, 0, 0], [0, 0, 0.9999674703863951]],
            [[1], [0], [-1.242650409247208]],
            [[-1.6409100218959023, 1.639631043259449, -1.2426504092472082]],
        ),
    ],
    ids=["slow poles", "close difference"],
)
def test_fast_sampling_keeps_the_static_gain(reduce, system):
    small = reduce(rv.StateSpace(*system, dt=1)).system
    found = exact_response(small.A, small.B, small.C, small.D, [1])
    assert_close(found, exact_response(*system, [[0]], [1]), 1e-8)


def test_a_kept_pair_that_only_rounding_reaches_gets_no_residue():
    A = [
        [0, 2, -4, 0, -4],
        [3, -2, -1, 0, -2],
        [0, -2, -2, 0, 0],
        [0, 0, 4, -1, 2],
        [3, 0, -4, 0, -3],
    ]
    C = [[-4, 4, -2, 0, 0], [0, 0, 0, 3, 4], [0, 3, 0, 4, 2]]
    model = rv.StateSpace(*rotate(np.array(A), 3 * np.eye(5)[:, 3:4], np.array(C), 28))
    with pytest.warns(rv.AccuracyWarning, match="order"):
        small = rv.dominant_pole_reduction(model, 4).system
    s = np.array([0.1j, 1j, 10j])
    assert_close(response_of(small, s), [[0], [9], [12]] / (s[:, None, None] + 1), 1e-10)
