"""A coprime right fraction from the staircase form of a minimal model.

Reference: R. V. Patel, "Computation of matrix fraction descriptions of linear time-invariant
systems", 1981.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import RealArray
from .._core import kernels
from ..errors import warn_accuracy
from . import _coefficients
from ._normalized import Normalized, normalize
from .eigenvalues import eigenvalues
from .state_space import Matrices, StateSpace


def right_fraction(system: Matrices, polynomial: RealArray) -> tuple[RealArray, RealArray]:
    """Return num and den of the strictly proper part of `system` plus a polynomial."""
    m = system[1].shape[1]
    if len(system[0]) == 0:
        return polynomial, np.eye(m)[None]
    scaled = normalize(StateSpace(*system))
    stacked, widths = _stacked_fraction(scaled, scaled.system)
    # The caller's comparison with the model sees any other loss that matters.
    if (lost := len(system[0]) - sum(widths)) and _has_far_slower_pole(scaled):
        warn_accuracy(
            f"the fraction lacks {lost} poles that are too slow beside the others: "
            "keep the model in state space or as roots"
        )
    degrees = np.sum(np.array(widths)[:, None] > np.arange(m), axis=0)
    _clear_debris(stacked, scaled, widths, degrees)
    with np.errstate(all="ignore"):
        # Back to the user's unit of time, with each column's leading coefficient left as it is.
        shifts = (degrees - np.arange(len(stacked))[::-1, None]) * round(np.log2(scaled.rate))
        stacked = _coefficients.times_power_of_two(stacked, shifts[:, None])
        den, num = stacked[:, :m] / scaled.inputs[:, None], scaled.outputs[:, None] * stacked[:, m:]
        if degrees.min() == degrees.max():
            num, den = num * scaled.inputs, den * scaled.inputs
        else:
            leading = np.abs(den[len(widths) - degrees, :, np.arange(m)]).max(axis=1)
            num, den = num / leading, den / leading
        return _coefficients.add(num, _coefficients.multiply(polynomial, den)), den


def _has_far_slower_pole(scaled: Normalized) -> bool:
    sizes = np.abs(eigenvalues(StateSpace(*scaled.system)))
    return bool(np.any((sizes > 0) & (sizes < 1e-15)))


def _stacked_fraction(scaled: Normalized, system: Matrices) -> tuple[RealArray, list[int]]:
    """Solve (sI - A) X = B den. Return den, monic if it can be, above C X, and the widths."""
    (A, B, C, _), widths, _ = kernels.controllable_part(system, None, True)
    A, m = scaled.unshifted(A), B.shape[1]
    # Each stair is driven by the one above it, the first by the inputs. Going up, the unknowns of a
    # stair follow from the equations below, and those left free start new columns.
    pencil, sizes = np.hstack([B, A]), [m, *widths]
    edges = np.cumsum([0, *sizes])
    basis = np.zeros((len(sizes), m + len(A), m))
    basis[-1, edges[-2] :, : widths[-1]] = np.eye(widths[-1])
    for k in range(len(widths), 0, -1):
        stair, driver = slice(edges[k], edges[k + 1]), slice(edges[k - 1], edges[k])
        rows = pencil[edges[k] - m : edges[k + 1] - m]
        left, values, right = np.linalg.svd(rows[:, driver])
        needed = np.roll(basis[:, stair], -1, axis=0) - rows @ basis
        basis[:, driver] = right[: sizes[k]].T @ (left / values).T @ needed
        basis[-1, driver, sizes[k] : sizes[k - 1]] = right[sizes[k] :].T
    stacked = np.concatenate([basis[:, :m], C @ basis[:, m:]], axis=1)
    if min(widths) == m:
        stacked = stacked @ np.linalg.inv(stacked[0, :m])
        stacked[0, :m] = np.eye(m)
    return stacked, widths


def _clear_debris(
    stacked: RealArray, scaled: Normalized, widths: list[int], degrees: NDArray[np.intp]
) -> None:
    """Clear the faint coefficients that twins of the model do not reproduce.

    In den they would turn integrators into slow poles, and in num add zeros far out.
    """
    sizes, m = np.abs(stacked), len(degrees)
    faint = np.hstack([x < 1e-12 * x.max(axis=(0, 1)) for x in (sizes[:, :m], sizes[:, m:])])
    faint &= np.arange(len(stacked))[::-1, None, None] < degrees
    for seed in range(3):
        if not stacked[faint].any():
            break
        twin, same = _stacked_fraction(scaled, scaled.twin(seed))
        if same == widths:
            stacked[faint & (np.abs(np.abs(twin) - sizes) > 0.1 * sizes)] = 0
