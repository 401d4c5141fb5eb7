"""Solves an equation that is linear in its coefficients, plainly or with instruments."""

import warnings
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..errors import AccuracyWarning, InputError
from ..models.balancing import balance
from ..models.sampling import discretize
from ..models.state_space import Matrices, StateSpace, matrices
from ..response.simulation import simulate
from ._equation_terms import Equation
from ._recurrences import free_responses, mirrored_inside, regress, run, triangular_factor
from ._sizes import relative_errors, rms, units
from ._time_records import Record
from .time_domain import identify
from .validation import add_free_response

_RANK_TOLERANCE = 1e-11
_ROUNDS = 10
_MOST_STATES = 64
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
    coefficients = (scaled / x_units[:, None] * y_units).T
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
        Z = equation.terms(record._replace(y=simulated))[0]
        scaled = Z / units(Z), X / x_units, Y / y_units
        if (done or start is not None) and X.size * Y.shape[1] ** 2 <= _MOST_FILTERED:
            solved = _solve_filtered(
                _noise_filter(equation, coefficients, record, y_units), *scaled
            )
        else:
            solved = _solve(*scaled)
        coefficients, previous = (solved / x_units[:, None] * y_units).T, score
        simulated, score = _simulate(equation, coefficients, record)
        if score < best.score:
            error = relative_errors(Y, X @ coefficients.T)[0]
            best = plain._replace(coefficients=coefficients, error=error, score=score)
        if done and abs(score - previous) < 1e-4 * score:
            break
    return best


def restarted(solution: Solution, record: Record) -> Solution:
    """Try the instruments again from a subspace estimate, since heavy bias can mislead them."""
    equation = solution.equation
    order = equation.order * record.y.shape[1]
    determined = solution.rank == len(solution.singular_values)
    if not (0 < order <= _MOST_STATES and determined and solution.score > _RANK_TOLERANCE):
        return solution
    u, y = equation.delayed(record.u), record.y[equation.longest_delay :]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # The start is judged by its score.
            fit = identify(u, y, 1, order, "subspace", offsets=equation.offsets)
    except InputError:  # The record is too short or too plain for a subspace estimate.
        return solution
    clean = run(matrices(fit.system), u - fit.u_offset, fit.x0) + fit.y_offset
    cleaned = record._replace(y=np.vstack([record.y[: equation.longest_delay], clean]))
    other = instrumental(equation, record, least_squares(equation, cleaned).coefficients)
    return other if other.score < solution.score else solution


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
    inverse = equation.residual_system(coefficients, np.diag(left_units), record.dt)
    return _stabilized(inverse, record)


def _stabilized(model: StateSpace, record: Record) -> Matrices:
    """Return the sampled model for scaled outputs, with its unstable poles mirrored."""
    A, B, C, D = matrices(balance(model if model.dt else discretize(model, record.dt, "foh")))
    A, Q = mirrored_inside(A, 1 + 1 / len(record.y))
    y_units = units(record.y)[:, None]
    return A, Q.T @ B, C @ Q / y_units, D / y_units


def uncertainty(solution: Solution) -> float:
    """Return a measure of the coefficients' scatter, by which smoothing windows compare."""
    window = solution.equation.window or 1
    weakest = solution.singular_values[max(solution.rank, 1) - 1]
    return float(solution.score * np.sqrt(window) / weakest)


def simulation_error(solution: Solution, record: Record) -> float:
    """Return the relative error of a linear equation's response, from the best initial state."""
    equation, coefficients = solution.equation, solution.coefficients
    model = balance(equation.undelayed_system(coefficients, record.dt))
    u, y = equation.delayed(record.u), record.y[equation.longest_delay :]
    level = y.mean(axis=0) * equation.offsets
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)  # An overflow shows in the error.
        forced = simulate(model, u, record.dt).y - level
        if equation.offsets:
            constant = equation.residual_system(coefficients, coefficients[:, -1:], record.dt)
            forced += simulate(constant, np.ones(len(y)), record.dt).y
        modelled = add_free_response(model, record.dt, forced, y - level)[1]
    return relative_errors(y - level, modelled)[0]


def _simulate(
    equation: Equation, coefficients: RealArray, record: Record
) -> tuple[RealArray, float]:
    """Return the response with the best initial state and offset, and its relative error.

    Unstable poles are mirrored first: an instrument only has to resemble the output. The error
    is then not the model's own and counts double, so that a stable rival is preferred.
    """
    model = equation.undelayed_system(coefficients, record.dt)
    skipped, y_units = equation.longest_delay, units(record.y)
    u, y = equation.delayed(record.u), record.y[skipped:] / y_units
    A, _, C, _ = system = _stabilized(model, record)
    forced = run(system, u)
    levels = np.tile(np.eye(len(C))[:, : len(C) * equation.offsets], (len(y), 1))
    others = np.hstack([free_responses(A, C, len(y)), levels])
    others /= units(others)
    modelled = forced + (others @ regress(others, (y - forced).reshape(-1, 1))).reshape(y.shape)
    score = float(rms((y - modelled).reshape(-1, 1))[0])
    rates = np.linalg.eigvals(model.A)
    growth = np.abs(rates) - 1 if model.dt else rates.real * record.dt
    mirrored = growth.max(initial=0) * len(y) > 1
    return np.vstack([record.y[:skipped], modelled * y_units]), score * (2 if mirrored else 1)
