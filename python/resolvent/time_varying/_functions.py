"""Reads a matrix function of time, given as a callable or as SymPy expressions.

Text is never parsed: SymPy does that with `eval`.
"""

import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, real_array, vector
from .._optional import import_optional
from ..errors import InputError, InputTypeError

# Digits with which an expression is evaluated before it is rounded to float64.
_DIGITS = 40

# What SymPy and mpmath raise for a pole, or for a function that has no numerical values.
_EVALUATION_ERRORS = (
    ArithmeticError,
    KeyError,
    NameError,
    NotImplementedError,
    TypeError,
    ValueError,
)


def symbolic_module(name: str = "sympy") -> Any:
    """Return SymPy, or mpmath, which comes with it."""
    remedy = "pip install sympy, or pass a plain callable"
    return import_optional(name, "an expression", remedy)


class MatrixFunction:
    """A real matrix that depends on one or two times. Its values are checked as they arrive."""

    expression: Any = None
    variables: tuple[Any, ...] = ()

    def __init__(self, function: Callable[..., ArrayLike], name: str) -> None:
        self.function, self.name = function, name
        self.shape: tuple[int, ...] = ()

    def __call__(self, *times: float) -> RealArray:
        """Return the value. A number is a 1 x 1 matrix, and a vector is a column."""
        label = f"{self.name}({', '.join(f'{time:g}' for time in times)})"
        value = real_array(self.function(*times), label)
        value = value.reshape(value.size, 1) if value.ndim < 2 else value
        if value.ndim > 2 or value.size == 0 or self.shape not in ((), value.shape):
            raise InputError(
                f"{self.name} must return a matrix of one shape, but {label} has {value.shape}"
                + (f" after {self.shape}" if self.shape else "")
            )
        self.shape = value.shape
        return value.copy()  # The callable may fill the same array again.


class Expression(MatrixFunction):
    """A SymPy matrix in the given variables."""

    def __init__(self, expression: Any, variables: Sequence[Any], name: str) -> None:
        super().__init__(self._rounded, name)
        self.expression, self.variables = expression, tuple(variables)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.expression, self.variables, self.name)

    @cached_property
    def _compiled(self) -> Any:
        sympy = symbolic_module()
        # Generated code holds no name of the user's choice.
        return sympy.lambdify(self.variables, self.expression.tolist(), "mpmath", dummify=True)

    def precise(self, times: Sequence[Any], digits: int) -> Any:
        """Return the value at exact `times`, as an array of mpmath numbers."""
        mpmath = symbolic_module("mpmath")
        with mpmath.workdps(digits):
            try:
                rows = self._compiled(*(+mpmath.mpmathify(time) for time in times))
                value = np.array([[mpmath.mpmathify(x) for x in row] for row in rows], object)
                if all(map(mpmath.isfinite, value.flat)):
                    return value
            except _EVALUATION_ERRORS:
                pass
        place = ", ".join(f"{float(time):g}" for time in times)
        raise InputError(f"{self.name}({place}) has no finite value: keep to where it is defined")

    def _rounded(self, *times: float) -> Any:
        value = self.precise(times, _DIGITS).astype(np.complex128)
        if not np.isfinite(value).all():
            place = ", ".join(f"{time:g}" for time in times)
            raise InputError(f"{self.name}({place}) exceeds the range of float64: use its formula")
        # Real functions that are written with complex exponentials leave rounding errors.
        return value.real if np.abs(value.imag).max() <= 1e-30 * np.abs(value).max() else value


def read_function(value: Any, name: str, variables: Any, usual: Sequence[str]) -> MatrixFunction:
    """Wrap `value`. An expression's variables default to its symbols with the `usual` names."""
    if callable(value) and not _is_symbolic(value):
        if variables is not None:
            raise InputError(f"{name} is a plain callable, which has no variables to name")
        _require_arity(value, name, usual)
        return MatrixFunction(value, name)
    rows = _rows(value, name)
    sympy = symbolic_module()
    matrix = sympy.ImmutableMatrix([[_number(sympy, x, name) for x in row] for row in rows])
    if matrix.atoms(sympy.core.function.AppliedUndef):
        raise InputError(f"{name} holds an undefined function: substitute a formula for it")
    # A float stands for the decimal that prints it, so that derivatives round nothing.
    floats = matrix.atoms(sympy.Float)
    matrix = matrix.xreplace({x: _number(sympy, float(x), name) for x in floats})
    return Expression(matrix, _read_variables(matrix, name, variables, usual), name)


def _require_arity(function: Any, name: str, usual: Sequence[str]) -> None:
    import inspect

    try:
        inspect.signature(function).bind(*usual)
    except ValueError:  # Compiled functions may have no signature.
        pass
    except TypeError:
        raise InputTypeError(f"{name} must be callable as {name}({', '.join(usual)})") from None


def _is_symbolic(value: Any) -> bool:
    return any(str(base.__module__).partition(".")[0] == "sympy" for base in type(value).__mro__)


def _rows(value: Any, name: str) -> list[list[Any]]:
    value = value.tolist() if hasattr(value, "tolist") else value
    rows = value if isinstance(value, list | tuple) else [value]
    rows = [list(row) if isinstance(row, list | tuple) else [row] for row in rows]
    if not rows or not all(len(row) == len(rows[0]) > 0 for row in rows):
        raise InputError(f"{name} must be a matrix: give all its rows the same, nonzero length")
    for entry in (entry for row in rows for entry in row):
        if not (
            isinstance(entry, numbers.Real) or (_is_symbolic(entry) and hasattr(entry, "evalf"))
        ):
            found = "text" if isinstance(entry, str | bytes) else f"a {type(entry).__name__}"
            raise InputTypeError(
                f"{name} must be a callable or hold SymPy expressions, but is or contains {found}: "
                "build the expressions from sympy.symbols"
            )
    return rows


def _number(sympy: Any, value: Any, name: str) -> Any:
    if _is_symbolic(value):
        if not isinstance(value, sympy.Expr) or isinstance(value, sympy.Lambda):
            raise InputTypeError(f"{name} must hold expressions, not a {type(value).__name__}")
        return value
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    return exact_time(float(real_array(value, name)))


def exact_time(value: float | Fraction) -> Any:
    """Return the shortest decimal that rounds to `value`, as a SymPy rational."""
    exact = value if isinstance(value, Fraction) else Fraction(repr(float(value)))
    return symbolic_module().Rational(*exact.as_integer_ratio())


def _read_variables(matrix: Any, name: str, variables: Any, usual: Sequence[str]) -> list[Any]:
    sympy = symbolic_module()
    if variables is None:
        present = {symbol.name: symbol for symbol in matrix.free_symbols}
        variables = [present.get(label, sympy.Symbol(label)) for label in usual]
    variables = list(variables) if isinstance(variables, list | tuple) else [variables]
    if not all(isinstance(x, sympy.Symbol) for x in variables) or not (
        len(set(variables)) == len(variables) == len(usual)
    ):
        raise InputTypeError(f"the variables must be SymPy symbols, one for each of {tuple(usual)}")
    if others := matrix.free_symbols - set(variables):
        raise InputError(
            f"{name} depends on {', '.join(sorted(map(str, others)))} besides "
            f"{' and '.join(map(str, variables))}: substitute numbers, or name the variables"
        )
    return list(variables)


def read_interval(interval: ArrayLike, *, discrete: bool) -> tuple[float, float]:
    """Return the first and the last time."""
    ends = real_array(interval, "interval")
    if ends.shape != (2,) or not 0 < float(ends[1]) - float(ends[0]) < np.inf:
        raise InputError("interval must be a pair (start, stop) with start < stop")
    start, stop = read_times(ends, "interval", discrete=discrete)
    if not discrete and stop - start < 1e4 * np.spacing(np.abs(ends).max()):
        raise InputError(
            "interval holds too few float64 numbers to sample: count time from its start"
        )
    return start, stop


def read_times(value: ArrayLike, name: str, *, discrete: bool) -> list[float]:
    """Return a list of times, which are integers if `discrete`."""
    times = vector(real_array(value, name), name)
    if discrete and (times != np.round(times)).any():
        raise InputError(f"{name} counts steps in discrete time, so it must hold integers")
    return [int(time) if discrete else time for time in times.tolist()]


def stacked(
    function: Callable[[float], RealArray], times: ArrayLike, name: str, *, discrete: bool = False
) -> RealArray:
    """Return the values at each time along a first axis, which a single time does not have."""
    listed = read_times(times, name, discrete=discrete)
    if not listed:
        raise InputError(f"{name} is empty: give at least one time")
    values = np.array([function(time) for time in listed])
    return values if np.ndim(times) else np.asarray(values[0])
