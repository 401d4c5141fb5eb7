"""The times at which a formula with kinks or jumps changes from one case to another."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ._functions import Expression, symbolic_module

# The work of finding a rank grows with the cube of the number of pieces.
_MOST_PIECES = 16

_GRID_POINTS = 129

# Times that differ by this share of the interval count as one.
_SAME = 1e-12


class Breaks(NamedTuple):
    """The times between the smooth pieces of W, and why they may not be all."""

    times: tuple[float, ...] = ()
    doubt: str = ""


class _Switch(NamedTuple):
    """An expression, and the function that numbers the cases which its value selects."""

    argument: Any
    case: Callable[[float], float]


def is_smooth(W: Expression) -> bool:
    """Whether derivatives at one point tell all about W."""
    return not _switches(W)


def find_breaks(W: Expression, start: float, stop: float) -> Breaks:
    """Return where W switches for start < tau < t < stop."""
    gap = max(_SAME * (stop - start), 4 * float(np.spacing(max(-start, stop))))
    edges, doubt = [start, stop], ""
    for argument, case in _switches(W):
        function = Expression(W.expression.func([argument]), W.variables, W.name)
        if len(argument.free_symbols) > 1:
            sides = (lambda x: (x, start), lambda x: (stop, x), lambda x: (x + gap / 2, x))
            if any(_changes(partial(_value, function, side), case, edges, gap) for side in sides):
                doubt = f"W switches with {argument}, and a delay has no finite order"
            continue
        for time in _changes(partial(_value, function, lambda x: (x, x)), case, edges, gap):
            if min(abs(time - edge) for edge in edges) > 4 * gap:
                edges = sorted([*edges, time])
        if len(edges) > _MOST_PIECES + 1:
            return Breaks((), f"W has over {_MOST_PIECES} pieces, so give a shorter interval")
    return Breaks(tuple(edges[1:-1]), doubt)


def _switches(W: Expression) -> list[_Switch]:
    """Return what decides between the cases of W, inner expressions before those around them."""
    sympy = symbolic_module()
    found = []
    for part in (x for entry in W.expression for x in sympy.postorder_traversal(entry)):
        if isinstance(part, sympy.Abs | sympy.sign | sympy.Heaviside):
            found.append(_Switch(part.args[0], np.sign))
        elif isinstance(part, sympy.Max | sympy.Min | sympy.core.relational.Relational):
            found += [_Switch(a - b, np.sign) for a, b in combinations(part.args, 2)]
        elif isinstance(part, sympy.floor | sympy.ceiling | sympy.frac):
            found.append(_Switch(part.args[0], np.floor))
        elif isinstance(part, sympy.Mod):
            found.append(_Switch(part.args[0] / part.args[1], np.floor))
    return [switch for switch in dict.fromkeys(found) if switch.argument.free_symbols]


def _value(function: Expression, path: Callable[[float], tuple[float, float]], x: float) -> float:
    try:
        return float(function.precise(path(float(x)), 30).item().real)
    except InputError:  # A pole.
        return np.inf


def _changes(
    value: Callable[[float], float], case: Callable[[float], float], edges: list[float], gap: float
) -> list[float]:
    """Return the times at which the case changes, for a value that is smooth between the edges."""
    found: list[float] = []
    for first, last in pairwise(edges):
        grid = _with_extremes(value, np.linspace(first + gap, last - gap, _GRID_POINTS).tolist())
        for left, right in pairwise(grid):
            while (before := case(value(left))) != case(value(right)):
                beyond = right
                while beyond - left > gap:
                    middle = (left + beyond) / 2
                    left, beyond = (
                        (middle, beyond) if case(value(middle)) == before else (left, middle)
                    )
                found.append(left := beyond)
                if len(found) > 4 * _MOST_PIECES:
                    return found
    return found


def _with_extremes(value: Callable[[float], float], grid: list[float]) -> list[float]:
    """Add the peaks and valleys, around which a case may last for less than a cell."""
    from scipy.optimize import minimize_scalar

    step = grid[1] - grid[0]

    def extreme(left: float, slope: float) -> float:
        best = minimize_scalar(
            lambda x: -slope * value(left + x * step), bounds=(0, 2), options={"xatol": 1e-9}
        )
        return left + float(best.x) * step

    with np.errstate(all="ignore"):
        slopes = np.sign(np.diff([value(time) for time in grid]))
        turns = np.flatnonzero((slopes[:-1] != 0) & (slopes[:-1] != slopes[1:]))
        return sorted(grid + [extreme(grid[k], slopes[k]) for k in turns])
