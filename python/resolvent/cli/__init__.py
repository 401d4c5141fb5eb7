"""The ``resolvent`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from ..errors import AccuracyWarning, ResolventError
from .arguments import as_options, parse
from .commands import fit, study

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with `arguments`, by default those of the process; return its status."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name need not suit the terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _print(options)
    except (ResolventError, MemoryError) as error:
        _complain("resolvent", str(error) or "there is not enough memory")
        return 1
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # There the reader has merely left.
            _complain("resolvent", f"{error.filename or 'standard output'}: {error.strerror}")
        # Python would fail again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _print(options: argparse.Namespace) -> None:
    lines: Iterator[str] = fit(options) if "data" in options else study(options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        for line in lines:
            print(line, flush=True)
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                _complain("warning", message)
            caught.clear()


def _complain(prefix: str, message: str) -> None:
    print(f"{prefix}: {as_options(' '.join(message.splitlines()))}", file=sys.stderr)
