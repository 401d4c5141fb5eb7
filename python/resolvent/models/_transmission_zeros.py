"""The zeros of a model less its hidden modes."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ._cancellation import without
from ._exact_reduction import connected_part
from ._invariant_zeros import has_faint_lead, invariant_zeros, with_input_chain
from ._normalized import normalize
from .eigenvalues import eigenvalues
from .state_space import StateSpace


def transmission_zeros(
    model: StateSpace, reduced: StateSpace, growing: RealArray, rtol: float | None
) -> ComplexArray:
    """Return the zeros of `model` plus a polynomial, given its minimal form `reduced`."""
    model = connected_part(model)
    if rtol is None and 0 < reduced.order < model.order and model.shape[0] == model.shape[1]:
        whole = with_input_chain(model, growing)
        # A reduction may bury the small terms that place far zeros under its rounding errors. The
        # model as given still has them, and a zero for each hidden mode besides.
        if has_faint_lead(normalize(whole, with_feedthrough=True)):
            hidden = without(eigenvalues(model), eigenvalues(reduced))
            found = invariant_zeros(whole, None)
            gaps = np.abs(hidden[:, None] - found).min(axis=1, initial=np.inf)
            if len(found) >= len(hidden) and np.all(gaps <= 1e-6 * np.abs(hidden)):
                return without(found, hidden)
    return invariant_zeros(with_input_chain(reduced, growing), rtol)
