"""The summary's figures on the rhythm, the rates and the f waves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import dsp
from ..model import Beats, Episodes, Recording, Trend, Value, Waves
from .counted import only, oscillating, seconds_in
from .measures import MEASURES

__all__ = ["MEASURES", "summarise"]

TACHYCARDIA_BPM = 100
_RHYTHMS = ("fibrillation", "flutter", "regular")
_ENOUGH_READABLE_S = 60.0
SHORTEST_PAROXYSM_S = 30.0  # the convention for calling an episode on a monitor AF
_LONGEST_BREAK_S = 30.0  # AF could end and start again unseen in a longer one
_LEAST_SURE_P = 0.5  # a wave that is more likely false than true times no interval
_FEWEST_P_PER_BEAT = 0.5  # with fewer, the intervals between the marked waves are not the atria's
RATE_KEYS = {
    "fibrillation": "fibrillation_rate_bpm",
    "flutter": "flutter_rate_bpm",
    "regular": "p_wave_rate_bpm",
}


def summarise(
    ecg: Recording, beats: Beats, trend: Trend, waves: Waves, episodes: Episodes, duration_s: float
) -> dict[str, Value]:
    """The values of `MEASURES` that need no samples, or None where the signal supports none.

    The f waves are measured in the episodes of fibrillation or of flutter, whichever last longer.
    """
    readable = only(episodes, *_RHYTHMS)
    seconds = {name: seconds_in(only(readable, name)) for name in _RHYTHMS}
    total, counted_s = seconds_in(readable), seconds_in(episodes)
    enough = total > 0 and total >= min(counted_s / 2, _ENOUGH_READABLE_S)
    rhythm = max(seconds, key=seconds.__getitem__) if enough else "undetermined"
    values: dict[str, Value] = dict.fromkeys(MEASURES)
    values |= {
        "rhythm": rhythm,
        "undetermined_percent": 100 * (1 - total / counted_s) if counted_s else None,
        "lead": trend.lead,
        "duration_s": duration_s,
    }
    if not enough:
        return values

    values["af_burden_percent"] = 100 * seconds["fibrillation"] / total
    values["flutter_burden_percent"] = 100 * seconds["flutter"] / total
    lengths = paroxysms_s(readable)
    values["af_episodes"] = len(lengths)
    values["longest_af_episode_s"] = float(lengths.max()) if len(lengths) else None
    values |= _ventricles(beats, readable)
    values |= _f_waves(trend, oscillating(readable), ecg.calibrated)
    values["p_wave_rate_bpm"] = _p_rate(waves, beats, only(readable, "regular"))
    for name in ("flutter", "fibrillation"):
        frequency = _f_waves(trend, only(readable, name), ecg.calibrated)["dominant_frequency_hz"]
        values[RATE_KEYS[name]] = 60 * frequency if isinstance(frequency, float) else None
    values["atrial_rate_bpm"] = values[RATE_KEYS[rhythm]]
    rated = readable.take((readable.label == rhythm) & np.isfinite(readable.confidence))
    if len(rated):
        values["rhythm_probability"] = float(np.average(rated.confidence, weights=rated.stop - rated.start))
    return values


def _median(values: ArrayLike) -> float | None:
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    return float(dsp.median(values)) if len(values) else None


def stretch_of(samples: np.ndarray, episodes: Episodes) -> np.ndarray:
    """For each sample, a number shared by the episodes that touch its own, or -1 outside them all."""
    if not len(episodes):
        return np.full(len(samples), -1)
    stretch = np.cumsum(np.append(False, episodes.start[1:] > episodes.stop[:-1]))
    row = np.searchsorted(episodes.start, samples, "right") - 1
    return np.where((row >= 0) & (samples < episodes.stop[row]), stretch[row], -1)


def unbroken(samples: np.ndarray, episodes: Episodes) -> np.ndarray:
    """Whether all the time from the event before to each event is in the episodes."""
    stretch = stretch_of(samples, episodes)
    return (stretch >= 0) & (np.diff(stretch, prepend=-1) == 0)


def _is_within(samples: np.ndarray, episodes: Episodes) -> np.ndarray:
    """For each pair of successive events, whether they are apart and all the time between is in episodes."""
    return unbroken(samples, episodes)[1:] & (np.diff(samples) > 0)


def _intervals(samples: np.ndarray, episodes: Episodes) -> np.ndarray:
    return np.diff(samples)[_is_within(samples, episodes)] / episodes.fs


def paroxysms_s(episodes: Episodes) -> np.ndarray:
    """The seconds of fibrillation in each AF episode. A short break neither ends one nor counts."""
    read = only(episodes, *_RHYTHMS)
    is_af = read.label == "fibrillation"
    goes_on = is_af[:-1] & (read.start[1:] - read.stop[:-1] < _LONGEST_BREAK_S * read.fs)
    number = np.cumsum(is_af & ~np.append(False, goes_on)[: len(read)]) - 1
    return np.bincount(number[is_af], (read.stop - read.start)[is_af]) / read.fs


def _ventricles(beats: Beats, readable: Episodes) -> dict[str, Value]:
    rr = _intervals(beats.samples, readable)
    labels = beats.label[stretch_of(beats.samples, readable) >= 0]
    return {
        "ventricular_rate_bpm": float(60 / rr.mean()) if len(rr) else None,
        "beats": len(labels),
        "ectopic_beats": int(np.count_nonzero(labels == "ectopic")),
    }


def _p_rate(waves: Waves, beats: Beats, regular: Episodes) -> float | None:
    if not len(regular):
        return None
    is_p = waves.label == "P"
    peaks, is_doubtful = waves.peak[is_p], waves.confidence[is_p] < _LEAST_SURE_P
    counted = _is_within(peaks, regular)
    if counted.sum() < _FEWEST_P_PER_BEAT * len(_intervals(beats.samples, regular)):
        return None
    # An ectopic beat that follows a conducted one can hide the P wave between two marks.
    ectopic, others = (
        np.diff(np.searchsorted(beats.samples[(beats.label == "ectopic") == is_ectopic], peaks)) > 0
        for is_ectopic in (True, False)
    )
    pp = np.diff(peaks)[counted & ~(ectopic & others) & ~is_doubtful[1:] & ~is_doubtful[:-1]] / waves.fs
    return float(60 / np.median(pp)) if len(pp) else None


def tracked(trend: Trend, episodes: Episodes) -> np.ndarray:
    """Which of the trend's rows lie in the episodes and have a frequency."""
    return (stretch_of(trend.time * episodes.fs, episodes) >= 0) & np.isfinite(trend.frequency)


def _f_waves(trend: Trend, episodes: Episodes, calibrated: bool) -> dict[str, Value]:
    rows = tracked(trend, episodes)
    return {
        "dominant_frequency_hz": _median(trend.frequency[rows]),
        "frequency_sd_hz": float(trend.frequency[rows].std(ddof=1)) if rows.sum() > 1 else None,
        "f_wave_amplitude_uv": _median(trend.amplitude[rows]) if calibrated else None,
        "harmonic_decay": _median(trend.decay[rows]),
        "signal_quality": _median(trend.quality[rows]),
    }
