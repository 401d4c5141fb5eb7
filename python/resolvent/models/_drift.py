"""Measures how far rounding has taken a state-space model from the response it should have."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._checks import ComplexArray, RealArray
from ._integrators import poles_outside_blur
from ._plans import probe_points, values_at
from ._stray import departure_from_power
from ._unskew import is_in_doubt
from .adapters import Model
from .matrix_polynomial import MatrixFraction
from .state_space import StateSpace, matrices

# A response that amplifies the rounding of its entries no more than this keeps eight digits.
_HARMLESS_SENSITIVITY = 1e8

_NO_DRIFT = 1e-7

# Takes points, and returns the right response there and the size of its terms.
Connection = Callable[[ComplexArray], tuple[ComplexArray, RealArray]]

# Takes points, and returns the error there.
_Measure = Callable[[ComplexArray], float]


def beside_poles(model: StateSpace) -> ComplexArray:
    """Return points just outside the stable region, at the frequencies of the poles."""
    return _beside(np.linalg.eigvals(model.A).astype(np.complex128), model.dt)


def _beside(poles: ComplexArray, dt: float | None) -> ComplexArray:
    if dt is not None:
        near = np.abs(poles - 1) < 1e-3
        if near.sum() > 1 and departure_from_power(poles[near] - 1) <= 1e-11:
            poles = poles[~near]
        poles = np.log(poles[np.abs(poles) > 1e-8])
    # Far slower poles may be integrators, which any rounding scatters.
    poles = poles[(poles.imag >= 0) & (np.abs(poles) > 1e-3 * np.abs(poles).max(initial=0))]
    s = 0.61 * np.abs(poles.real) + 1e-3 * np.abs(poles) + 1j * poles.imag
    return np.asarray(s if dt is None else np.exp(s))


def drift(model: StateSpace, points: ComplexArray, expected: ComplexArray) -> float:
    """Return the worst error of an entry, relative to its peak at the points where it is finite."""
    finite = np.isfinite(expected).all(axis=(1, 2))
    with np.errstate(all="ignore"):
        errors = np.abs(values_at(model, points[finite]) - expected[finite]).max(axis=0, initial=0)
        peaks = np.abs(expected[finite]).max(axis=0, initial=0)
        return float(np.nan_to_num(errors / peaks, nan=np.inf)[peaks > 0].max(initial=0))


def drift_of_realization(result: StateSpace, model: Model) -> float:
    """Return the worst error of `result` as a form of `model`."""

    def by_channel(points: ComplexArray) -> float:
        return _drift_at(points, result, lambda s: (values_at(model, s), np.zeros(1)))

    def by_entry(points: ComplexArray) -> float:
        return drift(result, points, values_at(model, points))

    # The small entries of a fraction are differences of large terms.
    beside = by_channel if isinstance(model, MatrixFraction) else by_entry
    return _worst_drift(result, beside, by_channel)


def drift_of_connection(result: StateSpace, connect: Connection) -> float:
    """Return the worst error of an entry, relative to the peak of its row or of its column."""
    if result.order == 0 or not (is_in_doubt(result, 0) or _cancels_at_rest(result)):
        return 0
    measure = partial(_drift_at, result=result, connect=connect)
    return _worst_drift(result, measure, measure)


def _worst_drift(result: StateSpace, beside: _Measure, overall: _Measure) -> float:
    """Judge the fast poles apart too, since the peak beside slow ones may dwarf them."""
    rough = np.linalg.eigvals(result.A).astype(np.complex128)
    fast = beside(_beside(rough, result.dt))
    # Telling the integrators is dear, and needless if the response holds even among them.
    if (worst := max(fast, overall(probe_points(rough, result.dt)))) < _NO_DRIFT:
        return worst
    poles = poles_outside_blur(result)
    return max(fast, overall(probe_points(poles, result.dt))) if len(poles) else 0


def _drift_at(points: ComplexArray, result: StateSpace, connect: Connection) -> float:
    with np.errstate(all="ignore"):
        expected, terms = connect(points)
        finite = np.isfinite(expected + terms).all(axis=(1, 2))
        errors = np.abs(values_at(result, points) - expected)[finite].max(axis=0, initial=0)
        # Where the terms cancel, the right response has no more digits than they leave.
        peaks = (np.abs(expected) + 1e-6 * terms)[finite].max(axis=0, initial=0)
        peaks = np.minimum(peaks.max(axis=0), peaks.max(axis=1, keepdims=True))
        return float(np.nan_to_num(errors / peaks, nan=np.inf)[peaks > 0].max(initial=0))


def _cancels_at_rest(model: StateSpace) -> bool:
    """Whether the gain at s = 0 or z = 1 is sensitive to the entries, as in a dense stiff model."""
    A, B, C, D = matrices(model)
    with np.errstate(all="ignore"):
        shifted = A - (model.dt is not None) * np.eye(len(A))
        rate = np.abs(shifted).max()
        # The offset avoids exact integrators, which no rounding moves.
        shifted.flat[:: len(A) + 1] -= 1e-15 * rate
        try:
            X, Y = np.linalg.solve(shifted, B), np.linalg.solve(shifted.T, C.T).T
        except np.linalg.LinAlgError:
            return bool(rate)
        # Where the gain is zero, the first terms at infinity tell the size of the response.
        size = np.abs(C @ X) + np.abs(C @ B) / rate + np.abs(D)
        return not np.all(np.abs(Y) @ np.abs(A) @ np.abs(X) <= _HARMLESS_SENSITIVITY * size)
