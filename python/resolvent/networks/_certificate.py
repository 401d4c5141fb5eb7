"""Solves the matrix inequality of the positive-real lemma for P.

A Riccati equation does so only if D + D' is invertible and no pole is on the boundary. The undamped
modes fix their share of P outright. So does each direction in which D + D' is singular, and what is
left is the same problem with fewer states.
"""

import numpy as np

from .._checks import RealArray
from ..errors import muted_scipy
from ..models.sampling import continuous
from ..models.state_space import Matrices, StateSpace, matrices
from ._spectral_split import growth, modes, resolution, schur_form, separate
from ._state_units import even_states

# Pairs of the relative damping and the relative resistance below which either counts as zero.
_THRESHOLDS = [(1e-12, 1e-12), (1e-9, 1e-9), (0.0, 1e-12), (1e-12, 1e-6), (1e-12, -1.0)]


def certificate(model: StateSpace) -> tuple[RealArray, float]:
    """Return the best P found for a minimal model, and by how much it misses the lemma."""
    best, least = np.zeros((model.order, model.order)), np.inf
    if model.order == 0:
        return best, 0.0
    model, units = even_states(model)
    for damping, resistance in _THRESHOLDS:
        with muted_scipy():  # However it was found, P is checked.
            try:
                P = _solve(model, damping, resistance)
                error = _defect(model, P)
            except (np.linalg.LinAlgError, ValueError):
                continue
        if error < least:
            best, least = P, error
        if least <= 1e-12:
            break
    return best / units / units[:, None], least


def _defect(model: StateSpace, P: RealArray) -> float:
    """Return by how much P or the lemma's matrix is indefinite, relative to the terms in it."""
    (A, B, C, D), n = matrices(model), model.order
    step, state = np.hstack([A, B]), np.eye(n, n + len(D))
    supply = np.vstack([np.zeros(state.shape), np.hstack([C, D])])
    if model.dt is None:
        half, sizes = supply - state.T @ P @ step, state.T @ np.abs(P) @ np.abs(step)
    else:
        half = supply + (state.T @ P @ state - step.T @ P @ step) / 2
        sizes = np.abs(step.T) @ np.abs(P) @ np.abs(step) + state.T @ np.abs(P) @ state
    # One unit for the states and one for each port, such that no block outweighs the others.
    sizes = sizes + np.abs(supply)
    stored = sizes[:n, :n].max() or 1.0
    coupling = np.maximum(sizes[:n, n:].max(axis=0), sizes[n:, :n].max(axis=1))
    units = np.append(np.full(n, stored), np.maximum(np.diag(sizes)[n:], coupling**2 / stored))
    units = np.sqrt(np.where(units > 0, units, 1))
    lemma = np.linalg.eigvalsh((half + half.T) / units / units[:, None])[0]
    return float(max(0, -lemma, -np.linalg.eigvalsh(P)[0] / np.abs(P).max()))


def _solve(model: StateSpace, damping: float, resistance: float) -> RealArray:
    whole, poles = schur_form(model)
    radii = resolution(model, poles, damping) * (damping > 0)
    lossless, lossy = separate(whole, growth(poles, model.dt) >= -radii)
    P = np.zeros((model.order, model.order))
    for pole, drive, sense, projection in modes(lossless, float(radii.min())):
        own = (1 if model.dt is None else pole) * sense.conj().T @ np.linalg.pinv(drive)
        P += (2 if pole.imag else 1) * (projection.conj().T @ own @ projection).real
    A, B, C, _ = matrices(lossy.system)
    if len(A):
        D, floor = model.D, np.abs(np.diag(model.D))
        if model.dt is not None:
            # The bilinear map keeps P. Undamped modes claim part of D.
            D = D - model.B.T @ P @ model.B / 2
            A, B, C, D = matrices(continuous(StateSpace(A, B, C, D, 1), "bilinear"))
        rest = _lossy((A, B, C, D), floor, resistance)
        P += lossy.projection.T @ rest @ lossy.projection
    return np.asarray((P + P.T) / 2)


def _lossy(system: Matrices, floor: RealArray, threshold: float) -> RealArray:
    """Return P of a continuous model. `floor` is the size at which each port's D was rounded."""
    A, B, C, D = system
    if len(A) == 0:
        return np.empty((0, 0))
    rate = float(np.linalg.norm(A)) or 1.0
    reach, sight = np.linalg.norm(B, axis=0) / rate, np.linalg.norm(C, axis=1)
    sizes = np.sqrt(np.maximum(reach * sight, np.maximum(floor, np.abs(np.diag(D)))))
    ports = 1 / np.where(sizes > 0, sizes, np.inf)
    B, C, D = B / rate * ports, ports[:, None] * C, ports[:, None] * D * ports
    even = np.sqrt(np.linalg.norm(C) / np.linalg.norm(B))
    A, B, C = A / rate, B * even, C / even

    resistances, rotation = np.linalg.eigh(D + D.T)
    B, C, null = B @ rotation, rotation.T @ C, resistances <= threshold
    # Of the ports without resistance, those that drive no state either play no part.
    gains, mixing = np.linalg.eigh((C[null] @ B[:, null] + B[:, null].T @ C[null].T) / 2)
    mixing = mixing[:, gains > threshold]
    regular = A, B[:, ~null], C[~null], np.diag(resistances[~null]) / 2
    if mixing.size:
        P = _deflate(regular, B[:, null] @ mixing, mixing.T @ C[null], threshold)
    else:
        P = _riccati(regular)
    return np.asarray(P * even**2 / rate)


def _deflate(regular: Matrices, B0: RealArray, C0: RealArray, threshold: float) -> RealArray:
    """Use P B0 = C0': P is block diagonal in the kernel of C0 and the range of B0."""
    A, B, C, D = regular
    kernel = np.linalg.svd(C0)[2][len(C0) :].T
    B0, C0 = B0 / (norms := np.linalg.norm(B0, axis=0)), C0 / norms[:, None]
    inverse, k = np.linalg.inv(np.hstack([kernel, B0])), kernel.shape[1]
    # The states along B0 become further inputs of the others.
    smaller = (
        inverse[:k] @ A @ kernel,
        inverse[:k] @ np.hstack([A @ B0, B]),
        np.vstack([-C0 @ A, C]) @ kernel,
        np.block([[-C0 @ A @ B0, -C0 @ B], [C @ B0, D]]),
    )
    floor = np.append(np.linalg.norm(C0, axis=1), np.diag(D))
    inner = _lossy(smaller, floor, threshold)
    return np.asarray(inverse[:k].T @ inner @ inverse[:k] + C0.T @ inverse[k:])


def _riccati(system: Matrices) -> RealArray:
    """Solve with a loss to spare, which makes P safely definite; failing that, with none."""
    import scipy.linalg

    A, B, C, D = system
    states, ports = np.eye(len(A)), np.eye(len(D))
    best, least = 0 * states, np.inf
    if len(D) == 0:
        return best
    for spare, shift in [
        (1e-6, 0),
        (1e-11, 0),
        (0, 0),
        (0, 1e-14),
        (0, 1e-12),
        (0, 1e-10),
        (0, 1e-8),
    ]:
        try:
            P = -scipy.linalg.solve_continuous_are(
                A, B, -spare * states, D + D.T + shift * ports, s=C.T
            )
        except (np.linalg.LinAlgError, ValueError):
            continue
        if (error := _defect(StateSpace(*system), np.asarray(P))) < least:
            best, least = np.asarray(P), error
        if least <= 1e-13:
            break
    return best
