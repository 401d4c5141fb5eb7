"""Splits a model into its stable part, which is reduced, and the rest, which is kept."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray, integer
from ..analysis._state_units import center
from ..analysis.gramians import with_pole_per_state
from ..analysis.stability import is_firmly_stable
from ..errors import InputError, warn_accuracy
from ..models._schur_split import decouple, reorder
from ..models._stray import stray_eigenvalues
from ..models.adapters import Model, ModelLike, as_model
from ..models.eigenvalues import eigenvalues
from ..models.realize import split
from ..models.state_space import StateSpace
from ._schur import INSEPARABLE, SchurForm, margins_of, schur_form, uncentered

# A relative change of the entries of A that is safely above their rounding errors.
_NUDGE = 1e-13


class Parts(NamedTuple):
    """A model as it was given, and two that add up to it.

    The stable one has the feedthrough, and `form` is its centered Schur form.
    """

    given: Model
    stable: StateSpace
    kept: StateSpace
    form: SchurForm

    @property
    def poles(self) -> ComplexArray:
        """The poles of the stable part."""
        return self.form.values + (self.stable.dt is not None)

    def stable_order(self, order: int) -> int:
        """Return how many of `order` states are left for the stable part."""
        order = integer(order, "order")
        if order < self.kept.order:
            raise InputError(
                f"order={order} is too low: sys has {self.kept.order} poles that are unstable, or "
                "within rounding of the stability boundary, and these are kept. Raise the order"
            )
        if order > (full := split(self.given)[0].order):
            raise InputError(f"order={order} exceeds the order of sys: ask for at most {full}")
        return order - self.kept.order


def split_stable(sys: ModelLike, *, by_peak: bool = False) -> Parts:
    """Split off the poles that are unstable, or that rounding could make so.

    A `StateSpace` keeps its hidden modes. The realization of another type has none.
    """
    given = as_model(sys)
    model = with_pole_per_state(given, by_peak=by_peak)
    balanced, dt = center(model), model.dt
    A, (form, blocks) = balanced.system[0], schur_form(balanced)
    sure, misjudged = _far_inside(A, form.values, dt), 0
    for place, states in blocks if not sure.all() else ():
        block, values = A[states][:, states], form.values[place]
        sure[place] = _surely_stable(block, values, dt)
        if not sure[place].all() and _is_stable_after_all(block, values, dt):
            misjudged += int(np.sum(~sure[place]))
    if sure.all():
        stable = uncentered(form.system, dt) if form.unskewed else model
        return Parts(given, stable, StateSpace([], model.B[:0], model.C[:, :0], None, dt), form)
    if misjudged:
        warn_accuracy(
            f"{misjudged} stable poles of sys are too slow beside the others to be found in these "
            "coordinates. They are kept as if unstable, and may be wrong: give sys as roots, or "
            "in modal form"
        )
    first, second = decouple(reorder(form.system, sure, INSEPARABLE), int(sure.sum()), INSEPARABLE)
    kept = uncentered(second, dt) if sure.any() else StateSpace(model.A, model.B, model.C, None, dt)
    return Parts(given, uncentered(first, dt), kept, SchurForm(first, form.values[sure]))


def _size(A: RealArray, dt: float | None) -> float:
    return float(np.abs(A).sum(axis=0).max(initial=0)) + (dt is not None)


def _far_inside(A: RealArray, values: ComplexArray, dt: float | None) -> NDArray[np.bool_]:
    # Rounding scatters a multiple pole, but leaves its mean, so one of them stays this close.
    return margins_of(values, dt) > 1e-8 * _size(A, dt)


def _is_stable_after_all(A: RealArray, values: ComplexArray, dt: float | None) -> bool:
    """Whether a centered block is firmly stable, though its computed `values` leave doubt."""
    if margins_of(values, dt).min() < -1e-3 * _size(A, dt):
        return False
    ports = np.ones((len(A), 1))
    block = uncentered((A, ports, ports.T, np.zeros((1, 1))), dt)
    return is_firmly_stable(block, eigenvalues(block))


def _surely_stable(A: RealArray, values: ComplexArray, dt: float | None) -> NDArray[np.bool_]:
    """Tell which eigenvalues of a centered block stay stable when its entries are nudged.

    A bound in norm would not do: it is far too wide for a repeated pole, and for a slow one in a
    graded matrix.
    """
    if (sure := _far_inside(A, values, dt)).all():
        return sure
    shift = np.eye(len(A)) * (dt is not None)
    margins, size = margins_of(values, dt), _size(A, dt)
    noise = _NUDGE * np.random.default_rng(0).normal(size=(3, *A.shape))
    nudged = np.linalg.eigvals(A + (A + shift) * noise)
    moves = np.abs(values[:, None, None] - nudged).min(axis=2).max(axis=1)
    # A pole as small as the errors of the eigenvalue solver might stay near by chance.
    sure = moves < np.where(margins > _NUDGE * size, 0.5, 1e-3) * margins
    return np.asarray(sure & ~stray_eigenvalues(A, values, dt is not None))
