"""The state-space form of a `MatrixFraction`: the controller form of a column-reduced one.

Reference: T. Kailath, "Linear Systems", 1980, sections 6.3 and 6.4.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import RealArray
from .._core import kernels
from ..errors import SingularError, warn_if_ill_conditioned
from ._coefficients import transpose
from ._parts import transposed
from .matrix_polynomial import MatrixFraction, real_coefficients
from .state_space import Matrices

# What is left of a sum below this share of its terms is taken for rounding error.
_CANCELLED = 1e-12

# The same for an entry of the result. Computed coefficients bring some dozens of roundings.
_NOISE = 2e-14


def realize_fraction(sys: MatrixFraction) -> tuple[Matrices, RealArray]:
    """Return the proper part, with a state per root of det(den), and the positive powers of s."""
    num, den = real_coefficients(sys)
    if sys.side == "right":
        return _realize_right(num, den)
    system, growing = _realize_right(transpose(num), transpose(den))
    return transposed(system), transpose(growing)


def _column_degrees(ascending: RealArray) -> NDArray[np.intp]:
    """Return each column's degree, and -1 for a zero column."""
    powers = np.arange(len(ascending))[:, None]
    return np.asarray(np.where(ascending.any(axis=1), powers, -1).max(axis=0))


def _realize_right(num: RealArray, den: RealArray) -> tuple[Matrices, RealArray]:
    p, m = num.shape[1:]
    # den above num, lowest power first, with room for the shifts of the column operations.
    stacked = np.zeros((len(num) + (m + 1) * len(den), m + p, m))
    stacked[: len(den), :m], stacked[: len(num), m:] = den[::-1], num[::-1]
    # The sum of the magnitudes that went into each coefficient, which bounds its rounding error.
    terms = np.abs(stacked)
    degrees, inverse = _reduce_columns(stacked, terms, m)
    head, head_terms = (x[degrees, :m, np.arange(m)].T for x in (stacked, terms))
    inverse_terms = np.abs(inverse) @ head_terms @ np.abs(inverse)
    inverse = _without_noise(inverse, inverse_terms)
    growing = _divide(stacked, terms, degrees, inverse, inverse_terms)

    # Column j has the states s^k w_j for k < degrees[j], where den(s) w = u.
    columns = np.repeat(np.arange(m), degrees)
    powers = np.arange(len(columns)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    lower, lower_terms = (x[powers, :, columns].T for x in (stacked, terms))
    leading, leading_terms = (x[degrees, m:, np.arange(m)].T for x in (stacked, terms))
    feedback, feedback_terms = _solve(head, head_terms, inverse, lower[:m], lower_terms[:m])
    D = _solve(head.T, head_terms.T, inverse.T, leading.T, leading_terms.T)[0].T
    A, B = np.eye(len(columns), k=1), np.zeros((len(columns), m))
    tops = np.flatnonzero(powers == degrees[columns] - 1)
    A[tops], B[tops] = -feedback[columns[tops]], inverse[columns[tops]]
    C_terms = lower_terms[m:] + leading_terms @ np.abs(feedback) + np.abs(leading) @ feedback_terms
    C = _without_noise(lower[m:] - leading @ feedback, C_terms)
    return (A, B, C, D), growing


def _solve(
    M: RealArray, M_terms: RealArray, inverse: RealArray, rhs: RealArray, rhs_terms: RealArray
) -> tuple[RealArray, RealArray]:
    """Return inv(M) rhs, and the terms that bound its error.

    The plain product with the inverse may err by the square of the condition. One step of
    refinement leaves only what the errors of M and rhs cause.
    """
    X = inverse @ rhs
    X += inverse @ (rhs - M @ X)
    terms = np.abs(inverse) @ (rhs_terms + M_terms @ np.abs(X))
    return _without_noise(X, terms), terms


def _without_noise(values: RealArray, terms: RealArray) -> RealArray:
    """Clear what may be all rounding error, since balancing would scale it up to a coupling."""
    return np.where(np.abs(values) <= _NOISE * terms, 0.0, values)


def _divide(
    stacked: RealArray,
    terms: RealArray,
    degrees: NDArray[np.intp],
    inverse: RealArray,
    inverse_terms: RealArray,
) -> RealArray:
    """Make the fraction proper in place, and return the coefficients of s^d, ..., s^1 taken out."""
    m = len(degrees)
    num, den, num_terms, den_terms = stacked[:, m:], stacked[:, :m], terms[:, m:], terms[:, :m]
    summands = np.abs(num)
    growing = []
    for power in range(int((_column_degrees(num) - degrees).max()), 0, -1):
        present = np.flatnonzero(degrees + power < len(num))
        tops = degrees[present] + power, slice(None), present
        quotient_terms = num_terms[tops].T @ np.abs(inverse[present])
        quotient_terms += np.abs(num[tops].T) @ inverse_terms[present]
        growing.append(quotient := _without_noise(num[tops].T @ inverse[present], quotient_terms))
        num[power:] -= quotient @ den[:-power]
        summands[power:] += np.abs(quotient) @ np.abs(den[:-power])
        num_terms[power:] += quotient_terms @ np.abs(den[:-power])
        num_terms[power:] += np.abs(quotient) @ den_terms[:-power]
        num[np.abs(num) <= _CANCELLED * summands] = 0
        num[tops] = 0
    return np.reshape(growing, (-1, *num.shape[1:]))


def _reduce_columns(
    stacked: RealArray, terms: RealArray, m: int
) -> tuple[NDArray[np.intp], RealArray]:
    """Combine columns in place until the leading coefficients of den's columns are independent.

    Returns the columns' degrees and the inverse of the matrix of those coefficients.
    """
    while True:
        degrees = _column_degrees(stacked[:, :m])
        if degrees.min() < 0:
            raise SingularError("den is singular for every s, so the fraction does not exist")
        leading = np.ascontiguousarray(stacked[degrees, :m, np.arange(m)].T)
        try:
            inverse, condition = kernels.solve(leading, np.eye(m))
        except SingularError:
            condition = np.inf
        if condition * _CANCELLED < 1:
            warn_if_ill_conditioned(
                condition, "the leading coefficient of den", "reduce its degree"
            )
            return degrees, inverse

        weights, shares = _null_vector(leading)
        involved = np.flatnonzero(shares > _CANCELLED)
        target = max(involved, key=lambda j: (degrees[j], shares[j]))
        for j in involved[involved != target]:
            shift, factor = degrees[target] - degrees[j], weights[j] / weights[target]
            stacked[shift:, :, target] += factor * stacked[: len(stacked) - shift, :, j]
            terms[shift:, :, target] += abs(factor) * terms[: len(stacked) - shift, :, j]
        stacked[np.abs(stacked) <= _CANCELLED * terms] = 0
        stacked[degrees[target], :m, target] = 0


def _null_vector(matrix: RealArray) -> tuple[RealArray, RealArray]:
    """Return the null vector, and the sizes of its entries once the matrix is equilibrated."""
    row_sizes = np.abs(matrix).max(axis=1, keepdims=True)
    matrix = matrix / np.where(row_sizes == 0, 1, row_sizes)
    column_sizes = np.abs(matrix).max(axis=0)
    vector = np.linalg.svd(matrix / column_sizes)[2][-1]
    return vector / column_sizes, np.abs(vector)
