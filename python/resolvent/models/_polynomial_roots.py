"""Roots of square matrix polynomials."""

from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _exact
from .._checks import ComplexArray, RealArray
from .._memory import require_order
from ..errors import SingularError, warn_accuracy
from ._coefficients import root_scale, scale_variable, times_power_of_two
from ._units import fit_units
from .eigenvalues import pencil_eigenvalues

_EPSILON = float(np.finfo(float).eps)


class _Run(NamedTuple):
    """The roots from one scaling, by ascending modulus, and their backward errors."""

    roots: ComplexArray
    octaves: RealArray  # log2 of the moduli, which is finite also where a root overflows.
    errors: RealArray


def finite_roots(coeffs: NDArray[Any]) -> ComplexArray:
    """Return the finite roots of the determinant, sorted.

    QZ on the companion pencil is backward stable only for roots near the scale of the variable.
    The coefficients' norms predict the scales at which roots gather (the tropical roots), so each
    scale gets a run, and each root comes from a run that found it well.

    Reference: S. Gaubert and M. Sharify, "Tropical scaling of polynomial matrices", 2009.
    """
    present = np.flatnonzero(coeffs.any(axis=(1, 2)))
    if present.size == 0:
        raise _singular()
    at_origin = np.zeros((len(coeffs) - 1 - present[-1]) * coeffs.shape[1], np.complex128)
    require_order(int(present[-1] - present[0]) * coeffs.shape[1])
    coeffs = in_even_units(coeffs[present[0] : present[-1] + 1])
    if len(coeffs) == 1:
        _deflate_infinite(equilibrate(coeffs)[0], np.zeros_like(coeffs[0]))
        return at_origin

    if factors := _split_repeated(coeffs):
        return np.sort(np.concatenate([*map(finite_roots, factors), at_origin]))
    best = _solve_scalar(coeffs)
    if best is None or best.errors.max() > 20 * _EPSILON:
        runs = _solve_on_all_scales(coeffs), best
        best = min((run for run in runs if run), key=lambda run: run.errors.max(initial=0))
    if (error := best.errors.max(initial=0)) > 1e-9:
        warn_accuracy(f"the roots have backward errors up to {error:.0e}: the scaling is extreme")
    if not (finite := np.isfinite(best.roots)).all():
        warn_accuracy(
            f"{np.sum(~finite)} of the roots exceed the range of float64 and are left out: "
            "choose another unit of time"
        )
    return np.sort(np.concatenate([best.roots[finite], at_origin]))


def _split_repeated(coeffs: NDArray[Any]) -> list[RealArray]:
    """Factor a scalar polynomial whose roots repeat exactly, since rounding would scatter them."""
    if coeffs.shape[1] > 1 or np.iscomplexobj(coeffs) or not 2 < len(coeffs) <= 64:
        return []
    # Coefficients that fill their last bits were rounded, and no root repeats any more.
    if np.mean(np.ldexp(np.frexp(coeffs)[0], 50) % 1 != 0) > 0.5:
        return []
    rate = root_scale(coeffs)
    p = _exact.from_floats(scale_variable(coeffs, rate)[0].ravel())
    if len(p) < len(coeffs) or max(map(abs, p)).bit_length() * len(p) > 4000:
        return []
    common = _exact.gcd(p, [c * (len(p) - 1 - k) for k, c in enumerate(p[:-1])])
    factors = [_exact.divide(p, common), [Fraction(c) for c in common]]
    monic = [[c / f[0] * Fraction(2) ** (rate * k) for k, c in enumerate(f)] for f in factors]
    if len(common) == 1 or not all(1e-300 < abs(c) < 1e300 for f in monic for c in f if c):
        return []
    return [np.array(factor, float)[:, None, None] for factor in monic]


def _solve_scalar(coeffs: NDArray[Any]) -> _Run | None:
    """Use the balanced companion matrix, which is more accurate than QZ for most scalar ones."""
    if coeffs.shape[1] > 1:
        return None
    exponent = root_scale(coeffs)
    scaled = scale_variable(coeffs, exponent)[0].ravel()
    if np.abs(scaled[[0, -1]]).min() < 1e-100:
        return None
    return _judged(coeffs, np.roots(scaled).astype(np.complex128), exponent)


def _solve_on_all_scales(coeffs: NDArray[Any]) -> _Run:
    scales = tropical_exponents(coeffs)
    # Only at the largest scale does the leading coefficient weigh enough to judge its rank.
    best = _solve(coeffs, scales[0], None)
    count = len(best.roots)
    for scale in _with_midpoints(scales)[1:]:
        if best.errors.max(initial=0) <= 20 * _EPSILON:
            break
        best = _splice(_solve(coeffs, scale, count), best)
    return best


def in_even_units(coeffs: NDArray[Any]) -> NDArray[Any]:
    """Scale rows and columns, so that the norms of the coefficients speak for all entries."""
    if coeffs.shape[1] == 1:
        return coeffs
    _, rows, columns = fit_units(coeffs)
    shifts = rows[:, None] + columns
    with np.errstate(all="ignore"):
        scaled = times_power_of_two(coeffs, round(shifts.mean()) - shifts)
    kept = np.isfinite(scaled).all() and np.count_nonzero(scaled) == np.count_nonzero(coeffs)
    return scaled if kept else coeffs


def _singular() -> SingularError:
    return SingularError("the determinant is zero for every s, so it has no roots to find")


def tropical_exponents(coeffs: NDArray[Any]) -> list[int]:
    """Return the slopes of the upper hull of log2 |coeffs[k]| over k, descending."""
    sizes = np.abs(coeffs).max(axis=(1, 2))
    powers = np.flatnonzero(sizes)
    logs = np.log2(sizes[powers])
    slopes: list[int] = []
    while len(powers) > 1:
        candidates = (logs[1:] - logs[0]) / (powers[1:] - powers[0])
        step = len(candidates) - int(np.argmax(candidates[::-1]))
        if not slopes or round(candidates.max()) < slopes[-1]:
            slopes.append(round(candidates.max()))
        powers, logs = powers[step:], logs[step:]
    return slopes


def _with_midpoints(scales: list[int]) -> list[int]:
    """Add scales inside wide gaps, where an ill-conditioned coefficient may put roots."""
    result = scales[:1]
    for high, low in pairwise(scales):
        steps = min(-((low - high) // 10), 4)
        result += [high + (low - high) * k // steps for k in range(1, steps + 1)]
    return result


def equilibrate(coeffs: NDArray[Any]) -> NDArray[Any]:
    """Scale the largest entry of each row, and then of each column, to about 1."""
    for axes in ((0, 2), (0, 1)):
        coeffs = times_power_of_two(coeffs, -np.frexp(np.abs(coeffs).max(axes, keepdims=True))[1])
    return coeffs


def _solve(coeffs: NDArray[Any], exponent: int, count: int | None) -> _Run:
    """Solve in the variable s / 2^exponent, for `count` roots or else all finite ones."""
    scaled = equilibrate(scale_variable(coeffs, exponent)[0])
    q, n = coeffs.shape[1], (len(coeffs) - 1) * coeffs.shape[1]
    A, E = np.eye(n, k=-q, dtype=coeffs.dtype), np.eye(n, dtype=coeffs.dtype)
    A[:q], E[:q, :q] = -np.hstack(list(scaled[1:])), scaled[0]
    if count is None:
        A, E = _deflate_infinite(A, E)
    with np.errstate(all="ignore"):
        roots = pencil_eigenvalues(A, E) if len(A) else np.empty(0, complex)
        if not np.iscomplexobj(coeffs):
            upper = roots[roots.imag > 0]
            roots = np.concatenate([roots[~(np.abs(roots.imag) > 0)].real, upper, upper.conj()])
        roots = roots[np.argsort(np.abs(roots), kind="stable")][:count]
    return _judged(coeffs, roots, exponent)


def _judged(coeffs: NDArray[Any], roots: ComplexArray, exponent: int) -> _Run:
    with np.errstate(all="ignore"):
        errors = backward_errors(coeffs, roots, exponent)
        return _Run(times_power_of_two(roots, exponent), np.log2(np.abs(roots)) + exponent, errors)


def _deflate_infinite(A: NDArray[Any], E: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Remove the infinite eigenvalues of A - s E, which rounding would make merely large."""
    tolerance = 4 * _EPSILON * len(A)
    while len(A):
        _, values, right = np.linalg.svd(E)
        rank = int(np.sum(values > tolerance))
        if rank == len(A):
            break
        kept, null = right[:rank].conj().T, right[rank:].conj().T
        left, images, _ = np.linalg.svd(A @ null)
        if images[-1] <= tolerance:
            raise _singular()
        rows = left[:, len(images) :].conj().T
        A, E = rows @ A @ kept, rows @ E @ kept
        # The errors in the two subspaces pass on to the next rank decision.
        tolerance = min(4 * tolerance / min(images[-1], *values[rank - 1 : rank], 1), 1e-10)
    return A, E


def backward_errors(coeffs: NDArray[Any], roots: ComplexArray, exponent: int) -> RealArray:
    """Estimate the least relative changes of the coefficients that make 2^exponent roots exact.

    Exponents are kept apart from mantissas: a term that underflows at the scale of the run may be
    the one that decides a root far from it.
    """
    present = coeffs.any(axis=(1, 2))
    powers = np.arange(len(coeffs))[::-1][present]
    sizes = np.frexp(np.abs(coeffs[present]).max(axis=(1, 2)))[1]
    blocks = times_power_of_two(coeffs[present], -sizes[:, None, None])
    norms = np.linalg.norm(blocks, axis=(1, 2)) / np.sqrt(coeffs.shape[1])
    errors = np.full(len(roots), np.inf)
    for k in np.flatnonzero(np.isfinite(roots)):
        weights = (powers == 0).astype(np.complex128)
        if roots[k]:
            octave = round(np.log2(abs(roots[k])))
            shifts = sizes + powers * (octave + exponent)
            weights = times_power_of_two(
                times_power_of_two(roots[k], -octave) ** powers, shifts - shifts.max()
            )
        errors[k] = _distance_to_singular(np.tensordot(weights, blocks, 1), np.abs(weights) @ norms)
    return errors


def _distance_to_singular(value: ComplexArray, size: float) -> float:
    # One step of inverse iteration from each side finds the smallest singular value.
    try:
        left = np.linalg.solve(value.conj().T, np.cos(1.0 + np.arange(len(value)) ** 2))
        error = 1 / np.linalg.norm(np.linalg.solve(value, left / np.linalg.norm(left))) / size
    except np.linalg.LinAlgError:
        return 0.0
    return float(np.nan_to_num(error))


def _splice(small: _Run, large: _Run) -> _Run:
    """Take the small roots from one run and the rest from the other, cutting only at a gap."""
    low, high, gap = small.octaves, large.octaves, 1.5e-3
    at_gap = np.concatenate(
        [[True], (low[1:] > low[:-1] + gap) & (high[1:] > low[:-1] + gap), [True]]
    )
    at_gap[1:-1] &= (high[1:] > high[:-1] + gap) | (large.errors[:-1] > 1e-9)
    below, above = (np.log(np.clip(run.errors, _EPSILON, 1e3)) for run in (small, large))
    cost = np.concatenate([[0], np.cumsum(below - above)])
    cut = int(np.argmin(np.where(at_gap, cost, np.inf)))
    return _Run._make(np.concatenate([a[:cut], b[cut:]]) for a, b in zip(small, large, strict=True))
