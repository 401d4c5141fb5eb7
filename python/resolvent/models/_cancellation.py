"""Cancels zeros against poles by their distance."""

import numpy as np

from .._checks import ComplexArray, RealArray
from .._memory import require_order

# Given roots that differ by less than this share are taken to differ by rounding.
SAME_ROOT = 1e-13


def relative_distances(above: ComplexArray, below: ComplexArray) -> RealArray:
    """Return the distance of each zero to each pole, over the larger of the two."""
    require_order(min(len(above), len(below)))
    sizes = np.maximum(np.abs(above[:, None]), np.abs(below))
    return np.asarray(np.abs(above[:, None] - below) / np.where(sizes == 0, 1, sizes))


def cancel(
    above: ComplexArray, below: ComplexArray, rtol: float, most: int
) -> tuple[ComplexArray, ComplexArray]:
    """Remove up to `most` pairs of a zero and a pole within `rtol` of each other, closest first."""
    return _remove_pairs(above, below, relative_distances(above, below), rtol, most)


def without(roots: ComplexArray, removed: ComplexArray) -> ComplexArray:
    """Return `roots` less the nearest one to each of `removed`."""
    return _remove_pairs(roots, removed, np.abs(roots[:, None] - removed), np.inf, len(removed))[0]


def _remove_pairs(
    first: ComplexArray, second: ComplexArray, distances: RealArray, limit: float, most: int
) -> tuple[ComplexArray, ComplexArray]:
    for _ in range(min(most, len(first), len(second))):
        i, j = np.unravel_index(distances.argmin(), distances.shape)
        if distances[i, j] > limit:
            break
        first, second = np.delete(first, i), np.delete(second, j)
        distances = np.delete(np.delete(distances, i, axis=0), j, axis=1)
    return _with_lone_roots_real(first), _with_lone_roots_real(second)


def _with_lone_roots_real(roots: ComplexArray) -> ComplexArray:
    """Make real a root whose conjugate was cancelled: the two were a double real root."""
    partners = np.abs(roots[:, None] - roots.conj()).min(axis=1, initial=np.inf)
    return np.sort(np.where(partners <= 1e-10 * np.abs(roots), roots, roots.real))
