"""Reduction by truncating the continued fraction about zero frequency."""

import numpy as np

from ..errors import SingularError
from ..models.adapters import ModelLike
from ..models.minimal import minimal
from ..models.state_space import Matrices
from ._moments import krylov_basis
from ._schur import centered, uncentered_at_same_gain
from ._split import split_stable
from .result import Reduction, classical_result

# A pole this many times beyond all of the model's stands for one at infinity or at zero.
_FARTHEST = 1e12


def cauer_reduction(sys: ModelLike, order: int) -> Reduction:
    """Reduce a model to the first quotients of its continued fraction about s = 0, or z = 1.

    With r poles and one channel, the result shares 2 r `cauer_quotients` and as many Taylor
    coefficients with the original: it is the Pade approximant. With p outputs and m inputs it
    shares r // p + r // m Taylor coefficients. It is found by projection, so a missing quotient
    along the way does no harm. Unstable poles, integrators and the feedthrough are kept.

    Truncation can make a stable model unstable: look at ``.stable``.

    Parameters
    ----------
    sys : model
        A proper model, continuous or discrete.
    order : int
        The number of poles of the result, unstable ones included.

    Raises
    ------
    SingularError
        If no model of this order has those Taylor coefficients.

    Examples
    --------
    >>> small = cauer_reduction(([2, 4, 6], [1, 6, 11, 6]), 2)
    >>> small.system, small.stable
    (TransferMatrix(num=[[[0.8, -0.6]]], den=[[[1, 0.1, -0.6]]], dt=None), False)
    """
    parts = split_stable(sys)
    wanted, model = parts.stable_order(order), minimal(parts.stable)
    if wanted < model.order:
        model = uncentered_at_same_gain(_pade(centered(model), wanted, order), model.dt)
    return classical_result(parts, model, order, sum(model.order // k for k in model.shape))


def _pade(system: Matrices, size: int, order: int) -> Matrices:
    """Project onto the Krylov spaces of inv(A) from both sides."""
    A, B, C, D = system
    V, W = krylov_basis(A, B, size), krylov_basis(A.T, C.T, size)
    if (size := min(V.shape[1], W.shape[1])) == 0:
        return A[:0, :0], B[:0], C[:, :0], D
    V, W = V[:, :size], W[:, :size]
    # The first is singular if the approximant has a pole at infinity, the second if at zero.
    overlap, dynamics = W.T @ V, W.T @ A @ V
    try:
        F, G = (np.asarray(np.linalg.solve(overlap, x), np.float64) for x in (dynamics, W.T @ B))
        new, old = (np.abs(np.linalg.eigvals(x)) for x in (F, A))
        if old.min() / _FARTHEST < new.min() and new.max() < _FARTHEST * old.max():
            return F, G, C @ V, D
    except np.linalg.LinAlgError:
        pass
    raise SingularError(
        f"to working precision, no model of order={order} matches the Taylor coefficients of sys: "
        "change the order, or use balanced_truncation"
    )
