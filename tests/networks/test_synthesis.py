import decimal
from fractions import Fraction
from itertools import zip_longest

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as rv
from builders import cases, heat_rod, rotate
from circuits import (
    as_ratio,
    as_roots,
    ladder_polynomials,
    ladder_states,
    modal_states,
    nodal_impedance,
    random_ladder,
)
from oracles import assert_close, exact_ratio

CASES = cases("networks")
SHAPES = [(rv.foster, 1), (rv.foster, 2), (rv.cauer_ladder, 1), (rv.cauer_ladder, 2)]
each_kind = pytest.mark.parametrize("kind", ["LC", "RC", "RL"])


def values(network, letters="RLC"):
    return np.array([element.value for element in network.elements if element.kind in letters])


def assert_ladder(network, ladder, rtol):
    assert [element.kind for element in network.elements] == [letter for _, letter, _ in ladder]
    np.testing.assert_allclose(values(network), [value for *_, value in ladder], rtol=rtol)


def assert_tanks(network, case):
    capacitances = [case["series_capacitance"], *case["tank_capacitances"]]
    assert network.kind == "LC"
    np.testing.assert_allclose(values(network, "C"), capacitances, rtol=case["rtol"])
    np.testing.assert_allclose(values(network, "L"), case["tank_inductances"], rtol=case["rtol"])


def test_foster_example_of_the_thesis():
    case = CASES["foster_synthesis"]
    assert_tanks(rv.foster((case["A"], case["B"], case["C"], 0)), case)
    assert_tanks(rv.foster(rv.TransferMatrix(**case["Z"])), case)


def test_twelve_tanks_where_the_vandermonde_system_has_no_digits():
    case = CASES["limit_foster_vandermonde"]
    A = scipy.linalg.block_diag(0, *([[0, w], [-w, 0]] for w in case["A_block_frequencies"][1:]))
    b = np.array([case["B_and_C_transposed"]], float)
    assert_tanks(rv.foster((A, b.T, b, 0)), case)
    assert_tanks(rv.foster((*rotate(A, b.T, b), 0)), case)


@each_kind
@pytest.mark.parametrize("series_first", [False, True])
@pytest.mark.parametrize("count", [2, 5, 6])
def test_all_four_circuits_have_the_impedance(kind, series_first, count):
    ladder = random_ladder(kind, 1, count, np.random.default_rng(count), series_first)
    num, den = ladder_polynomials(ladder)
    points = 1j * np.array([3e6, 2e9, 7e9, 1e13])
    expected = exact_ratio(num, den, points)
    for synthesize, form in SHAPES:
        network = synthesize(as_ratio(num, den), form)
        assert (network.kind, network.form, len(network.elements)) == (kind, form, count)
        assert {element.kind for element in network.elements} == set(kind)
        np.testing.assert_allclose(nodal_impedance(network, points), expected, rtol=1e-12)
        found = rv.evaluate(network.impedance(), points).ravel()
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@each_kind
@pytest.mark.parametrize("form", [1, 2])
def test_order_twenty_from_roots(kind, form):
    count = 20 if kind == "LC" else 40
    ladder = random_ladder(kind, form, count, np.random.default_rng(0), True, spread=1.1)
    assert_ladder(rv.cauer_ladder(as_roots(*ladder_polynomials(ladder)), form), ladder, 1e-8)


@pytest.mark.parametrize("form", [1, 2])
def test_order_twenty_from_coefficients(form):
    ladder = random_ladder("LC", form, 20, np.random.default_rng(1), True, spread=1.2)
    Z = as_ratio(*ladder_polynomials(ladder))
    for model in (Z, rv.MatrixFraction(Z.num[0][0], Z.den[0][0])):
        assert_ladder(rv.cauer_ladder(model, form), ladder, 1e-8)


@pytest.mark.filterwarnings("ignore:the numbers of Z define")
def test_sensitive_coefficients_get_the_ladder_that_they_define():
    ladder = random_ladder("LC", 1, 20, np.random.default_rng(4), True, spread=2.5)
    Z = as_ratio(*ladder_polynomials(ladder))
    above, below = ([Fraction(c) for c in p[0][0][::2]] for p in (Z.num, Z.den))
    exact = []
    while below:
        exact.append(above[0] / below[0])
        rest = [a - exact[-1] * b for a, b in zip(above[1:], [*below[1:], 0], strict=False)]
        above, below = below, rest
    np.testing.assert_allclose(values(rv.cauer_ladder(Z)), np.array(exact, float), rtol=1e-14)


@pytest.mark.parametrize(("kind", "count"), [("LC", 20), ("RC", 40), ("RC", 39)])
def test_order_twenty_from_state_equations(kind, count):
    # With these values some residues are below 1e-16, yet the matrices determine each element.
    ladder = random_ladder(kind, 1, count, np.random.default_rng(2), spread=4)
    assert_ladder(rv.cauer_ladder(ladder_states(ladder)), ladder, 1e-10)

    ladder = random_ladder(kind, 1, count, np.random.default_rng(2), spread=1.3)
    Z = rv.balance(ladder_states(ladder))
    assert_ladder(rv.cauer_ladder((*rotate(Z.A, Z.B, Z.C), 0)), ladder, 1e-8)


@pytest.mark.parametrize(("kind", "seed"), [("RC", 0), ("RL", 1), ("LC", 2)])
def test_coefficients_that_lost_the_far_elements_keep_the_impedance(kind, seed):
    ladder = random_ladder(
        kind, 1, 26 if kind == "LC" else 40, np.random.default_rng(seed), spread=4
    )
    num, den = ladder_polynomials(ladder)
    with pytest.warns(rv.AccuracyWarning, match="has the impedance"):
        network = rv.cauer_ladder(as_ratio(num, den))
    points = (0.05 + 1j) * np.array([1e8, 4e9, 3e10])
    assert values(network).min() > 0
    np.testing.assert_allclose(
        nodal_impedance(network, points), exact_ratio(num, den, points), rtol=1e-9
    )


@each_kind
def test_hidden_modes_and_common_factors_cost_no_elements(kind):
    Z = modal_states(kind, [1e9, 3e9, 2e10], [2e9, 1e9, 5e9])
    expected = values(rv.foster(Z * 2))
    twice, ratio = Z + Z, rv.transfer_matrix(Z)
    factor = [1, -0.3e9, 0.7e18]
    np.testing.assert_allclose(values(rv.foster(twice)), expected, rtol=1e-9)
    for model in (
        (*rotate(twice.A, twice.B, twice.C), twice.D),
        (np.polymul(2 * ratio.num[0][0], factor), np.polymul(ratio.den[0][0], factor)),
    ):
        with pytest.warns(rv.AccuracyWarning, match="others cancel to within rounding"):
            np.testing.assert_allclose(values(rv.foster(model)), expected, rtol=1e-9)


def test_an_exact_common_factor_goes_without_a_warning():
    np.testing.assert_allclose(values(rv.foster(([1, 1], [1, 3, 2]))), [0.5, 1], rtol=1e-12)


@pytest.mark.parametrize(
    ("kind", "form", "spread", "convert", "defined", "message"),
    [
        ("RC", 2, 1.5, as_ratio, 7, "define C6, and perhaps elements after it, to fewer than six"),
        ("RC", 2, 10, as_roots, 11, "of the 20 poles"),
        ("RL", 1, 3, as_ratio, 8, "of the 19 poles"),
        ("LC", 2, 10, as_roots, 11, "of the 19 poles"),
    ],
)
def test_uneven_ladders_keep_what_is_defined_and_warn_of_the_rest(
    kind, form, spread, convert, defined, message
):
    # Expanding the stored numbers with 150 digits gives `defined` elements within 3e-9.
    count = 20 if kind == "LC" else 40
    ladder = random_ladder(kind, form, count, np.random.default_rng(7), True, spread)
    num, den = ladder_polynomials(ladder)
    with pytest.warns(rv.AccuracyWarning, match=message):
        network = rv.cauer_ladder(convert(num, den), form)
    expected = [value for *_, value in ladder[:defined]]
    np.testing.assert_allclose(values(network)[:defined], expected, rtol=1e-8)
    points = 1j * np.logspace(5, 13, 9)
    found = rv.evaluate(network.impedance(), points).ravel()
    np.testing.assert_allclose(found, exact_ratio(num, den, points), rtol=1e-10)


@pytest.mark.parametrize("form", [1, 2])
@pytest.mark.parametrize("seed", [7, 8])
def test_a_fitted_ladder_starts_with_the_exact_quotients(form, seed):
    # Rounding has taken these ratios out of the class, so the ladder comes from a fit.
    ladder = random_ladder("RL", form, 40, np.random.default_rng(seed), True, 3)
    Z = as_ratio(*ladder_polynomials(ladder))
    with pytest.warns(rv.AccuracyWarning):
        network = rv.cauer_ladder(Z, form)
    above, below = (
        [Fraction(c) for c in p[0][0][:: 1 if form == 1 else -1]] for p in (Z.num, Z.den)
    )
    for k, value in enumerate(values(network)[:7]):
        quotient = above[0] / below[0]
        assert value == pytest.approx(quotient ** (-1) ** k, rel=1e-13, abs=0)
        rest = zip_longest(above[1:], below[1:], fillvalue=0)
        above, below = below, [a - quotient * b for a, b in rest]
    assert network.error < 1e-10


@pytest.mark.parametrize(
    ("num", "den", "expected"),
    [
        ([-1e-17, 1], [1, 2], [0.5, 1]),
        ([1, 1], [1, 2, -1e-17], [2, 0.25, 2]),
        ([1e-17, 1, 1e-17], [1, 1e-17, 2], [0.5, 1]),
    ],
)
def test_rounding_errors_in_place_of_zeros(num, den, expected):
    np.testing.assert_allclose(values(rv.foster((num, den))), expected, rtol=1e-12)


def test_a_pole_just_right_of_the_origin_costs_no_digits():
    ladder = random_ladder("RC", 1, 39, np.random.default_rng(0), spread=1.1)
    Z = as_roots(*ladder_polynomials(ladder))
    moved = rv.ZeroPoleGain(Z.zeros, np.where(Z.poles == 0, 1e-6, Z.poles), Z.gain)
    np.testing.assert_allclose(
        values(rv.cauer_ladder(moved)), values(rv.cauer_ladder(Z)), rtol=1e-14
    )


def test_wide_and_narrow_spacing_of_poles():
    for rates in (np.logspace(-8, 12, 11), 1 + 1e-9 * np.arange(6)):
        ladder = rv.cauer_ladder(modal_states("RC", rates, rates), 2)
        np.testing.assert_allclose(values(rv.foster(ladder), "C"), 1 / rates, rtol=1e-12)


def test_large_dense_model():
    A, B, _, D = heat_rod(60)
    network, angles = rv.foster((*rotate(A, B, B.T), D)), np.arange(1, 61) * np.pi / 61
    np.testing.assert_allclose(values(network, "C"), 61 / 2 / np.sin(angles) ** 2, rtol=1e-9)
    rates = 1 / values(network, "R") / values(network, "C")
    np.testing.assert_allclose(rates, (122 * np.sin(angles / 2)) ** 2, rtol=1e-9)


@pytest.mark.parametrize(
    ("Z", "kind", "letter", "value"),
    [
        (rv.StateSpace([], [], [], 5), "RC", "R", 5),
        (rv.MatrixPolynomial([2, 0]), "LC", "L", 2),
        (scipy.signal.lti([1], [4, 0]), "LC", "C", 4),
    ],
)
def test_single_elements(Z, kind, letter, value):
    for synthesize, form in SHAPES:
        network = synthesize(Z, form)
        (element,) = network.elements
        assert (network.kind, element.kind, element.value) == (kind, letter, value)
        assert element.nodes == ("p", "n")


@pytest.mark.parametrize(
    ("num", "den", "reason"),
    [
        ([0], [1, 1], "short circuit"),
        ([-1], [1, 1], "real part is negative"),
        ([1, 1], [1, -1], "unstable pole at s = 1"),
        ([1, 0, 1, 0], [1, 0, 5, 0, 6], "residue that is not positive"),
        ([1, 1, 1], [1, 0], "zero at -0.5.*neither real nor imaginary"),
        ([1, 0], [1, 1e-7, 1], "pole at .* neither real nor imaginary"),
        ([1, 5, 4], [1, 5, 6], "do not alternate, with poles at -2 and -3"),
        ([1, 0, 1], [1, 3, 1], "both losses and"),
    ],
)
def test_refusals_give_the_reason(num, den, reason):
    with pytest.raises(rv.InputError, match=reason):
        rv.cauer_ladder((num, den))


def test_coefficients_with_no_digits_left_are_refused():
    omega = 1 + np.arange(48) / 48
    num, den = np.poly(-(omega[::2] ** 2)), np.poly(-(omega[1::2] ** 2))
    with pytest.raises(rv.InputError, match="rounding"):
        rv.foster((np.kron(num, [1, 0])[:-1], np.kron(den, [1, 0])))


def test_rtol_admits_a_small_loss_and_the_error_reports_it():
    network = rv.foster(([1, 0], [1, 1e-7, 4]), rtol=1e-4)
    assert_close(values(network), [0.25, 1], 1e-6)
    assert 1e-7 < network.error < 1e-4


def test_the_users_decimal_context_plays_no_part():
    with decimal.localcontext(decimal.Context(2, traps=[decimal.FloatOperation, decimal.Inexact])):
        assert_close(values(rv.foster(([1], [1, 3]))), [1 / 3, 1], 1e-15)
        assert (
            rv.cauer_ladder(rv.Network.thermal_cauer([0.3], [0.7]), 2).impedance().gain == 1 / 0.7
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((([1], [1, 1]), 3), "form must be 1 or 2"),
        ((([1], [1, 1]), "1"), "form must be an integer"),
        ((rv.TransferMatrix([1], [1, 0.5], dt=1),), "Z is discrete"),
        ((rv.TransferMatrix([[[1], [1]]], [1, 1]),), "one input and one output"),
        ((rv.MatrixPolynomial([1, 1j]),), "must be real"),
        (("1/s",), "must be a model"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(rv.InputError, match=message):
        rv.foster(*arguments)


@pytest.mark.parametrize("pair", range(6))
def test_a_zero_beside_any_pole_warns(pair):
    # Rounding either root changes their gap, and so one resistor, by about 1e-4.
    poles = -(5.1 ** np.arange(6.0, 0, -1))
    Z = rv.ZeroPoleGain(poles * np.where(np.arange(6) == pair, 1 + 3e-12, 1.5), poles, 1)
    with pytest.warns(rv.AccuracyWarning, match="fewer than six digits"):
        rv.foster(Z)
