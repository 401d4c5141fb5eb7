"""The continued fraction of a model about zero frequency, and the way back."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, real_array, sampling_period
from .._core import kernels
from ..errors import InputError, SingularError, held_warnings, warn_accuracy
from ..models._coefficients import add, shift_variable
from ..models._root_errors import nudged
from ..models.adapters import Model, ModelLike, as_model
from ..models.conversion import matrix_fraction, transfer_matrix
from ..models.matrix_polynomial import MatrixFraction, real_coefficients
from ..models.minimal import minimal
from ..models.realize import split, state_space
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries, from_entries
from ..polynomial.continued_fraction import CANCELLED, expand, right_cofactors
from ._schur import centered
from .result import Reduction, compared_result


def cauer_quotients(sys: ModelLike, count: int | None = None) -> RealArray:
    """Return the quotients of G(s) = inv(H1 + s inv(H2 + s inv(H3 + ...))), the second Cauer form.

    The first k quotients and the first k Taylor coefficients at s = 0 determine each other. A
    strictly proper model with n poles and q channels has 2 n / q quotients, and one with a
    feedthrough has one more. In discrete time the variable is z - 1.

    Parameters
    ----------
    sys : model
        With as many outputs as inputs.
    count : int, optional
        The most quotients to return; by default all.

    Returns
    -------
    (count, q, q) ndarray

    Raises
    ------
    SingularError
        If a quotient does not exist, as for s / (s + 1) or 1 / (s^2 + 1).

    Examples
    --------
    >>> cauer_quotients(([2, 4, 6], [1, 6, 11, 6]), 4).ravel().round(4)
    array([ 1.    ,  0.8571, 12.25  , -0.0571])
    """
    model = as_model(sys)
    limit = None if count is None else integer(count, "count", 1)
    if model.shape[0] != model.shape[1]:
        raise InputError(
            f"sys must have as many outputs as inputs to be inverted, but has the shape "
            f"{model.shape}: select channels with sys[i, j]"
        )
    model, rate = _at_unit_rate(model) if isinstance(model, StateSpace) else (model, 1.0)
    quotients, ended = _quotients(model, limit)
    if not ended and len(quotients) != limit:
        raise SingularError(
            f"quotient {len(quotients) + 1} of sys does not exist, since its pivot is singular: "
            "ask for fewer with count, or use cauer_reduction, which needs none"
        )
    _warn_if_sensitive(quotients, model, limit)
    if len(quotients) != limit:
        _warn_if_cut_short(quotients, model)
    quotients[1::2] *= rate
    return quotients


def _at_unit_rate(model: StateSpace) -> tuple[StateSpace, float]:
    """Return the model in s or z - 1 over a power of two, which keeps the pivots' columns even."""
    A, B, C, D = centered(model)
    sizes = np.abs(np.linalg.eigvals(A))
    sizes = sizes[sizes > 1e-6 * sizes.max(initial=0)]
    rate = float(np.ldexp(0.5, np.frexp(np.median(sizes))[1])) if sizes.size else 1.0
    return StateSpace(A / rate, B / rate, C, D), rate


def _quotients(model: Model, count: int | None, *, twin: bool = False) -> tuple[RealArray, bool]:
    """Expand a model; for a `twin`, all numbers on the way change in their last digits.

    A twin also keeps the small remainders that otherwise count as zero, to show if they matter.
    """

    def expanded(ratio: tuple[RealArray, RealArray]) -> tuple[RealArray, bool]:
        num, den = nudged(*ratio) if twin else ratio
        return _expand(num, den, count, 1e-14 if twin else CANCELLED)

    if isinstance(model, StateSpace):
        if twin:
            A, B, C, D = nudged(*matrices(model))
            model = StateSpace(A, B, C, D)
        # A series that stops short cannot tell a fraction that ends from one that breaks down.
        if (series := _series(model, count)) and len((found := expanded(series))[0]) == count:
            return found
    return expanded(_fraction(model))


def _series(model: StateSpace, count: int | None) -> tuple[RealArray, RealArray] | None:
    """Return `count` Taylor coefficients over I, if that spares the polynomials of a high order."""
    if count is None or count * model.shape[0] > model.order:
        return None
    try:
        series, condition = kernels.moments(matrices(model), 0.0, count)
    except SingularError:
        return None
    if condition > 1e12 or not np.isfinite(series).all():
        return None
    return add(series[::-1], model.D[None]), np.eye(model.shape[0])[None]


def _fraction(model: Model) -> tuple[RealArray, RealArray]:
    """Return the numerator and the right denominator, in s or z - 1."""
    if isinstance(model, ZeroPoleGain) and model.dt is not None:
        # Coefficients in z would lose the roots near z = 1.
        grid = [[(z - 1, p - 1, gain) for z, p, gain in row] for row in entries(model)]
        model = from_entries(grid, None)
    if model.shape == (1, 1):
        ratio = transfer_matrix(model)
        num, den = ratio.num[0][0][:, None, None], ratio.den[0][0][:, None, None]
    elif isinstance(model, MatrixFraction) and model.side == "right":
        num, den = real_coefficients(model)
    else:
        num, den = real_coefficients(matrix_fraction(model))
    if model.dt is None:
        return num, den
    # A zero at z = 1 leaves only rounding errors in the constant term, which is the first pivot.
    shifted = shift_variable(num, 1)
    noise = np.abs(shifted[-1]) <= 2 * np.finfo(float).eps * np.abs(num).sum(axis=0)
    return add(shifted, -(noise * shifted[-1:])), shift_variable(den, 1)


def _expand(
    num: RealArray, den: RealArray, count: int | None, cancelled: float
) -> tuple[RealArray, bool]:
    """Return up to `count` quotients, and whether the fraction ends."""
    # Pivots are judged by their rank, so the channels need even units.
    rows = np.ldexp(1.0, np.frexp(np.abs(num[-1]).max(axis=1))[1])[:, None]
    columns = np.ldexp(1.0, np.frexp(np.abs(num[-1] / rows).max(axis=0))[1])
    with np.errstate(all="ignore"):
        found, divisor = expand(
            columns[:, None] * den / columns,
            num / rows / columns,
            graded=True,
            most=count,
            cancelled=cancelled,
        )
    quotients, units = np.reshape(found, (-1, *den.shape[1:])), rows * columns
    quotients[0::2] /= units.T
    quotients[1::2] *= units
    return quotients, divisor is not None


def _warn_if_sensitive(quotients: RealArray, model: Model, count: int | None) -> None:
    """Expand again with the last digits changed."""
    with held_warnings():
        again = _quotients(model, count, twin=True)[0][: len(quotients)]
    changes = np.abs(again - quotients[: len(again)]).max(axis=(1, 2))
    sound = changes <= 1e-6 * np.abs(again).max(axis=(1, 2))
    if (first := int(np.argmin(np.append(sound, False)))) < len(quotients):
        warn_accuracy(
            f"from quotient {first + 1} of {len(quotients)} on, rounding leaves fewer than six "
            "digits: ask for fewer with count"
        )


def _warn_if_cut_short(quotients: RealArray, model: Model) -> None:
    """Warn if a remainder that holds poles has passed for rounding."""
    held, proper = len(quotients) // 2 * model.shape[0], split(model)[0]
    with held_warnings():
        order = minimal(proper).order if held < proper.order else held
    if held < order:
        warn_accuracy(
            f"the quotients hold only {held} of the {order} poles of sys, since a remainder is "
            f"below {CANCELLED:.0e} of its terms. Either the other poles are far faster, so ask "
            "for fewer with count, or a pivot is singular but for rounding, so use cauer_reduction"
        )


def from_cauer_quotients(
    quotients: ArrayLike, dt: float | None = None
) -> TransferMatrix | MatrixFraction:
    """Return the model inv(H1 + s inv(H2 + s inv(H3 + ...))): the inverse of `cauer_quotients`.

    Parameters
    ----------
    quotients : (count, q, q) array_like
        A vector will do for one channel.
    dt : float, optional
        The sampling period of a discrete model, whose variable is z - 1.

    Returns
    -------
    TransferMatrix or MatrixFraction
        A `TransferMatrix` with a monic denominator for one channel, else a right fraction.

    Examples
    --------
    >>> from_cauer_quotients([2, 3])
    TransferMatrix(num=[[[3]]], den=[[[1, 6]]], dt=None)
    """
    blocks, period = _read_quotients(quotients), sampling_period(dt)
    with np.errstate(all="ignore"):
        den, num = right_cofactors(list(blocks))
        if period is not None:
            num, den = shift_variable(num, -1), shift_variable(den, -1)
    if not (np.isfinite(num).all() and np.isfinite(den).all()):
        raise InputError("the quotients multiply out beyond the range of float64: give fewer")
    if not den.any():
        raise SingularError("the quotients add up to a zero denominator: change one of them")
    if blocks.shape[1] > 1:
        return MatrixFraction(num, den, "right", period)
    leading = den[den != 0][0]
    return TransferMatrix(num.ravel() / leading, den.ravel() / leading, period)


def _read_quotients(value: ArrayLike, size: int | None = None) -> RealArray:
    """Return square blocks, where a number stands for a multiple of the identity."""
    blocks = real_array(value, "quotients")
    if blocks.ndim == 1:
        blocks = blocks[:, None, None] * np.eye(size or 1)
    if blocks.ndim != 3 or blocks.size == 0 or blocks.shape[1:] != (size or blocks.shape[1],) * 2:
        raise InputError(
            f"quotients must be a vector or have the shape (count, {size or 'q'}, {size or 'q'}), "
            f"with count >= 1, but has {np.shape(value)}"
        )
    return blocks


def amplify_order(sys: ModelLike, quotients: ArrayLike = (100, 0.1)) -> Reduction:
    """Raise the order of a model by appending quotients to its continued fraction.

    The model keeps its own `cauer_quotients`, and so as many Taylor coefficients. Two more add a
    pole for each channel, near minus their product if the first is large. The result can be
    unstable, or far from the original: look at ``.stable`` and ``.error``.

    Parameters
    ----------
    sys : model
        A proper model with as many outputs as inputs.
    quotients : (count, q, q) array_like
        Those to append; numbers stand for multiples of the identity. The default is Shieh's, and
        suits a continuous model whose gain and poles are of size 1.

    Examples
    --------
    >>> amplify_order(([1], [1, 1])).system
    TransferMatrix(num=[[[1.1, 10]]], den=[[[1, 11.1, 10]]], dt=None)
    """
    model = as_model(sys)
    state_space(model)  # Refuses an improper model.
    own = cauer_quotients(model)
    system = from_cauer_quotients(
        np.concatenate([own, _read_quotients(quotients, model.shape[0])]), model.dt
    )
    if isinstance(model, TransferMatrix) and isinstance(system, TransferMatrix):
        return compared_result(model, system)
    return compared_result(model, state_space(system))
