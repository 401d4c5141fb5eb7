"""Reads recorded inputs and outputs from tables."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._checks import RealArray, time_step
from .._immutable import Immutable
from ._cells import is_number
from ._table import Columns, Table, read_table
from ._text_files import Unreadable, load, read_lines
from ._units import TIMES, UNKNOWN, Unit, as_unit, is_rescaled, units_in

_Role = Unit | str

_ROLES: dict[str, _Role] = {**TIMES, "input": "input", "output": "output"}
_NAMES = {
    "time": r"time|timestamp|datetime|elapsed|zeit|temps|^(?-i:t)(?=$|[\s(\[/_])",
    "input": r"inputs?|[vi]?in|excitation|stimulus|^u[0-9]*(?=$|[\s(\[/_])",
    "output": r"outputs?|[vi]?out|response|^y[0-9]*(?=$|[\s(\[/_])",
}
_EXAMPLE = "such as columns=['s', 'input', 'output'], with None for a column to skip"


class TimeData(Immutable):
    """The result of `load_time_data`, for ``identify(record.u, record.y, record.t)``.

    Attributes
    ----------
    t : (N,) ndarray
        The rising time stamps: in seconds if the file states a unit, else as they stand.
    u, y : (N, m) and (N, p) ndarray
        The inputs and outputs, in the units of the file. There may be no input.
    input_names, output_names : tuple of str
        Their names in the header, or empty strings.
    """

    t: RealArray
    u: RealArray
    y: RealArray
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]


def load_time_data(
    path: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    dt: float | None = None,
    table: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TimeData:
    r"""Read a record of inputs and outputs from a text table.

    Columns are told by names such as time, u1, input, y and output. Three columns that do not tell
    are taken as time, input and output, with an `AccuracyWarning`. The file may have up to 64 MiB.

    Parameters
    ----------
    path : str or path
        The file.
    columns : list or dict, optional
        What the columns are: an entry for each, or a dict by name or index for some. The entries
        are "input", "output", None for a column to skip, and for the time its unit: "s", "ms",
        "us", "ns", "ps", "min", "h" or "day".
    dt : float, optional
        The sampling period, if the table has no column of times, or to replace it.
    table, decimal, encoding
        As for `load_frequency_data`.

    Returns
    -------
    TimeData

    Raises
    ------
    FileError
        If the file is damaged or of another kind, or if its columns cannot be told.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "run.csv")
    ...     _ = file.write_text("Time (ms),Valve,Level\n0,1,0\n500,1,0.4\n")
    ...     record = load_time_data(file, columns={"Valve": "input", "Level": "output"})
    >>> record.t, record.y.shape
    (array([0. , 0.5]), (2, 1))
    """
    period = None if dt is None else time_step(dt)

    def read(file: Path, doubts: list[str]) -> TimeData:
        found = read_table(read_lines(file, encoding), table, decimal, _has_times)
        found.check(doubts)
        if line := found.interruption():
            raise Unreadable(
                f"line {line} interrupts the table: delete it, or split the file there"
            )
        roles = _roles(found, columns, doubts)
        inputs, outputs = ([j for j in roles if roles[j] == kind] for kind in ("input", "output"))
        t = _times(found, roles, doubts) if period is None else _steps(found, roles, period)
        rising = slice(None, None, 1 if t[0] <= t[-1] else -1)
        return TimeData(
            t=t[rising].copy(),
            u=_signals(found, inputs)[rising].copy(),
            y=_signals(found, outputs)[rising].copy(),
            input_names=tuple(found.names[j] for j in inputs),
            output_names=tuple(found.names[j] for j in outputs),
        )

    return load(path, read)


def _role_of(name: str) -> str | None:
    name = name[:200]
    if (unit := as_unit(name)) and unit.kind == "time" and len(name) > 1:
        return "time"
    if re.fullmatch(r"[Tt]\W*(?:[mun]?s|sec|min|h)\W*", name):  # Alone, T may be a temperature.
        return "time"
    name = re.sub(r"(?i) in (?=\S)", " ", name)  # as in "Level in m"
    name = re.sub(r"(?i)(?<![vi])[(\[]in[)\]/]", "", name)  # inches
    patterns = {role: rf"(?i)(?<![a-z])(?:{words})(?![a-z])" for role, words in _NAMES.items()}
    found = [role for role, pattern in patterns.items() if re.search(pattern, name)]
    return found[0] if len(found) == 1 else None


def _has_times(table: Table) -> bool:
    return "time" in map(_role_of, table.names)


def _roles(table: Table, columns: Columns | None, doubts: list[str]) -> dict[int, _Role | None]:
    roles: dict[int, _Role | None] = {}
    if columns is None or isinstance(columns, Mapping):
        dates = set(map(table.date_column, table.filled))
        kept = (j for j in table.filled if j not in dates)
        roles = {j: _role_of(table.names[j]) or _role_of(table.kind(j)) for j in kept}
    if columns is not None:
        given = table.assign(columns, _ROLES)
        if any(isinstance(role, Unit) for role in given.values()):
            roles = {j: None if role == "time" else role for j, role in roles.items()}
        roles |= given
    elif len(roles) == 3 and "output" not in roles.values() and not table.unmatched_header():
        usual: dict[int, _Role | None] = dict(zip(roles, ("time", "input", "output"), strict=True))
        if all(roles[j] in (None, usual[j]) for j in roles):
            doubts.append(
                f"{table.listing()} are taken as time, input and output: confirm or correct that "
                f"with columns, {_EXAMPLE}"
            )
            return usual
    if "output" not in roles.values():
        raise Unreadable(f"none of {table.listing()} is known as an output: name them, {_EXAMPLE}")
    if columns is None and "input" not in roles.values() and None in roles.values():
        raise Unreadable(f"none of {table.listing()} is known as an input: name them, {_EXAMPLE}")
    if columns is None and (skipped := [j for j in roles if roles[j] is None and table.names[j]]):
        doubts.append(
            f"{len(skipped)} of {table.listing()} are neither input nor output and are skipped, "
            f"first {table.describe(skipped[0])}: name them with columns, or mark them None"
        )
    return roles


def _steps(table: Table, roles: dict[int, _Role | None], period: float) -> RealArray:
    """Return even times, which fall if those of the table do: a logger may put the newest first."""
    t = period * np.arange(len(table.rows), dtype=float)
    with contextlib.suppress(Unreadable):
        own = _times(table, roles, [])
        return t if own[0] <= own[-1] else t[::-1]
    return t


def _times(table: Table, roles: dict[int, _Role | None], doubts: list[str]) -> RealArray:
    found = [j for j, role in roles.items() if role == "time" or isinstance(role, Unit)]
    if len(found) != 1:
        raise Unreadable(
            f"{len(found) or 'none'} of {table.listing()} may be the time: give dt, or mark one "
            f"with its unit, {_EXAMPLE}"
        )
    j, role = found[0], roles[found[0]]
    if ":" in (first := table.cells(j)[0]) and not is_number(first):
        raise Unreadable(
            f"{table.describe(j)} starts with {first[:40]!r}: write dates like "
            "2024-03-01 10:00:00, or give dt"
        )
    values, unit = table.column(j, stamps=True)
    if unit is UNKNOWN and isinstance(role, Unit):
        unit = role
    unit = unit or (role if isinstance(role, Unit) else _stated_unit(table, j, values.real, doubts))
    if unit.kind != "time" or np.iscomplexobj(values):
        raise Unreadable(
            f"the cells of {table.describe(j)} are not times in a known unit: name it with columns"
        )
    t = unit.factor * values.real
    steps = np.diff(t) * (1 if t[0] <= t[-1] else -1)
    if not np.isfinite(t).all():
        raise Unreadable(f"a value in {table.describe(j)} overflows when its unit is applied")
    if not (steps > 0).all():
        raise Unreadable(
            f"the time in {table.describe(j)} stands still or turns back on line "
            f"{table.rows[int(np.argmin(steps > 0)) + 1].line}: correct it, or give dt or columns"
        )
    return np.asarray(t)


def _stated_unit(table: Table, j: int, values: RealArray, doubts: list[str]) -> Unit:
    name = table.names[j][:200]
    units = [unit for unit in units_in(name) if unit.kind == "time"]
    if units and not is_rescaled(name):
        return units[-1]
    is_serial = 25000 < values.min() < 75000 and re.search("(?i)date|stamp", name)
    is_finer_than_seconds = values.min() > 1e11  # as are the milliseconds since 1970
    if is_serial or is_finer_than_seconds or units or re.search(r"[(\[/]", name):
        doubts.append(
            f"the times in {table.describe(j)} are taken as they stand"
            f"{', but look like the days of a spreadsheet' if is_serial else ''}: "
            "give their unit in columns, or give dt"
        )
    return TIMES["s"]


def _signals(table: Table, indices: list[int]) -> RealArray:
    signals = np.empty((len(table.rows), len(indices)))
    for k, j in enumerate(indices):
        values = table.column(j).values
        if np.iscomplexobj(values) or not np.isfinite(values).all():
            raise Unreadable(f"{table.describe(j)} has values that are complex or overflow")
        signals[:, k] = values
    return signals
