"""The real logarithm of a matrix, right in its small entries too."""

import numpy as np

from .._checks import RealArray
from .._core import kernels
from .._core.enums import StepRule
from ..errors import muted_scipy

# A step costs some eight logarithms, so large matrices go without.
_LARGEST_REFINED = 200
_MOST_STEPS = 4


def logarithm(F: RealArray) -> RealArray:
    """Return the principal logarithm, which the caller has to check.

    SciPy's is accurate in norm only, but the slow poles of a stiff model hang on the small entries.
    Newton's method restores them. The derivative of log at F, in the direction E, is the corner of
    the logarithm of [[F, E], [0, F]].
    """
    L, n = _rough_logarithm(F), len(F)
    identity = np.eye(n)
    allowed = 1e-11 * np.abs(F - identity) + 2e-16 * identity
    for _ in range(_MOST_STEPS if n <= _LARGEST_REFINED else 0):
        system = np.ascontiguousarray(L), identity, identity, identity
        miss = F - kernels.discretize(system, StepRule.ZERO_HOLD, 1.0)[0][0]
        if np.all(np.abs(miss) <= allowed):
            break
        size = np.abs(miss).max()
        L = L + size * _rough_logarithm(np.block([[F, miss / size], [0 * F, F]]))[:n, n:]
    return L


def _rough_logarithm(F: RealArray) -> RealArray:
    import scipy.linalg

    with muted_scipy():  # Its own estimate of the error is one in norm.
        return np.asarray(np.real(scipy.linalg.logm(F)))
