"""Connections of transfer matrices by arithmetic on their coefficients, and a check of them."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from .._checks import ComplexArray, RealArray
from . import _coefficients
from ._plans import probe_points, values_at
from ._unit_roots import joined_exactly, split_exact, without_rounded
from .adapters import Model
from .transfer_matrix import TransferMatrix

Ratio = tuple[RealArray, RealArray]

# From the values of both operands: those of the connection, and the size of its terms.
Rule = Callable[[ComplexArray, ComplexArray], tuple[ComplexArray, RealArray]]


def sums(a: TransferMatrix, b: TransferMatrix) -> list[list[Ratio]]:
    """Return the entries of a + b."""
    (p, m), dt = a.shape, a.dt or b.dt
    return [[_add(_entry(a, i, j), _entry(b, i, j), dt) for j in range(m)] for i in range(p)]


def products(a: TransferMatrix, b: TransferMatrix) -> list[list[Ratio]]:
    """Return the entries of a b."""
    dt = a.dt or b.dt

    def entry(i: int, j: int) -> Ratio:
        terms = (_multiply(_entry(a, i, k), _entry(b, k, j), dt) for k in range(len(b.num)))
        return reduce(partial(_add, dt=dt), terms)

    return [[entry(i, j) for j in range(b.shape[1])] for i in range(a.shape[0])]


def closed_loop(a: TransferMatrix, b: TransferMatrix, sign: int) -> Ratio:
    """Return a / (1 - sign a b), for one channel."""
    num, den = _multiply(_entry(a, 0, 0), _entry(b, 0, 0), None)
    return _convolve(a.num[0][0], b.den[0][0]), _coefficients.add(den, -sign * num)


def from_ratios(grid: list[list[Ratio]], dt: float | None) -> TransferMatrix | None:
    """Return the model, or None if its coefficients have left the range of float64."""
    if not all(np.isfinite(x).all() for row in grid for ratio in row for x in ratio):
        return None
    num, den = ([[ratio[k] for ratio in row] for row in grid] for k in (0, 1))
    return TransferMatrix(num, den, dt)


def _entry(model: TransferMatrix, i: int, j: int) -> Ratio:
    return model.num[i][j], model.den[i][j]


def _convolve(a: RealArray, b: RealArray) -> RealArray:
    """Multiply; a coefficient whose terms all underflow is NaN."""
    lost = np.convolve(a != 0, b != 0) & (np.convolve(np.abs(a), np.abs(b)) < np.finfo(float).tiny)
    return np.where(lost, np.nan, np.convolve(a, b))


def _denominator(a: RealArray, b: RealArray, dt: float | None) -> RealArray:
    """Multiply, and keep the integrators of a discrete model exactly."""
    if dt is None:
        return _convolve(a, b)
    (first, a), (second, b) = split_exact(a), split_exact(b)
    return joined_exactly(first + second, _convolve(a, b))


def _add(a: Ratio, b: Ratio, dt: float | None) -> Ratio:
    if not (a[0].any() and b[0].any()):
        return a if a[0].any() else b
    if np.array_equal(a[1], b[1]):
        return _coefficients.add(a[0], b[0]), a[1]
    num = _coefficients.add(_convolve(a[0], b[1]), _convolve(b[0], a[1]))
    return num, _denominator(a[1], b[1], dt)


def _multiply(a: Ratio, b: Ratio, dt: float | None) -> Ratio:
    return _convolve(a[0], b[0]), _denominator(a[1], b[1], dt)


def checkpoints(models: list[TransferMatrix], dt: float | None) -> ComplexArray:
    """Return points on every time scale of the models' poles, and beside each pole."""
    dens = {den.tobytes(): den for model in models for row in model.den for den in row}
    poles = np.concatenate([_poles(den, dt) for den in dens.values()])
    upper = poles[(poles.imag >= 0) & (poles != 0)]
    outwards = 1 if dt is None else upper / np.abs(upper)
    sizes = np.abs(upper if dt is None else upper - 1)
    damping = np.abs(upper.real if dt is None else 1 - np.abs(upper))
    # No coefficients hold a repeated undamped pole, and it would gain nothing to ask for it.
    distances = np.where(damping > 1e-6 * sizes, damping, 1e-2 * sizes)
    return np.concatenate([probe_points(poles, dt), upper + (1.7 + 0.4j) * distances * outwards])


def _poles(den: RealArray, dt: float | None) -> ComplexArray:
    """Return the roots roughly, without the integrators that rounding has moved off z = 1."""
    rate = _coefficients.root_scale(den)
    scaled = _coefficients.scale_variable(den[:, None, None], rate)[0].ravel()
    with np.errstate(over="ignore"):
        roots = _coefficients.times_power_of_two(np.roots(scaled * (abs(scaled) > 1e-300)), rate)
    roots = roots[np.isfinite(roots)].astype(np.complex128)
    return roots if dt is None else without_rounded(roots, den, 4e-16)


def deviation(result: Model, a: Model, b: Model, rule: Rule, points: ComplexArray) -> float:
    """Return how far `result` is from the connection of a and b, relative to its terms."""
    with np.errstate(all="ignore"):
        expected, terms = rule(values_at(a, points), values_at(b, points))
        errors = np.nan_to_num(np.abs(values_at(result, points) - expected) / terms, nan=np.inf)
    return float(errors[np.isfinite(terms) & (terms > 1e-290)].max(initial=0))
