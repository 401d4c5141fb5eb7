"""Finds the signed form that keeps a reciprocal model's response best."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray
from ..errors import ResolventError, held_warnings, warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model
from ..models.minimal import minimal
from ..models.realize import state_space
from ..models.state_space import StateSpace, matrices
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain
from ._fidelity import (
    check_points,
    fastest_pole,
    most_faithful,
    other_forms,
    poles_and_blur,
    poles_beyond_integrators,
    rank,
    response_error,
    slow_points,
    warn_if_unfaithful,
    zeros_beyond_integrators,
)
from ._signature_forms import Signed, by_moments, stable_forms
from ._symmetry import in_own_time
from .jordan import jordan_realization
from .partial_fractions import expand

# Above this order, looking for repeated poles would cost more than all the rest.
_LARGEST_EXPANDED = 120


class _Attempt(NamedTuple):
    form: Signed
    error: float
    order: int  # Of the minimal model that it came from.
    doubts: list[str]


class _Check:
    """Compares signed forms with the model as it was given, whose realization is `proper`."""

    def __init__(self, model: Model, proper: StateSpace) -> None:
        self._dt, self._D, points = model.dt, proper.D, _points(model, proper)
        if isinstance(model, StateSpace):  # A large feedthrough must not hide an error of the rest.
            model, self._D = StateSpace(*matrices(model)[:3]), 0 * self._D
        values = values_at(model, points)
        finite = np.isfinite(values).all(axis=(1, 2))
        self._points, self._expected = points[finite], values[finite]

    def judge(self, form: Signed) -> tuple[float, float]:
        """Return the error of a form, and its `rank`."""
        system = StateSpace(form.A, form.B, form.B.T * form.signature, self._D)
        found, expected = values_at(system, self._points), self._expected
        error = response_error(found, expected, self._points, self._dt)
        return error, rank(error, found, expected)


def _points(model: Model, proper: StateSpace) -> ComplexArray:
    """Return points at every scale of the poles, but for integrators that rounding has moved."""
    scaled, unit = in_own_time(proper)
    if model.dt is None:
        poles = poles_beyond_integrators(model, scaled)
        slow = slow_points(poles)
    else:
        poles, blur = poles_and_blur(proper)
        poles, slow = poles[np.abs(poles - 1) >= max(blur, 3e-13)], np.empty(0, np.complex128)
    scales = np.concatenate([poles, [fastest_pole(scaled)], zeros_beyond_integrators(scaled)])
    return unit * np.append(check_points(scales, model.dt), slow)


def faithful_form(model: Model, proper: StateSpace, method: str) -> tuple[Signed, float]:
    """Return the best form and its error, and warn of what is in doubt."""
    check = _Check(model, proper)

    def attempts() -> Iterator[tuple[_Attempt, float]]:
        yield (first := _best_from(model, check, method))
        for other in other_forms(model, proper) if method == "auto" else ():
            with suppress(ResolventError):
                attempt = _best_from(other, check, method)
                # With several ports, further states would only model the errors of a shared pole.
                if model.shape == (1, 1) or attempt[0].order <= first[0].order:
                    yield attempt

    form, error, order, doubts = most_faithful(attempts(), 1e-7)[0]
    for doubt in doubts:
        warn_accuracy(doubt)
    cause = 'use method="auto"' if method == "moments" else "its modes cancel each other too much"
    warn_if_unfaithful(error, "the reciprocal realization", cause)
    if method == "auto" and len(form.A) < order:
        warn_accuracy(
            f"the reciprocal realization keeps {len(form.A)} of {order} states, since the "
            "share of the others in the response is below rounding: its poles are not those of sys"
        )
    return form, error


def _best_from(start: Model, check: _Check, method: str) -> tuple[_Attempt, float]:
    def judged(form: Signed) -> tuple[_Attempt, float]:
        form = Signed(unit * form.A, np.sqrt(unit) * form.B, form.signature)
        error, score = check.judge(form)
        # A form that has lost states must be much more accurate to be preferred.
        score = max(score, 1e-9 * (len(form.A) < least.order))
        return _Attempt(form, error, least.order, doubts), score

    with held_warnings() as doubts:
        least, unit = in_own_time(_least_model(start))
        forms = [by_moments(least)] if method == "moments" else stable_forms(least)
        return most_faithful(map(judged, forms), 1e-10)


def _least_model(model: Model) -> StateSpace:
    """Return a minimal realization, in Jordan form if several ports share a repeated pole.

    An orthogonal reduction scatters such a pole, and may miss some of its copies, as it may those
    of a pole that several entries hold.
    """
    by_entries = isinstance(model, TransferMatrix | ZeroPoleGain)
    if not by_entries:
        model = minimal(model)
    terms = None
    proper = state_space(model)
    # Rounded integrators with no other pole beside them would pass for distinct, slow poles.
    may_repeat = model.shape != (1, 1) or zeros_beyond_integrators(proper).size > 0
    if may_repeat and proper.order <= _LARGEST_EXPANDED:
        terms, error, _ = expand(model, proper, None)
        terms = terms if error <= 1e-10 else None
    if terms and terms.orders.max(initial=0) > 1:
        with held_warnings() as doubts:
            chains = jordan_realization(terms, "minimal")
        if not by_entries and chains.order >= proper.order:  # Its order needs no ranks.
            return chains if chains.order == proper.order else proper
        for doubt in doubts:
            warn_accuracy(doubt)
        return chains
    least = minimal(model) if by_entries else proper
    if by_entries and terms and least.order > len(terms.poles):
        return min(least, jordan_realization(terms, "minimal"), key=lambda form: form.order)
    return least
