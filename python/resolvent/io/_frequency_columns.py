"""What the columns of a frequency response mean, by their names and units."""

import re
from typing import NamedTuple

import numpy as np

from .._checks import NumericArray
from ._cells import is_spice_pair
from ._table import Table
from ._text_files import Unreadable
from ._units import (
    DECIBEL,
    DEGREE,
    FREQUENCIES,
    RADIAN,
    UNIT,
    UNKNOWN,
    Unit,
    is_rescaled,
    linear_unit,
    units_in,
    without_linear_units,
)


class Role(NamedTuple):
    """What a column holds: its part of the response, its unit if known, and its sign."""

    part: str
    unit: Unit | None
    sign: int = 1


class Part(NamedTuple):
    """A column in rad/s, radians or linear units, and the part of its name that tells its trace.

    `label` is what follows the name of the part and may hold a unit, unless `columns` overrules it.
    """

    column: int
    values: NumericArray
    trace: str
    label: str


_LINEAR = Unit("linear", 1)
ROLES = {name: Role("frequency", unit) for name, unit in FREQUENCIES.items()} | {
    "real": Role("real", _LINEAR),
    "imag": Role("imag", _LINEAR),
    "-imag": Role("imag", _LINEAR, -1),
    "magnitude": Role("magnitude", _LINEAR),
    "dB": Role("magnitude", DECIBEL),
    "-dB": Role("magnitude", DECIBEL, -1),
    "deg": Role("phase", DEGREE),
    "-deg": Role("phase", DEGREE, -1),
    "rad": Role("phase", RADIAN),
    "complex": Role("complex", _LINEAR),
}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_IN_OHMS = r"(?=\W+[kmµ]?(?:ohm|Ω))"  # Without that unit, R and X may be anything.
_NAMES = {  # The first that matches decides, as in "Gain (Real)" and "Gain phase".
    "imag": _words(
        "[zyh]?(?:im|imag)|imaginary|imaginärteil|reactance|(?:im|imag)(?=s[0-9])s|[zy](?:''|\"|″)"
        f"|^x{_IN_OHMS}"
    ),
    "real": _words(
        "[zyh]?(?:re|real)|realteil|(?:re|real)(?=s[0-9])s|[zy]['\u2032]"
        f"|^(?:r|resistance){_IN_OHMS}"
    ),
    "phase": _words("z?(?:phase|phz|phs|pha)|ph|vp|angle|ang|arg|phi|theta|[φθ]"),
    "magnitude": _words(r"z?(?:mag|mod|abs)|magnitude|modulus|amplitude|ampl?|gain|betrag|\|"),
    "frequency": _words(r"freq\w*|fréquence|omega|(?-i:ω)|^[fwΩ](?=\W*$|\s*[(\[/_])"),
}
_BARS = re.compile(r"\|[^|]+\|")
_OTHER = _words("std|stdev|sigma|err|error|uncertainty|coherence|noise|margin|loss|attenuation|lag")
_NEGATED = re.compile(r"^\W?-|^(?:neg|negative|minus)(?![a-z])", re.IGNORECASE)
_STRAY_SIGN = re.compile(  # as in "Cell 1: -Im(Z)", "Z'' (-Ohm)" and "z_imag_neg"
    r"[ (\[:]-[^\W\d_]|[(\[]-°|[ _](?:neg|negated|negative|minus)(?![a-z)\]])", re.IGNORECASE
)
_REFERENCE = re.compile(r"(?<=dB)\W*re[fl]?\b[^)\]]*")  # as in "dB re 1 V/Pa"
_FILLER = _words("parts?|of|in|neg|negated|negative|minus")
_NEPERS = _words("(?-i:Np)|nepers?")
_KINDS = {"frequency": ("frequency",), "phase": ("phase",), "magnitude": ("dB", "linear")}
_PARTS = {"frequency": "frequency", "phase": "phase", "dB": "magnitude"}


def role_of(name: str) -> Role | None:
    """Return what the name of a column says that it holds."""
    name = _REFERENCE.sub("", _spaced(name))
    if _OTHER.search(name):
        return None
    units = units_in(name)
    named = [part for part, pattern in _NAMES.items() if pattern.search(name)]
    named += ["magnitude"] * bool(_BARS.search(name))
    implied = [_PARTS[unit.kind] for unit in units if unit.kind in _PARTS]
    if named[:1] == ["magnitude"] and implied[-1:] == ["phase"]:
        named = named if re.search(r"[(\[][^)\]]*/", name) else []  # "(deg/V)", not "Gain (deg)"
    if not (part := next(iter(named + implied[::-1]), None)):
        return None
    unit = next(
        (unit for unit in reversed(units) if unit.kind in _KINDS.get(part, ("linear",))), None
    )
    if unit is not DECIBEL and is_rescaled(name):
        unit = None
    elif unit is not DECIBEL and part not in ("frequency", "phase"):
        scaled = linear_unit(name)
        unit = scaled if unit or scaled.factor != 1 else None
    return Role(part, unit, -1 if _NEGATED.match(name) else 1)


def read_part(table: Table, j: int, role: Role, doubts: list[str]) -> Part:
    """Convert column `j`. A unit in its cells goes before that of its role."""
    values, unit = table.column(j)
    name = table.describe(j)
    if np.iscomplexobj(values) and role.part != "complex":
        if values.imag.any():
            raise Unreadable(f"{name} has complex values: mark it 'complex' in columns")
        values = values.real
    if is_given := any(role is given for given in ROLES.values()):
        unit = None if unit is UNKNOWN else unit
    elif unit is UNKNOWN:
        raise Unreadable(
            f"the cells of {name} have an unknown unit, as in {table.cells(j)[0]!r}: "
            "convert them, or say in columns what their bare numbers are"
        )
    elif role.sign > 0 and role.part in ("imag", "phase") and _STRAY_SIGN.search(table.names[j]):
        word = "imag" if role.part == "imag" else "deg"
        raise Unreadable(f"{name} may be negated: {_advice(table, j, word, f'-{word}')}")
    if unit is not None and unit.kind not in _KINDS.get(role.part, ("linear",)):
        raise Unreadable(f"{name} is a {role.part} column, but its cells have another unit")
    unit = unit or role.unit or _assume_unit(table, j, role.part, values, doubts)
    if role is not ROLES["MHz"] and unit is FREQUENCIES["MHz"] and re.search("m ?hz|M ?HZ", name):
        doubts.append(f"{name} is taken as MHz, not mHz: {_advice(table, j, 'MHz', 'mHz')}")
    values = role.sign * unit.factor * values
    if unit.kind == "dB":
        values = 10 ** (values / 20)
    elif role.part == "magnitude" and values.real.min() < 0:
        raise Unreadable(f"{name} has negative magnitudes: {_advice(table, j, 'dB', 'real')}")
    label = "" if is_given else _label(_spaced(table.names[j]), role.part)
    return Part(j, values, _trace_name(table.names[j]), label)


def units_differ(first: Part, second: Part) -> bool:
    """Whether the labels of a real and an imaginary part differ in more than was converted."""
    labels = [label for label in (first.label, second.label) if re.search(r"[^\W_]|%", label)]
    rests = [re.sub(r"[\W_]|1(?=/)", "", without_linear_units(label)) for label in labels]
    if len(labels) == 2 and rests[0] != rests[1] and rests != ["a", "b"]:  # as ZPlot has them
        return True
    # A prefix on one part alone may be meant for both.
    stated = [label for label in labels if without_linear_units(label) != label]
    return len(stated) == 1 and linear_unit(stated[0]).factor != 1


def _label(name: str, part: str) -> str:
    found = _NAMES[part].search(name) if part in ("real", "imag") else None
    return _FILLER.sub("", name[found.end() :]).replace("²", "2") if found else ""


def _assume_unit(table: Table, j: int, part: str, values: NumericArray, doubts: list[str]) -> Unit:
    """Return the unit of a column that states none, with a doubt unless convention settles it."""
    name, lacks = _spaced(table.names[j]), f"{table.describe(j)} has no known unit"
    has_other_unit = re.search(r"[(\[/]\s*[^\W_]", name)
    if (is_rescaled(name) or _NEPERS.search(name)) and part != "complex":
        raise Unreadable(
            f"{lacks}: if it holds plain values, say which in columns; else convert it"
        )
    if part == "frequency":
        if _words("omega|ω|w|angular").search(name) and not has_other_unit:
            return FREQUENCIES["rad/s"]
        if has_other_unit or _words("rpm|cpm|normali[sz]ed").search(name):
            raise Unreadable(f"{lacks}: {_advice(table, j, 'Hz', 'rad/s')}")
        if not any(map(is_spice_pair, table.rows[0].cells)):  # SPICE knows only hertz.
            doubts.append(f"{lacks}, and is taken as Hz: {_advice(table, j, 'Hz', 'rad/s')}")
        return FREQUENCIES["Hz"]
    if part == "phase":
        if np.abs(values).max() < 20:
            raise Unreadable(f"{lacks}: {_advice(table, j, 'deg', 'rad')}")
        doubts.append(f"{lacks}, and is taken as degrees: {_advice(table, j, 'deg', 'rad')}")
        return DEGREE
    if part == "magnitude" and (values.real.min() < 0 or re.search("gain|db", name, re.I)):
        raise Unreadable(f"{lacks}: {_advice(table, j, 'dB', 'magnitude')}")
    return _LINEAR


def _advice(table: Table, j: int, first: str, second: str) -> str:
    key = table.names[j][:40] if table.names.count(table.names[j]) == 1 else table.filled.index(j)
    return f"give columns={{{key!r}: {first!r}}} or {{{key!r}: {second!r}}}"


def _spaced(name: str) -> str:
    """Part the words of a name like PhaseDeg, but not those of a unit like kHz."""
    return re.sub(r"(?<=[a-z]{2})(?=dB|[kMG]?Hz|(?<![dk])[A-Z])(?<!k(?=Hz))", " ", name[:200])


def _trace_name(name: str) -> str:
    for pattern in (*_NAMES.values(), UNIT):
        name = pattern.sub("", _spaced(name))
    return "".join(re.findall(r"[^\W_]", name)).casefold()
