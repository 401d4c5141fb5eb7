"""Finds the terms of partial fractions that may be only the errors in a model's numbers."""

from collections.abc import Sequence

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain

_FAINT, _GAP = 1e-9, 1e-5

# An error of 1e-7 splits a double pole by this much.
_CLOSE = 3e-4


def _highest(sizes: RealArray) -> RealArray:
    """Return the size of each entry's highest power, or infinity if it lacks the pole."""
    last = len(sizes) - 1 - (sizes[::-1] > 0).argmax(axis=0)
    highest = np.take_along_axis(sizes, last[None], axis=0)[0]
    return np.where(highest > 0, highest, np.inf)


def has_doubtful_terms(model: Model, poles: ComplexArray, residues: Sequence[ComplexArray]) -> bool:
    """Whether a highest power is tiny beside its pole's other terms, or a pole seems split."""
    faint = (_highest(sizes).min() < _FAINT * sizes.max() for sizes in map(np.abs, residues))
    return any(faint) or has_twins(poles) or _split_pole(model, poles, residues) is not None


def has_twins(poles: ComplexArray) -> bool:
    """Whether two poles are all but equal, as one is that was computed apart for each entry."""
    return bool(np.triu(np.abs(poles[:, None] - poles) <= _FAINT * np.abs(poles), 1).any())


def warn_of_doubtful_terms(
    model: Model, poles: ComplexArray, residues: Sequence[ComplexArray], *, faint_too: bool
) -> None:
    """Warn if the order of a pole may come from the errors in the numbers of `model`."""
    faint = _faint_term(model, poles, residues) if faint_too else None
    twins = "two poles agree to nine digits but count apart" if has_twins(poles) else None
    if doubt := _split_pole(model, poles, residues) or faint or twins:
        warn_accuracy(
            f"{doubt}, which may come from errors in the numbers of sys. The sum holds; for the "
            "simpler form, give rtol"
        )


def _split_pole(model: Model, poles: ComplexArray, residues: Sequence[ComplexArray]) -> str | None:
    """Describe two close poles whose terms cancel in some entry, as those of a split one do."""
    close = np.abs(poles[:, None] - poles) < _CLOSE * np.abs(poles - (model.dt is not None))
    for k in np.flatnonzero(close.sum(axis=0) > 1):
        group = np.array([residues[other][0] for other in np.flatnonzero(close[:, k]).tolist()])
        # An entry's own numbers settle its poles, unless other entries have them elsewhere.
        if (
            isinstance(model, TransferMatrix | ZeroPoleGain)
            and ((group != 0) == (group[0] != 0)).all()
        ):
            continue
        if (np.abs(group.sum(axis=0)) < 1e-2 * np.abs(group).max(axis=0)).any():
            return f"the terms of {len(group)} poles near {_named(poles[k])} cancel each other"
    return None


def _faint_term(model: Model, poles: ComplexArray, residues: Sequence[ComplexArray]) -> str | None:
    """Describe a highest power that is tiny on its pole's scale, in any units of the channels."""
    gaps = np.abs(poles[:, None] - np.append(poles, model.dt is not None))
    distances = np.array([row[-1] or min(row[row > 0], default=1.0) for row in gaps])
    nearby = np.abs(values_at(model, poles + distances * (0.61 + 0.53j)))
    for pole, series, distance, whole in zip(poles, residues, distances, nearby, strict=True):
        with np.errstate(all="ignore"):
            sizes = np.abs(series) / distance ** np.arange(1, len(series) + 1)[:, None, None]
            sizes = np.concatenate([whole[None], sizes])
            for axes in ((0, 2), (0, 1)):
                sizes = np.nan_to_num(sizes / sizes.max(axis=axes, keepdims=True))
        # The terms of a mode that fades along a structure fall by degrees. Errors lie beyond a gap.
        levels = np.unique(np.append(sizes[1:][sizes[1:] > 0], 1))
        limit = levels[:-1][levels[:-1] < _GAP * levels[1:]].max(initial=0)
        if (share := (highest := _highest(sizes[1:])).min()) <= min(limit, _FAINT):
            i, j = np.argwhere(highest == share)[0]
            return (
                f"the order of the pole {_named(pole)} in entry ({i}, {j}) rests on a term "
                f"{share:.0e} of the others"
            )
    return None


def _named(pole: complex) -> str:
    return f"{pole if pole.imag else pole.real:.6g}"
