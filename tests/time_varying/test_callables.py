"""Everything here runs with SymPy blocked."""

import math
import pickle
import sys

import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp

from builders import cases
from oracles import assert_close
from resolvent import AccuracyWarning, ResolventError, SingularError, time_varying
from resolvent.time_varying import (
    companion_form,
    discrete_realization,
    factorize,
    order,
    parameter_matrix,
)

BRUNI = cases("time_varying")


@pytest.fixture(autouse=True)
def _without_sympy(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    monkeypatch.setitem(sys.modules, "mpmath", None)


def published(t, tau):
    assert t >= tau
    return (tau * math.sin(t) + math.cos(t)) * math.exp((tau**2 - t**2) / 2)


def published_discrete(k, j):
    assert k > j
    return [(k**2 + 1) * ((-1) ** j * 3.0 ** (j - k) + 2.0 ** (j - k)), 2.0 ** (j - k)]


def response_of(model, k, j):
    k, j = k - model.steps[0], j - model.steps[0]
    state = model.B[j]
    for A in model.A[j + 1 : k]:
        state = A @ state
    return model.C[k] @ state


@pytest.mark.parametrize(
    ("name", "W", "interval"),
    [("continuous", published, (-1, 2)), ("discrete", published_discrete, (-3, 6))],
)
def test_published_factorizations(name, W, interval):
    case = BRUNI[f"{name}_order_and_factorization"]
    factors = pickle.loads(pickle.dumps(factorize(W, interval, discrete=name == "discrete")))
    assert order(W, interval, discrete=name == "discrete") == factors.order == case["order"]
    t, tau = np.transpose(case["points"])
    assert_close(
        np.ravel(factors.C(t) @ factors.B(tau)), np.ravel(case["W_at_points"]), case["rtol"]
    )


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_many_channels_in_any_units(unit):
    rng = np.random.default_rng(0)
    A, B, C = rng.normal(size=(6, 6)), rng.normal(size=(6, 2)), rng.normal(size=(3, 6))
    values, vectors = np.linalg.eig(A - A.T)
    units = np.outer([1e-8, 1, 1e8], [1e5, 1e-5])

    def W(t, tau):
        transition = (vectors * np.exp(values * (t - tau) / unit) @ vectors.conj().T).real
        return (2 + np.cos(t / unit)) * units * (C @ transition @ B)

    factors = factorize(W, (0, 5 * unit))
    assert factors.order == 6
    for t, tau in unit * np.array([(1, 0.2), (4.9, 0), (4.5, 4), (3, 3)]):
        assert_close(factors.C(t) @ factors.B(tau) / units, W(t, tau) / units, 1e-10)


def test_a_mode_that_dies_at_once_is_counted():
    assert order(lambda t, tau: np.exp(tau - t) + np.exp(1e5 * (tau - t)), (0, 10)) == 2


def test_factors_that_float64_cannot_hold_warn():
    with pytest.warns(AccuracyWarning, match="shorter interval"):
        factorize(lambda t, tau: np.exp(tau - t) + np.exp(50 * (tau - t)), (0, 10))


def test_no_finite_order_warns():
    with pytest.warns(AccuracyWarning, match="no clear gap"):
        order(lambda t, tau: 1 / (1 + t - tau), (0, 3))
    with pytest.warns(AccuracyWarning, match="longer interval"):
        order(lambda k, j: 1 / (k - j), (0, 6), discrete=True)


def test_noise_needs_rtol():
    rng = np.random.default_rng(0)
    factors = factorize(lambda t, tau: np.sin(t - tau) + 1e-7 * rng.normal(), (0, 3), rtol=1e-5)
    assert factors.order == 2
    assert_close(factors.C(2) @ factors.B(1), [[np.sin(1)]], 1e-5)


def test_a_zero_response_has_no_states():
    assert factorize(lambda t, tau: np.zeros((2, 3)), (0, 1)).B([0.1, 0.9]).shape == (2, 0, 3)
    assert not discrete_realization(lambda k, j: 0, (0, 4)).orders.any()


def test_the_discrete_order_changes_with_time():
    case = BRUNI["counterexample_discrete_order_changes_with_time"]

    def W(k, j):
        return 1 + ((k, j) == (5, 4))

    assert order(W, (-5, 10), discrete=True, at=1) == case["ranks_from_size_1"][-1]
    assert order(W, (-5, 10), discrete=True) == case["rank_at_time_5"]
    assert discrete_realization(W, (0, 8)).orders.tolist() == [0, 1, 1, 1, 1, 2, 1, 1, 1]


def test_a_delay_has_no_factors_but_a_realization():
    def W(k, j):
        return float(k == j + 1)

    with pytest.warns(AccuracyWarning, match="discrete_realization"):
        factorize(W, (0, 8), discrete=True)
    model = discrete_realization(W, (0, 8))
    assert_close([response_of(model, k, 1).item() for k in (2, 3, 4)], [1, 0, 0], 1e-15)


def test_a_random_discrete_model_comes_back():
    rng = np.random.default_rng(1)
    A, B, C = (rng.normal(size=(31, *shape)) for shape in ((4, 4), (4, 2), (3, 4)))
    A = np.linalg.qr(A)[0] * [1, 0.9, 0.3, 0.01]

    def W(k, j):
        return np.linalg.multi_dot([C[k], *A[k - 1 : j : -1], B[j]])

    model = pickle.loads(pickle.dumps(discrete_realization(W, (0, 30))))
    assert model.orders.tolist() == [0, 2, *[4] * 28, 3]
    for k, j in ((1, 0), (30, 29), (20, 14), (30, 0)):
        assert_close(response_of(model, k, j), W(k, j), 1e-10)


def published_A(t):
    return [[-1, 1, 0], [0, -1, -1], [-math.exp(-t), math.exp(-t), -2]]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(("state", "row"), [(0, [2, 5, 4]), (1, [4, 8, 5]), (2, [8, 12, 6])])
def test_published_companion_forms(state, row, given):
    change = np.outer([0, 0, 1], [1, -1, 0])
    derivatives = [lambda t: change * np.exp(-t), lambda t: -change * np.exp(-t)] if given else None
    form = companion_form(published_A, (0, 3), state=state, derivatives=derivatives)
    assert_close(form.A(1.0)[-1], -np.add(row, [0, np.exp(-1), 0]), 1e-14 if given else 1e-11)
    assert form.singular_times.size == 0


def test_the_companion_form_has_the_same_solutions():
    rng = np.random.default_rng(2)
    constant, wave = rng.normal(size=(4, 4)), 0.1 * rng.normal(size=(4, 4))
    constant += scipy.linalg.circulant([0, 0, 0, 3])

    def A(t):
        return constant + wave * np.sin(t)

    form, x = companion_form(A, (0, 1), state=1), rng.normal(size=4)
    ends = [
        solve_ivp(lambda t, y, M=M: M(t) @ y, (0, 1), start, "DOP853", rtol=1e-10).y[:, -1]
        for M, start in ((A, x), (form.A, form.N(0) @ x))
    ]
    assert_close(ends[1], form.N(1) @ ends[0], 1e-6)
    assert form.condition([0, 1]).shape == (2,)


@pytest.mark.parametrize(
    ("link", "times"),
    [(np.sin, [0, np.pi, 2 * np.pi]), (lambda t: (t - 1.3) ** 2, [1.3]), (np.exp, [])],
)
def test_singular_times_include_double_zeros(link, times):
    form = companion_form(lambda t: [[0, link(t)], [-1, 0]], (-1, 7))
    assert_close(form.singular_times, times, 1e-8)
    for time in form.singular_times:
        with pytest.raises(SingularError, match="singular at t"):
            form.A(time)


def test_interpolation_without_digits_warns():
    form = companion_form(lambda t: [[0, (t - 2) * np.exp(-5 * t)], [-1, 0]], (-1, 7))
    assert_close(form.singular_times, [2], 1e-12)
    with pytest.warns(AccuracyWarning, match="from interpolation"):
        form.A(6.5)


def test_expressions_ask_for_the_extra():
    with pytest.raises(ImportError, match=r"pip install sympy") as refusal:
        companion_form([[0, 1], [2, 3]])
    assert isinstance(refusal.value, ResolventError)


REFUSALS = {
    "contains text": lambda: order("t * tau", (0, 1)),
    "or contains text": lambda: companion_form([["t"]]),
    r"callable as W\(t, tau\)": lambda: order(lambda t: t, (0, 1)),
    "must be finite": lambda: order(lambda t, tau: np.nan, (0, 1)),
    "must be real": lambda: order(lambda t, tau: 1j, (0, 1)),
    "of one shape": lambda: order(lambda t, tau: np.ones(1 + (t > 0.9)), (0, 1)),
    "start < stop": lambda: order(published, (1, 0)),
    "must hold integers": lambda: order(published_discrete, (0, 4.5), discrete=True),
    "more than 400 steps": lambda: discrete_realization(published_discrete, (0, 10**9)),
    "True or False": lambda: order(published, (0, 1), discrete=0.1),
    "inside the interval": lambda: factorize(published, (0, 1), t0=0),
    "use order for a callable": lambda: parameter_matrix(published, 2),
    "interval is needed": lambda: companion_form(published_A),
    "must be below 3": lambda: companion_form(published_A, (0, 1), state=3),
    "square matrix": lambda: companion_form(lambda t: [1, t], (0, 1)),
    "list of 2 callables": lambda: companion_form(published_A, (0, 1), derivatives=[abs]),
    "not smooth enough": lambda: companion_form(lambda t: [[0, 1], [abs(t), 0]], (-1, 1)),
    "singular at all times": lambda: companion_form(lambda t: -np.eye(2), (0, 1)),
    "outside the interval": lambda: companion_form(published_A, (0, 1)).A(2),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal_names_the_cause(message):
    with pytest.raises(ResolventError, match=message):
        REFUSALS[message]()


def test_underflow_on_a_long_interval_is_no_mode():
    assert order(lambda t, tau: math.exp(tau - t), (0, 1e5)) == 1


def test_a_continuous_delay_has_no_finite_order():
    with pytest.warns(AccuracyWarning, match="as with a delay"):
        order(lambda t, tau: float(t - tau > 1), (0, 4))


def test_an_interval_far_from_zero_can_be_interpolated():
    form = companion_form(lambda t: [[0, t - 1e6 - 1], [-1, 0]], (1e6, 1e6 + 3))
    assert_close(form.singular_times - 1e6, [1], 1e-8)
    assert_close(form.A(1e6 + 2)[1], [-1, 1], 1e-8)


@pytest.mark.parametrize(
    ("entry", "slope", "message"),
    [
        (lambda t: max(t - 1, 0) ** 2, lambda t: 2 * max(t - 1, 0), "whole stretches"),
        (lambda t: 1.01 + math.sin(t * 700), lambda t: 700 * math.cos(t * 700), "too fast"),
    ],
)
def test_singular_times_that_cannot_all_be_listed_warn(entry, slope, message):
    with pytest.warns(AccuracyWarning, match=message):
        companion_form(
            lambda t: [[0, entry(t)], [-1, 0]],
            (0, 3),
            derivatives=[lambda t: [[0, slope(t)], [0, 0]]],
        )


@pytest.mark.parametrize("width", [1e-4, 1e-7, 1e-11])
def test_a_narrow_pulse_has_no_finite_order(width):
    for pulse in (lambda x: math.exp(-x * x), lambda x: float(x < 1)):
        with pytest.warns(AccuracyWarning, match="no clear gap"):
            order(lambda t, tau, pulse=pulse: pulse((t - tau) / width), (0, 1))


def test_the_module_lists_only_its_public_names():
    assert dir(time_varying) == sorted(time_varying.__all__)


def test_factors_of_a_mode_that_is_over_between_the_checks_warn():
    with pytest.warns(AccuracyWarning, match="misses W"):
        factorize(lambda t, tau: math.exp(1e6 * (tau - t)), (0, 1))


@pytest.mark.parametrize("rtol", [None, 1e-8])
@pytest.mark.parametrize("start", [0.15, 0.37, 0.59, 0.95])
def test_a_mode_that_is_switched_in_for_a_while(start, rtol):
    def W(t, tau):
        return math.sin(3 * (t - tau)) + (start < tau and t < start + 0.04) * math.exp(tau - t)

    assert order(W, (0, 1), rtol=rtol) == 3


def test_the_noise_after_a_fast_mode_adds_no_states():
    def W(t, tau):
        return math.exp(900 * (tau - t)) + 1e-9 * math.sin(1e9 * t * tau)

    assert order(W, (0, 5), rtol=1e-7) == 1
