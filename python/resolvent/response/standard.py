"""Step and impulse responses."""

from collections.abc import Callable

import numpy as np

from .._checks import RealArray, integer, real_number, thread_count
from .._core import kernels
from .._immutable import Immutable
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from ..models._drift import beside_poles, drift
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction
from ..models.realize import split, state_space
from ..models.state_space import Matrices, StateSpace
from ..models.transfer_matrix import TransferMatrix
from ._sensitivity import Run, careful_run
from .simulation import step_for, warn_if_overflowed
from .time_grid import choose_grid, grid_over


class TimeResponse(Immutable):
    """The result of `step` or `impulse`.

    Attributes
    ----------
    t : (steps + 1,) ndarray
        The times 0, dt, ..., steps dt.
    y : (steps + 1, p, m) ndarray
        ``y[k, i, j]`` is the response of output i to input j.
    """

    t: RealArray
    y: RealArray


def step(
    sys: ModelLike,
    dt: float | None = None,
    steps: int | None = None,
    *,
    duration: float | None = None,
    threads: int | None = None,
) -> TimeResponse:
    """Return the response from rest to a unit step on each input, exact at every sample.

    Parameters
    ----------
    sys : model
        A proper model.
    dt : float, optional
        The time step, not the final time. By default it follows from the poles; a discrete model
        brings its own.
    steps : int, optional
        The number of steps. By default, enough for the response to settle.
    duration : float, optional
        The final time, in place of `dt` or `steps`. With a fixed `dt` it is rounded up to a sample.
    threads : int, optional
        The most threads to use.

    Examples
    --------
    >>> step(([1], [1, 1]), 1.0, 2).y.round(4).ravel()
    array([0.    , 0.6321, 0.8647])
    >>> float(step(([1], [1, 1]), duration=25).t[-1])
    25.0
    """
    model = realized_for_peak(as_model(sys))
    dt, steps = _grid(model, dt, steps, duration)
    period = dt if model.dt is None else 0.0
    return _result(
        model,
        dt,
        steps,
        lambda system: kernels.step_response(system, period, steps + 1, thread_count(threads)),
    )


def impulse(
    sys: ModelLike,
    dt: float | None = None,
    steps: int | None = None,
    *,
    duration: float | None = None,
    threads: int | None = None,
) -> TimeResponse:
    """Return the response from rest to an impulse on each input, exact at every sample.

    In continuous time this is C exp(A t) B, without the impulse that D passes. In discrete time it
    answers a unit sample: D, then the Markov parameters.

    Parameters
    ----------
    sys, dt, steps, duration, threads
        As for `step`.

    Examples
    --------
    >>> impulse(StateSpace(0.5, 1, 1, 3, dt=0.1), steps=3).y.ravel()
    array([3.  , 1.  , 0.5 , 0.25])
    """
    model = realized_for_peak(as_model(sys))
    dt, steps = _grid(model, dt, steps, duration)

    def respond(system: Matrices) -> RealArray:
        if model.dt is None:
            return kernels.impulse_response(system, dt, steps + 1, thread_count(threads))
        markov = kernels.markov_parameters(system, steps, thread_count(threads))
        return np.concatenate([model.D[None], markov])

    return _result(model, dt, steps, respond)


def realized_for_peak(model: Model) -> StateSpace:
    """Return a realization for results that count against the peak of the response."""
    return faithful_high_pass(model) or state_space(model)


def faithful_high_pass(model: Model) -> StateSpace | None:
    """Return the realization of a high-pass, if it holds well against the peak.

    Its stop band lies far below the feedthrough and loses digits, which a step does not show.
    """
    if not isinstance(model, TransferMatrix | MatrixFraction) or model.dt is not None:
        return None
    if not (blocked := values_at(model, np.zeros(1, np.complex128))[0] == 0).any():
        return None
    proper, growing = split(model)
    if len(growing) or not proper.D.any() or proper.D[~blocked].any():
        return None
    points = beside_poles(proper)
    points = np.concatenate([[0], points, 1e3 * points])  # The last are in the pass band.
    return proper if drift(proper, points, values_at(model, points)) < 1e-7 else None


def _grid(
    model: StateSpace, dt: float | None, steps: int | None, duration: float | None
) -> tuple[float, int]:
    if dt is not None or model.dt is not None:
        dt = step_for(model, dt)
    if steps is not None:
        steps = integer(steps, "steps")
    if duration is not None:
        dt, steps = grid_over(_read_duration(duration, dt, steps), model, dt, steps)
    elif dt is None:
        dt, steps = choose_grid(model, None, steps)
    elif steps is None:
        steps = choose_grid(model, dt, None)[1]
        if steps < 4:
            warn_accuracy(
                f"dt={dt:g} is the time step, and leaves only {steps + 1} samples of the response: "
                f"for a final time write duration={dt:g}, or else give steps"
            )
    require_memory((steps + 1, model.D.size + 1), "the response", "take fewer steps")
    return dt, steps


def _read_duration(value: float, dt: float | None, steps: int | None) -> float:
    if dt is not None and steps is not None:
        raise InputError("dt and steps already fix the duration: leave out steps or duration")
    if (duration := real_number(value, "duration")) <= 0:
        raise InputError(f"duration must be positive, not {duration:g}")
    return duration


def _result(
    model: StateSpace, dt: float, steps: int, respond: Callable[[Matrices], RealArray]
) -> TimeResponse:
    rest = np.zeros(model.order)
    y = careful_run(model, dt * steps, rest, lambda system, *_: Run(respond(system))).y
    warn_if_overflowed(y, "the response", "the model is unstable, so take fewer steps")
    return TimeResponse(t=dt * np.arange(len(y), dtype=np.float64), y=y)
