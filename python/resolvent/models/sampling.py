"""From continuous to discrete time, and back."""

import math

import numpy as np

from .._checks import choice, real_number, time_step
from .._core import kernels
from .._core.enums import StepRule
from ..errors import InputError, SingularError, warn_accuracy, warn_if_ill_conditioned
from ._logarithm import logarithm
from ._sampling_check import ConversionCheck
from ._unskew import LONG_RUN, is_in_doubt
from .adapters import ModelLike
from .eigenvalues import eigenvalues
from .realize import state_space
from .state_space import Matrices, StateSpace, matrices

HOLDS = {
    "linear": StepRule.LINEAR_HOLD,
    "foh": StepRule.LINEAR_HOLD,
    "zero": StepRule.ZERO_HOLD,
    "zoh": StepRule.ZERO_HOLD,
}

_RULES = {
    **HOLDS,
    "bilinear": StepRule.BLOCK_PULSE,
    "tustin": StepRule.BLOCK_PULSE,
    "euler": StepRule.EULER,
    "backward_euler": StepRule.BACKWARD_EULER,
}


def discretize(
    sys: ModelLike, dt: float, method: str = "zoh", *, prewarp: float | None = None
) -> StateSpace:
    """Return the discrete-time equivalent of a continuous model.

    Parameters
    ----------
    sys : model
        A proper model in continuous time.
    dt : float
        The sampling period.
    method : {"zoh", "foh", "bilinear", "tustin", "euler", "backward_euler"}
        "zoh", or "zero", is exact for an input that is constant between samples, and "foh", or
        "linear", for one that is linear between them. "bilinear", or "tustin", is the trapezoidal
        rule of `block_pulse`.
    prewarp : float, optional
        For "bilinear": the frequency at which the two responses agree exactly.

    Raises
    ------
    SingularError
        If 2/dt is a pole and the method is "bilinear", or 1/dt and "backward_euler".

    Examples
    --------
    >>> discretize(StateSpace(0, 1, 1), 0.5)
    StateSpace(A=[[1]], B=[[0.5]], C=[[1]], D=[[0]], dt=0.5)
    """
    model = state_space(sys)
    period = time_step(dt)
    rule = choice(method, "method", _RULES)
    if model.dt is not None:
        raise InputError(f"sys is discrete already, with dt={model.dt:g}: pass a continuous model")
    step = _warped_step(period, method, prewarp)
    sampled, condition = kernels.discretize(matrices(model), rule, step)
    result = StateSpace(*sampled, period)
    if is_in_doubt(model, LONG_RUN * period):
        check = ConversionCheck(model, period)
        sampled, condition = kernels.discretize(check.better_form(), rule, step)
        result = check.judged(result, StateSpace(*sampled, period), sys)
    warn_if_ill_conditioned(condition, f"the matrix that {method!r} inverts", "change dt")
    return result


def continuous(sys: ModelLike, method: str = "zoh", *, prewarp: float | None = None) -> StateSpace:
    """Return the continuous model from which `discretize` would make `sys`.

    Parameters
    ----------
    sys : model
        A proper model in discrete time.
    method, prewarp
        As for `discretize`. The holds give the poles below the Nyquist frequency.

    Raises
    ------
    InputError
        If a hold meets a pole at zero or on the negative real axis, which has no real logarithm.
    SingularError
        If "bilinear" meets a pole at -1, or "backward_euler" one at 0.

    Examples
    --------
    >>> continuous(StateSpace(1, 0.5, 1, dt=0.5))
    StateSpace(A=[[0]], B=[[1]], C=[[1]], D=[[0]], dt=None)
    """
    model = state_space(sys)
    rule = choice(method, "method", _RULES)
    if model.dt is None:
        raise InputError("sys is continuous already: pass a discrete model")
    step = _warped_step(model.dt, method, prewarp)
    if model.order == 0:
        return StateSpace(*matrices(model))
    result = StateSpace(*_unsampled(matrices(model), step, rule))
    if is_in_doubt(model, 0):
        check = ConversionCheck(model, model.dt)
        result = check.judged(result, StateSpace(*_unsampled(check.better_form(), step, rule)), sys)
    return result


def _unsampled(given: Matrices, step: float, rule: StepRule) -> Matrices:
    system, exponents, _ = kernels.balance(given)
    if rule in (StepRule.ZERO_HOLD, StepRule.LINEAR_HOLD):
        A, B, C, D = _undo_hold(system, step, rule)
    else:
        weight = {StepRule.EULER: 0, StepRule.BLOCK_PULSE: 0.5, StepRule.BACKWARD_EULER: 1}[rule]
        A, B, C, D = _undo_difference(system, step, weight)
    units = np.array(exponents)
    return (
        np.ldexp(A, units[:, None] - units),
        np.ldexp(B, units[:, None]),
        np.ldexp(C, -units),
        D,
    )


def _warped_step(period: float, method: str, prewarp: float | None) -> float:
    if prewarp is None:
        return period
    if _RULES[method] is not StepRule.BLOCK_PULSE:
        raise InputError(f"prewarp applies to method='bilinear' only, not to {method!r}")
    omega = real_number(prewarp, "prewarp")
    if not 0 < omega * period < math.pi:
        raise InputError(f"prewarp must lie between 0 and pi/dt = {math.pi / period:g}")
    return 2 * math.tan(omega * period / 2) / omega


def _undo_hold(system: Matrices, dt: float, rule: StepRule) -> Matrices:
    F, G, C, J = system
    values = eigenvalues(StateSpace(*system))
    on_cut = (np.abs(values) <= 1e-15 * np.abs(F).max()) | (np.abs(np.angle(values)) > np.pi - 1e-6)
    if on_cut.any():
        raise InputError(
            f"sys has a pole at z = {values[on_cut][0].real:.3g}, which no continuous model gives "
            "under a hold: use method='bilinear'"
        )
    A = logarithm(F) / dt
    # Sampling is linear in B, so sampling B = I gives the map to invert.
    identity = np.eye(len(A))
    (again, to_G, _, to_J), _ = kernels.discretize(
        (np.ascontiguousarray(A), identity, C, np.zeros(C.shape)), rule, dt
    )
    if (error := np.abs(again - F).max() / np.abs(F).max()) > 1e-8:
        warn_accuracy(f"the matrix logarithm errs by {error:.0e}: use method='bilinear'")
    B = kernels.solve(to_G, G)[0]
    return A, B, C, J - to_J @ B


def _undo_difference(system: Matrices, dt: float, weight: float) -> Matrices:
    F, G, H, J = system
    identity = np.eye(len(F))
    try:
        inverse, condition = kernels.solve(weight * F + (1 - weight) * identity, identity)
    except SingularError:
        raise SingularError(
            f"sys has a pole at z = {1 - 1 / weight:g}, which this method maps to infinity: "
            "use another method"
        ) from None
    warn_if_ill_conditioned(condition, "the matrix that this method inverts", "use another method")
    return (
        inverse @ (F - identity) / dt,
        inverse @ G / dt,
        H @ inverse,
        J - weight * H @ inverse @ G,
    )
