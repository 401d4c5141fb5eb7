"""The level of noise in each entry of a sequence, and channel units that make it even."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import RealArray

# Enough samples for a level of noise, and enough terms to predict what a fit has left.
_MOST_SAMPLES, _MOST_TERMS = 2000, 64


def misfit_levels(misfit: RealArray) -> RealArray:
    """Return a quick estimate of the noise in each entry of what a fit has left.

    A mode that was missed is brief or narrow in band, so one of two medians passes it by.
    """
    middle = len(misfit) // 2
    series = np.ascontiguousarray(misfit.T)
    in_time = np.partition(np.abs(series), middle)[..., middle] / 0.67
    steps = np.linspace(-1, 1, len(misfit) + 2)[1:-1]
    spectrum = np.abs(np.fft.rfft(series * (1 - steps**2))) / np.sqrt(0.37 * len(misfit))
    return np.asarray(np.minimum(in_time, np.partition(spectrum, middle // 2)[..., middle // 2]).T)


def noise_levels(sequence: RealArray, order: int) -> RealArray:
    """Return the size of what its neighbors do not predict of each entry, about `order` of them.

    Unlike a misfit, this holds where a fit has missed a mode or has followed the noise.
    """
    sequence = sequence[-_MOST_SAMPLES:]
    width = min(order + 8, _MOST_TERMS, len(sequence) // 3)
    levels = np.empty(sequence.shape[1:])
    for i, j in np.ndindex(levels.shape):
        hankel = sliding_window_view(sequence[:, i, j], width)
        least = np.linalg.svd(hankel, compute_uv=False)[-1]
        levels[i, j] = least / (np.sqrt(len(hankel)) - np.sqrt(width - 1))
    # Nothing predicts a delayed pulse either, but the record is quiet around it.
    return np.asarray(np.minimum(levels, 2 * np.median(np.abs(sequence), axis=0)))


def even_units(levels: RealArray) -> tuple[RealArray, RealArray]:
    """Return units, at most 1, in which all outputs and all inputs have one sum of variances."""
    variances = (levels / (levels.max() or 1.0)) ** 2 + 1e-60
    inputs = np.ones(levels.shape[1])
    for _ in range(3):
        outputs = variances @ (1 / inputs)
        inputs = (1 / outputs) @ variances
    return np.sqrt(outputs / outputs.max()), np.sqrt(inputs / inputs.max())
