"""Wegrzyn's least squares: difference and differential equations from a record."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, real_number
from .._immutable import Immutable
from ..errors import InputError
from ..models.eigenvalues import are_stable
from ..models.roots import rough_poles
from ..models.state_space import StateSpace
from ._equation_search import Options, best_equation, read_records, residual_distance
from ._equation_terms import Basis
from ._progress import Progress
from ._time_records import Record, read_record


class EquationFit(Immutable):
    """The result of `fit_difference_equation` or `fit_differential_equation`.

    Attributes
    ----------
    system : StateSpace or None
        The model, without the offset; None with a `basis`. A discrete one holds the delays, and a
        continuous one acts on the delayed inputs.
    stable : bool or None
        Whether `system` is stable.
    coefficients : (p, terms) ndarray
        A row per output. The columns go with the output terms and then the input terms, each by
        lag or derivative and then by channel; or with those of `basis`. The offset is last.
    delays, window : tuple of int, and int or None
        The delay of each input and the width of the smoothing, in samples.
    delay_errors : ndarray
        The score by which the candidate delays are ranked, with an axis per input.
    error : float or None
        The norm of the misfit over that of y, when `system` is simulated from the best initial
        state; None with a `basis`. With `offsets` they are included, and y counts from its mean.
    equation_error, distance : float
        The equation's residual: its norm over that of the left side, and its mean length.
    identifiable : bool
        Whether the terms are linearly independent, so that the coefficients are unique.
    singular_values : ndarray
        Of the terms at equal size, over the largest.
    validation_distances : ndarray
        The mean length of the residual on each `validation` record.
    precise, valid : bool or None
        Whether `distance`, and all `validation_distances`, are below `atol`, if given.
    """

    system: StateSpace | None
    stable: bool | None
    coefficients: RealArray
    delays: tuple[int, ...]
    window: int | None
    delay_errors: RealArray
    error: float | None
    equation_error: float
    distance: float
    identifiable: bool
    singular_values: RealArray
    validation_distances: RealArray
    precise: bool | None
    valid: bool | None


def fit_difference_equation(
    u: ArrayLike,
    y: ArrayLike,
    dt: ArrayLike,
    order: int,
    *,
    input_order: int | None = None,
    delays: int | Sequence[int | Sequence[int]] | None = None,
    basis: Basis | None = None,
    offsets: bool = False,
    method: str = "auto",
    atol: float | None = None,
    validation: Sequence[Sequence[ArrayLike]] = (),
    progress: Progress = None,
) -> EquationFit:
    """Fit y[k] = A_1 y[k-1] + ... + A_n y[k-n] + B_0 u[k-T] + ... + B_q u[k-T-q] to a record.

    Parameters
    ----------
    u, y, dt
        The record, as for `identify`.
    order : int
        The number n of past outputs.
    input_order : int, optional
        The last lag q. By default it is n, or n - 1 if `delays` are given, so that a delay of 1
        means a strictly proper model and no two delays fit alike.
    delays : int, range or list, optional
        The delay T in samples. A range is searched for the best, for each input. A list has an
        int or a sequence of candidates for each input.
    basis : callable, optional
        ``basis(inputs, outputs)`` returns the terms of a nonlinear equation, a column for each.
        ``inputs[:, j]`` is u[k-T-j] and ``outputs[:, i]`` is y[k-1-i], with a column per channel.
    offsets : bool
        Whether to add a constant term for each output, which stands for the operating point.
    method : {"auto", "least_squares"}
        "least_squares" is Wegrzyn's method, which noise in y biases. "auto" removes the bias with
        instrumental variables, unless there is a `basis`.
    atol : float, optional
        The bound on the mean length of the residual, in the units of the left side.
    validation : list of (u, y) or (u, y, dt)
        Other records on which to measure the residual.
    progress : callable, optional
        Gets a line of text for each equation that is tried.

    Warns
    -----
    AccuracyWarning
        If the record does not settle the coefficients, the delays or stability, if it calls for
        `offsets` or shows feedback, or if the simulated model explains little of it.

    Examples
    --------
    >>> u = np.random.default_rng(0).normal(size=100)
    >>> y = simulate(TransferMatrix([2], [1, -0.5, 0, 0], dt=1), u).y
    >>> fit = fit_difference_equation(u, y, 1, 1, delays=range(6))
    >>> fit.delays, fit.coefficients.round(9)
    ((3,), array([[0.5, 2. ]]))
    """
    n = integer(order, "order")
    last = n if delays is None else max(n - 1, 0)
    last = last if input_order is None else integer(input_order, "input_order")
    options = Options(n, last, delays, basis, offsets, method, progress)
    return _fit(read_record(u, y, dt), options, (None,), atol, validation)


def fit_differential_equation(
    u: ArrayLike,
    y: ArrayLike,
    dt: ArrayLike,
    order: int,
    *,
    input_order: int | None = None,
    delays: int | Sequence[int | Sequence[int]] | None = None,
    basis: Basis | None = None,
    offsets: bool = False,
    window: int | None = None,
    method: str = "auto",
    atol: float | None = None,
    validation: Sequence[Sequence[ArrayLike]] = (),
    progress: Progress = None,
) -> EquationFit:
    """Fit y^(n) = A_0 y + ... + A_(n-1) y^(n-1) + B_0 u(t-T) + ... + B_q u^(q)(t-T) to a record.

    All terms are averaged over the same sliding window, which tames the noise of the derivatives
    and leaves the equation true. The signals must be smooth on the scale of a sample.

    Parameters
    ----------
    u, y, dt
        The record, as for `identify`.
    order : int
        The highest derivative n of the outputs.
    input_order : int, optional
        The highest derivative q of the inputs, at most n; n - 1 by default.
    basis : callable, optional
        ``basis(inputs, outputs)`` returns the terms of a nonlinear equation, a column for each.
        ``inputs[:, j]`` is u^(j)(t-T) and ``outputs[:, i]`` is y^(i), with a column per channel.
    window : int, optional
        The width of the average in samples. By default several are tried.
    delays, offsets, method, atol, validation, progress
        As for `fit_difference_equation`. Delays count samples.

    Examples
    --------
    >>> t = np.linspace(0, 10, 500)
    >>> y, u = np.sin(t), np.cos(t) + 2 * np.sin(t) ** 3  # y' = -2 y^3 + u
    >>> cubic = lambda u, y: np.column_stack([y[:, 0] ** 3, u[:, 0]])
    >>> fit_differential_equation(u, y, t, 1, basis=cubic).coefficients.round(6)
    array([[-2.,  1.]])
    """
    n = integer(order, "order")
    last = max(n - 1, 0) if input_order is None else integer(input_order, "input_order")
    if last > n:
        raise InputError(
            f"input_order={last} exceeds order={n}, so the model is improper: lower it"
        )
    record = read_record(u, y, dt)
    # The weights of the differences hold n! / dt^n.
    if math.lgamma(n + 1) + n * abs(math.log(record.dt)) > math.log(1e250):
        raise InputError(
            f"derivative {n} is out of range at dt={record.dt:g}: "
            "choose other units, or a lower order"
        )
    widths = [2**k + 1 for k in range(2, 11) if 2**k <= len(record.y) / 4]
    windows = [1, *widths] if window is None else [integer(window, "window", 1)]
    options = Options(n, last, delays, basis, offsets, method, progress)
    return _fit(record, options, windows, atol, validation)


def _fit(
    record: Record,
    options: Options,
    windows: Sequence[int | None],
    atol: float | None,
    validation: Any,
) -> EquationFit:
    if atol is not None and not real_number(atol, "atol") > 0:
        raise InputError(f"atol must be positive, not {atol}")
    others = read_records(validation, record)
    best, delay_errors, error = best_equation(record, options, windows)
    system = best.equation.system(best.coefficients, record.dt)
    distance = residual_distance(best, record)
    distances = np.array([residual_distance(best, other) for other in others])
    return EquationFit(
        system=system,
        stable=None if system is None else are_stable(rough_poles(system), system.dt),
        coefficients=best.coefficients,
        delays=best.equation.delays,
        window=best.equation.window,
        delay_errors=delay_errors,
        error=error,
        equation_error=best.error,
        distance=distance,
        identifiable=best.rank == len(best.singular_values),
        singular_values=best.singular_values,
        validation_distances=distances,
        precise=None if atol is None else bool(distance < atol),
        valid=None if atol is None or not others else bool(distances.max() < atol),
    )
