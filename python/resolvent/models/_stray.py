"""Recognizes roots that another program's rounding has moved off the origin.

It leaves 1e-16 where a zero was meant, and a relative change of that entry shows nothing. A pole
that is truly so slow looks the same, so this serves for grids and warnings, and changes no model.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray

_LONGEST_CHAIN = 6
_FEW_ROUNDINGS = 2e-15

# A stiff model fills its span with time scales. Rounded integrators lie this far below the next.
APART = 1e-10


def departure_from_power(roots: ComplexArray) -> float:
    """Return the largest coefficient by which the polynomial of these k roots differs from x^k.

    Rounding scatters a k-fold root by the k-th root of its size, but hardly moves its polynomial.
    """
    return float(np.abs(np.atleast_1d(np.poly(roots))[1:]).max(initial=0))


def are_stray(
    roots: ComplexArray, discrete: bool = False, *, debris: bool = True
) -> NDArray[np.bool_]:
    """Tell which roots in s or z - 1 are zero to rounding, and far from all others.

    Without `debris`, a sign that the model was computed, they must be zero to a few roundings.
    """
    # Sampling adds errors of its own.
    tolerance, apart = (1e-12, 1e-7) if discrete else (1e-13 if debris else _FEW_ROUNDINGS, APART)
    order = np.argsort(np.abs(roots))
    roots, stray = roots[order], np.zeros(len(roots), bool)
    sizes = np.abs(roots[: _LONGEST_CHAIN + 1])
    for count in np.flatnonzero(sizes[:-1] < 0.03 * sizes[1:]) + 1:
        is_apart = departure_from_power(roots[:count] / sizes[count]) <= apart
        if is_apart and departure_from_power(roots[:count] / abs(roots[-1])) <= tolerance:
            stray[order[:count]] = True
    return stray


def has_debris(A: RealArray, values: ComplexArray) -> bool:
    """Whether the diagonal, which no change of units alters, has rounding errors for zeros."""
    diagonal = np.abs(np.diag(A))
    return bool(
        np.any((diagonal > 0) & (diagonal < _FEW_ROUNDINGS * np.abs(values).max(initial=0)))
    )


def stray_eigenvalues(block: RealArray, values: ComplexArray, discrete: bool) -> NDArray[np.bool_]:
    """Tell the same for an irreducible block in s or z - 1.

    In continuous time a very slow pole may be meant, unless the block shows traces of rounding.
    """
    if discrete or has_debris(block, values):
        return are_stray(values, discrete)
    return np.zeros(len(values), bool)
