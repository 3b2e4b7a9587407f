"""A long filtered signal, which is worked out as it is read, and so is neither kept nor saved."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...model import LazySignal, Recording, SignalError
from .stitched import Stitched
from .walk import Chunk, chunks_of, walk

_KEPT_CHUNKS = 3  # two that were filtered at once, and the one that fades into them
_BLOCK_VALUES = 2**14
_KEPT_BLOCKS = 512
"""The summary reads much the same excerpts after each edit. These hold them, in 70 MB at most."""
_EXCERPT_BLOCKS = 48  # longer reads skip the cache, since they would push the excerpts out of it


class DeferredFilter(Stitched):
    """The filtered signal of a long record. Reading it in order of time filters each chunk once."""

    def __init__(self, ecg: Recording, filter_chunk: Callable[[Chunk], Recording]) -> None:
        self.filter_chunk = filter_chunk
        chunks, whole = chunks_of(ecg), _FilteredChunks(ecg, filter_chunk)
        rows = max(1, _BLOCK_VALUES // len(ecg.leads))

        @lru_cache(maxsize=_KEPT_BLOCKS)
        def block(chunk: Chunk, number: int) -> np.ndarray:
            return whole(chunk)[number * rows : (number + 1) * rows].copy()

        def read(chunk: Chunk, start: int, stop: int) -> np.ndarray:
            numbers = range(start // rows, (stop - 1) // rows + 1)
            if len(numbers) > _EXCERPT_BLOCKS:
                return whole(chunk)[start:stop]
            return np.concatenate([block(chunk, n) for n in numbers])[start % rows :][: stop - start]

        segments = [_Filtered(chunk, len(ecg.leads), read) for chunk in chunks]
        super().__init__(chunks, segments, len(ecg.leads), ecg.fs)


class _FilteredChunks:
    """Filters a chunk, and keeps the last few. When they are asked for in order, it filters two at once."""

    def __init__(self, ecg: Recording, filter_chunk: Callable[[Chunk], Recording]) -> None:
        self._filter_chunk = filter_chunk
        self._leads = len(ecg.leads)
        self._chunks = chunks_of(ecg)
        self._recent: dict[int, np.ndarray] = {}  # replaced and never changed, so threads may share it

    def __call__(self, chunk: Chunk) -> np.ndarray:
        index, recent = self._chunks.index(chunk), self._recent
        if index in recent:
            return recent[index]
        due = self._chunks[index : index + 1 + (index - 1 in recent and index - 2 in recent)]
        made = dict(enumerate(walk(self._filtered, due), index))
        self._recent = dict([*self._recent.items(), *made.items()][-_KEPT_CHUNKS:])
        return made[index]

    def _filtered(self, chunk: Chunk) -> np.ndarray:
        try:
            return np.asarray(self._filter_chunk(chunk).signal)
        except SignalError:
            return np.broadcast_to(np.nan, (len(chunk), self._leads))


class _Filtered(LazySignal):
    def __init__(self, chunk: Chunk, leads: int, read: Callable[[Chunk, int, int], np.ndarray]) -> None:
        super().__init__((len(chunk), leads))
        self._chunk = chunk
        self._read = read

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._read(self._chunk, start, stop)
