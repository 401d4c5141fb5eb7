"""Checks the order of a short record, whose few singular values mark the noise floor poorly."""

import numpy as np

from .._checks import RealArray
from ._hankel_fit import SHORT_RECORD, Fit, Request, cost, fit_channels, rms

_REACH = 3
# Values below a gap this wide may be noise, and those above one this narrow may be modes.
_WIDE, _NARROW = 10, 1.5
# A further mode must lower the log of each misfit by this much, which coloured noise seldom does.
_PLAIN_GAIN = 0.4


def with_best_nearby_order(fit: Fit, sequence: RealArray, request: Request) -> Fit:
    """Try the orders at the gaps next to the noise floor, and judge them by their misfit."""
    values, order = fit.singular_values, len(fit.system[0])
    if len(sequence) > SHORT_RECORD or not 0 < order < len(values) - _REACH or values[-1] <= 0:
        return fit
    gaps = np.append(0, values[:-1] / values[1:])  # Entry n follows n states.
    sizes = rms(sequence / np.abs(sequence).max())

    def tried(best: Fit, n: int, least_gain: float) -> Fit:
        other = fit_channels(sequence, request._replace(order=n))._replace(basis=fit.basis)
        return other if cost(other, sizes, None) < cost(best, sizes, None) - least_gain else best

    lower = max(range(max(order - _REACH, 0), order), key=gaps.__getitem__)
    if gaps[lower] > _WIDE > values[lower] / values[order]:
        return tried(fit, lower, 0)
    for higher in range(order + 1, order + _REACH + 1):
        # With few samples beyond the parameters, noise alone gains much.
        spare = 1 - higher * sum(sizes.shape) / sequence.size
        if gaps[higher] > _NARROW and spare > 0:
            fit = tried(fit, higher, _PLAIN_GAIN * sizes.size / spare)
    return fit
