import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.optimize

import resolvent as r
from builders import change_units, data_file, each_case, hard_model, heat_rod, random_system, rotate
from oracles import assert_close, dense_response


@pytest.mark.parametrize("dt", [None, 0.05])
def test_gramians_and_h2_match_lyapunov_solvers(dt):
    A, B, C, D = random_system(15, 2, 3, dt=dt)
    D = D if dt else 0 * D
    solve = (
        scipy.linalg.solve_discrete_lyapunov
        if dt
        else lambda A, W: scipy.linalg.solve_continuous_lyapunov(A, -W)
    )
    P, Q = solve(A, B @ B.T), solve(A.T, C.T @ C)
    assert_close(r.gramians(r.StateSpace(A, B, C, D, dt)), [P, Q], 1e-9)
    wild = r.StateSpace(*change_units(A, B, C, D, 40), dt)
    assert_close(
        r.hankel_singular_values(wild), np.sqrt(np.sort(np.linalg.eigvals(P @ Q).real))[::-1], 1e-8
    )
    assert r.h2_norm(wild) == pytest.approx(np.sqrt(np.trace(C @ P @ C.T + D @ D.T)), rel=1e-9)


@pytest.mark.parametrize("name", ["iss", "CDplayer", "build"])
def test_published_hankel_singular_values(name):
    path = data_file(f"models/{name}.mat")
    np.testing.assert_allclose(
        r.hankel_singular_values(r.load_model(path))[:30],
        scipy.io.loadmat(path)["hsv"].ravel()[:30],
        rtol=1e-6,
    )


@pytest.mark.parametrize("zeta", [0.5, 1e-3, 1e-7])
@pytest.mark.parametrize("rate", [1e-6, 1e9])
def test_peak_of_a_resonance(zeta, rate):
    model = ([rate**2], [1, 2 * zeta * rate, rate**2])
    assert r.hinf_norm(model) == pytest.approx(1 / (2 * zeta * np.sqrt(1 - zeta**2)), rel=1e-8)


@pytest.mark.parametrize("dt", [None, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_hinf_against_a_refined_grid(seed, dt):
    A, B, C, D = random_system(12, 2, 3, seed, dt)

    def gain(omega):
        s = 1j * np.atleast_1d(omega)
        return np.linalg.norm(
            dense_response(A, B, C, 30 * seed * D, np.exp(s * dt) if dt else s), 2, axis=(1, 2)
        )

    omega = np.geomspace(1e-4, np.pi / dt if dt else 1e4, 5000)
    k = gain(omega).argmax()
    bounds = (omega[k - 1] if k else 0), omega[min(k + 1, 4999)]
    peak = -scipy.optimize.minimize_scalar(
        lambda w: -gain(w)[0], bounds=bounds, options={"xatol": 1e-12}
    ).fun
    assert r.hinf_norm(r.StateSpace(A, B, C, 30 * seed * D, dt)) == pytest.approx(peak, rel=1e-8)


def test_norms_of_special_models():
    for model in [([1], [1, -1]), ([1], [1, 0]), ([1, 0], [1])]:
        assert r.h2_norm(model) == r.hinf_norm(model) == np.inf
    assert (r.h2_norm(([1, 0], [1, 1])), r.hinf_norm(([1, 0], [1, 1]))) == (
        np.inf,
        pytest.approx(1),
    )
    assert [r.hinf_norm(([1, -1], den)) for den in ([1, 1], [1, 0, -1])] == pytest.approx([1, 1])
    assert r.hinf_norm(r.TransferMatrix([1, -1], [1, 0], 1)) == pytest.approx(2)
    assert r.hinf_norm(([], [], [], [[3, 4]])) == pytest.approx(5)
    assert r.hinf_norm((-1, 0, 1, 0)) == r.h2_norm((-1, 0, 1, 0)) == 0
    with pytest.raises(r.InputError, match="not stable"):
        r.gramians(([1], [1, 0]))


@each_case("hard_models", lambda case: case["kind"] == "margins")
@pytest.mark.parametrize("form", [r.as_model, r.state_space, r.zero_pole_gain])
def test_hard_margins(case, form):
    found = r.margins(form(hard_model(case)))
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(getattr(found, name), expected, rtol=case["rtol"])


@pytest.mark.parametrize("gain", [1e-30, 1, 1e30])
def test_a_crossover_far_from_all_corners(gain):
    found = r.margins(([gain], [1, 1, 0]))
    np.testing.assert_allclose(
        found.gain_crossovers, [np.sqrt(2 * gain**2 / (1 + np.hypot(1, 2 * gain)))], rtol=1e-12
    )
    assert found.phase_crossovers.size == 0


@pytest.mark.parametrize("excess", [2, 1 + 1e-6])
def test_crossovers_inside_a_narrow_resonance(excess):
    width = 1e-7
    found = r.margins(([excess * width, 0], [1, width, 1]))
    half = width / 2 * np.sqrt(excess**2 - 1)
    np.testing.assert_allclose(
        found.gain_crossovers, np.hypot(1, half) + np.array([-half, half]), rtol=1e-12
    )


def test_crossovers_at_the_ends_and_none_at_jumps():
    assert r.margins(([-2], [1, 1])).gain_margins.tolist() == [0.5]
    delay = r.margins(r.TransferMatrix([0.5], np.eye(1, 22)[0], 1))
    np.testing.assert_allclose(delay.phase_crossovers, np.pi * np.arange(1, 22, 2) / 21)
    assert r.margins(([1], [1, 1, 1, 1])).phase_crossovers.size == 0
    assert r.margins(([1, -1], [1, 1])).gain_crossovers.size == 0
    assert len(r.margins((*rotate(*heat_rod(5)[:3]), 0)).phase_crossovers) == 1


@each_case("impulse_energy", lambda case: "energies" in case and "denominator" in case)
def test_impulse_energy_examples(case):
    assert_close(r.impulse_energies(case["denominator"]), case["energies"], case["rtol"])
    assert r.are_impulse_energies(case["energies"])
    assert_close(
        r.from_impulse_energies(case["energies"]).den[0][0], case["denominator"], case["rtol"]
    )


@each_case("impulse_energy", lambda case: case.get("exists") is False)
def test_energies_of_no_system(case):
    assert not r.are_impulse_energies(case["energies"])
    with pytest.raises(r.InputError, match=r"energies\[2\] must exceed 4,"):
        r.from_impulse_energies(case["energies"])


@each_case("impulse_energy", lambda case: case.get("stable") is False)
def test_an_unstable_system_has_no_energies(case):
    with pytest.raises(r.InputError, match="not stable"):
        r.impulse_energies(case["denominator"])


def test_round_trip_of_order_twenty():
    den = np.poly(-np.arange(1.0, 21))
    np.testing.assert_allclose(
        r.from_impulse_energies(r.impulse_energies(den)).den[0][0], den, rtol=1e-10
    )
    np.testing.assert_allclose(r.impulse_energies(-2 * den), r.impulse_energies(den) / 4)


@pytest.mark.parametrize("convert", [r.transfer_matrix, r.state_space, r.zero_pole_gain])
def test_the_gain_margin_at_infinite_frequency(convert):
    """1 + k (1 - s) / (2 + 2 s) has its root at (2 + k) / (k - 2)."""
    found = r.margins(convert(([-1, 1], [2, 2])))
    assert found.gain_margins.size == 0
    assert found.gain_margin_at_infinity == pytest.approx(2, rel=1e-14)


@pytest.mark.parametrize(
    "loop",
    [([1, 2], [1, 3]), ([-1], [1, 3]), ([-1, -3, 1], [1, 1]), r.StateSpace(0.5, 1, 1, -0.1, 1)],
)
def test_other_loops_have_no_gain_margin_at_infinite_frequency(loop):
    assert r.margins(loop).gain_margin_at_infinity == np.inf
