"""Responses to a given input."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, choice, flag, real_array, thread_count, time_step
from .._core import kernels
from .._core.enums import StepRule
from .._immutable import Immutable
from .._memory import require_memory
from ..errors import InputError, warn_accuracy, warn_if_ill_conditioned
from ..models.adapters import ModelLike
from ..models.realize import state_space
from ..models.sampling import HOLDS
from ..models.state_space import Matrices, StateSpace
from ._sensitivity import Run, careful_run


class Simulation(Immutable):
    """The result of `simulate` or `block_pulse`.

    Attributes
    ----------
    t : (N,) ndarray
        The sample times, or for `block_pulse` the middle of each interval.
    y : (N, p) ndarray
        The outputs.
    x : (N, n) ndarray or None
        The states of ``state_space(sys)``, if they were asked for.
    x_final : (n,) ndarray
        The state from which a later run continues.
    """

    t: RealArray
    y: RealArray
    x: RealArray | None
    x_final: RealArray


def simulate(
    sys: ModelLike,
    u: ArrayLike,
    dt: float | None = None,
    x0: ArrayLike | None = None,
    hold: str = "linear",
    states: bool = False,
    *,
    threads: int | None = None,
) -> Simulation:
    """Simulate a model under a sampled input, exactly for the given hold.

    Parameters
    ----------
    sys : model
        A proper model with m inputs.
    u : (N, m) array_like
        The input at the times 0, dt, ..., (N - 1) dt. A vector will do for one input.
    dt : float
        The time step. A discrete model brings its own.
    x0 : (n,) array_like, optional
        The initial state of ``state_space(sys)``; zero by default.
    hold : {"linear", "zero"}
        How the input runs between samples; "foh" and "zoh" mean the same. It has no effect on a
        discrete model.
    states : bool
        Whether to keep the states, which takes N x n numbers.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Simulation
        ``y[k]`` is the output at time k dt. `x_final` is the state at the last sample, so a run
        that continues from it starts with that sample again.

    Examples
    --------
    >>> simulate(([1], [1, 0]), [0, 1, 2], 1.0).y.round(12).ravel()  # The integral of a ramp.
    array([0. , 0.5, 2. ])
    """
    model = state_space(sys)
    rule = choice(hold, "hold", HOLDS)
    if model.dt is not None:
        rule = StepRule.DISCRETE
    return _run(model, rule, u, step_for(model, dt), x0, states, threads)


def block_pulse(
    sys: ModelLike,
    u: ArrayLike,
    dt: float,
    x0: ArrayLike | None = None,
    states: bool = False,
    *,
    threads: int | None = None,
) -> Simulation:
    """Solve the state equation in block-pulse functions: from mean inputs to mean outputs.

    This is the trapezoidal rule. Its error falls with dt squared and it keeps a stable model
    stable, but a mode much faster than 1/dt rings instead of decaying. `simulate` is exact.

    Parameters
    ----------
    sys : model
        A proper continuous model with m inputs.
    u : (N, m) array_like
        The mean of the input over each interval [k dt, (k + 1) dt].
    dt : float
        The length of an interval.
    x0, states, threads
        As for `simulate`.

    Returns
    -------
    Simulation
        ``y[k]`` and ``x[k]`` are means over interval k, and `x_final` is the state at N dt.

    Raises
    ------
    SingularError
        If 2/dt is a pole of the model.

    Examples
    --------
    >>> block_pulse(([1], [1, 0]), [1, 1, 1], 1.0).y.ravel()
    array([0.5, 1.5, 2.5])
    """
    model = state_space(sys)
    if model.dt is not None:
        raise InputError(
            "block_pulse solves differential equations: use simulate for a discrete sys"
        )
    return _run(model, StepRule.BLOCK_PULSE, u, time_step(dt), x0, states, threads)


def step_for(model: StateSpace, dt: float | None) -> float:
    """Return the time step, which for a discrete model must be its own."""
    if model.dt is None:
        if dt is None:
            raise InputError("dt is needed for a continuous model: give the time between samples")
        return time_step(dt)
    if dt is not None and not math.isclose(time_step(dt), model.dt, rel_tol=1e-9):
        raise InputError(
            f"dt={dt:g} differs from the sampling period {model.dt:g} of sys: leave dt out"
        )
    return model.dt


def warn_if_overflowed(samples: RealArray, what: str, advice: str) -> None:
    """Warn if `samples`, whose first axis is time, are not all finite."""
    if not kernels.are_finite(samples):
        first = np.argmin(np.isfinite(samples).reshape(len(samples), -1).all(axis=1))
        warn_accuracy(f"{what} overflowed from index {first} on: {advice}")


def _run(
    model: StateSpace,
    rule: StepRule,
    u: ArrayLike,
    dt: float,
    x0: ArrayLike | None,
    states: bool,
    threads: int | None,
) -> Simulation:
    states = flag(states, "states")
    inputs = _read_input(u, model.shape[1])
    start = read_state(x0, model.order)
    width = model.shape[0] + 1 + (model.order if states else 0)
    require_memory((len(inputs), width), "the response", "simulate in parts, joined by x_final")
    conditions = []

    def run(system: Matrices, initial: RealArray, in_full: bool) -> Run:
        y, x, x_final, condition = kernels.simulate(
            system, rule, dt, inputs, initial, states and in_full, thread_count(threads)
        )
        conditions.append(condition)
        return Run(y, x, x_final)

    y, x, x_final = careful_run(model, dt * len(inputs), start, run)
    warn_if_ill_conditioned(min(conditions), "I - A dt/2", "change dt")
    warn_if_overflowed(y, "the response", "the model is unstable, so simulate a shorter time")
    t = np.arange(0.5 if rule is StepRule.BLOCK_PULSE else 0.0, len(y))
    t *= dt
    return Simulation(t=t, y=y, x=x, x_final=x_final)


def _read_input(u: ArrayLike, count: int) -> RealArray:
    inputs = real_array(u, "u")
    if inputs.ndim == 1 and count == 1:
        inputs = inputs[:, None]
    if inputs.ndim != 2 or inputs.shape[1] != count or len(inputs) == 0:
        turned = inputs.ndim == 2 and inputs.shape[0] == count and inputs.size
        raise InputError(
            f"u must have the shape (N, {count}), a row per sample and a column per input, "
            f"with N >= 1, but has {inputs.shape}" + (": transpose it" if turned else "")
        )
    return inputs


def read_state(x0: ArrayLike | None, order: int) -> RealArray:
    """Return the initial state; None and 0 stand for rest."""
    state = real_array(0 if x0 is None else x0, "x0")
    if state.ndim == 0 and state == 0:
        return np.zeros(order)
    if state.size != order or state.squeeze().ndim > 1:
        raise InputError(
            f"x0 must have {order} entries, one per state, not the shape {state.shape}"
        )
    return state.reshape(order)
