"""Vector fitting from end to end: the weights, the order, the poles and the model."""

from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError, warn_accuracy
from ..models.state_space import StateSpace
from ._frequency_axis import FrequencyAxis
from ._frequency_samples import noise_floor, noise_levels, prepare, read_weights, reciprocals
from ._partial_fraction_model import realize
from ._partial_fractions import PartialFractions, Samples
from ._pole_count import (
    EXACT,
    chance_gain,
    idle_poles,
    lone_samples,
    looks_like_noise,
    search_order,
)
from ._pole_moves import PoleMoves, linear_error
from ._progress import Report, read_progress
from ._sharp_peaks import has_mirror_image, unresolved_peaks
from ._sizes import relative_errors, rms

_MOST_POLES = 300  # where the search for the order ends
_MOST_INTEGRATORS = 8
_CLEAR = 30  # A sample counts by its own size if that is this many times its noise.


class Request(NamedTuple):
    """The options of `fit_frequency` that vector fitting takes."""

    order: int | None
    rtol: float | None
    integrators: int
    feedthrough: bool
    progress: Report


class _Attempt(NamedTuple):
    """A fit to weighted data, and the factors (p, m) that take its channels back to their units."""

    fit: PartialFractions
    scales: RealArray

    def response(self) -> ComplexArray:
        rows = self.fit.coefficients.T @ self.fit.terms
        return np.asarray(rows.T.reshape(-1, *self.scales.shape) * self.scales)


def fit_shared_poles(
    axis: FrequencyAxis, response: ComplexArray, weights: RealArray | str | None, request: Request
) -> tuple[StateSpace, ComplexArray]:
    """Return the model, and its poles with each one only once."""
    if request.integrators > _MOST_INTEGRATORS:
        raise InputError(f"integrators must be at most {_MOST_INTEGRATORS}")
    factors = weights if isinstance(weights, np.ndarray) else read_weights(weights, response)
    attempt = _attempt(axis, response, factors, request)
    if weights is None:
        attempt = _rescue_small_channels(attempt, response, request)
        if request.order is None and request.rtol is None:
            attempt = _follow_the_noise(attempt, response, request)
    elif isinstance(weights, str) and weights == "relative" and attempt.fit.error > 1e-3:
        attempt = _relative_despite_noise(attempt, response, request)
    fit, scales = attempt
    _warn(fit, request)

    integrators = np.full(request.integrators, axis.origin)
    poles = np.concatenate([fit.poles, fit.poles[fit.reals :].conj(), integrators])
    return realize(fit, scales), poles * (1.0 if axis.discrete else axis.unit)


def _attempt(
    axis: FrequencyAxis,
    response: ComplexArray,
    weights: RealArray,
    request: Request,
    start: ComplexArray | None = None,
) -> _Attempt:
    samples, scales = prepare(
        axis, response, weights, feedthrough=request.feedthrough, integrators=request.integrators
    )
    moves, most = PoleMoves(samples, request.progress), _most_poles(samples, request)
    rtol = EXACT if request.rtol is None else request.rtol
    if start is not None:
        fit = moves.finish(PartialFractions(samples, start))
    elif request.order is None:
        if most < 1:
            raise InputError(_too_few(samples, "to find the order"))
        fit = search_order(moves, min(most, _MOST_POLES), rtol)
    elif request.order - request.integrators > most:
        advice = f", or lower order to {most + request.integrators}" if most >= 0 else ""
        raise InputError(_too_few(samples, f"for order={request.order}") + advice)
    else:
        fit = moves.fit(request.order - request.integrators)
    blunt = moves.blunt(fit)
    return _Attempt(fit if fit.error <= rtol < blunt.error else blunt, scales)


def _relative_despite_noise(
    attempt: _Attempt, response: ComplexArray, request: Request
) -> _Attempt:
    """Fit again with relative weights that the noise does not set."""
    axis, fitted, measured = attempt.fit.samples.axis, attempt.response(), np.abs(response)
    # Weights from noisy samples favour those that came out small, which biases the gain.
    sizes = np.clip(np.abs(fitted), measured / 3, measured * 3)
    # Where the response sinks into the noise, they would let the noise rule the whole fit.
    if not (floor := _CLEAR * noise_floor(fitted, response)).any():
        return _attempt(axis, response, reciprocals(sizes), request, attempt.fit.poles)
    weights = reciprocals(np.maximum(sizes, floor))
    relative = _attempt(axis, response, weights, request)
    if request.rtol is not None:
        return relative
    # Even so the faint samples hold most of the noise, and it can hide one peak of a close pair.
    levels = np.where(floor.any(axis=0), np.median(floor, axis=0), sizes)
    even = _attempt(axis, response, reciprocals(levels), request)
    is_better = (
        noise_levels(even.response(), response) is None
        and _is_beyond_chance(relative, even, response, reciprocals(levels))
        and not _is_beyond_chance(even, relative, response, weights)
    )
    return even if is_better else relative


def _is_beyond_chance(
    rival: _Attempt, best: _Attempt, response: ComplexArray, weights: RealArray
) -> bool:
    """Whether `rival` is worse than `best`, under the weights of that, than noise can explain."""
    own, other = (np.linalg.norm(weights * (x.response() - response)) for x in (best, rival))
    return bool(other**2 > own**2 * (1 + max(best.fit.order, 1) * chance_gain(best.fit)))


def _rescue_small_channels(attempt: _Attempt, response: ComplexArray, request: Request) -> _Attempt:
    """Even out the channels if that fits the worst of them ten times better.

    It cannot be the rule, because it would blow up a channel that holds only noise.
    """
    if attempt.scales.size == 1 or not (sizes := rms(response)).any():
        return attempt
    spread = sizes[sizes > 0].min() / sizes.max()

    def worst(candidate: _Attempt) -> float:
        return float(relative_errors(response, candidate.response())[1].max())

    # The smaller a channel is, the less of a neglect makes a second fit worth its time.
    if spread > 1e-2 or worst(attempt) < max(max(1e6 * spread, 10) * attempt.fit.error, EXACT):
        return attempt
    evened = _attempt(attempt.fit.samples.axis, response, reciprocals(sizes[None]), request)
    return evened if worst(evened) < worst(attempt) / 10 else attempt


def _follow_the_noise(attempt: _Attempt, response: ComplexArray, request: Request) -> _Attempt:
    """Search again with weights if the noise grows with the response.

    Without them, the noise on the peaks passes for poles and hides the weak ones.
    """
    fit, scales = attempt
    levels = (
        noise_levels(attempt.response() / scales, response / scales) if fit.error > EXACT else None
    )
    if levels is None:
        return attempt
    weighted = _attempt(fit.samples.axis, response, reciprocals(levels * scales), request)
    return weighted if looks_like_noise(weighted.fit) else attempt


def _most_poles(samples: Samples, request: Request) -> int:
    """Return the most free poles for which there are as many equations as unknowns."""
    axis = samples.axis
    # Where a point is real, so is the response of a real model: that is one equation, not two.
    is_real = np.abs(axis.points.imag) < 1e-12 * np.abs(axis.points.real) + 1e-300
    worth = np.where(is_real, 1, 2) * axis.is_new
    fewest = min(int(worth[group.weights > 0].sum()) for group in samples.groups)
    free = fewest - request.feedthrough - request.integrators
    return free * samples.channels // (samples.channels + 1)


def _too_few(samples: Samples, purpose: str) -> str:
    count = np.count_nonzero(samples.axis.is_new)
    return f"data has too few distinct frequencies ({count}) {purpose}: measure at more"


def _warn(fit: PartialFractions, request: Request) -> None:
    order, axis = fit.order + request.integrators, fit.samples.axis
    if axis.stable and (free := _unstable_rival(fit, request)) is not None:
        warn_accuracy(
            f"the data look unstable: stable poles leave an error of {fit.error:.2g}, and free "
            f"ones {free:.2g}. Pass stable=False, or check the sign of the phase"
        )
    elif request.order is not None:
        if (idle := idle_poles(fit)) > (0 if fit.error < EXACT else max(fit.order / 2, 2)):
            warn_accuracy(
                f"the data do not support order={order}: {idle} of the poles fit only "
                f"{'rounding error' if fit.error < EXACT else 'noise'}. Lower order, or omit it"
            )
    elif request.rtol is not None and fit.error > request.rtol:
        warn_accuracy(
            f"rtol={request.rtol:g} is out of reach: the error is {fit.error:.2g} at order "
            f"{order}, and further poles hardly lower it. Raise rtol, or give order"
        )
    elif fit.error > 0.5:
        cause = "they look like noise" if looks_like_noise(fit) else "no low order describes them"
        warn_accuracy(
            f"the model of order {order} misses the data by {fit.error:.2g}, since {cause}: "
            "check the data, measure at more frequencies, or give order"
        )
    elif request.rtol is None and fit.order and fit.order >= _search_limit(fit, request):
        warn_accuracy(
            f"the order {order} is only the highest that could be examined: "
            "measure at more frequencies, or give order or rtol"
        )
    if lone := lone_samples(fit):
        warn_accuracy(
            f"{len(lone)} of the resonances show in one sample only, the first at omega = "
            f"{axis.omega[min(lone)] * axis.unit:.6g}: give an outlier the weight 0, or measure "
            "more densely there"
        )
    elif peaks := unresolved_peaks(fit):
        doubt, omega = max(peaks)
        size = "100% or more" if doubt >= 1 else f"about {doubt:.0%}"
        warn_accuracy(
            f"{len(peaks)} of the resonances are narrower than the samples can show: the damping "
            f"and the height of that at omega = {omega * axis.unit:.6g} are uncertain by {size}. "
            "Measure more densely there"
        )
    elif not (axis.stable or request.integrators) and has_mirror_image(fit):
        warn_accuracy(
            "the data do not settle stability: a model with a pole mirrored in the boundary fits "
            "as well. Give integrators if there are any, lower the order, or widen the band"
        )


def _search_limit(fit: PartialFractions, request: Request) -> int:
    return min(_most_poles(fit.samples, request), _MOST_POLES)


def _unstable_rival(fit: PartialFractions, request: Request) -> float | None:
    """Return the error of a fit with unstable poles, if a step or two finds a far better one."""
    if fit.error < 1e-6 or looks_like_noise(fit):
        return None
    # Vector fitting's linear problem knows no stability, so its residual tells if there is hope.
    if fit.order and fit.error < 0.2 and linear_error(fit) > fit.error / 3:
        return None
    axis = fit.samples.axis.unconstrained()
    samples = fit.samples._replace(axis=axis)
    # A search that got nowhere with stable poles has left too few of them to start from.
    spare = min(6, _most_poles(samples, request) // 2 - fit.order) if request.order is None else 0
    start = PartialFractions(samples, np.append(fit.poles, axis.spread(max(spare, 0))))
    rival = PoleMoves(samples, read_progress(None)).relocate(start, 1 if fit.error < 0.2 else 3)
    is_better = (
        rival.error < fit.error / (5 if request.order else 20)
        and (axis.damping(rival.poles) < 0).any()
    )
    return rival.error if is_better else None
