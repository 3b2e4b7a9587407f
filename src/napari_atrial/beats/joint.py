"""Beats from all the leads together: their slope, their shape and their place in the rhythm.

A first pass picks the plain beats by height alone. They teach the second pass the record's
shapes, its rhythm, and how tall the waves between the beats are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import ndimage, signal

from ..filters import running_median
from ..model import Beats, Parameter, Recording
from .envelope import Envelope, envelope
from .refine import classified
from .sequence import best_sequence
from .shapes import QrsView, Shapes, sort_shapes, working_leads

NO_BEATS = "No heartbeat stands out from the noise."
NOISY_SPANS = "Noise hides the beats in part of the recording, and none are marked there."

_SHORTEST_S = 0.3
_FAINTEST_MV = 0.02
_LOWEST_CANDIDATE = 0.1
_CANDIDATE_GAP_S = 0.12
_PLAIN_HEIGHT = 0.36
_LOWEST_BEAT = 0.17  # of the neighbouring beats' height
_QRS_REACH_S = 0.17
_WIDE_SIZE = 0.35
_WIDE_CONTRAST = 3.5
_WIDE_AFTER_S = 0.37
_WIDE_BONUS = 2.0
_ODDS_PER_LOG_HEIGHT = 8.0
_ODDS_PER_LIKENESS = 6.0
_CHANCE_LIKENESS = 0.6
_COMMON_SHAPES = 4
_COMMON_SHARE = 0.08  # of the commonest shape's count; a rarer shape may be one of noise
_LEAST_SPREAD = 0.2
_CLEAR_CONTRAST = 4.5
_STEADY_CONTRAST = 2.35  # the median over many peaks, which noise keeps under 2
_CLEAR_LIKENESS = 0.93
_REGULAR = 0.08  # change from one interval to the next
_NEIGHBOURS = 11
_CLEAR_SHARE = 0.35


@dataclass(frozen=True)
class _Candidates:
    """The peaks of the envelope. `times` is in seconds."""

    times: np.ndarray
    height: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, curve: Envelope) -> _Candidates:
        gap = round(_CANDIDATE_GAP_S * curve.fs)
        peaks = signal.find_peaks(np.pad(curve.height, 1), _LOWEST_CANDIDATE, distance=gap)[0] - 1
        return cls(peaks / curve.fs, curve.height[peaks], curve.noise[peaks] + 1e-9)


def joint(
    ecg: Recording,
    *,
    sensitivity: Annotated[
        float, Parameter(0.25, 4, help="Raise it if small beats are missed, lower it if other waves count")
    ] = 1.0,
) -> Beats:
    """Find beats on all the leads together, align them, and sort them by shape.

    Each lead counts by its quality at the time. Where nothing stands out from the noise, no beats
    are given, and a note says so.
    """
    none = Beats([], fs=ecg.fs, notes=[NO_BEATS])
    if ecg.duration < _SHORTEST_S:
        return none
    x, fs = working_leads(ecg)
    peaks = _Candidates.of(envelope(x, fs, _FAINTEST_MV if ecg.calibrated else 0))
    plain = _plain_beats(peaks)
    if not len(plain):
        return none
    view = QrsView.of_leads(x, fs, peaks.times[plain])
    centres = view.centred(peaks.times)
    shapes = sort_shapes(view, centres[plain], most=_COMMON_SHAPES)
    likeness = _likeness(view, centres, shapes)
    wide = _wide(peaks, plain, view.size(centres))
    evidence = _evidence(peaks, plain, likeness, wide) + _ODDS_PER_LOG_HEIGHT * np.log(sensitivity)
    chosen = best_sequence(peaks.times, evidence, peaks.height, *_rhythm(peaks.times, plain))
    contrast = peaks.height[chosen] / peaks.noise[chosen] * sensitivity
    credible = _credible(peaks.times[chosen], contrast, likeness[chosen], ecg.duration)
    if not credible.any():
        return none
    beats = classified(ecg, view, sort_shapes(view, centres[chosen[credible]], threshold=shapes.threshold))
    return beats if credible.all() else beats.replace(notes=[NOISY_SPANS])


def _plain_beats(peaks: _Candidates) -> np.ndarray:
    threshold = _PLAIN_HEIGHT + (1 - _PLAIN_HEIGHT) * np.minimum(peaks.noise, 0.6)
    evidence = _ODDS_PER_LOG_HEIGHT * np.log(peaks.height / threshold)
    return best_sequence(peaks.times, evidence, peaks.height, *_rhythm(peaks.times, np.array([], int)))


def _likeness(view: QrsView, times: np.ndarray, shapes: Shapes) -> np.ndarray:
    """How like each candidate is to the closest of the common shapes."""
    counts = np.bincount(shapes.shape[shapes.shape >= 0])
    common = [t for t, n in zip(shapes.templates, counts, strict=True) if n >= _COMMON_SHARE * counts[0]]
    if not common:
        return np.full(len(times), _CHANCE_LIKENESS)
    return view.match(times, np.array(common), reach_s=0.04)[1].max(0)


def _wide(peaks: _Candidates, plain: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Which candidates look like wide ectopic beats: large though not steep, and too late for a T wave."""
    gap, since, until = _place(peaks.times, plain)
    level = np.interp(peaks.times, peaks.times[plain], running_median(size[plain], _NEIGHBOURS))
    large = (size > _WIDE_SIZE * level) & (peaks.height > _WIDE_CONTRAST * peaks.noise)
    large &= (since > _WIDE_AFTER_S) & (until > _WIDE_AFTER_S) & np.isfinite(since)
    return large & (peaks.height == _tallest(peaks.height * large, gap)[gap])


def _evidence(peaks: _Candidates, plain: np.ndarray, likeness: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """The log odds of each candidate, from its shape and its height between clutter and beats."""
    level = np.interp(peaks.times, peaks.times[plain], running_median(peaks.height[plain], _NEIGHBOURS))
    gap, since, until = _place(peaks.times, plain)
    between = (np.minimum(since, until) > _QRS_REACH_S) & ~wide
    other_waves = ndimage.rank_filter(_tallest(peaks.height * between, gap), 3, size=9)[gap]
    clutter = np.minimum(np.maximum(other_waves, 2 * peaks.noise) / level, 0.5)
    threshold = level * np.maximum(_LOWEST_BEAT, clutter**0.7)
    height = np.minimum(peaks.height * np.where(wide, _WIDE_BONUS, 1), 1.2 * level)
    # An odd shape in a clean signal is an ectopic beat, but in a noisy one it is likely to be noise.
    unlike = np.minimum(0.1 + peaks.noise / level, _CHANCE_LIKENESS)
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
        return np.full(len(times), 0.6), np.full(len(times), 3.0)
    intervals = np.log(np.diff(times[beats]))
    usual = running_median(intervals, _NEIGHBOURS)
    spread = np.hypot(_LEAST_SPREAD, 1.5 * running_median(np.abs(intervals - usual), _NEIGHBOURS))
    return np.exp(np.interp(times, times[beats[1:]], usual)), np.interp(times, times[beats[1:]], spread)


def _credible(times: np.ndarray, contrast: np.ndarray, likeness: np.ndarray, duration: float) -> np.ndarray:
    """Which beats lie among others that are clearly beats. Noise has peaks too, but no clear ones.

    A fast, wide rhythm leaves no quiet between its beats, so it must show itself by being regular.
    """
    if not len(times):
        return np.zeros(0, bool)
    regular = np.zeros(len(times), bool)
    regular[1:-1] = np.abs(np.diff(np.log(np.diff(times)))) < _REGULAR
    alike = (likeness > _CLEAR_LIKENESS) & (len(times) > 4)
    clear = (contrast > _CLEAR_CONTRAST) | (alike & (contrast > np.where(regular, 1.15, 3.0)))
    clear &= np.minimum(times, duration - times) > _CANDIDATE_GAP_S / 2
    near, wide = (ndimage.uniform_filter1d(clear * 1.0, n * _NEIGHBOURS) for n in (1, 5))
    recognised = (likeness > _CHANCE_LIKENESS) | (contrast > _CLEAR_CONTRAST / 2)
    steady = (running_median(contrast, 5 * _NEIGHBOURS) > _STEADY_CONTRAST) & (len(times) >= _NEIGHBOURS)
    return (near > 2 * _CLEAR_SHARE) | (((wide > _CLEAR_SHARE) | steady) & recognised)
