"""Matches Taylor coefficients at zero frequency through Krylov bases, without forming them."""

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..analysis.gramians import gramian_factors
from ..errors import SingularError
from ..models.state_space import Matrices, StateSpace
from ._schur import centered, uncentered

# What is left of a vector below this share of its length is not a new direction.
_DEPENDENT = 1e-13


def krylov_basis(
    A: RealArray, B: RealArray, size: int, *, depth: int | None = None, skip: int = 0
) -> RealArray:
    """Return up to `size` orthonormal columns that span inv(A) B, ..., inv(A)^depth B in turn.

    The first `skip` rows do not count in lengths and angles; they only follow along.
    """
    import scipy.linalg

    factors = scipy.linalg.lu_factor(A)
    basis, block = B[:, :0], B
    for _ in range(size if depth is None else min(depth, size)):
        start = basis.shape[1]
        for column in scipy.linalg.lu_solve(factors, block, check_finite=False).T:
            if basis.shape[1] < size and (peak := np.abs(column[skip:]).max()) > 0:
                rest = column / peak
                for _ in range(2):
                    rest = rest - basis @ (basis[skip:].T @ rest[skip:])
                if (length := np.linalg.norm(rest[skip:])) > _DEPENDENT:
                    basis = np.column_stack([basis, rest / length])
        if (block := basis[:, start:]).size == 0:
            break
    return basis


def match_moments(system: Matrices, guess: RealArray, count: int, dt: float | None) -> Matrices:
    """Keep the last states of a centered model, which no others drive, and match `count` moments.

    `guess` is a C for these states. Where the moments leave freedom, it gets the change that has
    the least H2 norm.
    """
    import scipy.linalg

    (A, B, C, D), k = system, len(system[0]) - guess.shape[1]
    small = A[k:, k:], B[k:], guess, D
    if guess.size == 0 or count == 0:
        return small
    basis = krylov_basis(A, B, len(A) - k, depth=count, skip=k)
    change = (C @ basis - guess @ basis[k:]) @ basis[k:].T
    if basis.shape[1] < len(A) - k:
        free = np.linalg.qr(basis[k:], mode="complete")[0][:, basis.shape[1] :].T
        weight = gramian_factors(uncentered(small, dt))[0]
        # A direction that only rounding errors reach would take a huge change, to no purpose.
        inverse = scipy.linalg.pinv(free @ weight, atol=_DEPENDENT * np.abs(weight).max())
        change -= change @ weight @ inverse @ free
    return A[k:, k:], B[k:], guess + change, D


def moment_errors(
    old: StateSpace, new: StateSpace, count: int, rate: float
) -> tuple[RealArray, float]:
    """Return the errors of the Taylor coefficients in s or z - 1 over `rate`, and their size."""
    series = []
    for A, B, C, D in map(centered, (old, new)):
        try:
            terms = kernels.moments((A / rate, B / rate, C, D), 0.0, count)[0]
        except SingularError:
            return np.full(count, np.inf), 1.0
        terms[0] += D
        series.append(terms)
    with np.errstate(invalid="ignore"):
        return np.abs(series[1] - series[0]).max(axis=(1, 2)), float(np.abs(series[0]).max())


def input_normal_pair(poles: ComplexArray) -> tuple[RealArray, RealArray]:
    """Return A and a column b with A + A' + b b' = 0 and the given stable, continuous poles.

    This is a cascade of all-pass sections, and so as well conditioned as a pair can be, also if
    poles repeat. The fastest come first.
    """
    if not np.all(poles.real < 0):
        raise SingularError(
            "rounding has moved a slow pole of sys across the stability boundary: give sys as "
            "roots or in modal form, or use balanced_truncation"
        )
    upper = poles[poles.imag >= 0]
    upper = upper[np.argsort(-np.abs(upper), kind="stable")]
    widths = np.where(upper.imag > 0, 2, 1)
    starts = np.cumsum(widths) - widths
    b = np.zeros(widths.sum())
    b[starts] = np.sqrt(-2 * widths * upper.real)
    A = -np.tril(np.outer(b, b), -1) - np.diag(b * b / 2)
    pairs, sizes = starts[widths == 2], np.abs(upper[widths == 2])
    A[pairs, pairs + 1], A[pairs + 1, pairs] = -sizes, sizes
    return A, b[:, None]


def to_bilinear(poles: ComplexArray, dt: float | None) -> ComplexArray:
    """Map centered discrete poles to (z - 1) / (z + 1), and leave continuous ones."""
    return poles if dt is None else poles / (poles + 2)


def fit_numerators(full: Matrices, A: RealArray, b: RealArray, dt: float | None) -> Matrices:
    """Return the model of one input on the pair (A, b) that shares most moments with `full`.

    In discrete time the poles of A are those of `to_bilinear`.
    """
    import scipy.linalg

    if dt is not None:
        A, b = np.hsplit(np.linalg.solve(np.eye(len(A)) - A, np.hstack([2 * A, b])), [len(A)])
    (F, G, H, D), unseen = full, np.zeros((len(full[2]), len(A)))
    joint = scipy.linalg.block_diag(F, A), np.vstack([G, b]), np.hstack([H, unseen]), D
    return match_moments(joint, unseen, len(A), dt)
