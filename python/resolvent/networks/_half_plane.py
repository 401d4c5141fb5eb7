"""A square model as a function on the right half-plane, whatever its time base."""

from copy import copy
from functools import cached_property

import numpy as np

from .._checks import ComplexArray, RealArray, real_array
from .._core.enums import SweepMethod
from ..errors import InputError
from ..models._invariant_zeros import with_input_chain
from ..models._plans import compile_plan
from ..models.adapters import Model, ModelLike, as_model
from ..models.eigenvalues import eigenvalues, pencil_eigenvalues
from ..models.matrix_polynomial import MatrixPolynomial
from ..models.realize import split
from ..models.state_space import StateSpace, matrices
from ..models.zero_pole_gain import ZeroPoleGain, entries, from_entries
from ._ends import End, read_end
from ._rounding import EPSILON, deviations, log_grid, span, twins
from ._state_units import even_states


def square_model(sys: ModelLike, name: str) -> Model:
    """Return `sys` as a real model with as many outputs as inputs."""
    model = as_model(sys)
    if model.shape[0] != model.shape[1]:
        raise InputError(
            f"{name} must have one output per input, as the ports of a network do, "
            f"but has the shape {model.shape}"
        )
    if isinstance(model, MatrixPolynomial):
        real_array(model.coeffs, name)
    return model


def hermitian_part(values: ComplexArray) -> ComplexArray:
    """Return (X + X^H) / 2 of each matrix."""
    return np.asarray(values / 2 + values.conj().swapaxes(-1, -2) / 2)


def on_axis(omega: RealArray) -> ComplexArray:
    """Return the points j omega."""
    return np.asarray(1j * omega, np.complex128)


def split_growth(model: Model) -> tuple[StateSpace, RealArray]:
    """Do as `split`, but never multiply out the roots of an impedance that grows like s."""
    if not isinstance(model, ZeroPoleGain) or model.dt is not None:
        return split(model)
    grid = entries(model)
    if max(len(zeros) - len(poles) for row in grid for zeros, poles, _ in row) != 1:
        return split(model)
    # Realize G = Z / (s + rate). Then Z = s D + (C B + rate D) + C (A + rate I) inv(sI - A) B.
    roots = np.concatenate([np.append(zeros, poles) for row in grid for zeros, poles, _ in row])
    rate = 2 * (span(roots) or (1.0, 1.0))[1]
    lagged = [[(zeros, np.append(poles, -rate), k) for zeros, poles, k in row] for row in grid]
    A, B, C, D = matrices(split(from_entries(lagged, None))[0])
    return StateSpace(A, B, C @ A + rate * C, C @ B + rate * D), D[None]


class HalfPlane:
    """Z(s), or for a discrete model Z((1 + s) / (1 - s)). Values come from the model as given.

    `proper` and `growing` are the model's two parts, `poles` its finite poles in s on or above the
    real axis, and `low` and `high` their range.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.proper, self.growing = split_growth(model)
        self._plan = compile_plan(model, SweepMethod.AUTO, 0)
        poles = self._all_poles = self._to_half_plane(eigenvalues(self.proper))
        self.has_pole_at_infinity = len(self.growing) > 0
        if model.dt is not None:
            self.has_pole_at_infinity = not (np.abs(poles) < 1e4).all()
            poles = np.append(poles[np.abs(poles) < 1e13], [1] * len(self.growing))
        self.poles: ComplexArray = np.unique(poles[poles.imag >= 0])
        self._scale = span(self.poles if model.dt is None else np.append(self.poles, [1, 1]))
        self.low, self.high = self._scale or (1e-15, 1e15)

    def _to_half_plane(self, points: ComplexArray) -> ComplexArray:
        with np.errstate(all="ignore"):
            return points if self.model.dt is None else (points - 1) / (points + 1)

    def to_model(self, s: ComplexArray) -> ComplexArray:
        """Return the points in the model's own variable."""
        with np.errstate(all="ignore"):
            return s if self.model.dt is None else (1 + s) / (1 - s)

    def frequency(self, omega: RealArray) -> RealArray:
        """Return the model's own frequencies for the points j omega."""
        return omega if self.model.dt is None else 2 * np.arctan(omega) / self.model.dt

    def values(self, s: ComplexArray) -> ComplexArray:
        """Return the transfer matrix; it may be infinite or NaN."""
        out = np.empty((len(s), *self.model.shape), np.complex128)
        self._plan.evaluate(np.ascontiguousarray(self.to_model(s), np.complex128), out, 1)
        return out

    @cached_property
    def _twins(self) -> list[Model]:
        return twins(self.model)

    def noise(self, s: ComplexArray, values: ComplexArray, *, hermitian: bool = False) -> RealArray:
        """Bound what rounding the stored numbers does to `values`, or to their Hermitian part."""
        changes = deviations(self._twins, self.to_model(s), values)
        with np.errstate(all="ignore"):
            return np.asarray(np.abs(hermitian_part(changes) if hermitian else changes).max(axis=0))

    def shifted(self, s: ComplexArray, rtol: float) -> ComplexArray:
        """Move points to the right by as much as rounding may have moved a pole or a zero."""
        size = np.abs(s)
        if self.model.dt is not None:
            rounding = 32 * EPSILON * (1 + size**2)
        elif self._scale is None:
            rounding = 0 * size
        else:
            origin, infinity = self.ends
            most = 32 * EPSILON * self.high
            allowance = origin.strays * origin.reach * min(most, 1e-9 * self.low)
            rounding = np.minimum(most, 1e-9 * size + allowance)
            if infinity.strays and len(self.growing) == 0:
                rounding += 32 * EPSILON * size * (size / self.high)
        return np.asarray(s + rounding + max(rtol / 10, 16 * EPSILON) * size)

    @cached_property
    def ends(self) -> list[End]:
        """How the roots far below the others count, and those far above."""
        origin = min(32 * EPSILON * self.high, 1e-9 * self.low)
        edges = (30 * origin, -1), (5e12 * self.high, 1)
        return [read_end(self.model, self._all_poles, self.values, *edge) for edge in edges]

    def as_stored(self) -> "HalfPlane":
        """Return the same function, with each root in doubt taken to be where it is stored."""
        other = copy(self)
        other.ends = [end._replace(strays=end.strays and not end.doubtful) for end in self.ends]
        return other

    def landmarks(self) -> RealArray:
        """Return frequencies that resolve each resonance and reach both asymptotes."""
        resonant = self.poles[self.poles.imag > np.abs(self.poles.real)]
        widths = np.maximum(np.abs(resonant.real), 1e-9 * resonant.imag)
        near = resonant.imag[:, None] + np.outer(widths, [-3, -1, -0.4, 0, 0.4, 1, 3])
        far = log_grid(self.low / 1e13, self.high * 1e13, 2)
        sizes = np.abs(self.poles)
        outliers = np.outer(sizes[(sizes < self.low) | (sizes > self.high)], np.logspace(-2, 2, 17))
        amid = log_grid(self.low / 10, self.high * 10, 8)
        omega = np.concatenate([[0], near.ravel(), far, outliers.ravel(), amid])
        return np.unique(omega[omega >= 0])

    def crossings(self, level: RealArray) -> RealArray:
        """Return frequencies among which are all where the Hermitian part less `level` is singular.

        They are the imaginary eigenvalues of the pencil of Z(s) + Z'(-s) - 2 level. Rounding moves
        those off the axis, so none is rejected: a false one only costs an evaluation.
        """
        with np.errstate(all="ignore"):
            M, N, rate = self._pencil(level)
            try:
                values = self._to_half_plane(rate * pencil_eigenvalues(M, N))
            except (np.linalg.LinAlgError, ValueError):
                return np.empty(0)
        omega = np.abs(values[np.isfinite(values)].imag)
        return np.unique(omega[omega < 1e13 * self.high])

    def _pencil(self, level: RealArray) -> tuple[RealArray, RealArray, float]:
        import scipy.linalg

        A, B, C, D = matrices(even_states(self.proper)[0])
        D, n, m = D - level, len(A), len(level)
        rate = float(np.abs(A).max(initial=0) or 1) if self.model.dt is None else 1.0
        # Even out the two sides of each port, and then the ports, by a congruence.
        reach, sight = np.abs(B / rate).max(axis=0, initial=0), np.abs(C).max(axis=1, initial=0)
        sizes = np.sqrt(np.maximum(reach * sight, np.abs(np.diag(D))))
        ports = 1 / np.where(sizes > 0, sizes, 1)
        A, B, C, D = A / rate, B / rate * ports, ports[:, None] * C, ports[:, None] * D * ports
        even = np.sqrt(np.abs(C).max() / np.abs(B).max()) if B.any() and C.any() else 1
        B, C, identity, zero = B * even, C / even, np.eye(n), np.zeros((n, n))
        if self.model.dt is not None:
            M = np.block([[A, zero, B], [zero, identity, 0 * B], [C, B.T, D + D.T]])
            N = np.block([[identity, zero, 0 * B], [zero, A.T, C.T], [np.zeros((m, 2 * n + m))]])
            return M, N, rate
        total = StateSpace(
            scipy.linalg.block_diag(A, -A.T), np.vstack([B, -C.T]), np.hstack([C, B.T]), D + D.T
        )
        powers = np.arange(len(self.growing), 0, -1)[:, None, None]
        growing = self.growing + (-1.0) ** powers * self.growing.swapaxes(1, 2)
        if growing.any():
            total = with_input_chain(total, growing * rate**powers * np.outer(ports, ports))
        M = np.block([[total.A, total.B], [total.C, total.D]])
        return M, np.diag(np.arange(len(M)) < total.order).astype(float), rate
