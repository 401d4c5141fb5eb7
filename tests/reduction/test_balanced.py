import numpy as np
import pytest
import scipy.io
import scipy.linalg

import resolvent as rv
from builders import change_units, data_file, heat_rod, random_system
from oracles import assert_close, dense_response, response_of

POINTS = np.array([0.1j, 1 + 2j, 30j])


def textbook(A, B, C, D, dt, order, match_dc):
    """Balance the whole model through its Gramians, then drop or residualize states."""
    if dt is None:
        P = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
        Q = scipy.linalg.solve_continuous_lyapunov(A.T, -C.T @ C)
    else:
        P = scipy.linalg.solve_discrete_lyapunov(A, B @ B.T)
        Q = scipy.linalg.solve_discrete_lyapunov(A.T, C.T @ C)
    L = np.linalg.cholesky(P)
    U, squares, _ = np.linalg.svd(L.T @ Q @ L)
    T = L @ U / squares**0.25
    M = np.block([[np.linalg.solve(T, A @ T), np.linalg.solve(T, B)], [C @ T, D]])
    weak = np.arange(order, len(A))
    rows, cols = (np.delete(np.arange(size), weak) for size in M.shape)
    R = M[np.ix_(rows, cols)]
    if match_dc:
        steady = (dt is not None) * np.eye(len(weak)) - M[np.ix_(weak, weak)]
        R = R + M[np.ix_(rows, weak)] @ np.linalg.solve(steady, M[np.ix_(weak, cols)])
    return (
        R[:order, :order],
        R[:order, order:],
        R[order:, :order],
        R[order:, order:],
    ), squares**0.5


@pytest.mark.parametrize("match_dc", [False, True])
@pytest.mark.parametrize("dt", [None, 0.02])
@pytest.mark.parametrize(("p", "m", "order"), [(1, 1, 3), (2, 3, 6), (3, 2, 0), (2, 2, 10)])
def test_against_the_textbook(p, m, order, dt, match_dc):
    system = random_system(10, p, m, seed=order, dt=dt)
    expected, values = textbook(*system, dt, order, match_dc)
    model = rv.StateSpace(*change_units(*system, 16), dt)
    result = rv.balanced_truncation(model, order, match_dc=match_dc)
    assert_close(response_of(result.system, POINTS), dense_response(*expected, POINTS), 1e-7)
    assert_close(result.singular_values, values, 1e-8)
    assert result.error_bound == pytest.approx(2 * values[order:].sum(), rel=1e-6)
    assert (result.order, result.stable, result.system.dt) == (order, True, dt)


def test_the_bound_is_reached_by_a_symmetric_model():
    A, B, _, _ = heat_rod(100)
    result = rv.balanced_truncation((A, B, B.T, 0), 12)
    static = (B.T @ np.linalg.solve(-A, B) - response_of(result.system, [0])).item()
    assert result.error_bound == pytest.approx(static.real, rel=1e-4)
    assert result.peak_error == pytest.approx(static.real, rel=1e-4)


@pytest.mark.parametrize("options", [{"atol": 0.5}, {"rtol": 1e-3}, {"atol": 0.1, "rtol": 1e-2}])
def test_a_tolerance_gives_the_least_order_that_meets_it(options):
    model = random_system(40, 2, 2)
    result = rv.balanced_truncation(model, **options)
    limit = options.get("atol", 0) + options.get("rtol", 0) * result.singular_values[0]
    assert result.error_bound <= limit < rv.balanced_truncation(model, result.order - 1).error_bound


def test_requests_below_rounding_level_are_reported():
    with pytest.warns(rv.AccuracyWarning, match="so the model has order"):
        result = rv.balanced_truncation(heat_rod(80), 70)
    assert result.stable
    assert result.error < 1e-9
    with pytest.warns(rv.AccuracyWarning, match="below rounding level"):
        rv.balanced_truncation(heat_rod(80), rtol=0)


@pytest.mark.parametrize("name", ["iss", "CDplayer", "build"])
def test_benchmark_models(name):
    path = data_file(f"models/{name}.mat")
    model, values = rv.load_model(path), scipy.io.loadmat(path)["hsv"].ravel()
    result = rv.balanced_truncation(model, 20)
    np.testing.assert_allclose(result.singular_values[:30], values[:30], rtol=1e-6)
    error = rv.hinf_norm(model - result.system)
    assert values[20] <= error <= result.error_bound
    assert 0.9 * error <= result.peak_error <= (1 + 1e-6) * error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either order"),
        ({"order": 1, "rtol": 0.1}, "either order"),
        ({"atol": -1}, "atol"),
        ({"rtol": 2}, "rtol"),
        ({"order": 1, "match_dc": "no"}, "match_dc"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rv.InputError, match=message):
        rv.balanced_truncation(([1], [1, 3, 2]), **options)


@pytest.mark.filterwarnings("ignore:rounding has raised the error")
def test_the_error_includes_a_new_pole_almost_on_the_boundary():
    """Parting a resonance's two nearly equal values leaves a pole beside z = -1."""
    model = rv.StateSpace([[1 - 7e-11, 1e-5], [-1e-5, 1 - 7e-11]], [7e-11, 0], [1, 0], dt=1)
    result = rv.balanced_truncation(model, 1, match_dc=True)
    at_nyquist = response_of(result.system, [-1]) - response_of(model, [-1])
    assert result.peak_error >= 0.9 * abs(at_nyquist.item())
