"""Minimal realizations."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._checks import relative_tolerance
from .._core import kernels
from ..errors import held_warnings, warn_accuracy
from ._cancellation import SAME_ROOT, cancel, relative_distances
from ._coefficient_debris import with_exact_integrators
from ._exact_reduction import ExactPart, connected_part
from ._hidden_modes import remove_by_clusters
from ._normalized import Normalized, normalize
from ._parts import transposed
from ._reference import Reference, change_near_peak, count_with_conjugates
from ._simple_modes import eliminate_modes, rebuild_from_roots
from .adapters import Model, ModelLike, as_model
from .realize import split, state_space
from .state_space import Matrices, StateSpace, contiguous, matrices
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries

# No coupling above this is dropped unless rounding errors explain it.
_WEAK = 2e-11


class _Attempt(NamedTuple):
    tolerance: float | None
    drop_noise: bool
    by_clusters: bool
    noise: float = 0  # Of the diagonal of A, where that exceeds the usual rounding error.


def minimal(sys: ModelLike, rtol: float | None = None) -> StateSpace:
    """Return a state-space model of least order with the same transfer matrix.

    Modes that no input reaches or no output sees are removed: first those that the stored numbers
    hide exactly, then those hidden to within rounding. A `StateSpace` that has none is returned as
    it is.

    Parameters
    ----------
    sys : model
        Any proper model.
    rtol : float, optional
        Couplings below this share of the balanced model's size count as zero. By default only
        those that rounding errors explain do, and the result is checked against the original.

    Examples
    --------
    >>> minimal(([1, 1], [1, 3, 2])).A.round(12)
    array([[-2.]])
    """
    tolerance = relative_tolerance(rtol)
    given, settled = _cancel_given_roots(as_meant(as_model(sys), tolerance), tolerance)
    model = connected_part(state_space(given))
    if settled or model.order == 0:
        return model
    scaled = normalize(model)
    if _is_plainly_minimal(scaled, tolerance):
        return model
    reference, exact = Reference(scaled, model), ExactPart(scaled.system)
    if merged := reference.first_match(exact.by_merging()):
        return minimal(_restored(merged, scaled, model), rtol)
    if tolerance is None:
        reduced, stuck = _reduce_within_rounding(scaled, reference)
    else:
        reduced, stuck = _reduce(scaled.system, _Attempt(tolerance, False, True)), False
    # An elimination is preferred, unless it only leaves a worse start for further reduction.
    if (reduced is None or len(reduced[0]) >= exact.order) and (
        eliminated := reference.first_match(exact.by_elimination())
    ):
        return minimal(_restored(eliminated, scaled, model), rtol)
    # Poles that show outweigh the exact order, which an unlucky prime makes too low.
    least = max(exact.order, reference.least_order())
    if tolerance is None and (
        reduced is None or stuck or len(reduced[0]) > least or reference.has_doubtful_pole(reduced)
    ):
        warn_accuracy(
            "hidden modes cannot be told from slow or weak ones, so the model may not be minimal: "
            "give rtol to remove them regardless"
        )
    if reduced and 0 < len(reduced[0]) < model.order:
        reduced = reference.with_exact_integrators(reduced)
    result = _restored(reduced or scaled.system, scaled, model)
    if tolerance is None and result is not model:
        _warn_if_changed(change_near_peak(model, result))
    return result


def as_meant(model: Model, rtol: float | None = None) -> Model:
    """Return the model with exact integrators if rounded ones change its order, and warn then."""
    if not isinstance(model, TransferMatrix) or (model.shape == (1, 1) and rtol is None):
        return model
    if (exact := with_exact_integrators(model)) is None:
        return model
    with held_warnings():
        whole = split(model)[0]
        stored, meant = (minimal(form, rtol).order for form in (whole, split(exact)[0]))
    # Beside rounded integrators, an rtol finds any other mode negligible.
    if meant >= stored and (rtol is None or stored == whole.order):
        return model
    warn_accuracy(
        "the slowest poles of sys look like integrators that rounding has moved, and are taken as "
        "such: give the integrators exactly, or the model in state space"
    )
    return exact


def _warn_if_changed(change: float) -> None:
    if change > 1e-6:
        warn_accuracy(
            f"the minimal form differs by {change:.0e} of the peak response: sys is so sensitive "
            "to rounding that modes which matter may pass for hidden. Use better coordinates"
        )


def exactly_reduced(model: StateSpace) -> StateSpace:
    """Remove only the modes that the stored numbers hide exactly, if that is affordable."""
    scaled = normalize(model)
    exact = ExactPart(scaled.system)
    reductions = chain(exact.by_merging(), exact.by_elimination())
    reduced = Reference(scaled, model).first_match(reductions)
    return _restored(reduced or scaled.system, scaled, model)


def _cancel_given_roots(model: Model, rtol: float | None) -> tuple[Model, bool]:
    """Cancel equal roots of one channel, and tell whether those left are clearly apart."""
    if not isinstance(model, ZeroPoleGain) or model.shape != (1, 1):
        return model, False
    above, below, gain = entries(model)[0][0]
    left_above, left_below = cancel(above, below, SAME_ROOT, len(below))
    if len(left_below) < len(below):
        model = ZeroPoleGain(left_above, left_below, gain, model.dt)
    # A root that is computed as zero comes out merely small.
    least = SAME_ROOT * np.abs(below).max(initial=0)
    apart = (relative_distances(left_above, left_below) > 0.01) & (
        np.abs(left_above[:, None] - left_below) > least
    )
    return model, rtol is None and bool(apart.all())


def _is_plainly_minimal(scaled: Normalized, rtol: float | None) -> bool:
    if rtol is None and _is_noisy(scaled.noise):
        return False
    options = (_WEAK, True) if rtol is None else (rtol, False)
    sides = scaled.system, transposed(scaled.system)
    return all(kernels.is_plainly_controllable(contiguous(side), *options) for side in sides)


def _is_noisy(noise: float) -> bool:
    """Whether the data err by more than the change with which the kernels look for noise."""
    return noise > 1e-13


def _restored(reduced: Matrices, scaled: Normalized, model: StateSpace) -> StateSpace:
    if len(reduced[0]) == model.order:
        return model
    return StateSpace(*scaled.restore(reduced)[:3], model.D, model.dt)


def _reduce_within_rounding(
    scaled: Normalized, reference: Reference
) -> tuple[Matrices | None, bool]:
    """Return the smallest reduction that agrees with the model, or None if none does.

    Also tell whether it has modes that are hidden to within rounding, but could not be removed.
    """
    order = len(scaled.system[0])
    if reference.least_order() == order:
        return scaled.system, False
    best = _reduce_orthogonally(scaled, reference)
    unseen = reference.unseen_simple_poles()
    most, smallest = count_with_conjugates(unseen), order
    kept = len((best or scaled.system)[0])
    for remove in (eliminate_modes, rebuild_from_roots):
        if kept > order - most and (reduced := remove(scaled, unseen)):
            smallest = min(smallest, len(reduced[0]))
            if len(reduced[0]) < kept and reference.agrees_with(reduced):
                best, kept = reduced, len(reduced[0])
    return best, smallest < kept


def _reduce_orthogonally(scaled: Normalized, reference: Reference) -> Matrices | None:
    """Return the first reduction that agrees with the model, from bold to cautious."""
    attempts = [_Attempt(_WEAK, True, True), _Attempt(None, True, False)]
    attempts += [_Attempt(None, False, True), _Attempt(None, False, False)]
    if scaled.noise > 1e-15:
        noises = 10 * scaled.noise, scaled.noise
        attempts[:0] = [_Attempt(max(_WEAK, 10 * noise), True, True, noise) for noise in noises]
    reductions = (_reduce(scaled.system, attempt) for attempt in attempts)
    for reduced in reductions:
        if len(reduced[0]) == len(scaled.system[0]):
            return reduced
        if reference.agrees_with(reduced):
            return _sparing_weak_modes(reduced, reductions, len(scaled.system[0]), reference)
    # The transformations mix time scales; a model in decoupled parts can do without most of them.
    parted = _reduce_by_time_scale(scaled.system)
    return parted if parted and reference.agrees_with(parted) else None


def _sparing_weak_modes(
    bold: Matrices, cautious: Iterable[Matrices], order: int, reference: Reference
) -> Matrices:
    """Prefer a reduction that removes nearly as many states as `bold`, and changes nothing.

    Where that many modes cancel to the last digits, the data are accurate. The few that cancel
    less well are then weak, not hidden.
    """
    if reference.error_of(bold) <= _WEAK / 10:
        return bold
    most = len(bold[0]) + (order - len(bold[0])) // 4
    close = [reduced for reduced in cautious if len(reduced[0]) <= most]
    # From such a start, the bold steps may do without the errors that they made on the whole.
    close += [_reduce(reduced, _Attempt(_WEAK, True, True)) for reduced in close]
    faithful = (
        reduced
        for reduced in close
        if reference.error_of(reduced) <= _WEAK / 1000 and reference.agrees_with(reduced)
    )
    return min(faithful, key=lambda reduced: len(reduced[0]), default=bold)


def _reduce(system: Matrices, attempt: _Attempt) -> Matrices:
    """Take the controllable part, then that of the transpose, until neither changes."""
    order, unchanged, passes = len(system[0]), 0, 0
    while unchanged < 2 or passes % 2:
        suspect = len(system[0]) < order or _is_noisy(attempt.noise)
        reduced = _controllable_part(contiguous(system), attempt, suspect=suspect)
        # Keeping an unreduced model as it is spares the next pass the rounding errors.
        unchanged = unchanged + 1 if len(reduced[0]) == len(system[0]) else 0
        system, passes = transposed(system if unchanged else reduced), passes + 1
    return system


def _controllable_part(system: Matrices, attempt: _Attempt, *, suspect: bool) -> Matrices:
    options = attempt.tolerance, attempt.drop_noise
    if len(system[0]) == 0 or (not suspect and kernels.is_plainly_controllable(system, *options)):
        return system
    # A long staircase is good at telling that modes may be hidden. Short ones find them more
    # surely, and remove them more accurately.
    reduced = remove_by_clusters(system, *options, attempt.noise) if attempt.by_clusters else system
    if len(reduced[0]) < len(system[0]):
        return reduced
    return kernels.controllable_part(system, *options)[0]


def _reduce_by_time_scale(system: Matrices) -> Matrices | None:
    """Reduce the slow and the fast decoupled blocks apart; None if there is only one group."""
    from scipy.sparse.csgraph import connected_components

    A, B, C, D = system
    count, labels = connected_components(A != 0, directed=False)
    members = [np.flatnonzero(labels == label) for label in range(count)]
    rates = np.array([np.abs(np.linalg.eigvals(A[np.ix_(k, k)])).max() for k in members])
    order = np.argsort(rates)
    ratios = rates[order][1:] / np.maximum(rates[order][:-1], 1e-6 * rates[order][1:] + 1e-300)
    if count < 2 or ratios.max() < 1.01:
        return None
    slow = np.isin(labels, order[: np.argmax(ratios) + 1])
    first, second = (minimal((A[k][:, k], B[k], C[:, k], 0)) for k in (slow, ~slow))
    return (*matrices(state_space(first + second))[:3], D)
