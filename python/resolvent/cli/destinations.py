"""The files that the command writes."""

import os
from pathlib import Path
from typing import Any

from .._checks import file_path
from .._optional import import_optional
from ..errors import FileError
from ..io.atomic import write_atomically

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_destinations(source: str | None, output: str | None, plot: str | None) -> None:
    """Refuse, before any long work, a file that cannot be written or would replace the input."""
    for name, endings in ((output, (".mat", ".npz")), (plot, _PICTURES)):
        if name is None:
            continue
        file = file_path(name)
        if file.suffix.lower() not in endings:
            raise FileError(f"{file}: the name must end in {' or '.join(endings[:3])}")
        if not file.parent.is_dir():
            raise FileError(f"{file}: the folder {file.parent} does not exist")
        if file.is_dir() or not all(
            os.access(x, os.W_OK) for x in (file.parent, file) if x.exists()
        ):
            raise FileError(
                f"{file}: cannot be written: it is a folder, or it or its folder is read-only"
            )
        if source is not None and file.exists() and Path(source).exists() and file.samefile(source):
            raise FileError(f"{file}: this is the input, and would be lost: choose another name")
    if plot is not None:
        import_optional("matplotlib", "--plot", "pip install matplotlib").use("agg")


def save_plot(name: str, axes: Any) -> None:
    """Write the figure of a grid of axes, and close it."""
    from matplotlib import pyplot

    file, figure = Path(name), axes.flat[0].figure
    try:
        write_atomically(
            file, lambda stream: figure.savefig(stream, format=file.suffix[1:].lower())
        )
    finally:
        pyplot.close(figure)
