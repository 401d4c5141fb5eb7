"""Finds the separator, the runs of data rows and their headers among the lines of a text."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from ._cells import NUMBER, is_number
from ._units import as_unit

_SEPARATORS = ("\t", ";", ",", "|", " ")  # The first wins a tie.
_COMMENT = re.compile(r" *(?!#N/A|#[A-Z/0]+[!?]|##+[,;\t])(?:[#!%*]+|//)")  # not Excel's errors
_CONTENT = re.compile(r"[^\W_]")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf)|", re.IGNORECASE)
_HEADER_REACH = 6  # How many lines of text above the data may hold the header.


class Row(NamedTuple):
    """The cells of a line, and its number from 1."""

    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not empty."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


class Block(NamedTuple):
    """Data rows that no text interrupts, and the numbers of the lines of text above them."""

    rows: list[Row]
    above: list[int]

    def usual_row(self) -> Row:
        """Return a row whose width is the most common."""
        sample = self.rows[:200]
        width = Counter(row.width for row in sample).most_common(1)[0][0]
        return next(row for row in sample if row.width == width)


def split(line: str, separator: str) -> list[str]:
    """Return the cells of `line`, without quotes and padding."""
    if '"' in line:
        text = line.strip() if separator == " " else line
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        if len(cells) == 1:  # A spreadsheet that expects another separator quotes whole lines.
            return split(cells[0].replace('"', ""), separator)
    else:
        cells = re.findall(r"[^ \t]+", line) if separator == " " else line.split(separator)
    return [cell.strip() for cell in cells]


def find_separator(lines: list[str]) -> str:
    """Return the separator that splits a sample of the lines most cleanly into numbers."""
    sample = [line[:2000] for line in lines[:: len(lines) // 100 + 1] + lines[-20:]]

    def score(separator: str) -> float:
        counts = (_count(split(line, separator)) for line in sample)
        return sum(
            (numbers - 0.99) / (filled - 1) for numbers, filled in counts if numbers and filled > 1
        )

    # Spaces split a little of everything, such as a date from its time, so they must win clearly.
    return max(_SEPARATORS, key=lambda separator: score(separator) / (1 + (separator == " ") / 2))


def find_blocks(lines: list[str], separator: str) -> Iterator[Block]:
    """Yield the runs of data rows. Blank lines, rules and comments do not end a run.

    A line that might be a damaged row counts as one, so that it is reported and not dropped.
    """
    starts_with_number = re.compile(rf'\s*"?{NUMBER}"? *(?:{re.escape(separator)}|$)')
    block, previous = Block([], []), Row(0, [])
    comments: list[int] = []
    for number, line in enumerate(lines, 1):
        is_data = bool(starts_with_number.match(line[:200]))
        if not is_data and _COMMENT.match(line):
            (comments if block.rows else block.above).append(number)
            continue
        if not is_data and not _CONTENT.search(line):
            continue
        row = Row(number, split(line, separator))
        if is_data or _is_data(row, block.rows[-1] if block.rows else None):
            if not block.rows and _is_data(previous, row) and separator != " ":
                block.rows.append(previous)
                block.above.remove(previous.line)
            block.rows.append(row)
        else:
            if block.rows:
                yield block
                block = Block([], comments)
            block.above.append(number)
            previous = row
        comments = []
    if block.rows:
        yield block


def find_header(lines: list[str], block: Block, separator: str) -> list[str] | None:
    """Return a name for each column, joined with its entry in a row of units if there is one."""
    usual = block.usual_row()
    texts = [_uncomment(lines[number - 1]) for number in reversed(block.above[-_HEADER_REACH:])]
    found = (_as_header(text, usual, separator) for text in texts)
    headers = [header for header in found if header]
    units = headers.pop(0) if len(headers) > 1 and _is_units(headers[0]) else []
    if not headers:
        return None
    names = max(headers, key=lambda cells: len(cells) - cells.count(""))  # the nearest of equals
    pairs = zip_longest(names, units, fillvalue="")
    return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]


def _count(cells: list[str]) -> tuple[int, int]:
    """Count the cells that are numbers, and those that are not empty."""
    return sum(map(is_number, cells)), len(cells) - cells.count("")


def _is_data(row: Row, neighbour: Row | None) -> bool:
    numbers, filled = _count(row.cells)
    if not numbers and filled > 1 and all(map(_NOT_FINITE.fullmatch, row.cells)):
        return True
    if numbers > 1 and 2 * numbers >= filled:
        return True
    return numbers > 0 and neighbour is not None and row.width == neighbour.width > 1


def _uncomment(line: str) -> str:
    return line[marker.end() :] if (marker := _COMMENT.match(line)) else line


def _as_header(text: str, usual: Row, separator: str) -> list[str] | None:
    """Return the names in `text` if there is one for each column of `usual`."""
    if len(text) > 200 * len(usual.cells) + 1000 or not _CONTENT.search(text):
        return None
    options = [split(text, separator)]
    if separator == " ":  # Names may hold spaces, or be set apart otherwise than the numbers.
        words = re.findall(r"\S+(?: [(\[][^)\]]{0,20}[)\]])?", text)
        options += [words, re.split(r"\s{2,}|\t", text.strip()), split(text, ",")]
    for cells in options:
        numbers, filled = _count(cells)
        fits = Row(0, cells).width <= len(usual.cells) and len(cells) >= usual.width
        is_full = filled > 1 and 2 * filled >= _count(usual.cells)[1]
        if fits and not numbers and (is_full or (filled and _is_units(cells))):
            return cells
    return None


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if _CONTENT.search(cell) or "°" in cell]
    units = sum(bool(as_unit(cell)) or cell[0] in "([" for cell in filled)
    return units > 0 and 3 * units >= len(filled)
