"""Loops, filters and controllers that match given points of a frequency response."""

from typing import Any

import numpy as np

from .._checks import ComplexArray, RealArray, integer, one_of, sampling_period
from .._immutable import Immutable
from .._memory import require_memory
from ..analysis.margins import Margins, margins
from ..errors import InputError, SingularError, warn_accuracy
from ..models._coefficients import add
from ..models.adapters import Model, ModelLike
from ..models.conversion import transfer_matrix
from ..models.interconnection import feedback
from ..models.transfer_matrix import TransferMatrix
from ._dominant_equations import DominantEquations, Structure
from ._dominant_search import sensitivity, solutions
from ._loops import (
    checked_poles,
    coefficient_distance,
    growth_rate,
    in_series,
    internal_poles,
    quietly,
    require_period,
    single_channel,
    warn_if_slow_poles_are_lost,
)
from .conditions import Conditions, flatten
from .starts import dominant_data_start


class DominantDataMatch(Immutable):
    """The result of `match_dominant_data`.

    Attributes
    ----------
    system : model
        The closed loop, under unity negative feedback.
    open_loop : model
        The controller in series with the plant. Without a plant, it is the fitted ratio itself.
    controller : TransferMatrix
        The fitted ratio, with a monic denominator.
    poles : ndarray
        Those of the closed loop, cancelled ones included.
    stable : bool
        Whether all of them are stable.
    margins : Margins
        All crossovers of the open loop, also those that no condition mentions.
    residual : float
        The largest error of a condition: relative, or in radians for a phase.
    sensitivity : float
        By how many times such errors in the data can grow, in the fitted ratio's response.
    alternatives : tuple of DominantDataMatch
        The other solutions that were found, stable ones first.
    """

    system: Model
    open_loop: Model
    controller: TransferMatrix
    poles: ComplexArray
    stable: bool
    margins: Margins
    residual: float
    sensitivity: float
    alternatives: tuple["DominantDataMatch", ...]


def match_dominant_data(
    conditions: Conditions,
    num_degree: int,
    den_degree: int,
    integrators: int = 0,
    start: ModelLike | str | None = None,
    *,
    plant: ModelLike | None = None,
    dt: float | None = None,
    seed: int = 0,
) -> DominantDataMatch:
    """Find the open loop, filter or controller of given degrees that meets every condition.

    Stable closed loops come first. Among them, the nearest to `start` leads; without a start, one
    whose fitted ratio is stable too, and then the one whose slowest pole is fastest.

    Parameters
    ----------
    conditions : list of Condition
        One for each of the ``num_degree + den_degree - integrators + 1`` unknown coefficients.
        Those that the structure settles, such as a closed loop's static gain of 1 beside an
        integrator, are checked but do not count.
    num_degree, den_degree : int
        The degrees of the open loop, integrators included; with `plant`, those of the controller.
    integrators : int
        How many of its poles lie at s = 0, or z = 1.
    start : model or {"synthesis", "fitting"}, optional
        A guess of the closed loop, or a method of `dominant_data_start`; with `plant`, a guess of
        the controller. None is needed.
    plant : model, optional
        A fixed part of the open loop, with one channel and of any order.
    dt : float, optional
        The sampling period; by default that of `plant`, or else continuous time.
    seed : int
        Seeds the search, which is needed only if two or more conditions are alone at their
        frequencies.

    Raises
    ------
    InputError
        If the conditions are too few, too many or contradictory; the message says which.
    ConvergenceError
        If a search finds no solution.

    Examples
    --------
    >>> wanted = [Condition.phase_margin(45, omega=1)]
    >>> match = match_dominant_data(wanted, 0, 2, integrators=1)
    >>> match.open_loop, match.stable
    (TransferMatrix(num=[[[1.41421]]], den=[[[1, 1, 0]]], dt=None), True)
    """
    listed = flatten(conditions)
    structure = _structure(num_degree, den_degree, integrators, plant, dt)
    seed = integer(seed, "seed")
    if not listed:
        _require_count(0, 0, structure)
    if structure.plant is not None and any(condition.omega == 0 for condition in listed):
        warn_if_slow_poles_are_lost(structure.plant, "plant")
    with quietly():
        equations = DominantEquations(listed, structure)
        _require_count(int(equations.is_equation.sum()), len(listed), structure)
        guess = None if start is None else _read_start(start, equations)
        first = None if guess is None else _coefficients(guess, equations)
        found = solutions(equations, first, lambda x: _close(equations, x)["stable"], seed)
        best, *others = sorted(found, key=lambda x: _rank(equations, x, guess))
        alternatives = tuple(_result(equations, x, ()) for x in others)
    match = _result(equations, best, alternatives)
    _warn_if_doubtful(match.residual, match.sensitivity)
    return match


def _structure(
    num_degree: int, den_degree: int, integrators: int, plant: ModelLike | None, dt: float | None
) -> Structure:
    above, below = integer(num_degree, "num_degree"), integer(den_degree, "den_degree")
    if integer(integrators, "integrators") > below:
        raise InputError(
            f"den_degree={below} includes the integrators, so it must be at least {integrators}"
        )
    period = sampling_period(dt)
    if plant is not None:
        plant = single_channel(plant, "plant")
        period = period or plant.dt
        require_period(plant, "plant", period)
    if above > below and (plant is None or period is not None):
        raise InputError(
            f"num_degree={above} exceeds den_degree={below}, which is improper: only the "
            "controller of a continuous plant may be so"
        )
    require_memory((4, above + below, above + below), "the loop", "lower the degrees")
    return Structure(above, below, int(integrators), plant, period)


def _require_count(counted: int, given: int, structure: Structure) -> None:
    if (excess := counted - structure.unknowns) == 0:
        return
    aside = f", apart from {given - counted} that the structure settles" if given > counted else ""
    remedy = f"remove {excess}, or raise" if excess > 0 else f"add {-excess}, or lower"
    raise InputError(
        f"too {'many' if excess > 0 else 'few'} conditions: these degrees leave "
        f"{structure.unknowns} unknown coefficients, but there are {counted} conditions{aside}: "
        f"{remedy} the degrees"
    )


def _read_start(start: ModelLike | str, equations: DominantEquations) -> TransferMatrix:
    _, den_degree, integrators, plant, dt = equations.structure
    if isinstance(start, str):
        one_of(start, "start", ("synthesis", "fitting"))
        if plant is not None or dt is not None:
            raise InputError(
                f"start={start!r} guesses a whole continuous loop: with plant or dt, leave it out"
            )
        start = dominant_data_start(
            equations.conditions, den_degree, method=start, integrators=integrators
        )
    ratio = transfer_matrix(single_channel(start, "start"))
    require_period(ratio, "start", dt)
    return ratio


def _coefficients(start: TransferMatrix, equations: DominantEquations) -> RealArray:
    num, den = start.num[0][0], start.den[0][0]
    return equations.coefficients(num, add(den, -num) if equations.structure.plant is None else den)


def _close(equations: DominantEquations, x: RealArray) -> dict[str, Any]:
    controller, plant = equations.model(x), equations.structure.plant
    open_loop = controller if plant is None else in_series(plant, controller)
    try:
        system = feedback(open_loop)
    except SingularError:
        raise SingularError(
            "the conditions are contradictory: they make the open loop -1 at high frequency, so "
            "it cannot be closed. Change a value, or raise den_degree"
        ) from None
    poles, stable = internal_poles(system)
    loops = {"system": system, "open_loop": open_loop, "controller": controller}
    return loops | {"poles": poles, "stable": stable}


def _result(
    equations: DominantEquations, x: RealArray, alternatives: tuple[DominantDataMatch, ...]
) -> DominantDataMatch:
    loop = _close(equations, x)
    ratio, unity = loop["controller"], TransferMatrix([1], [1], equations.structure.dt)
    loop["poles"] = checked_poles(loop["system"], equations.structure.plant or unity, ratio, unity)
    with np.errstate(all="ignore"):
        # Judge the coefficients as they are returned, since those in z may hold fewer digits.
        returned = equations.coefficients(ratio.num[0][0], ratio.den[0][0])
        residual, growth = np.abs(equations.errors(returned)).max(), sensitivity(equations, x)
    return DominantDataMatch(
        **loop,
        margins=margins(loop["open_loop"]),
        residual=float(residual),
        sensitivity=growth,
        alternatives=alternatives,
    )


def _rank(
    equations: DominantEquations, x: RealArray, guess: TransferMatrix | None
) -> tuple[float, ...]:
    loop = _close(equations, x)
    if guess is not None:
        like = loop["system" if equations.structure.plant is None else "controller"]
        return not loop["stable"], coefficient_distance(like, guess)
    dt = equations.structure.dt
    own_poles = np.roots(x[equations.structure.num_degree + 1 :]) * equations.unit
    unstable_alone = growth_rate(own_poles + (dt is not None), dt) >= 0
    return not loop["stable"], unstable_alone, growth_rate(loop["poles"], dt)


def _warn_if_doubtful(residual: float, amplification: float) -> None:
    if not residual <= 1e-6:
        warn_accuracy(
            f"once rounded, the coefficients meet the conditions only to {residual:.0e}: "
            "lower the degrees, or sample more slowly"
        )
    elif amplification > 1e11:
        warn_accuracy(
            f"the conditions barely determine the loop, whose sensitivity is {amplification:.0e}: "
            "lower the degrees, or use frequencies nearer to the loop's corners"
        )
