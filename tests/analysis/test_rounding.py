"""Measures of models on which rounding, or the range of float64, could decide."""

import warnings

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import resolvent as r
from builders import random_system, rotate
from oracles import assert_close, exact_response


def butterworth(*arguments, dt=None):
    return r.ZeroPoleGain(*scipy.signal.butter(*arguments, analog=dt is None, output="zpk"), dt)


def butterworth_energy(n):
    """The integral of 1 / (1 + w^2n) over all w, over 2 pi."""
    return 1 / (2 * n * np.sin(np.pi / (2 * n)))


def digital_butterworth_energy(n, cutoff):
    angles = (np.arange(20000) + 0.5) * np.pi / 20000
    logs = 2 * n * np.log(np.tan(angles / 2) / np.tan(np.pi * cutoff / 2))
    return np.mean(np.exp(-np.logaddexp(0, logs)))


@pytest.mark.parametrize(
    ("model", "energy"),
    [
        (butterworth(80, 1), butterworth_energy(80)),
        (butterworth(10, [990, 1010], "band"), 20 * butterworth_energy(10)),
        (butterworth(32, 0.02, dt=1), digital_butterworth_energy(32, 0.02)),
        (butterworth(40, 0.98, "high", dt=1), digital_butterworth_energy(40, 0.02)),
    ],
    ids=["analog", "band-pass", "digital", "high-pass"],
)
def test_gramians_of_a_cascade(model, energy):
    assert r.h2_norm(model) ** 2 == pytest.approx(energy, rel=1e-10)
    assert 0.99 < r.hankel_singular_values(model)[0] < 1 + 1e-9  # The peak gain is 1.
    S, (P, Q) = r.state_space(model), r.gramians(model)
    for found in (S.C @ P @ S.C.T, S.B.T @ Q @ S.B):
        assert (found + S.D**2).item() == pytest.approx(energy, rel=1e-8)


@pytest.mark.parametrize("measure", [r.gramians, r.hankel_singular_values])
def test_sensitive_poles_warn(measure):
    with pytest.warns(r.AccuracyWarning, match="sensitive to rounding"):
        measure(r.TransferMatrix(*scipy.signal.butter(9, 0.02), 1))


def test_gramians_of_a_difference_warn_as_those_of_its_parts_do():
    harmless = r.StateSpace(*random_system(6))
    block = scipy.linalg.solve_continuous_lyapunov(harmless.A, -harmless.B @ harmless.B.T)
    assert_close(np.abs(r.gramians(harmless - harmless)[0]), np.tile(np.abs(block), (2, 2)), 1e-11)
    companion = r.StateSpace(*scipy.signal.tf2ss(*scipy.signal.butter(9, 0.02)), 1)
    with pytest.warns(r.AccuracyWarning, match="sensitive to rounding"):
        r.gramians(companion - companion)


# Sampling leaves such poles of fast modes, and balancing spreads them over a whole companion form.
FAINT_POLES = [[1e-44], [1e-44, 1e-87], [4e-18 + 1e-18j, 4e-18 - 1e-18j]]


@pytest.mark.parametrize("faint", FAINT_POLES)
@pytest.mark.parametrize("form", [r.as_model, r.transfer_matrix])
def test_hankel_values_beside_poles_almost_at_zero(form, faint):
    model = form(r.ZeroPoleGain([0.7], [0.9, 0.8 + 0.3j, 0.8 - 0.3j, *faint], 1, 0.1))
    den = np.poly([0.9, 0.8 + 0.3j, 0.8 - 0.3j, *faint])
    markov = scipy.signal.dimpulse(([1, -0.7], den, 1), n=801)[1][0][1:, 0]
    expected = scipy.linalg.svdvals(scipy.linalg.hankel(markov[:400], markov[399:]))[: len(den) - 1]
    assert_close(r.hankel_singular_values(model), expected, 1e-10)
    assert_close(r.balanced_truncation(model, 2).singular_values, expected, 1e-10)


@pytest.mark.parametrize("faint", FAINT_POLES)
def test_gramians_beside_poles_almost_at_zero(faint):
    A, B, C, _ = scipy.signal.tf2ss([1, -0.7, 0.2], np.poly([0.04, 1e-5, *faint]))
    found = r.gramians(r.StateSpace(A, B, C, dt=1))
    for X, F, G in zip(found, (A, A.T), (B, C.T), strict=True):
        powers = np.hstack([np.linalg.matrix_power(F, k) @ G for k in range(30)])
        assert_close(X, powers @ powers.T, 1e-9)


@pytest.mark.parametrize("form", [r.as_model, r.state_space, r.zero_pole_gain])
@pytest.mark.parametrize(("norm", "expected"), [(r.hinf_norm, 1 / 0.3), (r.h2_norm, 0.6**-0.5)])
def test_norms_agree_on_a_pole_that_cancels_but_for_rounding(form, norm, expected):
    model = form(([1, -0.1 * (1 + 1e-15)], np.poly([0.1, -0.3])))
    with pytest.warns(r.AccuracyWarning, match="hidden to within rounding"):
        assert norm(model) == pytest.approx(expected)


def test_an_unstable_mode_that_zeros_cut_off_needs_no_warning():
    assert r.hinf_norm(r.StateSpace(np.diag([1, -2]), [0, 1], [1, 1])) == pytest.approx(0.5)


@pytest.mark.parametrize("norm", [r.hinf_norm, r.h2_norm])
def test_norms_at_the_end_of_the_range(norm):
    assert norm(r.StateSpace(-0.5, 1e200, 1e100)) == pytest.approx(
        2e300 if norm is r.hinf_norm else 1e300
    )
    with pytest.warns(r.AccuracyWarning):
        assert norm(r.StateSpace(-1, 1e200, 1e200)) == np.inf


def test_energies_at_the_end_of_the_range():
    assert r.impulse_energies([1e-300, 1e300]) == pytest.approx([0.5])
    assert not r.are_impulse_energies([1e-320, 1, 1])
    with pytest.raises(r.InputError, match=r"must exceed 1.000e\+320"):
        r.from_impulse_energies([1e-320, 1, 1])
    for call, argument in [
        (r.from_impulse_energies, [1e-300, 1e300]),
        (r.from_impulse_energies, [1e300, 1e-300]),
        (r.impulse_energies, [1e-300, 1e-300]),
        (r.impulse_energies, [1e300, 1e300]),
        (r.impulse_energies, [1e-300, 1e300, 1e-300]),
        (r.gramians, (-1, 1e200, 1, 0)),
    ]:
        with pytest.raises(r.InputError, match="float64"):
            call(argument)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize(
    "form", [r.as_model, r.zero_pole_gain, r.transfer_matrix, r.matrix_fraction]
)
@pytest.mark.parametrize(
    ("num", "den", "expected"),
    [
        ([2], [1, 3, 2, 0], [3]),
        ([1, 1], [1, 5, 0, 0], []),
        ([1, 1], [1, 0, 0], []),
        ([3, 0], [1, 3, 3, 1], []),
    ],
)
def test_rounded_integrators_make_no_crossovers(num, den, expected, form, dt, seed):
    """The bilinear map keeps the gain margins, and adds zeros at z = -1 to be rounded."""
    model = r.StateSpace(*rotate(*scipy.signal.tf2ss(num, den)[:3], seed))
    model = r.discretize(model, dt, "bilinear") if dt else model
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", r.AccuracyWarning)  # Converting moves the stray roots.
        model = form(model)
    assert r.margins(model).gain_margins == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        (r.ZeroPoleGain([-1], [1, 0.5], 1, 0.1), [0.5]),
        (r.StateSpace(np.diag([0, -1]), [0, 1], [1, -2]), [0.5]),
        (r.StateSpace(*rotate(np.diag([0, -1]), [0, 1], [1, -2])), [0.5]),
        (r.StateSpace(np.diag([-1, 0.5]), [0, 1], [1, 3], dt=1), [0.5]),
        (r.StateSpace(np.diag([0, -1]), [1e-7, 1], [-1e-7, -2]), []),
        (r.TransferMatrix([-3e-16, 1, 1], [1, 5, 0, 0]), []),
        (r.ZeroPoleGain([], [1e-9, -1e9], 2), [0.5]),
        (r.ZeroPoleGain([], [-1, -1, -1], 1e40), [8e-40]),
        (r.ZeroPoleGain([], [-1, -1, -1], 1e-40), [8e40]),
    ],
)
def test_gain_margins_beside_roots_at_the_ends(loop, expected):
    assert r.margins(loop).gain_margins == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_gain_that_barely_exceeds_one():
    gain = 1 + 1e-12
    expected = np.sqrt((gain - 1) * (gain + 1))
    with pytest.warns(r.AccuracyWarning, match="gain is so flat"):
        assert r.margins(([gain], [1, 1])).gain_crossovers == pytest.approx([expected], rel=1e-3)


def test_the_faint_entries_of_a_sampled_loop_keep_its_margin_at_nyquist():
    """At z = -1, the held 1 / (s + 1)^n is a derivative in a of the held 1 / (s + a)."""
    n, dt = 7, 0.01
    chain = r.StateSpace(np.eye(n, k=-1) - np.eye(n), np.eye(n)[0], np.eye(n)[-1])
    with mpmath.workdps(60):
        value = mpmath.taylor(lambda a: -mpmath.tanh(a * dt / 2) / a, 1, n - 1)[-1]
    found = r.margins(-np.sign(float(value)) * r.discretize(chain, dt))
    assert found.phase_crossovers[-1] == np.pi / dt
    assert found.gain_margins[-1] == pytest.approx(1 / abs(float(value)), rel=1e-6)


def test_a_fairly_flat_gain_needs_no_warning():
    gain = 1 + 2.0**-20
    expected = np.sqrt((gain - 1) * (gain + 1))
    assert r.margins(([gain], [1, 1])).gain_crossovers == pytest.approx([expected], rel=1e-8)


def test_a_crossover_on_the_plateau_of_a_stiff_loop_warns():
    A = [[0, 1, 0, 0], [-1.1e-8, -2e-5, 1e-9, 0], [0, 0, 0, 1], [1e3, 0, -1e20, -1e9]]
    with pytest.warns(r.AccuracyWarning, match=r"flat at its crossover near omega = 17\d\d"):
        r.margins(r.StateSpace(A, [0, 1e-7, 0, 1e20], [1, 0, 1, 0]))


def test_a_pole_that_a_zero_cancels_at_zero_frequency_leaves_its_limit():
    with pytest.warns(r.AccuracyWarning, match="phase crossover at omega = 0"):
        found = r.margins(r.MatrixFraction([1, -0.5, 0], [1, 0]))
    assert found.gain_margins == pytest.approx([2])


def test_a_cancelled_integrator_does_not_make_a_high_static_gain_suspect():
    plant = r.StateSpace(*scipy.signal.tf2ss([-1e8, 0], [1, 1, 1]))
    found = r.margins(plant * r.StateSpace(0, 1, 1))
    assert found.gain_margins == pytest.approx([1e-8], rel=1e-9, abs=0)


def test_an_unstable_pole_fifteen_decades_below_the_fastest_keeps_its_margin():
    with pytest.warns(r.AccuracyWarning, match="phase crossover at omega = 0"):
        found = r.margins(r.ZeroPoleGain([], [1e-8, -1e7], 1e7))
    assert found.gain_margins == pytest.approx([1e-8], rel=1e-9, abs=0)


@pytest.mark.parametrize("form", [r.as_model, r.state_space, r.transfer_matrix])
def test_an_all_pass_has_no_gain_crossover(form):
    poles = scipy.signal.butter(12, 1, analog=True, output="zpk")[1]
    assert r.margins(form(r.ZeroPoleGain(-poles, poles, 1))).gain_crossovers.size == 0


def test_a_crossover_that_rests_on_the_last_digits_warns():
    with pytest.warns(r.AccuracyWarning, match="last digits"):
        found = r.margins(r.TransferMatrix([-(2.0**-50)], np.poly(np.full(10, 1 - 2.0**-5)), 1))
    assert (found.phase_crossovers[0], found.gain_margins[0]) == (0, pytest.approx(1))


def test_a_gain_crossover_that_rests_on_the_last_digits_warns():
    den = np.poly(1 - 2.0 ** np.array([-8, -9, -10, -11, -12]))
    with pytest.warns(r.AccuracyWarning) as seen:
        r.margins(r.TransferMatrix([2.0**-49], den, 1))
    assert any("gain crossover" in str(warning.message) for warning in seen)


def test_a_gain_crossover_is_not_lost_to_sensitive_coefficients():
    """An integrator and three lags, sampled fast: within rounding, the model has a hidden mode."""
    A, B = np.eye(4, k=-1), np.eye(4, 1)
    A[0] = [3.996121225453727, -5.988367302339212, 3.9883709280323068, -0.9961248511468221]
    C = [
        6.658103358525305e-12,
        1.9960147607261973e-11,
        -1.9940974256845443e-11,
        -6.642276403954303e-12,
    ]
    loop = r.StateSpace(A, B, C, dt=2e-4)
    omega = r.margins(loop).gain_crossovers
    values = exact_response(A, B, loop.C, loop.D, np.exp(2e-4j * omega))
    assert np.abs(values).ravel() == pytest.approx([1], rel=1e-6)


@pytest.mark.parametrize(
    ("num", "den", "dt", "norm"),
    [([1, -0.1 - 2e-17], [1, -0.1], None, 1), ([3, -3.3], [1, -1.1], 1, 3)],
)
def test_a_constant_but_for_rounding_has_the_norm_of_its_minimal_form(num, den, dt, norm):
    with pytest.warns(r.AccuracyWarning, match="hidden to within rounding"):
        assert r.hinf_norm(r.TransferMatrix(num, den, dt)) == pytest.approx(norm)
    assert r.hinf_norm(r.TransferMatrix(np.add(num, [0, 1e-9]), den, dt)) == np.inf


@pytest.mark.parametrize("measure", [r.hinf_norm, r.margins])
def test_a_pole_almost_on_the_unit_circle_warns(measure):
    def resonance(gap):
        pole = (1 - gap) * np.exp(0.3j)
        return r.ZeroPoleGain([], [pole, pole.conjugate()], 2 * gap, 1)

    measure(resonance(1e-7))
    with pytest.warns(r.AccuracyWarning) as seen:
        measure(resonance(1e-12))
    assert any("near the unit circle" in str(warning.message) for warning in seen)
