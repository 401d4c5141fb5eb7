"""The order and the factors of an impulse response that is given by formulas."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from ..errors import InputError
from ._breaks import is_smooth
from ._functions import Expression, exact_time, symbolic_module
from ._pivots import Pivots, pivots
from ._samples import Sampler, scattered
from ._time_scales import close_times

# Digits with which a core that is not rational is inverted.
_DIGITS = 200

_SAMPLE_COUNTS = (8, 14, 22, 32)
_CLOSE_COUNTS = (5, 12, 24)

# Derivatives that are tried beyond the order, for a base point at which the factors vanish.
_SPARE_BLOCKS = 6


def _constant_pivots(matrix: Any) -> Pivots:
    return pivots(partial(Expression(matrix, (), "W").precise, ()))


def _sample_pivots(W: Expression, later: Sequence[Any], earlier: Sequence[Any]) -> Pivots:
    # The shortest lag must keep all the digits.
    first, last = Fraction(min(later)), Fraction(max(earlier))
    extra = int(max(abs(first), abs(last)) / (first - last)).bit_length() // 3

    @cache
    def samples(digits: int) -> Any:
        return np.block([[W.precise((t, tau), digits + extra) for tau in earlier] for t in later])

    rows, cols = pivots(samples)
    # Where samples differ by more digits than are carried, as those of a narrow bell do, a pivot
    # can swamp the rest. It then does not in the opposite order.
    more, backwards = pivots(lambda digits: samples(digits)[:, ::-1])
    last = len(earlier) * W.expression.cols - 1
    return (more, [last - j for j in backwards[::-1]]) if len(more) > len(rows) else (rows, cols)


def _spread(sampler: Sampler, time: float, count: int) -> tuple[list[float], list[float]]:
    """Return times on either side of a cut. With so many digits, any in each piece will do."""
    later, earlier = (
        scattered(time, end, count) + sampler.in_pieces(time, end, count // 4)
        for end in (sampler.stop, sampler.start)
    )
    return later, earlier


def widest_cut(W: Expression, sampler: Sampler, at: float | None) -> tuple[float, int]:
    """Return the cut `at`, or else one of the greatest rank, and that rank."""
    times = [at] if at is not None else sampler.cut_times()
    if at is None and is_smooth(W):
        # The rank is the same at every time, but far from a narrow bell no digits show it.
        few = {time: len(_sample_pivots(W, *_spread(sampler, time, 4))[0]) for time in times}
        times = [max(times, key=few.__getitem__)]
    time, rank = max(((time, _rank(W, sampler, time)) for time in times), key=lambda cut: cut[1])
    sampler.warn_of_breaks(rank)
    return time, rank


def _rank(W: Expression, sampler: Sampler, time: float) -> int:
    later, earlier, rank = _spanning_times(W, sampler, time)
    for count in _CLOSE_COUNTS:
        after, before = close_times(W, sampler.start, time, sampler.stop, count)
        rank, previous = len(_sample_pivots(W, [*later, *after], [*earlier, *before])[0]), rank
        if rank <= previous:
            return previous
    raise _no_finite_order(rank)


def _spanning_times(
    W: Expression, sampler: Sampler, time: float
) -> tuple[list[float], list[float], int]:
    """Return a few times on either side that show all the slow modes, and how many those are."""
    p, m = W.expression.shape
    rank = -1
    for count in _SAMPLE_COUNTS:
        later, earlier = _spread(sampler, time, count)
        rows, cols = _sample_pivots(W, later, earlier)
        # The rank of a delay does not fill the samples, but it grows with their number.
        rank, settled = len(rows), is_smooth(W) or len(rows) == rank
        if settled and rank < count - 2:
            break
    if not settled or rank >= count * min(p, m):
        raise _no_finite_order(rank)
    return sorted({later[i // p] for i in rows}), sorted({earlier[j // m] for j in cols}), rank


def _no_finite_order(rank: int) -> InputError:
    return InputError(
        f"W has no finite order, or one of {rank} or more: give rtol for the order that "
        "approximates it"
    )


def causal_part(W: Expression, *, discrete: bool) -> Expression:
    """Return the formula for t after tau, without the impulses, steps and cases at t = tau."""
    sympy = symbolic_module()
    t, tau = W.variables
    now, lag = sympy.Dummy(real=True), sympy.Dummy(positive=True, integer=discrete or None)

    def settled(atom: Any) -> Any:
        value = atom.xreplace({t: now + lag, tau: now})
        if atom.is_Relational and not isinstance(value, sympy.logic.boolalg.BooleanAtom):
            value = atom.func((atom.lhs - atom.rhs).xreplace({t: now + lag, tau: now}), 0)
        return atom if value.free_symbols else value

    switches = sympy.Heaviside, sympy.DiracDelta, sympy.KroneckerDelta
    atoms = W.expression.atoms(*switches, sympy.core.relational.Relational)
    return Expression(W.expression.xreplace({x: settled(x) for x in atoms}), W.variables, W.name)


class Probes:
    """What W shows at a base point: derivatives, or values at the steps on either side."""

    def __init__(self, W: Expression, t0: float, *, discrete: bool) -> None:
        self.W, self.t0, self.discrete = W, exact_time(t0), discrete
        self.derivative = cache(self._derivative)
        self.block = cache(self._block)

    def _derivative(self, h: int, i: int) -> Any:
        if h == i == 0:
            return self.W.expression
        lower, variable = ((h - 1, i), 0) if h else ((h, i - 1), 1)
        return self.derivative(*lower).applyfunc(lambda x: x.diff(self.W.variables[variable]))

    def _block(self, h: int | None, i: int | None) -> Any:
        """Probe h in t and i in tau; None leaves that variable free."""
        t, tau = self.W.variables
        if self.discrete:
            matrix, places = self.W.expression, (self.t0 + (h or 0), self.t0 - 1 - (i or 0))
        else:
            matrix, places = self.derivative(h or 0, i or 0), (self.t0, self.t0)
        chosen = zip((t, tau), places, (h, i), strict=True)
        return matrix.xreplace({x: place for x, place, k in chosen if k is not None})

    def matrix(self, rows: Sequence[int | None], cols: Sequence[int | None]) -> Any:
        """Return the given blocks as one matrix."""
        sympy = symbolic_module()
        bands = (sympy.Matrix.hstack(*(self.block(h, i) for i in cols)) for h in rows)
        return sympy.ImmutableMatrix(sympy.Matrix.vstack(*bands))

    def factors(self, order: int) -> tuple[Any, Any] | None:
        """Return Psi and core^-1 H, or None if the base point does not show the whole state."""
        first = -(-order // max(self.W.expression.shape))
        for size in range(max(first, 1), order + _SPARE_BLOCKS + 1):
            blocks = range(size)
            parameters = self.matrix(blocks, blocks)
            try:
                rows, cols = _constant_pivots(parameters)
            except InputError:  # W or a derivative is singular there.
                return None
            if len(rows) >= order:
                rows, cols = _leading(parameters, rows, cols, order)
                return _cross(
                    self.matrix([None], blocks), parameters, self.matrix(blocks, [None]), rows, cols
                )
        return None


def _leading(matrix: Any, rows: list[int], cols: list[int], order: int) -> Pivots:
    """Keep `order` of the pivots, where the formula has a higher rank outside the interval."""
    if len(rows) == order:
        return rows, cols
    return _constant_pivots(matrix[:, cols[:order]])[0], cols[:order]


def separated(C: Any, B: Any) -> tuple[Any, Any]:
    """Change the coordinates so that each column of C has a term that the others lack.

    Then no column mixes a fast mode with a slow one, which float64 could not take apart again.
    """
    sympy = symbolic_module()
    weights: dict[tuple[int, Any], list[Any]] = {}
    for i, j in np.ndindex(C.shape):
        for term, weight in sympy.expand(C[i, j]).as_coefficients_dict().items():
            weights.setdefault((i, term), [0] * C.cols)[j] = weight
    matrix = sympy.Matrix(list(weights.values()))
    if len(rows := list(matrix.T.rref()[1])) < C.cols:
        return C, B
    change = sympy.ImmutableMatrix(matrix[rows, :])
    return (C * change.inv()).applyfunc(sympy.expand), (change * B).applyfunc(sympy.expand)


def factors_from_values(
    W: Expression, sampler: Sampler, time: float, order: int
) -> tuple[Any, Any]:
    """Return the factors from values on either side of a cut, for a W that is not smooth."""
    sympy = symbolic_module()
    t, tau = W.variables
    edges = np.unique([sampler.start, *sampler.breaks.times, time, sampler.stop])
    digits = 3 - int(np.log10(np.diff(edges).min()))
    later: list[Any]
    earlier: list[Any]
    count = max(8, (4 if sampler.breaks.times else 2) * order)
    later, earlier = ([round(x, digits) for x in side] for side in _spread(sampler, time, count))
    rows, cols = _sample_pivots(W, later, earlier)
    if len(rows) < order:
        after, before = close_times(W, sampler.start, time, sampler.stop, _CLOSE_COUNTS[-1])
        later, earlier = later + after, earlier + before
        rows, cols = _sample_pivots(W, later, earlier)
    left = sympy.Matrix.hstack(*(W.expression.xreplace({tau: exact_time(x)}) for x in earlier))
    right = sympy.Matrix.vstack(*(W.expression.xreplace({t: exact_time(x)}) for x in later))
    core = sympy.Matrix.vstack(*(left.xreplace({t: exact_time(x)}) for x in later))
    return _cross(left, core, right, rows, cols)


def _cross(left: Any, matrix: Any, right: Any, rows: list[int], cols: list[int]) -> tuple[Any, Any]:
    sympy = symbolic_module()
    C, core, H = left[:, cols], matrix[rows, cols], right[rows, :]
    if all(x.is_Rational for x in core):
        inverse = core.inv() if rows else core
    elif len(rows) <= 3:
        inverse = core.adjugate(method="berkowitz") / core.det(method="berkowitz")
    else:  # The exact inverse would fill pages.
        mpmath = symbolic_module("mpmath")
        with mpmath.workdps(_DIGITS):
            values = Expression(core, (), "W").precise((), _DIGITS)
            inverse = sympy.Matrix(mpmath.inverse(mpmath.matrix(values.tolist()))).evalf(40)
    return sympy.ImmutableMatrix(C), sympy.ImmutableMatrix(inverse * H)
