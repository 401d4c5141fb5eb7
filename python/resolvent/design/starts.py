"""Shieh's first guesses of a closed loop from its dominant data alone."""

import cmath
import math

import numpy as np

from .._checks import integer, one_of
from .._memory import require_memory
from ..errors import InputError, SingularError
from ..identification.corner_frequency import Structure, fit_through_samples
from ..models.conversion import transfer_matrix
from ..models.transfer_matrix import TransferMatrix
from ..reduction.quotients import cauer_quotients, from_cauer_quotients
from ._loci import common_values
from ._loops import quietly
from .conditions import Condition, Conditions, flatten


def dominant_data_start(
    conditions: Conditions, order: int, *, method: str = "fitting", integrators: int = 0
) -> TransferMatrix:
    """Return a rough closed loop for `match_dominant_data` to start from.

    It meets only some of the conditions. If a full model is at hand, its `cauer_reduction`,
    `routh_reduction` or `dominant_pole_reduction` is a start as well.

    Parameters
    ----------
    conditions : list of Condition
        On a continuous loop.
    order : int
        The number of poles.
    method : {"fitting", "synthesis"}
        "fitting" fits a model to the frequencies that have two conditions, and appends Cauer
        quotients to it until it has the order. "synthesis" builds a second-order loop with one
        integrator from the phase margin. For order 3 it adds a pole for the open loop's real part
        at another frequency, and a zero for that at frequency 0, if given.
    integrators : int
        Those of the open loop.

    Examples
    --------
    >>> margin = Condition.phase_margin(60, omega=1)
    >>> dominant_data_start(margin, 2, method="synthesis", integrators=1)
    TransferMatrix(num=[[[2]]], den=[[[1, 1.73205, 2]]], dt=None)
    """
    listed, poles = flatten(conditions), integer(order, "order", 1)
    integrating = integer(integrators, "integrators") > 0
    values = _open_loop_values(listed, integrating)
    if one_of(method, "method", ("synthesis", "fitting")) == "fitting":
        return _by_fitting(values, poles, integrating)
    if poles not in (2, 3) or integrators != 1:
        raise InputError(
            "synthesis builds only loops of order 2 or 3 with integrators=1: use method='fitting'"
        )
    return _by_synthesis(listed, values, poles)


def _open_loop_values(conditions: list[Condition], integrating: bool) -> dict[float, complex]:
    """Return the value at each frequency where the conditions settle it."""
    values = {}
    for omega in sorted({c.omega for c in conditions}):
        group = [c for c in conditions if c.omega == omega]
        if omega == 0:
            group = [c for c in group if c.quantity in ("real", "magnitude") and not integrating]
        if len(group) + (omega == 0) > 1:
            u, v = max(common_values(group, real=omega == 0), key=lambda r: (r[0] * r[1]).real)
            values[omega] = u / v if v else complex(1e300)
    return values


def _by_synthesis(
    conditions: list[Condition], values: dict[float, complex], order: int
) -> TransferMatrix:
    crossovers = [w for w, g in values.items() if abs(abs(g) - 1) < 1e-2 and g.real < 0 > g.imag]
    if not crossovers:
        raise InputError(
            "synthesis needs a phase margin between 0 and 90 degrees among the conditions: "
            "add one, or use method='fitting'"
        )
    crossover = crossovers[0]
    margin = cmath.phase(-values[crossover])
    damping, stiffness = crossover * math.tan(margin), crossover**2 / math.cos(margin)
    if order == 2:
        return TransferMatrix([stiffness], [1, damping, stiffness])

    real_parts = {w: g.real for w, g in values.items()} | {
        c.omega: c.value for c in conditions if (c.quantity, c.loop) == ("real", "open")
    }
    others = sorted(w for w in real_parts if w not in (0, crossover))
    pole = _added_pole(damping, stiffness, others[0], real_parts[others[0]]) if others else 0
    if pole <= 0:
        raise InputError(
            "synthesis finds no stable third pole, for which it needs a gain margin that such a "
            "loop can have: use method='fitting', or no start"
        )
    den = np.convolve([1, damping, stiffness], [1, pole])
    if 0 not in real_parts:
        return TransferMatrix(den[3:], den)
    # With d = a1 - b1, the real part at zero is ((a1 - d) d - a0 a2) / d^2. The report takes the
    # larger b1, which makes the open loop unstable like its plant.
    d = np.roots([real_parts[0] + 1, -den[2], den[3] * den[1]]).real.min()
    return TransferMatrix([den[2] - d, den[3]], den)


def _added_pole(damping: float, stiffness: float, omega: float, real_part: float) -> float:
    """Return the largest p for which p / (s + p) in the closed loop gives G this real part."""
    s = 1j * omega
    # G = stiffness p / (slope p + offset)
    slope, offset = s * (s + damping), s * (s * (s + damping) + stiffness)
    squared = [abs(slope) ** 2, 2 * (slope * offset.conjugate()).real, abs(offset) ** 2]
    equation = real_part * np.array(squared) - stiffness * np.array([slope.real, offset.real, 0])
    return float(np.roots(equation).real.max(initial=0))


def _by_fitting(values: dict[float, complex], order: int, integrating: bool) -> TransferMatrix:
    closed = {w: g / (1 + g) for w, g in values.items() if g != -1}
    closed = {0.0: 1 + 0j} | closed if integrating else closed
    fitted = min(order, 2 * len(closed) // 3)
    if fitted == 0:
        raise InputError(
            "fitting needs the loop's complex value at two frequencies or more: give conditions "
            "in pairs, or use no start"
        )
    require_memory((4, order, order), "the loop", "lower order")
    # The report's quotients suit frequencies between 1 and 10.
    unit = 10.0 ** math.floor(math.log10(max(closed)))
    model = _two_stage_fit({omega / unit: value for omega, value in closed.items()}, fitted)
    if fitted < order:
        appended = np.tile([100, 0.1], order - fitted)
        model = transfer_matrix(from_cauer_quotients(np.append(cauer_quotients(model), appended)))
    num, den = model.num[0][0], model.den[0][0]
    powers = unit ** np.arange(len(den)) / den[0]
    return TransferMatrix(num * powers[len(den) - len(num) :], den * powers)


def _two_stage_fit(values: dict[float, complex], order: int) -> TransferMatrix:
    """Fit through the lowest frequencies; least squares over all would lose the static gain."""
    omega, data = np.array([*values]), np.array([*values.values()])
    degrees, used = Structure(order, order - 1, 0), omega[: order + (order + 1) // 2]
    try:
        with quietly():  # A start need not be accurate.
            return fit_through_samples(omega, data, "two_stage", degrees, used)[0]
    except SingularError:
        raise InputError(
            f"the conditions do not settle a fit of order {order}, as when a loop of lower order "
            "meets them: lower the order, or use no start"
        ) from None
