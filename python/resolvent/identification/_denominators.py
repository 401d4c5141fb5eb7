"""Denominators in s dt: their least squares, their stable parameters and their models."""

import numpy as np

from .._checks import RealArray
from ..errors import InputError, warn_accuracy
from ..models.transfer_matrix import TransferMatrix
from ._recurrences import regress, triangular_factor

_HIGHEST_ORDER = 20


def from_logs(logs: RealArray, count: int) -> RealArray:
    """Return the product of quadratics whose coefficients have these logarithms; it is stable."""
    # Rates far outside what `count` samples can show are all alike to them.
    values, den = np.exp(np.clip(logs, 2 * np.log(1e-6 / count), 10)), np.ones(1)
    for k in range(0, len(values), 2):
        den = np.convolve(den, [1, *values[k : k + 2]])
    return den


def to_logs(den: RealArray, count: int) -> RealArray:
    """Invert `from_logs`, after moving the roots to where `count` samples show them decay."""
    roots = np.roots(den).astype(complex)
    roots = np.append(roots, np.full(len(den) - 1 - len(roots), -1.0))
    roots = -np.clip(np.abs(roots.real), 1e-3 / count, 10) + 1j * np.clip(roots.imag, -3, 3)
    upper, real = roots[roots.imag > 0], np.sort(roots[roots.imag == 0].real)
    factors = [[-2 * root.real, abs(root) ** 2] for root in upper]
    factors += [list(np.poly(real[k : k + 2])[1:]) for k in range(0, len(real), 2)]
    return np.asarray(np.log(np.concatenate(factors)))


def warn_if_held_stable(den: RealArray, count: int) -> None:
    """Warn if refinement has pushed a pole against the imaginary axis."""
    if -np.roots(den).real.max() * count < 0.02:
        warn_accuracy(
            "a pole hardly decays within the record, so its damping and the static gain are in "
            "doubt: record for longer, or use identify with stable=False for an integrating or "
            "unstable plant"
        )


def shared_denominator(inputs: RealArray, outputs: RealArray, fixed: int) -> RealArray:
    """Return the a with a[fixed] = 1 that brings each outputs[:, i] @ a nearest the inputs."""
    count = inputs.shape[1]
    factors = [
        triangular_factor(inputs, terms)[count:, count:] for terms in outputs.transpose(1, 0, 2)
    ]
    left = np.vstack(factors)
    free = np.delete(left, fixed, axis=1)
    return np.insert(regress(free, -left[:, [fixed]])[:, 0], fixed, 1)


def require_low_order(order: int) -> None:
    """Refuse an order at which polynomial coefficients no longer hold the poles."""
    if order > _HIGHEST_ORDER:
        raise InputError(
            f"order={order} is beyond what integral equations can resolve: use identify above "
            f"order {_HIGHEST_ORDER}"
        )


def as_transfer_matrix(num: RealArray, den: RealArray, dt: float) -> TransferMatrix:
    """Return the model of polynomials in s dt, with a denominator whose constant term is 1."""
    try:
        with np.errstate(over="raise", under="raise"):
            num, den = in_time_units(num / den[-1], dt), in_time_units(den / den[-1], dt)
    except FloatingPointError:
        raise InputError(
            f"at dt={dt:g}, the coefficients of order {len(den) - 1} are beyond the range of "
            "float64: choose other units"
        ) from None
    return TransferMatrix(num, den)


def in_time_units(coefficients: RealArray, dt: float) -> RealArray:
    """Rewrite polynomials in s dt, along the last axis, as polynomials in s."""
    return np.asarray(coefficients * float(dt) ** np.arange(coefficients.shape[-1])[::-1])
