"""Symmetric transfer matrices, and realizations that show their symmetry."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray, one_of, relative_tolerance
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models._normalized import normalize
from ..models._plans import values_at
from ..models._stray import departure_from_power
from ..models.adapters import Model, ModelLike, as_model
from ..models.eigenvalues import eigenvalues
from ..models.minimal import minimal
from ..models.realize import split, state_space
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain
from ._fidelity import (
    check_points,
    fastest_pole,
    most_faithful,
    poles_beyond_integrators,
    response_error,
    slow_points,
    warn_if_unfaithful,
    zeros_beyond_integrators,
)
from ._signature_forms import Signed, by_moments, stable_forms
from .jordan import jordan_realization
from .partial_fractions import expand
from .sequences import markov_parameters

_DEFAULT_RTOL = 1e-9

# The relative change of a model's numbers that counts as rounding.
_ROUNDING = 1e-13

# Above this order, looking for repeated poles would cost more than all the rest.
_LARGEST_EXPANDED = 120

_MOST_INTEGRATORS = 40


class ReciprocalRealization(Immutable):
    """The result of `reciprocal_realization`.

    Attributes
    ----------
    system : StateSpace
        With S = diag(signature), S A is symmetric, C' = S B and D = D', all exactly.
    signature : ndarray
        +1 or -1 for each state, the positive ones first. In an impedance they count the capacitors
        and the inductors.
    error : float
        The largest relative difference from the given transfer matrix, at points that cover every
        scale of its poles. Where the model itself has few digits, their loss does not count.
    """

    system: StateSpace
    signature: NDArray[np.int64]
    error: float


def is_reciprocal(sys: ModelLike, *, rtol: float | None = None) -> bool:
    """Whether the transfer matrix equals its transpose, G(s) = G(s)'.

    The two are compared at every scale of the poles and close to each resonance, so a narrow
    asymmetry is found. The units of the ports do not matter.

    Parameters
    ----------
    sys : model
        Any model, improper ones included. One that is not square is not reciprocal.
    rtol : float, optional
        How far entries (i, j) and (j, i) may differ, beyond what rounding the model explains,
        relative to their size or the geometric mean of (i, i) and (j, j). The default is 1e-9.

    Examples
    --------
    >>> is_reciprocal(TransferMatrix([[[1], [2]], [[2], [5]]], [1, 3]))
    True
    >>> is_reciprocal(TransferMatrix([[[1], [2]], [[-2], [5]]], [1, 3]))
    False
    """
    model, tolerance = as_model(sys), relative_tolerance(rtol)
    tolerance = _DEFAULT_RTOL if tolerance is None else tolerance
    if model.shape[0] != model.shape[1]:
        return False
    proper, growing = split(model)
    if (_asymmetry(growing) > max(tolerance, _ROUNDING) * _pair_sizes(growing)).any():
        return False
    return model.shape == (1, 1) or _is_symmetric(_in_own_time(proper)[0], tolerance)


def _in_own_time(model: StateSpace) -> tuple[StateSpace, float]:
    """Return G(unit s) and the unit, which is 1 unless the model holds nothing but integrators.

    Their poles set no scale, so it is the frequency below which the highest power of 1 / s leads.
    """
    A, B, C, D = matrices(model)
    if model.dt is not None or A.diagonal().any() or eigenvalues(model).any() or not A.any():
        return model, 1.0
    sizes = np.abs(markov_parameters(model, model.order)).max(axis=(1, 2))
    if len(powers := np.flatnonzero(sizes)) < 2:
        return model, 1.0
    logs = np.log2(sizes[powers])
    unit = 4.0 ** np.round(np.min((logs[-1] - logs[:-1]) / (powers[-1] - powers[:-1])) / 2)
    return StateSpace(A / unit, B / unit, C, D), float(unit)


def _asymmetry(values: NDArray[np.inexact]) -> RealArray:
    return np.asarray(np.abs(values - values.swapaxes(-1, -2)), np.float64)


def _pair_sizes(values: NDArray[np.inexact]) -> RealArray:
    """Return a size for each pair of ports that changes with their units as the entry does."""
    sizes = np.abs(values)
    roots = np.sqrt(np.diagonal(sizes, axis1=-2, axis2=-1))
    means = roots[..., None] * roots[..., None, :]
    return np.asarray(np.maximum(np.maximum(sizes, sizes.swapaxes(-1, -2)), means))


def _without_scatter(model: StateSpace) -> ComplexArray:
    """Return the poles but for repeated integrators, among whose scatter a response is noise."""
    poles, center = eigenvalues(model), float(model.dt is not None)
    poles = poles[np.argsort(np.abs(poles - center))]
    slow = (poles[:_MOST_INTEGRATORS] - center) / normalize(model).rate
    counts = (k for k in range(len(slow), 1, -1) if departure_from_power(slow[:k]) <= _ROUNDING)
    return poles[next(counts, 0) :]


def _response(
    model: StateSpace, distances: tuple[float, ...]
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Return check points, the response there without D, and what rounding may do to it."""
    A, B, C, _ = matrices(model)
    scales = np.append(_without_scatter(model), fastest_pole(model))
    points = np.concatenate([check_points(scales, model.dt, distance) for distance in distances])
    if model.dt is None:
        points = np.append(points, slow_points(poles_beyond_integrators(model, model)))
    values, rng = values_at(StateSpace(A, B, C), points), np.random.default_rng(0)
    noise = np.zeros(values.shape)
    for _ in range(3):
        a, b, c = (x * (1 + _ROUNDING * rng.normal(size=x.shape)) for x in (A, B, C))
        with np.errstate(invalid="ignore"):
            noise += 3 * np.abs(values_at(StateSpace(a, b, c), points) - values)
    finite = np.isfinite(noise).all(axis=(1, 2))
    return points[finite], values[finite], noise[finite]


def _is_symmetric(model: StateSpace, rtol: float) -> bool:
    # A large feedthrough must not hide an asymmetry of the rest, so it is judged apart.
    D, (_, values, noise) = model.D, _response(model, (1e-2, 1e-7))
    allowed = rtol * _pair_sizes(values) + noise + noise.swapaxes(1, 2) + _ROUNDING * _pair_sizes(D)
    smallest = _pair_sizes(values).min(axis=0) if len(values) else 0
    return bool(
        (_asymmetry(values) <= allowed).all()
        and (_asymmetry(D) <= max(rtol, _ROUNDING) * (_pair_sizes(D) + smallest)).all()
    )


def reciprocal_realization(
    sys: ModelLike, *, method: str = "auto", rtol: float | None = None
) -> ReciprocalRealization:
    """Return a minimal realization that is symmetric but for a sign on each state.

    Every symmetric transfer matrix has one, and so has every model with one channel. It need not
    be stable or passive. Where the modes cancel each other heavily, as in a filter of order 40,
    states whose share of the response is below rounding may be left out, with an `AccuracyWarning`.

    Parameters
    ----------
    sys : model
        A proper model that `is_reciprocal`.
    method : {"auto", "moments"}
        "auto" changes the coordinates of a minimal realization, a cluster of poles at a time.
        "moments" is Puri's method, which factors the Hankel matrix of the moments and loses all
        its digits at order 5 to 9. An `AccuracyWarning` says if the result is inaccurate.
    rtol : float, optional
        As for `is_reciprocal`. With a larger asymmetry than the default admits, the symmetric
        part (G + G') / 2 is realized.

    Raises
    ------
    InputError
        If the model is not reciprocal.

    Examples
    --------
    >>> reciprocal_realization(([1], [1, 3, 2])).signature
    array([ 1, -1])
    """
    method = one_of(method, "method", ("auto", "moments"))
    model, unit = _in_own_time(_least_model(_symmetric_part(as_model(sys), rtol)))
    points, expected, noise = _response(model, (1e-2,))
    # Close to a repeated pole, such as a double integrator's, the model's own digits end.
    sizes = np.abs(expected).max(axis=(1, 2), keepdims=True)
    excused = np.where(noise > 1e-7 * sizes, 10 * noise, 0)

    def judged(form: Signed) -> tuple[tuple[Signed, float], float]:
        found = values_at(
            StateSpace(form.A, form.B, form.B.T * form.signature, 0 * model.D), points
        )
        found = np.where(np.abs(found - expected) <= excused, expected, found)
        error = response_error(found, expected, points, model.dt)
        # A form that has lost states must be much more accurate to be preferred.
        return (form, error), error if len(form.A) == model.order else max(error, 1e-9)

    forms = [by_moments(model)] if method == "moments" else stable_forms(model)
    form, error = most_faithful(map(judged, forms), 1e-10)[0]
    cause = 'use method="auto"' if method == "moments" else "its modes cancel each other too much"
    warn_if_unfaithful(error, "the reciprocal realization", cause)
    if method == "auto" and len(form.A) < model.order:
        warn_accuracy(
            f"the reciprocal realization keeps {len(form.A)} of {model.order} states, since the "
            "share of the others in the response is below rounding: its poles are not those of sys"
        )
    states = np.argsort(-form.signature, kind="stable")
    A, B = unit * form.A[states][:, states], np.sqrt(unit) * form.B[states]
    signature = form.signature[states]
    system = StateSpace(A, B, B.T * signature, (model.D + model.D.T) / 2, model.dt)
    return ReciprocalRealization(system=system, signature=signature.astype(np.int64), error=error)


def _least_model(model: Model) -> StateSpace:
    """Return a minimal realization, in Jordan form if several ports share a repeated pole.

    An orthogonal reduction scatters such a pole, and may miss some of its copies, as it may those
    of a pole that several entries hold.
    """
    by_entries = isinstance(model, TransferMatrix | ZeroPoleGain)
    if not by_entries:
        model = minimal(model)
    terms = None
    proper = state_space(model)
    # Rounded integrators with no other pole beside them would pass for distinct, slow poles.
    may_repeat = model.shape != (1, 1) or zeros_beyond_integrators(proper).size > 0
    if may_repeat and proper.order <= _LARGEST_EXPANDED:
        terms, error, _ = expand(model, proper, None)
        terms = terms if error <= 1e-10 else None
    if terms and terms.orders.max(initial=0) > 1:
        return jordan_realization(terms, "minimal")
    least = minimal(model) if by_entries else proper
    if by_entries and terms and least.order > len(terms.poles):
        return min(least, jordan_realization(terms, "minimal"), key=lambda form: form.order)
    return least


def _symmetric_part(model: Model, rtol: float | None) -> Model:
    given = state_space(model)
    if not is_reciprocal(model, rtol=rtol):
        raise InputError(
            "sys is not reciprocal: its transfer matrix must be square and equal to its transpose. "
            "Give a larger rtol to realize the symmetric part of a measured model"
        )
    if rtol is None or is_reciprocal(model):
        return model
    A, B, C, D = matrices(given)
    return state_space((given + StateSpace(A.T, C.T, B.T, D.T, given.dt)) * 0.5)
