"""The linear problems of vector fitting: residues for given poles, and the step to new poles."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from .._memory import require_memory
from . import _small_lapack as lapack
from ._frequency_axis import FrequencyAxis

_RIDGE = 1e-13  # Keeps the residues of coinciding poles finite.
_ROUGH = 1e-4  # The share of the error by which a fast factorization may spoil the residual.
_CHUNK = 2**20  # The most complex numbers in one block of the equations for the poles.


class Group(NamedTuple):
    """Channels that share their weights (N,), with their weighted responses (k, N).

    `is_even` says that the weights are all 1 and that there is no other group.
    """

    weights: RealArray
    target: ComplexArray
    is_even: bool

    def weighted(self, terms: ComplexArray) -> ComplexArray:
        """Return the terms times the weights, which may be `terms` itself."""
        return terms if self.is_even else terms * self.weights


class Samples(NamedTuple):
    """What is to be fitted: targets of unit norm together, and the terms (f, N) that stay fixed."""

    axis: FrequencyAxis
    groups: list[Group]
    fixed: ComplexArray

    @property
    def channels(self) -> int:
        """The number of responses."""
        return sum(len(group.target) for group in self.groups)


def order_of(poles: ComplexArray) -> int:
    """Count the poles, conjugates included."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def lengths(rows: RealArray) -> RealArray:
    """Return the norms of the rows, raised to where dividing by them is safe."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1e-300))


class _Projection:
    """The least-squares fit of one group. Each complex sample counts as two real ones."""

    def __init__(self, group: Group, terms: ComplexArray) -> None:
        self.group = group
        rows = group.weighted(terms).view(np.float64)
        self.triangle, inverse, doubt = lapack.cholesky_factor(rows.T)
        if doubt < _ROUGH:
            self._project(lapack.product(rows.T, inverse))
        if not (doubt < _ROUGH and doubt < _ROUGH * self.error):
            count, length = rows.shape
            sizes = lengths(rows)
            stacked = np.zeros((count, length + count))
            np.divide(rows, sizes[:, None], out=stacked[:, :length])
            stacked.ravel()[length :: length + count + 1] = _RIDGE
            basis, triangle = lapack.qr(stacked.T)
            self.triangle = triangle * sizes
            self._project(np.asfortranarray(basis[:length]))

    def _project(self, basis: RealArray) -> None:
        self.basis, self.residual = basis, self.group.target.copy()
        self.coordinates = self.reduce(self.residual)
        self.error = lapack.norm(self.residual.view(np.float64).ravel())

    def reduce(self, rows: ComplexArray) -> RealArray:
        """Leave of `rows` only what the basis does not reach, and return their coordinates."""
        return lapack.remove(self.basis, rows.view(np.float64).T)


class PartialFractions:
    """The sum of partial fractions with the given poles that is nearest to the samples.

    The coefficients are real. They belong, in this order, to 1/(s - a) for each real pole, to
    1/(s - a) + 1/(s - a*) for each pair, to j/(s - a) - j/(s - a*) for each pair, and to the
    fixed terms.

    Attributes
    ----------
    error : float
        The norm of `residual`.
    """

    def __init__(self, samples: Samples, poles: ComplexArray) -> None:
        is_real = poles.imag == 0
        real, upper = poles[is_real], poles[~is_real]
        self.samples, self.poles = samples, np.concatenate([real, upper])
        self.reals, self.order = len(real), len(real) + 2 * len(upper)
        # Each group keeps a basis, and a step holds those of a few fits at once.
        copies, rows = 3 * len(samples.groups) + 10, 2 * len(samples.axis.points) + self.order
        require_memory((copies, rows, self.order), "the fit", "lower order, or thin out the data")
        self.terms = np.concatenate([_terms(samples.axis, real, upper), samples.fixed])
        self._parts = [_Projection(group, self.terms) for group in samples.groups]
        self.error = math.hypot(*[part.error for part in self._parts])

    @cached_property
    def residual(self) -> ComplexArray:
        """The weighted response less the weighted fit, as (channels, N)."""
        return np.concatenate([part.residual for part in self._parts])

    @cached_property
    def coefficients(self) -> RealArray:
        """The multiples of `terms`, as (terms, channels)."""
        return np.hstack([lapack.solve_triangular(p.triangle, p.coordinates) for p in self._parts])

    @cached_property
    def residues(self) -> ComplexArray:
        """The residue of each of `poles` in each channel."""
        residues = self.coefficients[: len(self.poles)].astype(np.complex128)
        residues[self.reals :] += 1j * self.coefficients[len(self.poles) : self.order]
        return residues

    @cached_property
    def worth(self) -> RealArray:
        """How much the squared error grows if each pole or pair goes, and the others stay put."""
        worth = np.zeros(len(self.poles))
        for part in self._parts:
            # Row i of the inverse is the one direction of the basis that no other term reaches.
            own = lapack.solve_triangular(part.triangle, np.eye(len(self.terms)))[: self.order]
            worth += _energies(own, self.reals, part.coordinates)
        return worth

    def promise(self, real: ComplexArray, upper: ComplexArray) -> RealArray:
        """Return how much the squared error falls if one of these poles or pairs is added."""
        terms = _terms(self.samples.axis, real, upper)
        promise = np.zeros(len(real) + len(upper))
        for part in self._parts:
            part.reduce(new := part.group.weighted(terms))
            promise += _energies(new.view(np.float64), len(real), part.residual.view(np.float64).T)
        return promise

    def equations(self, factors: ComplexArray, *, of_fit: bool) -> RealArray:
        """Return R such that |R (c, 1)| is the least error in fitting G + H c'`factors`.

        G is the response, and H the response or its fit. The residues are eliminated by one
        projection that all channels of a group share.
        """
        count, length = factors.shape
        step = max(_CHUNK // ((count + 1) * length), 1)
        triangles = []
        for part in self._parts:
            response = part.group.target - part.residual if of_fit else part.group.target
            for start in range(0, len(response), step):
                some = response[start : start + step]
                block = np.empty((count + 1, *some.shape), np.complex128)
                part.reduce(np.multiply(factors[:, None], some, block[:-1]).reshape(-1, length))
                block[-1] = part.residual[start : start + step]
                matrix = block.view(np.float64).reshape(count + 1, -1).T
                triangle, _, doubt = lapack.cholesky_factor(matrix)
                triangles.append(triangle if doubt < _ROUGH else lapack.triangular_factor(matrix))
                if len(triangles) * count**2 > _CHUNK:
                    triangles = [lapack.triangular_factor(np.vstack(triangles))]
        if len(triangles) == 1:
            return triangles[0]
        return lapack.triangular_factor(np.vstack(triangles))

    def change(self, factor: ComplexArray) -> ComplexArray:
        """Return the weighted fit times `factor`, less what other residues would make up for."""
        blocks = [(part.group.target - part.residual) * factor for part in self._parts]
        for part, block in zip(self._parts, blocks, strict=True):
            part.reduce(block)
        return np.concatenate(blocks)

    def zeros_of(self, coefficients: RealArray) -> ComplexArray:
        """Return the admissible poles at the zeros of 1 + `coefficients`' `terms`."""
        reals, count, upper = self.reals, len(self.poles), self.poles[self.reals :]
        states = np.concatenate([self.poles, upper])
        matrix = np.zeros((self.order, self.order))
        matrix.flat[:: self.order + 1] = states.real
        matrix[:reals] -= coefficients
        if len(upper):
            couplings = np.diag(upper.imag)
            matrix[reals:count, count:], matrix[count:, reals:count] = couplings, -couplings
            matrix[reals:count] -= 2 * coefficients
        # With the large entries first, the QR algorithm keeps the digits of small eigenvalues.
        graded = (-np.abs(states)).argsort()
        zeros = lapack.upper_eigenvalues(matrix.take(graded, 0).take(graded, 1))
        return self.samples.axis.admit(zeros)


def _terms(axis: FrequencyAxis, real: ComplexArray, upper: ComplexArray) -> ComplexArray:
    terms = axis.points - np.concatenate([real, upper, upper.conj()])[:, None]
    if not (pairs := len(upper)):
        return np.asarray(np.reciprocal(terms, out=terms))
    # Over their common denominator, the two fractions of a pair take one division.
    first, second = terms[len(real) : -pairs], terms[-pairs:]
    sums = first + second
    first *= second
    np.reciprocal(terms[:-pairs], out=terms[:-pairs])
    np.multiply(first, -2 * upper.imag[:, None], out=second)
    first *= sums
    return np.asarray(terms)


def _energies(directions: RealArray, reals: int, vectors: RealArray) -> RealArray:
    """Return the squared part of `vectors` along each real pole's row, or each pair's two.

    It overwrites `directions`.
    """
    count = (len(directions) + reals) // 2
    if count > reals:
        first, second = directions[reals:count], directions[count:]
        second -= first * (np.einsum("ij,ij->i", first, second) / lengths(first) ** 2)[:, None]
    parts = lapack.coordinates(directions.T, vectors) / lengths(directions)[:, None]
    energies = np.einsum("ij,ij->i", parts, parts)
    energies[reals:count] += energies[count:]
    return np.asarray(energies[:count])
