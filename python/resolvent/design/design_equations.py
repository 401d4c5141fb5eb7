"""Models, or their physical parameters, from a specified response."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ComplexArray, RealArray, integer, one_of, relative_tolerance, sampling_period
from .._immutable import Immutable
from ..analysis.stability import is_exactly_stable
from ..errors import InputError, warn_accuracy
from ..models.adapters import ModelLike
from ..models.minimal import minimal
from ..models.roots import poles
from ..models.state_space import StateSpace
from ._equation_errors import EquationErrors
from ._parameter_search import equations_for, optimize
from ._parameters import (
    ModelFunction,
    is_function,
    observably_realized,
    read_box,
    realized,
)
from ._response_error import frequency_error, response_error
from ._specification import Specification, read_specification, read_transfer
from ._synthesis import Synthesis, from_outputs, from_states
from .waveform import Waveform


class DesignSolution(Immutable):
    """The result of `solve_design_equations`.

    Attributes
    ----------
    system : StateSpace
        The model. With no specified outputs and no `model`, its outputs are its states.
    x0 : ndarray
        Its initial state; zero for a transfer matrix.
    parameters : ndarray
        The best parameters; empty unless `model` is a function.
    cost : float
        The sum of the squared errors of the equations.
    residual : float
        The norm of those errors over that of the specified amplitudes; 0 is an exact design.
    error : float
        The largest relative difference of the model's own response from the specified one, on a
        grid of times or frequencies. A small residual does not bound it. If all that is specified
        is zero, it is the absolute difference, but at most 1.
    freedom : int
        In how many directions the unknowns can move without changing the errors.
    poles : ndarray
        All eigenvalues of A, also those that the specification leaves free.
    stable : bool
        Whether all of them are stable.
    """

    system: StateSpace
    x0: RealArray
    parameters: RealArray
    cost: float
    residual: float
    error: float
    freedom: int
    poles: ComplexArray
    stable: bool


def solve_design_equations(
    inputs: Waveform | None = None,
    outputs: Waveform | None = None,
    *,
    states: Waveform | None = None,
    state_indices: Sequence[int] | None = None,
    x0: ArrayLike | Callable[[RealArray], ArrayLike] | None = None,
    transfer: ModelLike | None = None,
    model: ModelLike | Callable[[RealArray], ModelLike] | None = None,
    start: ArrayLike | None = None,
    bounds: Any = None,
    fixed: Mapping[str, Any] | None = None,
    scaling: str = "auto",
    dt: float | None = None,
    rtol: float = 1e-8,
    seed: int = 0,
) -> DesignSolution:
    """Find a model, or the parameters of one, that has a specified response.

    Without `model`, the matrices are the unknowns and the equations are solved exactly. With a
    function as `model`, its parameters minimize their errors. A plain model is only judged.

    Parameters
    ----------
    inputs, outputs, states : Waveform, optional
        The specification in the time domain: `outputs`, `states` or both, in answer to `inputs`.
    state_indices : list of int, optional
        Which states of `model` the channels of `states` are; by default the first. The others may
        have any amplitudes.
    x0 : array_like, callable or "free", optional
        The initial state, or a function of the parameters that returns it. By default it is zero,
        or free if `states` is given or `inputs` is not.
    transfer : model, optional
        The specification in the s-domain or z-domain, in place of all the above.
    model : callable or model, optional
        Takes a vector of parameters and returns a model.
    start : array_like, optional
        The first guess of the parameters. Unless it leads to an exact design, others are tried.
    bounds : (lower, upper), optional
        Numbers, or one for each parameter; None is no bound, and equal bounds fix a parameter.
    fixed : dict, optional
        With `states` and no `model`, known entries of ``"A"``, ``"B"``, ``"C"`` and ``"D"``: a
        number for the whole matrix, or a matrix with None for each unknown entry.
    scaling : {"auto", "none"}
        Whether the errors are freed of the units of time, states and outputs, or left as they are.
    dt : float, optional
        The sampling period; by default that of `model` or `transfer`, or else continuous time.
    rtol : float
        Without `model`, the largest residual that still counts as a solution.
    seed : int
        Seeds the other starts.

    Raises
    ------
    InputError
        If the specifications are too few, too many or, without `model`, contradictory.

    Examples
    --------
    >>> step = Waveform.constant(1)
    >>> rise = step - Waveform.exponential(1, rate=-4)
    >>> solve_design_equations(step, rise).poles
    array([-4.+0.j])
    >>> lag = lambda v: StateSpace(-1 / v[0], 1 / v[0], 1)
    >>> solve_design_equations(step, rise, model=lag, start=[1]).parameters.round(9)
    array([0.25])
    """
    natural = one_of(scaling, "scaling", ("auto", "none")) == "auto"
    limit, seed, period = relative_tolerance(rtol) or 0, integer(seed, "seed"), sampling_period(dt)
    _require_consistent_options(model, start, bounds, fixed, states, x0)
    box = read_box(start, bounds) if is_function(model) else None
    # States that the user does not refer to can be chosen so that no hidden mode is excited.
    unnamed = states is None and (x0 is None or isinstance(x0, str))
    realize = observably_realized if unnamed else realized
    v, build = np.empty(0), None
    if box is not None:
        v, build = box.start, ModelFunction(model, "model", box.start, realize)
        model = build.first
    system = None if model is None else realize(model, "model")
    period = period or (system.dt if system else None)
    if system is None and transfer is not None:
        return _realize(read_transfer(transfer, period, inputs, outputs, states, state_indices, x0))
    spec = read_specification(inputs, outputs, states, state_indices, x0, transfer, period)

    with np.errstate(all="ignore"):
        if system is None:
            return _synthesize(spec, fixed, natural, limit)
        spec.require_fit(system)
        freedom = 0
        if box is not None and build is not None:
            v, freedom = optimize(spec, build, box, natural, seed)
            system = build.final(v)
        equations = equations_for(spec, system, v, natural)
        fit = equations.best(system, spec.initial_states(system, v))
        return _solution(equations, system, v, fit.G, freedom + fit.freedom)


def _require_consistent_options(
    model: Any, start: Any, bounds: Any, fixed: Any, states: Any, x0: Any
) -> None:
    if is_function(model):
        if start is None:
            raise InputError("model is a function of parameters: give their first guess as start")
    elif start is not None or bounds is not None or is_function(x0):
        raise InputError("start, bounds and a function as x0 need a function as model: give one")
    if fixed is not None and (model is not None or states is None):
        raise InputError(
            "fixed needs states, which give the entries their meaning, and no model: "
            "otherwise write the known entries into a function, and give that as model"
        )


def _realize(given: StateSpace) -> DesignSolution:
    """Return the minimal form, which solves the equations of its own transfer matrix exactly."""
    system = minimal(given)
    with np.errstate(all="ignore"):
        error = frequency_error(system, given)
    _warn_if_missed(error)
    return DesignSolution(
        system=system,
        x0=np.zeros(system.order),
        parameters=np.empty(0),
        cost=0.0,
        residual=0.0,
        error=error,
        freedom=system.order**2,
        poles=poles(system),
        stable=is_exactly_stable(system),
    )


def _synthesize(spec: Specification, fixed: Any, natural: bool, limit: float) -> DesignSolution:
    def judged(found: Synthesis) -> DesignSolution:
        equations = equations_for(spec, found.system, none := np.empty(0), natural)
        return _solution(equations, found.system, none, found.G, found.freedom)

    solution = judged(from_states(spec, fixed) if len(spec.G) else from_outputs(spec))
    if len(spec.G) and not solution.residual <= limit:
        # The faint terms of a computed response are mostly rounding errors.
        other = judged(from_states(spec, fixed, even=False))
        solution = other if other.error <= 1e-6 else solution
    if not solution.residual <= limit:
        raise InputError(
            "the specifications are contradictory: the best model leaves a residual of "
            f"{solution.residual:.1e}. Add a mode or a state, free x0 or a fixed entry, or raise "
            "rtol to accept it"
        )
    # Specified states may leave spare poles, which are free to spoil the response.
    if solution.residual <= 1e-8 and not len(spec.G):
        _warn_if_missed(solution.error)
    return solution


def _warn_if_missed(error: float) -> None:
    if not error <= 1e-6:
        warn_accuracy(
            f"the model solves the equations, but rounding leaves its response off by "
            f"{min(error, 1):.0e}: specify fewer modes, or ones that span fewer decades"
        )


def _solution(
    equations: EquationErrors, system: StateSpace, v: RealArray, G: RealArray, freedom: int
) -> DesignSolution:
    spec = equations.spec
    required = spec.initial_states(system, v)
    norm = float(np.linalg.norm(equations.at(system, required, G)))
    x0 = (G @ spec.initial if required is None else required)[:, 0]
    x0 = x0.copy() if spec.transfer is None else np.zeros(system.order)
    return DesignSolution(
        system=system,
        x0=x0,
        parameters=v,
        cost=norm**2,
        residual=norm / equations.size,
        error=response_error(spec, system, x0),
        freedom=freedom,
        poles=poles(system),
        stable=is_exactly_stable(system),
    )
