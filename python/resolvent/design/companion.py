"""The transformation to companion form, and its sensitivity to parameters."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models._drift import beside_poles
from ..models._integrators import poles_outside_blur, with_slope_of_integrators
from ..models._plans import probe_points, values_at
from ..models.adapters import ModelLike
from ..models.state_space import StateSpace
from ._leverrier import Leverrier
from ._parameters import Box, ModelFunction, derivatives, is_function, read_box, realized


class CompanionForm(Immutable):
    """The result of `companion_form`.

    Attributes
    ----------
    system : StateSpace
        The model in the states z: ones above the diagonal of A, and the input in the last row.
    transformation : (n, n) ndarray
        T in x = T z. Row i holds the numerator from the input to state i, lowest power first.
    polynomial : (n + 1,) ndarray
        The characteristic polynomial.
    transformation_derivatives : (parameters, n, n) ndarray
        The derivative of T by each parameter.
    polynomial_derivatives : (parameters, n + 1) ndarray
        That of the polynomial.
    """

    system: StateSpace
    transformation: RealArray
    polynomial: RealArray
    transformation_derivatives: RealArray
    polynomial_derivatives: RealArray


def companion_form(
    sys: ModelLike | Callable[[RealArray], ModelLike], parameters: ArrayLike | None = None
) -> CompanionForm:
    """Return the controllable companion form of a model with one input.

    Every entry of T and of the polynomial is correctly rounded for the stored A and B. State
    feedback leaves T unchanged. T is singular if and only if the model is uncontrollable; `system`
    has the same transfer matrix in either case, or an `AccuracyWarning` says how far rounding
    has changed it.

    Parameters
    ----------
    sys : model or callable
        A proper model, or a function that builds one from a vector of parameters.
    parameters : array_like, optional
        Where to evaluate such a function, and to differentiate by each of its parameters.

    Examples
    --------
    >>> form = companion_form(lambda v: StateSpace([[-v[0], 0], [1, -2]], [1, 0], [0, 1]), [3])
    >>> form.polynomial, form.polynomial_derivatives
    (array([1., 5., 6.]), array([[0., 1., 2.]]))
    >>> form.transformation
    array([[2., 1.],
           [1., 0.]])
    """
    if is_function(sys) == (parameters is None):
        raise InputError("give either a model alone, or a function as sys with its parameters")
    if parameters is None:
        model = single_input(realized(sys, "sys"), "sys")
        changes = np.empty((0, model.order + 1, model.order + 1))
    else:
        box = read_box(parameters, None, "parameters")
        build = ModelFunction(sys, "sys", box.start)
        model = single_input(build.final(box.start), "sys(v)")
        changes = system_derivatives(build, box.start, box)
    n, expansion = model.order, Leverrier(model.A, model.B[:, 0])
    T, polynomial = expansion.transformation(), expansion.polynomial()
    slopes = [expansion.derivatives(change[:n, :n], change[:n, n]) for change in changes]
    A = np.vstack([np.eye(n - 1, n, 1), -polynomial[:0:-1]])
    system = StateSpace(A, np.eye(n)[-1], model.C @ T, model.D, model.dt)
    if system.C.any():
        _warn_if_unfaithful(system, model)
    return CompanionForm(
        system=system,
        transformation=T,
        polynomial=polynomial,
        transformation_derivatives=np.reshape([dT for _, dT in slopes], (-1, n, n)),
        polynomial_derivatives=np.reshape([slope for slope, _ in slopes], (-1, n + 1)),
    )


def _warn_if_unfaithful(system: StateSpace, model: StateSpace) -> None:
    # The fast poles are judged apart, since the peak beside slow ones may dwarf them.
    groups = [beside_poles(model)]
    poles = poles_outside_blur(model)
    if model.dt is not None and len(poles) < model.order:
        poles = with_slope_of_integrators(poles)
    if poles.size:
        groups.append(probe_points(poles, model.dt))
    if (error := max(_change(system, model, points) for points in groups)) > 1e-6:
        warn_accuracy(
            "even correctly rounded coefficients change the response of the companion form by "
            f"{min(error, 1):.0e} of its peak: lower the order, or sample more slowly"
        )


def _change(system: StateSpace, model: StateSpace, points: ComplexArray) -> float:
    """Return the largest change of an output at the points, relative to its peak there."""
    expected = values_at(model, points)
    states = values_at(StateSpace(model.A, model.B, np.eye(model.order)), points)
    with np.errstate(all="ignore"):
        # An output that is zero but for rounding has no digits to lose.
        sizes = np.maximum(np.abs(expected), 1e-8 * np.abs(model.C) @ np.abs(states))
        peaks = sizes.max(axis=0, initial=0)
        errors = np.abs(values_at(system, points) - expected).max(axis=0, initial=0) / peaks
    return float(np.where(np.isnan(errors), np.inf, errors)[peaks > 0].max(initial=0))


def single_input(model: StateSpace, name: str) -> StateSpace:
    """Return `model` if it has a companion form."""
    if model.shape[1] != 1:
        raise InputError(
            f"{name} must have one input for a companion form, but has {model.shape[1]}: "
            f"select {name}[:, j]"
        )
    if model.order == 0:
        raise InputError(f"{name} is a constant gain: a companion form needs at least one state")
    return model


def system_derivatives(
    build: Callable[[RealArray], StateSpace], v: RealArray, box: Box
) -> RealArray:
    """Return the derivative of [[A, B], [C, D]] by each parameter."""

    def stacked(point: RealArray) -> RealArray:
        model = build(point)
        return np.block([[model.A, model.B], [model.C, model.D]])

    return derivatives(stacked, v, box)
