"""The leads at one rate and scale, for the detectors that search a single signal made from them."""

from __future__ import annotations

import numpy as np

from ..filters import band_pass, resample
from ..model import Recording

_RATE_HZ = 250.0
_CLEAR_LEAD = 8.0  # the QRS over the median size, in a lead that gets full weight


def weighted_leads(ecg: Recording, low_hz: float, high_hz: float) -> tuple[np.ndarray, float]:
    """The leads in a band at about 250 Hz, and that rate. A clear QRS is about 1 high, and noise less."""
    x, fs = resample(np.asarray(ecg.signal), ecg.fs, _RATE_HZ)
    flat = np.ptp(np.asarray(ecg.signal), axis=0) == 0
    x = band_pass(x, fs, low_hz, high_hz)
    typical, qrs = np.quantile(np.abs(x), [0.5, 0.99], axis=0) + np.finfo(float).tiny
    qrs = np.where(flat, np.inf, np.maximum(qrs, 0.01 * np.abs(x).max(axis=0)))
    clarity = qrs.clip(max=_CLEAR_LEAD * typical) / (_CLEAR_LEAD * typical)
    # Halfway to equal heights: gains may differ, but a lead with a small QRS has large f waves beside it.
    weight = clarity**4 / np.sqrt(qrs)
    height = np.quantile(np.abs(x * weight).max(axis=1), 0.99)
    return x * weight / (height or 1.0), fs
