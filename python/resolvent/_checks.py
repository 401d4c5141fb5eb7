"""Input checks that all public functions share. Each names the argument that it refuses."""

import math
import numbers
import operator
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._core import kernels
from ._memory import require_memory
from .errors import InputError, InputTypeError

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
NumericArray = NDArray[np.float64] | NDArray[np.complex128]

_Choice = TypeVar("_Choice")


def _as_numbers(value: Any, name: str) -> NDArray[Any]:
    if hasattr(value, "toarray"):
        require_memory(value.shape, f"{name} as a dense matrix", "reduce the model first")
        value = value.toarray()
    if hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
        raise InputError(f"{name} has masked entries: fill or remove them")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged: give all its rows the same length") from None
    if array.dtype.kind in "biufc":
        return array
    # Fractions, decimals and integers beyond 64 bits arrive as objects.
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat):
        try:
            converted = array.astype(np.complex128)
        except OverflowError:
            raise InputError(f"{name} has an entry beyond the range of float64") from None
        return converted if converted.imag.any() else converted.real
    found = "text" if array.dtype.kind in "SU" else type(value).__name__
    raise InputTypeError(f"{name} must hold numbers only, but is or contains {found}")


def require_finite(array: NDArray[Any], name: str) -> None:
    """Refuse a contiguous float64 or complex128 array that holds NaN or inf, and say where."""
    if not kernels.are_finite(array if array.dtype == float else array.reshape(-1).view(float)):
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        place = f"{name}{list(index)}" if index else name
        raise InputError(
            f"{name} must be finite, but {place} is {array[index]}: replace NaN and inf"
        )


def _for_kernels(array: NDArray[Any], dtype: type, name: str) -> NDArray[Any]:
    if array.size > 2**23 and (array.dtype != dtype or not array.flags.c_contiguous):
        require_memory(array.shape, f"a contiguous copy of {name}", "pass it in parts")
    array = np.asarray(array, dtype=dtype, order="C")
    array = array if array.flags.aligned else array.copy()
    require_finite(array, name)
    return array


def real_array(value: Any, name: str) -> RealArray:
    """Return `value` as a finite, contiguous float64 array, copying only if necessary."""
    if type(value) is np.ndarray and kernels.is_ready(value):
        return value
    array = _as_numbers(value, name)
    if array.dtype.kind == "c":
        if array.imag.any():
            raise InputTypeError(
                f"{name} must be real, but has complex entries: "
                "pass its real part if the imaginary part is rounding error"
            )
        array = array.real
    return _for_kernels(array, np.float64, name)


def complex_array(value: Any, name: str) -> ComplexArray:
    """Return `value` as a finite, contiguous complex128 array."""
    return _for_kernels(_as_numbers(value, name), np.complex128, name)


def numeric_array(value: Any, name: str) -> NumericArray:
    """Return `value` as complex128 if it has an imaginary part, else as float64."""
    array = _as_numbers(value, name)
    if array.dtype.kind == "c" and array.imag.any():
        return complex_array(array, name)
    return real_array(array, name)


def vector(array: NDArray[Any], name: str) -> NDArray[Any]:
    """Return `array` with one axis; a number becomes a vector of length 1."""
    if array.ndim > 1:
        raise InputError(
            f"{name} must have one axis, but has the shape {array.shape}: flatten it with ravel()"
        )
    return array.reshape(-1)


def real_number(value: Any, name: str) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool | np.bool_) or value is None:
        raise InputTypeError(f"{name} must be a number, not {value}")
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = real_array(value, name)
    if array.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def time_step(value: Any, name: str = "dt") -> float:
    """Return `value` as a positive, finite float."""
    step = real_number(value, name)
    if step <= 0:
        raise InputError(f"{name} must be a positive time step, not {step:g}")
    return step


def sampling_period(value: Any) -> float | None:
    """Return a model's `dt`: None for continuous time, else a positive float."""
    if value is None:
        return None
    if real_number(value, "dt") <= 0:
        raise InputError(f"dt must be positive, or None for continuous time, not {value}")
    return float(value)


def relative_tolerance(value: Any) -> float | None:
    """Return `rtol`: None for the default, else a float in [0, 1)."""
    if value is None:
        return None
    rtol = real_number(value, "rtol")
    if not 0 <= rtol < 1:
        raise InputError(f"rtol is relative, so it must be at least 0 and below 1, not {rtol:g}")
    return rtol


def integer(value: Any, name: str, minimum: int = 0) -> int:
    """Return `value` as an int of at least `minimum` that the kernels can hold."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputTypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}")
    if number > 2**40:
        raise InputError(f"{name}={number} is more than any memory can hold")
    return number


def flag(value: Any, name: str) -> bool:
    """Return `value` as a bool. Text is refused, since even "no" would count as true."""
    if not isinstance(value, bool | np.bool_ | numbers.Integral) or value not in (0, 1):
        raise InputTypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(value: Any, name: str, options: Collection[str]) -> str:
    """Return `value` if it is among `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def choice(value: Any, name: str, options: Mapping[str, _Choice]) -> _Choice:
    """Return what `options` holds for `value`."""
    return options[one_of(value, name, options)]


def check_out(
    out: Any, dtype: type, shape: tuple[int, ...], source: NDArray[Any], name: str
) -> None:
    """Refuse an `out` that a kernel cannot fill while it reads the argument `name`."""
    if not isinstance(out, np.ndarray) or out.dtype != dtype or hasattr(out, "mask"):
        raise InputTypeError(f"out must be a NumPy array of {np.dtype(dtype)}")
    if out.shape != shape:
        raise InputError(f"out must have the shape {shape}, not {out.shape}")
    if not out.flags.carray:
        raise InputError("out must be writable and contiguous in C order: make it with np.empty")
    if np.may_share_memory(out, source):
        raise InputError(f"out overlaps {name}: pass a separate array")


def file_path(value: Any, name: str = "path") -> Path:
    """Return `value` as a path."""
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"{name} must be text or a path, not {type(value).__name__}")
    if "\0" in (path := os.fsdecode(value)):
        raise InputError(f"{name} holds a null character, which no file name can")
    return Path(path)


def thread_count(threads: Any) -> int:
    """Return `threads`, else RESOLVENT_NUM_THREADS, else the number of usable processors."""
    if threads is not None:
        return min(integer(threads, "threads", 1), 1024)
    if usable := kernels.default_threads():
        return usable
    if setting := os.environ.get("RESOLVENT_NUM_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"RESOLVENT_NUM_THREADS must be a positive integer, not {setting!r}")
        return min(int(setting), 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
