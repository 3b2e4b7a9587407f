"""Beats from all the leads together: their slope, their shape and their place in the rhythm.

In a first pass, NeuroKit2 picks the clear beats on the combined leads. From those the second pass learns
the record's QRS shapes, its RR intervals, and how tall the waves between the beats are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy
from scipy import ndimage

from .. import dsp
from ..filters import running_median
from ..gaps import recorded
from ..model import Beats, Parameter, Recording
from .doubt import ATRIAL_PACING, NO_BEATS, credible, doubts
from .envelope import Envelope, envelope
from .pacing import atrial_stimuli
from .refine import classified
from .sequence import best_sequence
from .shapes import QrsView, Shapes, sort_shapes, working_leads

# Heights are on the envelope, where a usual QRS is 1. A contrast is a height over the noise.
_SHORTEST_S = 0.3
_FAINTEST_MV = 0.02
_LOWEST_CANDIDATE, _CANDIDATE_GAP_S = 0.05, 0.12
_NEIGHBOURS = 11  # beats that set the local level and rhythm

# The first pass.
_CLEAR_HEIGHT, _MOST_NOISE = 0.36, 0.6  # the threshold in a clean signal rises with the noise, up to this
_MARGIN_S = 1.0  # NeuroKit2 marks no beat at the very start
_NEUROKIT = {"mindelay": 0.2, "minlenweight": 0}
"""Its own settings miss rates over 200 a minute, and take a long flat stretch for the length of a QRS."""

# The searchback, for beats with a low slope. Sizes are against those of the first pass's beats.
_QRS_REACH_S = 0.17
_WIDE_SIZE, _NARROW_HZ = 0.35, 13.5
_ALONE_CONTRAST, _ALONE_S = 3.5, 0.37
_NARROW_GAPS = 7  # most of this many gaps hold a narrow beat, if it is a rhythm
_SEARCHBACK_GAIN = 2.0  # times the height
_OUTSIZED = 1.8  # times the largest wave that is usual between beats
_OUTSIZED_CONTRAST, _OUTSIZED_ALONE_S, _ECTOPIC_T_S = 1.8, 0.3, 0.55
_OUTSIZED_ODDS = 3.5  # enough for an early beat and its pause, but not to split a regular interval
_ORDINARY = 0.85  # of the narrow beats' mean frequency

# The second pass.
_LOWEST_BEAT, _MOST_CLUTTER, _TALLEST_BEAT = 0.17, 0.5, 1.2  # of the neighbouring beats' height
_CLUTTER_EXPONENT = 0.7  # puts the threshold between the clutter and the beats
_ODDS_PER_LOG_HEIGHT, _ODDS_PER_LIKENESS = 8.0, 6.0
_CHANCE_LIKENESS, _CERTAIN_LIKENESS, _LEAST_UNLIKENESS = 0.6, 0.93, 0.1
_COMMON_SHAPES, _MATCH_REACH_S = 4, 0.04
_COMMON_SHARE = 0.08  # of the commonest shape's count; a rarer shape may be one of noise
_LEAST_SPREAD, _SD_PER_MAD = 0.2, 1.5  # of the log intervals
_VAGUE_RR_S, _VAGUE_SPREAD = 0.6, 3.0  # where there are too few beats to show a rhythm


@dataclass(frozen=True)
class _Candidates:
    """The peaks of the envelope. `times` is in seconds."""

    times: np.ndarray
    height: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, curve: Envelope) -> _Candidates:
        gap = round(_CANDIDATE_GAP_S * curve.fs)
        peaks = scipy.signal.find_peaks(np.pad(curve.height, 1), _LOWEST_CANDIDATE, distance=gap)[0] - 1
        peaks = peaks[
            (curve.height[peaks] > 2 * _LOWEST_CANDIDATE)
            | (curve.height[peaks] > _ALONE_CONTRAST * curve.noise[peaks])
        ]
        return cls(peaks / curve.fs, curve.height[peaks], curve.noise[peaks] + 1e-9)


def joint(
    ecg: Recording,
    bridged: np.ndarray | None = None,
    *,
    sensitivity: Annotated[
        float, Parameter(0.25, 4, help="Raise it if small beats are missed, lower it if other waves count")
    ] = 1.0,
) -> Beats:
    """Find beats on all the leads together, align them, and sort them by shape.

    NeuroKit2 finds the peaks of the combined leads, in which each counts by its quality at the time. A second
    pass adds and drops beats by their shape and timing. Where nothing stands out from the noise, no beats
    are given, and a note says so.
    """
    none = Beats([], fs=ecg.fs, notes=[NO_BEATS])
    if ecg.duration < _SHORTEST_S:
        return none
    x, fs = working_leads(ecg)
    curve = envelope(x, fs, _FAINTEST_MV if ecg.calibrated else 0, recorded(bridged, len(x)))
    peaks = _Candidates.of(curve)
    first = _first_pass(curve, peaks)
    if not len(first):
        return none
    view = QrsView.of_leads(x, fs, peaks.times[first])
    centres = view.centred(peaks.times)
    shapes = sort_shapes(view, centres[first], most=_COMMON_SHAPES)
    likeness = _likeness(view, centres, shapes)
    size, mean_hz = view.size_and_frequency(centres)
    size /= np.interp(peaks.times, peaks.times[first], running_median(size[first], _NEIGHBOURS))
    evidence = _evidence(peaks, first, likeness, _searchback(peaks, first, size, mean_hz))
    evidence = np.where(
        _outsized(peaks, first, size, mean_hz), np.maximum(evidence, _OUTSIZED_ODDS), evidence
    )
    evidence += _ODDS_PER_LOG_HEIGHT * np.log(sensitivity)
    chosen = best_sequence(peaks.times, evidence, peaks.height, *_rhythm(peaks.times, first))
    contrast = peaks.height[chosen] / peaks.noise[chosen] * sensitivity
    kept = credible(peaks.times[chosen], contrast, likeness[chosen], ecg.duration)
    if not kept.any():
        return none
    shapes = sort_shapes(view, centres[chosen[kept]], threshold=shapes.threshold)
    stimuli = atrial_stimuli(shapes)
    if stimuli.any():
        shapes = sort_shapes(view, shapes.times[~stimuli], threshold=shapes.threshold)
    beats = classified(ecg, view, shapes)
    return beats.replace(notes=doubts(ecg, beats, contrast, kept) + [ATRIAL_PACING] * int(stimuli.any()))


def _first_pass(curve: Envelope, peaks: _Candidates) -> np.ndarray:
    """The candidates that NeuroKit2's detector marks, when it is given what stands clear of the noise."""
    import neurokit2

    floor = _CLEAR_HEIGHT + (1 - _CLEAR_HEIGHT) * np.minimum(curve.noise, _MOST_NOISE)
    margin = round(_MARGIN_S * curve.fs)
    clear = np.pad(np.maximum(curve.height - floor, 0), margin)
    if not clear.any() or not len(peaks.times):
        return np.zeros(0, int)
    found = neurokit2.ecg_findpeaks(clear, curve.fs, method="neurokit", **_NEUROKIT)["ECG_R_Peaks"]
    return np.unique(dsp.nearest(peaks.times, (np.asarray(found) - margin) / curve.fs))


def _likeness(view: QrsView, times: np.ndarray, shapes: Shapes) -> np.ndarray:
    """How like each candidate is to the closest of the common shapes."""
    counts = np.bincount(shapes.shape[shapes.shape >= 0])
    common = [t for t, n in zip(shapes.templates, counts, strict=True) if n >= _COMMON_SHARE * counts[0]]
    if not common:
        return np.full(len(times), _CHANCE_LIKENESS)
    return view.match(times, np.array(common), _MATCH_REACH_S)[1].max(0)


def _searchback(peaks: _Candidates, first: np.ndarray, size: np.ndarray, mean_hz: np.ndarray) -> np.ndarray:
    """The searchback: candidates with a low slope that look like beats, and are too late for T waves.

    A wide ectopic beat is large though not steep. Narrow beats among huge ectopic ones are small,
    but are sharper than P waves, and keep coming.
    """
    gap, since, until = _place(peaks.times, first)
    alone = (np.minimum(since, until) > _ALONE_S) & np.isfinite(since)
    alone &= peaks.height > _ALONE_CONTRAST * peaks.noise
    wide = alone & (size > _WIDE_SIZE)
    narrow = alone & (mean_hz > _NARROW_HZ)
    narrow &= running_median(_tallest(peaks.height * narrow, gap), _NARROW_GAPS)[gap] > 0
    return narrow | (wide & (peaks.height == _tallest(peaks.height * wide, gap)[gap]))


def _outsized(peaks: _Candidates, first: np.ndarray, size: np.ndarray, mean_hz: np.ndarray) -> np.ndarray:
    """Which candidates are far larger than any wave in the nearby RR intervals, T waves included.

    That tells a wide ectopic beat where f or flutter waves match its slope. `size` is in beats.
    """
    gap, since, until = _place(peaks.times, first)
    largest = _tallest(size * (np.minimum(since, until) > _QRS_REACH_S), gap)
    usual = ndimage.rank_filter(largest, -3, size=_NEIGHBOURS)[gap]
    large = (size == largest[gap]) & (size > np.maximum(_WIDE_SIZE, _OUTSIZED * usual))
    clear = peaks.height > _OUTSIZED_CONTRAST * peaks.noise
    # The T wave of an ectopic beat is outsized too.
    narrow_hz = ndimage.rank_filter(mean_hz[first], -3, size=_NEIGHBOURS)
    ordinary = (mean_hz[first] > _ORDINARY * narrow_hz) & (size[first] < 1 / _ORDINARY**2)
    too_late_for_t = since > np.where(ordinary[np.maximum(gap - 1, 0)], _OUTSIZED_ALONE_S, _ECTOPIC_T_S)
    return large & clear & too_late_for_t & (until > _OUTSIZED_ALONE_S) & np.isfinite(since + until)


def _evidence(
    peaks: _Candidates, first: np.ndarray, likeness: np.ndarray, searchback: np.ndarray
) -> np.ndarray:
    """The log odds of each candidate, from its shape and its height between clutter and beats."""
    level = np.interp(peaks.times, peaks.times[first], running_median(peaks.height[first], _NEIGHBOURS))
    gap, since, until = _place(peaks.times, first)
    between = (np.minimum(since, until) > _QRS_REACH_S) & ~searchback
    other_waves = ndimage.rank_filter(_tallest(peaks.height * between, gap), 3, size=9)[gap]
    clutter = np.minimum(np.maximum(other_waves, 2 * peaks.noise) / level, _MOST_CLUTTER)
    threshold = level * np.maximum(_LOWEST_BEAT, clutter**_CLUTTER_EXPONENT)
    height = np.minimum(peaks.height * np.where(searchback, _SEARCHBACK_GAIN, 1), _TALLEST_BEAT * level)
    # Likeness counts size too, so a close match is a beat even beside much larger ones.
    certain = (likeness > _CERTAIN_LIKENESS) & (peaks.height > _ALONE_CONTRAST * peaks.noise)
    height = np.maximum(height, _SEARCHBACK_GAIN * threshold * certain)
    # An odd shape in a clean signal is an ectopic beat, but in a noisy one it is likely to be noise.
    unlike = np.minimum(_LEAST_UNLIKENESS + peaks.noise / level, _CHANCE_LIKENESS)
    by_shape = _ODDS_PER_LIKENESS * np.maximum(likeness - _CHANCE_LIKENESS, -unlike)
    return _ODDS_PER_LOG_HEIGHT * np.log(height / threshold) + by_shape


def _place(times: np.ndarray, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gap between beats that each time is in, and how long after and before a beat it is."""
    edges = np.concatenate([[-np.inf], times[beats], [np.inf]])
    gap = np.searchsorted(edges, times) - 1
    return gap, times - edges[gap], edges[gap + 1] - times


def _tallest(height: np.ndarray, gap: np.ndarray) -> np.ndarray:
    tallest = np.zeros(gap[-1] + 1)
    np.maximum.at(tallest, gap, height)
    return tallest


def _rhythm(times: np.ndarray, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The usual interval at each time and the spread of its logarithm; vague if there are no beats."""
    if len(beats) < 3:
        return np.full(len(times), _VAGUE_RR_S), np.full(len(times), _VAGUE_SPREAD)
    intervals = np.log(np.diff(times[beats]))
    usual = running_median(intervals, _NEIGHBOURS)
    spread = np.hypot(_LEAST_SPREAD, _SD_PER_MAD * running_median(np.abs(intervals - usual), _NEIGHBOURS))
    return np.exp(np.interp(times, times[beats[1:]], usual)), np.interp(times, times[beats[1:]], spread)
