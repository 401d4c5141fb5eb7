"""Symmetric transfer matrices, and realizations that show their symmetry."""

import numpy as np
from numpy.typing import NDArray

from .._checks import one_of, relative_tolerance
from .._immutable import Immutable
from ..errors import InputError
from ..models.adapters import Model, ModelLike, as_model
from ..models.realize import split, state_space
from ..models.state_space import StateSpace, matrices
from ._reciprocal_search import faithful_form
from ._symmetry import are_symmetric, in_own_time, is_symmetric

_DEFAULT_RTOL = 1e-9


class ReciprocalRealization(Immutable):
    """The result of `reciprocal_realization`.

    Attributes
    ----------
    system : StateSpace
        With S = diag(signature), S A is symmetric, C' = S B and D = D', all exactly.
    signature : ndarray
        +1 or -1 for each state, the positive ones first. In an impedance they count the capacitors
        and the inductors.
    error : float
        The largest relative difference from the given transfer matrix, at points that cover every
        scale of its poles.
    """

    system: StateSpace
    signature: NDArray[np.int64]
    error: float


def is_reciprocal(sys: ModelLike, *, rtol: float | None = None) -> bool:
    """Whether the transfer matrix equals its transpose, G(s) = G(s)'.

    The two are compared at every scale of the poles and close to each resonance, so a narrow
    asymmetry is found. The units of the ports do not matter.

    Parameters
    ----------
    sys : model
        Any model, improper ones included. One that is not square is not reciprocal.
    rtol : float, optional
        How far entries (i, j) and (j, i) may differ, beyond what rounding the model explains,
        relative to their size or the geometric mean of (i, i) and (j, j). The default is 1e-9.

    Examples
    --------
    >>> is_reciprocal(TransferMatrix([[[1], [2]], [[2], [5]]], [1, 3]))
    True
    >>> is_reciprocal(TransferMatrix([[[1], [2]], [[-2], [5]]], [1, 3]))
    False
    """
    model, tolerance = as_model(sys), relative_tolerance(rtol)
    tolerance = _DEFAULT_RTOL if tolerance is None else tolerance
    if model.shape[0] != model.shape[1]:
        return False
    proper, growing = split(model)
    if not are_symmetric(growing, tolerance):
        return False
    return model.shape == (1, 1) or is_symmetric(in_own_time(proper)[0], tolerance)


def reciprocal_realization(
    sys: ModelLike, *, method: str = "auto", rtol: float | None = None
) -> ReciprocalRealization:
    """Return a minimal realization that is symmetric but for a sign on each state.

    Every symmetric transfer matrix has one, and so has every model with one channel. It need not
    be stable or passive. Where the modes cancel each other heavily, as in a filter of order 40,
    states whose share of the response is below rounding may be left out, with an `AccuracyWarning`.

    Parameters
    ----------
    sys : model
        A proper model that `is_reciprocal`.
    method : {"auto", "moments"}
        "auto" changes the coordinates of a minimal realization, a cluster of poles at a time.
        "moments" is Puri's method, which factors the Hankel matrix of the moments and loses all
        its digits at order 5 to 9. An `AccuracyWarning` says if the result is inaccurate.
    rtol : float, optional
        As for `is_reciprocal`. With a larger asymmetry than the default admits, the symmetric
        part (G + G') / 2 is realized.

    Raises
    ------
    InputError
        If the model is not reciprocal.

    Examples
    --------
    >>> reciprocal_realization(([1], [1, 3, 2])).signature
    array([ 1, -1])
    """
    method = one_of(method, "method", ("auto", "moments"))
    model, proper = _symmetric_part(as_model(sys), rtol)
    form, error = faithful_form(model, proper, method)
    states = np.argsort(-form.signature, kind="stable")
    A, B, signature = form.A[states][:, states], form.B[states], form.signature[states]
    system = StateSpace(A, B, B.T * signature, (proper.D + proper.D.T) / 2, model.dt)
    return ReciprocalRealization(system=system, signature=signature.astype(np.int64), error=error)


def _symmetric_part(model: Model, rtol: float | None) -> tuple[Model, StateSpace]:
    """Return the symmetric part in the given type if possible, and its realization."""
    given = state_space(model)
    if not is_reciprocal(model, rtol=rtol):
        raise InputError(
            "sys is not reciprocal: its transfer matrix must be square and equal to its transpose. "
            "Give a larger rtol to realize the symmetric part of a measured model"
        )
    if rtol is None or is_reciprocal(model):
        return model, given
    A, B, C, D = matrices(given)
    mean = state_space((given + StateSpace(A.T, C.T, B.T, D.T, given.dt)) * 0.5)
    return mean, mean
