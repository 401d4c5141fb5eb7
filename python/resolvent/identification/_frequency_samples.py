"""Turns frequency data and their weights into what vector fitting works on."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, NumericArray, RealArray, one_of, real_array
from ..errors import InputError
from ..models.frequency_data import FrequencyData
from ._frequency_axis import FrequencyAxis
from ._partial_fractions import Group, Samples
from ._sizes import rms

_WINDOW = 21
# Of the roughness of the logarithm of the magnitude. Pure noise has about 0.45.
_SINKING, _SUNK = 0.05, 0.3
_CONTRAST = 4


def reciprocals(sizes: RealArray) -> RealArray:
    """Return weights of at most 1 that even out `sizes`. A zero counts like the next size."""
    least = sizes[sizes > 0].min() if sizes.any() else 1.0
    return np.asarray(least / np.maximum(sizes, least))


def read_weights(weights: ArrayLike | str | None, response: ComplexArray) -> RealArray:
    """Return weights of at most 1, with three axes that broadcast against `response`."""
    if weights is None:
        return np.ones((1, 1, 1))
    if isinstance(weights, str):
        relative = one_of(weights, "weights", ("relative", "channels")) == "relative"
        return reciprocals(np.abs(response) if relative else rms(response)[None])
    array = real_array(weights, "weights")
    shaped = {1: array.reshape(-1, 1, 1), 2: array[None], 3: array}.get(array.ndim, array)
    if array.shape == response.shape[:2] and response.shape[2] == 1:
        shaped = array[..., None]
    sizes_fit = (size in (1, full) for size, full in zip(shaped.shape, response.shape, strict=True))
    if shaped.ndim != 3 or not all(sizes_fit):
        raise InputError(
            f"weights must have the shape {response.shape[:1]} of the frequencies, "
            f"{response.shape[1:]} of the channels or {response.shape}, but has {array.shape}"
        )
    if shaped.min() < 0 or not shaped.any(axis=0).all():
        raise InputError("weights must not be negative, nor all zero for any channel")
    return np.asarray(shaped / shaped.max())


def ascending(data: FrequencyData, weights: RealArray) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return omega, response and weights, sorted, without the frequencies that have no weight.

    A real system's response at -omega is the conjugate of that at omega.
    """
    omega = np.abs(data.omega)
    if data.dt is not None and omega.max() * data.dt > np.pi * (1 + 1e-9):
        raise InputError(
            f"data reach {omega.max():g} rad/s, above the Nyquist frequency {np.pi / data.dt:g} of "
            f"dt={data.dt:g}: check dt and the unit of omega, or drop those frequencies"
        )
    response = np.where(data.omega[:, None, None] < 0, data.response.conj(), data.response)
    weights = np.broadcast_to(weights, (len(omega), *weights.shape[1:]))
    kept = omega.argsort(kind="stable")
    kept = kept[weights[kept].max(axis=(1, 2)) > 0]
    return omega[kept], response[kept], weights[kept]


def prepare(
    axis: FrequencyAxis,
    response: ComplexArray,
    weights: RealArray,
    *,
    feedthrough: bool,
    integrators: int,
) -> tuple[Samples, RealArray]:
    """Return the samples, and the factor (p, m) that takes each channel back to its units."""
    count, p, m = response.shape
    # The squares of the terms must stay within the range of float64.
    if axis.omega[axis.omega > 0].min(initial=1) < 1e-150:
        raise InputError("data span more than 150 decades of frequency: fit a narrower band")
    rows = np.ascontiguousarray(np.broadcast_to(weights, response.shape).reshape(count, -1).T)
    levels = rows.max(axis=1, keepdims=True)
    target = np.ascontiguousarray(response.reshape(count, -1).T * rows)
    norm = float(rms(target.ravel())) * target.size**0.5 or 1.0
    rows, target = rows / levels, (target.view(np.float64) / norm).view(np.complex128)
    if np.abs(rows - rows[0]).max() < 1e-15:
        groups = [Group(rows[0], target, bool(rows[0].min() == 1))]
    else:
        groups = [Group(row, one[None], False) for row, one in zip(rows, target, strict=True)]

    if integrators and axis.omega[0] == 0:
        raise InputError("with integrators the response at omega = 0 is infinite: drop that sample")
    fixed = np.asarray((axis.points - axis.origin) ** -np.arange(integrators + 1)[:, None])
    fixed[0] = feedthrough
    return Samples(axis, groups, fixed), norm / levels.reshape(p, m)


def noise_floor(fitted: ComplexArray, response: ComplexArray) -> RealArray:
    """Return the noise about each sample of the channels that sink into it, and zero in others."""
    sizes = np.abs(response) + np.finfo(float).tiny
    # A misfit is rough on a coarse grid too, but there the logarithm of the magnitude is smooth.
    if len(sizes) < 2 * _WINDOW or (depth := _roughness(np.log(sizes)).max(0)).max() < _SINKING:
        return np.zeros(sizes.shape)
    noise = _roughness(response - fitted)
    # Noise in proportion to the response is no floor.
    clearest, faintest = np.quantile(noise / np.maximum(sizes, noise), [0.05, 0.95], axis=0)
    sinks = (depth > _SUNK) | ((depth > _SINKING) & (faintest > _CONTRAST * clearest))
    return np.asarray(noise * sinks)


def _roughness(values: NumericArray) -> RealArray:
    """Fourth differences lose what is smooth, and their running median an outlier or a peak."""
    from scipy.ndimage import median_filter

    rough = np.abs(np.diff(values, 4, axis=0)) / np.sqrt(70 * np.log(2))
    return np.pad(median_filter(rough, (_WINDOW, 1, 1)), [(2, 2), (0, 0), (0, 0)], "edge")


def noise_levels(fitted: ComplexArray, response: ComplexArray) -> RealArray | None:
    """Return the size of the noise in each sample, if it clearly grows with the response.

    The variance is taken to be a floor plus a multiple of the squared response. Second differences
    of the misfit keep its noise and lose its smooth part.
    """
    if len(response) < 20:
        return None
    unit = np.abs(response).max()
    power, misfit = np.abs(fitted / unit) ** 2, (response - fitted) / unit
    noise = np.abs(np.diff(misfit, 2, axis=0)) ** 2 / 6
    if noise.mean() < 0.3 * np.mean(np.abs(misfit) ** 2):
        return None

    def cost(floor: float) -> float:  # minus the log-likelihood of one sample
        variances = floor + (power[:-2] + 4 * power[1:-1] + power[2:]) / 6
        return float(np.log(np.mean(noise / variances)) + np.mean(np.log(variances)))

    floor = min(10.0 ** -np.arange(13), key=cost)
    if cost(1e6) - cost(floor) < max(0.1, 10 / noise.size):
        return None
    return np.asarray(np.sqrt(floor + power))
