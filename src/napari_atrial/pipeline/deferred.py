"""A long filtered signal that is worked out again as it is read, and so need not be saved."""

from __future__ import annotations

import threading

import numpy as np

from ..model import LazySignal, Recording, SignalError
from .analysis import Analysis
from .joining import Stitches
from .piece import Piece
from .settings import Settings
from .walk import chunks_of


class DeferredFilter(LazySignal):
    """What `run` gives as the filtered signal. Each chunk is filtered when it is first read."""

    def __init__(self, ecg: Recording, settings: Settings) -> None:
        super().__init__((len(ecg), len(ecg.leads)))
        self._analysis = Analysis(ecg, settings)
        self._left = chunks_of(ecg)
        self._stitches = Stitches(self.shape, ecg.fs)
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> np.ndarray:
        fade = self._stitches.fade
        with self._lock:
            for chunk in [c for c in self._left if c.core_start - fade < stop and start < c.core_stop + fade]:
                try:
                    values = Piece(self._analysis, chunk, lead=0).make("filter").signal
                except SignalError:
                    values = None
                self._stitches.add(chunk, values)
                self._left.remove(chunk)
        return self._stitches.signal[start:stop]
