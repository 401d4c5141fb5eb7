"""Takes apart a model that is even or odd: U(s) = sign U'(-s), or U(z) = sign U'(1/z)."""

from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError, held_warnings
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.minimal import minimal
from ..models.state_space import StateSpace
from ._rounding import mirrored_points, noise
from ._spectral_split import Part, growth, resolution, schur_form, separate


class Parts(NamedTuple):
    """What an even or odd part holds of the impedance, and all its poles."""

    stable: StateSpace
    undamped: Part
    growing: RealArray
    constant: RealArray  # D + D' of the impedance for an even part, and D - D' for an odd one.
    poles: ComplexArray


def reduced(model: StateSpace) -> StateSpace:
    """Return a minimal form, or else the model: a mode that stays hidden does no harm here."""
    with held_warnings():
        return minimal(model)


def split_by_side(model: StateSpace, growing: RealArray) -> Parts:
    """Separate the poles by their side of the stability boundary."""
    whole, poles = schur_form(model)
    sides = growth(poles, model.dt)
    # The poles come in mirrored pairs. One that is its own nearest image is on the boundary.
    with np.errstate(all="ignore"):
        images = -poles.conj() if model.dt is None else 1 / poles.conj()
        lone = np.abs(images[:, None] - poles).min(axis=1, initial=np.inf) > np.abs(sides)
    on_boundary = np.abs(sides) <= resolution(model, poles, 1e-11)
    on_boundary |= lone & (np.abs(sides) <= resolution(model, poles, 1e-6))
    undamped, rest = separate(whole, on_boundary)
    stable, unstable = separate(rest, sides[~on_boundary] < 0)
    constant = model.D
    if model.dt is not None:
        # At z = 0 the mirrored stable part vanishes, and a lossless one is minus half its residues.
        for part, share in ((unstable.system, 1), (undamped.system, 0.5)):
            constant = constant - share * part.C @ np.linalg.solve(part.A, part.B)
    return Parts(reduced(stable.system), undamped, growing, constant, poles)


def _relative(errors: RealArray, sizes: ComplexArray) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(errors.max(axis=(1, 2)) / np.abs(sizes).max(axis=(1, 2))).max())


def require_symmetry(model: Model, name: str, sign: int, poles: ComplexArray) -> None:
    """Refuse a model that is not even (`sign` 1) or odd (-1) to within rounding."""
    points = np.concatenate(mirrored_points(poles, model.dt))
    values = values_at(model, points)
    (here, there), errors = np.split(values, 2), np.split(noise(model, points, values), 2)
    excess = np.abs(here - sign * there.swapaxes(1, 2)) - errors[0] - errors[1].swapaxes(1, 2)
    # Far down a roll-off, a computed part is only its own rounding error.
    if _relative(excess, np.abs(here) + 1e-4 * np.median(np.abs(here).max(axis=(1, 2)))) > 1e-6:
        variable, image = ("s", "-s") if model.dt is None else ("z", "1/z")
        word, operator, minus = ("even", "+", "") if sign > 0 else ("odd", "-", "-")
        raise InputError(
            f"{name} is not an {word} part, since {name}({variable}) differs from "
            f"{minus}{name}'({image}): pass Z({variable}) {operator} Z'({image})"
        )


def part_error(Z: Model, part: Model, sign: int, poles: ComplexArray) -> float:
    """Return how far the even or odd part of `Z` is from `part`, relative to `Z`."""
    points, images = mirrored_points(poles, part.dt)
    here, there = values_at(Z, points), values_at(Z, images).swapaxes(1, 2)
    errors = np.abs(here + sign * there - values_at(part, points))
    return _relative(errors, np.abs(here) + np.abs(there))
