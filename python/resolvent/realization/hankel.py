"""The rank of a block Hankel matrix, and the model that it holds."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import (
    RealArray,
    integer,
    relative_tolerance,
    sampling_period,
    thread_count,
)
from .._core import kernels
from .._core.enums import OrderBasis
from .._immutable import Immutable
from ..errors import warn_accuracy
from ..models.eigenvalues import are_stable
from ..models.roots import rough_poles
from ..models.state_space import StateSpace
from ._brief_modes import with_brief_modes
from ._hankel_fit import (
    EPSILON,
    Fit,
    Request,
    fit_channels,
    hankel_size,
    numerical_rank,
    read_sequence,
    singular_values,
    split_blocks,
    warn_about_order,
    warn_if_out_of_digits,
)
from ._scaling import channel_scales, growth_rate, remove_growth
from ._short_records import with_best_nearby_order

# Series of continuous models run out of digits long before their Hankel matrix has this many block
# rows. In a longer sequence of samples, singular values that fade away are normal.
_SHORT = 40


class Realization(Immutable):
    """The result of `ho_kalman` or `realize_moments`.

    Attributes
    ----------
    system : StateSpace
        The model.
    singular_values : ndarray
        Of the Hankel matrix, descending. A large matrix yields only the leading ones, at least one
        more than the order, and the last of them is an estimate from below.
    error : float
        The relative root-mean-square misfit of the model's Markov parameters or moments.
    stable : bool
        Whether the model's computed poles are stable.
    time_scale : float
        Entry k of the sequence was divided by ``time_scale**k``, and `singular_values` and `error`
        describe that scaled sequence. For Markov parameters it is 1 unless they grow widely.
    """

    system: StateSpace
    singular_values: RealArray
    error: float
    stable: bool
    time_scale: float

    def __repr__(self) -> str:
        order = self.system.order

        def show(values: RealArray) -> str:
            return " ".join(f"{value:.3g}" for value in values) or "none"

        kept, dropped = self.singular_values[:order], self.singular_values[order:]
        return (
            f"Realization of order {order}: {'stable' if self.stable else 'not stable'}, "
            f"relative error {self.error:.3g}\n  singular values kept:    "
            + (show(kept) if order <= 8 else f"{show(kept[:4])} ... {show(kept[-4:])}")
            + f"\n  singular values dropped: {show(dropped[:4])}{' ...' * (len(dropped) > 4)}"
        )


def hankel_rank(markov: ArrayLike, rtol: float | None = None, *, threads: int | None = None) -> int:
    """Return the numerical rank of the largest, squarest block Hankel matrix of a sequence.

    This is the order of a minimal model, provided the sequence has at least twice that many
    entries. Equal ranks of two shorter sequences do not prove that it is long enough. An
    `AccuracyWarning` says if the singular values of a short sequence sink into its rounding errors.

    Parameters
    ----------
    markov : (K, p, m) array_like
        C A^k B from k = 0, without D. A vector will do for one channel.
    rtol : float, optional
        Singular values up to `rtol` times the largest count as zero. The default, the machine
        epsilon times the longer side of the matrix, suits data without noise.
    threads : int, optional
        The most threads to use.

    Examples
    --------
    >>> hankel_rank([1, 1, 2, 3, 5, 8, 13])
    2
    """
    sequence = read_sequence(markov, 1)
    rows, cols = split_blocks(len(sequence) + 1, sequence.shape[1], sequence.shape[2], 0)
    options = rows, cols, relative_tolerance(rtol), thread_count(threads)
    sequence = remove_growth(sequence, growth_rate(sequence, decay_too=False))
    rank = kernels.hankel_rank(sequence, *options)
    if rtol is not None:
        return rank
    # Fast decay or a small channel may hide modes. If it is noise, it adds a full block rank.
    rate, scales = growth_rate(sequence, decay_too=True), channel_scales(sequence, exact=True)
    if (rate < 0 or scales) and rank < min(rows, cols):
        scaled = remove_growth(sequence, min(rate, 0)) / (np.outer(*scales) if scales else 1)
        if rank < (scaled_rank := kernels.hankel_rank(scaled, *options)) < min(rows, cols):
            sequence, rank = scaled, scaled_rank
    if rows <= _SHORT:
        warn_if_out_of_digits(singular_values(sequence, rows, cols, options[3]), rank)
    return rank


def ho_kalman(
    markov: ArrayLike,
    order: int | None = None,
    *,
    dt: float | None,
    D: ArrayLike | None = None,
    rows: int | None = None,
    cols: int | None = None,
    rtol: float | None = None,
    threads: int | None = None,
) -> Realization:
    """Build a state-space model from its Markov parameters.

    This is the method of Ho and Kalman with the singular value decomposition, also known as the
    eigensystem realization algorithm. A large Hankel matrix is never formed.

    Parameters
    ----------
    markov : (K, p, m) array_like
        C A^k B from k = 0: a discrete impulse response without its first sample, which is D.
        A vector will do for one channel.
    order : int, optional
        The number of states, at most the numerical rank. By default it is the number of singular
        values above `rtol` if that is given, else above the noise floor that they show.
    dt : float or None
        The sampling period, or None if the parameters are those of a continuous model. These lose
        all their digits at about order 8, with a warning, so prefer samples.
    D : (p, m) array_like, optional
        The feedthrough; zero by default.
    rows, cols : int, optional
        The size of the Hankel matrix in blocks, with rows + cols <= K. By default, all the data,
        or less where a long tail of noise would drown a brief mode.
    rtol : float, optional
        Singular values up to `rtol` times the largest count as zero.
    threads : int, optional
        The most threads to use.

    Examples
    --------
    >>> fit = ho_kalman(0.5 ** np.arange(10), dt=0.1)
    >>> fit.system.A.round(12), fit.stable
    (array([[0.5]]), True)
    """
    sequence = read_sequence(markov, 2)
    p, m = sequence.shape[1:]
    dt = sampling_period(dt)
    feedthrough = StateSpace([], np.empty((0, m)), np.empty((p, 0)), D).D
    order = None if order is None else integer(order, "order")
    any_size = rows is None and cols is None
    rows, cols = hankel_size(sequence, order, rows, cols)
    request = Request(order, rows, cols, relative_tolerance(rtol), thread_count(threads))

    rate = growth_rate(sequence[: rows + cols], decay_too=dt is None)
    scaled = remove_growth(sequence[: rows + cols], rate)
    fit = fit_channels(scaled, request)
    if dt is None and order is None and rtol is None:
        fit = _with_slow_modes(fit, scaled, request)
    elif dt is not None and any_size and rtol is None and fit.error > 1e-12:
        if fit.basis == OrderBasis.NOISE_FLOOR:
            fit = with_best_nearby_order(fit, scaled, request)
        fit = with_brief_modes(fit, scaled, request)
    A, B, C, _ = fit.system
    system = StateSpace(2.0**rate * A, B, C, feedthrough, dt)
    warn_about_order(fit, order)
    # A floor this low in a continuous series is its rounding, which explains no misfit.
    floor = fit.singular_values[system.order :].max(initial=0)
    rounded = dt is None and 0 < floor < 1e-11 * fit.singular_values[0]
    at_rank = fit.basis == OrderBasis.RANK or rounded
    if at_rank and order is None and rtol is None and 1e-6 < fit.error <= 1:
        warn_accuracy(
            f"the model of order {system.order} misses the data by {fit.error:.0e}, although that "
            "is the rank of their Hankel matrix: give a longer sequence"
        )
    if fit.basis == OrderBasis.NOISE_FLOOR and fit.error <= 1:
        _warn_about_echo(fit.misfit, scaled)
    if dt is None:
        warn_if_out_of_digits(fit.singular_values, system.order)
    return Realization(
        system=system,
        singular_values=fit.singular_values,
        error=fit.error,
        stable=are_stable(rough_poles(system), dt),
        time_scale=2.0**rate,
    )


def _with_slow_modes(fit: Fit, sequence: RealArray, request: Request) -> Fit:
    """Restore the modes that were taken for noise: in a continuous series, wide gaps are normal."""
    values, order = fit.singular_values, len(fit.system[0])
    rank = numerical_rank(values / (values[0] or 1.0), EPSILON, None)
    if order < rank < len(values):  # Noise would have filled the matrix.
        return fit_channels(sequence, request._replace(order=rank))
    if order + 1 == rank:
        warn_accuracy(
            f"singular value {rank} was taken for noise, but may be a slow mode: "
            "give order, or a longer sequence"
        )
    return fit


def _warn_about_echo(misfit: RealArray, sequence: RealArray) -> None:
    """Warn if the misfit rises late: an echo has level singular values, just as noise has."""
    misfits = np.abs(misfit).max(axis=(1, 2))
    peak = int(misfits.argmax())
    if peak < 20:  # Too few samples come before it to show the level of the noise.
        return
    if misfits[-3:].min() > 0.2 * misfits[peak]:  # A pole that is a little off drifts to the end.
        return
    sizes, early = np.abs(sequence).max(axis=(1, 2)), slice(peak // 2)
    # Errors in proportion to the signal rise with it.
    if misfits[peak] > 10 * misfits[early].max() and sizes[peak] <= 2 * sizes[early].max():
        warn_accuracy(
            f"what was taken for noise stands out at markov[{peak}], as an echo or an outlier "
            f"does: to model an echo, give rtol or an order above {peak}"
        )
