"""Roots of polynomials with integer coefficients, to the last digit."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _exact
from .._checks import ComplexArray
from . import _extended, _modular
from ._coefficients import times_power_of_two

# Roots in extended precision then take a few seconds.
_LARGEST_DEGREE = 160


def integer_roots(p: _exact.Polynomial) -> ComplexArray | None:
    """Return all roots to the last digit, or None if that is unaffordable."""
    if len(p) <= 2:
        size = abs(p[0]).bit_length() - abs(p[-1]).bit_length() if p else math.inf
        return np.array([-c / p[0] for c in p[1:]], np.complex128) if abs(size) < 1000 else None
    if p[-1] == 0:
        factors = [p[:-1], [1, 0]]
    elif len(p) > _LARGEST_DEGREE + 1:
        return None
    elif _modular.are_coprime(p, slope := [c * (len(p) - 1 - k) for k, c in enumerate(p[:-1])]):
        return _simple_roots(p)
    elif not _exact.can_count(p):
        return None
    elif len(common := _exact.gcd(p, slope)) == 1:
        return _simple_roots(p)
    else:
        factors = [cleared(_exact.divide(p, common)), common]
    first, second = map(integer_roots, factors)
    return None if first is None or second is None else np.append(first, second)


def _simple_roots(*parts: _exact.Polynomial) -> ComplexArray | None:
    """Take the coefficients, or their real and their imaginary parts. Neither end may be zero."""
    first, last = (max(abs(p[k]) for p in parts).bit_length() for k in (0, -1))
    rate = round((last - first) / (len(parts[0]) - 1))
    with _extended.precision(60 + len(parts[0])), np.errstate(over="ignore"):
        scaled = [[Decimal(c) / Decimal(2) ** (rate * k) for k, c in enumerate(p)] for p in parts]
        roots = _extended.polynomial_roots(*np.array(scaled))
        return None if roots is None else times_power_of_two(roots, rate)


def cleared(fractions: Sequence[Fraction | int]) -> list[int]:
    """Multiply by the common denominator."""
    common = math.lcm(*(x.denominator for x in fractions))
    return [int(x * common) for x in fractions]


def determinant_roots(integers: NDArray[Any]) -> ComplexArray | None:
    """Return the roots of a square matrix polynomial, or None if it is singular or too large."""
    count, size = integers.shape[:2]
    if size == 0 or (count - 1) * size > _LARGEST_DEGREE or not _exact.can_expand(integers):
        return None
    return integer_roots(_exact.determinant(integers))


def stored_roots(coeffs: NDArray[Any]) -> ComplexArray | None:
    """Return the same for real or complex floating-point coefficients, taken as exact."""
    count, size = coeffs.shape[:2]
    if (count - 1) * size > _LARGEST_DEGREE:
        return None
    if not np.iscomplexobj(coeffs):
        return determinant_roots(_exact.to_integers(coeffs)[0])
    integers = _exact.to_integers(np.concatenate([coeffs.real, coeffs.imag], axis=2))[0]
    if not _exact.can_expand(integers, times=size + 1):
        return None
    terms = _exact.complex_determinant(integers[:, :, :size], integers[:, :, size:])
    if len(terms) == 0:
        return None
    degree = np.flatnonzero((terms != 0).any(axis=1))[-1]
    roots = _simple_roots(*terms[: degree + 1].T.tolist()) if degree else np.empty(0, np.complex128)
    return None if roots is None else np.append(roots, np.zeros(len(terms) - 1 - degree))
