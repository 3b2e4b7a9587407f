"""How well each RR interval fits a rhythm that can be foreseen, against the scatter of fibrillation."""

from __future__ import annotations

import numpy as np
from scipy import ndimage


def _bell(x: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * (x / width) ** 2) / (width * np.sqrt(2 * np.pi))


def regularity(rr: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio of each interval, regular against fibrillation."""
    y = np.log(rr)
    past = np.pad(y, (4, 0), mode="reflect")
    off = y - ndimage.uniform_filter1d(y, 9)
    regular = 0.15 * _bell(off, 0.35)
    for lag, weight in enumerate((0.62, 0.11, 0.07, 0.05), 1):
        step = y - past[4 - lag : -lag]
        regular += weight * (0.6 * _bell(step, 0.02) + 0.4 * _bell(step, 0.06))
    return np.log((regular + 0.01) / (0.4 * _bell(off, 0.11) + 0.6 * _bell(off, 0.24) + 0.01))
