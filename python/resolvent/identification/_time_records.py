"""Reads sampled records, and puts unevenly stamped ones on a grid."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, real_array, time_step
from ..errors import InputError, InputTypeError, warn_accuracy
from ._sizes import units

# Steps that are equal within this share are even ones whose stamps were rounded.
_ROUNDED = 1e-3


class Record(NamedTuple):
    """Inputs (N, m) and outputs (N, p) at the times 0, dt, ..., (N - 1) dt."""

    u: RealArray
    y: RealArray
    dt: float


def read_record(
    u: ArrayLike, y: ArrayLike, dt: ArrayLike | None, step: float | None = None
) -> Record:
    """Check a record whose `dt` is a step or time stamps. Stamps go on a grid of `step`."""
    inputs, outputs = read_signals(u, "u"), read_signals(y, "y")
    if len(inputs) != len(outputs):
        raise InputError(
            f"u has {len(inputs)} samples and y has {len(outputs)}: give both a row per sample "
            "and a column per channel"
        )
    if dt is None:
        raise InputTypeError("dt is needed: give the time between samples, or their time stamps")
    dt = in_seconds(dt)
    stamps = real_array(dt, "dt")
    if stamps.ndim == 0:
        return Record(inputs, outputs, time_step(dt))
    both, period = _on_grid(np.hstack([inputs, outputs]), _elapsed(stamps, len(inputs)), step)
    return Record(both[:, : inputs.shape[1]].copy(), both[:, inputs.shape[1] :].copy(), period)


def read_signals(value: Any, name: str) -> RealArray:
    """Return `value` with a row per sample and a column per channel."""
    try:
        signals = real_array(value, name)
    except InputError:
        _refuse_gaps(value, name)
        raise
    if signals.ndim == 1:
        signals = signals[:, None]
    if signals.ndim != 2 or signals.size == 0:
        raise InputError(
            f"{name} must have a row per sample and a column per channel, or be a vector for one "
            f"channel, but has the shape {signals.shape}"
        )
    if len(signals) < max(signals.shape[1], 2):
        raise InputError(
            f"{name} has too few samples: {len(signals)}, of {signals.shape[1]} channels. "
            "Transpose it if its rows are the channels"
        )
    return signals


def are_constant(signals: RealArray) -> Any:
    """Return for each column whether it varies by no more than rounding."""
    return np.ptp(signals, axis=0) <= 1e-15 * np.abs(signals).max(axis=0)


def _refuse_gaps(value: Any, name: str) -> None:
    try:
        samples = np.asarray(value)
    except ValueError:
        return
    if samples.dtype.kind == "f" and samples.ndim and np.isnan(samples).any():
        gaps = np.flatnonzero(np.isnan(samples).reshape(len(samples), -1).any(axis=1))
        raise InputError(
            f"{name} has gaps: NaN in {len(gaps)} of {len(samples)} samples, first at index "
            f"{gaps[0]}. Use a stretch without gaps, or drop those rows and pass the time stamps "
            "of the rest as dt"
        ) from None


def in_seconds(dt: Any) -> Any:
    """Turn NumPy's or pandas' dates and durations into numbers, and leave all else alone."""
    if getattr(getattr(dt, "dtype", None), "kind", None) not in ("M", "m"):
        return dt
    times = np.asarray(dt - dt.min() if dt.dtype.kind == "M" and dt.size else dt)
    try:
        return times / np.timedelta64(1, "s")
    except TypeError:
        raise InputTypeError("dt counts months or years, which vary: give numbers") from None


def _elapsed(stamps: RealArray, count: int) -> RealArray:
    if stamps.shape not in ((count,), (count, 1)):
        raise InputError(
            f"dt must be one step, or a time stamp for each of the {count} samples, but has the "
            f"shape {stamps.shape}"
        )
    times = stamps.ravel()
    if (backward := np.flatnonzero(np.diff(times) <= 0)).size:
        k = backward[0]
        raise InputError(
            f"the time stamps in dt must increase, but dt[{k}] is {times[k]:g} and dt[{k + 1}] is "
            f"{times[k + 1]:g}: sort the samples and drop repeated ones"
        )
    return np.asarray(times - times[0])


def _on_grid(signals: RealArray, times: RealArray, step: float | None) -> tuple[RealArray, float]:
    steps = np.diff(times)
    period = step or float(steps.mean())
    if np.abs(steps - period).max() <= _ROUNDED * period:
        return signals, period
    usual = float(np.median(steps))
    if step is None:  # Lost samples lengthen the mean step, which the grid should not follow.
        period = float(times[-1] / np.clip(np.rint(steps / usual), 1, None).sum())
    count = times[-1] / period + 1 + _ROUNDED
    if not max(len(times) / 4, 2) <= count <= 4 * len(times):
        raise InputError(
            f"the {len(times)} time stamps in dt, with steps from {steps.min():g} to "
            f"{steps.max():g}, are too far from a grid of step {period:g} to resample: "
            "use a stretch without long gaps, at about that step"
        )
    from scipy.interpolate import PchipInterpolator

    gap = f"; the gap after sample {steps.argmax()} is guesswork" * bool(steps.max() > 5 * usual)
    warn_accuracy(
        f"the time stamps in dt have steps from {steps.min():.6g} to {steps.max():.6g}, so the "
        f"record is resampled to {int(count)} samples with the even step {period:.6g}{gap}"
    )
    # Shape-preserving cubics do not ring at a step of the input.
    scale = units(signals)
    curve = PchipInterpolator(times / period, signals / scale)
    return np.asarray(curve(np.arange(int(count))) * scale), period
