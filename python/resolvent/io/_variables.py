"""Takes the variables of a model out of a MATLAB or NumPy file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._memory import require_memory
from ..errors import FileError, InputError, TooLargeError
from ._text_files import Unreadable, first_bytes, load
from .saved_models import VERSION_NAME

_NAMES = ("A", "B", "C", "D", "E", "dt", "Ts")
DELAYS = ("InputDelay", "OutputDelay", "InternalDelay", "IODelay", "ioDelay")  # MATLAB's names
READ = (*_NAMES, *DELAYS, "d", "e")
_STARTS = {".mat": re.compile(rb"MATLAB|.{0,3}\0", re.DOTALL), ".npz": re.compile(b"PK")}

# The variables that we read, and the names of all.
_Contents = tuple[dict[str, Any], list[str]]


def read_variables(file: Path) -> _Contents:
    """Return the variables that may belong to a model, and the names of all."""
    readers = {".mat": _read_mat, ".npz": _read_npz}
    load(file, lambda file, _: _check_kind(file))
    try:
        return readers[file.suffix.lower()](file)
    except TooLargeError as error:
        raise TooLargeError(f"{file}: {error}") from None
    except InputError as error:
        raise FileError(f"{file}: {error}") from None
    except NotImplementedError:
        raise FileError(f"{file}: MATLAB's format 7.3 is not supported: save with -v7") from None
    except Exception as error:  # The parsers raise a dozen kinds on a damaged file.
        raise FileError(
            f"{file}: not a readable {file.suffix} file: it is cut short or damaged, or holds "
            f"objects ({error})"
        ) from error


def _check_kind(file: Path) -> None:
    """Name the cause where the parsers would not, or would advise to unpickle the file."""
    start, suffix = first_bytes(file, 128), file.suffix.lower()
    if suffix not in _STARTS:
        raise Unreadable("a model file must end in .mat or .npz")
    # Other programs than MATLAB write any text into the header, but the same byte-order mark.
    if not (_STARTS[suffix].match(start) or start[126:] in (b"IM", b"MI")):
        raise Unreadable(f"not a readable {file.suffix} file, but {_other_kind(start)}")


def _other_kind(start: bytes) -> str:
    kinds = {
        b"# Created by Octave": "Octave's text format: save with -v7",
        b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
        b"\x93NUMPY": "a single array: save with numpy.savez(path, A=A, B=B, C=C)",
    }
    other = f"one that starts with {start[:20]!r}" if start else "an empty one"
    return next((kind for signature, kind in kinds.items() if start.startswith(signature)), other)


def _select(names: list[str]) -> dict[str, str]:
    """Map the names that we read to their spelling among `names`."""
    if VERSION_NAME in names:
        return {name: name for name in names}
    if "A" in names:
        return {name: name for name in READ if name in names}
    spellings = {
        name: name if name in names and len(name) > 1 else name.lower()
        for name in (*_NAMES, *DELAYS)
    }
    spellings |= {"d": "D", "e": "E"}  # the case that the model's matrices do not have
    return {name: spelling for name, spelling in spellings.items() if spelling in names}


def _read_mat(file: Path) -> _Contents:
    from scipy.io import loadmat, whosmat

    for name, shape, kind in whosmat(str(file), appendmat=False):
        if kind != "sparse":
            require_memory(tuple(shape), name, "save the model's matrices by themselves")
    contents: dict[str, Any] = dict(loadmat(str(file), appendmat=False))
    names = list(contents)
    if VERSION_NAME not in contents and "A" not in _select(list(contents)):
        structs = [
            {field: value[field].item() for field in value.dtype.names}
            for value in contents.values()
            if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names
        ]
        models = [struct for struct in structs if "A" in _select(list(struct))]
        if len(models) == 1:
            contents = models[0]
        elif models:
            raise InputError(f"there are {len(models)} structs with a model: save one by itself")
    variables = {name: contents[spelling] for name, spelling in _select(list(contents)).items()}
    return variables, [*names, *contents]


def _read_npz(file: Path) -> _Contents:
    variables = {}
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as contents:
        for name, spelling in _select(contents.files).items():
            unpacked = contents.zip.getinfo(f"{spelling}.npy").file_size
            require_memory((unpacked // 8,), spelling, "reduce the model first")
            try:
                variables[name] = contents[spelling]
            except ValueError as error:
                raise ValueError(f"{spelling} must be a dense array of numbers: {error}") from None
        return variables, contents.files
