"""Bacon's design equations, and his reduced conditions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import resolvent as rv
from builders import cases, change_units, each_case, random_system, rotate
from oracles import assert_close, assert_roots, dense_response, plain_recurrence, response_of
from resolvent import Waveform

CASES = cases("design_equations")
STEP = Waveform.constant(1)
RISE = STEP - Waveform.exponential(1, -4)


def modal(matrix, rate, pair):
    """The paper's columns: an exponential, a damped sine and a damped cosine."""
    first, sine, cosine = np.transpose(matrix)
    return Waveform([rate, pair], [first, cosine - 1j * sine])


def ramp(matrix):
    return Waveform([0, 0], np.transpose(matrix), [0, 1])


def example_2_1(given):
    return {
        "inputs": modal(given["H"], 0, 2j),
        "outputs": modal(given["N_s"], -4, -10 + 5j) + modal(given["N_e"], 0, 2j),
        "states": modal(given["G_s"], -4, -10 + 5j) + modal(given["G_e"], 0, 2j),
    }


def example_4_1(p, corner=56.25):
    A = [
        [p[1] ** 2 + 30 * p[2] - 2, 13.75, -40 * p[0]],
        [corner, -5 * p[0] ** 2, 5 - 30 * p[1]],
        [75 * p[1] - p[0] * (10 * p[2] + 0.5), 36.25, -80],
    ]
    return rv.StateSpace(A, [[-p[2] - 6, -50], [-18.3, 70], [-71.4 * p[0], -30]], np.eye(3))


def states_4_1(*third):
    G = np.array([[-1, 2, 3, 4, -2], [3, -10, -1, 0, 2], *third])
    return modal(G[:, :3], -20, -20 + 5j) + ramp(G[:, 3:])


def two_port(v):
    C3, L4, L5, L6 = v
    A = [[0, 1 / C3, 1 / C3, 0], [-1 / L4, 0, 0, 0], [-1 / L5, 0, 0, 0], [0, 0, 0, 0]]
    B = [[0, 0], [1 / L4, 0], [1 / L5, -1 / L5], [1 / L6, -1 / L6]]
    return rv.StateSpace(A, B, [[0, 1, 1, 1], [0, 0, -1, -1]])


@each_case("design_equations", lambda case: "D" in case)
def test_from_a_response_to_the_matrices_and_back(case):
    given, fixed = case["given"], {}
    for name in "AC":
        if column := given.get(f"{name}_column_3"):
            fixed[name] = [[None, None, entry, None] for entry in column]
    specified = example_2_1(given)
    design = rv.solve_design_equations(**specified, fixed=fixed)
    for name in "ABCD":
        assert_close(getattr(design.system, name), case[name], case["rtol"])
    assert_allclose(design.x0, case["x0"], atol=1e-12)
    assert design.stable
    assert design.freedom == 0
    assert max(design.residual, design.error) < 1e-12
    response = rv.modal_response(design.system, specified["inputs"], design.x0)
    assert_close(response.outputs(given["times"]), case["y"], case["rtol"])
    assert rv.necessary_conditions(design.system, **specified).satisfied


def test_a_spare_state_leaves_a_column_and_a_pole_free():
    case = CASES["example_2_1_fourth_order"]
    specified = example_2_1(case["given"])
    assert rv.solve_design_equations(**specified).freedom == 4 + 2
    design = rv.solve_design_equations(
        **specified, fixed={"A": [[None, None, a, None] for a in (-2, 4, 10, -3)]}
    )
    assert design.freedom == 2
    assert design.residual < 1e-13
    assert not design.stable
    assert_roots(design.poles, [-4, -10 + 5j, -10 - 5j, 13], 1e-12)


def test_the_misprinted_entry_fails_the_equations():
    case = CASES["example_2_1_fourth_order"]
    A = np.array(case["A"])
    A[3, 3] = 7
    with pytest.raises(rv.InputError, match="contradictory"):
        rv.solve_design_equations(**example_2_1(case["given"]), fixed={"A": A})


def test_the_outputs_alone_give_a_model_at_rest():
    case = CASES["example_2_1_third_order"]
    specified = example_2_1(case["given"])
    design = rv.solve_design_equations(specified["inputs"], specified["outputs"])
    t = np.linspace(0, 1, 10001)
    found = rv.simulate(design.system, specified["inputs"](t), t[1]).y[[0, 1000, 5000, -1]]
    assert_close(found, case["y"], 1e-6)
    assert not design.x0.any()
    assert design.freedom == 6  # Two of the three columns of the forced part.


def test_the_elements_of_a_two_port():
    case = CASES["example_3_1_lc_two_port"]
    admittance = rv.TransferMatrix(**case["given"]["admittance"])
    design = rv.solve_design_equations(
        transfer=admittance, model=two_port, start=np.ones(4), bounds=(0.01, 100)
    )
    assert_allclose(design.parameters, case["parameters"], rtol=case["rtol"])
    assert_close(design.system.A, case["A"], case["rtol"])
    assert design.freedom == 0
    assert design.error < 1e-10
    assert not design.stable
    t, omega = np.linspace(0, 2, 9), np.sqrt(70)
    F = np.array([np.sin(omega * t), np.cos(omega * t), t**0])
    for column, G, N in zip(design.system.B.T, case["G"], case["N"], strict=True):
        response = rv.modal_response(design.system, x0=column)
        assert_close(response.states(t).T, G @ F, case["rtol"])
        assert_close(response.outputs(t).T, N @ F, case["rtol"])
    assert rv.necessary_conditions(design.system, transfer=admittance).satisfied
    assert not rv.necessary_conditions(
        two_port([0.1, 0.2, 0.5, 0.3]), transfer=admittance
    ).satisfied
    unstructured = rv.solve_design_equations(transfer=admittance)
    assert unstructured.system.order == case["mcmillan_degree"]
    assert max(unstructured.residual, unstructured.error) < 1e-10


@pytest.mark.parametrize(
    ("name", "corner", "scaling"),
    [
        ("example_4_1_parameter_optimization", 56.25, "auto"),
        ("example_4_1_parameter_optimization", 56.25, "none"),
        ("example_4_1_with_literal_entry_56", 56, "none"),
    ],
)
def test_bounded_parameters(name, corner, scaling):
    case = CASES[name]
    given, rtol = case["given"], case["rtol"]
    common = {"inputs": ramp(given["H"]), "x0": given["x0"]}
    design = rv.solve_design_equations(
        **common,
        states=states_4_1(),
        model=lambda p: example_4_1(p, corner),
        start=given["start"][:3],
        bounds=(given["lower"][:3], given["upper"][:3]),
        scaling=scaling,
    )
    assert_allclose(design.parameters, case["p"], rtol=rtol)
    assert design.cost == pytest.approx(case["cost"], rel=rtol, abs=1e-20)
    assert_roots(design.poles, case["eigenvalues_at_optimum"], rtol)
    assert (design.error < 1e-10) == (case["cost"] == 0)
    for p, g, cost in [
        (given["start"][:3], given["start"][3:], case["cost_at_start"]),
        (given["printed_p"], given["printed_g"], case["cost_at_printed_point"]),
        (design.parameters, case["g"], case["cost"]),
    ]:
        judged = rv.solve_design_equations(
            **common, states=states_4_1(g), model=example_4_1(p, corner), scaling="none"
        )
        assert judged.cost == pytest.approx(cost, rel=rtol, abs=1e-18)


@pytest.mark.parametrize(
    ("name", "corner"),
    [("example_4_1_response_at_start", 56), ("example_4_1_response_at_printed_optimum", 56.25)],
)
def test_the_response_of_a_design(name, corner):
    case = CASES[name]
    given, (rate, pair, _) = case["given"], np.dot(case["eigenvalues"], [1, 1j])
    found = rv.modal_response(example_4_1(given["p"], corner), ramp(given["H"]), given["x0"]).states
    expected = modal(case["G_s"], rate, pair) + ramp(case["G_e"])
    order, other = (np.lexsort([w.powers, w.modes.real]) for w in (found, expected))
    assert_allclose(found.modes[order], expected.modes[other], rtol=case["rtol"])
    assert_close(found.amplitudes[order], expected.amplitudes[other], case["rtol"])


def test_a_small_cost_does_not_make_a_good_model():
    case = CASES["counterexample_small_cost_unstable_model"]
    given = case["given"]
    model, wanted = (given["A"], 0, 1, 0), Waveform.exponential(1, given["S_s"][0][0])
    design = rv.solve_design_equations(states=wanted, x0=given["x0"], model=model, scaling="none")
    assert design.cost == pytest.approx(case["cost"], rel=case["rtol"])
    assert design.stable is case["stable"]
    assert design.error == pytest.approx(case["x"] - case["x_specified"])
    found = rv.modal_response(model, x0=given["x0"]).states(given["time"])
    assert found.item() == pytest.approx(case["x"], rel=case["rtol"])
    assert rv.solve_design_equations(states=wanted, model=model).residual == pytest.approx(2)


def test_a_resonant_input_needs_a_power_of_t():
    given = CASES["counterexample_resonant_input"]["given"]
    model, u = (given["A"], given["B"], 1, 0), Waveform.exponential(1, -1)
    grown = Waveform.exponential(1, -1, power=1)
    states = rv.modal_response(model, u, given["x0"]).states
    assert_close(states([0, 1, 3])[:, 0], [0, np.exp(-1), 3 * np.exp(-3)], 1e-14)
    assert rv.solve_design_equations(u, states=u, model=model).residual > 0.5
    design = rv.solve_design_equations(u, grown)
    assert_close(response_of(design.system, [1j]), [[[1 / (1j + 1)]]], 1e-14)


def test_the_reduced_conditions_only_reject():
    target, impostor = ([1], [1, 1]), ([1, 4], [1, 5, 6])  # Both start as 1 - t.
    assert rv.necessary_conditions(impostor, transfer=target).satisfied
    assert rv.solve_design_equations(transfer=target, model=impostor).error > 0.3
    check = rv.necessary_conditions(([3], [1, 4]), STEP, RISE)
    assert check.names == ("y(0)", "y'(0)")
    assert_allclose(check.residuals, [0, 1 / 7])


@pytest.mark.parametrize("domain", ["time", "s"])
@pytest.mark.parametrize(("L", "C"), [(1, 0.5), (1e-6, 1e-12), (1e3, 1e5)])
def test_a_circuit_in_its_own_units(L, C, domain):
    R, omega = 0.6 * np.sqrt(L / C), 1 / np.sqrt(L * C)
    root = np.sqrt(1 - 0.3**2)
    response = STEP - Waveform([omega * (-0.3 + 1j * root)], [1 - 0.3j / root])
    wanted = {
        "time": {"inputs": STEP, "outputs": response},
        "s": {"transfer": ([omega**2], [1, 0.6 * omega, omega**2])},
    }
    design = rv.solve_design_equations(
        **wanted[domain],
        model=lambda v: ([[-v[0] / v[1], -1 / v[1]], [1 / C, 0]], [1 / v[1], 0], [0, 1], 0),
        start=[20 * R, L / 30],
        bounds=(0, None),
    )
    assert_allclose(design.parameters, [R, L], rtol=1e-9)
    assert design.error < 1e-8


def test_parameters_that_only_act_together_leave_freedom():
    design = rv.solve_design_equations(
        STEP, RISE, model=lambda v: (-1 / (v[0] * v[1]), 1 / (v[0] * v[1]), 1, 0), start=[1, 1, 7]
    )
    assert design.parameters[0] * design.parameters[1] == pytest.approx(0.25)
    assert design.parameters[2] == 7
    assert design.freedom == 2


def test_a_parameter_in_the_initial_state_and_a_later_state():
    design = rv.solve_design_equations(
        states=Waveform.sine(6, 2),
        state_indices=[1],
        x0=lambda v: [v[1], 0],
        model=lambda v: ([[0, 1], [-v[0], 0]], [0, 1], [1, 0], 0),
        start=[1, 1],
    )
    assert_allclose(design.parameters, [4, -3])
    assert_allclose(design.x0, [-3, 0])


def test_a_discrete_transfer_matrix_with_a_delay():
    def model(v):
        return rv.StateSpace([[0, 0], [v[0], v[1]]], [1, 0], [0, 1], v[2], dt=0.1)

    target = rv.TransferMatrix([2, -1, 3], [1, -0.5, 0], dt=0.1)
    design = rv.solve_design_equations(transfer=target, model=model, start=[1, 0, 0])
    assert_allclose(design.parameters, [3, 0.5, 2])


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize(("n", "speed"), [(2, 1e-8), (7, 1), (30, 1e7)])
def test_a_random_model_comes_back_from_its_response(n, speed, dt):
    A, B, C, D = change_units(*random_system(n, 3, 2, seed=n, dt=dt), decades=10)
    if dt is None:
        A, B = speed * A, speed * B
    period = dt and dt / speed
    u = Waveform.constant([1, 0]) + Waveform.sine([0, 1e-6], 2 * speed)
    response = rv.modal_response(rv.StateSpace(A, B, C, D, period), u)
    points = [1j * speed] if dt is None else [np.exp(1j * dt)]

    design = rv.solve_design_equations(u, response.outputs, states=response.states, dt=period)
    assert_close(response_of(design.system, points), dense_response(A, B, C, D, points), 1e-6)
    assert design.freedom == 0

    design = rv.solve_design_equations(u, response.outputs, dt=period)
    assert_roots(design.poles, np.linalg.eigvals(A), 1e-8)
    assert design.error < 1e-8
    if dt:
        found, expected = (
            plain_recurrence(*matrices, u(period * np.arange(50)), np.zeros(n))[0]
            for matrices in ([getattr(design.system, name) for name in "ABCD"], (A, B, C, D))
        )
        assert_close(found, expected, 1e-8)


def test_a_free_response_and_a_static_gain():
    design = rv.solve_design_equations(outputs=Waveform.cosine(2, 3, rate=-1))
    assert_roots(design.poles, [-1 + 3j, -1 - 3j], 1e-14)
    assert (design.system.C @ design.x0).item() == pytest.approx(2)
    static = rv.solve_design_equations(STEP, 3 * STEP)
    assert (static.system.order, static.system.D.item()) == (0, pytest.approx(3))
    assert repr(pickle.loads(pickle.dumps(design))) == repr(design)


def test_rtol_accepts_the_nearest_model():
    sine, cosine = Waveform.sine(1, 2), Waveform.cosine(0.01, 2)
    with pytest.raises(rv.InputError, match="contradictory"):
        rv.solve_design_equations(sine, sine + cosine)
    assert rv.solve_design_equations(sine, sine + cosine, rtol=0.1).error == pytest.approx(
        0.01, rel=0.01
    )


LAG = [4], [1, 4]


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        ({"inputs": STEP}, "too few"),
        ({"states": RISE, "state_indices": [1]}, "too few"),
        ({"outputs": RISE, "transfer": LAG}, "too many"),
        ({"outputs": RISE, "x0": 0}, "contradictory"),
        ({"outputs": [1, 2]}, "outputs"),
        ({"outputs": RISE, "x0": "rest"}, "x0"),
        ({"outputs": RISE, "x0": [1, 2, 3]}, "x0"),
        ({"outputs": RISE, "start": [1]}, "start"),
        ({"outputs": RISE, "model": lambda v: LAG}, "start"),
        ({"outputs": RISE, "fixed": {"D": 0}}, "fixed"),
        ({"states": RISE, "fixed": {"E": 0}}, "fixed"),
        ({"states": RISE, "fixed": {"A": [[1, 2]]}}, "fixed"),
        ({"states": RISE, "fixed": {"A": np.nan}}, "fixed"),
        ({"states": RISE, "state_indices": [0, 0]}, "state_indices"),
        ({"states": RISE, "state_indices": [3], "model": LAG}, "state 3"),
        ({"outputs": Waveform.constant([1, 2]), "model": LAG}, "outputs"),
        ({"outputs": RISE, "model": LAG, "dt": 0.1}, "dt"),
        ({"transfer": LAG, "dt": 0.1}, "dt"),
        ({"transfer": ([1, 0], [1])}, "transfer is improper"),
        ({"outputs": RISE, "scaling": True}, "scaling"),
    ],
)
def test_bad_input_is_named(options, finding):
    with pytest.raises(rv.InputError, match=finding):
        rv.solve_design_equations(**options)


def test_modes_over_ten_decades():
    wanted = STEP + Waveform([-1e-5, -1, -1e5], [-1, -1, 1])
    system = rv.solve_design_equations(STEP, wanted).system
    s = 1j * np.logspace(-6, 4, 6)
    expected = 1 - s / (s + 1e-5) - s / (s + 1) + s / (s + 1e5)
    assert_allclose(response_of(system, s).ravel(), expected, rtol=1e-9)
    t = np.logspace(-6, 6, 13)
    assert_close(rv.modal_response(system, STEP).outputs(t), wanted(t), 1e-10)


def test_a_loop_of_transfer_functions_whose_optimum_lies_at_powers_of_two():
    design = rv.solve_design_equations(
        transfer=([4], [1, 2, 4]), model=lambda v: rv.feedback(([v[0]], [1, v[1], 0])), start=[1, 1]
    )
    assert_allclose(design.parameters, [4, 2], rtol=1e-12)


def test_a_controller_may_cancel_a_pole_that_the_specification_omits():
    def loop(v):
        return rv.feedback(rv.TransferMatrix(v, [1, 1, 0]))

    design = rv.solve_design_equations(STEP, RISE, model=loop, start=[1, 3])
    assert_allclose(design.parameters, [4, 4], rtol=1e-10)
    assert_roots(design.poles, [-4, -1], 1e-10)


def test_the_reduced_conditions_leave_a_free_state_free():
    spring = [[0, 1], [-4, 0]], [0, 1], [1, 0], 0
    assert rv.necessary_conditions(spring, states=Waveform.sine(1, 2)).satisfied
    assert not rv.necessary_conditions(spring, states=Waveform.sine(1, 2), x0=0).satisfied
    assert rv.necessary_conditions(LAG, outputs=Waveform.exponential(1, -4)).satisfied
    assert not rv.necessary_conditions(LAG, outputs=Waveform.exponential(1, -3)).satisfied
    assert rv.necessary_conditions(LAG, STEP, STEP, x0="free").satisfied
    assert not rv.necessary_conditions(LAG, STEP, STEP).satisfied


def test_necessary_conditions_are_true_if_satisfied():
    assert rv.necessary_conditions(LAG, STEP, STEP, x0="free")
    assert not rv.necessary_conditions(LAG, STEP, STEP)


@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_conditions_accept_a_true_free_response_in_any_units(seed):
    model = change_units(*random_system(3, 2, 1, seed=seed), decades=12)
    outputs = rv.modal_response(model, x0=model[1]).outputs
    assert rv.necessary_conditions(model, outputs=outputs).satisfied
    assert not rv.necessary_conditions((1.1 * model[0], *model[1:]), outputs=outputs).satisfied


def test_the_error_is_against_the_transfer_matrix_given(monkeypatch):
    monkeypatch.setattr(
        "resolvent.design.design_equations.minimal", lambda _: rv.StateSpace(-1, 1, 1)
    )
    with pytest.warns(rv.AccuracyWarning, match="off by 3e-01"):
        design = rv.solve_design_equations(transfer=(-np.diag([1, 2]), [1, 1], [1, 1], 0))
    assert design.error == pytest.approx(1 / 3, rel=0.01)  # 1/2 of 3/2, at s = 0.


def test_a_rounded_amplitude_does_not_rule_a_model_out():
    # The step response of s / (s + 4)^2 is t exp(-4 t).
    y = Waveform([-4, -4], [[4e-16], [1]], [0, 1])
    assert rv.necessary_conditions(([1, 0], [1, 8, 16]), Waveform.constant(1), y)
    assert not rv.necessary_conditions(([1, 0], [1, 8, 16]), Waveform.constant(1), 1.001 * y)


def test_rounded_integrators_do_not_inflate_the_error():
    chain = np.array([[0.0, 1, 0], [0, 0, 1], [0, 0, -1]]), np.eye(3)[:, 2:], np.eye(3)[:1]
    found = rv.solve_design_equations(
        transfer=rv.StateSpace(*chain), model=rv.StateSpace(*rotate(*chain))
    )
    assert found.error < 1e-9


def test_the_error_against_a_target_of_zero_is_absolute_up_to_one():
    nothing = Waveform.constant(0)
    faint = rv.solve_design_equations(STEP, nothing, model=([1e-9], [1, 1]))
    assert faint.error == pytest.approx(1e-9, rel=1e-3)
    assert rv.solve_design_equations(STEP, nothing, model=([1], [1, -7])).error == 1


def test_an_output_that_cancels_but_for_rounding_is_a_target_of_zero():
    cancelled = rv.StateSpace(-np.eye(2), [0.3, 0.1], [1, -3])
    assert rv.solve_design_equations(transfer=cancelled).error == 0
    both = rv.StateSpace(-np.eye(2), [0.3, 0.1], [[1, -3], [1, 0]])
    design = rv.solve_design_equations(
        transfer=both, model=lambda v: rv.StateSpace(-1, 1, [[v[0] - 2], [v[1]]]), start=[1, 1]
    )
    assert_allclose(design.parameters, [2, 0.3])
    assert design.error < 1e-12


@pytest.mark.parametrize("excess", [0, 1e-3])
def test_the_error_of_a_stiff_model_is_its_own(excess):
    fast, slow = 1e7, 1e-7
    model = rv.StateSpace([[-slow, 0], [fast, -fast]], [slow * (1 + excess), 0], [0, 1])
    wanted = rv.Waveform([0, -slow, -fast], [1, -fast / (fast - slow), slow / (fast - slow)])
    design = rv.solve_design_equations(STEP, wanted, model=model)
    assert design.error == pytest.approx(excess, abs=1e-12)


def test_a_term_of_rounding_errors_is_no_contradiction():
    states = Waveform([0, -1, -2, -2], [[1, 0.5], [-1, -1], [0, 0.5], [1e-15, 2e-15]], [0, 0, 0, 1])
    found = rv.solve_design_equations(inputs=STEP, states=states).system
    assert_close(np.c_[found.A, found.B], [[-1, 0, 1], [1, -2, 0]], 1e-12)
