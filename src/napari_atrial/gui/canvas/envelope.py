"""Drawing any span of a signal from a bounded number of points, with no QRS lost."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from ...model import Progress, Recording, Signal
from .view import View

BLOCK = 256
_READ_VALUES = 2**20


class Envelope:
    """The least and the greatest value of each block of samples. Blocks not yet read are NaN."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        shape = (signal.shape[1], -(-len(signal) // BLOCK))
        self.low, self.high = (np.full(shape, np.nan, np.float32) for _ in range(2))
        self.started = self.complete = False
        self.done = 0.0

    def fill(self, progress: Progress = lambda _: None) -> None:
        length, leads = self._signal.shape
        stride = BLOCK * max(1, _READ_VALUES // leads // BLOCK)
        for start in range(0, length, stride):
            part = np.ascontiguousarray(self._signal[start : start + stride].T, np.float32)
            edges = np.arange(0, part.shape[1], BLOCK)
            blocks = slice(start // BLOCK, start // BLOCK + len(edges))
            self.low[:, blocks] = np.fmin.reduceat(part, edges, axis=1)
            self.high[:, blocks] = np.fmax.reduceat(part, edges, axis=1)
            self.done = start / length
            progress(self.done)
        self.complete = True

    def outline(self, start: int, stop: int, columns: list[int], bins: int) -> tuple[np.ndarray, np.ndarray]:
        """As `outline`, for a span too long to read."""
        first, last = start // BLOCK, -(-stop // BLOCK)
        edges = np.unique(np.linspace(0, last - first, bins, endpoint=False).astype(int))
        low = np.fmin.reduceat(self.low[:, first:last], edges, axis=1)[columns]
        high = np.fmax.reduceat(self.high[:, first:last], edges, axis=1)[columns]
        values = np.stack([low, high], axis=2).reshape(len(columns), -1).astype(float)
        return np.broadcast_to(np.repeat((first + edges + 0.5) * BLOCK, 2), values.shape), values


_envelopes: WeakKeyDictionary[Recording, Envelope] = WeakKeyDictionary()


def is_far_out(signal: Recording, view: View) -> bool:
    """Whether a pixel spans a block, so that the envelope is all that there is to see."""
    return signal.fs / view.zoom >= BLOCK


def envelope_of(signal: Recording) -> Envelope:
    """The signal's one envelope. That of a signal on disk is left for a background job to fill."""
    if signal not in _envelopes:
        _envelopes[signal] = envelope = Envelope(signal.signal)
        if isinstance(signal.signal, np.ndarray):
            envelope.started = True
            envelope.fill()
    return _envelopes[signal]


def line_in_view(
    signal: Recording, span: tuple[float, float], columns: list[int], bins: int, view: View
) -> tuple[np.ndarray, np.ndarray]:
    """`outline` for a span in seconds, from the envelope if the view is far out."""
    first, last = samples_of(signal, span)
    if is_far_out(signal, view):
        return envelope_of(signal).outline(first, last, columns, bins)
    return outline(signal.signal, first, last, columns, bins)


def samples_of(signal: Recording, span: tuple[float, float]) -> tuple[int, int]:
    return int(span[0] * signal.fs), min(len(signal), math.ceil(span[1] * signal.fs) + 1)


def outline(
    signal: Signal, start: int, stop: int, columns: list[int], bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sample numbers and values (each lead × point) of a line that looks like the span.

    It passes through the extremes of at least `bins` equal parts, in the order that they came.
    """
    values = np.ascontiguousarray(signal[start:stop, columns].T)
    size = values.shape[1] // bins
    if size < 3:
        return np.broadcast_to(np.arange(start, start + values.shape[1]), values.shape), values
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % size)), "edge")
    parts = padded.reshape(len(columns), -1, size)
    extremes = np.sort(np.stack([parts.argmin(axis=2), parts.argmax(axis=2)], axis=2), axis=2)
    at = (extremes + size * np.arange(parts.shape[1])[:, None]).reshape(len(columns), -1)
    return start + at, np.take_along_axis(padded, at, axis=1)
