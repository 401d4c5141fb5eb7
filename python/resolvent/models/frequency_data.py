"""A frequency response that is known at some frequencies only."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, complex_array, real_array, sampling_period, vector
from .._immutable import Immutable
from ..errors import InputError, InputTypeError

# Whatever `as_frequency_data` takes. Other libraries' types cannot be named without importing them.
FrequencyDataLike: TypeAlias = Any


class FrequencyData(Immutable):
    """Samples of a frequency response, measured or computed.

    Parameters
    ----------
    omega : (N,) array_like
        Frequencies in radians per time unit, in any order. In place of all three arguments, this
        may be a scikit-rf ``Network``, whose S-parameters are taken, or python-control's
        ``FrequencyResponseData``.
    response : (N, p, m) array_like
        The complex response at each frequency. A vector stands for one channel, and (N, p) for
        one input.
    dt : float, optional
        The sampling period of the system; None is continuous time.

    Examples
    --------
    >>> FrequencyData([0, 1], [1, 0.5 - 0.5j])
    FrequencyData(2 frequencies from 0 to 1 rad/s, 1 x 1, dt=None)
    """

    omega: RealArray
    response: ComplexArray
    dt: float | None

    def __init__(
        self,
        omega: ArrayLike | FrequencyDataLike,
        response: ArrayLike | None = None,
        dt: float | None = None,
    ) -> None:
        if response is None:
            if (parts := _unpack(omega)) is None or dt is not None:
                raise InputTypeError(
                    "response is missing: only a scikit-rf Network or python-control's frequency "
                    "data can stand alone, without response and dt"
                )
            omega, response, dt = parts
        frequencies = vector(real_array(omega, "omega"), "omega")
        super().__init__(
            omega=frequencies.copy(),
            response=response_samples(response, "response", len(frequencies)).copy(),
            dt=sampling_period(dt),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return self.response.shape[1], self.response.shape[2]

    def __repr__(self) -> str:
        return (
            f"FrequencyData({len(self.omega)} frequencies from {self.omega.min():.6g} to "
            f"{self.omega.max():.6g} rad/s, {self.shape[0]} x {self.shape[1]}, dt={self.dt})"
        )


def as_frequency_data(data: FrequencyDataLike, name: str = "data") -> FrequencyData:
    """Return `data`, a pair (omega, response) or another library's samples as `FrequencyData`."""
    if isinstance(data, FrequencyData):
        return data
    parts = data if isinstance(data, tuple) and len(data) == 2 else _unpack(data)
    if parts is None:
        raise InputTypeError(
            f"{name} must be FrequencyData, a tuple (omega, response), a scikit-rf Network or "
            f"python-control's frequency data, not {type(data).__name__}: read a file with "
            "load_frequency_data, and sample a model with freqresp"
        )
    return FrequencyData(*parts)


def response_samples(value: ArrayLike, name: str, count: int) -> ComplexArray:
    """Return `value` as finite samples of the shape (count, p, m)."""
    samples = complex_array(value, name)
    if samples.size == 0:
        raise InputError(f"{name} is empty: give at least one frequency and one channel")
    if samples.ndim > 3 or len(np.atleast_1d(samples)) != count:
        raise InputError(
            f"{name} must have the shape ({count}, outputs, inputs), with the frequencies first, "
            f"but has {samples.shape}"
        )
    return samples.reshape((count, *samples.shape[1:], 1, 1)[:3])


def _unpack(source: Any) -> tuple[Any, Any, float | None] | None:
    """Return omega, response and dt of an object that holds them, without importing its library."""
    if isinstance(source, FrequencyData):
        return source.omega, source.response, source.dt
    kinds = {(base.__module__.partition(".")[0], base.__name__) for base in type(source).__mro__}
    if ("skrf", "Network") in kinds:
        return 2 * np.pi * source.f, source.s, None
    if ("control", "FrequencyResponseData") in kinds:
        samples = source.frdata if hasattr(source, "frdata") else source.fresp  # before 0.10.2
        return source.omega, np.moveaxis(samples, -1, 0), float(source.dt) if source.dt else None
    return None
