"""Shieh's Routh recursion on constant terms, which expands a fraction about s = 0."""

from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..models._coefficients import add

# What is left of a sum below this share of its terms is taken for zero.
CANCELLED = 1e-9


class Expansion(NamedTuple):
    """The quotients H, and the last nonzero row, which is None after a breakdown."""

    quotients: list[RealArray]
    divisor: RealArray | None


def expand(
    first: RealArray,
    second: RealArray,
    *,
    graded: bool = False,
    most: int | None = None,
    cancelled: float = CANCELLED,
) -> Expansion:
    """Run R[i+2] = (R[i] - H[i] R[i+1]) / s, with H[i] = R[i](0) pinv(R[i+1](0)), to a zero row.

    It breaks down at a pivot R[i+1](0) without full column rank, as judged against its row. With
    `graded`, the coefficients may span any range: a pivot is zero only if its terms cancelled.
    It also stops after `most` quotients, or on overflow.
    """
    quotients: list[RealArray] = []
    for _ in range(most or 2 * (len(first) + len(second))):
        pivot = second[-1]
        size = np.abs(pivot if graded else second).max()
        if np.linalg.matrix_rank(pivot, cancelled * size) < pivot.shape[1]:
            break
        quotients.append(quotient := first[-1] @ np.linalg.pinv(pivot))
        terms = add(np.abs(first), np.abs(quotient) @ np.abs(second))[:-1]
        row = add(first, -quotient @ second)[:-1]
        if not np.isfinite(terms).all():
            break
        present = np.abs(row).max(axis=(1, 2)) > cancelled * terms.max(axis=(1, 2))
        if not present.any():
            return Expansion(quotients, second)
        first, second = (
            second,
            row[np.argmax(present) :] * present[np.argmax(present) :, None, None],
        )
    return Expansion(quotients, None)


def _times_s(coeffs: RealArray) -> RealArray:
    return np.concatenate([coeffs, np.zeros_like(coeffs[:1])])


def right_cofactors(quotients: list[RealArray]) -> tuple[RealArray, RealArray]:
    """Return P0 and P1 with R[0] = P0 divisor and R[1] = P1 divisor."""
    upper, lower = quotients[-1][None], np.eye(quotients[-1].shape[1])[None]
    for quotient in quotients[-2::-1]:
        upper, lower = add(quotient @ upper, _times_s(lower)), upper
    return upper, lower


def left_cofactors(quotients: list[RealArray]) -> tuple[RealArray, RealArray]:
    """Return Q0 and Q1 with Q1 R[0] = Q0 R[1]."""
    upper, lower = quotients[-1][None], np.eye(len(quotients[-1]))[None]
    for quotient in quotients[-2::-1]:
        upper, lower = add(upper @ quotient, _times_s(lower)), upper
    return upper, lower
