"""Circuits with known elements in every model type, and plain answers about them."""

import mpmath
import numpy as np
import scipy.linalg

from resolvent import StateSpace, TransferMatrix, ZeroPoleGain

RADIO = {"R": 50.0, "L": 1e-8, "C": 4e-12}


def nodal_impedance(network, points):
    """The voltage that a unit current into p raises, from the nodes and values of the elements."""
    nodes = sorted({node for element in network.elements for node in element.nodes} - {"n"})
    found = []
    with mpmath.workdps(80):
        for s in map(mpmath.mpmathify, points):
            Y = mpmath.zeros(len(nodes))
            for element in network.elements:
                kind, value, ends = element.kind, element.value, element.nodes
                y = {"R": 1 / mpmath.mpf(value), "L": 1 / (s * value), "C": s * value}[kind]
                live = [nodes.index(node) for node in ends if node != "n"]
                for i in live:
                    for j in live:
                        Y[i, j] += y if i == j else -y
            current = mpmath.unitvector(len(nodes), len(nodes))  # "p" sorts last.
            found.append(complex(mpmath.lu_solve(Y, current)[len(nodes) - 1]))
    return np.array(found)


def random_ladder(kind, form, count, rng, series_first=False, spread=2.0):
    """(in the line?, letter, value) of each element of a Cauer ladder for radio frequencies."""
    line, across = {"LC": "LC", "RC": "RC", "RL": "LR"}[kind][:: 1 if form == 1 else -1]
    places = [(k % 2 == 0) == series_first for k in range(count)]
    letters = [line if series else across for series in places]
    values = [RADIO[letter] * spread ** rng.uniform(-1, 1) for letter in letters]
    return list(zip(places, letters, values, strict=True))


def ladder_polynomials(ladder):
    """Numerator and denominator to 100 digits."""

    def poly(*coefficients):
        return np.array([mpmath.mpf(c) for c in coefficients], object)

    with mpmath.workdps(100):
        num, den = (poly(0), poly(1)) if ladder[-1][0] else (poly(1), poly(0))
        for series, letter, v in reversed(ladder):
            a, b = {"R": ([v], [1]), "L": ([v, 0], [1]), "C": ([1], [v, 0])}[letter]
            a, b = poly(*a), poly(*b)
            if series:
                num, den = np.polyadd(np.convolve(num, b), np.convolve(den, a)), np.convolve(den, b)
            else:
                den, num = np.polyadd(np.convolve(den, a), np.convolve(num, b)), np.convolve(num, a)
        num, den = np.trim_zeros(list(num), "f"), np.trim_zeros(list(den), "f")
        while num[-1] == den[-1] == 0:
            num, den = num[:-1], den[:-1]
        return [c / den[0] for c in num], [c / den[0] for c in den]


def as_ratio(num, den):
    return TransferMatrix([float(c) for c in num], [float(c) for c in den])


def as_roots(num, den):
    def roots(p):
        stripped = np.trim_zeros(p, "b")
        if len(stripped) == 1:
            return [0] * (len(p) - 1)
        unit = abs(stripped[-1] / stripped[0]) ** (1 / (len(stripped) - 1))
        scaled = [c / stripped[0] / unit**k for k, c in enumerate(stripped)]
        start = np.roots([float(c) for c in scaled]) * (1 + 1e-9j)
        found = mpmath.polyroots(scaled, 500, extraprec=200, roots_init=start.tolist())
        return [0] * (len(p) - len(stripped)) + [complex(unit * root) for root in found]

    with mpmath.workdps(40):
        return ZeroPoleGain(roots(num), roots(den), float(num[0]))


def ladder_states(ladder):
    """The state equations of a first Cauer form, LC or RC, that starts with a capacitor."""
    values = np.array([value for _, _, value in ladder])
    if ladder[1][1] == "L":
        n = len(values)
        A = (np.eye(n, k=-1) - np.eye(n, k=1)) / values[:, None]
    else:
        n = len(values[::2])
        drops = (np.eye(n) - np.eye(n, k=1))[: len(values) // 2]
        A = -(drops.T / values[1::2]) @ drops / values[::2, None]
    return StateSpace(A, np.eye(n, 1) / values[0], np.eye(1, n))


def modal_states(kind, rates, residues):
    """The sum of k / (s + a), k s / (s + a) or k s / (s^2 + a^2) for RC, RL or LC."""
    a, k = np.asarray(rates, float), np.asarray(residues, float)
    if kind == "RC":
        return StateSpace(np.diag(-a), np.sqrt(k), np.sqrt(k))
    if kind == "RL":
        return StateSpace(np.diag(-a), np.sqrt(k * a), -np.sqrt(k * a), k.sum())
    b = np.kron(np.sqrt(k), [1, 0])
    return StateSpace(scipy.linalg.block_diag(*([[0, w], [-w, 0]] for w in a)), b, b)


def passive_system(n, m, seed, *, losses=None, resistors=None):
    """(A, B, C, D) of a random port-Hamiltonian model; the options are the ranks of its losses."""
    rng = np.random.default_rng(seed)
    J, N = rng.normal(size=(n, n)), rng.normal(size=(m, m))
    F = 0.3 * rng.normal(size=(n, n if losses is None else losses))
    G = rng.normal(size=(m, m if resistors is None else resistors))
    B = rng.normal(size=(n, m))
    return J - J.T - F @ F.T, B, B.T, G @ G.T + N - N.T
