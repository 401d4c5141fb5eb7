"""The errors and the warning of the library."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

import numpy as np


class ResolventError(Exception):
    """Base of every error that the library raises."""


class InputError(ResolventError, ValueError):
    """An argument has the wrong shape or value."""


class InputTypeError(InputError, TypeError):
    """An argument has the wrong type: text for numbers, or complex for real ones."""


class ChannelError(InputError, IndexError):
    """An index selects no input or output."""


class SingularError(ResolventError, np.linalg.LinAlgError):
    """A matrix that must be inverted is singular to working precision."""


class ConvergenceError(ResolventError, np.linalg.LinAlgError):
    """An iteration reached its limit."""


class FileError(ResolventError, OSError, ValueError):
    """A file cannot be read, or does not hold what it should."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class TooLargeError(InputError, MemoryError):
    """A result cannot fit in memory."""


class MissingPackageError(ResolventError, ImportError):
    """A function needs an optional package that is not installed."""


class AccuracyWarning(UserWarning):
    """A result may be less accurate than usual; the message says why."""


_PACKAGE = Path(__file__).parent

# The filters of `warnings` belong to the whole process, so they would mute other threads too.
_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of this thread's accuracy warnings, and issue none of them."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def muted_scipy() -> Iterator[None]:
    """Silence a SciPy solver whose result is checked afterwards."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # Accuracy warnings point at the user's code, so this filter passes those of other threads.
        warnings.filterwarnings("ignore", module=r"(scipy|resolvent)\.")
        yield


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the line which called the library."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and _PACKAGE in Path(frame.f_code.co_filename).parents:
        frame = frame.f_back
        level += 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def warn_if_ill_conditioned(condition: float, matrix: str, advice: str) -> None:
    """Warn if inverting `matrix` may have left fewer than six digits."""
    error = condition * sys.float_info.epsilon
    if error > 1e-6:
        warn_accuracy(
            f"{matrix} is nearly singular, so the relative error may reach {error:.0e}: {advice}"
        )
