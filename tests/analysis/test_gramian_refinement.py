"""Gramians of sparse stiff models, in which each state counts by its own size."""

import numpy as np
import pytest

import resolvent as rv
from oracles import exact_gramian


@pytest.mark.parametrize(
    ("exponents", "dt"),
    [
        ([-6, -4, -5, 4], None),
        ([5, -4, -5, 4], None),
        ([-6, 6, 6], None),
        ([-1, -10, -10, -5], 1.0),
    ],
)
def test_every_state_of_a_stiff_ladder_keeps_its_digits(exponents, dt):
    n, rates = len(exponents), 10.0 ** np.array(exponents)
    A = rates[:, None] * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    model = rv.StateSpace(np.eye(n) + A if dt else A, np.eye(n)[0], np.eye(n)[-1], dt=dt)
    P, Q = rv.gramians(model)
    for found, F, G in ((P, model.A, model.B), (Q, model.A.T, model.C.T)):
        expected = exact_gramian(F, G, dt)
        sizes = np.sqrt(np.diag(expected))
        assert np.abs((found - expected) / np.outer(sizes, sizes)).max() < 1e-9
