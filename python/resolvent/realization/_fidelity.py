"""How closely a change of form keeps a transfer matrix."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from .._checks import ComplexArray, RealArray
from ..analysis.stability import is_firmly_stable
from ..errors import ResolventError, held_warnings, warn_accuracy
from ..models._integrators import blur_of_integrators
from ..models._invariant_zeros import invariant_zeros
from ..models._normalized import normalize
from ..models._plans import probe_points, probe_points_of_each
from ..models._stray import are_stray, departure_from_power
from ..models._unskew import is_in_doubt, unskew
from ..models.adapters import Model
from ..models.conversion import zero_pole_gain
from ..models.eigenvalues import eigenvalues
from ..models.state_space import StateSpace, matrices
from ..models.zero_pole_gain import ZeroPoleGain

_Result = TypeVar("_Result")

# Extended precision costs too much above this order, counted once for each entry in roots.
_LARGEST_RECAST = 200

MOST_INTEGRATORS = 40


def check_points(poles: ComplexArray, dt: float | None, distance: float = 1e-2) -> ComplexArray:
    """Return points at every scale of the poles, and at a relative `distance` from each pair."""
    center = 0 if dt is None else 1
    upper = poles[poles.imag > 0]
    # The stable side is where the poles gather, so go to the boundary and beyond it.
    if dt is None:
        beside = np.maximum(upper.real, 0) + 1j * upper.imag + distance * np.abs(upper)
    else:
        beside = upper * (np.maximum(1 / np.abs(upper), 1) + distance * np.abs(1 - upper))
    # A pair that is all but real has no resonance, and its point would fall among the integrators.
    beside = beside[np.abs(beside - center) > 0.1 * np.abs(upper - center)]
    points = np.concatenate([probe_points(poles, dt), beside])
    gaps = np.abs(points[:, None] - poles).min(axis=1, initial=np.inf)
    return np.asarray(points[gaps >= distance / 10 * np.abs(points - center)])


def slow_points(poles: ComplexArray) -> ComplexArray:
    """Return points at the scale of each very slow continuous pole, which other checks may skip."""
    return probe_points_of_each(poles[np.abs(poles) < 1e-7 * np.abs(poles).max(initial=0)])


def fastest_pole(model: StateSpace) -> float:
    """Return a stand-in for the size of A, which poles that all lie near the origin do not tell."""
    return (model.dt is not None) - normalize(model).rate / 4


def _ring(proper: StateSpace, poles: ComplexArray) -> float:
    """Return the radius within which a long chain of integrators is scattered, or else 0."""
    offsets = poles - (proper.dt is not None)
    offsets = offsets[np.argsort(np.abs(offsets))[:MOST_INTEGRATORS]]
    sizes, rate = np.append(np.abs(offsets), np.inf), normalize(proper).rate
    for k in range(len(offsets), 6, -1):
        centered = abs(offsets[:k].sum()) < min(1e-6 * sizes[k - 1], 1e-13 * rate)
        if centered and departure_from_power(offsets[:k] / rate) <= 1e-13:
            return float(min(3 * sizes[k - 1], (sizes[k - 1] + sizes[k]) / 2))
    return 0.0


def poles_beyond_integrators(model: Model, proper: StateSpace) -> ComplexArray:
    """Return the poles of a continuous model, without those that stand for integrators."""
    poles = eigenvalues(proper)
    sizes, stray = np.abs(poles), are_stray(poles)
    blur = max(blur_of_integrators(proper, poles), _ring(proper, poles))
    kept = sizes > max(blur, 1e-15 * sizes.max(initial=0))
    # A chain that debris has split is centered on zero, unlike very slow poles.
    if abs(poles[stray].sum()) < 1e-3 * sizes[stray].sum():
        kept &= ~stray
    return poles if kept.all() or is_firmly_stable(model, poles) else np.asarray(poles[kept])


def poles_and_blur(proper: StateSpace) -> tuple[ComplexArray, float]:
    """Return a discrete model's poles, and the distance from z = 1 that its integrators blur."""
    poles = eigenvalues(proper)
    blur = blur_of_integrators(proper, poles)
    if 0 < proper.order <= _LARGEST_RECAST and is_in_doubt(proper, 0):
        poles = eigenvalues(_unskewed(proper))
    # In a companion form the blur may cover true poles, but those are not centered on z = 1.
    offsets = (poles - 1)[np.argsort(np.abs(poles - 1))]
    sizes = np.abs(offsets)
    centered = np.abs(np.cumsum(offsets)) < np.maximum(0.1 * np.cumsum(sizes), 1e-9)
    count = np.flatnonzero(centered & (sizes < blur)).max(initial=-1) + 1
    blur = min(blur, sizes[count:].min(initial=np.inf) / 2) if count else 0.0
    return poles, max(blur, _ring(proper, poles))


def zeros_beyond_integrators(model: StateSpace) -> ComplexArray:
    """Return the zeros that show all the poles to be rounded integrators, by lying so far out."""
    none = np.empty(0, np.complex128)
    if model.dt is not None:
        return none
    if (rate := normalize(model).rate) <= 1e-6:
        zeros = invariant_zeros(model, None)
        return zeros[np.abs(zeros) > 1e8 * rate]
    if model.order < 3 or abs(np.trace(model.A)) > 1e-3 * rate:
        return none
    # A longer chain scatters widely, in a ring whose polynomial is all but a power.
    poles = eigenvalues(model)
    if poles.real.max() <= 0.1 * (radius := np.abs(poles).max()):
        return none
    # One channel has zeros where several may have none.
    zeros = invariant_zeros(StateSpace(model.A, model.B.sum(axis=1), model.C.sum(axis=0)), None)
    zeros = zeros[(np.abs(zeros) > 10 * radius) & (np.abs(zeros) < 1e6 * radius)]
    return np.array([z for z in zeros if departure_from_power(poles / abs(z)) < 1e-10], complex)


class ExpansionCheck:
    """Where to compare a sum of terms with `model`, whose realization is `proper`."""

    def __init__(self, model: Model, proper: StateSpace) -> None:
        self._dt, self._blur, self._slow = model.dt, 0.0, np.empty(0, np.complex128)
        self._scales = [fastest_pole(proper), *zeros_beyond_integrators(proper)]
        # Terms may merge or lose slow poles, so the model's own count too.
        if model.dt is None:
            poles = poles_beyond_integrators(model, proper)
            self._slow = slow_points(poles)
            if isinstance(model, StateSpace):
                self._scales += list(poles)
        elif isinstance(model, StateSpace):
            # Within the rounding of a sampled A - I, the model's own response is noise.
            poles, self._blur = poles_and_blur(proper)
            self._scales += list(poles[np.abs(poles - 1) > 3e-13])

    def points(self, of_terms: Iterable[complex]) -> ComplexArray:
        """Return the points for terms with these poles."""
        poles = np.unique([*self._scales, *of_terms])
        poles = poles[np.abs(poles - 1) >= self._blur] + 0j
        return np.append(check_points(poles, self._dt), self._slow)


def response_error(
    found: ComplexArray, expected: ComplexArray, points: ComplexArray, dt: float | None
) -> float:
    """Return the worst error in a row or column, relative to its size.

    A size counts as at least a millionth of the peak within three decades of frequency: further
    down a roll-off, a sum of modes is only rounding error.
    """
    decades = np.log10(np.abs(points - (dt is not None)) + 1e-300)
    near = np.abs(decades[:, None] - decades) <= 3

    def shares(axis: int) -> RealArray:
        errors, sizes = np.abs(found - expected).max(axis), np.abs(expected).max(axis)
        peaks = np.where(near[:, :, None], sizes, 0).max(axis=1, initial=0)
        # A channel that is zero throughout has no size of its own.
        floor = np.maximum(1e-6 * peaks, 1e-14 * peaks.max(axis=1, keepdims=True))
        floor = np.where(peaks == 0, peaks.max(axis=1, keepdims=True), floor)
        return np.where(errors == 0, 0, errors / np.maximum(sizes, floor))

    with np.errstate(all="ignore"):
        worst = np.concatenate([shares(1), shares(2)], axis=1).max(initial=0)
    return float(worst) if np.isfinite(worst) else np.inf


def rank(error: float, found: ComplexArray, expected: ComplexArray) -> float:
    """Return the `error` by which to choose a form, or less if it errs only far below the peak.

    Down a long roll-off, the right modes are further off than no modes at all.
    """
    with np.errstate(invalid="ignore"):
        holds = np.abs(found - expected).max(initial=0) <= 1e-7 * np.abs(expected).max(initial=0)
    return min(error, 1e-2) if holds and np.isfinite(error) else error


def most_faithful(attempts: Iterable[tuple[_Result, float]], good: float) -> tuple[_Result, float]:
    """Return the first result whose error is `good`, or else the best; earlier ones are favored."""
    remaining = iter(attempts)
    best = next(remaining)
    while best[1] > good and (attempt := next(remaining, None)):
        if attempt[1] < best[1] / 30:
            best = attempt
    return best


def _unskewed(model: StateSpace) -> StateSpace:
    return StateSpace(*unskew(matrices(model))[0], model.dt)


def other_forms(model: Model, proper: StateSpace) -> Iterator[Model]:
    """Yield forms with the response of the stored numbers, for when `proper` is too sensitive.

    A sampled companion form needs a better basis, and a stiff model its refined roots.
    """
    if 0 < proper.order <= _LARGEST_RECAST:
        yield _unskewed(proper)
    if isinstance(model, ZeroPoleGain) or proper.order * proper.D.size > _LARGEST_RECAST:
        return
    try:
        with held_warnings():
            roots = zero_pole_gain(model)
    except ResolventError:
        return
    yield roots


def warn_if_unfaithful(error: float, form: str, cause: str) -> None:
    """Warn if `form` keeps fewer than seven digits of the transfer matrix."""
    if error > 1e-7:
        warn_accuracy(f"{form} differs from sys by {error:.0e} in relative terms: {cause}")
