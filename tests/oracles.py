"""Slow, plain answers that share no code with the library."""

import mpmath
import numpy as np
from scipy.optimize import linear_sum_assignment


def relative_errors(found, expected):
    """The error of each matrix in a stack, in relative norm."""
    unit = np.abs(expected).max(axis=(-2, -1), keepdims=True)
    norms = (np.linalg.norm(x / unit, axis=(-2, -1)) for x in (found - expected, expected))
    return np.divide(*norms)


def assert_close(found, expected, rtol):
    """Equal shapes, and errors below rtol times the largest expected entry."""
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=rtol * np.abs(expected).max(initial=0))


def dense_response(A, B, C, D, points):
    return np.array([C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D for s in points])


def response_of(model, points):
    return dense_response(model.A, model.B, model.C, model.D, points)


def _exact(array):
    return mpmath.matrix(np.asarray(array).tolist())


def exact_response(A, B, C, D, points, digits=60):
    with mpmath.workdps(digits):
        A, B, C, D = map(_exact, (A, B, C, D))
        values = [C * mpmath.inverse(complex(s) * mpmath.eye(A.rows) - A) * B + D for s in points]
        return np.array([value.tolist() for value in values], dtype=complex)


def _horner(coefficients, s):
    value = mpmath.mpc(0)
    for coefficient in coefficients:
        value = value * complex(s) + complex(coefficient)
    return value


def exact_ratio(num, den, points):
    with mpmath.workdps(120):
        return np.array([complex(_horner(num, s) / _horner(den, s)) for s in points])


def exact_step(A, B, C, D, t, digits=60):
    with mpmath.workdps(digits):
        n, m = np.shape(B)
        transition = mpmath.expm(_exact(np.block([[A, B], [np.zeros((m, n + m))]])) * t)
        return np.array((_exact(C) * transition[:n, n:] + _exact(D)).tolist(), dtype=float)


def exact_gramian(A, B, dt):
    """Solve the Lyapunov equation as a linear system, in 80 digits."""
    n = len(A)
    with mpmath.workdps(80):
        F, G, E = (np.frompyfunc(mpmath.mpf, 1, 1)(M) for M in (A, B, np.eye(n)))
        K = np.kron(F, F) - np.kron(E, E) if dt else np.kron(F, E) + np.kron(E, F)
        X = mpmath.lu_solve(mpmath.matrix(K.tolist()), (-G @ G.T).ravel().tolist())
        return np.array(X.tolist(), float).reshape(n, n)


def plain_recurrence(A, B, C, D, u, x0):
    """The outputs, and the states before each step and after the last."""
    states = [np.asarray(x0)]
    for sample in u:
        states.append(A @ states[-1] + B @ sample)
    return np.array(states[:-1]) @ C.T + u @ D.T, np.array(states)


def plain_markov(A, B, C, count):
    markov = []
    for _ in range(count):
        markov.append(C @ B)
        B = A @ B
    return np.array(markov)


def block_hankel(markov, rows, cols, shift=0):
    blocks = markov[np.add.outer(np.arange(rows), np.arange(cols)) + shift]
    return blocks.transpose(0, 2, 1, 3).reshape(rows * markov.shape[1], -1)


def dense_era(markov, order, rows, cols):
    """(A, B, C) and the singular values, from the Hankel matrix itself."""
    p, m = markov.shape[1:]
    U, values, Vt = np.linalg.svd(block_hankel(markov, rows, cols), full_matrices=False)
    roots = np.sqrt(values[:order])
    U, Vt = U[:, :order], Vt[:order]
    A = (U / roots).T @ block_hankel(markov, rows, cols, 1) @ (Vt.T / roots)
    return (A, roots[:, None] * Vt[:, :m], U[:p] * roots), values


def numpy_routh(coeffs):
    """Right quotients and first column of a batch (count, degree + 1, q, q), row by row."""
    upper, lower = coeffs[:, 0::2], coeffs[:, 1::2]
    quotients, column = [], [upper[:, 0]]
    while lower.shape[1]:
        column.append(lower[:, 0])
        H = np.linalg.solve(lower[:, 0].swapaxes(1, 2), upper[:, 0].swapaxes(1, 2)).swapaxes(1, 2)
        quotients.append(H)
        following = upper[:, 1:].copy()
        following[:, : lower.shape[1] - 1] -= H[:, None] @ lower[:, 1:]
        upper, lower = lower, following
    return np.stack(quotients, axis=1), np.stack(column, axis=1)


def exact_routh(coeffs):
    """Right quotients and first column of one polynomial."""
    with mpmath.workdps(60):
        blocks, quotients = [_exact(block) for block in coeffs], []
        for i in range(len(blocks) - 1):
            quotients.append(blocks[i] * mpmath.inverse(blocks[i + 1]))
            for k in range(i + 2, len(blocks) - 1, 2):
                blocks[k] -= quotients[i] * blocks[k + 1]
        return [np.array([x.tolist() for x in part], dtype=float) for part in (quotients, blocks)]


def assert_roots(found, expected, rtol):
    """One-to-one agreement; relative, and absolute for a root at zero. Pairs may be [re, im]."""
    expected = np.asarray(expected)
    expected = expected @ [1, 1j] if expected.ndim == 2 else expected
    assert len(found) == len(expected)
    errors = np.abs(np.asarray(found)[:, None] - expected) / np.where(
        expected == 0, 1, abs(expected)
    )
    assert errors[linear_sum_assignment(np.log(errors + rtol))].max(initial=0) <= rtol
