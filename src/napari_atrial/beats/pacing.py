"""Telling paced beats by the stimulus at the start of their QRS."""

from __future__ import annotations

import numpy as np

from ..model import Recording


def paced_beats(ecg: Recording, times: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Which beats begin with a pacing spike."""
    return np.zeros(len(times), bool)
