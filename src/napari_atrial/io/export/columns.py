"""A recording's leads and references as the columns of a file."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...model import Progress, Recording
from ...model.clock import Start
from ...model.signal import is_gap
from ..stamp import Stamp

_BLOCK_VALUES = 2**19
_SMALLEST_RANGE = 1e-3
_LOOK_S, _SHORTEST_SKIPPED_S = 60, 3600


class Columns:
    def __init__(self, recording: Recording, with_date: bool) -> None:
        self.start = Start(recording.start_time, recording.start_date if with_date else None)
        self.parts, references = [recording], recording.references
        if references is not None and (len(references), references.fs) == (len(recording), recording.fs):
            self.parts.append(references)
        self.names = [name for part in self.parts for name in part.leads]
        self.calibrated = [part.calibrated for part in self.parts for _ in part.leads]
        # Only a cancellation leaves its beats with the signal.
        self.stamp = Stamp(recording.beats is not None, len(recording), len(recording.leads), recording.fs)

    def stretches(self) -> list[tuple[int, int]]:
        """The start and stop of each stretch between gaps that are known, and last an hour or more."""
        step, length = round(_LOOK_S * self.stamp.fs), self.stamp.length
        starts = [start for start in range(0, length, step) if not self._is_gap(start, start + step)]
        found: list[tuple[int, int]] = []
        for start in starts:
            goes_on = found and start - found[-1][1] < _SHORTEST_SKIPPED_S * self.stamp.fs
            found.append((found.pop()[0] if goes_on else start, min(length, start + step)))
        is_whole = len(found) == 1 and length - np.ptp(found[0]) < _SHORTEST_SKIPPED_S * self.stamp.fs
        return [(0, length)] if is_whole or not found else found

    def _is_gap(self, start: int, stop: int) -> bool:
        return all(is_gap(part.signal, start, min(stop, len(part))) for part in self.parts)

    def blocks(
        self, progress: Progress, multiple: int = 1, span: tuple[int, int] | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each block's first row and a copy of its values. All but the last have a `multiple` of rows."""
        rows = multiple * max(1, _BLOCK_VALUES // len(self.names) // multiple)
        first, last = span or (0, self.stamp.length)
        for start in range(first, last, rows):
            progress(start / self.stamp.length)
            block = np.hstack([part.signal[start : min(last, start + rows)] for part in self.parts])
            block[np.isinf(block)] = np.nan
            yield start, block

    def ranges(self, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest value of each column, which always differ."""
        low = high = np.full(len(self.names), np.nan)
        for _, block in chain.from_iterable(self.blocks(progress, 1, span) for span in self.stretches()):
            by_column = np.ascontiguousarray(block.T)
            low = np.fmin(low, np.fmin.reduce(by_column, 1))
            high = np.fmax(high, np.fmax.reduce(by_column, 1))
        low, high = np.nan_to_num(low), np.nan_to_num(high)
        return low, np.where(high > low, high, low + _SMALLEST_RANGE)


def digitised(block: np.ndarray, gain: np.ndarray, baseline: np.ndarray, bits: int) -> np.ndarray:
    """`block * gain + baseline` as integers, with the lowest integer for NaN. `block` is used up."""
    top = 2 ** (bits - 1) - 1
    block *= gain
    block += baseline
    np.clip(np.rint(block, out=block), -top, top, out=block)
    block[np.isnan(block)] = -top - 1
    return block.astype("<i2" if bits == 16 else "<i4")


def halves(progress: Progress) -> tuple[Progress, Progress]:
    """The progress of a first and of a second pass over the signal."""
    return lambda done: progress(done / 2), lambda done: progress((1 + done) / 2)
