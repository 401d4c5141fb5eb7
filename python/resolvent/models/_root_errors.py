"""Roots with estimates of their errors, and when those call for more work or a warning."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from ..errors import warn_accuracy
from ._extended import in_conjugate_pairs

EPSILON = float(np.finfo(float).eps)

# Relative errors above the first are worth more work, and above the second a warning.
_DOUBTFUL = 1e-8
_UNSURE = 1e-6


class Roots(NamedTuple):
    """Values of s or z, and estimates of their absolute errors."""

    values: ComplexArray
    errors: RealArray

    def mapped(self, rate: float, shift: float) -> "Roots":
        """Return the roots in the variable rate s + shift."""
        with np.errstate(over="ignore", invalid="ignore"):
            return Roots(rate * self.values + shift, rate * self.errors)

    def shares(self, dt: float | None) -> RealArray:
        """Return the relative errors. A root z is as small as its distance to 0 or 1."""
        sizes = np.abs(self.values)
        if dt is not None:
            sizes = np.maximum(np.minimum(sizes, np.abs(self.values - 1)), 1e-6)
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.where(self.errors == 0, 0, self.errors / sizes), nan=np.inf)

    def doubtful(self, dt: float | None) -> NDArray[np.bool_]:
        """Tell which roots are worth more work."""
        return self.shares(dt) > _DOUBTFUL

    def at_origin(self, dt: float | None) -> NDArray[np.bool_]:
        """Tell which roots may be at s = 0 or z = 1."""
        return np.abs(self.values - (dt is not None)) <= 30 * self.errors

    def excusing_origin(self, dt: float | None, gap: float = _UNSURE) -> "Roots":
        """Clear the errors of roots that may be at s = 0 or z = 1, far inside all others.

        No method in floating point gives such a root any digits of its own.
        """
        sizes, at_origin = np.abs(self.values - (dt is not None)), self.at_origin(dt)
        if at_origin.all():
            return self
        inside = np.maximum(sizes, self.errors) <= gap * sizes[~at_origin].min()
        return Roots(self.values, np.where(at_origin & inside, 0, self.errors))

    def worst(self, dt: float | None) -> float:
        """Return the largest relative error that matters."""
        return float(self.excusing_origin(dt).shares(dt).max(initial=0))


def exact(values: ComplexArray) -> Roots:
    """Return roots that are right to rounding."""
    return Roots(values, np.zeros(len(values)))


def joined(parts: list[Roots]) -> Roots:
    """Return the roots of all parts."""
    return Roots(*map(np.concatenate, zip(exact(np.empty(0, np.complex128)), *parts, strict=True)))


def nudged(*arrays: RealArray) -> list[RealArray]:
    """Return the arrays with each entry changed by a few roundings."""
    rng = np.random.default_rng(0)
    return [x * (1 + 2 * EPSILON * rng.normal(size=x.shape)) for x in arrays]


def compared(values: ComplexArray, others: ComplexArray) -> Roots:
    """Estimate the errors from a second computation whose rounding errors are independent."""
    with np.errstate(invalid="ignore"):
        return Roots(values, 2 * np.abs(values[:, None] - others).min(axis=1, initial=np.inf))


def nearest(values: ComplexArray, candidates: ComplexArray) -> NDArray[np.intp]:
    """Return the index of a candidate of its own for each value."""
    from scipy.optimize import linear_sum_assignment

    with np.errstate(all="ignore"):
        distances = np.nan_to_num(np.abs(values[:, None] - candidates), nan=np.inf)
    # The root favours close pairs, so that small values count beside large ones.
    return np.asarray(linear_sum_assignment(distances**0.1)[1])


def snapped(rough: ComplexArray, candidates: Roots) -> Roots | None:
    """Replace each root by a candidate. One that is left over and about as near is a doubt."""
    if len(candidates.values) < len(rough):
        return None
    chosen = nearest(rough, candidates.values)
    values, spare = candidates.values[chosen], np.delete(candidates.values, chosen)
    rivals = np.abs(rough[:, None] - spare) < 3 * np.abs(rough - values)[:, None]
    doubts = np.where(rivals, np.abs(values[:, None] - spare), 0).max(axis=1, initial=0)
    paired = values
    if not np.array_equal(np.sort(values), np.sort(values.conj())):
        paired = in_conjugate_pairs(values)
        paired = paired[nearest(values, paired)]
    return Roots(paired, candidates.errors[chosen] + doubts + np.abs(paired - values))


def reported(roots: Roots, name: str, dt: float | None) -> ComplexArray:
    """Return the sorted values, with a warning if one has fewer than six sure digits."""
    shares = roots.excusing_origin(dt).shares(dt)
    if count := int(np.sum(shares > _UNSURE)):
        k = int(shares.argmax())
        warn_accuracy(
            f"{count} of the {len(shares)} {name} are so sensitive to rounding that fewer than six "
            f"digits are sure: the one at {roots.values[k]:.3g} may be off by "
            f"{roots.errors[k]:.0e}. Give the model by its roots, or in better coordinates"
        )
    return np.sort(roots.values)
