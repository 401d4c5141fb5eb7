"""Gramians and Hankel singular values, through square-root factors."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..errors import InputError, warn_accuracy
from ..models.adapters import Model, ModelLike, as_model
from ..models.minimal import minimal
from ..models.realize import state_space
from ..models.state_space import StateSpace, matrices
from ..response.standard import faithful_high_pass
from ._factors import Doubt, factors_in, judged_factors
from ._refinement import refined
from ._state_units import Centered, center, shifted
from ._static_gain import as_static_gain
from .stability import is_stable


class Gramians(NamedTuple):
    """The result of `gramians`: two symmetric matrices (n, n)."""

    controllability: RealArray
    observability: RealArray


def gramians(sys: ModelLike) -> Gramians:
    """Return the controllability and observability Gramians of a stable model.

    They solve A P + P A' + B B' = 0 and A' Q + Q A + C' C = 0, or in discrete time
    A P A' - P + B B' = 0 and A' Q A - Q + C' C = 0.

    Parameters
    ----------
    sys : model
        A stable, proper model. The states are those of ``state_space(sys)``.

    Examples
    --------
    >>> gramians(StateSpace(-1, 2, 1)).controllability.round(12)
    array([[2.]])
    """
    given = as_model(sys)
    model = _require_stable(state_space(given))
    reach, sight, doubt = judged_factors(model)
    found, error = _squared(reach, sight), doubt.of_peak
    if error > 1e-6 or doubt.of_damping > 1e-7:
        # The response may cancel, as in a difference, or hide a mode, where the Gramians do not.
        A, B, C, _ = matrices(model)
        mix = np.random.default_rng(0).uniform(0.5, 1, (model.order, 1))
        halves = StateSpace(A, B, mix.T, dt=model.dt), StateSpace(A, mix, C, dt=model.dt)
        error = np.fmax.reduce([judged_factors(half)[2].of_peak for half in halves])
    if (residual := _residual(model, found)) > 1e-10:
        # Balancing may shrink a state that is large in the given units until it has no digits.
        zeros = np.zeros(model.order, np.intp)
        with suppress(InputError):
            other = _squared(*factors_in(Centered(shifted(model), zeros, zeros), model.dt)[:2])
            if (less := _residual(model, other)) < 1e-3 * residual:
                found, residual = other, less
    P, Q, error = refined(model, *found, np.fmax(error, residual))
    if (error := max(error, _error_of_realizing(given, doubt))) > 1e-6:
        _warn_of_sensitive_poles(error, doubt)
    return Gramians(P, Q)


def _squared(reach: RealArray, sight: RealArray) -> Gramians:
    P, Q = (_product(L, L.T) / 2 for L in (reach, sight))
    return Gramians(P + P.T, Q + Q.T)


def _residual(model: StateSpace, found: Gramians) -> float:
    """Return the larger residual of the two equations, relative to the size of their terms."""
    A, B, C, _ = matrices(model)
    shares = []
    with np.errstate(all="ignore"):
        for F, G, X in ((A, B, found.controllability), (A.T, C.T, found.observability)):
            FX, size = F @ X, np.abs(F) @ np.abs(X)
            if model.dt is None:
                change = FX + FX.T
            else:
                change, size = FX @ F.T - X, size @ np.abs(F.T) + np.abs(X)
            shares.append(np.abs(change + G @ G.T).max(initial=0) / size.max(initial=0))
    return float(np.nan_to_num(shares).max())


def hankel_singular_values(sys: ModelLike) -> RealArray:
    """Return the Hankel singular values of a stable model, descending.

    They come from factors of the Gramians, never from the Gramians themselves, so they are accurate
    down to about 1e-15 of the largest rather than 1e-8.

    Parameters
    ----------
    sys : model
        A stable, proper model. A `StateSpace` gives one value per state, and other types one per
        McMillan pole.

    Examples
    --------
    >>> hankel_singular_values(([4], [1, 1])).round(12)
    array([2.])
    """
    given = as_model(sys)
    model = _require_stable(with_pole_per_state(given, by_peak=True))
    if as_static_gain(model):
        return np.zeros(model.order)
    reach, sight = hankel_factors(center(model), model, given)
    return np.asarray(np.linalg.svd(_product(sight.T, reach), compute_uv=False), np.float64)


def with_pole_per_state(model: Model, *, by_peak: bool) -> StateSpace:
    """Return a `StateSpace` as it is, and another type as a minimal one.

    If the result counts only `by_peak`, the stop band of a high-pass may lose its digits.
    """
    if isinstance(model, StateSpace):
        return model
    return minimal((faithful_high_pass(model) if by_peak else None) or model)


def _product(left: RealArray, right: RealArray) -> RealArray:
    with np.errstate(all="ignore"):
        product = left @ right
    if not np.isfinite(product).all():
        raise InputError("the Gramians of sys exceed the range of float64: choose other units")
    return product


def _require_stable(model: StateSpace) -> StateSpace:
    if not is_stable(model):
        raise InputError("sys is not stable, so it has no Gramians: split off its unstable part")
    return model


def gramian_factors(model: StateSpace) -> tuple[RealArray, RealArray]:
    """Return S and R with P = S S' and Q = R R', for a stable model."""
    return factors_in(center(model), model.dt)[:2]


def hankel_factors(
    form: Centered, model: StateSpace, given: Model | None = None
) -> tuple[RealArray, RealArray]:
    """Return the same from a `form` of `model`; warn if Hankel values keep under six digits."""
    reach, sight, doubt = factors_in(form, model.dt, model)
    realizing = _error_of_realizing(model if given is None else given, doubt)
    if realizing > 1e-6 or doubt.of_peak > 1e-6 + 1e-11 * doubt.cancellation:
        _warn_of_sensitive_poles(max(realizing, doubt.of_peak), doubt)
    elif doubt.of_peak > 1e-6:
        warn_accuracy(
            f"the parts of sys cancel so nearly that its Hankel singular values may be off by "
            f"{min(doubt.of_peak, 1):.0e} of the largest: measure it by h2_norm or hinf_norm"
        )
    return reach, sight


def _error_of_realizing(given: Model, doubt: Doubt) -> float:
    """Realizing rounds a pole's distance from the unit circle by a share of the radius."""
    return 0.0 if given.dt is None or isinstance(given, StateSpace) else doubt.of_damping


def _warn_of_sensitive_poles(error: float, doubt: Doubt) -> None:
    remedy = "give it as roots, or in modal form"
    if doubt.of_damping > 1e-2 * min(error, 1):
        remedy = "split off any that should lie on the stability boundary, or " + remedy
    warn_accuracy(
        f"the poles of sys are so sensitive to rounding that its Gramians may be off by "
        f"{min(error, 1):.0e} of their size: {remedy}"
    )
