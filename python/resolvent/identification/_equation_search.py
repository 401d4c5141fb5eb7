"""Tries the delays and smoothing windows of an equation."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import RealArray, flag, integer, one_of
from .._memory import require_memory
from ..errors import InputError, InputTypeError
from ._equation_solvers import Solution, instrumental, least_squares, restarted, uncertainty
from ._equation_support import simulation_error, warn_if_undetermined
from ._equation_terms import Basis, Equation
from ._progress import Progress, read_progress
from ._sizes import rms
from ._time_records import Record, read_record

_MOST_CANDIDATES = 10_000


class Options(NamedTuple):
    """The arguments that both kinds of equation share, of which only the orders are checked."""

    order: int
    input_order: int
    delays: Any
    basis: Basis | None
    offsets: bool
    method: str
    progress: Progress


def best_equation(
    record: Record, options: Options, windows: Sequence[int | None]
) -> tuple[Solution, RealArray, float | None]:
    """Return the best solution, the score of each candidate delay, and the simulation's error."""
    candidates = _read_delays(options.delays, record.u.shape[1])
    report, basis = read_progress(options.progress), options.basis
    if basis is not None and not callable(basis):
        raise InputTypeError("basis must be one callable that returns a column per function")
    plain = (
        one_of(options.method, "method", ("auto", "least_squares")) != "auto" or basis is not None
    )
    first, longest = tuple(lags[0] for lags in candidates), max(map(max, candidates))
    offsets = flag(options.offsets, "offsets")
    form = Equation(options.order, options.input_order, first, longest, windows[0], basis, offsets)
    _require_samples(form, record, "the record")
    _require_room(form, record)

    def solve(window: int | None, delays: tuple[int, ...]) -> Solution:
        equation = form._replace(window=window, delays=delays)
        found = (least_squares if plain else instrumental)(equation, record)
        smoothing = f", window {window}" * (window is not None)
        report(f"delays {list(delays)}{smoothing}: relative error {found.score:.6g}")
        return found

    def merit(solutions: list[Solution]) -> float:
        best = min(solutions, key=lambda solution: solution.score)
        return uncertainty(best) if plain else best.score

    room = (len(record.y) - form.lost_samples()) // 3
    usable = [windows[0], *(window for window in windows[1:] if (window or 0) <= room)]
    grid = list(itertools.product(*candidates))
    solutions = min(([solve(window, delays) for delays in grid] for window in usable), key=merit)
    best = min(solutions, key=lambda solution: solution.score)
    if not plain:
        place = next(k for k, solution in enumerate(solutions) if solution is best)
        best = solutions[place] = restarted(best, record)
    error = None
    warned = warn_if_undetermined(best, solutions, record)
    if basis is None:
        error = simulation_error(best, record, plain=plain, warned=warned)
    scores = np.array([solution.score for solution in solutions])
    return best, scores.reshape([len(lags) for lags in candidates]), error


def read_records(validation: Any, record: Record) -> list[Record]:
    """Check the validation records, and put them on the time step of `record`."""
    if not isinstance(validation, list | tuple) or not all(
        isinstance(entry, list | tuple) and len(entry) in (2, 3) for entry in validation
    ):
        raise InputTypeError("validation must be a list of records, each (u, y) or (u, y, dt)")
    others = [read_record(u, y, (*dt, record.dt)[0], record.dt) for u, y, *dt in validation]
    for other in others:
        channels = other.u.shape[1:] + other.y.shape[1:]
        if channels != record.u.shape[1:] + record.y.shape[1:] or not math.isclose(
            other.dt, record.dt
        ):
            raise InputError("a validation record must have the channels and the step of u and y")
    return others


def residual_distance(solution: Solution, record: Record) -> float:
    """Return the mean Euclidean length of the equation's residual on a record."""
    _require_samples(solution.equation, record, "a validation record")
    X, Y = solution.equation.terms(record)
    return float(rms((Y - X @ solution.coefficients.T).T).mean() * math.sqrt(Y.shape[1]))


def _require_samples(equation: Equation, record: Record, name: str) -> None:
    if len(record.y) <= equation.lost_samples():
        raise InputError(
            f"too few samples: one row of the equation spans {equation.lost_samples() + 1}, but "
            f"{name} has {len(record.y)}. Lower the orders, delays or window, or record for longer"
        )


def _require_room(equation: Equation, record: Record) -> None:
    (count, m), p = record.u.shape, record.y.shape[1]
    terms = equation.order * p + (equation.input_order + 1) * m
    regression = 7 * (count - equation.lost_samples() + terms) * terms
    require_memory((regression,), "the equations", "lower the orders, or use fewer samples")
    if equation.basis is None:
        states = p * max(equation.order, equation.input_order)
        require_memory((3, count * p + states, states), "the simulation", "lower the orders")


def _read_delays(delays: Any, inputs: int) -> list[list[int]]:
    if isinstance(delays, np.ndarray):
        delays = delays.tolist()
    if not isinstance(delays, list | tuple):
        delays = [0 if delays is None else delays] * inputs
    elif inputs == 1 and all(map(np.isscalar, delays)):
        delays = [delays]  # A flat list can only hold the candidates of the one input.
    if len(delays) != inputs:
        raise InputError(
            f"delays must have an entry for each of the {inputs} inputs, not {len(delays)}: "
            "an int, or a sequence of candidates"
        )
    entries = [lags if isinstance(lags, Sequence) or np.ndim(lags) else [lags] for lags in delays]
    if not 0 < (count := math.prod(map(len, entries))) <= _MOST_CANDIDATES:
        raise InputError(
            f"delays has {count} combinations of candidates: give from 1 to {_MOST_CANDIDATES}"
        )
    return [[integer(lag, "each delay, in samples,") for lag in lags] for lags in entries]
