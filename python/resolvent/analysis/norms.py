"""The H2 and H-infinity norms."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError, held_warnings, warn_accuracy
from ..models._exact_reduction import connected_part
from ..models.adapters import Model, ModelLike, as_model
from ..models.eigenvalues import eigenvalues
from ..models.minimal import minimal
from ..models.realize import split
from ..models.state_space import StateSpace
from ..response.sweep import Sweep
from ._factors import judged_factors
from ._marginal import warn_if_barely_stable
from ._peak import peak_gain
from ._rounding import warn_if_beside_a_root
from ._static_gain import as_static_gain
from ._survey import Survey
from .stability import are_clearly_stable, is_exactly_stable, is_stable_but_for_rounding


class _Stable(NamedTuple):
    """The model whose norm is meant, and a realization that may have rounded it."""

    exact: Model
    realized: StateSpace


def h2_norm(sys: ModelLike) -> float:
    """Return the H2 norm: the root of the energy of all impulse responses.

    It is infinite for an unstable or improper model, and for a continuous one with feedthrough.
    The norm of a close difference of two `StateSpace` models is accurate against its own size.

    Parameters
    ----------
    sys : model
        Any model.

    Examples
    --------
    >>> round(h2_norm(([2], [1, 2])), 12)
    1.0
    """
    stable = _stable_form(as_model(sys))
    if stable is None or (stable.exact.dt is None and stable.realized.D.any()):
        return math.inf
    norm, error = _h2_by_gramian(stable)
    if not error < 1e-9:
        integral, doubt = Survey(Sweep(stable.exact), eigenvalues(stable.realized)).root_energy()
        gap = abs(norm / integral - 1) if integral else math.inf
        if not error < doubt:
            norm, error = integral, doubt
        error = min(error, gap)  # The two methods share no rounding errors.
    return _reported(stable.exact, norm, error)


def _h2_by_gramian(stable: _Stable) -> tuple[float, float]:
    model = stable.realized
    try:
        reach, _, doubt = judged_factors(model, stable.exact)
    except InputError:  # Rounding has moved a pole across the boundary.
        return math.inf, math.inf
    with np.errstate(all="ignore"):
        norm = math.hypot(*np.abs(np.hstack([model.C @ reach, model.D])).ravel())
    return norm, doubt.of_energy


def hinf_norm(sys: ModelLike) -> float:
    """Return the H-infinity norm: the peak over all frequencies of the largest singular value.

    It is infinite for an unstable or improper model. The peak is sought on a grid that adapts to
    the response, and confirmed by the frequencies at which the gain reaches a level, which are
    eigenvalues of a Hamiltonian pencil (Bruinsma and Steinbuch, 1990). The norm of a close
    difference of two `StateSpace` models is accurate against its own size.

    Parameters
    ----------
    sys : model
        Any model.

    Examples
    --------
    >>> round(hinf_norm(([1, 0], [1, 0.001, 1])), 6)
    1000.0
    """
    stable = _stable_form(as_model(sys))
    if stable is None:
        return math.inf
    if stable.realized.order == 0:
        return float(np.linalg.norm(stable.realized.D, 2))
    peak = peak_gain(*stable)
    if 0 < peak.gain < math.inf:
        warn_if_beside_a_root(stable.exact, np.array([peak.omega]), "the norm")
    return _reported(stable.exact, peak.gain, peak.error)


def _reported(model: Model, norm: float, error: float) -> float:
    if not math.isfinite(norm):
        warn_accuracy(
            "the norm is finite, but exceeds the range of float64, or sys is stable only by its "
            "last digits: choose other units, or move the poles inside"
        )
        return math.inf
    if error > 1e-6:
        error = 1 if error > 0.05 else error  # A peak this rough may be far higher.
        warn_accuracy(
            f"the norm is so sensitive to rounding that it may err by {error:.0e} in "
            "relative terms: a pole is too near the stability boundary, or the parts of sys "
            "cancel beyond twenty digits"
        )
    else:
        warn_if_barely_stable(model)
    return norm


def _stable_form(model: Model) -> _Stable | None:
    """Return a stable form of the transfer matrix, which is the same for every model type."""
    proper, growing = split(model)
    if len(growing):
        return None
    proper = connected_part(proper)
    exact = proper if isinstance(model, StateSpace) else model
    # Realizing may round a pole off the boundary or onto it, so the given numbers decide.
    stable = is_exactly_stable(exact)
    if stable and exact is proper and (gain := as_static_gain(proper)):
        return _Stable(gain, gain)
    if stable and (exact is proper or is_exactly_stable(proper)):
        return _Stable(exact, proper)
    with held_warnings():
        # The norm rests on this form only below, where it has a warning of its own.
        reduced = minimal(model)
    scale = np.abs(eigenvalues(proper)).max(initial=0)
    # Realizing drops an entry's states if it is a constant but for rounding.
    cancels = reduced.order < proper.order or (not stable and is_stable_but_for_rounding(model))
    if not (cancels and are_clearly_stable(eigenvalues(reduced), model.dt, scale)):
        return _Stable(exact, proper) if stable else None
    if stable:
        return _Stable(exact, reduced)
    warn_accuracy(
        "unstable poles of sys are hidden to within rounding, so this is the norm of "
        "minimal(sys): pass that instead if they should cancel"
    )
    return _Stable(reduced, reduced)
