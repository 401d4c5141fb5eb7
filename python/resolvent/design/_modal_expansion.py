"""The solution of z' = M z as a sum of terms t^k exp(mode t).

Eigenvalues that nearly coincide have huge amplitudes that cancel, so they are merged into one mode
with powers of t. No threshold suits every matrix: several are tried against the exponential.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ._trajectory import DRIFT, SCATTER, TimeScales, balanced_with_units, trajectory, transitions

_CLUSTER_RADII = (1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3)
_MOST_POWERS = 60


class Terms(NamedTuple):
    """The sum of amplitudes[k] exp(modes[k] t) t^powers[k], and its relative error."""

    modes: ComplexArray
    amplitudes: ComplexArray
    powers: NDArray[np.int64]
    error: float


def expand(
    M: RealArray, z0: RealArray, known: ComplexArray, scales: TimeScales, dt: float | None
) -> Terms:
    """Expand the trajectory from z0; a mode that rounds to one of the `known` becomes it."""
    import scipy.linalg

    best = Terms(np.empty(0, complex), np.empty((0, len(M)), complex), np.empty(0, int), 0)
    if not z0.any():
        return best
    with np.errstate(all="ignore"):
        M = M - np.eye(len(M)) * (dt is not None)
        times, states = _reference(M, z0, scales.times, dt)
        units = _natural_units(M, z0, states)
        live = units > 0
        units = units[live]
        scaled, start = M[np.ix_(live, live)] * units / units[:, None], z0[live] / units
        # A state that stays at or near zero has so far held the rounding errors of the others.
        exact = transitions(scaled, times, dt) @ start
        peaks = _peaks_so_far(exact, times, scales.rates)
        T, Q = scipy.linalg.rsf2csf(*scipy.linalg.schur(scaled))
        best = best._replace(amplitudes=best.amplitudes[:, live], error=np.inf)
        for labels in _clusterings(T, SCATTER * scales.slowest):
            terms = _terms(T, Q, labels, start, known, DRIFT * scales.slowest, dt)
            terms = _with_error(terms, times, exact, peaks)
            best = terms if terms.error < best.error / 4 else best
            if best.error < 1e-10:
                break
    if dt is not None and best.error > 1e-6 and np.abs(np.diag(T) + 1).min() < 1e-2:
        raise InputError(
            "sys has a pole at z = 0, whose response ends after a few samples and is no sum of "
            "modes: use simulate"
        )
    return best._replace(amplitudes=best.amplitudes * units @ np.eye(len(M))[live])


def _reference(
    M: RealArray, z0: RealArray, times: RealArray, dt: float | None
) -> tuple[RealArray, RealArray]:
    """Return times and the states there, for as long as rounding M leaves them nine digits."""
    _, units = balanced_with_units(M, z0)
    nudged = M * (1 + 2e-16 * np.random.default_rng(0).normal(size=M.shape))
    exact, twin = (trajectory(matrix, z0, times, dt) for matrix in (M, nudged))
    peaks = np.maximum.accumulate(np.abs(exact / units).max(axis=1))
    sure = np.logical_and.accumulate(np.abs((exact - twin) / units).max(axis=1) <= 1e-9 * peaks)
    sure[:8] = True  # A check that ended sooner would pass any expansion.
    return times[sure], exact[sure]


def _peaks_so_far(states: RealArray, times: RealArray, rates: ComplexArray) -> RealArray:
    """Return the sizes that errors are held against; the first, once half the modes have settled.

    Behind integrators the start is so small that no sum of modes has its digits.
    """
    peaks = np.maximum.accumulate(np.abs(states).max(axis=1))
    settled = min(10 / np.median(np.abs(rates)), times[-1] / 10) if rates.size else 0
    return np.asarray(np.maximum(peaks, peaks[times <= settled][-1]))


def _natural_units(M: RealArray, z0: RealArray, states: RealArray) -> RealArray:
    """Return the size that each state takes, raised so that no coupling outgrows M's rates.

    Balancing alone can blow up entries that are only rounding errors, and then loses digits.
    """
    balanced, units = balanced_with_units(M, z0)
    sizes = np.abs(states / units)
    peaks = (sizes / np.maximum.accumulate(sizes.max(axis=1))[:, None]).max(axis=0)
    couplings = np.abs(balanced) / (2 * np.abs(balanced).sum(axis=1).max() or 1)
    for _ in range(len(M)):
        peaks = np.maximum(peaks, couplings @ peaks)
    return np.where(peaks > 1e-200, np.ldexp(units, np.frexp(peaks)[1]), 0)


def _clusterings(T: ComplexArray, reach: float) -> Iterator[NDArray[np.intp]]:
    from scipy.sparse.csgraph import connected_components

    values, size = np.diag(T), np.abs(T).max()
    distances = np.abs(values[:, None] - values)
    integrators = np.abs(values) < reach
    distances[np.ix_(integrators, integrators)] = 0
    seen = set()
    for radius in _CLUSTER_RADII:
        # Around zero, only the size of the matrix tells how far rounding scatters a cluster.
        for floor in (1e-15, radius):
            near = distances <= radius * np.abs(values) + floor * size
            labels = connected_components(near, directed=False)[1].astype(np.intp)
            if labels.tobytes() not in seen:
                seen.add(labels.tobytes())
                yield labels


def _terms(
    T: ComplexArray,
    Q: ComplexArray,
    labels: NDArray[np.intp],
    z0: RealArray,
    known: ComplexArray,
    blur: float,
    dt: float | None,
) -> Terms:
    from scipy.linalg.lapack import ztrsen

    blocks, spaces = [], []
    for label in range(labels.max() + 1):
        ordered, vectors, _, size, *_ = ztrsen(labels == label, T, Q, job="N")
        blocks.append(ordered[:size, :size].copy())
        spaces.append(vectors[:, :size].copy())
    weights = np.linalg.lstsq(np.hstack(spaces), z0, rcond=1e-15)[0]
    parts = np.split(weights, np.cumsum([len(block) for block in blocks])[:-1])
    modes, amplitudes, powers = [], [], []
    for block, space, part in zip(blocks, spaces, parts, strict=True):
        mode, nilpotent = _split(block, np.abs(T).max(), known, blur, dt)
        scale = abs(mode) or np.abs(T).max() / (dt or 1) or 1
        for power in range(min(len(block), _MOST_POWERS) if np.isfinite(mode) else 0):
            # The term peaks near the time power / scale.
            if np.abs(part).max() * (power / scale) ** power > 1e-14 * np.abs(z0).max():
                modes.append(mode)
                amplitudes.append(space @ part)
                powers.append(power)
            part = nilpotent @ part / (power + 1)
    stacked = np.array(amplitudes, complex).reshape(-1, len(T))
    return Terms(_paired(np.array(modes, complex)), stacked, np.array(powers, int), np.inf)


def _split(
    block: ComplexArray, size: float, known: ComplexArray, blur: float, dt: float | None
) -> tuple[complex, ComplexArray]:
    """Return a cluster's mode, and the nearly nilpotent rest of its generator."""
    center, noise = complex(np.trace(block)) / len(block), 4e-15 * size
    center = complex(*(part * (abs(part) > noise) for part in (center.real, center.imag)))
    center *= abs(center) > blur
    rest = block - center * np.eye(len(block))
    mode = center
    if dt is not None:
        if abs(center + 1) < 1e-8:
            return complex(np.nan), rest
        step, noise = rest / (center + 1), noise / dt
        series = (np.linalg.matrix_power(-step, k) / -k for k in range(1, len(block) + 1))
        mode, rest = (
            complex(np.log(complex(center.real + 1, center.imag + 0.0))) / dt,
            sum(series, 0 * rest) / dt,
        )
        noise += 4e-16 / dt
    candidates = np.append(known, known.conj())
    close = candidates[np.abs(candidates - mode) <= noise + 1e-13 * abs(mode)]
    return (complex(close[0]) if close.size else mode), rest


def _paired(modes: ComplexArray) -> ComplexArray:
    """Make each lower mode exactly the conjugate of its partner, so that their terms merge."""
    upper = modes[modes.imag >= 0]
    if not upper.size:
        return modes
    partners = upper[np.abs(modes.conj()[:, None] - upper).argmin(axis=1)].conj()
    return np.where(
        (modes.imag < 0) & (np.abs(partners - modes) < 1e-9 * np.abs(modes)), partners, modes
    )


def _with_error(terms: Terms, times: RealArray, exact: RealArray, peaks: RealArray) -> Terms:
    functions = np.exp(times[:, None] * terms.modes) * times[:, None] ** terms.powers
    # Amplitudes that cancel may happen to do so well at these times, but cannot be relied on.
    errors = np.abs(functions @ terms.amplitudes - exact)
    errors += 1e-16 * np.abs(functions) @ np.abs(terms.amplitudes)
    return terms._replace(error=float(np.nan_to_num(errors.max(axis=1) / peaks, nan=np.inf).max()))
