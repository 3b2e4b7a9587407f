"""The f waves of episodes of fibrillation, wherever the trend has their frequency."""

from __future__ import annotations

import numpy as np
import scipy
from scipy import ndimage

from .. import dsp
from ..filters import band_pass
from ..model import Beats, Episodes, Recording, Trend, Waves
from .flutter import DOUBTFUL

_BAND = (0.55, 1.6)  # times the dominant frequency: its swings, and no harmonic
_HIGHEST_HZ = 20.0
_CLOSEST = 0.6  # of a cycle, between two crests
_HALF_WIDTH = 0.35  # of a cycle
_LEVEL_S = 4.0
_LOWEST, _TALLEST = 0.2, 4.0  # times the local RMS; a taller crest is an artefact or a QRS's remnant
_SUREST = 0.9  # since no one f wave can be checked against another


def fibrillatory_waves(atrial: Recording, beats: Beats, fibrillation: Episodes, trend: Trend) -> Waves:
    """The crests of the atrial signal near the dominant frequency, in the trend's lead. There may be none."""
    is_tracked = np.isfinite(trend.frequency) & (
        fibrillation.label_at(trend.time * atrial.fs) == "fibrillation"
    )
    if not is_tracked.any():
        return Waves.empty(atrial.fs)
    slow, usual, fast = np.quantile(trend.frequency[is_tracked], [0.1, 0.5, 0.9])
    lead = np.asarray(atrial.signal)[:, [atrial.lead_index(trend.lead)]]
    trace = band_pass(lead, atrial.fs, _BAND[0] * slow, min(_BAND[1] * fast, _HIGHEST_HZ))[:, 0]
    trace /= np.sqrt(np.maximum(ndimage.uniform_filter1d(trace**2, round(_LEVEL_S * atrial.fs)), 0)) + 1e-30
    crests = scipy.signal.find_peaks(
        trace, (_LOWEST, _TALLEST), distance=max(1, _CLOSEST * atrial.fs / usual)
    )[0]
    hertz = trend.frequency[dsp.nearest(trend.time, crests / atrial.fs)]
    kept = np.isfinite(hertz) & dsp.within(fibrillation.start, fibrillation.stop, crests)
    crests, half = crests[kept], _HALF_WIDTH * atrial.fs / hertz[kept]
    in_qrs = dsp.within(beats.qrs_onset, beats.qrs_offset, crests)
    confidence = np.minimum(_SUREST * np.clip(trace[crests], 0, 1), np.where(in_qrs, DOUBTFUL, 1))
    return Waves(crests - half, crests, crests + half, fs=atrial.fs, label="f", confidence=confidence)
