"""Tells whether roots far beyond the others may have been meant for the origin or for infinity."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray
from ..models.adapters import Model
from ..models.conversion import zero_pole_gain
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries


class End(NamedTuple):
    """Whether roots at one end of the axis count as strays, and whether that is only a guess.

    `reach` is the share of the usual allowance for rounding that the strays need.
    """

    strays: bool
    doubtful: bool
    reach: float = 1.0


Values = Callable[[ComplexArray], ComplexArray]


def read_end(
    model: Model, poles: ComplexArray, values: Values, edge: float, outwards: float
) -> End:
    """Judge the roots beyond `edge`: below it if `outwards` is -1, and above it if that is 1.

    Only if Z acts as if it had a pole or a zero at the end can rounding have moved one from there.
    Where the response is level instead, such roots are features of their own. So are poles that the
    slope does not account for.
    """
    exponents = outwards * np.array([-2, 0, 28, 30])
    found = values(edge * 10.0**exponents * (0.6 + 0.8j))
    sizes = np.abs(found := np.where(np.isfinite(found), found, 0))
    inner, outer = np.linalg.svd(found[:2], compute_uv=False)
    if not (slopes := np.count_nonzero((outer > 2 * inner) | (inner > 2 * outer))):
        return End(strays=False, doubtful=False)

    def count(roots: ComplexArray) -> int:
        return int(np.count_nonzero(outwards * np.abs(roots) > outwards * edge))

    if model.dt is not None or count(poles) == 0:
        return End(strays=True, doubtful=False)
    growing = int(np.count_nonzero(outer > 2 * inner))
    if isinstance(model, TransferMatrix | ZeroPoleGain):
        counts = [[count(own) for _, own, _ in row] for row in entries(zero_pole_gain(model))]
        spare = bool(np.any(counts > (sizes[1] > 2 * sizes[0])))
    else:
        spare = count(poles) > growing
    ports = np.einsum("kii->ki", sizes)
    near, far = np.maximum(ports[::2], ports[1::2]) > 2 * np.minimum(ports[::2], ports[1::2])
    # If the slopes go on without end, rounding has left those roots in place.
    exact = np.count_nonzero(near) >= slopes and far[near].all()
    beyond = poles[outwards * np.abs(poles) > outwards * edge]
    # A sum of models may hold a rounded integrator twice, but that explains no level port.
    doubtful = bool(spare and not exact) and not (
        near.all() and _could_be_rounded(beyond, values, outwards, growing)
    )
    reach = 1.0
    if outwards < 0 and (exact or not (inner > 2 * outer).any()):
        reach = min(1e3 * max(_last_bend(values, edge), np.abs(beyond).max()) / edge, 1.0)
    return End(strays=not (spare and exact), doubtful=doubtful, reach=reach)


def _could_be_rounded(poles: ComplexArray, values: Values, outwards: float, growing: int) -> bool:
    """Whether the poles fill only the `growing` directions, or each has a passive residue."""
    same = np.abs(poles[:, None] - poles) <= 1e-4 * np.abs(poles)
    poles = poles[~np.tril(same, -1).any(axis=1)]
    steps = 1e-6 * np.where(poles == 0, np.abs(poles[poles != 0]).min(initial=1e-30), np.abs(poles))
    found = -1j * outwards * values(poles + 1j * steps)
    if not np.isfinite(found).all():
        return False
    sizes = np.linalg.svd(found, compute_uv=False)
    least = np.linalg.eigvalsh(found + found.conj().swapaxes(1, 2))[:, 0]
    rank = np.count_nonzero(sizes > 1e-4 * sizes[:, :1])
    return bool(rank <= growing or (least >= -1e-4 * sizes[:, 0]).all())


def _last_bend(values: Values, edge: float) -> float:
    """Return the largest frequency below `edge` at which an entry leaves its slope, or else 0."""
    radii = edge * 10.0 ** -np.arange(-1, 30)
    with np.errstate(all="ignore"):
        sizes = np.abs(values(radii * (0.6 + 0.8j)))
        slopes = np.diff(np.log10(np.where(sizes.any(axis=0), sizes, 1)), axis=0)
        straight = (np.abs(slopes - np.round(slopes[0])) < 0.3).all(axis=(1, 2))
    return float(radii[1:][~straight].max(initial=0))
