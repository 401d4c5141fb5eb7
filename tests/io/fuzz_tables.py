"""Fuzzes the table readers with atheris: anything but a result or a FileError is a fault."""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["resolvent.io"]):
    from resolvent import AccuracyWarning, FileError, load_frequency_data, load_time_data

FOLDER = tempfile.TemporaryDirectory()
TABLE = Path(FOLDER.name) / "table.csv"


def read(content):
    TABLE.write_bytes(content)
    for options in {}, {"columns": ["Hz", "dB", "deg"]}, {"decimal": ",", "table": 1}:
        with suppress(FileError):
            assert np.isfinite(load_frequency_data(TABLE, **options).response).all()
    for options in {}, {"columns": ["ms", "input", "output"]}, {"dt": 0.1, "table": 0}:
        with suppress(FileError):
            record = load_time_data(TABLE, **options)
            assert np.isfinite(record.y).all()
            assert (np.diff(record.t) > 0).all()


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", AccuracyWarning)
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
