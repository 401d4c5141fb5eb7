"""Tries the delays and smoothing windows of an equation, and says what the record leaves open."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import RealArray, flag, integer, one_of
from .._memory import require_memory
from ..errors import InputError, InputTypeError, warn_accuracy
from ._equation_response import Response, best_response
from ._equation_solvers import Solution, instrumental, least_squares, restarted, uncertainty
from ._equation_terms import Basis, Equation
from ._input_evidence import drowned_response, too_few_tones
from ._output_error import EXACT
from ._progress import Progress, read_progress
from ._recurrences import independence
from ._sizes import relative_errors, rms, units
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
    warned = _warn_if_undetermined(best, solutions, record)
    if basis is None:
        error = _simulation_error(best, record, plain=plain, warned=warned)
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


def _simulation_error(best: Solution, record: Record, *, plain: bool, warned: bool) -> float:
    """Return the relative error of the response, with a warning if that misses the record."""
    equation = best.equation
    y = record.y[equation.longest_delay :]
    response = best_response(equation, best.coefficients, record)
    modelled, mean = response.y, y.mean(axis=0)
    error, unexplained = relative_errors(y - mean, modelled - mean)
    if best.rank == len(best.singular_values):  # Otherwise there has been a warning.
        if not plain and unexplained.max() > 0.01 and _lacks_offsets(best, record):
            warn_accuracy(
                "a constant term would halve the misfit, and without it the coefficients are "
                "distorted: pass offsets=True, or subtract the operating point from u and y"
            )
        elif unexplained.min() ** 2 > 0.9:
            warn_accuracy(
                "the simulated model explains under a tenth of the variance of any output: "
                + "noise may bias method='least_squares', " * plain
                + "u may not drive y, or the order, delays or offsets do not suit the record"
            )
        elif not warned and (doubt := _input_doubt(best, record, response)):
            warn_accuracy(doubt)
    return error if equation.offsets else relative_errors(y, modelled)[0]


def _input_doubt(best: Solution, record: Record, response: Response) -> str | None:
    equation, scale = best.equation, units(record.y)
    y, count = record.y[equation.longest_delay :] / scale, len(best.singular_values)
    misfit, count = y - response.y / scale, count - equation.offsets
    level = float(np.min(rms(misfit) / units(y - equation.offsets * y.mean(axis=0))))
    if level < EXACT:  # Then independent terms settle the coefficients.
        return None
    u = equation.delayed(record.u)
    tones = too_few_tones(
        u, response.y, level, count / u.shape[1], offsets=equation.offsets, searched=False
    )
    # The outputs share their modes, so the free responses of their sum serve each.
    free = response.free.reshape(*y.shape, response.free.shape[1]).sum(axis=1)
    free = np.hstack([free, np.ones((len(y), int(equation.offsets)))])
    return tones or drowned_response(y, misfit, free, count)


def _lacks_offsets(best: Solution, record: Record) -> bool:
    signals = np.hstack([record.u, record.y])
    if best.equation.offsets or np.all(np.abs(signals.mean(axis=0)) < 0.2 * units(signals)):
        return False
    try:
        return instrumental(best.equation._replace(offsets=True), record).score < best.score / 2
    except InputError:  # The record is too short for one more term.
        return False


def _warn_if_undetermined(best: Solution, solutions: list[Solution], record: Record) -> bool:
    equation, count = best.equation, len(best.singular_values)
    # Closer than this, in squared error, the likelihoods differ by less than chance.
    close = best.score * math.sqrt(1 + 4 / len(record.y)) + 1e-9
    ties = sorted({other.equation.delays for other in solutions if other.score <= close})
    if best.rank < count:
        X = equation._replace(basis=None).terms(record)[0][:, equation.order * record.y.shape[1] :]
        if independence(X / units(X)) < 1e-9:
            cause = "u does not excite the model: use an input with more frequencies"
        elif equation.basis is None:
            cause = f"the record does not support order={equation.order}: lower it, or enrich u"
        else:
            cause = "the functions of basis are dependent on this record: drop some"
        warn_accuracy(
            f"only {best.rank} of the {count} terms are independent, so the coefficients are not "
            f"identifiable; {cause}"
        )
    elif len(ties) > 1:
        warn_accuracy(
            f"the delays {', '.join(str(list(lags)) for lags in ties[:6])}"
            f"{' and others' * (len(ties) > 6)} fit equally well: use an input with more "
            "frequencies, or a lower input_order"
        )
    return best.rank < count or len(ties) > 1
