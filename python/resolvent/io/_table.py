"""The one reader of text tables. It knows how tables are written, not what they mean."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias, TypeVar

from .._checks import choice, integer, one_of
from ..errors import InputTypeError
from ._cells import Column, Marks, cell_kind, check_ending, marks_in, read_column, read_stamps
from ._table_layout import Block, Row, find_blocks, find_header, find_separator, split
from ._text_files import Unreadable

# What the user says the columns are: a word or None for each, or for some by name or index.
Columns: TypeAlias = Sequence[str | None] | Mapping[str | int, str | None]

_Role = TypeVar("_Role")
_DATE_AND_CLOCK = re.compile(r"[0-9]{4}-[0-9-]{5}\|[0-9]+:")
_DECLARED_ROWS = re.compile(
    r"\W*(?:number of|no\.? of|no\.) (?:points|samples)\W+(\d{1,9})\W*", re.I
)


class Table:
    """Rows under one header. Cells are converted only for the columns that are asked for.

    Attributes
    ----------
    names : list of str
        One for each column; empty where the header has none.
    sections : list of Block
        The runs of rows between which there is text, but no other header.
    """

    def __init__(self, text: list[str], separator: str, block: Block, decimal: str | None) -> None:
        self._text, self._separator, self._decimal = text, separator, decimal
        self.header, self.sections = find_header(text, block, separator), [block]
        self.width = max(block.usual_row().width, Row(0, self.header or []).width)
        self.names = ((self.header or []) + [""] * self.width)[: self.width]

    @cached_property
    def rows(self) -> list[Row]:
        """The rows of all sections."""
        return [row for section in self.sections for row in section.rows]

    @cached_property
    def filled(self) -> list[int]:
        """The columns that have a name or a value, unlike those that a stray separator makes."""
        first = self.sections[0].usual_row().cells
        return [j for j, name in enumerate(self.names) if name or first[j]]

    def describe(self, j: int) -> str:
        """Name column `j` for a message."""
        return f"column {self.names[j][:40]!r}" if self.names[j] else f"column {j} (from 0)"

    def cells(self, j: int) -> list[str]:
        """Return the text of column `j`."""
        return [row.cells[j] if j < len(row.cells) else "" for row in self.rows]

    def column(self, j: int, *, stamps: bool = False) -> Column:
        """Return the values of column `j`. With `stamps` they may be dates and clock times."""
        cells, lines, name = self.cells(j), [row.line for row in self.rows], self.describe(j)
        dates = self.date_column(j)
        whole = (
            cells
            if dates is None
            else list(map(" ".join, zip(self.cells(dates), cells, strict=True)))
        )
        times = read_stamps(whole, lines, name) if stamps else None
        return times or read_column(cells, lines, name, self._decimal_mark(cells, name))

    def date_column(self, j: int) -> int | None:
        """Return the column before `j`, if it holds the dates of clock times in that one."""
        pair = "|".join(self.rows[0].cells[max(j - 1, 0) : j + 1])
        return j - 1 if _DATE_AND_CLOCK.match(pair) else None

    def kind(self, j: int) -> str:
        """Return the `cell_kind` of most of the first cells in column `j`."""
        kinds = [cell_kind(row.cells[j]) for row in self.rows[:5] if j < len(row.cells)]
        return max(kinds, key=kinds.count, default="")

    def assign(self, columns: Columns, roles: Mapping[str, _Role]) -> dict[int, _Role | None]:
        """Return the roles that the option `columns` gives, by column."""
        if isinstance(columns, Mapping):
            words = {self._find(key): word for key, word in columns.items()}
        elif isinstance(columns, str) or not isinstance(columns, Sequence):
            raise InputTypeError(f"columns must be a list or a dict of words, not {columns!r}")
        elif len(columns) == len(self.filled):
            words = dict(zip(self.filled, columns, strict=True))
        else:
            raise Unreadable(
                f"the table has {len(self.filled)} columns, but columns has {len(columns)} "
                "entries: give None for each that is to be skipped"
            )
        return {
            j: None if word is None else choice(word, "each entry of columns", roles)
            for j, word in words.items()
        }

    def unmatched_header(self) -> int | None:
        """Return the line above a table without names, if it looks like a header all the same."""
        above = self.sections[0].above
        if self.header or not above:
            return None
        cells = split(self._text[above[-1] - 1], self._separator)
        return above[-1] if self._separator != " " and len(cells) - cells.count("") > 2 else None

    def check(self, doubts: list[str]) -> None:
        """Refuse rows that are too short or too long, and note signs of a cut."""
        usual = self.sections[0].usual_row()
        most = max(self.width, len(self.header or []))
        for row in self.rows:
            if len(row.cells) < usual.width or (len(row.cells) > most and row.width > most):
                is_cut = row is self.rows[-1] and row.width < usual.width
                raise Unreadable(
                    f"line {row.line} has {row.width} cells where the others have {usual.width}: "
                    + ("the file is cut short" if is_cut else "correct or delete it")
                )
        if self.rows[-1].line == len(self._text):
            check_ending([row.cells[-1] for row in self.rows[-30:]], len(self._text), doubts)
        for line in self._text[max(self.rows[0].line - 200, 0) : self.rows[0].line]:
            if (match := _DECLARED_ROWS.fullmatch(line[:100])) and int(match[1]) > len(self.rows):
                doubts.append(
                    f"the preamble announces {match[1]} points, but there are {len(self.rows)}: "
                    "the file may be cut short"
                )

    def adopt(self, other: "Table") -> bool:
        """Take `other` as a further section, if it has no header and width of its own."""
        header = other.header
        is_damaged_row = header is not None and len(set(header) - {""}) == 1  # such as n/a, n/a
        if header not in (None, self.header) and not is_damaged_row:
            return False
        if other.sections[0].usual_row().width != self.sections[0].usual_row().width:
            return False
        self.sections += other.sections
        return True

    def interruption(self) -> int | None:
        """Return the first line between two sections that is not a repetition of the header."""
        heading = {self._text[number - 1].strip() for number in self.sections[0].above}
        between = (number for section in self.sections[1:] for number in section.above)
        return next((n for n in between if self._text[n - 1].strip() not in heading), None)

    def _decimal_mark(self, cells: list[str], name: str) -> str:
        """Return the mark that the cells of a column prove, or else that the whole table does."""
        if self._decimal is not None:
            return self._decimal
        if self._separator != ";" and not self._has_commas:
            return "."
        own = marks_in(cells)
        for marks in (own, self._marks) if own.doubtful else (own,):
            seen = marks.beside_groups or marks.plain | own.doubtful
            if len(seen) == 1 and (marks.beside_groups or marks.plain):
                return next(iter(seen))
        if not any(own):
            return "."
        raise Unreadable(
            f"in {name}, a comma or point may mark decimals or thousands: "
            "give decimal=',' or decimal='.'"
        )

    @cached_property
    def _has_commas(self) -> bool:
        if not any("," in "".join(row.cells) for row in self.rows):
            return False
        return any("," in marks for marks in self._marks) or bool(self._marks.beside_groups)

    @cached_property
    def _marks(self) -> Marks:
        return marks_in(cell for row in self.rows for cell in row.cells)

    def _find(self, key: str | int) -> int:
        if not isinstance(key, str):
            if (index := integer(key, "an index in columns")) < len(self.filled):
                return self.filled[index]
            raise Unreadable(
                f"columns has the index {key}, but the table has only {len(self.filled)}"
            )
        for shorten in (str.strip, lambda name: re.split(r"[(\[]", name)[0].strip().casefold()):
            found = [j for j, name in enumerate(self.names) if shorten(name) == shorten(key)]
            if len(found) == 1:
                return found[0]
        raise Unreadable(f"columns names {key!r}, which is not one of {self.listing()}")

    def listing(self) -> str:
        """Show the names for a message."""
        if not self.header:
            return f"the {len(self.filled)} columns without a header"
        shown = ", ".join(repr(self.names[j][:40]) for j in self.filled[:12])
        return f"the columns {shown}{', ...' * (len(self.filled) > 12)}"


def read_table(
    text: list[str], index: int | None, decimal: str | None, suits: Callable[[Table], bool]
) -> Table:
    """Return table number `index`, or else the only one that `suits`, or else the only one."""
    decimal = None if decimal is None else one_of(decimal, "decimal", (".", ","))
    separator = find_separator(text)
    tables: list[Table] = []
    for block in find_blocks(text, separator):
        table = Table(text, separator, block, decimal)
        # A lone line of numbers without names is part of a preamble, and no start of a table.
        is_open = tables and (tables[-1].header or len(tables[-1].sections[0].rows) > 1)
        if not (is_open and tables[-1].adopt(table)) and table.width > 1:
            tables.append(table)
    tables = [table for table in tables if len(table.rows) > 1 or suits(table)] or tables
    if not tables:
        raise Unreadable("there is no table of numbers with two or more columns")
    if index is not None:
        if integer(index, "table") >= len(tables):
            raise Unreadable(f"table={index} counts from 0, and the file has only {len(tables)}")
        return tables[index]
    chosen = [table for table in tables if suits(table)] or tables
    if len(chosen) > 1:
        options = (f"table={tables.index(t)} for line {t.rows[0].line}" for t in chosen[:5])
        raise Unreadable(f"there are {len(chosen)} tables: give {', or '.join(options)}")
    return chosen[0]
