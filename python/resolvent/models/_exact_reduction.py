"""Removes the modes that the stored numbers hide exactly, with no tolerance.

Arithmetic modulo a prime finds the states that are combinations of others. The others are kept as
they are, so zeros stay zeros and small entries keep their digits. An unlucky prime would remove
too much: the caller compares the result with the model.
"""

from collections import deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _extended, _modular
from ._modular import Echelon, Residues
from .state_space import Matrices, StateSpace, contiguous

_LARGEST_ORDER = 1000


def reachable(links: NDArray[np.bool_], start: ArrayLike) -> NDArray[np.bool_]:
    """Mark the states to which a chain leads from `start`, where links[i, j] leads from j to i."""
    reached = fresh = np.asarray(start, bool)
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached


def connected_part(model: StateSpace) -> StateSpace:
    """Drop the states that no chain of nonzero entries joins to both an input and an output."""
    links = model.A != 0
    kept = reachable(links, model.B.any(axis=1)) & reachable(links.T, model.C.any(axis=0))
    if kept.all():
        return model
    return StateSpace(model.A[kept][:, kept], model.B[kept], model.C[:, kept], model.D, model.dt)


class _Paired(NamedTuple):
    """The matrix [[A, B], [C, 0]] twice: residues tell what is zero, and numbers how large."""

    residues: Residues
    numbers: NDArray[Any]
    order: int


# A basis of the reachable states: its residues, and its numbers if they could be found.
_Basis = tuple[Echelon, NDArray[Any] | None]


class ExactPart:
    """The least order that the stored numbers of a normalized model allow, and ways to reach it."""

    def __init__(self, system: Matrices) -> None:
        A, B, C, self._feedthrough = system
        matrix = np.block([[A, B], [C, np.zeros(self._feedthrough.shape)]])
        self._model = self._merged = _Paired(_modular.residues(matrix), matrix, len(A))
        if len(A) <= _LARGEST_ORDER:
            self._merged = _reduce(self._model, _basis_of_copies)
        self.order = self._merged.order

    def by_merging(self) -> Iterator[Matrices]:
        """Yield the reduction, if there is one and it takes no more than merging copies."""
        yield from self._unpack(self._merged)

    def by_elimination(self) -> Iterator[Matrices]:
        """Yield the reduction, if there is one, in ever more digits while that is affordable."""
        _, matrix, n = self._model
        digits = _extended.digits_for(n, matrix[:n, :n])
        while self.order < n and digits < 3000 and _extended.is_affordable(n, digits):
            with _extended.precision(digits):
                reduced = _reduce(self._model._replace(numbers=_extended.decimals(matrix)), _basis)
            yield from self._unpack(reduced)
            digits *= 4

    def _unpack(self, reduced: _Paired) -> Iterator[Matrices]:
        n, matrix = reduced.order, reduced.numbers.astype(float)
        if n < self._model.order and np.isfinite(matrix).all():
            yield contiguous((matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], self._feedthrough))


def _reduce(model: _Paired, find_basis: Callable[[_Paired], _Basis]) -> _Paired:
    """Take the reachable part, and then that of the transpose."""
    for _ in range(2):
        basis, numbers = find_basis(model)
        if len(basis.pivots) < model.order:
            model = _restrict(model, basis, numbers)
        model = _Paired(model.residues.T, model.numbers.T, model.order)
    return model


def _restrict(model: _Paired, basis: Echelon, numbers: NDArray[Any] | None) -> _Paired:
    """Keep the pivots' states, and express the others by them."""
    n, ranks = model.order, np.argsort(basis.pivots)
    rows = [*sorted(basis.pivots), *range(n, len(model.residues))]
    exact, values = model.residues[rows], model.numbers[rows]
    exact = np.hstack([_modular.product(exact[:, :n], basis.rows[ranks].T), exact[:, n:]])
    if numbers is None:
        return _Paired(exact, np.full(exact.shape, np.nan), len(ranks))
    values = np.hstack([values[:, :n] @ numbers[ranks].T, values[:, n:]])
    return _Paired(exact, np.where(exact == 0, 0 * values, values), len(ranks))


@cache
def _powers_of_two() -> dict[int, float]:
    """Return zero and the signed powers of two, by their residues."""
    values = np.append(np.outer([1, -1], 2.0 ** np.arange(-200, 201)), 0)
    return dict(zip(_modular.residues(values).tolist(), values.tolist(), strict=True))


def _basis_of_copies(model: _Paired) -> _Basis:
    """Where states are copies of others, as in G + G, the residues give the numbers away."""
    n = model.order
    basis = _modular.reachable_space(model.residues[:n, :n], model.residues[:n, n:])
    distinct, places = np.unique(basis.rows.ravel(), return_inverse=True)
    values = np.array([_powers_of_two().get(residue, np.nan) for residue in distinct.tolist()])
    return basis, None if np.isnan(values).any() else values[places].reshape(basis.rows.shape)


def _basis(model: _Paired) -> _Basis:
    """Take the steps of `reachable_space` in extended precision too, with the largest pivots."""
    n = model.order
    basis, rows = Echelon(n), np.empty((0, n), object)
    waiting = deque(zip(model.residues[:n, n:].T, model.numbers[:n, n:].T, strict=True))
    while waiting and len(rows) < n:
        exact, vector = waiting.popleft()
        if not (exact := basis.remainder(exact)).any():
            continue
        used = np.flatnonzero(exact)
        values = vector[used] - vector[basis.pivots] @ rows[:, used]
        pivot = int(used[np.argmax(np.abs(values))])
        row = np.full(n, Decimal(0))
        row[used] = values
        row[used] /= row[pivot]
        basis.add(exact, pivot)
        rows[:, used] -= np.outer(rows[:, pivot], row[used])
        rows = np.vstack([rows, row])
        rows[basis.rows == 0] = Decimal(0)
        image = _modular.product(model.residues[:n, :n], basis.rows[-1])
        waiting.append((image, model.numbers[:n, used] @ row[used]))
    return basis, rows
