"""Dominant-data matching: Shieh's examples, random loops, and conditions that cannot be met."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import resolvent as rv
from builders import cases, each_case, random_system, rotate
from oracles import assert_roots, dense_response, exact_ratio
from resolvent import Condition
from resolvent.design import dominant_data
from resolvent.errors import warn_accuracy

CASES = cases("dominant_data")
SYNTHESIS = {"method": "synthesis", "integrators": 1}
QUANTITIES = {
    "real": np.real,
    "imag": np.imag,
    "magnitude": np.abs,
    "phase": lambda value: np.angle(value, deg=True),
}


def ratio(numbers, prefix=""):
    return rv.TransferMatrix(numbers[f"{prefix}numerator"], numbers[f"{prefix}denominator"])


def assert_ratio(model, num, den, rtol):
    assert_allclose(model.num[0][0], num, rtol=rtol)
    assert_allclose(model.den[0][0], den, rtol=rtol)


def assert_response(model, omega, pairs, rtol):
    assert_allclose(rv.freqresp(model, omega).ravel(), np.dot(pairs, [1, 1j]), rtol=rtol)


def assert_margins(found, case):
    for name in ("phase_crossovers", "gain_margins", "gain_crossovers", "phase_margins_deg"):
        assert_allclose(getattr(found, name.removesuffix("_deg")), case[name], rtol=case["rtol"])


def assert_loop(loop, case):
    assert_roots(rv.poles(rv.feedback(loop)), case["closed_loop_poles"], case["rtol"])
    assert rv.is_stable(rv.feedback(loop)) == case["closed_loop_stable"]
    assert_margins(rv.margins(loop), case)


def assert_real_part_at_zero(loop, case):
    gain = rv.match_dominant_data(Condition("real", 0, case["real_part_at_zero"]), 0, 0, plant=loop)
    assert_ratio(gain.controller, [1], [1], case["rtol"])


def shieh_conditions(given, speed=1):
    return [
        Condition("real", 0, given["real_part_at_zero"]),
        Condition.gain_margin(
            -1 / given["real_part_at_phase_crossover"], omega=speed * given["phase_crossover"]
        ),
        Condition.phase_margin(given["phase_margin_deg"], omega=speed * given["gain_crossover"]),
    ]


SHIEH = shieh_conditions(CASES["matched_third_order_model"]["given"])


def test_the_plant_is_unstable():
    case = CASES["plant"]
    given = case["given"]
    roots = (np.dot(given[name], [1, 1j]) for name in ("zeros", "poles"))
    plant = rv.ZeroPoleGain(*roots, given["gain"])
    assert_ratio(rv.transfer_matrix(plant), case["numerator"], case["denominator"], case["rtol"])
    assert_response(plant, given["frequencies"], case["response"], case["rtol"])
    assert_loop(plant, case)
    for form in (plant, ratio(case), rv.state_space(plant)):
        assert_real_part_at_zero(form, case)


def test_the_stabilising_filter():
    case = CASES["stabilising_filter"]
    model, omega = ratio(case["given"]), case["given"]["frequencies"]
    assert_roots(rv.poles(model), case["poles"], case["rtol"])
    assert_response(model, [0, *omega], [[case["dc_gain"], 0], *case["response"]], case["rtol"])
    values = rv.freqresp(model, omega).ravel()
    assert_allclose(np.abs(values), case["magnitude"], rtol=case["rtol"])
    assert_allclose(np.angle(values, deg=True), case["phase_deg"], rtol=case["rtol"])


def test_the_stabilised_loop():
    case = CASES["stabilised_loop"]
    given, rtol = case["given"], case["rtol"]
    loop = ratio(given, "filter_") * ratio(given, "plant_")
    closed = rv.feedback(loop)
    assert_ratio(closed, case["closed_loop_numerator"], case["closed_loop_denominator"], rtol)
    assert_response(loop, given["frequencies"], case["open_loop_response"], rtol)
    assert_response(closed, given["frequencies"], case["closed_loop_response"], rtol)
    assert_loop(loop, case)
    assert_real_part_at_zero(loop, case)


def test_the_filter_as_a_closed_loop():
    case = CASES["filter_as_closed_loop"]
    loop = rv.feedback(ratio(case["given"]), sign=1)
    assert_allclose(loop.den[0][0], case["open_loop_denominator"], rtol=case["rtol"])
    expected = [[case["open_loop_dc_gain"], 0], *case["open_loop_response"]]
    assert_response(loop, [0, *case["given"]["frequencies"]], expected, case["rtol"])
    found = rv.margins(loop)
    # The loop is negative at zero frequency, which the example does not list as a crossover.
    assert_allclose(found.phase_crossovers, [0, *case["phase_crossovers"]], rtol=case["rtol"])
    assert_allclose(found.gain_margins, [0.375, *case["gain_margins"]], rtol=case["rtol"])
    assert_allclose(found.gain_crossovers, case["gain_crossovers"], rtol=case["rtol"])
    assert_allclose(found.phase_margins, case["phase_margins_deg"], rtol=case["rtol"])


def test_the_reduced_plant():
    case = CASES["reduced_plant"]
    given = case["given"]
    for part in ("stable_part_", "reduced_stable_part_"):
        expected = case[f"{part}response"]
        assert_response(ratio(given, part), given["frequencies"], expected, case["rtol"])
    plant = ratio(given, "reduced_stable_part_") * rv.TransferMatrix([1], given["retained_factor"])
    assert_allclose(plant.den[0][0], case["reduced_plant_denominator"], rtol=case["rtol"])


@each_case("dominant_data", lambda case: "second_solution_poles" in case)
def test_both_matched_models_are_found(case):
    match, rtol = rv.match_dominant_data(shieh_conditions(case["given"]), 2, 3, 1), case["rtol"]
    (second,) = match.alternatives
    assert_ratio(match.system, case["numerator"], case["denominator"], rtol)
    assert_ratio(match.open_loop, case["numerator"], case["open_loop_denominator"], rtol)
    assert_ratio(
        second.system, case["second_solution_numerator"], case["second_solution_denominator"], rtol
    )
    assert_roots(match.poles, case["closed_loop_poles"], rtol)
    assert_roots(second.poles, case["second_solution_poles"], rtol)
    assert_margins(match.margins, case)
    assert match.stable is second.stable is True
    assert match.residual < 1e-14


@each_case("dominant_data", lambda case: "second_solution_poles" in case)
def test_the_published_starts_lead_to_the_published_model(case):
    for a0, a1, a2, b1, b2 in case["given"]["initial_guesses_a0_a1_a2_b1_b2"]:
        start = [b2, b1, a0], [1, a2, a1, a0]
        match = rv.match_dominant_data(shieh_conditions(case["given"]), 2, 3, 1, start)
        assert_ratio(match.system, case["numerator"], case["denominator"], case["rtol"])


def test_a_start_chooses_among_stable_solutions():
    case = CASES["matched_third_order_model"]
    match = rv.match_dominant_data(SHIEH, 2, 3, 1, ([1.5, 19, 0.8], [1, 0.7, 10, 0.8]))
    assert_roots(match.poles, case["second_solution_poles"], case["rtol"])


def test_the_four_ways_to_start():
    case, full = CASES["matched_third_order_model"], ratio(CASES["stabilised_loop"], "closed_loop_")
    reductions = rv.cauer_reduction, rv.routh_reduction, rv.dominant_pole_reduction
    for start in ("synthesis", "fitting", *(reduce(full, 3) for reduce in reductions)):
        match = rv.match_dominant_data(SHIEH, 2, 3, 1, start)
        assert_ratio(match.system, case["numerator"], case["denominator"], case["rtol"])


def test_the_start_by_synthesis():
    case = CASES["synthesis_initial_guess"]
    conditions, second_order = shieh_conditions(case["given"]), case["second_order_denominator"]
    start = rv.dominant_data_start(conditions, 2, **SYNTHESIS)
    assert_ratio(start, [case["natural_frequency"] ** 2], second_order, case["rtol"])
    start = rv.dominant_data_start(conditions, 3, **SYNTHESIS)
    assert_ratio(start, case["numerator"], case["denominator"], case["rtol"])
    poles = [[case["added_pole"], 0], *case["second_order_poles"]]
    assert_roots(rv.poles(start), poles, case["rtol"])


@pytest.mark.parametrize("speed", [1, 1e-6, 1e4])
def test_the_start_by_fitting(speed):
    case = cases("reduction")["order_amplification_2_to_3"]
    data = [
        Condition.response(2.968398 - 0.02515098j, omega=1.9 * speed, loop="closed"),
        Condition.response(0.3350731 - 10.43159j, omega=3.2 * speed, loop="closed"),
    ]
    powers = speed ** np.arange(4)
    num, den = powers[1:] * case["amplified_numerator"], powers * case["amplified_denominator"]
    assert_ratio(rv.dominant_data_start(data, 3, integrators=1), num, den, 1e-7)


def test_the_filter_from_data_on_its_open_loop():
    case = CASES["second_order_filter_1"]
    given = case["given"]
    conditions = [
        Condition.static_gain(given["dc_gain"], loop="closed"),
        Condition.response(complex(*given["open_loop_response_at_140"]), omega=140),
        Condition("real", 200, given["open_loop_real_part_at_200"]),
    ]
    for start in (None, ratio(given, "initial_")):
        match = rv.match_dominant_data(conditions, 1, 2, start=start)
        assert_ratio(match.system, case["numerator"], case["denominator"], case["rtol"])
        assert [other.stable for other in match.alternatives] == [False]
    assert_loop(match.system * ratio(given, "plant_"), case)


@each_case("dominant_data", lambda case: "magnitude_at_1_9" in case["given"])
def test_the_filter_from_its_own_data(case):
    given = case["given"]
    conditions = [
        Condition.static_gain(given["dc_gain"]),
        Condition("magnitude", 1.9, given["magnitude_at_1_9"]),
        Condition("phase", 1.9, given["phase_deg_at_1_9"]),
        Condition("phase", 3.2, given["phase_deg_at_3_2"] + 720),
    ]
    match = rv.match_dominant_data(conditions, 1, 2)
    assert_ratio(match.open_loop, case["numerator"], case["denominator"], case["rtol"])
    assert_loop(match.open_loop * ratio(given, "plant_"), case)
    assert match.sensitivity > 0.02 / 1e-5  # The two examples differ by so much.


@pytest.mark.parametrize("speed", [1e-9, 1e-3, 1e5, 1e9])
def test_the_frequency_scale_does_not_matter(speed):
    case = CASES["matched_third_order_model"]
    match = rv.match_dominant_data(shieh_conditions(case["given"], speed), 2, 3, 1)
    assert_roots(match.poles / speed, case["closed_loop_poles"], case["rtol"])


def read_off(response, quantity, omega, loop):
    value = response(omega)
    value = value / (1 + value) if loop == "closed" else value
    return Condition(quantity, omega, QUANTITIES[quantity](value), loop)


def random_loop(rng, integrators):
    """A stable third-order closed loop's poles, and its open loop."""
    speed, damping = 10 ** rng.uniform(-9, 9), rng.uniform(0.05, 0.95)
    pair = 10 ** rng.uniform(-0.5, 0.5) * complex(-damping, np.sqrt(1 - damping**2))
    poles = speed * np.array([pair, pair.conjugate(), -(10 ** rng.uniform(-1, 1))])
    closed = np.poly(poles).real
    num = np.atleast_1d(np.poly(-speed * 10 ** rng.uniform(-1, 1, rng.integers(3))))
    num *= closed[-1] / num[-1] * (1 if integrators else rng.uniform(0.2, 0.9))
    den = np.polysub(closed, num)
    den[-1] *= not integrators
    return speed, poles, num, den


@pytest.mark.parametrize(
    ("seed", "at_once"), [(k, 2) for k in range(20)] + [(k, 1) for k in (0, 1, 3)]
)
def test_any_mix_of_conditions_read_off_a_stable_loop(seed, at_once):
    rng = np.random.default_rng(seed)
    integrators = seed % 2
    speed, poles, num, den = random_loop(rng, integrators)
    conditions = []
    while (missing := len(num) + 3 - integrators - len(conditions)) > 0:
        omega = speed * 10 ** rng.uniform(-1, 1)
        for quantity in rng.choice(list(QUANTITIES), min(missing, at_once), replace=False):
            loop = rng.choice(["open", "closed"])
            conditions.append(
                read_off(lambda w: exact_ratio(num, den, [1j * w])[0], quantity, omega, loop)
            )
    match = rv.match_dominant_data(conditions, len(num) - 1, 3, integrators)

    assert match.stable
    assert np.all(np.roots(match.system.den[0][0]).real < 0)
    everything = (match, *match.alternatives)
    for found in everything:
        loop = found.open_loop.num[0][0], found.open_loop.den[0][0]
        for c in conditions:
            met = read_off(
                lambda w, G=loop: exact_ratio(*G, [1j * w])[0], c.quantity, c.omega, c.loop
            )
            assert met.value == pytest.approx(c.value, rel=1e-6)
    if at_once == 2:
        assert any(np.allclose(f.poles, np.sort(poles), rtol=1e-6, atol=0) for f in everything)


def test_a_loop_in_which_a_pole_nearly_cancels_a_zero():
    conditions = [
        Condition("magnitude", 0.13810728020616989, 1.0022236229473496, "closed"),
        Condition("imag", 4.415888962483532, -0.22418200032237423),
        Condition("phase", 1.0839991902457307, 15.262966491482695, "closed"),
        Condition("real", 1.2179300732774658, -1.9945224044030423),
        Condition("magnitude", 5.1258888292837135, 0.9247896339106635),
    ]
    match = rv.match_dominant_data(conditions, 2, 3, 1)
    num, den = match.open_loop.num[0][0], match.open_loop.den[0][0]
    assert np.all(np.roots(np.polyadd(num, den)).real < 0)
    for c in conditions:
        met = read_off(lambda w: exact_ratio(num, den, [1j * w])[0], c.quantity, c.omega, c.loop)
        assert met.value == pytest.approx(c.value, rel=1e-9)


@pytest.mark.parametrize("omega", [(2,), (0.3,), (1, 2, 3)])
def test_an_all_pass_filter_of_odd_order_has_an_improper_closed_loop(omega):
    delay = [
        Condition.static_gain(1),
        *(Condition.response(np.exp(-1j * w), omega=w) for w in omega),
    ]
    match = rv.match_dominant_data(delay, len(omega), len(omega))
    num, den = match.controller.num[0][0], match.controller.den[0][0]
    assert_allclose(num, -den * (-1) ** np.arange(len(den)), rtol=1e-10)
    assert len(match.poles) == len(omega) - 1
    assert not match.stable


def test_only_the_leading_solution_may_warn(monkeypatch):
    def doubtful(loop):
        warn_accuracy(repr(loop))
        return rv.margins(loop)

    monkeypatch.setattr(dominant_data, "margins", doubtful)
    with pytest.warns(rv.AccuracyWarning) as caught:
        match = rv.match_dominant_data(SHIEH, 2, 3, 1)
    assert match.alternatives
    assert [str(warning.message) for warning in caught] == [repr(match.open_loop)]


@pytest.mark.parametrize("gain", [1e-12, 1, 1e12])
def test_a_filter_of_order_eight_over_four_decades(gain):
    poles, zeros = -np.geomspace(1, 1e4, 8), -np.geomspace(2, 5e3, 7)
    num, den = gain * np.poly(zeros), np.poly(poles)
    data = [Condition.response(exact_ratio(num, den, [1j * w])[0], omega=w) for w in -poles]
    assert_ratio(rv.match_dominant_data(data, 7, 8).controller, num, den, 1e-8)


def test_a_notch_and_a_high_pass():
    notch = [
        Condition.static_gain(1),
        Condition.response(0, omega=2),
        Condition.response(0.9 - 0.3j, omega=1),
    ]
    assert_allclose(rv.match_dominant_data(notch, 2, 2).controller.den[0][0], [1, 1, 4], rtol=1e-12)
    high_pass = [Condition.static_gain(0), Condition.response(0.5 + 0.5j, omega=3)]
    assert_ratio(rv.match_dominant_data(high_pass, 1, 1).controller, [1, 0], [1, 3], 1e-12)


def test_degrees_higher_than_needed_add_no_root():
    data = [Condition.response(2 / (1j * w + 1) ** 2, omega=w) for w in (0.5, 2)]
    assert_ratio(rv.match_dominant_data(data, 1, 2).open_loop, [2], [1, 2, 1], 1e-12)
    assert_ratio(rv.match_dominant_data(data, 0, 3).open_loop, [2], [1, 2, 1], 1e-12)


def test_a_static_magnitude_allows_both_signs_unless_a_phase_is_given():
    match = rv.match_dominant_data([Condition("magnitude", 0, 3)], 0, 0)
    assert sorted(m.open_loop.num[0][0][0] for m in (match, *match.alternatives)) == pytest.approx(
        [-3, 3]
    )
    match = rv.match_dominant_data([Condition("magnitude", 0, 3), Condition("phase", 0, 180)], 0, 0)
    assert match.alternatives == ()
    assert_ratio(match.open_loop, [-3], [1], 1e-14)


def test_what_the_structure_settles_is_checked_but_not_counted():
    assert rv.match_dominant_data([*SHIEH, Condition.static_gain(1, loop="closed")], 2, 3, 1).stable
    with pytest.raises(rv.InputError, match="contradictory"):
        rv.match_dominant_data([*SHIEH, Condition.static_gain(0.9, loop="closed")], 2, 3, 1)


def test_a_pid_controller_for_a_plant_of_order_forty():
    A, B, C, _ = random_system(40, seed=3)
    wanted = [0.002, 0.01, 0.003]

    def loop(omega):
        s = 1j * omega
        return dense_response(A, B, C, 0, [s]).item() * np.polyval(wanted, s) / s

    conditions = [Condition.response(loop(1), omega=1), read_off(loop, "imag", 7, "open")]
    match = rv.match_dominant_data(conditions, 2, 1, 1, plant=(A, B, C, 0))
    assert_ratio(match.controller, wanted, [1, 0], 1e-9)
    assert match.system.order == len(match.poles) == 41
    assert_allclose(rv.freqresp(match.system, [3]).item(), loop(3) / (1 + loop(3)), rtol=1e-9)


@pytest.mark.parametrize("num_degree", [0, 1])
def test_a_hidden_unstable_mode_of_the_plant_counts(num_degree):
    plant = *rotate(np.diag([-1.0, 2.0]), [[1], [0]], [[1, 1]]), 0
    conditions = Condition.response(1.5 - 0.5j, omega=1) if num_degree else Condition.static_gain(2)
    match = rv.match_dominant_data(conditions, num_degree, 0, plant=plant)
    assert not match.stable
    assert match.poles[-1] == pytest.approx(2)


@pytest.mark.parametrize("dt", [0.3, 1e-3])
def test_a_discrete_loop_with_an_integrator(dt):
    pole = np.exp(-2 * dt)
    num, den = dt**2 * np.array([2, 1]), np.poly([1, pole])
    # The limit of Re G, from the residue K at z = 1 and the slope of (z - 1) G there.
    K = num.sum() / (1 - pole)
    limit = (num[0] - K) / (1 - pole) - K / 2
    value = exact_ratio(num, den, [np.exp(1.3j * dt)])[0]
    conditions = [Condition("real", 0, limit), Condition.response(value, omega=1.3)]
    start = rv.TransferMatrix(num, np.polyadd(den, num), dt)
    match = rv.match_dominant_data(conditions, 1, 2, 1, start, dt=dt)
    assert_ratio(match.open_loop, num, den, 1e-5)
    assert match.stable
    assert match.system.dt == dt


def test_a_gain_margin_at_the_nyquist_frequency_is_one_condition():
    plant = rv.TransferMatrix([1], [1, -0.5], dt=0.1)
    match = rv.match_dominant_data(Condition.gain_margin(2, omega=np.pi / 0.1), 0, 0, plant=plant)
    assert_ratio(match.controller, [0.75], [1], 1e-14)


FIRST_ORDER = [Condition.response(1 / (1j * w + 1), omega=w) for w in (1, 2)]


@pytest.mark.parametrize(
    ("conditions", "degrees", "finding"),
    [
        ([], (0, 1), "too few"),
        (SHIEH[1:], (2, 3, 1), "too few"),
        (SHIEH, (1, 3, 1), "too many"),
        ([SHIEH[0], SHIEH[1], SHIEH[1]], (2, 3, 1), "too few"),
        ([Condition("real", 1, 2)] * 2, (0, 1), "too few"),
        (FIRST_ORDER, (1, 2), "too few"),
        ([Condition("real", 1, 2), Condition("real", 1, 3)], (0, 1), "contradictory"),
        ([Condition("real", 1, 2), Condition("magnitude", 1, 1)], (0, 1), "contradictory"),
        ([Condition("real", 1, 2), Condition("phase", 1, 170)], (0, 1), "contradictory"),
        ([Condition("phase", 1, 10), Condition("phase", 1, 190)], (0, 1), "contradictory"),
        ([Condition.static_gain(2), Condition.static_gain(3)], (0, 1), "contradictory"),
        ([Condition.static_gain(1), Condition("magnitude", 1, 2)], (0, 1), "contradictory"),
        ([Condition.static_gain(1), Condition("phase", 1, 135)], (0, 1), "contradictory"),
        ([Condition.static_gain(-1)], (0, 0), "contradictory"),
        ([Condition.response(1, omega=1, loop="closed")], (0, 1), "contradictory"),
        ([Condition("magnitude", 0, 2)], (0, 1, 1), "contradictory"),
        ([Condition("real", 0, 2)], (0, 2, 2), "contradictory"),
        ([Condition("magnitude", w, w) for w in (1, 2)], (0, 1), "contradictory"),
        ([Condition("phase", w, -np.degrees(np.arctan(w))) for w in (1, 2)], (0, 1), "too few"),
        ([Condition("phase", 1, -90)], (0, 1, 1), "too few"),
    ],
)
def test_an_error_says_what_is_wrong_with_the_conditions(conditions, degrees, finding):
    with pytest.raises(rv.ResolventError, match=finding):
        rv.match_dominant_data(conditions, *degrees)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: Condition("gain", 1, 1), "quantity"),
        (lambda: Condition("real", -1, 1), "omega"),
        (lambda: Condition("real", 1, np.nan), "value"),
        (lambda: Condition("real", 1, 1j), "value"),
        (lambda: Condition("magnitude", 1, -3), "decibels"),
        (lambda: Condition("real", 1, 1, "inner"), "loop"),
        (lambda: Condition("magnitude", 1, 1e300), "value"),
        (
            lambda: rv.match_dominant_data(Condition.response(1j, omega=1e200), 0, 2, 1),
            "unit of time",
        ),
        (lambda: Condition.gain_margin(0, omega=1), "ratio"),
        (lambda: Condition.response([1, 2], omega=1), "value"),
        (lambda: rv.match_dominant_data([("real", 1, 1)], 0, 0), "conditions"),
        (lambda: rv.match_dominant_data(SHIEH, 2.0, 3), "num_degree"),
        (lambda: rv.match_dominant_data(SHIEH, 3, 2, 1), "improper"),
        (lambda: rv.match_dominant_data(SHIEH, 0, 1, 2), "integrators"),
        (lambda: rv.match_dominant_data(SHIEH, 2, 3, 1, [1, 2, 3]), "start"),
        (lambda: rv.match_dominant_data(SHIEH, 2, 3, 1, "luck"), "start"),
        (lambda: rv.match_dominant_data(SHIEH, 2, 3, 1, dt=1), "Nyquist"),
        (lambda: rv.match_dominant_data(SHIEH, 2, 3, 1, plant=([1], [1, 1]), dt=0.1), "plant"),
        (lambda: rv.match_dominant_data(FIRST_ORDER, 1, 2, plant=([1], [1, 0, 1])), "plant"),
        (lambda: rv.dominant_data_start(SHIEH[:2], 3, **SYNTHESIS), "phase margin"),
        (lambda: rv.dominant_data_start(SHIEH[2], 3, **SYNTHESIS), "gain margin"),
        (lambda: rv.dominant_data_start(SHIEH, 3, method="synthesis"), "integrators=1"),
        (lambda: rv.dominant_data_start(SHIEH[0], 3), "two frequencies"),
        (
            lambda: rv.dominant_data_start([Condition.response(2, omega=w) for w in (1, 2, 3)], 2),
            "lower",
        ),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(rv.InputError, match=named):
        call()


def test_a_match_pickles():
    match = rv.match_dominant_data(pickle.loads(pickle.dumps(SHIEH)), 2, 3, 1)
    copy = pickle.loads(pickle.dumps(match))
    assert repr(copy) == repr(match)
    assert not copy.alternatives[0].poles.flags.writeable
