"""Matrix polynomials, and the fractions made of two."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import (
    ComplexArray,
    NumericArray,
    RealArray,
    numeric_array,
    one_of,
    real_array,
    sampling_period,
)
from ..errors import InputError
from ._base import ModelBase
from ._checked_roots import matrix_roots
from ._determinant import determinant
from ._root_errors import reported


class MatrixPolynomial(ModelBase):
    """The matrix ``coeffs[0] s^d + coeffs[1] s^(d-1) + ... + coeffs[d]``.

    Parameters
    ----------
    coeffs : (degree + 1, p, m) array_like
        Real or complex, from the highest power down. A vector is a scalar polynomial.
        Leading zero matrices are dropped.

    Examples
    --------
    >>> MatrixPolynomial([np.eye(2), [[2, 1], [1, 2]]]).degree
    1
    """

    coeffs: NumericArray

    def __init__(self, coeffs: ArrayLike) -> None:
        super().__init__(coeffs=_read_coefficients(coeffs, "coeffs"))

    @property
    def degree(self) -> int:
        """The highest power."""
        return len(self.coeffs) - 1

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.coeffs.shape[1], self.coeffs.shape[2]

    @property
    def dt(self) -> None:
        """None: taken as a model, a polynomial is in continuous time."""
        return None

    @property
    def T(self) -> "MatrixPolynomial":
        """The transpose."""
        return MatrixPolynomial(self.coeffs.swapaxes(1, 2))

    def roots(self) -> ComplexArray:
        """Return the finite roots of the determinant, sorted by real and then imaginary part.

        The leading coefficient may be singular; there are then fewer than degree x size.
        They are refined like `poles`, with the same warning.

        Raises
        ------
        SingularError
            If the determinant is zero for every s.
        """
        return reported(matrix_roots(square_coefficients(self, "roots")), "roots", None)

    def det(self) -> NumericArray:
        """Return the coefficients of the determinant, from its true highest power down.

        For a real polynomial of moderate size they are exact but for one final rounding.
        """
        return determinant(square_coefficients(self, "det"))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NumericArray:
        return np.array(self.coeffs, dtype=dtype) if copy else np.asarray(self.coeffs, dtype=dtype)


class MatrixFraction(ModelBase):
    """The transfer matrix ``num(s) inv(den(s))``, or on the left ``inv(den(s)) num(s)``.

    Parameters
    ----------
    num : MatrixPolynomial or (degree + 1, p, m) array_like
        Real, from the highest power down. The attribute is a `MatrixPolynomial`.
    den : MatrixPolynomial or (degree + 1, q, q) array_like
        Likewise, with q = m on the right and q = p on the left.
    side : {"right", "left"}
        Where the inverse stands.
    dt : float, optional
        The sampling period; None is continuous time.

    Examples
    --------
    A structure with mass, damping and stiffness matrices, from forces to displacements:

    >>> M, C, K = np.eye(2), 0.1 * np.eye(2), [[2, -1], [-1, 2]]
    >>> MatrixFraction([np.eye(2)], [M, C, K]).shape
    (2, 2)
    """

    num: MatrixPolynomial
    den: MatrixPolynomial
    side: str
    dt: float | None

    def __init__(
        self, num: ArrayLike, den: ArrayLike, side: str = "right", dt: float | None = None
    ) -> None:
        one_of(side, "side", ("right", "left"))
        above = real_array(_read_coefficients(num, "num"), "num")
        below = real_array(_read_coefficients(den, "den"), "den")
        size = above.shape[2 if side == "right" else 1]
        if below.shape[1:] != (size, size):
            raise InputError(
                f"den must be {size} x {size} to stand on the {side} of a num that is "
                f"{above.shape[1]} x {above.shape[2]}, but is {below.shape[1]} x {below.shape[2]}"
            )
        if not (below.any(axis=(0, 1)).all() and below.any(axis=(0, 2)).all()):
            raise InputError("den has a zero row or column, so it has no inverse")
        super().__init__(
            num=MatrixPolynomial(above),
            den=MatrixPolynomial(below),
            side=side,
            dt=sampling_period(dt),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return self.num.shape


def square_coefficients(poly: Any, purpose: str) -> NumericArray:
    """Return the coefficients of a polynomial that must be square."""
    coeffs = _read_coefficients(poly, "poly")
    if coeffs.shape[1] != coeffs.shape[2]:
        raise InputError(
            f"{purpose} needs a square polynomial, not {coeffs.shape[1]} x {coeffs.shape[2]}: "
            "zeros() finds where another shape loses rank"
        )
    return coeffs


def real_coefficients(sys: MatrixFraction) -> tuple[RealArray, RealArray]:
    """Return the coefficients of the numerator and the denominator."""
    return np.asarray(sys.num.coeffs, np.float64), np.asarray(sys.den.coeffs, np.float64)


def coefficient_array(value: Any, name: str) -> NumericArray:
    """Return coefficients with the two matrix axes last; a vector is a scalar polynomial."""
    if isinstance(value, list | tuple) and any(hasattr(item, "toarray") for item in value):
        value = [numeric_array(item, name) for item in value]
    coeffs = numeric_array(value, name)
    if coeffs.ndim == 2:
        raise InputError(
            f"{name} has two axes {coeffs.shape}, not (degree + 1, rows, columns): "
            f"write [{name}] for a constant matrix, {name}[..., None, None] for scalar coefficients"
        )
    return coeffs.reshape(-1, 1, 1) if coeffs.ndim < 2 else coeffs


def _read_coefficients(value: Any, name: str) -> NumericArray:
    coeffs = coefficient_array(value, name)
    if coeffs.ndim != 3 or coeffs.size == 0:
        raise InputError(
            f"{name} must have the shape (degree + 1, rows, columns), none of them 0, "
            f"but has {coeffs.shape}"
        )
    nonzero = np.flatnonzero(coeffs.any(axis=(1, 2)))
    return coeffs[nonzero[0] if nonzero.size else -1 :].copy()
