"""Series, parallel and feedback connections. None of them cancels a mode between its parts."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import ComplexArray, NumericArray, RealArray, numeric_array, real_number
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from . import _coefficients, _ratio_algebra, _state_algebra
from ._connected_form import realized_part
from ._drift import drift_of_connection
from ._plans import values_at
from ._ratio_algebra import Ratio, Rule, checkpoints, deviation, from_ratios
from .adapters import Model, ModelLike, as_model
from .conversion import transfer_matrix
from .matrix_polynomial import MatrixFraction, MatrixPolynomial
from .state_space import StateSpace
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries, from_entries

# How closely a connection by coefficients must reproduce its operands' values.
_TOLERANCE = 1e-6

_Operand = Model | NumericArray


def _operand(value: Any) -> _Operand:
    """Return a model, or an array with no axes or two."""
    if isinstance(value, tuple) or hasattr(value, "dt"):
        return as_model(value)
    gain = numeric_array(value, "a constant gain")
    if gain.ndim not in (0, 2):
        raise InputError(f"a constant gain must be a number or a matrix, not of shape {gain.shape}")
    return gain


def _as_models(left: _Operand, right: _Operand) -> tuple[Model, Model, float | None]:
    """Turn constants into polynomials, where a number is a multiple of I; find the time base."""
    if isinstance(left, np.ndarray):
        size = right.shape[0] if right.shape else 1
        left = MatrixPolynomial([left if left.ndim else left * np.eye(size)])
    if isinstance(right, np.ndarray):
        right = MatrixPolynomial([right if right.ndim else right * np.eye(left.shape[1])])
    periods = [model.dt for model in (left, right) if not _is_static(model)] or [
        left.dt or right.dt
    ]
    if not math.isclose(periods[0] or 0, periods[-1] or 0, rel_tol=1e-9):
        raise InputError(
            f"the models have different time bases, dt={left.dt} and dt={right.dt}: "
            "discretize them with the same dt"
        )
    return left, right, periods[0]


def _is_static(model: Model) -> bool:
    if isinstance(model, MatrixPolynomial):
        return model.degree == 0
    if isinstance(model, TransferMatrix):
        return all(len(entry) == 1 for row in (*model.num, *model.den) for entry in row)
    if isinstance(model, ZeroPoleGain):
        return not any(len(z) + len(p) for row in entries(model) for z, p, _ in row)
    if isinstance(model, MatrixFraction):
        return model.num.degree == model.den.degree == 0
    return model.order == 0


def _are_coefficients(G: Model, H: Model) -> bool:
    return all(isinstance(model, TransferMatrix | MatrixPolynomial) for model in (G, H))


def _connect(
    G: Model,
    H: Model,
    dt: float | None,
    by_ratios: Callable[[TransferMatrix, TransferMatrix], list[list[Ratio]]],
    by_states: Callable[[], Model | None],
    rule: Rule,
) -> Model:
    """Connect by coefficients if both are given so, and otherwise in state space.

    The other route takes over where rounded coefficients cannot hold the result, or where it has
    no state-space form.
    """
    given = _are_coefficients(G, H)
    with np.errstate(all="ignore"):
        if not given and (result := by_states()):
            return _checked(result, G, H, rule)
        a, b = transfer_matrix(G), transfer_matrix(H)
        ratios = from_ratios(by_ratios(a, b), dt)
        # Only feedback has poles of its own; elsewhere the result's are rounded copies.
        closed = [ratios] if ratios and rule not in (_sum_rule, _product_rule) else []
        points = checkpoints([a, b, *closed], dt)
        error = deviation(ratios, a, b, rule, points) if ratios else math.inf
        result = ratios
        if error > _TOLERANCE and given and (states := by_states()):
            other = deviation(states, a, b, rule, points)
            if ratios is None or other < error / 10 or other <= _TOLERANCE:
                result, error = states, other
    if result is None:
        raise InputError(
            "the coefficients exceed the range of float64: choose another unit of time"
        )
    if error > _TOLERANCE:
        warn_accuracy(
            f"the connection differs by {error:.0e} in relative terms: polynomial coefficients "
            "cannot hold this order, so give the models in state space or as roots"
        )
    return result


def _checked(result: Model, G: Model, H: Model, rule: Rule) -> Model:
    """Warn if rounding the entries of a connection in state space has changed its response."""
    # A sum only copies the entries of its parts.
    copied = rule is _sum_rule and all(isinstance(x, StateSpace) or _is_static(x) for x in (G, H))
    if isinstance(result, StateSpace) and not copied:
        error = drift_of_connection(result, lambda s: rule(values_at(G, s), values_at(H, s)))
        if error > _TOLERANCE:
            warn_accuracy(
                "in the coordinates of its parts, rounding changes the connection by "
                f"{min(error, 1):.0e} of its peak: give them as roots, or in modal form"
            )
    return result


def _sum_rule(g: ComplexArray, h: ComplexArray) -> tuple[ComplexArray, RealArray]:
    return g + h, np.abs(g) + np.abs(h)


def _product_rule(g: ComplexArray, h: ComplexArray) -> tuple[ComplexArray, RealArray]:
    return g @ h, np.abs(g) @ np.abs(h)


def parallel(left: Any, right: Any) -> Model:
    """Return G + H."""
    operands = _operand(left), _operand(right)
    G, H, dt = _as_models(*operands)
    if G.shape != (1, 1) and any(x.shape == () and np.any(np.asarray(x)) for x in operands):
        raise InputError("a number added to several channels is ambiguous: add a matrix instead")
    if any(x.shape == () for x in operands) and G.shape != H.shape:
        return H if operands[0].shape == () else G  # The zero with which sum() starts.
    if G.shape != H.shape:
        raise InputError(f"models of the shapes {G.shape} and {H.shape} cannot be added")
    if isinstance(G, MatrixPolynomial) and isinstance(H, MatrixPolynomial):
        return MatrixPolynomial(_coefficients.add(G.coeffs, H.coeffs))
    return _connect(
        G,
        H,
        dt,
        _ratio_algebra.sums,
        lambda: _state_algebra.add(realized_part(G), realized_part(H), dt),
        _sum_rule,
    )


def product(left: Any, right: Any) -> Model:
    """Return G(s) H(s): the series connection in which H comes first."""
    operands = _operand(left), _operand(right)
    for model, factor in (operands, operands[::-1]):
        if isinstance(model, ZeroPoleGain) and factor.shape == ():
            scale = real_number(factor, "a constant gain")
            return from_entries(
                [[(z, p, _gain(scale, k)) for z, p, k in row] for row in entries(model)], model.dt
            )
    G, H, dt = _as_models(*operands)
    if G.shape[1] != H.shape[0]:
        raise InputError(
            f"in G * H, the outputs of H drive the inputs of G, "
            f"but H has {H.shape[0]} and G {G.shape[1]}"
        )
    require_memory((2, G.shape[0], H.shape[1]), "the product's D", "select fewer channels")
    if isinstance(G, MatrixPolynomial) and isinstance(H, MatrixPolynomial):
        return MatrixPolynomial(_coefficients.multiply(G.coeffs, H.coeffs))
    if isinstance(G, ZeroPoleGain) and isinstance(H, ZeroPoleGain) and G.shape == H.shape == (1, 1):
        (z1, p1, k1), (z2, p2, k2) = entries(G)[0][0], entries(H)[0][0]
        return ZeroPoleGain(np.append(z1, z2), np.append(p1, p2), _gain(k1, k2), dt)
    return _connect(
        G,
        H,
        dt,
        _ratio_algebra.products,
        lambda: _state_algebra.multiply(realized_part(G), realized_part(H), dt),
        _product_rule,
    )


def _gain(first: float, second: float) -> float:
    if first and second and not sys.float_info.min <= abs(first * second) <= sys.float_info.max:
        raise InputError(
            "the product's gain exceeds the range of float64: multiply the state_space() forms"
        )
    return first * second


def feedback(G: ModelLike, K: Any = 1, sign: int = -1) -> Model:
    """Close the loop u = r + sign K y around y = G u, and return the model from r to y.

    Parameters
    ----------
    G : model
        The forward path, with m inputs and p outputs.
    K : model, (m, p) array_like or float
        The return path. A number stands for a multiple of the identity.
    sign : {-1, 1}
        -1 is negative feedback.

    Returns
    -------
    TransferMatrix or StateSpace
        A `TransferMatrix` for one channel given by coefficients, if they can hold the result, and
        where improper models close to an improper loop.

    Raises
    ------
    SingularError
        If the feedthroughs form an algebraic loop with no unique solution.

    Examples
    --------
    >>> feedback(TransferMatrix([1], [1, 0]), 2)
    TransferMatrix(num=[[[1]]], den=[[[1, 2]]], dt=None)
    """
    if real_number(sign, "sign") not in (-1, 1):
        raise InputError(f"sign must be -1 or 1, not {sign}")
    forward, back, dt = _as_models(_operand(G), _operand(K))
    p, m = forward.shape
    if back.shape != (m, p):
        raise InputError(f"K must have the shape {(m, p)}, from the outputs of G to its inputs")

    def by_states() -> Model:
        return _state_algebra.close_loop(realized_part(forward), realized_part(back), sign, dt)

    def by_ratios(a: TransferMatrix, b: TransferMatrix) -> list[list[Ratio]]:
        num, den = _ratio_algebra.closed_loop(a, b, sign)
        if not den.any():
            raise _state_algebra.ill_posed()
        return [[(num, den)]]

    rule = partial(_feedback_rule, sign=sign)
    if (p, m) == (1, 1):
        return _connect(forward, back, dt, by_ratios, by_states, rule)
    with np.errstate(all="ignore"):
        return _checked(by_states(), forward, back, rule)


def _feedback_rule(g: ComplexArray, k: ComplexArray, sign: int) -> tuple[ComplexArray, RealArray]:
    returns = np.eye(g.shape[1]) - sign * g @ k
    regular = np.abs(np.linalg.slogdet(returns)[1]) < np.inf
    closed = np.full(g.shape, np.nan, np.complex128)
    closed[regular] = np.linalg.solve(returns[regular], g[regular])
    size = np.abs(closed)
    return closed, size + size @ np.abs(k) @ size
