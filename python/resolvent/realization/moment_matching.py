"""The order and the model that moments hold, alone or joined to Markov parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, relative_tolerance, sampling_period, thread_count
from ..errors import InputError, SingularError, warn_accuracy
from ..models.eigenvalues import are_stable, eigenvalues
from ..models.state_space import StateSpace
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
from ._scaling import channel_scales, leveling_rate, remove_growth
from .hankel import Realization
from .sequences import expansion_point


class Series(NamedTuple):
    """The terms C F^(markov_count - 1 - k) B / 2^(rate k) for F = A - center I, in even units."""

    terms: RealArray
    markov_count: int
    rate: float
    outputs: RealArray
    inputs: RealArray
    noise: float


def moment_rank(
    moments: ArrayLike,
    rtol: float | None = None,
    *,
    dt: float | None,
    markov: ArrayLike | None = None,
    center: float | None = None,
    threads: int | None = None,
) -> int:
    """Return the numerical rank of the Hankel matrix of moments, or of the mixed one.

    This is the order of a minimal model, provided there are at least twice that many terms. An
    `AccuracyWarning` says if the singular values sink into the rounding errors.

    Parameters
    ----------
    moments, dt, markov, center, threads
        As for `realize_moments`.
    rtol : float, optional
        Singular values up to `rtol` times the largest count as zero. The default suits data
        without noise.

    Examples
    --------
    >>> moment_rank([0.5, -0.25, 0.125], dt=None, markov=[1, -2])  # 1 / (s + 2)
    1
    """
    center = expansion_point(center, sampling_period(dt))
    series = read_series(moments, markov, center, 1, exact=rtol is None)
    count, p, m = series.terms.shape
    tolerance = relative_tolerance(rtol)
    values = singular_values(series.terms, *split_blocks(count + 1, p, m, 0), thread_count(threads))
    rank = numerical_rank(values, series.noise, tolerance)
    warn_if_out_of_digits(values, rank, series.noise)
    return rank


def realize_moments(
    moments: ArrayLike,
    order: int | None = None,
    *,
    dt: float | None,
    D: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    center: float | None = None,
    rtol: float | None = None,
    threads: int | None = None,
) -> Realization:
    """Build a state-space model from its moments, and from Markov parameters too if there are any.

    Twice as many terms as the order give a Pade approximant; more are matched in the least-squares
    sense. Moments alone lose all their digits at order 5 to 9, and an `AccuracyWarning` says when.

    Parameters
    ----------
    moments : (K, p, m) array_like
        The Taylor coefficients of the transfer matrix less D, as `moments` returns them. A vector
        will do for one channel.
    order : int, optional
        The number of states; by default the numerical rank of the Hankel matrix.
    dt : float or None
        The sampling period, or None for continuous time.
    D : (p, m) array_like, optional
        The feedthrough; zero by default.
    markov : (L, p, m) array_like, optional
        C A^k B from k = 0. They tell of the fast poles, which moments hardly show.
    center : float, optional
        The point of expansion, if it is not s = 0 or z = 1.
    rtol : float, optional
        Singular values up to `rtol` times the largest count as zero. Noisy data need this or
        `order`.
    threads : int, optional
        The most threads to use.

    Raises
    ------
    SingularError
        If the model of that order has a pole at infinity.

    Examples
    --------
    >>> realize_moments([0.5, -0.25, 0.125, -0.0625], dt=None).system.A.round(12)
    array([[-2.]])
    """
    dt = sampling_period(dt)
    center = expansion_point(center, dt)
    series = read_series(moments, markov, center, 2, exact=order is None and rtol is None)
    p, m = series.terms.shape[1:]
    feedthrough = StateSpace([], np.empty((0, m)), np.empty((p, 0)), D).D
    order = None if order is None else integer(order, "order")
    fit = _fit(series, order, relative_tolerance(rtol), thread_count(threads))
    F, B, C = _undo_inversion(fit, series)
    system = StateSpace(F + center * np.eye(len(F)), B, C, feedthrough, dt)
    return Realization(
        system=system,
        singular_values=fit.singular_values,
        error=fit.error,
        stable=are_stable(eigenvalues(system), dt),
        time_scale=2.0**series.rate,
    )


def read_series(
    moments: ArrayLike, markov: ArrayLike | None, center: float, fewest: int, *, exact: bool
) -> Series:
    """Join the Markov parameters, last first, to the negated moments, and scale them."""
    terms = -read_sequence(moments, fewest if markov is None else 1, "moments")
    sizes, count = np.abs(terms), 0
    if markov is not None:
        leading = read_sequence(markov, 1)
        if leading.shape[1:] != terms.shape[1:]:
            raise InputError(
                f"markov holds matrices of shape {leading.shape[1:]} and moments of shape "
                f"{terms.shape[1:]}: give both for the same channels"
            )
        count = len(leading)
        terms = np.concatenate([_shifted(leading, center)[::-1], terms])
        sizes = np.concatenate([_shifted(np.abs(leading), -abs(center))[::-1], sizes])
    rate = leveling_rate(terms)
    terms, sizes = remove_growth(terms, rate), remove_growth(sizes, rate)
    outputs, inputs = _channel_units(terms, exact=exact)
    terms, sizes = terms / np.outer(outputs, inputs), sizes / np.outer(outputs, inputs)
    noise = EPSILON * float(sizes.max() / np.abs(terms).max() if terms.any() else 1)
    return Series(terms, count, rate, outputs, inputs, noise)


def _channel_units(terms: RealArray, *, exact: bool) -> tuple[RealArray, RealArray]:
    """Even out the channels, and those below the rounding of the others if they hold no noise."""
    count, p, m = terms.shape
    cautious, full = (
        scales or (np.ones(p), np.ones(m))
        for scales in (
            channel_scales(terms, exact=exact),
            channel_scales(terms, 1e-100, exact=exact),
        )
    )
    if count < 3 or np.array_equal(np.outer(*cautious), np.outer(*full)):
        return cautious
    # Noise in an output adds a rank for each block row, and in an input for each block column.
    rows, cols = hankel_size(terms, None, None, None)
    before, after = (
        numerical_rank(singular_values(terms[:-1] / np.outer(*units), rows, cols, 1), EPSILON, None)
        for units in (cautious, full)
    )
    return full if after < min(before + min(rows, cols), rows * p, cols * m) else cautious


def _shifted(markov: RealArray, center: float) -> RealArray:
    """Return C (A - center I)^k B from C A^k B, by repeated differences."""
    result = markov.copy()
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, len(result) if center else 0):
            result[k:] -= center * result[k - 1 : -1]
    if not np.isfinite(result).all():
        raise InputError("markov overflows when it is moved to the center: give fewer terms")
    return result


def _fit(series: Series, order: int | None, rtol: float | None, threads: int) -> Fit:
    rows, cols = hankel_size(series.terms, order, None, None)
    kept = order
    if kept is None:
        values = singular_values(series.terms[:-1], rows, cols, threads)
        kept = numerical_rank(values, series.noise, rtol)
    fit = fit_channels(series.terms, Request(kept, rows, cols, rtol, threads))
    warn_about_order(fit, order)
    doubtful = warn_if_out_of_digits(fit.singular_values, len(fit.system[0]), series.noise)
    if not doubtful and order is None and fit.error > max(1e-6, 1e3 * (rtol or 0)):
        warn_accuracy(
            f"the model of order {kept} misses the moments by {fit.error:.0e}, so they are too "
            "few to tell the order: give more"
        )
    elif not doubtful:
        _warn_of_loose_pole(fit, series.noise)
    return fit


def _warn_of_loose_pole(fit: Fit, noise: float) -> None:
    """Warn if the fastest pole, whose inverse the series holds, keeps fewer than five digits."""
    if (order := len(fit.system[0])) < 2:
        return
    inverse = np.abs(np.linalg.eigvals(fit.system[0])).min()
    error = noise * fit.singular_values[0] / fit.singular_values[order - 1]
    # A pole at infinity is refused later.
    if 100 * EPSILON < inverse < 1e5 * error:
        warn_accuracy(
            f"the fastest pole hardly shows in the moments, so it may err by "
            f"{min(error / inverse, 1):.0e} and faster ones may be missing: give markov too"
        )


def _undo_inversion(fit: Fit, series: Series) -> tuple[RealArray, RealArray, RealArray]:
    """Return F, B and C from the realization of the series, whose state matrix is 1 / F."""
    M, B, C, _ = fit.system
    if len(M) == 0:
        return M, B, C
    if np.linalg.svd(M, compute_uv=False)[-1] <= 100 * EPSILON * max(np.abs(M).max(), 1):
        raise SingularError(
            f"the moments give a model of order {len(M)} with a pole at infinity: subtract the "
            "feedthrough from moments[0] and pass it as D, or choose another order"
        )
    steps = series.markov_count - 1
    F = np.linalg.inv(M)
    if steps < 0:
        B = F @ B
    else:  # Half of the way on either side keeps the coordinates balanced.
        B = np.linalg.matrix_power(M, steps - steps // 2) @ B
        C = C @ np.linalg.matrix_power(M, steps // 2)
    gain = 2.0 ** (series.rate * steps / 2)
    return F / 2.0**series.rate, gain * B * series.inputs, gain * series.outputs[:, None] * C
