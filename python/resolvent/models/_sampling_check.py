"""Compares a change between continuous and discrete time with the same in a better basis."""

import numpy as np

from .._checks import ComplexArray
from ..errors import warn_accuracy
from ._integrators import blur_of_integrators
from ._plans import change_over_peak, probe_points_around, values_at
from ._unskew import unskew
from .adapters import ModelLike, as_model
from .eigenvalues import eigenvalues
from .state_space import Matrices, StateSpace, matrices

# Any rounding of integrators shows in the end, so they are judged for so many samples.
_INTEGRATOR_RUN = 100


class ConversionCheck:
    """A model to be converted with the period `dt`, and the time scales on which to judge that."""

    def __init__(self, model: StateSpace, dt: float) -> None:
        self._model, self._dt = model, dt
        poles = eigenvalues(model)
        offsets = poles - (model.dt is not None)
        steps = offsets * dt if model.dt is None else offsets
        proper = (np.abs(offsets) > blur_of_integrators(model, poles)) & (np.abs(steps) > 1e-8)
        groups = [steps[proper] / np.maximum(np.abs(steps[proper]), 1)]
        if not proper.all():
            groups.append(np.array([1 / _INTEGRATOR_RUN]))
        # Values of s dt, in groups that each have their own peak.
        self._probes = [probe_points_around(0, group) for group in groups]

    def better_form(self) -> Matrices:
        """Return the model in the Schur basis that keeps its response best."""
        twice = unskew(matrices(self._model))[0]
        if (change := self._change(twice)) < 1e-12:
            return twice
        once = unskew(matrices(self._model), passes=1)[0]
        return once if self._change(once) < change else twice

    def judged(self, result: StateSpace, reference: StateSpace, sys: ModelLike) -> StateSpace:
        """Return `result`, or if it errs and `sys` has no states to keep, `reference`."""
        error = self._difference(result, reference)
        if error > 1e-9 and not isinstance(as_model(sys), StateSpace):
            return reference
        if error > 3e-7:
            warn_accuracy(
                "in the coordinates of sys, rounding changes the response of the result by "
                f"{min(error, 1):.0e} of its peak: convert zero_pole_gain(sys) instead"
            )
        return result

    def _change(self, form: Matrices) -> float:
        return self._difference(StateSpace(*form, self._model.dt), self._model)

    def _difference(self, model: StateSpace, reference: StateSpace) -> float:
        def at(steps: ComplexArray) -> float:
            points = steps / self._dt if model.dt is None else np.exp(steps)
            return change_over_peak(model, points, values_at(reference, points))

        return max(map(at, self._probes))
