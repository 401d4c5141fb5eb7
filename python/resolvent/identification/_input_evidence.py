"""How much a record says about the response to its inputs, whichever fit made the model."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import RealArray
from ._output_error import EXACT
from ._recurrences import regress, rough_factor, triangular_factor
from ._sizes import rms, units

# A response is unsettled if it scatters by this share, and by this multiple of the misfit.
_SCATTER, _SCATTER_OVER_MISFIT = 0.1, 1.5
_LAGS, _LEADS = 20, 4
_FAINT_SHARE, _PLAIN_SHARE = 0.02, 0.15


def scatter_limit(misfit: float) -> float:
    """Return the relative uncertainty beyond which this relative misfit flatters a model."""
    return max(_SCATTER, _SCATTER_OVER_MISFIT * misfit)


def drowned_response(y: RealArray, misfit: RealArray, free: RealArray, count: float) -> str | None:
    """Return a warning if the response to u is small beside the noise, though y is not.

    `y` and `misfit` have a column per output, and `free` spans what y could be without u. Whatever
    the Jacobian is, each of the `count` parameters per output lets one sample's worth of noise into
    the response. That is set against what u explains of y beyond the free signals.
    """
    noise = np.sum(misfit**2, axis=0) + EXACT**2 * np.sum(y**2, axis=0) + 1e-300
    explained = np.sum((y - free @ regress(free, y)) ** 2, axis=0) - noise
    by_chance = count * noise / max(len(y) - count - free.shape[1], 1)
    doubts = np.sqrt(by_chance / np.maximum(explained - by_chance, by_chance))
    # An output that u does not reach is no fault, so the best one counts.
    doubt = float(doubts.min())
    relative = math.sqrt(np.min(noise / (np.sum((y - y.mean(axis=0)) ** 2, axis=0) + noise / 4)))
    if doubt <= scatter_limit(relative):
        return None
    size = "100% or more" if doubt >= 1 else f"about {doubt:.0%}"
    return (
        "a free response explains most of y, and u does not excite the model far above the noise, "
        f"so the gains are uncertain by {size}, however small the error: vary u more, or use a "
        "stretch in which the free response is smaller"
    )


def sign_of_feedback(u: RealArray, misfit: RealArray, *, known_stable: bool) -> str | None:
    """Return a warning if later inputs explain the relative misfit.

    An unstable mode under feedback stays bounded, and so looks like a response to later inputs.
    The filters of a measurement leave such a trace too, so a plant that is `known_stable` must
    show it plainly, and in most outputs.
    """
    shares = [_anticipated_share(u, column) for column in misfit.T[rms(misfit) > EXACT]] or [0.0]
    if np.median(shares) < _PLAIN_SHARE if known_stable else max(shares) < _FAINT_SHARE:
        return None
    return (
        "the misfit depends on later inputs. Under feedback, the model may be biased or lack an "
        "unstable pole: excite the loop further above its noise. Otherwise y is logged ahead of "
        "u, or the order is too low"
    )


def _anticipated_share(u: RealArray, misfit: RealArray) -> float:
    """Return what later inputs explain beyond earlier ones, or 0 for chance: Sims's test."""
    if not (lags := min(_LEADS, len(u) // (10 * (2 * u.shape[1] + 1)))):
        return 0.0
    windows = sliding_window_view(u, 2 * lags + 1, axis=0)
    count = len(windows)
    earlier, later = (part.reshape(count, -1) for part in np.split(windows, [lags + 1], axis=2))
    past, present = np.split(sliding_window_view(misfit[:-lags], lags + 1), [lags], axis=1)
    whitened = present - past @ regress(past, present)
    R = triangular_factor(np.ones((count, 1)), earlier, later, whitened)
    past_gain, gain, rest = map(np.sum, np.split(R[1:, -1] ** 2, [earlier.shape[1], -1]))
    chance = (later.shape[1] + 8 * math.sqrt(2 * later.shape[1])) * rest / (count - len(R))
    # Too low an order shows in both, if u is predictable, but more in the earlier inputs.
    return float(gain / (gain + rest)) if gain > max(chance, past_gain) else 0.0


def too_few_tones(
    u: RealArray,
    modelled: RealArray,
    misfit: float,
    needed: float,
    *,
    offsets: bool,
    searched: bool,
) -> str | None:
    """Return a warning if an input sets fewer than `needed` conditions on each of its channels.

    A sine sets two, and each mode that shows in a transient of the `modelled` outputs one more.
    What would drown in the relative `misfit` does not count. If the order was `searched`, it takes
    a spare condition, and more than one sine, to show that it is high enough.
    """
    needed = max(math.floor(needed) + 1, 4) if searched else needed
    # Shifts up to half the record tell a slow sweep from a sine.
    lags = np.unique(np.geomspace(1, len(u) // 2, _LAGS).astype(int)) - 1

    def excitation_order(signal: RealArray, margin: float) -> int:
        signal = signal - offsets * signal.mean()
        shifted = sliding_window_view(signal / units(signal), lags[-1] + 1)[:, lags]
        R = rough_factor(shifted - offsets * shifted.mean(axis=0))
        return int(np.sum(np.linalg.svd(R, compute_uv=False) > margin * max(misfit, EXACT)))

    orders = [excitation_order(signal, 3) for signal in u.T]
    # A step or a pulse holds all frequencies, even if it is too early to be in every shift.
    lasting = (
        order for order, signal in zip(orders, u.T, strict=True) if np.ptp(signal[lags[-1] :])
    )
    if (least := min(lasting, default=len(lags))) >= needed or 2 * least > len(lags):
        return None
    # A fitted transient follows noise too, and a slow one counts in every shift.
    shown = max(excitation_order(signal, 3 * math.sqrt(len(lags))) for signal in modelled.T)
    if least + max(shown - sum(orders), 0) >= needed and not (searched and least <= 3):
        return None
    tones = "one sine" if least <= 3 else f"{least // 2} sines"
    return (
        f"column {orders.index(least)} of u is no richer than {tones}, so it does not excite the "
        "model: others, also of higher order, fit as well and may differ by any amount at other "
        "frequencies. Use an input with more frequencies"
    )
