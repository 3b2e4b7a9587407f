"""One chunk of a long signal, kept on disk at no higher a rate than it needs."""

from __future__ import annotations

from functools import cache
from operator import index
from typing import Any

import numpy as np

from ... import gaps
from ...filters import weighted_rows
from ...model import LazySignal, Recording
from ...model.signal import is_gap
from .disk import DiskSignal, Store
from .stitched import Stitched

FULL_RATE_VALUES = 2**27
"""A cohort exports a signal of more samples than this, over all its leads, at the rate that it is kept at."""
_SINC_TAPS = 8  # keeps waves of up to a quarter of the kept rate to within 1%


class Compact(LazySignal):
    """A signal of which every `stride`th sample is kept, and the others are interpolated when read.

    Attributes
    ----------
    values : DiskSignal
        The kept samples, each lead divided by its `scale`.
    missing : ndarray
        The lead, start and stop of each run of missing samples, as rows.
    linear : bool
        Whether to interpolate by straight lines, which never overshoot, and not by a Lanczos kernel.
    """

    def __init__(
        self,
        values: DiskSignal,
        scale: np.ndarray,
        stride: int,
        length: int,
        missing: np.ndarray,
        linear: bool,
    ) -> None:
        super().__init__((length, values.shape[1]))
        fits = 1 <= index(stride) <= length and len(values) == -(-(length - 1) // stride) + 1
        if not (fits and isinstance(values, DiskSignal) and scale.shape == values.shape[1:]):
            raise ValueError("The kept samples do not make a signal of that shape.")
        if (
            missing.dtype.kind != "i"
            or ((missing < 0) | (missing > [self.shape[1] - 1, length, length])).any()
        ):
            raise ValueError("The missing samples lie outside the signal.")
        self.values = values
        self.scale = scale
        self.stride = stride
        self.missing = missing
        self.linear = linear

    @classmethod
    def of(
        cls, x: np.ndarray, fs: float, store: Store, enough_hz: float | None, linear: bool = False
    ) -> Compact:
        """Store `x` as float32 or, where a rate of `enough_hz` suffices, at that rate and as float16."""
        stride = max(1, int(fs / (enough_hz or fs)))
        missing = np.zeros((0, 3), int)
        if not np.isfinite(x.sum()):
            runs = map(gaps.runs, ~np.isfinite(x).T)
            missing = np.concatenate([np.insert(spans, 0, lead, axis=1) for lead, spans in enumerate(runs)])
            x = np.asarray(gaps.bridged(Recording(x, fs)).signal)
        kept = x[np.minimum(np.arange(0, len(x) + stride - 1, stride), len(x) - 1)]
        scale = np.abs(kept).max(axis=0)
        values = (kept / np.where(scale > 0, scale, 1)).astype(np.float16 if enough_hz else np.float32)
        return cls(store.add(values), scale, stride, len(x), missing, linear)

    def __getitem__(self, key: Any) -> np.ndarray:
        if isinstance(key, slice) and key.step == self.stride and (rows := range(len(self))[key]):
            return self.read(rows.start, rows.stop, rows.step)
        return super().__getitem__(key)

    def read(self, start: int, stop: int, step: int = 1) -> np.ndarray:
        """Every `step`th row from `start` to `stop`. The step is 1 or the stride."""
        out = (
            self.values.read(start, stop) * self.scale
            if self.stride == 1
            else self._between(start, stop, step)
        )
        _, firsts, lasts = self.missing.T
        for lead, first, last in self.missing[(firsts < stop) & (lasts > start)]:
            out[max(0, -((start - first) // step)) : -((start - last) // step), lead] = np.nan
        return out

    def _between(self, start: int, stop: int, step: int) -> np.ndarray:
        weights = _weights(self.stride, self.linear)
        reach, at = weights.shape[1] // 2, start // self.stride
        first, last = max(at - reach + 1, 0), min((stop - 1) // self.stride + reach + 1, len(self.values))
        known = self.values.read(first, last)
        known *= self.scale
        # The phases are turned so that the first is that of `start`.
        later, phases = np.divmod(start % self.stride + np.arange(0, self.stride, step), self.stride)
        firsts = at - reach + 1 - first + later
        return weighted_rows(known, weights[phases], firsts, 1, len(range(start, stop, step)))


def for_export(recording: Recording) -> Recording:
    """A very long signal at the rate that it is kept at. Any other is returned as it is."""
    signal = recording.signal
    if not isinstance(signal, Stitched) or signal.size <= FULL_RATE_VALUES:
        return recording
    stride = min((segment.stride for segment in signal.segments if isinstance(segment, Compact)), default=1)
    if stride == 1:
        return recording
    others = dict.fromkeys(("uncertainty", "beats", "references"))
    return recording.replace(signal=_Thinned(signal, stride), fs=recording.fs / stride, **others)


class _Thinned(LazySignal):
    def __init__(self, signal: Stitched, stride: int) -> None:
        super().__init__((-(-len(signal) // stride), signal.shape[1]))
        self._signal = signal
        self._stride = stride

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._signal.read(start * self._stride, (stop - 1) * self._stride + 1, self._stride)

    def is_gap(self, start: int, stop: int) -> bool:
        return is_gap(self._signal, start * self._stride, stop * self._stride)


@cache
def _weights(stride: int, linear: bool) -> np.ndarray:
    """For each sample from one kept sample to the next, the weights of the kept samples round it."""
    reach = 1 if linear else _SINC_TAPS // 2
    distance = np.arange(1 - reach, reach + 1) - np.arange(stride)[:, None] / stride
    weights = 1 - np.abs(distance) if linear else np.sinc(distance) * np.sinc(distance / reach)
    return weights / weights.sum(axis=1, keepdims=True)
