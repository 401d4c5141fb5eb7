"""Accepts tuples and other libraries' objects as models, without importing those libraries."""

from typing import Any, TypeAlias

import numpy as np

from .._checks import real_array
from ..errors import InputTypeError
from .matrix_polynomial import MatrixFraction, MatrixPolynomial
from .state_space import StateSpace
from .transfer_matrix import TransferMatrix
from .zero_pole_gain import ZeroPoleGain

Model: TypeAlias = StateSpace | TransferMatrix | ZeroPoleGain | MatrixFraction | MatrixPolynomial

# Whatever `as_model` takes. Other libraries' types cannot be named without importing them.
ModelLike: TypeAlias = Any

# SciPy's functions return these too, but the meaning of its tuples depends on who receives them.
_SCIPY_TUPLES = {
    3: ": write ZeroPoleGain(zeros, poles, gain) or TransferMatrix(num, den, dt)",
    5: ": write StateSpace(A, B, C, D, dt)",
}


def as_model(sys: ModelLike) -> Model:
    """Return `sys` as one of this library's model types, changing its form as little as possible.

    Parameters
    ----------
    sys : model
        A model of this library, which is returned as it is; a python-control or scipy.signal
        system; or a continuous-time tuple ``(num, den)`` or ``(A, B, C, D)``. A discrete system
        whose sampling period is unspecified (``dt=True``) gets the period 1.

    Examples
    --------
    >>> as_model(([1], [1, 2]))
    TransferMatrix(num=[[[1]]], den=[[[1, 2]]], dt=None)
    """
    if isinstance(sys, Model):
        return sys
    if isinstance(sys, tuple) and len(sys) == 2:
        return TransferMatrix(*sys)
    if isinstance(sys, tuple) and len(sys) == 4:
        return StateSpace(*sys)
    for base in type(sys).__mro__:
        library = base.__module__.partition(".")[0]
        if library in ("control", "scipy") and (
            model := _from_foreign(sys, library, base.__name__)
        ):
            return model
    if isinstance(getattr(sys, "system", None), Model):
        raise InputTypeError(
            f"sys is a result ({type(sys).__name__}), not a model: pass its .system"
        )
    found = f"a tuple of {len(sys)}" if isinstance(sys, tuple) else type(sys).__name__
    remedy = _SCIPY_TUPLES.get(len(sys), "") if isinstance(sys, tuple) else ""
    raise InputTypeError(
        "sys must be a model, a python-control or scipy.signal system, or a tuple (num, den) or "
        f"(A, B, C, D), not {found}{remedy}"
    )


def _from_foreign(sys: Any, library: str, kind: str) -> Model | None:
    if kind not in ("StateSpace", "TransferFunction", "ZerosPolesGain"):
        return None
    dt = float(sys.dt) if sys.dt else None  # Continuous time is 0 in one and None in the other.
    if kind == "StateSpace":
        if library == "scipy" and sys.A.size == 0:
            return StateSpace([], [], [], sys.D, dt)
        return StateSpace(sys.A, sys.B, sys.C, sys.D, dt)
    if kind == "ZerosPolesGain":
        return ZeroPoleGain(sys.zeros, sys.poles, sys.gain, dt)
    if library == "control":
        return TransferMatrix(sys.num, sys.den, dt)
    # SciPy's numerator has one row per output.
    return TransferMatrix(np.atleast_2d(real_array(sys.num, "num"))[:, None, :], sys.den, dt)
