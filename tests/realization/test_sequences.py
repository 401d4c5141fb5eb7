import math

import numpy as np
import pytest

from builders import cases, random_system
from oracles import assert_close, plain_markov, response_of
from resolvent import AccuracyWarning, SingularError, StateSpace, markov_parameters, moments

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("count", [1, 7, 30_001])
def test_markov_parameters_match_repeated_products(count):
    A, B, C, D = random_system(15, 3, 4, dt=1e-3)
    assert_close(
        markov_parameters(StateSpace(A, B, C, D, 1e-3), count), plain_markov(A, B, C, count), 1e-11
    )


def test_published_moments():
    case = cases("realization")["transfer_matrix_from_moments"]
    found = moments((case["A"], case["B"], case["C"], np.ones((2, 2))), 7)
    time_moments = [(-1) ** k * math.factorial(k) * found[k] for k in range(7)]
    assert_close(time_moments, case["moments"], case["rtol"])


@pytest.mark.parametrize(("dt", "center"), [(None, 0), (0.5, 1)])
def test_moments_sum_to_the_transfer_matrix(dt, center):
    model = StateSpace(*random_system(8, 2, 3, dt=dt), dt)
    series = np.tensordot(0.01 ** np.arange(30), moments(model, 30), 1)
    assert_close(series + model.D, response_of(model, [center + 0.01])[0], 1e-11)


def test_an_integrator_has_no_moments():
    with pytest.raises(SingularError, match="pole at z = 1"):
        moments(StateSpace(1, 1, 1, dt=1), 3)


def test_overflow_warns_and_zero_count_is_empty():
    with pytest.warns(AccuracyWarning, match="overflowed"):
        markov_parameters(([1], [1, 1e10]), 40)
    assert markov_parameters(([1], [1, 1]), 0).shape == moments(([1], [1, 1]), 0).shape == (0, 1, 1)


def test_moments_where_a_pole_at_zero_cancels_exactly():
    # (5 s + 10) / (s^3 + 4 s^2 + 4 s + 3), by long division.
    found = moments(([5, 10, 0, 0], [1, 4, 4, 3, 0, 0]), 2)
    assert found.ravel() == pytest.approx([10 / 3, -25 / 9], rel=1e-14)
    with pytest.raises(SingularError, match="has a pole at s = 0"):
        moments(([5, 10, 0], [1, 4, 4, 3, 0, 0]), 2)
