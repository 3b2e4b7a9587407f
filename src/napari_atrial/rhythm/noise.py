"""How far noise hides the beats, and the atrial waves between them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..beats.doubt import WEAK_BEATS
from ..model import Beats, Recording

_BELIEF_BY_LIKENESS = ((0.7, 0.9), (0.0, 1.0))
_LEAST_LIKENESS = 0.8
_UNREST_AMONG_WEAK_BEATS = 0.04
_NEARBY_BEATS = 7
_HALF_QRS_S = 0.06
_QRS_POINTS = 25
_BEFORE_QRS_S = np.arange(-0.32, -0.07, 0.02)
_PRESENT = 1e-3  # a lead with a smaller QRS, against the largest, is flat


def belief(beats: Beats) -> np.ndarray:
    """From 0 to 1 for each interval: whether both its ends look like other beats of the record."""
    likeness = _likeness(beats)
    return np.interp(np.minimum(likeness[1:], likeness[:-1]), *_BELIEF_BY_LIKENESS)


def beats_hidden(beats: Beats, unrest: np.ndarray) -> np.ndarray:
    """For each interval, whether the beats around it are unlike any others, or may not be beats at all."""
    doubtful = ndimage.median_filter(_likeness(beats), _NEARBY_BEATS, mode="mirror") < _LEAST_LIKENESS
    if WEAK_BEATS in beats.notes and np.median(unrest) > _UNREST_AMONG_WEAK_BEATS:
        doubtful |= ~beats.manual
    return doubtful[1:] | doubtful[:-1]


def unrest(ecg: Recording, beats: Beats, atrial: Recording) -> np.ndarray:
    """For each interval, the usual RMS of the atrial signal before a QRS over the height of the QRS.

    It is that of the calmest lead, where atrial waves seldom pass 0.03. More is movement or tremor.
    """

    def around(recording: Recording, lags_s: np.ndarray) -> np.ndarray:
        samples = beats.samples[1:, None] + np.rint(lags_s * ecg.fs).astype(int)
        return np.asarray(recording.signal)[samples.clip(0, len(ecg) - 1)]

    height = np.ptp(around(ecg, np.linspace(-_HALF_QRS_S, _HALF_QRS_S, _QRS_POINTS)), axis=1)
    present = height > _PRESENT * height.max(axis=1, keepdims=True)
    ratio = np.divide(around(atrial, _BEFORE_QRS_S).std(axis=1), height, np.ones(height.shape), where=present)
    return ndimage.median_filter(ratio, (_NEARBY_BEATS, 1), mode="mirror").min(axis=1)


def _likeness(beats: Beats) -> np.ndarray:
    """A beat that a person marked, or whose detector gives no confidence, is believed."""
    return np.nan_to_num(beats.confidence, nan=1.0)
