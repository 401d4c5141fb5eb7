"""The eigenvalues of a state-space model."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import ConvergenceError
from . import _extended
from ._coefficients import times_power_of_two
from .state_space import StateSpace, matrices


def irreducible_blocks(model: StateSpace) -> Iterator[RealArray]:
    """Yield the balanced diagonal blocks of A that together have its eigenvalues."""
    (A, _, _, _), _, labels = kernels.balance(matrices(model))
    blocks = np.asarray(labels)
    for block in sorted(set(labels)):
        states = np.flatnonzero(blocks == block)
        yield A[np.ix_(states, states)]


def shifted_blocks(model: StateSpace) -> tuple[Iterator[RealArray], float]:
    """Return the irreducible blocks of A less a multiple of I, and that multiple."""
    # The dynamics of a fast-sampled model lie in A - I, and that difference is exact.
    shift = float(model.dt is not None and np.all(np.abs(np.diag(model.A) - 1) < 0.1))
    if shift:
        model = StateSpace(model.A - np.eye(model.order), model.B, model.C, model.D)
    return irreducible_blocks(model), shift


def eigenvalues(model: StateSpace) -> ComplexArray:
    """Return the sorted eigenvalues of A, found block by block so that a cascade keeps its own."""
    blocks, shift = shifted_blocks(model)
    values = [block_eigenvalues(block) + shift for block in blocks]
    return np.sort(np.concatenate([np.empty(0, np.complex128), *values]))


def block_eigenvalues(block: RealArray) -> ComplexArray:
    """Go on to extended precision if the rounding errors of large entries could swamp one."""
    try:
        values = np.linalg.eigvals(block).astype(np.complex128)
    except np.linalg.LinAlgError:
        raise ConvergenceError("the eigenvalues of A did not converge") from None
    if len(block) == 1 or np.abs(values).min() > 1e-6 * np.abs(block).max():
        return values
    precise = precise_eigenvalues(block, patient=False)
    return values if precise is None else precise


def precise_eigenvalues(
    block: RealArray, repeats: int = 0, *, patient: bool = True
) -> ComplexArray | None:
    """Return eigenvalues that may repeat so many times, or None if the block is too large.

    A caller that is `patient` waits a few seconds, and any other an eighth of that.
    """
    exponent = np.frexp(np.abs(block).max())[1]
    scaled = np.ldexp(block, -exponent)
    digits = _extended.digits_for(len(block), scaled, repeats=repeats)
    if not _extended.is_affordable((1 if patient else 2) * len(block), digits):
        return None
    with _extended.precision(digits):
        precise = _extended.extended_eigenvalues(_extended.decimals(scaled))
    return None if precise is None else times_power_of_two(precise, exponent)


def pencil_eigenvalues(A: NDArray[Any], E: NDArray[Any]) -> ComplexArray:
    """Return the roots of det(A - s E), with inf or NaN for the degrees that it lacks."""
    import scipy.linalg

    # Where QZ stalls, the same pencil in another order nearly always gets through.
    for pencil in (A, E), (A.T, E.T), (A[::-1], E[::-1]):
        with suppress(np.linalg.LinAlgError):
            return np.asarray(scipy.linalg.eigvals(*pencil), np.complex128)
    raise ConvergenceError("the QZ iteration did not converge: rescale the model")


def are_stable(values: ComplexArray, dt: float | None) -> bool:
    """Whether all computed poles lie in the open left half-plane, or inside the unit circle."""
    return bool(np.all(values.real < 0 if dt is None else np.abs(values) < 1))
