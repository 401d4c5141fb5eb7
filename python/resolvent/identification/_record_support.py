"""What a record can support: the errors and warnings of `identify`."""

import math
from collections.abc import Iterable

import numpy as np

from .._checks import RealArray
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from ._input_evidence import drowned_response, scatter_limit, sign_of_feedback, too_few_tones
from ._output_error import EXACT, Candidate, OutputError
from ._recurrences import independence, regress, run, spectral_radius
from ._sizes import units
from ._stability_evidence import unsettled_stability
from ._subspace import MOST_WINDOWS, samples_needed, shortest_horizon
from ._time_records import Record, are_constant

# Signals that are independent to fewer digits than single precision holds count as dependent.
_DEPENDENT = 1e-7
# Clustered poles cost further digits, also under a rich input.
_UNEXCITED = 1e-10
_MOST_STATES = 64
# A mode that decays by less than this share over the record may as well be on the unit circle.
_NO_DECAY = 0.02

_BARRED_POLE = (
    "the record points to a pole on or outside the unit circle, which stable=True bars: "
    "pass stable=False for an integrating or unstable plant, or remove a drift from y"
)


def largest_order(record: Record, order: int | None, horizon: int | None) -> int:
    """Return the largest order to examine. The record and `horizon` must allow `order`."""
    (count, m), p = record.u.shape, record.y.shape[1]

    def needed(n: int) -> int:
        parameters = n * (m + p + 1) + p * (m + 1)
        return max(samples_needed(horizon or shortest_horizon(n, p), m, p), 2 * parameters // p)

    wanted = order or 1
    if horizon is not None and horizon < shortest_horizon(wanted, p):
        raise InputError(
            f"horizon={horizon} is too short for order={order}: "
            f"give at least {shortest_horizon(wanted, p)}"
        )
    if count < needed(wanted):
        asked = f"order={wanted}" + (f" and horizon={horizon}" if horizon else "")
        raise InputError(
            f"too few samples: {asked} with {m} inputs and {p} outputs needs {needed(wanted)}, but "
            f"the record has {count}. Ask for less, or record for longer"
        )
    ceiling = _MOST_STATES if order is None else wanted + min(wanted + 1, 12)
    if horizon is not None:
        ceiling = min(ceiling, p * (horizon - 1))
    return max(n for n in range(wanted, ceiling + 1) if needed(n) <= count)


def require_room(record: Record, order: int | None, window: int) -> None:
    """Refuse a fit whose Hankel matrix, of `window` samples, or whose Jacobian cannot be held."""
    (count, m), p, n = record.u.shape, record.y.shape[1], order or 1
    width, unknowns = window * (m + p), n * (m + 1)
    hankel = width * (min(count, MOST_WINDOWS) + 5 * width)
    jacobian = 3 * count * (unknowns + n + m + p) + 4 * (p + 1) * unknowns**2
    advice = "lower order or horizon, or use fewer samples or channels"
    require_memory((max(hankel, jacobian),), "the fit", advice)


def require_variation(record: Record, centered: bool) -> None:
    """Refuse inputs whose effects cannot be told apart, and outputs that show nothing."""
    if (constant := np.flatnonzero(are_constant(record.u))).size:
        raise InputError(
            f"column {constant[0]} of u is constant, so it does not excite the model: drop it. For "
            "a step test, include the samples before the step, or use fit_step_response"
        )
    if are_constant(record.y).all():
        raise InputError("y is constant, so it shows no dynamics: check the sensor and the columns")
    inputs = record.u - centered * record.u.mean(axis=0)
    if independence(inputs / units(inputs)) < _DEPENDENT:
        raise InputError(
            "the columns of u are linearly dependent, so they do not excite the model separately: "
            "drop one, or vary them independently"
        )


def is_held_back(problem: OutputError, model: Candidate, growth: float) -> bool:
    """Whether the limit on the poles keeps the model from the record.

    `growth` is the log of the predictor's over the record. Noise can tip one of its many poles
    over, so it counts only beside a poor fit, or if it is steep, beside a fair one.
    """
    margin = len(problem.u) * (1 - spectral_radius(model.pair[:, : model.order]))
    # Outputs that move together leave the predictor ill determined, and it may tip far.
    poor = 1e-4 if growth > math.log(1e8) and problem.y.shape[1] == 1 else 1e-2
    return margin < _NO_DECAY or (growth > math.log(100) and model.variances.mean() > poor)


def slowest_decay(problem: OutputError, model: Candidate) -> float:
    """Return how many time constants of the slowest mode the record lasts; negative for growth."""
    return len(problem.u) * (1 - spectral_radius(problem.dynamics(model.pair)[0]))


def needs_unstable_pole(problem: OutputError, model: Candidate, *, searched: bool) -> bool:
    """Whether a model that was free to be unstable is so, and the input is not to blame."""
    return (
        slowest_decay(problem, model) < _NO_DECAY
        and problem.excitation(model) >= _UNEXCITED
        and not _few_tones(problem, model, searched=searched)
    )


def _drowned(problem: OutputError, model: Candidate) -> str | None:
    if model.order == 0:
        return None
    count, p = problem.y.shape
    free = np.hstack([problem.free_modes(model), np.ones((count, int(problem.offsets)))])
    parameters = _parameters(problem, model) / p
    return drowned_response(problem.y, problem.residuals(model), free, parameters)


def _parameters(problem: OutputError, model: Candidate) -> int:
    """Count those of the transfer matrix."""
    m, p = problem.u.shape[1], problem.y.shape[1]
    return int(model.order * (m + p) + m * p * problem.feedthrough)


def _few_tones(problem: OutputError, model: Candidate, *, searched: bool) -> str | None:
    needed = _parameters(problem, model) / (problem.u.shape[1] * problem.y.shape[1])
    modelled, misfit = problem.y - problem.residuals(model), math.sqrt(model.variances.min())
    return too_few_tones(
        problem.u, modelled, misfit, needed, offsets=problem.offsets, searched=searched
    )


def _unsettled_stability(problem: OutputError, model: Candidate) -> str | None:
    if problem.radius < 1:  # The user has settled it.
        return None
    A, _, C, _ = problem.system(model)
    return unsettled_stability(problem, A, C, problem.residuals(model))


def _unsettled_input(
    problem: OutputError, model: Candidate, rivals: Iterable[Candidate]
) -> str | None:
    """Return a warning if an input's own share of y differs much among the rivals.

    The shares can cancel each other, and then a close fit hides their errors. What another initial
    state would make up for does not count.
    """

    def shares(candidate: Candidate) -> RealArray:
        A, B, C, D = problem.system(candidate)
        inputs = range(B.shape[1])
        return np.hstack([run((A, B[:, [j]], C, D[:, [j]]), problem.u[:, [j]]) for j in inputs])

    # The share of an unstable mode is swamped by its free response.
    if model.variances.max() <= EXACT**2 or spectral_radius(problem.system(model)[0]) >= 1:
        return None
    own, free = shares(model), problem.free_modes(model)
    changes = (shares(rival) - own for rival in rivals)
    squares = [np.mean((each - free @ regress(free, each)) ** 2, axis=0) for each in changes]
    scatter = np.sqrt(np.mean(squares, axis=0).reshape(problem.u.shape[1], -1).mean(axis=1))
    limit = scatter_limit(math.sqrt(model.variances.mean()))
    if not scatter.max() > limit:
        return None
    return (
        f"the record does not settle the response to column {scatter.argmax()} of u, which is "
        f"uncertain by {scatter.max():.0%} of y, so the model may do far worse on other inputs: "
        "record for longer, vary the inputs more independently, or lower the order"
    )


def warn_about_fit(
    problem: OutputError,
    model: Candidate,
    rivals: Iterable[Candidate],
    order: int | None,
    highest: int,
    *,
    idle: bool,
    barred: bool,
    growth: float,
) -> None:
    """Name the first reason to doubt the model, if there is one."""
    variances = problem.y.var(axis=0)
    unexplained = np.min(model.variances[variances > 0] / variances[variances > 0])
    if barred:
        # A record that does not settle the response may put a pole anywhere.
        held = is_held_back(problem, model, growth)
        warn_accuracy((not held and _unsettled_input(problem, model, rivals)) or _BARRED_POLE)
    elif problem.excitation(model) < _UNEXCITED:
        warn_accuracy(
            f"u does not excite a model of order {max(model.order, order or 0)}, so other models "
            "fit as well and differ on other inputs: use an input with more frequencies, or a "
            "lower order"
        )
    elif order is not None and model.order < order:
        warn_accuracy(
            f"the record does not support order={order}: the model has order {model.order}, "
            "which fits it to nine digits"
        )
    elif unexplained > 0.9 and order != 0:
        warn_accuracy(
            f"the model of order {model.order} explains under a tenth of the variance of any "
            "output: u may not drive y, or the order is too low"
            + ", or the plant is unstable and needs stable=False"
            * (growth > math.log(100))
        )
    elif doubt := _few_tones(problem, model, searched=order is None) or _drowned(problem, model):
        warn_accuracy(doubt)
    elif idle:
        warn_accuracy(
            f"the record does not support order={order}: a model with a mode fewer fits as well, "
            "so that mode follows noise. Lower the order, or leave it out"
        )
    elif problem.radius < 1 and is_held_back(problem, model, growth):
        warn_accuracy(_BARRED_POLE)
    elif doubt := (
        sign_of_feedback(problem.u, problem.residuals(model), known_stable=problem.radius < 1)
        or _unsettled_input(problem, model, rivals)
        or _unsettled_stability(problem, model)
    ):
        warn_accuracy(doubt)
    elif order is None and model.order == highest:
        warn_accuracy(
            f"the order {highest} is only the largest that was examined: give order, or use a "
            "longer record"
        )
