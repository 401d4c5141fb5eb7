"""Designs for plants whose integrator is held by rounded coefficients."""

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import resolvent as rv
from builders import rotate

STEP = rv.Waveform.constant(1)


@pytest.mark.parametrize("dt", [0.05, 0.02, 0.01])
@pytest.mark.parametrize("plant", [([2], [1, 3, 2, 0]), ([1.151, 0.1774], [1, 0.739, 0.921, 0])])
def test_a_gain_matches_the_velocity_constant(plant, dt):
    num, den, _ = scipy.signal.cont2discrete(plant, dt)
    target = rv.discretize(([1], [20, 1]), dt)
    pole = target.A.item()
    expected = (1 - pole) / dt * plant[1][-2] / plant[0][-1]
    for sampled in rv.TransferMatrix(num[0], den, dt), rv.transfer_matrix(rv.discretize(plant, dt)):
        design = rv.design_compensator(sampled, target, series=(["k"], [1]))
        assert design.parameters["k"] == pytest.approx(expected, 1e-6)


def forms(num, den, dt):
    """The sampled plant as other libraries hand it over."""
    num = np.trim_zeros(num, "f")
    return (
        rv.TransferMatrix(num, den, dt),
        rv.StateSpace(*scipy.signal.tf2ss(num, den), dt),
        rv.ZeroPoleGain(np.roots(num), np.roots(den), num[0], dt),
    )


def servo(dt):
    num, den, _ = scipy.signal.cont2discrete(([10], [1, 6, 5, 0]), dt)
    return forms(num[0], den, dt)


@pytest.mark.parametrize("dt", [0.05, 1 / 60])
def test_matrices_and_roots_from_rounded_coefficients_keep_their_integrator(dt):
    target = rv.discretize(([1], [20, 1]), dt)
    for plant in servo(dt):
        design = rv.design_compensator(plant, target, series=(["k"], [1]))
        assert design.parameters["k"] == pytest.approx((1 - target.A.item()) / dt / 2, 1e-6)


def test_a_typed_denominator_keeps_its_integrator():
    plant, den = rv.TransferMatrix([0.1], [1, -0.9], 1), [1, -1.3, 0.3]
    num = [1, -1.2, 0.32]
    target = rv.TransferMatrix(
        np.multiply(0.1, num), np.polyadd(np.convolve(den, [1, -0.9]), np.multiply(0.1, num)), 1
    )
    design = rv.design_compensator(plant, target, series=(["a", "b", "c"], den))
    assert_allclose(list(design.parameters.values()), num, rtol=1e-8)


def test_the_step_response_of_a_sampled_servo_has_a_ramp():
    t = np.arange(0, 600, 7) / 60
    expected = 2 * t - 2.4 + 2.5 * np.exp(-t) - 0.1 * np.exp(-5 * t)
    for plant in servo(1 / 60):
        y = rv.modal_response(plant, STEP).outputs
        assert sorted(y.powers[y.modes == 0]) == [0, 1]
        assert_allclose(y(t).ravel(), expected, atol=1e-6)
        assert rv.solve_design_equations(STEP, y, dt=1 / 60).system.order == 3


@pytest.mark.parametrize("dt", [0.1, 0.01])
def test_a_sampled_double_integrator(dt):
    t = dt * np.arange(0, 1000, 9)
    for plant in forms([dt**2 / 2, dt**2 / 2], [1, -2, 1], dt):
        assert_allclose(rv.modal_response(plant, STEP).outputs(t).ravel(), t**2 / 2, atol=1e-9)
        assert rv.solve_design_equations(transfer=plant, model=plant).error < 1e-9


@pytest.mark.parametrize(("order", "rate"), [(2, 1), (2, 1e6), (3, 1e3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_dense_chain_of_integrators_gives_a_power_of_time(order, rate, seed):
    chain = rv.StateSpace(rate * np.eye(order, k=1), rate * np.eye(order)[-1], np.eye(order)[0])
    y = rv.modal_response(rv.StateSpace(*rotate(chain.A, chain.B, chain.C, seed)), STEP).outputs
    assert_allclose(y([2 / rate]), [[2**order / np.prod(range(1, order + 1))]], rtol=1e-10)


def test_a_slow_triple_pole_is_no_chain_of_integrators():
    pole = 1 - 2.0**-13  # Its cube is exact.
    plant = rv.TransferMatrix([2.0**-39], np.poly([pole] * 3), 1)
    assert_allclose(rv.modal_response(plant, STEP).outputs([1e6]), [[1]], rtol=1e-3)


def test_slow_terms_that_cancel_warn_at_early_times_only():
    y = rv.modal_response(([1], [1, 0, 1e-16]), STEP).outputs
    assert_allclose(y([0, np.pi * 1e8]).ravel(), [0, 2e16], atol=1e4)
    with pytest.warns(rv.AccuracyWarning, match="slow terms cancel"):
        y([0, 1, 2])


def test_integrators_that_only_a_zero_gives_a_scale():
    # (s + 1) / s^2, as python-control realizes it.
    plant = rv.StateSpace([[-7.85e-17, -1.23e-32], [-1, -1.11e-16]], [1, 0], [1, -1])
    assert_allclose(rv.modal_response(plant, STEP).outputs([1, 4]).ravel(), [1.5, 12], rtol=1e-12)
    design = rv.design_compensator(plant, ([3, 3], [1, 3, 3]), series=(["k"], [1]))
    assert design.parameters["k"] == pytest.approx(3)
