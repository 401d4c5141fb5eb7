"""Whether a model is positive real, with the evidence either way."""

import numpy as np

from .._checks import RealArray, relative_tolerance
from .._immutable import Immutable
from ..errors import warn_accuracy
from ..models.adapters import ModelLike
from ..models.minimal import minimal
from ..models.state_space import StateSpace
from ._certificate import certificate
from ._half_plane import HalfPlane, hermitian_part, on_axis, square_model
from ._search import minimize
from ._violation import Scan, find_violation, is_negative, scan_axis, slack, warn_if_undecided

_TOLERANCE = 1e-12


class Passivity(Immutable):
    """The result of `passivity`. It is true if the model is positive real.

    Attributes
    ----------
    positive_real : bool
    reason : str or None
        Why not.
    bands : (k, 2) ndarray
        The ascending intervals of frequency in which the Hermitian part has a negative eigenvalue.
        A model that fails only through a pole has none.
    margin : float
        The least eigenvalue of the Hermitian part over all frequencies, in the units of the model.
        Where it is unbounded, beside a pole, the number is merely large.
    omega : float
        The frequency at which that is reached; it may be infinite.
    system : StateSpace
        The proper part of the model, minimal if that is positive real.
    P : (n, n) ndarray or None
        For a positive-real model, the matrix of the stored energy x' P x / 2 of `system`. With it,
        ``[[-A'P - P A, C' - P B], [C - B'P, D + D']]`` is positive semidefinite, or in discrete
        time ``[[P - A'P A, C' - A'P B], [C - B'P A, D + D' - B'P B]]``.
    """

    positive_real: bool
    reason: str | None
    bands: RealArray
    margin: float
    omega: float
    system: StateSpace
    P: RealArray | None

    def __bool__(self) -> bool:
        return self.positive_real


def is_positive_real(sys: ModelLike, *, rtol: float | None = None) -> bool:
    """Tell whether a model is the impedance, or admittance, of a passive system.

    That is so if Z + Z^H is positive semidefinite throughout the right half-plane, or outside the
    unit circle. Poles on the boundary and at infinity are allowed, and hidden modes do not count.
    The frequencies at which the sign can change come from a pencil, so no band is too narrow.

    Parameters
    ----------
    sys : model
        Any square model, improper ones included.
    rtol : float, optional
        A negative eigenvalue below this share of the response at the same frequency is excused, as
        is one that rounding the stored numbers explains. The default is 1e-12.

    Examples
    --------
    >>> is_positive_real(([1, 0, 1], [1, 0])), is_positive_real(([1], [1, 2, 1]))
    (True, False)
    """
    plane, tolerance = HalfPlane(square_model(sys, "sys")), _tolerance(rtol)
    if find_violation(plane, tolerance):
        return False
    warn_if_undecided(plane, tolerance)
    return True


def passivity(sys: ModelLike, *, rtol: float | None = None) -> Passivity:
    """Test as `is_positive_real` does, and return the violating bands or the certificate P.

    Parameters
    ----------
    sys, rtol
        As for `is_positive_real`.

    Examples
    --------
    >>> passivity(([1, -1], [1, 4])).bands.round(9)
    array([[0., 2.]])
    >>> passivity(StateSpace(-1, 2, 6)).P.round(12)
    array([[3.]])
    """
    plane, tolerance = HalfPlane(square_model(sys, "sys")), _tolerance(rtol)
    scan = scan_axis(plane, tolerance)
    reason = find_violation(plane, tolerance, scan)
    system, P = plane.proper, None
    if reason is None:
        warn_if_undecided(plane, tolerance)
        P, defect = certificate(system := minimal(system))
        if defect > max(1e-8, tolerance):
            warn_accuracy(
                f"P meets the lemma only to {defect:.0e}: the realization is ill-conditioned, so "
                "reduce its order or give it in modal form"
            )
    margin, where = _margin(plane, tolerance, scan.omega)
    bands = _bands(plane, tolerance, scan)
    return Passivity(
        positive_real=reason is None,
        reason=reason,
        bands=plane.frequency(bands),
        margin=margin if len(bands) else max(margin, 0.0),
        omega=float(plane.frequency(np.array(where))),
        system=system,
        P=P,
    )


def _tolerance(rtol: float | None) -> float:
    given = relative_tolerance(rtol)
    return _TOLERANCE if given is None else max(given, 1e-15)


def _margin(plane: HalfPlane, rtol: float, omega: RealArray) -> tuple[float, float]:
    identity = np.eye(plane.model.shape[0])

    def upper_bound(omega: RealArray) -> RealArray:
        # Towards an undamped pole, the rounding errors of the reactance outgrow the resistance.
        s = plane.shifted(on_axis(omega), rtol)
        values = plane.values(s)
        with np.errstate(all="ignore"):
            drift = hermitian_part(plane.values(plane.shifted(s, rtol)) - values)
            errors = plane.noise(s, values) + 4 * np.abs(drift)
            loaded = hermitian_part(values) + errors.sum(axis=2)[:, None] * identity
        known = np.isfinite(loaded).all(axis=(1, 2))
        loaded[~known] = 0
        return np.where(known, np.linalg.eigvalsh(loaded)[:, 0], np.inf)

    bound, where = minimize(upper_bound, lambda level: plane.crossings(level * identity), omega)
    value = plane.values(np.array([1j * min(where, omega[-1])]))[0]
    if where == np.inf and plane.model.dt is None and len(plane.growing) < 2:
        value = plane.proper.D + 0j
    if not np.isfinite(value).all():
        return bound, where
    return min(bound, float(np.linalg.eigvalsh(hermitian_part(value))[0])), where


def _bands(plane: HalfPlane, rtol: float, scan: Scan) -> RealArray:
    """Follow each sure violation outwards, and bisect for the change of sign."""
    if scan.slack.min() >= 0:
        return np.empty((0, 2))
    omega, negative = scan.omega, is_negative(plane, scan.omega)
    runs = np.cumsum(~negative)
    failing = negative & np.isin(runs, runs[negative & (scan.slack < 0)])
    changes = np.flatnonzero(failing[1:] != failing[:-1])
    left, right = omega[changes], omega[changes + 1]
    for _ in range(54 if changes.size else 0):
        middle = (left + right) / 2
        as_left = is_negative(plane, middle) == failing[changes]
        left, right = np.where(as_left, middle, left), np.where(as_left, right, middle)
    bands = np.concatenate([[0.0] * int(failing[0]), right, [np.inf] * int(failing[-1])])
    if bands.size == 0:
        return bands.reshape(0, 2)
    # Far from the poles, a violation may sink into the rounding errors and yet never end.
    if 0 < bands[0] < plane.low / 1e3 and _is_faint(plane, rtol, 2 * bands[0]):
        bands[0] = 0
    if np.inf > bands[-1] > plane.high * 1e3 and _is_faint(plane, rtol, bands[-1] / 2):
        bands[-1] = np.inf
    return bands.reshape(-1, 2)


def _is_faint(plane: HalfPlane, rtol: float, omega: float) -> bool:
    return omega < 1e-15 * plane.low or abs(slack(plane, np.array([1j * omega]), rtol)[0]) < 1e-11
