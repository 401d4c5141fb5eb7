"""Says when a circuit has the impedance, but perhaps not the elements that were meant."""

from collections.abc import Iterable

import numpy as np

from .. import _exact
from ..errors import warn_accuracy
from ..models import _modular
from ..models.adapters import Model
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries
from ._rounding import EPSILON, twins
from .network import Network

# A twin is some twenty times further from the model than rounding has moved the model itself.
_SIX_DIGITS = 2e-5

_REMEDY = "give Z as a Network, or by the state equations of a ladder or a modal form"


def warn_of_lost_poles(model: Model, count: int) -> bool:
    """Warn if `model` has more than `count` poles that do not cancel exactly, and tell whether."""
    if (order := _exact_order(model, count)) > count:
        warn_accuracy(
            f"the circuit has only {count} of the {order} poles of Z, since the others cancel to "
            f"within rounding. It has the impedance, but if those poles are meant, {_REMEDY}"
        )
    return order > count


def _exact_order(model: Model, least: int) -> int:
    """Count the finite poles, of which there are `least` for sure."""
    if isinstance(model, ZeroPoleGain):
        # Rounding makes close roots equal, so only those at the origin surely cancel.
        zeros, poles, _ = entries(model)[0][0]
        return len(poles) - int(min(np.sum(zeros == 0), np.sum(poles == 0)))
    if isinstance(model, TransferMatrix):
        num, den = (_exact.from_floats(p[0][0]) for p in (model.num, model.den))
        common = _exact.gcd(num, den) if len(den) > least + 1 and _exact.can_count(den) else [1]
        return len(den) - len(common)
    assert isinstance(model, StateSpace)
    if not least < model.order <= _modular.LARGEST_ORDER:
        return model.order
    sequence = _modular.markov_sequence(*map(_modular.residues, matrices(model)[:3]))
    return len(_modular.denominator(sequence.ravel())) - 1


def shaken(model: Model) -> list[Model]:
    """Return twins of the impedance, in which no pole and zero have moved together by chance."""
    if not isinstance(model, ZeroPoleGain):
        return twins(model)
    zeros, poles, gain = entries(model)[0][0]
    return [ZeroPoleGain(zeros * (1 + 4 * EPSILON), poles * (1 - 4 * EPSILON), gain)]


def warn_of_loose_elements(network: Network, of_twins: Iterable[Network | None]) -> None:
    """Warn if the network of a twin of the impedance has other elements."""
    for twin in of_twins:
        changes = [
            abs(b.value / a.value - 1) if a.name == b.name else np.inf
            for a, b in zip(network.elements, twin.elements if twin else (), strict=False)
        ]
        first = int(np.argmin([*(change <= _SIX_DIGITS for change in changes), False]))
        # One twin may move little by chance, but hardly a hundred times too little.
        if first < len(network.elements) or max(changes) < _SIX_DIGITS / 100:
            break
    if first < len(network.elements):
        warn_accuracy(
            f"the numbers of Z define {network.elements[first].name}, and perhaps elements after "
            "it, to fewer than six digits. The circuit has the impedance; for the values, "
            f"{_REMEDY}"
        )
