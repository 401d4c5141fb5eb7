"""Exact models whose slow poles lie where rounding leaves an integrator."""

import warnings

import numpy as np
import pytest

import resolvent as r

RATES = np.array([1e-9, 2e-9, 1e6, 3e6])
MODAL = r.StateSpace(np.diag(-RATES), RATES, [1, 2, 3, 4])
COMPANION = r.StateSpace(
    np.vstack([np.eye(4)[1:], -np.poly(-RATES)[:0:-1]]), [0, 0, 0, 1], [RATES.prod(), 0, 0, 0]
)


def test_partial_fractions_keep_them():
    terms = r.partial_fractions(MODAL)
    assert terms.poles.real == pytest.approx(-RATES, rel=1e-12, abs=0)
    assert np.ravel(terms.residues).real == pytest.approx(RATES * [1, 2, 3, 4], rel=1e-12, abs=0)


def test_they_are_no_double_integrator():
    model = r.TransferMatrix([1, 3e-9], np.poly(-RATES[:3]))
    assert r.partial_fractions(model).poles.real == pytest.approx(-RATES[:3], rel=1e-9, abs=0)


@pytest.mark.parametrize("form", [r.jordan_realization, r.reciprocal_realization])
def test_a_form_that_misses_them_warns(form):
    with pytest.warns(r.AccuracyWarning, match="differs from sys"):
        form(COMPANION)


@pytest.mark.parametrize(
    ("model", "kept"), [(COMPANION, 2), (COMPANION + r.StateSpace(1, 1, 1), 3)]
)
def test_a_reduction_that_keeps_them_as_unstable_warns(model, kept):
    with pytest.warns(r.AccuracyWarning, match="2 stable poles"):
        assert r.balanced_truncation(model, kept).unstable_order == kept


@pytest.mark.parametrize(
    "design",
    [
        lambda: r.modal_response(MODAL, r.Waveform.constant(1)),
        lambda: r.design_compensator(MODAL, ([1], [1, 1]), series=(["k"], [1, 0])),
        lambda: r.match_dominant_data([r.Condition("real", 0, 2)], 0, 0, plant=MODAL),
    ],
)
def test_a_design_that_takes_them_for_integrators_warns(design):
    with pytest.warns(r.AccuracyWarning) as caught:
        design()
    assert "count as rounded integrators" in str(caught[0].message)


def test_a_jordan_form_of_states_in_units_300_decades_apart():
    model = r.StateSpace([[-2, 1e290], [1e-290, -2]], [1e145, 0], [1e-145, 0])
    assert r.partial_fractions(model).poles == pytest.approx([-1, -3])


NETWORK = r.StateSpace(
    [[-1.01e12, 1e10, 0], [1e4, -1.1e4, 1e3], [0, 1e-4, -1e-4]], [3e12, 0, 0], [0, 0, 1]
)


def test_a_stiff_network_is_plainly_stable_and_settles():
    assert r.is_stable(NETWORK)
    assert r.step(NETWORK).y[-1].item() == pytest.approx(3, rel=2e-3)
    assert r.modal_response(NETWORK, r.Waveform.constant(1)).outputs(1e6) == pytest.approx(3)


def test_a_step_outlasts_a_pole_fourteen_decades_below_the_fastest():
    rates = np.array([1e-7, 1, 1e7])
    model = r.StateSpace(np.diag(-rates), rates, [1, 2, 3])
    assert r.step(model).y[-1].item() == pytest.approx(6, rel=1e-3)


def test_a_sampled_jordan_form_keeps_a_pole_just_inside_one():
    model = r.StateSpace([[1 - 1e-12, 1e-12], [0.01, 0.5]], [0, 1], [1, 0], dt=1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", r.AccuracyWarning)  # Its distance has four digits.
        slowest = np.diag(r.jordan_realization(model).A).max()
    assert 1 - slowest == pytest.approx(0.98e-12, rel=1e-3, abs=0)
