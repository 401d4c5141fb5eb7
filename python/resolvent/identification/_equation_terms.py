"""The terms of difference and differential equations, and the models that they stand for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._checks import RealArray, real_array
from .._memory import require_memory
from ..errors import InputError
from ..models.realize import state_space
from ..models.state_space import StateSpace
from ._recurrences import observer_form
from ._time_records import Record

Basis = Callable[[RealArray, RealArray], ArrayLike]


class Equation(NamedTuple):
    """The form of an equation. It is differential if it has a `window`, else in differences."""

    order: int
    input_order: int
    delays: tuple[int, ...]
    longest_delay: int
    window: int | None
    basis: Basis | None
    offsets: bool

    def lost_samples(self) -> int:
        """Return how many rows fewer than samples a record yields."""
        if self.window is None:
            return max(self.order, self.input_order + self.longest_delay)
        return self.longest_delay + self._stencil() + self.window - 2

    def terms(self, record: Record) -> tuple[RealArray, RealArray]:
        """Return X and Y of Y = X A'. Their rows do not depend on which delays are tried."""
        inputs, outputs, target = (self._shifts if self.window is None else self._slopes)(record)
        rows = len(target)
        if self.basis is None:
            X = np.hstack([outputs.reshape(rows, -1), inputs.reshape(rows, -1)])
        else:
            X = _evaluate(self.basis, inputs, outputs)
        if self.window is not None:
            X, target = self._smoothed(X, self.window), self._smoothed(target, self.window)
        return np.hstack([X, np.ones((len(X), int(self.offsets)))]), target

    def delayed(self, u: RealArray) -> RealArray:
        """Return the inputs as the equation sees them, from the sample `longest_delay` on."""
        columns = zip(u.T, self.delays, strict=True)
        return np.column_stack([x[self.longest_delay - lag : len(x) - lag] for x, lag in columns])

    def undelayed_system(self, coefficients: RealArray, dt: float) -> StateSpace:
        """Return the model of a linear equation without its delays. An offset has a last input."""
        p, m, n = len(coefficients), len(self.delays), self.order
        on_outputs = coefficients[:, : n * p].reshape(p, n, p).transpose(1, 0, 2)
        on_inputs = coefficients[:, n * p : n * p + (self.input_order + 1) * m]
        on_inputs = on_inputs.reshape(p, -1, m).transpose(1, 0, 2)
        if self.offsets:
            on_inputs = np.pad(on_inputs, [(0, 0), (0, 0), (0, 1)])
            on_inputs[0, :, -1] = coefficients[:, -1]
        if self.window is None:
            return StateSpace(*observer_form(on_outputs, on_inputs), dt)
        padded = np.pad(on_inputs, [(0, n - self.input_order), (0, 0), (0, 0)])
        return StateSpace(*observer_form(on_outputs[::-1], padded[::-1]))

    def system(self, coefficients: RealArray, dt: float) -> StateSpace | None:
        """Return the model of a linear equation. Only a discrete one can hold the delays."""
        if self.basis is not None:
            return None
        core = self._replace(offsets=False).undelayed_system(coefficients, dt)
        if self.window is not None or not any(self.delays):
            return core
        return _behind_delays(core, self.delays)

    def _stencil(self) -> int:
        """Return the width of central differences that give every derivative to sixth order."""
        return 2 * ((self.order + 1) // 2) + 5

    def _shifts(self, record: Record) -> tuple[RealArray, RealArray, RealArray]:
        rows = len(record.y) - self.lost_samples()
        inputs, outputs = (
            sliding_window_view(signal, depth + 1, axis=0)[-rows:, :, ::-1].transpose(0, 2, 1)
            for signal, depth in (
                (self.delayed(record.u), self.input_order),
                (record.y, self.order),
            )
        )
        return inputs, outputs[:, 1:], outputs[:, 0]

    def _slopes(self, record: Record) -> tuple[RealArray, RealArray, RealArray]:
        weights = _difference_weights(self._stencil(), self.order, record.dt)
        inputs, outputs = (
            (sliding_window_view(signal, len(weights), axis=0) @ weights).transpose(0, 2, 1)
            for signal in (self.delayed(record.u), record.y[self.longest_delay :])
        )
        return inputs[:, : self.input_order + 1], outputs[:, :-1], outputs[:, -1]

    def _smoothed(self, columns: RealArray, width: int) -> RealArray:
        """Average every term alike, which leaves the equation true and removes most of the noise.

        The bell is flat enough at its ends to pass the highest derivative on to itself.
        """
        from scipy.signal import oaconvolve

        bell = np.sin(np.pi * np.arange(1, width + 1) / (width + 1)) ** (self.order + 2)
        return np.asarray(oaconvolve(columns, bell[:, None] / bell.sum(), "valid", axes=0))


def _behind_delays(core: StateSpace, delays: tuple[int, ...]) -> StateSpace:
    from scipy.linalg import block_diag

    states = core.order + sum(delays)
    advice = "shift u against y by the known part of the delay"
    require_memory((6, states, states), "a model with a state per sample of delay", advice)
    # A shift matrix one larger than a delay is [B A; D C] of its register.
    registers = [np.eye(lag + 1) for lag in delays]
    A = block_diag(*(register[:-1, 1:] for register in registers))
    B = block_diag(*(register[:-1, :1] for register in registers))
    C = block_diag(*(register[-1:, 1:] for register in registers))
    D = block_diag(*(register[-1:, :1] for register in registers))
    return state_space(core * StateSpace(A, B, C, D, core.dt))


def _difference_weights(width: int, order: int, dt: float) -> RealArray:
    """Return in column r the weights of the r-th derivative at the middle of `width` samples."""
    nodes = np.arange(width) - width // 2
    weights = np.empty((width, order + 1))
    for k, node in enumerate(nodes):
        others = np.delete(nodes, k).astype(float)
        weights[k] = np.poly(others)[::-1][: order + 1] / np.prod(node - others)
    return np.asarray(weights * np.cumprod([1, *(np.arange(1, order + 1) / dt)]))


def _evaluate(basis: Basis, inputs: RealArray, outputs: RealArray) -> RealArray:
    values = real_array(basis(inputs.copy(), outputs.copy()), "the result of basis")
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or len(values) != len(inputs) or values.size == 0:
        raise InputError(
            f"basis must return {len(inputs)} rows, as its arguments have, and a column per "
            f"function, but returns the shape {values.shape}: use numpy.column_stack"
        )
    return values
