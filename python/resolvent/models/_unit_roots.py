"""The factor (z - 1)^k of a discrete polynomial, which any rounding of its coefficients splits."""

from fractions import Fraction
from itertools import accumulate
from math import comb

import numpy as np

from .._checks import ComplexArray, RealArray


def split_exact(coefficients: RealArray) -> tuple[int, RealArray]:
    """Return how often z - 1 divides the stored numbers, and the rounded quotient."""
    if not np.isfinite(coefficients).all():
        return 0, coefficients
    rest, count = list(map(Fraction, coefficients.tolist())), 0
    while len(rest) > 1 and (sums := list(accumulate(rest)))[-1] == 0:
        rest, count = sums[:-1], count + 1
    return count, np.array(rest, float)


def joined_exactly(count: int, rest: RealArray) -> RealArray:
    """Return (z - 1)^count times `rest`, which is first rounded so that the product is exact.

    That is left out where it would cost roots near z = 0 their digits.
    """
    with np.errstate(all="ignore"):
        step = np.ldexp(1.0, np.frexp(np.abs(rest).max())[1] + count - 53)
        rounded = np.round(rest / step) * step
    if count and np.allclose(rounded, rest, rtol=1e-9, atol=0):
        rest = rounded
    return np.convolve(rest, [(-1.0) ** k * comb(count, k) for k in range(count + 1)])


def without_rounded(roots: ComplexArray, coefficients: RealArray, rtol: float) -> ComplexArray:
    """Leave out the roots that a change of the coefficients by `rtol` would put at z = 1."""
    rest, terms = coefficients, np.abs(coefficients)
    while len(roots) and abs(rest.sum()) <= rtol * terms.sum():
        rest, terms = np.cumsum(rest)[:-1], np.cumsum(terms)[:-1]  # Division by z - 1.
        roots = np.delete(roots, np.abs(roots - 1).argmin())
    return roots
