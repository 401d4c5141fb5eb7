"""Results do not depend on coordinates, units, transposition, model type or instruction set.

The models have damping ratios from 0.02 and poles over three decades, which makes their responses
some 1e5 times as sensitive as their entries. Each tolerance allows for that.
"""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import resolvent as r
from builders import random_system, rotate, seeded
from oracles import assert_close, assert_roots, dense_response, exact_step, plain_markov

pytestmark = pytest.mark.usefixtures("instruction_set")
quick = settings(seeded, max_examples=25)
DT = 0.5
OMEGA = np.logspace(-2, 3, 11)
either_time = pytest.mark.parametrize("dt", [None, DT])
FORMS = [r.state_space, r.transfer_matrix, r.zero_pole_gain, r.matrix_fraction]
FORMS.append(lambda model: r.matrix_fraction(model, "left"))


class Variant(NamedTuple):
    """`model` is outputs * G(s / rate) * inputs, or its transpose, where G is `plain`.

    In discrete time, `rate` divides the sampling period.
    """

    plain: tuple
    model: object
    rate: float
    units: np.ndarray
    transposed: bool
    dt: float | None

    @property
    def reference(self):
        return r.StateSpace(*self.plain, self.dt)

    @property
    def speed(self):
        """The factor on poles and zeros."""
        return self.rate if self.dt is None else 1

    def undo(self, values):
        return (values.swapaxes(1, 2) if self.transposed else values) / self.units


@st.composite
def variants(draw, dt, channels=3, scale_channels=True):
    seed = draw(st.integers(0, 9999))
    rng = np.random.default_rng(seed)
    n, p, m = (draw(st.integers(1, most)) for most in (6, channels, channels))
    A, B, C, D = random_system(n, p, m, seed, dt)
    # A pair that sampling has put at z = 0 is all but one pole, so the model would not be minimal.
    assume(np.abs(np.linalg.eigvals(A)).min() > 1e-3)
    plain = A, B, C, D = A, B, C, D * draw(st.booleans())

    def factors(count):
        return 10 ** (draw(st.sampled_from([0, 3, 9])) * rng.uniform(-1, 1, count))

    for stretch in (10 ** rng.uniform(-0.5, 0.5, n), factors(n)):
        A, B, C = rotate(A, B, C, rng.integers(9999))
        A, B, C = A * stretch / stretch[:, None], B / stretch[:, None], C * stretch
    rate = factors(1).item()
    outputs, inputs = (factors(count) ** scale_channels for count in (p, m))
    units = np.outer(outputs, inputs)
    speed, period = (rate, None) if dt is None else (1, dt / rate)
    A, B, C, D = speed * A, speed * B * inputs, outputs[:, None] * C, units * D
    transposed = draw(st.booleans())
    model = r.StateSpace(*((A.T, C.T, B.T, D.T) if transposed else (A, B, C, D)), period)
    return Variant(plain, draw(st.sampled_from(FORMS))(model), rate, units, transposed, dt)


@quick
@given(variants(None))
def test_frequency_response(case):
    found = case.undo(r.freqresp(case.model, case.rate * OMEGA))
    assert_close(found, dense_response(*case.plain, 1j * OMEGA), 1e-8)


@quick
@given(variants(DT))
def test_discrete_frequency_response(case):
    angles = np.geomspace(1e-3, 3, 11)
    found = case.undo(r.freqresp(case.model, case.rate * angles / DT))
    assert_close(found, dense_response(*case.plain, np.exp(1j * angles)), 1e-8)


@quick
@given(variants(DT))
def test_discrete_step_response(case):
    A, B, C, D = case.plain
    found = case.undo(r.step(case.model, case.model.dt, 20).y)
    assert_close(found[-1], D + plain_markov(A, B, C, 20).sum(axis=0), 1e-8)


@quick
@given(variants(None))
def test_step_response(case):
    found = case.undo(r.step(case.model, 0.05 / case.rate, 20).y)
    assert_close(found[-1], exact_step(*case.plain, 1, digits=20), 1e-8)


@either_time
@quick
@given(data=st.data())
def test_order_poles_and_stability(dt, data):
    case = data.draw(variants(dt))
    assert r.minimal(case.model).order == len(case.plain[0])
    assert_roots(r.poles(case.model) / case.speed, np.linalg.eigvals(case.plain[0]), 1e-7)
    assert r.is_stable(case.model)


@either_time
@quick
@given(data=st.data())
def test_zeros(dt, data):
    case = data.draw(variants(dt))
    assert_roots(r.zeros(case.model) / case.speed, r.zeros(case.reference), 1e-6)


@either_time
@quick
@given(data=st.data())
def test_norms(dt, data):
    case = data.draw(variants(dt, scale_channels=False))
    assert r.hinf_norm(case.model) == pytest.approx(r.hinf_norm(case.reference), rel=1e-7)
    assert r.h2_norm(case.model) == pytest.approx(
        r.h2_norm(case.reference) * case.speed**0.5, rel=1e-7
    )
    expected = r.hankel_singular_values(case.reference)
    assert_close(r.hankel_singular_values(case.model)[: len(expected)], expected, 1e-7)


@either_time
@quick
@given(data=st.data())
def test_margins(dt, data):
    case = data.draw(variants(dt, channels=1, scale_channels=False))
    found, expected = r.margins(case.model), r.margins(case.reference)
    for name in ("gain_crossovers", "phase_crossovers"):
        np.testing.assert_allclose(getattr(found, name) / case.rate, getattr(expected, name), 1e-7)
    np.testing.assert_allclose(found.phase_margins, expected.phase_margins, atol=1e-5)
    np.testing.assert_allclose(found.gain_margins, expected.gain_margins, 1e-7)


@settings(seeded, max_examples=8)
@given(variants(None))
def test_bits_are_equal_across_thread_counts(case):
    omega = case.rate * np.logspace(-2, 3, 50_000)
    one, three = (r.freqresp(case.model, omega, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one, three)
