"""Iterative refinement of Gramians, for the states that a Schur form leaves few digits."""

import numpy as np
from numpy.typing import NDArray

from .._checks import RealArray
from ..models._twofold import compensated_sum, product_terms
from ..models.state_space import StateSpace
from ._state_units import center
from ._triangular import ComplexSchur

# Beyond this order the corrections would take far longer than the Gramians.
_LARGEST_ORDER = 100
_HARMLESS_RESIDUAL = 1e-12
_MOST_STEPS = 8

# Of a correction to entry (i, j), over the root of entries (i, i) and (j, j).
_SETTLED = 1e-9


def refined(
    model: StateSpace, P: RealArray, Q: RealArray, error: float
) -> tuple[RealArray, RealArray, float]:
    """Return both Gramians, each corrected if it needs that and the corrections shrink.

    Their estimated `error` comes back too: a small residual does not clear it, but settling does.
    """
    if not 0 < model.order <= _LARGEST_ORDER:
        return P, Q, error
    (A, B, C, _), exponents, blocks = center(model)
    units, discrete = exponents[:, None] + exponents, model.dt is not None
    found, errors = [], []
    with np.errstate(all="ignore"):
        for F, G, X, labels, shifts in (
            (A, B, P, blocks, units),
            (A.T, C.T, Q, blocks.max() - blocks, -units),
        ):
            start = np.ldexp(X, -shifts)
            needed = error > 1e-6 or not _is_harmless(F, G, start, discrete)
            if needed and (result := _refine(F, G, start, labels, discrete)):
                better, step = result
                found.append(np.ldexp(better, shifts))
                errors.append(step if step <= _SETTLED else max(error, step))
            else:
                found.append(X)
                errors.append(error)
    return found[0], found[1], max(errors)


def _is_harmless(A: RealArray, B: RealArray, X: RealArray, discrete: bool) -> bool:
    """Whether the residual is small against the size of each state."""
    sizes = np.sqrt(np.diag(X))
    rates = np.abs(A) @ sizes
    half = A @ X + (B @ B.T + discrete * A @ X @ A.T) / 2
    terms = np.outer(rates, sizes + discrete * rates)
    return bool(np.all(np.abs(half + half.T) <= _HARMLESS_RESIDUAL * (terms + terms.T)))


def _refine(
    A: RealArray, B: RealArray, X: RealArray, blocks: NDArray[np.intp], discrete: bool
) -> tuple[RealArray, float] | None:
    """Improve X in A X + X A' + B B' = 0, which if `discrete` has the term A X A' too.

    The second result is the size of the last correction.
    """
    form, steps = ComplexSchur(A, blocks), []
    for _ in range(_MOST_STEPS):
        change = _correction(form, _residual(A, B, X, discrete), discrete)
        X = X + change
        sizes = np.sqrt(np.diag(X))
        steps.append(np.where(change == 0, 0, np.abs(change) / np.outer(sizes, sizes)).max())
        if steps[-1] <= _SETTLED:
            return X, steps[-1]
    return (X, steps[-1]) if steps[-1] < min(1, steps[0]) / 100 else None


def _residual(A: RealArray, B: RealArray, X: RealArray, discrete: bool) -> RealArray:
    """Return the left side of that equation, computed in twice the precision."""

    def total(left: list[RealArray], right: list[RealArray]) -> RealArray:
        return compensated_sum(product_terms(np.hstack(left), np.vstack(right)))

    if not discrete:
        return total([A, X, B], [X, A.T, B.T])
    high = A @ X
    low = total([A, -high], [X, np.eye(len(A))])
    return total([A, X, B, high, low], [X, A.T, B.T, A.T, A.T])


def _correction(form: ComplexSchur, residual: RealArray, discrete: bool) -> RealArray:
    """Solve the equation with `residual` in place of B B'."""
    from scipy.linalg.lapack import ztrtrs

    T, identity = form.T, np.eye(len(residual))
    Z = form.back(identity.astype(np.complex128))
    Y = -Z.conj().T @ residual @ Z
    # Column by column: LAPACK's own solver would move the slow poles of a stiff model.
    for j in reversed(range(len(T))):
        known, pole = Y[:, j + 1 :] @ T[j, j + 1 :].conj(), T[j, j].conj()
        matrix = (1 + discrete * pole) * T + pole * identity
        Y[:, j] = ztrtrs(matrix, Y[:, j] - known - discrete * T @ known)[0]
    change = (Z @ Y @ Z.conj().T).real
    return np.asarray(change + change.T) / 2
