"""Schwarze's homogeneous integral equation: a transfer function from a step response."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import (
    ComplexArray,
    RealArray,
    complex_array,
    flag,
    integer,
    one_of,
    real_array,
    real_number,
    relative_tolerance,
    vector,
)
from .._core.enums import StepRule
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models.eigenvalues import are_stable
from ..models.transfer_matrix import TransferMatrix
from ._denominators import as_transfer_matrix, require_low_order
from ._homogeneous_equation import Transient, published_order, refined_order
from ._progress import Progress, read_progress
from ._response_from_rest import ResponseFromRest
from ._sizes import relative_errors, units
from ._time_records import are_constant, read_record, read_signals

_MOST_POLES = 10


class StepFit(Immutable):
    """The result of `fit_step_response`: y(t) = final + sum amplitudes[i] exp(poles[i] t).

    Attributes
    ----------
    system : TransferMatrix
        The continuous model whose unit step response that is.
    poles, amplitudes : (n,) complex ndarray
        The j-th repetition of a pole multiplies its exponential by t^j. Poles that nearly coincide
        have large amplitudes that cancel, so prefer `system` for evaluating the response.
    final : float
        The final value, which is the static gain.
    error : float
        The norm of the misfit over that of y.
    peak_error : float
        The largest misfit in the units of y. Like `error`, it is without weights.
    equation_errors : ndarray
        The residual of the integral equation over its highest integral, for each order that was
        tried. Unlike the plain residual, this does not depend on the unit of time.
    stable : bool
        Whether the poles are stable.
    """

    system: TransferMatrix
    poles: ComplexArray
    amplitudes: ComplexArray
    final: float
    error: float
    peak_error: float
    equation_errors: RealArray
    stable: bool


def fit_step_response(
    y: ArrayLike,
    dt: ArrayLike,
    order: int | None = None,
    *,
    final: float | None = None,
    poles: ArrayLike | None = None,
    norm: str = "l2",
    weights: ArrayLike | None = None,
    rtol: float | None = None,
    refine: bool = True,
    progress: Progress = None,
) -> StepFit:
    """Fit a sum of exponentials, and so a continuous transfer function, to a unit step response.

    The homogeneous integral equation gives the poles, and a second fit gives their amplitudes.

    Parameters
    ----------
    y : (N,) array_like
        The response of one channel, from the instant after the step, which is t = 0.
    dt : float or (N,) array_like
        The time step or time stamps, as for `identify`.
    order : int, optional
        The number of poles. By default the orders up to 10 are searched.
    final : float, optional
        The final value; fitted by default. If it is given and y has settled there, the integrals
        run to the end as Schwarze's do. Otherwise they run from the start.
    poles : (n,) array_like, optional
        Known poles, so that only the amplitudes are fitted.
    norm : {"l2", "chebyshev"}
        Whether to minimize the sum of squares or the largest misfit.
    weights : (N,) array_like, optional
        Positive factors on the misfit of each sample.
    rtol : float, optional
        The search ends at the first order whose `error` is below this, or else where the
        information criterion is least. Without `refine` it bounds `equation_errors`, by default
        at 1e-4.
    refine : bool
        Whether to go on and move the poles, within the left half-plane, to minimize the misfit.
        False gives Schwarze's estimate, which noise biases.
    progress : callable, optional
        Gets a line of text for each iteration.

    Examples
    --------
    >>> t = np.linspace(0, 5, 101)
    >>> fit = fit_step_response(3 - 2 * np.exp(-t) - np.exp(-4 * t), t)
    >>> fit.poles.real.round(6), fit.amplitudes.real.round(6), round(fit.final, 6)
    (array([-4., -1.]), array([-1., -2.]), 3.0)
    """
    response, factors, step = _read_response(y, weights, dt)
    order = None if order is None else integer(order, "order", 1)
    final = None if final is None else real_number(final, "final")
    chebyshev = one_of(norm, "norm", ("l2", "chebyshev")) == "chebyshev"
    rtol, refine, report = relative_tolerance(rtol), flag(refine, "refine"), read_progress(progress)
    roots = None if poles is None else _read_poles(poles, order)
    orders = _orders_to_try(order if roots is None else len(roots), len(response))

    unit = float(units(response)[0])
    gain, scaled = None if final is None else final / unit, response / unit
    transient = Transient(scaled[:, 0], gain, factors / factors.max(), chebyshev)
    problem = ResponseFromRest(
        np.ones_like(scaled), scaled, StepRule.ZERO_HOLD, transient.weights, gain
    )
    residuals: list[float] = []
    if roots is not None:
        den = np.real(np.poly(roots * step))
    elif refine:
        den, residuals = refined_order(transient, problem, orders, rtol, report)
    else:
        den, residuals = published_order(transient, orders, rtol)
    if chebyshev and refine and roots is None:
        best = problem.levelled(den, report)
    else:
        best = problem.with_denominator(den, chebyshev=chebyshev)

    modelled = problem.response(best.num, best.den)
    if not np.isfinite(modelled).all():
        raise InputError(
            "a pole is so unstable that its exponential overflows within the record: "
            + ("use refine=True or a lower order" if poles is None else "give stable poles")
        )
    variation = transient.y - np.average(transient.y, weights=transient.weights**2)
    variance = np.mean((transient.weights * variation) ** 2)
    if poles is None and np.mean(best.misfit**2) > 0.9 * variance:
        warn_accuracy(
            "the model explains under a tenth of the variance of y, so its poles follow noise: "
            "sample the transient faster, or take a larger step"
        )
    modelled *= unit
    roots = np.sort_complex(np.roots(best.den) / step if roots is None else roots)
    final = unit * float(best.num[-1, 0] / best.den[-1]) if final is None else final
    return StepFit(
        system=as_transfer_matrix(unit * best.num[:, 0], best.den, step),
        poles=roots,
        amplitudes=_amplitudes(roots, step, modelled[:, 0] - final),
        final=final,
        error=relative_errors(response, modelled)[0],
        peak_error=float(np.abs(response - modelled).max()),
        equation_errors=np.array(residuals),
        stable=are_stable(roots, None),
    )


def _read_response(
    y: ArrayLike, weights: ArrayLike | None, dt: ArrayLike
) -> tuple[RealArray, RealArray, float]:
    response = read_signals(y, "y")
    if response.shape[1] != 1:
        raise InputError(
            f"y must be one channel, not {response.shape[1]}: for several that share their poles, "
            "use fit_integral_equation with u = 1"
        )
    if are_constant(response).all():
        raise InputError("y is constant, so it shows no dynamics: check the sensor")
    factors = np.ones(len(response)) if weights is None else real_array(weights, "weights")
    if factors.shape != (len(response),) or factors.min() <= 0:
        raise InputError(f"weights must be {len(response)} positive numbers, one for each sample")
    factors, response, step = read_record(factors, response, dt)
    return response, factors[:, 0], step


def _read_poles(poles: ArrayLike, order: int | None) -> ComplexArray:
    roots = np.sort_complex(vector(complex_array(poles, "poles"), "poles"))
    if len(roots) == 0 or order not in (None, len(roots)):
        raise InputError(f"poles has {len(roots)} entries: give at least one, and leave order out")
    if not roots.all():
        raise InputError("poles holds 0, but the response of an integrator has no final value")
    if np.iscomplexobj(np.poly(roots)):
        raise InputError("poles must be real or in conjugate pairs: add the missing conjugates")
    return roots


def _orders_to_try(order: int | None, count: int) -> range:
    # The equation has up to 2 n + 1 unknowns, and a row for every second sample.
    affordable = (count - 7) // 4
    require_low_order(order or 1)
    if (order or 1) > affordable:
        raise InputError(
            f"too few samples: order={order or 1} needs {4 * (order or 1) + 7}, but y has {count}. "
            "Lower the order, or record for longer"
        )
    return range(order or 1, (order or min(affordable, _MOST_POLES)) + 1)


def _amplitudes(poles: ComplexArray, dt: float, transient: RealArray) -> ComplexArray:
    """Expand the model's own transient in the functions t^j exp(p t)."""
    repeats = np.tril(poles[:, None] == poles, -1).sum(axis=1)
    t = dt * np.arange(len(transient))[:, None]
    functions = t**repeats * np.exp(poles * t)
    scales = np.abs(functions).max(axis=0)
    scales[scales == 0] = 1
    found = np.linalg.lstsq(functions / scales, transient, rcond=None)[0] / scales
    return np.asarray(np.where(poles.imag == 0, found.real, found), np.complex128)
