"""Whether the beats that were found are QRS complexes, at the sampling rate that was given.

A wrong rate, or a pulse wave, still gives beats at a believable heart rate. But a QRS lasts 60 to
200 ms at any heart rate, so the frequencies that it holds tell.
"""

from __future__ import annotations

import numpy as np

from ..dsp import median
from ..model import Beats, Doubt, Recording
from .limb_leads import limb_notes

_PLAUSIBLE_BPM = (25, 260)
_BEATS_FOR_A_RATE = 3
_SPAN_S = 20
_PLACES = (0.5, 0.1, 0.9)
"""Among the beats. A doubt must hold at all three, so that one run of noise or tachycardia raises none."""
_HALF_WINDOW_S = 0.2
_FEWEST_BEATS = 2
_SHARPEST_HZ = (17.0, 27.0)
"""The lower quartile and the median of frequency, weighted by power × frequency, that adults stay below."""
_BLUNTEST_HZ = 8.0
"""The upper quartile of frequency in the slope, which even paced and ventricular beats exceed."""


def beat_notes(filtered: Recording, beats: Beats) -> list[Doubt]:
    """The doubts about a whole record's beats."""
    return _heart_rate_notes(beats) or _complex_notes(filtered, beats) or limb_notes(filtered, beats)


def _heart_rate_notes(beats: Beats) -> list[Doubt]:
    """A note if the beats come at a rate that hardly any heart has."""
    if len(beats) < _BEATS_FOR_A_RATE:
        return []
    bpm = 60 * beats.fs / max(1, median(np.diff(beats.samples)))
    if _PLAUSIBLE_BPM[0] <= bpm <= _PLAUSIBLE_BPM[1]:
        return []
    sentence = (
        f"The heart rate comes out at {bpm:.0f} beats a minute, which hardly any ECG has: the sampling rate "
        f"of {beats.fs:g} Hz is probably too {'low' if bpm < _PLAUSIBLE_BPM[0] else 'high'}."
    )
    return [Doubt("implausible rate", sentence)]


def _complex_notes(filtered: Recording, beats: Beats) -> list[Doubt]:
    """A doubt if the typical beat is too brief or too smooth for a QRS."""
    if len(beats) < _FEWEST_BEATS:
        return []
    verdicts = set()
    for place in _PLACES[: 1 if filtered.duration <= _SPAN_S else None]:
        verdicts.add(_verdict(filtered, beats, int(beats.samples[int(place * len(beats))])))
        if None in verdicts or len(verdicts) > 1:
            return []
    rate = f"the sampling rate of {filtered.fs:g} Hz"
    if verdicts == {"brief"}:
        sentence = f"The QRS complexes are too brief for an adult's: {rate} is probably wrong, and too high."
        return [Doubt("sampling rate", sentence)]
    sentence = (
        "The beats are too smooth for QRS complexes: this is probably a pulse wave and not an ECG, or "
        f"{rate} is wrong, and too low."
    )
    return [Doubt("not an ECG", sentence)]


def _verdict(filtered: Recording, beats: Beats, middle: int) -> str | None:
    length, half = round(_SPAN_S * filtered.fs), round(_HALF_WINDOW_S * filtered.fs)
    start = max(0, min(middle - length // 2, len(filtered) - length))
    signal = np.nan_to_num(filtered.signal[start : start + length])
    at = beats.samples - start
    at = at[(at >= half) & (at < len(signal) - half)]
    if len(at) < _FEWEST_BEATS:
        return None
    beat = median(signal[at[:, None] + np.arange(-half, half)], axis=0)
    beat = (beat - beat.mean(axis=0)) * np.hanning(2 * half)[:, None]
    hz = np.fft.rfftfreq(8 * half, 1 / filtered.fs)
    power = (np.abs(np.fft.rfft(beat, 8 * half, axis=0)) ** 2).sum(axis=1)
    if not power.any():
        return None

    def quantiles(weights: np.ndarray, *shares: float) -> np.ndarray:
        return hz[np.searchsorted(np.cumsum(weights), np.multiply(shares, weights.sum()))]

    if (quantiles(power * hz, 0.25, 0.5) > _SHARPEST_HZ).all():
        return "brief"
    return "smooth" if quantiles(power * hz**2, 0.75)[0] < _BLUNTEST_HZ else None
