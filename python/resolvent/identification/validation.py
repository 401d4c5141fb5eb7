"""Judges a model on a record that it was not fitted to."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, one_of
from .._immutable import Immutable
from ..analysis.stability import is_stable
from ..errors import InputError, warn_accuracy
from ..models.adapters import ModelLike
from ..models.balancing import balance
from ..models.realize import state_space
from ..models.sampling import HOLDS, discretize
from ..models.state_space import StateSpace
from ..response.simulation import simulate, step_for
from ._recurrences import free_responses, regress
from ._sizes import relative_errors, rms, units
from ._time_records import read_record
from .time_domain import Identification


class Validation(Immutable):
    """The result of `validate`.

    Attributes
    ----------
    error : float
        The norm of the misfit over that of the measured outputs. Those of an `Identification`
        count from the same level as in its own `error`.
    channel_errors : (p,) ndarray
        The same for each output.
    t : (N,) ndarray
        The sample times from 0, after any resampling.
    y, residuals : (N, p) ndarray
        The simulated outputs, and the measured ones less those.
    x0 : (n,) ndarray
        The fitted initial state of ``state_space(sys)``.
    """

    error: float
    channel_errors: RealArray
    t: RealArray
    y: RealArray
    residuals: RealArray
    x0: RealArray


def validate(
    sys: ModelLike | Identification,
    u: ArrayLike,
    y: ArrayLike,
    dt: ArrayLike | None = None,
    *,
    hold: str = "linear",
) -> Validation:
    """Simulate a model on a record, fitting nothing but the initial state.

    Parameters
    ----------
    sys : model or Identification
        A proper model. The result of `identify` brings its operating point along.
    u, y : (N, m) and (N, p) array_like
        The inputs and outputs. A vector will do for one channel.
    dt : float or (N,) array_like, optional
        The time step or time stamps. A discrete model brings its own step, to which stamps are
        resampled with a warning.
    hold : {"linear", "zero"}
        How the input of a continuous model runs between samples, as for `simulate`.

    Warns
    -----
    AccuracyWarning
        If an `Identification` does much worse than on its own record, and `u` goes far beyond the
        inputs of that record.

    Examples
    --------
    >>> check = validate(StateSpace(0.5, 1, 1, dt=1), [0, 0, 1, 0], [4, 2, 1, 1.5])
    >>> check.x0.round(9), check.error < 1e-12
    (array([4.]), True)
    """
    model = state_space(sys.system if isinstance(sys, Identification) else sys)
    hold = one_of(hold, "hold", HOLDS)
    inputs, outputs, step = read_record(u, y, model.dt if dt is None else dt, model.dt)
    step = step_for(model, step)
    _require_match(model, inputs, outputs)
    u_offset, y_offset = (sys.u_offset, sys.y_offset) if isinstance(sys, Identification) else (0, 0)
    inputs, outputs = inputs - u_offset, outputs - y_offset

    forced = simulate(balance(model), inputs, step, hold=hold).y  # Its states are of no use.
    with np.errstate(all="ignore"):  # An unstable model may overflow; its error is then infinite.
        x0, modelled = _add_free_response(model, step, forced, outputs)
    shift = y_offset - sys._level if isinstance(sys, Identification) else 0
    error, errors = relative_errors(outputs + shift, modelled + shift)
    if isinstance(sys, Identification) and np.any(errors > 3 * sys.channel_errors + 0.1):
        _warn_if_beyond(sys.u_range - u_offset, inputs)
    return Validation(
        error=error,
        channel_errors=errors,
        t=step * np.arange(len(inputs)),
        y=modelled + y_offset,
        residuals=outputs - modelled,
        x0=x0,
    )


def _require_match(model: StateSpace, u: RealArray, y: RealArray) -> None:
    if model.shape != (y.shape[1], u.shape[1]):
        raise InputError(
            f"sys has {model.shape[1]} inputs and {model.shape[0]} outputs, but u has {u.shape[1]} "
            f"columns and y has {y.shape[1]}: give a column per channel"
        )
    if y.size <= model.order:
        raise InputError(
            f"too few samples: the initial state of order {model.order} could match any {len(y)} "
            "of them. Use a longer record"
        )


def _warn_if_beyond(fitted_range: RealArray, u: RealArray) -> None:
    low, high = fitted_range
    excess = np.maximum(low - u.min(axis=0), u.max(axis=0) - high) / (high - low)
    if excess.max() > 1:
        warn_accuracy(
            f"column {excess.argmax()} of u leaves the range that the model was fitted on by "
            f"{excess.max():.2g} times its width, which may explain the error: fit on a record "
            "that covers this range"
        )


def _add_free_response(
    model: StateSpace, dt: float, forced: RealArray, y: RealArray
) -> tuple[RealArray, RealArray]:
    """Return the initial state that best closes the gap from `forced` to `y`, and the response."""
    n, weights = model.order, 1 / units(y)
    if n == 0:
        return np.empty(0), forced
    A = model.A if model.dt else discretize(model, dt).A
    free = free_responses(A, weights[:, None] * model.C, len(y))
    if not (np.isfinite(free).all() and np.isfinite(forced).all()):
        if np.isfinite(forced).all():  # Otherwise the simulation has said so.
            warn_accuracy("the free response overflowed: sys is unstable, so use a shorter record")
        return np.zeros(n), np.full(y.shape, math.inf)
    scales = units(free)
    x0 = regress(free / scales, ((y - forced) * weights).reshape(-1, 1))[:, 0] / scales
    modelled = forced + (free @ x0).reshape(y.shape) / weights
    if np.any(rms(forced) > 1e10 * units(y)) and not is_stable(model):
        warn_accuracy(
            "the initial state has to cancel a response far larger than y, so rounding may "
            "dominate the error: sys is unstable, so use a shorter record"
        )
    return x0, modelled
