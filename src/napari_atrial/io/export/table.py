"""A signal, or any table of measures, as a CSV file."""

from __future__ import annotations

from codecs import BOM_UTF8
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...model import Progress, WriteError
from ..formats.signal_csv import headings
from ..safety import Paths, atomic_path
from ..text.writing import csv_bytes
from .columns import Columns

_BLOCK_ROWS = 20_000  # a day of AF has half a million waves
_DECIMALS = 4  # a tenth of a millisecond in a time


def write_csv(columns: Columns, path: Path, progress: Progress, protect: Paths) -> Path:
    """One row of headings says all that is needed to read the signal again."""
    row = "%.6f" + ",%.8g" * len(columns.names) + "\r\n"
    with atomic_path(path, protect) as temporary, temporary.open("wb") as file:
        file.write(csv_bytes([headings(columns.stamp, columns.names, columns.calibrated)]))
        for start, block in columns.blocks(progress):
            table = np.column_stack([(start + np.arange(len(block))) / columns.stamp.fs, block])
            file.write(((row * len(table)) % tuple(table.ravel().tolist())).replace("nan", "NaN").encode())
    return path


def write_table(columns: Mapping[str, ArrayLike], path: str | Path, *, protect: Paths = ()) -> Path:
    """Write columns of one length under their names. NaN and None are empty cells."""
    path = Path(path).expanduser()
    if path.suffix.lower() != ".csv":
        raise WriteError(f"Cannot write {path.name}: a table's file must end in .csv.")
    arrays = [a.round(_DECIMALS) if a.dtype.kind == "f" else a for a in map(np.asarray, columns.values())]

    def rows(start: int) -> Iterator[tuple[object, ...]]:
        return zip(*(values[start : start + _BLOCK_ROWS].tolist() for values in arrays), strict=True)

    with atomic_path(path, protect) as temporary, temporary.open("wb") as file:
        file.write(csv_bytes([list(columns), *rows(0)]))
        for start in range(_BLOCK_ROWS, len(arrays[0]), _BLOCK_ROWS):
            file.write(csv_bytes(rows(start)).removeprefix(BOM_UTF8))
    return path
