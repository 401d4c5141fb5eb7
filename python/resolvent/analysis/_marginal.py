"""Tells whether a stable model is so only by the last digits of its numbers."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import warn_accuracy
from ..models._coefficients import real_embedding
from ..models._polynomial_roots import finite_roots
from ..models._stray import stray_eigenvalues
from ..models.adapters import Model
from ..models.eigenvalues import irreducible_blocks
from ..models.matrix_polynomial import MatrixFraction, MatrixPolynomial, real_coefficients
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import entries
from ..polynomial.inertia import inertia

# The relative change of each number that sampling or a change of coordinates may explain.
_ROUNDING = 1e-14


def warn_if_barely_stable(model: Model) -> None:
    """Warn if a model that is stable as it is stored may be a marginal one that was rounded."""
    if is_barely_stable(model):
        warn_accuracy(
            "sys is inside the stability boundary only by the last digits of its numbers: if "
            "rounding has moved an integrator or an undamped pole, count it as not stable"
        )


def is_barely_stable(model: Model) -> bool:
    """Whether rounding each number, relative to itself, could put a pole on the boundary."""
    discrete = model.dt is not None
    if isinstance(model, StateSpace):
        return any(_is_marginal_matrix(A, discrete) for A in irreducible_blocks(model))
    if isinstance(model, MatrixPolynomial):
        dens = [real_embedding(model.coeffs)]
    elif isinstance(model, MatrixFraction):
        dens = [real_coefficients(model)[1]]
    elif isinstance(model, TransferMatrix):
        channels = np.ndindex(model.shape)
        dens = [model.den[i][j][:, None, None] for i, j in channels if model.num[i][j].any()]
    else:
        factors = (entry for row in entries(model) for entry in row)
        kept = (poles[~np.isin(poles, zeros)] for zeros, poles, gain in factors if gain)
        return any(np.any(_damping(poles, discrete) < _ROUNDING) for poles in kept)
    # A denominator that is not stable itself has cancelled exactly, so it was not rounded.
    return any(
        _is_nearly_singular(den, _rough_roots(den), discrete)
        and not any(inertia(den, discrete=discrete)[1:])
        for den in dens
    )


def _rough_roots(P: RealArray) -> ComplexArray:
    """Spare an ordinary scalar polynomial the checks of `finite_roots`, which take far longer."""
    with np.errstate(all="ignore"):
        if P.shape[1] > 1 or not np.isfinite(p := (P / P[0]).ravel()).all():
            return finite_roots(P)
        roots = np.roots(p).astype(np.complex128)
        powers = np.vander(roots, len(p))
        steps = powers @ p / (powers[:, 1:] @ np.polyder(p))  # Newton's, for the last digits.
    return np.where(np.isfinite(steps), roots - steps, roots)


def _damping(poles: ComplexArray, discrete: bool) -> RealArray:
    """Return each distance to the boundary, over the size of the nearest point on it."""
    return np.asarray(1 - np.abs(poles) if discrete else -np.cos(np.angle(poles)))


def _is_marginal_matrix(A: RealArray, discrete: bool) -> bool:
    poles = (A[0] if len(A) == 1 else np.linalg.eigvals(A)).astype(np.complex128)
    margin = 1 - np.abs(poles).max() if discrete else -poles.real.max()
    if margin > 1e-4 * np.abs(A).max():
        return False
    if stray_eigenvalues(A, poles - discrete, discrete).any():
        return True
    return _is_nearly_singular(np.array([np.eye(len(A)), -A]), poles, discrete)


def _is_nearly_singular(P: RealArray, roots: ComplexArray, discrete: bool) -> bool:
    """Whether rounding could cancel det P at zero frequency, or at that of a least damped root."""
    roots = roots[roots.imag >= 0]
    roots = roots[np.argsort(_damping(roots, discrete))[:3]]
    points = np.exp(1j * np.angle(roots)) if discrete else 1j * roots.imag
    with np.errstate(all="ignore"):
        powers = np.vander(np.unique(np.append(points, float(discrete))), len(P))
        values, terms = np.tensordot(powers, P, 1), np.tensordot(np.abs(powers), np.abs(P), 1)
        try:
            # The derivative of log det P by an entry is that entry of the transposed inverse.
            conditions = np.einsum("kij,kji->k", np.abs(np.linalg.inv(values)), terms)
        except np.linalg.LinAlgError:
            return True
    return bool(np.any(conditions[np.isfinite(conditions)] > 1 / _ROUNDING))
