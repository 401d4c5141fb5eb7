"""The zeros of a model that is not square or lacks full rank, from square combinations of it.

Each combination of the channels has the model's zeros, and others that move with the combination.
Unlike the model itself, it needs only a few deflation steps, in which noise cannot grow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ._normalized import Normalized
from ._root_errors import nearest
from .state_space import Matrices, contiguous


class _Combination(NamedTuple):
    """Bases of the outputs and inputs to keep, and gains from the others to the states and back."""

    left: RealArray
    right: RealArray
    injection: RealArray
    feedback: RealArray

    def of(self, system: Matrices) -> Matrices:
        """Return the square model. Closing the loops moves no zero of the whole."""
        A, B, C, D = system
        A, B = A + self.injection @ C, B + self.injection @ D
        A, C = A + B @ self.feedback, C + D @ self.feedback
        return contiguous((A, B @ self.right, self.left.T @ C, self.left.T @ D @ self.right))


def shared_zeros(
    scaled: Normalized, rank: int, zeros_of: Callable[[Matrices], ComplexArray]
) -> ComplexArray:
    """Return the zeros on which two combinations agree as well as the data determine them."""
    # With all loops open, an unreached mode of a tall model would be a zero of every combination.
    combinations = [_random_combination(scaled.system, rank, closed=k) for k in (False, True)]

    def moves(values: ComplexArray, k: int) -> RealArray:
        others = zeros_of(combinations[k].of(scaled.twin(k)))
        return np.asarray(np.abs(values[:, None] - others).min(axis=1, initial=np.inf))

    first, second = (zeros_of(combination.of(scaled.system)) for combination in combinations)
    if min(len(first), len(second)) == 0:
        return first[:0]
    second = np.append(second, np.full(max(len(first) - len(second), 0), np.inf))
    second = second[nearest(first, second)]
    distances = np.abs(first - second)
    close = distances <= 0.05 * np.abs(first) + 1e-7
    first, second, distances = first[close], second[close], distances[close]
    if np.any(distances > 1e-12 * np.abs(first)):
        first = first[
            distances <= 10 * (moves(first, 0) + moves(second, 1)) + 1e-12 * np.abs(first)
        ]
    # A zero whose conjugate was left out is one of a cluster on the real axis.
    return np.where(np.isin(first.conj(), first), first, first.real)


def _random_combination(system: Matrices, rank: int, *, closed: bool) -> _Combination:
    A, B, C, D = system
    rng = np.random.default_rng(int(closed))
    left, right = (
        np.eye(rank) if size == rank else np.linalg.qr(rng.normal(size=(size, rank)))[0]
        for size in D.shape
    )
    rows, columns = (closed * _gains(np.abs(A).max(axis=axis, initial=0)) for axis in (1, 0))
    injection = rows[:, None] * rng.normal(size=C.T.shape) @ (np.eye(len(left)) - left @ left.T)
    feedback = (np.eye(len(right)) - right @ right.T) @ rng.normal(size=B.T.shape) * columns
    return _Combination(left, right, injection, feedback)


def _gains(rates: RealArray) -> RealArray:
    """Give slow states small gains, so that they keep their digits, and integrators the least."""
    return np.maximum(rates, max(rates[rates > 0].min(initial=1), 1e-8))
