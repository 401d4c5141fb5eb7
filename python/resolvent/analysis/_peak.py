"""The peak of the largest singular value over all frequencies."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from .._core.enums import Outcome
from ..errors import ConvergenceError
from ..models._normalized import normalize
from ..models.adapters import Model
from ..models.eigenvalues import eigenvalues, pencil_eigenvalues
from ..models.state_space import StateSpace, matrices
from ..response.sweep import Sweep
from ._survey import Survey

# From a maximum's lower neighbour to its upper one.
_OFFSETS = np.linspace(-1, 1, 17)


class Peak(NamedTuple):
    """A gain, its frequency, and an estimate of its relative error."""

    gain: float
    omega: float
    error: float = 0


def peak_gain(model: Model, realized: StateSpace) -> Peak:
    """Take every gain from `model` itself; its realization only says where to look."""
    sweep, dt = Sweep(model), model.dt
    omega, error = Survey(sweep, eigenvalues(realized)).frequencies_near_peak()
    best = _climb(sweep, omega)
    if dt is None:
        best = max(best, Peak(float(np.linalg.norm(realized.D, 2)), math.inf))
    analog = realized if dt is None else _bilinear(realized)
    for _ in range(50):
        if analog is None or best.gain in (0, math.inf):
            break
        omega = _level_crossings(analog, best.gain * (1 + 1e-9))
        omega = np.unique(omega if dt is None else 2 * np.arctan(omega) / dt)
        between = omega[1:] / 2 + omega[:-1] / 2, np.sqrt(omega[1:]) * np.sqrt(omega[:-1])
        level = best.gain * (1 + 1e-10)
        best = max(best, _climb(sweep, np.concatenate([omega, *between]), level))
        if best.gain <= level:
            break
    else:
        raise ConvergenceError("the H-infinity norm did not converge")
    return best._replace(error=max(error, best.error))


def _gains(sweep: Sweep, omega: RealArray) -> RealArray:
    response = sweep.quietly(omega.ravel())[0]
    if not np.isfinite(response).all():
        return np.full(omega.shape, np.inf)
    if min(response.shape[1:]) == 1:
        with np.errstate(over="ignore"):
            return np.asarray(np.hypot.reduce(np.abs(response).reshape(*omega.shape, -1), axis=-1))
    return np.asarray(np.linalg.svd(response, compute_uv=False)[:, 0].reshape(omega.shape))


def _climb(sweep: Sweep, omega: RealArray, level: float = 0) -> Peak:
    """Close in on all local maxima of the grid at once, while they may exceed `level`."""
    omega = np.unique(np.append(omega, 0))
    grid = np.concatenate([omega[:1], omega, omega[-1:]])[None]
    best = Peak(0, 0)
    for step in range(8):  # Each step leaves 1/64 of the error; more would chase rounding.
        gains = _gains(sweep, grid)
        best = max(best, Peak(float(gains.max()), float(grid.flat[gains.argmax()])))
        if best.gain == math.inf or (step == 0 and best.gain <= level):
            return best
        middle, sides = gains[:, 1:-1], np.stack([gains[:, :-2], gains[:, 2:]])
        # Between its neighbours, a maximum rises by about as much as it falls to them.
        rise = middle - sides.min(axis=0)
        hopes = np.where(middle >= sides.max(axis=0), rise - (best.gain - middle), 0)
        hopes[rise <= 1e-14 * best.gain] = 0
        count = min(int(np.sum(hopes > 0)), 64 + len(omega) // 8)
        if count == 0:
            break
        rows, cols = np.unravel_index(np.argsort(-hopes, axis=None)[:count], hopes.shape)
        low, center, high = (grid[rows, cols + k, None] for k in range(3))
        grid = center + _OFFSETS * np.where(_OFFSETS < 0, center - low, high - center)
    doubtful = sweep.quietly(np.array([best.omega]))[1][0] >= Outcome.DOUBTFUL
    return best._replace(error=1e-5 if doubtful else 0)


def _bilinear(model: StateSpace) -> StateSpace | None:
    """Return the model in s = (z - 1) / (z + 1), unless a pole is within rounding of z = -1."""
    (A, B, C, D), identity = matrices(model), np.eye(model.order)
    with np.errstate(all="ignore"):
        try:
            inverse = np.linalg.inv(A + identity)
        except np.linalg.LinAlgError:
            return None
        system = inverse @ (A - identity), 2 * inverse @ B, C @ inverse, D - C @ inverse @ B
    return StateSpace(*system) if all(np.isfinite(x).all() for x in system) else None


def _level_crossings(model: StateSpace, level: float) -> RealArray:
    """Return frequencies among which are all at which `level` is a singular value.

    Rounding moves eigenvalues off the axis, so none is rejected: a false one only costs a sweep.
    """
    import scipy.linalg

    scaled = normalize(model)
    A, B, C, _ = scaled.restore(scaled.system)
    B, C = B / scaled.rate, C / level
    even = math.sqrt(np.abs(C).max()) / math.sqrt(np.abs(B).max()) if B.any() and C.any() else 1
    A, B, C, D = A / scaled.rate, B * even, C / even, model.D / level
    (p, m), n = D.shape, len(A)
    dynamics, inputs = scipy.linalg.block_diag(A, -A.T), scipy.linalg.block_diag(B, -C.T)
    outputs = scipy.linalg.block_diag(C, B.T)
    coupling = np.block([[D, -np.eye(p)], [-np.eye(m), D.T]])
    if np.linalg.norm(D, 2) < 0.99:
        values = np.linalg.eigvals(dynamics - inputs @ np.linalg.solve(coupling, outputs))
    else:
        pencil = np.block([[dynamics, inputs], [outputs, coupling]])
        values = pencil_eigenvalues(pencil, np.diag(np.arange(len(pencil)) < 2 * n).astype(float))
    return np.asarray(scaled.rate * np.abs(values[np.isfinite(values)].imag))
