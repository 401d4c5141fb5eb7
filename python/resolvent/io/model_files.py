"""Reads models from MATLAB and NumPy files."""

import os
import re
from typing import Any

import numpy as np

from .._checks import RealArray, file_path, real_array, real_number
from .._core import kernels
from ..errors import (
    FileError,
    InputError,
    SingularError,
    TooLargeError,
    warn_accuracy,
    warn_if_ill_conditioned,
)
from ..models.state_space import StateSpace
from ._variables import DELAYS, READ, read_variables
from .saved_models import VERSION_NAME, decode

_LIKE_A_PERIOD = re.compile(r"dt|[tf]_?s|t_?samp(?:le)?|sampl(?:e|ing)_?(?:time|period|rate)", re.I)


def load_model(path: str | os.PathLike[str]) -> Any:
    """Read a model from a .mat or .npz file.

    A file from `save_model` gives back the model that was saved. Any other holds the matrices of
    E x' = A x + B u, y = C x + D u under these names, or all in lower case, of any real type; in a
    .mat file they may be sparse, or the fields of one struct. `D` and `E` are optional, and so is a
    sampling period `dt` or `Ts`, where 0 means continuous time and -1, for unspecified, becomes 1.
    MATLAB's delays, such as `InputDelay`, must be zero. Other variables are ignored, with an
    `AccuracyWarning` if there is no period and one is named like it, such as `fs`. No code in the
    file is ever run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    model
        Of the type that was saved, or a `StateSpace` with inv(E) folded into A and B.

    Raises
    ------
    FileError
        If the file cannot be read or lacks a matrix.
    SingularError
        If E is singular.
    """
    file = file_path(path)
    variables, names = read_variables(file)
    try:
        if VERSION_NAME in variables and (saved := decode(variables)):
            return saved
        model = _build({name: variables[name] for name in READ if name in variables})
    except (SingularError, TooLargeError) as error:
        raise type(error)(f"{file}: {error}") from None
    except InputError as error:
        raise FileError(f"{file}: {error}") from None
    if not {"dt", "Ts"} & set(variables) and (
        name := next(filter(_LIKE_A_PERIOD.fullmatch, names), None)
    ):
        warn_accuracy(
            f"{file}: the model is taken as continuous, although there is a variable {name}: "
            "save Ts beside A, with the sampling period or 0"
        )
    return model


def _build(variables: dict[str, Any]) -> StateSpace:
    strays = {name: np.shape(variables.pop(name)) for name in "de" if name in variables}
    arrays = {name: real_array(value, name) for name, value in variables.items()}
    for name in DELAYS:
        if np.any(arrays.get(name, 0)):
            raise InputError(
                f"{name} is not zero, but a model holds no delay: replace it by states first, "
                "with MATLAB's pade or absorbDelay"
            )
    A, B = _get(arrays, "A"), _get(arrays, "B")
    # E comes before C: circuit models often lack C, and adding one would not help them.
    if "E" in arrays and arrays["E"].size:
        A, B = _fold(np.atleast_2d(arrays["E"]), StateSpace(A, B, np.zeros(A.shape[:1])))
    D = arrays.get("D")
    if D is not None and D.size <= 1 and not D.any():
        D = None  # MATLAB's [] and 0
    model = StateSpace(A, B, _get(arrays, "C"), D, _read_period(arrays))
    # In the other case than A, B and C, d and e may be any variables of a saved workspace.
    for name, shape in (("d", model.shape), ("e", model.A.shape)):
        if name in strays and name.upper() not in arrays and (strays[name] or (1, 1)) == shape:
            raise InputError(
                f"{name} could be the matrix {name.upper()}, but for its case: "
                "name all matrices in the same case, or remove it"
            )
    return model


def _get(arrays: dict[str, RealArray], name: str) -> RealArray:
    if name not in arrays:
        raise InputError(
            f"there is no matrix {name}: save A, B and C under these names, as plain matrices and "
            "not as an ss object"
        )
    return arrays[name]


def _fold(E: RealArray, model: StateSpace) -> tuple[RealArray, RealArray]:
    """Return inv(E) A and inv(E) B."""
    if E.shape != model.A.shape:
        raise InputError(f"E must have the shape {model.A.shape} of A, but has {E.shape}")
    try:
        folded, condition = kernels.solve(E, np.hstack([model.A, model.B]))
    except SingularError:
        raise SingularError(
            "E is singular, so this is a descriptor model with algebraic constraints, which has no "
            "StateSpace as it stands: eliminate the algebraic variables first"
        ) from None
    warn_if_ill_conditioned(condition, "E", "eliminate its nearly algebraic variables")
    return folded[:, : model.order], folded[:, model.order :]


def _read_period(arrays: dict[str, RealArray]) -> float | None:
    periods = {
        real_number(arrays[name].squeeze(), name)
        for name in ("dt", "Ts")
        if name in arrays and arrays[name].size
    }
    if len(periods) > 1:
        raise InputError("dt and Ts differ: keep one of them")
    period = periods.pop() if periods else 0
    if period < 0 and period != -1:
        raise InputError(
            f"the sampling period must be positive, or 0 for continuous time, not {period:g}"
        )
    return abs(period) or None
