"""A change of basis that errs in each new entry by its own rounding only.

In a skewed basis, such as a companion form, a plain product errs by a share of the largest entry,
and that moves the poles. The Schur basis turns the skew into a grading, which balancing removes.
"""

import numpy as np

from .._checks import RealArray
from .._core import kernels
from ._real_schur import real_schur
from ._twofold import compensated_sum, product_terms
from .state_space import Matrices, StateSpace, contiguous, matrices

# Below both, stepping a model keeps far more than six digits.
_HARMLESS_CANCELLATION = 40
_HARMLESS_STIFFNESS = 1e8

# A sampled model or a stepper, whose run is not known, is judged for so many steps.
LONG_RUN = 1e6


def is_in_doubt(model: StateSpace, duration: float) -> bool:
    """Whether the basis could cost a run of this duration its digits."""
    cancellation, norm = kernels.measure_dynamics(matrices(model), model.dt is not None)
    stiff = model.dt is None and norm * duration > _HARMLESS_STIFFNESS
    return stiff or not cancellation < _HARMLESS_CANCELLATION


def unskewed(system: Matrices, T: RealArray, Z: RealArray) -> Matrices:
    """Return the balanced model in the basis Z of the computed Schur form T.

    Its A is not quite triangular: it keeps what T has lost.
    """
    return kernels.balance(_rotated(system, T, Z))[0]


def unskew(system: Matrices, passes: int = 2) -> tuple[Matrices, RealArray]:
    """Return the model in a well-conditioned basis, and that basis.

    The first Schur form may be too far off to grade the model, so a second pass starts from it.
    That one suits the time scale of the poles only, which for rounded integrators means nothing.
    """
    basis = np.eye(len(system[0]))
    for _ in range(passes):
        system, exponents, labels = kernels.balance(system)
        T, Z = real_schur(system[0], np.asarray(labels))
        Z = Z @ np.eye(len(T))
        system, basis = _rotated(system, T, Z), np.ldexp(basis, exponents) @ Z
    return system, basis


def unskew_with_state(system: Matrices, state: RealArray) -> tuple[Matrices, RealArray, RealArray]:
    """Return the same, with a state between them, which changes as a column of B does."""
    A, B, C, D = system
    (F, G, H, _), basis = unskew((A, np.c_[B, state], C, np.c_[D, D[:, 0]]))
    return contiguous((F, G[:, :-1], H, D)), G[:, -1].copy(), basis


def _rotated(system: Matrices, T: RealArray, Z: RealArray) -> Matrices:
    A, B, C, D = system
    rough = np.hstack([T, Z.T @ B])
    # Z' is the inverse of Z only to rounding, which suffices for the residual.
    columns = np.block([[Z, np.zeros_like(B)], [np.zeros_like(B.T), np.eye(B.shape[1])], [rough]])
    residual = compensated_sum(product_terms(np.hstack([A, B, -Z]), columns))
    F, G = np.hsplit(rough + Z.T @ residual, [len(A)])
    return contiguous((F, G, compensated_sum(product_terms(C, Z)), D))
