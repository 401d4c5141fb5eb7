"""What a reduction returns, and the evidence in it."""

from typing import Any

import numpy as np

from .._checks import ComplexArray, RealArray
from .._immutable import Immutable
from ..analysis._factors import resonances
from ..analysis._static_gain import as_static_gain
from ..analysis.stability import is_stable
from ..errors import warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.conversion import transfer_matrix
from ..models.eigenvalues import eigenvalues
from ..models.realize import split, state_space
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..response.frequency_grid import (
    boundary_points,
    continuous_rates,
    frequency_band,
    frequency_grid,
    undamped_frequencies,
)
from ..response.time_grid import mode_rates
from ._moments import moment_errors
from ._schur import uncentered
from ._split import Parts


class Reduction(Immutable):
    """A model that stands in for another of a different order.

    Attributes
    ----------
    system : StateSpace or TransferMatrix
        The new model: a `TransferMatrix` if the original is one with a single channel.
    order : int
        Its number of poles.
    stable : bool
        Whether it is stable.
    unstable_order : int
        How many unstable or marginal poles of the original were carried over unchanged. If this is
        0 and `stable` is False, the method itself has destabilized the model.
    peak_error : float
        The largest singular value of the difference of the two frequency responses, at its highest
        on a grid through every resonance. It estimates the H-infinity error from below.
    error : float
        `peak_error` over the peak gain of the original, less the part that was carried over.
    """

    system: StateSpace | TransferMatrix
    order: int
    stable: bool
    unstable_order: int
    peak_error: float
    error: float

    def __repr__(self) -> str:
        kept = f", unstable poles kept: {self.unstable_order}" if self.unstable_order else ""
        return (
            f"{type(self).__name__} of order {self.order}: "
            f"{'stable' if self.stable else 'not stable'}{kept}, "
            f"peak error {self.peak_error:.3g} (relative {self.error:.3g})"
        )


def evidence(
    parts: Parts, reduced: StateSpace, order: int, *, as_ratio: bool = False
) -> dict[str, Any]:
    """Return the attributes of the `Reduction` whose stable part is `reduced`."""
    system = state_space(reduced + parts.kept) if parts.kept.order else reduced
    ratio = transfer_matrix(system) if as_ratio else None
    found = system.order if ratio is None else len(ratio.den[0][0]) - 1
    if found < system.order:
        warn_accuracy(
            f"poles of the reduced ratio cancel against its zeros, so it has order {found}: "
            "change the order, or use balanced_truncation"
        )
    elif found < order:
        warn_accuracy(
            f"order={order} exceeds the number of states that show in the response of sys, "
            f"so the model has order {found}"
        )
    return {
        "system": system if ratio is None else ratio,
        "order": found,
        "stable": parts.kept.order == 0 and is_stable(reduced if ratio is None else ratio),
        "unstable_order": parts.kept.order,
        **_errors_of_stable_part(parts, reduced, ratio),
    }


def _errors_of_stable_part(
    parts: Parts, reduced: StateSpace, ratio: TransferMatrix | None
) -> dict[str, float]:
    """Compare with the Schur form, which is quick to sweep, unless it has left the model."""
    static = as_static_gain(parts.stable) if reduced.order == 0 else None
    if static and parts.kept.order == 0:
        return {"peak_error": 0.0, "error": 0.0}
    dt, values = reduced.dt, parts.form.values
    rates = continuous_rates(np.append(parts.poles, eigenvalues(reduced)), dt)
    # The grid shuns nearly undamped poles, but these are not marginal: the error may peak there.
    omega = np.append(_grid(rates, dt, to_zero=True), undamped_frequencies(rates))
    probes = resonances(values, dt) + (dt is not None) if len(values) else values
    points = np.append(boundary_points(omega, dt), probes)
    start = static or uncentered(parts.form.system, dt)
    old, new = (values_at(model, points) for model in (start, reduced))
    if ratio is not None:
        new = _less_kept(ratio, parts, points, new)
    errors = _errors(old, new)
    # Splitting off and realizing can err between the resonances too.
    first = len(omega) if parts.stable is parts.given else 0
    true = _less_kept(parts.given, parts, points[first:], old[first:])
    drift = _errors(true, old[first:])
    if drift["error"] > 1e-6:
        warn_accuracy(
            "the poles of sys are so sensitive to rounding that the reduction starts from a model "
            f"that is off by {min(drift['error'], 1):.0e}: give it as roots, or in modal form"
        )
    if drift["peak_error"] > 1e-4 * errors["peak_error"]:
        return _errors(_less_kept(parts.given, parts, points, old) if first else true, new)
    return errors


def _less_kept(
    whole: Model, parts: Parts, points: ComplexArray, expected: ComplexArray
) -> ComplexArray:
    """Return the values of `whole` less the kept part, or `expected` where that part hides them.

    Beside a pole on the boundary, the least rounding of it is an error without bound.
    """
    values = values_at(whole, points)
    if parts.kept.order == 0:
        return values
    kept, poles = values_at(parts.kept, points), eigenvalues(parts.kept)
    speeds = np.abs(poles - (parts.kept.dt is not None))
    slowest = np.abs(parts.form.values).min() if parts.stable.order else 0
    near = np.abs(points[:, None] - poles) <= 0.1 * np.maximum(speeds, slowest)
    far, sizes = ~near.any(axis=1), np.abs(kept).max(axis=(1, 2))
    # With no stable part to compare it to, the rounding at a zero of the kept part is no error.
    floor = 0 if parts.stable.order else 1e-15 * sizes[far].max(initial=0)
    with np.errstate(invalid="ignore"):
        values -= kept
        shows = np.abs(values - expected).max(axis=(1, 2)) > 1e-8 * sizes + floor
    return np.where((shows & far)[:, None, None], values, expected)


def classical_result(parts: Parts, reduced: StateSpace, order: int, matched: int) -> Reduction:
    """Return the result of a method that has `matched` Taylor coefficients.

    It is known in polynomials, so the model has that form if it came so.
    """
    as_ratio = isinstance(parts.given, TransferMatrix) and parts.given.shape == (1, 1)
    found = evidence(parts, reduced, order, as_ratio=as_ratio)
    if found["error"] > 10:
        warn_accuracy(
            f"the reduced model errs by {found['error']:.0e} times the peak gain of sys: this "
            "method bounds no error, so change the order or use balanced_truncation"
        )
    elif found["error"] > 1e-9 and matched and reduced.order:
        _warn_if_unmatched(parts, reduced, matched, found["peak_error"] / found["error"])
    return Reduction(**found)


def _warn_if_unmatched(parts: Parts, reduced: StateSpace, count: int, peak: float) -> None:
    # On the scale of the slowest pole the coefficients neither grow nor fade.
    rate = float(np.ldexp(0.5, np.frexp(np.abs(parts.form.values).min())[1]))
    errors, size = moment_errors(parts.stable, reduced, count, rate)
    if (missed := np.flatnonzero(~(errors <= 1e-6 * size + 1e-10 * peak))).size:
        warn_accuracy(
            f"the reduced model matches only {missed[0]} of {count} Taylor coefficients of sys to "
            "six digits: change the order, or use balanced_truncation with match_dc"
        )


def compared_result(original: Model, system: StateSpace | TransferMatrix) -> Reduction:
    """Return the result for a model that carries nothing over from `original`."""
    old, new = (split(model)[0] for model in (original, system))
    omega = _grid(np.append(mode_rates(old), mode_rates(new)), new.dt, to_zero=False)
    points = boundary_points(omega, system.dt)
    return Reduction(
        system=system,
        order=new.order,
        stable=is_stable(system),
        unstable_order=0,
        **_errors(values_at(original, points), values_at(system, points)),
    )


def _grid(rates: ComplexArray, dt: float | None, *, to_zero: bool) -> RealArray:
    low, high = frequency_band(rates, dt)
    omega = frequency_grid(rates, (low, high if dt else 1e3 * high), per_decade=16, per_side=3)
    return np.append(omega, 0) if to_zero else omega


def _errors(old: ComplexArray, new: ComplexArray) -> dict[str, float]:
    finite = np.isfinite(old).all(axis=(1, 2))
    if not np.isfinite(new[finite]).all():
        return {"peak_error": np.inf, "error": np.inf}
    gain, error = _peak(old[finite]), _peak(old[finite] - new[finite])
    return {"peak_error": error, "error": error / gain if gain else error}


def _peak(values: ComplexArray) -> float:
    """Return the largest singular value of any of the matrices."""
    # It lies between the largest magnitude of a matrix's entries and their sum.
    sizes = np.abs(values)
    rivals = values[sizes.sum(axis=(1, 2)) >= sizes.max(initial=0)]
    return float(np.linalg.norm(rivals, 2, axis=(1, 2)).max(initial=0))
