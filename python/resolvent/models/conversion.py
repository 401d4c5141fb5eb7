"""Conversions to roots, ratios and fractions."""

import numpy as np

from .._checks import ComplexArray, RealArray, one_of, real_array
from ..errors import InputError, warn_accuracy
from . import _coefficients
from ._checked_roots import scalar_roots
from ._gain import gain_of
from ._integrators import blur_of_integrators, with_slope_of_integrators
from ._normalized import normalize
from ._parts import transposed
from ._plans import mismatch, probe_points, slowest_points, values_at
from ._polynomial_roots import finite_roots
from ._realize_roots import multiply_out
from ._right_fraction import right_fraction
from ._transmission_zeros import transmission_zeros
from ._unit_roots import split_exact
from .adapters import Model, ModelLike, as_model
from .eigenvalues import eigenvalues
from .matrix_polynomial import MatrixFraction, MatrixPolynomial
from .minimal import as_meant, minimal
from .realize import split
from .state_space import StateSpace, matrices
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import Factors, ZeroPoleGain, entries, from_entries


def zero_pole_gain(sys: ModelLike) -> ZeroPoleGain:
    """Return the zeros, poles and gain of each entry.

    The entries of a `TransferMatrix` are factored as they stand. Those of a `StateSpace` or a
    `MatrixFraction` come from a minimal realization of each, never through coefficients.

    Parameters
    ----------
    sys : model
        Any model, improper ones included.

    Returns
    -------
    ZeroPoleGain
        With flat attributes for one channel, and nested ones for more.

    Examples
    --------
    >>> zero_pole_gain(StateSpace([[-1, 0], [0, -3]], [1, 1], [1, 1]))
    ZeroPoleGain(zeros=[-2+0j], poles=[-3+0j, -1+0j], gain=2, dt=None)
    """
    model = as_model(sys)
    if isinstance(model, ZeroPoleGain):
        return model
    p, m = model.shape
    if isinstance(model, TransferMatrix | MatrixPolynomial):
        ratios = transfer_matrix(model)
        grid = [
            [_factor_ratio(ratios.num[i][j], ratios.den[i][j], model.dt) for j in range(m)]
            for i in range(p)
        ]
        return from_entries(grid, model.dt)
    proper, growing = split(model)
    poles = eigenvalues(proper)
    blur = blur_of_integrators(proper, poles)
    result = factor_entries(proper, growing, blur)
    poles = poles[np.abs(poles - (model.dt is not None)) >= blur]
    cause = "the zeros are too sensitive to rounding"
    _warn_if_unfaithful(result, model, _telling_roots(result, poles), cause)
    return result


def factor_entries(proper: StateSpace, growing: RealArray, blur: float = 0) -> ZeroPoleGain:
    """Return the roots of `proper` plus a polynomial, the inverse of `split`, with no check.

    Poles closer than `blur` to s = 0 or z = 1 are put there.
    """
    p, m = proper.shape
    grid = [[_factor_entry(proper, growing, i, j, blur) for j in range(m)] for i in range(p)]
    return from_entries(grid, proper.dt)


def transfer_matrix(sys: ModelLike) -> TransferMatrix:
    """Return each entry as a ratio of polynomials with a monic denominator.

    The entries of a `StateSpace` or a `MatrixFraction` are in lowest terms. At high order, rounded
    coefficients cannot represent a model; an `AccuracyWarning` says so.

    Parameters
    ----------
    sys : model
        Any model, improper ones included. A `TransferMatrix` is returned as it is.

    Examples
    --------
    >>> transfer_matrix(StateSpace([[-1, 0], [0, -3]], [1, 1], [1, 1]))
    TransferMatrix(num=[[[2, 4]]], den=[[[1, 4, 3]]], dt=None)
    """
    model = as_model(sys)
    if isinstance(model, TransferMatrix):
        return model
    if isinstance(model, MatrixPolynomial):
        return TransferMatrix(real_array(model.coeffs, "the polynomial").transpose(1, 2, 0), [1])
    factored = zero_pole_gain(model)
    result = multiply_out(factored)
    poles = [poles for row in entries(factored) for _, poles, _ in row]
    integrates = any(np.any(of_entry == 1) for of_entry in poles)
    roots = _telling_roots(factored, np.concatenate(poles))
    if integrates and model.dt is not None:
        roots = with_slope_of_integrators(roots)
    _warn_if_unfaithful(result, factored, roots, _TOO_HIGH)
    return result


def matrix_fraction(sys: ModelLike, side: str = "right") -> MatrixFraction:
    """Return a coprime fraction: the determinant of its denominator has just the McMillan poles.

    The denominator is column-reduced on the right and row-reduced on the left, and monic if its
    columns, or rows, all have the same degree.

    Parameters
    ----------
    sys : model
        Any model, improper ones included.
    side : {"right", "left"}
        Where the inverse stands.

    Examples
    --------
    >>> matrix_fraction(TransferMatrix([[[1], [2]]], [1, 3]), "left").den.coeffs.ravel()
    array([1., 3.])
    """
    model = as_meant(as_model(sys))
    left = one_of(side, "side", ("right", "left")) == "left"
    whole, growing = split(model)
    poles, center = eigenvalues(whole), model.dt is not None
    blur = blur_of_integrators(whole, poles)
    if blur and model.shape == (1, 1) and model.dt is not None and not len(growing):
        ratio = transfer_matrix(whole)  # This route holds integrators exactly.
        return MatrixFraction(ratio.num[0][0], ratio.den[0][0], side, model.dt)
    proper = minimal(whole)
    polynomial = np.concatenate([growing, proper.D[None]])
    system = matrices(proper)
    if left:
        system, polynomial = transposed(system), _coefficients.transpose(polynomial)
    num, den = right_fraction(system, polynomial)
    if left:
        num, den = _coefficients.transpose(num), _coefficients.transpose(den)
    if not (np.isfinite(num).all() and np.isfinite(den).all()):
        raise InputError(
            "the coefficients exceed the range of float64: keep the model in state space"
        )
    result = MatrixFraction(num, den, side, model.dt)
    poles = poles[np.abs(poles - center) >= blur]
    if blur and len(poles) == 0:
        poles = np.array([center - normalize(whole).rate], np.complex128)
    elif blur and model.dt is not None:
        poles = with_slope_of_integrators(poles)
    _warn_if_unfaithful(result, model, poles, _TOO_HIGH)
    return result


_TOO_HIGH = "polynomial coefficients cannot hold this order, so keep it in state space or as roots"


def _telling_roots(model: ZeroPoleGain, poles: ComplexArray) -> ComplexArray:
    """Return the poles, and a real point as far out as each zero beyond them."""
    center = 0 if model.dt is None else 1
    sizes = np.abs(np.concatenate([entry[0] for row in entries(model) for entry in row]) - center)
    return np.append(poles, center - sizes[sizes > np.abs(poles - center).max(initial=0)])


def _warn_if_unfaithful(result: Model, model: Model, roots: ComplexArray, cause: str) -> None:
    if model.dt is not None:  # Beside a root this close to 1, z itself has no digits.
        roots = roots[np.abs(roots - 1) > 1e-13]
    # Beside a resonance, the response is most sensitive to the position of its pole.
    upper = roots[roots.imag > 0]
    sizes = np.abs(upper - (model.dt is not None))
    damping = -upper.real if model.dt is None else 1 - np.abs(upper)
    beside = (upper + 1e-2 * sizes)[np.abs(damping) < 0.7 * sizes]
    points = np.concatenate([probe_points(roots, model.dt), beside[:: len(beside) // 20 + 1]])
    if model.dt is None:
        points = np.append(points, slowest_points(roots))
    found, expected = values_at(result, points), values_at(model, points)
    with np.errstate(invalid="ignore"):
        # Far down a roll-off, a dense model's response is only that of its rounding errors.
        allowance = np.zeros(expected.shape)
        if isinstance(model, MatrixFraction):
            allowance += 1e-13 * np.abs(expected).max()
        if isinstance(model, StateSpace):
            scaled = normalize(model)
            twin = StateSpace(*scaled.restore(scaled.twin())[:3], model.D)
            noise = 3 * np.abs(values_at(twin, points) - expected)
            # Near the peak, noise is no excuse: the stored numbers have one response.
            allowance = np.minimum(noise, 1e-6 * np.abs(expected).max())
            # Where terms cancel exactly, a sweep leaves the square of its rounding errors.
            allowance += 1e-28 * np.outer(scaled.outputs, scaled.inputs) * (found == 0)
        allowance[expected == 0] = 1e-10 * np.abs(expected).max()
    if (error := mismatch(found, expected, allowance)) > 1e-6:
        warn_accuracy(f"the converted model differs by {error:.0e} in relative terms: {cause}")


def _factor_ratio(num: RealArray, den: RealArray, dt: float | None) -> Factors:
    def roots_of(coefficients: RealArray) -> ComplexArray:
        count, rest = (0, coefficients) if dt is None else split_exact(coefficients)
        # Those that crowd near z = 1 need refining to keep the response.
        roots = finite_roots(rest[:, None, None]) if dt is None else scalar_roots(rest, dt).values
        return np.sort(np.append(roots, np.ones(count)))

    above = roots_of(num) if num.any() else np.empty(0, np.complex128)
    return above, roots_of(den), float(num[0] / den[0])


def _factor_entry(proper: StateSpace, growing: RealArray, i: int, j: int, blur: float) -> Factors:
    entry = StateSpace(proper.A, proper.B[:, j], proper.C[i], proper.D[i, j], proper.dt)
    reduced = minimal(entry)
    polynomial = np.trim_zeros(growing[:, i, j], "f")
    above = transmission_zeros(entry, reduced, polynomial[:, None, None], None)
    computed, center = eigenvalues(reduced), float(proper.dt is not None)
    below = np.where(np.abs(computed - center) < blur, center, computed)
    if len(above) >= len(below):
        return above, below, float(polynomial[0] if len(polynomial) else entry.D.item())
    gain = gain_of(reduced, above, computed)
    if not np.finfo(float).tiny <= abs(gain) < np.inf:
        raise InputError(
            f"the gain of entry ({i}, {j}) exceeds the range of float64: "
            "change the unit of time, of the input or of the output"
        )
    return above, below, gain
