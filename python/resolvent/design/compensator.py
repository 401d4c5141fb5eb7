"""Series and feedback compensators that make a closed loop resemble a target."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import ComplexArray, RealArray, integer, real_number
from .._immutable import Immutable
from ..analysis.margins import Margins, margins
from ..errors import (
    InputError,
    InputTypeError,
    SingularError,
    warn_accuracy,
    warn_if_ill_conditioned,
)
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike
from ..models.conversion import transfer_matrix
from ..models.roots import rough_poles
from ..models.transfer_matrix import TransferMatrix
from ._loops import (
    checked_poles,
    closed_loop,
    comparison_points,
    in_series,
    internal_poles,
    quietly,
    require_period,
    single_channel,
    warn_if_slow_poles_are_lost,
)
from ._moment_equations import CompensatedLoop
from ._moment_search import distance, solutions, square_equations
from ._structure import read_patterns


class CompensatorDesign(Immutable):
    """The result of `design_compensator`. Its loops hold the full plant, if one is given.

    Attributes
    ----------
    system : model
        The closed loop G1 P / (1 + G1 G2 P).
    open_loop : model
        G1 G2 P.
    series, feedback : TransferMatrix
        The compensators G1 and G2.
    parameters : dict
        The value of each unknown, by its name.
    poles : ndarray
        Those of the closed loop, cancelled ones included.
    stable : bool
        Whether all of them are stable.
    margins : Margins
        All crossovers of the open loop.
    residual : float
        The largest error of an equation, relative to its terms.
    error : float
        The peak difference from the target's frequency response, over the target's peak, on a grid.
    alternatives : tuple of CompensatorDesign
        The other solutions that were found, stable ones first.
    """

    system: Model
    open_loop: Model
    series: TransferMatrix
    feedback: TransferMatrix
    poles: ComplexArray
    stable: bool
    margins: Margins
    residual: float
    error: float
    alternatives: tuple["CompensatorDesign", ...]
    _parameters: tuple[tuple[str, float], ...]

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each unknown, by its name."""
        return dict(self._parameters)


def design_compensator(
    plant: ModelLike,
    target: ModelLike,
    series: Any = None,
    feedback: Any = None,
    *,
    full_plant: ModelLike | None = None,
    start: Mapping[str, float] | ModelLike | None = None,
    seed: int = 0,
) -> CompensatorDesign:
    """Find G1 and G2 such that G1 P / (1 + G1 G2 P) has the target's first Taylor coefficients.

    One coefficient at s = 0, or z = 1, is matched for each unknown, after those that hold in any
    case. Stable solutions come first, and among them the one with the least `error`, or the nearest
    to `start`. If none is stable, a warning says so.

    Parameters
    ----------
    plant, target : model
        P and the wanted closed loop, with one channel each.
    series, feedback : tuple, model or float, optional
        The structures of G1 and G2. ``(1, 2)`` gives the degrees of a free numerator and a free,
        monic denominator. ``(["kp", "ki"], [1, 0])`` lists their coefficients, where a string names
        an unknown and may recur. A model or a number is fixed; the default is 1.
    full_plant : model, optional
        The plant on which solutions are judged, if `plant` is a reduction of it.
    start : dict or model, optional
        A value for each name; or a series filter that stabilizes the plant, to be split into G1 and
        G2. None is needed.
    seed : int
        Seeds the search, which is needed only if both compensators have unknowns.

    Raises
    ------
    InputError
        If the parameters are too many, or the structure contradicts the target.
    ConvergenceError
        If a search finds no solution.

    Examples
    --------
    >>> design = design_compensator(([1], [2, 1]), ([3], [1, 3]), series=(["kp", "ki"], [1, 0]))
    >>> design.series, design.stable
    (TransferMatrix(num=[[[6, 3]]], den=[[[1, 0]]], dt=None), True)
    """
    model, wanted = single_channel(plant, "plant"), single_channel(target, "target")
    full = model if full_plant is None else single_channel(full_plant, "full_plant")
    require_period(wanted, "target", model.dt)
    require_period(full, "full_plant", model.dt)
    warn_if_slow_poles_are_lost(model, "plant")
    names, *patterns = read_patterns(series, feedback, model.dt)
    rng = np.random.default_rng(integer(seed, "seed"))
    with np.errstate(all="ignore"):
        loop = CompensatedLoop(model, wanted, *patterns)
        equations = square_equations(loop, rng)

    def result(x: RealArray, alternatives: tuple[CompensatorDesign, ...] = ()) -> CompensatorDesign:
        design = _close(loop, x, full)
        design["poles"] = checked_poles(
            design["system"], full, design["series"], design["feedback"]
        )
        return CompensatorDesign(
            **design,
            margins=margins(design["open_loop"]),
            residual=equations.residual(x),
            error=_mismatch(design["system"], design["poles"], wanted),
            alternatives=alternatives,
            _parameters=tuple(zip(names, x.tolist(), strict=True)),
        )

    def rank(x: RealArray) -> tuple[bool, float]:
        design = _close(loop, x, full)
        if guess is not None:
            return not design["stable"], distance(loop, x, guess)
        return not design["stable"], _mismatch(design["system"], design["poles"], wanted)

    with quietly():
        guess = None if start is None else _guess(start, names, loop, model.dt)
        found = solutions(loop, equations, guess, lambda x: _is_stable(loop, x, full), rng)
        best, *others = sorted(found, key=rank) if len(found) > 1 else found
        alternatives, condition = tuple(map(result, others)), equations.condition(best)
    design = result(best, alternatives)
    _warn_if_doubtful(design, condition)
    return design


def _warn_if_doubtful(design: CompensatorDesign, condition: float) -> None:
    advice = "a simpler structure may match as well, so lower a degree"
    warn_if_ill_conditioned(condition, "the equations' Jacobian", advice)
    if not design.stable:
        warn_accuracy(
            f"no solution gives a stable closed loop ({len(design.alternatives) + 1} found): "
            "change the structure, or choose a target that the plant can follow"
        )


def _guess(start: Any, names: list[str], loop: CompensatedLoop, dt: float | None) -> RealArray:
    if isinstance(start, Mapping):
        if set(start) != set(names):
            raise InputError(f"start must give a value for each of {names}, not for {list(start)}")
        return np.array([real_number(start[name], f"start[{name!r}]") for name in names])
    try:
        stabilizer = single_channel(start, "start")
    except InputTypeError:
        raise InputTypeError(
            f"start must be a dict with the keys {names}, or the model of a stabilizing filter"
        ) from None
    require_period(stabilizer, "start", dt)
    return loop.split_filter(stabilizer)


def _close(loop: CompensatedLoop, x: RealArray, plant: Model) -> dict[str, Any]:
    series, back = (pattern.model(x, plant.dt) for pattern in loop.patterns)
    open_loop = in_series(plant, transfer_matrix(series * back))
    system = closed_loop(in_series(plant, series), back)
    roots, stable = internal_poles(system)
    loops = {"system": system, "open_loop": open_loop, "series": series, "feedback": back}
    return loops | {"poles": roots, "stable": stable}


def _is_stable(loop: CompensatedLoop, x: RealArray, plant: Model) -> bool:
    try:
        return bool(_close(loop, x, plant)["stable"])
    except SingularError:
        return False


def _mismatch(system: Model, roots: ComplexArray, target: Model) -> float:
    points = comparison_points(np.append(roots, rough_poles(target)), target.dt)
    found, wanted = (values_at(model, points) for model in (system, target))
    with np.errstate(all="ignore"):
        return float(np.abs(found - wanted).max() / np.abs(wanted).max())
