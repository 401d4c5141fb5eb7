"""A model from samples of a frequency response."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import (
    ComplexArray,
    RealArray,
    flag,
    integer,
    one_of,
    real_array,
    relative_tolerance,
    vector,
)
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy
from ..models.eigenvalues import are_stable
from ..models.frequency_data import FrequencyData, FrequencyDataLike, as_frequency_data
from ..models.roots import rough_poles
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..response.sweep import freqresp
from ._frequency_axis import FrequencyAxis
from ._frequency_samples import ascending, read_weights
from ._progress import Progress, read_progress
from ._sizes import relative_errors
from .corner_frequency import Structure, fit_through_samples
from .vector_fitting import Request, fit_shared_poles


class FrequencyFit(Immutable):
    """The result of `fit_frequency`.

    Attributes
    ----------
    system : StateSpace or TransferMatrix
        The model. From vector fitting it is a `StateSpace` in which each pole has as many states
        as the rank of its residue matrix. From the other methods it is a `TransferMatrix`.
    order : int
        The number of `poles`.
    poles : ndarray
        The poles that all channels share, with conjugates and integrators, sorted.
    error : float
        The root-mean-square misfit over that of the data, without weights.
    channel_errors : (p, m) ndarray
        The same for each channel by itself.
    stable : bool
        Whether all poles are stable, which an integrator is not.
    omega : ndarray
        The frequencies on which the model rests.
    data : FrequencyData
        What was fitted.
    """

    system: StateSpace | TransferMatrix
    order: int
    poles: ComplexArray
    error: float
    channel_errors: RealArray
    stable: bool
    omega: RealArray
    data: FrequencyData

    def __repr__(self) -> str:
        text = (
            f"FrequencyFit of order {self.order}: {'stable' if self.stable else 'not stable'}, "
            f"relative error {self.error:.3g}"
        )
        if self.channel_errors.size == 1:
            return text
        i, j = np.unravel_index(self.channel_errors.argmax(), self.channel_errors.shape)
        return f"{text}, at worst {self.channel_errors[i, j]:.3g} in channel ({i}, {j})"


def fit_frequency(
    data: FrequencyDataLike,
    order: int | None = None,
    method: str = "auto",
    stable: bool = True,
    *,
    weights: ArrayLike | str | None = None,
    rtol: float | None = None,
    feedthrough: bool = True,
    integrators: int | None = None,
    num_degree: int | None = None,
    omega: ArrayLike | None = None,
    progress: Progress = None,
) -> FrequencyFit:
    """Fit a model to samples of a frequency response.

    Parameters
    ----------
    data : FrequencyData
        Or a tuple ``(omega, response)``, a scikit-rf ``Network`` or python-control's frequency
        data. The model has the same sampling period.
    order : int, optional
        The number of poles, which all channels share, integrators included. By default it is the
        least that reaches `rtol`, or beyond which further poles would fit only noise.
    method : {"auto", "vector", "corner", "two_stage"}
        "auto" is "vector": relaxed vector fitting, refined to a minimum of the error. The others
        are Shieh's fits through a few samples of one continuous channel, for data with little
        noise: one equation at each corner of the magnitude plot, or the real parts and then the
        imaginary parts.
    stable : bool
        Whether the poles must be stable, apart from `integrators`. Shieh's fits cannot ensure it,
        and warn.
    weights : array_like or {"relative", "channels"}, optional
        For vector fitting, factors on the misfit of each frequency (N,), channel (p, m) or sample
        (N, p, m), best the reciprocal of its noise. "relative" divides by the size of each sample,
        which suits a response that spans decades, and "channels" by that of each channel.
    rtol : float, optional
        For vector fitting without `order`, the weighted relative error that is good enough.
    feedthrough : bool
        For vector fitting, whether the model has a matrix D. Without one it is strictly proper.
    integrators : int, optional
        The number of poles that are fixed at s = 0, or z = 1. By default none, except that Shieh's
        fits read it off the first slope unless `omega` is given.
    num_degree : int, optional
        For Shieh's fits. By default it follows from the last slope, or the length of `omega`.
    omega : array_like, optional
        For Shieh's fits, the frequencies of `data` to use in place of the corners. The second
        stage of "two_stage" takes the last of them, one for each odd power of the numerator.
    progress : callable, optional
        Gets one line of text for each iteration, as `print` would.

    Returns
    -------
    FrequencyFit

    Raises
    ------
    InputError
        If the data have too few frequencies for the order.
    SingularError
        If the equations of one of Shieh's fits do not settle its coefficients.

    Examples
    --------
    >>> omega = np.logspace(-1, 2, 50)
    >>> fit = fit_frequency(FrequencyData(omega, freqresp(([1, 1], [1, 2, 26]), omega)))
    >>> fit.poles.round(8), fit.stable
    (array([-1.-5.j, -1.+5.j]), True)
    """
    data = as_frequency_data(data)
    method = one_of(method, "method", ("auto", "vector", "corner", "two_stage"))
    known = _read_structure(order, num_degree, integrators)
    stable, feedthrough = flag(stable, "stable"), flag(feedthrough, "feedthrough")
    report = read_progress(progress)
    used, response, factors = ascending(data, read_weights(weights, data.response))

    system: StateSpace | TransferMatrix
    if method in ("auto", "vector"):
        _refuse(method, num_degree=num_degree, omega=omega)
        if order is not None and rtol is not None:
            raise InputError("rtol chooses the order: give one of order and rtol")
        request = Request(
            known.order, relative_tolerance(rtol), known.integrators or 0, feedthrough, report
        )
        axis = FrequencyAxis(used, data.dt, stable=stable)
        given = weights if weights is None or isinstance(weights, str) else factors
        system, found = fit_shared_poles(axis, response, given, request)
    else:
        _refuse(method, weights=weights, rtol=rtol, feedthrough=None if feedthrough else False)
        system, used = _fit_as_published(data, used, response, method, known, omega)
        found = rough_poles(TransferMatrix([1], system.den[0][0]))

    error, channel_errors = relative_errors(data.response, freqresp(system, data.omega))
    fit = FrequencyFit(
        system=system,
        order=len(found),
        poles=np.sort(found),
        error=error,
        channel_errors=channel_errors,
        stable=are_stable(found, data.dt),
        omega=used,
        data=data,
    )
    if isinstance(system, TransferMatrix):
        _warn_about_published_fit(fit, method, stable=stable)
    return fit


def _fit_as_published(
    data: FrequencyData,
    omega: RealArray,
    response: ComplexArray,
    method: str,
    known: Structure,
    chosen: ArrayLike | None,
) -> tuple[TransferMatrix, RealArray]:
    if data.shape != (1, 1) or data.dt is not None:
        raise InputError(f"method={method!r} takes one continuous channel: use method='vector'")
    points = None if chosen is None else vector(real_array(chosen, "omega"), "omega")
    return fit_through_samples(omega, response[:, 0, 0], method, known, points)


def _warn_about_published_fit(fit: FrequencyFit, method: str, *, stable: bool) -> None:
    advice = "choose other frequencies or degrees, or use method='vector'"
    if stable and not are_stable(fit.poles[fit.poles != 0], None):
        warn_accuracy(
            f"method={method!r} cannot keep the poles stable, and one is at {fit.poles[-1]:.4g}: "
            + advice
        )
    elif fit.error > 0.3:
        warn_accuracy(f"method={method!r} misses the data by {fit.error:.2g}: {advice}")


def _read_structure(order: int | None, top: int | None, integrators: int | None) -> Structure:
    known = Structure(
        None if order is None else integer(order, "order"),
        None if top is None else integer(top, "num_degree"),
        None if integrators is None else integer(integrators, "integrators"),
    )
    if known.order is not None and known.order < (known.integrators or 0):
        raise InputError(f"order counts the integrators, so it must be at least {integrators}")
    return known


def _refuse(method: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"method={method!r} has no use for {name}: omit it, or change method")
