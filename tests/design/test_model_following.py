"""The companion transformation and model following."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import resolvent as rv
from builders import cases, change_units, each_case, random_system, rotate
from oracles import assert_close, assert_roots, dense_response, response_of
from resolvent.errors import warn_accuracy

CASES = cases("model_following")


def chain(v, C=np.eye(4)):  # noqa: B008
    v1, v2, v3, v4, v5, v6, v7, v8 = v
    A = [[-v1 * v7, -v1 * v2, 0, 0], [1, -v3, 1, 0], [0, v8, -v4 * v8, -v5 * v8], [0, 0, 1, -v6]]
    return rv.StateSpace(A, [v1, 0, 0, 0], C)


def wide_spectrum(eigenvalues):
    Q = np.eye(len(eigenvalues)) - 2 / len(eigenvalues)
    return Q, Q @ np.diag(eigenvalues) @ Q


def test_the_transformation_of_the_model():
    case = CASES["companion_transformation_of_model"]
    form = rv.companion_form((case["given"]["A"], case["given"]["b"], np.eye(4), 0))
    assert form.transformation.tolist() == form.system.C.tolist() == case["T"]
    assert form.polynomial.tolist() == case["characteristic_polynomial"]
    assert form.system.A.tolist() == case["companion"]
    assert_roots(rv.poles(form.system), case["poles"], case["rtol"])
    assert form.transformation_derivatives.shape == (0, 4, 4)


def test_the_sensitivities():
    case = CASES["companion_transformation_sensitivity"]
    form = rv.companion_form(chain, case["given"]["v"])
    assert_close(form.transformation, case["T"], case["rtol"])
    assert_close(form.polynomial, case["characteristic_polynomial"], case["rtol"])
    assert_close(form.transformation_derivatives, case["dT_dv"], case["rtol"])
    assert_close(form.polynomial_derivatives, case["dpolynomial_dv"], case["rtol"])


def test_order_fourteen_with_poles_over_four_decades():
    case = CASES["accuracy_limit_leverrier"]
    poles = np.array(case["given"]["eigenvalues"], float)
    Q, A = wide_spectrum(poles)
    b = np.arange(1.0, 15)

    def closed_form(poles):
        return Q @ ((Q @ b)[:, None] * [np.poly(np.delete(poles, k))[::-1] for k in range(14)])

    moved = np.arange(14) == 5
    form = rv.companion_form(lambda v: (A + v[0] * Q @ np.diag(moved) @ Q, b, b, 0), [0])
    assert_allclose(form.polynomial, case["characteristic_polynomial"], rtol=case["rtol"])
    assert_allclose(form.transformation, closed_form(poles), rtol=1e-10)
    # T is affine in each pole, so a difference of any width gives its derivative.
    slope = closed_form(poles + moved) - closed_form(poles)
    for found, expected in zip(form.transformation_derivatives[0].T[:-1], slope.T, strict=False):
        assert_close(found, expected, 1e-6)


def test_every_entry_is_correctly_rounded():
    A, B, C, D = change_units(*random_system(7, seed=4), decades=12)
    with mpmath.workdps(150):
        values = mpmath.eig(mpmath.matrix(A.tolist()), right=False)
        polynomial = np.ones(1, dtype=object)
        for value in values:
            polynomial = np.append(polynomial, 0) - value * np.append(0, polynomial)
        columns = [mpmath.matrix(B.tolist())]
        for coefficient in polynomial[1:-1]:
            columns.append(mpmath.matrix(A.tolist()) * columns[-1] + coefficient * columns[0])
        T = [[float(mpmath.re(entry)) for entry in column] for column in columns[::-1]]
    form = rv.companion_form((A, B, C, D))
    assert form.polynomial.tolist() == [float(mpmath.re(c)) for c in polynomial]
    assert form.transformation.T.tolist() == T
    assert_close(response_of(form.system, [1j]), dense_response(A, B, C, D, [1j]), 1e-10)


@each_case("model_following", lambda case: "cost_at_start" in case)
def test_the_examples_of_the_paper(case):
    given, rtol = case["given"], case["rtol"]
    model = given["A_model"], given["b_model"], given["C"], 0

    def plant(v):
        return chain([*v, *given["fixed"].values()], given["C"])

    design = rv.follow_model(plant, model, given["start"])
    assert_allclose(design.parameters, case["v"], rtol=rtol)
    assert_allclose(design.feedback, [-np.array(case["k"])], rtol=rtol)  # The paper adds k x.
    assert design.cost == pytest.approx(case["cost"], rel=rtol, abs=1e-25)
    assert_allclose(np.poly(design.system.A), case["closed_loop_polynomial"], rtol=rtol)
    assert design.stable
    assert design.freedom == np.sum(np.equal(case["gradient_at_start"], 0))

    unmoved = rv.follow_model(plant, model, given["start"], bounds=(1, 1))
    assert unmoved.cost == pytest.approx(case["cost_at_start"], rel=rtol)
    form = rv.companion_form(plant, given["start"])
    errors = form.system.C - rv.companion_form(model).system.C
    gradient = np.sum(errors * (given["C"] @ form.transformation_derivatives), axis=(1, 2))
    assert_close(gradient, case["gradient_at_start"], rtol)


def test_the_cost_compares_coefficients_and_weights_change_it():
    case = CASES["counterexample_bound_minimizer_is_not_error_minimizer"]
    A, C = case["given"]["A"], case["given"]["C"]
    problem = lambda v: (A, [v[0], 3 * v[0]], C, 0), (A, case["given"]["b_model"], C, 0), [1]
    design = rv.follow_model(*problem)
    assert_allclose(design.parameters, case["v"], rtol=case["rtol"])
    assert_allclose(design.feedback, [case["k"]], atol=1e-12)
    static = rv.follow_model(*problem, weights=[0, 0, 1])
    assert_allclose(static.parameters, case["v_matching_static_gain"], rtol=case["rtol"])
    energy = rv.follow_model(*problem, weights=[0, np.sqrt(2), 1])
    assert_allclose(energy.parameters, case["v_minimizing_impulse_response_error"], rtol=1e-12)


@pytest.mark.parametrize("entry", [lambda v: v, lambda v: v**2, lambda v: 1e6 * np.sin(v - 0.3)])
def test_an_uncontrollable_optimum_is_reported(entry):
    given = CASES["counterexample_optimum_is_uncontrollable"]["given"]
    model = given["A_model"], given["b_model"], given["C_model"], 0
    with pytest.raises(rv.SingularError, match="uncontrollable"):
        rv.follow_model(lambda v: (given["A"], [1, entry(v[0])], given["C"], 0), model, [1])


def test_a_bound_keeps_the_optimum_controllable():
    given = CASES["counterexample_optimum_is_uncontrollable"]["given"]
    model = given["A_model"], given["b_model"], given["C_model"], 0

    def plant(v):
        assert 0.25 <= v[0] <= 1
        return given["A"], [1, v[0]], given["C"], 0

    design = rv.follow_model(plant, model, [1], bounds=(0.25, 1))
    assert design.parameters == pytest.approx([0.25], rel=1e-12)
    assert design.cost == pytest.approx(0.25**2)
    assert_roots(design.poles, [-3, -4], 1e-12)


def test_a_plant_that_no_parameter_makes_controllable():
    with pytest.raises(rv.SingularError, match="uncontrollable"):
        rv.follow_model(lambda v: (-np.eye(2), [v[0], 0.3], [1, 1], 0), ([1], [1, 3, 2]), [1])


@pytest.mark.parametrize(
    ("n", "speed", "dt"), [(3, 1, None), (5, 1e-6, None), (6, 1e5, None), (4, 1, 0.01)]
)
def test_perfect_following_is_found(n, speed, dt):
    rng = np.random.default_rng(n)
    A, B, C, D = random_system(n, p=2, seed=n, dt=dt)
    dA, dB = rng.normal(size=(2, n, n)) * (dt or 1), rng.normal(size=(n, 1))

    def plant(v):
        parts = speed * (A + v[0] * dA[0] + v[1] ** 3 * dA[1]), speed * (B + dB / v[2]), C, D
        return rv.StateSpace(*change_units(*parts, decades=9), dt)

    true = plant([0.4, 0.7, 2])
    K = rng.normal(size=(1, 2)) @ true.C * 0.1 * (dt or 1)
    model = rv.StateSpace(true.A - true.B @ K, true.B, true.C - true.D @ K, true.D, dt)
    weights = speed ** np.arange(n, -1.0, -1)
    design = rv.follow_model(plant, model, [1, 1, 1], bounds=(0.1, 10), weights=weights)
    assert_allclose(design.parameters, [0.4, 0.7, 2], rtol=1e-7)
    assert_allclose(design.feedback, K, rtol=1e-5)
    assert design.residual < 1e-12


def test_following_at_order_fourteen():
    poles = -(2.0 ** np.arange(14))
    Q, A = wide_spectrum(poles)
    b, K = Q @ np.ones(14), -poles[None] @ Q / 10
    model = A - 3 * np.outer(b, K), 3 * b, np.ones(14), 0
    design = rv.follow_model(lambda v: (A, v[0] * b, np.ones(14), 0), model, [1])
    assert design.parameters == pytest.approx([3], rel=1e-10)
    assert_close(design.feedback, K, 1e-9)


def test_a_local_minimum_is_left():
    design = rv.follow_model(
        lambda v: (-1, 1, 2 + v[0] * np.sin(v[0]), 0), ([9], [1, 2]), [1.5], bounds=(0, 9)
    )
    assert design.residual < 1e-12


def test_repeated_poles_and_the_margins_of_the_loop():
    design = rv.follow_model(
        lambda v: (np.eye(3, k=1), [0, 0, v[0]], [1, 0, 0], 0), ([1], [1, 3, 3, 1]), [5]
    )
    assert_allclose(design.feedback, [[1, 3, 3]], rtol=1e-12)
    assert_allclose(design.margins.gain_margins, [1 / 9])
    assert repr(pickle.loads(pickle.dumps(design))) == repr(design)


def lag(v):
    return -1, v[0], 1, 0


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"plant": rv.StateSpace(-1, 1, 1)}, "plant must be a function"),
        ({"plant": lambda v: None}, "plant"),
        ({"plant": lambda v: (-1, [1, v[0]], 1, 0)}, "one input"),
        ({"model": ([1], [1, 3, 2])}, "order"),
        ({"model": ([1, 0, 0], [1, 3])}, "model is improper"),
        ({"model": rv.TransferMatrix([1], [1, 0], dt=1)}, "dt"),
        ({"start": []}, "start"),
        ({"start": [np.nan]}, "start"),
        ({"bounds": (2, 3)}, "outside"),
        ({"bounds": (3, 0)}, "outside"),
        ({"bounds": (np.nan, 3)}, "bounds"),
        ({"bounds": ("low", 3)}, "bounds"),
        ({"bounds": [(0, 3)]}, "bounds"),
        ({"bounds": ([0, 0], 3)}, "bounds"),
        ({"weights": [1, 2, 3]}, "weights"),
        ({"weights": 0}, "weights"),
    ],
)
def test_bad_input_is_named(changes, named):
    with pytest.raises(rv.InputError, match=named):
        rv.follow_model(**{"plant": lag, "model": ([2], [1, 3]), "start": [1]} | changes)


def test_what_has_no_companion_form():
    for arguments, finding in [
        ((lag,), "parameters"),
        ((([1], [1, 1]), [1]), "parameters"),
        ((([1], [1]),), "state"),
        ((random_system(65),), "reduce"),
        (((-1e200 * np.eye(2), [1, 1], [1, 1], 0),), "range"),
    ]:
        with pytest.raises(rv.InputError, match=finding):
            rv.companion_form(*arguments)


@pytest.mark.parametrize(
    ("gain", "wanted", "best"), [(np.sqrt, 0.1, 0.01), (np.real, 3e-12, 3e-12)]
)
def test_an_optimum_close_to_zero(gain, wanted, best):
    design = rv.follow_model(lambda v: (-1, gain(v[0]), 1, 0), ([wanted], [1, 2]), [5])
    assert_allclose(design.parameters, [best], rtol=1e-12)


@pytest.mark.parametrize("v", [0.5, 2, 2 - 1e-4, 8 + 1e-4])
def test_sensitivities_where_the_realization_changes_its_scaling(v):
    form = rv.companion_form(lambda v: ([1], [1, 1, v[0]]), [v])
    assert_allclose(form.polynomial_derivatives, [[0, 0, 1]], atol=1e-9)


def test_only_the_best_plant_may_warn():
    def plant(v):
        warn_accuracy(repr(v))
        return lag(v)

    with pytest.warns(rv.AccuracyWarning) as caught:
        design = rv.follow_model(plant, ([2], [1, 3]), [1])
    assert [str(warning.message) for warning in caught] == [repr(design.parameters)]


@pytest.mark.parametrize("seed", range(6))
def test_a_discrete_model_may_have_an_integrator(seed):
    poles = [1 - 1e-14, 0.9, 0.5, -0.3]  # As rounding leaves it.
    A, B, C = rotate(np.diag(poles), np.ones((4, 1)), np.ones((1, 4)), seed)
    design = rv.follow_model(
        lambda v: rv.StateSpace(A + 0.1 * B @ C, B, v[0] * C, dt=1),
        rv.StateSpace(A, B, C, dt=1),
        [2],
    )
    assert_allclose(design.feedback, 0.1 * C, atol=1e-9)


def test_misplaced_slow_poles_of_a_stiff_plant_warn():
    A, B, C = rotate(np.diag([-1, -3, -1e12]), [[1], [1], [1e12]], np.ones((1, 3)), seed=1)
    model = rv.ZeroPoleGain([], [-2, -5, -2e12], 1)
    with pytest.warns(
        rv.AccuracyWarning,
    ) as caught:
        rv.follow_model(lambda v: rv.StateSpace(A, B, v[0] * C), model, [1], bounds=(1, 1))
    assert any("characteristic polynomial" in str(warning.message) for warning in caught)


def test_a_companion_form_warns_if_its_coefficients_lose_the_response():
    def lags(step):
        return rv.StateSpace(np.diag(1 - step * np.arange(1, 8)), np.ones(7), np.ones(7), dt=1)

    assert_close(response_of(rv.companion_form(lags(0.1)).system, [1]), [[[363 / 14]]], 1e-8)
    with pytest.warns(rv.AccuracyWarning, match="companion form"):
        rv.companion_form(lags(1e-3))


def test_a_companion_form_that_loses_only_the_slow_response_warns():
    gaps = np.array([1e-7, 2e-7, 0.5])
    model = rv.StateSpace(np.diag(1 - gaps), gaps, [1, 1, 1], dt=1)
    with pytest.warns(rv.AccuracyWarning, match="change the response"):
        rv.companion_form(model)


def test_a_misplaced_pole_seventeen_decades_below_the_others_warns():
    A = np.array([[-2.6e6, 0, 0], [2.7e6, -2.6e6, 0], [0, 2e-11, -2e-11]])
    B = np.array([3.0, 0, 2e-6])
    model = rv.StateSpace(1.3 * A, B, [1, 1, 1])
    with pytest.warns(rv.AccuracyWarning, match="characteristic polynomial"):
        rv.follow_model(lambda v: rv.StateSpace(A, v[0] * B, [1, 1, 1]), model, [1], bounds=(1, 1))


def test_a_companion_form_warns_if_its_coefficients_scatter_sampled_integrators():
    plant = rv.discretize(([1], [1, 6, 11, 6, 0, 0]), 1e-2)
    with pytest.warns(rv.AccuracyWarning, match="correctly rounded coefficients"):
        rv.companion_form(plant)
