"""How far a model's own response is from a specification."""

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..models._integrators import poles_outside_blur
from ..models._plans import values_at
from ..models.eigenvalues import eigenvalues
from ..models.state_space import StateSpace, contiguous
from ._equation_errors import row_sizes
from ._loops import comparison_points
from ._specification import Specification
from .modal_response import joined


def response_error(spec: Specification, system: StateSpace, x0: RealArray) -> float:
    """Return the largest error of a specified channel, relative to that channel's size."""
    if spec.given is not None:
        return frequency_error(system, spec.given)
    n = system.order
    M, output = joined(
        system, spec.H if len(spec.H) else np.zeros((system.shape[1], len(spec.S))), spec.S
    )
    start, identity = np.append(x0, spec.initial), np.eye(len(M))
    times = _probe_times(np.linalg.eigvals(spec.S).astype(complex), spec.dt)
    z = np.array([_state_at(t, M, start, spec.dt) for t in times])
    found = np.vstack([output[: len(spec.N)], identity[:n][spec.indices]]) @ z.T
    wanted = np.vstack([spec.N, spec.G]) @ z[:, n:].T
    return _worst(found, wanted)


def _probe_times(poles: ComplexArray, dt: float | None) -> RealArray:
    """Return times on the scales of these poles."""
    if dt is not None:
        poles = np.asarray(np.log(np.where(np.abs(poles) > 1e-2, poles, 1e-2)) / dt, np.complex128)
    sizes = np.abs(poles[poles != 0]) if poles.any() else np.array([1 / (dt or 1)])
    last = min(10 / sizes.min(), 30 / max(poles.real.max(initial=0), 1e-300))
    times = np.append(0, np.geomspace(min(0.1 / sizes.max(), last / 100), last, 60))
    return times if dt is None else dt * np.unique(np.append(np.round(times / dt), range(6)))


def _state_at(t: float, M: RealArray, start: RealArray, dt: float | None) -> RealArray:
    """Solve z' = M z, or z[k + 1] = M z[k]."""
    identity, state = np.eye(len(M)), start
    if dt is None:
        free = contiguous((M, start[:, None], identity, np.zeros((len(M), 1))))
        return kernels.impulse_response(free, t, 2, 1)[1, :, 0] if t else start
    change = M - identity  # Squaring M itself would lose the slow poles.
    for bit in reversed(f"{round(t / dt):b}"):
        state = state + change @ state if bit == "1" else state
        change = 2 * change + change @ change
    return state


def frequency_error(system: StateSpace, target: StateSpace) -> float:
    """Return the same for a transfer matrix."""
    roots = np.append(poles_outside_blur(system), eigenvalues(target))
    points = comparison_points(roots, target.dt)
    found, wanted = (np.hstack(list(values_at(model, points))) for model in (system, target))
    return _worst(found, wanted)


def _worst(found: RealArray | ComplexArray, wanted: RealArray | ComplexArray) -> float:
    """Compare each row to its peak. A target of zero has none: that error is absolute, up to 1."""
    errors = np.abs(found - wanted) / row_sizes(np.abs(wanted))[:, None]
    worst = float(np.where(np.isnan(errors), np.inf, errors).max(initial=0))
    return worst if wanted.any() else min(worst, 1.0)
