"""The test for flutter: whether the same wave comes back after one cycle, and after several.

Where conduction varies, cancellation shows the flutter waves whole, and they keep their phase for
seconds, as f waves do not. At a fixed ratio no cancellation can be trusted to tell them from the
QRST, so the ECG itself is searched too, with the QRS left out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import fft, ndimage

from .. import dsp
from ..filters import resample
from ..model import Beats, Recording

FLUTTER_CYCLES_S = np.arange(0.16, 0.34, 0.001)
"""From 375 to 176 a minute: wider than flutter's usual range, since drugs and ablation slow it."""
WINDOW_S = 10.0
"""A resting ECG's length, in which flutter keeps its phase and fibrillation loses it."""

_RATE_HZ = 100.0
_HOP_S = 5.0
_SLOPE_SCALES_S = (0.012, 0.045)  # between them an atrial wave has its slope, and a T wave little
_QRS_MARGINS_S = (0.01, 0.025)  # smoothing spreads the QRS this far before and after its bounds
_LATER_CYCLES = np.arange(2, 7)
_LONGEST_LAG_S = 2.1
_LOUDEST = 3.0  # standard deviations; an artefact must not outweigh the rest of its window
_LEAST_OVERLAP = 0.15  # of the power; what is seen twice in less of the signal repeats by chance
_BEST_SHARE = 0.4  # of the leads: flutter waves are small in some, and hidden by the T wave in others
_FEWEST_WAVES_PER_BEAT = 1.4  # with fewer, it is the beat that repeats
_IN_STEP_WEIGHT = 0.4  # against the eight correlations that the merit of a cycle sums
_TINY = 1e-12


@dataclass(frozen=True)
class Autocorrelation:
    """From -1 to 1, how well a signal repeats (window × lag × lead), at lags of 1 / `fs`."""

    values: np.ndarray
    fs: float

    @classmethod
    def of(cls, x: np.ndarray, seen: np.ndarray, fs: float, rows: np.ndarray) -> Autocorrelation:
        """That of `x` (time × lead) in the windows `rows`, from the pairs of samples that are both `seen`.

        Unlike Pearson's r it asks for equal size too, so a T wave is no match for a P wave.
        """
        windows, mask = x.T.astype(np.float32).take(rows, axis=1), seen[rows].astype(np.float32)
        size = np.sqrt((windows**2).sum(2, keepdims=True) / (mask.sum(1, keepdims=True) + 1)) + _TINY
        windows = (windows / size).clip(-_LOUDEST, _LOUDEST)
        lags = round(_LONGEST_LAG_S * fs) + 3
        points = fft.next_fast_len(rows.shape[1] + lags, real=True)
        spectra, squares = fft.rfft(windows, points), windows**2
        products = fft.irfft(spectra.real**2 + spectra.imag**2, points)[..., :lags]
        powers = (fft.rfft(squares, points) * fft.rfft(mask, points).conj()).real
        powers = fft.irfft(powers, points)[..., :lags]
        values = products / (np.maximum(powers, _LEAST_OVERLAP * powers[..., :1]) + 1e-3)
        return cls(values.transpose(1, 2, 0), fs)

    @cached_property
    def best_leads(self) -> Autocorrelation:
        """The mean over the few leads that repeat best at each lag."""
        count = max(1, round(_BEST_SHARE * self.values.shape[2]))
        return Autocorrelation(
            np.sort(self.values)[..., -count:].mean(2, keepdims=True, dtype=float), self.fs
        )

    @cached_property
    def all_leads(self) -> Autocorrelation:
        return Autocorrelation(self.values.mean(2, keepdims=True), self.fs)

    def at(self, lag_s: np.ndarray) -> np.ndarray:
        """The first lead's values at these lags (window × any), by a parabola through the nearest three."""
        values = self.values[..., 0]
        lag = np.atleast_2d(lag_s * self.fs).clip(1, values.shape[1] - 2)
        nearest = (lag + 0.5).astype(int)
        rest, places = lag - nearest, nearest + values.shape[1] * np.arange(len(values))[:, None]
        before, here, after = (values.take(places + step) for step in (-1, 0, 1))
        return here + rest * ((after - before) / 2 + rest * ((after + before) / 2 - here))

    def each_lead(self, lag_s: np.ndarray) -> np.ndarray:
        """Every lead's value (window × lead) near one lag for each window."""
        lag = np.rint(lag_s * self.fs).astype(int).clip(0, self.values.shape[1] - 1)
        return self.values[np.arange(len(lag)), lag]

    def lasting(self, cycle_s: np.ndarray) -> np.ndarray:
        """The mean after two to six cycles, less the two best, which may be the RR interval."""
        later = self.at((cycle_s[:, None] * _LATER_CYCLES[:, None]).reshape(len(cycle_s), -1))
        by_cycle = later.reshape(len(later), len(_LATER_CYCLES), -1).swapaxes(0, 1)
        best_two = np.max([one + other for one, other in combinations(by_cycle, 2)], axis=0)
        return (by_cycle.sum(0) - best_two) / (len(by_cycle) - 2)


@dataclass(frozen=True)
class Repetition:
    """How the ECG outside the QRS, and the atrial signal, repeat in windows centred on `time`.

    `rr_s` is each window's median RR interval, and `cycle_s` the flutter cycle that suits it best.
    `slope` is the atrial signal's (window × time × lead), and `outside_qrs` masks its first two axes.
    """

    time: np.ndarray
    ecg: Autocorrelation
    atrial: Autocorrelation
    rr_s: np.ndarray
    cycle_s: np.ndarray
    slope: np.ndarray
    outside_qrs: np.ndarray

    def cycle_at(self, time: np.ndarray) -> np.ndarray:
        """The flutter cycle of the nearest window, in seconds. It means something only in flutter."""
        return self.cycle_s[dsp.nearest(self.time, time)]


def repetition(ecg: Recording, beats: Beats, atrial: Recording) -> Repetition:
    """Measure how a recording repeats."""
    columns = ecg.independent_leads()
    (x, fs), (cancelled, _) = (
        resample(np.asarray(one.signal), ecg.fs, _RATE_HZ, columns) for one in (ecg, atrial)
    )
    length = min(len(x), round(WINDOW_S * fs))
    starts = np.linspace(0, len(x) - length, 1 + round((len(x) - length) / (_HOP_S * fs))).astype(int)
    rows = starts[:, None] + np.arange(length)
    clear, whole = outside_qrs(beats, len(x), fs), np.ones(len(x), bool)
    slopes = atrial_slope(x, clear, fs), atrial_slope(cancelled, whole, fs)
    of_ecg = Autocorrelation.of(slopes[0], clear, fs, rows)
    of_atrial = Autocorrelation.of(slopes[1], whole, fs, rows)

    # The last interval is for a window that has none.
    rr, cycles = np.append(np.diff(beats.time), WINDOW_S), FLUTTER_CYCLES_S[None]
    spans = np.searchsorted(beats.time[1:], np.column_stack([starts, starts + length]) / fs)
    first, stop = np.where(spans[:, 1] > spans[:, 0], spans.T, [[len(rr) - 1], [len(rr)]])
    places, count = first[:, None] + np.arange((stop - first).max()), stop - first
    own = np.sort(np.where(places < stop[:, None], rr.take(places, mode="clip"), np.inf))
    rr_s = np.take_along_axis(own, np.column_stack([(count - 1) // 2, count // 2]), 1).mean(1)
    pooled = (of_ecg.all_leads, of_ecg.best_leads, of_atrial.all_leads, of_atrial.best_leads)
    # A signal that also repeats after half the cycle has a shorter one.
    merit = sum(one.at(cycles) + one.lasting(cycles) - one.at(cycles / 2).clip(0) for one in pooled)
    # One that repeats better after two, where those could be a cycle too, has only every other wave.
    could_double = (2 * cycles <= cycles.max()) & (rr_s[:, None] >= _FEWEST_WAVES_PER_BEAT * 2 * cycles)
    merit -= could_double * sum((one.at(2 * cycles) - one.at(cycles)).clip(0) for one in pooled)
    # Flutter sets off the beats, so the intervals are whole numbers of its cycle.
    shares = ((first[:, None] <= np.arange(len(rr))) & (np.arange(len(rr)) < stop[:, None])) / count[:, None]
    merit += _IN_STEP_WEIGHT * shares @ np.cos(2 * np.pi * np.outer(rr, 1 / cycles), dtype=np.float32)
    merit -= 10 * (rr_s[:, None] < _FEWEST_WAVES_PER_BEAT * cycles)
    time, cycle_s = (starts + length / 2) / fs, FLUTTER_CYCLES_S[merit.argmax(1)]
    slope = slopes[1].T.take(rows, axis=1).transpose(1, 2, 0)  # Each window of a lead is a run of memory.
    return Repetition(time, of_ecg, of_atrial, rr_s, cycle_s, slope, clear[rows])


def atrial_slope(x: np.ndarray, seen: np.ndarray, fs: float) -> np.ndarray:
    """The slope of `x` (time × lead) less its local mean where it is `seen`, and 0 elsewhere.

    This subdues the T wave by its smoothness alone, so waves that are locked to the QRS survive.
    """
    weights = np.array(seen, float)
    rows = np.vstack([np.gradient(x.T.copy(), axis=1) * weights, weights])
    near, far = (ndimage.gaussian_filter1d(rows, scale * fs, truncate=3) for scale in _SLOPE_SCALES_S)
    return ((near[:-1] / (near[-1] + 1e-6) - far[:-1] / (far[-1] + 1e-6)) * weights).T


def outside_qrs(beats: Beats, length: int, fs: float) -> np.ndarray:
    """Which of so many samples at `fs` lie clear of every QRS."""
    onset = np.nan_to_num(beats.qrs_onset - beats.samples, nan=-0.06 * beats.fs) / beats.fs
    offset = np.nan_to_num(beats.qrs_offset - beats.samples, nan=0.06 * beats.fs) / beats.fs
    first, last = (
        np.clip(np.ceil((beats.time + lag) * fs), 0, length).astype(int)
        for lag in (onset - _QRS_MARGINS_S[0], offset + _QRS_MARGINS_S[1])
    )
    depth = np.cumsum(np.bincount(first, minlength=length + 1) - np.bincount(last, minlength=length + 1))
    return depth[:-1] == 0
