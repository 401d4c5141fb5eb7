"""A positive-real impedance from its even or its odd part."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, real_array
from .._immutable import Immutable
from ..errors import InputError, SingularError, warn_accuracy
from ..models._plans import values_at
from ..models.adapters import Model, ModelLike
from ..models.conversion import factor_entries
from ..models.eigenvalues import eigenvalues
from ..models.realize import state_space
from ..models.state_space import StateSpace, matrices
from ._half_plane import HalfPlane, split_growth, square_model
from ._lossless import lossless_part, series_inductance
from ._parity import Parts, part_error, reduced, require_symmetry, split_by_side
from ._resistance import least_eigenvalue, removable_resistance
from ._rounding import mirrored_points
from ._violation import find_violation

# How far a given part may be from having its symmetry, or from being nonnegative.
_TOLERANCE = 1e-8


class Impedance(Immutable):
    """The result of `impedance_from_even_part`.

    Attributes
    ----------
    system : StateSpace or ZeroPoleGain
        The impedance; a `ZeroPoleGain` if it grows with frequency.
    error : float
        The largest relative difference between its even, or odd, part and the given one, at points
        on the scale of each pole.
    """

    system: Model
    error: float


class MinimumImpedance(Impedance):
    """The result of `impedance_from_odd_part`: ``system = lossless + minimum``.

    Attributes
    ----------
    system, error
        As in `Impedance`.
    lossless : StateSpace or ZeroPoleGain
        The part with the poles on the stability boundary and at infinity.
    minimum : StateSpace
        The stable part, with its feedthrough and less the resistance.
    resistance : float
        What was taken out in series with the port.
    omega : float
        The frequency at which the Hermitian part has become singular; it may be infinite.
    """

    lossless: Model
    minimum: StateSpace
    resistance: float
    omega: float


_Result = TypeVar("_Result", bound=Impedance)


def impedance_from_even_part(U: ModelLike) -> Impedance:
    """Return the stable, positive-real Z for which Z(s) + Z'(-s) = U(s).

    On the axis, U is twice the Hermitian part of Z: twice the resistance, for one port. The answer
    has a symmetric feedthrough and no lossless part; any lossless impedance may be added to it.

    Parameters
    ----------
    U : model
        Square, with U(s) = U'(-s), bounded and positive semidefinite on the imaginary axis. In
        discrete time, read 1/z for -s and the unit circle for the axis.

    Raises
    ------
    InputError
        If no positive-real impedance has this even part. The message gives the reason.

    Examples
    --------
    >>> transfer_matrix(impedance_from_even_part(([2, 0, -4], [1, 0, -1])).system)
    TransferMatrix(num=[[[1, 2]]], den=[[[1, 1]]], dt=None)
    """
    model = square_model(U, "U")
    return _best(model, "U", 1, lambda parts: _from_even_part(model, parts))


def _from_even_part(model: Model, parts: Parts) -> Impedance:
    if parts.undamped.system.order or (len(parts.growing) and model.dt is None):
        raise InputError(
            "U has a pole on the stability boundary or at infinity, to within the rounding of its "
            "fastest one, which the even part of a positive-real impedance cannot have: if it "
            "should cancel, remove it with minimal()"
        )
    Z = _with_feedthrough(parts.stable, (parts.constant + parts.constant.T) / 4)
    if reason := find_violation(HalfPlane(Z), 1e-13):
        # Where U is singular, rounding leaves Z on either side. Make up for that, but no more.
        sizes = np.abs(values_at(Z, mirrored_points(parts.poles, Z.dt)[0])).max(axis=0).diagonal()
        units = np.sqrt(np.where(sizes > 0, sizes, 1))
        scaled = StateSpace(Z.A, Z.B / units, Z.C / units[:, None], None, Z.dt)
        shortfall = -least_eigenvalue(scaled, Z.D / units / units[:, None])[0]
        if shortfall > _TOLERANCE:
            raise InputError(
                f"U is not the even part of a positive-real impedance, since {reason}: "
                "check its signs, or add a constant"
            )
        Z = _with_feedthrough(Z, Z.D + max(shortfall, 0) * np.diag(sizes))
    return Impedance(system=Z, error=part_error(Z, model, 1, parts.poles))


def impedance_from_odd_part(
    V: ModelLike, D: ArrayLike | None = None, *, port: int = 0
) -> MinimumImpedance:
    """Return a positive-real Z for which Z(s) - Z'(-s) = V(s), with no resistance to spare.

    The odd part leaves a symmetric constant free. It is set through `D`, and then the largest
    resistance that leaves Z positive real is taken out in series with one port.

    Parameters
    ----------
    V : model
        Square, with V(s) = -V'(-s); on the axis, 2j times the reactance. In discrete time, read 1/z
        for -s.
    D : (m, m) array_like, optional
        The feedthrough of the stable part before the extraction. D - D' is fixed by `V`. By default
        the symmetric part is the least multiple of the identity that will do.
    port : int
        The port from which to take the resistance, counted from 0.

    Raises
    ------
    InputError
        If no positive-real impedance has this odd part, or none with this `D`.

    Examples
    --------
    >>> found = impedance_from_odd_part(([2, 0], [1, 0, -1]), D=3)
    >>> round(found.resistance, 12), found.omega
    (3.0, inf)
    """
    model = square_model(V, "V")
    size = model.shape[0]
    if (port := integer(port, "port")) >= size:
        raise InputError(f"port must be below {size}, the number of ports of V, not {port}")
    return _best(model, "V", -1, lambda parts: _from_odd_part(model, parts, D, port))


def _from_odd_part(model: Model, parts: Parts, D: ArrayLike | None, port: int) -> MinimumImpedance:
    inductance = series_inductance(parts.growing if model.dt is None else parts.growing[:0])
    lossless = lossless_part(parts.undamped, parts.stable, parts.poles)
    skew = (parts.constant - parts.constant.T) / 4
    if D is None:
        level, where = least_eigenvalue(parts.stable, skew)
        feedthrough = skew - level * np.eye(len(skew))
    else:
        feedthrough, where = _checked_feedthrough(D, parts.stable, skew), 0.0
    resistance, omega = removable_resistance(
        _with_feedthrough(parts.stable, feedthrough), port, where
    )
    feedthrough[port, port] -= resistance
    minimum = _with_feedthrough(parts.stable, feedthrough)
    Z = _with_inductance(state_space(lossless + minimum), inductance)
    return MinimumImpedance(
        system=Z,
        lossless=_with_inductance(lossless, inductance),
        minimum=minimum,
        resistance=resistance,
        omega=omega,
        error=part_error(Z, model, -1, parts.poles),
    )


def _best(model: Model, name: str, sign: int, build: Callable[[Parts], _Result]) -> _Result:
    """Build from the realization as it is, and if that falls short, from a minimal one.

    Reducing costs digits, but modes that cancel on the boundary do not separate without it.
    """
    proper, growing = split_growth(model)
    require_symmetry(model, name, sign, eigenvalues(proper))
    results = []
    with suppress(InputError, SingularError):
        results.append(build(split_by_side(proper, growing)))
    if not results:
        results.append(build(split_by_side(reduced(proper), growing)))
    elif results[0].error > 1e-11:
        with suppress(InputError, SingularError):
            results.append(build(split_by_side(reduced(proper), growing)))
    best = min(results, key=lambda result: result.error)
    if best.error > 1e-6:
        warn_accuracy(
            f"the impedance reproduces {name} only to {best.error:.0e}: its poles are too "
            "sensitive to rounding, so give it in state space"
        )
    return best


def _checked_feedthrough(D: ArrayLike, stable: StateSpace, skew: RealArray) -> RealArray:
    given = np.atleast_2d(real_array(D, "D"))
    if given.shape != skew.shape:
        raise InputError(f"D must have the shape {skew.shape} of V, but has {given.shape}")
    if np.abs(given - given.T - 2 * skew).max() > _TOLERANCE * np.abs([given, skew]).max():
        raise InputError(
            f"D - D' must be {(2 * skew).tolist()}, the constant term of V: "
            "add any symmetric matrix to half of that"
        )
    feedthrough = np.asarray((given + given.T) / 2 + skew)
    if find_violation(HalfPlane(_with_feedthrough(stable, feedthrough)), 1e-11):
        raise InputError(
            "D is too small for a positive-real impedance: add at least "
            f"{-least_eigenvalue(stable, feedthrough)[0]:.6g} to its diagonal, or leave D out"
        )
    return feedthrough


def _with_feedthrough(model: StateSpace, D: RealArray) -> StateSpace:
    return StateSpace(*matrices(model)[:3], D, model.dt)


def _with_inductance(proper: StateSpace, L: RealArray) -> Model:
    return factor_entries(proper, L) if L.any() else proper
