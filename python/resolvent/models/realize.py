"""Conversion to state space."""

import numpy as np

from .._checks import RealArray, real_array
from .._core import kernels
from .._memory import require_order
from ..errors import InputError, warn_accuracy
from ._drift import drift_of_realization
from ._plans import values_at
from ._polynomial_roots import finite_roots, tropical_exponents
from ._realize_fraction import realize_fraction
from ._realize_ratios import realize_ratios
from ._realize_roots import lost_digits, multiply_out, realize_roots, with_equal_roots
from ._unskew import is_in_doubt
from .adapters import Model, ModelLike, as_model
from .matrix_polynomial import MatrixFraction, MatrixPolynomial, real_coefficients
from .state_space import Matrices, StateSpace, contiguous
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain, entries


def state_space(sys: ModelLike) -> StateSpace:
    """Return a state-space model with the same transfer matrix.

    A `StateSpace` is returned as it is. Any other model gets a balanced realization: companion
    blocks for polynomials, and a cascade of short sections for a `ZeroPoleGain`. A block whose
    rounding would change the response, as in a narrow filter, is nearly triangular instead. No
    state is removed; `minimal` does that. An `AccuracyWarning` says if the response keeps fewer
    than six digits, as the slow one does where the zeros lie far below the poles.

    Parameters
    ----------
    sys : model
        Any proper model.

    Raises
    ------
    InputError
        If the model is improper, that is, grows without bound at high frequency.

    Examples
    --------
    >>> state_space(([1, 3], [1, 2])).D
    array([[1.]])
    """
    return named_state_space(as_model(sys), "sys")


def named_state_space(model: Model, name: str) -> StateSpace:
    """Do what `state_space` does, for a model that the user knows by `name`."""
    proper, growing = split(model, name)
    if len(growing):
        i, j = np.argwhere(growing[0])[0]
        raise InputError(
            f"{name} is improper, so it has no state-space form: entry ({i}, {j}) grows like "
            f"s^{len(growing)}. Add poles to make it proper"
        )
    warn_if_digits_are_lost(model, proper)
    if isinstance(model, MatrixFraction) or (
        isinstance(model, TransferMatrix) and is_in_doubt(proper, 0)
    ):
        return _most_faithful(model, proper)
    return proper


def _most_faithful(model: TransferMatrix | MatrixFraction, companion: StateSpace) -> StateSpace:
    """Return `companion`, unless its rounded coefficients have changed the response."""
    best, error = companion, drift_of_realization(companion, model)
    if error > 1e-10 and isinstance(model, TransferMatrix):
        system = kernels.balance(contiguous(realize_ratios(model, sharp=True)[0]))[0]
        sharp = StateSpace(*system, model.dt)
        if (least := drift_of_realization(sharp, model)) < error / 10:
            best, error = sharp, least
    if error > 1e-6:
        warn_accuracy(
            "the coefficients of sys are so sensitive to rounding that its state-space form is off "
            f"by {min(error, 1):.0e}: give it as a ZeroPoleGain"
        )
    return best


def warn_if_digits_are_lost(model: Model, proper: StateSpace) -> None:
    """Warn if the realization `proper` keeps under six digits of the slow response."""
    if (lost := _lost_digits(model, proper.D)) > 10:
        warn_accuracy(
            f"in state space, the slow response of sys loses {min(lost, 16):.0f} of 16 digits, "
            "since its zeros lie far below its poles: add a fast pole, or work on sys as it is"
        )


def _lost_digits(model: Model, D: RealArray) -> float:
    if isinstance(model, ZeroPoleGain):
        return lost_digits(model)
    # On the unit circle, coefficients cancel no more after D is split off than before.
    if model.dt is not None or not D.any():
        return 0
    if isinstance(model, MatrixFraction):
        return _decades_below(D, model, *real_coefficients(model))
    if not isinstance(model, TransferMatrix):
        return 0
    ratios = ((D[i, j], model.num[i][j], model.den[i][j]) for i, j in np.argwhere(D))
    return max(_decades_below(d, TransferMatrix(num, den), num, den) for d, num, den in ratios)


def _decades_below(D: RealArray, model: Model, num: RealArray, den: RealArray) -> float:
    """Return how far the response falls below D, on the scales of its roots."""

    def predicted(p: RealArray) -> RealArray:
        octaves = tropical_exponents(p.reshape(len(p), -1, 1))
        return np.array([2.0 ** min(octave, 1000) for octave in octaves])

    def depth(of_poles: RealArray) -> float:
        sizes = np.append(predicted(num), of_poles)
        points = np.asarray(sizes[sizes > 0] * (0.6 + 0.81j), np.complex128)
        least = np.abs(values_at(model, points)).max(axis=(1, 2)).min(initial=np.inf)
        with np.errstate(divide="ignore"):
            return float(np.log10(np.abs(D).max()) - np.log10(least))

    # The prediction is cheap, but puts the slowest of a cluster of poles too low.
    if (rough := depth(predicted(den))) < 10:
        return rough
    return depth(np.abs(finite_roots(den if den.ndim == 3 else den[:, None, None])))


def is_proper(model: Model) -> bool:
    """Whether the model stays bounded at high frequency."""
    return len(split(model)[1]) == 0


def split(model: Model, name: str = "sys") -> tuple[StateSpace, RealArray]:
    """Return the proper part, and the coefficients of s^d, ..., s^1 that complete the model."""
    if isinstance(model, StateSpace):
        return model, np.empty((0, *model.shape))
    require_order(_highest_degree(model))
    with np.errstate(over="ignore", invalid="ignore"):
        system, growing = _realize(model)
    if not all(np.isfinite(matrix).all() for matrix in (*system, growing)):
        raise InputError(f"the state-space form of {name} overflows: choose another unit of time")
    first = next(iter(np.flatnonzero(growing.any(axis=(1, 2)))), len(growing))
    return StateSpace(*kernels.balance(contiguous(system))[0], model.dt), growing[first:]


def _highest_degree(model: Model) -> int:
    """Return that of the denominators, below which no realization goes."""
    if isinstance(model, TransferMatrix):
        return max(len(den) - 1 for row in model.den for den in row)
    if isinstance(model, ZeroPoleGain):
        return max(len(poles) for row in entries(model) for _, poles, _ in row)
    return model.den.degree if isinstance(model, MatrixFraction) else 0


def _realize(
    model: TransferMatrix | ZeroPoleGain | MatrixFraction | MatrixPolynomial,
) -> tuple[Matrices, RealArray]:
    p, m = model.shape
    if isinstance(model, MatrixPolynomial):
        coeffs = real_array(model.coeffs, "the polynomial")
        return (np.empty((0, 0)), np.empty((0, m)), np.empty((p, 0)), coeffs[-1]), coeffs[:-1]
    if isinstance(model, MatrixFraction):
        return realize_fraction(model)
    if isinstance(model, ZeroPoleGain):
        model = with_equal_roots(model)
        if all(
            len(zeros) <= len(poles) or not gain
            for row in entries(model)
            for zeros, poles, gain in row
        ):
            return realize_roots(model), np.empty((0, p, m))
        model = multiply_out(model)
    return realize_ratios(model)
