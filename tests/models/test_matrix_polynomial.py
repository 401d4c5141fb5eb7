import mpmath
import numpy as np
import pytest
import scipy.io

from builders import data_file, each_case
from oracles import assert_close, assert_roots
from resolvent import AccuracyWarning, MatrixPolynomial, SingularError, evaluate


@each_case("matrix_routh")
def test_published_determinants_and_roots(case):
    poly = MatrixPolynomial(case["coefficients"])
    assert_close(poly.det(), case["det"], case["rtol"])
    assert_roots(poly.roots(), case["roots"], case["rtol"])


def test_arithmetic():
    rng, s = np.random.default_rng(0), [0.5, 1 + 2j]
    P, Q = (
        MatrixPolynomial(rng.normal(size=(3, 2, 3, 2)) @ [1, 1j]),
        MatrixPolynomial(rng.normal(size=(2, 3, 2))),
    )
    p, q = evaluate(P, s), evaluate(Q, s)
    assert_close(evaluate(1j * P * Q - np.eye(2), s), 1j * p @ q - np.eye(2), 1e-14)
    assert_close(evaluate(P + Q.T, s), p + q.swapaxes(1, 2), 1e-14)
    assert (P - P).degree == 0


@pytest.mark.parametrize("mixing", [1, 1j])
@pytest.mark.parametrize("rate", [1e-9, 1, 1e9])
def test_singular_leading_coefficient(mixing, rate):
    """diag((s + 1) (s + 2) (s - 3), s + 5, 1), mixed by dense matrices, has five infinite roots."""
    diagonal = (
        np.array([np.poly([-1, -2, 3]), [0, 0, 1, 5], [0, 0, 0, 1]]).T
        / rate ** np.arange(3.0, -1, -1)[:, None]
    )
    left, right = np.random.default_rng(1).normal(size=(2, 3, 3))
    poly = MatrixPolynomial((left + mixing * np.eye(3)) @ (diagonal[:, :, None] * right))
    assert_roots(poly.roots(), rate * np.array([-1, -2, 3, -5]), 1e-9)


def test_complex_determinant():
    poly = MatrixPolynomial([[[2, 0], [0, 1]], [[1j, 1], [3, 4]]])
    assert_close(poly.det(), [2, 8 + 1j, 4j - 3], 1e-13)


def test_constant_unimodular_and_singular_polynomials():
    assert MatrixPolynomial([np.eye(2)]).roots().size == 0
    assert MatrixPolynomial([np.eye(2, k=1), np.eye(2)]).roots().size == 0
    singular = MatrixPolynomial([np.ones((2, 2)), [[1, 2], [1, 2]]])
    assert singular.det().tolist() == [0]
    with pytest.raises(SingularError, match="zero for every s"):
        singular.roots()


@pytest.mark.parametrize(
    ("name", "fields", "count"),
    [
        ("cd_player", "I D K", 120),
        ("hospital_KD", "I D K", 48),
        ("speaker_box", "A B C", 214),
        ("plasma_drift_128", "M3 M2 M1 M0", 384),
        ("omnicam1", "D1 D2 D3", 18),
    ],
)
def test_backward_error_on_public_problems(name, fields, count):
    stored = scipy.io.loadmat(data_file(f"polynomials/{name}.mat"))
    coeffs = np.array([np.eye(count // 2) if key == "I" else stored[key] for key in fields.split()])
    roots, norms = MatrixPolynomial(coeffs).roots(), np.linalg.norm(coeffs, 2, axis=(1, 2))
    assert len(roots) == count
    for root in roots:
        value = np.tensordot(np.vander([root], len(coeffs))[0], coeffs, 1)
        assert np.linalg.svd(value, compute_uv=False)[-1] < 1e-12 * np.polyval(norms, abs(root))


def test_roots_at_both_ends_of_the_range():
    np.testing.assert_allclose(MatrixPolynomial([1, 1e200, 1]).roots(), [-1e200, -1e-200], 1e-14)
    with pytest.warns(AccuracyWarning, match="1 of the roots exceed the range"):
        assert_roots(MatrixPolynomial([1e-320, 1, 1]).roots(), [-1], 1e-14)


def test_roots_do_not_depend_on_the_units_of_rows_and_columns():
    """The determinant is (s + 1) (s + 2) (s + 3) + 6 = (s + 4) (s^2 + 2 s + 3)."""
    coeffs = np.array([np.eye(3), [[1, 1, 0], [0, 2, 2], [3, 0, 3]]])
    rows, columns = 10.0 ** np.array([[-40, 0, 30], [50, -20, 0]])
    found = MatrixPolynomial(rows[:, None] * coeffs * columns).roots()
    assert_roots(found, [-4, -1 + 2**0.5 * 1j, -1 - 2**0.5 * 1j], 1e-13)


@pytest.mark.parametrize("rate", [2.0**-30, 1, 2.0**30])
def test_roots_that_repeat_exactly_are_not_scattered(rate):
    roots = rate * np.array([-1] * 8 + [-1 + 2j, -1 - 2j] * 3 + [0.5, 0, 0])
    assert_roots(MatrixPolynomial(np.poly(roots)).roots(), roots, 1e-14)


def test_roots_where_the_first_qz_iteration_stalls():
    coeffs = [
        [[0.7587554709096367, 0.0], [-0.0638932276607449, 0.0]],
        [[-14823854291.232372, 7411958224.240275], [-6510022023.858209, 3255008394.8624997]],
        [[-1700120848752179.0, 850062664821668.6], [-746621182906550.1, 373310402789990.4]],
        [
            [-1.2733620572637272e20, 6.3668236344860434e19],
            [-5.592064089699052e19, 2.796030920827978e19],
        ],
        [
            [-3.91177119231523e24, 1.9558882205141125e24],
            [-1.7178818397399668e24, 8.589406988783548e23],
        ],
    ]
    with mpmath.workdps(80):
        (a, b), (c, d) = np.vectorize(mpmath.mpf, otypes=[object])(coeffs).transpose(1, 2, 0)
        determinant = np.trim_zeros(np.convolve(a, d) - np.convolve(b, c), "f")
        expected = [complex(x) for x in mpmath.polyroots(determinant, 500, extraprec=400)]
    assert_roots(MatrixPolynomial(coeffs).roots(), expected, 1e-6)
