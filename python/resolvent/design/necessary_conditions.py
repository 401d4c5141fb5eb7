"""A quick test that rules out models which cannot have a specified response."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, relative_tolerance
from .._immutable import Immutable
from ..errors import InputError
from ..models.adapters import ModelLike
from ..models.state_space import StateSpace, matrices
from ._loops import require_period
from ._parameters import realized
from ._roots import equilibrate
from ._specification import Specification, read_specification
from .waveform import Waveform

# One side of an equation: a sum of products of matrices.
_Side = list[list[RealArray]]


class _Difference(NamedTuple):
    """The difference of an equation's two sides, and the sum of the sizes of their terms."""

    errors: RealArray
    sizes: RealArray


class NecessaryConditions(Immutable):
    """The result of `necessary_conditions`, whose truth value is `satisfied`.

    Attributes
    ----------
    satisfied : bool
        Whether all conditions hold. False rules the model out; True proves nothing.
    names : tuple of str
        What each compares: ``"x(0)"``, ``"x'(0)"``, ``"y(0)"`` and ``"y'(0)"`` in the time domain,
        or ``"D"``, ``"CB"`` and ``"CAB"``. In discrete time, a prime is the next sample.
    residuals : ndarray
        The largest error of each, relative to the terms that make it up.
    """

    satisfied: bool
    names: tuple[str, ...]
    residuals: RealArray

    def __bool__(self) -> bool:
        return self.satisfied


def necessary_conditions(
    sys: ModelLike,
    inputs: Waveform | None = None,
    outputs: Waveform | None = None,
    *,
    states: Waveform | None = None,
    state_indices: Sequence[int] | None = None,
    x0: ArrayLike | None = None,
    transfer: ModelLike | None = None,
    rtol: float = 1e-8,
) -> NecessaryConditions:
    """Check Bacon's reduced conditions: that a response has the right value and slope at time 0.

    They involve no unknown amplitudes, so they cost a few matrix products.

    Parameters
    ----------
    sys : model
        The candidate.
    inputs, outputs, states, state_indices, transfer
        The specification, as for `solve_design_equations`.
    x0 : array_like or "free", optional
        The initial state. By default it is zero, or free if `states` is given or `inputs` is not.
        A free one is chosen to meet the conditions as well as it can.
    rtol : float
        The largest residual that counts as zero.

    Examples
    --------
    >>> check = necessary_conditions(([0.5], [1, 2]), transfer=([1], [1, 1]))
    >>> check.satisfied, check.names, check.residuals.round(3)
    (False, ('D', 'CB', 'CAB'), array([0.   , 0.333, 0.   ]))
    """
    model, limit = realized(sys, "sys"), relative_tolerance(rtol) or 0
    if callable(x0):
        raise InputError("x0 must be numbers here, since there are no parameters for a function")
    if transfer is not None and all(
        x is None for x in (inputs, outputs, states, state_indices, x0)
    ):
        equations = _markov_equations(model, realized(transfer, "transfer"))
    else:
        spec = read_specification(inputs, outputs, states, state_indices, x0, transfer, model.dt)
        spec.require_fit(model)
        equations = _initial_equations(model, spec)
    residuals = np.array(
        [(np.abs(errors) / np.where(sizes, sizes, 1)).max() for errors, sizes in equations.values()]
    )
    return NecessaryConditions(
        satisfied=bool(np.all(residuals <= limit)),
        names=tuple(equations),
        residuals=residuals,
    )


def _markov_equations(model: StateSpace, target: StateSpace) -> dict[str, _Difference]:
    require_period(target, "transfer", model.dt)
    if target.shape != model.shape:
        raise InputError(f"transfer has the shape {target.shape}, but sys has {model.shape}")
    return {
        "D": _difference([[model.D]], [[target.D]]),
        "CB": _difference([[model.C, model.B]], [[target.C, target.B]]),
        "CAB": _difference([[model.C, model.A, model.B]], [[target.C, target.A, target.B]]),
    }


def _initial_equations(model: StateSpace, spec: Specification) -> dict[str, _Difference]:
    A, B, C, D = matrices(model)
    S, F0, pick = spec.S, spec.initial, np.eye(model.order)[spec.indices]
    H = spec.H if len(spec.H) else np.zeros((model.shape[1], len(S)))
    given = spec.initial_states(model, np.empty(0))
    x0 = [pick.T, spec.G, F0] if given is None else [given]
    equations, maps = {}, []
    for name, seen, direct, wanted in (("x", pick, 0 * pick @ B, spec.G), ("y", C, D, spec.N)):
        if len(wanted):
            slope = [[seen, A, *x0], [seen, B, H, F0], [direct, H, S, F0]]
            value = [[seen, *x0], [direct, H, F0]]
            for key, own, amplitudes in ("(0)", value, [wanted]), ("'(0)", slope, [wanted, S]):
                errors, sizes = _difference(own, [[*amplitudes, F0]])
                # A computed amplitude that should be zero holds the rounding errors of the others.
                floor = 1e-4 * reduce(np.matmul, map(np.abs, amplitudes)) @ spec.sizes[:, None]
                equations[name + key] = _Difference(errors, np.maximum(sizes, floor))
            maps += [seen, seen @ A]
    if given is not None:
        return equations
    return _at_best_state(equations, np.delete(np.vstack(maps), spec.indices, axis=1))


def _at_best_state(equations: dict[str, _Difference], effects: RealArray) -> dict[str, _Difference]:
    """Choose the free entries of x0, which have these effects on the errors, by least squares."""
    if not effects.size:
        return equations
    errors, sizes = (np.vstack(parts) for parts in zip(*equations.values(), strict=True))
    rows, columns = equilibrate(effects)
    effects = effects * columns
    inverse = np.linalg.pinv(rows[:, None] * effects, 1e-12) * rows
    errors = errors - effects @ (inverse @ errors)
    # An entry that should be zero holds rounding errors in proportion to the largest.
    sizes = sizes + np.abs(effects).sum(axis=1, keepdims=True) * (np.abs(inverse) @ sizes).max()
    ends = np.cumsum([len(part.errors) for part in equations.values()])[:-1]
    parts = map(_Difference, np.split(errors, ends), np.split(sizes, ends))
    return dict(zip(equations, parts, strict=True))


def _difference(left: _Side, right: _Side) -> _Difference:
    def total(side: _Side) -> RealArray:
        return np.asarray(sum(reduce(np.matmul, factors) for factors in side))

    sizes = total([[np.abs(factor) for factor in factors] for factors in left + right])
    return _Difference(total(left) - total(right), sizes)
