"""Compensators whose coefficients are numbers or named unknowns."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import RealArray, integer, real_number
from .._memory import require_memory
from ..errors import InputError, InputTypeError
from ..models.conversion import transfer_matrix
from ..models.transfer_matrix import TransferMatrix
from ._loops import require_period, single_channel

_Terms = list[str | float]


class Pattern(NamedTuple):
    """A ratio whose coefficients are ``num @ [*x, 1]`` and ``den @ [*x, 1]``."""

    num: RealArray
    den: RealArray

    @property
    def unknowns(self) -> set[int]:
        """The indices of the parameters that occur in it."""
        return set(np.flatnonzero(np.vstack(self)[:, :-1].any(axis=0)).tolist())

    def model(self, x: RealArray, dt: float | None) -> TransferMatrix:
        """Return the ratio for the parameters x."""
        return TransferMatrix(self.num @ np.append(x, 1), self.den @ np.append(x, 1), dt)


def read_patterns(
    series: Any, feedback: Any, dt: float | None
) -> tuple[list[str], Pattern, Pattern]:
    """Return the names of the unknowns, as they first occur, and the two compensators."""
    polynomials = [*_read(series, "series", dt), *_read(feedback, "feedback", dt)]
    names = list(dict.fromkeys(t for terms in polynomials for t in terms if isinstance(t, str)))
    if not names:
        raise InputError(
            "series and feedback have no unknown: give degrees, or names among the coefficients"
        )
    a, b, c, d = (
        np.array([[*(t == n for n in names), 0 if t in names else t] for t in terms], np.float64)
        for terms in polynomials
    )
    return names, Pattern(a, b), Pattern(c, d)


def _read(value: Any, name: str, dt: float | None) -> tuple[_Terms, _Terms]:
    if value is None:
        return [1], [1]
    if isinstance(value, numbers.Number):
        num, den = _read_terms([value], name), _read_terms([1], name)
    elif not isinstance(value, tuple | list) or len(value) != 2:
        ratio = transfer_matrix(single_channel(value, name))
        require_period(ratio, name, dt)
        num, den = _read_terms(ratio.num[0][0], name), _read_terms(ratio.den[0][0], name)
    elif all(isinstance(part, numbers.Number) for part in value):
        above, below = (integer(part, f"a degree of {name}") for part in value)
        count = above + below + 1
        require_memory((4, count, count, count), "the equations", f"lower the degrees of {name}")
        num = [f"{name}_b{k}" for k in range(above, -1, -1)]
        den = [1, *(f"{name}_a{k}" for k in range(below - 1, -1, -1))]
    else:
        num, den = (_read_terms(part, name) for part in value)
    if all(isinstance(term, str) or term == 0 for term in num + den):
        raise InputError(
            f"{name} has too many parameters, since a common factor changes nothing: "
            "fix a leading coefficient at 1"
        )
    if dt is not None and len(num) > len(den):
        raise InputError(f"{name} is improper, so in discrete time it is not causal: add poles")
    return num, den


def _read_terms(terms: Any, name: str) -> _Terms:
    if isinstance(terms, np.ndarray):
        terms = terms.tolist()
    if isinstance(terms, str) or not isinstance(terms, Sequence):
        raise InputTypeError(
            f"{name} must be two degrees, or two lists of numbers and names, but holds {terms!r}"
        )
    read = [t if isinstance(t, str) else real_number(t, f"a coefficient of {name}") for t in terms]
    while read and read[0] == 0:
        del read[0]
    if not read:
        raise InputError(f"a polynomial of {name} is zero: give it a nonzero number or a name")
    return read
