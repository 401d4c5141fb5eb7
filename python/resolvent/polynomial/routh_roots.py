"""Poles and transmission zeros by Shieh's route, through the Routh recursion."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import SingularError, warn_accuracy
from ..models._coefficients import multiply, root_scale, scale_variable, transpose
from ..models._polynomial_roots import finite_roots
from ..models.adapters import ModelLike, as_model
from ..models.conversion import matrix_fraction
from ..models.matrix_polynomial import MatrixFraction, real_coefficients
from ..models.roots import zeros
from .continued_fraction import expand, left_cofactors
from .divisors import coprime


def routh_poles(sys: ModelLike) -> ComplexArray:
    """Return the McMillan poles as the roots of a coprime denominator.

    This is the published method; `poles` is more accurate at high order.

    Parameters
    ----------
    sys : model
        Any model; the method starts from a `MatrixFraction`.

    Examples
    --------
    >>> routh_poles(MatrixFraction([1, 1], [1, 3, 2])).round(12)
    array([-2.+0.j])
    """
    return _coprime_fraction(sys).den.roots()


def routh_zeros(sys: ModelLike) -> ComplexArray:
    """Return the transmission zeros from a coprime numerator.

    For a non-square model, a second recursion gives a square polynomial whose roots include the
    zeros. Shieh keeps those that two choices of a multiplier share, which can leave a false zero,
    so each must also lower the numerator's rank. `zeros` needs none of this, and an
    `AccuracyWarning` says if it finds others.

    Parameters
    ----------
    sys : model
        Any model of full normal rank; the method starts from a `MatrixFraction`.

    Raises
    ------
    SingularError
        If the recursion breaks down for every multiplier that is tried.

    Examples
    --------
    >>> routh_zeros(MatrixFraction([1, 5], [1, 3, 2])).round(12)
    array([-5.+0.j])
    """
    fraction = _coprime_fraction(sys)
    p, m = fraction.shape
    if p == m:
        return fraction.num.roots()
    if fraction.side != (side := "right" if p > m else "left"):
        fraction = matrix_fraction(fraction, side)
    num, den = (x if p > m else transpose(x) for x in real_coefficients(fraction))
    exponent = root_scale(den)
    num, den = scale_variable(num, exponent)[0], scale_variable(den, exponent)[0]

    rng = np.random.default_rng(0)
    degree = max(len(den) + 1 - len(num), 1)
    trials = (
        candidate_zeros(num, den, np.poly(rng.uniform(0.5, 2, degree)).astype(float))
        for _ in range(8)
    )
    found = [roots for roots in trials if roots is not None]
    if len(found) < 2:
        raise SingularError("the Routh recursion breaks down on this model: use zeros(sys)")
    roots = np.sort(2.0**exponent * confirmed_zeros(num, found[0], found[1]))
    if not _agree(roots, zeros(fraction), 2.0**exponent):
        warn_accuracy(
            "the Routh recursion has lost zeros or their digits, as it does where they repeat: "
            "use zeros(sys)"
        )
    return roots


def _agree(found: ComplexArray, expected: ComplexArray, scale: float) -> bool:
    """Whether two lists have the same roots to six digits, or near the origin to 1e-9 `scale`."""
    near = np.abs(found[:, None] - expected) <= 1e-6 * np.abs(expected) + 1e-9 * scale
    return len(found) == len(expected) and bool(near.any(axis=0).all() and near.any(axis=1).all())


def candidate_zeros(num: RealArray, den: RealArray, multiplier: RealArray) -> ComplexArray | None:
    """Return the roots of the left denominator of den inv(multiplier num); None on a breakdown."""
    size = den.shape[1]
    quotients, divisor = expand(multiply(num, multiplier[:, None, None] * np.eye(size)), den)
    if divisor is None or len(quotients) % 2:
        return None
    return finite_roots(left_cofactors(quotients)[0])


def confirmed_zeros(num: RealArray, first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """Return the candidates that both lists share and at which `num` loses rank."""
    norms = np.linalg.norm(num, 2, axis=(1, 2))
    confirmed = []
    for root in first:
        distances = np.abs(second - root)
        value = np.tensordot(np.vander([root], len(num))[0], num, 1)
        smallest = np.linalg.svd(value, compute_uv=False)[-1]
        shared = distances.min(initial=np.inf) <= 1e-4 * abs(root) + 1e-9
        if shared and smallest <= 1e-9 * np.polyval(norms, abs(root)):
            confirmed.append(root)
            second = np.delete(second, distances.argmin())
    return np.array(confirmed, np.complex128)


def _coprime_fraction(sys: ModelLike) -> MatrixFraction:
    model = as_model(sys)
    if isinstance(model, MatrixFraction):
        return coprime(model)
    return matrix_fraction(model, "right" if model.shape[0] >= model.shape[1] else "left")
