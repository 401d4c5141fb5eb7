"""Reads frequency responses from Touchstone files and from tables."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ..models.frequency_data import FrequencyData
from ._frequency_columns import ROLES, Part, Role, read_part, role_of
from ._table import Columns, Table, read_table
from ._text_files import Unreadable, load, read_lines
from ._touchstone import find_option_line, is_touchstone, read_touchstone
from ._traces import join_traces

_EXAMPLE = "such as columns=['Hz', 'real', 'imag'] or ['rad/s', 'dB', 'deg']"


def load_frequency_data(
    path: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    table: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FrequencyData:
    r"""Read a frequency response from a Touchstone file, or a table of an instrument or simulator.

    A Touchstone file gives its S-parameters, and needs scikit-rf. A table is read by its header,
    and each trace in it becomes an output. Whatever has to be assumed is named in an
    `AccuracyWarning`. The file may have up to 64 MiB.

    Parameters
    ----------
    path : str or path
        The file.
    columns : list or dict, optional
        What the columns of a table are, where its header does not tell: an entry for each, or a
        dict by name or index for some. The entries are "Hz", "mHz", "kHz", "MHz", "GHz", "THz",
        "rad/s"; "real", "imag", "-imag", "complex"; "magnitude", "dB", "-dB"; "deg", "-deg", "rad";
        and None for a column to skip.
    table : int, optional
        Which table to read, from 0, if several have frequencies.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not show it.
    encoding : str, optional
        By default what a byte-order mark says, else UTF-8, else Windows-1252.

    Returns
    -------
    FrequencyData
        With ascending frequencies in rad/s.

    Raises
    ------
    FileError
        If the file is damaged or of another kind, or if columns or units cannot be told.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "bode.csv")
    ...     _ = file.write_text("omega (rad/s);Gain (dB);Phase (deg)\n2,5;-20;-90\n1;0;0\n")
    ...     data = load_frequency_data(file)
    >>> data.omega, data.response.ravel().round(12)
    (array([1. , 2.5]), array([1.+0.j , 0.-0.1j]))
    """

    def read(file: Path, doubts: list[str]) -> FrequencyData:
        lines = read_lines(file, encoding)
        if not is_touchstone(file):
            if columns is None and (line := find_option_line(lines)):
                raise Unreadable(
                    f"line {line} shows that this is a Touchstone file: let its name end in .s1p, "
                    ".s2p or so, by the number of ports"
                )
            found = read_table(lines, table, decimal, _has_frequencies)
            omega, response = _read_response(found, columns, doubts)
        elif columns is None and table is None and decimal is None:
            omega, response = read_touchstone(file, lines, doubts)
        else:
            raise InputError("columns, table and decimal are for tables: omit them for Touchstone")
        if not (np.isfinite(omega).all() and np.isfinite(response).all()):
            raise Unreadable("a value is not finite, or overflows when its unit is applied")
        ascending = omega.argsort(kind="stable")
        return FrequencyData(omega[ascending], response[ascending])

    return load(path, read)


def _has_frequencies(table: Table) -> bool:
    return any(role and role.part == "frequency" for role in map(role_of, table.names))


def _read_response(
    table: Table, columns: Columns | None, doubts: list[str]
) -> tuple[RealArray, ComplexArray]:
    table.check(doubts)
    parts: dict[str, list[Part]] = defaultdict(list)
    for j, role in _roles(table, columns, doubts).items():
        parts[role.part].append(read_part(table, j, role, doubts))
    if not parts["frequency"]:
        raise Unreadable(f"none of {table.listing()} is known as frequency: name them, {_EXAMPLE}")
    first, *others = parts["frequency"]
    for other in others:
        if not np.allclose(other.values, first.values, rtol=1e-3, atol=0):
            raise Unreadable(
                f"{table.describe(first.column)} and {table.describe(other.column)} hold different "
                "frequencies: mark one of them, and its traces, None in columns"
            )
    if not (traces := join_traces(table, parts, doubts)):
        raise Unreadable(f"none of {table.listing()} is known as a response: name them, {_EXAMPLE}")
    response = np.stack([trace.values for trace in traces], axis=1).astype(np.complex128)
    return _unstack(table, first.values.real, response, doubts)


def _roles(table: Table, columns: Columns | None, doubts: list[str]) -> dict[int, Role]:
    roles: dict[int, Role | None] = {}
    if columns is None or isinstance(columns, Mapping):
        for j in table.filled:
            kind = table.kind(j)
            roles[j] = Role("complex", None) if kind == "complex" else role_of(table.names[j])
            roles[j] = roles[j] or role_of(kind)
    if columns is not None:
        roles |= table.assign(columns, ROLES)
    elif not any(roles.values()) and not table.header:
        roles = _assume_roles(table, doubts)
    return {j: role for j, role in roles.items() if role is not None}


def _assume_roles(table: Table, doubts: list[str]) -> dict[int, Role | None]:
    """Take three bare columns as Hz, real and imaginary part, unless they may well be others."""
    if line := table.unmatched_header():
        raise Unreadable(
            f"the names on line {line} do not match the {len(table.filled)} columns below: correct "
            f"the separators or decimal commas, or name the columns, {_EXAMPLE}"
        )
    if len(table.filled) == 3:
        first, second, third = (table.column(j).values.real for j in table.filled)
        steps = np.diff(first)
        is_sweep = first.min() >= 0 and ((steps >= 0).all() or (steps <= 0).all())
        may_be_polar = 5 < np.abs(third).max() <= 1080 and np.abs(second).max() < 400
        if is_sweep and not may_be_polar:
            doubts.append(
                "there is no header, so the columns are taken as Hz, real and imaginary part: "
                f"confirm or correct that with columns, {_EXAMPLE}"
            )
            return table.assign(["Hz", "real", "imag"], ROLES)
    raise Unreadable(f"{table.listing()} cannot be told apart: name them, {_EXAMPLE}")


def _unstack(
    table: Table, omega: RealArray, response: ComplexArray, doubts: list[str]
) -> tuple[RealArray, ComplexArray]:
    """Set sections that repeat the same frequencies side by side, as the steps of a simulation."""
    count, sections = len(table.sections[0].rows), len(table.sections)
    are_alike = sections > 1 and all(len(section.rows) == count for section in table.sections)
    if are_alike and (omega.reshape(sections, count) == omega[:count]).all():
        return omega[:count], np.hstack(np.split(response, sections))
    if line := table.interruption():
        raise Unreadable(
            f"line {line} interrupts the table, and the frequencies before and after it differ: "
            "delete it, or split the file there"
        )
    if 2 * len(np.unique(omega)) <= len(omega):
        doubts.append(
            "the frequencies repeat, and are taken as repeated measurements of one response: "
            "if they are several traces, give each its own columns"
        )
    return omega, response
