import warnings
from fractions import Fraction
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis.strategies import integers, sampled_from

from builders import cases, each_case, seeded
from oracles import assert_close, assert_roots
from resolvent import (
    AccuracyWarning,
    MatrixFraction,
    MatrixPolynomial,
    SingularError,
    common_divisor,
    coprime,
    evaluate,
    routh_poles,
    routh_zeros,
    zeros,
)
from resolvent.polynomial.continued_fraction import expand, left_cofactors
from resolvent.polynomial.routh_roots import candidate_zeros, confirmed_zeros


def arrays(case, *names):
    return [np.array(case[name], float) for name in names]


def assert_multiplies_back(found, *polynomials):
    s = [0.4, 1j, -2 + 1j]
    for cofactor, poly in zip(found.cofactors, polynomials, strict=True):
        product = cofactor * found.divisor if found.side == "right" else found.divisor * cofactor
        assert_close(evaluate(product, s), evaluate(MatrixPolynomial(poly), s), 1e-8)


@each_case("common_divisor", lambda case: "divisor" in case)
@pytest.mark.parametrize("side", ["right", "left"])
def test_worked_examples(case, side):
    turn = (lambda x: x) if side == "right" else (lambda x: x.swapaxes(1, 2))
    A1, A2 = arrays(case, "A1", "A2")
    for found, expected in zip(expand(A1, A2).quotients, case["quotients"], strict=True):
        assert_close(found, expected, case["rtol"])
    found = common_divisor(turn(A1), turn(A2), side, method="routh")
    for poly, name in zip(
        (found.divisor, *found.cofactors), ("divisor", "denominator", "numerator"), strict=True
    ):
        assert_close(turn(poly.coeffs), case[name], case["rtol"])
    fraction = MatrixFraction(turn(A2), turn(A1), side)
    assert_close(np.poly(routh_poles(fraction)).real, case["pole_polynomial"], case["rtol"])
    for method in (routh_zeros, zeros):
        assert_roots(method(fraction), case["transmission_zeros"], 1e-9)
    orthogonal = common_divisor(turn(A1), turn(A2), side, method="orthogonal")
    assert_roots(orthogonal.divisor.roots(), case["divisor_roots"], 1e-9)
    assert_multiplies_back(orthogonal, turn(A1), turn(A2))


@each_case("common_divisor", lambda case: "completes" in case)
def test_breakdowns_fall_back(case):
    A1, A2 = arrays(case, "A1", "A2")
    quotients, divisor = expand(A1, A2)
    assert (len(quotients), divisor) == (case["quotients_before_breakdown"], None)
    with pytest.raises(SingularError, match="breaks down"):
        common_divisor(A1, A2, method="routh")
    found = common_divisor(A1, A2)
    assert (found.method, found.degree) == ("orthogonal", len(case["det_divisor_monic"]) - 1)
    assert_roots(found.divisor.roots(), np.roots(case["det_divisor_monic"]), case["rtol"])
    assert_multiplies_back(found, A1, A2)
    assert_roots(coprime(A2, A1).den.roots(), case["poles"], case["rtol"])


@each_case("common_divisor", lambda case: "multiplier" in case)
def test_left_inverses(case):
    num, den, multiplier = arrays(case, "numerator", "denominator", "multiplier")
    product = (
        MatrixPolynomial(num) * MatrixPolynomial(multiplier[:, None, None] * np.eye(2))
    ).coeffs
    below, above = left_cofactors(expand(product, den).quotients)
    assert_close(below, case["left_denominator"], case["rtol"])
    assert_close(above, case["left_numerator"], case["rtol"])
    candidates = candidate_zeros(num, den, multiplier)
    assert_roots(
        confirmed_zeros(num, candidates, candidates), case["transmission_zeros"], case["rtol"]
    )


def test_a_root_that_two_multipliers_share_is_no_zero():
    case = cases("common_divisor")["counterexample_false_zero_from_two_multipliers"]
    num, den, multipliers = arrays(case, "numerator", "denominator", "multipliers")
    first, second = (candidate_zeros(num, den, multiplier) for multiplier in multipliers)
    assert all(np.abs(roots - case["common_root"]).min() < 1e-10 for roots in (first, second))
    assert (
        confirmed_zeros(num, first, second).size == routh_zeros(MatrixFraction(num, den)).size == 0
    )


@seeded
@given(
    integers(1, 3),
    integers(1, 3),
    integers(1, 3),
    integers(1, 3),
    sampled_from([1e-4, 1, 1e4]),
    integers(0, 999),
)
def test_a_planted_divisor_is_found(q, rows, degree, count, rate, seed):
    rng = np.random.default_rng(seed)
    planted = np.array([-1.3, 0.7, -2.9])[: min(count, q)]
    factor = np.zeros((2, q, q))
    factor[0, : len(planted), : len(planted)] = np.eye(len(planted))
    factor[1] = np.diag([*-planted, *np.ones(q - len(planted))])
    divisor = MatrixPolynomial(factor @ rng.normal(size=(q, q)))
    P, Q = (
        (MatrixPolynomial(rng.normal(size=shape)) * divisor).coeffs
        for shape in ((degree + 1, q, q), (degree, rows, q))
    )
    P, Q = (x / rate ** np.arange(len(x))[::-1, None, None] for x in (P, Q))
    found = common_divisor(P, Q)
    assert_roots(found.divisor.roots(), rate * planted, 1e-6)
    assert found.error < 1e-8


def test_neither_polynomial_need_be_square():
    P, Q = [[[1, 0]], [[2, 0]]], [[[0, 1]], [[1, 3]]]
    found = common_divisor(P, Q)
    assert_roots(found.divisor.roots(), [-2, -3], 1e-10)
    assert_multiplies_back(found, P, Q)
    with pytest.raises(SingularError, match="lack full rank"):
        common_divisor(P, P)


def integer_problem(seed):
    """P, Q, and the degrees of det P and of the gcd of the largest minors of the stack."""
    rng = np.random.default_rng(seed)
    m = int(rng.integers(1, 4))

    def draw(rows):
        shape = (rng.integers(1, 4), rows, m)
        return MatrixPolynomial(rng.integers(-4, 5, shape) * (rng.random(shape) < 0.8))

    divisor = draw(m)
    P, Q = (draw(m) * divisor).coeffs, (draw(rng.integers(1, 3)) * divisor).coeffs
    rows = [list(row) for x in (P, Q) for row in x.astype(int).astype(object).transpose(1, 2, 0)]
    minors = [expand_determinant(choice) for choice in combinations(rows, m)]
    return P, Q, len(minors[0]) - 1, len(reduce(euclid, minors)) - 1


def expand_determinant(rows):
    if not rows:
        return np.array([Fraction(1)])
    total = np.array([0])
    for j, entry in enumerate(rows[0]):
        minor = expand_determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        total = np.polyadd(total, (-1) ** j * np.convolve(entry, np.append(0, minor)))
    return np.trim_zeros(total, "f")


def euclid(a, b):
    while len(b):
        while len(a) >= len(b):
            a = np.trim_zeros(a - a[0] / b[0] * np.append(b, [0] * (len(a) - len(b))), "f")
        a, b = b, a
    return a


@pytest.mark.parametrize("bits", [0, 30])
@pytest.mark.parametrize("seed", range(25))
def test_integer_polynomials_in_any_units(seed, bits):
    P, Q, count, degree = integer_problem(seed)
    if degree < 0:
        with pytest.raises(SingularError, match="lack full rank"):
            common_divisor(P, Q)
        return
    rng = np.random.default_rng(seed)

    def units(*shape):
        return 2.0 ** rng.integers(-bits, bits + 1, shape)

    columns, rate = units(P.shape[2]), units()
    P, Q = (
        x * columns * units(x.shape[1], 1) * rate ** np.arange(len(x))[::-1, None, None]
        for x in (P, Q)
    )
    found = common_divisor(P, Q)
    assert found.degree == len(found.divisor.roots()) == degree
    if count >= 0:
        assert len(found.cofactors[0].roots()) == count - degree
    s = [(0.3 + 0.7j) / rate]
    for cofactor, poly in zip(found.cofactors, (P, Q), strict=True):
        product = evaluate(cofactor, s) @ evaluate(found.divisor, s)
        for row, expected in zip(product[0], evaluate(MatrixPolynomial(poly), s)[0], strict=True):
            assert_close(row / columns, expected / columns, 1e-9)


def test_a_single_shared_root_in_small_integers():
    P = [[[0, 0], [0, 5]], [[-4, -6], [14, 1]], [[0, -8], [-20, -12]]]
    assert_roots(common_divisor(P, [[[0, 1]], [[8, 12]]]).divisor.roots(), [4], 1e-12)


def test_a_denominator_that_cancels_leaves_no_pole():
    assert routh_poles(MatrixFraction([4, -16, 28, -16], [16, -16])).size == 0


def test_an_exact_factor_of_sensitive_polynomials():
    found = common_divisor(np.poly(np.arange(1.0, 13)), np.poly(np.arange(7.0, 18)))
    divisor = found.divisor.coeffs.ravel()
    np.testing.assert_allclose(divisor / divisor[0], np.poly(np.arange(7.0, 13)), rtol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_roots_that_span_ten_decades(seed):
    roots = -np.random.default_rng(seed).permutation(np.geomspace(1e-5, 1e5, 16))
    found = common_divisor(np.poly(roots[:10]), np.poly(roots[6:]))
    assert_roots(found.divisor.roots(), roots[6:10], 1e-8)
    assert_roots(found.cofactors[0].roots(), roots[:6], 1e-8)


def test_routh_zeros_warns_where_it_loses_a_repeated_zero():
    common = np.poly([-0.7] * 4)
    num = np.array([np.convolve(common, [1, 2]), np.convolve(common, [3, 1])]).T[:, :, None]
    with pytest.warns(AccuracyWarning, match="use zeros|sensitive to rounding") as caught:
        routh_zeros(MatrixFraction(num, np.poly(-np.arange(1.0, 7))))
    assert "use zeros" in str(caught[-1].message)


def test_a_nearly_singular_divisor_leaks_no_numpy_warning():
    tiny = 2.0**-30
    shared = MatrixPolynomial([[[1, 2], [0, 0]], [[1, 3], [tiny, 0]], [[1, 1], [0, tiny]]])
    first, second = map(MatrixPolynomial, np.random.default_rng(0).integers(1, 5, (2, 2, 2, 2)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        found = common_divisor(first * shared, second * shared)
    assert found.degree == 3  # The determinant is a cubic.
    assert found.error < 1e-10
