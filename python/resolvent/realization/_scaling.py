"""Changes of time unit and channel units that keep a Hankel matrix's digits."""

import numpy as np

from .._checks import RealArray

# Scaling changes the singular values and the weight of noise, so it is reserved for sequences whose
# size spans more than these factors.
_WIDE_OVER_TIME = 1e6
_WIDE_OVER_CHANNELS = 1e4

# Rounding errors are in proportion to a channel, so exact data are evened out from this factor.
_WIDE_IF_EXACT = 10

# A channel this much smaller than the largest may hold nothing but its rounding errors.
_NEGLIGIBLE = 1e-14


def growth_rate(markov: RealArray, *, decay_too: bool) -> float:
    """Return log2 of the steady growth per step of a widely ranging sequence, else 0."""
    # Two entries lie beyond the pivot, since every other one may be the rounding error of a zero.
    count = len(markov)
    rate, steady = _hull_slope(markov, min(0.75 * (count - 1), max(count - 2, 1)))
    if steady and abs(rate) * count > np.log2(_WIDE_OVER_TIME) and (rate > 0 or decay_too):
        return rate
    return 0.0


def leveling_rate(sequence: RealArray) -> float:
    """Return log2 of the growth per step whose removal leaves a sequence most nearly level."""
    return _hull_slope(sequence, (len(sequence) - 1) / 2)[0]


def _hull_slope(sequence: RealArray, pivot: float) -> tuple[float, bool]:
    """Return the slope of the upper hull of log2 |sequence[k]|, and whether entries keep near it.

    Leading zeros and sign changes do not disturb the hull.
    """
    sizes = np.abs(sequence).max(axis=(1, 2))
    steps = np.flatnonzero(sizes)
    logs = np.log2(sizes[steps])
    early, late = np.flatnonzero(steps < pivot), np.flatnonzero(steps >= pivot)
    if early.size == 0 or late.size == 0:
        return 0.0, False
    i, rate = early[-1], 0.0
    for _ in range(50):  # Tangents from either side in turn find the bridge in a few rounds.
        j = late[np.argmax((logs[late] - logs[i]) / (steps[late] - steps[i]))]
        slopes = (logs[j] - logs[early]) / (steps[j] - steps[early])
        rate, previous, i = float(slopes.min()), i, early[slopes.argmin()]
        if i == previous:
            break
    # A sequence that drops to a floor of noise lies far below its hull.
    steady = np.median((logs - logs[i] - rate * (steps - steps[i]))[i : j + 1]) > -8 or j - i < 5
    return round(rate * 2**20) / 2**20, bool(steady)  # Rounded, so that its multiples are exact.


def remove_growth(markov: RealArray, rate: float) -> RealArray:
    """Return markov[k] / 2^(rate k), also where that power alone would overflow."""
    if rate == 0:
        return markov

    whole, fraction = np.divmod(-rate * np.arange(len(markov))[:, None, None], 1)
    return np.asarray(np.ldexp(markov * np.exp2(fraction - 1), whole.astype(int) + 1))


def channel_scales(
    markov: RealArray, negligible: float = _NEGLIGIBLE, *, exact: bool
) -> tuple[RealArray, RealArray] | None:
    """Return powers of two for the outputs and the inputs, if their sizes differ widely."""
    sizes = np.abs(markov).max(axis=0)
    outputs = _powers_of_two(sizes.max(axis=1), negligible)
    inputs = _powers_of_two((sizes / outputs[:, None]).max(axis=0), negligible)
    if outputs.min() * inputs.min() * (_WIDE_IF_EXACT if exact else _WIDE_OVER_CHANNELS) > 1:
        return None
    return outputs, inputs


def _powers_of_two(sizes: RealArray, negligible: float) -> RealArray:
    """Return each size over the largest, as a power of two; 1 for a negligible one."""
    exponents = np.frexp(sizes)[1] - np.frexp(sizes.max())[1]
    return np.where(sizes > negligible * sizes.max(), np.ldexp(1.0, exponents), 1.0)
