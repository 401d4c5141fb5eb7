"""The variable and the units of the states in which a Schur form keeps a model's response."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import kernels
from ..models._plans import values_at
from ..models.state_space import Matrices, StateSpace, matrices


class Centered(NamedTuple):
    """A model whose state i is the original over 2^exponents[i], and each state's block."""

    system: Matrices
    exponents: NDArray[np.intp]
    blocks: NDArray[np.intp]


def shifted(model: StateSpace) -> Matrices:
    """Return the model in the variable s or z - 1, which keeps the digits near z = 1."""
    A, B, C, D = matrices(model)
    return A if model.dt is None else A - np.eye(len(A)), B, C, D


def center(model: StateSpace) -> Centered:
    """Return the `shifted` model, balanced."""
    system, exponents, blocks = kernels.balance(shifted(model))
    plain = Centered(system, np.asarray(exponents, np.intp), np.asarray(blocks, np.intp))
    with np.errstate(all="ignore"):
        return _with_loop_closed(plain)


def _with_loop_closed(model: Centered) -> Centered:
    """Balance again with a loop from the outputs to the inputs, if that shrinks B and C.

    Balancing A alone spreads a faint entry, as a sampled fast pole leaves one, over its whole
    cycle. A link that carries the response then falls below the rounding of a Schur form.
    """
    A, B, C, D = model.system
    drive, view = np.abs(B).max(axis=1), np.abs(C).max(axis=0)
    if drive @ view >= 1e-4 * drive.max(initial=0) * view.max(initial=0):
        return model  # Some state is both driven and seen, so the response needs no link.
    size = np.abs(A).max()
    points = size * (0.6 + 0.8j) * np.array([1e-6, 1e-3, 1])
    gain = np.abs(values_at(StateSpace(A, B, C), points)).max()
    loop = np.abs(A) + np.outer(drive / gain, view)
    if not (loop.max() > 1e4 * size and np.isfinite(loop).all()):
        return model
    shifts = np.asarray(kernels.balance((loop, B, C, D))[1], np.intp)
    rows = shifts[:, None]
    F, G, H = np.ldexp(A, shifts - rows), np.ldexp(B, -rows), np.ldexp(C, shifts)
    shrinks = np.abs(G).max() / drive.max() * np.abs(H).max() / view.max() < 1e-3
    if not (shrinks and np.abs(F).max() < 8 * size):
        return model
    return Centered((F, G, H, D), model.exponents + shifts, model.blocks)
