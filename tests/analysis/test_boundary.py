"""Measures of models whose poles rounding has put just inside the stability boundary."""

import warnings
from itertools import product

import numpy as np
import pytest
import scipy.linalg

import resolvent as r
from builders import rotate
from oracles import assert_close, exact_gramian

FORMS = [r.state_space, r.transfer_matrix, r.zero_pole_gain, r.matrix_fraction]


def unless_flagged(measure, model):
    """Return the result, or None after a warning or a refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return measure(model)
        except (r.AccuracyWarning, r.InputError):
            return None


def oscillators():
    for w, dt in product([1, 2, 10, 30], [0.001, 0.01, 0.1]):
        yield r.state_space(r.discretize(([1], [1, 0, w * w]), dt))
    for gap, angle in product([1e-8, 1e-12, 1e-15], [1e-5, 1, np.pi - 1e-5]):
        c, s = (1 - gap) * np.cos(angle), (1 - gap) * np.sin(angle)
        yield r.StateSpace([[c, s], [-s, c]], [[0], [1]], [[1, 0]], dt=1)
    for seed in range(6):
        yield r.StateSpace(*rotate(np.array([[0, 1], [-2, 0]]), np.eye(2, 1), np.eye(1, 2), seed))


def test_measures_of_an_oscillator_are_right_or_flagged():
    with pytest.warns(r.AccuracyWarning, match="last digits"):
        stable = [model for model in oscillators() if r.is_stable(model)]
    assert len(stable) > 10
    for model in stable:
        P = exact_gramian(model.A, model.B, model.dt)
        Q = exact_gramian(model.A.T, model.C.T, model.dt)
        for measure, expected in [
            (r.h2_norm, np.sqrt(model.C @ P @ model.C.T).item()),
            (lambda g: r.gramians(g).controllability, P),
            (lambda g: r.gramians(g).observability, Q),
            (lambda g: r.hankel_singular_values(g)[0], np.linalg.eigvals(P @ Q).real.max() ** 0.5),
        ]:
            if (found := unless_flagged(measure, model)) is not None:
                assert_close(found, expected, 1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("measure", [r.h2_norm, r.hinf_norm, r.hankel_singular_values, r.gramians])
def test_a_sampled_spring_has_no_finite_measure_in_silence(measure, form):
    for w, dt in product([2, 10, 30], [0.001, 0.01]):
        model = form(r.discretize(([1], [1, 0, w * w]), dt))
        assert unless_flagged(measure, model) in (None, np.inf)


@pytest.mark.parametrize("form", FORMS)
def test_a_sampled_spring_is_not_stable_in_silence(form):
    for w, dt in product([1, 2, 10, 30], [0.001, 0.01, 0.1]):
        assert not unless_flagged(r.is_stable, form(r.discretize(([1], [1, 0, w * w]), dt)))
        assert r.is_stable(form(r.discretize(([1], [1, 1e-6, w * w]), dt)))


@pytest.mark.parametrize("measure", [r.hankel_singular_values, r.gramians])
def test_realizing_rounds_a_slow_pole(measure):
    with pytest.warns(r.AccuracyWarning, match="stability boundary"):
        measure(r.TransferMatrix([1], [3, -3 + 1e-13], dt=1))


def test_a_slow_pole_of_a_state_space_keeps_its_digits():
    gap = 2.0**-45
    found = r.hankel_singular_values(r.StateSpace(1 - gap, 1, 1, dt=1))
    assert_close(found, [1 / (gap * (2 - gap))], 1e-14)


def test_gramians_warn_of_a_barely_damped_mode_that_the_response_hides():
    A = scipy.linalg.block_diag([[0.7, 1.3], [-2.9, -0.7 - 1e-14]], -1)
    with pytest.warns(r.AccuracyWarning, match="stability boundary"):
        r.gramians(r.StateSpace(A, np.ones((3, 1)), [[0, 0, 1]]))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("reduce", [r.balanced_truncation, r.routh_reduction])
def test_reductions_keep_a_sampled_spring_without_a_warning(reduce, form):
    for w, dt in product([1, 2, 10], [0.001, 0.01]):
        kept = reduce(form(r.discretize(([1], [1, 0, w * w]), dt)), 2)
        assert (kept.unstable_order, kept.error) == (2, 0)
