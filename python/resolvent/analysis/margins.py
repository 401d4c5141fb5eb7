"""Gain and phase margins at every crossover."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._immutable import Immutable
from ..errors import InputError, held_warnings, warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike, as_model
from ..models.roots import rough_poles, rough_zeros
from ..response.sweep import Sweep
from ._crossings import crossings, extended, search_grid
from ._rounding import (
    boundary_points,
    sensitivity,
    stray_effect,
    warn_if_beside_a_root,
    without_hidden_modes,
)

_Response = Callable[[RealArray], ComplexArray]


class _Roots(NamedTuple):
    """The loop's zeros and poles, and a size against which they may be small."""

    zeros: ComplexArray
    poles: ComplexArray
    span: float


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
    """

    gain_crossovers: RealArray
    phase_margins: RealArray
    phase_crossovers: RealArray
    gain_margins: RealArray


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

    with held_warnings():  # The roots only guide the search.
        above, below = rough_zeros(model), rough_poles(model)
    grid = search_grid(np.concatenate([above, below]), model.dt)
    gain_crossovers = _gain_crossovers(model, response, grid)
    roots = _Roots(above, below, 1.0 if model.dt else gain_crossovers.max(initial=0))
    inner, outer = _phase_crossovers(model, response, grid, roots), _negative_ends(model, roots)
    omega, values, doubts = (np.concatenate(x) for x in zip(inner, outer, strict=True))
    # Rounding makes up crossovers where the gain is extreme. Others are taken as meant.
    kept = np.flatnonzero((doubts < 0.5) | (np.abs(np.log10(np.abs(values))) < 3))
    kept = kept[np.argsort(omega[kept])]
    _warn_if_doubtful("phase", omega[kept], doubts[kept])
    warn_if_beside_a_root(model, np.append(gain_crossovers, omega[kept]), "a margin")
    phases = np.angle(sweep.run(gain_crossovers, "omega", None, None).ravel(), deg=True)
    with np.errstate(over="ignore"):
        gain_margins = 1 / np.abs(values[kept])
    return Margins(
        gain_crossovers=gain_crossovers,
        phase_margins=np.where(phases > 0, phases - 180, phases + 180),
        phase_crossovers=omega[kept],
        gain_margins=gain_margins,
    )


def _warn_if_doubtful(kind: str, omega: RealArray, doubts: RealArray) -> None:
    if (doubtful := omega[doubts >= 0.5]).size:
        warn_accuracy(
            f"the {kind} crossover at omega = {doubtful[0]:g} depends on the last digits of the "
            "loop's numbers: give the loop as roots or as a cascade"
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
    return np.asarray(found[kept])


def _phase_crossovers(
    model: Model, response: _Response, grid: RealArray, roots: _Roots
) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return where the loop crosses the negative axis, its values there, and the doubt of each."""

    def sine(omega: RealArray) -> RealArray:
        return np.asarray(np.nan_to_num(np.sin(np.angle(response(omega)))))

    omega = crossings(sine, grid, sine(grid), 1e-11)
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


def _negative_ends(model: Model, roots: _Roots) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return the same for zero and Nyquist's frequency, where the loop is real."""
    omega = np.array([0, np.pi / model.dt] if model.dt else [0.0])
    points = boundary_points(omega, model.dt)
    values = values_at(model, points).ravel()
    doubts = _doubt(model, omega, values, roots)
    shaky = (doubts > 1e-6) & (values != 0)
    if shaky.any() and (reduced := without_hidden_modes(model)):
        values[shaky] = values_at(reduced, points[shaky]).ravel()
        doubts[shaky] = _doubt(reduced, omega, values, roots)[shaky]
    kept = np.isfinite(values) & (values.real < 0)
    return omega[kept], values[kept], doubts[kept]


def _doubt(model: Model, omega: RealArray, values: ComplexArray, roots: _Roots) -> RealArray:
    """Return the relative change of the response that rounding may explain.

    A very slow root may be meant, so it counts as a rounded integrator or differentiator only if
    it makes the gain extreme.
    """
    points, gains = boundary_points(omega, model.dt), np.abs(values)
    above, below = (stray_effect(x, roots.poles, roots.span, points, model.dt) for x in roots[:2])
    return np.asarray(sensitivity(model, points) + above * (gains < 1e-6) + below * (gains > 1e6))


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
