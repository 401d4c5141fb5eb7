"""Realizations in Jordan form, and the McMillan degree from residues."""

from collections.abc import Iterator

import numpy as np

from .._checks import ComplexArray, RealArray, one_of, relative_tolerance
from ..errors import warn_accuracy
from ..models._plans import values_at
from ..models.adapters import ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction
from ..models.minimal import minimal
from ..models.realize import state_space
from ..models.state_space import StateSpace
from ._chains import Chains, chain_lengths, covering_chains
from ._fidelity import check_points, response_error, warn_if_unfaithful
from ._residue_hankel import ResidueHankel, minimal_chains
from .partial_fractions import PartialFractions, checked_terms, partial_fractions, values_of

_METHODS = ("cover", "columns", "rows", "rows_or_columns", "additive", "minimal")


def jordan_realization(
    sys: ModelLike | PartialFractions, method: str = "cover", *, rtol: float | None = None
) -> StateSpace:
    """Return a real state-space model whose A is in Jordan form.

    Each pole gets chains of states, with ones above the diagonal. A pair a +- jb gets blocks
    [[a, -b], [b, a]] linked by identities. Except with "minimal", the entries of B and C are the
    residues themselves, and only their pattern of zeros decides the order.

    Parameters
    ----------
    sys : model or PartialFractions
        Any proper model, or its terms if they are known.
    method : {"cover", "columns", "rows", "rows_or_columns", "additive", "minimal"}
        "columns" has a chain for each input and pole, "rows" one for each output and pole, and
        "rows_or_columns" the smaller of the two for each pole. "cover" mixes both kinds so as to
        need the fewest states. "additive" needs fewer still by letting a chain of an input feed
        one of an output, so A is no longer in Jordan form. "minimal" has as many states as the
        McMillan degree, and rests on the numerical ranks of the residues.
    rtol : float, optional
        The relative error of the numbers in `sys`, as for `partial_fractions`.

    Examples
    --------
    >>> jordan_realization(([1, 3], [1, 2, 1]))
    StateSpace(A=[[-1, 1], [0, -1]], B=[[0], [1]], C=[[2, 1]], D=[[0]], dt=None)
    """
    import scipy.linalg

    method, tolerance = one_of(method, "method", _METHODS), relative_tolerance(rtol)
    if isinstance(sys, PartialFractions):
        terms, enough = sys, np.inf
    else:
        proper = state_space(model := as_model(sys))
        terms, enough = checked_terms(model, proper, tolerance), proper.order
    parts = [
        _real_form(terms.poles[k], _chains(terms, k, method, tolerance))
        for k in _upper_poles(terms)
    ]
    if not parts:
        return StateSpace([], [], [], terms.D, terms.dt)
    A, B, C = zip(*parts, strict=True)
    system = StateSpace(scipy.linalg.block_diag(*A), np.vstack(B), np.hstack(C), terms.D, terms.dt)
    if method == "minimal":
        _check(system, terms, tolerance)
        if system.order > enough:
            warn_accuracy(
                f"errors in the residues give the Jordan form {system.order} states, although "
                f"{enough} are enough: give rtol, or use minimal"
            )
    return system


def mcmillan_degree(sys: ModelLike | PartialFractions, *, rtol: float | None = None) -> int:
    """Return the least order of any realization, from the ranks of the residues at each pole.

    A `StateSpace` or `MatrixFraction` needs no residues: its degree is the order that `minimal`
    leaves.

    Parameters
    ----------
    sys : model or PartialFractions
        Any proper model, or its terms if they are known.
    rtol : float, optional
        The relative error of the numbers in `sys`. By default they are taken as computed in
        float64, and an `AccuracyWarning` says if that leaves a rank in doubt.

    Examples
    --------
    >>> mcmillan_degree(TransferMatrix(np.ones((2, 2, 1)), [1, 1]))
    1
    """
    tolerance = relative_tolerance(rtol)
    if isinstance(sys, PartialFractions):
        terms = sys
    elif isinstance(model := as_model(sys), StateSpace | MatrixFraction):
        return minimal(model, tolerance).order
    else:
        terms = partial_fractions(model, rtol=tolerance)
    return sum(
        ResidueHankel(*_residues(terms, k, tolerance)).rank() * (2 if terms.poles[k].imag else 1)
        for k in _upper_poles(terms)
    )


def _upper_poles(terms: PartialFractions) -> Iterator[int]:
    return (k for k, pole in enumerate(terms.poles) if pole.imag >= 0 and terms.orders[k].any())


def _chains(terms: PartialFractions, k: int, method: str, rtol: float | None) -> Chains:
    lengths = chain_lengths(terms.orders[k], method)
    chains = covering_chains(terms.residues[k], terms.orders[k], *lengths)
    if method != "minimal":
        return chains
    # The terms matter on the scale of the pole, or else of its distance to the others.
    gaps = np.abs(terms.poles[k] - np.append(terms.poles, terms.dt is not None))
    distance = gaps[-1] or min(gaps[gaps > 0], default=1.0)
    return minimal_chains(*_residues(terms, k, rtol), len(chains.N), distance) or chains


def _residues(terms: PartialFractions, k: int, rtol: float | None) -> tuple[ComplexArray, float]:
    """Return the residues of one pole, and the relative tolerance for their rank."""
    # The estimate is a bound for the worst rounding, which must not wipe out a plain rank.
    noise = float(np.clip(10 * terms._noise[k], 1e-13, max(1e-6, 1e3 * (rtol or 0))))
    return terms.residues[k][: terms.orders[k].max()], min(max(noise, rtol or 0), 0.1)


def _real_form(pole: complex, chains: Chains) -> tuple[RealArray, RealArray, RealArray]:
    """Return the real model of a real pole, or of an upper pole and its conjugate together."""
    A, B, C = pole * np.eye(len(chains.N)) + chains.N, chains.B, chains.C
    if pole.imag == 0:
        return A.real, B.real, C.real

    def interleaved(matrix: ComplexArray) -> RealArray:
        return np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, -1], [1, 0]]) + 0.0

    return interleaved(A), interleaved(B)[:, ::2], 2 * interleaved(C)[::2]


def _check(system: StateSpace, terms: PartialFractions, rtol: float | None) -> None:
    points = check_points(terms.poles, terms.dt)
    with np.errstate(all="ignore"):
        expected = values_of(terms, points) + terms.D
    error = response_error(values_at(system, points), expected, points, terms.dt)
    if error > 1e3 * (rtol or 0):
        cause = 'the ranks of its residues are unclear, so use method="cover"'
        warn_if_unfaithful(error, "the minimal Jordan form", cause)
