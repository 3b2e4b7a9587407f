"""NumPy's .npy and .npz files. Arrays of Python objects are never unpickled."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...model import ReadError
from .. import limits, plausibility
from ..arrays import stored_array, stored_variables, time_first, variables_hold_ecg
from ..stored import Format, Stored, loss_notes

_MAX_ARRAYS = 1000


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    version = npy.read_magic(file)
    return npy.read_array_header_1_0(file) if version == (1, 0) else npy.read_array_header_2_0(file)


def _is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _archived(path: Path) -> dict[str, np.ndarray]:
    """The arrays that could be a signal or describe one. Images and volumes are not loaded."""
    variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if len(members) > _MAX_ARRAYS:
            raise ReadError(f"it holds more than the limit of {_MAX_ARRAYS:,} arrays")
        limits.check_unpacked(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as file:
                shape, fortran, dtype = _header(file)
                if dtype.hasobject or math.prod(shape) > limits.MAX_CHANNELS * max(shape, default=1):
                    continue
                # Reading first, and shaping after, allocates only what the member really holds.
                values = np.frombuffer(file.read(member.file_size), dtype)
                variables[member.filename[:-4]] = values.reshape(shape, order="F" if fortran else "C")
    return variables


def _mapped(path: Path) -> tuple[np.ndarray, list[str]]:
    """The array of an .npy file, or as much of it as a cut-off file holds."""
    with path.open("rb") as file:
        shape, fortran, dtype = _header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise ReadError("it holds Python objects, which are never unpickled: save an array of numbers")
    held, claimed = (path.stat().st_size - offset) // max(1, dtype.itemsize), math.prod(shape)
    notes = []
    if held < claimed:
        slowest = len(shape) - 1 if fortran else 0
        rows = held // (claimed // shape[slowest])
        if shape[slowest] != max(shape) or rows <= claimed // shape[slowest]:
            raise ReadError(f"it is cut off, and holds {held:,} of its {claimed:,} values")
        notes = loss_notes(rows, shape[slowest], None)
        shape = (*shape[:slowest], rows, *shape[slowest + 1 :])
    if not claimed:
        raise ReadError("it holds no samples")
    return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C"), notes


def load(path: Path, wanted: Sequence[str] | None) -> Stored:
    if _is_archive(path):
        return stored_variables(_archived(path), wanted)
    array, notes = _mapped(path)
    if array.dtype.names:
        stored = stored_variables({name: array[name] for name in array.dtype.names}, wanted)
    else:
        # A copy, so that nothing keeps the file mapped.
        stored = stored_array(np.array(time_first(array)))
    stored.notes += notes
    return stored


def holds_ecg(path: Path) -> bool:
    if _is_archive(path):
        return variables_hold_ecg(_archived(path))
    array = _mapped(path)[0]
    if array.dtype.names:
        return variables_hold_ecg({name: array[name] for name in array.dtype.names})
    return plausibility.looks_like_ecg(time_first(array))


FORMAT = Format(
    "NumPy", (".npy", ".npz"), lambda path, head: head.startswith(npy.MAGIC_PREFIX), load, holds_ecg
)
