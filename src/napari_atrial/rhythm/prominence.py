"""Whether some separate atrial wave, of whatever shape, comes before each QRS."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from ..filters import high_pass
from ..spectral.frames import RATE_HZ, nearest_samples

_HIGH_PASS_HZ = 4.0
_BACKGROUND_S = 3.0
_LAGS_S = np.arange(-0.26, -0.07, 1 / RATE_HZ)


def prominence(leads: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The log of the highest power just before each beat over the usual power, in the better leads.

    f waves never rest, and give about 1.4. P waves give 3 or more even where their shape and PR interval
    change from beat to beat, as they do in multifocal rhythms. `leads` comes from `slow_leads`.
    """
    power = np.abs(signal.hilbert(high_pass(leads, RATE_HZ, _HIGH_PASS_HZ), axis=0)) ** 2
    usual = np.column_stack([ndimage.median_filter(lead, round(_BACKGROUND_S * RATE_HZ)) for lead in power.T])
    before = nearest_samples(np.maximum(time[:, None] + _LAGS_S, 0), RATE_HZ, len(leads))
    ratio = np.sort(power[before] / (usual[before] + 1e-9), axis=2)
    return np.log(ratio[..., leads.shape[1] // 2 :].mean(axis=2).max(axis=1) + 1e-9)
