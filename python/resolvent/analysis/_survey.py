"""Covers all frequencies with panels, on each of which the squared gain is nearly a polynomial.

The sweep is accurate against its own value, also where a Schur form is not: in a difference of two
close models, a skewed basis or sensitive coefficients. So norms that rest on it are, too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core.enums import Outcome
from ..response.sweep import Sweep

_NODES = legendre.leggauss(12)[0]

# Of the last Legendre coefficients. Gauss's rule errs by about their square.
_TAIL = 1e-6

# A narrower panel, relative to its place, has too few floats for the nodes.
_NARROWEST = 1e-13


class _Panels(NamedTuple):
    """Intervals of t, with a row of nodes each; the values are Frobenius norms."""

    low: RealArray
    high: RealArray
    nodes: RealArray
    values: RealArray
    doubtful: RealArray


class Survey:
    """The frequency is `unit` t for t in (0, 1); in continuous time also -`unit` / t for t < 0.

    The `poles` only guide the first cuts, so they may be rough.
    """

    def __init__(self, sweep: Sweep, poles: ComplexArray) -> None:
        self._sweep, self._dt = sweep, sweep.model.dt
        if self._dt is None:
            self._unit = math.ldexp(4, min(math.frexp(np.abs(poles).max())[1], 1000))
            self._poles, edges = poles / self._unit / 1j, np.array([-1.0, 0, 1])
        else:
            self._unit = np.pi / self._dt
            self._poles = np.log(poles[poles != 0]) / np.pi / 1j
            edges = np.linspace(0, 1, len(poles) // 2 + 2)  # Delays make the gain ripple evenly.
        self._poles = self._poles[self._poles != 0]
        self._panels = self._sampled(*self._graded(edges[:-1], edges[1:]))

    def root_energy(self) -> tuple[float, float]:
        """Return the H2 norm and an estimate of its relative error."""
        scale, means, tails = self._resolve(integrate=True)
        if scale in (0, math.inf):
            return scale, 0.0
        low, high, _, _, doubtful = self._panels
        total = float(means.sum())
        error = np.sum(tails[tails > _TAIL * total]) + 1e-5 * means @ doubtful
        if self._dt is not None:  # Rounding takes z off the unit circle.
            error += 1e-17 * means @ (1 / self._distances((low + high) / 2).clip(1e-17))
        density = self._unit / np.pi if self._dt is None else 1
        return scale * math.sqrt(total) * math.sqrt(density), float(error / total)

    def frequencies_near_peak(self) -> tuple[RealArray, float]:
        """Return a grid that resolves every high peak, and the relative error that remains."""
        _, _, tails = self._resolve(integrate=False)
        nodes, values = self._panels.nodes, self._panels.values
        # The largest singular value is at least this share of the Frobenius norm.
        share = 1 / math.sqrt(min(self._sweep.model.shape))
        high = values.max(axis=1) >= 0.7 * share * values.max()
        edges = np.append(self._panels.low[high], self._panels.high[high])
        t = np.append(nodes[high], edges[edges != 0])
        return self._omega(t), float(tails[tails > _TAIL].max(initial=0))

    def _omega(self, t: RealArray) -> RealArray:
        with np.errstate(over="ignore"):
            return np.minimum(self._unit * np.where(t < 0, -1 / t, t), np.finfo(float).max)

    def _distances(self, t: RealArray) -> RealArray:
        return np.asarray(np.abs(t[:, None] - self._poles).min(axis=1, initial=np.inf))

    def _graded(self, low: RealArray, high: RealArray) -> tuple[RealArray, RealArray]:
        """Halve the panels until each is narrow against its distance from every pole."""
        done = []
        while low.size:
            wide = (low >= 0) & (high - low > 1.2 * self._distances((low + high) / 2))
            wide &= _can_halve(low, high)
            done.append((low[~wide], high[~wide]))
            low, high = _halves(low[wide], high[wide])
        low, high = map(np.concatenate, zip(*done, strict=True))
        return low, high

    def _sampled(self, low: RealArray, high: RealArray) -> _Panels:
        nodes = low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2
        values, doubtful = [], []
        omega = self._omega(nodes.ravel())
        for part in np.array_split(
            omega, 1 + omega.size * math.prod(self._sweep.model.shape) // 2**22
        ):
            response, outcomes = self._sweep.quietly(part)
            with np.errstate(over="ignore"):
                values.append(np.hypot.reduce(np.abs(response).reshape(len(part), -1), axis=1))
            doubtful.append(outcomes >= Outcome.DOUBTFUL)
        shares = np.concatenate(doubtful).reshape(nodes.shape).mean(axis=1)
        return _Panels(low, high, nodes, np.concatenate(values).reshape(nodes.shape), shares)

    def _resolve(self, *, integrate: bool) -> tuple[float, RealArray, RealArray]:
        """Halve the rough panels; return a scale, and in its square each one's mean and tail.

        To `integrate`, both are multiplied by the panel's width in frequency.
        """
        most = 2 * len(self._panels.low) + 1000
        while True:
            low, high, nodes, values, _ = self._panels
            widths = (high - low)[:, None]
            if integrate:
                with np.errstate(over="ignore"):
                    values = values * (np.sqrt(widths) / np.where(nodes < 0, -nodes, 1))
            if not 0 < (scale := float(values.max())) < math.inf:
                return (scale and math.inf), 0 * low, 0 * low
            # Fitting at the nodes as they were rounded keeps the digits of a sharp resonance.
            basis = legendre.legvander(2 * (nodes - low[:, None]) / widths - 1, len(_NODES) - 1)
            series = np.linalg.solve(basis, (values / scale)[..., None] ** 2)[..., 0]
            means, tails = np.asarray(series[:, 0], float), np.abs(series[:, -2:]).max(axis=1)
            rough = (tails > _TAIL * (means.sum() if integrate else 1)) & _can_halve(low, high)
            if not rough.any() or len(low) + rough.sum() > most:
                return scale, means, tails
            halves = self._sampled(*_halves(low[rough], high[rough]))
            self._panels = _Panels(
                *(np.concatenate([a[~rough], b]) for a, b in zip(self._panels, halves, strict=True))
            )


def _can_halve(low: RealArray, high: RealArray) -> NDArray[np.bool_]:
    return np.asarray(high - low > 2 * _NARROWEST * np.abs(high) + 1e-290)


def _halves(low: RealArray, high: RealArray) -> tuple[RealArray, RealArray]:
    middle = (low + high) / 2
    return np.append(low, middle), np.append(middle, high)
