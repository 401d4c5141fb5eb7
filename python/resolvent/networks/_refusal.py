"""Says why an impedance has no circuit of two kinds of element."""

import numpy as np

from ..errors import held_warnings
from ..models.adapters import Model
from ..models.minimal import minimal
from ..models.roots import rough_poles, rough_zeros
from ..models.state_space import StateSpace
from ._half_plane import HalfPlane
from ._violation import find_violation


def explain(model: Model) -> str:
    """Return the reason as a clause."""
    if reason := find_violation(plane := HalfPlane(model), 1e-9):
        hint = "" if find_violation(plane, 1e-4) else ". It fails only slightly: try a larger rtol"
        return f"it is not positive real, since {reason}, so no passive circuit has it{hint}"
    with held_warnings():  # The roots only word a message.
        reduced = minimal(model) if isinstance(model, StateSpace) else model
        roots = {"pole": rough_poles(reduced), "zero": rough_zeros(reduced)}
    remedy = "so its circuit needs R, L and C together"
    for name, values in roots.items():
        damped = values[
            (values.imag > 1e-6 * np.abs(values)) & (-values.real > 1e-12 * values.imag)
        ]
        if damped.size:
            return (
                f"its {name} at {damped[0]:.6g} is neither real nor imaginary, {remedy}. "
                "Raise rtol if the loss is negligible"
            )
    together = np.concatenate(list(roots.values()))
    if together.imag.any():
        return f"it has both losses and poles or zeros on the imaginary axis, {remedy}"
    order = np.argsort(np.abs(together), kind="stable")
    places, is_pole = together.real[order], order < len(roots["pole"])
    if (repeats := np.flatnonzero(is_pole[1:] == is_pole[:-1])).size:
        k = repeats[0]
        return (
            f"its poles and zeros do not alternate, with {'poles' if is_pole[k] else 'zeros'} at "
            f"{places[k]:.6g} and {places[k + 1]:.6g} next to each other, {remedy}"
        )
    return "rounding has spoilt it. Give it as roots or in modal form, or raise rtol"
