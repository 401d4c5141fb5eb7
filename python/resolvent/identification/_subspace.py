"""First estimates of a model from the block Hankel matrix of a record."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import RealArray, thread_count
from .._core import kernels
from ..models.state_space import Matrices, contiguous
from ._recurrences import observer_form, regress, spectral_radius, triangular_factor

# The factorization costs windows times columns squared. Refinement then uses every sample.
MOST_WINDOWS = 20_000
_USUAL_COLUMNS = 600
_USUAL_HORIZON = 64


def shortest_horizon(order: int, outputs: int) -> int:
    """Return the fewest samples of the outputs that show `order` states and their next values."""
    return -(-order // outputs) + 1


def samples_needed(horizon: int, inputs: int, outputs: int) -> int:
    """Return the length of the record whose Hankel matrix has more windows than regressors."""
    return horizon * (2 * inputs + outputs + 2) + 1


def choose_horizons(order: int, highest: int, u: RealArray, y: RealArray) -> list[int]:
    """Return a few horizons, from one that shows `highest` states down to one for `order`."""
    channels = u.shape[1] + y.shape[1]
    shortest, needed = (shortest_horizon(n, y.shape[1]) for n in (order, highest))
    wanted = max(min(_USUAL_HORIZON, _USUAL_COLUMNS // (2 * channels)), 2 * shortest)
    longest = max(min(wanted, len(u) // (3 * channels + 2)), needed)
    return sorted({max(math.ceil(longest / 2**k), shortest) for k in range(5)}, reverse=True)


class DataHankel:
    """The windows of a record, each of a past and a future, compressed to a triangular factor."""

    def __init__(self, u: RealArray, y: RealArray, horizons: list[int], *, offsets: bool) -> None:
        self.m, self.p, self.length = u.shape[1], y.shape[1], 2 * max(horizons)
        windows = sliding_window_view(np.hstack([u, y]), self.length, axis=0).transpose(0, 2, 1)
        if len(windows) > MOST_WINDOWS:  # A fixed stride could lock onto a periodic input.
            rng = np.random.default_rng(0)
            windows = windows[np.sort(rng.choice(len(windows), MOST_WINDOWS, replace=False))]
        ones = np.ones((len(windows), int(offsets)))
        R = triangular_factor(ones, windows.reshape(len(windows), -1))[offsets:, offsets:]
        self._samples = R.reshape(len(R), self.length, -1)
        self._spaces = [self._observability(horizon) for horizon in horizons]
        self.singular_values = self._spaces[0][1] / math.sqrt(len(windows))

    def estimates(self, order: int) -> Iterator[tuple[RealArray, RealArray]]:
        """Yield (A, C) for each horizon that is long enough, from the shift of its subspace."""
        for vectors, _ in self._spaces:
            if order <= len(vectors) - self.p:
                basis = vectors[:, :order]
                yield regress(basis[: -self.p], basis[self.p :]), basis[: self.p]

    def predictor(self, *, feedthrough: bool) -> Matrices:
        """Return the long difference equation that best predicts the next output, as a model.

        Unlike the subspaces, it holds also for a plant under feedback.
        """
        lags, m, p = self.length // 2, self.m, self.p
        past, now = self._block(0, lags, slice(None)), self._samples[:, lags]
        gains = regress(np.hstack([past, now[:, : m * feedthrough]]), now[:, m:])
        D = gains[past.shape[1] :].T if feedthrough else np.zeros((p, m))
        by_lag = gains[: past.shape[1]].reshape(lags, m + p, p)[::-1].transpose(0, 2, 1)
        return observer_form(by_lag[:, :, m:], np.concatenate([D[None], by_lag[:, :, :m]]))

    def _block(self, first: int, end: int, channels: slice) -> RealArray:
        return self._samples[:, first:end, channels].reshape(len(self._samples), -1)

    def _observability(self, horizon: int) -> tuple[RealArray, RealArray]:
        """Factor what the past tells of the future outputs, once the future inputs are known."""
        future_u = self._block(horizon, 2 * horizon, slice(self.m))
        future_y = self._block(horizon, 2 * horizon, slice(self.m, None))
        past = self._block(0, horizon, slice(None))
        first, end = future_u.shape[1], future_u.shape[1] + past.shape[1]
        R = triangular_factor(future_u, past, future_y)
        _, values, Vt = np.linalg.svd(R[first:end, end:], full_matrices=False)
        return Vt.T, values


def realized(predictor: Matrices, order: int | None, count: int) -> Matrices:
    """Return Ho and Kalman's model of about `count` Markov parameters of the predictor."""
    A, _, _, D = predictor
    # Growth would bury the stable modes, so it is taken out and put back.
    growth, threads = max(spectral_radius(A), 1), thread_count(None)
    blocks = max(count // 2, (order or 0) + 1)
    slowed = contiguous((A / growth, *predictor[1:]))
    markov = kernels.markov_parameters(slowed, 2 * blocks, threads)
    A, B, C, _ = kernels.ho_kalman(markov, order, blocks, blocks, None, threads)[0]
    return growth * A, B, C, D
