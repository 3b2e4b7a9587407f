"""Template matching from a person's example: the waves that match it, and the rhythm that they show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import ndimage

from ..dsp import nearest
from ..gaps import runs
from ..model import Beats, Doubt, Episodes, Example, Recording, Waves
from ..network.activity import CLOSEST_S
from ..network.template import LAGS, fit_of, weighted_slope
from ..spectral.repetition import repetition
from .examples import PlacedExample, Strip, placed

COPIED = Doubt(
    "copied delay",
    "The marked wave is locked to the QRS, so its delay is copied to each like beat, not measured.",
)
UNMATCHED = Doubt("unmatched example", "A marked wave is like no other here.")

TAUGHT = 0.6
"""The confidence of a wave that is marked only because it is like an example."""
_HALF_WIDTHS_S = (0.03, 0.06)  # the least and the most of a mark that is taken for the wave
_NEIGHBOURS = 6  # beats on each side, within which a rhythm seldom changes
_STANDS_OUT = 5.0  # times the energy that subtraction leaves at that place in those beats
_LIKENESS = (0.65, 0.2)  # the correlation that a look-alike needs: a base, and more for one lead
_SIZE_RATIO = 1.7  # it may be so many times larger or smaller
_QRS_S = 0.06  # either way from the R wave
_BEAT_MISFIT = 0.25  # of a beat's energy may differ in a like beat,
_RATE_CHANGE = 0.2  # and so much of its RR interval

_STEADY = 0.1  # the change from one interval to the next in a steady train, as a share
_STEADY_WAVES, _SHORTEST_RHYTHM_S = 8, 2.5  # fibrillation can look steady for less
_FASTEST_FLUTTER_BPM = 375  # a faster train is of f waves that happen to be regular
_REPEATS = (0.25, 0.35)  # autocorrelation after one flutter cycle: a base, and more for one lead
_LASTING = 0.7  # of that after several cycles, by when fibrillation has lost its phase
_SHOWN = 0.9  # the confidence of a rhythm that an example shows


@dataclass(frozen=True)
class Matches:
    """The times of the waves that match an example, and whether they only copy its delay from the QRS."""

    times: np.ndarray
    are_copied: bool


def with_example(waves: Waves, strip: Strip, example: PlacedExample, least: float) -> Waves:
    """The candidates, with the example and its matches added at a confidence of `least` or more."""
    inside = np.flatnonzero(example.holds(waves.time))
    own = inside[waves.confidence[inside].argmax()] if len(inside) else None
    is_known = own is not None and waves.confidence[own] >= least
    if is_known:
        example = replace(example, middle=float(waves.time[own]))
    matches, kept = matches_of(example, strip), waves.time[waves.confidence >= least]
    times = matches.times
    if is_known:  # The network found this wave, so only its own candidates are promoted.
        times = times[nearest(waves.time, times, _HALF_WIDTHS_S[0]) >= 0]
    times = times[nearest(kept, times, CLOSEST_S if is_known else _HALF_WIDTHS_S[1]) < 0]
    if example.is_local and not is_known:
        times = np.append(times[~example.holds(times)], example.middle)
    half = np.clip(example.half_width, *_HALF_WIDTHS_S)
    marks = (times + np.array([[-half], [0], [half]])) * waves.fs
    taught = Waves(*marks, fs=waves.fs, confidence=max(TAUGHT, least))
    notes = [] if is_known else [COPIED] * (matches.are_copied and len(times) > 1)
    notes += [UNMATCHED] * (example.is_local and not is_known and len(matches.times) < 2)
    waves = waves.take(nearest(np.sort(times), waves.time, CLOSEST_S) < 0).joined(taught)
    return waves.replace(notes=(*waves.notes, *notes))


def matches_of(example: PlacedExample, strip: Strip) -> Matches:
    """Match by shape where the wave survives QRST subtraction, and else by its delay from the QRS."""
    own, middle = example.strip, np.array([example.middle])
    if len(own.beats) < 3 or len(strip.beats) < 3:
        return Matches(_look_alikes(example, strip), are_copied=False)
    row = int(own.beat_of(middle)[0])
    near = own.beats[max(0, row - _NEIGHBOURS) : row + _NEIGHBOURS + 1] + example.middle - own.beats[row]
    energy = (np.diff(own.cuts(own.unusual, np.append(middle, near), LAGS)) ** 2).sum((1, 2))
    bare = (np.diff(own.cuts(own.signal, middle, LAGS)) ** 2).sum()
    if energy[0] > _STANDS_OUT * np.median(energy[1:]) or energy[0] > bare / 2:
        return Matches(_look_alikes(example, strip), are_copied=False)
    return Matches(_in_like_beats(example, row, strip), are_copied=True)


def _look_alikes(example: PlacedExample, strip: Strip) -> np.ndarray:
    """The peaks of a matched filter: first for the example, and then for the mean of what that found."""
    own = example.strip
    slope, trust = weighted_slope(np.hstack([strip.atrial, own.atrial]), strip.beats * strip.fs)
    length = strip.atrial.shape[1]
    middles = np.array([length + round(example.middle * own.fs)])
    for _ in range(2):
        template = slope.take(middles[:, None] + LAGS, axis=1, mode="clip").mean(1)
        output = sum(map(ndimage.correlate1d, slope[:, :length] * trust[:length], template))
        tops = scipy.signal.find_peaks(output, 0, distance=CLOSEST_S * strip.fs)[0]
        size, likeness, _ = fit_of(template, slope, trust, tops, np.zeros(1, int))
        is_alike = likeness > _LIKENESS[0] + _LIKENESS[1] / len(slope)
        tops = tops[is_alike & (size > 1 / _SIZE_RATIO) & (size < _SIZE_RATIO)]
        middles = np.append(middles, tops)
    return tops / strip.fs


def _in_like_beats(example: PlacedExample, row: int, strip: Strip) -> np.ndarray:
    """The example's delay from its beat, after each beat of the same shape and pace."""
    own = example.strip
    delay = example.middle - own.beats[row]
    span = np.array([min(delay - _HALF_WIDTHS_S[1], -_QRS_S), max(delay + _HALF_WIDTHS_S[1], _QRS_S)])
    lags, shifts = np.arange(*np.rint(span * strip.fs).astype(int)), np.arange(-2, 3) / strip.fs
    marked = own.cuts(own.signal, own.beats[[row]], lags)
    misfit = [((strip.cuts(strip.signal, strip.beats + s, lags) - marked) ** 2).sum((1, 2)) for s in shifts]
    rr, own_rr = (ndimage.median_filter(np.gradient(one.beats), 5) for one in (strip, own))
    is_alike = np.min(misfit, axis=0) < _BEAT_MISFIT * (marked**2).sum()
    return strip.beats[is_alike & (np.abs(rr / own_rr[row] - 1) < _RATE_CHANGE)] + delay


def marked_rhythm(
    ecg: Recording, beats: Beats, examples: Sequence[Example], detected: Episodes, flutter_bpm: float
) -> Episodes:
    """The spans in which a person's examples show a steady train of P or flutter waves.

    Flutter that was `detected` stays, since at a fixed ratio each flutter wave also makes a steady train
    with its matches in the other beats. An f wave has no steady train, and shows nothing.
    """
    strip, examples_placed = placed(ecg, beats, examples)
    rhythm = detected.label_at(np.arange(len(ecg)))
    episodes, free = Episodes.empty(ecg.fs), rhythm != "flutter"
    for example in examples_placed:
        here = rhythm[int(example.middle * ecg.fs)] if example.is_local else None
        if not example.is_wave or here == "flutter":
            continue
        found = _repeating(ecg, beats, example.middle) if here not in (None, "regular") else None
        matches = matches_of(example, strip)
        steady, cycle = found or _steady(matches.times, ecg)
        if 60 / cycle > _FASTEST_FLUTTER_BPM:
            continue
        edges = runs(steady & free)
        edges = edges[np.diff(edges)[:, 0] >= min(_SHORTEST_RHYTHM_S * ecg.fs, len(ecg))]
        for span in edges:
            free[slice(*span)] = False
        is_one_to_one = matches.are_copied and not found
        label = "flutter" if 60 / cycle >= flutter_bpm and not is_one_to_one else "regular"
        episodes = episodes.joined(Episodes(*edges.T, fs=ecg.fs, label=label, confidence=_SHOWN))
    return episodes


def _steady(times: np.ndarray, ecg: Recording) -> tuple[np.ndarray, float]:
    """The samples in which waves keep a steady pace, but for one missed now and then, and their cycle."""
    intervals = np.diff(times)
    if len(intervals) < 4:
        return np.zeros(len(ecg), bool), np.inf
    cycles = intervals / ndimage.median_filter(intervals, 5)
    in_pace = (np.abs(cycles - np.rint(cycles)) < _STEADY) & (cycles > 0.5) & (cycles < 3.5)
    in_pace = ndimage.binary_opening(in_pace, np.ones(min(len(in_pace), _STEADY_WAVES)))
    cycle, at = float(np.median(intervals)), np.arange(len(ecg)) / ecg.fs
    is_near = (at > times[0] - 2 * cycle) & (at < times[-1] + 2 * cycle)
    return in_pace.take(np.searchsorted(times, at) - 1, mode="clip") & is_near, cycle


def _repeating(ecg: Recording, beats: Beats, time: float) -> tuple[np.ndarray, float] | None:
    """The samples that repeat with the flutter cycle that the ECG has at `time`, and that cycle."""
    repeats = repetition(ecg, beats, ecg)
    pooled, cycles = repeats.ecg.all_leads, repeats.cycle_s[:, None]
    needed = _REPEATS[0] + _REPEATS[1] / len(ecg.independent_leads())
    steady = np.minimum(pooled.at(cycles), pooled.lasting(cycles) / _LASTING)[:, 0] > needed
    window = nearest(repeats.time, np.arange(len(ecg)) / ecg.fs)
    own = window[int(time * ecg.fs)]
    steady &= np.abs(repeats.cycle_s / repeats.cycle_s[own] - 1) < _STEADY
    return (steady[window], repeats.cycle_s[own]) if steady[own] else None
