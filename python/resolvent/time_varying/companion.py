"""The companion form of dx/dt = A(t) x."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer
from .._immutable import Immutable
from ..errors import (
    InputError,
    SingularError,
    warn_accuracy,
    warn_if_ill_conditioned,
)
from ._companion_rows import (
    is_regular_somewhere,
    read_derivatives,
    rows_from_derivatives,
    symbolic_companion,
    symbolic_rows,
    values_at,
)
from ._derivatives import Interpolant
from ._functions import (
    Expression,
    read_function,
    read_interval,
    read_times,
)
from ._singular_times import jumps, zeros_of_determinant, zeros_of_formula

# For N times, the n + 1 rows that give the chosen state's derivatives of orders 0 to n.
_Rows = Callable[[RealArray], RealArray]


class CompanionForm(Immutable):
    """The result of `companion_form`: z = N(t) x obeys dz/dt = A(t) z.

    The methods take a time, or a vector of times, which adds a first axis.

    Attributes
    ----------
    state : int
        The state of x that is z[0]. The other entries of z are its derivatives.
    singular_times : ndarray
        Where N is singular or jumps, ascending. The form holds only between them.
    symbolic_A, symbolic_N, symbolic_det : SymPy objects or None
        A, N and the determinant of N as formulas, if the model was given by formulas.
    """

    state: int
    singular_times: RealArray
    symbolic_A: Any
    symbolic_N: Any
    symbolic_det: Any
    _rows: _Rows
    _rough_rows: _Rows | None

    def N(self, t: ArrayLike) -> RealArray:
        """Return the transformation."""
        return _shaped(self._rows(_read_times(t))[:, :-1], t)

    def condition(self, t: ArrayLike) -> RealArray:
        """Return the condition number of N, with the units of its rows and columns evened out."""
        return _shaped(_conditions(self._rows(_read_times(t))[:, :-1]), t)

    def A(self, t: ArrayLike) -> RealArray:
        """Return the companion matrix: ones on the superdiagonal, and a last row."""
        times = _read_times(t)
        rows = self._rows(times)
        N, n = rows[:, :-1], rows.shape[2]
        conditions = _conditions(N)
        singular = (conditions > 1e15) | np.isin(times, self.singular_times)
        if singular.any():
            raise SingularError(
                f"N is singular at t = {times[singular][0]:g}, so there is no companion form "
                "there: choose another state"
            )
        warn_if_ill_conditioned(conditions.max(), "N", "work in the original coordinates")
        result = np.tile(np.eye(n, k=1), (len(times), 1, 1))
        result[:, -1] = _last_row(rows)
        if self._rough_rows:
            _warn_if_uncertain(result[:, -1], _last_row(self._rough_rows(times)))
        return _shaped(result, t)


def companion_form(
    A: Any,
    interval: ArrayLike | None = None,
    *,
    state: int = 0,
    variable: Any = None,
    derivatives: Sequence[Callable[[float], ArrayLike]] | None = None,
) -> CompanionForm:
    """Turn dx/dt = A(t) x into one differential equation for one of its states.

    Unlike for a constant A, the result depends on the state, and the transformation may be
    singular at some times, which are reported. Simulate in the original coordinates.

    Parameters
    ----------
    A : callable or SymPy matrix
        An n x n matrix function with n - 1 derivatives.
    interval : (start, stop), optional
        Where to look for singular times. A callable needs it; an expression only if the
        determinant of the transformation has zeros besides those of polynomials.
    state : int
        The state to keep, from 0.
    variable : sympy.Symbol, optional
        An expression's time; by default its symbol named t.
    derivatives : sequence of callables, optional
        The derivatives 1 to n - 1 of a callable. By default they come from Chebyshev interpolation
        on the interval, with an `AccuracyWarning` where that leaves fewer than six digits.

    Raises
    ------
    SingularError
        If the transformation is singular at all times.

    Examples
    --------
    >>> form = companion_form(lambda t: [[0, t], [-1, 0]], (-1, 3))
    >>> form.A(2.0).round(12), abs(form.singular_times.round(12))
    (array([[ 0. ,  1. ],
           [-2. ,  0.5]]), array([0.]))
    """
    function, state = read_function(A, "A", variable, ("t",)), integer(state, "state")
    ends = None if interval is None else read_interval(interval, discrete=False)
    if isinstance(function, Expression):
        if derivatives is not None:
            raise InputError("derivatives are for a callable: an expression is differentiated")
        return _from_formulas(function, ends, state)
    if ends is None:
        raise InputError("interval is needed for a callable, to look for singular times there")
    n = _order(function(ends[0] + 0.4871 * (ends[1] - ends[0])).shape, state)
    rough = None
    if derivatives is None and n > 1:
        rows, rough = (
            partial(rows_from_derivatives, Interpolant(function, ends, n, rough=flag), state)
            for flag in (False, True)
        )
    else:
        rows = partial(rows_from_derivatives, read_derivatives(function, derivatives, n), state)
    if _conditions(rows(np.linspace(*ends, 19)[1:-1])[:, :-1]).min() > 1e13:
        raise _never_regular(state)
    times = zeros_of_determinant(rows, rough, ends)
    return CompanionForm(
        state=state,
        singular_times=times,
        symbolic_A=None,
        symbolic_N=None,
        symbolic_det=None,
        _rows=rows,
        _rough_rows=rough,
    )


def _read_times(t: ArrayLike) -> RealArray:
    if not (times := read_times(t, "t", discrete=False)):
        raise InputError("t is empty: give at least one time")
    return np.array(times)


def _shaped(values: RealArray, t: ArrayLike) -> RealArray:
    return values if np.ndim(t) else values[0]


def _conditions(N: RealArray) -> RealArray:
    for axis in (2, 1):
        N = np.ldexp(N, -np.frexp(np.abs(N).max(axis, keepdims=True))[1])
    return np.asarray(np.linalg.cond(N))


def _last_row(rows: RealArray) -> RealArray:
    solution = np.linalg.solve(rows[:, :-1].swapaxes(1, 2), rows[:, -1, :, None])
    return np.asarray(solution[:, :, 0], np.float64)


def _warn_if_uncertain(last_rows: RealArray, others: RealArray) -> None:
    """Compare in the unit of time in which the coefficients, of powers n down to 1, are about 1."""
    powers = np.arange(last_rows.shape[1], 0, -1)
    rate = (np.abs(last_rows) ** (1 / powers)).max()
    if rate > 0 and (error := (np.abs(last_rows - others) / rate**powers).max()) > 1e-6:
        warn_accuracy(
            f"the derivatives of A come from interpolation, so the companion matrix may err by "
            f"{error:.0e} in relative terms: give derivatives, or an expression"
        )


def _order(shape: tuple[int, ...], state: int) -> int:
    if shape[0] != shape[1]:
        raise InputError(f"A must be a square matrix, but has the shape {shape}")
    if state >= shape[0]:
        raise InputError(f"state counts from 0, so it must be below {shape[0]}, not {state}")
    return shape[0]


def _from_formulas(A: Expression, ends: tuple[float, float] | None, state: int) -> CompanionForm:
    n = _order(A.expression.shape, state)
    rows = symbolic_rows(A, state)
    if not is_regular_somewhere(rows, ends or (0.0, 2.0)):
        raise _never_regular(state)
    companion, determinant = symbolic_companion(rows.expression)
    zeros = zeros_of_formula(determinant, A.variables[0], ends)
    return CompanionForm(
        state=state,
        singular_times=np.union1d(zeros, jumps(rows.expression[:n, :], A.variables[0], ends)),
        symbolic_A=companion,
        symbolic_N=rows.expression[:n, :],
        symbolic_det=determinant,
        _rows=partial(values_at, rows),
        _rough_rows=None,
    )


def _never_regular(state: int) -> SingularError:
    return SingularError(
        f"the transformation is singular at all times, since state {state} and its derivatives do "
        "not determine the others: choose another state"
    )
