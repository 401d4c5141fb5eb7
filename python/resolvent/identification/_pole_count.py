"""Finds how many poles frequency data support: add poles while they pay, then drop the idle."""

from collections.abc import Iterator

import numpy as np

from ._partial_fractions import PartialFractions, order_of
from ._pole_moves import PoleMoves

EXACT = 1e-8  # The relative error from which data count as matched, unless rtol says otherwise.
_LEAST_GAIN = 0.02  # Of the squared error, per pole. Less is not worth a state, even if it is real.
_STEPS = 8  # For fits on the way.


def search_order(moves: PoleMoves, most: int, rtol: float) -> PartialFractions:
    """Return the fit of least order, up to `most`, that reaches `rtol` or the noise."""
    best = fit = PartialFractions(moves.samples, np.empty(0, np.complex128))
    while fit.order < most and best.error > rtol and not _is_futile(fit, best):
        order = min(fit.order + 2 * max(fit.order // 8, 1), most)
        fit = moves.settle(moves.grow(fit, order), _STEPS)
        if _pays(fit, best, rtol):
            best = fit
    if best.error > rtol:
        best = moves.exchange(moves.finish(best))
    return moves.finish(_prune(moves, best, rtol))


def idle_poles(fit: PartialFractions) -> int:
    """Count the poles that, each by itself, explain no more than noise or rounding would."""
    chance = chance_gain(fit) * fit.error**2 * (0.8 if looks_like_noise(fit) else 0.1)
    limits = np.maximum(np.where(fit.poles.imag == 0, 1, 2) * chance, 1e-26)
    return order_of(fit.poles[fit.worth < limits])


def lone_samples(fit: PartialFractions) -> list[int]:
    """Return the samples that have a resonance to themselves, which no other sample shows."""
    groups, found = fit.samples.groups, []
    noise = fit.error**2 / fit.residual.shape[1]
    weights = np.vstack([np.broadcast_to(group.weights, group.target.shape) for group in groups])
    for pole, residues in zip(fit.poles[fit.reals :], fit.residues[fit.reals :], strict=True):
        power = np.abs(residues) ** 2 @ weights**2 / np.abs(fit.samples.axis.points - pole) ** 2
        peak = power[k := int(power.argmax())]
        if peak > max(100 * noise, EXACT**2) and power.sum() - peak < 4 * noise + 1e-12 * peak:
            found.append(k)
    return found


def looks_like_noise(fit: PartialFractions) -> bool:
    """Whether the residuals at neighbouring frequencies are nearly uncorrelated."""
    overlap = np.sum(fit.residual[:, 1:] * fit.residual[:, :-1].conj())
    return bool(abs(overlap) <= 0.4 * fit.error**2)


def _is_futile(fit: PartialFractions, best: PartialFractions) -> bool:
    """Whether the poles added since `best` are proof enough that more will not pay."""
    if looks_like_noise(best):
        return bool(fit.order >= 1.2 * best.order + 4)
    # A delay or a forest of modes yields little until it has nearly all the poles that it needs.
    is_gaining = 1 - (fit.error / best.error) ** 2 > 0.003 * (fit.order - best.order)
    if fit.error > 0.3 and is_gaining and not looks_like_noise(fit):
        return False
    return bool(fit.order >= 1.5 * best.order + 6)


def chance_gain(fit: PartialFractions) -> float:
    """Return the share of the squared error that one pole might remove from noise alone.

    This is an information criterion. Noise that sits in a few samples, as it does at the peaks if
    it is proportional to the response, counts as that few.
    """
    power = (np.abs(fit.residual) / (fit.error or 1)) ** 2
    equations, channels = 2 * power.size, len(power)
    effective = min(4 / (np.sum(power**2) or 1), equations)
    spare = max(1 - (fit.order * (channels + 1) + channels) / equations, 1 / equations)
    return float((2 * (channels + 1) + 1.5 * np.log(equations)) / (effective * spare))


def _pays(richer: PartialFractions, poorer: PartialFractions, rtol: float) -> bool:
    if min(richer.error, poorer.error) <= rtol:
        return bool(poorer.error > rtol)
    gain = 2 * np.log(poorer.error / richer.error) / (richer.order - poorer.order)
    # Residues that cancel leave an error of rounding, which any further pole lowers a little.
    least = _LEAST_GAIN * (10 if poorer.error < 10 * EXACT else 1)
    return bool(gain > max(np.log1p(chance_gain(richer)), least))


def _prune(moves: PoleMoves, fit: PartialFractions, rtol: float) -> PartialFractions:
    while fit.order > 20:  # A high order first sheds a tenth at a time, while that costs nothing.
        weakest = fit.worth.argsort()[: len(fit.poles) // 10].tolist()
        trial = moves.settle(moves.without(fit, weakest), _STEPS)
        if trial.error > max(1.01 * fit.error, rtol) or fit.error <= rtol < trial.error:
            break
        fit = trial
    while fit.order:
        trials = (moves.finish(moves.settle(trial, _STEPS)) for trial in _smaller(moves, fit))
        smaller = next((trial for trial in trials if not _pays(fit, trial, rtol)), None)
        if smaller is None:
            break
        fit = smaller
    return fit


def _smaller(moves: PoleMoves, fit: PartialFractions) -> Iterator[PartialFractions]:
    """Yield the fit without its weakest pair or real pole, and with a real pole for that pair."""
    if has_pairs := fit.reals < len(fit.poles):
        yield (less := moves.without(fit, [fit.reals + int(fit.worth[fit.reals :].argmin())]))
    if fit.reals:
        yield moves.without(fit, [int(fit.worth[: fit.reals].argmin())])
    if has_pairs:
        yield moves.grow(less, fit.order - 1)
