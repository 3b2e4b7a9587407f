"""Two signs of flutter, each as a margin that is positive where the sign is present.

Where conduction varies, cancellation lays the flutter waves bare, and they keep their phase for
seconds, as f waves do not. At a fixed ratio no cancellation can be trusted to tell them from the
QRST, so the second sign looks in the ECG itself for a wave that repeats within the RR interval.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..model import Beats, Recording
from ..spectral.frames import RATE_HZ

_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 0.16, 0.335
_BEST_SHARE = 0.4  # of the leads: flutter waves are small in some, and hidden by the T wave in others
_LONE_LEAD = 0.12  # more is asked of one lead, which may repeat by chance

_WINDOW_S, _HOP_S = 10.0, 4.0
_CYCLES = 5
_FINER = 4  # the autocorrelation is interpolated to this many lags a sample
_CLIP = 2.5
# Above 300 a minute, organised fibrillation is commoner than flutter, so more is asked there.
_PERIODICITY_BY_HZ = ((5.0, 5.8, 6.25), (0.52, 0.6, 0.85))

_BLOCK_BEATS = 24
_SAME_RR = 0.04
_CYCLE_STEP_S = 0.005
_SLOPE_S = 0.012
_LEAST_OVERLAP_S = 0.06
_LEAST_REPETITION = 0.66
_ODD_RATIO = 0.12  # fixed odd ratios are rare, and the T and P waves of sinus tachycardia mimic 3:1
_QRS_HALF_S = (0.03, 0.12)


def periodicity(leads: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each time, by how much the atrial `leads` (50 Hz) repeat better than f waves do, and at what Hz."""
    length = min(len(leads), round(_WINDOW_S * RATE_HZ))
    starts = np.linspace(0, len(leads) - length, 1 + round((len(leads) - length) / (_HOP_S * RATE_HZ)))
    windows = leads[starts.astype(int)[:, None] + np.arange(length)]
    windows = (windows / (windows.std(axis=1, keepdims=True) + 1e-12)).clip(-_CLIP, _CLIP)
    cycles = np.arange(_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S, 0.001)
    padded = fft.next_fast_len(length + round(_CYCLES * _LONGEST_CYCLE_S * RATE_HZ) + 1, real=True)
    correlation = fft.irfft(np.abs(fft.rfft(windows, padded, axis=1)) ** 2, _FINER * padded, axis=1)
    correlation /= correlation[:, :1] + 1e-12

    def after(count: float) -> np.ndarray:
        lag = count * cycles * RATE_HZ
        overlap = np.maximum(1 - lag / length, 0.5)
        return correlation[:, np.rint(_FINER * lag).astype(int)] / overlap[:, None]

    # A signal that also repeats after half the cycle has a shorter one.
    lasting = np.mean([after(n) - 0.5 * np.maximum(after(n - 0.5), 0) for n in range(1, _CYCLES + 1)], axis=0)
    margin = _of_best_leads(np.minimum(after(1), lasting)) - np.interp(1 / cycles, *_PERIODICITY_BY_HZ)
    centres = (starts + length / 2) / RATE_HZ
    return np.interp(time, centres, margin.max(axis=1)), np.interp(
        time, centres, 1 / cycles[margin.argmax(axis=1)]
    )


def repetition(ecg: Recording, beats: Beats) -> np.ndarray:
    """For each interval, by how much the ECG repeats within it better than in sinus rhythm.

    It is NaN where the intervals are unequal.
    """
    rr = np.diff(beats.samples)
    usual = (beats.label[1:] != "ectopic") & (beats.label[:-1] != "ectopic")
    margin = np.full(len(rr), np.nan)
    for block in np.array_split(np.arange(len(rr)), max(1, round(len(rr) / _BLOCK_BEATS))):
        middle = np.median(rr[block])
        alike = block[usual[block] & (np.abs(rr[block] - middle) < _SAME_RR * middle)]
        if len(alike) < max(3, len(block) / 2) or middle < 2 * _SHORTEST_CYCLE_S * ecg.fs:
            continue
        phase = np.linspace(0, 1, round(middle / ecg.fs / _CYCLE_STEP_S), endpoint=False)
        samples = np.rint(beats.samples[alike, None] + rr[alike, None] * phase).astype(int)
        cycles = np.asarray(ecg.signal)[samples]
        margin[block] = _repetition_within(np.median(cycles - cycles.mean(axis=1, keepdims=True), axis=0))
    return margin


def _repetition_within(cycle: np.ndarray) -> float:
    """The margin for one cycle (phase × lead) that runs from R to R."""
    between = _between_complexes(cycle)
    if len(between) * _CYCLE_STEP_S < _SHORTEST_CYCLE_S:
        return -1.0
    slope = ndimage.gaussian_filter1d(between, _SLOPE_S / _CYCLE_STEP_S, axis=0, order=1, mode="nearest")
    best = 0.0
    for ratio in range(2, 7):
        shift = round(len(cycle) / ratio)
        overlap_s = (len(slope) - shift) * _CYCLE_STEP_S
        if _SHORTEST_CYCLE_S <= shift * _CYCLE_STEP_S <= _LONGEST_CYCLE_S and overlap_s >= _LEAST_OVERLAP_S:
            early, late = (part - part.mean(axis=0) for part in (slope[:-shift], slope[shift:]))
            # Unlike Pearson's r, this asks for equal size too, so a T wave is no match for a P wave.
            likeness = (
                2 * (early * late).sum(axis=0) / ((early**2 + late**2).sum(axis=0) + np.finfo(float).tiny)
            )
            best = max(best, float(_of_best_leads(likeness)) - _ODD_RATIO * (ratio % 2))
    return best - _LEAST_REPETITION


def _between_complexes(cycle: np.ndarray) -> np.ndarray:
    """The cycle without the steep parts at its two ends."""
    steepness = np.linalg.norm(ndimage.gaussian_filter1d(cycle, 1, axis=0, order=1, mode="wrap"), axis=1)
    steepness = ndimage.maximum_filter1d(steepness, 3, mode="wrap")
    calm = steepness <= max(0.12 * steepness.max(), 2 * np.median(steepness))
    least, most = (round(seconds / _CYCLE_STEP_S) for seconds in _QRS_HALF_S)
    after, before = (least + np.append(side[least:most], True).argmax() for side in (calm, calm[::-1]))
    return cycle[after : len(cycle) - before]


def _of_best_leads(values: np.ndarray) -> np.ndarray:
    """The mean of the highest few values along the last axis."""
    count = max(1, round(_BEST_SHARE * values.shape[-1]))
    return np.sort(values, axis=-1)[..., -count:].mean(axis=-1) - _LONE_LEAD * (count == 1)
