"""What the designs share: reading models, expanding them about zero frequency, closing loops.

Expansions use the variable q, which is s in continuous time and z - 1 in discrete time.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..analysis.stability import is_stable
from ..errors import AccuracyWarning, InputError, InputTypeError, warn_accuracy
from ..models._coefficients import add
from ..models._plans import change_over_peak, probe_points, values_at
from ..models._unit_roots import without_rounded
from ..models.adapters import Model, ModelLike, as_model
from ..models.conversion import transfer_matrix, zero_pole_gain
from ..models.interconnection import feedback
from ..models.minimal import minimal
from ..models.realize import is_proper, split, state_space
from ..models.roots import poles, rough_poles, rough_zeros
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries
from ..realization._fidelity import zeros_beyond_integrators

# The relative distance from a pole at which its place is checked.
_BESIDE = 1e-4

# The relative error of coefficients that are typed or multiplied out.
_ROUNDING = 2e-15


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back the warnings about a trial, which say nothing about the design that is returned."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)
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


def from_q(coefficients: RealArray, dt: float | None) -> RealArray:
    """Rewrite a polynomial in q as one in s or z."""
    return coefficients if dt is None else _shifted(coefficients, -1)


def to_q(coefficients: RealArray, dt: float | None) -> RealArray:
    """Rewrite a polynomial in s or z as one in q, with the roots at z = 1 that rounding moved."""
    if dt is None:
        return coefficients
    shifted, terms = _shifted(coefficients, 1), _shifted(np.abs(coefficients), 1)
    cancels = np.logical_and.accumulate((np.abs(shifted) <= _ROUNDING * terms)[::-1])[::-1]
    return np.where(cancels, 0, shifted)


def _shifted(coefficients: RealArray, offset: float) -> RealArray:
    result = coefficients[:1]
    for coefficient in coefficients[1:]:
        result = np.convolve(result, [1, offset])
        result[-1] += coefficient
    return result


class Expansion(NamedTuple):
    """The function gain q^-integrators prod(1 - q / zeros) / prod(1 - q / poles)."""

    gain: float
    integrators: int
    zeros: ComplexArray
    poles: ComplexArray

    def at(self, q: ComplexArray) -> ComplexArray:
        """Return the values at some points."""
        above, below = (np.log(1 - q[:, None] / roots).sum(axis=1) for roots in self[2:])
        return np.asarray(self.gain / q**self.integrators * np.exp(above - below))

    def lowest_coefficients(self, unit: float, count: int) -> tuple[RealArray, RealArray]:
        """Return `count` of the numerator and of the denominator in q / unit, constant first."""
        num = _lowest(self.zeros / unit, max(-self.integrators, 0), count)
        den = _lowest(self.poles / unit, max(self.integrators, 0), count)
        return self.gain / unit**self.integrators * num, den


def _lowest(roots: ComplexArray, at_origin: int, count: int) -> RealArray:
    product = np.atleast_1d(np.poly(1 / roots).real)
    return np.concatenate([np.zeros(at_origin), product, np.zeros(count)])[:count]


def expansion(model: Model, name: str) -> Expansion:
    """Factor a single channel about zero frequency."""
    above, below = _roots_of(model)
    size, shift = np.abs(below).max(initial=rate_of_zeros(model)), model.dt is not None
    far_zeros, far_poles = (off_origin(roots - shift, size, shift) for roots in (above, below))
    integrators = len(below) - len(far_poles) - len(above) + len(far_zeros)
    shape = Expansion(1, integrators, far_zeros, far_poles)
    # The gain comes from a value at low frequency; that at infinity overflows at high order.
    q = np.array([0.2 + 0.4j]) * min(np.abs(np.append(far_zeros, far_poles)), default=1)
    gain = float((values_at(model, q + shift).ravel() / shape.at(q))[0].real)
    if gain == 0:
        raise InputError(f"{name} is zero at every frequency: give a model that responds")
    return shape._replace(gain=gain)


def rate_of_zeros(model: Model) -> float:
    """Return the size of the zeros if they show all poles to be rounded integrators, or else 0."""
    if not isinstance(model, StateSpace):
        return 0
    return float(min(np.abs(zeros_beyond_integrators(model)), default=0))


def _roots_of(model: Model) -> tuple[ComplexArray, ComplexArray]:
    """Return the zeros and poles: as they are given, or else those of a minimal form."""
    if isinstance(model, TransferMatrix | ZeroPoleGain):
        above, below, gain = entries(zero_pole_gain(model))[0][0]
        if isinstance(model, ZeroPoleGain) or model.dt is None or not gain:
            return above, below
        return _with_unit_roots(above, model.num[0][0]), _with_unit_roots(below, model.den[0][0])
    lean = minimal(model) if isinstance(model, StateSpace) else model
    return rough_zeros(lean), rough_poles(lean)


def _with_unit_roots(roots: ComplexArray, coefficients: RealArray) -> ComplexArray:
    """Put the roots at z = 1 that only the rounding of the coefficients has moved."""
    others = without_rounded(roots, coefficients, _ROUNDING)
    return np.append(others, np.ones(len(roots) - len(others)))


def off_origin(roots: ComplexArray, size: float, discrete: bool = False) -> ComplexArray:
    """Drop the roots in q that only rounding has moved from the origin.

    It scatters a repeated root widely, but leaves the coefficients of its factor tiny.
    """
    roots = roots[np.argsort(np.abs(roots))]
    roots = roots[roots != 0]
    for count in range(min(len(roots), 4) if size else 0, 0, -1):
        near, far = roots[:count], roots[count:]
        if _departure(near / size) < 1e-13 or (discrete and _are_split_unit_roots(near, far)):
            return np.asarray(far)
    return np.asarray(roots)


def _are_split_unit_roots(near: ComplexArray, far: ComplexArray) -> bool:
    """Whether roots in q lie far inside the others, and as near as a polynomial in z puts them.

    Other libraries take roots and matrices from such a polynomial. Its rounding moves a root at
    z = 1 the more, the closer the others are.
    """
    if _departure(near / np.abs(far).min(initial=1)) > 1e-7:
        return False
    crowding = np.prod(np.abs(far) / (1 + np.abs(far + 1)))
    return bool(_departure(near) * crowding < _ROUNDING * 2 ** len(near))


def _departure(roots: ComplexArray) -> float:
    """Return the largest coefficient by which the factor with these roots differs from a power."""
    return float(np.abs(np.poly(roots)[1:]).max())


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
    probes = probe_points(roots, closed.dt)
    beside = roots + _BESIDE * (0.6 + 0.8j) * np.abs(roots - (closed.dt is not None))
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
    sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]
    if not sizes.size:
        sizes = np.array([1 / (dt or 1)])
    omega = np.append(np.geomspace(sizes.min() / 30, sizes.max() * 30, 200), sizes)
    points = (1e-3 + 1j) * (omega if dt is None else np.minimum(omega * dt, np.pi))
    return np.asarray(points if dt is None else np.exp(points), np.complex128)
