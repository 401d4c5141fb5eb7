"""The rows that give one state's derivatives of orders 0 to n from the state vector."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import RealArray
from ..errors import InputError, InputTypeError
from ._functions import Expression, MatrixFunction, read_function, symbolic_module
from ._pivots import pivots

# Simplifying a longer formula takes too long.
_SHORT_FORMULA = 100


def values_at(function: MatrixFunction, times: RealArray) -> RealArray:
    """Return the values along a first axis."""
    return np.array([function(t) for t in times.tolist()])


def _called(functions: Sequence[MatrixFunction], times: RealArray) -> list[RealArray]:
    return [values_at(function, times) for function in functions]


def read_derivatives(
    A: MatrixFunction, derivatives: Any, n: int
) -> Callable[[RealArray], list[RealArray]]:
    """Return a function that gives A and its first n - 1 derivatives."""
    given = () if derivatives is None else derivatives
    if not isinstance(given, list | tuple) or len(given) < n - 1 or not all(map(callable, given)):
        raise InputTypeError(
            f"derivatives must be a list of {n - 1} callables, the first for dA/dt"
        )
    functions = [read_function(given[k], f"derivatives[{k}]", None, ("t",)) for k in range(n - 1)]
    for function in functions:
        function.shape = A.shape
    return partial(_called, [A, *functions])


def rows_from_derivatives(
    derivatives: Callable[[RealArray], list[RealArray]], state: int, times: RealArray
) -> RealArray:
    """Apply r -> r A + dr/dt to Taylor series, each of which is one term shorter than the last."""
    series = [value / math.factorial(k) for k, value in enumerate(derivatives(times))]
    n = len(series)
    row = np.zeros((n + 1, len(times), 1, n))
    row[0, :, 0, state] = 1
    rows = [row[0]]
    with np.errstate(over="ignore", invalid="ignore"):
        for length in range(n, 0, -1):
            products = [sum(row[i] @ series[k - i] for i in range(k + 1)) for k in range(length)]
            row = np.array([product + (k + 1) * row[k + 1] for k, product in enumerate(products)])
            rows.append(row[0])
    if not np.isfinite(result := np.concatenate(rows, axis=1)).all():
        raise InputError("the powers of A exceed the range of float64: choose another unit of time")
    return result


def symbolic_rows(A: Expression, state: int) -> Expression:
    """Apply r -> r A + dr/dt to formulas, between their jumps."""
    sympy, (given,) = symbolic_module(), A.variables
    t = sympy.Dummy(real=True)  # Lets SymPy differentiate |t| and the like.
    matrix = A.expression.xreplace({given: t})
    rows = [sympy.eye(matrix.rows)[state, :]]
    for _ in range(matrix.rows):
        slope = rows[-1].diff(t).replace(sympy.DiracDelta, lambda *_: 0)
        rows.append((rows[-1] * matrix + slope).applyfunc(sympy.expand))
    stack = sympy.ImmutableMatrix(sympy.Matrix.vstack(*rows))
    return Expression(stack.xreplace({t: given}), [given], "N")


def is_regular_somewhere(rows: Expression, ends: tuple[float, float]) -> bool:
    """Whether all rows but the last are independent at one of a few irregular times."""
    N = Expression(rows.expression[:-1, :], rows.variables, rows.name)
    times = (ends[0] + (ends[1] - ends[0]) * share for share in (0.4871, 0.1037, 0.9043))
    return any(len(pivots(partial(N.precise, [t]))[0]) == N.expression.rows for t in times)


def symbolic_companion(rows: Any) -> tuple[Any, Any]:
    """Return the companion matrix, and the determinant of all rows but the last."""
    sympy, n = symbolic_module(), rows.cols
    determinant = _determinant(rows[:n, :])
    companion = sympy.Matrix(n, n, lambda i, j: int(j == i + 1))
    for j in range(n):  # Cramer's rule divides only once, so no pivot can vanish unseen.
        ratio = _determinant(rows[[n if i == j else i for i in range(n)], :]) / determinant
        if sympy.count_ops(ratio) < _SHORT_FORMULA:
            ratio = min(sympy.expand(ratio), sympy.cancel(ratio), key=sympy.count_ops)
        companion[n - 1, j] = ratio
    return sympy.ImmutableMatrix(companion), sympy.factor(determinant)


def _determinant(matrix: Any) -> Any:
    sympy = symbolic_module()
    value = sympy.expand(matrix.det(method="berkowitz"))
    # Identities between sines and cosines may hide a constant.
    if value.has(sympy.sin, sympy.cos) and sympy.count_ops(value) < _SHORT_FORMULA:
        return _with_identities(value)
    return value


def _with_identities(value: Any) -> Any:
    """Simplify in named angles, since SymPy would take sin(1e9 t) apart into ever smaller ones."""
    sympy = symbolic_module()
    arguments = {x.args[0] for x in value.atoms(sympy.sin, sympy.cos)}
    names: dict[Any, Any] = {}
    angles = {}
    for argument in sorted(arguments, key=lambda x: (abs(x.as_coeff_Mul()[0]), str(x))):
        base = next((x for x in names if argument / x in range(2, 9)), argument)
        angles[argument] = argument / base * names.setdefault(base, sympy.Dummy(real=True))
    named = {x: x.func(angles[x.args[0]]) for x in value.atoms(sympy.sin, sympy.cos)}
    return sympy.trigsimp(value.xreplace(named)).xreplace({y: x for x, y in names.items()})
