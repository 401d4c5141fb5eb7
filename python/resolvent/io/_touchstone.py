"""Touchstone files, which scikit-rf interprets once they are known to be whole."""

import io
import re
from importlib import import_module
from pathlib import Path

import numpy as np

from .._checks import ComplexArray, RealArray
from ._cells import NUMBER, check_ending
from ._text_files import Unreadable

_SUFFIX = re.compile(r"\.(?:[ghsyz]([1-9][0-9]{0,2})p|ts)", re.IGNORECASE)
_NOISE_RECORD = 5


def is_touchstone(file: Path) -> bool:
    """Whether the name of `file` ends like that of a Touchstone file."""
    return bool(_SUFFIX.fullmatch(file.suffix))


def find_option_line(lines: list[str]) -> int | None:
    """Return the number of a line that only a Touchstone file would have near its start."""
    texts = enumerate(map(_bare, lines[:200]), 1)
    return next((k for k, text in texts if _is_option_line(text) and len(text.split()) > 3), None)


def read_touchstone(
    file: Path, lines: list[str], doubts: list[str]
) -> tuple[RealArray, ComplexArray]:
    """Return the frequencies in rad/s, and the S-parameters."""
    content = [(k, bare) for k, line in enumerate(lines, 1) if (bare := _bare(line))]
    start = next((i for i, (_, text) in enumerate(content) if _is_option_line(text)), None)
    if start is None:
        raise Unreadable(
            "there is no option line such as '# GHz S MA R 50' to give the units: add it, or "
            "rename the file if it is a plain table"
        )
    options = _in_standard_order(content[start][1])
    for line, text in content[start + 1 :]:
        if text != "#" and _is_option_line(text) and _in_standard_order(text) != options:
            raise Unreadable(
                f"line {line} has other options than line {content[start][0]}: "
                "split the file there, or delete it"
            )
    if any(text.lower().startswith("[version]") for _, text in content[:start]):
        texts = [text for _, text in content]
        texts[start] = " ".join(options)
        return _interpret(_version_2(texts, doubts), "data.ts")
    ports = re.sub(r"\D", "", file.suffix)
    if not ports:
        raise Unreadable("a .ts file must begin with [Version]: add it, or rename it to .s2p or so")
    records = _records(content[start + 1 :], int(ports))
    if content[-1][0] == len(lines):
        check_ending([record[-1] for record in records], len(lines), doubts)
    # scikit-rf would take a falling frequency for the start of noise parameters.
    records.sort(key=lambda record: float(record[0]))
    # Version 1 holds Z, Y, H and G over the reference, which scikit-rf undoes rightly only for Z.
    # With a reference of 1 there is nothing to undo, and the S-parameters are the same.
    return _interpret(list(map(" ".join, [[*options[:-1], "1"], *records])), f"data.s{ports}p")


def _bare(line: str) -> str:
    return "" if line.startswith("```") else line.partition("!")[0].strip()


def _is_option_line(text: str) -> bool:
    words = text[1:].lower().split()
    known = r"[kmg]?hz|[syzghr]|db|ma|ri|[0-9][0-9.,e+-]*"
    return text.startswith("#") and all(re.fullmatch(known, word) for word in words)


def _version_2(lines: list[str], doubts: list[str]) -> list[str]:
    """Check a file of version 2, and rewrite what scikit-rf would refuse or misread."""
    text = "\n".join(lines).lower()
    if "[end]" not in text:
        raise Unreadable("there is no [End]: the file is cut short")
    head, _, information = text.partition("[begin information]")
    text = head + information.partition("[end information]")[2]
    _check_declared_sizes(text)
    if re.search(r"\[matrix format\]\s*(?:upper|lower)", text):
        # A symmetric matrix has no order. With 21_12, scikit-rf mirrors the half that is missing.
        text = re.sub(r"\[two-port data order\].*", "", text)
        text = text.replace("[network data]", "[two-port data order] 12_21\n[network data]")
    if "[mixed-mode order]" in text:
        doubts.append(
            "the ports are mixed-mode: of each pair, the lower port is taken as the differential "
            "mode and the higher as the common mode"
        )
    return [line for line in text.split("\n") if line]


def _check_declared_sizes(text: str) -> None:
    """Compare the keywords of version 2 with the data, before any memory is set aside for them."""
    ports, frequencies = (
        int(match[1])
        if (match := re.search(rf"\[number of {name}\]\s*([0-9]{{1,9}})\b", text))
        else 0
        for name in ("ports", "frequencies")
    )
    found = len(text.partition("[network data]")[2].partition("[")[0].split())
    if not ports * frequencies or found not in (
        frequencies * (1 + 2 * ports**2),
        frequencies * (1 + ports + ports**2),  # one triangle
    ):
        raise Unreadable(
            f"[Network Data] has {found} numbers, which does not suit [Number of Ports] {ports} "
            f"and [Number of Frequencies] {frequencies}: the file is cut short or damaged"
        )


def _in_standard_order(options: str) -> list[str]:
    """Spell out the option line, whose entries may come in any order or be left to defaults."""
    words = options[1:].lower().replace(",", ".").split()
    defaults = {"[kmg]?hz": "ghz", "[syzgh]": "s", "db|ma|ri": "ma", "r": "r", "[0-9].*": "50"}
    return ["#"] + [
        next((word for word in words if re.fullmatch(pattern, word)), default)
        for pattern, default in defaults.items()
    ]


def _records(content: list[tuple[int, str]], ports: int) -> list[list[str]]:
    """Return the numbers for each frequency, which starts a line of odd length, without noise."""
    records: list[tuple[int, list[str]]] = []
    number = re.compile(NUMBER)
    for line, text in content:
        if text.startswith("#"):
            continue
        words = text.replace(";", " ").split()
        if bad := next((word for word in words if not number.fullmatch(word)), None):
            raise Unreadable(f"line {line} has {bad[:40]!r}, which is not a number: correct it")
        words = [word.lower().replace(",", ".").replace("d", "e") for word in words]
        if len(words) % 2 or not records:
            records.append((line, words))
        else:
            records[-1][1].extend(words)
    if not records:
        raise Unreadable("there are no data after the option line")
    size = 1 + 2 * ports**2
    whole = next((k for k, (_, words) in enumerate(records) if len(words) != size), len(records))
    if rest := records[whole:]:
        is_noise = ports == 2 and whole and all(len(words) == _NOISE_RECORD for _, words in rest)
        if not (is_noise and float(rest[0][1][0]) <= float(records[whole - 1][1][0])):
            raise Unreadable(
                f"the frequency on line {rest[0][0]} has {len(rest[0][1]) - 1} numbers, but "
                f"{ports} ports need {size - 1}: the file is cut short, or its suffix is wrong"
            )
    return [words for _, words in records[:whole]]


def _interpret(lines: list[str], name: str) -> tuple[RealArray, ComplexArray]:
    try:
        parser = import_module("skrf.io.touchstone").Touchstone
    except ImportError:
        raise Unreadable("Touchstone needs scikit-rf: pip install scikit-rf") from None
    # skrf.Network would try to unpickle a file, which can run code. Touchstone only parses.
    stream = io.StringIO("\n".join(lines) + "\n")
    stream.name = name
    try:
        hertz, parameters = parser(stream).get_sparameter_arrays()
    except Exception as error:  # The parser raises many kinds on a damaged file.
        raise Unreadable(f"this is not a readable Touchstone file ({str(error).strip()})") from None
    if not len(hertz):
        raise Unreadable("there are no data after the option line")
    return 2 * np.pi * hertz, parameters
