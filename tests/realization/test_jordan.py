import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from builders import cases, disguise, each_case, random_system
from oracles import assert_close, assert_roots, dense_response, exact_ratio, response_of
from resolvent import (
    AccuracyWarning,
    MatrixFraction,
    PartialFractions,
    StateSpace,
    TransferMatrix,
    ZeroPoleGain,
    jordan_realization,
    matrix_fraction,
    mcmillan_degree,
    partial_fractions,
    state_space,
    transfer_matrix,
    zero_pole_gain,
)

POINTS = np.array([0.3 + 0.2j, 0.1 + 1j, 2 + 3j])
DIMENSIONS = {
    "columns": "dimension_by_columns",
    "rows": "dimension_by_rows",
    "rows_or_columns": "dimension_best_per_pole",
    "cover": "dimension_line_cover",
    "additive": "dimension_additive_cover",
    "minimal": "mcmillan_degree",
}


def ratios_at(model, points=POINTS):
    values = [
        exact_ratio(model.num[i][j], model.den[i][j], points) for i, j in np.ndindex(model.shape)
    ]
    return np.transpose(values).reshape(len(points), *model.shape)


def assert_jordan(A):
    """Equal blocks of size 1 or 2 on the diagonal, linked by identities above it."""
    rest, k = A.copy(), 0
    while k < len(A):
        size = 2 if k + 1 < len(A) and A[k + 1, k] else 1
        own, following = slice(k, k + size), slice(k + size, k + 2 * size)
        assert (A[own, own] + A[own, own].T == 2 * A[k, k] * np.eye(size)).all()
        rest[own, own] = 0
        if np.array_equal(A[own, following], np.eye(size)):
            np.testing.assert_array_equal(A[own, own], A[following, following])
            rest[own, following] = 0
        k += size
    assert not rest.any()


def with_conjugates(roots, counts):
    return [
        z
        for root, k in zip(roots, counts, strict=True)
        for z in {root, np.conj(root)}
        for _ in range(k)
    ]


@pytest.mark.parametrize("method", DIMENSIONS)
@each_case("realization", lambda case: "pole_orders" in case)
def test_published_dimensions(case, method):
    model = TransferMatrix(**case["H"])
    system = jordan_realization(model, method)
    assert system.order == case[DIMENSIONS[method]]
    assert_close(response_of(system, POINTS), ratios_at(model), case["rtol"])
    if method != "additive":
        assert_jordan(system.A)


@each_case("realization", lambda case: "pole_orders" in case)
def test_published_poles_and_orders_are_exact(case):
    terms = partial_fractions(TransferMatrix(**case["H"]))
    assert terms.poles.tolist() == case["poles"]
    assert terms.orders.tolist() == case["pole_orders"]
    assert mcmillan_degree(terms) == case["mcmillan_degree"]
    if "coefficient_order_1" in case:
        assert terms.residues[0].tolist() == [case[f"coefficient_order_{k}"] for k in (1, 2)]


def test_the_published_row_form_with_its_chains_reversed():
    case = cases("realization")["mode_matrix_row_realization"]
    system, states = jordan_realization(TransferMatrix(**case["H"]), "rows"), [1, 0, 2, 4, 3, 5]
    assert_close(system.A[states][:, states], case["A"], case["rtol"])
    assert_close(system.B[states], case["B"], case["rtol"])
    assert_close(system.C[:, states], case["C"], case["rtol"])


@pytest.mark.parametrize("seed", range(25))
def test_covers_are_as_small_as_a_search_finds(seed):
    rng = np.random.default_rng(seed)
    orders = rng.integers(0, 4, rng.integers(2, 5, 2))
    orders[0, 0] = 3
    residues = rng.normal(size=(3, *orders.shape)) + 1j * rng.normal(size=(3, *orders.shape))
    residues *= np.arange(3)[:, None, None] < orders
    terms = PartialFractions([-1 + 2j, -1 - 2j], [residues, residues.conj()])
    choices = [np.array(r)[:, None] for r in itertools.product(range(4), repeat=len(orders))]
    cover = min(r.sum() + (orders * (orders > r)).max(axis=0).sum() for r in choices)
    additive = min(r.sum() + np.maximum(orders - r, 0).max(axis=0).sum() for r in choices)
    expected = sum(
        R / (POINTS[:, None, None] - pole) ** (k + 1)
        for pole, series in ((-1 + 2j, residues), (-1 - 2j, residues.conj()))
        for k, R in enumerate(series)
    )
    assert mcmillan_degree(terms) == 2 * additive
    for method, order in (("cover", cover), ("additive", additive), ("minimal", additive)):
        system = jordan_realization(terms, method)
        assert system.order == 2 * order
        assert_close(response_of(system, POINTS), expected, 1e-10)
        if method != "additive":
            assert_jordan(system.A)


@pytest.mark.parametrize("seed", range(12))
def test_rounded_coefficients_keep_their_repeated_poles(seed):
    rng = np.random.default_rng(seed)
    unit, roots = 10 ** rng.uniform(-9, 9), np.array([0, -0.37, -0.7 + 1.1j])
    orders = rng.integers(0, 4, (3, 2, 2))
    orders[:, 0, 0] += 1
    num, den = ([[None, None], [None, None]] for _ in range(2))
    for i, j in np.ndindex(2, 2):
        # Every other model is written over one denominator, so that poles must cancel.
        spare = (orders.max(axis=(1, 2)) - orders[:, i, j]) * (seed % 2)
        den[i][j] = np.poly(with_conjugates(unit * roots, orders[:, i, j] + spare)).real * 0.3
        gain = rng.uniform(1, 2) * unit ** (orders[:, i, j] @ [1, 1, 2])
        num[i][j] = gain * np.poly(with_conjugates(unit * roots, spare)).real
    model = TransferMatrix(
        *([[np.atleast_1d(x) for x in row] for row in grid] for grid in (num, den))
    )
    terms = partial_fractions(model)
    assert_roots(terms.poles, unit * np.append(roots, roots[2].conj()), 1e-11)
    assert terms.orders.tolist() == orders[[0, 1, 2, 2]].tolist()
    system = jordan_realization(model)
    assert_jordan(system.A)
    assert_close(response_of(system, unit * POINTS), ratios_at(model, unit * POINTS), 1e-9)


@pytest.mark.parametrize(
    ("roots", "counts"),
    [
        ([-0.1], [30]),
        ([-1.1, -1.1001], [2, 1]),
        ([-1.1, -1.10001], [1, 1]),
        ([1, 0.9, 0], [2, 3, 4]),
    ],
)
def test_multiplicities_of_close_roots(roots, counts):
    terms = partial_fractions(([1, 0.77], np.poly(np.repeat(roots, counts))))
    assert terms.orders.ravel().tolist() == counts
    assert_roots(terms.poles, roots, 1e-9)


def test_exact_coefficients_give_exact_poles_where_eigenvalues_do_not():
    den = np.poly(-np.arange(1.0, 16))
    terms = partial_fractions((np.polyder(den), den))
    assert terms.poles.tolist() == list(range(-1, -16, -1))
    assert_close(np.ravel(terms.residues), np.ones(15), 1e-13)


def test_printed_coefficients_need_rtol():
    model = [1], [1, 0.666667, 0.111111]
    assert len(partial_fractions(model).poles) == 2
    assert partial_fractions(model, rtol=1e-5).orders.ravel().tolist() == [2]


def test_stray_constants_are_a_double_integrator():
    assert partial_fractions(([1], [1, 1, 1e-17, -1e-17])).orders.ravel().tolist() == [2, 1]


def test_terms_that_cancel_each_other_warn():
    with pytest.warns(AccuracyWarning, match="cancel each other"):
        terms = partial_fractions(([1], np.poly([-1] * 10 + [-2] * 10)))
    assert terms.poles.tolist() == [-1, -2]


@pytest.mark.parametrize("convert", [state_space, transfer_matrix, zero_pole_gain, matrix_fraction])
@pytest.mark.parametrize("dt", [None, 0.05])
def test_every_model_type_gives_its_degree_back(convert, dt):
    A, B, C, D = random_system(7, 2, 3, dt=dt)
    model = convert(StateSpace(A, B, C, D, dt))
    system = jordan_realization(model, "minimal")
    assert (system.order, mcmillan_degree(model), system.dt) == (7, 7, dt)
    assert_jordan(system.A)
    assert_close(response_of(system, POINTS), dense_response(A, B, C, D, POINTS), 1e-8)


def test_jordan_blocks_are_found_in_any_coordinates():
    sizes = [(0, 2), (-1, 3), (-1, 2), (-2, 4)]
    J = scipy.linalg.block_diag(*(pole * np.eye(k) + np.eye(k, k=1) for pole, k in sizes))
    rng = np.random.default_rng(0)
    B, C, D = rng.normal(size=(11, 2)), rng.normal(size=(2, 11)), np.zeros((2, 2))
    system = jordan_realization(disguise(J, B, C, D, 1), "minimal")
    assert_close(system.A, J, 1e-12)
    assert_close(response_of(system, POINTS), dense_response(J, B, C, D, POINTS), 1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_errors_in_place_of_zeros_do_not_split_a_chain(seed):
    """Balancing magnifies such entries, which every orthogonal reduction leaves."""
    rng = np.random.default_rng(seed)
    J = scipy.linalg.block_diag(*(pole * np.eye(3) + np.eye(3, k=1) for pole in (0, -1, -1)))
    B, C = np.kron(rng.normal(size=(3, 2)), [[0], [0], [1]]), rng.normal(size=(2, 9))
    terms = partial_fractions((J + 1e-16 * rng.normal(size=J.shape), B, C, np.zeros((2, 2))))
    assert_close(terms.poles, [0, -1], 1e-12)
    assert (terms.orders == 3).all()


def test_cascades_that_share_a_repeated_pair():
    model = ZeroPoleGain([[[-1], [-2]]], [3j, -3j] * 3, [[1, 2]])
    for form in (model, state_space(model)):
        assert partial_fractions(form).orders.tolist() == [[[3, 3]]] * 2


def test_a_long_chain_counts_in_full():
    assert (
        mcmillan_degree(
            PartialFractions([0], [0.5 ** np.arange(60) * (-1) ** (np.arange(60) // 7)])
        )
        == 60
    )


@pytest.mark.parametrize(("num", "D"), [([0], 0), ([2, 2], 2)])
def test_a_constant_has_no_states(num, D):
    system = jordan_realization((num, [1, 1]))
    assert (system.order, system.D.item(), mcmillan_degree((num, [1, 1]))) == (0, D, 0)


def test_given_terms_are_copied_and_pickle():
    residue = np.ones((2, 2), complex)
    terms = pickle.loads(pickle.dumps(PartialFractions([0.5], [residue], np.eye(2), 0.1)))
    assert residue.flags.writeable
    assert not terms.residues[0].flags.writeable
    system = jordan_realization(terms, "minimal")
    assert (system.A.tolist(), system.dt) == ([[0.5]], 0.1)
    assert_close(response_of(system, [1.5])[0], np.eye(2) + 1, 1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_errors_a_little_above_rounding_do_not_raise_an_order(seed):
    rng = np.random.default_rng(seed)
    J = scipy.linalg.block_diag(-np.eye(3) + np.eye(3, k=1), -2 * np.eye(2) + np.eye(2, k=1))
    # Input j enters each chain j states from its end, and so sees a pole of order j + 1 at most.
    B = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 0], [0, 0, 1]])
    C = rng.uniform(1, 2, (2, 5))
    T = np.linalg.qr(rng.normal(size=(5, 5)))[0] @ np.diag([1, 3, 10, 30, 100.0])
    T = T @ np.linalg.qr(rng.normal(size=(5, 5)))[0]
    terms = partial_fractions((np.linalg.solve(T, J @ T), np.linalg.solve(T, B), C @ T, 0))
    assert terms.orders.tolist() == [[[1, 2, 3]] * 2, [[0, 1, 2]] * 2]


def test_a_faint_term_of_an_exact_model_stays():
    terms = partial_fractions(([[-1, 1], [0, -1]], [[1, 0], [1e-11, 1]], [[1, 0]], 0))
    assert terms.orders.tolist() == [[[2, 2]]]
    assert terms.residues[0][1, 0, 0] == pytest.approx(1e-11, rel=1e-9, abs=0)


def test_a_fraction_with_rounding_errors_in_place_of_zeros_keeps_its_triple_pole():
    den = [np.eye(3), [[0.5, 7e-17, 9e-17], [-17, 0.5, -4e-15], [12, 0.05, 0.5]]]
    terms = partial_fractions(MatrixFraction([[[0, 0, 1]]], den))
    assert terms.orders.tolist() == [[[3, 2, 1]]]
    assert_close(terms.poles, [-0.5], 1e-12)


@pytest.mark.parametrize("rate", [1e-6, 1, 1e6])
def test_a_pole_order_that_rests_on_a_faint_term_of_a_fraction_warns(rate):
    def fraction(coupling, units=1.0):
        num = units * np.array([[1, 1], [1, coupling]])
        return MatrixFraction([num], [np.eye(2) / rate**2, 2 * np.eye(2) / rate, np.eye(2)])

    with pytest.warns(AccuracyWarning, match=r"entry \(1, 1\) rests on a term [23]e-10"):
        assert partial_fractions(fraction(3e-10)).orders.tolist() == [[[2, 2], [2, 2]]]
    assert partial_fractions(fraction(3e-10), rtol=1e-9).orders.tolist() == [[[2, 2], [2, 0]]]
    assert partial_fractions(fraction(1, np.outer([1, 1e-10], [1, 1e-10]))).orders.min() == 2


def test_a_faint_term_warns_also_where_it_is_the_only_one_of_its_column():
    # [(s + 2) / (s (s + 1)), 1 / (s + 1)], with an error in place of the last zero.
    fraction = MatrixFraction([[[1, 1]], [[2, 3e-10]]], [1, 1, 0], "left")
    with pytest.warns(AccuracyWarning, match=r"pole 0 in entry \(0, 1\)"):
        partial_fractions(fraction)


def test_a_double_pole_that_errors_have_split_in_a_fraction_warns():
    with pytest.warns(AccuracyWarning, match="2 poles near -0.9999.* cancel each other"):
        terms = partial_fractions(MatrixFraction([1], [1, 2, 1 - 2.5e-9]))
    assert_roots(terms.poles, [-1 + 5e-5, -1 - 5e-5], 1e-10)


def test_a_mode_that_fades_along_a_chain_of_masses_gives_no_warning():
    K = 2 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1)
    M = np.diag([0.1] + [1] * 7)
    terms = partial_fractions(MatrixFraction([np.eye(8)], [M, 0.1 * M, K]))
    sizes = np.abs(terms.residues)
    assert len(terms.poles) == 16
    assert sizes[sizes > 0].min() < 1e-10 * sizes.max()


def test_a_pole_that_each_entry_has_rounded_in_its_own_way_counts_once():
    column = ZeroPoleGain([[[]], [[]]], [[[-3.0, -1]], [[-3 - 2e-12]]], [[1], [1]])
    assert partial_fractions(column).orders.tolist() == [[[1], [0]], [[1], [1]]]
    assert mcmillan_degree(column) == 2


def test_a_double_pole_that_only_one_entry_has_split_warns():
    column = ZeroPoleGain([[[]], [[]]], [[[-1, -1]], [[-1.0001, -0.9999]]], [[1], [1]])
    with pytest.warns(AccuracyWarning, match="3 poles near"):
        assert mcmillan_degree(column) == 4


def test_poles_of_two_entries_that_are_nearly_one_warn():
    column = ZeroPoleGain([[[]], [[]]], [[[-3.0]], [[-3 - 1e-9]]], [[1], [1]])
    with pytest.warns(AccuracyWarning, match="agree to nine digits"):
        assert mcmillan_degree(column) == 2
    assert mcmillan_degree(column, rtol=1e-9) == 1


def test_an_integrator_that_debris_has_split_warns():
    with pytest.warns(AccuracyWarning, match="terms cancel each other"):
        jordan_realization(([-0.84, -0.2], [1, 4e-17, 0]))


@pytest.mark.parametrize("dt", [0.025, 0.01])
def test_a_sampled_companion_form_with_an_integrator_does_not_warn(dt):
    num, den, _ = scipy.signal.cont2discrete(([10], [1, 6, 5, 0]), dt)
    terms = partial_fractions(StateSpace(*scipy.signal.tf2ss(num[0, 1:], den), dt))
    assert np.allclose(terms.poles, np.exp(dt * np.array([0, -1, -5])), rtol=1e-9)
    assert terms.residues[0].item() == pytest.approx(2 * dt, rel=1e-6)


def test_terms_of_a_sampled_companion_form():
    # The coefficients are exact, so the poles are these.
    roots = 1 - np.array([1, 2, 3, 5, 8]) / 512
    terms = partial_fractions(
        StateSpace(scipy.linalg.companion(np.poly(roots)), np.eye(5)[0], np.eye(5)[4], dt=1)
    )
    assert_close(terms.poles - 1, roots - 1, 1e-10)
    expected = [1 / np.prod(root - roots[roots != root]) for root in roots]
    assert_close(np.ravel(terms.residues), expected, 1e-9)


def test_a_stiff_cascade_keeps_its_terms_although_they_cancel():
    rates = np.logspace(-4, 4, 9)
    A = rates[:, None] * (np.eye(9, k=-1) - np.eye(9))
    with pytest.warns(AccuracyWarning, match="cancel each other"):
        terms = partial_fractions(StateSpace(A, rates * np.eye(9)[0], np.eye(9)[8]))
    expected = [rates.prod() / np.prod(rates[rates != rate] - rate) for rate in rates]
    np.testing.assert_allclose(np.ravel(terms.residues), expected, rtol=1e-10)


def test_a_slow_resonance_of_a_stable_model_is_no_double_integrator():
    terms = partial_fractions(([1e10, 1e10], np.polymul([1, 1e10], [1, 2e-5, 1])))
    assert_roots(terms.poles[:2], np.roots([1, 2e-5, 1]), 1e-12)


@pytest.mark.parametrize("outputs", [1, 2])
def test_scattered_integrators_are_checked_out_to_their_zeros(outputs):
    num = [[[1, 6, -15, 4, 5]], [[2, 1, 3, 1, 7]]][:outputs]
    with pytest.warns(AccuracyWarning, match="cancel each other"):
        partial_fractions(TransferMatrix(num, [1, 1e-16, 4e-18, -3e-18, 1e-19, 4e-21]))
