"""The physical parameters that bring a model nearest to solving the design equations."""

from functools import lru_cache

import numpy as np

from .._checks import RealArray
from ..models.state_space import StateSpace
from ._bounded_fit import Problem, explore, finish, nullity
from ._equation_errors import EquationErrors, natural_scales, unit_scales
from ._parameters import Box, ModelFunction, derivatives
from ._specification import Specification


def equations_for(
    spec: Specification, system: StateSpace, v: RealArray, natural: bool
) -> EquationErrors:
    """Return the errors in natural units, or else in those of the user."""
    if natural:
        return EquationErrors(spec, natural_scales(spec, system, spec.initial_states(system, v)))
    return EquationErrors(spec, unit_scales(spec, system))


def optimize(
    spec: Specification, build: ModelFunction, box: Box, natural: bool, seed: int
) -> tuple[RealArray, int]:
    """Return the parameters and their freedom. The scales are renewed near the optimum."""

    def posed_at(v: RealArray) -> Problem:
        return _projected(equations_for(spec, build(v), v, natural), build, box)

    v = explore(posed_at(box.start), box, seed)
    problem = posed_at(v)
    v = finish(problem, box, v)
    return v, nullity(problem.jacobian(v), v, box, problem.size)


def _projected(equations: EquationErrors, build: ModelFunction, box: Box) -> Problem:
    """Pose the problem in the parameters alone, with the free states always at their best."""

    def posed(v: RealArray) -> tuple[StateSpace, RealArray | None]:
        system = build(v)
        return system, equations.spec.initial_states(system, v)

    best = lru_cache(maxsize=2)(lambda *v: equations.best(*posed(np.array(v))))

    def jacobian(v: RealArray) -> RealArray:
        G, _, reach, _ = best(*v)
        slopes = derivatives(lambda point: equations.at(*posed(point), G), v, box).T
        return np.asarray(slopes - reach @ (reach.T @ slopes))

    return Problem(lambda v: best(*v).errors, jacobian, equations.size)
