"""The points at which the system matrix [[A - sI, B], [C, D]] loses rank."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import warn_accuracy
from ._extended_zeros import ExtendedZeros, extended_zeros
from ._normalized import Normalized, normalize
from ._shared_zeros import shared_zeros
from .eigenvalues import pencil_eigenvalues
from .state_space import Matrices, StateSpace

# Next to entries of size 1, orthogonal steps leave a quantity below this fewer than ten digits.
_SMALL = 1e-6

# Below this, a pivot can cost a model that is not square a zero.
_WEAK_PIVOT = 1e-3

# Up to this order, extended precision takes a few hundredths of a second.
_CHEAP_ORDER = 16


class Deflated(NamedTuple):
    """A smaller model with the same zeros and an invertible D, and how firm the steps to it are."""

    regular: Matrices
    sensitive: bool
    least_pivot: float


def deflate(system: Matrices, rtol: float | None = None) -> Deflated:
    """Remove the infinite zeros and the singular part of a normalized model."""
    return Deflated(*kernels.deflate_pencil(system, rtol))


def invariant_zeros(model: StateSpace, rtol: float | None) -> ComplexArray:
    """Return the finite invariant zeros, sorted."""
    scaled = normalize(model, with_feedthrough=True)
    deflated = deflate(scaled.system, rtol)
    values = zeros_of_regular(deflated.regular)
    if rtol is None:
        values = completed_zeros(scaled, deflated, values)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.sort(scaled.rate * values + scaled.shift)


def completed_zeros(scaled: Normalized, deflated: Deflated, values: ComplexArray) -> ComplexArray:
    """Return `values`, the zeros of the deflated model, or better ones if it may have lost some."""
    regular, sensitive, least_pivot = deflated
    rank, shape = len(regular[3]), scaled.system[3].shape
    precise = cache(partial(extended_zeros, scaled))
    if rank > 0 and shape != (rank, rank):
        # A pivot that a cancellation has left magnifies the noise in all later rank decisions.
        if least_pivot < _WEAK_PIVOT:
            found = precise()
            if found is None or found.doubt > 1e-10:
                return shared_zeros(scaled, rank, lambda square: _zeros_of_square(scaled, square))
        if sensitive or scaled.noise > 1e-15:
            values = max(values, shared_zeros(scaled, rank, _quick_zeros), key=len)
    return _second_opinion(scaled, values, deflated, precise)


def _quick_zeros(square: Matrices) -> ComplexArray:
    return zeros_of_regular(deflate(square).regular)


def _zeros_of_square(scaled: Normalized, square: Matrices) -> ComplexArray:
    found = extended_zeros(scaled._replace(system=square))
    return _quick_zeros(square) if found is None else found.values


def _second_opinion(
    scaled: Normalized,
    values: ComplexArray,
    deflated: Deflated,
    precise: Callable[[], ExtendedZeros | None],
) -> ComplexArray:
    """Repeat the work in extended precision if small quantities decide the zeros."""
    faint = has_faint_lead(scaled)
    # Fast sampling grades each channel by its relative degree. Mixing them hides that from entries.
    p, m = scaled.system[3].shape
    mixed = scaled.noise > 1e-15 and p == m > 1 and len(values) < _most_zeros(scaled.system)
    graded = faint or _has_slow_state(scaled.system[0])
    sizes = np.abs(values)
    if len(values) > _CHEAP_ORDER:
        sizes = sizes[sizes > 1e-13]  # Zeros at the origin are too common to pay much for.
    smallest = np.concatenate([sizes, np.linalg.svd(deflated.regular[3], compute_uv=False)])
    # Behind so weak a pivot, the kernel cannot tell later ones from noise.
    blinded = p == m and deflated.least_pivot < _SMALL
    if not (graded or mixed or blinded) and smallest.min(initial=1) > _SMALL:
        return values
    found = precise()
    if found is None:
        if faint and len(deflate(scaled.system, 0.0).regular[0]) > len(values):
            _warn_of_far_zeros("the model is too large for extended precision")
        return values
    if (p, m) != (found.rank, found.rank):
        # Here it takes many steps, in which noise may grow until it cannot be dropped.
        if found.doubt > 1e-4:
            return values
    elif len(found.values) == _most_zeros(scaled.system) and found.doubt < 1e-3:
        # None is missing. The zeros that sampling adds lie at moderate z, unlike those of debris.
        farthest = np.abs(found.values).max(initial=0)
        graded |= (mixed and scaled.rate * farthest < 1e4) or (blinded and farthest < 1e4)
        if not graded and len(found.values) > len(values):
            _warn_if_erased(found)
    else:
        _warn_if_erased(found)
    # Without a sign of grading, entries too small for the kernel are the debris of a computation.
    return found.values if graded or len(found.values) == len(values) else values


def _most_zeros(system: Matrices) -> int:
    """Return how many zeros a square model of full rank with this pattern of D can have."""
    A, _, _, D = system
    return int(len(A) - len(D) + min(D.any(axis=0).sum(), D.any(axis=1).sum()))


def _has_slow_state(A: RealArray) -> bool:
    """Whether a row of A is not zero, but nine decades below the largest."""
    rates = np.abs(A[np.abs(np.diag(A)) < 1e-9]).max(axis=1, initial=0)
    return bool(np.any((rates > 0) & (rates < 1e-9)))


def _warn_if_erased(found: ExtendedZeros) -> None:
    if found.dropped * np.abs(found.values).max(initial=1) > 1e-3:
        _warn_of_far_zeros("in these coordinates, rounding has erased what determines them")


def _warn_of_far_zeros(cause: str) -> None:
    warn_accuracy(f"zeros far beyond the poles may be missing or wrong: {cause}")


def has_faint_lead(scaled: Normalized) -> bool:
    """Whether an entry's series D + C B / s + ... begins with terms that are small but real.

    A term is real unless it is what a cancellation has left, or the series leaps by ten decades
    after it, as it does where rounding errors stand in for zeros. D is always real.
    """
    A, B, C, D = scaled.system
    # Poles this slow may be rounded integrators, beside which any real zero is such a leap.
    leap = 1e-10 if scaled.rate > _SMALL else 0
    if np.any((D != 0) & (np.abs(D) < _SMALL)):
        return True
    undecided, largest, bound = D == 0, np.zeros(D.shape), np.abs(B)
    with np.errstate(all="ignore"):
        for _ in range(len(A)):
            terms = np.abs(C @ B)
            terms[~(terms > 1e-11 * (np.abs(C) @ bound))] = 0
            strong = undecided & (terms > _SMALL)
            if np.any(strong & (largest > leap * terms)):
                return True
            undecided &= ~strong
            if not undecided.any():
                return False
            largest = np.maximum(largest, terms)
            B, bound = A @ B, np.abs(A) @ bound
            sizes = np.maximum(np.abs(B).max(axis=0), 1e-300)
            B, bound = B / sizes, bound / sizes
    # Channels are scaled to 1, so not all that a channel carries can be rounding errors.
    alone = undecided.all(axis=0) | undecided.all(axis=1)[:, None]
    return bool(np.any(undecided & (largest > np.where(alone, 0, 1e-14))))


def zeros_of_regular(system: Matrices) -> ComplexArray:
    """Return the zeros of a model whose D is square and invertible."""
    A, B, C, D = system
    if len(A) == 0:
        return np.empty(0, np.complex128)
    coupling = B @ np.linalg.solve(D, C) if len(D) else 0 * A
    if np.abs(coupling).max() <= 100:
        return np.linalg.eigvals(A - coupling).astype(np.complex128)

    # With a small D, that difference would swamp the moderate zeros. Restrict the pencil to the
    # null space of [C D] instead.
    basis = np.linalg.qr(np.hstack([C, D]).T, mode="complete")[0][:, len(D) :]
    values = pencil_eigenvalues(np.hstack([A, B]) @ basis, basis[: len(A)])
    values = values[np.isfinite(values)]
    upper = values[values.imag > 0]
    return np.concatenate([values[values.imag == 0], upper, upper.conj()])


def with_input_chain(proper: StateSpace, growing: RealArray) -> StateSpace:
    """Return a model whose invariant zeros are those of `proper` plus a polynomial.

    `growing` holds the coefficients of s^d, ..., s^1. The input and its first d - 1 derivatives
    become states, and the d-th derivative is the new input.
    """
    if len(growing) == 0:
        return proper
    n, m, extra = proper.order, proper.shape[1], len(growing) * proper.shape[1]
    A = np.eye(n + extra, k=m)
    A[:n] = np.hstack([proper.A, proper.B, np.zeros((n, extra - m))])
    C = np.hstack([proper.C, proper.D, *growing[:0:-1]])
    return StateSpace(A, np.eye(n + extra)[:, -m:], C, growing[0], proper.dt)
