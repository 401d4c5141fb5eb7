"""Poles and zeros."""

from contextlib import suppress

import numpy as np

from .. import _exact
from .._checks import ComplexArray, RealArray, relative_tolerance
from ..errors import SingularError, held_warnings
from ._cancellation import SAME_ROOT, cancel
from ._checked_roots import scalar_roots
from ._drift import drift_of_realization
from ._exact_roots import Ratios, exact_zeros, pole_candidates
from ._invariant_zeros import invariant_zeros
from ._polynomial_roots import finite_roots
from ._root_errors import Roots, compared, exact, nudged, reported, snapped
from ._state_roots import state_poles, state_zeros
from ._transmission_zeros import transmission_zeros
from .adapters import Model, ModelLike, as_model
from .eigenvalues import eigenvalues
from .matrix_polynomial import MatrixFraction, MatrixPolynomial
from .minimal import as_meant, minimal
from .realize import split, warn_if_digits_are_lost
from .state_space import StateSpace, matrices
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries

_NONE = np.empty(0, np.complex128)

# Up to this order, the exact determinant of the numerators takes some hundredths of a second.
_CHEAP_ORDER = 30


def poles(sys: ModelLike, *, rtol: float | None = None) -> ComplexArray:
    """Return the finite poles, sorted by real and then imaginary part.

    For a `StateSpace` these are the eigenvalues of A, hidden ones included. For any other type they
    are the McMillan poles, those of a minimal realization: what cancels is left out, and a pole
    that several entries share counts as often as it takes states.

    They are the poles of the stored numbers, refined where rounding would cost digits. An
    `AccuracyWarning` says if fewer than six are sure.

    Parameters
    ----------
    sys : model
        Any model, improper ones included.
    rtol : float, optional
        As for `minimal`.

    Examples
    --------
    >>> poles(TransferMatrix([[[1], [2]]], [1, 3]))
    array([-3.+0.j])
    """
    tolerance = relative_tolerance(rtol)
    model = as_meant(as_model(sys), tolerance)
    if isinstance(model, StateSpace):
        return reported(state_poles(model), "poles", model.dt)
    if isinstance(model, MatrixPolynomial):
        return _NONE.copy()
    if found := _single_channel_roots(model, tolerance, sharpen=1):
        return found[1]
    return reported(_mcmillan_poles(model, tolerance), "poles", model.dt)


def zeros(sys: ModelLike, *, rtol: float | None = None) -> ComplexArray:
    """Return the finite zeros, sorted by real and then imaginary part.

    For a `StateSpace` these are the invariant zeros, where [[A - sI, B], [C, D]] falls below its
    normal rank; hidden modes may be among them. For any other type they are the transmission
    zeros, the invariant zeros of a minimal realization.

    They are refined like `poles`, with the same warning.

    Parameters
    ----------
    sys : model
        Any model: square, tall, wide, rank-deficient or improper.
    rtol : float, optional
        Quantities below this share of the balanced model's size count as zero in rank decisions.
        By default only those that rounding errors explain do, and a nonzero D never does.

    Examples
    --------
    >>> zeros(TransferMatrix([[[1, -2]], [[2, -4]]], [[[1, 1]], [[1, 3]]])).round(12)
    array([2.+0.j])
    """
    tolerance = relative_tolerance(rtol)
    model = as_meant(as_model(sys), tolerance)
    if isinstance(model, StateSpace):
        values = state_zeros(model) if tolerance is None else _zeros_within(model, tolerance)
        return reported(values, "zeros", model.dt)
    if isinstance(model, MatrixPolynomial):
        if np.iscomplexobj(model.coeffs):
            return model.roots()
        if tolerance is None and model.shape[0] == model.shape[1]:
            with suppress(SingularError):
                return model.roots()
    if found := _single_channel_roots(model, tolerance, sharpen=0):
        return found[0]
    return reported(_transmission_zeros(model, tolerance), "zeros", model.dt)


def rough_poles(model: Model) -> ComplexArray:
    """Return the poles of a model within rounding of this one, with no check of their digits."""
    if isinstance(model, StateSpace):
        return eigenvalues(model)
    if isinstance(model, MatrixPolynomial):
        return _NONE.copy()
    if found := _single_channel_roots(model, None):
        return found[1]
    return eigenvalues(minimal(split(as_meant(model))[0]))


def rough_zeros(model: Model) -> ComplexArray:
    """Return the zeros of a model within rounding of this one, with no check of their digits."""
    if isinstance(model, StateSpace):
        return invariant_zeros(model, None)
    if isinstance(model, MatrixPolynomial) and np.iscomplexobj(model.coeffs):
        return model.roots()
    if found := _single_channel_roots(model, None):
        return found[0]
    proper, growing = split(as_meant(model))
    warn_if_digits_are_lost(model, proper)
    return transmission_zeros(proper, minimal(proper), growing, None)


def _mcmillan_poles(model: Ratios, rtol: float | None) -> Roots:
    proper = split(model)[0]
    reduced = minimal(proper, rtol)
    values = state_poles(reduced).values
    rough = compared(values, eigenvalues(_twin(reduced)))
    # A determinant is dear, unlike the roots of each entry.
    if isinstance(model, MatrixFraction) and _are_sure(rough, model, proper, reduced):
        return rough
    candidates = pole_candidates(model)
    return (candidates and snapped(values, candidates)) or rough


def _are_sure(rough: Roots, model: Ratios, proper: StateSpace, reduced: StateSpace) -> bool:
    """Whether a twin suffices: it hides the errors of a reduction, and of realizing a fraction."""
    if rough.doubtful(model.dt).any() or reduced.order < proper.order <= _CHEAP_ORDER:
        return False
    return not isinstance(model, MatrixFraction) or drift_of_realization(proper, model) < 1e-9


def _zeros_within(model: StateSpace, rtol: float) -> Roots:
    """Let `rtol` decide which zeros there are, and the stored numbers where."""
    values = invariant_zeros(model, rtol)
    rough = compared(values, invariant_zeros(_twin(model), rtol))
    if not rough.doubtful(model.dt).any():
        return rough
    return _better(snapped(values, state_zeros(model)), rough, model.dt)


def _better(found: Roots | None, rough: Roots, dt: float | None) -> Roots:
    return rough if found is None or found.worst(dt) > max(1e-6, 1e3 * rough.worst(dt)) else found


def _transmission_zeros(model: Ratios, rtol: float | None) -> Roots:
    proper, growing = split(model)
    warn_if_digits_are_lost(model, proper)
    reduced = minimal(proper, rtol)
    values = transmission_zeros(proper, reduced, growing, rtol)
    if len(values) == 0:
        return exact(values)
    with held_warnings():
        others = transmission_zeros(_twin(proper), _twin(reduced), nudged(growing)[0], rtol)
    rough = compared(values, others)
    if _are_sure(rough, model, proper, reduced):
        return rough
    return _better(exact_zeros(model, values), rough, model.dt)


def _twin(realized: StateSpace) -> StateSpace:
    """Return a model that shows what the rounding in a realization does."""
    A, B, C, D = nudged(*matrices(realized))
    return StateSpace(A, B, C, D, realized.dt)


def _single_channel_roots(
    model: Model, rtol: float | None, sharpen: int | None = None
) -> tuple[ComplexArray, ComplexArray] | None:
    """Return the zeros and poles straight from the data, which is more accurate than any matrix.

    `sharpen` is the index of the result whose digits are to be checked.
    """
    if model.shape != (1, 1):
        return None
    if isinstance(model, ZeroPoleGain):
        above, below, gain = entries(model)[0][0]
        return cancel(above, below, rtol or SAME_ROOT, len(below)) if gain else (_NONE, _NONE)
    if not isinstance(model, TransferMatrix):
        return None
    if not model.num[0][0].any():
        return _NONE, _NONE
    num, den = _without_exact_divisor(model.num[0][0], model.den[0][0])
    above, below = (
        reported(scalar_roots(p, model.dt), ("zeros", "poles")[k], model.dt)
        if k == sharpen
        else finite_roots(p[:, None, None])
        for k, p in enumerate((num, den))
    )
    # Rounding scatters repeated roots, so distance only tells whether to ask how many cancel.
    if len(cancel(above, below, 0.1, 1)[1]) == len(below):
        return above, below
    proper = (num, den) if len(num) <= len(den) else (den, num)
    hidden = len(proper[1]) - 1 - minimal(split(TransferMatrix(*proper, model.dt))[0], rtol).order
    return cancel(above, below, 0.1, hidden)


def _without_exact_divisor(num: RealArray, den: RealArray) -> tuple[RealArray, RealArray]:
    a, b = _exact.from_floats(num), _exact.from_floats(den)
    if len(a) + len(b) > 50 or len(common := _exact.gcd(a, b)) == 1:
        return num, den
    above, below = (_exact.divide(p, common) for p in (a, b))
    return np.array([float(c / above[0]) for c in above]), np.array(
        [float(c / below[0]) for c in below]
    )
