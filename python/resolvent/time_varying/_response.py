"""Reads an impulse response and its times, and compares factors with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, real_number
from ..errors import InputError, InputTypeError
from . import _exact_factors
from ._functions import Expression, read_function, read_interval, read_times
from ._samples import Sampler

Factor = Callable[[float], RealArray]


def read_response(W: Any, interval: ArrayLike, variables: Any, *, discrete: bool) -> Sampler:
    """Check the arguments that describe an impulse response."""
    function = read_function(W, "W", variables, time_names(discrete))
    if isinstance(function, Expression):
        function = _exact_factors.causal_part(function, discrete=discrete)
    return Sampler(function, *read_interval(interval, discrete=discrete), discrete=bool(discrete))


def time_names(discrete: bool) -> tuple[str, str]:
    """Return the usual names of the two times."""
    if not isinstance(discrete, bool | np.bool_):
        raise InputTypeError(f"discrete must be True or False, not {discrete!r}")
    return ("k", "j") if discrete else ("t", "tau")


def read_time(value: float, name: str, discrete: bool) -> float:
    """Return one time, which is an integer if `discrete`."""
    return read_times(real_number(value, name), name, discrete=discrete)[0]


def read_cut(value: float | None, name: str, sampler: Sampler) -> float | None:
    """Return a time with part of the interval on either side, or None."""
    if value is None:
        return None
    time = read_time(value, name, sampler.discrete)
    if not sampler.start < time < sampler.stop + sampler.discrete:
        raise InputError(f"{name} needs times on both sides: put it inside the interval")
    return time


def misfit(sampler: Sampler, C: Factor, B: Factor) -> float:
    """Compare each output's response to impulses all over the interval."""
    start, stop = sampler.start, sampler.stop
    if sampler.discrete:
        times: list[float] = list(range(int(start), int(stop) + 1))
        expected = sampler.table()[1:, :-1]
        later, earlier = times[1:], times[:-1]
    else:
        earlier = (start + (stop - start) * (np.arange(14) + 0.0731) / 13.2).tolist()
        earlier = sorted(earlier + sampler.in_pieces(start, stop, 2))
        # The short lags show the fast modes.
        lags = (
            max(1e-12 * (stop - start), float(np.spacing(max(-start, stop)))),
            1e-3 * (stop - start),
        )
        later = [t + lag for t in earlier for lag in lags]
        expected = np.array([[sampler.W(max(t, tau), tau) for tau in earlier] for t in later])
    try:
        outputs, inputs = [C(t) for t in later], [B(tau) for tau in earlier]
    except InputError:
        if not isinstance(C, Expression):
            raise
        return np.inf  # The formulas hold, but their values exceed the range of float64.
    causal = np.greater.outer(later, earlier)[:, :, None, None]
    with np.errstate(all="ignore"):
        found = np.array(outputs)[:, None] @ np.array(inputs)
        errors = np.where(causal, np.abs(found - expected), 0).max(axis=(0, 3))
        peaks = np.where(causal, np.abs(expected), 0).max(axis=(0, 3))
        # A response may vanish, or have no time to rise, so its neighbors' peaks count too.
        padded = np.pad(peaks, ((1, 1), (0, 0)))
        peaks = np.maximum(peaks, np.maximum(padded[2:], padded[:-2]))
        peaks = np.where(peaks > 0, peaks, peaks.max())
        return float(np.nan_to_num(np.where(errors == 0, 0, errors / peaks), nan=np.inf).max())
