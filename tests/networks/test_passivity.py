import pickle

import numpy as np
import pytest
import scipy.linalg

import resolvent as rv
from builders import cases, disguise, rotate
from circuits import as_ratio, as_roots, ladder_polynomials, passive_system, random_ladder
from oracles import assert_close, dense_response

CASES = cases("networks")


def assert_certifies(result, rtol=1e-10):
    Z, P = result.system, result.P
    A, B, C, D = Z.A, Z.B, Z.C, Z.D
    if Z.dt is None:
        blocks = [[-A.T @ P - P @ A, C.T - P @ B], [C - B.T @ P, D + D.T]]
    else:
        blocks = [[P - A.T @ P @ A, C.T - A.T @ P @ B], [C - B.T @ P @ A, D + D.T - B.T @ P @ B]]
    size = np.abs(P).max() * np.abs(A).max() + np.abs(C).max() + np.abs(D).max()
    assert np.linalg.eigvalsh(np.block(blocks))[0] >= -rtol * size
    assert np.array_equal(P, P.T)
    assert np.linalg.eigvalsh(P)[0] > 0


@pytest.mark.parametrize(
    ("num", "den", "reason"),
    [
        ([0], [1], None),
        ([1, 0], [1], None),
        ([1], [1, 0], None),
        ([1, 1, 1], [1, 0, 1], None),
        ([1, 1], [1, 1, 1], None),
        ([1, 0, 2], [1, 1e-6, 2], None),
        ([1, -1], [1, 0, -1], None),
        ([1, -1e-17], [1, 1], None),
        ([1, -1e-9], [1, 1], "real part is negative"),
        ([1, 1 + 1e-6], [1, 1, 1], "real part is negative"),
        ([1, 1e-7], [1, 0, 1], "real part is negative"),
        ([1, -1e-12, 2], [1, 1e-6, 2], "real part is negative"),
        ([1, 0], [1, -1e-9, 1], "real part is negative"),
        ([-1], [1, -1], "unstable pole at s = 1"),
        ([-1e-15, 1], [1], "pole at infinity"),
        ([-1, 0, 0, 0], [1], "pole at infinity"),
        ([1, -1e-15], [1, 0], "pole at s = 0"),
        ([1], [1, 0, 0, 0, 0, 0], "pole at s = 0"),
        ([1, 0], [1, 0, 2, 0, 1], "pole at s = 0+1j"),
    ],
)
def test_one_port(num, den, reason):
    assert rv.is_positive_real((num, den)) is (reason is None)
    assert rv.is_positive_real(rv.zero_pole_gain((num, den))) is (reason is None)
    found = rv.passivity((num, den))
    assert bool(found) is found.positive_real is (reason is None)
    assert (found.P is None) is (reason is not None)
    if reason:
        assert reason in found.reason


@pytest.mark.parametrize(
    ("num", "den", "expected"),
    [
        ([1, 1], [1, -1], True),
        ([1, -1], [1, 1], True),
        ([1, 0], [1, -1], True),
        ([1, 1], [1, 0], True),
        ([1, 0, -1], [1, -1, 1], True),
        ([1, 0], [1, 0.999999], True),
        ([1, 0], [1, 1.000001], False),
        ([-1, 1], [1, 1], False),
        ([1], [1, -1], False),
        ([1, 1.001], [1, 0], False),
        ([1, 5], [1], False),
    ],
)
def test_discrete_one_port(num, den, expected):
    found = rv.passivity(rv.TransferMatrix(num, den, dt=0.1))
    assert found.positive_real is expected
    if expected:
        assert_certifies(found)


def test_matrices():
    def static(D):
        return rv.StateSpace([], [], [], D)

    assert not rv.is_positive_real(
        static(CASES["counterexample_leading_minors_semidefinite"]["matrix"])
    )
    assert not rv.is_positive_real(static(np.diag([1e12, -1e-12])))
    assert rv.is_positive_real(static([[0, 1], [-1, 0]]))
    assert rv.is_positive_real(rv.MatrixPolynomial([[[1, 1], [1, 1]], np.zeros((2, 2))]))
    assert not rv.is_positive_real(rv.MatrixPolynomial([[[1, 2], [2, 1]], np.eye(2)]))
    assert not rv.is_positive_real(rv.MatrixPolynomial([[[1, 1e-6], [0, 1]], np.eye(2)]))
    for gyration, expected in ((1, True), (1 + 1e-6, False)):
        Z = rv.TransferMatrix([[[1, 0], [gyration]], [[-gyration], [1, 0]]], [1, 0, 1])
        assert rv.is_positive_real(Z) is expected


def test_only_modes_that_show_count():
    B, C = np.array([[1.0], [0], [1]]), np.array([[1.0, 1, 0]])
    found = rv.passivity((*rotate(np.diag([-1.0, 2, 0]), B, C), 0))
    assert found.system.order == 1
    assert_certifies(found)
    assert not rv.is_positive_real(rv.StateSpace(np.diag([-1, 2]), [1, 1], [1, 1e-9], 1))


@pytest.mark.parametrize("convert", [rv.state_space, rv.zero_pole_gain, rv.transfer_matrix])
@pytest.mark.parametrize(
    ("poles", "residues", "D", "expected"),
    [
        ([-1e9, -1e-6], [1e9, -3e-6], 1, False),
        ([-1e9, -1e-6], [1e9, -1e-6], 1, True),
        ([-1e9, 0], [1e9, -1e-9], 1, False),
        ([-1e9, 1e-7], [1e9, 1e-7], 1, False),
        ([-1e9, 1e-7], [1e9, 1e9], 1, True),  # A capacitor, but for rounding.
        ([-1e-6, -2e-6, -3e-6, 1e10], [1e-6, 1e-6, 1e-6, -1e9], 1, False),
        ([-1e-6, -2e-6, -3e-6, -1e10], [1e-6, 1e-6, 1e-6, 2e10], -1, False),
    ],
)
def test_a_pole_fifteen_decades_from_the_others(convert, poles, residues, D, expected):
    Z = rv.StateSpace(np.diag(poles), np.ones(len(poles)), residues, D)
    assert rv.is_positive_real(convert(Z)) is expected


def test_band_fifteen_decades_below_the_fastest_pole():
    found = rv.passivity(rv.StateSpace(np.diag([-1e9, -1e-6]), [1, 1], [1e9, -3e-6], 1))
    np.testing.assert_allclose(found.bands, [[0, 1e-6 / np.sqrt(2)]], rtol=1e-12)
    assert found.margin == pytest.approx(-1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("width", [1e-6, 1e-9])
def test_narrow_band(scale, width):
    found = rv.passivity(([1, -width * scale, 2 * scale**2], [1, width * scale, 2 * scale**2]))
    edges = np.sqrt(2 + width**2 / 4) + np.array([[-0.5, 0.5]]) * width
    assert_close(found.bands, scale * edges, 1e-13)
    assert found.margin == pytest.approx(-1, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_narrow_and_shallow_band_in_a_dense_matrix(seed):
    # Re Z = (omega^2 - 2)^2 / |den|^2 - 1e-9 dips below zero over a few parts in 1e7.
    dip = rv.state_space(([1, 0, 2], [1, 0.01, 2])) - 1e-9
    other = passive_system(8, 2, seed)
    A, B, C, D = (
        scipy.linalg.block_diag(*pair)
        for pair in zip((dip.A, dip.B, dip.C, dip.D), other, strict=True)
    )
    mix = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    found = rv.passivity(disguise(A, B @ mix, mix.T @ C, mix.T @ D @ mix, seed))
    half = 0.005 * np.sqrt(1e-9)
    assert_close(found.bands - np.sqrt(2), [[-half, half]], 1e-2)


@pytest.mark.parametrize(
    ("Z", "bands", "margin", "frequency"),
    [
        (([1], [1, 2, 1]), [[1, np.inf]], -0.125, np.sqrt(3)),
        (([1, 0, 0], [1, 2, 1]), [[0, 1]], -0.125, np.sqrt(1 / 3)),
        (([1, -1e-6], [1]), [[0, np.inf]], -1e-6, 0),
        (([1, 3], [1, 1]), [], 1, np.inf),
        (([3, 1, 3], [1, 0, 1]), [], 3, None),
        (
            rv.TransferMatrix([1, 0, 2], [1, 0, 0], dt=0.5),
            [[2 * np.pi / 3, 4 * np.pi / 3]],
            -1,
            np.pi,
        ),
    ],
)
def test_bands_and_margin(Z, bands, margin, frequency):
    found = pickle.loads(pickle.dumps(rv.passivity(Z)))
    np.testing.assert_allclose(found.bands, np.reshape(bands, (-1, 2)), rtol=1e-12)
    assert found.margin == pytest.approx(margin, rel=1e-10)
    assert frequency is None or found.omega == pytest.approx(frequency, rel=1e-6)


def test_certificate_of_the_thesis_example():
    case = CASES["impedance_from_even_part"]
    found = rv.passivity((case["A"], case["B"], case["C"], 0))
    assert_close(found.P, case["positive_real_lemma_P"], case["rtol"])
    assert found.margin == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("losses", [0, 1, 7])
@pytest.mark.parametrize("resistors", [0, 1, 3])
@pytest.mark.parametrize("dt", [None, 0.05])
def test_certificate_with_any_rank_of_loss(losses, resistors, dt):
    A, B, C, D = passive_system(7, 3, losses + resistors, losses=losses, resistors=resistors)
    T = np.random.default_rng(0).normal(size=(7, 7)) + 3 * np.eye(7)
    Z = rv.StateSpace(np.linalg.solve(T, A @ T), np.linalg.solve(T, B), C @ T, D)
    Z = Z if dt is None else rv.discretize(Z, dt, "bilinear")
    found = rv.passivity(Z)
    assert found.system is Z
    assert_certifies(found)


@pytest.mark.parametrize("seed", range(8))
def test_random_models_on_either_side_in_any_type_and_units(seed):
    rng = np.random.default_rng(seed)
    A, B, C, D = passive_system(6, 2, seed, losses=[0, 1, 6][seed % 3], resistors=seed % 2)
    values = dense_response(A, B, C, D, [0.77j])[0]
    spare = np.linalg.eigvalsh(values + values.conj().T)[0] / 2
    rate, units = 10 ** rng.uniform(-9, 9), 10 ** rng.uniform(-4, 4, 2)
    convert = [rv.state_space, rv.zero_pole_gain, rv.transfer_matrix, rv.matrix_fraction][seed % 4]
    for taken, expected in ((0, True), (spare + 1e-6, False)):
        a, b, c, d = disguise(A, B, C, D - taken * np.eye(2), seed)
        Z = rate * a, rate * b * units, units[:, None] * c, np.outer(units, units) * d
        assert rv.is_positive_real(convert(Z)) is expected


@pytest.mark.parametrize("kind", ["LC", "RC", "RL"])
def test_order_twenty_at_radio_frequencies(kind):
    ladder = random_ladder(kind, 1, 20 if kind == "LC" else 40, np.random.default_rng(0), True, 1.2)
    num, den = ladder_polynomials(ladder)
    assert rv.is_positive_real(as_ratio(num, den))
    assert rv.passivity(as_roots(num, den))
    assert not rv.is_positive_real(as_ratio(num, den) - (1e-6 if kind == "LC" else 1e3))


def test_rtol_excuses_a_small_violation():
    Z = [1, 1 + 1e-4], [1, 1, 1]
    assert rv.is_positive_real(Z, rtol=1e-5)
    assert not rv.is_positive_real(Z, rtol=1e-9)


def test_a_model_without_digits_gets_a_warning():
    omega = 1 + np.arange(32) / 32
    num, den = np.poly(-(omega[::2] ** 2)), np.poly(-(omega[1::2] ** 2))
    with pytest.warns(rv.AccuracyWarning) as caught:
        rv.passivity((np.kron(num, [1, 0])[:-1], np.kron(den, [1, 0])))
    assert "could hide a violation" in str(caught[0].message)


@pytest.mark.parametrize("function", [rv.is_positive_real, rv.passivity])
def test_bad_input(function):
    with pytest.raises(rv.InputError, match="one output per input"):
        function(rv.TransferMatrix([[[1], [1]]], [1, 1]))
    with pytest.raises(rv.InputError, match="must be real"):
        function(rv.MatrixPolynomial([1, 1j]))
    with pytest.raises(rv.InputError, match="rtol"):
        function(([1], [1, 1]), rtol=-1)


def beside_a_capacitor(slow, residue, origin=0.0):
    """A model whose second port is 1 + residue slow / (s + slow), which needs residue >= -1."""
    B = np.array([[1, 0], [1, 0], [1, 0], [0, 1]])
    C = B.T * [1, 1, 1, residue * slow]
    return rv.StateSpace(np.diag([origin, -1, -2, -slow]), B, C, np.eye(2))


@pytest.mark.parametrize("slow", [1e-15, 1e-17, 1e-24])
@pytest.mark.parametrize("residue", [-2, -0.5])
def test_a_root_at_the_origin_excuses_no_slow_violation(slow, residue):
    inductor = rv.TransferMatrix(
        [[[1, 0], [0]], [[0], [1, (1 + residue) * slow]]], [[[1, 1], [1]], [[1], [1, slow]]]
    )
    for Z in (beside_a_capacitor(slow, residue), inductor):
        assert rv.is_positive_real(Z) == (residue > -1)


def test_slow_poles_beside_a_rounded_integrator_warn():
    with pytest.warns(rv.AccuracyWarning, match="meant for the origin"):
        rv.is_positive_real(beside_a_capacitor(1e-16, -2, -1e-17))


@pytest.mark.parametrize("seed", range(6))
def test_a_hidden_integrator_in_any_coordinates_is_no_slow_pole(seed):
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
    b = Q @ [1, 2, 1, 1]
    assert rv.is_positive_real(rv.StateSpace(Q @ np.diag([0, 0, -1, -3]) @ Q.T, b, b))


def test_a_sum_of_rounded_integrators_is_positive_real():
    assert rv.is_positive_real(rv.StateSpace(np.diag([2e-17, 3e-17, -1, -2, -3]), *np.ones((2, 5))))


def with_slow_terms(poles, residues, resistance=0.0):
    """The terms, in series with a resistor and with s / (s + rate) for three rates."""
    rates = np.array([1, 3, 1e6])
    A = np.diag([*poles, *-rates])
    return rv.StateSpace(A, np.ones(len(A)), [*residues, *-rates], 3 + resistance)


@pytest.mark.parametrize("convert", [rv.state_space, rv.transfer_matrix, rv.zero_pole_gain])
@pytest.mark.parametrize("origin", [0, -1e-17, 1e-17])
def test_an_integrator_hides_no_negative_resistance(convert, origin):
    # The real part is the resistance plus about 1.1 omega^2, less origin / omega^2.
    assert not rv.is_positive_real(convert(with_slow_terms([origin], [1], -1e-5)))
    assert rv.is_positive_real(convert(with_slow_terms([origin], [1], 1e-5)))


@pytest.mark.parametrize("convert", [rv.state_space, rv.transfer_matrix, rv.zero_pole_gain])
@pytest.mark.parametrize("origin", [-1e-20, 1e-20])
def test_a_slow_active_pole_beside_a_rounded_integrator_warns(convert, origin):
    with pytest.warns(rv.AccuracyWarning, match="meant for the origin"):
        rv.is_positive_real(convert(with_slow_terms([origin, -1e-14], [1, -0.1])))
    assert rv.is_positive_real(convert(with_slow_terms([origin, -1e-14], [1, 0.1])))
