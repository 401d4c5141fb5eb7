"""Poles and zeros of a state-space model, to the digits that its stored numbers determine.

The fast method comes with an error estimate. Where that is too large the roots are refined, and
where they repeat or spread too far for that, found again in extended precision.
"""

from collections.abc import Callable

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import ConvergenceError, held_warnings
from ._extended_zeros import extended_zeros
from ._invariant_zeros import completed_zeros, deflate, zeros_of_regular
from ._normalized import Normalized, normalize
from ._refinement import refined
from ._root_errors import EPSILON, Roots, compared, exact, joined, nudged
from .eigenvalues import eigenvalues, precise_eigenvalues, shifted_blocks
from .state_space import Matrices, StateSpace

# Up to this order, extended precision is about as quick as refinement.
_CHEAP_ORDER = 12


def state_poles(model: StateSpace) -> Roots:
    """Return the eigenvalues of A."""
    blocks, shift = shifted_blocks(model)
    try:
        return joined([_block_poles(block, shift, model.dt) for block in blocks])
    except np.linalg.LinAlgError:
        raise ConvergenceError("the eigenvalues of A did not converge") from None


def _block_poles(block: RealArray, shift: float, dt: float | None) -> Roots:
    if len(block) == 1:
        return exact(block[0].astype(np.complex128) + shift)
    rate = 2.0 ** (int(np.frexp(np.abs(block).max())[1]) - 1)
    A, n = block / rate, len(block)
    rough = _with_conditions((A, np.empty((n, 0)), np.empty((0, n)), np.empty((0, 0))))

    def precise(repeats: int) -> ComplexArray | None:
        values = precise_eigenvalues(block, repeats)
        return None if values is None else values + shift

    return _improved(
        rough.mapped(rate, shift),
        lambda: refined(A, n, rough.values).mapped(rate, shift),
        precise,
        dt,
    )


def _improved(
    best: Roots,
    refine: Callable[[], Roots],
    precise: Callable[[int], ComplexArray | None],
    dt: float | None,
) -> Roots:
    """Go through the methods until one is sure. `precise` takes the most times a root repeats."""
    if not best.doubtful(dt).any():
        return best
    cheap = len(best.values) <= _CHEAP_ORDER
    if cheap and (values := precise(int(best.doubtful(dt).sum()))) is not None:
        return exact(values)
    best = min(refine(), best, key=lambda roots: roots.worst(dt))
    repeats = int(best.doubtful(dt).sum())
    if repeats and not cheap and (values := precise(repeats)) is not None:
        return exact(values)
    return best


def _with_conditions(system: Matrices) -> Roots:
    """Return the eigenvalues of A - B inv(D) C, and how far rounding all four moves them."""
    A, B, C, D = system
    gains, drives = np.linalg.solve(D, C), np.linalg.solve(D.T, B.T).T
    matrix = A - B @ gains
    values, right = np.linalg.eig(matrix)
    # Real and imaginary parts of a pair of vectors span the same plane, at a quarter of the cost.
    upper = np.flatnonzero(values.imag > 0)
    right = np.where(values.imag < 0, right.imag, right.real)
    with np.errstate(all="ignore"):
        try:
            left = np.linalg.inv(right)
        except np.linalg.LinAlgError:
            left = np.full_like(right, np.inf)
        squares = np.array(
            [
                np.square(right).sum(axis=0) + np.square(gains @ right).sum(axis=0),
                np.square(left).sum(axis=1) + np.square(left @ drives).sum(axis=1),
            ]
        )
        squares[:, upper] = squares[:, upper + 1] = (squares[:, upper] + squares[:, upper + 1]) / 2
        size = max(np.linalg.norm(matrix, axis=0).max(), 1)
        return Roots(values.astype(np.complex128), 4 * EPSILON * size * np.sqrt(squares.prod(0)))


def state_zeros(model: StateSpace) -> Roots:
    """Return the invariant zeros."""
    scaled, n = normalize(model, with_feedthrough=True), model.order
    rough, square = _estimated_zeros(scaled, model.dt)
    A, B, C, D = scaled.system

    def refine() -> Roots:
        if not square:  # The pencil has no eigenvectors, and most of its neighbours no zeros.
            return rough
        near = (rough.values - scaled.shift) / scaled.rate
        return refined(np.block([[A, B], [C, D]]), n, near).mapped(scaled.rate, scaled.shift)

    def precise(repeats: int) -> ComplexArray | None:
        found = extended_zeros(scaled, repeats)
        # Clearing noise changes the model, and moves sensitive zeros as rounding does.
        if found is None or len(found.values) != len(rough.values) or found.dropped > 1e-40:
            return None
        return exact(found.values).mapped(scaled.rate, scaled.shift).values

    best = _improved(rough, refine, precise, model.dt)
    if len(best.values) and best.at_origin(model.dt).all():  # Then the poles set the scale.
        errors = joined([best, exact(eigenvalues(model))]).excusing_origin(model.dt).errors
        return Roots(best.values, errors[: len(best.values)])
    return best


def _estimated_zeros(scaled: Normalized, dt: float | None) -> tuple[Roots, bool]:
    """Return the zeros by the fast method, and whether the model is square and of full rank."""
    deflated = deflate(scaled.system)
    regular = deflated.regular
    square = regular[3].shape == scaled.system[3].shape
    plain = _plain_zeros(scaled, regular, dt) if square else None
    first = zeros_of_regular(regular) if plain is None else plain.values
    values = completed_zeros(scaled, deflated, first)
    if len(values) == 0:
        return exact(values), square
    if plain is not None and values is first:
        return plain.mapped(scaled.rate, scaled.shift), square
    A, B, C, D = nudged(*scaled.system)
    twin = A, B, C, D
    deflated = deflate(twin)
    with held_warnings():
        others = completed_zeros(
            scaled._replace(system=twin), deflated, zeros_of_regular(deflated.regular)
        )
    found = compared(values, others).mapped(scaled.rate, scaled.shift)
    # Zeros at the origin are too common to pay much for.
    return found if len(values) <= _CHEAP_ORDER else found.excusing_origin(dt, 1e-10), square


def _plain_zeros(scaled: Normalized, regular: Matrices, dt: float | None) -> Roots | None:
    """Return the zeros if the deflation took one step at most and they are well conditioned."""
    A, B, C, D = scaled.system
    removed = len(A) - len(regular[0])
    if len(regular[0]) == 0 or removed != (0 if D.any() else len(D)):
        return None
    if np.abs(regular[1] @ np.linalg.solve(regular[3], regular[2])).max() > 100:
        return None
    values, errors = _with_conditions(regular)
    found = Roots(values, errors * (np.linalg.cond(B) * np.linalg.cond(C) if removed else 1))
    return None if found.mapped(scaled.rate, scaled.shift).doubtful(dt).any() else found
