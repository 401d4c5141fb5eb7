"""Shieh's two fits of a transfer function through a few chosen samples of one channel.

Both set parts of E = N(jw) - G D(jw) to zero, with D(0) = 1. The corner-frequency fit takes
Re E + Im E. The two-stage fit takes Re E for D and the even part of N, then Im E for the odd part.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from .._memory import require_memory
from ..errors import InputError, SingularError
from ..models.transfer_matrix import TransferMatrix
from ._frequency_least_squares import solve_scaled

_Indices = NDArray[np.intp]

_HIGHEST_ESTIMATE = 12  # Powers of the frequency leave no digits beyond this.
_SINGULAR = "choose other frequencies or lower degrees, or use method='vector'"


class Structure(NamedTuple):
    """The form N(s) / (s^integrators D(s)), as far as it is known. `order` counts integrators."""

    order: int | None
    num_degree: int | None
    integrators: int | None


class _Degrees(NamedTuple):
    numerator: int
    denominator: int
    integrators: int


def fit_through_samples(
    omega: RealArray,
    response: ComplexArray,
    method: str,
    known: Structure,
    chosen: RealArray | None,
) -> tuple[TransferMatrix, RealArray]:
    """Return the fit and the frequencies that it rests on. `omega` is ascending."""
    points = None if chosen is None else _locate(omega, chosen)
    degree = max(number or 0 for number in known)
    rows = max(2 * degree, 0 if points is None else len(points))
    require_memory((16, rows, degree), "the equations", "lower the degrees")
    plot = _MagnitudePlot(omega, response)

    options = [
        (degrees, used)
        for degrees in _structures(plot, known, method, None if points is None else len(points))
        for used in (plot.corners(_real_equations(degrees, method)) if points is None else [points])
    ]
    errors = np.full(len(options), np.inf)
    for k, (degrees, used) in enumerate(options if len(options) > 1 else []):
        with suppress(InputError, SingularError):
            model = _solve(omega[used], response[used], degrees, method, quiet=True)
            errors[k] = _misfit(model, omega, response)
    # The slopes only suggest the degrees, so take the lowest that are about as good as any.
    lowest = options[int(np.argmax(errors <= max(10 * errors.min(), 1e-9)))][0]
    rivals = [k for k, (degrees, _) in enumerate(options) if degrees == lowest]
    used = options[min(rivals, key=lambda k: errors[k])][1]
    return _solve(omega[used], response[used], lowest, method, quiet=False), omega[used]


class _MagnitudePlot:
    """The logarithm of the magnitude over that of the frequency, and straight lines through it."""

    def __init__(self, omega: RealArray, response: ComplexArray) -> None:
        usable = (np.diff(omega, prepend=0) > 0) & (response != 0)
        self.samples = np.flatnonzero(usable)
        self.x, self.y = np.log(omega[usable]), np.log(np.abs(response[usable]))

    def corners(self, count: int) -> Iterator[_Indices]:
        """Yield sets of `count` samples at which a line should bend, with and without its ends."""
        knots = self._knots(count, 0)
        yield self.samples[np.sort(knots[:count])]
        for ends in (knots[-1:], knots[-2:-1], knots[-2:]) if len(knots) > count > 2 else ():
            if len(chosen := np.union1d(knots[: count - len(ends)], ends)) == count:
                yield self.samples[chosen]

    def slopes(self) -> RealArray:
        """Return the slopes of a line that stays within 1 dB of the plot."""
        if len(self.x) < 2:
            raise InputError(
                "the degrees cannot be estimated from fewer than two nonzero samples: "
                "give order, num_degree and integrators"
            )
        knots = np.sort(self._knots(2 * _HIGHEST_ESTIMATE, np.log(10) / 20))
        slopes = np.diff(self.y[knots]) / np.diff(self.x[knots])
        # A chord is flatter than the asymptote, which shows in the outermost half octave.
        first = np.clip(np.searchsorted(self.x, self.x[0] + 0.35), 1, len(self.x) - 1)
        last = np.clip(np.searchsorted(self.x, self.x[-1] - 0.35), 0, len(self.x) - 2)
        low = (self.y[first] - self.y[0]) / (self.x[first] - self.x[0])
        high = (self.y[-1] - self.y[last]) / (self.x[-1] - self.x[last])
        return np.concatenate([[low], slopes, [high]])

    def _knots(self, count: int, tolerance: float) -> _Indices:
        """Bend the line where it is farthest from the plot, again and again. The ends come last."""
        ends = sorted({0, len(self.x) - 1}) if len(self.x) else []
        inner: list[int] = []
        for _ in range(min(count, len(self.x) - 2)):
            knots = sorted(inner + ends)
            gaps = np.abs(self.y - np.interp(self.x, self.x[knots], self.y[knots]))
            gaps[knots] = -1
            if gaps.max() < tolerance:
                break
            inner.append(int(gaps.argmax()))
        return np.array(inner + ends, dtype=np.intp)


def _structures(
    plot: _MagnitudePlot, known: Structure, method: str, count: int | None
) -> Iterator[_Degrees]:
    """Yield the degrees that the slopes suggest, lowest first, within what is known."""
    order, top, integrators = known
    if count is not None:
        integrators = integrators or 0
        if order is not None and top is None and method == "corner":
            top = min(max(count - 1 - order + integrators, 0), order)
    if order is not None and top is not None and integrators is not None:
        yield _Degrees(top, order - integrators, integrators)
        return

    slopes = plot.slopes()
    excess = round(-slopes[-1])  # of poles over zeros
    falling = -np.minimum(np.diff(slopes), 0).sum()
    at_origin = {0, max(round(-slopes[0]), 0)} if integrators is None else {integrators}
    least = min(at_origin)
    highest = max(min(round(falling) + max(at_origin) + 2, _HIGHEST_ESTIMATE), least)
    for poles in range(least, highest + 1) if order is None else [order]:
        for x in sorted((x for x in at_origin if x <= poles), reverse=True):
            yield _Degrees(max(poles - excess, 0) if top is None else top, poles - x, x)


def _real_equations(degrees: _Degrees, method: str) -> int:
    if method == "corner":
        return degrees.numerator + 1 + degrees.denominator
    return degrees.numerator // 2 + 1 + degrees.denominator


def _locate(omega: RealArray, chosen: RealArray) -> _Indices:
    nearest = np.rint(np.interp(chosen, omega, np.arange(len(omega)))).astype(np.intp)
    if (missing := np.abs(omega[nearest] - chosen) > 1e-6 * np.abs(chosen)).any():
        raise InputError(
            f"omega must hold frequencies of data, but {chosen[missing][0]:g} is not: "
            f"the nearest is {omega[nearest][missing][0]:.8g}"
        )
    return np.asarray(nearest)


def _solve(
    omega: RealArray, response: ComplexArray, degrees: _Degrees, method: str, *, quiet: bool
) -> TransferMatrix:
    m, n, integrators = degrees
    if len(omega) < (needed := _real_equations(degrees, method)):
        raise InputError(
            f"the degrees {m} over {n} need {needed} frequencies, but there are {len(omega)}: "
            "give more, or lower order"
        )
    unit = np.ldexp(1.0, np.frexp(np.median(omega))[1])
    with np.errstate(all="ignore"):  # `solve_scaled` and `TransferMatrix` report an overflow.
        target = response * (1j * omega) ** integrators
        powers = (1j * omega[:, None] / unit) ** np.arange(max(m, n) + 1)
        columns = np.hstack([powers[:, : m + 1], -target[:, None] * powers[:, 1 : n + 1]])
        equations = np.column_stack([columns, target])

        def solve(rows: RealArray, name: str) -> RealArray:
            if len(rows) == rows.shape[1] - 1:  # Without spare equations, their scale is free.
                sizes = np.abs(rows).max(axis=0, initial=1e-300)
                rows = rows / np.abs(rows / sizes).max(axis=1, keepdims=True, initial=1e-300)
            return solve_scaled(rows[:, :-1], rows[:, -1], name, _SINGULAR, quiet=quiet)

        if method == "corner":
            unknowns = solve(equations.real + equations.imag, "the system Re E + Im E = 0")
        else:
            odd, unknowns = np.arange(1, m + 1, 2), np.zeros(m + n + 1)
            rest = np.setdiff1d(np.arange(m + n + 1), odd)
            unknowns[rest] = solve(np.delete(equations.real, odd, axis=1), "the system Re E = 0")
            rows = np.column_stack([columns[:, odd], target - columns @ unknowns]).imag
            unknowns[odd] = solve(rows[len(rows) - len(odd) :], "the system Im E = 0")
        num = unknowns[: m + 1] / unit ** np.arange(m + 1)
        den = np.append(1, unknowns[m + 1 :]) / unit ** np.arange(n + 1)
    return TransferMatrix(num[::-1], np.append(den[::-1], np.zeros(integrators)))


def _misfit(model: TransferMatrix, omega: RealArray, response: ComplexArray) -> float:
    """Return the error relative to each sample, since a logarithmic plot weighs all alike."""
    s = 1j * omega[response != 0]
    with np.errstate(all="ignore"):
        fitted = np.polyval(model.num[0][0], s) / np.polyval(model.den[0][0], s)
        error = np.sqrt(np.mean(np.abs(fitted / response[response != 0] - 1) ** 2))
    return float(error) if np.isfinite(error) else np.inf
