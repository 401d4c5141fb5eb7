"""How well the samples settle damping: the height of a peak between them, and stability."""

import numpy as np

from .._checks import RealArray
from ._frequency_samples import noise_levels
from ._partial_fractions import PartialFractions
from ._pole_count import EXACT
from ._small_lapack import solve_triangular

_NEIGHBOURS = 12
_MOST_DOUBT = 0.1


def unresolved_peaks(fit: PartialFractions) -> list[tuple[float, float]]:
    """Return the relative standard deviation of each open damping, and its frequency.

    The noise of each sample reaches the damping through the pseudoinverse of the Jacobian.
    """
    if fit.error < EXACT or fit.reals == len(fit.poles):
        return []
    axis, pairs = fit.samples.axis, fit.poles[fit.reals :]
    omega, damping = np.angle(pairs) if axis.discrete else pairs.imag, np.abs(axis.damping(pairs))
    is_inside = (axis.omega[0] < omega) & (omega < axis.omega[-1])
    power = np.sum(np.abs(fit.residual) ** 2, axis=0)
    noises = {}
    for k in np.flatnonzero(is_inside & (damping < axis.clearance(pairs) / 4)):
        near = np.abs(axis.points - pairs[k]).argsort()[:_NEIGHBOURS]
        # A pair that only follows noise has no peak to miss.
        if fit.worth[fit.reals + k] > 100 * (noise := max(power.mean(), power[near].mean())):
            noises[k] = noise / len(fit.residual)
    if not noises:
        return []
    terms, growing = fit.terms[: fit.order], _growing_noise(fit)
    inverse = solve_triangular(fit.equations(terms, of_fit=True)[:-1, :-1], np.eye(fit.order))
    found = []
    for k, noise in noises.items():
        outward = pairs[k] / abs(pairs[k]) if axis.discrete else 1 + 0j
        row = outward.real * inverse[fit.reals + k] + outward.imag * inverse[len(fit.poles) + k]
        influence = np.abs(fit.change((inverse @ row) @ terms)) ** 2
        variance = np.sum(influence * (noise if growing is None else growing)) / 2
        if (doubt := float(np.sqrt(variance) / damping[k])) > _MOST_DOUBT:
            found.append((doubt, float(omega[k])))
    return found


def has_mirror_image(fit: PartialFractions) -> bool:
    """Whether a model of the other verdict on stability fits as well.

    It has the unstable poles mirrored, or else the least damped one.
    """
    if fit.error < EXACT or fit.order == 0:
        return False
    axis = fit.samples.axis
    damping = axis.damping(fit.poles)
    crosses = (damping < 0) | (damping == damping.min())
    mirrored = axis.with_damping(fit.poles, np.where(crosses, -damping, damping))
    rise = (PartialFractions(fit.samples, mirrored).error / fit.error) ** 2 - 1
    # A pole three standard deviations from the boundary moves by six.
    return bool(rise < min(6**2 / (2 * fit.residual.size), 1))


def _growing_noise(fit: PartialFractions) -> RealArray | None:
    """Return the variance of each sample if it grows with the response.

    The residuals at a sharp peak do not show it, since the resonance absorbs them.
    """
    target = np.vstack([group.target for group in fit.samples.groups])
    if (levels := noise_levels((target - fit.residual).T, target.T)) is None:
        return None
    shape = levels.T**2
    expected = shape[:, :-2] + 4 * shape[:, 1:-1] + shape[:, 2:]
    return np.asarray(shape * np.mean(np.abs(np.diff(fit.residual, 2)) ** 2 / expected))
