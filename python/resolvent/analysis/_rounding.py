"""How much of a single loop's response rests on the last digits of its numbers."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import warn_accuracy
from ..models._plans import values_at
from ..models._stray import departure_from_power
from ..models.adapters import Model
from ..models.balancing import balance
from ..models.eigenvalues import eigenvalues
from ..models.matrix_polynomial import MatrixFraction, real_coefficients
from ..models.minimal import minimal
from ..models.realize import split
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries

_NUDGE = 4e-15

# Of the largest entry of a matrix: what an orthogonal change of basis leaves in place of a zero.
_DEBRIS = 1e-14


def boundary_points(omega: RealArray, dt: float | None) -> ComplexArray:
    """Return s or z at these frequencies; z is exactly -1 at Nyquist's."""
    if dt is None:
        return np.asarray(1j * omega)
    return np.where(omega == np.pi / dt, -1, np.exp(1j * omega * dt))


def warn_if_beside_a_root(model: Model, omega: RealArray, result: str) -> None:
    """Warn if it matters at these frequencies that rounding takes z off the unit circle."""
    if model.dt is None:
        return
    points = boundary_points(omega[(omega > 0) & (omega < np.pi / model.dt)], model.dt)
    if points.size == 0:
        return
    on, off = (values_at(model, points * radius) for radius in (1, 1 + 4e-16))
    with np.errstate(all="ignore"):
        changes = np.abs(off - on).max(axis=(1, 2)) / np.abs(on).max(axis=(1, 2))
    if (error := np.nan_to_num(changes).max() / 4) > 1e-6:
        warn_accuracy(
            f"a root is so near the unit circle that {result} may err by {error:.0e} in relative "
            "terms: sample more slowly, or work in continuous time"
        )


def sensitivity(model: Model, points: ComplexArray) -> RealArray:
    """Return the relative change of the response when the numbers change in their last digits."""
    if points.size == 0:
        return np.empty(0)
    rng = np.random.default_rng(0)
    values = values_at(model, points).ravel()
    twins = np.array([values_at(_nudged(model, rng), points).ravel() for _ in range(3)])
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(np.abs(twins / values - 1).max(axis=0), nan=np.inf)
    return np.asarray(changes.clip(_NUDGE, 1e9))


def _nudged(model: Model, rng: np.random.Generator) -> Model:
    def nudge(x: RealArray) -> RealArray:
        return x * (1 + _NUDGE * rng.normal(size=x.shape))

    if isinstance(model, StateSpace):
        return StateSpace(nudge(model.A), nudge(model.B), nudge(model.C), model.D, model.dt)
    if isinstance(model, TransferMatrix):
        return TransferMatrix(nudge(model.num[0][0]), nudge(model.den[0][0]), model.dt)
    if isinstance(model, MatrixFraction):
        num, den = map(nudge, real_coefficients(model))
        return MatrixFraction(num, den, model.side, model.dt)
    if isinstance(model, ZeroPoleGain):
        # One factor for all zeros and one for all poles keeps the pairs conjugate.
        (zeros, poles, gain), factors = entries(model)[0][0], nudge(np.ones(2))
        return ZeroPoleGain(factors[0] * zeros, factors[1] * poles, gain, model.dt)
    return model


def stray_effect(
    roots: ComplexArray, poles: ComplexArray, span: float, points: ComplexArray, dt: float | None
) -> RealArray:
    """Return the relative change of the response if stray `roots` went back to their places.

    These are s = 0 and infinity, or z = 1 and -1. Rounding scatters k roots there by the k-th root
    of its size, but their polynomial stays a pure power to rounding, on the scale of the `poles`.
    If the poles surround the place evenly, they may all be stray, and `span` sets the scale.
    """
    effect = np.zeros(len(points))
    for place in (0,) if dt is None else (1, -1):
        scale = np.abs(poles - place).max(initial=0) or 1.0
        if abs(np.sum(poles - place)) < 1e-3 * scale:
            scale = max(scale, span)
        tolerance = 1e-13 if dt is None else 1e-11 / min(scale, 1)
        effect += _cluster_effect((roots - place) / scale, (points - place) / scale, tolerance)
    if dt is None and poles.any():
        with np.errstate(all="ignore"):
            far = np.abs(poles).max() / roots[roots != 0], np.abs(poles).max() / points
        effect += np.where(points == 0, 0, _cluster_effect(*far, 1e-13))
    return effect


def _cluster_effect(roots: ComplexArray, points: ComplexArray, tolerance: float) -> RealArray:
    """Return the effect of moving to zero the most roots whose polynomial is nearly a power."""
    roots = roots[np.argsort(np.abs(roots))]
    for count in range(min(int(np.sum(np.abs(roots) < 0.01)), 6), 0, -1):
        if departure_from_power(roots[:count]) <= tolerance:
            with np.errstate(all="ignore"):
                factors = (1 - roots[:count] / points[:, None]).prod(axis=1)
            return np.asarray(np.nan_to_num(np.abs(factors - 1), nan=1).clip(0, 1))
    return np.zeros(len(points))


def debris_effect(model: Model, points: ComplexArray, grid: RealArray) -> RealArray:
    """Return the relative change of the response if entries at rounding level went back to zero.

    Such entries are meant if the closed loop feels them anywhere on the `grid` of frequencies.
    So are those of a discrete model: sampling makes them from powers of the period.
    """
    effect = np.zeros(len(points))
    if points.size == 0 or model.dt is not None or not isinstance(model, StateSpace):
        return effect
    given = model.A, model.B, model.C
    A, B, C = (np.where(np.abs(x) < _DEBRIS * np.abs(x).max(initial=0), 0, x) for x in given)
    if all(map(np.array_equal, (A, B, C), given)):
        return effect
    everywhere = np.append(points, 1j * grid)
    clean = StateSpace(A, B, C, model.D)
    old, new = (values_at(form, everywhere).ravel() for form in (model, clean))
    with np.errstate(all="ignore"):
        chordal = np.abs(new - old) / np.hypot(1, np.abs(old)) / np.hypot(1, np.abs(new))
        changes = np.nan_to_num(np.abs(new / old - 1)[: len(points)], nan=1).clip(0, 1)
    return effect if np.any(chordal > 1e-8) else np.asarray(changes)


def without_hidden_modes(model: Model) -> Model | None:
    """Return a smaller model that differs only where this one is sensitive, if there is one."""
    proper, growing = split(model)
    # Given roots cancel best as they are; coefficients are not to be taken for debris here.
    form = proper if isinstance(model, TransferMatrix) else model
    if len(growing) or (reduced := minimal(form, 1e-12)).order == proper.order:
        return None
    if _is_widely_sensitive(model, proper):
        return None
    rate = np.abs(eigenvalues(proper)).max(initial=0) or 1.0
    offsets = np.asarray((0.6 + 0.8j) * rate * np.geomspace(1e-20, 10, 22), np.complex128)
    points = offsets if model.dt is None else np.concatenate([1 + offsets, -1 - offsets])
    with np.errstate(all="ignore"):
        errors = np.abs(values_at(reduced, points) / values_at(model, points) - 1).ravel()
    return None if np.any(errors > 1e-6 + 1e3 * sensitivity(model, points)) else reduced


def _is_widely_sensitive(model: Model, proper: StateSpace) -> bool:
    """Whether rounding shows further from zero frequency than a hidden mode would let it."""
    offset = np.array([1e-3 * (0.6 + 0.8j)])
    point = 1 + offset if model.dt else offset * np.abs(balance(proper).A).max()
    change = sensitivity(model, point).item()
    # Far down a high-pass every digit may be in doubt, and none matters.
    return change > 1e-4 and change * abs(values_at(model, point).item()) > 1e-8
