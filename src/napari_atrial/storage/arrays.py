"""Arrays as .npy members of a ZIP file. Long ones are written, and read, a block at a time."""

from __future__ import annotations

import math
import struct
import weakref
import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..model import LazySignal, Progress, Signal
from ..pipeline.disk import DiskSignal

_LARGEST_PACKED_BYTES = 2**26
_BLOCK_VALUES = 2**21
_LOCAL_HEADER = struct.Struct("<26x2H")  # ends in the lengths of the member's name and extra field

_open_signals: weakref.WeakKeyDictionary[DiskSignal, Path] = weakref.WeakKeyDictionary()


class ArrayWriter:
    """Gathers arrays under the names of their members, and then writes them all."""

    def __init__(self) -> None:
        self._members: dict[int, tuple[str, Signal, bool]] = {}

    def add(self, name: str, values: Signal, packed: bool = False) -> str:
        """The member that will hold the values. An array that is added twice is stored once."""
        return self._members.setdefault(id(values), (f"{name}.npy", values, packed))[0]

    def write(self, archive: zipfile.ZipFile, progress: Progress | None) -> None:
        total, done = sum(values.size for _, values, _ in self._members.values()), 0
        for name, values, packed in self._members.values():
            dtype = values.stored if isinstance(values, DiskSignal) else values.dtype
            member = zipfile.ZipInfo(name)
            if packed and values.size * dtype.itemsize < _LARGEST_PACKED_BYTES // 2:
                member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as stream:
                header = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": values.shape}
                npy.write_array_header_1_0(stream, header)
                rows = max(1, _BLOCK_VALUES // max(1, math.prod(values.shape[1:])))
                for start in range(0, len(values), rows):
                    block = _block(values, start, min(start + rows, len(values)))
                    stream.write(np.ascontiguousarray(block, dtype).tobytes())
                    done += block.size
                    if progress is not None:
                        progress(done / total)


def _block(values: Signal, start: int, stop: int) -> np.ndarray:
    return values.read_stored(start, stop) if isinstance(values, DiskSignal) else values[start:stop]


class ArrayReader:
    """Reads plain numbers and text only, and never more than the file really holds."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive = archive
        self._path = path

    def array(self, name: str) -> np.ndarray:
        shape, dtype, start = self._header(name)
        return np.frombuffer(self._archive.read(name), dtype, offset=start).reshape(shape).copy()

    def lazy(self, name: str) -> LazySignal:
        """A time × lead member that stays in the file."""
        (rows, leads), dtype, start = self._header(name)
        member = self._archive.getinfo(name)
        if member.compress_type != zipfile.ZIP_STORED or dtype.kind != "f":
            raise ValueError(f"{name} is not a plain signal.")
        with self._path.open("rb") as file:
            file.seek(member.header_offset)
            start += sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))) + file.tell()
        signal = DiskSignal(self._path.open("rb"), (rows, leads), dtype, start)
        _open_signals[signal] = self._path.resolve()
        return signal

    def _header(self, name: str) -> tuple[tuple[int, ...], np.dtype, int]:
        member = self._archive.getinfo(name)
        is_stored = member.compress_type == zipfile.ZIP_STORED
        with self._archive.open(member) as stream:
            npy.read_magic(stream)
            shape, transposed, dtype = npy.read_array_header_1_0(stream)
            start = stream.tell()
        if (
            transposed
            or dtype.kind not in "biufU"
            or member.file_size != start + math.prod(shape) * dtype.itemsize
            or member.file_size > (self._path.stat().st_size if is_stored else _LARGEST_PACKED_BYTES)
        ):
            raise ValueError(f"{name} is not what its header says.")
        return shape, dtype, start


def let_go_of(path: Path) -> None:
    """Move the long signals that are still read from a file out of it, and close it."""
    for signal, source in list(_open_signals.items()):
        if source == path.resolve():
            signal.move_to_scratch()
            del _open_signals[signal]
