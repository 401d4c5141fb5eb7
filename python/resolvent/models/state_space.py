"""The state-space model."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, real_array, sampling_period
from .._memory import require_memory
from ..errors import InputError
from ._base import ModelBase

Matrices = tuple[RealArray, RealArray, RealArray, RealArray]


class StateSpace(ModelBase):
    """The model x' = A x + B u, y = C x + D u, where x' is a derivative or the next sample.

    Parameters
    ----------
    A : (n, n) array_like
        Dense or sparse. With no states, `A`, `B` and `C` are empty and `D` gives the shape.
    B : (n, m) array_like
        A vector stands for one input.
    C : (p, n) array_like
        A vector stands for one output.
    D : (p, m) array_like, optional
        None or 0 stands for a zero matrix.
    dt : float, optional
        The sampling period; None is continuous time.

    Examples
    --------
    >>> StateSpace([[0, 1], [-4, -1]], [0, 1], [1, 0])
    StateSpace(A=[[0, 1], [-4, -1]], B=[[0], [1]], C=[[1, 0]], D=[[0]], dt=None)
    """

    A: RealArray
    B: RealArray
    C: RealArray
    D: RealArray
    dt: float | None

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        D: ArrayLike | None = None,
        dt: float | None = None,
    ) -> None:
        a, b, c = real_array(A, "A"), real_array(B, "B"), real_array(C, "C")
        d = real_array(0 if D is None else D, "D")
        a, b, c, d = _shape_static(b, c, d) if a.size == 0 else _shape_dynamic(a, b, c, d)
        if d.size == 0:
            raise InputError(
                f"a model needs at least one input and one output, but B has the shape {b.shape} "
                f"and C {c.shape}"
            )
        super().__init__(A=a.copy(), B=b.copy(), C=c.copy(), D=d.copy(), dt=sampling_period(dt))

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return self.D.shape[0], self.D.shape[1]


def matrices(sys: StateSpace) -> Matrices:
    """Return (A, B, C, D), as the kernels take a model."""
    return sys.A, sys.B, sys.C, sys.D


def contiguous(system: Matrices) -> Matrices:
    """Return the matrices in C order, as the kernels need them."""
    A, B, C, D = map(np.ascontiguousarray, system)
    return A, B, C, D


def _shape_dynamic(a: RealArray, b: RealArray, c: RealArray, d: RealArray) -> Matrices:
    if a.ndim < 2 and a.size == 1:
        a = a.reshape(1, 1)
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"A must be a square matrix, but has the shape {a.shape}")
    n = len(a)
    if b.ndim < 2 and n in (1, b.size):
        b = b.reshape(n, b.size // n)
    if c.ndim < 2 and n in (1, c.size):
        c = c.reshape(c.size // n, n)
    if b.ndim != 2 or b.shape[0] != n:
        raise InputError(f"B must have {n} rows, one per state of A, but has the shape {b.shape}")
    if c.ndim != 2 or c.shape[1] != n:
        raise InputError(
            f"C must have {n} columns, one per state of A, but has the shape {c.shape}"
        )
    return a, b, c, _shape_feedthrough(d, c.shape[0], b.shape[1])


def _shape_static(b: RealArray, c: RealArray, d: RealArray) -> Matrices:
    if b.size or c.size:
        raise InputError("A is empty, so the model has no states and B and C must be empty too")
    p = c.shape[0] if c.ndim == 2 else 0
    m = b.shape[1] if b.ndim == 2 else 0
    if d.ndim == 2:
        p, m = p or d.shape[0], m or d.shape[1]
    elif not (p and m):
        p, m = p or (1 if m in (0, d.size) else d.size), m or (d.size if p < 2 else 1)
    return np.empty((0, 0)), np.empty((0, m)), np.empty((p, 0)), _shape_feedthrough(d, p, m)


def _shape_feedthrough(d: RealArray, p: int, m: int) -> RealArray:
    if d.ndim == 0 and d == 0:
        require_memory((2, p, m), "D", "use fewer inputs or outputs")
        return np.zeros((p, m))
    if d.shape == (p, m) or (d.ndim < 2 and d.size == p * m and 1 in (p, m)):
        return d.reshape(p, m)
    raise InputError(
        f"D must have the shape {(p, m)}, outputs of C by inputs of B, but has the shape {d.shape}"
    )
