"""Whether the atrial signal has separate waves with rest between them, whatever their shape."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from ..filters import high_pass
from ..spectral.frames import RATE_HZ, nearest_samples

_HIGH_PASS_HZ = 4.0
_BACKGROUND_S = 3.0
_BEFORE_QRS_S = np.arange(-0.26, -0.07, 1 / RATE_HZ)
_AROUND_PEAK_S = np.arange(-0.08, 0.09, 1 / RATE_HZ)


class Prominence:
    """The log of the highest power in a short span over the usual power, in the better half of the leads.

    f waves never rest, and give about 1.4. P waves give 3 or more even where their shape and PR interval
    change from beat to beat, as they do in multifocal rhythms.
    """

    def __init__(self, leads: np.ndarray) -> None:
        """`leads` comes from `slow_leads`."""
        power = np.abs(signal.hilbert(high_pass(leads, RATE_HZ, _HIGH_PASS_HZ), axis=0)) ** 2
        usual = np.column_stack([ndimage.median_filter(p, round(_BACKGROUND_S * RATE_HZ)) for p in power.T])
        better = np.sort(power / (usual + 1e-9), axis=1)[:, leads.shape[1] // 2 :]
        self._level = np.log(better.mean(axis=1) + 1e-9)

    def before_beats(self, time: np.ndarray) -> np.ndarray:
        return self._highest(time[:, None] + _BEFORE_QRS_S)

    def at_waves(self, time: np.ndarray) -> np.ndarray:
        return self._highest(time[:, None] + _AROUND_PEAK_S)

    def _highest(self, time: np.ndarray) -> np.ndarray:
        return self._level[nearest_samples(np.maximum(time, 0), RATE_HZ, len(self._level))].max(axis=1)
