"""Ways to the coordinates in which a reciprocal model is symmetric but for signs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray
from .._core import kernels
from ..errors import SingularError
from ..models._normalized import normalize
from ..models.eigenvalues import eigenvalues
from ..models.state_space import Matrices, StateSpace, contiguous
from ._decoupling import Block, decouple
from ._hankel_fit import EPSILON, numerical_rank, warn_if_out_of_digits
from .moment_matching import read_series
from .sequences import expansion_point

# The equations for a cluster of k poles cost k^6.
_LARGEST_CLUSTER = 40


class Signed(NamedTuple):
    """A model with S A symmetric and C = B' S, for S = diag(signature)."""

    A: RealArray
    B: RealArray
    signature: RealArray


def stable_forms(model: StateSpace) -> Iterator[Signed]:
    """Yield forms of a minimal model, from the sparsest to those that bear more cancellation."""
    if model.order == 0:
        yield Signed(model.A, model.B, np.empty(0))
        return
    scaled = normalize(model)
    A, B, C, D = scaled.system
    # Symmetry needs the same unit for a port's input and output; the excess stays in the model.
    ports = np.sqrt(scaled.rate) * np.sqrt(scaled.inputs) * np.sqrt(scaled.outputs)
    excess = np.sqrt(scaled.inputs) / np.sqrt(scaled.outputs)
    excess /= np.exp(np.log(excess).mean())
    system = A, B * excess, C / excess[:, None], D

    def restore(form: Signed) -> Signed:
        A = scaled.rate * form.A + scaled.shift * np.eye(len(form.A))
        return Signed(A, form.B * ports, form.signature)

    for distance, bound in ((1e-4, 1e3), (1e-2, 10.0), (1e-7, 1e8), (np.inf, 0.0)):
        blocks = _clusters(system, distance, bound)
        if all(len(block.A) <= _LARGEST_CLUSTER for block in blocks):
            # Balancing helps a slow cluster, but harms one whose small entries are rounding errors.
            yield restore(_joined([_sign_block(_balanced(block)) for block in blocks]))
            yield restore(_joined([_sign_block(block) for block in blocks]))
    try:
        projected = _by_projection(system, model.dt, scaled.shift, scaled.rate)
    except np.linalg.LinAlgError:  # Rounding blurs the poles as far as their mirror images.
        projected = Signed(A[:0, :0], B[:0], np.empty(0))
    yield restore(projected)


def _symmetrized(A: RealArray, B: RealArray, signature: RealArray) -> Signed:
    product = signature[:, None] * A
    return Signed(signature[:, None] * (product + product.T) / 2, B, signature)


def _clusters(system: Matrices, distance: float, bound: float) -> list[Block]:
    """Part the poles that are a relative `distance` apart and split with a norm up to `bound`."""

    def can_split(pole: complex, gap: float, size: float) -> bool:
        return size <= bound and gap > distance * (abs(pole) + 1e-10 * distance)

    return list(decouple(system, can_split, real=True))


def _balanced(block: Block) -> Block:
    D = np.zeros((len(block.C), len(block.C)))
    return Block(*kernels.balance(contiguous((block.A, block.B, block.C, D)))[0][:3], block.growth)


def _joined(parts: list[Signed]) -> Signed:
    from scipy.linalg import block_diag

    A, B, signature = zip(*parts, strict=True)
    return Signed(block_diag(*A), np.concatenate(B), np.concatenate(signature))


def _sign_block(block: Block) -> Signed:
    """Factor the symmetrizer T = V' S V, and take V x as the state."""
    A, B, C, _ = block
    if not (B.any() and C.any()):  # Rounding has hidden these modes.
        return Signed(A, 0 * B, np.ones(len(A)))
    values, vectors = np.linalg.eigh(_symmetrizer(A, B, C))
    signature = np.where(values < 0, -1.0, 1.0)
    roots = np.sqrt(np.maximum(np.abs(values), EPSILON**2 * np.abs(values).max() + 1e-300))
    # Each entry follows from either side of the symmetry: take the one that shrinks errors.
    rotated = roots[:, None] * (vectors.T @ A @ vectors) / roots
    mirrored = np.outer(signature, signature) * rotated.T
    A = np.where(roots[:, None] <= roots, rotated, mirrored)
    return _symmetrized(A, roots[:, None] * (vectors.T @ B), signature)


def _symmetrizer(A: RealArray, B: RealArray, C: RealArray) -> RealArray:
    """Solve A' T = T A and T B = C' for a symmetric T, in the least-squares sense."""
    k = len(A)
    rows, cols = np.triu_indices(k)
    basis = np.zeros((len(rows), k, k))
    basis[np.arange(len(rows)), rows, cols] = basis[np.arange(len(rows)), cols, rows] = 1
    # Only the spread of the poles matters, unless that is no more than rounding error.
    spread = A - np.trace(A) / k * np.eye(k)
    spread = spread / max(np.abs(spread).max(), 1e-4 * np.abs(A).max(), 1e-10)
    commutators = (spread.T @ basis - basis @ spread)[:, rows, cols]
    size = np.abs(B).max()
    equations = np.hstack([commutators, (basis @ (B / size)).reshape(len(rows), -1)]).T
    target = np.concatenate([np.zeros(len(rows)), C.T.ravel() / size])
    return np.tensordot(np.linalg.lstsq(equations, target, rcond=EPSILON)[0], basis, 1)


def _by_projection(system: Matrices, dt: float | None, shift: float, rate: float) -> Signed:
    """Project on the same rational Krylov vectors from both sides, which keeps the symmetry.

    With the mirrored poles as shifts the result is nearly balanced. States whose share of the
    response is below rounding are lost.
    """
    A, B, C, _ = system
    poles = np.linalg.eigvals(A)
    poles = poles[poles.imag >= 0]
    # The mirror is a vertical line to the right of all poles: the imaginary axis if that will do.
    axis = 0.0 if dt is None else (1 - shift) / rate
    if poles.real.max() >= axis - 1e-12:
        axis = poles.real.max() + 0.1 * np.median(np.abs(poles - poles.real.max())) + 1e-8
    shifted = A - axis * np.eye(len(A))
    right, left = (_krylov_factor(*pair, poles - axis) for pair in ((shifted, B), (shifted.T, C.T)))
    basis = np.linalg.qr(np.hstack([right.T, left.T]))[0]
    right, left = right @ basis, left @ basis
    hankel = left.T @ right
    values, vectors = np.linalg.eigh((hankel + hankel.T) / 2)
    kept = np.argsort(-np.abs(values))[: len(A)]
    kept = kept[np.abs(values[kept]) > 10 * EPSILON * np.abs(values).max()]
    signature, weights = np.sign(values[kept]), vectors[:, kept] / np.sqrt(np.abs(values[kept]))
    inverse = signature[:, None] * (left @ weights).T
    return _symmetrized(inverse @ A @ right @ weights, inverse @ B, signature)


def _krylov_factor(A: RealArray, B: RealArray, poles: ComplexArray) -> RealArray:
    """Return a factor of the Gramian: an ADI step with each pole, or pair, ends the iteration."""
    columns, rest = [], B
    for pole in poles:
        step = np.linalg.solve(A + pole * np.eye(len(A)), rest)
        if pole.imag == 0:
            columns.append(np.sqrt(-2 * pole.real) * step.real)
            rest = rest - 2 * pole.real * step.real
        else:
            gain, ratio = 2 * np.sqrt(-pole.real), pole.real / pole.imag
            mixed = step.real + ratio * step.imag
            columns += [gain * mixed, gain * np.hypot(ratio, 1) * step.imag]
            rest = rest + gain**2 * mixed
    return np.hstack(columns)


def by_moments(model: StateSpace) -> Signed:
    """Factor the symmetric Hankel matrix of C F^-k B by its eigenvalues, for F = A - center I."""
    n, ports = model.B.shape
    if n == 0:
        return Signed(model.A, model.B, np.empty(0))
    # A power of two as the unit of time keeps the moments in range.
    center, unit = _center_and_unit(model)
    F = (model.A - center * np.eye(n)) / unit
    try:
        moments = kernels.moments((F, model.B, model.C, model.D), 0.0, 2 * n - 1)[0]
    except SingularError:
        moments = np.full(1, np.inf)
    if not np.isfinite(moments).all():
        raise SingularError('the moments of sys exceed the range of float64: use method="auto"')
    series = read_series(moments, (model.C @ model.B)[None], 0.0, 2, exact=False)
    terms = series.terms * np.outer(series.outputs, series.inputs)
    sizes = np.sqrt(np.abs(terms).max(axis=(0, 1)))
    sizes[sizes == 0] = 1
    terms = (terms + terms.swapaxes(1, 2)) / 2 / np.outer(sizes, sizes)
    places = np.add.outer(np.arange(n), np.arange(n))
    hankel, shifted = (
        terms[places + k].transpose(0, 2, 1, 3).reshape(n * ports, -1) for k in (0, 1)
    )
    values, vectors = np.linalg.eigh(hankel)
    kept = np.argsort(-np.abs(values))
    shares = np.abs(values[kept]) / np.abs(values).max()
    kept = kept[: min(n, numerical_rank(shares, EPSILON, None))]
    warn_if_out_of_digits(shares[:n], n)
    signature, P = np.sign(values[kept]), (vectors[:, kept] / np.sqrt(np.abs(values[kept]))).T
    try:
        F = np.linalg.inv(signature[:, None] * (P @ shifted @ P.T)) * unit / 2.0**series.rate
    except np.linalg.LinAlgError:
        raise SingularError('the moments of sys have no digits left: use method="auto"') from None
    B = signature[:, None] * (P @ hankel[:, :ports]) * sizes
    return _symmetrized(F + center * np.eye(len(F)), B, signature)


def _center_and_unit(model: StateSpace) -> tuple[float, float]:
    """Return zero frequency unless a pole is there, and the distance to the nearest pole."""
    poles, center = eigenvalues(model), expansion_point(None, model.dt)
    distances = np.abs(poles - center)
    # Rounding scatters a repeated pole at the center, so nearness is judged generously.
    size = max(distances.max(), normalize(model).rate / 4)
    if distances.min() <= 1e-4 * size:
        trials = center + size * np.array([0.25, 0.5, 1, 2])
        center = max(trials, key=lambda s: np.abs(poles - s).min() / np.abs(poles - s).max())
    return float(center), float(2.0 ** np.frexp(np.abs(poles - center).min())[1])
