import pickle
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.signal

from builders import cases, disguise, each_case, heat_rod, random_system, rotate
from oracles import assert_close, dense_response, exact_ratio, response_of
from resolvent import (
    AccuracyWarning,
    InputError,
    StateSpace,
    TransferMatrix,
    ZeroPoleGain,
    discretize,
    is_reciprocal,
    mcmillan_degree,
    minimal,
    reciprocal_realization,
    transfer_matrix,
    zero_pole_gain,
)

POINTS = np.array([0.3 + 0.2j, 0.1 + 1j, 2 + 3j])


def ratios_at(H, points=POINTS):
    rows = zip(H["num"], H["den"], strict=True)
    values = [[exact_ratio(*entry, points) for entry in zip(*row, strict=True)] for row in rows]
    return np.transpose(values, (2, 0, 1))


def signed_system(n, ports, seed):
    rng = np.random.default_rng(seed)
    signature, M, B = rng.choice([-1, 1], n), rng.normal(size=(n, n)), rng.normal(size=(n, ports))
    return signature[:, None] * (M + M.T) / np.sqrt(n), B, B.T * signature, np.eye(ports), signature


def assert_signed(result):
    system, S = result.system, result.signature
    np.testing.assert_array_equal(S[:, None] * system.A, system.A.T * S)
    np.testing.assert_array_equal(system.C, system.B.T * S)
    np.testing.assert_array_equal(system.D, system.D.T)


@pytest.mark.parametrize("method", ["auto", "moments"])
@each_case("realization", lambda case: "signature" in case)
def test_published_realizations(case, method):
    result = reciprocal_realization(TransferMatrix(**case["H"]), method=method)
    assert_signed(result)
    assert result.signature.tolist() == case["signature"]
    assert result.system.order == case["mcmillan_degree"]
    assert_close(response_of(result.system, POINTS), ratios_at(case["H"]), case["rtol"])


@each_case("realization", lambda case: "para_hermitian" in case)
def test_the_condition_is_symmetry_at_the_same_s(case):
    model = TransferMatrix(**case["H"])
    assert is_reciprocal(model) is case["symmetric"]
    if case["has_reciprocal_realization"]:
        assert_signed(reciprocal_realization(model))
    else:
        with pytest.raises(InputError, match="not reciprocal"):
            reciprocal_realization(model)


@pytest.mark.parametrize(
    ("n", "unit", "dt", "method"),
    [
        (4, 1e-9, None, "moments"),
        (4, 1, 0.1, "moments"),
        (9, 1e9, None, "auto"),
        (20, 1, 0.1, "auto"),
        (80, 1e-9, None, "auto"),
    ],
)
def test_the_signature_survives_any_coordinates_and_units(n, unit, dt, method):
    A, B, C, D, signature = signed_system(n, 3, n)
    ports = np.array([1e-6, 1, 1e6])
    scaled = unit * A, unit * B * ports, ports[:, None] * C, D * ports**2
    result = reciprocal_realization(StateSpace(*disguise(*scaled, n), dt), method=method)
    assert_signed(result)
    assert result.signature.tolist() == sorted(signature, reverse=True)
    found = response_of(result.system, unit * POINTS) / np.outer(ports, ports)
    assert_close(found, dense_response(A, B, C, D, POINTS), 1e-9)
    assert pickle.loads(pickle.dumps(result)).system.dt == dt


@pytest.mark.parametrize(
    ("H", "order"),
    [
        ({"num": [[[1, 3]]], "den": [[np.poly([-0.1] * 6)]]}, 6),
        ({"num": [[[1]]], "den": [[[1, 0, 0, 0]]]}, 3),
        ({"num": np.eye(3)[:, :, None], "den": np.tile([1, 2, 1], (3, 3, 1))}, 6),
        ({"num": 1 - np.eye(2)[:, :, None], "den": np.tile([1, 0, 1], (2, 2, 1))}, 4),
        ({"num": [[[2]]], "den": [[[1]]]}, 0),
    ],
    ids=["sixfold", "integrators", "shared by ports", "lossless", "static"],
)
def test_repeated_and_undamped_poles(H, order):
    result = reciprocal_realization(TransferMatrix(**H))
    assert_signed(result)
    assert result.system.order == order
    assert_close(response_of(result.system, POINTS), ratios_at(H), 1e-11)


@pytest.mark.parametrize("n", [20, 50])
def test_modes_that_cancel_each_other(n):
    zeros, poles, gain = scipy.signal.buttap(n)
    omega = np.linspace(0, 1.2, 13)
    with pytest.warns(AccuracyWarning, match="of 50 states") if n == 50 else nullcontext():
        system = reciprocal_realization(ZeroPoleGain(zeros, poles, gain)).system
    assert_close(
        abs(response_of(system, 1j * omega).ravel()) ** 2, 1 / (1 + omega ** (2 * n)), 1e-10
    )


@pytest.mark.parametrize("method", ["auto", "moments"])
def test_integrators_that_rounding_has_scattered(method):
    A, B, C = rotate(np.eye(3, k=1), np.eye(3)[:, 2:], np.eye(3)[:1])
    system = reciprocal_realization((A, B, C, 0), method=method).system
    assert_close(response_of(system, POINTS).ravel(), POINTS**-3, 1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_ports_that_share_repeated_poles_and_integrators(seed):
    rng = np.random.default_rng(seed)
    H = {key: [[None] * 3 for _ in range(3)] for key in ("num", "den")}
    for i, j in zip(*np.triu_indices(3), strict=True):
        den = np.poly(np.repeat([0, -1.3, -2.9], rng.integers(1, 4, 3)))
        H["den"][i][j] = H["den"][j][i] = den
        H["num"][i][j] = H["num"][j][i] = rng.normal(size=len(den) - 1)
    result = reciprocal_realization(TransferMatrix(**H))
    assert_signed(result)
    assert result.system.order == mcmillan_degree(TransferMatrix(**H))
    assert_close(response_of(result.system, POINTS), ratios_at(H), 1e-9)
    assert is_reciprocal(minimal(TransferMatrix(**H), 1e-10))


@pytest.mark.parametrize("skew", [0, 1e-6])
def test_rounding_errors_among_integrators_are_no_asymmetry(skew):
    chain = np.eye(3, k=1) - np.diag([0, 0, 1])
    A = np.kron(chain, np.eye(2)) + 1e-16 * np.random.default_rng(0).normal(size=(6, 6))
    C = np.kron([[1, 2, 3]], [[2, 1 + skew], [1, 3]])
    assert is_reciprocal((A, np.eye(6)[:, 4:], C, np.zeros((2, 2)))) == (skew == 0)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_integrators_alone_have_the_time_scale_of_their_zeros(unit):
    def model(skew):
        num = np.array([[[-1.3, 0.6, 1], [0.1, 0.4, -1.5]], [[0.1, 0.4, skew - 1.5], [0, 0.7, 0]]])
        return {"num": num * unit ** np.arange(1, 4), "den": np.tile([1, 0, 0, 0], (2, 2, 1))}

    assert not is_reciprocal(TransferMatrix(**model(1e-3)))
    result = reciprocal_realization(TransferMatrix(**model(0)))
    assert_signed(result)
    assert_close(
        response_of(result.system, unit * POINTS), ratios_at(model(0), unit * POINTS), 1e-11
    )


def test_a_rod_measured_at_its_far_end():
    result = reciprocal_realization(heat_rod(15))
    assert (result.system.order, result.signature.sum()) == (15, 1)
    assert_close(response_of(result.system, POINTS), dense_response(*heat_rod(15), POINTS), 1e-11)


def test_the_method_of_moments_warns_where_the_default_is_right():
    case = cases("realization")["accuracy_limit_hankel_matrices"]
    model = TransferMatrix(**case["H_of_order_10"])
    assert_close(
        np.linalg.eigvalsh(reciprocal_realization(model).system.A), np.arange(-10, 0), 1e-8
    )
    with pytest.warns(AccuracyWarning):
        reciprocal_realization(model, method="moments")


@pytest.mark.parametrize("seed", range(8))
def test_rounding_is_no_asymmetry_but_a_millionth_is(seed):
    A, B, C, D, _ = signed_system(2 + seed, 2 + seed % 3, seed)
    model = StateSpace(*disguise(A, B, C, D, seed))
    assert is_reciprocal(model)
    assert is_reciprocal(transfer_matrix(model))
    B[0, 0] += 1e-6
    assert not is_reciprocal(disguise(A, B, C, D, seed))


@pytest.mark.parametrize(
    "model",
    [
        TransferMatrix([[[1], [1e-12, 0]], [[0], [1]]], [[[1, 1], [1, 1e-8, 2]], [[1], [1, 1]]]),
        TransferMatrix([[[1e12], [1]], [[1.001], [1e-12]]], [1, 1]),
        StateSpace(-1, [[1, 1]], [[1], [2]], 1e10 * np.ones((2, 2))),
        StateSpace(-1, [[1, 1]], [[1], [1]], [[0, 1], [-1, 0]]),
        TransferMatrix([[[1], [1, 0]], [[2, 0], [1]]], [1]),
        random_system(3, 1, 2),
    ],
    ids=["narrow", "port units", "behind D", "gyrator", "improper", "not square"],
)
def test_asymmetries_that_are_easily_missed(model):
    assert not is_reciprocal(model)


def test_an_improper_model_may_be_reciprocal():
    assert is_reciprocal(TransferMatrix([[[1], [2, 0, 0]], [[2, 0, 0], [1]]], [1, 1]))


def test_rtol_admits_a_measured_model_and_realizes_its_symmetric_part():
    model = TransferMatrix([[[2], [1.001]], [[0.999], [3]]], [1, 1])
    system = reciprocal_realization(model, rtol=1e-2).system
    assert_close(response_of(system, [0])[0], [[2, 1], [1, 3]], 1e-12)


def test_poles_that_all_entries_hold_are_realized_once():
    rng = np.random.default_rng(12)
    rates, B = 10 ** rng.uniform(-3, 1, 6), rng.normal(size=(6, 3))
    sampled = discretize(StateSpace(-np.diag(rates), B, B.T), 0.3, method="bilinear")
    result = reciprocal_realization(zero_pole_gain(sampled))
    poles = (1 - 0.15 * rates) / (1 + 0.15 * rates)
    assert_close(np.sort(np.linalg.eigvals(result.system.A)), np.sort(poles), 1e-9)


def test_rounded_integrators_with_no_other_pole_stay_together():
    # (s + 1) / s^2, as python-control realizes it.
    plant = StateSpace([[-7.85e-17, -1.23e-32], [-1, -1.11e-16]], [1, 0], [1, -1])
    found = reciprocal_realization(plant).system
    value = found.C @ np.linalg.solve(2 * np.eye(2) - found.A, found.B)
    assert value.item() == pytest.approx(0.75, rel=1e-12)


@pytest.mark.parametrize("realized", [False, True], ids=["ratio", "companion"])
@pytest.mark.parametrize(
    ("rates", "dt"), [([1, 2], 1e-6), ([0, 0.2, 0.5, 1], 0.01), ([0, 0, 0.3, 0.7, 2], 0.01)]
)
def test_coefficients_of_a_sampled_plant_keep_their_response(rates, dt, realized):
    num, den = [dt ** len(rates)] * 2, np.poly(1 - dt * np.array(rates))
    companion = np.eye(len(rates), k=-1) - np.outer(np.eye(len(rates))[0], den[1:])
    model = StateSpace(companion, np.eye(len(rates))[0], np.r_[[0] * (len(rates) - 2), num], dt=dt)
    result = reciprocal_realization(model if realized else TransferMatrix(num, den, dt))
    assert_signed(result)
    points = 1 + dt * POINTS
    assert_close(response_of(result.system, points).ravel(), exact_ratio(num, den, points), 1e-8)


@pytest.mark.parametrize(("seed", "dt"), [(4, 0.01), (4, 0.001), (9, 0.001)])
def test_a_shared_double_integrator_gains_no_states(seed, dt):
    A = np.diag([1, -1, -0.2, 0]) + np.diag([1, 0, 1], 1) - np.diag([1, 0, 1], -1)
    B = np.random.default_rng(seed).normal(size=(4, 3))
    model = discretize(StateSpace(A, B, B.T * [1, -1, 1, -1]), dt, "tustin")
    assert reciprocal_realization(model).system.order == 4


@pytest.mark.parametrize("seed", range(3))
def test_a_long_chain_of_scattered_integrators_behind_a_lag(seed):
    A = np.eye(9, k=1) - np.diag(np.eye(9)[8])
    A, B, C = rotate(A, np.eye(9)[:, 8:], np.eye(9)[:1], seed)
    system = reciprocal_realization((A, B, C, 0)).system
    assert_close(response_of(system, POINTS[:2]).ravel(), (POINTS**-8 / (POINTS + 1))[:2], 1e-9)
