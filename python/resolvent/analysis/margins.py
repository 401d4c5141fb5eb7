"""Gain and phase margins at every crossover."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._immutable import Immutable
from ..errors import InputError, held_warnings, warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike, as_model
from ..models.realize import split
from ..models.roots import rough_poles, rough_zeros
from ..models.state_space import StateSpace
from ..response.sweep import Sweep
from ._crossings import crossings, extended, search_grid
from ._rounding import (
    boundary_points,
    debris_effect,
    sensitivity,
    stray_effect,
    warn_if_beside_a_root,
    without_hidden_modes,
)

_Response = Callable[[RealArray], ComplexArray]

# Of a gain margin: beyond these, the rounding of another program may have made it up.
_EXTREME_DECADES = 10


class _Roots(NamedTuple):
    """The loop's zeros and poles, a size against which they may be small, and their grid."""

    zeros: ComplexArray
    poles: ComplexArray
    span: float
    grid: RealArray


class Margins(Immutable):
    """The result of `margins`. Frequencies ascend, and an array is empty if there is no crossover.

    Attributes
    ----------
    gain_crossovers : ndarray
        The frequencies at which the loop's magnitude passes through 1.
    phase_margins : ndarray
        180 degrees plus the phase there, in (-180, 180].
    phase_crossovers : ndarray
        The frequencies at which the loop is real and negative, zero and Nyquist's included.
    gain_margins : ndarray
        The inverse of the magnitude there: the factor on the gain that puts a pole on the boundary.
    gain_margin_at_infinity : float
        The factor -1/D that sends a pole through infinity, for a continuous loop with a negative
        feedthrough D. For any other loop it is infinite.
    """

    gain_crossovers: RealArray
    phase_margins: RealArray
    phase_crossovers: RealArray
    gain_margins: RealArray
    gain_margin_at_infinity: float


def margins(loop: ModelLike) -> Margins:
    """Find all gain and phase crossovers of an open loop under negative feedback.

    The margins do not say whether the closed loop is stable: ask ``is_stable(feedback(loop))``.

    Parameters
    ----------
    loop : model
        With one input and one output; it may be improper.

    Examples
    --------
    >>> margins(([2], [1, 3, 2, 0])).gain_margins.round(9)
    array([3.])
    """
    model = as_model(loop)
    if model.shape != (1, 1):
        raise InputError(
            f"loop must have one channel, but has the shape {model.shape}: select loop[i, j]"
        )
    sweep = Sweep(model)

    def response(omega: RealArray) -> ComplexArray:
        return sweep.quietly(omega)[0].ravel()  # The search may land on a pole.

    above, below = _rough_roots(model)
    grid = search_grid(np.concatenate([above, below]), model.dt)
    gain_crossovers = _gain_crossovers(model, response, grid)
    roots = _Roots(above, below, 1.0 if model.dt else gain_crossovers.max(initial=0), grid)
    inner, outer = _phase_crossovers(model, response, roots), _negative_ends(sweep, roots)
    omega, values, doubts = (np.concatenate(x) for x in zip(inner, outer, strict=True))
    # Rounding makes up crossovers where the gain is extreme. Others are taken as meant.
    decades = np.abs(np.log10(np.abs(values)))
    meant = (doubts < 0.5) | (decades < 3)
    if model.dt is None:  # Nor does a rounded integrator usually stop at so low a gain.
        rest = ~meant & (decades < _EXTREME_DECADES)
        meant[rest] = sensitivity(model, 1j * omega[rest]) < 1e-3
    kept = np.flatnonzero(meant)[np.argsort(omega[meant])]
    _warn_if_doubtful("phase", omega[kept], doubts[kept])
    _warn_if_flat("phase", model, omega[kept][doubts[kept] < 0.5], response)
    warn_if_beside_a_root(model, np.append(gain_crossovers, omega[kept]), "a margin")
    phases = np.angle(sweep.run(gain_crossovers, "omega", None, None).ravel(), deg=True)
    with np.errstate(over="ignore"):
        gain_margins = 1 / np.abs(values[kept])
    return Margins(
        gain_crossovers=gain_crossovers,
        phase_margins=np.where(phases > 0, phases - 180, phases + 180),
        phase_crossovers=omega[kept],
        gain_margins=gain_margins,
        gain_margin_at_infinity=_margin_at_infinity(model, roots),
    )


def _margin_at_infinity(model: Model, roots: _Roots) -> float:
    may_level_off = isinstance(model, StateSpace) or len(roots.zeros) == len(roots.poles)
    if model.dt is not None or not may_level_off:
        return math.inf
    D = float(split(model)[0].D.item())
    return -1 / D if D < 0 else math.inf


def _rough_roots(model: Model) -> tuple[ComplexArray, ComplexArray]:
    with held_warnings():  # The roots only guide the search.
        return rough_zeros(model), rough_poles(model)


def _warn_if_doubtful(kind: str, omega: RealArray, doubts: RealArray) -> None:
    if (doubtful := omega[doubts >= 0.5]).size:
        warn_accuracy(
            f"the {kind} crossover at omega = {doubtful[0]:g} depends on the last digits of the "
            "loop's numbers: give the loop as roots or as a cascade"
        )


def _warn_if_flat(kind: str, model: Model, omega: RealArray, response: _Response) -> None:
    """Warn if the sweep's own error moves a crossover, because its curve has hardly any slope."""
    omega = omega[(omega > 0) & (omega < (np.pi / model.dt if model.dt else np.inf))]
    with np.errstate(all="ignore"):
        logs = np.log([-response(omega * factor) for factor in (0.999, 1, 1.001)])
        before, miss, after = logs.real if kind == "gain" else logs.imag
        slopes = np.abs(after - before) / 0.002
        omega, miss, slopes = (x[slopes < 1e-3] for x in (omega, miss, slopes))
        # The sweep errs by less than a nudge of the numbers does, and never by much.
        noise = np.minimum(sensitivity(model, boundary_points(omega, model.dt)) / 4, 1e-9)
        errors = np.maximum(noise, np.abs(miss)) / slopes
    if errors.max(initial=0) > 1e-6:
        warn_accuracy(
            f"the {kind} is so flat at its crossover near omega = {omega[errors.argmax()]:g} that "
            f"this frequency may err by {min(errors.max(), 1):.0e} in relative terms"
        )


def _gain_crossovers(model: Model, response: _Response, grid: RealArray) -> RealArray:
    def log_gain(omega: RealArray) -> RealArray:
        return np.asarray(np.log(np.clip(np.abs(response(omega)), 1e-300, 1e300)))

    grid = extended(grid, log_gain, model.dt)
    values = log_gain(grid)
    close = boundary_points(grid[np.abs(values) < 1e-8], model.dt)
    negligible = min(2 * sensitivity(model, close).max(initial=1e-15), 1e-8)
    found = crossings(log_gain, grid, values, negligible)
    doubts = sensitivity(model, boundary_points(found, model.dt))
    kept = _outlast_hidden_modes(model, found, doubts > 0.1, lambda x: np.abs(x) - 1)
    _warn_if_doubtful("gain", found[kept], doubts[kept])
    _warn_if_flat("gain", model, found[kept & (doubts < 0.5)], response)
    return np.asarray(found[kept])


def _phase_crossovers(
    model: Model, response: _Response, roots: _Roots
) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return where the loop crosses the negative axis, its values there, and the doubt of each."""

    def sine(omega: RealArray) -> RealArray:
        return np.asarray(np.nan_to_num(np.sin(np.angle(response(omega)))))

    omega = crossings(sine, roots.grid, sine(roots.grid), 1e-11)
    values = response(omega)
    # The phase also changes sign by jumping, at a pole or zero on the boundary.
    step = 1e-13 * (np.minimum(1 / model.dt, 1e12 * omega) if model.dt else omega)
    turn = np.angle(response(omega - step)) - np.angle(response(omega + step))
    kept = (np.cos(turn) > 0.9) & np.isfinite(values) & (values.real < 0)
    omega, values = omega[kept], values[kept]

    # A crossing is sure if, at some distance on both sides, the phase is further from the axis
    # than rounding can move it.
    sides = omega[:, None, None] * (1 + np.geomspace(1e-12, 0.5, 9)[:, None]) ** np.array([-1, 1])
    sides = np.minimum(sides, np.pi / model.dt) if model.dt else sides
    sines = sine(sides.ravel()).reshape(sides.shape)
    noise = _doubt(model, sides.ravel(), np.repeat(values, 18), roots).reshape(sides.shape)
    sure = ((np.abs(sines) > 2 * noise).all(axis=2) & (sines.prod(axis=2) < 0)).any(axis=1)
    doubts = _doubt(model, omega, values, roots)
    kept = sure | (doubts > 1e-3)  # What else is unsure only runs along the axis.
    kept &= _outlast_hidden_modes(model, omega, kept & (~sure | (doubts > 0.1)), np.imag)
    return omega[kept], values[kept], np.where(sure, doubts, 1)[kept]


def _negative_ends(sweep: Sweep, roots: _Roots) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return the same for zero and Nyquist's frequency, where the loop is real."""
    model = sweep.model
    omega = np.array([0, np.pi / model.dt] if model.dt else [0.0])
    points = boundary_points(omega, model.dt)
    with held_warnings():  # A pole there is no crossover, and a cancelled one leaves a limit.
        values = sweep.run(points.astype(np.complex128), "s", None, None).ravel()
    doubts = _doubt(model, omega, values, roots)
    shaky = (doubts > 1e-6) & (values != 0)
    if shaky.any() and (reduced := without_hidden_modes(model)):
        values[shaky] = values_at(reduced, points[shaky]).ravel()
        left = _Roots(*_rough_roots(reduced), roots.span, roots.grid)
        doubts[shaky] = _doubt(reduced, omega, values, left)[shaky]
    kept = np.isfinite(values) & (values.real < 0)
    return omega[kept], values[kept], doubts[kept]


def _doubt(model: Model, omega: RealArray, values: ComplexArray, roots: _Roots) -> RealArray:
    """Return the relative change of the response that rounding may explain.

    A very slow root may be meant, so it counts as a rounded integrator or differentiator only if
    it makes the gain extreme.
    """
    points, gains = boundary_points(omega, model.dt), np.abs(values)
    above, below = (stray_effect(x, roots.poles, roots.span, points, model.dt) for x in roots[:2])
    doubts = sensitivity(model, points) + above * (gains < 1e-6) + below * (gains > 1e6)
    extreme = np.isfinite(gains) & (gains > 0)
    extreme[extreme] = np.abs(np.log10(gains[extreme])) > _EXTREME_DECADES
    doubts[extreme] += debris_effect(model, points[extreme], roots.grid)
    return np.asarray(doubts)


def _outlast_hidden_modes(
    model: Model,
    omega: RealArray,
    shaky: NDArray[np.bool_],
    curve: Callable[[ComplexArray], RealArray],
) -> NDArray[np.bool_]:
    """Tell which crossings of `curve` remain without the model's hidden modes.

    Beside a mode that is hidden but for rounding, the response takes every value.
    """
    remain = np.ones(len(omega), bool)
    if shaky.any() and (reduced := without_hidden_modes(model)):
        before, after = (
            np.sign(curve(values_at(reduced, boundary_points(k * omega[shaky], model.dt)).ravel()))
            for k in (0.9, 1.1)
        )
        remain[shaky] = before != after
    return remain
