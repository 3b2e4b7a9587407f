"""Beats from the slope energy of all leads, each weighted by its quality from moment to moment."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from ..model import Beats, Recording
from .refine import classified
from .shapes import QrsView, qrs_band, sort_shapes


def joint(ecg: Recording) -> Beats:
    """Find beats on all the leads together, align them, and sort them by shape."""
    x, fs = qrs_band(ecg)
    energy = np.sqrt(ndimage.gaussian_filter1d((np.gradient(x, axis=0) ** 2).sum(1), 0.025 * fs))
    times = signal.find_peaks(energy, height=0.35 * np.percentile(energy, 98), distance=0.22 * fs)[0] / fs
    if not len(times):
        return Beats([], fs=ecg.fs)
    view = QrsView(x, fs).weighted(times)
    return classified(ecg, view, sort_shapes(view, view.centred(times)))
