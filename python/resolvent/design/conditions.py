"""Conditions on a loop's frequency response."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from .._checks import complex_array, one_of, real_number
from .._immutable import Immutable
from ..errors import InputError, InputTypeError


class Condition(Immutable):
    """One real number that the frequency response of the open or the closed loop must have.

    The class methods state common specifications. Those that fix a complex value return two
    conditions, which go into a list of conditions as they are.

    Parameters
    ----------
    quantity : {"real", "imag", "magnitude", "phase"}
        What is specified. A magnitude is a ratio; a phase is in degrees and matches modulo 360.
    omega : float
        The frequency. At 0, the real part of an open loop with one integrator is its finite limit.
    value : float
        What the quantity must be.
    loop : {"open", "closed"}
        Whether it is that of G, or of G / (1 + G).

    Examples
    --------
    >>> Condition.gain_margin(4, omega=2)[0]
    Condition(quantity='real', omega=2, value=-0.25, loop='open')
    """

    quantity: str
    omega: float
    value: float
    loop: str

    def __init__(self, quantity: str, omega: float, value: float, loop: str = "open") -> None:
        super().__init__(
            quantity=one_of(quantity, "quantity", ("real", "imag", "magnitude", "phase")),
            omega=real_number(omega, "omega"),
            value=real_number(value, "value"),
            loop=one_of(loop, "loop", ("open", "closed")),
        )
        if self.omega < 0:
            raise InputError(f"omega must not be negative, but is {self.omega:g}")
        if abs(self.value) > 1e100 or (self.quantity == "magnitude" and 0 < self.value < 1e-100):
            raise InputError(f"value={self.value:g} is too extreme to square: choose other units")
        if self.quantity == "magnitude" and self.value <= 0:
            raise InputError(
                f"value must be a positive ratio for a magnitude, not {self.value:g}: convert "
                "decibels, and state a notch as Condition.response(0, omega=...)"
            )

    @classmethod
    def response(
        cls, value: complex, *, omega: float, loop: str = "open"
    ) -> tuple["Condition", "Condition"]:
        """Require the complex `value` of `loop` at the frequency `omega`."""
        number = complex_array(value, "value")
        if number.ndim:
            raise InputError(f"value must be one number, not an array of shape {number.shape}")
        real, imag = float(number.real), float(number.imag)
        return cls("real", omega, real, loop), cls("imag", omega, imag, loop)

    @classmethod
    def gain_margin(cls, ratio: float, *, omega: float) -> tuple["Condition", "Condition"]:
        """Require a phase crossover at `omega`, with the gain margin `ratio`."""
        margin = real_number(ratio, "ratio")
        if margin <= 0:
            raise InputError(f"ratio must be positive, not {margin:g}: convert decibels to a ratio")
        return cls.response(-1 / margin, omega=omega)

    @classmethod
    def phase_margin(cls, degrees: float, *, omega: float) -> tuple["Condition", "Condition"]:
        """Require a gain crossover at `omega`, with the phase margin `degrees`."""
        phase = real_number(degrees, "degrees") - 180
        return cls("magnitude", omega, 1), cls("phase", omega, phase)

    @classmethod
    def static_gain(cls, value: float, *, loop: str = "open") -> "Condition":
        """Require the `value` of `loop` at zero frequency."""
        return cls("real", 0, value, loop)


Conditions: TypeAlias = Condition | Iterable[Condition | Iterable[Condition]]


def flatten(conditions: Any, depth: int = 2) -> list[Condition]:
    """Return the conditions of a list that may hold pairs of them."""
    if isinstance(conditions, Condition):
        return [conditions]
    if depth == 0 or isinstance(conditions, str) or not isinstance(conditions, Iterable):
        raise InputTypeError(
            f"conditions must be a list of Condition objects, but is or contains {conditions!r}"
        )
    return [condition for item in conditions for condition in flatten(item, depth - 1)]
