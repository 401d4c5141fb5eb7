"""The terms R / (s - p)^k of a state-space model."""

from collections.abc import Iterator

import numpy as np

from .._checks import ComplexArray, RealArray
from ..models._normalized import Normalized, normalize
from ..models.state_space import StateSpace
from ._decoupling import Block, decouple
from ._expansion import Term
from ._hankel_fit import EPSILON


def coordinates(model: StateSpace) -> list[Normalized]:
    """Return the model in its own and in balanced coordinates, the more promising first.

    Balancing undoes bad units, but it also magnifies entries that are only rounding errors, and
    then hides how sensitive a repeated pole is. So it comes first only if it shrinks the model.
    """
    balanced = normalize(model)
    A = model.A - balanced.shift * np.eye(model.order)
    rate = float(np.ldexp(1.0, np.frexp(np.abs(A).max(initial=0))[1]))
    B, C = model.B / rate / balanced.inputs, model.C / balanced.outputs[:, None]
    own = balanced._replace(system=(A / rate, B, C, balanced.system[3]), rate=rate)
    growth = rate / balanced.rate
    excess = growth * np.abs(B).max(initial=0) * growth * np.abs(C).max(initial=0)
    return [own, balanced] if excess < 100 else [balanced, own]


def terms_of_states(scaled: Normalized, tolerance: float) -> Iterator[Term]:
    """Split off each cluster of eigenvalues that a change of A by `tolerance` could unite."""

    def can_split(_: complex, gap: float, size: float) -> bool:
        return gap > 8 * tolerance * max(size, 1)

    blocks = _joined(list(decouple(scaled.system, can_split, real=False)), tolerance)
    centers = np.array([np.diag(block.A).mean() for block in blocks])
    for k, block in enumerate(blocks):
        # A cluster is real if it is its own mirror image.
        is_real = np.abs(centers - centers[k].conjugate()).argmin() == k
        if is_real or centers[k].imag > 0:
            diagonal = np.diag(block.A)
            center = diagonal[0] if (diagonal == diagonal[0]).all() else centers[k]
            if abs(center) <= tolerance * block.growth:
                center = 0
            gap = np.abs(np.delete(centers, k) - center).min(initial=1)
            series = _laurent_series(block, center, scaled.system[1:3], tolerance)
            series *= scaled.rate ** np.arange(1.0, len(series) + 1)[:, None, None]
            pole = scaled.rate * (center.real if is_real else center) + scaled.shift
            residues = scaled.outputs[:, None] * series * scaled.inputs
            noise = max(tolerance, EPSILON) * block.growth / max(gap, EPSILON)
            yield Term(complex(pole), (slice(None), slice(None)), residues, noise)


def _joined(blocks: list[Block], tolerance: float) -> list[Block]:
    """Join blocks with the same mean: independent chains split off even at one eigenvalue."""
    from scipy.linalg import block_diag
    from scipy.sparse.csgraph import connected_components

    if not blocks:
        return []
    centers = np.array([np.diag(block.A).mean() for block in blocks])
    radii = 4 * tolerance * np.array([block.growth for block in blocks])
    count, labels = connected_components(
        np.abs(centers[:, None] - centers) <= radii[:, None] + radii
    )
    groups = (
        zip(*(blocks[k] for k in np.flatnonzero(labels == label)), strict=True)
        for label in range(count)
    )
    return [
        Block(block_diag(*A), np.vstack(B), np.hstack(C), max(growth)) for A, B, C, growth in groups
    ]


def _laurent_series(
    block: Block, center: complex, whole: tuple[RealArray, RealArray], tolerance: float
) -> ComplexArray:
    """Return C N^k B for N = A - center I, with zeros for the entries that rounding explains."""
    N = block.A - center * np.eye(len(block.A))
    powers = [np.eye(len(N), dtype=complex)]
    while len(powers) < len(N):
        powers.append(powers[-1] @ N)
    series = block.C @ np.array(powers) @ block.B
    norms = np.abs(powers).max(axis=(1, 2))
    b, c = np.abs(block.B).max(axis=0), np.abs(block.C).max(axis=1)
    from_ends = np.outer(c, np.abs(whole[0]).max(axis=0)) + np.outer(
        np.abs(whole[1]).max(axis=1), b
    )
    from_N = np.append(0, np.convolve(norms, norms)[: len(N) - 1])
    noise = norms[:, None, None] * from_ends + from_N[:, None, None] * np.outer(c, b)
    return np.where(np.abs(series) > 4 * tolerance * block.growth * noise, series, 0)
