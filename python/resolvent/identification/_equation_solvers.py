"""Solves an equation that is linear in its coefficients, plainly or with instruments."""

from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..errors import InputError, held_warnings
from ..models.state_space import Matrices, matrices
from ._equation_response import best_response, sampled
from ._equation_terms import Equation
from ._recurrences import mirrored_inside, regress, run, spectral_radius, triangular_factor
from ._sizes import gains, relative_errors, units
from ._stability_evidence import colour
from ._time_records import Record
from .time_domain import identify

_RANK_TOLERANCE = 1e-11
_ROUNDS = 10
_MOST_STATES = 64
_CLEAR_GROWTH = 1e3  # over the record; noise tips a slow stable pole over by less
# Filtering couples the outputs, which multiplies the size of the problem by their number squared.
_MOST_FILTERED = 2 * 10**7


class Solution(NamedTuple):
    """The coefficients of an equation. Rival equations are ranked by `score`, lowest first."""

    equation: Equation
    coefficients: RealArray
    singular_values: RealArray
    rank: int
    error: float
    score: float


def least_squares(equation: Equation, record: Record) -> Solution:
    """Minimize the residual of the equation. A deficient rank gives the shortest solution."""
    X, Y = equation.terms(record)
    count = X.shape[1]
    if len(X) <= count:
        raise InputError(
            f"too few samples: the record yields {len(X)} equations for {count} coefficients per "
            "output. Lower the orders or the delays, or record for longer"
        )
    x_units, y_units = units(X), units(Y)
    R = triangular_factor(X / x_units, Y / y_units)
    U, values, Vt = np.linalg.svd(R[:count, :count])
    rank = int(np.sum(values > _RANK_TOLERANCE * max(values[0], 1)))
    scaled = Vt[:rank].T @ (U[:, :rank].T @ R[:count, count:] / values[:rank, None])
    coefficients = scaled.T * gains(y_units, x_units)
    error, errors = relative_errors(Y, X @ coefficients.T)
    score = float(np.sqrt(np.mean(errors**2)))
    return Solution(equation, coefficients, values / values[0], rank, error, score)


def instrumental(equation: Equation, record: Record, start: RealArray | None = None) -> Solution:
    """Make the residual orthogonal to the terms of a simulated record, which hold no noise.

    The score is the error of the simulation.
    """
    plain = least_squares(equation, record)
    if plain.score < _RANK_TOLERANCE:  # Without noise there is no bias.
        return plain
    X, Y = equation.terms(record)
    coefficients = plain.coefficients if start is None else start
    simulated, score = _simulate(equation, coefficients, record)
    error = relative_errors(Y, X @ coefficients.T)[0]
    best = plain._replace(coefficients=coefficients, error=error, score=score)
    if plain.rank < X.shape[1] or equation.order == 0:
        return best
    x_units, y_units = units(X), units(Y)
    for done in range(_ROUNDS):
        if score == np.inf:
            break
        Z = equation.terms(record._replace(y=simulated))[0]
        scaled = Z / units(Z), X / x_units, Y / y_units
        if (done or start is not None) and X.size * Y.shape[1] ** 2 <= _MOST_FILTERED:
            solved = _solve_filtered(
                _noise_filter(equation, coefficients, record, y_units), *scaled
            )
        else:
            solved = _solve(*scaled)
        coefficients, previous = solved.T * gains(y_units, x_units), score
        simulated, score = _simulate(equation, coefficients, record)
        if score < best.score:
            error = relative_errors(Y, X @ coefficients.T)[0]
            best = plain._replace(coefficients=coefficients, error=error, score=score)
        if done and abs(score - previous) < 1e-4 * score:
            break
    return best


def restarted(solution: Solution, record: Record) -> Solution:
    """Try the instruments again from other starts, since heavy bias can mislead them."""
    equation = solution.equation
    order = equation.order * record.y.shape[1]
    determined = solution.rank == len(solution.singular_values)
    if not (0 < order <= _MOST_STATES and determined and solution.score > _RANK_TOLERANCE):
        return solution
    rivals = [solution]
    if (start := _subspace_start(equation, record)) is not None:
        rivals.append(instrumental(equation, record, start))
    if (start := _unstable_start(equation, record)) is not None:
        other = instrumental(equation, record, start)
        # One that ends on the unit circle has only found a tone in the noise.
        if best_response(equation, other.coefficients, record).grows:
            rivals.append(other)
    return min(rivals, key=lambda rival: rival.score)


def _subspace_start(equation: Equation, record: Record) -> RealArray | None:
    order = equation.order * record.y.shape[1]
    u, y = equation.delayed(record.u), record.y[equation.longest_delay :]
    try:
        with held_warnings():  # The start is judged by its score.
            fit = identify(u, y, 1, order, "subspace", offsets=equation.offsets)
    except InputError:  # The record is too short or too plain for a subspace estimate.
        return None
    clean = run(matrices(fit.system), u - fit.u_offset, fit.x0) + fit.y_offset
    cleaned = record._replace(y=np.vstack([record.y[: equation.longest_delay], clean]))
    return least_squares(equation, cleaned).coefficients


def _unstable_start(equation: Equation, record: Record) -> RealArray | None:
    """Return the total least squares of a difference equation, if it is clearly unstable.

    It allows for noise in past outputs too, so it does not pull the poles inward as the others do.
    """
    if equation.window is not None:
        return None
    (X, Y), p, scale = equation.terms(record), record.y.shape[1], units(record.y)
    past, known = np.split(X, [equation.order * p], axis=1)
    past_units, known_units, count = np.tile(scale, equation.order), units(known), known.shape[1]
    R = triangular_factor(known / known_units, Y / scale, past / past_units)
    null = np.linalg.svd(R[count:, count:])[2][-p:]
    left = regress(null[:, :p], null)
    on_inputs = np.linalg.solve(R[:count, :count], R[:count, count:] @ left.T).T
    companion = np.vstack([-left[:, p:], np.eye(past.shape[1])[:-p]])
    if spectral_radius(companion) <= _CLEAR_GROWTH ** (1 / len(Y)):
        return None
    return np.hstack([-left[:, p:], on_inputs]) * gains(scale, np.append(past_units, known_units))


def _solve(Z: RealArray, X: RealArray, Y: RealArray) -> RealArray:
    """Solve Z' X A = Z' Y without forming the products."""
    count = X.shape[1]
    R = triangular_factor(Z, X, Y)[:count]
    return regress(R[:, count : 2 * count], R[:, 2 * count :])


def _solve_filtered(system: Matrices, Z: RealArray, X: RealArray, Y: RealArray) -> RealArray:
    """Solve for the residual after it has passed through `system`."""
    A, B, C, D = system

    def filtered(terms: RealArray) -> RealArray:
        entries = [(A, B[:, [i]], C, D[:, [i]]) for i in range(Y.shape[1])]
        return np.column_stack([run(one, x[:, None]).ravel() for x in terms.T for one in entries])

    return _solve(filtered(Z), filtered(X), run(system, Y).reshape(-1, 1)).reshape(X.shape[1], -1)


def _noise_filter(
    equation: Equation, coefficients: RealArray, record: Record, left_units: RealArray
) -> Matrices:
    """Return the model from the equation's residual back to the noise on the outputs.

    Behind it the residual is nearly white, which makes the instruments efficient.
    """
    p = len(coefficients)
    driven = np.hstack([coefficients[:, : equation.order * p], np.diag(left_units)])
    form = equation._replace(input_order=0, delays=(0,) * p, offsets=False)
    A, B, C, D = sampled(form.undelayed_system(driven, record.dt), record)
    A, Q = mirrored_inside(A, 1 + 1 / len(record.y))
    return A, Q.T @ B, C @ Q, D


def uncertainty(solution: Solution) -> float:
    """Return a measure of the coefficients' scatter, by which smoothing windows compare."""
    window = solution.equation.window or 1
    weakest = solution.singular_values[max(solution.rank, 1) - 1]
    return float(solution.score * np.sqrt(window) / weakest)


def _simulate(
    equation: Equation, coefficients: RealArray, record: Record
) -> tuple[RealArray, float]:
    """Return the response from the best initial state, and its score: the relative error."""
    modelled, _, grows = best_response(equation, coefficients, record)
    simulated = np.vstack([record.y[: equation.longest_delay], modelled])
    misfit = (record.y - simulated)[equation.longest_delay :] / units(record.y)
    score = float(np.sqrt(np.mean(misfit**2)))
    # A spare pole may fall anywhere, so an unstable model has to be better by more than chance.
    return simulated, score * (1 + _chance_gain(misfit) if grows and 0 < score < np.inf else 1)


def _chance_gain(misfit: RealArray) -> float:
    """Return the share of the misfit that a spare mode seldom exceeds in following noise.

    Coloured noise counts as fewer samples.
    """
    return float(min(9 * colour(misfit) ** 2 / len(misfit), 0.02 + 10 / len(misfit)))
