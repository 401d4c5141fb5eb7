"""The zeros of a model that is not square or lacks full rank, from square combinations of it.

Each combination of the channels has the model's zeros, and others that move with the combination.
Unlike the model itself, it needs only a few deflation steps, in which noise cannot grow.
"""

from collections.abc import Callable

import numpy as np

from .._checks import ComplexArray, RealArray
from ._normalized import Normalized
from ._root_errors import nearest
from .state_space import Matrices, contiguous


def shared_zeros(
    scaled: Normalized, rank: int, zeros_of: Callable[[Matrices], ComplexArray]
) -> ComplexArray:
    """Return the zeros on which two combinations agree as well as the data determine them."""

    def candidates(system: Matrices, seed: int) -> ComplexArray:
        A, B, C, D = system
        rng = np.random.default_rng(seed)
        left, right = (
            np.eye(rank) if size == rank else np.linalg.qr(rng.normal(size=(size, rank)))[0]
            for size in D.shape
        )
        if seed:
            A, B, C, D = _with_loops_closed(system, left, right, rng)
        return zeros_of(contiguous((A, B @ right, left.T @ C, left.T @ D @ right)))

    def moves(values: ComplexArray, seed: int) -> RealArray:
        others = candidates(scaled.twin(seed), seed)
        return np.asarray(np.abs(values[:, None] - others).min(axis=1, initial=np.inf))

    first, second = candidates(scaled.system, 0), candidates(scaled.system, 1)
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


def _with_loops_closed(
    system: Matrices, left: RealArray, right: RealArray, rng: np.random.Generator
) -> Matrices:
    """Feed the channels that a combination leaves out into the states, which moves no zero.

    Otherwise a mode that no input reaches would pass for a zero of a tall model, since it is one
    of every combination. The same goes for an unseen mode of a wide model.
    """
    A, B, C, D = system
    # Slow states get small gains, and so keep their digits.
    rows, columns = (np.maximum(np.abs(A).max(axis=axis), 1e-8) for axis in (1, 0))
    injection = rows[:, None] * rng.normal(size=C.T.shape) @ (np.eye(len(left)) - left @ left.T)
    feedback = (np.eye(len(right)) - right @ right.T) @ rng.normal(size=B.T.shape) * columns
    A, B = A + injection @ C, B + injection @ D
    return A + B @ feedback, B, C + D @ feedback, D
