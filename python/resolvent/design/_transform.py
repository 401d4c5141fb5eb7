"""The transform of a free response, and how well a sum of Laurent series matches it.

At a distance d from the nearest pole, d times a transform is a mean of the signal over the time
1 / d. That gives sizes and errors on every time scale, with no matrix exponential.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core.enums import SweepMethod
from ..models._plans import compile_plan
from ..models.state_space import StateSpace
from ._laurent import Series
from .waveform import HIGHEST_POWER, Waveform

_CANCELLED = 1e-7
_FIRST_SAMPLES = 60
# Up to this order, each point can afford a factorization of its own.
_CHEAP_ORDER = 40


class Transform:
    """C (sI - A)^-1 B for one column B, where the rows `states` of C are the identity."""

    def __init__(
        self, model: StateSpace, states: NDArray[np.intp], poles: ComplexArray, slowest: float
    ) -> None:
        """Take the poles in q, which is s or z - 1, with the integrators at zero."""
        method = SweepMethod.DIRECT if model.order <= _CHEAP_ORDER else SweepMethod.AUTO
        self._model, self._plan = model, compile_plan(model, method, 0)
        fastest, shift = max(np.abs(poles).max(), slowest), float(model.dt is not None)
        scales = 2.0 ** np.arange(np.log2(slowest) - 3, np.log2(fastest) + 5, 2)
        q = np.append((0.61 + 0.53j) * scales, _beside(poles, model.dt))
        # A mean understates the peak of an error that changes sign, but not a drift that outlasts
        # every mode, as that of a rounded integrator does.
        self._margins = np.full((len(q), 1), 10)
        self._margins[np.flatnonzero(scales < slowest)] = 1
        points = np.asarray(shift + q, np.complex128)
        self._q, self._values = np.asarray(points - shift, np.complex128), self.at(points)
        self._distances = np.abs(self._q[:, None] - np.append(poles, 0)).min(axis=1, keepdims=True)

        # A signal whose terms all cancel has no digits to lose.
        means = np.abs(self._values) * self._distances
        terms = _terms_of_states(model.A, points, means[:, states])
        means = np.maximum(means, _CANCELLED * terms @ np.abs(model.C).T)
        # Behind several lags a signal starts so gently that its size shows only somewhat later.
        sizes = [means[self._distances[:, 0] > d / 100].max(axis=0) for d in self._distances[:, 0]]
        self._sizes = np.maximum(sizes, 1e-290)

    def at(self, points: ComplexArray) -> ComplexArray:
        """Return the values at some s or z, as (points, signals)."""
        out = np.empty((len(points), *self._model.shape), np.complex128)
        self._plan.evaluate(points, out, 1)
        return out[:, :, 0]

    def trimmed(self, series: Series, count: int) -> Series:
        """Drop the terms that show in no signal. Those past the `count` of poles must show well."""
        near = np.abs(self._q) < 10 * max(abs(series.center), series.radius)
        reach = np.abs(series.terms_at(self._q[near])) * self._distances[near]
        shares = reach[:, :, None] * np.abs(series.coefficients) / self._sizes[near, None]
        powers = np.arange(len(series.coefficients))
        # Rounding the model couples equal poles, which must not pass for a resonance.
        least = np.where(powers < count, 1e-12, 1e-11 if series.center else np.inf)
        least[0] = 1e-14
        kept = (shares.max(axis=(0, 2), initial=0) > least) & (powers <= HIGHEST_POWER)
        coefficients = np.where(kept[:, None], series.coefficients, 0)
        return series._replace(coefficients=coefficients[: len(np.trim_zeros(kept, "b"))])

    def error(self, found: list[Series]) -> float:
        """Return the largest relative error of a signal."""
        errors, rounding = self._misfit(found)[:2]
        return _largest(self._margins * np.abs(errors) + rounding)

    def corrected(self, found: list[Series]) -> list[Series]:
        """Fit the terms of repeated real poles to all time scales, within their noise.

        On a small circle the low powers drown in the high ones, but early on they lead.
        """
        errors, _, weights = self._misfit(found)
        free = [k for k, s in enumerate(found) if len(s.coefficients) > 1 and not s.center.imag]
        if not (free and np.isfinite(errors).all()):
            return found
        terms = np.hstack([found[k].terms_at(self._q) for k in free])
        counts = [len(found[k].coefficients) for k in free]
        noise = np.repeat([found[k].noise for k in free], counts, axis=0)
        changes = np.zeros(noise.shape)
        for i in np.flatnonzero(np.abs(errors).max(axis=0) > 1e-13):
            effects = weights[:, i, None] * terms * noise[:, i]
            matrix = np.vstack([effects.real, effects.imag, 1e-15 * np.eye(len(noise))])
            rhs = np.concatenate([errors[:, i].real, errors[:, i].imag, np.zeros(len(noise))])
            with suppress(np.linalg.LinAlgError):
                Q, R = np.linalg.qr(matrix)
                changes[:, i] = np.linalg.solve(R, Q.T @ rhs) * noise[:, i]
        changes[~(np.abs(changes) <= 10 * noise)] = 0
        result = found.copy()
        for k, change in zip(free, np.split(changes, np.cumsum(counts)[:-1]), strict=True):
            result[k] = found[k]._replace(coefficients=found[k].coefficients - change)
        return result

    def _misfit(self, found: list[Series]) -> tuple[ComplexArray, RealArray, RealArray]:
        """Return the relative errors, those of adding the terms, and what made both relative."""
        errors, total, waiting = -self._values, 0 * self._sizes, 0 * self._sizes
        for series in found:
            terms = series.terms_at(self._q)
            errors += terms @ series.coefficients
            if series.center.imag:
                errors += (series.terms_at(self._q.conj()) @ series.coefficients).conj()
            total += (sizes := np.abs(terms) @ np.abs(series.coefficients))
            # Before its slow terms move, every sum of modes cancels. The waveform warns of that.
            waiting += sizes * (30 * abs(series.center) < self._distances)
        peaks = self._sizes.max(axis=0)
        weights = self._distances / np.clip(waiting * self._distances, self._sizes, peaks)
        return weights * errors, 4e-16 * weights * total, weights

    def error_at_start(self, signals: Waveform) -> float:
        """Return the same for the first samples, where the terms of poles near z = 0 cancel."""
        model, peaks = self._model, self._sizes.max(axis=0)
        if model.dt is None:
            return 0
        t = model.dt * np.arange(_FIRST_SAMPLES)[:, None]
        functions = np.exp(t * signals.modes) * t**signals.powers
        brief = signals.modes.real * model.dt < -1
        rounding = 1e-15 * np.abs(functions[:, brief]) @ np.abs(signals.amplitudes[brief])
        states = [model.B[:, 0]]
        for _ in range(3):
            states.append(model.A @ states[-1])
        first = np.array(states) @ model.C.T
        errors = np.abs((functions[:4] @ signals.amplitudes).real - first)
        lasting = np.abs(functions[:4, ~brief]) @ np.abs(signals.amplitudes[~brief])
        sizes = np.maximum(np.minimum(lasting, peaks), np.abs(first)).max(axis=0)
        return _largest(np.vstack([errors, rounding]) / np.maximum(sizes, self._sizes.min(axis=0)))


def _terms_of_states(A: RealArray, points: ComplexArray, sizes: RealArray) -> RealArray:
    """Return the size of what makes up each state, also behind states that cancel to nothing."""
    links, lags = np.abs(A - np.diag(np.diag(A))).T, np.abs(points[:, None] - np.diag(A))
    is_live = np.ones(len(A), bool)
    while True:
        terms = np.maximum(sizes, sizes @ links / lags)
        cancels = is_live & (sizes.max(axis=0) < _CANCELLED * terms.max(axis=0))
        if not cancels.any():
            return np.asarray(terms)
        sizes, is_live = np.where(cancels, terms, sizes), is_live & ~cancels


def _largest(errors: RealArray) -> float:
    return float(np.where(np.isnan(errors), np.inf, errors).max())


def _beside(poles: ComplexArray, dt: float | None) -> ComplexArray:
    """Return a point in q outside the stable region, beside each pole that oscillates."""
    poles = poles[(poles.imag > 0) | ((dt is not None) & (poles.real < -1))]
    outward = np.ones(len(poles)) if dt is None else np.exp(1j * np.angle(1 + poles))
    growth = poles.real if dt is None else np.abs(1 + poles) - 1
    return np.asarray(poles + outward * (1.3 * np.abs(growth) + 3e-3 * np.abs(poles)))
