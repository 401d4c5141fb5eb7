"""Poles and zeros of polynomial models, from the exact polynomials that have them as roots.

A realization decides how many roots there are, and about where. Each is then replaced by the
nearest root of a denominator, or of the determinant of the numerators.
"""

from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _exact
from .._checks import ComplexArray
from ._checked_roots import scalar_roots
from ._integer_roots import cleared, determinant_roots
from ._plans import probe_points, values_at
from ._root_errors import Roots, compared, exact, joined, snapped
from .matrix_polynomial import MatrixFraction, MatrixPolynomial
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries

Ratios = TransferMatrix | ZeroPoleGain | MatrixFraction | MatrixPolynomial


def pole_candidates(model: Ratios) -> Roots | None:
    """Return roots among which are the poles, or None if they are unaffordable."""
    if isinstance(model, ZeroPoleGain):
        return joined([exact(poles) for row in entries(model) for _, poles, gain in row if gain])
    if isinstance(model, TransferMatrix):
        # Entries that share a denominator take its roots at most once per column, and per row.
        places: dict[bytes, list[tuple[int, ...]]] = {}
        for i, j in np.ndindex(model.shape):
            if model.num[i][j].any():
                places.setdefault(model.den[i][j].tobytes(), []).append((i, j))
        parts = []
        for key, shared in places.items():
            copies = min(len(set(indices)) for indices in zip(*shared, strict=True))
            parts += [scalar_roots(np.frombuffer(key), model.dt)] * copies
        return joined(parts)
    if isinstance(model, MatrixFraction):
        values = determinant_roots(_exact.to_integers(model.den.coeffs.real)[0])
        return None if values is None else exact(values)
    return None


def exact_zeros(model: Ratios, rough: ComplexArray) -> Roots | None:
    """Return the zeros near `rough`, or None if they are unaffordable."""
    integers, rank = _numerators(model), _normal_rank(model, rough)
    if model.shape == (rank, rank):
        values = determinant_roots(integers)
        return None if values is None else snapped(rough, exact(values))
    # Every square combination has the zeros, if the stored numbers have them exactly.
    rng, found = np.random.default_rng(0), []
    for _ in range(2):
        left, right = (rng.integers(-99, 100, (size, rank)).astype(object) for size in model.shape)
        values = determinant_roots(left.T @ integers @ right)
        if values is None or (near := snapped(rough, exact(values))) is None:
            return None
        found.append(near.values)
    return compared(*found)


def _normal_rank(model: Ratios, roots: ComplexArray) -> int:
    values = values_at(model, probe_points(roots, model.dt))
    values = values[np.isfinite(values).all(axis=(1, 2))]
    for axis in (1, 2):
        values = values / np.abs(values).max(axis, keepdims=True).clip(1e-300)
    return int(np.sum(np.linalg.svd(values, compute_uv=False) > 1e-11, axis=1).max(initial=0))


def _numerators(model: Ratios) -> NDArray[Any]:
    """Return the integer coefficients that remain when each row is cleared of its denominators."""
    if isinstance(model, MatrixFraction | MatrixPolynomial):
        coeffs = model.num.coeffs if isinstance(model, MatrixFraction) else model.coeffs
        return _exact.to_integers(coeffs.real)[0]
    rows = []
    for i in range(model.shape[0]):
        ratios = [_exact_ratio(model, i, j) for j in range(model.shape[1])]
        distinct = {den for _, den in ratios}
        rows.append([reduce(np.convolve, distinct - {den}, np.array(num)) for num, den in ratios])
    count = max(len(entry) for row in rows for entry in row)
    padded = [[c for entry in row for c in [0] * (count - len(entry)) + [*entry]] for row in rows]
    integers: NDArray[Any] = np.array([cleared(row) for row in padded], object)
    return integers.reshape(*model.shape, count).transpose(2, 0, 1)


def _exact_ratio(
    model: TransferMatrix | ZeroPoleGain, i: int, j: int
) -> tuple[tuple[Fraction, ...], ...]:
    if isinstance(model, TransferMatrix):
        return tuple(tuple(map(Fraction, p[i][j])) for p in (model.num, model.den))

    def expanded(roots: ComplexArray, gain: float) -> tuple[Fraction, ...]:
        parts = [(Fraction(r.real), Fraction(r.imag)) for r in roots if r.imag >= 0]
        factors = [[1, -2 * x, x * x + y * y] if y else [1, -x] for x, y in parts]
        return tuple(reduce(np.convolve, factors, np.array([Fraction(gain)])))

    zeros, poles, gain = entries(model)[i][j]
    return expanded(zeros, gain), expanded(poles, 1)
