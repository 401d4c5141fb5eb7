"""Matrices of samples W(t, tau) with t after and tau before a cut, and their rank."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._checks import RealArray
from .._memory import require_memory
from ..errors import InputError, warn_accuracy
from ._breaks import Breaks, find_breaks
from ._functions import Expression, MatrixFunction

# Each cut of a discrete interval costs one singular value decomposition.
_MOST_STEPS = 400

# Where a continuous interval is cut, the middle first. Zeros of W are unlikely at such fractions.
_CUTS = (0.4871, 0.2913, 0.7219, 0.1037, 0.9043)

# A mode that lasts for three cells of this grid is seen.
_GRID = 64

FEWEST_SAMPLES, MOST_SAMPLES = 16, 64

# Singular values below the first share are rounding errors; those above the second clearly are not.
_ROUNDING, _CLEAR = 1e-13, 1e-10

# A sample below this size may have lost digits to underflow.
_TINY = 1e-280


class Cut(NamedTuple):
    """The samples at one cut, over a size for each row and each column, and their rank."""

    time: float
    later: list[float]
    earlier: list[float]
    matrix: RealArray
    row_sizes: RealArray
    column_sizes: RealArray
    singular_values: RealArray
    rank: int
    clear: bool


def _graded(cut: float, end: float, count: int) -> list[float]:
    """Return Chebyshev points, and times in a ratio below 2 down to the rounding of `cut`."""
    least = 1e-14 * max(abs(cut), abs(end - cut)) / abs(end - cut)
    fractions = 0.1 * 0.55 ** np.arange(50.0)
    close: list[float] = (cut + (end - cut) * fractions[fractions > least]).tolist()
    return spread(cut, end, count)[-count:] + close


def spread(cut: float, end: float, count: int) -> list[float]:
    """Return times between `cut` and `end`: Chebyshev points, and more near `cut`."""
    chebyshev = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    fractions = np.concatenate([chebyshev[0] * 0.2 ** np.arange(6.0, 0, -1), chebyshev])
    return [float(time) for time in cut + (end - cut) * fractions]


def scattered(cut: float, end: float, count: int) -> list[float]:
    """Return times between `cut` and `end` that are about evenly spaced, but not regularly."""
    shares = (np.arange(count) + 0.3 + 0.4 * np.cos(np.arange(count)) ** 2) / count
    return [float(time) for time in cut + (end - cut) * shares]


class Sampler:
    """An impulse response on an interval, which is called only with t after tau."""

    def __init__(self, W: MatrixFunction, start: float, stop: float, *, discrete: bool) -> None:
        if discrete and stop - start > _MOST_STEPS:
            raise InputError(f"interval spans more than {_MOST_STEPS} steps: treat it in parts")
        self.W, self.start, self.stop, self.discrete = W, start, stop, discrete
        self._table: RealArray | None = None
        self.breaks = Breaks()
        if isinstance(W, Expression) and not discrete:
            self.breaks = find_breaks(W, start, stop)

    def cut_times(self) -> list[float]:
        """Return the times at which the rank is sought, the most central first."""
        if not self.discrete:
            cuts = [self.start + (self.stop - self.start) * share for share in _CUTS]
            pieces = pairwise([self.start, *self.breaks.times, self.stop])
            missed = [(a, b) for a, b in pieces if not any(a < cut < b for cut in cuts)]
            return cuts + [a + (b - a) * _CUTS[0] for a, b in missed]
        steps = range(int(self.start) + 1, int(self.stop) + 1)
        return sorted(steps, key=lambda k: abs(2 * k - self.start - self.stop - 1))

    def in_pieces(self, cut: float, end: float, count: int) -> list[float]:
        """Return `count` times in each piece of W between `cut` and `end`, if it has several."""
        if not self.breaks.times:
            return []
        inner = (time for time in self.breaks.times if min(cut, end) < time < max(cut, end))
        pieces = pairwise(sorted([cut, *inner, end], reverse=end < cut))
        return [time for piece in pieces for time in scattered(*piece, count)]

    def later(self, time: float, count: int = FEWEST_SAMPLES) -> list[float]:
        """Return times at which the state at `time` is observed."""
        if self.discrete:
            return list(range(int(time), int(self.stop) + 1))
        return spread(time, self.stop, count) + self.in_pieces(time, self.stop, count // 2)

    def earlier(self, time: float, count: int = FEWEST_SAMPLES) -> list[float]:
        """Return times from which an impulse reaches the state at `time`."""
        if self.discrete:
            return list(range(int(time) - 1, int(self.start) - 1, -1))
        return spread(time, self.start, count) + self.in_pieces(time, self.start, count // 2)

    def matrix(self, later: Sequence[float], earlier: Sequence[float]) -> RealArray:
        """Return the blocks W(later[a], earlier[b])."""
        return _joined(np.array([[self.W(t, tau) for tau in earlier] for t in later]))

    def table(self) -> RealArray:
        """Return a discrete response at all pairs of steps, with zeros unless k > j."""
        if self._table is None:
            steps = range(int(self.start), int(self.stop) + 1)
            shape = (3, len(steps), len(steps), *self.W(steps[1], steps[0]).shape)
            require_memory(shape, "the samples of W", "give a shorter interval")
            values = [self.W(k, j) for k in steps for j in range(steps[0], k)]
            self._table = np.zeros((len(steps), len(steps), *values[0].shape))
            self._table[np.tril_indices(len(steps), -1)] = values
        return self._table

    def cut(self, time: float, rtol: float | None) -> Cut:
        """Sample at one cut, more densely as long as the rank fills half of the samples."""
        if self.discrete:
            k = int(time - self.start)
            matrix = _joined(self.table()[k:, k - 1 :: -1])
            return _ranked(time, self.later(time), self.earlier(time), matrix, rtol)
        count = FEWEST_SAMPLES
        while True:
            later, earlier = self.later(time, count), self.earlier(time, count)
            cut = _ranked(time, later, earlier, self.matrix(later, earlier), rtol)
            if 2 * cut.rank <= count or count >= MOST_SAMPLES:
                return cut._replace(clear=cut.clear and cut.rank < count)
            count *= 2

    def widest_cut(self, at: float | None, rtol: float | None) -> Cut:
        """Return the cut `at`, or else one of the greatest rank; warn if that is in doubt."""
        cuts = [self.cut(time, rtol) for time in (self.cut_times() if at is None else [at])]
        cut = max(cuts, key=lambda cut: (cut.rank, cut.clear))
        if cut.clear and not self.discrete and at is None:
            cut = self._wider_between(cut, rtol)
        if cut.clear and not self.discrete and rtol is None:
            # A delay leaves a clear gap, but after a rank that grows with the number of samples.
            # So does a pulse that is over before most of them.
            count = 3 * len(cut.later) // 2
            later, earlier = (_graded(cut.time, end, count) for end in (self.stop, self.start))
            denser = _ranked(cut.time, later, earlier, self.matrix(later, earlier), rtol)
            cut = cut._replace(clear=bool(denser.singular_values[cut.rank] <= _CLEAR))
        self.warn_if_in_doubt(cut, central=at is None)
        return cut

    def _wider_between(self, cut: Cut, rtol: float | None) -> Cut:
        """Cut an even grid everywhere, to find a mode that lives only between the usual samples."""
        grid = scattered(self.start, self.stop, _GRID)
        # A cut near an end needs more samples beyond it than the rank.
        ends = (self.start, grid[0]), (grid[-1], self.stop)
        head, tail = (scattered(*end, min(cut.rank, 8)) for end in ends)
        times = head + grid + tail
        table = np.zeros((len(times), len(times), *self.W.shape))
        below = np.tril_indices(len(times), -1)
        table[below] = [self.W(times[k], times[j]) for k, j in zip(*below, strict=True)]
        # Fast modes are over before the next time of the grid, which leaves it nothing but noise.
        peak = max(np.abs(table).max(), np.abs(cut.matrix * cut.row_sizes * cut.column_sizes).max())
        for k in range(len(head) + 1, len(head) + _GRID):
            matrix, time = _joined(table[k:, k - 1 :: -1]), (times[k - 1] + times[k]) / 2
            values = np.linalg.svd(matrix, compute_uv=False)
            if np.sum(values > max(_CLEAR, 100 * (rtol or 0)) * max(peak, values[0])) > cut.rank:
                share = rtol and rtol * max(peak / values[0], 1)
                other = _ranked(time, times[k:], times[k - 1 :: -1], matrix, share)
                cut = max(cut, self.cut(time, rtol), other, key=lambda cut: cut.rank)
        return cut

    def warn_if_in_doubt(self, cut: Cut, *, central: bool) -> None:
        """Warn if no gap follows the rank, or if it is as high as the interval allows."""
        steps = self.stop - self.start
        if self.discrete and central and cut.rank >= (steps + 1) // 2 * min(self.W.shape):
            warn_accuracy(
                f"the order {cut.rank} is about the highest that so few steps can show, so the "
                "true one may be higher: give a longer interval"
            )
        elif self.breaks.doubt:
            self.warn_of_breaks(cut.rank)
        elif not cut.clear:
            warn_accuracy(
                f"the singular values of the samples of W show no clear gap, so the order "
                f"{cut.rank} is in doubt: W may have more modes than float64 can tell apart, no "
                "finite order (as with a delay), or noise. Give rtol, or another interval"
            )

    def warn_of_breaks(self, rank: int) -> None:
        """Warn if W has pieces that were not sampled one by one."""
        if self.breaks.doubt:
            warn_accuracy(
                f"the samples show the order {rank}, but it may be higher: {self.breaks.doubt}"
            )


def _joined(blocks: RealArray) -> RealArray:
    return blocks.transpose(0, 2, 1, 3).reshape(blocks.shape[0] * blocks.shape[2], -1)


def row_sizes(matrix: RealArray, least: float = _TINY) -> RealArray:
    """Return a power of two for each row, but none below `least`, which would magnify underflow."""
    sizes = np.abs(matrix).max(axis=1, initial=0, keepdims=True)
    return np.asarray(np.ldexp(1.0, np.frexp(np.maximum(sizes, least))[1] - 1))


def _ranked(
    time: float, later: list[float], earlier: list[float], matrix: RealArray, rtol: float | None
) -> Cut:
    """Even out the rows and columns, unless that magnifies noise, and count singular values."""

    def scaled_by(rows: RealArray, columns: RealArray) -> Cut:
        scaled = matrix / rows / columns
        values = np.asarray(np.linalg.svd(scaled, compute_uv=False), np.float64)
        values /= values[0] or 1.0
        rank = int(np.sum(values > (_ROUNDING if rtol is None else rtol)))
        clear = rtol is not None or rank == 0 or bool(values[rank - 1] > _CLEAR)
        return Cut(time, later, earlier, scaled, rows, columns, values, rank, clear)

    # An entry is divided by two sizes, so each may use only half of the range above underflow.
    largest = max(float(np.abs(matrix).max()), _TINY)
    least = np.sqrt(_TINY) / np.sqrt(largest)
    rows = row_sizes(matrix, least * largest)
    plain = scaled_by(np.full_like(rows, rows.max()), np.ones((1, matrix.shape[1])))
    if rtol is not None:  # The user's tolerance is for noise, which is not in proportion to W.
        return plain
    even = scaled_by(rows, row_sizes((matrix / rows).T, least).T)
    return plain if plain.clear and not even.clear and even.rank > plain.rank + 2 else even
