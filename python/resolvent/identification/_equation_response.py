"""Simulates a fitted equation on its record, also if it is unstable."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..errors import held_warnings
from ..models.balancing import balance
from ..models.sampling import discretize
from ..models.state_space import Matrices, StateSpace, matrices
from ._equation_terms import Equation
from ._recurrences import free_responses, regress, run, spectral_radius
from ._sizes import units
from ._time_records import Record

# A mode that grows by more than this over the record is run backward, where it decays.
_MOST_GROWTH = 1e3
_FASTEST = 10  # The log of a growth per step beyond which sampling loses the other modes.


def sampled(model: StateSpace, record: Record) -> Matrices:
    """Return the model at the step of the record, for outputs in the units of their size."""
    with held_warnings():  # A poor trial is judged by its misfit.
        A, B, C, D = matrices(balance(model if model.dt else discretize(model, record.dt, "foh")))
    y_units = units(record.y)[:, None]
    return A, B, C / y_units, D / y_units


class Response(NamedTuple):
    """Simulated outputs, a basis (N p, n) of the free responses, and whether one of those grows."""

    y: RealArray
    free: RealArray
    grows: bool


def best_response(equation: Equation, coefficients: RealArray, record: Record) -> Response:
    """Return the outputs from the best initial state.

    They start at the sample `longest_delay`, and are infinite if the model explodes within a step.
    """
    model = equation.undelayed_system(coefficients, record.dt)
    y = record.y[equation.longest_delay :] / units(record.y)
    if not model.dt and np.linalg.eigvals(model.A).real.max(initial=0) * record.dt > _FASTEST:
        return Response(np.full(y.shape, np.inf), np.empty((y.size, 0)), True)
    system = sampled(model, record)
    u = np.hstack([equation.delayed(record.u), np.ones((len(y), int(equation.offsets)))])
    growth = len(y) * math.log(max(spectral_radius(system[0]), 1))
    if growth > math.log(_MOST_GROWTH):
        forced, free = _both_ways(system, u)
    else:
        forced, free = run(system, u), free_responses(system[0], system[2], len(y))
    free = free / units(free)
    modelled = forced + (free @ regress(free, (y - forced).reshape(-1, 1))).reshape(y.shape)
    return Response(modelled * units(record.y), free, growth > 1)


def _both_ways(system: Matrices, u: RealArray) -> tuple[RealArray, RealArray]:
    """Return a response to `u` and a basis of the free responses, none of which grows much."""
    from scipy.linalg import rsf2csf, schur
    from scipy.linalg.lapack import dtrsen

    A, B, C, D = system
    T, Q = schur(A)
    is_tame = np.abs(np.diag(rsf2csf(T, Q)[0])) <= _MOST_GROWTH ** (1 / len(u))
    T, Q, _, _, k, *_ = dtrsen(is_tame, T, Q, job="N")
    B, C, back = Q.T @ B, C @ Q, np.linalg.inv(T[k:, k:])
    backward = back, -back @ B[k:], back, -back @ B[k:]
    forward = T[:k, :k], np.hstack([B[:k], T[:k, k:]]), C[:, :k], np.hstack([D, C[:, k:]])

    def respond(inputs: RealArray, end: RealArray | None = None) -> RealArray:
        return run(forward, np.hstack([inputs, run(backward, inputs[::-1], end)[::-1]]))

    growing = [respond(0 * u, end).reshape(-1, 1) for end in np.eye(len(back))]
    return respond(u), np.hstack([free_responses(T[:k, :k], C[:, :k], len(u)), *growing])
