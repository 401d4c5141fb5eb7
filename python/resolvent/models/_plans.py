"""Hands each model type to its sweep kernel."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core import kernels
from .._core.enums import SweepMethod
from .adapters import Model
from .matrix_polynomial import MatrixFraction, real_coefficients
from .state_space import StateSpace, matrices
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries


def compile_plan(model: Model, method: SweepMethod, expected_points: int) -> "kernels.Plan":
    """Prepare `model` for so many points, or for any number if that is 0."""
    if isinstance(model, StateSpace):
        return kernels.plan_state_space(matrices(model), method, expected_points)
    if isinstance(model, TransferMatrix):
        ratios = [(model.num[i][j], model.den[i][j]) for i, j in np.ndindex(model.shape)]
        return kernels.plan_transfer_matrix(ratios, *model.shape)
    if isinstance(model, ZeroPoleGain):
        products = [entry for row in entries(model) for entry in row]
        return kernels.plan_zero_pole_gain(products, *model.shape)
    if isinstance(model, MatrixFraction):
        return kernels.plan_fraction(*real_coefficients(model), model.side == "left")
    real, imag = np.ascontiguousarray(model.coeffs.real), np.ascontiguousarray(model.coeffs.imag)
    return kernels.plan_polynomial(real, imag if imag.any() else imag[:0])


def values_and_outcomes(
    model: Model, points: ComplexArray
) -> tuple[ComplexArray, NDArray[np.uint8]]:
    """Return the transfer matrix at a few points, and the `Outcome` at each."""
    out = np.empty((len(points), *model.shape), np.complex128)
    plan = compile_plan(model, SweepMethod.AUTO, max(len(points), 1))
    return out, plan.evaluate(np.ascontiguousarray(points, np.complex128), out, 1)[1]


def values_at(model: Model, points: ComplexArray) -> ComplexArray:
    """Return the transfer matrix at a few points, with no warning at a pole."""
    return values_and_outcomes(model, points)[0]


def change_over_peak(model: Model, points: ComplexArray, expected: ComplexArray) -> float:
    """Return the largest error of the model's values at the points, over the peak of `expected`."""
    with np.errstate(all="ignore"):
        return float(np.abs(values_at(model, points) - expected).max() / np.abs(expected).max())


def probe_points(roots: ComplexArray, dt: float | None) -> ComplexArray:
    """Return points at every scale of `roots`, clear of the stable region, to compare models at."""
    return probe_points_around(0 if dt is None else 1, roots)


def probe_points_around(center: float, roots: ComplexArray) -> ComplexArray:
    """Return points to the right of `center`, at every distance at which it has roots."""
    sizes = np.abs(roots - center)
    sizes = sizes[sizes > 1e-15 * max(sizes.max(initial=0), abs(center))]
    octaves = np.unique(np.round(np.log2(sizes))) if sizes.size else np.zeros(1)
    return np.asarray(center + np.outer(2.0**octaves, [0.61 + 0.53j, 0.09 + 1.13j]).ravel())


def slowest_points(poles: ComplexArray) -> ComplexArray:
    """Return points beside the continuous poles that are too slow for `probe_points`.

    Other programs leave their integrators there, so these count only if all of them are stable.
    """
    sizes = np.abs(poles)
    slow = poles[(sizes > 0) & (sizes <= 1e-15 * sizes.max(initial=0))]
    return probe_points_of_each(slow if np.all(slow.real < 0) else slow[:0])


def probe_points_of_each(poles: ComplexArray) -> ComplexArray:
    """Return points on the scale of each continuous pole, however far below the others it lies."""
    return np.unique([probe_points(pole, None) for pole in poles[:, None]]).astype(np.complex128)


def mismatch(
    found: ComplexArray, expected: ComplexArray, allowance: ComplexArray | RealArray | float = 0
) -> float:
    """Return the worst error in a row or column, relative to its size, beyond an allowance."""
    with np.errstate(all="ignore"):
        errors = np.maximum(np.abs(found - expected) - np.abs(allowance), 0)
        shares = [
            np.where(errors.max(axis) == 0, 0, errors.max(axis) / np.abs(expected).max(axis))
            for axis in (1, 2)
        ]
    return float(np.nan_to_num(np.concatenate(shares, axis=1), nan=np.inf).max(initial=0))
