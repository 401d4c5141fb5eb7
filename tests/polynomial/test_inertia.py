from functools import reduce

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis.strategies import integers, lists, sampled_from

from builders import cases, each_case, seeded
from oracles import assert_close
from resolvent import (
    AccuracyWarning,
    ResolventError,
    SingularError,
    block_schwarz,
    inertia,
    is_hurwitz,
    routh_criterion,
)

pytestmark = pytest.mark.usefixtures("instruction_set")
# Factors with their counts.
ON_AXIS = [
    ([1, 2], (1, 0, 0)),
    ([1, -1], (0, 0, 1)),
    ([1, 0], (0, 1, 0)),
    ([1, 0, 4], (0, 2, 0)),
    ([1, 0, -4], (1, 0, 1)),
    ([1, 1, 3], (2, 0, 0)),
    ([1, 0, 0, 0, 4], (2, 0, 2)),
]
ON_CIRCLE = [
    ([2, 1], (1, 0, 0)),
    ([1, -2], (0, 0, 1)),
    ([1, 1], (0, 1, 0)),
    ([1, -1], (0, 1, 0)),
    ([1, 1, 1], (0, 2, 0)),
    ([2, -5, 2], (1, 0, 1)),
    ([1, 0], (1, 0, 0)),
]


@each_case("matrix_routh")
def test_worked_examples(case):
    coeffs = case["coefficients"]
    axis, right = case["imaginary_axis_roots"], case["right_half_plane_roots"]
    assert inertia(coeffs) == (len(case["roots"]) - axis - right, axis, right)
    assert is_hurwitz(coeffs) == (axis + right == 0)
    found = routh_criterion(coeffs, case["side"], remedies=False)
    if found.reason.startswith("det"):  # A necessary condition decides where quotients cannot.
        assert (case["verdict"], found.verdict, right > 0) == ("inconclusive", "unstable", True)
    else:
        assert found.verdict == case["verdict"]
        assert found.unstable_roots == (None if found.verdict == "inconclusive" else right)


@each_case("matrix_routh", lambda case: "schwarz" in case)
def test_schwarz_form(case):
    found = block_schwarz(case["coefficients"], case["side"])
    assert_close(found.form, case["schwarz"], case["rtol"])
    assert_close(found.transformation, case["transformation"], case["rtol"])
    assert_close(found.companion, case["companion"], case["rtol"])


def test_remedies_and_their_limits():
    examples = cases("matrix_routh")
    singular = examples["schwarz_example_3_direct"]["coefficients"]
    with pytest.raises(SingularError, match="pivot 0"):
        block_schwarz(singular)
    found = routh_criterion(singular)
    assert (found.unstable_roots, "reversed" in found.reason) == (1, True)
    assert (
        routh_criterion(examples["counterexample_singular_pivot_remedy"]["coefficients"]).verdict
        == "inconclusive"
    )
    assert (
        routh_criterion(examples["left_example_1_right_quotients"]["coefficients"]).verdict
        == "stable"
    )
    assert "trace" in routh_criterion([np.eye(2), [[-1, 1], [0, -2]], [[1, 0], [3, 1]]]).reason


def test_near_symmetry_does_not_mislead():
    coeffs = [np.eye(2), 1e-10 * np.eye(2), [[1, 1e-9], [-1e-9, 1]]]
    assert routh_criterion(coeffs).verdict == "inconclusive"
    assert inertia(coeffs) == (2, 0, 2)


@each_case("hard_models", lambda case: case["kind"] == "inertia")
def test_hard_cases(case):
    assert list(inertia(case["system"]["poly"])) == case["expected"]


@seeded
@given(
    lists(lists(integers(0, 6), max_size=4), min_size=1, max_size=3),
    sampled_from([False, True]),
    integers(0, 999),
)
def test_known_counts_survive_mixing_and_scaling(choices, discrete, seed):
    factors = [[(ON_CIRCLE if discrete else ON_AXIS)[k] for k in row] for row in choices]
    expected = tuple(
        sum((np.array(count) for row in factors for _, count in row), np.zeros(3, int))
    )
    entries = [reduce(np.convolve, (factor for factor, _ in row), np.ones(1)) for row in factors]
    count, q, rng = max(map(len, entries)), len(entries), np.random.default_rng(seed)
    diagonal = np.array([np.pad(entry, (count - len(entry), 0)) for entry in entries]).T
    left, right = (np.triu(rng.integers(-3, 4, (q, q)), 1) + np.eye(q) for _ in range(2))
    coeffs = 2.0 ** rng.integers(-40, 40, (q, 1)) * (left.T @ (diagonal[:, :, None] * right))
    if not discrete:
        coeffs *= 2.0 ** (rng.integers(-20, 20) * np.arange(count))[:, None, None]
        assert is_hurwitz(coeffs) == (expected[1:] == (0, 0))
    assert inertia(coeffs, discrete=discrete) == expected


def test_one_rounding_from_the_boundary():
    batch = np.array([[1, 3, 7, x] for x in (np.nextafter(21, 0), 21, np.nextafter(21, 22))])
    assert is_hurwitz(batch[..., None, None]).tolist() == [True, False, False]
    assert [inertia(row) for row in batch] == [(3, 0, 0), (1, 2, 0), (1, 0, 2)]


def test_complex_degenerate_and_huge_polynomials():
    assert inertia(np.poly([2j, 2j, -1 + 1j, 3])) == (1, 2, 1)
    assert is_hurwitz(np.poly([-1 + 1j, -2]))
    batch = np.array([[0, 1, 1], [0, 0, 2], [0, 0, 0], [-1, -1, -1], [1e-300, 1, 1e300], [1, 0, 1]])
    assert is_hurwitz(batch[..., None, None]).tolist() == [True, True, False, True, True, False]


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize(
    ("count", "degree", "q"), [(20_001, 8, 1), (1501, 5, 2), (403, 8, 4), (51, 2, 9)]
)
def test_batches_match_eigenvalues(count, degree, q):
    rng = np.random.default_rng(q)
    spread = rng.uniform(0, 1.5 / degree, (count, 1, 1, 1))
    coeffs = np.poly(-np.ones(degree))[:, None, None] * (
        np.eye(q) + spread * rng.normal(size=(count, degree + 1, q, q))
    )
    companions = np.tile(np.eye(degree * q, k=-q), (count, 1, 1))
    companions[:, :q] = -np.linalg.solve(
        coeffs[:, 0], np.concatenate(coeffs[:, 1:].swapaxes(0, 1), axis=2)
    )
    expected = np.linalg.eigvals(companions).real.max(axis=1) < 0
    assert 0.1 < expected.mean() < 0.99
    np.testing.assert_array_equal(is_hurwitz(coeffs), expected)


def test_too_large_for_exact_arithmetic_warns():
    stiffness = scipy.linalg.hilbert(60) + np.eye(60)
    with pytest.warns(AccuracyWarning, match="too large"):
        assert inertia([np.eye(60), np.zeros((60, 60)), stiffness]) == (0, 120, 0)


def test_a_verdict_has_no_truth_value():
    with pytest.raises(ResolventError, match=r"compare its \.verdict"):
        bool(routh_criterion([1, -1]))
