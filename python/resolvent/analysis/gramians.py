"""Gramians and Hankel singular values, through square-root factors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import InputError, warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike, as_model
from ..models.minimal import minimal
from ..models.realize import state_space
from ..models.state_space import Matrices, StateSpace, matrices
from ._triangular import ComplexSchur
from .stability import is_stable


class Gramians(NamedTuple):
    """The result of `gramians`: two symmetric matrices (n, n)."""

    controllability: RealArray
    observability: RealArray


class Doubt(NamedTuple):
    """Estimated errors of the response behind the factors, and its terms over its peak."""

    of_peak: float = 0
    of_energy: float = 0
    cancellation: float = 1


def gramians(sys: ModelLike) -> Gramians:
    """Return the controllability and observability Gramians of a stable model.

    They solve A P + P A' + B B' = 0 and A' Q + Q A + C' C = 0, or in discrete time
    A P A' - P + B B' = 0 and A' Q A - Q + C' C = 0.

    Parameters
    ----------
    sys : model
        A stable, proper model. The states are those of ``state_space(sys)``.

    Examples
    --------
    >>> gramians(StateSpace(-1, 2, 1)).controllability.round(12)
    array([[2.]])
    """
    reach, sight, doubt = judged_factors(_require_stable(state_space(sys)))
    # The Gramians of a difference do not cancel as its response does.
    if doubt.of_peak > 1e-6 + 1e-11 * doubt.cancellation:
        _warn_of_sensitive_poles(doubt.of_peak)
    P, Q = (_product(L, L.T) / 2 for L in (reach, sight))
    return Gramians(P + P.T, Q + Q.T)


def hankel_singular_values(sys: ModelLike) -> RealArray:
    """Return the Hankel singular values of a stable model, descending.

    They come from factors of the Gramians, never from the Gramians themselves, so they are accurate
    down to about 1e-15 of the largest rather than 1e-8.

    Parameters
    ----------
    sys : model
        A stable, proper model. A `StateSpace` gives one value per state, and other types one per
        McMillan pole.

    Examples
    --------
    >>> hankel_singular_values(([4], [1, 1])).round(12)
    array([2.])
    """
    model = as_model(sys)
    reach, sight = hankel_factors(
        _require_stable(model if isinstance(model, StateSpace) else minimal(model))
    )
    return np.asarray(np.linalg.svd(_product(sight.T, reach), compute_uv=False), np.float64)


def _product(left: RealArray, right: RealArray) -> RealArray:
    with np.errstate(all="ignore"):
        product = left @ right
    if not np.isfinite(product).all():
        raise InputError("the Gramians of sys exceed the range of float64: choose other units")
    return product


def _require_stable(model: StateSpace) -> StateSpace:
    if not is_stable(model):
        raise InputError("sys is not stable, so it has no Gramians: split off its unstable part")
    return model


def gramian_factors(model: StateSpace) -> tuple[RealArray, RealArray]:
    """Return S and R with P = S S' and Q = R R', for a stable model."""
    return _factors(model, None)[:2]


def judged_factors(
    model: StateSpace, original: Model | None = None
) -> tuple[RealArray, RealArray, Doubt]:
    """Return the same, and how well they stand for `model`, or the `original` that it realizes."""
    return _factors(model, model if original is None else original)


def hankel_factors(model: StateSpace) -> tuple[RealArray, RealArray]:
    """Return the same, with a warning if the Hankel singular values keep under six digits."""
    reach, sight, doubt = judged_factors(model)
    if doubt.of_peak > 1e-6 + 1e-11 * doubt.cancellation:
        _warn_of_sensitive_poles(doubt.of_peak)
    elif doubt.of_peak > 1e-6:
        warn_accuracy(
            f"the parts of sys cancel so nearly that its Hankel singular values may be off by "
            f"{min(doubt.of_peak, 1):.0e} of the largest: measure it by h2_norm or hinf_norm"
        )
    return reach, sight


def _warn_of_sensitive_poles(error: float) -> None:
    warn_accuracy(
        f"the poles of sys are so sensitive to rounding that its Gramians may be off by "
        f"{min(error, 1):.0e} of their size: give it as roots, or in modal form"
    )


def _factors(model: StateSpace, original: Model | None) -> tuple[RealArray, RealArray, Doubt]:
    if model.order == 0:
        return np.empty((0, 0)), np.empty((0, 0)), Doubt()
    (A, B, C, D), exponents, labels = kernels.balance(matrices(model))
    blocks, doubt = np.asarray(labels), Doubt()
    # A - I keeps the digits of a fast-sampled model's poles.
    form = ComplexSchur(A if model.dt is None else A - np.eye(len(A)), blocks)
    with np.errstate(all="ignore"):
        drive, view = form.forward(B), form.forward(C.T).conj().T
        upper, lower = _triangular_factors(form.T, drive, view, model.dt)
        reach, sight = form.real_factor(upper, upper=True), form.real_factor(lower, upper=False)
        if original is not None:
            doubt = _judge((A, B, C, D), blocks, form, (reach, sight), original)
        units = np.ldexp(1.0, exponents)[:, None]
        return units * reach, sight / units, doubt


def _triangular_factors(
    T: ComplexArray, B: ComplexArray, C: ComplexArray, dt: float | None
) -> tuple[ComplexArray, ComplexArray]:
    import scipy.linalg

    outside = InputError(
        "a pole of sys is within rounding of the stability boundary: move it inside"
    )
    if dt is not None:
        if np.any(np.diag(T) == -2):
            raise outside
        # The bilinear map to continuous time leaves both Gramians as they are.
        inverse = scipy.linalg.solve_triangular(T + 2 * np.eye(len(T)), np.eye(len(T)))
        T, B, C = inverse @ T, np.sqrt(2) * inverse @ B, np.sqrt(2) * C @ inverse
    if np.diag(T).real.max() >= 0:
        raise outside
    reach, sight = (
        kernels.lyapunov_factor(*map(np.ascontiguousarray, pair))
        for pair in ((T, B), (T.T[::-1, ::-1].conj(), C.T[::-1].conj()))
    )
    return reach, sight[::-1, ::-1]


def _judge(
    system: Matrices,
    blocks: NDArray[np.intp],
    form: ComplexSchur,
    factors: tuple[RealArray, RealArray],
    original: Model,
) -> Doubt:
    """Compare the Schur form's response with the model's, and the energies from both factors.

    A small residual would prove nothing where the poles are sensitive. But no Hankel singular value
    moves by more than the response does on the boundary.
    """
    import scipy.linalg

    (_, B, C, D), T, shift = system, form.T, original.dt is not None
    points, drive = resonances(np.diag(T), original.dt) + shift - shift, form.forward(B)
    order = np.argsort(blocks)
    starts = np.unique(blocks[order], return_index=True)[1]
    shifted, poles, solutions = -T, np.diag(T), []
    for point in points:
        np.fill_diagonal(shifted, point - poles)
        solutions.append(scipy.linalg.solve_triangular(shifted, drive, check_finite=False))
    states = np.array(np.hsplit(form.back(np.hstack(solutions)), len(points)))
    found = C @ states
    if not isinstance(original, StateSpace):
        expected = values_at(original, points + shift) - D
    elif form.was_given:
        expected = found
    else:
        expected = values_at(StateSpace(*system[:3], None, original.dt), points + shift)
    errors, peak = np.abs(found - expected).max(axis=(1, 2)), np.abs(expected).max()
    terms = max(
        np.abs(np.add.reduceat(C[:, order, None] * x[order], starts, axis=1)).sum(axis=1).max()
        for x in states
    )
    energies = [math.hypot(*np.abs(x).ravel()) for x in (C @ factors[0], B.T @ factors[1])]
    # An error in the factors is spread over the energy, but may gather in one singular value.
    of_peak = np.fmax(
        max(errors.max(), 2e-16 * terms) / peak, 30 * np.ptp(energies) / np.max(energies)
    )
    # An error in the response reaches about as far as the nearest pole.
    spread = errors * np.sqrt(np.abs(points[:, None] - poles).min(axis=1))
    rounding = 2e-16 * (np.abs(C) @ np.abs(factors[0])).max()
    of_energy = (max(spread.max(), rounding) + np.ptp(energies)) / np.hypot(
        energies[0], np.abs(D).max()
    )
    return Doubt(float(of_peak), float(of_energy), float(terms / peak))


def resonances(eigenvalues: ComplexArray, dt: float | None) -> ComplexArray:
    """Return a few values of s, or z - 1, on the boundary, first by the least damped poles."""
    poles = eigenvalues if dt is None else eigenvalues / (eigenvalues + 2)
    poles = poles[poles.imag >= 0] if np.any(poles.imag >= 0) else poles
    sizes = np.abs(poles)
    sharpest = sizes[np.argsort(-poles.real / sizes)[:3]]
    s = 1j * np.unique([0, *sharpest, *np.quantile(sizes, np.linspace(0, 1, 8), method="nearest")])
    return np.asarray(s if dt is None else 2 * s / (1 - s))
