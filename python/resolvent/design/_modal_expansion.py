"""The response of a free system as a sum of terms t^k exp(mode t), from its transform.

Eigenvalues that nearly coincide have huge amplitudes that cancel, so they are merged into one mode
with powers of t. No threshold suits every matrix: several are tried against the transform.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray
from ..errors import InputError
from ..models._exact_reduction import reachable
from ..models._state_roots import state_poles
from ..models.state_space import StateSpace
from ._laurent import Series, centered, series_about
from ._time_scale import SCATTER
from ._transform import Transform
from .waveform import Waveform

_CLUSTER_RADII = (1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3)
_GOOD = 1e-9


class Expansion(NamedTuple):
    """The states and then the outputs, and the largest relative error of one."""

    signals: Waveform
    error: float
    moved_poles: bool  # Whether some were put at s = 0 or z = 1.


def expand(free: StateSpace, known: ComplexArray, slowest: float) -> Expansion:
    """Expand the response from the state `free.B`.

    A mode that rounds to one of the `known` becomes it. Poles far below the rate `slowest` are
    integrators.
    """
    dt, shift = free.dt, float(free.dt is not None)
    live = reachable(free.A != 0, free.B[:, 0] != 0)
    A, start = free.A[np.ix_(live, live)], free.B[live]
    signals = np.vstack([np.eye(free.order), free.C])[:, live]
    nothing = Waveform([], np.empty((0, len(signals))))
    if not live.any():
        return Expansion(nothing, 0, False)
    model = StateSpace(A, start, signals, dt=dt)
    poles = state_poles(StateSpace(A - shift * np.eye(len(A)), start, signals)).values
    at_rest = np.abs(poles) <= SCATTER * slowest
    # Rounding blurs the poles of a sampled companion form, so `slowest` may have passed some over.
    slowest = np.abs(poles[~at_rest]).min(initial=slowest)
    transform = Transform(model, np.flatnonzero(live), np.where(at_rest, 0, poles), slowest)

    @cache
    def series_of(*members: int) -> Series | None:
        own, others = poles[list(members)], np.delete(poles, members)
        if (own.imag < 0).all() and not at_rest[members[0]]:
            return None  # Its mirror image stands for it.
        center = complex(own.mean() if (own.imag > 0).all() else own.mean().real)
        center *= not at_rest[list(members)].any()
        gap = np.abs(others - center).min(initial=abs(center) or np.inf)
        gap = gap if np.isfinite(gap) else slowest
        series = series_about(transform.at, center, own, gap, shift)
        return transform.trimmed(centered(series) if len(own) == 1 and center else series, len(own))

    best = Expansion(nothing, np.inf, bool(poles[at_rest].any()))
    for radius, labels in _clusterings(poles, at_rest):
        # Poles that are plainly apart stay so, even at the cost of a digit.
        if radius >= 1e-3 and best.error <= 10 * _GOOD:
            break
        clusters = (np.flatnonzero(labels == label) for label in range(labels.max() + 1))
        found = [series for c in clusters if (series := series_of(*c.tolist())) is not None]
        if (error := transform.error(found)) > _GOOD:
            corrected = transform.corrected(found)
            if (less := transform.error(corrected)) < error:
                found, error = corrected, less
        parts = zip(*(_in_time(series, known, dt) for series in found), strict=True)
        modes, amplitudes, powers = map(np.concatenate, parts)
        if error < best.error / 4 and np.isfinite(amplitudes).all():
            total = Waveform(modes, amplitudes, powers)
            if (error := max(error, transform.error_at_start(total))) < best.error / 4:
                best = best._replace(signals=total, error=error)
        if best.error <= _GOOD:
            break
    if dt is not None and best.error > 1e-6 and np.abs(poles + 1).min() < 1e-2:
        raise InputError(
            "sys has a pole at z = 0, whose response ends after a few samples and is no sum of "
            "modes: use simulate"
        )
    return best


def _clusterings(
    poles: ComplexArray, at_rest: NDArray[np.bool_]
) -> Iterator[tuple[float, NDArray[np.intp]]]:
    from scipy.sparse.csgraph import connected_components

    distances = np.abs(poles[:, None] - poles)
    distances[np.ix_(at_rest, at_rest)] = 0
    seen = set()
    for radius in _CLUSTER_RADII:
        count, labels = connected_components(distances <= radius * np.abs(poles), directed=False)
        if count not in seen:
            seen.add(count)
            yield radius, labels.astype(np.intp)


def _in_time(
    series: Series, known: ComplexArray, dt: float | None
) -> tuple[ComplexArray, ComplexArray, NDArray[np.intp]]:
    """Return the modes, amplitudes and powers of a series and its mirror image."""
    center, radius, coefficients, _ = series
    count = len(coefficients)
    if dt is None:
        mode, noise = center, 0.0
        weights = np.diag(np.cumprod(np.append(1, radius / np.arange(1, count)))[:count] + 0j)
    elif abs(pole := 1 + center) > 1e-14:
        angle = math.atan2(abs(pole.imag), pole.real)
        decay = math.log(abs(pole)) if abs(center) > 0.5 else _log_modulus(center)
        mode, noise = complex(decay, angle) / dt, 1e-15 / dt
        # The k-th term gives pole^(j - k) times the binomial coefficient of j = t / dt and k.
        weights = np.eye(count, dtype=complex)
        for k in range(1, count):
            before = weights[:, k - 1]
            weights[:, k] = (np.roll(before, 1) / dt - (k - 1) * before) * radius / (pole * k)
    else:
        return np.empty(0, complex), coefficients[:0], np.empty(0, np.intp)
    noise += 4e-15 * abs(mode)
    mode = complex(mode.real * (abs(mode.real) > 4e-15 * abs(mode)), mode.imag)
    close = known[np.abs(known - mode) <= noise + 1e-13 * abs(mode)]
    weights[np.abs(np.diag(weights)) < 1e-300] = np.nan  # A term that underflows is not absent.
    amplitudes = 2 * weights @ coefficients if center.imag else (weights @ coefficients).real
    powers = np.flatnonzero(amplitudes.any(axis=1))
    return np.full(len(powers), close[0] if close.size else mode), amplitudes[powers], powers


def _log_modulus(q: complex) -> float:
    return math.log1p(q.real * (2 + q.real) + q.imag**2) / 2
