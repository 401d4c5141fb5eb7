"""The block Routh array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import NumericArray, RealArray, one_of, thread_count
from .._core import kernels
from .._immutable import Immutable
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from ..models._coefficients import real_embedding
from ..models.matrix_polynomial import coefficient_array


class RouthArray(Immutable):
    """The result of `matrix_routh`. Leading axes are those of the batch.

    Attributes
    ----------
    quotients : (..., degree, q, q) ndarray
        NaN from the breakdown on.
    first_column : (..., degree + 1, q, q) ndarray
        After a breakdown at index i, block i + 1 is the singular pivot and later ones are NaN.
    breakdown : (...) ndarray of int
        The index of the first quotient that does not exist, else -1.
    side : str
        "right" or "left".
    """

    quotients: NumericArray
    first_column: NumericArray
    breakdown: NDArray[np.int64]
    side: str


def matrix_routh(
    coeffs: ArrayLike, side: str = "right", *, threads: int | None = None
) -> RouthArray:
    """Compute the block Routh array of a square matrix polynomial, or of each in a batch.

    Rows R[0] and R[1] hold alternate coefficients. On the right side the quotients are
    ``H[i] = R[i][0] inv(R[i+1][0])`` and ``R[i+2][j] = R[i][j+1] - H[i] R[i+1][j+1]``; on the left
    side the factors of both products change places.

    If all quotients of a real polynomial exist and are symmetric, its determinant has no root on
    the imaginary axis, and as many to the right of it as the quotients have negative eigenvalues.
    Otherwise the array proves nothing: a stable polynomial may even have a singular pivot.

    Parameters
    ----------
    coeffs : MatrixPolynomial or (..., degree + 1, q, q) array_like
        Real or complex, from the highest power down. A vector is one scalar polynomial.
    side : {"right", "left"}
        Where the inverse stands in a quotient.
    threads : int, optional
        The most threads to use.

    Examples
    --------
    >>> matrix_routh([1, 2, 3, 4]).first_column.ravel()
    array([1., 2., 1., 4.])
    >>> int(matrix_routh([1, 1, 1, 1]).breakdown)
    1
    """
    one_of(side, "side", ("right", "left"))
    flat, batch = read_batch(coeffs, finite=False)  # The kernel checks that as it goes.
    require_memory((2, *flat.shape), "the Routh arrays", "pass the batch in parts")
    rows = flat.shape[-1]
    is_complex = np.iscomplexobj(flat)
    try:
        quotients, first_column, breakdown, doubtful = kernels.matrix_routh(
            real_embedding(flat), side == "left", thread_count(threads)
        )
    except InputError:
        read_batch(coeffs)  # Names the entry.
        raise
    if doubtful:
        warn_accuracy(
            f"{doubtful} of {len(flat)} polynomials have a nearly singular pivot, "
            "so their quotients may keep fewer than six digits, or not exist"
        )

    def restore(result: RealArray) -> NumericArray:
        result = result.reshape(*batch, *result.shape[1:])
        return result[..., :rows, :rows] + 1j * result[..., rows:, :rows] if is_complex else result

    return RouthArray(
        quotients=restore(quotients),
        first_column=restore(first_column),
        breakdown=breakdown.reshape(batch),
        side=side,
    )


def read_batch(coeffs: ArrayLike, *, finite: bool = True) -> tuple[NumericArray, tuple[int, ...]]:
    """Return the polynomials as (count, degree + 1, q, q), and the shape of the batch."""
    if (
        not finite
        and type(coeffs) is np.ndarray
        and coeffs.dtype == float
        and coeffs.ndim > 2
        and coeffs.flags.carray
    ):
        blocks: NumericArray = coeffs
    else:
        blocks = coefficient_array(coeffs, "coeffs")
    count, rows, cols = blocks.shape[-3:]
    if rows != cols or rows == 0 or count == 0:
        raise InputError(
            "coeffs must have the shape (..., degree + 1, q, q), with square blocks and at least "
            f"one of them, but has {blocks.shape}"
        )
    return blocks.reshape(-1, count, rows, cols), blocks.shape[:-3]
