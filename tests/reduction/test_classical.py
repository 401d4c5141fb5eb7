import mpmath
import numpy as np
import pytest
import scipy.linalg

import resolvent as rv
from builders import cases, change_units, heat_rod, random_poles, random_system, rotate
from oracles import assert_close, assert_roots, dense_response, response_of

CASES = cases("reduction")
POINTS = np.array([0.1j, 1 + 2j, 30j])
however_far_off = pytest.mark.filterwarnings("ignore:the reduced model errs")


def taylor(model, count):
    A = model.A - (model.dt is not None) * np.eye(model.order)
    series, X = [], model.B
    for k in range(count):
        X = np.linalg.solve(A, X)
        series.append(model.D * (k == 0) - model.C @ X)
    return series


def assert_moments(found, expected, count, rtol=1e-7):
    for ours, theirs in zip(taylor(found, count), taylor(expected, count), strict=True):
        assert_close(ours, theirs, rtol)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("cauer_reduction", rv.cauer_reduction),
        ("counterexample_cauer_reduction_unstable", rv.cauer_reduction),
        ("mixed_routh_reduction", rv.routh_reduction),
        ("filter_mixed_routh_reduction", rv.routh_reduction),
        ("mixed_dominant_pole_reduction", rv.dominant_pole_reduction),
    ],
)
def test_worked_examples(name, method):
    case = CASES[name]
    result = method((case["numerator"], case["denominator"]), case["order"])
    np.testing.assert_allclose(result.system.num[0][0], case["reduced_numerator"], case["rtol"])
    np.testing.assert_allclose(result.system.den[0][0], case["reduced_denominator"], case["rtol"])
    assert result.stable == (not name.startswith("counterexample"))
    assert result.unstable_order == 0
    if poles := case.get("reduced_poles", case.get("retained_poles")):
        assert_roots(rv.poles(result.system), poles, case["rtol"])


@however_far_off
@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize(("p", "m"), [(1, 1), (3, 1), (1, 2), (2, 2), (2, 3), (4, 3)])
def test_moments_are_matched(p, m, dt):
    model = rv.StateSpace(*change_units(*random_system(30, p, m, seed=p + m, dt=dt), 12), dt)
    assert_moments(rv.cauer_reduction(model, 8).system, model, 8 // p + 8 // m)
    for method in (rv.routh_reduction, rv.dominant_pole_reduction):
        result = method(model, 8)
        assert (result.order, result.stable) == (8, True)
        assert_moments(result.system, model, 8 // min(p, m))


def test_pade_approximant_exists_past_a_missing_quotient():
    # s / (s + 1)^3 = s - 3 s^2 + 6 s^3 - ..., and so is s / (1 + 3 s + 3 s^2).
    found = rv.cauer_reduction(([1, 0], [1, 3, 3, 1]), 2).system
    assert_close(rv.evaluate(found, POINTS).ravel(), POINTS / np.polyval([3, 3, 1], POINTS), 1e-12)


@pytest.mark.parametrize("model", [([1, 0], [1, 3, 2]), ([3, 2], [1, 3, 2])])
def test_a_pade_approximant_that_does_not_exist_is_refused(model):
    with pytest.raises(rv.SingularError, match="order=1"):
        rv.cauer_reduction(model, 1)


def exact_routh_poles(poles, degree):
    with mpmath.workdps(400):
        den = np.array([mpmath.mpf(1)])
        for pole in poles:
            den = np.append(den, 0) - np.append(0, den) * mpmath.mpc(pole)
        den = [c.real for c in den]
        while len(den) > degree + 1:
            quotient, den = den[0] / den[1], den[1:]
            for k in range(1, len(den) - 1, 2):
                den[k] -= quotient * den[k + 1]
        return np.roots([float(c / den[0]) for c in den])


@however_far_off
@pytest.mark.parametrize(
    "upper",
    [random_poles(80, np.random.default_rng(0)), np.geomspace(1e-6, 1e6, 9) * (-0.3 + 1j)],
    ids=["order 80", "12 decades"],
)
def test_routh_denominator_against_extended_precision(upper):
    poles = np.append(upper, upper.conj())
    A = scipy.linalg.block_diag(*([[z.real, z.imag], [-z.imag, z.real]] for z in upper))
    found = rv.routh_reduction((A, np.abs(A).sum(axis=1), np.ones(len(A)), 0), 5).system
    assert_roots(rv.poles(found), exact_routh_poles(poles, 5), 1e-8)


def test_routh_gives_each_channel_its_own_array():
    model = rv.TransferMatrix([[[6], [0]], [[0], [5]]], [[[1, 6, 11, 6], [1]], [[1], [1, 5]]])
    expected = [-5, *np.roots([6, 10, 6])]
    assert_roots(rv.poles(rv.routh_reduction(model, 3).system), expected, 1e-12)
    with pytest.raises(rv.InputError, match="at least 2"):
        rv.routh_reduction(model, 1)


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize(
    ("dominance", "index"), [("magnitude", 0), ("decay", 1), ("peak", 2)], ids=str
)
def test_each_kind_of_dominance_keeps_its_mode(dominance, index, dt):
    upper = np.array([-0.5 + 1j, -0.01 + 5j, -1 + 20j])
    upper = upper if dt is None else np.exp(upper * dt)
    A = scipy.linalg.block_diag(*([[z.real, z.imag], [-z.imag, z.real]] for z in upper))
    B, C = np.random.default_rng(0).normal(size=(6, 2)), np.ones((2, 6)) * [1, 1, 1, 1, 1e4, 1e4]
    model = rv.StateSpace(*rotate(A, B, C), None, dt)
    found = rv.dominant_pole_reduction(model, 2, dominance=dominance, moments=0).system
    k = slice(2 * index, 2 * index + 2)
    assert_close(
        response_of(found, POINTS), dense_response(A[k, k], B[k], C[:, k], 0, POINTS), 1e-7
    )


def test_the_static_gain_is_matched_by_the_least_change():
    A, B, C, _ = heat_rod(12)
    model = rv.StateSpace(A, B, C)
    plain, found = (rv.dominant_pole_reduction(model, 3, moments=k).system for k in (0, 1))
    assert_moments(found, model, 1)
    # Among sums of r / (s - p) with the static gain g, the least H2 norm is |g| / sqrt(v' G^-1 v).
    poles, gain = rv.poles(plain).real, (taylor(model, 1)[0] - taylor(plain, 1)[0]).item()
    least = abs(gain) / np.sqrt(
        1 / poles @ np.linalg.solve(-1 / (poles[:, None] + poles), 1 / poles)
    )
    assert rv.h2_norm(found - plain) == pytest.approx(least, rel=1e-8)
    with pytest.raises(rv.InputError, match="at most 3"):
        rv.dominant_pole_reduction(model, 3, moments=4)


def test_a_conjugate_pair_stays_whole():
    with pytest.warns(rv.AccuracyWarning, match="conjugate pair"):
        result = rv.dominant_pole_reduction(([1], np.convolve([1, 1, 1], [1, 9])), 1)
    assert_close(result.system.den[0][0], np.ones(3), 1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_repeated_real_pole_can_be_parted(order):
    result = rv.dominant_pole_reduction(([1], np.poly([-1, -1, -1, -1, -20])), order)
    assert_close(result.system.den[0][0], np.poly([-1] * order), 1e-3)


def test_dominant_poles_over_many_decades():
    poles = -np.geomspace(1e-6, 1e6, 13)
    found = rv.dominant_pole_reduction(rv.ZeroPoleGain([], poles, 1), 8).system
    # The numerator is the series of the dropped factors, cut after s^7.
    series = np.ones(1)
    for pole in poles[8:]:
        series = np.convolve(series, -((1 / pole) ** np.arange(1, 9)))[:8]
    s = 1j * np.geomspace(1e-7, 1e2, 10)
    expected = np.polyval(series[::-1], s) / np.prod(s[:, None] - poles[:8], axis=1)
    assert_close(rv.evaluate(found, s).ravel(), expected, 1e-9)


def test_a_result_that_is_far_off_is_reported():
    with pytest.warns(rv.AccuracyWarning, match="times the peak gain"):
        rv.routh_reduction(heat_rod(40), 12)


@pytest.mark.parametrize("repeats", [4, 8, 10])
def test_a_lag_of_high_multiplicity_has_no_pair_to_part(repeats):
    lag = rv.state_space(([1], np.poly([-1] * repeats)))
    result = rv.dominant_pole_reduction(lag, 1)
    assert result.order == 1
    np.testing.assert_allclose(rv.poles(result.system), [-1], rtol=0.1)


def test_a_pair_close_to_the_real_axis_is_still_a_pair():
    poles = [-1 - 0.005j, -1 + 0.005j]
    with pytest.warns(rv.AccuracyWarning, match="conjugate pair"):
        result = rv.dominant_pole_reduction(rv.ZeroPoleGain([], [*poles, -9], 9), 1)
    np.testing.assert_allclose(np.sort(rv.poles(result.system)), poles, rtol=1e-10)


def test_a_static_gain_that_the_kept_modes_cannot_match_warns():
    """The second input reaches only the mode that is dropped."""
    model = rv.StateSpace(np.diag([-1, -2, -30]), [[1, 0], [1, 0], [0, 30]], [[1, 0, 1], [0, 1, 1]])
    with pytest.warns(rv.AccuracyWarning, match="matches only 0 of 1"):
        small = rv.dominant_pole_reduction(model, 2).system
    assert np.abs(taylor(small, 1)[0] - taylor(model, 1)[0]).max() == pytest.approx(1)


def test_a_pole_that_cancels_in_the_new_ratio_lowers_the_order_with_a_warning(recwarn):
    num = [1925.25359517942, 370.8432907188638, 244.29805216891415, 19.269650254658504]
    den = [8080.043050998111, 6663.316084186833, 1692.8078506327033, 526.7180017775053]
    model = [*num, 6.887143076405169], [*den, 86.93222149416475, 7.4020235562022485, 1]
    order = rv.cauer_reduction(model, 5).order
    assert (order < 5) == any(f"has order {order}" in str(w.message) for w in recwarn)


def test_a_band_pass_whose_new_numerator_vanishes_names_that_cause():
    with pytest.warns(rv.AccuracyWarning, match="cancel against its zeros, so it has order 0"):
        rv.routh_reduction(([1, 0, 0], np.poly([-1, -2, -3, -4])), 2)
