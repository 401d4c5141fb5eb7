"""The response of a model in closed form, as a sum of modes."""

from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models._unskew import is_in_doubt, unskew_with_state
from ..models.adapters import ModelLike
from ..models.state_space import StateSpace, matrices
from ..response.simulation import read_state, simulate
from ..response.standard import faithful_high_pass
from ..response.time_grid import choose_grid
from ._basis import Basis, read_waveform
from ._loops import named_model, quietly, warn_if_slow_poles_are_lost
from ._low_frequency import rate_of_zeros
from ._modal_expansion import expand
from ._parameters import realized
from ._trajectory import TimeScales, time_scales
from .waveform import Waveform

_MOST_STEPS = 100_000


class ModalResponse(Immutable):
    """The result of `modal_response`.

    Attributes
    ----------
    outputs : Waveform
        The output y(t).
    states : Waveform or None
        The state x(t); None if the model has no states.
    error : float
        An estimate of the relative error, from a check against the matrix exponential.
    """

    outputs: Waveform
    states: Waveform | None
    error: float


def modal_response(
    sys: ModelLike, inputs: Waveform | None = None, x0: ArrayLike | None = None
) -> ModalResponse:
    """Return the modes and amplitudes of a model's response.

    Repeated poles, and inputs that resonate with a pole, give terms with powers of t. The response
    of a discrete model holds at the times k dt.

    Parameters
    ----------
    sys : model
        Any proper model. A discrete one must not have its pole z = 0 excited, which is no mode.
    inputs : Waveform, optional
        u(t) from time 0 on; by default zero.
    x0 : array_like, optional
        The initial state of ``state_space(sys)``; by default rest.

    Examples
    --------
    >>> modal_response(([1], [1, 1]), Waveform.exponential(1, rate=-1)).outputs
    Waveform(1 t exp(-1 t))
    """
    given = named_model(sys, "sys")
    u = read_waveform(inputs, "inputs", given.shape[1])
    is_step = u is None or not (u.modes.any() or u.powers.any())
    with quietly() if is_step and faithful_high_pass(given) else nullcontext():
        model = realized(given, "sys")
    warn_if_slow_poles_are_lost(given, "sys")
    basis, n = Basis([u], model.dt), model.order
    H = np.zeros((model.shape[1], 0)) if u is None else basis.coefficients(u)
    start = read_state(x0, n)
    (M, output), z0 = joined(model, H, basis.S), np.append(start, basis.initial)
    scales = time_scales(M, z0, model.dt, rate_of_zeros(model))
    result = _expanded(model, start, H, basis, scales, np.eye(n))
    rates = np.abs(np.append(result.outputs.modes, scales.rates))  # The terms may have lost one.
    if is_in_doubt(model, 10 / rates[rates > 0].min(initial=np.inf)):
        samples = _samples(M, output, z0, scales, model.dt)
        result = _checked(result, *samples)
        if not result.error <= 1e-9:
            system, start, to_states = unskew_with_state(matrices(model), start)
            other = _expanded(StateSpace(*system, model.dt), start, H, basis, scales, to_states)
            result = min(result, _checked(other, *samples), key=lambda found: found.error)
    if not result.error <= 1e-6:
        warn_accuracy(
            f"the sum of modes is accurate only to {result.error:.0e}, since poles crowd "
            "together or span too many decades: use simulate for samples"
        )
    return result


def _expanded(
    model: StateSpace,
    start: RealArray,
    H: RealArray,
    basis: Basis,
    scales: TimeScales,
    to_states: RealArray,
) -> ModalResponse:
    M, output = joined(model, H, basis.S)
    terms = expand(M, np.append(start, basis.initial), basis.modes, scales, model.dt)
    states = terms.amplitudes[:, : model.order] @ to_states.T
    return ModalResponse(
        outputs=Waveform(terms.modes, terms.amplitudes @ output.T, terms.powers),
        states=Waveform(terms.modes, states, terms.powers) if model.order else None,
        error=terms.error,
    )


def _samples(
    M: RealArray, output: RealArray, z0: RealArray, scales: TimeScales, dt: float | None
) -> tuple[RealArray, RealArray]:
    """Return times over the transient of a free system, and its simulated outputs there."""
    free = StateSpace(M, z0[:, None], output, None, dt)
    try:
        period, steps = choose_grid(free, dt, None if dt else 200)
    except InputError:  # A discrete transient of many millions of steps.
        period, steps = dt or 1, _MOST_STEPS
    # Only a ringing outlasts the time scales. Any other longer grid follows scattered integrators.
    last = scales.times[-1]
    if period * steps > (500 if scales.rates.imag.any() else 5) * last:
        period, steps = (dt, round(last / dt)) if dt else (last / 200, 200)
    run = simulate(free, np.zeros(min(steps, _MOST_STEPS) + 1), period, z0)
    return run.t[:: len(run.t) // 200 + 1], run.y[:: len(run.t) // 200 + 1]


def _checked(found: ModalResponse, t: RealArray, y: RealArray) -> ModalResponse:
    """Raise the error to that of the outputs, where a skewed basis can hide it from the states."""
    with np.errstate(all="ignore"):
        error = np.abs(found.outputs(t).reshape(y.shape) - y).max() / (np.abs(y).max() or 1)
    error = max(found.error, float(np.nan_to_num(error, nan=np.inf)))
    return ModalResponse(outputs=found.outputs, states=found.states, error=error)


def joined(model: StateSpace, H: RealArray, S: RealArray) -> tuple[RealArray, RealArray]:
    """Return the free system of the states and the input's basis, and its output matrix."""
    M = np.block([[model.A, model.B @ H], [np.zeros((len(S), model.order)), S]])
    return M, np.hstack([model.C, model.D @ H])
