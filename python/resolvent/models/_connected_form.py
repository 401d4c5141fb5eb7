"""The state-space form in which a model enters a connection."""

import numpy as np

from ..errors import warn_accuracy
from ._integrators import poles_outside_blur
from ._plans import mismatch, probe_points, values_at
from ._reference import change_near_peak
from ._state_algebra import Split
from .adapters import Model
from .eigenvalues import eigenvalues
from .minimal import as_meant, minimal
from .realize import split
from .state_space import StateSpace
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain

# Residues that are dependent to this many digits have lost the rest in a conversion.
_SHARED = 1e-8


def realized_part(model: Model) -> Split:
    """Give a pole that entries share its least number of states, since no loop moves a spare."""
    proper, growing = split(as_meant(model))
    if not isinstance(model, TransferMatrix | ZeroPoleGain) or model.shape == (1, 1):
        return proper, growing
    least = minimal(proper)
    if not _repeats_a_lasting_pole(least):
        return least, growing
    lean = minimal(proper, _SHARED)
    if not 0 < lean.order < least.order or not _has_response_of(lean, proper):
        return least, growing
    warn_accuracy(
        f"entries share a pole that is not stable only to within {_SHARED:.0e}, and are taken to "
        "share it, since no loop would move its copies: give the model in state space"
    )
    return lean, growing


def _has_response_of(lean: StateSpace, model: StateSpace) -> bool:
    """Judge each time scale too, since the peak beside slow poles dwarfs all faster modes."""
    points = probe_points(poles_outside_blur(model), model.dt)
    error = mismatch(values_at(lean, points), values_at(model, points))
    return error <= 1e-4 and change_near_peak(model, lean) <= 1e-6


def _repeats_a_lasting_pole(model: StateSpace) -> bool:
    poles = eigenvalues(model)
    rates = poles if model.dt is None else np.log(poles[poles != 0])
    blur = 1e-5 * np.abs(rates).max(initial=0)
    lasting = rates[rates.real >= -blur]
    return bool(np.sum(np.abs(lasting[:, None] - lasting) <= blur) > len(lasting))
