"""Plots against time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray, real_array, real_number, vector
from ..errors import InputError, InputTypeError, warn_accuracy
from ..models.adapters import ModelLike
from ..models.state_space import StateSpace
from ..response import standard
from ..response.time_grid import choose_grid, mode_rates
from ._axes import AxesGrid, AxesLike, Panels
from ._items import Labels, common_shape, read_items, read_labels, read_model

_MOST_STEPS = 100_000
_MOST_SAMPLES = 5_000_000
_LIFE = 10  # time constants, after which a mode no longer shows


class _Record(NamedTuple):
    t: RealArray
    y: RealArray
    held: bool


def step(
    *systems: ModelLike, duration: float | None = None, labels: Labels = None, ax: AxesLike = None
) -> AxesGrid:
    """Draw the response to a unit step on each input; that of a discrete model as stairs.

    Parameters
    ----------
    systems : models, or results with a ``.system``
        All proper, with p outputs and m inputs.
    duration : float, optional
        By default, until the slowest has settled, or an unstable one has plainly grown.
    labels : sequence of str, optional
        A name for each system, for the legend.
    ax : Axes or array of Axes, optional
        An array (p, m), or one Axes for all channels together.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> plot.step(([1], [1, 1]), duration=5)[0, 0].get_xlabel()
    'Time (s)'
    """
    return _standard(standard.step, systems, duration, labels, ax, "Step response")


def impulse(
    *systems: ModelLike, duration: float | None = None, labels: Labels = None, ax: AxesLike = None
) -> AxesGrid:
    """Draw the response to an impulse on each input, as `resolvent.impulse` defines it.

    Parameters
    ----------
    systems, duration, labels, ax
        As for `step`.

    Examples
    --------
    >>> plot.impulse(([1], [1, 1]))[0, 0].get_ylabel()
    'Impulse response'
    """
    return _standard(standard.impulse, systems, duration, labels, ax, "Impulse response")


def time_response(*records: Any, labels: Labels = None, ax: AxesLike = None) -> AxesGrid:
    """Draw simulated or measured outputs, one row of axes for each.

    Parameters
    ----------
    records : results with ``.t`` and ``.y``, or tuples (t, y)
        `y` has the shape (N,), (N, p) or (N, p, m).
    labels, ax
        As for `step`.

    Examples
    --------
    >>> run = simulate(([1], [1, 1]), np.ones(50), 0.1)
    >>> len(plot.time_response(run, (run.t, 1 - np.exp(-run.t)))[0, 0].lines)
    2
    """
    items = read_items(records, "records")
    return _draw([_read_record(item) for item in items], read_labels(labels, items), ax, "Response")


def _read_record(item: Any) -> _Record:
    pair = (item.t, item.y) if hasattr(item, "t") and hasattr(item, "y") else item
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise InputTypeError(
            f"a record must be a simulation or a tuple (t, y), not a {type(item).__name__}: "
            "draw a model with step or impulse"
        )
    t, y = vector(real_array(pair[0], "t"), "t"), real_array(pair[1], "y")
    if not 1 <= y.ndim <= 3 or len(y) != len(t) or y.size == 0:
        raise InputError(f"y must have the shape ({len(t)}, outputs), not empty, but has {y.shape}")
    return _Record(t, y.reshape((*y.shape, 1, 1)[:3]), held=False)


def _standard(
    respond: Callable[[StateSpace, float, int], standard.TimeResponse],
    systems: tuple[ModelLike, ...],
    duration: float | None,
    labels: Labels,
    ax: AxesLike,
    ylabel: str,
) -> AxesGrid:
    models = [standard.realized_for_peak(read_model(item)) for item in read_items(systems)]
    names, rates = read_labels(labels, models), [mode_rates(model) for model in models]
    if duration is None:
        duration = _common_duration(models, rates)
    elif (duration := real_number(duration, "duration")) <= 0:
        raise InputError(f"duration must be positive, not {duration:g}")
    records = []
    for model, own in zip(models, rates, strict=True):
        runs = [respond(model, *grid) for grid in _grids(model, own, duration)]
        t, first = np.unique(np.concatenate([run.t for run in runs]), return_index=True)
        y = np.concatenate([run.y for run in runs])[first]
        records.append(_Record(t, y, held=model.dt is not None))
    return _draw(records, names, ax, ylabel)


def _common_duration(models: list[StateSpace], rates: list[ComplexArray]) -> float:
    """Return the longest transient, but stop before an unstable one dwarfs the others."""
    durations, limit = [], math.inf
    for model, own in zip(models, rates, strict=True):
        natural = choose_grid(model, None, 1)[0] if own.size else 0.0
        if model.dt is not None:
            natural = max(natural + model.order * model.dt, 20 * model.dt)
        durations.append(natural)
        if np.any(own.real > 1e-9 * np.abs(own)):
            limit = min(limit, natural)
    return min(max(durations) or 10.0, limit)


def _graded_grids(rates: ComplexArray, duration: float) -> list[tuple[float, int]]:
    """Return a grid for the duration, and finer ones for the lives of the modes that it misses."""
    grids: list[tuple[float, int]] = []
    lives = np.minimum(_LIFE / np.maximum(-rates.real, _LIFE / duration), duration)
    span = duration
    while span > 0:
        steps = math.ceil(np.clip(5 * span * np.abs(rates).max(initial=0), 500, _MOST_STEPS))
        grids.append((span / steps, steps))
        is_brief = lives < span / 2
        if np.any(np.abs(rates.imag[~is_brief]) * span > np.pi * steps):
            warn_accuracy(
                f"{steps} points cannot follow the fastest oscillation for a time of "
                f"{span:.3g}, so the curve is aliased: give a shorter duration"
            )
        missed = is_brief & (np.abs(rates) * span > steps)
        rates, lives = rates[missed], lives[missed]
        span = float(lives.max(initial=0))
    return grids


def _grids(model: StateSpace, rates: ComplexArray, duration: float) -> list[tuple[float, int]]:
    """Return steps and their counts. Each grid starts at time 0."""
    if model.dt is None:
        return _graded_grids(rates, duration)
    if duration > _MOST_SAMPLES * model.dt:
        raise InputError(
            f"a duration of {duration:.3g} is {duration / model.dt:.3g} samples, too many to draw: "
            "give a shorter duration"
        )
    return [(model.dt, max(math.floor(duration / model.dt * (1 + 1e-12)), 1))]


def _draw(records: list[_Record], names: list[str], ax: AxesLike, ylabel: str) -> AxesGrid:
    panels = Panels(ax, common_shape([record.y.shape[1:] for record in records]))
    for k, (t, y, held) in enumerate(records):
        for i, j in np.ndindex(panels.shape):
            style = {**panels.style(names, k, i, j), "drawstyle": "steps-post" if held else None}
            panels.at(i, j).plot(t, y[:, i, j], **style)
            panels.at(i, j).margins(x=0.01)  # The frame would hide a spike at the start.
    return panels.finish("Time (s)", ylabel)
