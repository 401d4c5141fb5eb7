"""The times at which a determinant vanishes, or a matrix jumps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import RealArray
from ..errors import InputError, warn_accuracy
from ._breaks import find_breaks, is_smooth
from ._functions import Expression, symbolic_module

_GRID_POINTS = 2049

# A dip is compared with the values this many grid points around it.
_REACH = 16


def zeros_on_grid(
    log_size: Callable[[RealArray], RealArray], start: float, stop: float
) -> RealArray:
    """Return where a function vanishes, given its log |.|, by closing in on each dip of a grid.

    Unlike a search for sign changes, this finds double zeros and passes over poles.
    """
    grid = np.linspace(start, stop, _GRID_POINTS)
    logs = log_size(grid)
    padded = np.pad(logs, 1, constant_values=np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(logs, _REACH, "reflect"), 2 * _REACH + 1
    )
    around = np.minimum(windows[:, :_REACH].max(axis=1), windows[:, -_REACH:].max(axis=1))
    dips = np.flatnonzero((logs < padded[:-2]) & (logs <= padded[2:]) & (logs < around - 0.5))
    _warn_if_incomplete(grid, logs, dips)
    if dips.size == 0:
        return np.empty(0)
    best, width, rows = grid[dips], grid[1] - grid[0], np.arange(len(dips))
    for _ in range(24):
        # The best so far comes first, so that it stays unless another is better.
        trials = np.clip(
            best[:, None] + width * np.array([0, -3, -2, -1, 1, 2, 3]) / 4, start, stop
        )
        values = log_size(trials.ravel()).reshape(trials.shape)
        best, width = trials[rows, values.argmin(axis=1)], width / 4
    return np.asarray(best[values.min(axis=1) < around[dips] + np.log(1e-7)])


def _warn_if_incomplete(grid: RealArray, logs: RealArray, dips: NDArray[np.intp]) -> None:
    """Warn about zeros that fill a stretch of time, or that are too dense for the grid."""
    if (flat := np.flatnonzero(np.isneginf(logs[:-1]) & np.isneginf(logs[1:]))).size:
        warn_accuracy(
            f"N is singular for whole stretches of time between t = {grid[flat[0]]:g} and "
            f"{grid[flat[-1] + 1]:g}, which singular_times cannot list: choose another state"
        )
    elif len(dips) > len(grid) / 8:
        warn_accuracy("det N varies too fast to find all singular times: give a shorter interval")


def zeros_of_determinant(
    rows: Callable[[RealArray], RealArray],
    rough_rows: Callable[[RealArray], RealArray] | None,
    ends: tuple[float, float],
) -> RealArray:
    """Return where all rows but the last are dependent, as far as their errors let that show."""

    def log_size(times: RealArray, source: Callable[[RealArray], RealArray] = rows) -> RealArray:
        return np.asarray(np.linalg.slogdet(source(times)[:, :-1])[1])

    times = zeros_on_grid(log_size, *ends)
    if rough_rows is None or times.size == 0:
        return times
    # Beside a true zero the determinant has digits again.
    beside = np.clip(times[:, None] + np.array([-4e-3, 4e-3]) * (ends[1] - ends[0]), *ends).ravel()
    with np.errstate(invalid="ignore"):
        changes = np.abs(log_size(beside) - log_size(beside, rough_rows)).reshape(-1, 2)
    if not (certain := (changes < 1e-3).any(axis=1)).all():
        warn_accuracy(
            f"near t = {times[~certain][0]:g} interpolation leaves the determinant no digits, so "
            "singular times there are not listed: give derivatives, or an expression"
        )
    return np.asarray(times[certain])


def zeros_of_formula(determinant: Any, t: Any, interval: tuple[float, float] | None) -> RealArray:
    """Return the real zeros: all those of polynomial factors, and others within the interval."""
    sympy = symbolic_module()
    found: list[float] = []
    for term in sympy.Mul.make_args(sympy.fraction(determinant)[0]):
        factor = term.base if term.is_Pow and term.exp.is_positive else term
        real = factor.xreplace({t: sympy.Dummy(real=True)})
        if not factor.has(t) or real.is_zero is False:
            continue
        if factor.is_polynomial(t) and all(c.is_Rational for c in factor.as_poly(t).coeffs()):
            found += [float(root.evalf(30)) for root in factor.as_poly(t).real_roots()]
        elif interval is None:
            warn_accuracy(f"singular_times lacks the zeros of {factor}: give an interval to search")
        else:
            function = Expression(sympy.ImmutableMatrix([factor]), [t], "det N")
            found += zeros_on_grid(partial(_log_sizes, function), *interval).tolist()
    start, stop = interval or (-np.inf, np.inf)
    times = np.unique([time for time in found if start <= time <= stop])
    return np.asarray(times[np.diff(times, prepend=-np.inf) > 1e-12 * np.abs(times)])


def jumps(matrix: Any, t: Any, interval: tuple[float, float] | None) -> list[float]:
    """Return the times at which a formula with cases is not continuous."""
    N = Expression(matrix, [t, symbolic_module().Dummy()], "N")
    if is_smooth(N):
        return []
    if interval is None or (breaks := find_breaks(N, *interval)).doubt:
        warn_accuracy("singular_times lacks the times at which N jumps: give a short interval")
        return []

    def is_jump(time: float) -> bool:
        """Across a kink, the change shrinks with the step."""
        step = max(1e-11 * (interval[1] - interval[0]), 10 * float(np.spacing(abs(time))))
        near, far = (np.array([N(time + k * step, 0) for k in (-n, 0, n)]) for n in (1, 1000))
        return bool((np.ptp(near, axis=0) > np.ptp(far, axis=0) / 2 + 1e-12 * abs(near[1])).any())

    return list(filter(is_jump, breaks.times))


def _log_sizes(function: Expression, times: RealArray) -> RealArray:
    mpmath = symbolic_module("mpmath")

    def log_size(time: float) -> float:
        try:
            return float(mpmath.log(abs(function.precise([time], 30).item())))
        except InputError:  # A pole.
            return np.inf

    return np.array([log_size(time) for time in times.tolist()])
