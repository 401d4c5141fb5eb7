"""The real solutions of the equations for two compensators.

With one compensator fixed, the other follows by linear least squares, so the search runs over the
first alone (variable projection). That also steps over the narrow valleys in which Newton's method
stalls.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._checks import RealArray
from ..errors import ConvergenceError, InputError
from ._moment_equations import CompensatedLoop, QuadraticSystem
from ._roots import descend

_STARTS_PER_ROUND = 72
_MOST_ROUNDS = 8


def square_equations(loop: CompensatedLoop, rng: np.random.Generator) -> QuadraticSystem:
    """Skip the Taylor coefficients that match in any case, and keep one for each parameter."""
    every = loop.taylor_equations()
    samples = [loop.random_parameters(rng) for _ in range(5)]
    relative = np.array([np.abs(every.errors(x)) / every.sizes(x) for x in samples])
    first = int(np.argmax(relative.max(axis=0) > 1e-9))
    equations = QuadraticSystem(*(part[first : first + loop.count] for part in every))

    constants = np.array([loop.characteristic(x)[0] for x in samples])
    if not constants.any():
        raise InputError(
            "the plant and the structure are contradictory: a pole and a zero at zero frequency "
            "cancel in every such loop, so none is stable. Remove that root from the compensators"
        )
    errors = np.array([equations.errors(x)[0] for x in samples])
    mismatches = errors / constants
    sizes = np.array([equations.sizes(x)[0] for x in samples]) / np.abs(constants)
    if np.ptp(mismatches) <= 1e-10 * np.abs(mismatches).max() + 1e-14 * sizes.min():
        raise InputError(
            "the target and the structure are contradictory: no parameter moves the first Taylor "
            "coefficient in which they differ, as when an integrator settles the static gain. "
            "Change the target, or free a constant term"
        )
    if np.ptp(errors) <= 1e-12 * np.abs(errors).max():
        raise InputError(
            "the target and the structure are contradictory: only an infinite gain would match at "
            "zero frequency. Add an integrator, or change the target's static gain"
        )
    if min(map(equations.condition, samples)) > 1e14:
        if _is_linear(loop) and not _is_consistent(equations, samples[0]):
            raise _unsolvable()
        raise InputError(
            "the structure has too many parameters, since the target does not determine them all: "
            "lower a degree, or fix a coefficient"
        )
    return equations


def _is_linear(loop: CompensatedLoop) -> bool:
    return not all(pattern.unknowns for pattern in loop.patterns)


def _is_consistent(equations: QuadraticSystem, x: RealArray) -> bool:
    """Whether singular linear equations have a solution that is not made of rounding errors."""
    solved = equations.newton(x)
    growth = (equations.sizes(solved) / equations.sizes(x)).max()
    return bool(equations.residual(solved) < 1e-9 and growth < 1e10)


def _unsolvable() -> InputError:
    return InputError(
        "the target and the structure are contradictory: no values of the parameters match that "
        "many Taylor coefficients. Change a degree, or the target"
    )


def solutions(
    loop: CompensatedLoop,
    equations: QuadraticSystem,
    start: RealArray | None,
    is_good: Callable[[RealArray], bool],
    rng: np.random.Generator,
) -> list[RealArray]:
    """Return distinct solutions; the search goes on for longer while none of them `is_good`."""
    found: list[RealArray] = []

    def keep_if_new(x: RealArray) -> None:
        # False minima have tiny errors too, but Newton's method does not stay at them.
        if (
            equations.residual(x) < 1e-3
            and equations.residual(x := equations.newton(x)) < 1e-14
            and not _has_pole_at_origin(loop, x)
            and all(distance(loop, x, other) > 1e-4 for other in found)
        ):
            found.append(x)

    if _is_linear(loop):
        keep_if_new(equations.newton(loop.random_parameters(rng)))
        if not found:
            raise _unsolvable()
        return found

    series, feedback = (pattern.unknowns for pattern in loop.patterns)
    groups, sampled = (
        [sorted(feedback - series), sorted(series - feedback)],
        loop.sampled_equations(),
    )
    if start is not None:
        for x in (start, *(_project(equations, start, inner) for inner in groups)):
            keep_if_new(x)
    # More solutions than Bezout's bound lie on a continuum, and further ones add nothing.
    most = 2**loop.count if series & feedback else math.comb(loop.count, len(series))
    for _ in range(_MOST_ROUNDS):
        for k in range(_STARTS_PER_ROUND):
            x, inner = loop.random_parameters(rng), groups[k % 2]
            if k % 3 == 0:  # A fit at all frequencies lies near the solution that serves best.
                x = _project(sampled, x, inner)
            keep_if_new(_project(equations, x, inner))
            if len(found) > most and any(map(is_good, found)):
                return found
        if any(map(is_good, found)):
            break
    if not found:
        raise ConvergenceError(
            "no start led to real parameters that match the target, so it probably contradicts "
            "the structure: change a degree or the target, or give a start"
        )
    return found


def _project(equations: QuadraticSystem, start: RealArray, inner: list[int]) -> RealArray:
    """Lower the errors over the other parameters, with the `inner` ones always at their best."""
    outer = np.setdiff1d(np.arange(len(start)), inner)
    weights = 1 / equations.sizes(start)

    @lru_cache(maxsize=2)
    def at(*values: float) -> tuple[RealArray, RealArray, RealArray]:
        x = np.zeros(len(start))
        x[outer] = values
        errors = weights * equations.errors(x)
        Q, R = np.linalg.qr(weights[:, None] * equations.jacobian(x)[:, inner])
        x[inner] = -np.linalg.solve(R, Q.T @ errors)
        return x, errors - Q @ (Q.T @ errors), Q

    def jacobian(values: RealArray) -> RealArray:
        x, _, Q = at(*values)
        slopes = weights[:, None] * equations.jacobian(x)[:, outer]
        return slopes - Q @ (Q.T @ slopes)

    try:
        return at(*descend(lambda values: at(*values)[1], jacobian, start[outer], 60))[0]
    except np.linalg.LinAlgError:
        return start


def _has_pole_at_origin(loop: CompensatedLoop, x: RealArray) -> bool:
    """Whether a common factor q, rather than a match, makes the low coefficients vanish."""
    constant, slope, curve = np.abs(loop.characteristic(x)[:3])
    slow = 1e-5 * min(loop.corners.min(), 1)
    return bool(constant <= slow * (slope + slow * curve))


def distance(loop: CompensatedLoop, x: RealArray, other: RealArray) -> float:
    """Return the largest relative difference of a polynomial in two sets of compensators."""
    pairs = zip(loop.polynomials(x), loop.polynomials(other), strict=True)
    return float(max(np.abs(p - q).sum() / (np.abs(p) + np.abs(q)).sum() for p, q in pairs))
