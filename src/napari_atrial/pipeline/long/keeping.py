"""Making a chunk's result small enough that those of all of a record's chunks can be kept."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import Recording, TimeFrequency, Trend, Waves
from ...model.spectra import TREND_COLUMNS
from .compact import Compact
from .disk import Store, is_long
from .walk import Chunk

IMAGE_VALUES = 2**23
PROFILE_VALUES = 2**24
TIME_DIGITS = 6
"""Times that agree to so many decimals of a second are the same, whichever chunk worked them out."""


def kept(result: Any, chunk: Chunk, whole: Recording, store: Store, enough_hz: float | None) -> Any:
    """A chunk's result as it is kept. Long signals go in the `store`, and times on the record's grid."""
    if isinstance(result, Recording):
        return _signals(result, whole, store, enough_hz)
    if isinstance(result, Waves) and result.emphasised is not None:
        return result.replace(emphasised=_signals(result.emphasised, whole, store, enough_hz))
    if isinstance(result, TimeFrequency):
        return _image(result, chunk, whole)
    return _trend(result, chunk, whole) if isinstance(result, Trend) else result


def in_core(time: np.ndarray, chunk: Chunk, fs: float) -> np.ndarray:
    """Which of a chunk's own times lie in its core."""
    start, stop = (
        round((edge - chunk.start) / fs, TIME_DIGITS) for edge in (chunk.core_start, chunk.core_stop)
    )
    time = time.round(TIME_DIGITS)
    return (time >= start) & ((time < stop) | (chunk.core_stop == chunk.stop))


def _signals(result: Recording, whole: Recording, store: Store, enough_hz: float | None) -> Recording:
    result = result.replace(beats=None, references=None, source=None)
    if not is_long(len(whole), len(result.leads)):
        return result
    signal, error = np.asarray(result.signal), result.uncertainty
    return result.replace(
        signal=Compact.of(signal, result.fs, store, enough_hz),
        uncertainty=None
        if error is None
        else Compact.of(np.asarray(error), result.fs, store, enough_hz, True),
    )


class _Grid:
    """Evenly spaced times over a whole record, in step with those that a method gives its first chunk."""

    def __init__(self, time: np.ndarray, chunk: Chunk, whole: Recording) -> None:
        self._time = time
        self._origin = chunk.start / whole.fs
        self.step = round(float(time[-1] - time[0]) / (len(time) - 1), 12)
        self.count = math.ceil(round((whole.duration - time[0]) / self.step, TIME_DIGITS))
        self._reach = np.array([chunk.start, chunk.stop]) / whole.fs

    def rows(self, every: int) -> np.ndarray:
        """Those of the record's rows within the chunk whose number is a multiple of `every`."""
        first, last = np.ceil(((self._reach - self._time[0]) / self.step / every).round(TIME_DIGITS))
        return every * np.arange(max(0, int(first)), int(last))

    def time(self, rows: np.ndarray) -> np.ndarray:
        """The rows' times, counted from the chunk's start."""
        return self._time[0] + rows * self.step - self._origin

    def at(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The method's values nearest in time to the rows, and NaN where it has none."""
        own = np.rint(rows - self._origin / self.step).astype(int)
        found = values.take(own, axis=0, mode="clip")
        found[(own < 0) | (own >= len(values))] = np.nan
        return found


def _image(image: TimeFrequency, chunk: Chunk, whole: Recording) -> TimeFrequency:
    """The core alone. Where the whole image would be too large, neighbouring times are averaged."""
    grid = _Grid(image.time, chunk, whole)
    pooled = math.ceil(grid.count * len(image.frequency) / IMAGE_VALUES)
    rows = grid.rows(pooled)
    rows = rows[in_core(grid.time(rows), chunk, whole.fs)]
    power = grid.at(image.power, rows[:, None] + np.arange(pooled))
    known = ~np.isnan(power[..., :1])
    count = known.sum(axis=1)
    power = power.sum(axis=1, where=known) / np.where(count > 0, count, np.nan)
    return replace(image, power=power.astype(np.float32), time=grid.time(rows + (pooled - 1) / 2))


def _trend(trend: Trend, chunk: Chunk, whole: Recording) -> Trend:
    """Where the profiles would be too large, only every few times are kept."""
    grid, profile = _Grid(trend.time, chunk, whole), trend.profile
    rows = grid.rows(1 if profile is None else math.ceil(grid.count * profile.shape[1] / PROFILE_VALUES))
    columns: dict[str, Any] = {name: grid.at(getattr(trend, name), rows) for name in TREND_COLUMNS}
    profile = None if profile is None else grid.at(profile, rows).astype(np.float32)
    return replace(trend, time=grid.time(rows), profile=profile, summary={}, **columns)
