"""Whether a ridge is made by f or flutter waves, and not by noise or by a train of P waves."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from ..model import Recording
from .frames import RATE_HZ, nearest_samples
from .locking import locking, slow_leads
from .ridge_image import STEP_S, Image

_CONTRAST_S = 8.0
_HOLD = 0.75  # of the least contrast: a ridge that has been found is followed down to this
_UNMISTAKABLE = 15.0
_LOCAL_S = 2.0
_CONTINUITY_S = 4.0
_LEAST_CONTINUITY = 0.3  # noise and f waves give about 0.45, and P waves 0.2
_MOST_LOCKING = 0.75
_LOCKING_BEATS = 5
_SHORTEST_S = 3.0
_ONE_TO_ONE = 1.4


def has_f_waves(
    atrial: Recording, x: np.ndarray, image: Image, frequency: np.ndarray, least_contrast: float
) -> np.ndarray:
    """True at each time where the lead `x`, whose spectrogram is `image`, oscillates at `frequency`."""
    if least_contrast == 0:
        return np.ones(len(frequency), bool)
    contrast = _contrast(image, frequency, _CONTRAST_S)
    locked, waves_per_beat = _against_the_beats(atrial, image.time, frequency)
    like_p_waves = locked | (_continuity(x, image.time) < _LEAST_CONTINUITY)
    # Flutter may be locked to the QRS too, but unlike P waves it leaves the flanks empty.
    local = _contrast(image, frequency, _LOCAL_S)
    possible = ~like_p_waves | (np.minimum(local, contrast) > _UNMISTAKABLE) & (waves_per_beat > _ONE_TO_ONE)
    possible &= (contrast > _HOLD * least_contrast) & (local > 1)
    stretch, count = ndimage.label(possible)
    clear = np.bincount(stretch, contrast > least_contrast, count + 1)
    return possible & (clear * STEP_S >= _SHORTEST_S)[stretch]


def _contrast(image: Image, frequency: np.ndarray, span_s: float) -> np.ndarray:
    """The density on the ridge over that of its flanks, which reach the next lines of a P-wave comb."""
    peak = image.between(frequency - 0.5, frequency + 0.5)
    below = image.between(0.45 * frequency, frequency - 1)
    flanks = (below + image.between(frequency + 1, 1.7 * frequency)) / 2
    total = peak + flanks  # so that every moment has an equal say, however loud it is
    return image.smoothed(peak / total, span_s) / image.smoothed(flanks / total, span_s)


def _continuity(x: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The usual envelope over the high one, which is low for separate waves with rest between them."""
    envelope, size = np.abs(signal.hilbert(x)), round(_CONTINUITY_S * RATE_HZ)
    usual, high = (ndimage.percentile_filter(envelope, share, size) for share in (40, 92))
    return (usual / (high + 1e-9))[nearest_samples(time, RATE_HZ, len(x))]


def _against_the_beats(
    atrial: Recording, time: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where the same wave precedes each beat, and how many cycles there are to a beat."""
    unknown = np.zeros(len(time), bool), np.full(len(time), np.inf)
    beats = atrial.beats
    if beats is None:
        return unknown
    correlation = locking(slow_leads(atrial), beats)
    known = np.isfinite(correlation)
    if not known.any():
        return unknown
    locked = np.interp(time, beats.time[known], ndimage.median_filter(correlation[known], _LOCKING_BEATS))
    rr = np.interp(time, beats.time[1:], ndimage.median_filter(np.diff(beats.time), _LOCKING_BEATS))
    return locked > _MOST_LOCKING, frequency * rr
