"""Building blocks of signals that are read a span at a time.

Each read opens the file anew and maps nothing. So these signals can be pickled and shared between
threads, and what was read does not stay resident.
"""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import LazySignal, ReadError, Signal
from ..model.signal import LARGEST_VALUE, is_gap


def read_bytes(path: Path, offset: int, count: int) -> bytes:
    """Bytes that the file was seen to hold when it was opened."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            data = file.read(count)
    except OSError as error:
        raise ReadError(f"{path.name} can no longer be read: {error.strerror}.") from error
    if len(data) < count:
        raise ReadError(f"{path.name} has become shorter since it was opened.")
    return data


def int24(data: np.ndarray) -> np.ndarray:
    """The little-endian 24-bit integers in an array of bytes."""
    padded = np.zeros((data.size // 3, 4), np.uint8)
    padded[:, 1:] = data.reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8


def physical(digital: np.ndarray, baseline: ArrayLike, gain: ArrayLike, invalid: int | None) -> np.ndarray:
    """`(digital - baseline) / gain`, with NaN for the value that marks a missing sample."""
    values = digital.astype(float)
    if invalid is not None:
        values[digital == invalid] = np.nan
    if np.any(baseline):
        values -= baseline
    values /= gain
    return values


class Framed(LazySignal):
    """Channels stored in frames, each with its own number of samples in a frame.

    The signal has the rate of the fastest channel, and slower ones are interpolated.
    """

    def __init__(self, frames: int, per_frame: Sequence[int], rows_per_frame: int | None = None) -> None:
        self.frames = frames
        self.per_frame = list(per_frame)
        self.rows_per_frame = rows_per_frame or max(per_frame)
        super().__init__((frames * self.rows_per_frame, len(per_frame)))

    @abstractmethod
    def read_frames(self, first: int, last: int) -> Iterable[np.ndarray]:
        """The values of each channel in frames `first` up to, and not including, `last`."""

    def read(self, start: int, stop: int) -> np.ndarray:
        rows = self.rows_per_frame
        interpolated = min(self.per_frame) < rows
        first, last = start // rows, min(self.frames, -(-stop // rows) + interpolated)
        begin, end = start - first * rows, stop - first * rows
        out = np.empty((self.shape[1], stop - start))
        for column, values in enumerate(self.read_frames(first, last)):
            if self.per_frame[column] == rows:
                out[column] = values[begin:end]
            else:
                at = np.arange(begin, end) * self.per_frame[column] / rows
                out[column] = np.interp(at, np.arange(len(values)), values)
        return np.ascontiguousarray(out.T)


class Extent(NamedTuple):
    """`length` rows of `signal`, from its row `offset`, which belong at row `start` and in `columns`."""

    start: int
    length: int
    signal: Signal
    offset: int = 0
    columns: Sequence[int] | slice = slice(None)


class Spliced(LazySignal):
    """Extents laid out in time, earliest first, with NaN between them."""

    def __init__(self, extents: Sequence[Extent], shape: tuple[int, int]) -> None:
        super().__init__(shape)
        self.extents = list(extents)
        self.starts = [extent.start for extent in extents]

    def read(self, start: int, stop: int) -> np.ndarray:
        out = np.full((stop - start, self.shape[1]), np.nan)
        touched = slice(max(0, bisect_right(self.starts, start) - 1), bisect_right(self.starts, stop))
        for at, length, signal, offset, columns in self.extents[touched]:
            first, last = max(start, at), min(stop, at + length)
            if first < last:
                out[first - start : last - start, columns] = signal[first - at + offset : last - at + offset]
        return out

    def is_gap(self, start: int, stop: int) -> bool:
        before = bisect_left(self.starts, stop)
        return not before or self.starts[before - 1] + self.extents[before - 1].length <= start


class Selected(LazySignal):
    """Some columns of another signal, each multiplied by its own factor. What no sample can be is missing."""

    def __init__(self, signal: Signal, columns: Sequence[int], factors: Sequence[float]) -> None:
        super().__init__((len(signal), len(columns)))
        self.signal = signal
        self.columns = list(columns)
        self.factors = np.array(factors, float)

    def read(self, start: int, stop: int) -> np.ndarray:
        lazy = isinstance(self.signal, LazySignal)
        span = (
            self.signal.read(start, stop) if isinstance(self.signal, LazySignal) else self.signal[start:stop]
        )
        if lazy and self.columns == list(range(span.shape[1])) and (self.factors == 1).all():
            return span
        values = span.take(self.columns, axis=1) * self.factors
        values[np.abs(values) > LARGEST_VALUE] = np.nan
        return values

    def is_gap(self, start: int, stop: int) -> bool:
        return is_gap(self.signal, start, stop)


class TwelveLeads(LazySignal):
    """The 12 standard leads, and any further columns, of a signal that starts I, II, V1 to V6."""

    def __init__(self, signal: LazySignal) -> None:
        super().__init__((len(signal), signal.shape[1] + 4))
        self.signal = signal

    def read(self, start: int, stop: int) -> np.ndarray:
        span = self.signal.read(start, stop)
        one, two = span[:, 0], span[:, 1]
        return np.column_stack(
            [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, span[:, 2:]]
        )

    def is_gap(self, start: int, stop: int) -> bool:
        return self.signal.is_gap(start, stop)
