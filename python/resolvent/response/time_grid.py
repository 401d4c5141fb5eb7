"""Chooses a time grid that shows a model's transient."""

import math

import numpy as np

from .._checks import ComplexArray
from ..errors import InputError
from ..models._stray import are_stray, has_debris
from ..models.balancing import balance
from ..models.eigenvalues import eigenvalues, irreducible_blocks
from ..models.state_space import StateSpace

_FEWEST_STEPS = 200
_MOST_STEPS = 20_000
# With the step given, the duration decides the count; past this it is likely a mistake.
_MOST_STEPS_AT_GIVEN_DT = 10_000_000


def choose_grid(model: StateSpace, dt: float | None, steps: int | None) -> tuple[float, int]:
    """Fill in whichever of `dt` and `steps` is None."""
    rates = mode_rates(model)
    duration = _duration(rates)
    if duration is None:
        duration = 10.0 if dt is None else _FEWEST_STEPS * dt
    if dt is not None:
        if duration > _MOST_STEPS_AT_GIVEN_DT * dt:
            raise InputError(
                f"the response lasts about {duration:.3g}, which is {duration / dt:.3g} steps of "
                f"dt={dt:g}: give steps, or a larger dt"
            )
        steps = math.ceil(duration / dt)
        # Poles at z = 0 have no rate: each delays by one sample.
        return dt, steps if model.dt is None else max(steps + model.order, 20)
    if steps is None:
        steps = _steps_to_resolve(rates, duration)
    return duration / max(steps, 1), steps


def grid_over(
    duration: float, model: StateSpace, dt: float | None, steps: int | None
) -> tuple[float, int]:
    """Return the `dt` and `steps` that cover `duration`; at most one of them is given."""
    if dt is not None:
        if duration / dt > 2**40:
            raise InputError(
                f"duration={duration:g} takes more steps of dt={dt:g} than memory holds"
            )
        return dt, math.ceil(duration / dt * (1 - 1e-12))  # The quotient may be rounded up.
    if steps is None:
        steps = _steps_to_resolve(mode_rates(model), duration)
    if steps == 0 or duration / steps == 0:
        raise InputError(f"duration={duration:g} cannot be divided into {steps} steps")
    return duration / steps, steps


def _steps_to_resolve(rates: ComplexArray, duration: float) -> int:
    """Allow some 30 samples in a period of the fastest pole."""
    wanted = 5 * float(np.abs(rates).max(initial=0)) * duration
    return math.ceil(min(max(wanted, _FEWEST_STEPS), _MOST_STEPS))


def mode_rates(model: StateSpace) -> ComplexArray:
    """Return the poles in continuous time, without those that stand for integrators or delays."""
    values, center = eigenvalues(model), 0 if model.dt is None else 1
    values = _without_stray(model, values[values != center])
    sizes = np.abs(values - center)
    doubtful = sizes < 1e-2 * max(np.abs(balance(model).A).max(initial=0), center)
    if doubtful.any():
        # Rounding scatters a chain of integrators. A slow pole stays when the entries are nudged.
        # One nudge may leave a chain in place by chance, which is likely only in a small model.
        moves = np.zeros(len(values))
        for seed in range(3 if model.order < 50 else 1):
            noise = np.random.default_rng(seed).normal(size=model.A.shape)
            nudged = eigenvalues(StateSpace(model.A * (1 + 1e-14 * noise), model.B, model.C))
            moves = np.maximum(moves, np.abs(values[:, None] - nudged).min(axis=1))
        values = values[~doubtful | (moves < 0.1 * sizes)]
    if model.dt is None:
        return np.asarray(values)
    return np.asarray(np.log(values[np.abs(values) > 1e-8]) / model.dt, np.complex128)


def _without_stray(model: StateSpace, values: ComplexArray) -> ComplexArray:
    center = discrete = model.dt is not None
    stray = are_stray(values - center, discrete, debris=has_debris(model.A, values))
    # A slow oscillator looks like a rounded double integrator, unless it has a block of its own.
    blocks = (np.linalg.eigvals(A) + 0j - center for A in irreducible_blocks(model))
    if stray.sum() > 1 and not any(are_stray(x, discrete).any() for x in blocks):
        return values
    return values[~stray]


def _duration(rates: ComplexArray) -> float | None:
    """Return how long the modes take to settle, to grow plainly, or to show their period."""
    if rates.size == 0:
        return None
    sizes, decays = np.abs(rates), -rates.real
    damped = decays > 1e-9 * sizes
    periods = 2 * np.pi / sizes
    lives = np.where(
        damped, np.minimum(7 / np.where(damped, decays, 1), 500 * periods), 10 * periods
    )
    # Lags in series add up, which the slowest one alone does not show.
    delay = np.sum((decays / sizes / sizes)[damped])
    growth = -decays.min()
    duration = float(lives.max() + 1.5 * delay)
    return min(duration, float(5 / growth)) if growth > 0 else duration
