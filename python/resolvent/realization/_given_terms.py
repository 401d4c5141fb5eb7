"""Checks the poles and residues that a user gives."""

from typing import Any

import numpy as np

from .._checks import ComplexArray, complex_array
from ..errors import InputError
from ..models.zero_pole_gain import split_conjugates

# Given residues that differ from a real model's by less than this do so by rounding.
_SYMMETRY_TOLERANCE = 1e-9


def read_residues(residues: Any, count: int) -> list[ComplexArray]:
    """Return an array (powers, outputs, inputs) for each of `count` poles."""
    listed = isinstance(residues, list | tuple) or getattr(residues, "ndim", 0) > 0
    if not listed or len(residues) != count:
        raise InputError(f"residues must be a list with one item for each of the {count} poles")
    series: list[ComplexArray] = []
    for k, item in enumerate(residues):
        R = complex_array(item, f"residues[{k}]")
        R = R.reshape(-1, 1, 1) if R.ndim < 2 else R[None] if R.ndim == 2 else R
        if R.ndim != 3 or R.size == 0 or (series and R.shape[1:] != series[0].shape[1:]):
            raise InputError(
                f"residues[{k}] must have the shape (powers, outputs, inputs), with the same "
                f"channels for every pole, but has {R.shape}"
            )
        series.append(R.copy())
    return series


def made_real(
    poles: ComplexArray, series: list[ComplexArray]
) -> tuple[ComplexArray, list[ComplexArray]]:
    """Require the symmetry of a real model, and remove what rounding left of asymmetry."""
    split_conjugates(poles, "poles")
    if len(np.unique(poles)) < len(poles):
        raise InputError(
            "poles must be distinct: list a repeated pole once, with a residue for each power"
        )
    mirrors = [int(np.abs(poles - pole.conjugate()).argmin()) for pole in poles]
    for k, mirror in enumerate(mirrors):
        own, other = series[k], series[mirror].conj()
        limit = _SYMMETRY_TOLERANCE * np.abs(own).max()
        if mirrors[mirror] != k or own.shape != other.shape or np.abs(own - other).max() > limit:
            raise InputError(
                f"residues[{k}] must be the conjugate of residues[{mirror}], as their poles are: "
                "the model would not be real"
            )
    symmetric = [series[k] / 2 + series[mirror].conj() / 2 for k, mirror in enumerate(mirrors)]
    return poles / 2 + poles[mirrors].conj() / 2, symmetric
