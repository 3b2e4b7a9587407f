"""Episodes of rhythm, from the RR intervals and the atrial signal together."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..model import Beats, Episodes, Recording, Trend
from .intervals import regularity


def evidence(ecg: Recording, beats: Beats, trend: Trend) -> Episodes:
    """Weigh the RR intervals and the atrial signal, beat by beat, for the likeliest run of rhythms."""
    if len(beats) < 4:
        return Episodes([0], [len(ecg)], fs=ecg.fs, label="undetermined")
    regular = ndimage.uniform_filter1d(regularity(np.diff(beats.time).clip(0.1)), 21) > 0
    slow = np.interp(beats.time[1:], trend.time, trend.frequency) < 5.5
    label = np.where(regular, np.where(slow, "flutter", "regular"), "fibrillation")
    first = np.flatnonzero(np.append(True, label[1:] != label[:-1]))
    edges = np.concatenate([[0], beats.samples[first[1:]], [len(ecg)]])
    return Episodes(edges[:-1], edges[1:], fs=ecg.fs, label=label[first])
