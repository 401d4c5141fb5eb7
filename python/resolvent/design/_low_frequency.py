"""Models about zero frequency, in the variable q: s in continuous time, z - 1 in discrete time."""

from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ..models._coefficients import shift_variable
from ..models._plans import values_at
from ..models._stray import APART, departure_from_power
from ..models._unit_roots import without_rounded
from ..models.adapters import Model
from ..models.conversion import zero_pole_gain
from ..models.eigenvalues import irreducible_blocks
from ..models.minimal import minimal
from ..models.roots import rough_poles, rough_zeros
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries
from ..realization._fidelity import zeros_beyond_integrators

# The relative error of coefficients that are typed or multiplied out.
_ROUNDING = 2e-15


def from_q(coefficients: RealArray, dt: float | None) -> RealArray:
    """Rewrite a polynomial in q as one in s or z."""
    return coefficients if dt is None else shift_variable(coefficients, -1)


def to_q(coefficients: RealArray, dt: float | None) -> RealArray:
    """Rewrite a polynomial in s or z as one in q, with the roots at z = 1 that rounding moved."""
    if dt is None:
        return coefficients
    shifted, terms = shift_variable(coefficients, 1), shift_variable(np.abs(coefficients), 1)
    cancels = np.logical_and.accumulate((np.abs(shifted) <= _ROUNDING * terms)[::-1])[::-1]
    return np.where(cancels, 0, shifted)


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
    if not shift and np.count_nonzero(below) > len(far_poles):
        least = min(np.abs(far_poles).min(initial=np.inf), slowest_in_a_block(model) / 2)
        far_poles = below[np.abs(below) >= least]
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


def slowest_in_a_block(model: Model) -> float:
    """Return the size of the slowest continuous pole that is no integrator within its own block.

    A slow oscillator looks like a rounded double integrator, unless it has a block of A to itself.
    """
    if not isinstance(model, StateSpace) or rate_of_zeros(model):
        return np.inf
    blocks = (np.linalg.eigvals(A) + 0j for A in irreducible_blocks(model) if len(A) > 1)
    kept = [off_origin(values, np.abs(values).max()) for values in blocks]
    return float(np.abs(np.concatenate([[np.inf], *kept])).min())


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
        is_apart = discrete or departure_from_power(near / np.abs(far).min(initial=size)) < APART
        if (is_apart and departure_from_power(near / size) < 1e-13) or (
            discrete and _are_split_unit_roots(near, far)
        ):
            return np.asarray(far)
    return np.asarray(roots)


def _are_split_unit_roots(near: ComplexArray, far: ComplexArray) -> bool:
    """Whether roots in q lie far inside the others, and as near as a polynomial in z puts them.

    Other libraries take roots and matrices from such a polynomial. Its rounding moves a root at
    z = 1 the more, the closer the others are.
    """
    if departure_from_power(near / np.abs(far).min(initial=1)) > 1e-7:
        return False
    crowding = np.prod(np.abs(far) / (1 + np.abs(far + 1)))
    return bool(departure_from_power(near) * crowding < _ROUNDING * 2 ** len(near))
