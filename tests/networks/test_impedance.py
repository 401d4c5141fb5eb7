import pickle

import numpy as np
import pytest

import resolvent as rv
from builders import cases
from circuits import passive_system
from oracles import assert_close, response_of

CASES = cases("networks")
POINTS = np.array([0.3 + 0.2j, 2.5j, 7 - 1j])


def assert_equal_models(found, expected, rtol):
    ratios = [
        [np.polyval(num, POINTS) / np.polyval(den, POINTS) for num, den in zip(*row, strict=True)]
        for row in zip(expected["num"], expected["den"], strict=True)
    ]
    assert_close(rv.evaluate(found, POINTS), np.transpose(ratios, (2, 0, 1)), rtol)


def mirrored(Z):
    """Z'(-s), or Z'(1/z)."""
    if Z.dt is None:
        return rv.StateSpace(-Z.A.T, -Z.C.T, Z.B.T, Z.D.T)
    F = np.linalg.inv(Z.A.T)
    return rv.StateSpace(F, F @ Z.C.T, -Z.B.T @ F, Z.D.T - Z.B.T @ F @ Z.C.T, Z.dt)


def in_units(system, rate, dt):
    A, B, C, D = system
    Z = rv.StateSpace(rate * A, rate * B, C, D)
    return Z if dt is None else rv.discretize(Z, dt, "bilinear")


each_form = pytest.mark.parametrize(
    ("convert", "rate", "dt"),
    [
        (rv.state_space, 1e9, None),
        (rv.transfer_matrix, 1e-6, None),
        (rv.zero_pole_gain, 1e6, None),
        (rv.state_space, 1, 0.3),
        (rv.state_space, 1, 1e-3),
    ],
)


@pytest.mark.parametrize("name", ["impedance_from_even_part", "even_part_with_feedthrough"])
def test_even_part_examples(name):
    case = CASES[name]
    found = rv.impedance_from_even_part(rv.TransferMatrix(**case["U"]))
    assert_equal_models(found.system, case["Z"], case["rtol"])
    assert found.system.order == case.get("mcmillan_degree_Z", 1)
    assert found.error < case["rtol"]
    assert rv.is_positive_real(found.system)


def test_even_part_as_printed_is_refused():
    case = CASES["counterexample_even_part_as_printed"]
    with pytest.raises(rv.InputError, match="Hermitian part is negative"):
        rv.impedance_from_even_part(rv.TransferMatrix(**case["U"]))
    found = rv.passivity(rv.TransferMatrix(**case["stable_part"]))
    assert not found
    assert 2 * found.margin == pytest.approx(case["eigenvalues_of_U_at_0"][0], rel=case["rtol"])


def test_odd_part_example():
    case = CASES["impedance_from_odd_part"]
    V, rtol = rv.TransferMatrix(**case["V"]), case["rtol"]
    found = pickle.loads(pickle.dumps(rv.impedance_from_odd_part(V, case["D"], port=case["port"])))
    assert found.resistance == pytest.approx(case["resistance"], rel=rtol)
    assert found.omega == pytest.approx(case["frequency_of_minimum"], rel=rtol)
    assert_equal_models(found.system, case["Z"], rtol)
    assert_equal_models(found.minimum, case["Z_minimum"], rtol)
    s = POINTS[:, None, None]
    lossless = s * case["L"] + case["C0"] / s + (s * case["F"][0] + case["G"][0]) / (s**2 + 1)
    assert_close(rv.evaluate(found.lossless, POINTS), lossless, rtol)
    assert rv.is_positive_real(found.system)

    other = rv.impedance_from_odd_part(V, case["D"], port=1)
    assert other.resistance == pytest.approx(case["resistance_other_port"], rel=rtol)
    assert other.omega == case["frequency_of_minimum_other_port"]


def test_odd_part_with_an_indefinite_residue_is_refused():
    V = rv.TransferMatrix(**CASES["counterexample_odd_part_without_positive_real_solution"]["V"])
    with pytest.raises(rv.InputError, match=r"residue at s = 0\+1j is not positive semidefinite"):
        rv.impedance_from_odd_part(V)


@each_form
@pytest.mark.parametrize("ports", [1, 3])
def test_random_even_parts(convert, rate, dt, ports):
    Z = in_units(passive_system(5, ports, 7, resistors=ports - 1), rate, dt)
    found = rv.impedance_from_even_part(convert(Z + mirrored(Z))).system
    points = rate * POINTS if dt is None else np.exp(dt * POINTS)
    assert found.order == 5
    assert_close(response_of(found, points), response_of(Z, points) - (Z.D - Z.D.T) / 2, 1e-8)
    assert rv.is_positive_real(found)


@each_form
@pytest.mark.parametrize("ports", [1, 2])
def test_random_odd_parts(convert, rate, dt, ports):
    lossy = in_units(passive_system(4, ports, 1), rate, dt)
    lossless = in_units(passive_system(5, ports, 2, losses=0, resistors=0), rate, dt)
    Z, D = lossy + lossless, lossy.D + (lossless.D - lossless.D.T) / 2
    found = rv.impedance_from_odd_part(convert(Z - mirrored(Z)), D, port=ports - 1)
    points = rate * POINTS if dt is None else np.exp(dt * POINTS)
    taken = np.diag(np.arange(ports) == ports - 1) * found.resistance
    assert (found.lossless.order, found.minimum.order) == (5, 4)
    assert_close(response_of(found.system, points), response_of(Z, points) - taken, 1e-8)
    assert rv.is_positive_real(found.system)
    assert not rv.is_positive_real(found.minimum - 1e-6 * taken)


def test_narrow_dip_sets_the_resistance():
    # Z = 3 - 2e-6 s / (s^2 + 1e-6 s + 2) has the real part 1 at its resonance, and 3 elsewhere.
    dip = rv.state_space(([-2e-6, 0], [1, 1e-6, 2]))
    found = rv.impedance_from_odd_part(dip - mirrored(dip), 3)
    assert (found.resistance, found.omega) == pytest.approx((1, np.sqrt(2)), rel=1e-8)
    assert rv.impedance_from_odd_part(dip - mirrored(dip)).system.D.item() == pytest.approx(
        2, rel=1e-8
    )


def test_resistance_where_the_other_port_has_none():
    Z = rv.StateSpace(-np.eye(2), np.eye(2), -np.eye(2))
    found = rv.impedance_from_odd_part(Z - mirrored(Z), np.diag([4, 1]))
    assert (found.resistance, found.omega) == pytest.approx((3, 0))


def test_reactance_alone():
    found = rv.impedance_from_odd_part(([4, 0, 6], [1, 0]))
    assert_equal_models(found.system, {"num": [[[2, 0, 3]]], "den": [[[1, 0]]]}, 1e-14)
    assert found.resistance == 0
    assert [element.value for element in rv.foster(found.lossless).elements] == pytest.approx(
        [2, 1 / 3]
    )


def test_autocorrelation_gives_a_finite_impulse_response():
    found = rv.impedance_from_even_part(rv.TransferMatrix([1, 2, 6, 2, 1], [1, 0, 0], dt=1))
    assert_equal_models(found.system, {"num": [[[3, 2, 1]]], "den": [[[1, 0, 0]]]}, 1e-14)


def test_a_lossless_part_cancels_in_the_even_part():
    Z = rv.state_space(([1, 2], [1, 1])) + rv.state_space(([1, 0], [1, 0, 3]))
    found = rv.impedance_from_even_part(Z + mirrored(Z))
    assert_equal_models(found.system, {"num": [[[1, 2]]], "den": [[[1, 1]]]}, 1e-12)


@pytest.mark.parametrize(
    ("U", "message"),
    [
        (([1], [1, 1]), "not an even part"),
        (([1], [1, 0, -1]), "real part is negative"),
        (([1], [1, 0, 1]), "pole on the stability boundary"),
        (([1], [1, 0, 2, 0, 1]), "pole on the stability boundary"),
        (([-1], [1, 0, 0]), "pole on the stability boundary"),
        (([-1, 0, 1], [1]), "at infinity"),
        (rv.TransferMatrix([[[1], [1]]], [1]), "one output per input"),
    ],
)
def test_bad_even_parts(U, message):
    with pytest.raises(rv.InputError, match=message):
        rv.impedance_from_even_part(U)


@pytest.mark.parametrize(
    ("V", "options", "message"),
    [
        (([1], [1, 0, -1]), {}, "not an odd part"),
        (([-1, 0], [1]), {}, "residue at infinity"),
        (([1, 0, 0, 0], [1]), {}, "grows like s\\^3"),
        (([-1], [1, 0]), {}, "residue at s = 0"),
        (([1], [1, 0, 0, 0]), {}, "repeated pole"),
        (([1, 0], [1, 0, 2, 0, 1]), {}, "not the odd part"),
        (([-2, 0], [1, 0, -1]), {"D": 0.25}, "add at least 0.75"),
        (([1, 0], [1]), {"D": np.eye(2)}, "D must have the shape"),
        (([1, 0], [1]), {"D": np.nan}, "finite"),
        (([1, 0], [1]), {"port": 1}, "port must be below 1"),
        (rv.StateSpace([], [], [], [[0, 1], [-1, 0]]), {"D": np.eye(2)}, "D - D' must be"),
    ],
)
def test_bad_odd_parts(V, options, message):
    with pytest.raises(rv.InputError, match=message):
        rv.impedance_from_odd_part(V, **options)
