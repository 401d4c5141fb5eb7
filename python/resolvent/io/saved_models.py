"""The files that `save_model` writes: plain arrays, with a format version and the model's type."""

import os
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._checks import file_path
from ..errors import FileError, InputError
from ..models.adapters import Model, ModelLike, as_model
from ..models.matrix_polynomial import MatrixFraction, MatrixPolynomial
from ..models.state_space import StateSpace
from ..models.transfer_matrix import TransferMatrix
from ..models.zero_pole_gain import ZeroPoleGain, entries
from .atomic import write_atomically

FORMAT_VERSION = 1
VERSION_NAME = "resolvent_format"


def save_model(path: str | os.PathLike[str], sys: ModelLike) -> None:
    """Write a model to a .mat or .npz file, from which `load_model` returns it exactly.

    The file holds plain arrays that SciPy, MATLAB and Octave read too: for a `StateSpace`, `A`,
    `B`, `C`, `D` and `dt`, which is 0 for continuous time. It appears whole or not at all, so a
    failure leaves an earlier file as it was.

    Parameters
    ----------
    path : str or path
        The file, whose ending chooses the format.
    sys : model
        Any model. It keeps its type.

    Raises
    ------
    FileError
        If the file cannot be written.
    """
    file, model = file_path(path), as_model(sys)
    writers = {".mat": _write_mat, ".npz": _write_npz}
    if file.suffix.lower() not in writers:
        raise FileError(f"{file}: a model file must end in .mat or .npz")
    variables = {VERSION_NAME: float(FORMAT_VERSION), "dt": model.dt or 0.0, **_encode(model)}
    write_atomically(file, lambda stream: writers[file.suffix.lower()](stream, variables))


def _write_mat(stream: BinaryIO, variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(stream, variables)  # type: ignore[arg-type]


def _write_npz(stream: BinaryIO, variables: dict[str, Any]) -> None:
    np.savez(stream, **variables)


def _padded(items: list[NDArray[Any]], shape: tuple[int, int]) -> NDArray[Any]:
    """Return (p, m, longest), with zeros in front of the shorter items."""
    longest = max(1, *map(len, items))
    return np.stack([np.pad(item, (longest - len(item), 0)) for item in items]).reshape(*shape, -1)


def _encode(model: Model) -> dict[str, Any]:
    if isinstance(model, StateSpace):
        return {"type": "StateSpace", "A": model.A, "B": model.B, "C": model.C, "D": model.D}
    if isinstance(model, MatrixPolynomial):
        return {"type": "MatrixPolynomial", "coeffs": model.coeffs}
    if isinstance(model, MatrixFraction):
        num, den = model.num.coeffs, model.den.coeffs
        return {"type": "MatrixFraction", "num": num, "den": den, "side": model.side}
    if isinstance(model, TransferMatrix):
        num, den = (
            _padded([entry for row in grid for entry in row], model.shape)
            for grid in (model.num, model.den)
        )
        return {"type": "TransferMatrix", "num": num, "den": den}
    variables: dict[str, Any] = {"type": "ZeroPoleGain", "gain": np.atleast_2d(model.gain)}
    variables["nested"] = float(np.ndim(model.gain) > 0)
    for k, name in enumerate(("zero", "pole")):
        roots = [np.asarray(entry[k]) for row in entries(model) for entry in row]
        variables[f"{name}s"] = _padded(roots, model.shape)
        variables[f"{name}_counts"] = np.reshape([float(len(r)) for r in roots], model.shape)
    return variables


def decode(variables: dict[str, Any]) -> Model | None:
    """Return the model that `save_model` wrote, or None for a state space.

    That is read like anyone's, so that an E which a user has added since is not ignored.
    """

    def get(name: str, axes: int = 2) -> NDArray[Any]:
        if name not in variables:
            raise InputError(f"the variable {name} is missing: the file may be cut short")
        # MATLAB and Octave drop trailing axes of length 1 when they save a file again.
        array = np.asarray(variables[name])
        return array.reshape(array.shape + (1,) * (axes - array.ndim))

    def single(name: str) -> Any:
        if get(name).size != 1:
            raise InputError(f"{name} must be a single value")
        return get(name).item()

    def roots(name: str) -> list[list[NDArray[Any]]]:
        padded, counts = get(f"{name}s", 3), get(f"{name}_counts")
        if (
            counts.shape != padded.shape[:-1]
            or not np.isin(counts, range(padded.shape[2] + 1)).all()
        ):
            raise InputError(f"{name}_counts does not fit {name}s")
        return [
            [entry[len(entry) - int(count) :] for entry, count in zip(*row, strict=True)]
            for row in zip(padded, counts, strict=True)
        ]

    if (version := single(VERSION_NAME)) != FORMAT_VERSION:
        raise InputError(
            f"the format version is {version}, but this release reads only version "
            f"{FORMAT_VERSION}: upgrade resolvent"
        )
    kind, dt = single("type"), single("dt") or None
    if kind == "StateSpace":
        for name in "ABCD":  # A .mat file that is cut between two variables looks whole.
            get(name)
        return None
    if kind == "TransferMatrix":
        return TransferMatrix(get("num", 3), get("den", 3), dt)
    if kind == "MatrixFraction":
        return MatrixFraction(get("num", 3), get("den", 3), single("side"), dt)
    if kind == "MatrixPolynomial":
        return MatrixPolynomial(get("coeffs", 3))
    if kind == "ZeroPoleGain":
        gain = get("gain") if single("nested") else single("gain")
        return ZeroPoleGain(roots("zero"), roots("pole"), gain, dt)
    raise InputError(f"type names no model type, but is {kind!r}")
