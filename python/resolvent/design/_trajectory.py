"""The solution of z' = M z at a few times on each of its scales."""

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels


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
