"""Series and feedback compensators."""

import pickle
import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import resolvent as rv
from builders import cases, heat_rod, random_system, rotate
from oracles import assert_roots, dense_response, exact_ratio, exact_response
from resolvent.design import _moment_search
from resolvent.design._moment_equations import CompensatedLoop
from resolvent.design._roots import solve_scaled
from resolvent.design._structure import read_patterns

CASES = cases("dominant_data")
CASE = CASES["series_feedback_compensator"]
NAMES = [f"x{k}" for k in range(1, 8)]
SERIES, FEEDBACK = (["x6", "x7"], [1, "x5"]), (["x3", "x4", "x2"], [1, "x1", "x2"])
LAG = [1], [1, 1]


def ratio(numbers, prefix, speed=1):
    num, den = numbers[f"{prefix}_numerator"], numbers[f"{prefix}_denominator"]
    powers = speed ** np.arange(len(den))
    return rv.TransferMatrix(num * powers[-len(num) :], den * powers)


PLANT, TARGET = ratio(CASE["given"], "plant"), ratio(CASE["given"], "target")


@pytest.fixture
def _short_rounds(monkeypatch):
    """Keep the search's budget, but let it stop soon after the first stable solution."""
    monkeypatch.setattr(_moment_search, "_STARTS_PER_ROUND", 12)
    monkeypatch.setattr(_moment_search, "_MOST_ROUNDS", 48)


def values(design):
    return [design.parameters[name] for name in NAMES]


def test_the_stable_solution_is_found_unaided_and_holds_on_the_full_plant():
    full = ratio(CASE["given"], "full_plant")
    design, rtol = rv.design_compensator(PLANT, TARGET, SERIES, FEEDBACK, full_plant=full), 1e-6
    assert_allclose(values(design), CASE["x"], rtol=rtol)
    assert_roots(rv.zeros(design.series), [CASE["series_zero"]], rtol)
    assert_roots(rv.zeros(design.feedback), CASE["feedback_zeros"], rtol)
    assert_roots(rv.poles(design.feedback), CASE["feedback_poles"], rtol)
    assert_roots(design.poles, CASE["full_plant_closed_loop_poles"], rtol)
    for name in ("phase_crossovers", "gain_margins", "gain_crossovers", "phase_margins_deg"):
        found = getattr(design.margins, name.removesuffix("_deg"))
        assert_allclose(found, CASE[f"full_plant_{name}"], rtol=rtol)
    assert design.stable
    assert {other.stable for other in design.alternatives} == {False}
    assert max(d.residual for d in (design, *design.alternatives)) < 1e-14


@pytest.mark.usefixtures("_short_rounds")
def test_from_the_printed_start_at_which_newton_fails():
    start = dict(zip(NAMES, CASE["given"]["initial_x"], strict=True))
    design = rv.design_compensator(PLANT, TARGET, SERIES, FEEDBACK, start=start, seed=1)
    assert_allclose(design.system.num[0][0], CASE["closed_loop_numerator"], rtol=1e-6)
    assert_allclose(design.system.den[0][0], CASE["closed_loop_denominator"], rtol=1e-6)
    assert_roots(design.poles, CASE["closed_loop_poles"], 1e-6)


@pytest.mark.usefixtures("_short_rounds")
def test_an_unstable_solution_does_not_lead_even_as_the_start():
    case = CASES["counterexample_compensator_unstable_solution"]
    start = dict(zip(NAMES, case["x"], strict=True))
    design = rv.design_compensator(PLANT, TARGET, SERIES, FEEDBACK, start=start)
    unstable = design.alternatives[0]
    assert design.stable
    assert not unstable.stable
    assert_allclose(values(unstable), case["x"], rtol=case["rtol"])
    assert_roots(unstable.poles, case["closed_loop_poles"], case["rtol"])


@pytest.mark.usefixtures("_short_rounds")
def test_the_start_from_a_stabilising_filter():
    case = CASES["compensator_initial_guess"]
    plant, stabilizer, target = (
        ratio(case["given"], part) for part in ("plant", "filter", "target")
    )
    inner = rv.feedback(stabilizer * plant)
    assert_allclose(inner.den[0][0], case["inner_loop_denominator"], rtol=case["rtol"])
    names, *patterns = read_patterns(SERIES, FEEDBACK, None)
    x = CompensatedLoop(plant, target, *patterns).split_filter(stabilizer)
    assert_allclose(x[np.argsort(names)], case["x"], rtol=case["rtol"])
    for pattern, part in zip(patterns, ("series", "feedback"), strict=True):
        quotients = rv.cauer_quotients(pattern.model(x, None)).ravel()
        assert_allclose(quotients, case[f"{part}_quotients"], rtol=case["rtol"])
    design = rv.design_compensator(PLANT, TARGET, SERIES, FEEDBACK, start=stabilizer)
    assert_allclose(values(design), CASE["x"], rtol=1e-6)


@pytest.mark.parametrize(("speed", "gain"), [(1e-7, 1e9), (1e8, 1e-6)])
@pytest.mark.usefixtures("_short_rounds")
def test_degrees_alone_in_any_units(speed, gain):
    plant, target = (ratio(CASE["given"], part, speed) for part in ("plant", "target"))
    design = rv.design_compensator(gain * plant, target, (1, 1), (2, 2))
    assert_roots(design.poles / speed, CASE["closed_loop_poles"], 1e-5)


@pytest.mark.parametrize(("seed", "dt"), [(0, None), (1, 0.05)])
def test_known_compensators_are_recovered(seed, dt):
    rng = np.random.default_rng(seed)

    def factor(count):
        roots = -(10 ** rng.uniform(-0.7, 0.7, count))
        return np.poly(roots if dt is None else np.exp(roots * dt))

    N, D, a, b, c, e = (factor(count) for count in (1, 3, 1, 1, 1, 1))
    N *= (dt or 1) ** 2
    num = np.convolve(np.convolve(a, N), e)
    den = np.polyadd(np.convolve(np.convolve(b, D), e), np.convolve(np.convolve(a, N), c))
    plant, target = rv.TransferMatrix(N, D, dt), rv.TransferMatrix(num, den, dt)
    design = rv.design_compensator(plant, target, (1, 1), (1, 1))
    assert design.stable
    assert design.error < 1e-5
    assert_allclose(design.series.den[0][0], b, rtol=1e-3)


def test_the_taylor_coefficients_match_on_a_plant_of_order_sixty():
    A, B, C, _ = random_system(60, seed=2)
    target = [1e-3], [1, 1e-3]
    design = rv.design_compensator((A, B, C, 0), target, (["kp", "ki"], [1, 0]))
    s = np.array([1e-4j, 2e-4j])
    loop = dense_response(A, B, C, 0, s).ravel() * exact_ratio(design.series.num[0][0], [1, 0], s)
    errors = np.abs(loop / exact_ratio([1e-3], [1, 0], s) - 1)
    assert errors[1] / errors[0] == pytest.approx(4, rel=0.01)  # Two unknowns leave a square.
    assert len(design.poles) == 61


@pytest.mark.parametrize("form", [rv.as_model, rv.state_space, rv.zero_pole_gain])
def test_rate_feedback(form):
    # 1 / s^2 with G1 = k and G2 = 1 + h s closes to k / (s^2 + k h s + k).
    design = rv.design_compensator(
        form(([1], [1, 0, 0])), ([4], [1, 2, 4]), (["k"], [1]), (["h", 1], [1])
    )
    assert design.parameters == pytest.approx({"k": 4, "h": 0.5})
    assert_roots(design.poles, np.roots([1, 2, 4]), 1e-12)
    assert design.error < 1e-12


def test_feedback_alone_behind_a_fixed_gain():
    design = rv.design_compensator(LAG, ([2], [1, 7]), series=2, feedback=(0, 0))
    assert design.parameters == pytest.approx({"feedback_b0": 3})


def test_a_name_in_both_compensators():
    design = rv.design_compensator(LAG, ([2], [1, 5]), (["k"], [1]), (["k"], [1]))
    assert sorted(d.parameters["k"] for d in (design, *design.alternatives)) == pytest.approx(
        [0.5, 2]
    )
    assert design.parameters["k"] == pytest.approx(2)


def test_a_cancelled_unstable_pole_is_reported():
    with pytest.warns(rv.AccuracyWarning, match="stable"):
        design = rv.design_compensator(([1], [1, -1]), ([2], [1, 2]), (["p", "i"], [1, 0]))
    assert not design.stable
    assert_roots(design.poles, [-2, 1], 1e-12)


def test_a_target_that_a_simpler_structure_reaches():
    with pytest.raises(rv.InputError, match="too many"):
        rv.design_compensator(LAG, ([2], [1, 3]), (1, 1))
    with pytest.warns(rv.AccuracyWarning, match="simpler"):
        design = rv.design_compensator(([1], [1, 3, 3, 1]), ([2], [1, 3, 3, 3]), (1, 1), (0, 0))
    assert design.error < 1e-10


def test_a_design_pickles_and_keeps_its_parameters():
    design = pickle.loads(pickle.dumps(rv.design_compensator(LAG, ([2], [1, 3]), (["k"], [1]))))
    design.parameters["k"] = 0
    assert design.parameters == pytest.approx({"k": 2})


@pytest.mark.parametrize(
    ("arguments", "options", "finding"),
    [
        ((LAG, LAG), {}, "no unknown"),
        ((LAG, ([1], [1, 2]), (["k"], ["a", "b"])), {}, "too many"),
        ((LAG, ([1], [1, 2]), (["p", "i"], [1, 0])), {}, "contradictory"),
        ((LAG, LAG, (["k"], [1])), {}, "contradictory"),
        ((LAG, LAG, "lead"), {}, "series"),
        ((LAG, LAG, (1.5, 2)), {}, "series"),
        ((LAG, LAG, (["k"], 1)), {}, "series"),
        ((LAG, LAG, (["k"], [0])), {}, "series"),
        ((LAG, LAG, (0, 0), (["k", np.nan], [1])), {}, "feedback"),
        ((([0], [1]), LAG, (0, 0)), {}, "plant"),
        ((([[[1], [2]]], [1, 1]), LAG, (0, 0)), {}, "plant"),
        ((LAG, rv.TransferMatrix(*LAG, dt=1), (0, 0)), {}, "target"),
        ((LAG, ([1], [1, 2]), (0, 0)), {"start": {"k": 1}}, "start"),
        ((LAG, ([1], [1, 2]), (0, 0)), {"start": [1.0]}, "start"),
    ],
)
def test_bad_input_is_named(arguments, options, finding):
    with pytest.raises(rv.InputError, match=finding):
        rv.design_compensator(*arguments, **options)


def test_a_plant_whose_gain_at_infinity_overflows():
    # The rod's static gain is 1 / 101^3, and the integrator must turn that into the target's 3 / s.
    design = rv.design_compensator(heat_rod(100), ([3], [1, 3]), (["kp", "ki"], [1, 0]))
    assert design.parameters["ki"] == pytest.approx(3 * 101**3, rel=1e-9)
    assert design.stable


@pytest.mark.parametrize(
    "design",
    [
        lambda plant: rv.design_compensator(plant, LAG, series=(["k"], [1, 0])),
        lambda plant: rv.match_dominant_data(
            rv.Condition.phase_margin(120, omega=1), 1, 1, 1, plant=plant
        ),
    ],
    ids=["compensator", "dominant data"],
)
def test_a_dense_stiff_plant_gives_its_poles_or_a_warning(design):
    def plant(fast):
        return (*rotate(np.diag([-1, -3, -fast]), [[1], [1], [fast]], np.ones((1, 3))), [[0]])

    found = design(plant(1e8))
    ratio = getattr(found, "series", None) or found.controller
    slow = found.poles[np.abs(found.poles) < 100]
    loop = exact_response(*plant(1e8), slow).ravel()
    assert_allclose(loop * exact_ratio(ratio.num[0][0], ratio.den[0][0], slow), [-1] * 3, rtol=1e-7)
    with pytest.warns(rv.AccuracyWarning) as caught:
        design(plant(1e13))
    assert any("form that the plant has" in str(warning.message) for warning in caught)


def test_the_crowded_poles_of_fast_sampled_coefficients():
    num = [-3.937005312844543, 15.710377962484921, -23.508823747980596, 15.634536573253916]
    num += [-3.89908547485754]
    den = [1.0, -4.981558294036769, 9.926381074643242, -9.889792130799174, 4.926674219169646]
    den += [-0.9817048689720576]
    target = rv.TransferMatrix([3e-4], [1, 3e-4 - 1], 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plant = rv.MatrixFraction(num, den, dt=1)
        design = rv.design_compensator(plant, target, series=(["p", "i"], [1, -1]))
    with mpmath.workdps(60):
        b, a, n, d = (
            np.array([*map(mpmath.mpf, x)])
            for x in (num, den, design.series.num[0][0], design.series.den[0][0])
        )
        roots = mpmath.polyroots(
            np.polyadd(np.convolve(a, d), np.convolve(b, n)), 500, extraprec=300
        )
    if not any("rounding" in str(warning.message) for warning in caught):
        assert_roots(design.poles - 1, [complex(z - 1) for z in roots], 1e-6)


@pytest.mark.parametrize("feedback", [None, (["h", 1], [1])])
def test_no_steady_error_without_an_integrator_is_refused_for_that_reason(feedback):
    with pytest.raises(rv.InputError, match="Add an integrator"):
        rv.design_compensator(([1], [1, 3, 3, 1]), ([1], [1, 1.4, 1]), (["k"], [1]), feedback)


def test_a_newton_step_that_overflows_is_no_solution():
    with np.errstate(all="ignore"):
        step = solve_scaled(np.array([[1e-320, 0], [1e300, 1e-320]]), np.ones(2))
    assert np.isnan(step).all()


def test_an_oscillator_behind_a_fast_actuator_is_no_double_integrator():
    plant = rv.StateSpace([[-1e8, 0, 0], [0, 0, 1], [1, -1, 0]], [1e8, 0, 0], [0, 1, 0])
    design = rv.design_compensator(plant, ([3], [1, 3, 4]), (["k"], [1]), (["h", 1], [1]))
    assert design.parameters == pytest.approx({"k": 3, "h": 1}, rel=1e-7)
