"""The time scales of z' = M z, and its solution at a few times on each."""

from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..models.state_space import StateSpace
from ..response.time_grid import mode_rates
from ._low_frequency import off_origin

# The share of the slowest rate within which rounding scatters integrators, and moves their mean.
SCATTER, DRIFT = 1e-3, 1e-7


class TimeScales(NamedTuple):
    """The rates of the modes that are no integrators, and times that cover them.

    `slowest` is in the units of M, or of M - I. Eigenvalues far below it are integrators.
    """

    rates: ComplexArray
    times: RealArray
    slowest: float


def time_scales(M: RealArray, z0: RealArray, dt: float | None, pace: float) -> TimeScales:
    """Leave out the poles that rounding could move to zero, or has moved from there.

    A nonzero `pace` is a rate of the model that its poles do not show.
    """
    if not len(M):
        return TimeScales(np.empty(0, complex), np.zeros(1), 0)
    with np.errstate(all="ignore"):
        rates = mode_rates(StateSpace(M, z0, z0, None, dt))
        scaled, _ = balanced_with_units(M - np.eye(len(M)) * (dt is not None), z0)
        values = np.linalg.eigvals(scaled).astype(complex)
        sizes, steps = np.abs(values), np.abs(rates if dt is None else np.expm1(rates * dt))
        kept = off_origin(values, max(sizes.max(), pace), dt is not None)
        least = np.abs(kept).min(initial=np.inf)
        moving = steps > least / 2
        slowest = steps[moving].min() if moving.any() else 1 if dt else pace or np.abs(scaled).max()
        # Rounding scatters a slow repeated pole as well, but around another mean.
        if abs(values[sizes <= SCATTER * slowest].sum()) > DRIFT * slowest:
            slowest = least
        values = values[sizes > SCATTER * slowest]
        times = probe_times(values if values.size else np.array([-slowest + 0j]), dt, span=np.inf)
    return TimeScales(rates[moving], times, slowest)


def balanced_with_units(M: RealArray, z0: RealArray) -> tuple[RealArray, RealArray]:
    system = M, np.ascontiguousarray(z0[:, None]), np.zeros((1, len(M))), np.zeros((1, 1))
    (balanced, _, _, _), exponents, _ = kernels.balance(system)
    return balanced, np.ldexp(1.0, exponents)


def probe_times(
    values: ComplexArray, dt: float | None, count: int = 24, span: float = 1e13
) -> RealArray:
    """Return times on the scales of these eigenvalues of M, or of M - I, within `span`."""
    if dt is not None:
        poles = np.where(np.abs(values + 1) > 1e-2, values + 1, 1e-2)
        values = np.asarray(np.log(poles) / dt, np.complex128)
    rates = np.abs(values)
    sizes = rates[rates > rates.max() / span] if rates.any() else np.array([1 / (dt or 1)])
    last = min(10 / sizes.min(), 30 / max(values.real.max(initial=0), 1e-300))
    times = np.append(0, np.geomspace(min(0.1 / sizes.max(), last / 100), last, count))
    return times if dt is None else dt * np.unique(np.append(np.round(times / dt), range(6)))


def trajectory(M: RealArray, z0: RealArray, times: RealArray, dt: float | None) -> RealArray:
    """Solve z' = M z, or z[k + 1] - z[k] = M z[k], at a few times that lie far apart."""
    balanced, units = balanced_with_units(M, z0)
    return np.asarray(transitions(balanced, times, dt) @ (z0 / units) * units)


def transitions(M: RealArray, times: RealArray, dt: float | None) -> RealArray:
    import scipy.linalg

    if dt is None:
        return np.asarray(scipy.linalg.expm(times[:, None, None] * M))
    step = np.eye(len(M)) + M
    return np.array([np.linalg.matrix_power(step, round(t / dt)) for t in times])
