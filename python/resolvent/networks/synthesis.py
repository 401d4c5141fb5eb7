"""Foster and Cauer circuits of LC, RC and RL impedances."""

from .._checks import integer, real_array, relative_tolerance
from ..errors import InputError, warn_accuracy
from ..models._cancellation import cancel
from ..models.adapters import Model, ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction, MatrixPolynomial, real_coefficients
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries
from ._anchor import anchored
from ._doubts import shaken, warn_of_loose_elements, warn_of_lost_poles
from ._prototype import convert, ratio, with_digits
from ._recognize import Recognized, defined_head, recognize
from ._refusal import explain
from ._rounding import EPSILON
from .network import Network, assemble, reshaped

_TOLERANCE = 1e-8


def foster(Z: ModelLike, form: int = 1, *, rtol: float | None = None) -> Network:
    """Return the circuit that the partial fractions of an LC, RC or RL impedance give.

    Parameters
    ----------
    Z : model or Network
        The impedance in ohms: any continuous model with one channel, improper ones included.
    form : {1, 2}
        1 is a series chain of parallel cells, from the impedance. 2 is a parallel bank of series
        branches, from the admittance.
    rtol : float, optional
        How far the circuit's impedance may be from `Z`, beyond the rounding errors of `Z` itself.
        The default is 1e-8.

    Raises
    ------
    InputError
        If `Z` is of none of the three classes. The message gives the reason.

    Warns
    -----
    AccuracyWarning
        If the numbers of `Z` define an element to fewer than six digits, or if the circuit lacks
        poles that cancel only to within rounding. It has the impedance all the same.

    Examples
    --------
    >>> foster(([4, 0, 2], [1, 0, 1, 0]))
    LC network, Foster form 1
    element  from  to  value
    C1       p     n1  500 mF
    L1       n1    n   2 H
    C2       n1    n   500 mF
    """
    return _synthesize(Z, "Foster", form, rtol)


def cauer_ladder(Z: ModelLike, form: int = 1, *, rtol: float | None = None) -> Network:
    """Return the ladder that the continued fraction of an LC, RC or RL impedance gives.

    Parameters
    ----------
    Z : model or Network
        The impedance in ohms: any continuous model with one channel, improper ones included.
    form : {1, 2}
        1 expands about infinity, for inductors in the line and capacitors across it. 2 expands
        about zero, for the reverse. Resistors take the remaining places.
    rtol : float, optional
        As for `foster`.

    Raises
    ------
    InputError
        If `Z` is of none of the three classes. The message gives the reason.

    Warns
    -----
    AccuracyWarning
        As for `foster`.

    Examples
    --------
    >>> cauer_ladder(([50, 1.5e9], [1, 1e7]))
    RC network, Cauer form 1
    element  from  to  value
    R1       p     n1  50 ohm
    C1       n1    n   1 nF
    R2       n1    n   100 ohm
    """
    return _synthesize(Z, "Cauer", form, rtol)


def _synthesize(Z: ModelLike, topology: str, form: int, rtol: float | None) -> Network:
    if (form := integer(form, "form", 1)) > 2:
        raise InputError(f"form must be 1 or 2, not {form}")
    tolerance = _TOLERANCE if (given := relative_tolerance(rtol)) is None else max(given, 1e-13)
    if isinstance(Z, Network):
        return reshaped(Z, topology, form)
    given_model = _one_port(Z)
    model = _without_equal_roots(given_model)
    if not (found := recognize(model, tolerance)):
        raise InputError(f"Z is not an LC, RC or RL impedance: {explain(model)}")
    network = _network(model, found, topology, form)
    if network.error > max(tolerance, 1e-6):
        message = (
            f"Z is so sensitive to rounding that the circuit differs from it by "
            f"{network.error:.0e}: give it as roots or in modal form"
        )
        if network.error > max(tolerance, 0.1):
            raise InputError(message)
        warn_accuracy(message)
    elif not warn_of_lost_poles(given_model, _pole_count(found)):
        others = ((twin, recognize(twin, tolerance)) for twin in shaken(model))
        warn_of_loose_elements(
            network, (other and _network(twin, other, topology, form) for twin, other in others)
        )
    return network


def _network(model: Model, found: Recognized, topology: str, form: int) -> Network:
    kind, circuit = found.kind, found.circuit
    if (found.topology, 1) != (topology, form):
        circuit = convert(circuit, topology, form)
    if (found.topology, topology) == ("Foster", "Cauer"):
        circuit = anchored(circuit, defined_head(model, kind, form, len(circuit)), found.samples)
    if len(circuit) == 1 and not (circuit[0].C if kind == "RL" else circuit[0].R):
        kind = "LC"  # A lone inductor or capacitor, whose prototype is the same in both classes.
    return assemble(
        circuit, kind, topology, form, thermal=False, error=found.samples.error(circuit)
    )


def _pole_count(found: Recognized) -> int:
    """Count the finite poles of F(s), s F(s) or s F(s^2)."""
    den = with_digits(40, lambda: ratio(found.circuit))[1]
    return (len(den) - 1) * (2 if found.kind == "LC" else 1) - (found.kind != "RC" and not den[-1])


def _without_equal_roots(model: Model) -> Model:
    """Cancel the pairs that rounding may have put in either order, so that the rest expands."""
    if not isinstance(model, ZeroPoleGain):
        return model
    zeros, poles, gain = entries(model)[0][0]
    return ZeroPoleGain(*cancel(zeros, poles, 2 * EPSILON, len(poles)), gain)


def _one_port(Z: ModelLike) -> Model:
    model = as_model(Z)
    if model.shape != (1, 1):
        raise InputError(
            f"Z must have one input and one output, but has the shape {model.shape}: "
            "select a port as Z[k, k]"
        )
    if model.dt is not None:
        raise InputError("Z is discrete, but a circuit is not: convert it with continuous()")
    if isinstance(model, MatrixPolynomial):
        return TransferMatrix(real_array(model.coeffs, "Z").ravel(), [1])
    if isinstance(model, MatrixFraction):
        num, den = real_coefficients(model)
        return TransferMatrix(num.ravel(), den.ravel())
    return model
