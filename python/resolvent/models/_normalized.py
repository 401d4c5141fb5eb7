"""A state-space model scaled for rank decisions."""

from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from .._core import kernels
from ..errors import InputError
from .state_space import Matrices, StateSpace, matrices

_EPSILON = float(np.finfo(float).eps)
_HUGE = 2.0**1022

# Integrators leave only rounding errors in A - I, which must not set the scale for B and C.
_LEAST_RATE = 1e-13


class Normalized(NamedTuple):
    """A balanced model whose A, columns of B and rows of C have size 1, and the way back."""

    system: Matrices
    shift: float
    rate: float
    inputs: RealArray
    outputs: RealArray

    @property
    def noise(self) -> float:
        """The rounding error of A - I, of which a diagonal near 1 holds few digits."""
        return _EPSILON * self.shift / self.rate

    def unshifted(self, A: RealArray) -> RealArray:
        """Return A in the new unit of time, but with the diagonal that was stored."""
        return A + self.shift / self.rate * np.eye(len(A))

    def twin(self, seed: int = 0) -> Matrices:
        """Return the model as a few hundred roundings of each stored entry might leave it."""
        rng = np.random.default_rng(seed)
        A, B, C, D = (x * (1 + 1e-13 * rng.normal(size=x.shape)) for x in self.system)
        return A + np.diag(4 * self.noise * rng.normal(size=len(A))), B, C, D

    def restore(self, system: Matrices) -> Matrices:
        """Return a reduction of `self.system` in the original units."""
        A, B, C, D = system
        A = self.rate * A + self.shift * np.eye(len(A))
        with np.errstate(over="ignore"):
            D = self.outputs[:, None] * D * self.inputs
        return A, self.rate * B * self.inputs, self.outputs[:, None] * C, D


def _power_of_two(sizes: RealArray) -> RealArray:
    return np.asarray(np.ldexp(1.0, np.frexp(np.minimum(sizes, _HUGE))[1]))


def _balanced(system: Matrices) -> Matrices:
    """Return a balanced copy, unless that hardly shrinks A and makes B and C far larger.

    Orthogonal steps leave debris in place of the zeros beside an integrator. Balancing scales it
    up, and with it shrinks the links that carry the response until they look like noise.
    """
    balanced = kernels.balance(system)[0]
    with np.errstate(all="ignore"):
        (B, C), (G, H) = ([np.abs(x) for x in model[1:3]] for model in (system, balanced))
        inputs = G.max(axis=0, initial=0) / B.max(axis=0, initial=0)
        outputs = H.max(axis=1, initial=0) / C.max(axis=1, initial=0)
        growth = np.nan_to_num(inputs).max() * np.nan_to_num(outputs).max()
    if growth > 1e3 and np.abs(system[0]).max() < 8 * np.abs(balanced[0]).max():
        return system[0].copy(), *system[1:]
    return balanced


def normalize(model: StateSpace, *, with_feedthrough: bool = False) -> Normalized:
    """Scale by powers of two; `with_feedthrough` also keeps D from exceeding 1."""
    A, B, C, D = matrices(model)
    # The dynamics of a fast-sampled model lie in A - I, and that difference is exact.
    diagonal = np.diag(A)
    shift = float(len(A) > 0 and np.all((diagonal >= 0.5) & (diagonal <= 2)))
    if shift:
        A = A - np.eye(len(A))
    only_accumulates = shift and np.abs(A).max() < _LEAST_RATE
    A, B, C, D = _balanced((A, B, C, D))
    # At high order, a copy of A costs a noticeable share of a staircase, so none is made.
    rate = float(_power_of_two(np.maximum(A.max(initial=0), -A.min(initial=0))))
    if only_accumulates:
        rate = 1.0
    A /= rate
    with np.errstate(over="ignore"):
        B = B / rate
        inputs = _power_of_two(np.abs(B).max(axis=0, initial=0))
        outputs = _power_of_two(np.abs(C).max(axis=1, initial=0))
        if with_feedthrough:
            # A channel that is all feedthrough takes its unit from D; others only shrink.
            rows = np.abs(D / inputs)[:, B.any(axis=0) | ~B.any()].max(axis=1, initial=0)
            outputs = np.where(C.any(axis=1) & (rows < outputs), outputs, _power_of_two(rows))
            columns = np.abs(D / outputs[:, None]).max(axis=0)
            inputs = np.where(B.any(axis=0), inputs, _power_of_two(columns))
        D = np.clip(D / outputs[:, None] / inputs, -_HUGE, _HUGE)
    if not np.isfinite(B).all():
        raise InputError("B over A exceeds the range of float64: change the unit of the inputs")
    return Normalized((A, B / inputs, C / outputs[:, None], D), shift, rate, inputs, outputs)
