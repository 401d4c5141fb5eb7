"""Joins the columns of real and imaginary parts, or of magnitudes and phases, into responses."""

import re

import numpy as np

from .._checks import NumericArray
from ._frequency_columns import Part, units_differ
from ._table import Table
from ._text_files import Unreadable

_ROUNDED = 0.02  # How far two printed forms of one value may differ, relative to the largest.


def join_traces(table: Table, parts: dict[str, list[Part]], doubts: list[str]) -> list[Part]:
    """Return the responses in the order of their columns, each once, however often it is given."""
    cartesian, lone_cartesian = _pair(parts["real"], parts["imag"])
    polar, lone_polar = _pair(parts["magnitude"], parts["phase"])
    for first, second in cartesian + polar:
        if first.trace != second.trace and _family(first.trace) == _family(second.trace):
            doubts.append(
                f"{table.describe(first.column)} and {table.describe(second.column)} are taken as "
                "one response, though their names differ: correct a name, or mark them None"
            )
        elif units_differ(first, second):
            raise Unreadable(
                f"{table.describe(first.column)} and {table.describe(second.column)} seem to have "
                "different units: convert one, or mark them 'real' and 'imag' in columns if their "
                "bare numbers belong together"
            )
    traces = parts["complex"] + [a._replace(values=a.values + 1j * b.values) for a, b in cartesian]
    exact = list(traces)
    for size, angle in polar:
        trace = size._replace(values=size.values * np.exp(1j * angle.values))
        if any(_agree(trace.values, other.values) for other in exact):
            continue
        if any(trace.trace == other.trace for other in exact):
            raise Unreadable(
                f"{table.describe(size.column)} and {table.describe(angle.column)} contradict the "
                "real and imaginary parts: mark one of the two forms None in columns"
            )
        traces.append(trace)

    for lone in lone_cartesian + lone_polar:
        if not traces:
            raise Unreadable(
                f"{table.describe(lone.column)} has no partner among {table.listing()}: a response "
                "needs real and imaginary parts, or magnitude and phase. Name them with columns"
            )
        if not any(_repeats(lone.values, trace.values) for trace in traces):
            doubts.append(
                f"{table.describe(lone.column)} has no partner and is skipped: "
                "name its partner in columns, or mark it None"
            )
    return sorted(traces, key=lambda trace: trace.column)


def _pair(firsts: list[Part], seconds: list[Part]) -> tuple[list[tuple[Part, Part]], list[Part]]:
    """Pair by the name of the trace, then in order if as many of each are left."""
    waiting: dict[str, list[Part]] = {}
    for second in seconds:
        waiting.setdefault(second.trace, []).append(second)
    pairs, alone = [], []
    for first in firsts:
        if partners := waiting.get(first.trace):
            pairs.append((first, partners.pop(0)))
        else:
            alone.append(first)
    rest = sorted((part for group in waiting.values() for part in group), key=lambda p: p.column)
    if len(alone) == len(rest):
        return pairs + list(zip(alone, rest, strict=True)), []
    return pairs, alone + rest


def _family(trace: str) -> str:
    """Return what the names of unlike traces share, such as S11 and S21, or Z and Y."""
    return re.sub("[0-9]", "0", trace).replace("y", "z")


def _agree(first: NumericArray, second: NumericArray) -> bool:
    return bool(np.abs(first - second).max() <= _ROUNDED * np.abs(second).max())


def _repeats(values: NumericArray, trace: NumericArray) -> bool:
    """Whether `values` are the magnitude, the phase or a part of `trace`."""
    size = np.abs(trace)
    forms = size, trace.real, trace.imag
    return _agree(size * np.exp(1j * values), trace) or any(_agree(values, x) for x in forms)
