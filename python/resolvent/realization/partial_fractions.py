"""The partial fractions of a transfer matrix."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, tee
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import (
    ComplexArray,
    RealArray,
    complex_array,
    relative_tolerance,
    sampling_period,
    vector,
)
from .._immutable import Immutable
from ..errors import InputError
from ..models._plans import values_at
from ..models._realize_fraction import realize_fraction
from ..models.adapters import Model, ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction
from ..models.realize import state_space
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain
from ._doubtful_terms import has_doubtful_terms, has_twins, warn_of_doubtful_terms
from ._expansion import Term, terms_of_ratios, terms_of_roots
from ._fidelity import (
    ExpansionCheck,
    most_faithful,
    other_forms,
    rank,
    response_error,
    warn_if_unfaithful,
)
from ._given_terms import made_real, read_residues
from ._state_expansion import coordinates, terms_of_states

# How uncertain a model's numbers are taken to be, in turn, until the terms add up to the model.
_TOLERANCES = (4e-15, 1e-13, 1e-11, 0.0)


class PartialFractions(Immutable):
    """The transfer matrix D + the sum of ``residues[i][k - 1] / (s - poles[i])**k``.

    `partial_fractions` returns one; `jordan_realization` and `mcmillan_degree` take one in place
    of a model.

    Parameters
    ----------
    poles : (P,) array_like
        The distinct poles, complex ones with their conjugates.
    residues : sequence of (k, p, m) array_like
        For each pole, the matrices of its powers 1 to k. One matrix will do for a simple pole, and
        a number or a vector for one channel.
    D : (p, m) array_like, optional
        The feedthrough; zero by default.
    dt : float, optional
        The sampling period; None is continuous time.

    Attributes
    ----------
    orders : (P, p, m) ndarray of int
        The order of each pole in each entry.

    Examples
    --------
    >>> PartialFractions([-1, -2], [[3, 4], 5]).orders.ravel()  # 3/(s+1) + 4/(s+1)^2 + 5/(s+2)
    array([2, 1])
    """

    poles: ComplexArray
    residues: tuple[ComplexArray, ...]
    D: RealArray
    dt: float | None
    orders: NDArray[np.int64]
    _noise: RealArray

    def __init__(
        self,
        poles: ArrayLike,
        residues: Sequence[ArrayLike],
        D: ArrayLike | None = None,
        dt: float | None = None,
    ) -> None:
        values = vector(complex_array(poles, "poles"), "poles")
        series = read_residues(residues, len(values))
        p, m = series[0].shape[1:] if series else (0, 0)
        feedthrough = StateSpace([], np.empty((0, m)), np.empty((p, 0)), D).D
        values, series = made_real(values, series)
        orders = [(np.arange(1, len(R) + 1)[:, None, None] * (R != 0)).max(axis=0) for R in series]
        super().__init__(
            poles=values,
            residues=tuple(series),
            D=feedthrough,
            dt=sampling_period(dt),
            orders=np.array(orders, np.int64).reshape(len(series), *feedthrough.shape),
            _noise=np.zeros(len(series)),
        )


def partial_fractions(sys: ModelLike, *, rtol: float | None = None) -> PartialFractions:
    """Expand a model in powers of 1 / (s - pole), recognizing repeated poles.

    Poles that only the rounding of the model's numbers tells apart count as one, within an entry
    and between entries, and those that cancel are left out. The sum is checked against the model,
    and an `AccuracyWarning` says if it keeps fewer than seven digits.

    Parameters
    ----------
    sys : model
        Any proper model.
    rtol : float, optional
        The relative error of the model's numbers: 1e-6 for coefficients that are printed with
        seven digits, and 0 to take them as exact. By default they are taken as computed in float64.

    Returns
    -------
    PartialFractions
        With the poles by descending real part, the upper one of a pair first.

    Examples
    --------
    >>> terms = partial_fractions(([1, 0.4], [1, 0.2, 0.01]))  # 1/(s + 0.1) + 0.3/(s + 0.1)^2
    >>> terms.poles.real.round(12), terms.residues[0].real.ravel().round(12)
    (array([-0.1]), array([1. , 0.3]))
    """
    tolerance, model = relative_tolerance(rtol), as_model(sys)
    return checked_terms(model, state_space(model), tolerance)


def checked_terms(model: Model, proper: StateSpace, tolerance: float | None) -> PartialFractions:
    """Expand a model whose realization is `proper`, and warn of what is in doubt."""
    result, error, rivalled = expand(model, proper, tolerance)
    if result is None:
        raise InputError("the residues of sys exceed the range of float64: change the time unit")
    if error > 1e3 * (tolerance or 0):
        cause = "its terms cancel each other, so keep it in state space"
        warn_if_unfaithful(error, "the sum of the partial fractions", cause)
    rough = rivalled or isinstance(model, MatrixFraction)
    if tolerance is None and error <= 1e-7 and (rough or not isinstance(model, StateSpace)):
        warn_of_doubtful_terms(model, result.poles, result.residues, faint_too=rough)
    return result


class _Attempt(NamedTuple):
    terms: PartialFractions | None
    error: float
    rank: float


def expand(
    model: Model, proper: StateSpace, rtol: float | None
) -> tuple[PartialFractions | None, float, bool]:
    """Return the terms or None if they overflow, their error, and whether fewer nearly do."""
    with np.errstate(all="ignore"):  # Whatever goes out of range shows in the check.
        check = ExpansionCheck(model, proper)
        attempts, again = tee(
            _judged(one, model, proper.D, check) for one in _expansions(model, proper, rtol)
        )
        first = most_faithful(((one, one.error) for one in attempts), 1e-11)[0]
        if first.error > 1e-7 and rtol is None:
            rivals = chain([first], _rivals(model, proper, check))
            first = most_faithful(((one, one.rank) for one in rivals), 1e-8)[0]
        best, error, _ = first
        # Doubtful terms are the model's own errors if the sum is as good without them.
        # A fraction's cancelling sums leave more than rounding, and so do computed roots.
        rough = isinstance(model, MatrixFraction) or (best is not None and has_twins(best.poles))
        limit, rivalled = max(10 * error, 1e-10 * rough), False
        while best and has_doubtful_terms(model, best.poles, best.residues):
            if not (attempt := next(again, None)):
                return best, error, rivalled
            simpler, other, _ = attempt
            if simpler and _size(simpler) < _size(best):
                rivalled |= limit < other <= 100 * limit
                best, error = (simpler, other) if other <= limit else (best, error)
        return best, error, False


def _rivals(model: Model, proper: StateSpace, check: ExpansionCheck) -> Iterator[_Attempt]:
    """Yield the terms of less sensitive forms of the model."""
    for form in other_forms(model, proper):
        for one in _expansions(form, form if isinstance(form, StateSpace) else proper, None):
            attempt = _judged(one, model, proper.D, check)
            # Entries that were factored one by one may have failed to share their poles.
            if attempt.terms and attempt.terms.orders.max(axis=(1, 2)).sum() <= proper.order:
                yield attempt


def _size(terms: PartialFractions) -> tuple[int, int]:
    return int(terms.orders.sum()), len(terms.poles)


def _expansions(model: Model, proper: StateSpace, rtol: float | None) -> Iterator[Iterator[Term]]:
    """Yield the terms under each assumption about the errors in the model's numbers."""
    given = proper
    if isinstance(model, MatrixFraction):  # `proper` is balanced, which has its dangers.
        given = StateSpace(*realize_fraction(model)[0], model.dt)
    for tolerance in _TOLERANCES if rtol is None else (rtol,):
        if isinstance(model, TransferMatrix):
            yield terms_of_ratios(model, tolerance)
        elif isinstance(model, ZeroPoleGain):
            yield terms_of_roots(model, tolerance)
        else:
            yield from (terms_of_states(scaled, tolerance) for scaled in coordinates(given))


def _judged(
    expansion: Iterable[Term], model: Model, D: RealArray, check: ExpansionCheck
) -> _Attempt:
    terms = list(expansion)
    result = _collect(terms, D, model.dt)
    if result is None:
        return _Attempt(None, np.inf, np.inf)
    points = check.points(term.pole for term in terms)  # The poles that cancelled count too.
    found, expected = values_of(result, points) + result.D, values_at(model, points)
    error = response_error(found, expected, points, model.dt)
    # Terms of states lack those that are below the rounding of the others, so they get no credit.
    of_states = any(isinstance(term.place[0], slice) for term in terms)
    return _Attempt(result, error, error if of_states else rank(error, found, expected))


def _collect(terms: Iterable[Term], D: RealArray, dt: float | None) -> PartialFractions | None:
    series: dict[complex, ComplexArray] = {}
    noise: dict[complex, float] = {}
    for pole, place, residues, error in terms:
        R = series.get(pole, np.zeros((0, *D.shape), complex))
        R = np.pad(R, ((0, max(len(residues) - len(R), 0)), (0, 0), (0, 0)))
        R[: len(residues), place[0], place[1]] += residues if pole.imag else residues.real
        series[pole], noise[pole] = R, float(np.fmax(noise.get(pole, 0), error))
    poles, kept, errors = [], [], []
    for pole in sorted(series, key=lambda pole: (-pole.real, pole.imag)):
        if not (np.isfinite(series[pole]).all() and np.isfinite(pole)):
            return None
        if (powers := np.flatnonzero(series[pole].any(axis=(1, 2)))).size:
            R, copies = series[pole][: powers[-1] + 1], 2 if pole.imag else 1
            poles += [pole, pole.conjugate()][:copies]
            kept += [R, R.conj()][:copies]
            errors += [noise[pole]] * copies
    result = PartialFractions(poles, kept, D, dt)
    result.__setstate__({"_noise": np.array(errors)})
    return result


def values_of(terms: PartialFractions, points: ComplexArray) -> ComplexArray:
    """Return the sum of the terms, without D, at each point."""
    total = np.zeros((len(points), *terms.D.shape), np.complex128)
    for pole, residues in zip(terms.poles, terms.residues, strict=True):
        part = np.zeros_like(total)
        for R in residues[::-1]:
            part = (part + R) / (points - pole)[:, None, None]
        total += part
    return total
