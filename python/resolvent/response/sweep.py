"""Frequency responses, and values of a transfer matrix anywhere in the complex plane."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import (
    ComplexArray,
    RealArray,
    check_out,
    choice,
    complex_array,
    real_array,
    thread_count,
    vector,
)
from .._core.enums import Outcome, SweepMethod
from .._immutable import Immutable
from .._memory import require_memory
from ..errors import warn_accuracy
from ..models._limits import limit_at
from ..models._plans import compile_plan
from ..models.adapters import Model, ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction
from ..models.state_space import StateSpace

_METHODS = {method.name.lower(): method for method in SweepMethod}


def freqresp(
    sys: ModelLike,
    omega: ArrayLike,
    method: str = "auto",
    threads: int | None = None,
    out: ComplexArray | None = None,
) -> ComplexArray:
    """Evaluate the transfer matrix at real frequencies.

    Each value is within 1e-8 of the true matrix in relative norm, or an `AccuracyWarning` says
    where it is not. At a pole, the entries that have it are infinite, also with a warning. Where a
    pole is hidden or cancelled exactly, the value is the limit.

    Parameters
    ----------
    sys : model
        Any model with m inputs and p outputs, improper ones included.
    omega : (N,) array_like
        Frequencies in radians per time unit, in any order.
    method : {"auto", "modal", "hessenberg", "direct"}
        The path on which a state-space model starts. Every path hands a frequency on to a surer
        one where it is not accurate enough, so this changes the time only. Other model types have
        one path.
    threads : int, optional
        The most threads to use: by default ``RESOLVENT_NUM_THREADS``, or all processors.
    out : (N, p, m) ndarray of complex128, optional
        A contiguous array to fill and return.

    Returns
    -------
    (N, p, m) ndarray
        G(j omega) if ``sys.dt`` is None, else G(exp(j omega dt)). No axis is dropped.

    Examples
    --------
    >>> freqresp(TransferMatrix([1], [1, 2]), [2.0]).round(12)
    array([[[0.25-0.25j]]])
    """
    points = vector(real_array(omega, "omega"), "omega")
    return Sweep(as_model(sys), method, max(len(points), 1)).run(points, "omega", threads, out)


def evaluate(
    sys: ModelLike,
    s: ArrayLike,
    *,
    method: str = "auto",
    threads: int | None = None,
    out: ComplexArray | None = None,
) -> ComplexArray:
    """Evaluate the transfer matrix at complex points.

    Parameters
    ----------
    sys : model
        Any model with m inputs and p outputs.
    s : (N,) array_like
        Values of s, or of z for a discrete model.
    method, threads, out
        As for `freqresp`.

    Returns
    -------
    (N, p, m) ndarray

    Examples
    --------
    >>> evaluate(TransferMatrix([1], [1, 2]), [2]).real
    array([[[0.25]]])
    """
    points = vector(complex_array(s, "s"), "s")
    return Sweep(as_model(sys), method, max(len(points), 1)).run(points, "s", threads, out)


class SweepPlan(Immutable):
    """A model that is factored once, for many sweeps. Threads may share a plan.

    Parameters
    ----------
    sys : model
        Any model.
    method : str
        As for `freqresp`.

    Examples
    --------
    >>> plan = SweepPlan(StateSpace(-2, 1, 1))
    >>> plan([0.0, 2.0])[:, 0, 0].round(12)
    array([0.5 +0.j  , 0.25-0.25j])
    """

    sys: Model
    method: str
    _sweep: "Sweep"

    def __init__(self, sys: ModelLike, *, method: str = "auto") -> None:
        model = as_model(sys)
        super().__init__(sys=model, method=method, _sweep=Sweep(model, method, 0))

    def __call__(
        self, omega: ArrayLike, *, threads: int | None = None, out: ComplexArray | None = None
    ) -> ComplexArray:
        """Return the frequency response, as `freqresp` does."""
        return self._sweep.run(vector(real_array(omega, "omega"), "omega"), "omega", threads, out)

    def evaluate(
        self, s: ArrayLike, *, threads: int | None = None, out: ComplexArray | None = None
    ) -> ComplexArray:
        """Return the values at complex points, as `evaluate` does."""
        return self._sweep.run(vector(complex_array(s, "s"), "s"), "s", threads, out)

    def __reduce__(self) -> tuple[Callable[[], "SweepPlan"], tuple[()]]:
        # The factors suit one instruction set, so they are computed anew where the plan arrives.
        return partial(SweepPlan, self.sys, method=self.method), ()


class Sweep:
    """A model's compiled plan, with the checks and warnings around a call of it."""

    def __init__(self, model: Model, method: str = "auto", expected_points: int = 0) -> None:
        self.model = model
        self.plan = compile_plan(model, choice(method, "method", _METHODS), expected_points)

    def run(
        self, points: NDArray[Any], name: str, threads: int | None, out: ComplexArray | None
    ) -> ComplexArray:
        """Return the values at `points`, which are called `name`: "omega" or "s"."""
        out, worst, outcomes = self._fill(points, name, threads, out)
        if worst >= Outcome.DOUBTFUL:
            _warn(outcomes, points, name)
        return out

    def quietly(self, omega: RealArray) -> tuple[ComplexArray, NDArray[np.uint8]]:
        """Return the frequency response and each `Outcome`, for a search that judges them."""
        out, _, outcomes = self._fill(np.ascontiguousarray(omega), "omega", None, None)
        return out, outcomes

    def _fill(
        self, points: NDArray[Any], name: str, threads: int | None, out: ComplexArray | None
    ) -> tuple[ComplexArray, int, NDArray[np.uint8]]:
        shape = (len(points), *self.model.shape)
        if out is None:
            require_memory((2, *shape), "the response", "sweep in parts, with a SweepPlan")
            out = np.empty(shape, np.complex128)
        else:
            check_out(out, np.complex128, shape, points, name)
        if name == "s":
            worst, outcomes = self.plan.evaluate(points, out, thread_count(threads))
        else:
            dt = self.model.dt or 0.0
            worst, outcomes = self.plan.frequency_response(points, dt, out, thread_count(threads))
        if worst >= Outcome.DOUBTFUL and isinstance(self.model, StateSpace | MatrixFraction):
            self._take_limits(self._in_plane(points, name), out, outcomes)
        return out, worst, outcomes

    def _in_plane(self, points: NDArray[Any], name: str) -> ComplexArray:
        """Return the values of s or z that the points stand for."""
        if name == "s":
            return points
        dt = self.model.dt
        return np.asarray(1j * points if dt is None else np.exp(1j * (points * dt)))

    def _take_limits(self, s: ComplexArray, out: ComplexArray, outcomes: NDArray[np.uint8]) -> None:
        """Mend `out` and `outcomes` where a pole of the realization is not one of every entry."""
        flagged = np.flatnonzero(outcomes >= Outcome.DOUBTFUL)
        limits = limit_at(self.model, s[flagged])
        unknown = np.isnan(limits.real)
        out[flagged] = np.where(unknown, out[flagged], limits)
        outcomes[flagged] = np.select(
            [np.isinf(out[flagged]).any(axis=(1, 2)), unknown.any(axis=(1, 2))],
            [Outcome.SINGULAR, Outcome.DOUBTFUL],
            Outcome.DIRECT,
        )


def _warn(outcomes: NDArray[np.uint8], points: NDArray[Any], name: str) -> None:
    for outcome, finding in (
        (Outcome.SINGULAR, "is infinite, through a pole or overflow,"),
        (Outcome.DOUBTFUL, "is so sensitive to rounding that its error may exceed 1e-8"),
    ):
        if (found := points[outcomes == outcome]).size:
            warn_accuracy(
                f"the response {finding} at {found.size} of {points.size} points, "
                f"first at {name} = {found[0]:g}"
            )
