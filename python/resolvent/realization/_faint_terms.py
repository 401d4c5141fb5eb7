"""Finds the terms of partial fractions that may be only the errors in a model's numbers."""

from collections.abc import Sequence

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import warn_accuracy

_FAINT = 1e-9


def _highest(sizes: RealArray) -> RealArray:
    """Return the size of each entry's highest power, or infinity if it lacks the pole."""
    last = len(sizes) - 1 - (sizes[::-1] > 0).argmax(axis=0)
    highest = np.take_along_axis(sizes, last[None], axis=0)[0]
    return np.where(highest > 0, highest, np.inf)


def has_faint_terms(residues: Sequence[ComplexArray]) -> bool:
    """Whether the highest power of a pole in some entry is tiny beside that pole's other terms."""
    return any(_highest(sizes).min() < _FAINT * sizes.max() for sizes in map(np.abs, residues))


def warn_of_faint_terms(
    poles: ComplexArray, residues: Sequence[ComplexArray], dt: float | None
) -> None:
    """Warn if the order of a pole rests on a term that is tiny in any units of time or channels."""
    for pole, series in zip(poles.tolist(), residues, strict=True):
        gaps = np.abs(pole - np.append(poles, dt is not None))
        distance = gaps[-1] or min(gaps[gaps > 0], default=1.0)
        with np.errstate(all="ignore"):
            sizes = np.abs(series) / distance ** np.arange(len(series))[:, None, None]
            for axes in ((0, 2), (0, 1)):
                sizes = np.nan_to_num(sizes / sizes.max(axis=axes, keepdims=True))
        if (share := (highest := _highest(sizes)).min()) < _FAINT:
            i, j = np.argwhere(highest == share)[0]
            warn_accuracy(
                f"the order of the pole {pole if pole.imag else pole.real:.6g} in entry ({i}, {j}) "
                f"rests on a term {share:.0e} of the others, which may be an error in the "
                "coefficients of sys. The sum holds; to drop such terms, give rtol"
            )
            return
