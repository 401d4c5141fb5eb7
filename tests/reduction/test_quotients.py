import numpy as np
import pytest
import scipy.signal

import resolvent as rv
from builders import each_case, random_system, rotate
from oracles import assert_close, assert_roots, dense_response

POINTS = np.array([0.3j, 1 + 2j, 40j])


@each_case("reduction", lambda case: "quotients" in case)
def test_quotients_of_the_worked_examples(case):
    model, expected = (case["numerator"], case["denominator"]), case["quotients"]
    for form in (model, rv.state_space(model), rv.zero_pole_gain(model)):
        found = rv.cauer_quotients(form, len(expected))
        np.testing.assert_allclose(found[:, 0, 0], expected, rtol=1e-7)
    expected = case.get("all_quotients", expected)
    found = rv.cauer_quotients(model)[: len(expected), 0, 0]
    np.testing.assert_allclose(found, expected, rtol=case["rtol"])


@each_case("reduction", lambda case: "appended_quotients" in case)
def test_amplification_of_the_worked_examples(case):
    result = rv.amplify_order((case["numerator"], case["denominator"]), case["appended_quotients"])
    np.testing.assert_allclose(result.system.num[0][0], case["amplified_numerator"], case["rtol"])
    np.testing.assert_allclose(result.system.den[0][0], case["amplified_denominator"], case["rtol"])
    assert_roots(rv.poles(result.system), case["amplified_poles"], 1e-9)
    assert result.stable == all(pole[0] < 0 for pole in case["amplified_poles"])
    assert result.order == len(case["denominator"])


def nested(quotients, s):
    value = np.zeros(quotients.shape[1:])
    for quotient in quotients[::-1]:
        value = np.linalg.inv(quotient + s * value)
    return value


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize(("size", "count"), [(1, 1), (1, 6), (1, 7), (2, 4), (3, 5)])
def test_there_and_back(size, count, dt):
    quotients = np.random.default_rng(count).normal(size=(count, size, size)) + 3 * np.eye(size)
    model = rv.from_cauer_quotients(quotients, dt)
    expected = [nested(quotients, s - (dt is not None)) for s in POINTS]
    assert_close(rv.evaluate(model, POINTS), np.array(expected), 1e-10)
    for form in (model, rv.state_space(model)):
        assert_close(rv.cauer_quotients(form), quotients, 1e-7)


@pytest.mark.parametrize("rate", [1e-9, 1, 1e9])
def test_units_of_time_and_of_channels_only_scale_the_quotients(rate):
    A, B, C, _ = random_system(4, 2, 2)
    outputs, inputs = np.array([[1e-7], [1e6]]), np.array([1e5, 1e-8])
    found = rv.cauer_quotients((rate * A, rate * B * inputs, outputs * C, 0))
    found[0::2] *= (outputs * inputs).T
    found[1::2] /= outputs * inputs * rate
    assert_close(
        np.array([nested(found, s) for s in POINTS]), dense_response(A, B, C, 0, POINTS), 1e-7
    )


def test_first_quotients_of_a_model_too_large_for_polynomials():
    A, B, C, D = random_system(200, 2, 2)
    found = rv.cauer_quotients((A, B, C, D), 5)
    assert found.shape == (5, 2, 2)
    assert_close(nested(found, 1e-4j), dense_response(A, B, C, D, [1e-4j])[0], 1e-11)


def test_an_integrator_gives_a_zero_quotient_and_a_common_factor_none():
    assert rv.cauer_quotients(([1], [1, 1, 0])).ravel().tolist() == [0, 1, -1, -1]
    assert_close(rv.cauer_quotients(([1, 0.3], [1, 1.0, 0.21])).ravel(), [0.7, 1], 1e-12)


def test_lost_digits_are_reported():
    with pytest.warns(rv.AccuracyWarning, match="fewer than six digits"):
        rv.cauer_quotients(random_system(60), 30)


@pytest.mark.parametrize("model", [([1, 0], [1, 3, 2]), ([1], [1, 0, 1]), ([0], [1, 1])])
def test_a_zero_pivot_is_named(model):
    with pytest.raises(rv.SingularError, match="does not exist"):
        rv.cauer_quotients(model)


@pytest.mark.parametrize("dt", [None, 0.5])
def test_amplifying_several_channels_keeps_their_moments(dt):
    A, B, C, _ = random_system(4, 2, 2, seed=2, dt=dt)
    model = rv.StateSpace(A, B, C, None, dt)
    result = rv.amplify_order(model)
    assert result.order == 6
    np.testing.assert_allclose(rv.moments(result.system, 4), rv.moments(model, 4), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rv.cauer_quotients(random_system(2, 2, 1)), "as many outputs"),
        (lambda: rv.cauer_quotients(([1], [1, 1]), 0), "count"),
        (lambda: rv.from_cauer_quotients([]), "quotients"),
        (lambda: rv.from_cauer_quotients(np.ones((2, 2, 3))), "shape"),
        (lambda: rv.from_cauer_quotients([1, np.nan]), "finite"),
        (lambda: rv.from_cauer_quotients([0]), "zero denominator"),
        (lambda: rv.from_cauer_quotients([1e200] * 4), "range"),
        (lambda: rv.amplify_order(([1], [1, 1]), np.ones((2, 2, 2))), "shape"),
        (lambda: rv.amplify_order(([1, 1], [1])), "improper"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rv.ResolventError, match=message):
        call()


def test_a_count_beyond_the_end_of_the_fraction():
    hidden = rv.StateSpace(np.diag([-2, -3, -4]), [1, 0, 0], [1, 1, 1])  # 1 / (s + 2)
    np.testing.assert_allclose(rv.cauer_quotients(hidden, 3).ravel(), [2, 1])


def test_a_static_gain_made_of_rounding_errors_gives_no_quotient_in_silence():
    parts = np.diag([-1.0, -3.0]), np.array([[1], [3]]), np.array([[1, -1]])
    for seed in range(4):
        with pytest.raises((rv.AccuracyWarning, rv.SingularError), match="quotient 1"):
            rv.cauer_quotients(rv.StateSpace(*rotate(*parts, seed)), 1)


@pytest.mark.parametrize("rate", [1e-9, 1e9])
def test_quotients_of_columns_of_unequal_degree_follow_the_unit_of_time(rate):
    A, B, C, _ = random_system(5, 2, 2)
    expected = rv.cauer_quotients(rv.StateSpace(A, B, C), 4) * np.tile([1, rate], 2)[:, None, None]
    assert_close(rv.cauer_quotients(rv.StateSpace(rate * A, rate * B, C), 4), expected, 1e-8)


def test_a_small_remainder_that_is_taken_for_zero_warns():
    # With exact fractions, quotient 6 is -26.695; without the remainder it is -26.653.
    num = [1.6603637984642366e-09, 2.8915662650602405e-06, 0.15]
    den = [1.2773987516330381e-29, 1.3209634002032224e-21, 1.4517650003193496e-14]
    den += [1.9368253739708957e-11, 1.0032573052986609e-06, 5.022058192771084e-06, 0.26]
    with pytest.warns(rv.AccuracyWarning, match="fewer than six"):
        rv.cauer_quotients((num, den))


def test_a_fraction_that_ends_before_the_fast_poles_warns():
    model = rv.ZeroPoleGain([], [-2e-5, -2e-5, -1e6, -1e6, -1e6], 1)
    with pytest.warns(rv.AccuracyWarning, match="hold only 2 of the 5 poles"):
        assert len(rv.cauer_quotients(model)) == 4


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize(("form", "output"), [(rv.TransferMatrix, "ba"), (rv.ZeroPoleGain, "zpk")])
def test_a_digital_high_pass_has_no_first_quotient(form, output, order):
    with pytest.raises(rv.SingularError, match="quotient 1 "):
        rv.cauer_quotients(form(*scipy.signal.butter(order, 0.05, "high", output=output), 1))


def test_roots_near_one_keep_their_digits():
    """With x = z - 1, the inverse of 1 / (x + a)^6 starts with a^6 + 6 a^5 x."""
    a = 2.0**-10
    found = rv.cauer_quotients(rv.ZeroPoleGain([], [1 - a] * 6, 1, dt=1), 2)
    np.testing.assert_allclose(found.ravel(), [a**6, 1 / (6 * a**5)], rtol=1e-12)
