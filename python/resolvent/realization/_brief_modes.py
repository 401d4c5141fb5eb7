"""Recovers modes that are plain early in a record, but drown in the noise of its long tail.

The singular values of noise grow with the record, and those of a mode that has decayed do not.
"""

import numpy as np

from .._checks import RealArray
from ..errors import warn_accuracy
from ._hankel_fit import Fit, Request, cost, fit_channels, rms, split_blocks

_FEWEST = 24

# A misfit with this many times the energy of the noise would have shown in the singular values.
# It is a truncation, or noise that decays with the signal.
_DROWNED = 30


def with_brief_modes(fit: Fit, sequence: RealArray, request: Request) -> Fit:
    """If the misfit is largest early, fit ever shorter heads of the record and keep the best."""
    if _excess(fit, drowned=True) <= 2:
        return fit
    (count, p, m), order, fits = sequence.shape, request.order or 0, [fit]
    while (count := count // 2) >= max(_FEWEST, 3 * order):
        rows, cols = split_blocks(count, p, m, order)
        fits.append(fit_channels(sequence, request._replace(rows=rows, cols=cols)))
    sizes = rms(sequence / np.abs(sequence).max())
    best = min(fits, key=lambda one: cost(one, sizes, None))
    if request.order is not None:  # Too few states to reach the noise truncate the whole record.
        return best if _excess(best, drowned=False) < 3 else fit
    if (excess := _excess(best, drowned=True)) > 5:
        warn_accuracy(
            f"the misfit of the early samples is {excess:.0f} times that of the late ones, so a "
            "brief mode may have been taken for noise: give fewer samples and a higher order"
        )
    return best


def _excess(fit: Fit, *, drowned: bool) -> float:
    """Return by how much the misfit of some entry's head exceeds that of its second half.

    If `drowned`, only entries count that end in level noise which is strong enough to hide that.
    """
    count = len(fit.misfit)
    if count < 2 * _FEWEST:
        return 0.0
    head, tail = np.split(fit.misfit, [count // 2])
    with np.errstate(all="ignore"):
        sums = np.cumsum((head / rms(tail)) ** 2, axis=0)
        level = rms(tail) < 1.2 * rms(tail[len(tail) // 2 :])
        entries = level & (sums[-1] < _DROWNED * count) if drowned else sums[-1] > 0
        means = sums[15:, entries] / np.arange(16, len(sums) + 1)[:, None]
    return float(np.sqrt(means.max(initial=0)))
