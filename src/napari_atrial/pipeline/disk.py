"""Long results, kept in files.

They are read and written, and not mapped, so that they never count towards the process's memory.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import weakref
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ..model import LazySignal, ReadError, WriteError

IN_MEMORY_VALUES = 2**23
"""A result with more samples than this, over all its leads, goes on disk."""
_COPY_BYTES = 2**24


class DiskSignal(LazySignal):
    """Rows of `stored` values from `offset` in an open file, which is closed when this is dropped."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int], stored: DTypeLike, offset: int = 0) -> None:
        super().__init__(shape)
        self.stored = np.dtype(stored)
        self._row_bytes = shape[1] * self.stored.itemsize
        self._lock = threading.Lock()
        self._use(file, offset)

    def _use(self, file: IO[bytes], offset: int) -> None:
        self._file, self._offset = file, offset
        self._close = weakref.finalize(self, file.close)

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.read_stored(start, stop).astype(float)

    def read_stored(self, start: int, stop: int) -> np.ndarray:
        """The rows in the type that they have in the file."""
        with self._lock:
            self._file.seek(self._offset + start * self._row_bytes)
            data = self._file.read((stop - start) * self._row_bytes)
        if len(data) < (stop - start) * self._row_bytes:
            raise ReadError("The file that holds this result has been cut short since it was opened.")
        return np.frombuffer(data, self.stored).reshape(stop - start, self.shape[1])

    def __setitem__(self, rows: slice, values: np.ndarray) -> None:
        data = np.ascontiguousarray(values, self.stored)
        try:
            with self._lock:
                self._file.seek(self._offset + rows.start * self._row_bytes)
                self._file.write(data.data)
                self._file.flush()
        except OSError as error:
            raise WriteError(
                f"A long result cannot be kept in {scratch_folder()}: {error.strerror}."
            ) from error

    def move_to_scratch(self) -> None:
        """Copy the rows to a temporary file, and let go of the file that they were in."""
        size = len(self) * self._row_bytes
        copy = _scratch_file(size)
        with self._lock:
            self._file.seek(self._offset)
            for done in range(0, size, _COPY_BYTES):
                copy.write(self._file.read(min(_COPY_BYTES, size - done)))
            self._close()
            self._use(copy, 0)


def new_signal(shape: tuple[int, int], stored: DTypeLike = np.float32) -> np.ndarray | DiskSignal:
    """Room for a result: an array or, for a long one, a temporary file of `stored` values."""
    if shape[0] * shape[1] <= IN_MEMORY_VALUES:
        return np.empty(shape)
    return DiskSignal(_scratch_file(shape[0] * shape[1] * np.dtype(stored).itemsize), shape, stored)


def _scratch_file(size: int) -> IO[bytes]:
    """A file that the system deletes when it is closed, even if the process is killed."""
    folder = scratch_folder()
    if shutil.disk_usage(folder).free < size:
        raise WriteError(
            f"A long result needs {size / 1e9:.1f} GB in {folder}, which has less free: "
            "make room, or name another folder in TMPDIR."
        )
    return tempfile.TemporaryFile(prefix="napari-atrial-", dir=folder)


def scratch_folder() -> Path:
    """Where large temporary files go."""
    # Many Linux systems keep /tmp in memory, and /var/tmp on disk for files like these.
    large = Path("/var/tmp")
    if os.environ.keys().isdisjoint({"TMPDIR", "TEMP", "TMP"}) and os.access(large, os.W_OK):
        return large
    return Path(tempfile.gettempdir())
