"""What a reduction of a model has to preserve: its response, and the poles that show in it."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from ._exact_integrators import deflate_integrators
from ._integrators import blur_of_integrators
from ._normalized import Normalized
from ._plans import (
    change_over_peak,
    mismatch,
    probe_points,
    probe_points_around,
    slowest_points,
    values_at,
)
from ._stray import departure_from_power
from .eigenvalues import eigenvalues, irreducible_blocks
from .state_space import Matrices, StateSpace

# How closely a reduction must reproduce the transfer matrix, beyond what rounding its data does.
_TOLERANCE = 1e-7

# A reduction may change the normalized A by this much without moving an integrator.
_UNMOVED = 1e-10

# A pole shows if it makes up this share of the response on a small circle around it.
_VISIBLE = 1e-6

# With fewer points, the high Taylor terms of a steep slope pass for a residue.
_CIRCLE = np.exp(2j * np.pi * (np.arange(12) + 0.3) / 12)


class _Poles(NamedTuple):
    """Clusters of eigenvalues in the upper half-plane."""

    centers: ComplexArray
    gaps: RealArray  # To the nearest other cluster that rounding cannot have split off.
    radii: RealArray  # Of the circles on which they are looked for.
    simple: NDArray[np.bool_]


def count_with_conjugates(poles: ComplexArray) -> int:
    """Return how many states the real and upper poles take."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def _residues(around: ComplexArray) -> RealArray:
    """Return the size of each residue over the radius, as a mean over the circle."""
    return np.asarray(np.abs(np.tensordot(_CIRCLE, around, (0, 1))) / len(_CIRCLE))


def change_near_peak(model: StateSpace, reduced: StateSpace) -> float:
    """Return the change of the response over its peak, on the scales of the kept poles and of all.

    This makes no allowance for rounding, which in skewed coordinates explains any change.
    """
    if reduced.order == 0:  # The response was rounding errors throughout, and has no peak.
        return 0
    center, given, poles = model.dt is not None, eigenvalues(model), eigenvalues(reduced)
    # Rounding scatters integrators, and the response among them means nothing.
    sizes = np.abs(given - center)
    slowest = sizes[sizes > blur_of_integrators(model, given)].min(initial=np.inf)
    groups = [roots[np.abs(roots - center) > slowest / 2] for roots in (poles, given)]
    if sizes.min() < slowest < np.inf:  # The slope of the integrators, a decade below the rest.
        groups.append(np.array([center - slowest / 10], np.complex128))
    probes = [probe_points(roots, model.dt) for roots in groups if len(roots)]
    return max((change_over_peak(reduced, s, values_at(model, s)) for s in probes), default=0)


class Reference:
    """A normalized model, to compare reductions with."""

    def __init__(self, scaled: Normalized, model: StateSpace) -> None:
        """`scaled` is the normalized `model`, whose integrators' time scale is not looked at."""
        self._scaled = scaled
        self._center = ((model.dt is not None) - scaled.shift) / scaled.rate  # s = 0 or z = 1.
        self._model, self._twin = self._observed(scaled.system), self._observed(scaled.twin())
        self._eigenvalues = eigenvalues(self._model)
        poles = scaled.shift + scaled.rate * self._eigenvalues
        self._slowest = blur_of_integrators(model, poles) / scaled.rate

    def first_match(self, reductions: Iterable[Matrices]) -> Matrices | None:
        """Return the first reduction that has the model's response."""
        return next(filter(self._has_response_of, reductions), None)

    def _has_response_of(self, reduced: Matrices) -> bool:
        return self.error_of(reduced) <= _TOLERANCE

    def error_of(self, reduced: Matrices) -> float:
        """Return the change of the response, beyond what a slight change of the entries causes."""
        points, expected, allowance = self._probes
        found = values_at(self._observed(reduced), points)
        # Balancing on debris can shrink an entry against both its row and its column.
        outputs, inputs = (x / x.max() for x in (self._scaled.outputs, self._scaled.inputs))
        given = np.outer(np.resize(outputs, found.shape[1]), inputs)
        with np.errstate(invalid="ignore"):
            return max(mismatch(found * x, expected * x, allowance * x) for x in (1, given))

    def agrees_with(self, reduced: Matrices) -> bool:
        """Whether a reduction also keeps every pole that shows, however narrow its resonance."""
        values = eigenvalues(self._observed(reduced))
        distances = np.abs(self._poles.centers[:, None] - values)
        kept = distances.min(axis=1, initial=np.inf) < self._poles.gaps / 2
        kept |= np.abs(self._poles.centers - self._center) < self._slowest
        return bool(
            kept[self._visible].all()
            and self._keeps_integrators(values)
            and self._has_response_of(reduced)
        )

    def _keeps_integrators(self, values: ComplexArray) -> bool:
        """Whether the poles in their place are integrators still, which no probe would tell."""
        found, given = (
            departure_from_power(self._near_center(roots)) for roots in (values, self._eigenvalues)
        )
        return bool(found <= _UNMOVED + 1e3 * (given + self._scaled.noise))

    def _near_center(self, values: ComplexArray) -> ComplexArray:
        """Return those far inside all poles of the model but its integrators, less the center."""
        sizes, offsets = np.abs(self._eigenvalues - self._center), values - self._center
        if not np.any(sizes < self._slowest):
            return offsets[:0]
        reach = sizes[sizes >= self._slowest].min(initial=np.inf) / 10
        return np.asarray(offsets[np.abs(offsets) < reach])

    def with_exact_integrators(self, reduced: Matrices) -> Matrices:
        """Return a reduction with its integrators at s = 0 or z = 1, unless that costs digits."""
        near = self._near_center(eigenvalues(self._observed(reduced)))
        if not near.any():
            return reduced
        tolerance = _UNMOVED + 100 * self._scaled.noise
        exact = deflate_integrators(reduced, self._center, len(near), tolerance)
        if exact and self.error_of(exact) <= 10 * self.error_of(reduced) + _UNMOVED:
            return exact
        return reduced

    def least_order(self) -> int:
        """Return the number of distinct poles that show, below which no reduction can go."""
        return count_with_conjugates(self._poles.centers[self._visible])

    def unseen_simple_poles(self) -> ComplexArray:
        """Return the real and upper poles that are not repeated and do not show."""
        return self._poles.centers[self._poles.simple & ~self._visible]

    def has_doubtful_pole(self, reduced: Matrices) -> bool:
        """Whether `reduced` keeps a faint simple pole whose residue some roundings could undo."""
        around, changed = self._on_circles
        with np.errstate(all="ignore"):
            residues = _residues(around)
            faint = residues <= 100 * _VISIBLE * np.abs(around).max(axis=(1, 3))[:, :, None]
            doubtful = (faint & (10 * residues <= _residues(changed - around))).all(axis=(1, 2))
        centers, _, radii, simple = self._poles
        distances = np.abs(centers[:, None] - eigenvalues(self._observed(reduced)))
        return bool(np.any(doubtful & simple & (distances.min(axis=1, initial=np.inf) < radii)))

    def _observed(self, system: Matrices) -> StateSpace:
        """Give each output without D, which may drown the rest, and with D, which may cancel it."""
        A, B, C, D = *system[:3], self._scaled.system[3]
        D = np.where(np.abs(D) < 1e30, D, 0)
        if not D.any():
            return StateSpace(A, B, C, D)
        return StateSpace(A, B, np.vstack([C, C]), np.vstack([0 * D, D]))

    @cached_property
    def _probes(self) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        # If all poles lie within the noise of the diagonal, it explains any change beside them.
        roots, noise = self._eigenvalues, self._scaled.noise
        if (sizes := np.abs(roots - self._center)).max(initial=0) < 1e4 * noise:
            roots = np.append(roots[sizes > 100 * noise], self._center - max(1e4 * noise, 1))
        roots = roots[np.abs(roots - self._center) >= self._slowest]
        points = probe_points_around(self._center, roots)
        if self._center == 0 and not self._scaled.shift:
            points = np.append(points, slowest_points(roots))
        expected = values_at(self._model, points)
        with np.errstate(invalid="ignore"):
            return points, expected, 30 * (values_at(self._twin, points) - expected)

    def _rounding(self, poles: ComplexArray) -> RealArray:
        """Return some dozens of rounding errors of the poles as they were stored."""
        return 1e-14 * np.abs(poles + self._scaled.shift / self._scaled.rate)

    def _moves(self, poles: ComplexArray) -> RealArray:
        """Return the distance from each pole to the nearest of the twin."""
        return np.asarray(np.abs(poles[:, None] - self._twin_eigenvalues).min(axis=1))

    @cached_property
    def _twin_eigenvalues(self) -> ComplexArray:
        return eigenvalues(self._twin)

    @cached_property
    def _poles(self) -> _Poles:
        values = self._eigenvalues
        distances = np.abs(values[:, None] - values)
        alike = distances <= (1e-5 * np.abs(values) + self._rounding(values))[:, None]
        chosen = (alike.argmax(axis=1) == np.arange(len(values))) & (values.imag >= 0)
        centers, apart = values[chosen], np.where(alike, np.inf, distances)[chosen]
        radii = np.minimum(apart.min(axis=1), np.where(centers == 0, 1, np.abs(centers))) / 100
        # Rounding scatters a multiple pole, and scatters it differently in each reduction.
        moves = self._moves(values)
        gaps = np.where(apart <= 2 * moves, np.inf, apart).min(axis=1)
        simple = (alike[chosen].sum(axis=1) == 1) & (10 * moves[chosen] < apart.min(axis=1))
        return _Poles(centers, gaps, radii, simple)

    @cached_property
    def _on_circles(self) -> list[ComplexArray]:
        """The response of the model, and that of its twin, on a circle around each pole."""
        points = (self._poles.centers[:, None] + self._poles.radii[:, None] * _CIRCLE).ravel()
        return [
            values_at(model, points).reshape(-1, len(_CIRCLE), *model.shape)
            for model in (self._model, self._twin)
        ]

    @cached_property
    def _visible(self) -> NDArray[np.bool_]:
        """Whether each pole's residue stands out from the noise."""
        centers, _, radii, simple = self._poles
        around, changed = self._on_circles
        with np.errstate(all="ignore"):
            residues = _residues(around)
            noise = 30 * np.abs(changed - around).max(axis=1)
            # In a cascade or a modal form, a simple pole is given as such. It is no artifact of
            # rounding even where the response, far down a slope, is.
            orders = [len(block) for block in irreducible_blocks(self._model)]
            if len(orders) > 1 and max(orders) <= 2:
                noise[simple & (self._moves(centers) < 1e-6 * radii)] = 0
            sizes = np.abs(around).max(axis=1)
            sizes = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=2, keepdims=True))
            least = (_VISIBLE + self._rounding(centers) / radii)[:, None, None] * sizes
            return np.asarray((residues > least + noise).any(axis=(1, 2)))
