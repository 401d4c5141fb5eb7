"""Model following: plant parameters shape the numerators, and state feedback sets the poles."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, integer, real_array
from .._immutable import Immutable
from ..analysis.margins import Margins, margins
from ..analysis.stability import is_exactly_stable, is_firmly_stable
from ..errors import InputError, SingularError, warn_accuracy
from ..models._plans import probe_points, slowest_points
from ..models._state_roots import state_poles
from ..models.adapters import ModelLike
from ..models.minimal import minimal
from ..models.roots import poles
from ..models.state_space import StateSpace
from ..response.time_grid import mode_rates
from ._bounded_fit import Problem, explore, finish, nullity
from ._leverrier import Leverrier
from ._loops import require_period
from ._parameters import Box, ModelFunction, read_box, realized
from ._placement import ControllerForm
from .companion import single_input, system_derivatives


class ModelFollowing(Immutable):
    """The result of `follow_model`.

    Attributes
    ----------
    system : StateSpace
        The closed loop from r to y.
    parameters : ndarray
        The best parameters. One that does not affect the cost keeps its starting value.
    feedback : (1, n) ndarray
        K in u = r - K x.
    cost : float
        Half the sum of the squared, weighted differences of the numerators' coefficients.
    residual : float
        The norm of those differences over that of the model's coefficients; 0 is perfect following.
    freedom : int
        In how many directions the parameters can move without changing the numerators.
    poles : ndarray
        Those of the closed loop, as computed from it.
    stable : bool
        Whether all of them are stable.
    margins : Margins
        All crossovers of the loop K (sI - A)^-1 B, which is broken at the plant's input.
    """

    system: StateSpace
    parameters: RealArray
    feedback: RealArray
    cost: float
    residual: float
    freedom: int
    poles: ComplexArray
    stable: bool
    margins: Margins


def follow_model(
    plant: Callable[[RealArray], ModelLike],
    model: ModelLike,
    start: ArrayLike,
    *,
    bounds: Any = None,
    weights: ArrayLike = 1,
    seed: int = 0,
) -> ModelFollowing:
    """Adjust a plant's parameters and its state feedback so that it responds like `model`.

    State feedback changes no numerator. So the parameters first bring the numerators' coefficients
    as near to the model's as they can, and the feedback then gives the plant the model's poles.

    Parameters
    ----------
    plant : callable
        Takes a vector of parameters and returns a `StateSpace` with one input.
    model : model
        What to follow, with the plant's order and outputs.
    start : array_like
        The first guess of the parameters. Unless it leads to perfect following, others are tried.
    bounds : (lower, upper), optional
        Numbers, or one for each parameter; None is no bound, and equal bounds fix a parameter.
    weights : array_like, optional
        Factors on the differences, broadcast to (outputs, n + 1), highest power first. The cost
        depends on the unit of time: ``omega ** np.arange(n, -1, -1)`` centres it on `omega`.
    seed : int
        Seeds the other starts.

    Raises
    ------
    SingularError
        If the best plant is uncontrollable, so that no feedback gives it the model's poles.

    Examples
    --------
    >>> design = follow_model(lambda v: StateSpace(-1, v[0], 1), ([6], [1, 4]), start=[1])
    >>> design.parameters.round(9), design.feedback.round(9)
    (array([6.]), array([[0.5]]))
    """
    box = read_box(start, bounds)
    build = ModelFunction(plant, "plant", box.start)
    wanted = _comparable(model, single_input(build.first, "plant(v)"))
    problem = _numerator_problem(build, wanted, box, _read_weights(weights, wanted))
    with np.errstate(all="ignore"):
        v = finish(problem, box, explore(problem, box, integer(seed, "seed")))
    best, norm = build.final(v), float(np.linalg.norm(problem.errors(v)))
    jacobian = problem.jacobian(v)
    effects = np.linalg.norm(jacobian, axis=0) / problem.size
    _require_controllable(build, v, box, effects, norm**2 / 2)

    targets = state_poles(wanted).values
    K = ControllerForm(best).gain(targets)
    system = StateSpace(best.A - best.B @ K, best.B, best.C - best.D @ K, best.D, best.dt)
    found = poles(system)
    _warn_if_misplaced(found, targets, wanted)
    return ModelFollowing(
        system=system,
        parameters=v,
        feedback=K,
        cost=norm**2 / 2,
        residual=norm / problem.size,
        freedom=nullity(jacobian, v, box, problem.size),
        poles=found,
        stable=is_exactly_stable(system),
        margins=margins(StateSpace(best.A, best.B, K, dt=best.dt)),
    )


def _comparable(model: ModelLike, plant: StateSpace) -> StateSpace:
    wanted = realized(model, "model")
    require_period(wanted, "model", plant.dt)
    if wanted.order > plant.order:
        wanted = minimal(wanted)
    if (wanted.order, wanted.shape) != (plant.order, plant.shape):
        raise InputError(
            f"model must have the plant's order {plant.order} and shape {plant.shape}, but has "
            f"{wanted.order} and {wanted.shape}: add or remove fast poles, or select outputs"
        )
    return wanted


def _read_weights(weights: ArrayLike, model: StateSpace) -> RealArray:
    factors, shape = real_array(weights, "weights"), (model.shape[0], model.order + 1)
    if factors.ndim > 2 or any(
        k not in (1, n) for k, n in zip(factors.shape[::-1], shape[::-1], strict=False)
    ):
        raise InputError(f"weights must broadcast to the shape {shape}, but has {factors.shape}")
    if (factors < 0).any() or not factors.any():
        raise InputError("weights must not be negative, nor all zero")
    return factors


def _numerators(C: RealArray, D: RealArray, T: RealArray, polynomial: RealArray) -> RealArray:
    return np.asarray(np.pad(C @ T[:, ::-1], [(0, 0), (1, 0)]) + D * polynomial)


def _numerator_problem(
    build: ModelFunction, model: StateSpace, box: Box, weights: RealArray
) -> Problem:
    def expand(system: StateSpace) -> tuple[StateSpace, Leverrier, RealArray, RealArray]:
        expansion = Leverrier(system.A, system.B[:, 0])
        return system, expansion, expansion.transformation(), expansion.polynomial()

    at = lru_cache(maxsize=2)(lambda *v: expand(build(np.array(v))))
    n, wanted = model.order, _numerators(model.C, model.D, *expand(model)[2:])

    def errors(v: RealArray) -> RealArray:
        system, _, T, polynomial = at(*v)
        return (weights * (_numerators(system.C, system.D, T, polynomial) - wanted)).ravel()

    def jacobian(v: RealArray) -> RealArray:
        system, expansion, T, polynomial = at(*v)
        columns = []
        for change in system_derivatives(build, v, box):
            slope, dT = expansion.derivatives(change[:n, :n], change[:n, n])
            direct = _numerators(change[n:, :n], change[n:, n:], T, polynomial)
            columns.append(weights * (direct + _numerators(system.C, system.D, dT, slope)))
        return np.reshape(columns, (len(v), -1)).T

    if np.abs(weights * wanted).max() > 1e150:
        raise InputError("the cost exceeds the range of float64: choose another unit of time")
    return Problem(errors, jacobian, float(np.linalg.norm(weights * wanted)) or 1.0)


def _require_controllable(
    build: ModelFunction, v: RealArray, box: Box, effects: RealArray, cost: float
) -> None:
    """Refuse a plant that is uncontrollable, or would be for parameters within their accuracy."""
    best = build(v)
    volume = ControllerForm(best).log_volume()
    steps = np.diag(1e-7 / np.maximum(1 / box.units(v), effects))
    nearby = (np.clip(v + step, box.lower, box.upper) for step in (*steps, *-steps))
    if (
        np.isfinite(volume)
        and all(abs(ControllerForm(build(w)).log_volume() - volume) < 1 for w in nearby)
        and minimal(StateSpace(best.A, best.B, np.eye(best.order), dt=best.dt)).order == best.order
    ):
        return
    shown = np.where(np.abs(v) < np.diag(steps), 0, v)
    raise SingularError(
        f"the plant is uncontrollable at the best parameters, {shown} with the cost {cost:.3g}, so "
        "no feedback gives it the model's poles: set bounds that exclude this point"
    )


def _warn_if_misplaced(found: ComplexArray, wanted: ComplexArray, model: StateSpace) -> None:
    """Compare characteristic polynomials, since repeated poles scatter however good the gain is."""
    points = probe_points(wanted, model.dt)[:, None]
    # Rounding moves an integrator off s = 0 or z = 1, but a slow pole counts.
    slowest = np.abs(mode_rates(model)).min(initial=np.inf) * (model.dt or 1)
    nearest = min(1e-9 * np.abs(points).max(), slowest / 4)
    points = points[np.abs(points[:, 0] - (model.dt is not None)) >= nearest]
    if model.dt is None and is_firmly_stable(model, wanted):
        points = np.append(points, slowest_points(wanted))[:, None]
    error = np.abs(np.prod((points - found) / (points - wanted), axis=1) - 1).max(initial=0)
    if not error <= 1e-6:
        warn_accuracy(
            f"the closed loop's characteristic polynomial differs from the model's by {error:.0e}: "
            "the plant is nearly uncontrollable or stiff, or the model's poles are far from its own"
        )
