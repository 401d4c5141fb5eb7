"""Schwarze's inhomogeneous integral equation: a transfer function from a response from rest."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, choice, flag, integer
from .._immutable import Immutable
from ..analysis.stability import is_stable
from ..errors import InputError, warn_accuracy
from ..models.sampling import HOLDS
from ..models.transfer_matrix import TransferMatrix
from ._denominators import (
    as_transfer_matrix,
    in_time_units,
    require_low_order,
    shared_denominator,
    warn_if_held_stable,
)
from ._progress import Progress, read_progress
from ._recurrences import independence, regress
from ._repeated_integrals import repeated_integrals
from ._response_from_rest import ResponseFromRest
from ._sizes import gains, relative_errors, units
from ._time_records import read_record


class IntegralFit(Immutable):
    """The result of `fit_integral_equation`.

    Attributes
    ----------
    system : TransferMatrix
        The continuous model. Its entries share a denominator whose constant term is 1.
    error : float
        The norm of the simulation's misfit over that of the outputs.
    equation_error : float
        The least residual of the integral equation, over the norm of its highest integral of y.
    stable : bool
        Whether the model is stable.
    """

    system: TransferMatrix
    error: float
    equation_error: float
    stable: bool


def fit_integral_equation(
    u: ArrayLike,
    y: ArrayLike,
    dt: ArrayLike,
    order: int,
    *,
    refine: bool = True,
    hold: str = "linear",
    progress: Progress = None,
) -> IntegralFit:
    """Fit a continuous transfer function to the response of a plant that starts at rest.

    The differential equation is integrated `order` times and solved by least squares, so no
    derivative of the data is needed. Both signals must be zero before the first sample, which is
    taken just after any jump. For a plant that is not at rest, use `identify`.

    Parameters
    ----------
    u, y, dt
        The record, as for `identify`.
    order : int
        The degree of the numerators and of the denominator that all channels share.
    refine : bool
        Whether to go on and minimize the simulation error among stable models. False gives
        Schwarze's estimate, which noise biases.
    hold : {"linear", "zero"}
        How the input runs between samples, as for `simulate`.
    progress : callable, optional
        Gets a line of text for each iteration.

    Examples
    --------
    >>> t = np.linspace(0, 4, 41)
    >>> fit = fit_integral_equation(np.ones(41), 1 - 2 * np.exp(-t) + np.exp(-2 * t), t, 2)
    >>> fit.system.den[0][0].round(6)
    array([0.5, 1.5, 1. ])
    """
    u, y, step = read_record(u, y, dt)
    order = integer(order, "order", 1)
    rule = choice(hold, "hold", HOLDS)
    refine, report = flag(refine, "refine"), read_progress(progress)
    u_units, y_units = units(u), units(y)
    _require_support(u / u_units, y, order)
    problem = ResponseFromRest(u / u_units, y / y_units, rule, np.ones(len(y)))

    num, den, equation_error, independent = _solve(u / u_units, y / y_units, order)
    if refine:
        num, den, _ = best = problem.refined([den], report)
        independent = not problem.has_idle_pole(best)
    with np.errstate(all="ignore"):  # An unstable model may overflow; its error is then infinite.
        error = relative_errors(y, problem.response(num, den) * y_units)[0]
    entries = num.T.reshape(len(y_units), -1, order + 1) * gains(y_units, u_units)[:, :, None]
    system = as_transfer_matrix(entries, den, step)
    if not independent:
        warn_accuracy(
            f"the record does not support order={order}: a lower order fits as well, so a pole and "
            "a zero are arbitrary. Lower the order, or use an input that excites more"
        )
    elif refine:
        warn_if_held_stable(den, len(y))
    return IntegralFit(
        system=system, error=error, equation_error=equation_error, stable=is_stable(system)
    )


def _require_support(u: RealArray, y: RealArray, order: int) -> None:
    require_low_order(order)
    needed = 2 * (order + (order + 1) * u.shape[1]) + 3
    if len(y) < needed:
        raise InputError(
            f"too few samples: order={order} needs {needed}, but the record has {len(y)}. "
            "Lower the order, or record for longer"
        )
    if not y.any():
        raise InputError("y is zero, so it shows no dynamics: check the sensor and the columns")
    if independence(u) < 1e-7:
        raise InputError(
            "u does not excite the model: a column is zero or depends on the others. Drop it"
        )


def _solve(u: RealArray, y: RealArray, order: int) -> tuple[RealArray, RealArray, float, bool]:
    """Return numerators and denominator in s dt, the residual, and whether they are unique."""
    # With the record as the unit of time, the integrals keep the size of the signals.
    step = 1 / len(y)
    inputs, outputs = (
        repeated_integrals(signals, step, order)[1:].transpose(0, 2, 1) for signals in (u, y)
    )
    inputs = inputs.reshape(len(inputs), -1)
    den = shared_denominator(inputs, outputs, order)
    num = regress(inputs, outputs @ den)
    highest = outputs[:, :, -1]
    residual = relative_errors(highest, highest - outputs @ den + inputs @ num)[0]
    unique = max(independence(inputs, terms[:, :-1]) for terms in outputs.transpose(1, 0, 2))
    powers = in_time_units(np.ones(order + 1), len(y))
    num = num * np.tile(powers, u.shape[1])[:, None]
    return num, den * powers, residual, unique > 1e-11
