"""The series of a model about infinity and about zero frequency."""

from .._checks import RealArray, integer, real_number, thread_count
from .._core import kernels
from .._memory import require_memory
from ..errors import SingularError, warn_if_ill_conditioned
from ..models.adapters import ModelLike
from ..models.minimal import exactly_reduced
from ..models.realize import state_space
from ..models.state_space import StateSpace, matrices
from ..response.simulation import warn_if_overflowed

_OVERFLOW_ADVICE = "ask for fewer, or choose another unit of time"


def markov_parameters(sys: ModelLike, count: int, *, threads: int | None = None) -> RealArray:
    """Return C A^k B for k = 0, ..., count - 1. The feedthrough D is not among them.

    Parameters
    ----------
    sys : model
        A proper model with m inputs and p outputs.
    count : int
        How many to return.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    (count, p, m) ndarray

    Examples
    --------
    >>> markov_parameters(([1], [1, 2]), 4).ravel()
    array([ 1., -2.,  4., -8.])
    """
    model = state_space(sys)
    markov = kernels.markov_parameters(matrices(model), _count(count, model), thread_count(threads))
    warn_if_overflowed(markov, "the Markov parameters", _OVERFLOW_ADVICE)
    return markov


def moments(sys: ModelLike, count: int, *, center: float | None = None) -> RealArray:
    """Return the Taylor coefficients of the transfer matrix less D, at s = 0 or z = 1.

    Parameters
    ----------
    sys : model
        A proper model with m inputs and p outputs.
    count : int
        How many to return.
    center : float, optional
        Another point of expansion, as a model with integrators needs.

    Returns
    -------
    (count, p, m) ndarray
        Entry k is -C (A - center I)^(-k-1) B.

    Raises
    ------
    SingularError
        If the model has a pole at the point of expansion.

    Examples
    --------
    >>> moments(([1], [1, 2]), 3).ravel()
    array([ 0.5  , -0.25 ,  0.125])
    """
    model = state_space(sys)
    center = expansion_point(center, model.dt)
    point = f"{'s' if model.dt is None else 'z'} = {center:g}"
    try:
        result, condition = kernels.moments(matrices(model), center, _count(count, model))
    except SingularError:
        if (reduced := exactly_reduced(model)).order < model.order:  # The pole may cancel.
            return moments(reduced, count, center=center)
        raise SingularError(
            f"sys has a pole at {point}, to within rounding, so it has no moments: "
            "give another center"
        ) from None
    matrix = {0.0: "A", 1.0: "A - I"}.get(center, "A - center I")
    warn_if_ill_conditioned(condition, matrix, f"a pole is close to {point}")
    warn_if_overflowed(result, "the moments", _OVERFLOW_ADVICE)
    return result


def _count(count: int, model: StateSpace) -> int:
    count = integer(count, "count")
    require_memory((count, *model.shape), "the sequence", "lower count")
    return count


def expansion_point(center: float | None, dt: float | None) -> float:
    """Return `center`, or else the point of zero frequency."""
    return float(dt is not None) if center is None else real_number(center, "center")
