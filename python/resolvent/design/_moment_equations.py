"""The equations that give a compensated loop the first Taylor coefficients of a target.

With the plant N / D, the compensators a / b and c / e, and the target Nt / Dt, they are the lowest
coefficients of e (a N Dt - b D Nt) - a c N Nt. That is linear in each compensator.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..models.adapters import Model
from ._low_frequency import expansion, to_q
from ._roots import equilibrate, random_polynomial, solve_scaled
from ._structure import Pattern


class QuadraticSystem(NamedTuple):
    """Equations that are quadratic forms in (x, 1), and the forms of the sizes of their terms."""

    forms: RealArray
    magnitudes: RealArray

    def errors(self, x: RealArray) -> RealArray:
        """Return the left-hand sides."""
        extended = np.append(x, 1)
        return np.asarray(self.forms @ extended @ extended)

    def jacobian(self, x: RealArray) -> RealArray:
        """Return the derivatives of `errors`."""
        extended = np.append(x, 1)
        return np.asarray((self.forms @ extended + extended @ self.forms)[:, :-1])

    def sizes(self, x: RealArray) -> RealArray:
        """Return the sum of the sizes of each equation's terms."""
        extended = np.abs(np.append(x, 1))
        sums = self.magnitudes @ extended @ extended
        return np.where(sums > 0, sums, 1)

    def residual(self, x: RealArray) -> float:
        """Return the largest error of an equation, relative to its terms."""
        return float(np.abs(self.errors(x) / self.sizes(x)).max())

    def condition(self, x: RealArray) -> float:
        """Return the Jacobian's condition number in the best units, cancellation included."""
        terms = QuadraticSystem(self.magnitudes, self.magnitudes).jacobian(np.abs(x))
        if not np.isfinite(terms).all():
            return np.inf
        rows, columns = equilibrate(terms)
        least = np.linalg.norm(rows[:, None] * self.jacobian(x) * columns, -2)
        return (
            float(np.linalg.norm(rows[:, None] * terms * columns, 2) / least) if least else np.inf
        )

    def newton(self, x: RealArray) -> RealArray:
        """Take a few of Newton's steps."""
        for _ in range(4):
            x = x - solve_scaled(self.jacobian(x), self.errors(x))
        return x


class CompensatedLoop:
    """A plant, a target and two compensators, as polynomials in q / unit, constant term first."""

    def __init__(self, plant: Model, target: Model, series: Pattern, feedback: Pattern) -> None:
        self.patterns, self.count = (series, feedback), series.num.shape[1] - 1
        self._plant, self._target = expansion(plant, "plant"), expansion(target, "target")
        own = np.abs(self._target.poles)
        corners = np.abs(np.concatenate([own, *self._plant[2:], self._target.zeros]))
        corners = corners if corners.size else np.ones(1)
        self._unit = math.ldexp(1, round(float(np.log2(own if own.size else corners).mean())))
        self.corners = corners / self._unit

        # Room for the equations that integrators and shared coefficients settle.
        parts = (*series, *feedback)
        self._length = self.count + sum(map(len, parts)) + abs(self._plant.integrators)
        self._N, self._D = self._plant.lowest_coefficients(self._unit, self._length)
        self._Nt, self._Dt = self._target.lowest_coefficients(self._unit, self._length)
        self._maps = [self._scaled(part, plant.dt) for part in parts]

    def _scaled(self, pattern: RealArray, dt: float | None) -> RealArray:
        ascending = np.array([to_q(column, dt)[::-1] for column in pattern.T]).T
        return np.asarray(ascending * self._unit ** np.arange(len(pattern))[:, None])

    def _product(self, first: RealArray, second: RealArray) -> RealArray:
        """Return the lowest coefficients of the product with a polynomial, or with each column."""
        lags = np.subtract.outer(np.arange(self._length), np.arange(len(second)))
        return np.asarray(np.concatenate([first, np.zeros(2 * self._length)])[lags] @ second)

    def taylor_equations(self) -> QuadraticSystem:
        """Return one equation for each power of q, more than there are parameters."""

        def form(left: RealArray, right: RealArray, known: RealArray) -> RealArray:
            return np.stack([self._product(self._product(known, p), right) for p in left.T], 1)

        a, b, c, e = self._maps
        terms = [
            (e, a, self._product(self._N, self._Dt)),
            (e, b, -self._product(self._D, self._Nt)),
            (a, c, -self._product(self._N, self._Nt)),
        ]
        return QuadraticSystem(
            np.sum([form(*term) for term in terms], axis=0),
            np.sum([form(*map(np.abs, term)) for term in terms], axis=0),
        )

    def sampled_equations(self) -> QuadraticSystem:
        """Return the same identity at points on all time scales, to be met in least squares."""
        points = (0.2 + 1j) * np.geomspace(
            self.corners.min() / 2, self.corners.max() * 2, 2 * self.count
        )
        P, T = self._responses(points)
        a, b, c, e = (np.vander(points, len(part), increasing=True) @ part for part in self._maps)
        terms = np.einsum("tk,tki,tkj->tkij", [P, -T, -P * T], [e, e, a], [a, b, c])
        forms, magnitudes = terms.sum(axis=0), np.abs(terms).sum(axis=0)
        return QuadraticSystem(np.vstack([forms.real, forms.imag]), np.vstack(2 * [magnitudes]))

    def _responses(self, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        return self._plant.at(self._unit * points), self._target.at(self._unit * points)

    def polynomials(self, x: RealArray) -> list[RealArray]:
        """Return a, b, c and e."""
        return [part @ np.append(x, 1) for part in self._maps]

    def characteristic(self, x: RealArray) -> RealArray:
        """Return the lowest coefficients of the closed loop's denominator."""
        a, b, c, e = self.polynomials(x)
        return self._product(np.convolve(b, e), self._D) + self._product(np.convolve(a, c), self._N)

    def _approximant(self, which: int, num: RealArray, den: RealArray) -> RealArray:
        """Return the x that gives one compensator the first Taylor coefficients of a ratio."""
        own = sorted(self.patterns[which].unknowns)
        above, below = self._maps[2 * which : 2 * which + 2]
        crossed = self._product(den, above) - self._product(num, below)
        terms = self._product(np.abs(den), np.abs(above)) + self._product(
            np.abs(num), np.abs(below)
        )
        rows = crossed[(np.abs(crossed) > 1e-9 * terms)[:, own].any(axis=1)][: len(own)]
        x = np.zeros(self.count)
        x[own] = solve_scaled(rows[:, own], -rows[:, -1])
        return x

    def split_filter(self, stabilizer: Model) -> RealArray:
        """Return Shieh's start: G2 from the filtered loop over the target, G1 from F / G2."""
        F, Fd = expansion(stabilizer, "start").lowest_coefficients(self._unit, self._length)
        loop = self._product(F, self._N)
        closed = loop + self._product(Fd, self._D)
        back = self._approximant(1, self._product(loop, self._Dt), self._product(closed, self._Nt))
        c, e = self.polynomials(back)[2:]
        return np.where(back, back, self._approximant(0, self._product(F, e), self._product(Fd, c)))

    def random_parameters(self, rng: np.random.Generator) -> RealArray:
        """Return compensators with corners near those of the loop, and gains that suit it."""
        centers, reach = rng.choice(self.corners, 2), 10 ** rng.uniform(0, 1)
        low, high = min(*centers, 1) / reach, max(*centers, 1) * reach
        plant, target = np.abs(self._responses(np.array([0.3 + 1j]))).ravel()

        def like(part: RealArray) -> RealArray:
            at_origin = int(np.argmax(part.any(axis=1)))
            drawn = random_polynomial(len(part) - 1 - at_origin, low, high, rng)
            return np.append(np.zeros(at_origin), drawn[::-1] / np.abs(drawn).sum())

        x = np.zeros(self.count)
        for k, size in enumerate((target / plant, 1 / target)):
            gain = size * rng.choice([-1, 1, 1]) * 10 ** rng.normal(0, 0.5)
            num, den = map(like, self._maps[2 * k : 2 * k + 2])
            above, below = (part[0] for part in self._maps[2 * k : 2 * k + 2])
            if above[:-1].any() and np.linalg.matrix_rank([above, below]) == 1 and below.any():
                # The structure fixes the static gain. Any other would be met by a root at zero.
                gain = (above @ below) / (below @ below) * den[0] / num[0]
            x = np.where(x, x, self._approximant(k, gain * num, den))
        return x
