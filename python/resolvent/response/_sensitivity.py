"""Deals with coordinates that amplify the rounding errors of a simulation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from .._core import kernels
from ..errors import InputError, ResolventError, warn_accuracy
from ..models._unskew import LONG_RUN, is_in_doubt, unskew_with_state
from ..models.eigenvalues import irreducible_blocks
from ..models.state_space import Matrices, StateSpace, matrices
from .time_grid import choose_grid

# Of the change that one rounding of the model makes. A run may err by several times that.
_WORTH_IMPROVING = 1e-10
_WORTH_A_WARNING = 3e-7
_UNDERSTATEMENT = 10

# The natural logarithm of a mode's growth over a run.
_HARMLESS_GROWTH = 14

# Of the outputs that an initial state could cause, over those that are seen.
_HARMLESS_SWING = 1e6

# Between the units of the states, and those that balance the model.
_FAR_OCTAVES = 20

# For a run that does not return its states.
_ASSUMED_CANCELLATION = 1e4

# Up to this order, the eigenvalues of A are quicker than those of its blocks.
_CHEAP_ORDER = 64

# The most steps that the trial of a stepper takes.
_LONGEST_TRIAL = 20_000


class Run(NamedTuple):
    """Outputs, and the states and final state if there are any."""

    y: RealArray
    x: RealArray | None = None
    x_final: RealArray | None = None


# Takes a model, its initial state, and whether the states are of use.
Runner = Callable[[Matrices, RealArray, bool], Run]


def careful_run(model: StateSpace, duration: float, start: RealArray, run: Runner) -> Run:
    """Run the model as it is or, if that is sensitive, in a better basis. Warn if both are."""
    system = matrices(model)
    plain = run(system, start, True)
    exposure = duration * _output_cancellation(model, plain)
    in_doubt = is_in_doubt(model, exposure) or _amplifies_rounding(model, duration)
    in_doubt = in_doubt or _start_dwarfs_outputs(system, start, plain.y)
    result, form, initial, basis, error = plain, system, start, None, 0.0
    if in_doubt and kernels.are_finite(plain.y):
        error = _error(plain.y, lambda: run(_twin(system), start, False).y)
    if error > _WORTH_IMPROVING:
        schur, moved, vectors = unskew_with_state(system, start)
        better = run(schur, moved, True)
        remaining = _error(better.y, lambda: run(_twin(schur, whole=True), moved, False).y)
        if remaining < min(error, 1) / 10:
            form, initial, basis = schur, moved, vectors
            result, error = _in_basis(better, basis), remaining

    def again(C: RealArray) -> Run:
        A, B, _, _ = _twin(form, whole=basis is not None)
        outputs = C if basis is None else C @ basis
        return _in_basis(run((A, B, outputs, np.zeros((1, B.shape[1]))), initial, True), basis)

    _warn(error)
    if error < _WORTH_A_WARNING:
        _judge_states(result, system, again, start)
    return result


def _in_basis(run: Run, basis: RealArray | None) -> Run:
    return run if basis is None else Run(run.y, *(x if x is None else x @ basis.T for x in run[1:]))


def _judge_states(
    result: Run, system: Matrices, again: Callable[[RealArray], Run], start: RealArray
) -> None:
    """Warn if errors that are small in balanced units are large in those of the states.

    `again` runs a twin of the model with the given output matrix.
    """
    if result.x_final is None or not (len(start) and kernels.are_finite(result.x_final)):
        return
    exponents = np.asarray(kernels.balance(system)[1])
    if np.ptp(exponents) < _FAR_OCTAVES:
        return
    with np.errstate(all="ignore"):
        ends = np.abs([start, result.x_final])
        # An error of the size of the largest balanced state, in the largest unit.
        reach = np.ldexp(ends, exponents.max() - exponents).max()
        if result.x is None and reach <= 2**_FAR_OCTAVES * ends.max():
            return
        # A random sum of the states shows their peak, which a final state at rest does not.
        try:
            twin = again(np.random.default_rng(0).normal(size=(1, len(start))))
        except ResolventError:
            return
        given, other = (np.asarray(r.x_final if r.x is None else r.x) for r in (result, twin))
        peak = max(np.abs(given).max(), np.abs(twin.y).max() if twin.x is None else 0)
        change = np.abs(given - other).max() / (peak or 1)
    if change >= _WORTH_A_WARNING:
        size = _UNDERSTATEMENT * change
        amount = f"may err by {size:.0e} of the largest" if size < 0.1 else "may be far off"
        warn_accuracy(
            f"the states, x_final among them, are so sensitive to rounding that they {amount}: "
            "simulate balance(sys), or use only the outputs"
        )


def _output_cancellation(model: StateSpace, run: Run) -> float:
    """Return how far the terms of C x exceed the outputs, which magnifies the states' errors."""
    if run.x_final is None:
        return _ASSUMED_CANCELLATION
    with np.errstate(all="ignore"):
        terms = np.abs(model.C) @ np.abs(run.x_final)
        peak = np.abs(run.y[:: len(run.y) // 64 + 1]).max(initial=0)
        return max(1.0, float(terms.max() / peak)) if peak else 1.0


def _start_dwarfs_outputs(system: Matrices, start: RealArray, y: RealArray) -> bool:
    """Whether the initial state is so large in balanced units that its rounding errors may show.

    A stiff companion form that starts from ones swings far beyond its samples within one step.
    """
    if not start.any():
        return False
    (_, _, C, _), exponents, _ = kernels.balance(system)
    with np.errstate(all="ignore"):
        reach = np.abs(C).max(initial=0) * np.abs(np.ldexp(start, np.negative(exponents))).max()
        return bool(reach > _HARMLESS_SWING * np.abs(y[:: len(y) // 64 + 1]).max(initial=0))


def _amplifies_rounding(model: StateSpace, duration: float) -> bool:
    """Whether a mode grows enough to show even if only rounding errors excite or reveal it."""
    rate = _HARMLESS_GROWTH * (model.dt or 1) / duration if duration else np.inf

    def grows(A: RealArray) -> bool:
        if _is_contractive(A, rate, model.dt):
            return False
        values = np.linalg.eigvals(A)
        growth = values.real.max() if model.dt is None else np.log(np.abs(values).max(initial=1))
        return bool(growth > rate)

    if model.order <= _CHEAP_ORDER:
        return grows(model.A)
    return not _is_contractive(model.A, rate, model.dt) and any(
        map(grows, irreducible_blocks(model))
    )


def _is_contractive(A: RealArray, rate: float, dt: float | None) -> bool:
    """Whether no free state ever grows at this rate: far quicker to tell than stability."""
    with np.errstate(all="ignore"):
        margin = -A - A.T if dt is None else -A.T @ A
        margin.flat[:: len(A) + 1] += 2 * rate + (dt is not None)
        try:
            np.linalg.cholesky(margin)
        except np.linalg.LinAlgError:
            return False
    return True


def warn_if_steps_are_sensitive(model: StateSpace, dt: float) -> None:
    """Judge by the step response, for a run whose input and length are not known."""
    unstable = _amplifies_rounding(model, LONG_RUN * dt)
    if not (unstable or is_in_doubt(model, LONG_RUN * dt)):
        return
    try:
        period, steps = choose_grid(model, model.dt, None if model.dt else 500)
    except InputError:  # A discrete transient of many millions of steps.
        period, steps = dt, _LONGEST_TRIAL
    # Errors go on growing after the transient, or after a plot of an unstable model would end.
    steps = min((6 if unstable else 4) * steps, _LONGEST_TRIAL)
    period = min(period, LONG_RUN * dt / steps)

    def respond(system: Matrices) -> RealArray:
        if model.dt is None:
            return kernels.step_response(system, period, steps, 1)
        with np.errstate(all="ignore"):
            return np.cumsum(kernels.markov_parameters(system, steps, 1), axis=0) + model.D

    _warn(_error(respond(matrices(model)), lambda: respond(_twin(matrices(model)))))


def _twin(system: Matrices, *, whole: bool = False) -> Matrices:
    """Return the model with A, or all but D, changed by one rounding."""
    rng = np.random.default_rng(0)

    def nudged(M: RealArray) -> RealArray:
        # Zeros and other powers of two are structure, and products with them are exact.
        exact = (M == 0) | (np.abs(np.frexp(M)[0]) == 0.5)
        return np.where(exact, M, np.nextafter(M, rng.choice([-np.inf, np.inf], M.shape)))

    A, B, C, D = system
    return (nudged(A), nudged(B), nudged(C), D) if whole else (nudged(A), B, C, D)


def _error(y: RealArray, twin: Callable[[], RealArray]) -> float:
    """Return the change that the twin makes, relative to the peak."""
    try:
        with np.errstate(all="ignore"):
            error = np.abs(twin() - y).max() / (np.abs(y).max() or 1.0)
    except ResolventError:
        return np.inf
    return np.inf if np.isnan(error) else float(error)


def _warn(change: float) -> None:
    if change >= _WORTH_A_WARNING:
        warn_accuracy(
            "the response is so sensitive to rounding that its error may reach "
            f"{_UNDERSTATEMENT * change:.0e} of its peak: give the model as a ZeroPoleGain, or in "
            "better conditioned coordinates"
        )
