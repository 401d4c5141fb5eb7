"""Balanced truncation by the square-root method."""

import numpy as np

from .._checks import RealArray, real_number, relative_tolerance
from .._core import kernels
from ..analysis._static_gain import as_static_gain
from ..analysis.gramians import hankel_factors
from ..analysis.stability import is_stable
from ..errors import InputError, InputTypeError, SingularError, warn_accuracy
from ..models.adapters import ModelLike
from ..models.state_space import Matrices, StateSpace, contiguous
from ._schur import uncentered, uncentered_at_same_gain
from ._split import split_stable
from .result import Reduction, evidence


class BalancedTruncation(Reduction):
    """The result of `balanced_truncation`: a `Reduction` whose `system` is a `StateSpace`.

    Attributes
    ----------
    error_bound : float
        Twice the sum of the dropped Hankel singular values. At no frequency is the largest singular
        value of the error greater, rounding aside.
    singular_values : ndarray
        The Hankel singular values of the stable part of the original, descending.
    """

    system: StateSpace
    error_bound: float
    singular_values: RealArray

    def __repr__(self) -> str:
        return f"{super().__repr__()}, error bound {self.error_bound:.3g}"


def balanced_truncation(
    sys: ModelLike,
    order: int | None = None,
    *,
    atol: float | None = None,
    rtol: float | None = None,
    match_dc: bool = False,
) -> BalancedTruncation:
    """Reduce a model by dropping the states that are hardest both to reach and to observe.

    A stable model stays stable, and the error has a bound. Unstable poles and integrators are kept.

    Parameters
    ----------
    sys : model
        A proper model, continuous or discrete.
    order : int, optional
        The number of states of the result, unstable ones included.
    atol, rtol : float, optional
        In place of `order`: take the least order whose error bound is at most `atol` plus `rtol`
        times the largest Hankel singular value, which is never above the peak gain.
    match_dc : bool
        Whether to hold the dropped states at their steady values, rather than at zero. The static
        gain is then exact and the feedthrough changes; the bound is the same.

    Examples
    --------
    >>> small = balanced_truncation(([2, 4, 6], [1, 6, 11, 6]), 2)
    >>> poles(small.system).real.round(3), small.stable
    (array([-5.187, -0.436]), True)
    """
    tolerances = _read_tolerances(order, atol, rtol)
    if not isinstance(match_dc, bool | np.bool_):
        raise InputTypeError(f"match_dc must be True or False, not {match_dc!r}")
    parts = split_stable(sys, by_peak=True)
    wanted = None if order is None else parts.stable_order(order)
    system = parts.form.system
    if as_static_gain(parts.stable):
        reach = sight = np.zeros_like(system[0])
    else:
        reach, sight = hankel_factors(parts.form.as_centered(), parts.stable)
    left, values, right = np.linalg.svd(sight.T @ reach)
    bounds = 2 * np.append(np.cumsum(values[::-1])[::-1], 0)
    largest = values.max(initial=0)
    rank = int(np.sum(values > len(values) * np.finfo(float).eps * largest))
    if wanted is None:
        wanted = _least_order(bounds[: rank + 1], tolerances[0] + tolerances[1] * largest)
    r = min(wanted, rank)
    roots = np.sqrt(values[:r])
    W, V = sight @ left[:, :r] / roots, reach @ right[:r].T / roots
    if match_dc:
        reduced = uncentered_at_same_gain(_residualize(system, W, V), parts.stable.dt)
    else:
        reduced = uncentered(_truncate(system, W, V), parts.stable.dt)
    result = BalancedTruncation(
        **evidence(parts, reduced, wanted + parts.kept.order),
        error_bound=float(bounds[r]),
        singular_values=values,
    )
    _warn_if_promise_broken(result)
    return result


def _read_tolerances(
    order: int | None, atol: float | None, rtol: float | None
) -> tuple[float, float]:
    if (order is None) == (atol is None and rtol is None):
        raise InputError("give either order, or a tolerance atol or rtol from which to choose it")
    absolute = 0.0 if atol is None else real_number(atol, "atol")
    if absolute < 0:
        raise InputError(f"atol bounds the error, so it must be at least 0, not {absolute:g}")
    return absolute, relative_tolerance(rtol) or 0.0


def _least_order(bounds: RealArray, tolerance: float) -> int:
    if bounds[-1] > tolerance:
        warn_accuracy(
            f"the tolerance {tolerance:.1e} is below rounding level, so the error bound is "
            f"{bounds[-1]:.1e}: raise atol or rtol"
        )
    return int(np.sum(bounds[:-1] > tolerance))


def _solve(matrix: RealArray, rhs: RealArray) -> RealArray:
    if len(matrix) == 0:
        return rhs
    return kernels.solve(np.ascontiguousarray(matrix), np.ascontiguousarray(rhs))[0]


def _truncate(system: Matrices, W: RealArray, V: RealArray) -> Matrices:
    A, B, C, D = system
    # W'V is the identity only up to the rounding of the weakest states.
    projector = _solve(W.T @ V, W.T)
    return projector @ A @ V, projector @ B, C @ V, D


def _residualize(system: Matrices, W: RealArray, V: RealArray) -> Matrices:
    """Truncate G(1/s), which has the same Gramians, so that no weak state need be balanced."""
    try:
        inverted = _truncate(_reciprocal(system), W, V)
        A, B, C, _ = _reciprocal(inverted)
        # D takes up the rounding errors of the inversion, so that the static gain has none.
        return A, B, C, inverted[3] + C @ _solve(A, B)
    except SingularError:
        raise SingularError(
            "no model of this order matches the static gain, since the order parts equal Hankel "
            "singular values: change the order, or leave out match_dc"
        ) from None


def _reciprocal(system: Matrices) -> Matrices:
    A, B, C, D = contiguous(system)
    inverse, steady = np.hsplit(_solve(A, np.hstack([np.eye(len(A)), B])), [len(A)])
    return inverse, steady, -C @ inverse, D - C @ steady


def _warn_if_promise_broken(result: BalancedTruncation) -> None:
    r = result.order - result.unstable_order
    A, B, C = result.system.A[:r, :r], result.system.B[:r], result.system.C[:, :r]
    if not (result.stable or is_stable(StateSpace(A, B, C, None, result.system.dt))):
        warn_accuracy(
            "the truncation has an unstable pole of its own, since the order parts Hankel singular "
            "values that are equal or at rounding level: change the order"
        )
    elif result.error > 1e-8 and result.peak_error > 1.001 * result.error_bound:
        warn_accuracy(
            f"rounding has raised the error to {result.peak_error:.1e}, above its bound "
            f"{result.error_bound:.1e}: the poles of sys are too sensitive or too far apart"
        )
