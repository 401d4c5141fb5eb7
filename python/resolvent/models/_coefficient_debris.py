"""Restores the integrators that a conversion to coefficients in s has rounded.

Computed eigenvalues miss s = 0, differently in each entry. The entries then share no pole there,
and the states of these slowest poles outweigh all others. In z, such errors are plain rounding
errors of the realization, which `blur_of_integrators` allows for.
"""

import numpy as np

from .._checks import RealArray
from .transfer_matrix import TransferMatrix

# The error of coefficients that come from computed eigenvalues, if the largest has size 1.
_DEBRIS = 1e-13

# Rounded integrators are at least so many times smaller than the other roots.
_GAP = 30

_MOST_INTEGRATORS = 12


def with_exact_integrators(model: TransferMatrix) -> TransferMatrix | None:
    """Return the model with its rounded integrators in place, or None if it has none."""
    if model.dt is not None:
        return None
    given = [den for row in model.den for den in row]
    with np.errstate(all="ignore"):
        rate = max(map(_largest_root, given))
        dens = [[_without_debris(den, rate) for den in row] for row in model.den]
        if all(map(np.array_equal, given, (den for row in dens for den in row))):
            return None
        nums = [[_without_debris(num, rate) for num in row] for row in model.num]
    return TransferMatrix(nums, dens)


def _largest_root(coefficients: RealArray) -> np.float64:
    """Return the size of the largest root, to within a factor of the degree."""
    degrees = np.arange(1, len(coefficients))
    sizes = np.abs(coefficients[1:] / coefficients[0]) ** (1 / degrees)
    return np.float64(sizes.max(initial=0))


def _without_debris(coefficients: RealArray, rate: np.float64) -> RealArray:
    """Make the last coefficients zero if their roots are rounded zeros beside poles of `rate`."""
    for count in range(min(len(coefficients) - 1, _MOST_INTEGRATORS), 0, -1):
        rest, cluster = coefficients[:-count], coefficients[-count - 1 :]
        is_debris = np.abs(cluster[1:] / cluster[0]) <= _DEBRIS * rate ** np.arange(1, count + 1)
        # The reversed polynomial has the reciprocal roots.
        closeness = _largest_root(cluster) * max(_largest_root(rest[::-1]), 1 / rate)
        if is_debris.all() and 0 < _GAP * closeness < 1:
            return np.append(rest, np.zeros(count))
    return coefficients
