"""Eigenvalues in a hundred digits or more, for small matrices whose entries span many decades.

An orthogonal method errs by a share of the largest entry, which may be all of a small eigenvalue.
The arrays here hold `Decimal` objects.
"""

import decimal
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray

Decimals = NDArray[Any]

# In operations on short numbers: a second or two.
_BUDGET = 3e6


def digits_for(order: int, *arrays: RealArray, repeats: int = 0) -> int:
    """Return a precision with room for the decades that the entries span, several times over.

    A root that `repeats` k times keeps a k-th of the digits.
    """
    sizes = np.log10(np.concatenate([[1.0], *(np.abs(x[x != 0]) for x in arrays)]))
    return 50 + max(2 * order + 4 * int(np.ptp(sizes)), 10 * repeats)


def is_affordable(order: int, digits: int) -> bool:
    """Whether an elimination on a matrix of this order is."""
    return order**3 * (1 + (digits / 150) ** 2) <= _BUDGET


def precision(digits: int) -> AbstractContextManager[decimal.Context]:
    """Return a context that owes nothing to the settings of the caller's thread."""
    limits = decimal.MIN_EMIN, decimal.MAX_EMAX
    return decimal.localcontext(decimal.Context(digits, decimal.ROUND_HALF_EVEN, *limits, traps=[]))


def decimals(values: RealArray) -> Decimals:
    """Convert to the current precision."""
    convert = decimal.getcontext().create_decimal_from_float
    return np.array([convert(x) for x in values.ravel().tolist()], object).reshape(values.shape)


def eliminate(matrix: Decimals, rows: NDArray[np.intp], factors: Decimals, pivot: int) -> None:
    """Subtract multiples of one row from others, and undo that on the columns: a similarity.

    A matrix that is not square has its square part in the lower right corner.
    """
    offset = matrix.shape[1] - matrix.shape[0]
    used = np.flatnonzero(matrix[pivot])
    matrix[np.ix_(rows, used)] -= np.outer(factors, matrix[pivot, used])
    matrix[:, pivot + offset] += matrix[:, rows + offset] @ factors


def extended_eigenvalues(matrix: Decimals) -> ComplexArray | None:
    """Return the eigenvalues of a matrix scaled to about 1, or None if they cannot be found."""
    polynomial = _characteristic_polynomial(_hessenberg(matrix))
    # What follows a drop by half of all digits is the rounding error of exact zeros.
    drop = Decimal(10) ** -(decimal.getcontext().prec // 2)
    sizes = np.abs(polynomial)
    degree = next(k for k, size in enumerate(sizes) if np.all(sizes[k + 1 :] <= drop * size))
    roots = polynomial_roots(polynomial[: degree + 1]) if degree else np.empty(0, np.complex128)
    return None if roots is None else np.append(roots, np.zeros(len(matrix) - degree))


def _hessenberg(matrix: Decimals) -> Decimals:
    H = matrix.copy()
    for k in range(1, len(H) - 1):
        pair = [k, k + int(np.argmax(np.abs(H[k:, k - 1])))]
        H[pair] = H[pair[::-1]]
        H[:, pair] = H[:, pair[::-1]]
        rows = k + 1 + np.flatnonzero(H[k + 1 :, k - 1])
        eliminate(H, rows, H[rows, k - 1] / H[k, k - 1], k)
        H[rows, k - 1] = Decimal(0)
    return H


def _characteristic_polynomial(H: Decimals) -> Decimals:
    """Expand the leading minors of sI - H, each along its last column."""
    n = len(H)
    minors = np.full((n + 1, n + 1), Decimal(0))  # Lowest power first.
    minors[0, 0] = Decimal(1)
    chains = np.full(n, Decimal(1))
    for k in range(n):
        chains[:k] *= H[k, k - 1]
        minors[k + 1, 1:] = minors[k, :-1]
        minors[k + 1, : k + 1] -= (chains[: k + 1] * H[: k + 1, k]) @ minors[: k + 1, : k + 1]
    return minors[n, ::-1]


def polynomial_roots(*parts: Decimals) -> ComplexArray | None:
    """Run Aberth's iteration on real coefficients, or on their real and their imaginary parts.

    The roots are floats; only the polynomial needs the digits.
    """
    polynomial, degree = np.stack(parts, axis=1), len(parts[0]) - 1
    slope = np.roll(polynomial * np.arange(degree, -1, -1).astype(object)[:, None], 1, axis=0)
    both = np.stack([polynomial, slope], axis=2)[..., None]
    with np.errstate(all="ignore"):
        start = _starting_points(np.abs(polynomial).max(axis=1))
        for turn in np.exp([0, 0.9j, 2.1j]):
            if (roots := _aberth(both, turn * start)) is None:
                return None
            if _are_all_roots(both, roots):
                return in_conjugate_pairs(roots) if len(parts) == 1 else roots
    return None


def _aberth(both: Decimals, roots: ComplexArray) -> ComplexArray | None:
    active = np.arange(len(roots))
    for _ in range(60 + 8 * len(roots)):
        if not np.isfinite(roots).all():
            return None
        newton = _newton_steps(both, roots[active])
        distances = roots[active, None] - roots
        repulsion = np.where(distances == 0, 0, newton[:, None] / distances).sum(axis=1)
        roots[active] -= (steps := newton / (1 - repulsion))
        shares = np.abs(steps / roots[active])
        if (active := active[~(shares <= 1e-14)]).size == 0:
            break
    # Only a multiple root is slow, and by now it is far more accurate than floats would make it.
    return roots if shares.max() <= 1e-6 else None


def _are_all_roots(both: Decimals, roots: ComplexArray) -> bool:
    """Compare s p'/p with its partial fractions: a multiple root can trap a point too many."""
    sizes = np.unique(np.round(np.log2(np.abs(roots[roots != 0]))))
    points = np.outer(2.0**sizes, [0.61 + 0.53j, -0.37 + 1.13j]).ravel()
    terms = points[:, None] / (points[:, None] - roots)
    misses = np.abs(points / _newton_steps(both, points) - terms.sum(axis=1))
    return not np.any(misses > 1e-3 * np.maximum(np.abs(terms).max(axis=1), 1) ** 2)


def _starting_points(polynomial: Decimals) -> ComplexArray:
    """Spread points on the circles that the upper hull of the coefficients' logarithms predicts."""
    logs = np.array([c.adjusted() if c else -np.inf for c in polynomial], float)
    logs += [np.log10(float(abs(c).scaleb(-c.adjusted())) or 1) for c in polynomial]
    points: list[complex] = []
    while len(logs) > 1:
        slopes = (logs[1:] - logs[0]) / np.arange(1, len(logs))
        count = len(slopes) - int(np.argmax(slopes[::-1]))
        angles = 2 * np.pi * np.arange(count) / count + 0.7 + 2.4 * len(points)
        points.extend(10 ** slopes.max() * np.exp(1j * angles))
        logs = logs[count:]
    return np.array(points)


def _newton_steps(both: Decimals, points: ComplexArray) -> ComplexArray:
    """Return p / p', from the remainders modulo the real quadratic that has each point as root."""
    x, y = decimals(points.real), decimals(points.imag)
    trace, norm = 2 * x, x * x + y * y
    last = before = np.full((both.shape[1], 2, len(points)), Decimal(0))
    for coefficients in both:
        last, before = coefficients + trace * last - norm * before, last
    real, imag = last - x * before, y * before
    (a, c), (b, d) = (
        (real[0], imag[0]) if len(real) == 1 else (real[0] - imag[1], imag[0] + real[1])
    )
    size = c * c + d * d
    size[size == 0] = Decimal(1)  # On a multiple root, where p is zero too.
    real, imag = (a * c + b * d) / size, (b * c - a * d) / size
    return np.asarray(real.astype(float) + 1j * imag.astype(float))


def in_conjugate_pairs(roots: ComplexArray) -> ComplexArray:
    """Make real each root that is closer to its own mirror image than any other is."""
    mirrored = np.abs(roots[:, None] - roots.conj())
    slant = np.where(mirrored.argmin(axis=1) == np.arange(len(roots)), 0, np.sin(np.angle(roots)))
    pairs = int(min(np.sum(slant > 1e-13), np.sum(slant < -1e-13)))
    _, real, upper = np.split(roots[np.argsort(slant)], [pairs, len(roots) - pairs])
    return np.concatenate([real.real, upper, upper.conj()])
