"""Compares a transfer matrix with its transpose."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from ..models._normalized import normalize
from ..models._plans import values_at
from ..models._stray import departure_from_power
from ..models.eigenvalues import eigenvalues
from ..models.state_space import StateSpace, matrices
from ._fidelity import (
    MOST_INTEGRATORS,
    check_points,
    fastest_pole,
    poles_beyond_integrators,
    slow_points,
)
from .sequences import markov_parameters

# The relative change of a model's numbers that counts as rounding.
_ROUNDING = 1e-13


def in_own_time(model: StateSpace) -> tuple[StateSpace, float]:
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
    slow = (poles[:MOST_INTEGRATORS] - center) / normalize(model).rate
    counts = (k for k in range(len(slow), 1, -1) if departure_from_power(slow[:k]) <= _ROUNDING)
    return poles[next(counts, 0) :]


def _response(model: StateSpace) -> tuple[ComplexArray, RealArray]:
    """Return the response without D at check points, and what rounding may do to it."""
    A, B, C, _ = matrices(model)
    scales = np.append(_without_scatter(model), fastest_pole(model))
    points = np.concatenate([check_points(scales, model.dt, distance) for distance in (1e-2, 1e-7)])
    if model.dt is None:
        points = np.append(points, slow_points(poles_beyond_integrators(model, model)))
    values, rng = values_at(StateSpace(A, B, C), points), np.random.default_rng(0)
    noise = np.zeros(values.shape)
    for _ in range(3):
        a, b, c = (x * (1 + _ROUNDING * rng.normal(size=x.shape)) for x in (A, B, C))
        with np.errstate(invalid="ignore"):
            noise += 3 * np.abs(values_at(StateSpace(a, b, c), points) - values)
    finite = np.isfinite(noise).all(axis=(1, 2))
    return values[finite], noise[finite]


def are_symmetric(coefficients: RealArray, rtol: float) -> bool:
    """Whether each of these matrices equals its transpose."""
    return bool(
        (_asymmetry(coefficients) <= max(rtol, _ROUNDING) * _pair_sizes(coefficients)).all()
    )


def is_symmetric(model: StateSpace, rtol: float) -> bool:
    """Whether the response equals its transpose, but for `rtol` and the model's rounding."""
    # A large feedthrough must not hide an asymmetry of the rest, so it is judged apart.
    D, (values, noise) = model.D, _response(model)
    allowed = rtol * _pair_sizes(values) + noise + noise.swapaxes(1, 2) + _ROUNDING * _pair_sizes(D)
    smallest = _pair_sizes(values).min(axis=0) if len(values) else 0
    return bool(
        (_asymmetry(values) <= allowed).all()
        and (_asymmetry(D) <= max(rtol, _ROUNDING) * (_pair_sizes(D) + smallest)).all()
    )
