"""Tells the slowest mode of a model from the integrators that rounding has moved."""

import numpy as np

from .._checks import ComplexArray
from ..models.balancing import balance
from ..models.eigenvalues import eigenvalues
from ..models.state_space import StateSpace
from ..response.time_grid import mode_rates
from ._low_frequency import off_origin, rate_of_zeros, slowest_in_a_block

# The share of the slowest rate within which rounding scatters integrators, and moves their mean.
SCATTER, _DRIFT = 1e-3, 1e-7


def slowest_rate(model: StateSpace, inputs: ComplexArray) -> float:
    """Return the least size in s or z - 1 of a mode. Poles far below it are integrators.

    The modes of the `inputs` are meant as they are, however slow.
    """
    dt, pace = model.dt, rate_of_zeros(model)
    shifted = StateSpace(model.A - (dt is not None) * np.eye(model.order), model.B, model.C)
    poles = eigenvalues(shifted)
    kept = off_origin(poles, np.abs(poles).max(initial=pace), dt is not None)
    least = np.abs(kept).min(initial=np.inf)
    if dt is None and len(kept) < np.count_nonzero(poles):
        least = min(least, slowest_in_a_block(model))
    own, given = (np.abs(np.expm1(x * dt) if dt else x) for x in (mode_rates(model), inputs))
    rates = np.append(own[own > least / 2], given[given > 0])
    if not rates.size:
        rates = np.array([1 if dt else pace or np.abs(balance(model).A).max(initial=0) or 1])
    slowest = rates.min()
    # Rounding scatters a slow repeated pole as well, but around another mean.
    is_centered = abs(poles[np.abs(poles) <= SCATTER * slowest].sum()) <= _DRIFT * slowest
    return float(slowest if is_centered else min(least, slowest))
