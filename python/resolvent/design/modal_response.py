"""The response of a model in closed form, as a sum of modes."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray
from .._immutable import Immutable
from ..errors import held_warnings, warn_accuracy
from ..models.adapters import ModelLike
from ..models.state_space import StateSpace
from ..response.simulation import read_state
from ..response.standard import faithful_high_pass
from ._basis import Basis, read_waveform
from ._loops import named_model, quietly, warn_if_slow_poles_are_lost
from ._modal_expansion import expand
from ._parameters import realized
from ._time_scale import slowest_rate
from .waveform import Waveform


class ModalResponse(Immutable):
    """The result of `modal_response`.

    Attributes
    ----------
    outputs : Waveform
        The output y(t).
    states : Waveform or None
        The state x(t); None if the model has no states.
    error : float
        An estimate of the largest relative error of a state or an output.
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
    with held_warnings() as doubts:
        model = realized(given, "sys")
    is_step = u is None or not (u.modes.any() or u.powers.any())
    if doubts and not (is_step and faithful_high_pass(given)):
        for doubt in doubts:
            warn_accuracy(doubt)
    basis, n, p = Basis([u], model.dt), model.order, model.shape[0]
    H = np.zeros((model.shape[1], 0)) if u is None else basis.coefficients(u)
    start, (M, output) = np.append(read_state(x0, n), basis.initial), joined(model, H, basis.S)
    free = StateSpace(M, start[:, None], output, dt=model.dt)
    with quietly():
        signals, error, moved_poles = expand(free, basis.modes, slowest_rate(model, basis.modes))
    if moved_poles:
        warn_if_slow_poles_are_lost(given, "sys")
    if not error <= 1e-6:
        warn_accuracy(
            f"the sum of modes is accurate only to {min(error, 1):.0e}, since its terms cancel "
            "or poles crowd together: use simulate for samples"
        )
    modes, amplitudes, powers = signals.modes, signals.amplitudes, signals.powers
    return ModalResponse(
        outputs=Waveform(modes, amplitudes[:, -p:], powers),
        states=Waveform(modes, amplitudes[:, :n], powers) if n else None,
        error=error,
    )


def joined(model: StateSpace, H: RealArray, S: RealArray) -> tuple[RealArray, RealArray]:
    """Return the free system of the states and the input's basis, and its output matrix."""
    M = np.block([[model.A, model.B @ H], [np.zeros((len(S), model.order)), S]])
    return M, np.hstack([model.C, model.D @ H])
