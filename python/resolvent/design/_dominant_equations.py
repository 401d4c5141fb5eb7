"""Frequency-response conditions as equations in the coefficients of N / (q^k D).

The unknown x holds the coefficients of N and then of D, in scaled units, up to a common factor.
At each condition the open loop is a ratio u / v of two linear functions of x.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.transfer_matrix import TransferMatrix
from ._loci import Ratio, locus
from ._low_frequency import Expansion, expansion, from_q, to_q
from .conditions import Condition

# The limit of the real part beside an integrator is taken at this frequency. Complex arithmetic
# keeps it apart from the huge imaginary part, as in differentiation by a complex step.
_TINY = 2.0**-80


class Structure(NamedTuple):
    """The degrees of what is fitted, and the plant in series with it."""

    num_degree: int
    den_degree: int
    integrators: int
    plant: Model | None
    dt: float | None

    @property
    def unknowns(self) -> int:
        """The number of coefficients, less one for their common factor."""
        return self.num_degree + self.den_degree - self.integrators + 1


class DominantEquations:
    """The conditions on one structure, with their errors and derivatives."""

    def __init__(self, conditions: list[Condition], structure: Structure) -> None:
        self.conditions, self.structure = conditions, structure
        self.omega = np.array([c.omega for c in conditions])
        self.wanted = np.array([c.value for c in conditions])
        quantities = np.array([c.quantity for c in conditions])
        self._imag, self._magnitude, self._phase = (
            quantities == name for name in ("imag", "magnitude", "phase")
        )
        self._closed = np.array([c.loop == "closed" for c in conditions])
        # Each error is Re(turn w), where w is the loop's value or the log of its ratio to `_goal`.
        self._polar = self._magnitude | self._phase
        self._turn = np.where(self._imag | self._phase, -1j, 1)
        self._goal = np.where(self._phase, np.exp(1j * np.radians(self.wanted)), 1)
        self._goal[self._magnitude] = self.wanted[self._magnitude]

        points = self._points(self.omega)
        sizes = np.abs(points[self.omega > 0])
        self.unit = _power_of_two(sizes)
        if abs(math.log10(self.unit)) * max(structure[:2]) > 250:
            raise InputError(
                "at these frequencies the coefficients exceed the range of float64: "
                "choose another unit of time"
            )
        self.span = (sizes.min() / self.unit, sizes.max() / self.unit) if sizes.size else (1, 1)
        points, known = self._known_factor(points / self.unit)
        self.gain = self._typical_gain(known)
        self._above, self._below = self.powers(points)
        self._above *= self.gain * known[:, None]
        self._loop_below = self._below + self._closed[:, None] * self._above
        self._floor = self._floors(np.abs(self.gain * known))

    def _points(self, omega: RealArray) -> ComplexArray:
        dt = self.structure.dt
        if dt is None:
            return np.asarray(1j * omega, np.complex128)
        if omega.max() * dt > np.pi * (1 + 1e-12):
            raise InputError(
                f"a condition has omega={omega.max():g}, beyond the Nyquist frequency "
                f"{np.pi / dt:g}: lower it, or sample faster"
            )
        points = -2 * np.sin(omega * dt / 2) ** 2 + 1j * np.sin(omega * dt)
        return np.where(omega * dt > np.pi * (1 - 1e-12), -2, points)

    def _known_factor(self, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the points, and the plant over q^k there; note which conditions are equations."""
        _, _, integrators, plant, dt = self.structure
        static, known = self.omega == 0, np.ones(len(points), complex)
        known[~static] = points[~static] ** -integrators
        low = Expansion(1, 0, np.empty(0, complex), np.empty(0, complex))
        if plant is not None:
            where = points[~static] * self.unit + (dt is not None)
            known[~static] *= values_at(plant, where).ravel()
            low = expansion(plant, "plant") if static.any() else low
        if not (np.isfinite(known) & (known != 0)).all():
            raise InputError("the plant has a pole or a zero at the omega of a condition: move it")

        order = integrators + low.integrators
        self.is_real = (points.imag == 0) & ~(static & (order != 0))
        self.is_limit = static & (order > 0) & ~self._closed & ~self._phase
        if (self.is_limit & (self._imag | self._magnitude | (order > 1))).any():
            raise InputError(
                f"the conditions are contradictory: with {order} integrator(s), the open loop is "
                "infinite at omega=0. Only the real part, beside a single integrator, is finite"
            )
        # The others hold, or fail, whatever the coefficients are, or at most ask for a sign.
        self.is_equation = (
            (points.imag != 0) | self.is_limit | (self.is_real & ~self._imag & ~self._phase)
        )
        known[static] = low.gain / self.unit**low.integrators
        if order == 1:
            q = 1j * _TINY - (0 if dt is None else _TINY**2 * self.unit / 2)
            slope = self.unit * (np.sum(1 / low.poles) - np.sum(1 / low.zeros)).real
            known[static] *= (1 + slope * q) / q
            return np.where(static, q, points), known
        known[static] *= (-1j) ** order / _TINY ** np.sign(order)
        return points, known

    def _typical_gain(self, known: ComplexArray) -> float:
        """Guess the size of N / D, so that the coefficients of both come out near 1."""
        sizes = np.where(self._closed, np.minimum(np.abs(self.wanted), 1), np.abs(self.wanted))
        usable = self.is_equation & ~self.is_limit
        peaks = np.where(self.omega[:, None] == self.omega, sizes * ~self._phase, 0).max(axis=1)
        if (usable & (peaks > 0)).any():
            usable &= peaks > 0
        return _power_of_two(np.where(peaks > 0, peaks, 1)[usable] / np.abs(known[usable]))

    def _floors(self, typical: RealArray) -> RealArray:
        """Return the sizes to which errors are relative where the loop's value is to be zero."""
        together = self.omega[:, None] == self.omega
        vanishes = ~(together @ (self.wanted != 0)) & ((together.sum(axis=1) > 1) | self.is_real)
        floors = np.where(vanishes & self.is_equation, 1e-3 * typical, 0)
        floors[self.is_limit] = 1e-3 * _TINY * typical[self.is_limit]
        return np.where(self.is_equation | (self.wanted != 0), floors, 1)

    def powers(self, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the matrices that take x to the values of N and of D."""
        split = self.structure.num_degree + 1
        above = np.vander(points, split)
        below = np.vander(points, self.structure.unknowns + 1 - split)
        return np.hstack([above, 0 * below]), np.hstack([0 * above, below])

    def errors(self, x: RealArray) -> RealArray:
        """Return each condition's error: relative to the loop's value, or in radians."""
        value, size = self._values(x)
        parts = ((self._turn * value).real - self.wanted) / size
        return np.where(self._polar, (self._turn * np.log(value / self._goal)).real, parts)

    def jacobian(self, x: RealArray) -> RealArray:
        """Return the derivatives of `errors`."""
        below = self._loop_below @ x
        slopes = (self._above - (self._above @ x / below)[:, None] * self._loop_below) / below[
            :, None
        ]
        value, size = self._values(x)
        parts = ((self._turn * value).real - self.wanted) / size
        weights = np.where(
            self._polar, self._turn / value, (self._turn - parts * value.conj() / size) / size
        )
        return np.asarray((weights[:, None] * slopes).real)

    def _values(self, x: RealArray) -> tuple[ComplexArray, RealArray]:
        value = (self._above @ x) / (self._loop_below @ x)
        value.imag[self.is_limit] = 0
        return value, np.hypot(np.abs(value), np.hypot(self.wanted, self._floor))

    def cleaned(self, x: RealArray) -> RealArray:
        """Return x without the rounding errors that would add a root of arbitrary sign.

        They stand in for a zero as a leading coefficient of N, of D, or of the closed loop's N + D.
        """
        num_degree, den_degree, _, plant, _ = self.structure
        x = np.where(np.abs(x) < 1e-11 * np.abs(x).max(), 0, x)
        opposite = -x[num_degree + 1] / self.gain
        if (
            plant is None
            and num_degree == den_degree
            and math.isclose(x[0], opposite, rel_tol=1e-11)
        ):
            x[0] = opposite
        return x

    def is_degenerate(self, x: RealArray) -> bool:
        """Whether x has a pole where a condition is."""
        below = np.abs(self._loop_below @ x)
        return bool(np.any(below <= 1e-9 * (np.abs(self._loop_below) @ np.abs(x))))

    def linear_rows(self, index: int, ratio: Ratio) -> RealArray:
        """Return the equations that give the open loop the value `ratio` at a condition."""
        row = ratio[1] * self._above[index] - ratio[0] * self._below[index]
        return np.array([row.real] if self.is_real[index] else [row.real, row.imag])

    def quadratic_form(self, index: int, basis: RealArray) -> RealArray:
        """Return a condition as a symmetric form in the weights of the columns of `basis`."""
        u, v = self._above[index] @ basis, self._below[index] @ basis
        uu, uv, vv = np.outer(u, u.conj()), np.outer(u, v.conj()), np.outer(v, v.conj())
        form = np.tensordot(locus(self.conditions[index]), [uu.real, uv.real, uv.imag, vv.real], 1)
        # A phase that every such loop has leaves only rounding errors.
        if self._phase[index] and np.abs(form + form.T).max() <= 1e-14 * np.abs(uv).max():
            return np.zeros_like(form)
        return np.asarray(form + form.T)

    def model(self, x: RealArray) -> TransferMatrix:
        """Return N / (q^k D) in the user's units, with a monic denominator."""
        split, dt = self.structure.num_degree + 1, self.structure.dt
        den = np.append(np.trim_zeros(x[split:], "f"), np.zeros(self.structure.integrators))
        num = self.gain * x[:split] * self.unit ** (len(den) - split + np.arange(split))
        den = den * self.unit ** np.arange(len(den))
        # Adding zero turns -0 into 0.
        num, den = (from_q(part / den[0], dt) + 0.0 for part in (num, den))
        return TransferMatrix(num, den, dt)

    def coefficients(self, num: RealArray, den: RealArray) -> RealArray:
        """Return x for a ratio in s or z, less the terms for which the structure has no room."""
        num_degree, den_degree, _, _, dt = self.structure
        parts = []
        for polynomial, degree in ((num / self.gain, num_degree), (den, den_degree)):
            kept = np.append(np.zeros(degree), to_q(polynomial, dt))[-degree - 1 :]
            parts.append(kept * self.unit ** (np.arange(degree, -1, -1) - den_degree))
        return np.concatenate(parts)[: self.structure.unknowns + 1]


def _power_of_two(sizes: RealArray) -> float:
    return math.ldexp(1, round(float(np.log2(sizes).mean()))) if sizes.size else 1.0
