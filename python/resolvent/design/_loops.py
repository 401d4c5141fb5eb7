"""What the designs share: reading models, and closing and checking loops."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._checks import ComplexArray
from ..analysis.stability import is_firmly_stable, is_stable
from ..errors import InputError, InputTypeError, held_warnings, warn_accuracy
from ..models._coefficients import add
from ..models._plans import change_over_peak, probe_points, values_at
from ..models.adapters import Model, ModelLike, as_model
from ..models.conversion import transfer_matrix
from ..models.interconnection import feedback
from ..models.realize import is_proper, split, state_space
from ..models.roots import poles, rough_poles, rough_zeros
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ._low_frequency import off_origin

# The relative distance from a pole at which its place is checked.
_BESIDE = 1e-4


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back the warnings about a trial, which say nothing about the design that is returned."""
    with held_warnings(), np.errstate(all="ignore"):
        yield


def named_model(value: ModelLike, name: str) -> Model:
    """Return a model, or that of a result, with errors that name the argument."""
    try:
        return as_model(getattr(value, "system", value))
    except InputTypeError as error:
        raise InputTypeError(str(error).replace("sys ", f"{name} ", 1)) from None


def single_channel(value: ModelLike, name: str) -> Model:
    """Return a model with one input and one output."""
    model = named_model(value, name)
    if model.shape != (1, 1):
        raise InputError(
            f"{name} must have one channel, but has the shape {model.shape}: select {name}[i, j]"
        )
    return model


def require_period(model: Model, name: str, dt: float | None) -> None:
    """Refuse a model on another time base than the design's."""
    if not math.isclose(model.dt or 0, dt or 0, rel_tol=1e-9):
        raise InputError(
            f"{name} has dt={model.dt}, but the design has dt={dt}: give all the same time base"
        )


def warn_if_slow_poles_are_lost(model: Model, name: str) -> None:
    """Warn if poles count as integrators in a continuous model that `is_stable` has no doubt of."""
    if model.dt is not None:
        return
    with quietly():
        roots = rough_poles(model)
        lost = len(roots) - len(off_origin(roots, np.abs(roots).max(initial=0)))
        if not (lost and is_firmly_stable(model, roots)):
            return
    warn_accuracy(
        f"{name} is stable, but {lost} of its poles lie 13 decades below the fastest and count as "
        "rounded integrators: if they are meant, drop the fastest by dominant_pole_reduction"
    )


def in_series(plant: Model, controller: TransferMatrix) -> Model:
    """Return the product with all the modes of both, also if the controller is improper."""
    if (both := _with_differentiated_output(plant, controller)) is None:
        return plant * controller
    return both[1, 0]


def closed_loop(forward: Model, back: TransferMatrix) -> Model:
    """Return forward / (1 + forward back) with all the modes of both."""
    if (both := _with_differentiated_output(forward, back)) is None:
        return feedback(forward, back)
    return feedback(both, [[0, 1]])[0, 0]


def _with_differentiated_output(plant: Model, ratio: TransferMatrix) -> StateSpace | None:
    """Return [1; ratio] plant for an improper ratio, without going through polynomials.

    Returns None where the ordinary connections do as well, or the product is improper.
    """
    if isinstance(plant, TransferMatrix) or is_proper(ratio) or not is_proper(plant):
        return None
    realized, (proper, growing) = state_space(plant), split(ratio)
    if len(growing) > realized.order - len(rough_zeros(realized)):
        return None
    A, B, C, D = matrices(state_space(proper * realized))
    output = np.hstack([np.zeros((1, proper.order)), realized.C])
    derivative = output
    for coefficient in growing.ravel()[::-1]:
        D = D + coefficient * derivative @ B
        derivative = derivative @ A
        C = C + coefficient * derivative
    return StateSpace(A, B, np.vstack([output, C]), np.vstack([realized.D, D]), plant.dt)


def _with_all_modes(closed: Model) -> Model:
    """Return a model whose poles are those of a closed loop, cancelled ones included."""
    if isinstance(closed, StateSpace):
        return closed
    return TransferMatrix([1], transfer_matrix(closed).den[0][0], closed.dt)


def internal_poles(closed: Model) -> tuple[ComplexArray, bool]:
    """Return the rough poles of a closed loop, cancelled ones too, and whether all are stable."""
    modes = _with_all_modes(closed)
    return rough_poles(modes), is_proper(closed) and is_stable(modes)


def checked_poles(closed: Model, plant: Model, series: Model, back: Model) -> ComplexArray:
    """Return the refined poles of a design, and warn if joining its parts has cost digits.

    That rounds the plant's numbers once, which moves the slow poles of a dense, stiff plant, and
    the crowded ones of a fast-sampled polynomial.
    """

    def from_parts(points: ComplexArray) -> ComplexArray:
        P, G1, G2 = (values_at(part, points) for part in (plant, series, back))
        return np.asarray(1 / (1 / (P * G1) + G2))

    roots = poles(_with_all_modes(closed))
    # A cancelled integrator stays within rounding of z = 1, where no point is beside it.
    placed = roots if closed.dt is None else roots[np.abs(roots - 1) > 1e-13]
    probes = probe_points(placed, closed.dt)
    beside = placed + _BESIDE * (0.6 + 0.8j) * np.abs(placed - (closed.dt is not None))
    with np.errstate(all="ignore"):
        changes = np.abs(values_at(closed, beside) / from_parts(beside) - 1)
        # Beside a pole, the response changes by the pole's shift over the distance from it.
        shift = _BESIDE * changes[np.isfinite(changes)].max(initial=0)
        error = max(shift, change_over_peak(closed, probes, from_parts(probes)))
    if error > 7e-7:
        warn_accuracy(
            f"in the form that the plant has, rounding changes the design's loops and poles by "
            f"{min(error, 1):.0e} in relative terms: give the plant as roots, or in modal form"
        )
    return roots


def growth_rate(roots: ComplexArray, dt: float | None) -> float:
    """Return a number that is negative for stable poles, and lower the faster they all decay."""
    return float((roots.real if dt is None else np.abs(roots) - 1).max(initial=-np.inf))


def coefficient_distance(first: TransferMatrix, second: TransferMatrix) -> float:
    """Return the sum of the relative differences of the coefficients, for monic denominators."""
    total = 0.0
    for a, b in ((first.num[0][0], second.num[0][0]), (first.den[0][0], second.den[0][0])):
        a, b = a / first.den[0][0][0], b / second.den[0][0][0]
        total += np.sum(np.abs(add(a, -b)) / np.maximum(add(np.abs(a), np.abs(b)), 1e-300))
    return float(total)


def comparison_points(roots: ComplexArray, dt: float | None) -> ComplexArray:
    """Return values of s or z from well below the slowest root to well above the fastest.

    They lie just off the axis, where an undamped pole would dwarf the rest.
    """
    if dt is not None:
        roots = 1 + off_origin(roots - 1, np.abs(roots - 1).max(initial=0), discrete=True)
        roots = np.log(roots[roots != 0]) / dt
    sizes = np.abs(off_origin(roots, np.abs(roots).max(initial=0)))
    if not sizes.size:
        sizes = np.array([1 / (dt or 1)])
    omega = np.append(np.geomspace(sizes.min() / 30, sizes.max() * 30, 200), sizes)
    points = (1e-3 + 1j) * (omega if dt is None else np.minimum(omega * dt, np.pi))
    return np.asarray(points if dt is None else np.exp(points), np.complex128)
