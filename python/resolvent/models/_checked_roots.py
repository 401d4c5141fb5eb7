"""Roots of polynomials with estimates of their errors, sharpened where those are large."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _exact
from .._checks import ComplexArray, RealArray
from ._coefficients import root_scale, scale_variable, times_power_of_two
from ._integer_roots import integer_roots, stored_roots
from ._polynomial_roots import backward_errors, equilibrate, finite_roots, in_even_units
from ._refinement import refined
from ._root_errors import EPSILON, Roots, exact, joined

# Up to this degree, the exact determinant takes some hundredths of a second.
_CHEAP_DEGREE = 30


def scalar_roots(coefficients: RealArray, dt: float | None) -> Roots:
    """Return the finite roots of one polynomial."""
    values = finite_roots(coefficients[:, None, None])
    coefficients = np.trim_zeros(coefficients)
    at_origin, values = exact(values[values == 0]), values[values != 0]
    if len(values) != len(coefficients) - 1 or len(values) < 2:
        return joined([at_origin, exact(values)])  # A root beyond float64 has had its warning.
    # The change of the value that the backward error explains, over the slope, in logarithms.
    with np.errstate(all="ignore"):
        powers = np.outer(np.log(np.abs(values)), np.arange(len(values), -1, -1))
        terms = np.logaddexp.reduce(powers + np.log(np.abs(coefficients)), axis=1)
        slopes = np.log(np.abs(values[:, None] - values) + np.eye(len(values))).sum(axis=1)
        changes = backward_errors(coefficients[:, None, None], values, 0) + EPSILON
        found = Roots(values, changes * np.exp(terms - slopes - np.log(abs(coefficients[0]))))
    if found.doubtful(dt).any():
        precise = integer_roots(_exact.from_floats(coefficients))
        found = found if precise is None else exact(precise)
    return joined([at_origin, found])


def matrix_roots(coeffs: NDArray[Any]) -> Roots:
    """Return the finite roots of the determinant of a real or complex matrix polynomial."""
    if coeffs.shape[1] == 1 and not np.iscomplexobj(coeffs):
        return scalar_roots(coeffs.ravel(), None)
    values, most = finite_roots(coeffs), (len(coeffs) - 1) * coeffs.shape[1]
    # A zero constant term gives exact roots, which take no part in what follows.
    coeffs = coeffs[: np.flatnonzero(coeffs.any(axis=(1, 2)))[-1] + 1]
    degree = (len(coeffs) - 1) * coeffs.shape[1]
    values = values[np.argsort(np.abs(values), kind="stable")]
    at_origin, values = np.split(values, [most - degree])
    return joined([exact(at_origin), _sharpened(in_even_units(coeffs), values)])


def _sharpened(coeffs: NDArray[Any], values: ComplexArray) -> Roots:
    degree = (len(coeffs) - 1) * coeffs.shape[1]
    found = Roots(values, np.array([_error_of(coeffs, root) for root in values]))
    if not (found.doubtful(None).any() or len(values) < degree <= _CHEAP_DEGREE):
        return found
    if degree > _CHEAP_DEGREE:
        found = min(_refined(coeffs, values), found, key=lambda roots: roots.worst(None))
        if not found.excusing_origin(None, 1e-10).doubtful(None).any():
            return found
    precise = stored_roots(coeffs)
    return found if precise is None else exact(_without_debris(coeffs, precise, len(values)))


def _error_of(coeffs: NDArray[Any], root: complex) -> float:
    """Return Newton's step on the determinant, plus what rounding each entry adds to it."""
    octave = int(np.frexp(abs(root))[1])
    scaled = equilibrate(scale_variable(coeffs, octave)[0])
    point, powers = times_power_of_two(np.array(root), -octave), np.arange(len(coeffs))[::-1]
    weights = point**powers
    noise = EPSILON * np.tensordot(np.abs(weights), np.abs(scaled), 1)
    slope = np.tensordot(powers[:-1] * weights[1:], scaled[:-1], 1)
    # Without the noise, a root that is a round number would leave no inverse.
    pattern = np.cos(np.arange(noise.size) ** 2).reshape(noise.shape)
    try:
        inverse = np.linalg.inv(np.tensordot(weights, scaled, 1) + pattern * noise).T
    except np.linalg.LinAlgError:
        return np.inf
    with np.errstate(all="ignore"):
        error = (1 + 2 * np.linalg.norm(inverse * noise)) / abs(np.sum(inverse * slope))
        return float(np.nan_to_num(np.ldexp(error, octave), nan=np.inf, posinf=np.inf))


def _refined(coeffs: NDArray[Any], values: ComplexArray) -> Roots:
    """Correct the roots as zeros of a chain of integrators, whose matrix has exact entries."""
    exponent, size = root_scale(coeffs), coeffs.shape[1]
    scaled = equilibrate(scale_variable(coeffs, exponent)[0])
    if (
        len(values) == 0
        or np.count_nonzero(scaled) < np.count_nonzero(coeffs)
        or abs(exponent) > 1000
    ):
        return Roots(values, np.full(len(values), np.inf))
    shift = np.eye((len(coeffs) - 1) * size, len(coeffs) * size, size)
    chain = np.vstack([shift, np.hstack(list(scaled[::-1]))])
    rate = 2.0**exponent
    return refined(chain, len(chain) - size, values / rate).mapped(rate, 0)


def _without_debris(coeffs: NDArray[Any], roots: ComplexArray, count: int) -> ComplexArray:
    """Keep the `count` smallest roots, and those beyond that a slight change leaves in place.

    The others are what rounding has made of the infinite roots of a singular leading coefficient.
    """
    roots = roots[np.isfinite(roots)]
    if len(roots) <= count:
        return roots
    sizes, rng = np.abs(roots), np.random.default_rng(0)
    kept = sizes <= (np.sort(sizes)[count - 1] if count else -1)
    firm = np.ones(len(roots), bool)
    for _ in range(2):
        twin = stored_roots(coeffs * (1 + 3e-14 * rng.normal(size=coeffs.shape)))
        others = np.empty(0) if twin is None else twin
        firm &= np.abs(roots[:, None] - others).min(axis=1, initial=np.inf) < 0.05 * sizes
    return np.asarray(roots[kept | firm])
