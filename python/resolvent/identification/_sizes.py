"""Sizes and relative errors of real or complex data, which have a row per sample."""

import numpy as np

from .._checks import NumericArray, RealArray
from ..errors import InputError


def rms(values: NumericArray) -> RealArray:
    """Return the root mean square of each channel, whose squares may be out of range."""
    sizes = np.abs(values)
    peaks = sizes.max(axis=0, initial=np.finfo(float).tiny)
    return np.asarray(peaks * np.sqrt(((sizes / peaks) ** 2).sum(axis=0) / len(sizes)))


def units(values: NumericArray) -> RealArray:
    """Return the size of each channel, and 1 for a channel of zeros."""
    found = rms(values)
    return np.where(found > 0, found, 1.0)


def gains(y_units: RealArray, u_units: RealArray) -> RealArray:
    """Return the size of each output over that of each input, if float64 has room for it."""
    if np.abs(np.log10(y_units)[:, None] - np.log10(u_units)).max(initial=0) > 290:
        raise InputError("the gain from u to y overflows or underflows: choose other units")
    return np.asarray(y_units[:, None] / u_units)


def relative_errors(data: NumericArray, modelled: NumericArray) -> tuple[float, RealArray]:
    """Return the norm of the misfit over that of `data`: in all, and for each channel.

    A channel of zeros is measured against the data as a whole.
    """
    if not np.isfinite(modelled).all():
        return np.inf, np.full(data.shape[1:], np.inf)
    misfits, sizes = rms(data - modelled), rms(data)
    misfit, size = (float(np.hypot.reduce(each, axis=None)) for each in (misfits, sizes))
    if size == 0:
        return np.inf if misfit else 0.0, np.where(misfits > 0, np.inf, 0.0)
    with np.errstate(over="ignore"):
        return misfit / size, misfits / np.where(sizes > 0, sizes, size)
