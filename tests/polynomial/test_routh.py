from fractions import Fraction

import numpy as np
import pytest
import scipy.signal

from builders import each_case
from oracles import assert_close, exact_routh, numpy_routh, relative_errors
from resolvent import AccuracyWarning, MatrixPolynomial, matrix_routh

pytestmark = pytest.mark.usefixtures("instruction_set")


@each_case("matrix_routh")
def test_worked_examples(case):
    array = matrix_routh(case["coefficients"], case["side"])
    count = len(case["quotients"])
    assert array.breakdown.shape == ()
    assert array.breakdown == case.get("singular_pivot_row", 1) - 2
    assert_close(array.quotients[:count], np.reshape(case["quotients"], (-1, 2, 2)), case["rtol"])
    assert_close(array.first_column[: count + 2], case["first_column"], case["rtol"])
    assert np.isnan(array.quotients[count:]).all()
    assert np.isnan(array.first_column[count + 2 :]).all()


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(
    ("count", "degree", "q"),
    [(9001, 7, 1), (2001, 4, 2), (5, 1, 3), (1001, 5, 4), (99, 3, 7), (9, 4, 13), (3, 2, 70)],
)
def test_batches_match_numpy(side, count, degree, q):
    coeffs = np.random.default_rng(q).normal(size=(count, degree + 1, q, q))
    turn = (lambda x: x) if side == "right" else (lambda x: x.swapaxes(-1, -2))
    array = matrix_routh(coeffs, side)
    assert (array.breakdown == -1).all()
    for found, expected in zip(
        (array.quotients, array.first_column), numpy_routh(turn(coeffs)), strict=True
    ):
        errors = relative_errors(found, turn(expected))
        assert np.median(errors) < 1e-11
        # Where the two differ most, extended precision decides.
        for member in np.flatnonzero(errors.max(axis=1) > 1e-8):
            exact = exact_routh(turn(coeffs[member]))[found is array.first_column]
            assert relative_errors(found[member], turn(exact)).max() < 1e-7


def test_complex_coefficients():
    coeffs = np.random.default_rng(0).normal(size=(6, 4, 3, 3, 2)) @ [1, 1j]
    assert_close(matrix_routh(coeffs).quotients, numpy_routh(coeffs)[0], 1e-11)
    left = matrix_routh(coeffs.swapaxes(-1, -2), "left").quotients.swapaxes(-1, -2)
    assert_close(left, numpy_routh(coeffs)[0], 1e-11)


@pytest.mark.parametrize("q", [2, 5, 14])
def test_a_singular_pivot_disturbs_no_other_member(q):
    coeffs = np.random.default_rng(1).normal(size=(3, 4, 5, q, q))
    before = matrix_routh(coeffs)
    coeffs[0, 1, 1, 0] = 0.3 * coeffs[0, 1, 1, 1]
    coeffs[2, 2, 4] = 0
    after = matrix_routh(coeffs)
    expected = np.full((3, 4), -1)
    expected[0, 1], expected[2, 2] = 0, 3
    np.testing.assert_array_equal(after.breakdown, expected)
    np.testing.assert_array_equal(after.quotients[expected < 0], before.quotients[expected < 0])


def test_a_zero_pivot_is_found_behind_rounding():
    for stable in (np.poly(-np.arange(1.0, k)) for k in range(2, 13)):
        assert matrix_routh(np.polymul(stable, [3, 0, 7])).breakdown == len(stable) - 1
    assert matrix_routh([1, 0.1, 3, 0.3]).breakdown == 1


def test_high_degree_against_exact_arithmetic():
    den = scipy.signal.butter(40, 1, analog=True)[1]
    row = [Fraction(c) for c in den]
    for i in range(39):
        quotient = row[i] / row[i + 1]
        for k in range(i + 2, 40, 2):
            row[k] -= quotient * row[k + 1]
    np.testing.assert_allclose(
        matrix_routh(den).first_column.ravel(), np.array(row, float), rtol=1e-12
    )


@pytest.mark.parametrize("q", [3, 20])
def test_units_of_rows_and_columns_cause_no_breakdown(q):
    rng = np.random.default_rng(2)
    coeffs = rng.normal(size=(4, q, q))
    rows, cols = 2.0 ** rng.integers(-60, 60, (2, q))
    array = matrix_routh(MatrixPolynomial(rows[:, None] * coeffs * cols))
    assert array.breakdown == -1
    assert_close(array.quotients / rows[:, None] * rows, numpy_routh(coeffs[None])[0][0], 1e-8)


def test_a_nearly_singular_large_pivot_warns():
    pivot = np.eye(70)
    pivot[:2, :2] = [[1, 1], [1, 1 + 1e-12]]
    with pytest.warns(AccuracyWarning, match="nearly singular pivot"):
        matrix_routh([np.eye(70), pivot])


def test_degree_zero_and_an_empty_batch():
    assert matrix_routh([np.eye(2)]).quotients.shape == (0, 2, 2)
    assert matrix_routh(np.empty((0, 4, 2, 2))).first_column.shape == (0, 4, 2, 2)


@pytest.mark.parametrize(
    ("coeffs", "breakdown"),
    [([1, 3, 4, 0, 2, 6], 2), ([4, 5, 5, 0, 4, 5], 2), ([2, 5, 1, 1, 0, 0, 2, 5], 3)],
)
def test_a_zero_pivot_is_found_behind_an_earlier_cancellation(coeffs, breakdown):
    row = [Fraction(c) for c in coeffs]
    for i in range(breakdown):
        quotient = row[i] / row[i + 1]
        for k in range(i + 2, len(row) - 1, 2):
            row[k] -= quotient * row[k + 1]
    assert row[breakdown + 1] == 0
    assert matrix_routh(coeffs).breakdown == breakdown


def test_a_quotient_of_badly_scaled_sparse_blocks():
    A = [[1, 0, 3e5, -2e6], [1e5, 3e5, 0, 1], [0, 0, 7e3, 0], [0, 0, 1e4, 1e-6]]
    coeffs = np.array([np.eye(4), A])
    assert_close(matrix_routh(coeffs).quotients, exact_routh(coeffs)[0], 1e-12)


def test_errors_that_grow_over_a_run_of_pivots():
    coeffs = [1, 63.053305717801216, 414.86964906647336, 15935.940229050235, 40988.2396667365]
    coeffs += [1983.4641505591192, 26.805873733525157, 0.0804407074955729, 9.30047386662099e-05]
    coeffs += [4.642251376151774e-08, 9.686137459785707e-12, 7.159899914504715e-16]
    blocks = np.reshape(coeffs, (-1, 1, 1))
    np.testing.assert_allclose(matrix_routh(coeffs).quotients, exact_routh(blocks)[0], 1e-12)


def test_a_block_whose_zeros_make_it_singular():
    pivots = np.random.default_rng(0).normal(size=(300, 4, 4))
    pivots *= 10 ** np.random.default_rng(1).uniform(-5, 5, pivots.shape)
    pivots[:, 2:, 1:] = 0
    coeffs = np.stack([np.ones_like(pivots) + np.eye(4), pivots], axis=1)
    assert (matrix_routh(coeffs).breakdown == 0).all()


def test_nearly_singular_integer_blocks_are_right_or_warn():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(100):
        noise = rng.normal(size=(7, 2, 2))
        coeffs = np.round(noise) + noise * 10 ** rng.uniform(-14, -8)
        try:
            array = matrix_routh(coeffs)
        except AccuracyWarning:
            warned += 1
            continue
        if array.breakdown == -1:
            assert relative_errors(array.quotients, exact_routh(coeffs)[0]).max() < 1e-6
    assert warned < 5


def test_a_quotient_beyond_twice_the_precision_warns():
    """Two pivots in a row each cancel fourteen digits."""
    coeffs = [1.0000000000000147, 1.0000000000000293, -1.017351747643298e-14, 3.372223629862428e-15]
    coeffs += [
        -1.0000000000000213,
        2.7064011309359004e-15,
        1.622045470087709e-15,
        1.000000000000016,
    ]
    with pytest.warns(AccuracyWarning, match="fewer than six digits"):
        matrix_routh(coeffs)
