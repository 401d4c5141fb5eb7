"""Turns a file into lines of text, whatever wrote it, or says why it cannot."""

import codecs
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._checks import file_path
from ..errors import FileError, InputError, MissingFileError, warn_accuracy

SIZE_LIMIT = 64 * 2**20

_Result = TypeVar("_Result")

_MARKS = {  # UTF-32 comes first, because its mark begins with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN = {
    b"PK\x03\x04": "a workbook or zip archive: export the table as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: export the table as CSV",
    b"\x1f\x8b": "compressed: unpack it",
    b"MATLAB 5.0": "a MATLAB file: read its arrays with scipy.io.loadmat",
    b"MATLAB 7.3": "a MATLAB file: read its arrays with h5py",
    b"\x89HDF": "an HDF5 file: read its arrays with h5py",
    b"\x93NUMPY": "a NumPy file: read it with numpy.load",
    b"RIFF": "a sound file: read it with scipy.io.wavfile",
    b"%PDF": "a PDF document: export the data as CSV",
    b"\x89PNG": "a picture: export the data as CSV",
    b"\xff\xd8\xff": "a picture: export the data as CSV",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
}
_MARKUP = re.compile(r'\s*(?:<[?!]?[a-zA-Z]+[ >]|\{\s*["}]|\[\s*[\[{])')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
# Full-width forms, the minus sign and the dashes that word processors put for it.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= dict.fromkeys([0x2212, *range(0x2010, 0x2016)], ord("-"))


class Unreadable(Exception):
    """What is wrong with a file. `load` adds the file's name."""


def load(path: str | os.PathLike[str], read: Callable[[Path, list[str]], _Result]) -> _Result:
    """Call `read` with the file and a list for its doubts, and report under the file's name."""
    file = file_path(path)
    doubts: list[str] = []
    try:
        with np.errstate(all="ignore"):  # The readers look for overflow in their results.
            result = read(file, doubts)
    except Unreadable as error:
        raise FileError(f"{file}: {error}") from None
    for doubt in dict.fromkeys(doubts):
        warn_accuracy(f"{file}: {doubt}")
    return result


def read_lines(file: Path, encoding: str | None) -> list[str]:
    """Return the lines of `file`. The last is empty if the file ends with a line break."""
    text = _decode(_read_bytes(file), encoding).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise Unreadable("the file is empty")
    if control := _CONTROL.search(text):
        raise Unreadable(
            f"this is binary or damaged, not a text table: character {control.start()} is "
            f"{control[0]!r}. Export the data as text, or give encoding"
        )
    if _MARKUP.match(text):
        raise Unreadable("this is HTML, XML or JSON, not a table: export the data as CSV")
    return re.split(r"\r\n|\r|\n", text if text.isascii() else text.translate(_PLAIN))


def first_bytes(file: Path, count: int) -> bytes:
    """Return up to `count` bytes of a regular file."""
    try:
        if file.exists() and not file.is_file():
            raise Unreadable("this is a folder, a pipe or a device, not a file")
        with file.open("rb") as stream:
            return stream.read(min(file.stat().st_size + 1, count))
    except FileNotFoundError:
        raise MissingFileError(f"{file}: no such file") from None
    except (OSError, UnicodeError) as error:
        raise Unreadable(f"cannot be opened: {getattr(error, 'strerror', error)}") from None


def _read_bytes(file: Path) -> bytes:
    content = first_bytes(file, SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise Unreadable(
            f"the file exceeds the limit of {SIZE_LIMIT >> 20} MiB: "
            "split it, or read it with numpy.loadtxt"
        )
    for signature, kind in _FOREIGN.items():
        if content.startswith(signature):
            raise Unreadable(f"this is not a text table, but {kind}")
    return content


def _decode(content: bytes, encoding: str | None) -> str:
    name = _marked_encoding(content) if encoding is None else encoding
    try:
        return content.decode("utf-8" if name is None else name)
    except (LookupError, TypeError):
        raise InputError(f"encoding must name a text encoding, not {encoding!r}") from None
    except ValueError as error:
        if name is None:  # Digits are the same in every code page, and names matter little.
            return content.decode("cp1252", errors="replace")
        raise Unreadable(f"the file is cut short, or is not {name} text ({error})") from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in every other byte being zero.
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None
