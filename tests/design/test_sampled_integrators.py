"""Designs for plants whose integrator is held by rounded coefficients."""

import pytest
import scipy.signal

import resolvent as rv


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
