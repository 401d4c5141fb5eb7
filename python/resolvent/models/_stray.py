"""Recognizes roots that another program's rounding has moved off the origin.

It leaves 1e-16 where a zero was meant, and a relative change of that entry shows nothing. A pole
that is truly so slow looks the same, so this serves for grids and warnings, and changes no model.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray

_LONGEST_CHAIN = 6


def is_nearly_a_power(roots: ComplexArray, tolerance: float) -> bool:
    """Whether the polynomial of these k roots is x^k to `tolerance`.

    Rounding scatters a k-fold root by the k-th root of its size, but hardly moves its polynomial.
    """
    return bool(np.abs(np.poly(roots)[1:]).max() <= tolerance)


def are_stray(roots: ComplexArray, discrete: bool = False) -> NDArray[np.bool_]:
    """Tell which roots in s or z - 1 are zero to rounding, and far from all others."""
    tolerance = 1e-11 if discrete else 1e-13  # Sampling adds errors of its own.
    order = np.argsort(np.abs(roots))
    roots, stray = roots[order], np.zeros(len(roots), bool)
    sizes = np.abs(roots[: _LONGEST_CHAIN + 1])
    for count in np.flatnonzero(sizes[:-1] < 0.03 * sizes[1:]) + 1:
        is_apart = is_nearly_a_power(roots[:count] / sizes[count], 1e-7)
        if is_apart and is_nearly_a_power(roots[:count] / abs(roots[-1]), tolerance):
            stray[order[:count]] = True
    return stray


def stray_eigenvalues(block: RealArray, values: ComplexArray, discrete: bool) -> NDArray[np.bool_]:
    """Tell the same for an irreducible block in s or z - 1.

    In continuous time a very slow pole may be meant, unless the diagonal shows traces of rounding.
    """
    diagonal = np.abs(np.diag(block))
    if discrete or np.any((diagonal > 0) & (diagonal < 1e-13 * np.abs(values).max())):
        return are_stray(values, discrete)
    return np.zeros(len(values), bool)
