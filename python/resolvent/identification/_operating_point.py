"""The units in which `identify` works, and the operating point of its model."""

from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from ..models.state_space import Matrices
from ._order_search import Search, information
from ._output_error import EXACT, Candidate, OutputError
from ._sizes import units
from ._time_records import Record


class Frame(NamedTuple):
    """The origin and the units of each channel in which the fit runs."""

    u_mean: RealArray
    y_mean: RealArray
    u_unit: RealArray
    y_unit: RealArray

    @classmethod
    def of(cls, record: Record, centered: bool) -> "Frame":
        """Return the frame in which each channel of the record has the size 1."""
        u_mean, y_mean = record.u.mean(axis=0) * centered, record.y.mean(axis=0) * centered
        return cls(u_mean, y_mean, units(record.u - u_mean), units(record.y - y_mean))

    def scaled(self, record: Record) -> tuple[RealArray, RealArray]:
        """Return u and y in this frame."""
        return (record.u - self.u_mean) / self.u_unit, (record.y - self.y_mean) / self.y_unit


class ScaledFit(NamedTuple):
    """A model, its initial state and its operating point, in the units of a `Frame`."""

    system: Matrices
    x0: RealArray
    u_offset: RealArray
    y_offset: RealArray


def without_offsets(
    search: Search, problem: OutputError, model: Candidate, simpler: OutputError
) -> Candidate | None:
    """Return a model without offsets if it is as good: then the means inform its static gain."""
    n = model.order
    if n == 0:
        start = simpler.evaluate(model.pair, model.drive)
    else:
        start = simpler.from_outputs(problem.dynamics(model.pair)[0], model.readout[:n].T)
    # From further off, refinement would spend a pole near 1 on imitating the offset.
    if np.any(start.variances > 2 * model.variances + EXACT**2):
        return None
    found = search.polished(simpler, start)
    return found if information(simpler, found) <= information(problem, model) else None


def about_equilibrium(problem: OutputError, model: Candidate) -> ScaledFit:
    """Turn the constant drive of the states into an operating point and an initial state."""
    n, m, p = model.order, problem.u.shape[1], problem.y.shape[1]
    A, B, C, D = problem.system(model)
    if not problem.offsets:
        return ScaledFit((A, B, C, D), model.drive, np.zeros(m), np.zeros(p))
    # The input stays near its mean, unless an integrator rests at no state under that input.
    leeway = 1 / len(problem.u)
    balance = np.hstack([np.eye(n) - A, -leeway * B])
    inverse = np.linalg.pinv(balance)
    rest = inverse @ model.drive
    rest += inverse @ (model.drive - balance @ rest)  # A slow mode would sum up what is left over.
    x, shift = np.split(rest, [n])
    y_offset = model.readout[-1] + C @ x + D @ (leeway * shift)
    return ScaledFit((A, B, C, D), model.drive - x, leeway * shift, y_offset)
