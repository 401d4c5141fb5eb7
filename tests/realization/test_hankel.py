from functools import cache

import numpy as np
import pytest
import scipy.signal

from builders import cases, each_case, random_system
from oracles import assert_close, assert_roots, block_hankel, dense_era, plain_markov
from resolvent import (
    AccuracyWarning,
    ZeroPoleGain,
    hankel_rank,
    ho_kalman,
    markov_parameters,
    poles,
)

pytestmark = pytest.mark.usefixtures("instruction_set")


def sequence(n, p, m, count, noise=0.0):
    exact = plain_markov(*random_system(n, p, m, dt=0.03)[:3], count)
    return exact + noise * np.random.default_rng(9).normal(size=exact.shape)


def markov_of(fit, count):
    return plain_markov(fit.system.A, fit.system.B, fit.system.C, count)


@each_case("realization", lambda case: "hankel_ranks_from_size_1" in case)
def test_a_plateau_in_the_ranks_does_not_stop_the_search(case):
    markov = np.array(case["markov_parameters"], float)
    assert_close(markov_parameters((case["H"]["num"], case["H"]["den"]), 13).ravel(), markov, 1e-14)
    assert [hankel_rank(markov[: 2 * r - 1]) for r in range(1, 8)] == case[
        "hankel_ranks_from_size_1"
    ]
    fit = ho_kalman(markov, dt=None)
    assert fit.system.order == case["mcmillan_degree"]
    assert_close(markov_of(fit, 13).ravel(), markov, case["rtol"])


def test_mcmillan_degree_of_a_published_matrix():
    case = cases("realization")["mode_matrix_equation_3_16"]
    markov = markov_parameters((case["H"]["num"], case["H"]["den"]), 14)
    assert hankel_rank(markov) == ho_kalman(markov, dt=None).system.order == case["mcmillan_degree"]


@pytest.mark.parametrize(
    ("n", "p", "m", "count"),
    [(1, 1, 1, 4), (6, 2, 3, 41), (10, 1, 1, 3000), (40, 3, 2, 900), (8, 9, 1, 700)],
)
def test_exact_data_give_the_model_back(n, p, m, count):
    markov, D = sequence(n, p, m, count), np.ones((p, m))
    fit = ho_kalman(markov, dt=0.03, D=D)
    assert hankel_rank(markov) == fit.system.order == n
    assert (fit.system.dt, fit.stable, fit.time_scale) == (0.03, True, 1)
    np.testing.assert_array_equal(fit.system.D, D)
    assert_close(markov_of(fit, count), markov, 1e-9)
    assert fit.error < 1e-9


@cache
def noisy_problem(order, rows, cols):
    markov = sequence(12, 2, 3, rows + cols, noise=0.05)
    return markov, *dense_era(markov, order, rows, cols)


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize(
    ("order", "rows", "cols"),
    [(12, 30, 20), (5, 400, 300), (12, 700, 150), (25, 400, 300), (90, 100, 60)],
)
def test_noisy_data_match_the_dense_svd(order, rows, cols):
    """Also where the order cuts through the cluster of the noise's singular values."""
    markov, system, values = noisy_problem(order, rows, cols)
    fit = ho_kalman(markov, order, dt=0.03, rows=rows, cols=cols)
    np.testing.assert_allclose(fit.singular_values[:order], values[:order], rtol=1e-11)
    np.testing.assert_allclose(fit.singular_values[order], values[order], rtol=0.05)
    expected = plain_markov(*system, len(markov))
    assert_close(markov_of(fit, len(markov)), expected, 1e-8)
    assert fit.error == pytest.approx(np.linalg.norm(expected - markov) / np.linalg.norm(markov))


@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-4])
@pytest.mark.parametrize(
    ("n", "p", "m", "count"), [(4, 2, 2, 60), (6, 1, 1, 500), (20, 3, 3, 1200)]
)
def test_order_is_read_off_the_noise_floor(n, p, m, count, noise):
    fit = ho_kalman(sequence(n, p, m, count, noise), dt=1)
    assert fit.system.order == n
    assert len(fit.singular_values) > n
    assert f"{fit.singular_values[n]:.3g}" in repr(fit)


def test_rtol_sets_the_rank_and_the_order():
    markov = sequence(20, 2, 2, 601, 1e-9)
    values = np.linalg.svd(block_hankel(markov, 301, 301), compute_uv=False)
    rtol = np.sqrt(values[8] * values[9]) / values[0]
    assert hankel_rank(markov, rtol) == ho_kalman(markov, dt=1, rtol=rtol).system.order == 9
    assert hankel_rank(markov) == np.sum(values > 602 * np.finfo(float).eps * values[0])


def test_repeated_singular_values_are_all_found():
    markov = np.zeros(3000)
    markov[10] = 1  # A delay: eleven equal singular values.
    markov += 1e-12 * 0.999 ** np.arange(3000)
    assert hankel_rank(markov, 1e-6) == 11
    copies = sequence(4, 1, 1, 400) * np.eye(6)
    values = np.linalg.svd(block_hankel(copies, 200, 200), compute_uv=False)
    np.testing.assert_allclose(ho_kalman(copies, 12, dt=1).singular_values[:12], values[:12])


def test_a_matrix_too_large_to_form():
    k = np.arange(200_000)  # The Hankel matrix would take 80 GB.
    fit = ho_kalman(0.9999**k * np.cos(0.1 * k), 2, dt=1)
    assert_close(poles(fit.system), 0.9999 * np.exp([-0.1j, 0.1j]), 1e-12)


@pytest.mark.parametrize("rate", [1e-6, 1e9])
def test_unit_of_time_does_not_matter_for_a_continuous_model(rate):
    markov = np.sum((-rate * np.array([1, 2, 4.0])) ** np.arange(10)[:, None], axis=1)
    fit = ho_kalman(markov, dt=None)
    np.testing.assert_allclose(poles(fit.system), [-4 * rate, -2 * rate, -rate], rtol=1e-9)


@pytest.mark.parametrize("gain", [1e-250, 1e250])
def test_gain_does_not_matter(gain):
    markov = sequence(6, 1, 1, 800)
    assert_close(markov_of(ho_kalman(gain * markov, dt=1), 800) / gain, markov, 1e-10)


def test_a_small_channel_is_rescued_but_a_noisy_one_is_not_amplified():
    k = np.arange(60)
    markov = np.stack([0.9**k, 3e-14 * (-0.7) ** k], axis=1)[:, :, None]
    assert hankel_rank(markov) == 2
    assert_close(poles(ho_kalman(markov, dt=1).system), [-0.7, 0.9], 1e-10)
    markov[:, 1, 0] = 1e-7 * np.random.default_rng(0).normal(size=60)
    assert_close(poles(ho_kalman(markov, dt=1).system), [0.9], 1e-10)


def noisy_square(count, seed):
    clean = plain_markov(*random_system(4, 2, 2, seed=seed, dt=0.3)[:3], count)
    noise = 1e-4 * np.abs(clean).max()
    return clean, clean + noise * np.random.default_rng(seed).normal(size=clean.shape), noise


@pytest.mark.parametrize("seed", range(9))
def test_noisy_channels_in_wild_units_keep_their_order(seed):
    clean, noisy, noise = noisy_square(60, seed)
    units = np.outer([1, 1e3], [1e-3, 1])
    fit = ho_kalman(noisy * units, dt=1)
    assert fit.system.order == 4
    assert np.abs(markov_of(fit, 60) / units - clean).max() < 20 * noise


@pytest.mark.parametrize("seed", [1, 7, 8, 9])
def test_the_noise_of_a_noisier_channel_gets_no_states(seed):
    assert ho_kalman(noisy_square(100, seed)[1] * [[1], [10]], dt=1).system.order == 4


@pytest.mark.parametrize("count", [30, 60, 100])
@pytest.mark.parametrize("side", [(2, 1), (1, 2)])
def test_a_far_noisier_channel_spoils_neither_the_order_nor_the_other(count, side):
    weights = np.reshape([1, 100], side)
    for seed in range(8):
        clean, noisy, noise = noisy_square(count, seed)
        fit = ho_kalman(clean + 1e-2 * (noisy - clean) * weights, dt=1)
        assert fit.system.order == 4
        assert np.abs((markov_of(fit, count) - clean) / weights).max() < 0.1 * noise


@pytest.mark.parametrize("order", [None, 3])
@pytest.mark.parametrize("count", [40, 600])
@pytest.mark.parametrize(("size", "own"), [(1e-3, 1e-3), (1, 1e-3), (0.03, 1e-4)])
def test_a_mode_below_the_noise_of_another_channel_is_found(size, own, count, order):
    k = np.arange(count)
    shared = 0.9**k * np.cos(0.5 * k)
    markov = np.stack([shared, size * shared + own * (-0.6) ** k], axis=1)
    markov += [3e-3, 1e-3 * own] * np.random.default_rng(0).normal(size=markov.shape)
    fit = ho_kalman(markov[:, :, None], order, dt=1)
    assert_roots(poles(fit.system), [-0.6, *0.9 * np.exp([-0.5j, 0.5j])], 0.02)


def test_a_faint_mode_of_a_small_exact_channel_counts():
    k = np.arange(200)
    markov = np.stack([0.9**k, 1e-3 * (0.9**k + 1e-10 * (-0.6) ** k)], axis=1)[:, :, None]
    assert hankel_rank(markov) == 2
    assert_roots(poles(ho_kalman(markov, dt=1).system), [-0.6, 0.9], 1e-3)


def test_too_low_an_order_is_a_truncation_in_the_given_units():
    markov = sequence(12, 2, 3, 200, noise=1e-6) * [[1], [0.01]]
    expected = plain_markov(*dense_era(markov, 4, 100, 100)[0], 200)
    assert_close(markov_of(ho_kalman(markov, 4, dt=1), 200), expected, 1e-9)


def test_a_long_delay_in_one_channel_is_not_its_noise():
    markov = 1e-6 * np.random.default_rng(0).normal(size=(60, 2, 2))
    markov[26, 0, 0] += 1
    markov[:, 1, 1] += 0.5 ** np.arange(60)
    assert ho_kalman(markov, dt=1).system.order == 28


def test_a_misfit_that_drifts_is_no_echo():
    for seed in range(20):
        markov = plain_markov(*random_system(8, 1, 2, seed=seed, dt=0.01)[:3], 40)
        markov += 1e-8 * np.random.default_rng(seed).normal(size=markov.shape)
        assert ho_kalman(markov, dt=1).error < 1e-3


def test_doubtful_orders_warn():
    with pytest.warns(AccuracyWarning, match="exceeds the numerical rank"):
        assert ho_kalman(0.5 ** np.arange(20), 4, dt=1).system.order == 1
    with pytest.warns(AccuracyWarning, match="neither a rank nor a noise floor"):
        assert ho_kalman([1, 3, 2, 7], dt=1).system.order == 2


def test_unstable_zero_and_lopsided_sequences():
    assert not ho_kalman(1.1 ** np.arange(400), dt=1).stable
    assert hankel_rank(np.zeros(900)) == ho_kalman(np.zeros(900), dt=1).system.order == 0
    assert ho_kalman(sequence(6, 6, 1, 8), 6, dt=1).error < 1e-6


@pytest.mark.parametrize("rate", [1e-6, 1, 1e3, 1e6])
def test_leading_zeros_do_not_mislead_the_time_scale(rate):
    model = ZeroPoleGain(*scipy.signal.butter(4, rate, analog=True, output="zpk"))
    markov = markov_parameters(model, 10)
    assert hankel_rank(markov) == 4
    assert_roots(poles(ho_kalman(markov, dt=None).system), model.poles, 1e-9)


@pytest.mark.parametrize(("decay", "count"), [(0.9, 200), (0.99, 2000)])
def test_errors_in_proportion_to_the_signal_are_no_modes(decay, count):
    k = np.arange(count)
    assert ho_kalman((decay**k * np.cos(0.3 * k)).astype(np.float32), dt=1).system.order == 2


@pytest.mark.parametrize(
    "markov", [[3, 3, 3, 3, 3, 1, 0, 0, 0, 0, 0, 0], np.random.default_rng(0).normal(size=3000)]
)
def test_no_floor_is_made_up(markov):
    with pytest.warns(AccuracyWarning, match="neither a rank nor a noise floor"):
        ho_kalman(markov, dt=1)


@pytest.mark.parametrize(("delay", "noise"), [(60, 0), (150, 1e-6)])
def test_an_echo_does_not_pass_for_noise_in_silence(delay, noise):
    markov = 0.8 ** np.arange(400) + noise * np.random.default_rng(0).normal(size=400)
    markov[delay] += 1e-3
    with pytest.warns(AccuracyWarning, match=rf"markov\[{delay}\], as an echo"):
        ho_kalman(markov, dt=1)
    modelled = markov_of(ho_kalman(markov, dt=1, rtol=1e-4), 400).ravel()
    assert modelled[delay] == pytest.approx(markov[delay], rel=0.01)


@pytest.mark.parametrize(("p", "m", "rows", "cols"), [(7, 1, 33, 301), (1, 9, 157, 19)])
def test_odd_sizes_and_unequal_channels_match_the_dense_svd(p, m, rows, cols):
    markov = sequence(6, p, m, rows + cols, noise=0.01)
    system, values = dense_era(markov, 6, rows, cols)
    fit = ho_kalman(markov, 6, dt=1, rows=rows, cols=cols)
    np.testing.assert_allclose(fit.singular_values[:6], values[:6], rtol=1e-11)
    assert_close(markov_of(fit, 50), plain_markov(*system, 50), 1e-9)


@pytest.mark.parametrize("order", [None, 4])
def test_a_long_tail_of_noise_does_not_drown_a_brief_mode(order):
    k = np.arange(4000)
    exact = 0.95**k * np.cos(0.4 * k) + 0.3 * 0.8**k * np.cos(2 * k)
    markov = exact + 0.01 * np.random.default_rng(0).normal(size=k.size)
    assert ho_kalman(markov, dt=1, rows=2000).system.order == 2
    poles = np.linalg.eigvals(ho_kalman(markov, order, dt=1).system.A)
    expected = np.array([0.95 * np.exp(0.4j), 0.8 * np.exp(2j)])
    assert_roots(poles, [*expected, *expected.conj()], 0.03)


def test_a_last_sample_that_the_rank_does_not_explain_warns():
    with pytest.warns(AccuracyWarning, match="give a longer sequence"):
        ho_kalman([8, 4, 2, 1, 0.5, 3], dt=1)


@pytest.mark.parametrize(("order", "count", "noise"), [(5, 12, 0), (7, 16, 0), (7, 16, 1e-9)])
def test_modes_of_a_short_record_are_not_taken_for_uneven_noise(order, count, noise):
    # Linear prediction has too few terms for the second output, but fits the first.
    modes = np.cos(np.outer(np.arange(count), [0, 0.9, 1.7, 2.6][: (order + 1) // 2]))
    data = np.stack([modes[:, 0], modes.sum(axis=1)], axis=1)[..., None]
    fit = ho_kalman(data + noise * np.random.default_rng(0).normal(size=data.shape), dt=1)
    assert fit.system.order == order
    assert_close(markov_parameters(fit.system, count), data, 1e-12 + 100 * noise)


def test_a_misfit_far_above_the_floor_of_a_continuous_series_is_reported():
    data = np.random.default_rng(0).normal(size=(12, 3, 1)) * 1e-13
    data += np.cos(np.arange(12.0))[:, None, None]
    data[-1] += 0.1  # As a fast, faint mode does, this shows only in the shifted matrix.
    with pytest.warns(AccuracyWarning, match="misses the data"):
        ho_kalman(data, dt=None)


@pytest.mark.parametrize("seed", range(8))
def test_a_weak_mode_in_a_short_record(seed):
    k = np.arange(40)
    added = 1e-3 * np.random.default_rng(seed).normal(size=40)
    fit = ho_kalman(np.cos(0.7 * k) * 0.95**k + 0.012 * (-0.6) ** k + added, dt=1)
    assert fit.system.order == 3
    assert poles(fit.system).real.min() == pytest.approx(-0.6, abs=0.2)


def test_noise_that_stands_out_in_a_short_record_gets_no_state():
    k = np.arange(40)
    added = 1e-2 * np.random.default_rng(16).normal(size=40)
    assert ho_kalman(np.cos(0.7 * k) * 0.95**k + added, dt=1).system.order == 2
