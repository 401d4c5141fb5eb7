"""What the realizations from Markov parameters and from moments share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, real_array
from .._core import kernels
from .._core.enums import OrderBasis
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from ..models.state_space import Matrices
from ._noise import even_units, misfit_levels, noise_levels
from ._scaling import channel_scales

EPSILON = float(np.finfo(float).eps)

# Up to this many samples, the errors of a fit may hide the noise in its misfit.
SHORT_RECORD = 100


class Request(NamedTuple):
    """The options of the kernel, in its order."""

    order: int | None
    rows: int
    cols: int
    rtol: float | None
    threads: int


class Fit(NamedTuple):
    """A realization of a sequence, its relative misfit, and the misfit over the largest entry."""

    system: Matrices
    singular_values: RealArray
    basis: int
    error: float
    misfit: RealArray


def _fit(sequence: RealArray, request: Request, outputs: RealArray, inputs: RealArray) -> Fit:
    """Realize `sequence` in the given channel units, and measure the misfit in its own."""
    (A, B, C, D), values, basis = kernels.ho_kalman(sequence / np.outer(outputs, inputs), *request)
    system = A, B * inputs, outputs[:, None] * C, D
    unit = np.abs(sequence).max() or 1.0
    with np.errstate(all="ignore"):  # An unstable fit may overflow; its error is then infinite.
        model = kernels.markov_parameters(system, len(sequence), request.threads)
        misfit = (model - sequence) / unit
        error = np.sqrt(np.sum(misfit**2) / (np.sum((sequence / unit) ** 2) or 1.0))
    return Fit(system, values, basis, float(error) if error < np.inf else np.inf, misfit)


def fit_channels(sequence: RealArray, request: Request) -> Fit:
    """Fit in the given units, and in those of even noise or even size if that is plainly better.

    Neither can be the rule: one is only an estimate, and the other blows up a channel of noise.
    """
    fit = _fit(sequence, request, *map(np.ones, sequence.shape[1:]))
    if sequence[0].size == 1 or not sequence.any():
        return fit
    data = sequence / np.abs(sequence).max()
    sizes = rms(data)
    noise = _uneven_noise(data, sizes, fit, request) if request.rtol is None else None
    others = []
    if noise is not None:
        # Given too few states to reach the noise, the channels compete in the user's units.
        limit = np.inf if request.order is None else 10 * np.hypot.reduce(noise, axis=None)
        limit /= np.hypot.reduce(sizes, axis=None)
        if (
            fit.error <= limit
            and (even := _fit(sequence, request, *even_units(noise))).error <= limit
        ):
            others.append(even)
    exact = fit.basis == OrderBasis.RANK and request.order is None and request.rtol is None
    neglected = (rms(fit.misfit) > 10 * fit.error * sizes)[sizes > 0].any()
    if neglected and (scales := channel_scales(sequence, exact=exact)):
        others.append(_fit(sequence, request, *scales))
    for other in others:
        if cost(other, sizes, noise) < cost(fit, sizes, noise) - 0.1:
            fit = other
    return fit


def rms(sequence: RealArray) -> RealArray:
    """Return the root mean square of each entry."""
    with np.errstate(over="ignore"):
        return np.asarray(np.sqrt(np.einsum("kij,kij->ij", sequence, sequence) / len(sequence)))


def _uneven_noise(
    data: RealArray, sizes: RealArray, fit: Fit, request: Request
) -> RealArray | None:
    """Return the noise in each entry, unless it is even or the record too short to tell."""
    order = len(fit.system[0])
    if len(data) < 16:
        return None

    def is_even(levels: RealArray) -> bool:
        return all(units.min() > 0.4 for units in even_units(levels))

    floor = EPSILON * np.maximum(sizes, 1e-14)
    long = len(data) > max(SHORT_RECORD, 4 * order)
    if long and fit.error < 1 and is_even(misfit_levels(fit.misfit) + floor):
        return None
    noise = noise_levels(data, order)
    if order < min(request.rows, request.cols):
        # Too short a predictor takes modes for noise. This fit has too few states to absorb any.
        noise = np.minimum(noise, 30 * rms(fit.misfit))
    return None if is_even(noise + floor) else noise + floor


def cost(fit: Fit, sizes: RealArray, noise: RealArray | None) -> float:
    """Return Schwarz's criterion per sample, for an unknown level of noise in each entry.

    It does not depend on units, and counts against states that only follow the noise.
    """
    if fit.error == np.inf:
        return np.inf
    (count, p, m), order = fit.misfit.shape, len(fit.system[0])
    errors = rms(fit.misfit) if noise is None else np.maximum(rms(fit.misfit), noise / 2)
    errors = np.maximum(errors[sizes > 0] / sizes[sizes > 0], 1e3 * EPSILON)
    if order >= 0.4 * count:  # So many states can pass through every sample of an entry.
        errors = np.maximum(errors, np.median(errors))
    return float(np.log(errors).sum() + order * (p + m) * np.log(fit.misfit.size) / (2 * count))


def warn_about_order(fit: Fit, requested: int | None) -> None:
    """Warn if the order is not the one requested, or if nothing decided it."""
    order = len(fit.system[0])
    if requested is not None and order < requested:
        warn_accuracy(
            f"order={requested} exceeds the numerical rank of the Hankel matrix, "
            f"so the model has order {order}: the other singular values are below rtol"
        )
    elif fit.basis == OrderBasis.UNDECIDED:
        warn_accuracy(
            f"the singular values show neither a rank nor a noise floor, so the order {order} is "
            "only the largest that was examined: give order or rtol, or a longer sequence"
        )
    elif fit.basis != OrderBasis.GIVEN and fit.error > 1:
        warn_accuracy(f"the model of order {order} misses the data by {fit.error:.0e}: give order")


def singular_values(sequence: RealArray, rows: int, cols: int, threads: int) -> RealArray:
    """Return all singular values of a small Hankel matrix, over the largest."""
    # The entry that only the shifted matrix holds does not matter here.
    padded = np.concatenate([sequence, sequence[-1:]])
    padded = np.ldexp(padded, -np.frexp(np.abs(padded).max())[1])  # So that no value overflows.
    side = min(rows * sequence.shape[1], cols * sequence.shape[2])
    values = kernels.ho_kalman(padded, side, rows, cols, None, threads)[1]
    return np.asarray(values / (values[0] or 1.0))


def numerical_rank(values: RealArray, noise: float, rtol: float | None) -> int:
    """Count the singular values, given over the largest, that stand clear of the noise."""
    if rtol is not None:
        return int(np.sum(values > rtol))
    # Computed terms may err by hundreds of roundings, which shows as values beyond a wide gap.
    least, most = (int(np.sum(values > noise * factor)) for factor in (1e3, 2 * len(values)))
    return least if 0 < least < most and values[least - 1] > 1e6 * values[least] else most


def warn_if_out_of_digits(values: RealArray, order: int, noise: float = EPSILON) -> bool:
    """Warn if the singular values that count reach down to the relative `noise` of the data."""
    if order < 2:
        return False
    last, steps = values[order - 1] / values[0], values[1:order] / values[: order - 1]
    # Where they fall ever faster, the next one may be hidden although the last still has digits.
    hidden = (
        2 < order < len(values) and last * steps[-1] * min(steps[-1] / steps[-2], 1) < 10 * noise
    )
    doubtful = bool(last < (1e9 if hidden else 1e6) * noise)
    if doubtful:
        warn_accuracy(
            f"the Hankel matrix has few or no digits left: singular value {order} is {last:.0e} of "
            "the first, so the order may be higher and poles may be wrong. Use samples of the "
            "impulse response, or state_space for a transfer matrix"
        )
    return doubtful


def read_sequence(value: ArrayLike, fewest: int, name: str = "markov") -> RealArray:
    """Return a sequence of at least `fewest` matrices."""
    sequence = real_array(value, name)
    if sequence.ndim == 1:
        sequence = sequence[:, None, None]
    if sequence.ndim != 3 or len(sequence) < fewest or sequence.size == 0:
        raise InputError(
            f"{name} must have the shape (K, outputs, inputs) with K >= {fewest}, or be a vector "
            f"for one channel, but has {sequence.shape}"
        )
    return sequence


def split_blocks(total: int, p: int, m: int, order: int) -> tuple[int, int]:
    """Share `total` blocks between rows and columns, as evenly as `order` allows."""
    rows = (total + (p <= m)) // 2
    rows = max(min(rows, total - -(-order // m)), -(-order // p))
    rows = min(max(rows, 1), total - 1)
    return rows, total - rows


def hankel_size(
    sequence: RealArray, order: int | None, rows: int | None, cols: int | None
) -> tuple[int, int]:
    """Return the numbers of block rows and columns, filling in those that are not given."""
    count, p, m = sequence.shape
    rows = None if rows is None else integer(rows, "rows", 1)
    cols = None if cols is None else integer(cols, "cols", 1)
    if rows is None:
        rows = split_blocks(count, p, m, order or 0)[0] if cols is None else max(count - cols, 1)
    if cols is None:
        cols = max(count - rows, 1)
    if rows + cols > count:
        raise InputError(
            f"rows={rows} and cols={cols} need {rows + cols} Markov parameters, but markov has "
            f"{count}: lower rows or cols"
        )
    if order is not None and order > min(rows * p, cols * m):
        raise InputError(
            f"order={order} exceeds the shorter side of the {rows * p} x {cols * m} Hankel matrix: "
            "lower the order, or use a longer sequence"
        )
    vectors = min(2 * (order or 0) + 48, rows * p, cols * m), rows * p + cols * m
    require_memory(vectors, "the singular vectors", "lower order, rows or cols")
    return rows, cols
