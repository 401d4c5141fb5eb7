"""Whether a model is asymptotically stable."""

from collections import Counter
from fractions import Fraction

import numpy as np

from .. import _exact
from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import InputError, held_warnings, muted_scipy, warn_accuracy
from ..models._coefficients import pad, transpose
from ..models.adapters import Model, ModelLike, as_model
from ..models.eigenvalues import are_stable, eigenvalues, irreducible_blocks
from ..models.matrix_polynomial import MatrixFraction, MatrixPolynomial, real_coefficients
from ..models.minimal import minimal
from ..models.realize import split
from ..models.roots import rough_poles
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import entries
from ..polynomial.inertia import count_exactly, count_integer_roots, estimate, inertia
from ._marginal import is_barely_stable, warn_if_barely_stable


def is_stable(sys: ModelLike) -> bool:
    """Tell whether all finite poles lie in the open left half-plane, or inside the unit circle.

    The answer is proved for the stored numbers, as by `inertia`. A `StateSpace` is judged by all
    eigenvalues of A, hidden ones included. In the other types an unstable pole is excused only if
    it cancels exactly; if it cancels but for rounding, so that `poles` leaves it out, the answer is
    False with an `AccuracyWarning`. A `MatrixPolynomial` is judged by the roots of its determinant.

    True comes with an `AccuracyWarning` if a change in the last two digits of each number could put
    a pole on the boundary, as for a sampled undamped oscillator.

    Parameters
    ----------
    sys : model
        Any model.

    Examples
    --------
    >>> is_stable(([1], [1, 1, 1, 1])), is_stable(TransferMatrix([1], [1, 0.5], dt=1))
    (False, True)
    """
    model = as_model(sys)
    stable = is_exactly_stable(model)
    if stable:
        warn_if_barely_stable(model)
    elif is_stable_but_for_rounding(model):
        warn_accuracy(
            "an unstable pole of sys is within rounding of a zero, but does not cancel exactly: "
            "if it should, pass minimal(sys)"
        )
    return stable


def are_clearly_stable(values: ComplexArray, dt: float | None, scale: float) -> bool:
    """Whether computed poles are stable by more than the rounding of a model of this scale."""
    return bool(np.all(-values.real > 1e-13 * scale if dt is None else np.abs(values) < 1 - 1e-13))


def is_stable_but_for_rounding(model: Model) -> bool:
    """Whether `poles` cancels some poles and leaves only stable ones."""
    if isinstance(model, StateSpace | MatrixPolynomial):
        return False
    with held_warnings():
        try:
            kept = rough_poles(model)
            if not are_clearly_stable(kept, model.dt, np.abs(kept).max(initial=0)):
                return False
            return len(kept) < _stated_order(model)
        except InputError:  # The exact verdict needs no realization, which may overflow.
            return False


def _stated_order(model: Model) -> int:
    if isinstance(model, TransferMatrix):
        return sum(len(den) - 1 for row in model.den for den in row)
    return split(model)[0].order


def is_firmly_stable(model: Model, poles: ComplexArray) -> bool:
    """Whether `is_stable` is True without a warning, so that no slow pole is an integrator.

    A `StateSpace` is judged by its computed `poles`, since exact arithmetic may take seconds.
    """
    return (
        are_stable(poles, model.dt)
        and not is_barely_stable(model)
        and (isinstance(model, StateSpace) or is_exactly_stable(model))
    )


def is_exactly_stable(model: Model) -> bool:
    """Return the verdict of `is_stable`, with no regard to what nearly cancels."""
    discrete = model.dt is not None
    if isinstance(model, MatrixPolynomial):
        return not any(inertia(model)[1:])
    if isinstance(model, StateSpace):
        blocks = sorted(irreducible_blocks(model), key=len)
        return all(_is_stable_matrix(block, discrete) for block in blocks)
    if isinstance(model, TransferMatrix):
        ratios = (
            MatrixFraction(model.num[i][j], model.den[i][j], dt=model.dt)
            for i, j in np.ndindex(model.shape)
        )
        return all(map(_is_stable_fraction, ratios))
    if isinstance(model, MatrixFraction):
        return _is_stable_fraction(model)
    return all(
        _are_stable_roots(zeros, poles, discrete)
        for row in entries(model)
        for zeros, poles, gain in row
        if gain
    )


def _are_stable_roots(zeros: ComplexArray, poles: ComplexArray, discrete: bool) -> bool:
    remaining = Counter(poles.tolist()) - Counter(zeros.tolist())
    if discrete:
        return all(Fraction(pole.real) ** 2 + Fraction(pole.imag) ** 2 < 1 for pole in remaining)
    return all(pole.real < 0 for pole in remaining)


def _is_stable_matrix(A: RealArray, discrete: bool) -> bool:
    if sure := kernels.count_eigenvalues(A, discrete):
        return sure[1] == 0
    if len(A) > 10 and (verdict := _by_lyapunov(A, discrete)) is not None:
        return verdict
    counts = count_exactly(np.array([np.eye(len(A)), -A]), discrete)
    return not any((counts or estimate(np.linalg.eigvals(A).astype(np.complex128), discrete))[1:])


def _by_lyapunov(A: RealArray, discrete: bool) -> bool | None:
    """Look for a quadratic form that surely decreases; unlike eigenvectors, it suits a defective A.

    A is then stable if and only if the form is positive definite.
    """
    import scipy.linalg

    n, identity = len(A), np.eye(len(A))
    if not discrete:
        A = np.ldexp(A, -np.frexp(np.abs(A).max())[1])
    with muted_scipy():  # However it was found, the form is checked below.
        try:
            if discrete:
                P = scipy.linalg.solve_discrete_lyapunov(A.T, identity)
            else:
                P = scipy.linalg.solve_continuous_lyapunov(A.T, -identity)
        except (np.linalg.LinAlgError, ValueError):
            return None
        P = (P + P.T) / 2
        change = A.T @ P @ A - P if discrete else A.T @ P + P @ A
        rounding = (
            4
            * n
            * np.finfo(float).eps
            * np.linalg.norm(P)
            * (1 + np.linalg.norm(A)) ** (1 + discrete)
        )
        if not np.linalg.norm(change + identity) + rounding < 0.5:
            return None
    smallest = np.linalg.eigvalsh(P)[0]
    return (
        bool(smallest > 0)
        if abs(smallest) > 4 * n * np.finfo(float).eps * np.linalg.norm(P)
        else None
    )


def _is_stable_fraction(model: MatrixFraction) -> bool:
    discrete = model.dt is not None
    num, den = (x if model.side == "right" else transpose(x) for x in real_coefficients(model))
    if not any(inertia(den, discrete=discrete)[1:]):
        return True
    if den.shape[1] > 1:
        proper = split(model)[0]
        if minimal(proper).order == proper.order:
            return False
    # By Cramer's rule, each entry is det(den with a row replaced by one of num) / det(den).
    count, size = max(len(num), len(den)), den.shape[1]
    rows = _exact.to_integers(np.concatenate([pad(den, count), pad(num, count)], axis=1))[0]
    if not (
        _exact.can_expand(rows[:, :size])
        and _exact.can_count(below := _exact.determinant(rows[:, :size]))
    ):
        warn_accuracy("the model is too large to tell exactly whether its unstable poles cancel")
        return are_stable(eigenvalues(minimal(split(model)[0])), model.dt)
    cancelled = below
    for i, j in np.ndindex(num.shape[1:]):
        replaced = [size + i if k == j else k for k in range(size)]
        cancelled = _exact.gcd(cancelled, _exact.determinant(rows[:, replaced]))
    return count_integer_roots(cancelled, discrete)[1:] == count_integer_roots(below, discrete)[1:]
