"""Doubles the digits of computed eigenvalues, at the cost of some matrix products.

Computed eigenvectors make a pencil diagonal but for a small remainder. Formed in twice the working
precision, that remainder holds what rounding lost, and its own errors are of second order.
"""

import numpy as np

from .._checks import ComplexArray, NumericArray
from ._extended import in_conjugate_pairs
from ._root_errors import EPSILON, Roots, compared, nearest
from ._twofold import compensated_sum, product_terms


def refined(M: NumericArray, states: int, rough: ComplexArray) -> Roots:
    """Return the eigenvalues near `rough` of M - s diag(I, 0), for entries of size about 1."""
    try:
        with np.errstate(all="ignore"):
            first, second = (_refine(M, states, rough, seed) for seed in range(2))
            return compared(first if np.iscomplexobj(M) else in_conjugate_pairs(first), second)
    except np.linalg.LinAlgError:
        return Roots(rough, np.full(len(rough), np.inf))


def _refine(M: NumericArray, states: int, rough: ComplexArray, seed: int) -> ComplexArray:
    import scipy.linalg

    # The noise gives a defective eigenvalue independent vectors, and each seed its own errors.
    # An irreducible matrix needs it only where it has entries, which spares a graded one.
    noise = np.random.default_rng(seed).normal(size=M.shape) * (2 * M if states == len(M) else 1)
    noisy = M + EPSILON * noise
    E = None if states == len(M) else np.diag(np.arange(len(M)) < states).astype(float)
    values, Y, X = scipy.linalg.eig(noisy, E, left=True)  # type: ignore[misc]
    chosen = slice(None) if E is None else nearest(rough, values)
    values, Y, X = values[chosen], Y[:, chosen].conj().T, X[:, chosen]
    X = np.ascontiguousarray(X, np.complex128)

    terms = [term.view(np.complex128) for term in product_terms(M.real, X.view(np.float64))]
    if np.iscomplexobj(M):
        terms += [1j * t.view(np.complex128) for t in product_terms(M.imag, X.view(np.float64))]
    moving = X * (np.arange(len(M)) < states)[:, None]
    for x in _halves(moving):
        for part in _halves(values):
            terms += [x * -part.real, x * (-1j * part.imag)]
    Y_states, X_states = Y[:, :states], X[:states]
    overlaps = product_terms(
        np.hstack([Y_states.real, Y_states.imag]),
        np.vstack([X_states, 1j * X_states]).view(np.float64),
    )
    overlap = compensated_sum([term.view(np.complex128) for term in overlaps])
    remainder = np.asarray(np.linalg.solve(overlap, Y @ compensated_sum(terms)), np.complex128)
    return _eigenvalues_near_diagonal(values, remainder)


def _eigenvalues_near_diagonal(diagonal: ComplexArray, F: ComplexArray) -> ComplexArray:
    """Solve each cluster of diag + F on its own scale, with the others' pull to second order."""
    from scipy.sparse.csgraph import connected_components

    values = diagonal + np.diag(F)
    linked = np.abs(F * F.T) >= 1e-11 * np.abs(values[:, None] - values) ** 2
    count, labels = connected_components(linked, directed=False)
    result = np.empty_like(values)
    for label in range(count):
        own, others = np.flatnonzero(labels == label), np.flatnonzero(labels != label)
        center = diagonal[own].mean()
        pull = F[np.ix_(own, others)] @ (
            F[np.ix_(others, own)] / (values[own] - values[others, None])
        )
        block = np.diag(diagonal[own] - center) + F[np.ix_(own, own)] + pull
        result[own] = center + np.linalg.eigvals(block)
    return result


def _halves(x: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Split real and imaginary parts into 26 bits each, whose products are exact (Dekker, 1971)."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high
