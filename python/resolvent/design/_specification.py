"""A specified response as the matrices of Bacon's design equations.

In a basis with F' = S F, the input is H F, the state G F and the output N F. A model has this
response if and only if

    A G + B H = G S,    C G + D H = N,    G F(0) = x0.

A transfer matrix is the case of one free response for each input, from x0 = B, with D given.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import RealArray, integer, one_of
from ..errors import InputError, InputTypeError
from ..models.minimal import minimal
from ..models.state_space import StateSpace
from ..response.simulation import read_state
from ._basis import Basis, read_waveform
from ._loops import quietly, require_period
from ._parameters import is_function, realized
from .modal_response import modal_response


class Specification(NamedTuple):
    """What is wanted. H has no rows without an input, and N none without a specified output."""

    S: RealArray
    initial: RealArray  # F(0), a column for each experiment.
    H: RealArray
    N: RealArray
    G: RealArray  # The rows of the specified states,
    indices: NDArray[np.intp]  # and which states those are.
    x0: Any  # None if it is free.
    transfer: StateSpace | None
    rates: RealArray  # How fast each function changes,
    sizes: RealArray  # how large it is,
    driven: NDArray[np.bool_]  # and whether the input involves it.
    dt: float | None
    given: StateSpace | None = None  # What `transfer` is the minimal form of.

    def drive(self, matrix: RealArray) -> RealArray:
        """Return B H for B, or D H for D."""
        return matrix @ self.H if len(self.H) else np.zeros((len(matrix), len(self.S)))

    def initial_states(self, model: StateSpace, v: RealArray) -> RealArray | None:
        """Return what G F(0) must be for the parameters v, or None if it is free."""
        if self.transfer is not None:
            return model.B
        if self.x0 is None:
            return None
        x0 = self.x0(v.copy()) if is_function(self.x0) else self.x0
        return read_state(x0, model.order)[:, None]

    def require_fit(self, model: StateSpace) -> None:
        """Refuse a model whose sizes or time base are not those of the specification."""
        require_period(model, "model", self.dt)
        inputs = len(self.H) if self.transfer is None else self.transfer.shape[1]
        for kind, given, own in zip(
            ("outputs", "inputs"), (len(self.N), inputs), model.shape, strict=True
        ):
            if given not in (0, own):
                raise InputError(f"the model has {own} {kind}, but {given} are specified")
        if self.indices.max(initial=-1) >= model.order:
            raise InputError(
                f"the model has {model.order} states, but state {self.indices.max()} is specified"
            )


def read_specification(
    inputs: Any,
    outputs: Any,
    states: Any,
    state_indices: Any,
    x0: Any,
    transfer: Any,
    dt: float | None,
) -> Specification:
    """Check a specification in the time domain or the s-domain."""
    if transfer is not None:
        return _from_transfer(
            read_transfer(transfer, dt, inputs, outputs, states, state_indices, x0)
        )
    waveforms = [
        read_waveform(value, name)
        for value, name in ((states, "states"), (outputs, "outputs"), (inputs, "inputs"))
    ]
    if states is None and outputs is None:
        raise InputError("too few specifications: give outputs, states or transfer")
    basis = Basis(waveforms, dt)
    if not len(basis.S):
        raise InputError("too few specifications: the waveforms have no terms")
    G, N, H = (
        np.empty((0, len(basis.S))) if w is None else basis.coefficients(w) for w in waveforms
    )
    if isinstance(x0, str):
        one_of(x0, "x0", ["free"])
        x0 = None
    elif x0 is None and states is None and inputs is not None:
        x0 = 0
    indices = _read_indices(state_indices, len(G))
    rates, sizes, driven = basis.rates(), basis.sizes(), basis.reached_by(waveforms[2])
    initial = basis.initial[:, None]
    return Specification(basis.S, initial, H, N, G, indices, x0, None, rates, sizes, driven, dt)


def read_transfer(transfer: Any, dt: float | None, *others: Any) -> StateSpace:
    """Check a specification in the s-domain, which admits no `others`."""
    if any(part is not None for part in others):
        raise InputError(
            "too many specifications: transfer settles the whole response, so leave out "
            "inputs, outputs, states and x0"
        )
    target = realized(transfer, "transfer")
    require_period(target, "transfer", dt or target.dt)
    return _with_exact_zeros(target)


def _read_indices(value: Any, count: int) -> NDArray[np.intp]:
    if value is None:
        return np.arange(count)
    if not isinstance(value, list | tuple | range | np.ndarray):
        raise InputTypeError(f"state_indices must be a list of integers, not {value!r}")
    indices = [integer(index, "an entry of state_indices") for index in value]
    if not len(indices) == len(set(indices)) == count:
        raise InputError(
            f"state_indices must name a different state for each of the {count} channels of states"
        )
    return np.array(indices, np.intp)


def _with_exact_zeros(target: StateSpace) -> StateSpace:
    """Clear the outputs whose terms all cancel, lest their rounding errors be taken as a size."""
    with quietly():
        moves = [minimal(target[i, :]).order > 0 for i in range(target.shape[0])]
    return StateSpace(target.A, target.B, target.C * np.c_[moves], target.D, target.dt)


def _from_transfer(given: StateSpace) -> Specification:
    # The equations are algebraic, so z - 1 may stand for s. That also admits poles at z = 0.
    target = minimal(given)
    shift, m = float(target.dt is not None), target.shape[1]
    formal = StateSpace(target.A - shift * np.eye(target.order), target.B, target.C)
    states = [modal_response(formal, x0=column).states for column in target.B.T]
    basis = Basis(states, None)
    G = np.hstack([basis.coefficients(x) if x else np.empty((0, 0)) for x in states])
    count = m * len(basis.S)
    return Specification(
        S=np.kron(np.eye(m), basis.S) + shift * np.eye(count),
        initial=np.kron(np.eye(m), basis.initial[:, None]).astype(np.float64),
        H=np.empty((0, count)),
        N=target.C @ G,
        G=np.empty((0, count)),
        indices=np.empty(0, np.intp),
        x0=None,
        transfer=target,
        rates=np.tile(basis.rates(), m),
        sizes=np.tile(basis.sizes(), m),
        driven=np.zeros(count, bool),
        dt=target.dt,
        given=given,
    )
