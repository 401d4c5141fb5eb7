"""Models that a Python function builds from bounded physical parameters."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._checks import RealArray, real_array, vector
from ..errors import InputError, InputTypeError
from ..models.realize import named_state_space
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ._loops import named_model, quietly
from ._roots import Function

# Offsets, and their weights in twelve times the first difference and in the fourth difference.
_STENCILS = (
    ((-2, -1, 1, 2), (1, -8, 8, -1), (1, -4, -4, 1)),
    ((1, 2, 3, 4), (48, -36, 16, -3), (-4, 6, -4, 1)),
    ((-1, -2, -3, -4), (-48, 36, -16, 3), (-4, 6, -4, 1)),
)


class Box(NamedTuple):
    """The first guess of the parameters, and their bounds."""

    start: RealArray
    lower: RealArray
    upper: RealArray

    def units(self, v: RealArray) -> RealArray:
        """Return the size of each parameter near v, also for one that passes through zero."""
        typical = np.where(self.start, np.abs(self.start), np.minimum(self.upper - self.lower, 1))
        keeps_sign = (self.lower > 0) | (self.upper < 0)
        return np.maximum(np.abs(v), np.where(keeps_sign, 0, 0.1 * typical))


def read_box(start: Any, bounds: Any, name: str = "start") -> Box:
    """Check the parameters and ``(lower, upper)``, whose entries may be infinite."""
    first = vector(real_array(start, name), name).copy()
    if not first.size:
        raise InputError(f"{name} is empty: give a value for each parameter")
    if bounds is None:
        bounds = -np.inf, np.inf
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise InputError("bounds must be (lower, upper): two numbers, or two lists like start")
    lower, upper = (
        _read_bound(b, len(first), end) for b, end in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    for k in np.flatnonzero((first < lower) | (first > upper))[:1]:
        raise InputError(
            f"{name}[{k}] is {first[k]:g}, outside its bounds ({lower[k]:g}, {upper[k]:g}): "
            "give bounds as (lower, upper), around the start"
        )
    return Box(first, lower, upper)


def _read_bound(bound: Any, count: int, absent: float) -> RealArray:
    entries = np.atleast_1d(np.asarray(bound, dtype=object))
    if entries.shape not in ((1,), (count,)):
        raise InputError(
            f"each of the two bounds must be one number or {count}, not of shape {entries.shape}"
        )
    open_ended = np.array([entry is None or np.array_equal(entry, absent) for entry in entries])
    finite = vector(real_array(np.where(open_ended, 0, entries).tolist(), "bounds"), "bounds")
    return np.broadcast_to(np.where(open_ended, absent, finite), count)


def realized(value: Any, name: str) -> StateSpace:
    """Return the state-space form of a model, with errors that name the argument."""
    return named_state_space(named_model(value, name), name)


def observably_realized(value: Any, name: str) -> StateSpace:
    """Like `realized`, but a single ratio gets the form in which a cancelled pole stays at rest."""
    model = named_model(value, name)
    form = realized(model, name)
    if isinstance(model, TransferMatrix) and model.shape == (1, 1):
        return StateSpace(form.A.T, form.C.T, form.B.T, form.D, form.dt)
    return form


class ModelFunction:
    """The user's function, which must keep the sizes that it has at `start`."""

    def __init__(
        self,
        function: Any,
        name: str,
        start: RealArray,
        realize: Callable[[Any, str], StateSpace] = realized,
    ) -> None:
        if not is_function(function):
            raise InputTypeError(
                f"{name} must be a function that takes the parameters and returns a model, "
                f"not a {type(function).__name__}"
            )
        self._function, self._name, self._realize = function, f"{name}(v)", realize
        with quietly():
            self.first = realize(function(start.copy()), self._name)

    def __call__(self, v: RealArray) -> StateSpace:
        """Return the model at a trial point."""
        with quietly():
            return self.final(v)

    def final(self, v: RealArray) -> StateSpace:
        """Return the model, and let through the warnings that building it raises."""
        model, first = self._realize(self._function(v.copy()), self._name), self.first
        if (model.order, model.shape, model.dt) != (first.order, first.shape, first.dt):
            raise InputError(
                f"{self._name} changes its order, shape or dt at v={v}: keep them fixed"
            )
        return model


def is_function(value: Any) -> bool:
    """Tell a function from a model, since python-control's can be called too."""
    return callable(value) and not hasattr(value, "dt")


def derivatives(function: Function, v: RealArray, box: Box) -> RealArray:
    """Differentiate by each parameter, along the first axis, without leaving the bounds.

    Five points give about 12 digits, and an exact zero for what does not depend on a parameter.
    """
    center = function(v)
    steps = np.minimum(2.0**-11 * box.units(v), (box.upper - box.lower) / 9)
    result = np.zeros((len(v), *center.shape))
    for k in np.flatnonzero(steps):
        step = np.ldexp(0.5, np.frexp(steps[k])[1]) * (np.arange(len(v)) == k)
        room = (box.lower[k] - v[k]) / step[k], (box.upper[k] - v[k]) / step[k]
        result[k] = _slope(function, v, center, step, room) / step[k]
    return result


def _slope(
    function: Function, v: RealArray, center: RealArray, step: RealArray, room: tuple[float, float]
) -> RealArray:
    """Return the change per step, from the first stencil within `room` that spans no jump.

    A model that is converted to state space jumps wherever balancing picks another power of two.
    """
    candidates = []
    for offsets, weights, fourth in _STENCILS:
        if room[0] <= min(offsets) and max(offsets) <= room[1]:
            changes = np.stack([function(v + k * step) - center for k in offsets], axis=-1)
            roughness = np.abs(changes @ fourth).max(initial=0)
            candidates.append((roughness, changes @ weights / 12))
            if roughness <= 1e-3 * np.abs(changes).max(initial=0):
                return np.asarray(candidates[-1][1])
    return np.asarray(min(candidates, key=lambda candidate: candidate[0])[1])
