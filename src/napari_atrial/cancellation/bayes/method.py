"""The method as users call it."""

from __future__ import annotations

import numpy as np

from ...filters import low_pass
from ...model import Beats, Recording, SignalError


def bayes(ecg: Recording, beats: Beats) -> Recording:
    """Subtract a template for each class of beat, and weigh what is left by its misfit."""
    if len(beats) < 2:
        raise SignalError(f"Cancellation needs at least 2 beats, and there are {len(beats)}.")
    x = low_pass(np.asarray(ecg.signal), ecg.fs, 45, order=4).copy()
    offsets = np.arange(
        -round(0.08 * ecg.fs), round(min(0.45, 0.6 * np.median(np.diff(beats.time))) * ecg.fs)
    )
    taper = np.minimum(1, np.minimum(offsets - offsets[0], offsets[-1] - offsets) / (0.02 * ecg.fs))[:, None]
    spread = np.zeros(x.shape)
    for label in np.unique(beats.label):
        rows = np.clip(beats.samples[beats.label == label, None] + offsets, 0, len(x) - 1)
        left = x[rows] - taper * x[rows].mean(0)
        variance = (left**2).mean(0)
        keep = np.minimum(1, 1.5 * np.median(variance, axis=0) / (variance + 1e-12))
        x[rows] = left * keep
        spread[rows] = np.sqrt(np.median(variance, axis=0) * (1 - keep + 1 / len(rows)))
    return ecg.replace(signal=x, uncertainty=spread, beats=beats)
