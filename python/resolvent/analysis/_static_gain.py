"""Recognizes a model whose states add nothing to D, as in G - G. Its sweep is all rounding."""

import numpy as np

from ..models import _modular
from ..models._plans import values_at
from ..models.state_space import StateSpace


def as_static_gain(model: StateSpace) -> StateSpace | None:
    """Return the model without its states, if they cancel exactly."""
    if not _cancels_exactly(model):
        return None
    return StateSpace([], model.B[:0], model.C[:, :0], model.D, model.dt)


def _cancels_exactly(model: StateSpace) -> bool:
    if not 0 < model.order <= _modular.LARGEST_ORDER:
        return False
    B, C = _modular.residues(model.B), _modular.residues(model.C)
    if _modular.product(C, B).any():
        return False
    # The numbers guard against an unlucky prime, and spare most models the whole sequence.
    point = np.array([1j * np.abs(model.A).max() / 64 if model.dt is None else 1 + 0.1j])
    weights = np.random.default_rng(0).uniform(-1, 1, model.order)
    whole, terms = (
        np.abs(values_at(StateSpace(model.A, model.B, rows), point)).max()
        for rows in (model.C, model.C * weights)
    )
    return bool(
        whole <= 1e-12 * terms
        and not _modular.markov_sequence(_modular.residues(model.A), B, C).any()
    )
