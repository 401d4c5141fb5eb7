import doctest
import inspect
import pickle
import re

import numpy as np
import pytest

from builders import cases, each_case
from oracles import assert_close
from resolvent import AccuracyWarning, ResolventError, time_varying
from resolvent.time_varying import companion_form, factorize, order, parameter_matrix

sympy = pytest.importorskip("sympy")
t, tau, k, j = sympy.symbols("t tau k j")
exp, sin, cos = sympy.exp, sympy.sin, sympy.cos
BRUNI = cases("time_varying")


def formulas(rows):
    """Parses the project's own case files, which the library itself never does for text."""
    return sympy.Matrix(sympy.sympify(rows))


def assert_same(found, expected):
    assert sympy.simplify(found - expected).is_zero_matrix


@each_case("time_varying", lambda case: "parameter_matrix" in case)
def test_published_factorizations(case):
    W, discrete = formulas(case["W"]), "t0" not in case
    found = parameter_matrix(W, case["block_rows"], discrete=discrete)
    assert_close(np.array(found, float), case["parameter_matrix"], case["rtol"])
    factors = pickle.loads(
        pickle.dumps(factorize(W, (-3, 6) if discrete else (-1, 2), discrete=discrete))
    )
    assert factors.order == case["order"]
    assert_same(factors.symbolic_C, formulas(case["Psi"]))
    assert_same(
        found.extract(case["rows"], case["columns"]) * factors.symbolic_B, formulas(case["H"])
    )
    later, earlier = np.transpose(case["points"])
    product = factors.C(later) @ factors.B(earlier)
    assert_close(product.ravel(), np.ravel(case["W_at_points"]), case["rtol"])


def test_a_singular_base_point_does_not_hide_the_order():
    case = BRUNI["counterexample_singular_base_point"]
    W = formulas(case["W"])
    for t0, ranks in ((0, "ranks_from_size_1"), (1, "ranks_from_size_1_at_t0_equal_1")):
        assert [parameter_matrix(W, size, t0=t0).rank() for size in range(1, 5)] == case[ranks]
        factors = factorize(W, (-1, 1), t0=t0)
        assert_same(factors.symbolic_C * factors.symbolic_B, W)
    assert order(W, (-1, 1), at=0) == case["order"]


def test_the_discrete_order_changes_with_time():
    case = BRUNI["counterexample_discrete_order_changes_with_time"]
    W = formulas(case["W"])
    ranks = [parameter_matrix(W, size, discrete=True).rank() for size in range(1, 7)]
    assert ranks == case["ranks_from_size_1"]
    factors = factorize(W, (-5, 10), discrete=True)
    assert (factors.t0, factors.order) == (5, case["rank_at_time_5"])


@pytest.mark.parametrize(
    ("W", "states"),
    [
        (1 + exp(tau - t), 2),
        (tau / t + 1, 2),
        ((t * tau) ** 9, 1),
        (sympy.Heaviside(t - tau) * sin(t - tau), 2),
        (sympy.Piecewise((cos(t - tau), t >= tau), (0, True)), 2),
        (sympy.Abs(t - 2) * tau + 1, 2),
        (exp(-0.1 * (t - tau)) * (sin(t) ** 2 + cos(t) ** 2) + exp(0.1 * tau - 0.1 * t), 1),
        (sympy.Matrix([[exp(tau - t), 1e-9 * t], [1e9 * sin(t - tau), 0]]), 4),
        (t * exp(tau - t) + exp(50 * (tau - t)) * sin(t - tau), 3),
        (sympy.Integer(0), 0),
    ],
    ids=str,
)
def test_factors_multiply_to_the_response(W, states):
    factors = factorize(W, (1, 4))
    assert factors.order == states
    for later, earlier in ((1.5, 1.25), (3.75, 1), (3.875, 3.75)):
        expected = np.array(sympy.Matrix([W]).subs({t: later, tau: earlier}), float)
        assert_close(factors.C(later) @ factors.B(earlier), expected, 1e-11)


def gate(time, start, stop):
    return sympy.Heaviside(time - start) - sympy.Heaviside(time - stop)


@pytest.mark.parametrize(
    ("brief", "states", "later", "earlier"),
    [
        (sympy.Heaviside(t - 3.99) * sympy.Heaviside(0.01 - tau), 1, 3.995, 0.005),
        (gate(t, 1, 1.001) * gate(tau, 1, 1.001) * sin(t - tau), 2, 1.0009, 1.0001),
        (sympy.Piecewise((t * tau, (t - 1.3) ** 2 < 1e-8), (0, True)), 1, 1.3, 0.5),
        (sympy.Max(0, sin(t) - 0.99999) * tau, 1, 1.57, 0.5),
        (sympy.Piecewise((tau, sympy.Mod(t, 3) < 0.001), (0, True)), 1, 3.0005, 2),
    ],
    ids=str,
)
def test_a_mode_counts_however_briefly_it_is_switched_on(brief, states, later, earlier):
    W = exp(tau - t) + brief
    factors = factorize(W, (0, 4))
    assert factors.order == order(W, (0, 4), rtol=1e-12) == 1 + states
    expected = [[float(W.subs({t: later, tau: earlier}))]]
    assert_close(factors.C(later) @ factors.B(earlier), expected, 1e-10)


@pytest.mark.parametrize(
    ("switch", "cause"),
    [(gate(t - tau, 1, 1.0001), "a delay"), (sympy.sign(sin(50 * t)), "over 16 pieces")],
)
def test_switches_that_cannot_be_followed_warn(switch, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        order(exp(tau - t) * (2 + switch), (0, 4))


def test_a_switched_system_is_factored_from_its_causal_values():
    # The rate of decay doubles at time 1.
    W = sympy.Piecewise(
        (exp(tau - t), t < 1), (exp(tau + 1 - 2 * t), tau < 1), (exp(2 * (tau - t)), True)
    )
    factors = factorize(W, (0, 3))
    assert factors.order == 1
    for later, earlier, decay in ((0.75, 0.25, 0.5), (2, 0.5, 2.5), (2.75, 2.25, 1)):
        assert_close(factors.C(later) @ factors.B(earlier), [[np.exp(-decay)]], 1e-12)


def test_a_formula_shows_an_order_that_float64_cannot():
    W = sum(exp(rate * (tau - t)) for rate in range(1, 11))
    assert order(W, (0, 0.01)) == 10
    assert order(W, (0, 0.01), rtol=1e-9) < 5


def test_an_interval_far_from_zero_gets_a_base_point_of_its_own():
    factors = factorize(exp(tau - t) + exp(3 * (tau - t)), (1000, 1002))
    assert_close(factors.C(1001.5) @ factors.B(1000.5), [[np.exp(-1) + np.exp(-3)]], 1e-12)


@pytest.mark.parametrize("rate", [10**4, 10**9, 10**16, 10**60])
def test_modes_that_decay_by_thousands_of_digits_count(rate):
    assert order(exp(tau - t) + exp(rate * (tau - t)) * cos(rate * (t - tau)), (0, 10)) == 3


@pytest.mark.parametrize(
    ("W", "interval", "expected"),
    [
        (sum(exp(rate * (tau - t)) for rate in (1, 10**17, 2 * 10**17, 10**40)), (0, 1), 4),
        (1 + exp(exp(tau) - exp(t)), (0, 100), 2),
        (1 + (tau / t) ** (10**20), (1, 2), 2),
        (1 + exp(10**12 * (tau - t)), (1e9, 1e9 + 1), 2),
    ],
)
def test_fast_modes_count_however_they_are_written(W, interval, expected):
    assert order(W, interval) == expected


@pytest.mark.parametrize(
    "pulse", [sympy.Heaviside(tau - t + sympy.Rational(1, 10**20)), exp(-(10**40) * (t - tau) ** 2)]
)
def test_a_narrow_pulse_has_no_finite_order(pulse):
    with pytest.raises(ResolventError, match="no finite order"):
        order(1 + pulse, (0, 1))


def test_formulas_are_returned_where_their_values_overflow():
    W = exp(tau - t) + exp(10_000 * (tau - t))
    with pytest.warns(AccuracyWarning, match="misses W by inf"):
        factors = factorize(W, (0, 10))
    assert sympy.expand((factors.symbolic_C * factors.symbolic_B)[0] - W) == 0
    with pytest.raises(ResolventError, match="range of float64"):
        factors.B(9.0)


def test_a_feedthrough_impulse_adds_no_state():
    assert order(exp(tau - t) + sympy.DiracDelta(t - tau), (0, 3)) == 1
    assert order(2 ** (j - k) + sympy.KroneckerDelta(k, j), (0, 8), discrete=True) == 1


def test_variables_may_have_any_names():
    a, b = sympy.symbols("lambda b;c", positive=True)
    assert order(a * b + 1, (1, 2), variables=(a, b)) == 2


@each_case("canonical_forms", lambda case: "det_N" in case)
def test_published_companion_forms(case):
    form = pickle.loads(
        pickle.dumps(companion_form(formulas(case["A"]), state=case["state_index"]))
    )
    assert_same(form.symbolic_N, formulas(case["N"]))
    assert_same(form.symbolic_A, formulas(case["companion"]))
    assert_same(sympy.Matrix([form.symbolic_det]), formulas([case["det_N"]]))
    assert form.singular_times.tolist() == case.get("singular_times", [])
    assert_close(
        form.A(0.5), np.array(formulas(case["companion"]).subs(t, 0.5), float), case["rtol"]
    )


def test_transcendental_singular_times_need_an_interval():
    A = [[0, (t - 4) * (1 + cos(3 * t))], [-1, 0]]
    assert_close(companion_form(A, (0, 5)).singular_times, [np.pi / 3, np.pi, 4], 1e-9)
    with pytest.warns(AccuracyWarning, match="give an interval"):
        companion_form(A)


@pytest.mark.parametrize(
    "gain", [1 + sympy.Heaviside(t - 1), sympy.Piecewise((1, t < 1), (2, True))]
)
def test_a_companion_form_holds_between_the_jumps_of_its_transformation(gain):
    form = companion_form([[0, gain], [-1, 0]], (0, 3))
    assert_close(form.singular_times, [1], 1e-10)
    assert_close(form.A([0.5, 2]), [[[0, 1], [-1, 0]], [[0, 1], [-2, 0]]], 1e-14)
    assert not companion_form([[0, 1], [-gain, 0]], (0, 3)).singular_times.size
    assert not companion_form([[0, 1 + abs(t - 1)], [-1, 0]], (0, 3)).singular_times.size
    with pytest.warns(AccuracyWarning, match="singular_times lacks") as caught:
        companion_form([[0, gain], [-1, 0]])
    assert "N jumps" in str(caught[-1].message)


def test_a_companion_form_with_a_pump_at_a_gigahertz():
    elastance = 1e12 / (2 + sin(1e9 * t))
    form = companion_form([[-1e8, -1e9], [elastance, 0]], (0, 1e-8))
    assert_close(form.A(0)[1] / [-5e20, -1e8], [1, 1], 1e-14)


REFUSALS = {
    "W has no finite order": lambda: order(sympy.Heaviside(t - tau - 1), (0, 4)),
    "no finite order": lambda: order(1 / (1 + t - tau), (0, 3)),
    "depends on k besides": lambda: order(k * t, (0, 1)),
    "undefined function": lambda: order(sympy.Function("f")(t), (0, 1)),
    "must be SymPy symbols": lambda: order(t, (0, 1), variables=("t", "tau")),
    "contains text": lambda: order([[t, "tau"]], (0, 1)),
    "same, nonzero length": lambda: order([[t, tau], [t]], (0, 1)),
    "must be real": lambda: factorize(sympy.I * t, (0, 1)),
    "is singular or not smooth": lambda: parameter_matrix(tau / t, 2),
    "does not show all": lambda: factorize(tau / t, (1, 2), t0=0),
    "singular at all times": lambda: companion_form(-sympy.eye(2)),
    "singular at t = 0": lambda: companion_form([[0, t], [-1, 0]]).A(0),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal_names_the_cause(message):
    with pytest.raises(ResolventError, match=message):
        REFUSALS[message]()


@pytest.mark.parametrize("name", time_varying.__all__)
def test_docstring_is_complete_and_its_examples_run(name):
    item = getattr(time_varying, name)
    text = inspect.getdoc(item)
    for parameter in inspect.signature(item).parameters if inspect.isfunction(item) else ():
        assert re.search(rf"^(\w+, )*{parameter}\b", text, re.MULTILINE), parameter
    examples = doctest.DocTestParser().get_doctest(text, {"np": np, name: item}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("rate", [10**4, 10**8, 10**22])
def test_a_narrow_bell_has_no_finite_order(rate):
    with pytest.raises(ResolventError, match="no finite order"):
        order(exp(-rate * (t - tau) ** 2), (0, 1))


@pytest.mark.parametrize(
    ("W", "interval", "expected"),
    [
        (1 + sympy.sinh(10**14 * (t - tau)) * exp(2 * 10**14 * (tau - t)), (0, 1), 3),
        (1 + exp(10**18 * (tau**2 - t**2)), (-1, 1), 2),
    ],
)
def test_a_term_that_rounds_away_adds_no_state(W, interval, expected):
    assert order(W, interval) == expected


def test_a_mode_that_lives_far_from_the_middle_counts():
    assert order(1 + exp(-(10**4) * ((t - 0.1) ** 2 + (tau - 0.1) ** 2)), (0, 1)) == 2


def test_digits_are_raised_until_the_last_mode_shows():
    assert order(sum(exp(rate * (tau - t)) for rate in range(6)), (0, 1e-20)) == 6
    with pytest.raises(ResolventError, match="no finite order"):
        order(1 / (1 + t - tau), (0, 1e-3))


def test_an_interval_of_a_few_float64_numbers_is_refused():
    with pytest.raises(ResolventError, match="count time from its start"):
        order(exp(tau - t), (1e15, 1e15 + 1))
