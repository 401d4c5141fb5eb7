"""Tells integrators that rounding has moved from slow poles."""

import numpy as np

from .._checks import ComplexArray
from ._normalized import normalize
from .eigenvalues import eigenvalues
from .state_space import StateSpace


def blur_of_integrators(model: StateSpace, poles: ComplexArray) -> float:
    """Return the distance from s = 0 or z = 1 within which a computed pole is an integrator."""
    scaled = normalize(model)
    sizes = np.abs(poles - (model.dt is not None))
    # So far does rounding scatter four of them.
    if not (small := sizes < 5 * (1e-16 + scaled.noise) ** 0.25 * scaled.rate).any():
        return 0
    # A cluster grows only by a root of the change, so a twin moves it by less than its size.
    clustered = np.sum(np.abs(poles[:, None] - poles) < 2.5 * sizes[:, None], axis=1) > 1
    reach = np.where(clustered & (scaled.noise > 0), 100, 1)
    blurred = np.zeros(len(poles), bool)
    for seed in range(3):  # One twin may, by chance, leave a pole in place.
        changed = eigenvalues(StateSpace(*scaled.twin(seed)[:3], np.zeros(model.shape)))
        moves = np.abs(poles[:, None] - scaled.shift - scaled.rate * changed).min(axis=1)
        if np.array_equal(blurred := blurred | (small & (sizes <= reach * moves)), small):
            break
    if not blurred.any():
        return 0
    blur = max(10 * sizes[blurred].max(), 1e-7 * scaled.rate)
    return float(min(blur, 1e-2 * sizes[~blurred].min(initial=np.inf)))


def without_split_integrators(poles: ComplexArray, within: float = 0) -> ComplexArray:
    """Leave out a cluster that is (z - 1)^k but for rounding, by default far inside the others."""
    near = np.abs(poles - 1) < (within or 1e-3 * min(np.abs(poles - 1).max(initial=0), 1))
    if near.sum() > 1 and np.abs(np.poly(poles[near] - 1)[1:]).max() < 1e-11:
        return poles[~near]
    return poles
