"""What a record leaves open about an equation: the warnings of the equation fits."""

import math

import numpy as np

from ..errors import InputError, warn_accuracy
from ._equation_response import Response, best_response, sampled
from ._equation_solvers import Solution, instrumental
from ._input_evidence import drowned_response, sign_of_feedback, too_few_tones
from ._output_error import EXACT, OutputError
from ._recurrences import independence
from ._sizes import relative_errors, rms, units
from ._stability_evidence import unsettled_stability
from ._time_records import Record


def simulation_error(best: Solution, record: Record, *, plain: bool, warned: bool) -> float:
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
        elif not warned and (
            doubt := _input_doubt(best, record, response)
            or (None if plain else _pole_doubt(best, record, response))
        ):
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


def _pole_doubt(best: Solution, record: Record, response: Response) -> str | None:
    equation, scale = best.equation, units(record.y)
    u, y = equation.delayed(record.u), record.y[equation.longest_delay :]
    misfit = (y - response.y) / scale
    if equation.order == 0 or rms(misfit).max() < EXACT:
        return None
    u, y = (signal - equation.offsets * signal.mean(axis=0) for signal in (u, y))
    problem = OutputError(u / units(u), y / scale, 1, offsets=equation.offsets, feedthrough=True)
    A, _, C, _ = sampled(equation.undelayed_system(best.coefficients, record.dt), record)
    return (
        _common_factor(best, record)
        or unsettled_stability(problem, A, C, misfit)
        or sign_of_feedback(problem.u, misfit, known_stable=False)
    )


def _common_factor(best: Solution, record: Record) -> str | None:
    """Return a warning if a pole and a zero can go at no loss, by Schwarz's criterion."""
    equation, (count, p) = best.equation, record.y.shape
    if equation.input_order == 0:
        return None
    lower = equation._replace(order=equation.order - 1, input_order=equation.input_order - 1)
    price = (p + record.u.shape[1]) * math.log(count) / count
    if instrumental(lower, record).score > best.score * math.exp(price / 2):
        return None
    return (
        f"the record does not support order={equation.order}: an equation with a pole and a zero "
        "fewer fits as well, so noise sets that pole, stable or not, and with it the "
        "coefficients. Lower the order"
    )


def _lacks_offsets(best: Solution, record: Record) -> bool:
    signals = np.hstack([record.u, record.y])
    if best.equation.offsets or np.all(np.abs(signals.mean(axis=0)) < 0.2 * units(signals)):
        return False
    try:
        return instrumental(best.equation._replace(offsets=True), record).score < best.score / 2
    except InputError:  # The record is too short for one more term.
        return False


def warn_if_undetermined(best: Solution, solutions: list[Solution], record: Record) -> bool:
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
