"""Shieh's sufficient and necessary conditions for the stability of a matrix polynomial."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, flag, one_of, real_array
from .._immutable import Immutable
from ..errors import InputTypeError
from ..models._coefficients import multiply, root_scale
from ..models.matrix_polynomial import square_coefficients
from .inertia import inertia
from .routh import matrix_routh


class RouthVerdict(Immutable):
    """The result of `routh_criterion`. It has three outcomes, so it is neither true nor false.

    Attributes
    ----------
    verdict : str
        "stable", "unstable" (that is, not asymptotically stable) or "inconclusive".
    reason : str
        The condition that decided, or why none did.
    unstable_roots : int or None
        The number of roots in the right half-plane, if the quotients tell it.
    """

    verdict: str
    reason: str
    unstable_roots: int | None

    def __bool__(self) -> NoReturn:
        raise InputTypeError(
            "a RouthVerdict is neither true nor false: compare its .verdict with 'stable', "
            "'unstable' or 'inconclusive', or call is_stable"
        )


def routh_criterion(poly: ArrayLike, side: str = "both", *, remedies: bool = True) -> RouthVerdict:
    """Apply the conditions that the matrix Routh array gives, and say which one decided.

    If all quotients of one side are symmetric, their negative eigenvalues count the unstable roots.
    Stability also needs det(P0) det(Pn) > 0 and trace(inv(P0) P1) > 0. For a general polynomial
    none of this decides: use `is_stable` for an answer.

    Rounding blurs both symmetry and signs, so every verdict is confirmed by `inertia`.

    Parameters
    ----------
    poly : MatrixPolynomial or array_like
        Square and real.
    side : {"both", "right", "left"}
        Which quotients to try.
    remedies : bool
        After a singular pivot, also try the reversed polynomial, and the product with a stable
        factor. Neither always helps.

    Examples
    --------
    >>> routh_criterion([1, 1, 2, 8]).unstable_roots
    2
    """
    remedies = flag(remedies, "remedies")
    one_of(side, "side", ("both", "right", "left"))
    coeffs = real_array(square_coefficients(poly, "routh_criterion"), "poly")
    if matrix_routh([coeffs[0], coeffs[0]]).breakdown >= 0:
        return _verdict("inconclusive", "the leading coefficient is singular")
    sides = ("right", "left") if side == "both" else (side,)
    obstacles: list[str] = []
    for label, variant in _variants(coeffs):
        broke_down = False
        for name in sides:
            array = matrix_routh(variant, name)
            quotients, subject = array.quotients, f"the {name} quotients{label}"
            if array.breakdown >= 0:
                broke_down = True
                obstacles.append(f"{subject} meet a singular pivot")
                continue
            skew = np.abs(quotients - quotients.swapaxes(1, 2)).max(axis=(1, 2))
            count = int(np.sum(np.linalg.eigvalsh(quotients) < 0))
            if np.any(skew > 1e-8 * np.abs(quotients).max(axis=(1, 2))):
                obstacles.append(f"{subject} are not symmetric")
            elif inertia(coeffs)[1:] != (0, count):
                obstacles.append(f"{subject} are only nearly symmetric, and mislead")
            elif count:
                return _verdict(
                    "unstable", f"{subject} are symmetric, but not all positive definite", count
                )
            else:
                return _verdict("stable", f"{subject} are symmetric and positive definite", 0)
        if not (remedies and broke_down):
            break
    if (failed := _failed_necessary_condition(coeffs)) and any(inertia(coeffs)[1:]):
        return _verdict("unstable", failed)
    return _verdict("inconclusive", "; ".join(obstacles))


def _verdict(verdict: str, reason: str, unstable_roots: int | None = None) -> RouthVerdict:
    return RouthVerdict(verdict=verdict, reason=reason, unstable_roots=unstable_roots)


def _variants(coeffs: RealArray) -> Iterator[tuple[str, RealArray]]:
    """Yield the polynomial, then the remedies, which have the same number of unstable roots."""
    yield "", coeffs
    if matrix_routh([coeffs[-1], coeffs[-1]]).breakdown < 0:
        yield " of the reversed polynomial", coeffs[::-1]
    root, identity = 2.0 ** root_scale(coeffs), np.eye(coeffs.shape[1])
    yield f" of (s + {root:g}) P", multiply(np.array([identity, root * identity]), coeffs)


def _failed_necessary_condition(coeffs: RealArray) -> str | None:
    if np.linalg.slogdet(coeffs[0])[0] * np.linalg.slogdet(coeffs[-1])[0] <= 0:
        return "det(P0) det(Pn) is not positive"
    if np.trace(np.linalg.solve(coeffs[0], coeffs[1])) <= 0:
        return "trace(inv(P0) P1) is not positive"
    return None
