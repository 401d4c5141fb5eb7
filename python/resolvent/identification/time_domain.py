"""A state-space model from a recorded experiment."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, flag, integer, one_of
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models.eigenvalues import are_stable
from ..models.roots import rough_poles
from ..models.state_space import Matrices, StateSpace
from ._order_search import Search, information
from ._output_error import EXACT, Candidate, OutputError
from ._progress import Progress, read_progress
from ._record_support import is_held_back, largest_order, require_variation, warn_about_fit
from ._recurrences import run, spectral_radius
from ._sizes import gains, relative_errors, units
from ._subspace import DataHankel, choose_horizons, realized
from ._time_records import Record, read_record

_STABLE_RADIUS = 1 - 1e-9
# Past this growth over the record, a simulation amplifies its own rounding beyond use.
_MOST_GROWTH = 1e10


class Identification(Immutable):
    """The result of `identify`: ``y - y_offset`` answers ``u - u_offset`` from the state `x0`.

    Attributes
    ----------
    system : StateSpace
        The model, in discrete time.
    error : float
        The norm of the simulation's misfit over that of ``y - y_offset``. There, a fitted offset
        beyond the range of y counts as the nearer end of that range.
    channel_errors : (p,) ndarray
        The same for each output.
    stable : bool
        Whether the model's computed poles are stable.
    x0 : (n,) ndarray
        The state at the first sample.
    u_offset, y_offset : (m,) and (p,) ndarray
        The operating point; zero if the record needs none.
    u_range : (2, m) ndarray
        The least and the greatest value of each input. The record says nothing beyond them.
    singular_values : ndarray
        Of the projected Hankel matrix of the scaled record, descending. A gap marks the order.
    """

    system: StateSpace
    error: float
    channel_errors: RealArray
    stable: bool
    x0: RealArray
    u_offset: RealArray
    y_offset: RealArray
    u_range: RealArray
    singular_values: RealArray
    _level: RealArray

    def __repr__(self) -> str:
        text = (
            f"Identification of order {self.system.order}, dt={self.system.dt:g}: "
            f"{'stable' if self.stable else 'not stable'}, relative error {self.error:.3g}"
        )
        if len(errors := self.channel_errors) > 1:
            text += f" (output {errors.argmax()} is worst, with {errors.max():.3g})"
        return text


def identify(
    u: ArrayLike,
    y: ArrayLike,
    dt: ArrayLike,
    order: int | None = None,
    method: str = "auto",
    *,
    stable: bool = True,
    offsets: bool | None = None,
    feedthrough: bool = True,
    horizon: int | None = None,
    progress: Progress = None,
) -> Identification:
    """Fit a discrete state-space model, its initial state and its operating point to a record.

    Parameters
    ----------
    u, y : (N, m) and (N, p) array_like
        The inputs and outputs. A vector will do for one channel.
    dt : float or (N,) array_like
        The sampling period, or a time stamp for each sample. NumPy's dates and durations count in
        seconds. Uneven stamps are resampled, with a warning.
    order : int, optional
        The number of states. By default, the one up to 64 with the best information criterion.
    method : {"auto", "subspace"}
        "subspace" returns the best subspace estimate. "auto" refines it on the simulation error,
        which is slower and more accurate.
    stable : bool
        Whether the poles must lie inside the unit circle.
    offsets : bool, optional
        Whether to fit an operating point. By default it is fitted, and kept if the record tells it
        from zero. False takes the signals as deviations from an equilibrium.
    feedthrough : bool
        Whether to fit D. False suits a plant whose output answers the input a sample later.
    horizon : int, optional
        The number of past and of future samples in the subspace step. By default several are tried.
    progress : callable, optional
        Gets a line of text for each iteration; `print` will do.

    Warns
    -----
    AccuracyWarning
        If the input does not excite the model, the record does not support the order or settle the
        response to an input, a pole is held at the stability limit, or the model explains little.

    Examples
    --------
    >>> u = np.random.default_rng(0).normal(size=200)
    >>> y = simulate(StateSpace(0.8, 1, 2, dt=0.1), u, x0=[3]).y + 20
    >>> fit = identify(u, y, 0.1)
    >>> fit.system.A.round(9), fit.error < 1e-9
    (array([[0.8]]), True)
    """
    record = read_record(u, y, dt)
    order = None if order is None else integer(order, "order")
    horizon = None if horizon is None else integer(horizon, "horizon", 2)
    refine = one_of(method, "method", ("auto", "subspace")) == "auto"
    stable, feedthrough = flag(stable, "stable"), flag(feedthrough, "feedthrough")
    centered = offsets is None or flag(offsets, "offsets")
    report = read_progress(progress)
    highest = largest_order(record, order, horizon)
    require_variation(record, centered)

    frame = _Frame.of(record, centered)
    inputs, outputs = frame.scaled(record)
    horizons = [horizon] if horizon else choose_horizons(order or 1, highest, inputs, outputs)
    hankel = DataHankel(inputs, outputs, horizons, offsets=centered)
    predictor = hankel.predictor(feedthrough=feedthrough)
    growth = len(inputs) * math.log(max(spectral_radius(predictor[0]), 1))
    simulable = growth < math.log(_MOST_GROWTH)

    radius = _STABLE_RADIUS if stable else math.exp((growth * simulable + 5) / len(inputs))
    problem = OutputError(inputs, outputs, radius, offsets=centered, feedthrough=feedthrough)
    search = Search(problem, hankel, predictor, report, refine=refine)
    if order is None:
        model, idle = search.of_best_order(highest), False
    else:
        model, idle = search.of_order(order, highest)
    if not (stable or simulable) and is_held_back(problem, model, growth):
        return _result(record, frame, _unsimulated(predictor, order, hankel), hankel)
    if offsets is None:
        plain = frame._replace(u_mean=0 * frame.u_mean, y_mean=0 * frame.y_mean)
        simpler = OutputError(*plain.scaled(record), radius, offsets=False, feedthrough=feedthrough)
        if found := _without_offsets(search, problem, model, simpler):
            frame, problem, model = plain, simpler, found
    rivals = search.rivals(problem, model)
    warn_about_fit(problem, model, rivals, order, highest, idle=idle, growth=growth * stable)
    return _result(record, frame, _about_equilibrium(problem, model), hankel)


class _Frame(NamedTuple):
    """The origin and the units of each channel in which the fit runs."""

    u_mean: RealArray
    y_mean: RealArray
    u_unit: RealArray
    y_unit: RealArray

    @classmethod
    def of(cls, record: Record, centered: bool) -> "_Frame":
        u_mean, y_mean = record.u.mean(axis=0) * centered, record.y.mean(axis=0) * centered
        return cls(u_mean, y_mean, units(record.u - u_mean), units(record.y - y_mean))

    def scaled(self, record: Record) -> tuple[RealArray, RealArray]:
        return (record.u - self.u_mean) / self.u_unit, (record.y - self.y_mean) / self.y_unit


class _ScaledFit(NamedTuple):
    system: Matrices
    x0: RealArray
    u_offset: RealArray
    y_offset: RealArray


def _without_offsets(
    search: Search, problem: OutputError, model: Candidate, simpler: OutputError
) -> Candidate | None:
    """Return a model without offsets if it is as good: then the means inform its static gain."""
    n = model.order
    if n == 0:
        start = simpler.evaluate(model.pair, model.drive)
    else:
        start = simpler.from_outputs(problem.dynamics(model.pair)[0], model.readout[:n].T)
    # From further off, refinement would spend a pole near 1 on imitating the offset.
    if np.any(start.variances > 2 * model.variances + EXACT**2):
        return None
    found = search.polished(simpler, start)
    return found if information(simpler, found) <= information(problem, model) else None


def _about_equilibrium(problem: OutputError, model: Candidate) -> _ScaledFit:
    """Turn the constant drive of the states into an operating point and an initial state."""
    n, m, p = model.order, problem.u.shape[1], problem.y.shape[1]
    A, B, C, D = problem.system(model)
    if not problem.offsets:
        return _ScaledFit((A, B, C, D), model.drive, np.zeros(m), np.zeros(p))
    # The input stays near its mean, unless an integrator rests at no state under that input.
    leeway = 1 / len(problem.u)
    balance = np.hstack([np.eye(n) - A, -leeway * B])
    inverse = np.linalg.pinv(balance)
    rest = inverse @ model.drive
    rest += inverse @ (model.drive - balance @ rest)  # A slow mode would sum up what is left over.
    x, shift = np.split(rest, [n])
    y_offset = model.readout[-1] + C @ x + D @ (leeway * shift)
    return _ScaledFit((A, B, C, D), model.drive - x, leeway * shift, y_offset)


def _unsimulated(predictor: Matrices, order: int | None, hankel: DataHankel) -> _ScaledFit:
    A, B, C, D = realized(predictor, order, hankel.length)
    warn_accuracy(
        "the plant is too unstable to simulate over the record, so the model rests on one-step "
        "prediction, x0 is not fitted and error says nothing: validate it on short stretches"
    )
    return _ScaledFit((A, B, C, D), np.zeros(len(A)), np.zeros(D.shape[1]), np.zeros(len(D)))


def _result(record: Record, frame: _Frame, fit: _ScaledFit, hankel: DataHankel) -> Identification:
    A, B, C, D = fit.system
    with np.errstate(over="ignore"):
        B, C, D = B / frame.u_unit, frame.y_unit[:, None] * C, D * gains(frame.y_unit, frame.u_unit)
    if not all(np.isfinite(matrix).all() for matrix in (B, C, D)):
        raise InputError("the gain from u to y overflows: choose other units")
    system = StateSpace(A, B, C, D, record.dt)
    u_offset = frame.u_mean + frame.u_unit * fit.u_offset
    y_offset = frame.y_mean + frame.y_unit * fit.y_offset
    modelled = run((A, B, C, D), record.u - u_offset, fit.x0)
    # The equilibrium of a slow model may lie far from the record, which would flatter the error.
    level = np.where(y_offset == 0, 0, y_offset.clip(record.y.min(axis=0), record.y.max(axis=0)))
    error, errors = relative_errors(record.y - level, modelled + (y_offset - level))
    return Identification(
        system=system,
        error=error,
        channel_errors=errors,
        stable=are_stable(rough_poles(system), record.dt),
        x0=fit.x0,
        u_offset=u_offset,
        y_offset=y_offset,
        u_range=np.array([record.u.min(axis=0), record.u.max(axis=0)]),
        singular_values=hankel.singular_values,
        _level=level,
    )
