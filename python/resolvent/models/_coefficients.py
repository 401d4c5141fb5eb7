"""Arithmetic on arrays of coefficients, whose first axis runs from the highest power down."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def pad(coeffs: NDArray[Any], count: int) -> NDArray[Any]:
    """Prepend zeros until there are `count` coefficients."""
    return np.concatenate([np.zeros((max(count - len(coeffs), 0), *coeffs.shape[1:])), coeffs])


def add(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """Return a + b."""
    return np.asarray(pad(a, len(b)) + pad(b, len(a)))


def multiply(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """Return the matrix product a b."""
    result = np.zeros((len(a) + len(b) - 1, a.shape[1], b.shape[2]), np.result_type(a, b))
    for k, coefficient in enumerate(a):
        result[k : k + len(b)] += coefficient @ b
    return result


def shift_variable(coeffs: NDArray[Any], offset: float) -> NDArray[Any]:
    """Return the coefficients of P(x + offset), for numbers or for matrices."""
    result = np.array(coeffs, np.result_type(coeffs, float))
    for k in range(1, len(result)):
        result[1 : k + 1] += offset * result[:k]
    return result


def transpose(coeffs: NDArray[Any]) -> NDArray[Any]:
    """Transpose each coefficient."""
    return np.ascontiguousarray(coeffs.swapaxes(-1, -2))


def times_power_of_two(values: NDArray[Any], exponents: ArrayLike) -> NDArray[Any]:
    """Return values * 2**exponents for real or complex values, without forming the power."""
    shifts = np.asarray(exponents, dtype=int)
    if np.iscomplexobj(values):
        return np.asarray(np.ldexp(values.real, shifts) + 1j * np.ldexp(values.imag, shifts))
    return np.asarray(np.ldexp(values, shifts))


def scale_variable(coeffs: NDArray[Any], exponent: int) -> tuple[NDArray[Any], int]:
    """Return Q of size 1 and g such that P(2^exponent t) = 2^g Q(t), for a nonzero P."""
    sizes = np.abs(coeffs).max(axis=(1, 2))
    shifts = exponent * np.arange(len(coeffs))[::-1]
    gain = int((np.frexp(sizes)[1] + shifts)[sizes > 0].max())
    return times_power_of_two(coeffs, (shifts - gain)[:, None, None]), gain


def root_scale(coeffs: NDArray[Any]) -> int:
    """Return log2 of the geometric mean of the nonzero roots, as the outer coefficients tell it."""
    sizes = np.abs(coeffs).reshape(len(coeffs), -1).max(axis=1)
    first, last = np.flatnonzero(sizes)[[0, -1]]
    return round(float(np.log2(sizes[last]) - np.log2(sizes[first])) / max(int(last - first), 1))


def real_embedding(blocks: NDArray[Any]) -> NDArray[np.float64]:
    """Return real blocks as they are, and complex ones as [[Re, -Im], [Im, Re]].

    These add, multiply and invert as the complex ones do. The determinant of such a polynomial has
    the roots of the complex one and their conjugates.
    """
    if not np.iscomplexobj(blocks):
        return blocks
    return np.block([[blocks.real, -blocks.imag], [blocks.imag, blocks.real]])
