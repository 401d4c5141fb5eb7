"""Numbers as tables spell them: decimal commas, units, complex values, and clock times."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from .._checks import NumericArray, RealArray
from ._text_files import Unreadable
from ._units import TIMES, UNKNOWN, Unit, as_unit

_GAP = "[ '\u00a0\u2009\u202f]"
_EXPONENT = r"(?:[eEdD][-+]?[0-9]+)?"
NUMBER = rf"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+){_EXPONENT}"
_GROUPED = rf"[-+]?[1-9][0-9]{{0,2}}(?:(?:[.,]|{_GAP})[0-9]{{3}})+(?:[.,][0-9]*)?"
_POINTED = rf"[-+]?[0-9]+\.[0-9]+{_EXPONENT}"

_REAL = re.compile(rf"({NUMBER}|{_GROUPED})\s?((?![eEdD]$)(?:[^\W\d_]|[°%/]){{0,8}})")
_POLAR = re.compile(rf"\(({NUMBER}) ?dB[,;] ?({NUMBER})[^\d.,+-]{{1,3}}\)")
_PAIR = re.compile(rf"({_POINTED}),({_POINTED})")
_COMPLEX = re.compile(rf"\(?({NUMBER}) ?\+?((?:-|(?<=\+)) ?{NUMBER})[ij]\)?")
_STAMP = re.compile(
    r"(?:([0-9]{4}-[0-9-]{5})[T ])?([0-9]+):([0-5][0-9]):([0-9]{2}(?:[.,][0-9]+)?)"
    r"(?:Z|([-+])([0-9]{2}):?([0-5][0-9])?)?"
)
_ONES = str.maketrans("23456789", "1" * 8)
_OVERLOADS = 9.9e37, 9.91e37  # SCPI's infinity and NaN
_LONGEST = 100  # No number takes more characters.


class Column(NamedTuple):
    """The values of a column, and the unit that its cells carry, if any."""

    values: NumericArray
    unit: Unit | None


def is_number(cell: str) -> bool:
    """Whether `cell` is a value in any of the spellings."""
    patterns = _REAL, _POLAR, _PAIR, _COMPLEX, _STAMP
    return len(cell) <= _LONGEST and any(pattern.fullmatch(cell) for pattern in patterns)


def is_spice_pair(cell: str) -> bool:
    """Whether `cell` is a complex value as SPICE programs export it."""
    return len(cell) <= _LONGEST and bool(_POLAR.fullmatch(cell) or _PAIR.fullmatch(cell))


class Marks(NamedTuple):
    """What some cells show about their decimal mark, each as a set of "." and ","."""

    beside_groups: set[str]  # as in 1,234.5 or 1,234,567
    plain: set[str]  # as in 1.5
    doubtful: set[str]  # as in 1.234, where it might as well mark thousands


def marks_in(cells: Iterable[str]) -> Marks:
    """Collect the evidence on the decimal mark."""
    found = Marks(set(), set(), set())
    # Cells that differ only in their nonzero digits tell the same.
    for cell in set("\n".join(cells).translate(_ONES).split("\n")):
        if len(cell) > _LONGEST or not (match := _REAL.fullmatch(cell) or _POLAR.fullmatch(cell)):
            continue
        marks = re.findall("[.,]", match[1])
        if len(marks) > 1:
            found.beside_groups.add("," if marks[0] == "." else ".")
        elif re.fullmatch(r"[-+]?1[01]{0,2}[.,][01]{3}", match[1]):
            found.doubtful.update(marks)
        else:
            found.plain.update(marks)
    return found


def read_column(cells: Sequence[str], lines: Sequence[int], name: str, decimal: str) -> Column:
    """Convert the cells of the column `name`, which stand on `lines`."""
    values = _plain_values(cells, decimal)
    column = _read_spelled(cells, lines, name, decimal) if values is None else Column(values, None)
    if (overloads := np.flatnonzero(np.isin(np.abs(column.values.real), _OVERLOADS))).size:
        raise Unreadable(
            f"line {lines[overloads[0]]} has {cells[overloads[0]]!r} in {name}, an instrument's "
            "code for an overload or a missing value: correct or delete it"
        )
    return column


def _read_spelled(cells: Sequence[str], lines: Sequence[int], name: str, decimal: str) -> Column:
    numbers, suffixes = [], []
    for cell, line in zip(cells, lines, strict=True):
        try:
            number, suffix = _read_cell(cell, decimal)
        except (ValueError, OverflowError):
            found = f"{cell[:40]!r}, which is not a finite number" if cell else "no value"
            raise Unreadable(f"line {line} has {found} in {name}: correct or delete it") from None
        numbers.append(number)
        suffixes.append(suffix)
    if any(isinstance(number, complex) for number in numbers):  # Python writes 0+2j as 2j.
        for k in (k for k, suffix in enumerate(suffixes) if suffix in ("i", "j")):
            numbers[k], suffixes[k] = 1j * numbers[k], ""
    units = {suffix: as_unit(suffix) for suffix in set(suffixes)}
    if len(units) == 1 and (units[suffixes[0]] or not re.fullmatch("[ijkmunpMGK]", suffixes[0])):
        return Column(np.array(numbers), units[suffixes[0]] or (UNKNOWN if suffixes[0] else None))
    first = units[suffixes[0]]
    for suffix, cell, line in zip(suffixes, cells, lines, strict=True):
        unit = units[suffix]
        if (suffix or first) and not (unit and first and unit.kind == first.kind):
            raise Unreadable(
                f"line {line} has {cell!r} in {name}, whose unit is unknown or unlike that of the "
                "other lines: write the column in one unit"
            )
    factors = {suffix: unit.factor for suffix, unit in units.items() if unit}
    scaled = [number * factors[suffix] for number, suffix in zip(numbers, suffixes, strict=True)]
    return Column(np.array(scaled), first and first._replace(factor=1))


def read_stamps(cells: Sequence[str], lines: Sequence[int], name: str) -> Column | None:
    """Convert ISO dates with times, or clock times, to seconds since the first; None for others.

    A clock that falls back by 20 hours or more has passed midnight.
    """
    if not _STAMP.fullmatch(cells[0][:_LONGEST]):
        return None
    whole: list[float] = []
    fractions, midnights = [], 0
    for cell, line in zip(cells, lines, strict=True):
        try:
            if not (match := _STAMP.fullmatch(cell[:_LONGEST])):
                raise ValueError
            day = date.fromisoformat(match[1]).toordinal() if match[1] else 0
        except ValueError:
            raise Unreadable(
                f"line {line} has {cell[:40]!r} in {name}, which is not a time"
            ) from None
        zone = int(f"{match[5]}1") * (60 * int(match[6]) + int(match[7] or 0)) if match[5] else 0
        minutes = 1440.0 * (day + midnights) + 60.0 * int(match[2]) + int(match[3]) - zone
        if not day and whole and 20 * 60 <= whole[-1] / 60 - minutes < 24 * 60:
            midnights, minutes = midnights + 1, minutes + 1440
        whole.append(60 * minutes)
        fractions.append(float(match[4].replace(",", ".")))
    return Column(np.array(whole) - whole[0] + (np.array(fractions) - fractions[0]), TIMES["s"])


def _plain_values(cells: Sequence[str], decimal: str) -> RealArray | None:
    """Convert a column in one go, if it holds nothing but plain numbers."""
    text = "\n".join(cells)
    if re.search(rf"[^-+0-9eE\n{decimal}]", text):
        return None
    try:
        values = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _read_cell(cell: str, decimal: str) -> tuple[complex, str]:
    """Return the value of `cell` and the letters after it, or raise ValueError."""
    if len(cell) > _LONGEST:
        raise ValueError
    if match := _PAIR.fullmatch(cell):
        return complex(_to_float(match[1], "."), _to_float(match[2], ".")), ""
    if match := _POLAR.fullmatch(cell):
        level, angle = (_to_float(part, decimal) for part in match.groups())
        return cmath.rect(10 ** (level / 20), math.radians(angle)), ""
    if match := _COMPLEX.fullmatch(cell):
        return complex(*(_to_float(part.replace(" ", ""), decimal) for part in match.groups())), ""
    if match := _REAL.fullmatch(cell):
        return _to_float(match[1], decimal), match[2]
    raise ValueError


def _to_float(text: str, decimal: str) -> float:
    separator = f"(?:[{',' if decimal == '.' else '.'}]|{_GAP})"
    if grouped := re.match(rf"[-+]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+(?![0-9])", text):
        text = re.sub(separator, "", grouped[0]) + text[grouped.end() :]
    if re.search(separator, text):
        raise ValueError
    number = float(text.replace(",", ".").lower().replace("d", "e"))
    if not math.isfinite(number):
        raise ValueError
    return number


def check_ending(cells: Sequence[str], line: int, doubts: list[str]) -> None:
    """Object if the last of `cells`, which ends the file, lacks digits that all others have."""
    *others, last = (re.sub("[0-9]", "0", re.sub("[-+]", "", cell)) for cell in cells[-30:])
    if len(others) < 8:
        return
    tails = {cell.lstrip("0") for cell in others}
    is_fixed_and_short = len(tails) == 1 and len(last.lstrip("0")) < len(min(tails))
    if is_fixed_and_short and "e" in others[0].lower():
        raise Unreadable(f"line {line} ends within a number: the file is cut short")
    if is_fixed_and_short or len(last) < min(map(len, others)) - 1:
        doubts.append(f"line {line} ends with fewer digits than the others: it may be cut short")


def cell_kind(cell: str) -> str:
    """Return "complex" or "time" for such a cell, else the letters after its number, if any."""
    if len(cell) > _LONGEST:
        return ""
    if is_spice_pair(cell) or _COMPLEX.fullmatch(cell):
        return "complex"
    if _STAMP.fullmatch(cell):
        return "time"
    return match[2] if (match := _REAL.fullmatch(cell)) else ""
