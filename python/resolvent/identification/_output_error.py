"""Minimizes the simulation error over input-normal pairs.

The model is x[k + 1] = A x[k] + B u[k] + d kick[k], y = C x + D u + offset. The terms of y are
linear and are eliminated. The pair [A B] moves along K W, where W is its orthogonal complement:
these n m directions are all that change the model, and no step can make it unstable.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray
from ..models.state_space import Matrices
from ._normal_pairs import common_basis, complement, input_normal, nearest_pair
from ._recurrences import mirrored_inside, regress, rough_factor, states, triangular_factor

# Relative errors below this are no reason to prefer one model to another.
EXACT = 1e-9
_ROUNDING = 1e-14
# No output counts as better known than this share of the mean variance of the residuals.
_EVEN_OUT = 1e-3
_BARRIER = 2.0
# A mode that serves only as a free response draws d to infinity, where rounding swamps the rest.
_LARGEST_DRIVE = 1e12


class Candidate(NamedTuple):
    """A model of the scaled record: its pair, its d, [C D offset]', and how it fits."""

    pair: RealArray
    drive: RealArray
    readout: RealArray
    variances: RealArray
    cost: float

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.pair)


class OutputError:
    """The fitting problem for a scaled record, among models with poles within `radius`.

    Without offsets the kick is a pulse before the first sample, so d is the initial state. With
    them it is a step, which spans the same responses and also the ramp of an integrator.
    """

    def __init__(
        self, u: RealArray, y: RealArray, radius: float, *, offsets: bool, feedthrough: bool
    ) -> None:
        self.u, self.y, self.radius = u, y, radius
        self.offsets, self.feedthrough = offsets, feedthrough
        self.static = np.hstack([u[:, : u.shape[1] * feedthrough], np.ones((len(u), int(offsets)))])
        self._latest: tuple[RealArray, RealArray, RealArray] | None = None

    def dynamics(self, pair: RealArray) -> tuple[RealArray, RealArray]:
        """Return A and B."""
        return self.radius * pair[:, : len(pair)], pair[:, len(pair) :]

    def system(self, model: Candidate) -> Matrices:
        """Return A, B, C and D."""
        n, m, p = model.order, self.u.shape[1], self.y.shape[1]
        D = model.readout[n : n + m].T if self.feedthrough else np.zeros((p, m))
        return *self.dynamics(model.pair), model.readout[:n].T, D

    def regressors(self, pair: RealArray, drive: RealArray) -> RealArray:
        """Return the signals of which the outputs are combinations: x, u and 1."""
        # A step starts from the model that was evaluated last.
        if self._latest is None or self._latest[0] is not pair or self._latest[1] is not drive:
            A, B = self.dynamics(pair)
            x = states(A, np.column_stack([B, drive]), self._with_kick(self.u))[1:]
            self._latest = pair, drive, np.hstack([x, self.static])
        return self._latest[2]

    def residuals(self, model: Candidate) -> RealArray:
        """Return the outputs less their simulation."""
        return self.y - self.regressors(model.pair, model.drive) @ model.readout

    def free_modes(self, model: Candidate) -> RealArray:
        """Return signals that span the free responses of the model."""
        basis = common_basis(model.pair[:, : model.order], np.empty((0, model.order)))[0]
        return states(*self.dynamics(basis), np.eye(len(self.u) + 1, 1))[1:]

    def evaluate(self, pair: RealArray, drive: RealArray) -> Candidate:
        """Complete a model with its best C, D and offset."""
        regressors = self.regressors(pair, drive)
        readout = regress(regressors, self.y, rough=True)
        variances = np.mean((self.y - regressors @ readout) ** 2, axis=0)
        barrier = np.sum(self._barrier(np.linalg.eigvals(pair[:, : len(pair)])) ** 2)
        cost = log_cost(variances) + float(barrier) / len(self.y)
        return Candidate(pair, drive, readout, variances, cost)

    def from_outputs(self, A: RealArray, C: RealArray) -> Candidate:
        """Return the model that has about this A and C, with B and d by least squares."""
        A, Q = mirrored_inside(A / self.radius, 1 - 1e-10)
        jacobian, target = self._linearize(A, C @ Q, self.u, self.static, self.y)
        gains = regress(jacobian, target[:, None]).reshape(-1, len(A)).T
        pair, T = input_normal(A, gains[:, :-1])
        drive = np.linalg.lstsq(T, gains[:, -1], rcond=1e-13)[0]
        return self.evaluate(pair, np.asarray(drive, float))

    def descend(self, model: Candidate) -> Iterator[Candidate]:
        """Yield the steps of Levenberg and Marquardt, until their gain is far below the noise."""
        damping, negligible = 1e-4, min(1e-2 / len(self.y), 1e-5) * self.y.shape[1]
        while model.order and model.variances.max() > (10 * _ROUNDING) ** 2:
            previous, (model, damping) = model.cost, self._step(model, damping)
            yield model
            if not previous - model.cost > negligible:
                return

    def costs_within(self, model: Candidate, maps: list[RealArray]) -> list[float]:
        """Return for each map the cost of a model with only those combinations of the states."""
        R = triangular_factor(self.regressors(model.pair, model.drive), self.y)
        x, static, y = np.split(R, [model.order, len(model.readout)], axis=1)
        costs = []
        for kept in maps:
            regressors = np.hstack([x @ kept.T, static])
            misfit = y - regressors @ regress(regressors, y)
            costs.append(log_cost(np.sum(misfit**2, axis=0) / len(self.y)))
        return costs

    def excitation(self, model: Candidate) -> float:
        """Return how independent the responses to u are that tell the parameters apart."""
        n, (A, B) = model.order, self.dynamics(model.pair)
        x = states(A, B, self.u)
        basis = common_basis(model.pair[:, :n], np.empty((0, n)))[0]
        *moves, free = self._filtered(basis, self._all_pass_outputs(model.pair, x))
        known = np.hstack([free, self.static[:, self.u.shape[1] * self.feedthrough :]])
        signals = np.hstack([x, self.u, *moves])
        # Transients and offsets may imitate each other without harm to the transfer matrix.
        R = triangular_factor(known, signals)[known.shape[1] :, known.shape[1] :]
        return float(np.linalg.svd(R / np.linalg.norm(R, 2), compute_uv=False)[-1])

    def _step(self, model: Candidate, damping: float) -> tuple[Candidate, float]:
        n = model.order
        regressors = self.regressors(model.pair, model.drive)
        weights = output_weights(model.variances)
        jacobian, target = self._linearize(
            model.pair[:, :n],
            (model.readout[:n] * weights).T,
            self._all_pass_outputs(model.pair, regressors),
            regressors,
            (self.y - regressors @ model.readout) * weights,
        )
        rows = np.vstack([np.column_stack([jacobian, target]), self._barrier_rows(model.pair)])
        R = triangular_factor(rows)
        scales = np.linalg.norm(R[:-1, :-1], axis=0)
        U, values, Vt = np.linalg.svd(R[:-1, :-1] / scales)
        slopes, directions = values * (U.T @ R[:-1, -1]), complement(model.pair)
        largest_drive = max(_LARGEST_DRIVE, np.abs(model.drive).max())
        while damping < 1e3:
            change = (Vt.T @ (slopes / (values**2 + damping)) / scales).reshape(-1, n).T
            pair = nearest_pair(model.pair + change[:, :-1] @ directions)
            trial = self.evaluate(pair, model.drive + change[:, -1])
            if trial.cost < model.cost and np.abs(trial.drive).max() <= largest_drive:
                return trial, max(damping / 10, 1e-20)
            damping = max(10 * damping, values[-1] ** 2 / 10)
        return model, damping

    def _barrier(self, poles: ArrayLike) -> RealArray:
        """Return a residual for each pole that outlasts the record, if stability is required.

        Without it, a spare mode goes to the stability limit to follow a tone or a drift. It weighs
        as much as a few samples, so a pole that the record does determine hardly moves.
        """
        decays = np.clip(len(self.y) * (1 - np.abs(poles)), 1e-12, 1)
        return np.asarray(-_BARRIER * np.log(decays) * (self.radius < 1))

    def _barrier_rows(self, pair: RealArray) -> RealArray:
        """Return the barrier's rows of [jacobian, target], by first-order eigenvalue theory."""
        n, m = len(pair), self.u.shape[1]
        poles, right = np.linalg.eig(pair[:, :n])
        residuals = self._barrier(poles)
        rows = np.zeros((n, n * (m + 1) + 1))
        if (slow := residuals > 0).any():
            moduli, left = np.abs(poles[slow]), np.linalg.pinv(right)[slow]
            slopes = _BARRIER * poles[slow].conj() / moduli / np.maximum(1 - moduli, 1e-15)
            fed = (complement(pair)[:, :n] @ right[:, slow] * slopes).T
            rows[slow, : n * m] = (fed[:, :, None] * left[:, None]).real.reshape(-1, n * m)
            rows[:, -1] = -residuals
        return np.asarray(rows[slow])

    def _linearize(
        self, A: RealArray, C: RealArray, signals: RealArray, known: RealArray, target: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Pose target = C (zI - radius A)^-1 K [signals, kick] + any mix of `known`, for K.

        One factorization of the filtered signals serves all outputs, and leaves a problem whose
        size does not depend on the length of the record.
        """
        basis, T = common_basis(A, C)
        R = rough_factor(known, *self._filtered(basis, signals), target)
        first, count = known.shape[1], len(A) * (signals.shape[1] + 1)
        rows = R[first : first + count, first:]
        jacobian = rows[:, :count].reshape(-1, len(A)) @ T.transpose(0, 2, 1)
        return jacobian.reshape(-1, count), rows[:, count:].T.ravel()

    def _filtered(self, basis: RealArray, signals: RealArray) -> list[RealArray]:
        F, g = self.dynamics(basis)
        return [states(F, g, signal[:, None])[1:] for signal in self._with_kick(signals).T]

    def _all_pass_outputs(self, pair: RealArray, regressors: RealArray) -> RealArray:
        x = self.radius * regressors[:, : len(pair)]
        return np.asarray(np.hstack([x, self.u]) @ complement(pair).T)

    def _with_kick(self, signals: RealArray) -> RealArray:
        """Add the kick as a last column, and the sample before the first as a row."""
        padded = np.zeros((len(signals) + 1, signals.shape[1] + 1))
        padded[1:, :-1] = signals
        padded[: None if self.offsets else 1, -1] = 1
        return padded


def log_cost(variances: RealArray) -> float:
    """Return the cost of maximum likelihood for outputs with unknown, independent noise."""
    cost = float(np.log(_floored(variances)).sum())
    return cost if np.isfinite(cost) else np.inf


def output_weights(variances: RealArray) -> RealArray:
    """Return the weights of the sum of squares that has the gradient of `log_cost`."""
    inverses = 1 / _floored(variances)
    return np.asarray(np.sqrt(inverses + _EVEN_OUT * inverses.mean()))


def _floored(variances: RealArray) -> RealArray:
    return np.asarray(variances + _EVEN_OUT * variances.mean() + _ROUNDING**2)
