"""Models in which another program has left 1e-16 where a zero was meant."""

import numpy as np
import pytest

import resolvent as r
from resolvent import plot

# python-control's state-space form of a PID controller; the second column should be zero.
PID = r.StateSpace([[-12.5, -1e-15], [-0.1, -2e-17]], [-10, 0], [2, 0.1], 3)
LOOP = PID * r.StateSpace(-1, 1, 1)
MEANT = r.StateSpace([[-12.5, 0], [-0.1, 0]], PID.B, PID.C, 3) * r.StateSpace(-1, 1, 1)
RATIO = r.TransferMatrix([1e-16, 2, 1], [1, 13.5, 12.5, -1e-15])


@pytest.mark.parametrize("measure", [r.is_stable, r.h2_norm, r.hinf_norm, r.hankel_singular_values])
def test_a_finite_measure_warns(measure):
    with pytest.warns(r.AccuracyWarning, match="stability boundary"):
        measure(LOOP)


def test_a_sampled_one_warns():
    with pytest.warns(r.AccuracyWarning, match="stability boundary"):
        assert r.is_stable(r.StateSpace([[0.5, 0.5], [0.25, 0.75 - 3e-13]], [1, 0], [0, 1], dt=1))


@pytest.mark.parametrize("sign", [1, -1])
def test_they_make_up_no_gain_margin(sign):
    """The loop is 1e-4 / (s (s + 0.01)^2), so its one gain margin is 2 * 0.01^3 / 1e-4."""
    A = np.array([[-0.02, -1e-4, 0], [1, 0, 0], [0, 1, 0]])
    A[:, 2] = sign * np.array([3e-17, -2e-17, 1e-16])
    found = r.margins(r.StateSpace(A, [1, 0, 0], [0, 0, 1e-4]))
    assert found.gain_margins == pytest.approx([0.02])


def test_faint_entries_that_the_closed_loop_feels_are_meant():
    rates = np.array([1e-8, 1, 1e8])
    chain = r.StateSpace(np.diag(-rates) + np.diag(rates[1:], -1), [1e-8, 0, 0], [0, 0, 2])
    expected = (rates.sum() * (1 / rates).sum() - 1) / 2  # By Routh's criterion.
    assert r.margins(chain).gain_margins == pytest.approx([expected])


def test_a_reduction_keeps_the_integrator():
    found, expected = (r.balanced_truncation(model, rtol=1e-3) for model in (LOOP, MEANT))
    assert (found.order, found.unstable_order) == (3, 1)
    assert found.singular_values == pytest.approx(expected.singular_values)


@pytest.mark.parametrize("model", [LOOP, RATIO])
def test_a_step_ends_with_the_other_modes(model):
    assert r.step(model).t[-1] == pytest.approx(7 + 1.5 * (1 + 1 / 12.5))


@pytest.mark.parametrize("model", [LOOP, RATIO])
def test_a_bode_plot_starts_on_the_integrator(model):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    omega, phase = plot.bode(model)[1, 0].lines[0].get_xydata().T
    pyplot.close("all")
    assert 1e-4 <= omega[0] < omega[-1] <= 1e3
    assert np.isclose(phase[0], -90, atol=10)
