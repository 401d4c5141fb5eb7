"""Tools for small systems of polynomial equations, whose unknowns differ widely in size."""

from collections.abc import Callable

import numpy as np

from .._checks import RealArray

Function = Callable[[RealArray], RealArray]


def equilibrate(matrix: RealArray) -> tuple[RealArray, RealArray]:
    """Return powers of two for the rows and columns that give each a largest entry near 1."""
    rows, columns = np.ones(len(matrix)), np.ones(matrix.shape[1])
    for _ in range(12):
        sizes = np.abs(rows[:, None] * matrix * columns)
        down, across = (np.frexp(sizes.max(axis=k, initial=0))[1] // 2 for k in (1, 0))
        if not (down.any() or across.any()):
            break
        rows, columns = np.ldexp(rows, -down), np.ldexp(columns, -across)
    return rows, columns


def solve_scaled(matrix: RealArray, rhs: RealArray) -> RealArray:
    """Solve a square system whatever the sizes of its rows and columns, even if it is singular."""
    rows, columns = equilibrate(matrix)
    scaled, rhs = rows[:, None] * matrix * columns, rows * rhs
    if not (np.isfinite(scaled).all() and np.isfinite(rhs).all()):
        return np.full(matrix.shape[1], np.nan)
    return np.asarray(columns * np.linalg.lstsq(scaled, rhs, rcond=1e-15)[0])


def null_space(matrix: RealArray) -> tuple[RealArray, RealArray]:
    """Return the null space that a wide matrix of full rank has, and its singular values."""
    if not len(matrix):
        return np.eye(matrix.shape[1]), np.empty(0)
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    _, values, right = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1))
    return right[len(matrix) :].T, values


def isotropic_directions(form: RealArray) -> list[RealArray]:
    """Return the real directions y with y' form y = 0, for a symmetric form of size two.

    If there is none, the nearest is returned twice: rounding may have split a double root.
    """
    values, vectors = np.linalg.eigh(form)
    low, high = np.sqrt(np.maximum([-values[0], values[1]], 0))
    return [vectors @ [high, sign * low] for sign in (1, -1)]


def descend(residual: Function, jacobian: Function, start: RealArray, limit: int) -> RealArray:
    """Run MINPACK's Levenberg-Marquardt method for at most `limit` evaluations."""
    from scipy.optimize import leastsq

    if not np.isfinite(residual(start)).all():
        return start
    found = leastsq(
        residual, start, Dfun=jacobian, full_output=True, ftol=1e-10, xtol=1e-15, maxfev=limit
    )
    return np.asarray(found[0])


def random_polynomial(
    degree: int, low: float, high: float, rng: np.random.Generator, unstable: float = 0.15
) -> RealArray:
    """Return a monic polynomial whose roots have sizes between `low` and `high`.

    The share `unstable` of its factors has roots on the right.
    """
    product = np.ones(1)
    while (missing := degree + 1 - len(product)) > 0:
        size = low * (high / low) ** rng.random()
        signed = -size if rng.random() < unstable else size
        paired = missing > 1 and rng.random() < 0.5
        factor = [1, 2 * rng.uniform(0.05, 1) * signed, size**2] if paired else [1, signed]
        product = np.convolve(product, factor)
    return product
