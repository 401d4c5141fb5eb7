"""How far a model's own response is from a specification."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ..models._plans import values_at
from ..models.eigenvalues import eigenvalues
from ..models.state_space import StateSpace
from ._equation_errors import row_sizes
from ._loops import comparison_points
from ._specification import Specification
from ._trajectory import probe_times, trajectory
from .modal_response import joined


def response_error(spec: Specification, system: StateSpace, x0: RealArray) -> float:
    """Return the largest error of a specified channel, relative to that channel's size."""
    if spec.given is not None:
        return _frequency_error(system, spec.given)
    n, shift = system.order, spec.dt is not None
    M, output = joined(
        system, spec.H if len(spec.H) else np.zeros((system.shape[1], len(spec.S))), spec.S
    )
    start, identity = np.append(x0, spec.initial), np.eye(len(M))
    times = probe_times(np.linalg.eigvals(spec.S).astype(complex) - shift, spec.dt, count=60)
    z = trajectory(M - shift * identity, start, times, spec.dt)
    found = np.vstack([output[: len(spec.N)], identity[:n][spec.indices]]) @ z.T
    wanted = np.vstack([spec.N, spec.G]) @ z[:, n:].T
    return _worst(found, wanted)


def _frequency_error(system: StateSpace, target: StateSpace) -> float:
    roots = np.append(eigenvalues(system), eigenvalues(target))
    points = comparison_points(roots, target.dt)
    found, wanted = (np.hstack(list(values_at(model, points))) for model in (system, target))
    return _worst(found, wanted)


def _worst(found: RealArray | ComplexArray, wanted: RealArray | ComplexArray) -> float:
    """Compare each row to its peak. A target of zero has none: that error is absolute, up to 1."""
    errors = np.abs(found - wanted) / row_sizes(np.abs(wanted))[:, None]
    worst = float(np.where(np.isnan(errors), np.inf, errors).max(initial=0))
    return worst if wanted.any() else min(worst, 1.0)
