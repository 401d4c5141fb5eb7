"""Samples frequency responses densely enough to draw them."""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, real_array, vector
from .._core.enums import SweepMethod
from ..errors import InputError, ResolventError, held_warnings
from ..models._plans import compile_plan
from ..models._stray import are_stray
from ..models.adapters import Model
from ..models.frequency_data import FrequencyData
from ..models.realize import split
from ..models.roots import rough_zeros
from ..models.state_space import StateSpace
from ..response.frequency_grid import (
    continuous_rates,
    frequency_band,
    frequency_grid,
    undamped_frequencies,
)
from ..response.time_grid import mode_rates

Band = tuple[float, float]

# Neighbouring samples may differ by this much in log(response): about 1 dB, or 7 degrees.
_LARGEST_STEP = 0.12
_MOST_POINTS = 30_000


class Curve(NamedTuple):
    """A response (N, p, m) at ascending frequencies, with its continuous phase in degrees."""

    omega: RealArray
    response: ComplexArray
    phase: RealArray


class Sampler:
    """A model that is ready to be swept, with the band in which it has its features."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._plan = compile_plan(model, SweepMethod.AUTO, 0)
        poles = mode_rates(split(model)[0])
        self.undamped = undamped_frequencies(poles)
        self.nyquist = math.inf if model.dt is None else math.pi / model.dt
        self._rates = np.append(poles, _zero_rates(model, poles))
        self.band = self._with_crossovers(frequency_band(self._rates, model.dt))

    def __call__(self, omega: RealArray) -> ComplexArray:
        """Return the response, with NaN at a pole. No picture would show an error of 1e-8."""
        out = np.empty((len(omega), *self.model.shape), np.complex128)
        self._plan.frequency_response(np.ascontiguousarray(omega), self.model.dt or 0.0, out, 1)
        return np.where(np.isfinite(out), out, np.nan)

    def _with_crossovers(self, band: Band) -> Band:
        """Widen the band, by up to three decades, to where an asymptote passes a gain of 1."""
        if self.model.shape != (1, 1):
            return band
        ends = np.array([band[0] / 10, band[0], band[1], band[1] * 10])
        with np.errstate(all="ignore"):
            below, low, high, above = np.log10(np.abs(self(ends).ravel())).tolist()
        down = -low / (below - low) if low < 0 and below - low > 0.5 else 0
        up = high / (high - above) if high > 0 and high - above > 0.5 else 0
        down, up = (10.0 ** math.ceil(x + 0.3) if 0 < x < 3 else 1 for x in (down, up))
        return band[0] / down, min(band[1] * up, self.nyquist)

    def curve(self, band: Band, omega: RealArray | None = None) -> Curve:
        """Sample the band, or `omega`; the phase is followed up from low frequency either way."""
        low, high = min(band[0], self.band[0]), min(band[1], self.nyquist)
        grid = self._grid(low, band[0] if omega is None else high)
        own = self._grid(band[0], high) if omega is None else omega
        grid, response = self._refine(np.union1d(grid, own))
        shown = (grid >= band[0]) & (grid <= high) if omega is None else np.isin(grid, omega)
        return Curve(grid[shown], response[shown], _follow_phase(grid, response)[shown])

    def _grid(self, low: float, high: float) -> RealArray:
        if low >= high:
            return np.array([high])
        return frequency_grid(self._rates, (low, high), per_decade=40, per_side=8)

    def _refine(self, omega: RealArray) -> tuple[RealArray, ComplexArray]:
        """Halve the intervals in which a channel moves fast, as it does at a notch."""
        response = self(omega)
        for _ in range(12):
            with np.errstate(all="ignore"):
                steps = np.abs(np.log(response[1:] / response[:-1]))
            steps = np.where(np.isfinite(steps), steps, 0).max(axis=(1, 2))
            middle = np.sqrt(omega[1:]) * np.sqrt(omega[:-1])
            clear = np.all(np.abs(middle[:, None] / self.undamped - 1) > 1e-4, axis=1)
            middle = middle[(steps > _LARGEST_STEP) & (omega[1:] > 1.00002 * omega[:-1]) & clear]
            if not 0 < len(middle) <= _MOST_POINTS - len(omega):
                break
            omega, order = np.unique(np.append(omega, middle), return_index=True)
            response = np.concatenate([response, self(middle)])[order]
        return omega, response


def _zero_rates(model: Model, poles: ComplexArray) -> ComplexArray:
    """Return the zeros of the entries, where they are cheap. They only guide the grid."""
    (p, m), found = model.shape, [np.empty(0, np.complex128)]
    if p * m * (20 + len(poles)) <= 500:
        with held_warnings(), contextlib.suppress(ResolventError):
            found += [rough_zeros(model[i, j]) for i, j in np.ndindex(p, m)]
    rates = continuous_rates(np.concatenate(found), model.dt)
    if poles.size and (isinstance(model, StateSpace) or model.dt is not None):
        # Rounding brings zeros in from infinity, and moves them off zero frequency.
        # With several channels, some entry or other has a zero far out.
        sizes, reach = np.abs(rates), 1e4 if p * m == 1 else 10
        rates = rates[(sizes > np.abs(poles).min() / reach) & (sizes < reach * np.abs(poles).max())]
    elif poles.size:
        for power in (1, -1):  # Coefficients too may hold traces of rounding, at either end.
            rates = rates[~are_stray(np.append(rates, poles) ** power)[: len(rates)]]
    return rates


def _follow_phase(omega: RealArray, response: ComplexArray) -> RealArray:
    """Unwrap from the branch that the low-frequency slope implies: -90 degrees per integrator."""
    phase = np.full(response.shape, np.nan)
    for i, j in np.ndindex(response.shape[1:]):
        known = np.abs(response[:, i, j]) > 0
        if known.sum() < 2:
            continue
        levels, angles = (
            np.log(np.abs(response[known, i, j])),
            np.angle(response[known, i, j], True),
        )
        steps = (np.diff(angles) + 180) % 360 - 180
        # A root on the axis turns the phase at once: down for a pole, and up for a zero.
        padded = np.pad(levels, 1, mode="edge")
        is_peak = padded[1:-2] + padded[2:-1] > padded[:-3] + padded[3:]
        steps = np.where(np.abs(steps) > 175, steps % 360 - 360 * is_peak, steps)
        k = min(5, len(levels) - 1)
        slope = round((levels[k] - levels[0]) / np.log(omega[known][k] / omega[known][0]))
        start = angles[0] + 360 * round((90 * slope - 90 - angles[0]) / 360)
        phase[known, i, j] = start + np.append(0, np.cumsum(steps))
    return phase


def data_curve(data: FrequencyData) -> Curve:
    """Return the samples at positive frequencies, in order."""
    order = np.argsort(data.omega, kind="stable")
    if (order := order[data.omega[order] > 0]).size == 0:
        raise InputError("the data have no positive frequency, so there is nothing to draw")
    response = data.response[order]
    return Curve(data.omega[order], response, np.degrees(np.unwrap(np.angle(response), axis=0)))


def sample_all(items: Sequence[Model | FrequencyData], omega: ArrayLike | None) -> list[Curve]:
    """Sample the models at `omega`, or over one band that suits them all and holds the data."""
    sources = [data_curve(x) if isinstance(x, FrequencyData) else Sampler(x) for x in items]
    points = read_frequencies(omega)
    if points is not None:
        bands = [(points[0], points[-1])]
    else:
        bands = [x.band if isinstance(x, Sampler) else (x.omega[0], x.omega[-1]) for x in sources]
    band = float(np.min(bands)), float(np.max(bands))
    return [x.curve(band, points) if isinstance(x, Sampler) else x for x in sources]


def read_frequencies(omega: ArrayLike | None) -> RealArray | None:
    """Return the positive ones of the given frequencies, ascending."""
    if omega is None:
        return None
    points = np.unique(vector(real_array(omega, "omega"), "omega"))
    if not np.any(points > 0) or points[0] < 0:
        raise InputError("omega must hold positive frequencies and no negative ones")
    return points[points > 0]
