"""Shieh's mixed methods: choose stable poles first, then match moments with the numerator."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray, integer, one_of
from ..analysis._state_units import center
from ..errors import InputError, warn_accuracy
from ..models._parts import Part, assemble, transposed
from ..models._schur_split import decouple, reorder
from ..models.adapters import ModelLike
from ..models.eigenvalues import eigenvalues
from ..models.minimal import minimal
from ..models.state_space import Matrices, StateSpace, contiguous, matrices
from ._moments import fit_numerators, input_normal_pair, match_moments, to_bilinear
from ._schur import (
    INSEPARABLE,
    SchurForm,
    centered,
    eigenvectors,
    margins_of,
    schur_form,
    uncentered_at_same_gain,
)
from ._split import split_stable
from .result import Reduction, classical_result


def routh_reduction(sys: ModelLike, order: int) -> Reduction:
    """Reduce a model to a denominator from its Routh array and a numerator from its moments.

    The denominator of degree r interleaves the rows s^r and s^(r-1) of the ordinary Routh array, so
    a stable model stays stable. The first r Taylor coefficients at s = 0 are kept, and with them
    the static gain; nothing bounds the error. This is Shieh's mixed method, not the reciprocal
    approximant of Hutton and Friedland. Unstable poles, integrators and the feedthrough are kept.

    Parameters
    ----------
    sys : model
        A proper model. In discrete time the array is that of the variable (z - 1) / (z + 1), and
        the Taylor coefficients are those at z = 1.
    order : int
        The number of poles of the result, unstable ones included. With several channels the stable
        ones are shared evenly among the inputs, or the outputs if these are fewer.

    Examples
    --------
    >>> routh_reduction(([6], [1, 6, 11, 6]), 2).system.den[0][0].round(4)
    array([1.    , 1.6667, 1.    ])
    """
    parts = split_stable(sys)
    wanted, (p, m), dt = parts.stable_order(order), parts.stable.shape, parts.stable.dt
    A, B, C, D = _oriented(matrices(parts.stable), flip=p < m)
    columns = [minimal(StateSpace(A, b, C, None, dt)) for b in B.T]
    degrees = _share_evenly(wanted, [column.order for column in columns], parts.kept.order)
    reduced = []
    for j in np.flatnonzero(degrees):
        column = centered(columns[j])
        if degrees[j] < columns[j].order:
            poles = to_bilinear(eigenvalues(StateSpace(*column)), dt)
            column = fit_numerators(column, *_routh_pair(poles, int(degrees[j])), dt)
        reduced.append(Part(int(j), column[0], column[1][:, 0], column[2]))
    system = _oriented(assemble(reduced, D), flip=p < m)
    matched = len(system[0]) // min(p, m)
    return classical_result(parts, uncentered_at_same_gain(system, dt), order, matched)


def _oriented(system: Matrices, *, flip: bool) -> Matrices:
    """Transpose if `flip`: the fewer the inputs, the more moments the numerators can match."""
    return contiguous(transposed(system) if flip else system)


def _share_evenly(total: int, limits: list[int], kept: int) -> NDArray[np.intp]:
    """Deal out `total` states in turn, to each column up to its limit."""
    if 0 < total < (active := np.count_nonzero(limits)):
        raise InputError(
            f"order={total + kept} is too low: each of {active} channels needs a stable pole of "
            f"its own, so ask for at least {active + kept}, or use balanced_truncation"
        )
    turns = np.nonzero(np.arange(max(limits))[:, None] < limits)[1]
    return np.bincount(turns[:total], minlength=len(limits))


def _routh_pair(poles: ComplexArray, degree: int) -> tuple[RealArray, RealArray]:
    """Return a pair (A, b) whose characteristic polynomial ends the Routh array of the poles'.

    The Hessenberg form of an input-normal pair is the tridiagonal Schwarz form. With Routh
    quotients h, its first entry is -1 / h[0] and its couplings are 1 / sqrt(h[k] h[k+1]), so the
    array comes from orthogonal transformations and no coefficient is formed.
    """
    import scipy.linalg

    A, b = input_normal_pair(poles)
    skew = np.block([[np.zeros((1, 1)), -b.T], [b, (A - A.T) / 2]])
    couplings = np.abs(np.diag(scipy.linalg.hessenberg(skew), -1))[1:]
    damping, dropped = -np.trace(A), len(A) - degree
    for coupling in couplings[:dropped]:
        damping = coupling / damping * coupling
    A = np.diag(couplings[dropped:], -1) - np.diag(couplings[dropped:], 1)
    A[0, 0] = -damping
    return A, np.sqrt(2 * damping) * np.eye(degree, 1)


def dominant_pole_reduction(
    sys: ModelLike, order: int, *, dominance: str = "magnitude", moments: int | None = None
) -> Reduction:
    """Reduce a model to its dominant poles, with a numerator that matches its moments.

    A stable model stays stable; nothing bounds the error. Unstable poles, integrators and the
    feedthrough are kept.

    Parameters
    ----------
    sys : model
        A proper model, continuous or discrete.
    order : int
        The number of poles of the result, unstable ones included. If it would part a conjugate
        pair, the result has one more, with a warning.
    dominance : {"magnitude", "decay", "peak"}
        Keep the poles nearest to s = 0, those that decay slowest, or those whose modes have the
        highest peak gain. A discrete pole z counts as log(z).
    moments : int, optional
        How many Taylor coefficients to match at s = 0 or z = 1, by the least change of the
        residues: 0 is plain modal truncation, and 1 keeps the static gain. The default is the most
        possible: the number of stable poles over that of inputs, or of outputs if these are fewer.

    Examples
    --------
    >>> dominant_pole_reduction(([10], [1, 11, 10]), 1).system
    TransferMatrix(num=[[[1]]], den=[[[1, 1]]], dt=None)
    """
    one_of(dominance, "dominance", ("magnitude", "decay", "peak"))
    count = None if moments is None else integer(moments, "moments")
    parts = split_stable(sys)
    wanted, model = parts.stable_order(order), minimal(parts.stable)
    if wanted >= model.order:
        return classical_result(parts, model, order, 1)
    (p, m), dt = model.shape, model.dt
    balanced = center(StateSpace(*_oriented(matrices(model), flip=p < m), dt))
    full, form = balanced.system, schur_form(balanced)[0]
    ranks = np.lexsort((np.arange(model.order), _weakness(form, dominance, dt)))
    poles = form.values[ranks[:wanted]]
    parted = wanted > 0 and poles[-1].imag > 0
    numerator_is_free = min(p, m) == 1 and count in (None, wanted)
    if parted and numerator_is_free and _is_real_but_for_rounding(form, poles[-1], dt):
        poles[-1] = poles[-1].real
        reduced = fit_numerators(full, *input_normal_pair(to_bilinear(poles, dt)), dt)
    else:
        if parted:
            warn_accuracy(f"order={order} would part a conjugate pair: the order is {order + 1}")
        reduced = _keep_modes(form, ranks[: wanted + int(parted)], count, dt)
    small = uncentered_at_same_gain(_oriented(reduced, flip=p < m), dt)
    return classical_result(parts, small, order, _moment_count(count, small.order, min(p, m)))


def _is_real_but_for_rounding(form: SchurForm, pole: complex, dt: float | None) -> bool:
    """Whether a pair is no wider than rounding makes one out of a repeated real pole."""
    T = form.system[0]
    alignment = eigenvectors(T, np.array([pole]))[2][0]
    return bool(pole.imag * alignment < 1e-13 * (np.abs(T).max() + (dt is not None)))


def _keep_modes(
    form: SchurForm, kept: NDArray[np.intp], count: int | None, dt: float | None
) -> Matrices:
    """Return the modes `kept`, with residues that match `count` moments."""
    (p, m), n = form.system[3].shape, len(form.values)
    count = _moment_count(count, len(kept), m)
    system = reorder(form.system, ~np.isin(np.arange(n), kept), INSEPARABLE)
    # If the moments settle all residues, the modes need no separating, and may be repeated.
    if m == 1 and count == len(kept):
        return match_moments(system, np.zeros((p, count)), count, dt)
    guess = decouple(system, n - len(kept), INSEPARABLE)[1][2]
    return match_moments(system, guess, count, dt)


def _moment_count(count: int | None, poles: int, channels: int) -> int:
    most = poles // channels
    if count is not None and count > most:
        raise InputError(
            f"moments={count} is too many: {poles} stable poles can match at most {most}. "
            "Lower moments, or raise the order"
        )
    return most if count is None else count


def _weakness(form: SchurForm, dominance: str, dt: float | None) -> RealArray:
    """Return a number for each pole that is least for the most dominant, and equal in a pair."""
    values = form.values.real + 1j * np.abs(form.values.imag)
    with np.errstate(divide="ignore"):
        rates = values if dt is None else np.log(1 + values)
    if dominance != "peak":
        return np.abs(rates if dominance == "magnitude" else rates.real)
    return np.asarray(-_residue_norms(form.system, values) / margins_of(values, dt))


def _residue_norms(system: Matrices, poles: ComplexArray) -> RealArray:
    """Return the norm of the residue at each of `poles`; it is huge at a defective one."""
    A, B, C, _ = system
    left, right, alignment = eigenvectors(A, poles)
    norms = np.linalg.norm(C @ right, axis=0) * np.linalg.norm(left.conj().T @ B, axis=1)
    return np.asarray(norms / np.maximum(alignment, np.finfo(float).eps))
