"""Exact times close to a cut, on every scale that a formula holds."""

from bisect import bisect_left
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ._functions import Expression, symbolic_module

# The decades below the length of the interval that are sampled in any case.
_USUAL = 3, 13

_MOST_DECADES = 400


def close_times(
    W: Expression, start: float, time: float, stop: float, count: int
) -> tuple[list[Fraction], list[Fraction]]:
    """Return times ever closer to a cut, for modes that decay by more digits than are carried."""
    cut, *ends = (Fraction(repr(float(x))) for x in (time, stop, start))
    decades, scales = np.linspace(*_USUAL, count).tolist(), _brief_scales(W, cut, ends[0] - ends[1])
    for scale in scales:
        decades += np.linspace(scale - 0.5, scale + 2, count // min(len(scales), 3) + 1).tolist()
    shares = [Fraction(f"{10 ** -(d % 1):.3f}e-{int(d)}") for d in decades]
    later, earlier = ([cut + (end - cut) * share for share in shares] for end in ends)
    return later, earlier


def _brief_scales(W: Expression, cut: Fraction, length: Fraction) -> list[int]:
    """Return the decades below `length`, past the usual, within which a part of W changes."""
    sympy = symbolic_module()
    parts = W.expression.atoms(sympy.Function, sympy.Pow, sympy.Max, sympy.Min)
    arguments = {x for part in parts for x in part.args if isinstance(x, sympy.Expr)}
    arguments |= {x.exp * sympy.log(x.base) for x in parts if x.is_Pow}
    arguments |= {x.lhs - x.rhs for x in W.expression.atoms(sympy.core.relational.Relational)}
    found = set()
    for argument in (x for x in arguments if x.free_symbols):
        function = Expression(sympy.ImmutableMatrix([argument]), W.variables, W.name)
        with suppress(InputError):  # It is singular at t = tau, which every scale shows.
            size, again = (abs(function.precise((cut, cut), n)[0, 0]) for n in (400, 450))
            # An argument matters over the time in which it changes by 1, and in which it reaches 0.
            units = [1, size] if abs(size - again) < size / 2 < 1 else [1]
            found |= {_decades(function, cut, length, unit) for unit in units}
    if _MOST_DECADES in found:
        raise InputError(f"W changes within 1e-{_MOST_DECADES} of the interval: shorten that")
    return sorted({scale - scale % 2 for scale in found if scale > _USUAL[1] - 2})


def _decades(function: Expression, cut: Fraction, length: Fraction, unit: Any) -> int:
    """Return how many decades below `length` a lag must be to change `function` by under `unit`."""

    def is_level(decades: int) -> bool:
        lag, digits = length / 10**decades, 2 * decades + 400
        here, *beside = (
            function.precise(times, digits)[0, 0]
            for times in ((cut, cut), (cut + lag, cut), (cut, cut - lag))
        )
        return all(abs(value - here) < unit for value in beside)

    first = _USUAL[1] - 2
    return (
        first if is_level(first) else bisect_left(range(_MOST_DECADES), True, first, key=is_level)
    )
