"""Exact arithmetic on polynomials whose coefficients are the stored floating-point numbers.

A polynomial is a list of integers from the highest power down, with no leading zero; zero is [].
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Polynomial = list[int]

# In products of two 30-bit digits, which is how Python stores integers: a few seconds.
_BUDGET = 2e9


def to_integers(coeffs: NDArray[Any]) -> tuple[NDArray[Any], Fraction]:
    """Return integers for real coefficients (degree + 1, q, q), each row scaled on its own.

    The second result is the determinant of the given polynomial over that of the integer one.
    """
    integers = np.empty(coeffs.shape, dtype=object)
    factor = Fraction(1)
    for i in range(coeffs.shape[1]):
        ratios = [float(x).as_integer_ratio() for x in coeffs[:, i].flat]
        common = max(below for _, below in ratios)
        row = [above * (common // below) for above, below in ratios]
        content = math.gcd(*row) or 1
        integers[:, i] = np.array([x // content for x in row], object).reshape(len(coeffs), -1)
        factor *= Fraction(content, common)
    return integers, factor


def from_floats(coefficients: NDArray[Any]) -> Polynomial:
    """Return a positive multiple of a real polynomial."""
    return trim(list(to_integers(coefficients[:, None, None])[0].flat))


def _digits(integers: NDArray[Any]) -> float:
    """Return about how many digits a coefficient of the determinant has."""
    bits = (max(abs(x).bit_length() for x in integers[:, i].flat) for i in range(integers.shape[1]))
    return 1 + sum(bits) / 30


def can_expand(integers: NDArray[Any], times: int = 1) -> bool:
    """Whether `determinant` is affordable, so many times."""
    count, size = integers.shape[:2]
    points = (count - 1) * size + 1
    digits = _digits(integers) + points * math.log2(points) / 30
    return size == 1 or bool(times * points * size**3 * (50 + digits**2 / 8) < _BUDGET)


def can_count(p: Polynomial) -> bool:
    """Whether a chain of remainders that starts from `p` is affordable."""
    digits = len(p) * max(abs(c).bit_length() for c in p) / 30
    return len(p) ** 2 * (50 + digits**2 / 4) < _BUDGET


def trim(p: Sequence[int]) -> Polynomial:
    """Drop leading zeros."""
    return list(p[next((k for k, c in enumerate(p) if c), len(p)) :])


def _integer_determinant(matrix: NDArray[Any]) -> int:
    """Eliminate without fractions (Bareiss, 1968)."""
    sign, previous = 1, 1
    while len(matrix):
        row = next((i for i, x in enumerate(matrix[:, 0]) if x), None)
        if row is None:
            return 0
        pivot_row, others = matrix[row], np.delete(matrix, row, axis=0)
        matrix = (pivot_row[0] * others[:, 1:] - np.outer(others[:, 0], pivot_row[1:])) // previous
        sign, previous = -sign if row % 2 else sign, pivot_row[0]
    return sign * previous


def determinant(integers: NDArray[Any]) -> Polynomial:
    """Return the determinant of a matrix polynomial, by interpolation at small integers."""
    count, size = integers.shape[:2]
    if size == 1:
        return trim(list(integers.flat))
    points = [k - (count - 1) * size // 2 for k in range((count - 1) * size + 1)]
    values = []
    for point in points:
        matrix = integers[0]
        for coefficient in integers[1:]:
            matrix = matrix * point + coefficient
        values.append(_integer_determinant(matrix))
    return trim(_interpolate(points, values))


def _interpolate(points: Sequence[int], values: list[int]) -> list[int]:
    """Return the coefficients of an integer polynomial, from its values at consecutive integers."""
    # Its divided differences are integers too.
    for order in range(1, len(points)):
        values[order:] = [(b - a) // order for a, b in pairwise(values[order - 1 :])]
    result: list[int] = []
    for point, value in zip(reversed(points), reversed(values), strict=True):
        result = [a - point * b for a, b in zip([*result, value], [0, *result], strict=True)]
    return result


def complex_determinant(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    """Return the determinant of real + j imag: a row of the two parts for each coefficient.

    That of real + t imag is a polynomial in t, which is interpolated and then taken at t = j.
    """
    points = range(real.shape[1] + 1)
    samples = [determinant(real + t * imag) for t in points]
    count = max(map(len, samples))
    terms: list[list[int]] = []
    for values in zip(*([0] * (count - len(p)) + p for p in samples), strict=True):
        rising = _interpolate(points, list(values))[::-1]
        term = [sum(rising[k::4]) - sum(rising[k + 2 :: 4]) for k in (0, 1)]
        if terms or any(term):
            terms.append(term)
    return np.array(terms, object).reshape(-1, 2)


def _remainder(a: Polynomial, b: Polynomial) -> Polynomial:
    """Return a positive multiple of the remainder of a / b, with no common factor."""
    scale, sign = abs(b[0]), 1 if b[0] > 0 else -1
    while len(a) >= len(b):
        padded = b + [0] * (len(a) - len(b))
        a = trim([scale * x - sign * a[0] * y for x, y in zip(a, padded, strict=True)])
    content = math.gcd(*a)
    return [x // content for x in a]


def _sturm_chain(a: Polynomial, b: Polynomial) -> tuple[int, Polynomial]:
    """Return the Cauchy index of b / a over the real line, and the greatest common divisor."""
    index = 0
    while b:
        if (len(a) - len(b)) % 2:
            index += 1 if (a[0] > 0) == (b[0] > 0) else -1
        a, b = b, [-x for x in _remainder(a, b)]
    return index, a


def gcd(a: Polynomial, b: Polynomial) -> Polynomial:
    """Return a greatest common divisor."""
    return _sturm_chain(a, b)[1]


def divide(a: Sequence[int | Fraction], b: Polynomial) -> list[Fraction]:
    """Return a / b, which must leave no remainder."""
    rest, quotient = [Fraction(x) for x in a], []
    while len(rest) >= len(b):
        quotient.append(factor := rest[0] / b[0])
        rest = [x - factor * y for x, y in zip(rest[1:], b[1:], strict=False)] + rest[len(b) :]
    return quotient


def inertia(p: Polynomial) -> tuple[int, int, int]:
    """Count the roots left of, on and right of the imaginary axis.

    With p(j w) / j^n = U(w) + j V(w), the Cauchy index of V / U is right minus left. The common
    divisor of U and V holds the roots on the axis, as its real roots, and pairs mirrored in it.

    Reference: F. R. Gantmacher, "The Theory of Matrices", volume 2, 1959, chapter 15.
    """
    real = [c * (1, 0, -1, 0)[k % 4] for k, c in enumerate(p)]
    imaginary = trim([c * (0, -1, 0, 1)[k % 4] for k, c in enumerate(p)])
    excess, common = _sturm_chain(real, imaginary)
    on_axis = 0
    while len(common) > 1:
        derivative = [c * (len(common) - 1 - k) for k, c in enumerate(common[:-1])]
        distinct, common = _sturm_chain(common, derivative)
        on_axis += distinct
    off_axis = len(p) - 1 - on_axis
    return (off_axis - excess) // 2, on_axis, (off_axis + excess) // 2


def circle_inertia(p: Polynomial) -> tuple[int, int, int]:
    """Count the roots inside, on and outside the unit circle, through z = (s + 1) / (1 - s)."""
    mapped, power = [p[0]], [1]
    for c in p[1:]:
        power = [b - a for a, b in zip([*power, 0], [0, *power], strict=True)]
        mapped = [a + b + c * d for a, b, d in zip([*mapped, 0], [0, *mapped], power, strict=True)]
    mapped = trim(mapped)
    inside, on_circle, outside = inertia(mapped)
    return inside, on_circle + len(p) - len(mapped), outside  # z = -1 went to infinity.
