"""A model for a specified response, where the design equations are linear in what is unknown."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import RealArray, one_of, real_array
from ..errors import InputError, InputTypeError
from ..models.state_space import StateSpace
from ..response.simulation import read_state
from ._equation_errors import row_sizes
from ._roots import equilibrate
from ._specification import Specification


class Synthesis(NamedTuple):
    """A model, the amplitudes of its states, and the dimension of the set of such solutions."""

    system: StateSpace
    G: RealArray
    freedom: int


def _least_norm(matrix: RealArray, rhs: RealArray, even: bool = True) -> tuple[RealArray, int]:
    """Return the least-squares solution that is shortest in balanced units, and the nullity."""
    if not matrix.size:
        return np.zeros((matrix.shape[1], *rhs.shape[1:])), matrix.shape[1]
    rows, columns = equilibrate(matrix) if even else (np.ones(len(matrix)), 1 / row_sizes(matrix.T))
    scaled = rows[:, None] * matrix * columns
    solution, _, rank, _ = np.linalg.lstsq(scaled, (rhs.T * rows).T, rcond=1e-12)
    return (solution.T * columns).T, matrix.shape[1] - int(rank)


def from_states(spec: Specification, fixed: Any, *, even: bool = True) -> Synthesis:
    """Solve [[A, B], [C, D]] [G; H] = [G S; N], each row for its entries that are not fixed.

    If `even`, a faint term counts as much as a large one.
    """
    n, m = len(spec.G), len(spec.H)
    if sorted(spec.indices) != list(range(n)):
        raise InputError("too few states are specified: without a model, give all of them or none")
    G = spec.G[np.argsort(spec.indices)]
    # In discrete time the least change of A is measured from I, which holds a state.
    held = np.eye(n + len(spec.N), n + m) * (spec.dt is not None)
    held[n:] = 0
    system = _read_fixed(fixed, n, m, len(spec.N))
    unknown = np.isnan(system)
    system[unknown] = held[unknown]
    signals, wanted = (
        np.vstack([G, spec.H]) * spec.sizes,
        np.vstack([G @ spec.S, spec.N]) * spec.sizes,
    )
    freedom = 0
    for pattern in np.unique(unknown, axis=0):
        rows = np.flatnonzero((unknown == pattern).all(axis=1))
        rest = wanted[rows] - system[rows] @ signals
        change, nullity = _least_norm(signals[pattern].T, rest.T, even)
        system[np.ix_(rows, pattern)] += change.T
        freedom += len(rows) * nullity
    if not len(spec.N):
        system = np.vstack([system, np.eye(n, n + m)])
    return Synthesis(_from_blocks(system, n, spec.dt), G, freedom)


def _from_blocks(system: RealArray, n: int, dt: float | None) -> StateSpace:
    """Split [[A, B], [C, D]]; a free response gets one input that does nothing."""
    if system.shape[1] == n:
        system = np.pad(system, [(0, 0), (0, 1)])
    return StateSpace(system[:n, :n], system[:n, n:], system[n:, :n], system[n:, n:], dt)


def _read_fixed(fixed: Any, n: int, m: int, p: int) -> RealArray:
    """Return [[A, B], [C, D]] with NaN for each unknown entry."""
    system = np.full((n + p, n + m), np.nan)
    blocks = {"A": system[:n, :n], "B": system[:n, n:], "C": system[n:, :n], "D": system[n:, n:]}
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputTypeError(f"fixed must be a dict such as {{'D': 0}}, not {fixed!r}")
    for key, value in (fixed or {}).items():
        block, name = blocks[one_of(key, "a key of fixed", blocks)], f"fixed[{key!r}]"
        entries = np.asarray(value, dtype=object)
        if entries.shape not in ((), block.shape):
            raise InputError(
                f"{name} must be a number or have the shape {block.shape}, with None for each "
                f"unknown entry, but has the shape {entries.shape}"
            )
        unknown = np.reshape([entry is None for entry in entries.flat], entries.shape).astype(bool)
        known = real_array(np.where(unknown, 0, entries).tolist(), name)
        block[...] = np.where(unknown, np.nan, known)
    return system


def from_outputs(spec: Specification) -> Synthesis:
    """Give each function that the input lacks a state, then solve for B, D and the forced part.

    That fixes A and C, and leaves equations that are linear.
    """
    own, driven = ~spec.driven, spec.driven
    n, m, p, q = int(own.sum()), len(spec.H), len(spec.N), int(driven.sum())
    sizes, shift = spec.sizes, (spec.dt is not None) * np.eye(len(spec.S))
    S = (spec.S - shift) * sizes / sizes[:, None]
    H, N = spec.H * sizes, spec.N * sizes
    inputs, outputs = row_sizes(H), row_sizes(N)
    H, N, rates = H[:, driven] / inputs[:, None], N / outputs[:, None], spec.rates[own, None]
    A, C, identity = S[np.ix_(own, own)], N[:, own], np.eye(n)

    # The unknowns are the driven columns of G, then B over the rates, then D.
    sylvester = np.kron(A / rates, np.eye(q)) - np.kron(
        identity / rates, S[np.ix_(driven, driven)].T
    )
    equations = [
        [sylvester, np.kron(identity, H.T), np.zeros((n * q, p * m))],
        [np.kron(C, np.eye(q)), np.zeros((p * q, n * m)), np.kron(np.eye(p), H.T)],
    ]
    rhs = [S[np.ix_(own, driven)] / rates, N[:, driven]]
    if spec.x0 is not None:
        equations.append([np.kron(identity, spec.initial[driven].T), np.zeros((n, (n + p) * m))])
        rhs.append(read_state(spec.x0, n) - spec.initial[own, 0])
    solution, freedom = _least_norm(np.block(equations), np.concatenate(rhs, axis=None))
    forced, B, D = np.split(solution, [n * q, n * (q + m)])
    G = np.eye(len(S))[own]
    G[:, driven] = forced.reshape(n, q)
    system = np.block(
        [
            [A + shift[:n, :n], rates * B.reshape(n, m) / inputs],
            [outputs[:, None] * C, outputs[:, None] * D.reshape(p, m) / inputs],
        ]
    )
    return Synthesis(_from_blocks(system, n, spec.dt), G / sizes, freedom)
