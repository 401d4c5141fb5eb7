"""Building blocks of the fits to time records: simulation, regression and stabilization.

The steps of a refinement stay within NumPy where they can: SciPy may bring its own BLAS, and two
thread pools that take turns slow each other down.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce

import numpy as np

from .._checks import RealArray, thread_count
from .._core import kernels
from .._core.enums import StepRule
from ..models.state_space import Matrices, contiguous

_RIDGE = 1e-13
_SLAB = 2**16
# Up to this condition, inner products keep four digits of the weakest direction.
_WELL_POSED = 1e6


def run(
    system: Matrices, u: RealArray, x0: RealArray | None = None, rule: StepRule = StepRule.DISCRETE
) -> RealArray:
    """Return the response at steps of 1, by default from rest. It may have overflowed."""
    start = np.zeros(len(system[0])) if x0 is None else np.ascontiguousarray(x0)
    inputs, threads = np.ascontiguousarray(u), thread_count(None)
    return kernels.simulate(contiguous(system), rule, 1.0, inputs, start, False, threads)[0]


def states(A: RealArray, B: RealArray, u: RealArray) -> RealArray:
    """Return x[k] of x[k + 1] = A x[k] + B u[k] from rest."""
    return run((A, B, np.eye(len(A)), np.zeros(B.shape)), u) if len(A) else np.empty((len(u), 0))


def observer_form(on_outputs: RealArray, on_inputs: RealArray) -> Matrices:
    """Realize y[k] = sum on_outputs[i] y[k - 1 - i] + sum on_inputs[j] u[k - j]."""
    _, p, m = on_inputs.shape
    n = p * max(len(on_outputs), len(on_inputs) - 1)
    feedback, B = np.zeros((n, p)), np.zeros((n, m))
    feedback[: p * len(on_outputs)] = on_outputs.reshape(-1, p)
    B[: p * (len(on_inputs) - 1)] = on_inputs[1:].reshape(-1, m)
    C, D = np.eye(p, n), on_inputs[0]
    return np.eye(n, k=p) + feedback @ C, B + feedback @ D, C, D


def free_responses(A: RealArray, C: RealArray, count: int) -> RealArray:
    """Return C, C A, ... stacked, which maps an initial state to `count` samples of the outputs."""
    n = len(A)
    if n == 0:
        return np.empty((count * len(C), 0))
    every_state = contiguous((A, np.eye(n), C, np.zeros(C.shape)))
    return kernels.markov_parameters(every_state, count, thread_count(None)).reshape(-1, n)


def triangular_factor(*blocks: RealArray) -> RealArray:
    """Return R of the QR factorization of the blocks side by side.

    A ridge near the rounding level keeps R regular, so that a dependent column takes no direction
    away from those after it.
    """
    norms = np.sqrt(np.concatenate([np.einsum("ij,ij->j", block, block) for block in blocks]))
    R = np.asfortranarray(np.diag(_RIDGE * np.where(norms > 1e-100, norms, 1)))
    if (width := len(R)) == 0:
        return R
    if len(blocks[0]) <= 2 * width:
        return np.asarray(np.linalg.qr(np.vstack([R, np.hstack(blocks)]), mode="r"))
    from scipy.linalg.lapack import dtpqrt

    for slab in _slabs(blocks):
        R = dtpqrt(0, min(width, 8 if width < 100 else 32), R, slab, overwrite_a=True)[0]
    return R


def rough_factor(*blocks: RealArray) -> RealArray:
    """Return `triangular_factor` to four digits or more, which is all that a descent needs.

    Cholesky's factor of the inner products takes a third of the time, if the condition allows it.
    """
    with np.errstate(all="ignore"):
        products = reduce(np.add, (slab.T @ slab for slab in _slabs(blocks)))
        norms = np.sqrt(np.diag(products))
        with suppress(np.linalg.LinAlgError):
            R = np.linalg.cholesky(products / norms / norms[:, None]).T
            if np.linalg.norm(np.linalg.inv(R)) < _WELL_POSED:
                return np.asarray(R * norms)
    return triangular_factor(*blocks)


def _slabs(blocks: tuple[RealArray, ...]) -> Iterator[RealArray]:
    """Yield the blocks side by side, in as many rows at a time as fit the cache."""
    rows = max(_SLAB // sum(block.shape[1] for block in blocks), 256)
    for first in range(0, len(blocks[0]), rows):
        yield np.hstack([block[first : first + rows] for block in blocks])


def regress(regressors: RealArray, targets: RealArray, *, rough: bool = False) -> RealArray:
    """Return the least-squares coefficients, which stay bounded for dependent regressors.

    If `rough`, they need only leave the least sum of squares to eight digits.
    """
    count = regressors.shape[1]
    if count == 0:
        return np.empty((0, targets.shape[1]))
    R = (rough_factor if rough else triangular_factor)(regressors, targets)
    return np.asarray(np.linalg.solve(R[:count, :count], R[:count, count:]))


def independence(*blocks: RealArray) -> float:
    """Return the reciprocal condition of the columns at equal length; 0 if one is zero."""
    if not all(block.any(axis=0).all() for block in blocks):
        return 0.0
    R = triangular_factor(*blocks)
    values = np.linalg.svd(R / np.linalg.norm(R, axis=0), compute_uv=False)
    return float(values[-1] / values[0]) if values.size else 1.0


def spectral_radius(A: RealArray) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(A)).max(initial=0))


def diagonal_blocks(T: RealArray) -> Iterator[RealArray]:
    """Yield a view of each real pole and each pair in a real Schur form."""
    starts = np.flatnonzero(np.append(True, np.diag(T, -1) == 0))
    for first, end in zip(starts, [*starts[1:], len(T)], strict=True):
        yield T[first:end, first:end]


def mirrored_inside(A: RealArray, radius: float) -> tuple[RealArray, RealArray]:
    """Return the Schur form T, Q of A, with eigenvalues outside `radius` mirrored inside."""
    from scipy.linalg import schur

    if len(A) == 0:
        return A, A
    T, Q = schur(A)
    for block in diagonal_blocks(T):
        block *= (radius / max(spectral_radius(block), radius)) ** 2
    return T, Q
