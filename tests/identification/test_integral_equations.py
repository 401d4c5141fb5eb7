import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.signal

import resolvent as rv
from builders import cases, each_case
from oracles import assert_close, assert_roots
from resolvent.identification._repeated_integrals import repeated_integrals

CASES = cases("integral_identification")


def transient(case, t):
    return np.exp(np.outer(t, case["poles"])) @ case["amplitudes"]


def padded(coefficients, length):
    return np.pad(coefficients, (length - len(coefficients), 0))


def settled_times(case):
    return np.linspace(0, -45 / max(case["poles"]), 80_001)


@each_case("integral_identification", lambda case: "true_den" in case)
def test_inhomogeneous_equation_reproduces_the_table(case):
    t = case["dt"] * np.arange(case["samples"])
    u, y = np.ones(len(t)), 1 + transient(case, t)
    fit = rv.fit_integral_equation(u, y, case["dt"], 2, refine=False)
    assert_close(padded(fit.system.num[0][0], 3), case["num"], case["rtol"])
    assert_close(fit.system.den[0][0], case["den"], case["rtol"])
    assert fit.stable
    assert fit.equation_error < fit.error < 1e-4

    terms = repeated_integrals(np.column_stack([u, y]), case["dt"], 2)[1:]
    regressors = np.hstack([terms[:, :, 0], terms[:, :2, 1]])
    assert np.linalg.cond(regressors) == pytest.approx(case["regressor_condition"], case["rtol"])

    refined = rv.fit_integral_equation(u, y, case["dt"], 2).system
    assert_close(padded(refined.num[0][0], 3), case["true_num"], 1e-9)
    assert_close(refined.den[0][0], case["true_den"], 1e-9)


@each_case("integral_identification", lambda case: "squared_residuals" in case)
def test_order_search_does_not_depend_on_the_unit_of_time(case):
    t, poles = settled_times(case), np.array(case["poles"])
    fit = rv.fit_step_response(transient(case, t), t, final=0, refine=False)
    assert len(fit.poles) == case["order"]
    products = -1 / np.add.outer(poles, poles)  # The integrals of exp(p t) exp(q t).
    highest = [case["amplitudes"] / poles**n for n in (1, 2, 3)]
    squares = fit.equation_errors**2 * [each @ products @ each for each in highest]
    np.testing.assert_allclose(squares[:2], case["squared_residuals"][:2], case["rtol"])
    assert fit.equation_errors[2] < 1e-10


@pytest.mark.parametrize("order", [1, 2, 3])
def test_homogeneous_equation_of_each_order(order):
    case = CASES["homogeneous_equation_order_search"]
    t = settled_times(case)
    fit = rv.fit_step_response(transient(case, t), t, order, final=0, refine=False)
    assert_close(fit.system.den[0][0], case["denominators"][order - 1], case["rtol"])


def test_tail_integrals_do_not_mirror_the_poles():
    case = CASES["counterexample_tail_integral_sign"]
    t = settled_times(case)
    fit = rv.fit_step_response(transient(case, t), t, final=0, refine=False)
    assert_roots(fit.poles, case["poles"], case["rtol"])


def test_chebyshev_amplitudes():
    case = CASES["chebyshev_amplitudes"]
    y = 1 + transient(case, case["dt"] * np.arange(case["samples"]))
    for given in ({"poles": case["poles"], "final": 1}, {}):
        fit = rv.fit_step_response(y, case["dt"], norm="chebyshev", **given)
        assert_close(fit.amplitudes, case["amplitudes"], case["rtol"])
        assert_close(padded(fit.system.num[0][0], 4), case["num"], case["rtol"])
        assert_close(fit.system.den[0][0], case["den"], case["rtol"])
        assert fit.peak_error < 1e-12


def test_chebyshev_fit_needs_no_chebyshev_system():
    case = CASES["counterexample_not_a_chebyshev_system"]
    t = np.linspace(0, 2 * case["points"][1], 1201)  # Holds both zeros of exp(-t) sin t.
    y, weights = np.exp(-t) * np.sin(t) + 0.1 * np.exp(-((t - 1) ** 2)), 2 + t
    poles = np.array(case["poles"]) @ [1, 1j]
    fit = rv.fit_step_response(y, t, poles=poles, final=0, norm="chebyshev", weights=weights)

    G = (weights * np.exp(-t) * [np.cos(t), np.sin(t)]).T
    rows = np.column_stack([np.vstack([G, -G]), -np.ones(2 * len(t))])
    limits = np.append(weights * y, -weights * y)
    best = scipy.optimize.linprog([0, 0, 1], rows, limits, bounds=(None, None))
    misfit = np.abs(y - (np.exp(np.outer(t, fit.poles)) @ fit.amplitudes).real)
    assert (weights * misfit).max() == pytest.approx(best.fun, 1e-6)
    assert fit.peak_error == pytest.approx(misfit.max())


def test_refined_chebyshev_misfit_alternates():
    t = np.linspace(0, 10, 501)
    y = 1 / (1 + t)
    fit = rv.fit_step_response(y, t, 2, final=0, norm="chebyshev")
    misfit = y - (np.exp(np.outer(t, fit.poles)) @ fit.amplitudes).real
    signs = np.sign(misfit[np.abs(misfit) > 0.999 * fit.peak_error])
    assert np.count_nonzero(np.diff(signs)) == 4  # One extreme more than there are parameters.


@pytest.mark.parametrize("final", [1, None])
@pytest.mark.parametrize("norm", ["l2", "chebyshev"])
def test_a_record_that_has_not_settled(final, norm):
    case, t = CASES["chebyshev_amplitudes"], np.linspace(0, 16, 801)
    fit = rv.fit_step_response(1 + transient(case, t), t, final=final, norm=norm, refine=False)
    assert_roots(fit.poles, case["poles"], 1e-6)


def test_repeated_poles():
    t = np.linspace(0, 12, 200)
    y = 1 - np.exp(-t) * (1 + t + t**2 / 2)
    assert_close(rv.fit_step_response(y, t).system.den[0][0], [1, 3, 3, 1], 1e-7)
    assert_close(rv.fit_step_response(y, t, poles=[-1] * 3).amplitudes, [-1, -1, -0.5], 1e-9)


def test_refinement_removes_the_bias_of_noise():
    t = np.linspace(0, 4, 41)
    noise = 0.01 * np.random.default_rng(0).normal(size=(10, 41))
    records = 1 - 6 * np.exp(-t) + 6 * np.exp(-2 * t) + noise
    found = [rv.fit_integral_equation(np.ones(41), y, 0.1, 2).system.den[0][0][0] for y in records]
    assert abs(np.mean(found) - 0.5) < 3 * np.std(found) / np.sqrt(10) < 0.02


@pytest.mark.parametrize(("speed", "size", "order"), [(1e-6, 1e9, None), (1e6, 1e-9, 3)])
def test_noisy_step_response_in_any_units(speed, size, order):
    t = np.linspace(0, 20, 1000)
    y = scipy.signal.step(([4, 4], np.convolve([1, 0.8, 4], [3, 1])), T=t)[1]
    y += 0.005 * np.random.default_rng(1).normal(size=len(t))
    fit = pickle.loads(pickle.dumps(rv.fit_step_response(size * y, t / speed, order)))
    assert_roots(fit.poles / speed, [-1 / 3, *np.roots([1, 0.8, 4])], 0.02)
    assert fit.final == pytest.approx(size, 0.01)


def test_several_channels_on_a_long_noisy_record():
    rng, t = np.random.default_rng(2), 0.05 * np.arange(3000)
    plant = [[0, 1], [-4, -0.6]], np.eye(2), [[1, 0], [2e6, 1e6]], np.zeros((2, 2))
    u = rng.normal(size=(len(t), 2))
    y = scipy.signal.lsim(plant, u, t)[1]
    lines = []
    noisy = y + 0.05 * y.std(axis=0) * rng.normal(size=y.shape)
    fit = rv.fit_integral_equation(u, noisy, t, 2, progress=lines.append)
    assert_close(fit.system.den[1][0], [0.25, 0.15, 1], 0.005)
    assert rv.validate(fit.system, u, y, 0.05).channel_errors.max() < 0.01
    assert lines[0].startswith("order 2")


@pytest.mark.parametrize("refine", [False, True])
def test_too_high_an_order_is_named(refine):
    t = np.linspace(0, 4, 401)
    y = 1 - 2 * np.exp(-t) + np.exp(-2 * t)
    with pytest.warns(rv.AccuracyWarning, match="does not support order=3"):
        rv.fit_integral_equation(np.ones(401), y, t, 3, refine=refine)
    with pytest.warns(rv.AccuracyWarning, match="does not support order=3"):
        rv.fit_step_response(y, t, 3, refine=refine)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 8}, "too few samples"),
        ({"order": 30}, "use identify"),
        ({"y": np.ones(30)}, "y is constant"),
        ({"y": np.eye(30, 2)}, "one channel"),
        ({"weights": np.zeros(30)}, "positive"),
        ({"poles": [-1 + 1j]}, "conjugate"),
        ({"poles": [0, -1]}, "integrator"),
        ({"poles": [100]}, "overflows"),
        ({"norm": "max"}, "norm must be one of"),
    ],
)
def test_step_fit_refuses(options, message):
    with pytest.raises(rv.InputError, match=message):
        rv.fit_step_response(**{"y": 0.9 ** np.arange(30), "dt": 1, **options})


def test_a_response_that_never_settles_is_named():
    t = np.linspace(0, 5, 101)
    with pytest.warns(rv.AccuracyWarning, match="hardly decays"):
        rv.fit_step_response(t - 1 + np.exp(-t), t, 2)
    with pytest.warns(rv.AccuracyWarning, match="hardly decays"):
        rv.fit_integral_equation(np.ones(101), np.expm1(t / 2), t, 1)


def test_integral_equation_refuses():
    with pytest.raises(rv.InputError, match="too few samples"):
        rv.fit_integral_equation(np.ones(8), np.arange(8), 1, 2)
    with pytest.raises(rv.InputError, match="does not excite"):
        rv.fit_integral_equation(np.zeros(30), np.arange(30), 1, 2)


def test_a_step_response_that_is_over_before_the_first_sample():
    with pytest.warns(rv.AccuracyWarning, match="poles follow noise"):
        rv.fit_step_response(1 + 0.01 * np.random.default_rng(0).normal(size=200), 1)


@pytest.mark.parametrize(("dt", "gain"), [(1e-200, 1), (1e200, 1), (1, 1e-200), (1, 1e200)])
def test_coefficients_out_of_range_are_refused(dt, gain):
    y = (1 - np.exp(-0.1 * np.arange(50))) ** 2
    with pytest.raises(rv.InputError, match="choose other units"):
        rv.fit_integral_equation(np.ones(50) / gain, y * gain, dt, 2)


@pytest.mark.parametrize(("hold", "linear"), [("zoh", False), ("foh", True)])
def test_holds_go_by_the_names_of_discretize_too(hold, linear):
    t = 0.2 * np.arange(60)
    y = scipy.signal.lsim(([1], [2, 1]), np.sin(t**2), t, interp=linear)[1]
    fit = rv.fit_integral_equation(np.sin(t**2), y, t, 1, hold=hold)
    assert_close(fit.system.den[0][0], [2, 1], 1e-7)
