"""The rank of a matrix that is known to any precision."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._functions import symbolic_module

# A number counts as nonzero if it comes out the same with these digits and with some more.
_DIGITS, _MORE = (150, 400, 1000, 2500), 50

Pivots = tuple[list[int], list[int]]


def pivots(evaluate: Callable[[int], Any]) -> Pivots:
    """Return the first independent rows and columns of the mpmath array `evaluate(digits)`.

    Where the pivots fall until the digits run out, more may follow, so the digits are raised.
    """
    found: Pivots = [], []
    for digits in _DIGITS:
        copies = {n: _dithered(evaluate(n), n) for n in (digits, digits + _MORE)}
        (rows, cols), kept = _eliminate(copies)
        if len(rows) <= len(found[0]):
            break
        found = rows, cols
        fall = np.diff(np.sort([*kept, digits])).max()
        if min(kept) > 8 + 2 * fall or len(rows) == min(copies[digits].shape):
            break
    return found


def _dithered(matrix: Any, digits: int) -> Any:
    """Stir the last digits. A term that rounds away with any digits would leave a false pivot."""
    mpmath = symbolic_module("mpmath")
    noise = np.random.default_rng(digits).normal(size=matrix.shape).astype(object)
    with mpmath.workdps(digits):
        return matrix * (1 + noise * mpmath.mpf(10) ** (3 - digits))


def _eliminate(copies: dict[int, Any]) -> tuple[Pivots, list[float]]:
    """Return the pivots on which two copies agree, and the digits to which each does."""
    mpmath = symbolic_module("mpmath")
    rough, fine = copies.values()
    rows: list[int] = []
    cols: list[int] = []
    kept = []
    for j in range(rough.shape[1]):
        free = [i for i in range(len(rough)) if i not in rows]
        agreeing = (i for i in free if abs(rough[i, j] - fine[i, j]) < abs(fine[i, j]) / 10**8)
        if (i := next(agreeing, None)) is None:
            continue
        rows.append(i)
        cols.append(j)
        kept.append(-float(mpmath.log10(abs((rough[i, j] - fine[i, j]) / fine[i, j]))))
        for digits, matrix in copies.items():
            with mpmath.workdps(digits):
                factors = matrix[free, j] / matrix[i, j]
                matrix[free, j:] -= np.outer(factors, matrix[i, j:])
    return (sorted(rows), cols), kept
