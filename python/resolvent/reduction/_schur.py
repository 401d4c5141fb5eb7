"""Coordinates in which modes can be picked: centered and triangular."""

from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..analysis._state_units import Centered, center
from ..models._plans import change_over_peak, probe_points, values_at
from ..models._real_schur import real_schur
from ..models._schur_split import diagonal_poles
from ..models._unskew import unskewed
from ..models.state_space import Matrices, StateSpace

INSEPARABLE = "the poles to keep are too close to the others to be separated: change the order"


class SchurForm(NamedTuple):
    """A model whose A is quasi-triangular, and the eigenvalues along its diagonal."""

    system: Matrices
    values: ComplexArray
    unskewed: bool = False  # Whether its coordinates are better than the model's own.

    def as_centered(self) -> Centered:
        """Return it with its diagonal blocks. A triangular solve gains nothing from balancing."""
        blocks = np.cumsum(self.values.imag >= 0) - 1
        return Centered(self.system, np.zeros_like(blocks), blocks)


def centered(model: StateSpace) -> Matrices:
    """Return the balanced model in the variable s or z - 1, which keeps the digits near z = 1."""
    return center(model).system


def uncentered(system: Matrices, dt: float | None) -> StateSpace:
    """Undo the shift of `centered`."""
    A, B, C, D = system
    return StateSpace(A if dt is None else A + np.eye(len(A)), B, C, D, dt)


def uncentered_at_same_gain(system: Matrices, dt: float | None) -> StateSpace:
    """Undo the shift, and let B make up for what rounding A + I does to the static gain."""
    A, B, C, D = system
    if dt is not None and len(A):
        rounding = (np.diag(A) + 1 - 1 - np.diag(A))[:, None]
        with suppress(np.linalg.LinAlgError):  # A pole at z = 1 leaves no gain to keep.
            B = B + rounding * np.linalg.solve(A, B)
    return uncentered((A, B, C, D), dt)


def eigenvectors(
    A: RealArray, values: ComplexArray
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Return left and right unit eigenvectors for `values`, and the cosines between them."""
    import scipy.linalg

    unit = np.abs(A).max() or 1.0
    found, left, right = cast(tuple[ComplexArray, ...], scipy.linalg.eig(A / unit, left=True))
    nearest = np.abs(values[:, None] / unit - found).argmin(axis=1)
    left, right = left[:, nearest], right[:, nearest]
    return left, right, np.abs(np.sum(left.conj() * right, axis=0))


def margins_of(values: ComplexArray, dt: float | None) -> RealArray:
    """Return how far centered poles lie inside the stability boundary."""
    return -values.real if dt is None else 1 - np.abs(1 + values)


def schur_form(model: Centered) -> tuple[SchurForm, list[tuple[slice, NDArray[np.intp]]]]:
    """Return the real Schur form, found block by block so that a cascade keeps its poles.

    The second result holds each irreducible block's place in the form, and its original states.
    """
    system, _, labels = model
    A, B, C, D = system
    T, Z = real_schur(A, labels)
    states = np.argsort(labels, kind="stable")
    edges = np.cumsum([0, *np.bincount(labels)]).tolist()
    blocks = [(k, states[k]) for k in map(slice, edges[:-1], edges[1:])]
    form = SchurForm((T, Z.T @ B, C @ Z, D), diagonal_poles(T))
    if np.diff(edges).max(initial=0) > 1 and kernels.measure_dynamics(system, False)[0] > 100:
        form = _most_faithful(system, form, Z @ np.eye(len(A)), labels[states])
    return form, blocks


def _most_faithful(
    system: Matrices, form: SchurForm, Z: RealArray, labels: NDArray[np.intp]
) -> SchurForm:
    """Return `form`, or if that has left the model, a form from a better basis that is closer."""
    sizes = np.abs(form.values)
    # Far slower poles may be integrators, which any rounding scatters.
    poles = form.values[sizes > 1e-3 * sizes.max()]
    sharp = poles[np.argsort(-poles.imag / np.abs(poles))[:6]]
    beside = 2 * np.abs(sharp.real) + (1e-3 + 1j) * np.abs(sharp.imag)
    points = np.append(probe_points(poles, None), beside)
    true = values_at(StateSpace(*system), points)

    def drift(trial: Matrices) -> float:
        return change_over_peak(StateSpace(*trial), points, true)

    T, least = form.system[0], drift(form.system)
    for _ in range(2):
        if not least > 1e-10:
            break
        A, B, C, D = system = unskewed(system, T, Z)
        T, basis = real_schur(A, labels)
        Z = basis @ np.eye(len(A))
        if (error := drift(trial := (T, Z.T @ B, C @ Z, D))) < least / 10:
            form, least = SchurForm(trial, diagonal_poles(T), unskewed=True), error
    return form
