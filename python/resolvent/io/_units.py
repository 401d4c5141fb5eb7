"""The units that column names and cells may carry."""

import math
import re
from typing import NamedTuple


class Unit(NamedTuple):
    """A kind of quantity, and the factor that takes it to rad/s, radians, seconds or no prefix."""

    kind: str
    factor: float


_HERTZ = {"mHz": 1e-3, "Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1}
_SECONDS |= {"min": 60, "h": 3600, "day": 86400}

FREQUENCIES = {name: Unit("frequency", 2 * math.pi * hertz) for name, hertz in _HERTZ.items()} | {
    "rad/s": Unit("frequency", 1)
}
TIMES = {name: Unit("time", seconds) for name, seconds in _SECONDS.items()}
DECIBEL, DEGREE, RADIAN = Unit("dB", 1), Unit("phase", math.pi / 180), Unit("phase", 1)
UNKNOWN = Unit("unknown", 1)

_PREFIXES = {
    "(?-i:p)(?=(?-i:[AV]))|pico": 1e-12,
    "(?-i:n)|nano": 1e-9,
    "(?-i:[uµμ])|micro": 1e-6,
    "(?-i:m)|milli": 1e-3,
    "k|kilo": 1e3,
    "(?-i:M(?=.?[OoΩΩ]))|mega?": 1e6,
    "(?-i:G(?=.?[OoΩΩ]))|giga": 1e9,
}

_SPELLINGS = [
    (r"hz|hertz|cps", FREQUENCIES["Hz"]),
    (r"k(?:ilo)?[ _-]?(?:hz|hertz)", FREQUENCIES["kHz"]),
    (r"(?-i:m ?Hz)|milli[ _-]?(?:hz|hertz)", FREQUENCIES["mHz"]),
    (r"m(?:ega)?[ _-]?(?:hz|hertz)", FREQUENCIES["MHz"]),
    (r"g(?:iga)?[ _-]?(?:hz|hertz)", FREQUENCIES["GHz"]),
    (r"thz", FREQUENCIES["THz"]),
    (r"rad(?:ian)?s?(?: ?/ ?|[_ ]|[_ ]?per[_ ]?|p)s(?:ec(?:ond)?)?", FREQUENCIES["rad/s"]),
    (r"d ?b(?:[muµμ]?v|[mu]|fs|spl|ohm|Ω)?|decibels?", DECIBEL),
    (r"(?:deg(?:rees?|s)?|[°º])(?![ _]?[cfk](?![a-z]))", DEGREE),
    (r"mdeg", Unit("phase", DEGREE.factor / 1e3)),
    (r"rad(?:ian)?s?", RADIAN),
    (r"mrad", Unit("phase", 1e-3)),
    (r"ps(?:ecs?)?|pico[ _-]?seconds?", TIMES["ps"]),
    (r"ns(?:ecs?)?|nano[ _-]?s(?:econds?)?", TIMES["ns"]),
    (r"[uµμ]s(?:ecs?)?|micro[ _-]?s(?:econds?)?", TIMES["us"]),
    (r"ms(?:ecs?)?|milli[ _-]?s(?:econds?)?", TIMES["ms"]),
    (r"s|secs?|seconds?", TIMES["s"]),
    (r"mins?|minutes?", TIMES["min"]),
    (r"h|hrs?|hours?", TIMES["h"]),
    (r"days?", TIMES["day"]),
    *(
        (rf"(?:{prefix})(?:[ -]?(?:ohms?|Ω)|v|a)", Unit("linear", factor))
        for prefix, factor in _PREFIXES.items()
    ),
    (r"%", Unit("linear", 1e-2)),
    (r"ohms?|Ω|v/v|v|lin(?:ear)?|ratio", Unit("linear", 1)),
]
# A unit stands between anything but letters, and one group of the pattern tells which it is.
UNIT = re.compile(
    rf"(?<![^\W\d_])(?:{'|'.join(f'({spelling})' for spelling, _ in _SPELLINGS)})(?![^\W_])",
    re.IGNORECASE,
)
_RESCALED = re.compile(
    r"(?<![a-z])(?:log|lg|ln|squared|pi)(?![a-z])|π|(?<![ms])[²^]|[(\[/*]\s*[x*\u00d7]?\s*1[0e]"
    r"|[ a-z][x*\u00d7] ?10",
    re.IGNORECASE,
)
# What stands before a unit and changes it, as in "(0.1 s)" and "k.Hz".
_MULTIPLE = re.compile(
    r"(?:[(\[](?!1 *$)[0-9.,]+ *|(?<![^\W_])(?:[pnuµμmkMG]|(?i:pico|nano|micro|milli|kilo|mega))"
    r"[ .*·_-])$"
)
_SIEMENS = re.compile(r"(?<![^\W\d_])([nuµμm])S(?![^\W_])")  # elsewhere a way to write seconds
_BARE = re.compile(r"(?<![^\W\d_])[AS](?![^\W_])")  # amperes and siemens


def units_in(text: str) -> list[Unit]:
    """Return the units that `text` names."""
    return [_unit_of(match) for match in UNIT.finditer(text)]


def linear_unit(name: str) -> Unit:
    """Return what takes the prefixes off the electrical units in `name`, also in a quotient."""
    name = _SIEMENS.sub(r"\1V", name)
    factor, is_divisor = 1.0, False
    for match in UNIT.finditer(name):
        if (unit := _unit_of(match)).kind == "linear":
            # In Z/mOhm the slash only sets the unit apart; in V/mA and (1/kOhm) it divides.
            before = name[: match.start()].rstrip()
            is_divisor = before.endswith("/") and (is_divisor or _is_open(before))
            factor *= 1 / unit.factor if is_divisor else unit.factor
            is_divisor = True
    return Unit("linear", factor)


def without_linear_units(text: str) -> str:
    """Return `text` less the units whose prefixes `linear_unit` applies."""
    text = _BARE.sub("", _SIEMENS.sub("", text))
    return UNIT.sub(lambda match: match[0] * (_unit_of(match).kind != "linear"), text)


def _is_open(text: str) -> bool:
    return len(re.findall(r"[(\[]", text)) > len(re.findall(r"[)\]]", text))


def _unit_of(match: re.Match[str]) -> Unit:
    return _SPELLINGS[(match.lastindex or 1) - 1][1]


def is_rescaled(name: str) -> bool:
    """Whether a column's name holds a factor, a power or a logarithm, which overrules its unit."""
    starts = (match.start() for match in UNIT.finditer(name))
    return bool(_RESCALED.search(name)) or any(_MULTIPLE.search(name[:k]) for k in starts)


def as_unit(text: str) -> Unit | None:
    """Return the unit that is all of `text`, brackets apart."""
    bare = text.strip("()[] ")
    return units_in(bare)[0] if UNIT.fullmatch(bare) else None
