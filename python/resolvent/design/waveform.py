"""Signals that are sums of modes: the language in which a response is specified."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import (
    ComplexArray,
    RealArray,
    complex_array,
    integer,
    real_array,
    real_number,
    vector,
)
from .._immutable import Immutable
from ..errors import InputError, warn_accuracy

HIGHEST_POWER = 100


class Waveform(Immutable):
    """The signal that sums Re(amplitudes[k] exp(modes[k] t)) t^powers[k], on one or more channels.

    The class methods give single terms, which ``+`` and ``-`` combine and ``*`` scales. Calling a
    waveform with N times returns its samples, of shape (N, channels). Like terms are merged, and
    each oscillation is listed once, by its mode in the upper half-plane.

    Parameters
    ----------
    modes : (K,) array_like
        The complex rates, per unit of time.
    amplitudes : (K, channels) array_like
        Complex: the real part is the cosine's, and the imaginary part minus the sine's. A vector
        stands for one channel.
    powers : (K,) array_like of int, optional
        The power of t in each term; by default 0.

    Examples
    --------
    >>> y = Waveform.constant(1) - Waveform.cosine(1, omega=3, rate=-2)
    >>> y
    Waveform(1 - 1 exp(-2 t) cos(3 t))
    >>> y([0, 100])
    array([[0.],
           [1.]])
    """

    modes: ComplexArray
    amplitudes: ComplexArray
    powers: NDArray[np.int64]

    __array_ufunc__ = None  # Makes NumPy leave ``number * waveform`` to the waveform.

    def __init__(
        self, modes: ArrayLike, amplitudes: ArrayLike, powers: ArrayLike | None = None
    ) -> None:
        rates = vector(complex_array(modes, "modes"), "modes")
        sizes = complex_array(amplitudes, "amplitudes")
        sizes = sizes.reshape(-1, 1) if sizes.ndim < 2 else sizes
        if sizes.ndim != 2 or len(sizes) != len(rates) or not sizes.shape[1]:
            raise InputError(
                f"amplitudes must have a row for each of the {len(rates)} modes and a column for "
                f"each channel, but has the shape {sizes.shape}"
            )
        degrees = vector(
            real_array(0 * rates.real if powers is None else powers, "powers"), "powers"
        )
        if len(degrees) != len(rates) or not np.isin(degrees, range(HIGHEST_POWER + 1)).all():
            raise InputError(f"powers must hold an integer from 0 to {HIGHEST_POWER} for each mode")
        terms: dict[tuple[complex, int], Any] = {}
        for mode, size, power in zip(rates.tolist(), sizes, degrees, strict=True):
            key = complex(mode.real + 0.0, abs(mode.imag)), int(power)
            terms[key] = terms.get(key, 0) + size.real + 1j * np.sign(mode.imag) * size.imag
        super().__init__(
            modes=np.array([mode for mode, _ in terms], np.complex128),
            amplitudes=np.array([*terms.values()], np.complex128).reshape(-1, sizes.shape[1]),
            powers=np.array([power for _, power in terms], np.int64),
        )

    @classmethod
    def constant(cls, amplitude: ArrayLike) -> "Waveform":
        """Return a step, with one `amplitude` for each channel."""
        return cls.exponential(amplitude, 0)

    @classmethod
    def exponential(cls, amplitude: ArrayLike, rate: float, *, power: int = 0) -> "Waveform":
        """Return amplitude t^power exp(rate t); the rate 0 and the power 1 give a ramp."""
        return cls.cosine(amplitude, 0, rate=rate, power=power)

    @classmethod
    def cosine(
        cls,
        amplitude: ArrayLike,
        omega: float,
        *,
        rate: float = 0,
        phase: float = 0,
        power: int = 0,
    ) -> "Waveform":
        """Return amplitude t^power exp(rate t) cos(omega t + phase), with the phase in degrees."""
        sizes = vector(real_array(amplitude, "amplitude"), "amplitude")
        quarters, rest = divmod(real_number(phase, "phase"), 90)  # Keeps right angles exact.
        turn = 1j ** int(quarters % 4) * cmath.rect(1, math.radians(rest))
        mode = complex(real_number(rate, "rate"), real_number(omega, "omega"))
        return cls([mode], [turn * sizes], [integer(power, "power")])

    @classmethod
    def sine(
        cls,
        amplitude: ArrayLike,
        omega: float,
        *,
        rate: float = 0,
        phase: float = 0,
        power: int = 0,
    ) -> "Waveform":
        """Return amplitude t^power exp(rate t) sin(omega t + phase), with the phase in degrees."""
        behind = real_number(phase, "phase") - 90
        return cls.cosine(amplitude, omega, rate=rate, phase=behind, power=power)

    @property
    def channels(self) -> int:
        """The number of signals."""
        return int(self.amplitudes.shape[1])

    def __call__(self, t: ArrayLike) -> RealArray:
        """Return the samples at the times `t`."""
        times = vector(real_array(t, "t"), "t")[:, None]
        with np.errstate(all="ignore"):
            functions = np.exp(times * self.modes) * times**self.powers
            samples = (functions @ self.amplitudes).real
            # Terms that have hardly begun to move may be far larger than their sum.
            travel = np.abs(self.modes) * np.abs(times).max(initial=0)
            early = (travel > 0) & (travel < 1)
            terms = np.abs(functions[:, early]) @ np.abs(self.amplitudes[early])
        if not np.isfinite(samples).all():
            warn_accuracy("the waveform overflows, since a mode grows: take earlier times")
        elif (1e-8 * terms > np.abs(samples).max(axis=0, initial=0)).any():
            warn_accuracy(
                "so early, the waveform's slow terms cancel, and may leave under six digits: use "
                "simulate. If they stand for integrators that rounding has moved, give the model "
                "as a ratio"
            )
        return np.ascontiguousarray(samples)

    def __add__(self, other: "Waveform") -> "Waveform":
        if not isinstance(other, Waveform):
            return NotImplemented
        if other.channels != self.channels:
            raise InputError(
                f"waveforms with {self.channels} and {other.channels} channels cannot be added: "
                "give each term an amplitude for every channel"
            )
        return Waveform(
            np.append(self.modes, other.modes),
            np.vstack([self.amplitudes, other.amplitudes]),
            np.append(self.powers, other.powers),
        )

    def __mul__(self, factor: float) -> "Waveform":
        return Waveform(self.modes, real_number(factor, "a factor") * self.amplitudes, self.powers)

    __rmul__ = __mul__

    def __neg__(self) -> "Waveform":
        return self * -1

    def __sub__(self, other: "Waveform") -> "Waveform":
        return self + -other if isinstance(other, Waveform) else NotImplemented

    def __repr__(self) -> str:
        terms = [
            _term(sizes, mode, power, wave)
            for mode, row, power in zip(self.modes, self.amplitudes, self.powers, strict=True)
            for wave, sizes in (("cos", row.real), ("sin", -row.imag))
            if sizes.any()
        ] or [_term(np.zeros(self.channels), 0, 0, "")]
        if len(line := " + ".join(terms).replace("+ -", "- ")) < 78:
            return f"Waveform({line})"
        return "Waveform(\n    " + "\n    + ".join(terms).replace("+ -", "- ") + "\n)"


def _term(sizes: RealArray, mode: complex, power: int, wave: str) -> str:
    listed = ", ".join(f"{size + 0.0:.6g}" for size in sizes)
    factors = [
        listed if len(sizes) == 1 else f"[{listed}]",
        {0: "", 1: "t"}.get(power, f"t^{power}"),
        f"exp({mode.real:.6g} t)" if mode.real else "",
        f"{wave}({mode.imag:.6g} t)" if mode.imag else "",
    ]
    return " ".join(filter(None, factors))
