"""The model given by the roots of each entry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, complex_array, real_array, sampling_period, vector
from ..errors import InputError
from ._base import ModelBase
from ._nested import Grid, read_shared_grid

Factors = tuple[ComplexArray, ComplexArray, float]

# Roots that differ from conjugate symmetry by less than this, relative to their size, are taken to
# differ by rounding.
_SYMMETRY_TOLERANCE = 1e-10


class ZeroPoleGain(ModelBase):
    """The model ``gain * prod(s - zeros) / prod(s - poles)``, or a matrix of such entries.

    Parameters
    ----------
    zeros, poles : array_like
        Complex ones come in conjugate pairs. With a matrix `gain`, one list per entry as
        ``zeros[i][j]``, or one flat list that is common to all.
    gain : float or (p, m) array_like
        With a number, the attributes `zeros` and `poles` are flat; with a matrix, nested.
    dt : float, optional
        The sampling period; None is continuous time.

    Examples
    --------
    >>> ZeroPoleGain([], [-1 + 2j, -1 - 2j], 5)
    ZeroPoleGain(zeros=[], poles=[-1+2j, -1-2j], gain=5, dt=None)
    """

    zeros: ComplexArray | Grid[ComplexArray]
    poles: ComplexArray | Grid[ComplexArray]
    gain: float | RealArray
    dt: float | None
    _entries: Grid[Factors]

    def __init__(self, zeros: Any, poles: Any, gain: ArrayLike, dt: float | None = None) -> None:
        gains = real_array(gain, "gain")
        single = gains.ndim < 2 and gains.size == 1
        if not single and (gains.ndim != 2 or gains.size == 0):
            raise InputError(
                f"gain must be a number or a matrix (outputs, inputs), not of shape {gains.shape}"
            )
        gains = np.array(gains, ndmin=2)
        shape = gains.shape[0], gains.shape[1]
        zero_grid = read_shared_grid(zeros, "zeros", _read_roots, shape)
        pole_grid = read_shared_grid(poles, "poles", _read_roots, shape)
        super().__init__(
            zeros=zero_grid[0][0] if single else zero_grid,
            poles=pole_grid[0][0] if single else pole_grid,
            gain=gains.item() if single else gains,
            dt=sampling_period(dt),
            _entries=tuple(
                tuple(zip(*rows, strict=True))
                for rows in zip(zero_grid, pole_grid, gains.tolist(), strict=True)
            ),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return len(self._entries), len(self._entries[0])


def entries(sys: ZeroPoleGain) -> Grid[Factors]:
    """Return (zeros, poles, gain) of each entry, nested whatever the shape."""
    return sys._entries


def from_entries(grid: Sequence[Sequence[Factors]], dt: float | None) -> ZeroPoleGain:
    """Build a model from (zeros, poles, gain) of each entry; flat if there is only one."""
    if len(grid) == len(grid[0]) == 1:
        return ZeroPoleGain(*grid[0][0], dt)
    zeros, poles, gain = ([[entry[k] for entry in row] for row in grid] for k in range(3))
    return ZeroPoleGain(zeros, poles, np.array(gain), dt)


def split_conjugates(roots: ComplexArray, name: str) -> tuple[RealArray, ComplexArray]:
    """Return the real roots, and the upper one of each conjugate pair."""
    is_real = np.abs(roots.imag) <= _SYMMETRY_TOLERANCE * np.abs(roots)
    # Beside z = 1, so small an imaginary part may be all there is to a sampled mode.
    if (slow := is_real & (np.abs(roots.imag) > 1e-15 + 1e-8 * np.abs(roots - 1))).any():
        is_real &= ~(slow & np.isin(roots.conj(), roots))
    upper = roots[~is_real & (roots.imag > 0)]
    mirrored = roots[~is_real & (roots.imag < 0)].conj()
    if not np.array_equal(np.sort(upper), np.sort(mirrored)):
        _require_pairs(upper, mirrored, name)
    return roots[is_real].real, upper


def _require_pairs(upper: ComplexArray, mirrored: ComplexArray, name: str) -> None:
    unmatched = []
    for root in upper:
        distances = np.abs(mirrored - root)
        if distances.size and distances.min() <= _SYMMETRY_TOLERANCE * abs(root):
            mirrored = np.delete(mirrored, distances.argmin())
        else:
            unmatched.append(root)
    if unmatched := [*unmatched, *mirrored.conj()]:
        raise InputError(
            f"{name} holds {unmatched[0]:.12g} without its conjugate: a real model needs both"
        )


def _read_roots(value: Any, name: str) -> ComplexArray:
    roots = vector(complex_array(value, name), name).copy()
    split_conjugates(roots, name)
    return roots
