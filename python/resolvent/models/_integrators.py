"""Tells integrators that rounding has moved from slow poles."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray
from ._normalized import normalize
from .eigenvalues import block_eigenvalues, eigenvalues, shifted_blocks
from .state_space import StateSpace

# The relative error that the entries of a computed model may have.
_ROUNDINGS = 4e-15

# Of the size of A. So far does rounding move a chain of about seven integrators.
_WIDEST_SCATTER = 1e-2


def blur_of_integrators(model: StateSpace, poles: ComplexArray) -> float:
    """Return the distance from s = 0 or z = 1 within which a computed pole is an integrator."""
    sizes = np.abs(poles - (model.dt is not None))
    rate = normalize(model).rate
    blurred = _are_integrators(model, poles, rate)
    if not blurred.any():
        return 0
    blur = max(10 * sizes[blurred].max(), 1e-7 * rate)
    return float(min(blur, 1e-2 * sizes[~blurred].min(initial=np.inf)))


def poles_outside_blur(model: StateSpace) -> ComplexArray:
    """Return the eigenvalues of A that are no integrators."""
    poles = eigenvalues(model)
    return np.asarray(
        poles[np.abs(poles - (model.dt is not None)) > blur_of_integrators(model, poles)]
    )


def with_slope_of_integrators(roots: ComplexArray) -> ComplexArray:
    """Add a point a decade below the other roots: coefficients cannot hold a pole at z = 1."""
    sizes = np.abs(roots[roots != 1] - 1)
    return np.append(roots, 1 - sizes.min() / 10) if sizes.size else roots


def _are_integrators(model: StateSpace, poles: ComplexArray, rate: float) -> NDArray[np.bool_]:
    """Tell which eigenvalues of A some roundings of its entries could put at s = 0 or z = 1.

    The roots of a chain of k move by the k-th root of a change, but the coefficients of their
    polynomial move in proportion to it. So these are compared with their change in a twin of A.
    """
    center = model.dt is not None
    nearest = np.argsort(np.abs(poles - center))
    offsets = poles[nearest] - center
    most = int(np.sum(np.abs(offsets) < _WIDEST_SCATTER * max(rate, center)))
    count = int(np.sum(offsets == 0))
    twins: list[ComplexArray] = []
    while count < most and len(twins) < 3:  # One twin may, by chance, move a coefficient little.
        twins.append(moved := _twin_offsets(model, len(twins)))
        count = next((k for k in range(most, count, -1) if _vanish(offsets, twins, k)), count)
        if count < most and np.abs(moved - offsets[count]).min() < 1e-4 * abs(offsets[count]):
            break
    return np.isin(np.arange(len(poles)), nearest[:count])


def _twin_offsets(model: StateSpace, seed: int) -> ComplexArray:
    """Return the poles less s = 0 or z = 1, nearest first, after a random change of A."""
    rng, center = np.random.default_rng(seed), model.dt is not None
    blocks, shift = shifted_blocks(model)
    values = []
    for block in blocks:
        # A computed entry errs by a share of its row or column, and a sampled one of 1.
        sizes = np.abs(block)
        sizes = np.minimum(sizes.max(axis=0), sizes.max(axis=1, keepdims=True)) + center
        errors = _ROUNDINGS * sizes * (block != 0) * rng.normal(size=block.shape)
        values.append(block_eigenvalues(block + errors))
    offsets = np.concatenate(values) + (shift - center)
    return np.asarray(offsets[np.argsort(np.abs(offsets))])


def _vanish(offsets: ComplexArray, twins: list[ComplexArray], count: int) -> bool:
    """Whether the polynomial of the first offsets is q^count, to within its change in a twin."""
    size = abs(offsets[count - 1])
    if all(np.abs(twin - offsets[count - 1]).min() < 1e-2 * size for twin in twins):
        return False
    with np.errstate(all="ignore"):
        given, *others = (np.poly(roots[:count] / size)[1:] for roots in (offsets, *twins))
        # A symmetric cluster has coefficients that are zero in every twin.
        return not np.any(np.abs(given) > np.abs(others - given).max(axis=0) + 1e-6)
