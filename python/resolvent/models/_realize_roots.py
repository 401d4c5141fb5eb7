"""The state-space form and the polynomials of a `ZeroPoleGain`."""

import numpy as np

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ._cancellation import SAME_ROOT
from ._coefficients import pad
from ._parts import Part, assemble
from ._sections import Section, group, interleave
from ._unit_roots import joined_exactly
from .state_space import Matrices
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import Factors, ZeroPoleGain, entries, from_entries, split_conjugates


def multiply_out(sys: ZeroPoleGain) -> TransferMatrix:
    """Return the entries as ratios of polynomials."""

    def expand(roots: ComplexArray, gain: float) -> RealArray:
        real, upper = split_conjugates(roots, "roots")
        result = np.array([gain])
        with np.errstate(all="ignore"):
            for factor in [
                *([1, -r] for r in real),
                *([1, -2 * r.real, r.real**2 + r.imag**2] for r in upper),
            ]:
                result = np.convolve(result, factor)
        if not np.isfinite(result).all() or (gain and roots.all() and result[-1] == 0):
            raise InputError(
                "the coefficients exceed the range of float64: keep the model as roots"
            )
        return result

    def denominator(poles: ComplexArray) -> RealArray:
        if sys.dt is None or not (count := int(np.sum(poles == 1))):
            return expand(poles, 1.0)
        return joined_exactly(count, expand(poles[poles != 1], 1.0))

    num = [[expand(zeros, gain) for zeros, _, gain in row] for row in entries(sys)]
    den = [[denominator(poles) for _, poles, _ in row] for row in entries(sys)]
    return TransferMatrix(num, den, sys.dt)


def with_equal_roots(sys: ZeroPoleGain) -> ZeroPoleGain:
    """Move each zero that only rounding parts from a pole onto it.

    A cascade would turn their distance into a small entry, which passes for a weak mode.
    """

    def moved(zeros: ComplexArray, poles: ComplexArray, gain: float) -> Factors:
        distances = np.abs(zeros[:, None] - poles)
        same = distances <= SAME_ROOT * np.abs(poles - (sys.dt is not None))
        same &= np.sign(zeros.imag)[:, None] == np.sign(poles.imag)
        if same.any():
            nearest = poles[np.where(same, distances, np.inf).argmin(axis=1)]
            zeros = np.where(same.any(axis=1), nearest, zeros)
        return zeros, poles, gain

    return from_entries([[moved(*entry) for entry in row] for row in entries(sys)], sys.dt)


def lost_digits(sys: ZeroPoleGain) -> float:
    """Return how many digits of the response at the scale of its roots `realize_roots` loses."""
    factors = [entry for row in entries(sys) for entry in row if entry[2]]
    if any(len(zeros) > len(poles) for zeros, poles, _ in factors):
        return 0  # An improper model is realized from its polynomials.
    return max((group(zeros, poles, sys.dt)[1] for zeros, poles, _ in factors), default=0)


def realize_roots(sys: ZeroPoleGain) -> Matrices:
    """Use one cascade per entry."""
    D = np.zeros(sys.shape)
    parts = []
    for i, j in np.ndindex(sys.shape):
        zeros, poles, gain = entries(sys)[i][j]
        if gain == 0:
            continue
        sections = interleave(group(zeros, poles, sys.dt)[0], sys.dt)
        A, b, c, D[i, j] = _cascade(sections, gain, sys.dt is not None)
        parts.append(Part(j, A, b, np.outer(np.eye(len(D))[i], c)))
    return assemble(parts, D)


# A, b, c, d and an exponent: the section is 2^exponent (c inv(sI - A) b + d).
_Form = tuple[RealArray, RealArray, RealArray, float, int]


def _companion_form(section: Section, center: float) -> _Form:
    """Take the states t^k / den, for t = (s - center) / unit."""
    zeros, poles = np.array(section.zeros) - center, np.array(section.poles) - center
    exponent = int(np.frexp(np.abs(poles).max())[1])
    unit, n = 2.0**exponent, len(poles)
    num, den = (pad(np.atleast_1d(np.poly(roots / unit)).real, n + 1) for roots in (zeros, poles))
    A = np.eye(n, k=-1)
    A[0] = -den[1:]
    b, c = unit * np.eye(n)[0], num[1:] - num[0] * den[1:]
    return unit * A + center * np.eye(n), b, c, num[0], exponent * (len(zeros) - n)


def _form_about_poles(section: Section) -> _Form:
    """Keep the poles of a section of order 1 or 2 as they are given."""
    zeros, poles, _ = section
    exponent = int(np.frexp(max(abs(pole) for pole in poles))[1])
    unit = 2.0**exponent
    first, last = poles[0] / unit, poles[-1] / unit
    # In the variable t = s / unit - Re(last), no digits are lost to a cluster of roots.
    offsets = [zero / unit - last.real for zero in zeros]
    num = np.zeros(len(poles) + 1)
    num[len(poles) - len(zeros) :] = np.real(np.poly(offsets))
    gain_exponent = exponent * (len(zeros) - len(poles))
    if len(poles) == 1:
        return np.array([[poles[0].real]]), np.array([unit]), num[1:], num[0], gain_exponent
    # The states are t / den and 1 / den, for den = t (t - gap) + imag^2.
    gap, square = first.real - last.real, first.imag**2
    A = unit * np.array([[first.real, -square], [1, last.real]])
    c = np.array([num[1] + num[0] * gap, num[2] - num[0] * square])
    return A, np.array([unit, 0]), c, num[0], gain_exponent


def _cascade(
    sections: list[Section], gain: float, center: float
) -> tuple[RealArray, RealArray, RealArray, float]:
    n = sum(len(section.poles) for section in sections)
    A, b, c, d = np.zeros((n, n)), np.zeros(n), np.zeros(n), 1.0
    start = exponent = 0
    for section in sections:
        own_A, own_b, own_c, own_d, own_exponent = (
            _companion_form(section, center) if section.companion else _form_about_poles(section)
        )
        states = slice(start, start := start + len(own_A))
        A[states] = np.outer(own_b, c)
        A[states, states], b[states] = own_A, own_b * d
        c, d = own_d * c, own_d * d
        c[states] = own_c
        exponent += own_exponent
    scale = np.ldexp(gain, exponent)
    return A, b, scale * c, scale * d
