"""Takes the greatest right divisor out of a stack of two polynomials, and checks the result."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..errors import InputError, SingularError, held_warnings
from ..models._coefficients import add, multiply, pad
from ..models._polynomial_roots import finite_roots, tropical_exponents
from ..models.conversion import matrix_fraction
from ..models.matrix_polynomial import MatrixFraction, real_coefficients
from ..models.minimal import minimal
from ..models.realize import split
from ._exact_divisor import exact_degree, exact_factors
from ._shared_roots import by_shared_roots
from .continued_fraction import expand, right_cofactors

# The relative errors of multiplying back at which a result ends the search: in general, and where
# exact arithmetic could do better.
_TOLERANCE, _EXACT_TOLERANCE = 1e-10, 1e-14

# Beyond this error, a result does not show that the polynomials share so many roots.
_USABLE = 1e-8

_Factors = tuple[RealArray, RealArray]


class Factorization(NamedTuple):
    """stacked = cofactor divisor. It is `sound` if each factor has as many roots as it should."""

    cofactor: RealArray
    divisor: RealArray
    degree: int
    method: str
    error: float
    sound: bool


def stack(first: RealArray, second: RealArray) -> RealArray:
    """Put the first polynomial above the second."""
    return np.concatenate([pad(first, len(second)), pad(second, len(first))], axis=1)


def rank_deficient() -> SingularError:
    """Return the error for polynomials that have divisors of every degree."""
    return SingularError(
        "first and second, stacked, lack full rank for every s: no divisor is greatest"
    )


def factorize(stacked: RealArray, rows: int, method: str) -> Factorization:
    """Return the best factorization of the greatest degree that multiplies back.

    The first polynomial has `rows` rows. The stack must be equilibrated.
    """
    with held_warnings():  # The result is judged as a whole.
        search = _Search(stacked, rows, method)
        degrees = search.degrees()
        for degree in degrees[: 1 if method == "routh" else None]:
            found = search.best(degree)
            if found and found.error <= _USABLE:
                clear = found.sound and found.error <= _TOLERANCE and degree == degrees[0]
                return found._replace(sound=clear)
    if method == "routh":
        raise SingularError(
            "the Routh recursion breaks down on these polynomials: use method='auto'"
        )
    return Factorization(stacked, _identity(stacked), 0, "orthogonal", 0.0, False)


class _Search:
    """The routes to a divisor of one stack, and the checks of what they give."""

    def __init__(self, stacked: RealArray, rows: int, method: str) -> None:
        self.stacked, self.rows, self.method = stacked, rows, method
        self.parts = _trim(stacked[:, :rows]), _trim(stacked[:, rows:])
        self.fractions = list(_as_fractions(stacked, self.parts))
        if not self.fractions:
            raise rank_deficient()
        self.counts = [_count_roots(part) for part in self.parts]
        # What cancels in the stored numbers is a floor; more may cancel but for rounding.
        self.least = exact_degree(stacked)
        self.by_roots = by_shared_roots(*self.parts)

    def degrees(self) -> list[int]:
        """Return the degrees that the divisor may have, descending."""
        if self.by_roots:
            return [max(len(self.by_roots[2]) - 1, self.least)]
        found = {max(hidden, self.least) for _, hidden in self.fractions}
        return sorted(found | {self.least}, reverse=True)

    def best(self, degree: int) -> Factorization | None:
        """Return the first result of this degree that passes the checks, or else the best."""
        exact = self.method == "auto" and degree == self.least > 0
        found = []
        for factors, name in self._attempts(degree):
            result = self._judge(factors, degree, name)
            if result.sound or name != "routh":  # Otherwise it has stopped at another degree.
                found.append(result)
            if result.sound and result.error <= (_EXACT_TOLERANCE if exact else _TOLERANCE):
                if degree == 0:
                    identity = _identity(self.stacked)
                    return result._replace(cofactor=self.stacked, divisor=identity, error=0.0)
                return result
        return min(found, key=lambda x: (x.error > _USABLE, not x.sound, x.error), default=None)

    def _attempts(self, degree: int) -> Iterator[tuple[_Factors, str]]:
        if self.method != "orthogonal" and (by_routh := _by_routh(*self.parts)):
            yield from ((factors, "routh") for factors in _tidied(*by_routh))
        if self.method == "routh":
            return
        if degree == 0:
            yield (self.stacked, _identity(self.stacked)), "orthogonal"
        for fraction in (fraction for fraction, hidden in self.fractions if hidden == degree):
            with suppress(InputError, np.linalg.LinAlgError):
                cofactor = real_coefficients(matrix_fraction(fraction))[0]
                for factors in _tidied(cofactor, _solve(cofactor, self.stacked)):
                    yield factors, "orthogonal"
        if self.by_roots and len(self.by_roots[2]) == degree + 1:
            yield (stack(*self.by_roots[:2]), self.by_roots[2]), "roots"
        if degree == self.least and (exact := exact_factors(self.stacked)):
            yield exact, "exact"

    def _judge(self, factors: _Factors, degree: int, name: str) -> Factorization:
        cofactor, divisor = factors
        halves = cofactor[:, : self.rows], cofactor[:, self.rows :]
        sound = name == "exact" or (
            _count_roots(divisor) == degree
            and all(
                count is None or _count_roots(half) == count - degree
                for count, half in zip(self.counts, halves, strict=True)
            )
        )
        error = max(
            _error(multiply(half, divisor), part)
            for half, part in zip(halves, self.parts, strict=True)
        )
        return Factorization(cofactor, divisor, degree, name, error, sound)


def _identity(stacked: RealArray) -> RealArray:
    return np.eye(stacked.shape[2])[None]


def _trim(coeffs: RealArray) -> RealArray:
    return coeffs[next(iter(np.flatnonzero(coeffs.any(axis=(1, 2)))), -1) :]


def _count_roots(coeffs: RealArray) -> int | None:
    """Return the degree of the determinant, or None if there is none or it cannot be found."""
    with suppress(np.linalg.LinAlgError):
        if coeffs.shape[1] == coeffs.shape[2]:
            return len(finite_roots(coeffs))
    return None


def _as_fractions(
    stacked: RealArray, parts: tuple[RealArray, RealArray]
) -> Iterator[tuple[MatrixFraction, int]]:
    """Put the stack over square combinations of its rows, and count the poles that cancel.

    Each such fraction has the divisors of the stack, and they differ in what rounding hides.
    """
    m = stacked.shape[2]
    mixed = np.random.default_rng(0).normal(size=(m, stacked.shape[1])) @ stacked
    for den in (*sorted((x for x in parts if x.shape[1] == m), key=len, reverse=True), mixed):
        with suppress(SingularError, InputError):
            proper = split(fraction := MatrixFraction(stacked, den))[0]
            yield fraction, proper.order - minimal(proper).order


def _by_routh(P: RealArray, Q: RealArray) -> _Factors | None:
    swapped = P.shape[1] != P.shape[2] or (Q.shape[1] == Q.shape[2] and len(Q) > len(P))
    quotients, divisor = expand(Q, P) if swapped else expand(P, Q)
    if divisor is None or divisor.shape[1] != divisor.shape[2]:
        return None
    upper, lower = right_cofactors(quotients)
    return (stack(lower, upper) if swapped else stack(upper, lower)), divisor


def _solve(cofactor: RealArray, product: RealArray) -> RealArray:
    """Return R with cofactor R = product, by least squares on the coefficients.

    The cofactor is column-reduced, so the degrees of the columns bound those of R's entries.
    """
    count, (_, rows, m) = len(product), cofactor.shape
    convolution = np.zeros((len(cofactor) + count - 1, rows, count, m))
    for k in range(count):
        convolution[k : k + len(cofactor), :, k] = cofactor
    weights = 1 / _envelope(product, len(convolution))
    matrix = (weights[..., None] * convolution).reshape(-1, count * m)
    targets = (weights * pad(product, len(convolution))).reshape(-1, m)
    powers = np.arange(count)[::-1, None] + _column_degrees(_without_noise(cofactor))
    divisor = np.zeros((count * m, m))
    for j, degree in enumerate(_column_degrees(product)):
        free = (powers <= degree).ravel() & matrix.any(axis=0)  # Rounding may empty a column.
        sizes = np.abs(matrix[:, free]).max(axis=0)
        divisor[free, j] = np.linalg.lstsq(matrix[:, free] / sizes, targets[:, j], 1e-15)[0] / sizes
    return divisor.reshape(count, m, m)


def _column_degrees(coeffs: RealArray) -> RealArray:
    return np.asarray(len(coeffs) - 1 - coeffs.any(axis=1).argmax(axis=0))


def _tidied(cofactor: RealArray, divisor: RealArray) -> Iterator[_Factors]:
    """Yield the factors without the leading terms that may be noise, and then with them."""
    yield _without_noise(cofactor), _without_noise(divisor.swapaxes(1, 2)).swapaxes(1, 2)
    yield cofactor, divisor


def _without_noise(coeffs: RealArray) -> RealArray:
    """Zero the leading coefficients of each entry that are tiny against its column."""
    significant = np.abs(coeffs) > 1e-11 * np.abs(coeffs).max(axis=(0, 1))
    return np.asarray(coeffs * np.logical_or.accumulate(significant))


def _envelope(coeffs: RealArray, count: int) -> RealArray:
    """Return how large each of `count` coefficients may be without standing out at any root."""
    sizes = np.abs(coeffs).max(axis=(1, 2))[::-1]
    powers, scales = np.flatnonzero(sizes), np.array([0, *tropical_exponents(coeffs)])[:, None]
    levels = (np.log2(sizes[powers]) + scales * powers).max(axis=1, keepdims=True)
    logs = (levels - scales * np.arange(count)[::-1]).min(axis=0)
    return np.asarray(np.exp2(np.maximum(logs, -900))[:, None, None])


def _error(found: RealArray, expected: RealArray) -> float:
    """Return the largest relative difference on any scale at which `expected` has roots."""
    difference = np.abs(add(found, -expected))
    sizes = _envelope(expected, len(difference)) if expected.any() else 1
    return float((difference / sizes).max())
