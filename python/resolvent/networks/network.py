"""The two-terminal circuit."""

import re
import sys
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, real_array, vector
from .._immutable import Immutable
from ..errors import InputError, InputTypeError
from ..models.zero_pole_gain import ZeroPoleGain
from ._prototype import Branch, Circuit, convert, ratio, with_digits

_UNITS = {"R": "ohm", "L": "H", "C": "F"}
_THERMAL_UNITS = {"R": "K/W", "C": "J/K"}
_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnum", "", *"kMGT"], strict=True))

# ngspice reads these as the ground node and the temperature wherever they stand.
_RESERVED = ("gnd", "temper")


class Element(Immutable):
    """One resistor, inductor or capacitor of a `Network`. Two are equal if all attributes are.

    Attributes
    ----------
    name : str
        As in the netlist: "R1", "L1", "C1", ...
    kind : {"R", "L", "C"}
    value : float
        Positive, in `unit`.
    unit : {"ohm", "H", "F", "K/W", "J/K"}
    nodes : (str, str)
        "p" and "n" are the terminals, and "n1", "n2", ... the inner nodes.
    """

    name: str
    kind: str
    value: float
    unit: str
    nodes: tuple[str, str]

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, Element) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))


class Network(Immutable):
    """A circuit with two terminals, which prints as a table of its elements.

    It comes from `foster`, `cauer_ladder`, `Network.thermal_foster` or `Network.thermal_cauer`.

    Attributes
    ----------
    elements : tuple of Element
        From the terminals inwards.
    kind : {"LC", "RC", "RL"}
        The class. A lone resistor counts as RC, and a lone inductor or capacitor as LC.
    topology : {"Foster", "Cauer"}
    form : {1, 2}
    error : float
        The largest relative difference from the impedance that was asked for, at frequencies from
        three decades below its poles and zeros to three above.
    system : ZeroPoleGain
        The same as ``impedance()``.

    Examples
    --------
    >>> cauer_ladder(Network.thermal_foster([0.1, 0.4], [0.001, 0.05]))
    Thermal RC network, Cauer form 1
    element  from  to  value
    C1       p     n   9.25926 mJ/K
    R1       p     n1  116.454 mK/W
    C2       n1    n   120.899 mJ/K
    R2       n1    n   383.546 mK/W
    """

    elements: tuple[Element, ...]
    kind: str
    topology: str
    form: int
    error: float
    _circuit: Circuit
    _thermal: bool

    @staticmethod
    def thermal_foster(resistances: ArrayLike, time_constants: ArrayLike) -> "Network":
        """Return the chain of cells of a data sheet: Zth(t) = sum R (1 - exp(-t / tau)).

        Parameters
        ----------
        resistances : (n,) array_like
            In K/W.
        time_constants : (n,) array_like
            In seconds. Cells are sorted by time constant, and equal ones are merged.
        """
        R, tau = _positive_pairs(resistances, time_constants, "time_constants")
        distinct, cell = np.unique(tau, return_inverse=True)
        pairs = list(zip(np.bincount(cell, R).tolist(), distinct.tolist(), strict=True))
        circuit = with_digits(
            40, lambda: tuple(Branch(True, Decimal(r), Decimal(t) / Decimal(r)) for r, t in pairs)
        )
        return assemble(circuit, "RC", "Foster", 1, thermal=True)

    @staticmethod
    def thermal_cauer(resistances: ArrayLike, capacitances: ArrayLike) -> "Network":
        """Return the ladder of layers from the junction to the reference temperature.

        Parameters
        ----------
        resistances : (n,) array_like
            In K/W, from each layer to the next.
        capacitances : (n,) array_like
            In J/K, of each layer.
        """
        R, C = _positive_pairs(resistances, capacitances, "capacitances")
        circuit = tuple(
            branch
            for r, c in zip(R.tolist(), C.tolist(), strict=True)
            for branch in (
                Branch(False, C=Decimal.from_float(c)),
                Branch(True, Decimal.from_float(r)),
            )
        )
        return assemble(circuit, "RC", "Cauer", 1, thermal=True)

    def impedance(self) -> ZeroPoleGain:
        """Return the impedance between the terminals, with each root correctly rounded."""
        return self.system

    @cached_property
    def system(self) -> ZeroPoleGain:
        """The impedance, found on first use."""
        return with_digits(40, lambda: _impedance(self._circuit, self.kind))

    def to_spice(self, name: str) -> str:
        """Return the text of a SPICE subcircuit with the two pins p and n.

        Parameters
        ----------
        name : str
            Up to 64 ASCII letters, digits and underscores, the first of them not a digit.
        """
        _check_name(name)
        lines = [f"* {self._title()}", f".subckt {name} p n"]
        lines += [f"{e.name} {' '.join(e.nodes)} {e.value:.16e}" for e in self.elements]
        return "\n".join([*lines, f".ends {name}", ""])

    def _title(self) -> str:
        return f"{'Thermal ' * self._thermal}{self.kind} network, {self.topology} form {self.form}"

    def __repr__(self) -> str:
        rows = [("element", "from", "to", "value")]
        rows += [(e.name, *e.nodes, _with_prefix(e.value, e.unit)) for e in self.elements]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([self._title(), *lines])


def assemble(
    circuit: Circuit, kind: str, topology: str, form: int, *, thermal: bool, error: float = 0.0
) -> Network:
    """Return the network of the class `kind` that has the prototype `circuit`."""
    units = _THERMAL_UNITS if thermal else _UNITS
    elements = with_digits(40, lambda: _elements(circuit, kind, units))
    for element in elements:
        if not sys.float_info.min <= element.value <= sys.float_info.max:
            raise InputError(f"{element.name} is beyond the range of float64: use other units")
    return Network(
        elements=elements,
        kind=kind,
        topology=topology,
        form=form,
        error=error,
        _circuit=circuit,
        _thermal=thermal,
    )


def reshaped(network: Network, topology: str, form: int) -> Network:
    """Return the equivalent network of another shape."""
    if (topology, form) == (network.topology, network.form):
        return network
    circuit = convert(network._circuit, topology, form)
    return assemble(
        circuit, network.kind, topology, form, thermal=network._thermal, error=network.error
    )


def _elements(circuit: Circuit, kind: str, units: dict[str, str]) -> tuple[Element, ...]:
    elements: list[Element] = []
    counts = dict.fromkeys("RLC", 0)
    fresh, line = (f"n{k}" for k in range(1, len(circuit) + 1)), "p"
    for position, (series, R, C) in enumerate(circuit, 1):
        parts = [("R" if kind == "RC" else "L", R)] if R else []
        if C:
            parts.append(("R", 1 / C) if kind == "RL" else ("C", C))
        if series:
            following = "n" if position == len(circuit) else next(fresh)
            ends, line = [(line, following)] * len(parts), following
        else:
            ends = [(line, "n")] if len(parts) == 1 else [(line, mid := next(fresh)), (mid, "n")]
        for (letter, value), nodes in zip(parts, ends, strict=True):
            counts[letter] += 1
            name, unit = f"{letter}{counts[letter]}", units[letter]
            elements.append(
                Element(name=name, kind=letter, value=float(value), unit=unit, nodes=nodes)
            )
    return tuple(elements)


def _impedance(circuit: Circuit, kind: str) -> ZeroPoleGain:
    """Read the poles off the first Foster form, and the zeros off the second."""

    def roots(form: int) -> ComplexArray:
        rates = [1 / (R * C) for _, R, C in convert(circuit, "Foster", form) if R and C]
        if kind == "LC":
            return np.array([sign * float(a.sqrt()) for a in rates for sign in (1j, -1j)], complex)
        return np.array([-float(a) for a in rates], complex)

    num, den = ratio(circuit)
    power = (kind != "RC") - (den[-1] == 0) * (2 if kind == "LC" else 1)
    zeros, poles = np.append([0] * power, roots(2)), np.append([0] * -power, roots(1))
    return ZeroPoleGain(zeros, poles, float(num[0] / den[0]))


def _positive_pairs(resistances: ArrayLike, others: ArrayLike, name: str) -> list[RealArray]:
    arrays = []
    for label, given in (("resistances", resistances), (name, others)):
        arrays.append(values := vector(real_array(given, label), label))
        if values.size == 0:
            raise InputError(f"{label} is empty: give at least one value")
        if values.min() <= 0:
            raise InputError(
                f"{label} must be positive, but holds {values.min():g}: leave that stage out"
            )
    if len(arrays[0]) != len(arrays[1]):
        raise InputError(
            f"resistances has {len(arrays[0])} values and {name} {len(arrays[1])}: "
            "give one of each per stage"
        )
    return arrays


def _check_name(name: str) -> None:
    if not isinstance(name, str):
        raise InputTypeError(f"name must be a string, not {type(name).__name__}")
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", name):
        raise InputError(
            "name must be 1 to 64 ASCII letters, digits and underscores, the first of them not a "
            f"digit, so that SPICE reads it as one word, but is {name!r}"
        )
    if name.lower() in _RESERVED:
        raise InputError(f"name {name!r} has a meaning of its own in SPICE: choose another")


def _with_prefix(value: float, unit: str) -> str:
    exponent = 3 * (int(f"{value:.5e}".partition("e")[2]) // 3)
    if exponent not in _PREFIXES:
        return f"{value:.6g} {unit}"
    return f"{value / 10.0**exponent:.6g} {_PREFIXES[exponent]}{unit}"
