"""One step at a time, inside a loop of the caller's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, check_out, choice, real_array
from .._core import kernels
from .._core.enums import StepRule
from ..errors import InputError, warn_accuracy, warn_if_ill_conditioned
from ..models.adapters import ModelLike
from ..models.realize import state_space
from ..models.sampling import HOLDS
from ..models.state_space import StateSpace, matrices
from ._sensitivity import warn_if_steps_are_sensitive
from .simulation import read_state, step_for

# Both the names of `discretize` and those of the functions whose results a stepper repeats.
_RULES = {
    **HOLDS,
    "bilinear": StepRule.BLOCK_PULSE,
    "tustin": StepRule.BLOCK_PULSE,
    "block_pulse": StepRule.BLOCK_PULSE,
}
_NAMES = {
    StepRule.ZERO_HOLD: "zoh",
    StepRule.LINEAR_HOLD: "foh",
    StepRule.BLOCK_PULSE: "block_pulse",
}


class Stepper:
    """A model that advances one step at a time.

    Call k of `step` takes row k of the input of `simulate` or `block_pulse`, and returns row k of
    their output. Unlike a model, a stepper changes; a copy or a pickle continues on its own.

    Making one raises an `AccuracyWarning` if rounding leaves its step response under six digits.

    Parameters
    ----------
    sys : model
        A proper model with m inputs and p outputs.
    dt : float
        The time step. A discrete model brings its own.
    method : {"zoh", "foh", "block_pulse"}
        Exact for an input that is constant over each step ("zoh" or "zero") or linear between
        samples ("foh" or "linear"), or the trapezoidal rule on means ("block_pulse", "bilinear" or
        "tustin"). It has no effect on a discrete model.
    x0 : (n,) array_like, optional
        The initial state of ``state_space(sys)``; zero by default.

    Examples
    --------
    >>> integrator = Stepper(([1], [1, 0]), 0.5)
    >>> [integrator.step(2).item() for _ in range(3)]
    [0.0, 1.0, 2.0]
    """

    def __init__(
        self,
        sys: ModelLike,
        dt: float | None = None,
        method: str = "zoh",
        *,
        x0: ArrayLike | None = None,
    ) -> None:
        self._sys = state_space(sys)
        self._dt = step_for(self._sys, dt)
        rule = choice(method, "method", _RULES)
        self._method = _NAMES[rule]
        if self._sys.dt is not None:
            rule = StepRule.DISCRETE
        self._outputs, self._inputs = self._sys.shape
        self._kernel = kernels.Stepper(matrices(self._sys), rule, self._dt)
        warn_if_ill_conditioned(self._kernel.condition(), "I - A dt/2", "change dt")
        warn_if_steps_are_sensitive(self._sys, self._dt)
        self.reset(x0)

    @property
    def sys(self) -> StateSpace:
        """The model, to whose states `state` refers."""
        return self._sys

    @property
    def dt(self) -> float:
        """The time step."""
        return self._dt

    @property
    def method(self) -> str:
        """The rule for a step, however it was spelled: "zoh", "foh" or "block_pulse"."""
        return self._method

    @property
    def state(self) -> RealArray:
        """The state at the end of the last step: at its own sample for "foh", else at the next."""
        return self.save()[: self._sys.order]

    def step(self, u: ArrayLike, *, out: RealArray | None = None) -> RealArray:
        """Return the output (p,) for the input `u` (m,), in `out` if given, and advance."""
        return self._respond(u, out, advance=True)

    def output(self, u: ArrayLike, *, out: RealArray | None = None) -> RealArray:
        """Return what `step` would, without advancing: for iterating on a feedback loop."""
        return self._respond(u, out, advance=False)

    def reset(self, x0: ArrayLike | None = None) -> None:
        """Make `x0`, zero by default, the state at the next sample."""
        self._kernel.restore(np.append(read_state(x0, self._sys.order), np.zeros(self._inputs + 1)))

    def save(self) -> RealArray:
        """Return an opaque array from which `restore` continues, here or in C and C++."""
        return self._kernel.save()

    def restore(self, snapshot: ArrayLike) -> None:
        """Continue from the `snapshot` of a stepper with the same model, dt and method."""
        numbers, size = real_array(snapshot, "snapshot"), self._sys.order + self._inputs + 1
        if numbers.shape != (size,) or numbers[-1] not in (0, 1):
            raise InputError(
                f"snapshot must be the {size} numbers from save(): to set a state, use reset"
            )
        self._kernel.restore(numbers)

    def _respond(self, u: ArrayLike, out: RealArray | None, advance: bool) -> RealArray:
        inputs = real_array(u, "u")
        if inputs.size != self._inputs or inputs.ndim > 1:
            raise InputError(
                f"u must have {self._inputs} entries, one per input, not the shape {inputs.shape}"
            )
        if out is None:
            out = np.empty(self._outputs)
        else:
            check_out(out, np.float64, (self._outputs,), inputs, "u")
        if not self._kernel.step(inputs, out, advance):
            warn_accuracy("the response overflowed: the model or the loop around it is unstable")
        return out

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._sys, self._dt, self._method), self.save()

    def __setstate__(self, snapshot: RealArray) -> None:
        self._kernel.restore(snapshot)

    def __repr__(self) -> str:
        return (
            f"Stepper({self._sys.order} states, {self._inputs} inputs, {self._outputs} outputs, "
            f"dt={self._dt:g}, method={self._method!r})"
        )
