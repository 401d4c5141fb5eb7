"""Square-root factors of the Gramians, and how far to trust them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import InputError
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.state_space import Matrices, StateSpace
from ._state_units import Centered, center
from ._triangular import ComplexSchur


class Doubt(NamedTuple):
    """Estimated errors of the response behind the factors, and its terms over its peak.

    `of_damping` is a rounding of A over the least distance from a pole to the stability boundary.
    """

    of_peak: float = 0
    of_energy: float = 0
    cancellation: float = 1
    of_damping: float = 0


def judged_factors(
    model: StateSpace, original: Model | None = None
) -> tuple[RealArray, RealArray, Doubt]:
    """Return S and R with P = S S' and Q = R R', for a stable model, and the doubt about them.

    They are judged against `model`, or the `original` that it realizes.
    """
    return factors_in(center(model), model.dt, model if original is None else original)


def factors_in(
    model: Centered, dt: float | None, original: Model | None = None
) -> tuple[RealArray, RealArray, Doubt]:
    """Return the same, computed in the units of `model`; without an `original`, unjudged."""
    (A, B, C, D), exponents, blocks = model
    if len(A) == 0:
        return A, A, Doubt()
    form, doubt = ComplexSchur(A, blocks), Doubt()
    with np.errstate(all="ignore"):
        drive, view = form.forward(B), form.forward(C.T).conj().T
        upper, lower = _triangular_factors(form.T, drive, view, dt)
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
    shifted, poles, drive, solutions = -T, np.diag(T), form.forward(B), []
    points = resonances(poles, original.dt) + shift - shift
    points = points[~np.isin(points, poles)]  # Rounding z may land it on a pole.
    order = np.argsort(blocks)
    starts = np.unique(blocks[order], return_index=True)[1]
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
        expected = values_at(StateSpace(*system[:3]), points)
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
    margins = -(poles.real + shift * np.abs(poles) ** 2 / 2).clip(None, -np.finfo(float).tiny)
    size = np.abs(T).max()
    if shift:
        # The points are rounded off the circle, so they may miss what rounding does to the damping.
        unseen = 2e-16 * np.max((np.abs(poles) if form.was_given else size) / margins)
        of_peak, of_energy = np.fmax(of_peak, unseen), np.maximum(of_energy, unseen)
    of_damping = 2e-16 * (1 if shift else size) / margins.min()
    return Doubt(float(of_peak), float(of_energy), float(terms / peak), float(of_damping))


def resonances(eigenvalues: ComplexArray, dt: float | None) -> ComplexArray:
    """Return a few values of s, or z - 1, on the boundary, first by the least damped poles."""
    poles = eigenvalues if dt is None else eigenvalues / (eigenvalues + 2)
    poles = poles[poles.imag >= 0] if np.any(poles.imag >= 0) else poles
    sizes = np.abs(poles)
    damping = -poles.real / sizes
    sharpest = sizes[np.argsort(damping)[: max(3, int(np.sum(damping < 1e-8)))]]
    spread = np.sort(sizes)[np.rint(np.arange(8) / 7 * (len(sizes) - 1)).astype(int)]
    s = 1j * np.unique([0, *sharpest, *spread])
    return np.asarray(s if dt is None else 2 * s / (1 - s))
