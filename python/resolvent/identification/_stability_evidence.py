"""Whether a record decides the stability of a model, or one of the other verdict fits as well."""

import math
from itertools import chain, islice

import numpy as np

from .._checks import RealArray
from ._output_error import EXACT, OutputError, log_cost
from ._recurrences import diagonal_blocks, spectral_radius

# In a record of this many time constants, a mode that shows at all also shows that it decays.
_PLAIN_DECAY = 10
_STEPS = 10


def unsettled_stability(
    problem: OutputError, A: RealArray, C: RealArray, misfit: RealArray
) -> str | None:
    """Return a warning if the model with this A, C and `misfit` has a rival as good.

    Only the record and the options of `problem` count, not its radius.
    """
    variances, poles = np.mean(misfit**2, axis=0), np.linalg.eigvals(A)
    radius, count = np.abs(poles).max(initial=0), len(misfit)
    if variances.max() <= EXACT**2 or radius <= max(1 - _PLAIN_DECAY / count, 0.5):
        return None
    # At most the price of two parameters in Schwarz's criterion, with fewer samples if coloured.
    chance = min(2 * math.log(count) * colour(misfit) / count, 0.5)
    if radius < 1:
        if _loss_on_boundary(problem, A, C) > chance:
            return None
        return (
            "the record does not settle stability: a model with its slowest pole on the boundary, "
            "as for an integrator or an undamped mode, fits as well. Record for longer"
        )
    # An unstable mode that stays bounded draws on later inputs, into which feedback puts the
    # noise. That can lower the variance by the mode's squared growth in a step.
    hindsight = 2 * np.log(np.maximum(np.abs(poles), 1)).sum()
    if not _has_stable_rival(problem, A, C, log_cost(variances) + hindsight + chance):
        return None
    return (
        "the record does not settle stability: the model is unstable, but a stable one, or one "
        "with an integrator, may explain the record as well. Lower the order, or record for "
        "longer and with less noise"
    )


def colour(misfit: RealArray) -> float:
    """Return how many samples of the misfit count as one, by the correlation of neighbours."""
    overlap = abs(np.sum(misfit[1:] * misfit[:-1]) / np.sum(misfit**2))
    return float((1 + overlap) / max(1 - overlap, 1e-9))


def _has_stable_rival(problem: OutputError, A: RealArray, C: RealArray, cost: float) -> bool:
    stable = _within(problem, 1)
    mirrored = stable.from_outputs(A, C)
    steps = chain([mirrored], islice(stable.descend(mirrored), _STEPS))
    return any(rival.cost < cost for rival in steps)


def _loss_on_boundary(problem: OutputError, A: RealArray, C: RealArray) -> float:
    """Return what it costs to move the slowest mode onto the unit circle, with B fitted anew."""
    from scipy.linalg import schur

    T, Q = schur(A)
    block = max(diagonal_blocks(T), key=spectral_radius)
    wide = _within(problem, 1 + 1 / len(problem.y))
    before = wide.from_outputs(T, C @ Q).cost
    block /= spectral_radius(block)
    return wide.from_outputs(T, C @ Q).cost - before


def _within(problem: OutputError, radius: float) -> OutputError:
    return OutputError(
        problem.u, problem.y, radius, offsets=problem.offsets, feedthrough=problem.feedthrough
    )
