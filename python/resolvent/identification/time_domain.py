"""A state-space model from a recorded experiment."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, flag, integer, one_of
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models.eigenvalues import are_stable
from ..models.roots import rough_poles
from ..models.state_space import Matrices, StateSpace
from ._operating_point import Frame, ScaledFit, about_equilibrium, without_offsets
from ._order_search import Search
from ._output_error import Candidate, OutputError
from ._progress import Progress, read_progress
from ._record_support import (
    is_held_back,
    largest_order,
    needs_unstable_pole,
    require_room,
    require_variation,
    slowest_decay,
    warn_about_fit,
)
from ._recurrences import run, spectral_radius
from ._sizes import gains, relative_errors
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
        response to an input or stability, a pole is held at the stability limit, the misfit shows
        feedback, or the model explains little.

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

    frame = Frame.of(record, centered)
    inputs, outputs = frame.scaled(record)
    horizons = [horizon] if horizon else choose_horizons(order or 1, highest, inputs, outputs)
    require_room(record, order, 2 * max(horizons))
    hankel = DataHankel(inputs, outputs, horizons, offsets=centered)
    predictor = hankel.predictor(feedthrough=feedthrough)
    growth = len(inputs) * math.log(max(spectral_radius(predictor[0]), 1))
    simulable = growth < math.log(_MOST_GROWTH)

    def fit_within(radius: float) -> tuple[OutputError, Search, Candidate, bool]:
        problem = OutputError(inputs, outputs, radius, offsets=centered, feedthrough=feedthrough)
        search = Search(problem, hankel, predictor, report, refine=refine)
        if order is None:
            return problem, search, search.of_best_order(highest), False
        return problem, search, *search.of_order(order, highest)

    wide = math.exp((growth * simulable + 5) / len(inputs))
    radius = _STABLE_RADIUS if stable else wide
    problem, search, model, idle = fit_within(radius)
    barred = False
    if stable and slowest_decay(problem, model) < 1:
        # Only a fit without the limit tells a slow pole from one that the limit holds back.
        free, _, unlimited, has_spare = fit_within(wide)
        # A spare mode may go to the circle by chance. One that plainly decays must gain much there.
        share = 1 if slowest_decay(problem, model) < 0.25 else 0.5
        is_better = unlimited.variances.mean() < share * model.variances.mean()
        if (is_better and not has_spare) or is_held_back(problem, model, growth):
            barred = needs_unstable_pole(free, unlimited, searched=order is None)
        if barred and order is None and unlimited.order < model.order:
            # The further states only make up for the limit.
            model = search.of_order(unlimited.order, unlimited.order)[0]
    if not (stable or simulable) and is_held_back(problem, model, growth):
        return _result(record, frame, _unsimulated(predictor, order, hankel), hankel)
    if offsets is None:
        plain = frame._replace(u_mean=0 * frame.u_mean, y_mean=0 * frame.y_mean)
        simpler = OutputError(*plain.scaled(record), radius, offsets=False, feedthrough=feedthrough)
        if found := without_offsets(search, problem, model, simpler):
            frame, problem, model = plain, simpler, found
    rivals = search.rivals(problem, model)
    warn_about_fit(
        problem, model, rivals, order, highest, idle=idle, barred=barred, growth=growth * stable
    )
    return _result(record, frame, about_equilibrium(problem, model), hankel)


def _unsimulated(predictor: Matrices, order: int | None, hankel: DataHankel) -> ScaledFit:
    A, B, C, D = realized(predictor, order, hankel.length)
    warn_accuracy(
        "the plant is too unstable to simulate over the record, so the model rests on one-step "
        "prediction, x0 is not fitted and error says nothing: validate it on short stretches"
    )
    return ScaledFit((A, B, C, D), np.zeros(len(A)), np.zeros(D.shape[1]), np.zeros(len(D)))


def _result(record: Record, frame: Frame, fit: ScaledFit, hankel: DataHankel) -> Identification:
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
