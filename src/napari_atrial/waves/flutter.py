"""The F waves of episodes of flutter: the network's, made an unbroken train by their own template."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .. import dsp
from ..filters import resample
from ..model import Beats, Doubt, Episodes, Recording, Waves
from ..network.inputs import RATE_HZ
from ..network.usual_beat import QRS_LAGS
from ..spectral.repetition import atrial_slope, outside_qrs, repetition
from .examples import PlacedExample
from .trace import probability_trace

TOO_TALL = Doubt(
    "tall flutter waves", "The flutter waves are so tall beside the QRS that they may be ventricular."
)
FAINT = Doubt(
    "faint flutter waves", "The flutter waves are faint or unlike each other, so check their marks."
)
DOUBTFUL = 0.45
"""The highest confidence of a wave that a person should check."""

_SWING = 0.2  # the most that an interval departs from the cycle, as a share
_STIFFNESS = 30.0  # what the square of that share costs, against a perfect match
_FIRST_CYCLES = 17  # for the first template: few enough that an error in the cycle does not blur it
_NETWORK_WEIGHT = 0.5  # of its probability, against the template's correlation
_HALF_WIDTH = 0.3  # of a cycle, as the network was taught
_NEAR_S = 0.04  # from the network's own mark
_FAINT_FIT = 0.45  # the mean correlation with the template
_TALLEST = 0.5  # of the QRS's height
_LOUDEST = 3.0  # standard deviations; what is left of a QRS must not outweigh a wave


def flutter_waves(
    ecg: Recording,
    beats: Beats,
    atrial: Recording,
    flutter: Episodes,
    candidates: Waves,
    examples: Sequence[PlacedExample],
) -> Waves:
    """One wave for each cycle of the episodes `flutter`, the hidden ones included.

    At a fixed conduction ratio a cancellation may swallow the waves, so they are followed both in the atrial
    signal and in the ECG outside the QRS. A marked example says which part of the cycle is the wave.
    """
    columns = ecg.independent_leads()
    (x, fs), (cancelled, _) = (
        resample(np.asarray(one.signal), ecg.fs, RATE_HZ, columns) for one in (ecg, atrial)
    )
    seen = outside_qrs(beats, len(x), fs)
    slope = np.hstack([atrial_slope(x, seen, fs), atrial_slope(cancelled, np.ones(len(x), bool), fs)]).T
    slope = (slope / (slope.std(1, keepdims=True) + 1e-12)).clip(-_LOUDEST, _LOUDEST)
    probability, repeats = probability_trace(candidates, len(x), fs), repetition(ecg, beats, atrial)
    complexes = x.take(np.rint(beats.time * fs).astype(int)[:, None] + QRS_LAGS, axis=0, mode="clip")
    qrs_height = np.median(np.linalg.norm(np.ptp(complexes, axis=1), axis=1)) if len(beats) else np.inf
    near = ndimage.maximum_filter1d(probability, 2 * round(_NEAR_S * fs) + 1)
    waves = Waves.empty(ecg.fs)
    for start, stop in zip(flutter.start / ecg.fs, flutter.stop / ecg.fs, strict=True):
        cycle = fs * np.quantile(repeats.cycle_at(np.linspace(start, stop, 9)[1::2]), 0.5, method="lower")
        span = slice(max(0, round(start * fs - cycle)), round(stop * fs + cycle))
        samples, fit = _tracked(slope[:, span], probability[span], cycle)
        samples += span.start
        lags = np.arange(-int(cycle / 2), int(cycle / 2) + 1)
        wave = x.take(np.rint(samples).astype(int)[:, None] + lags, axis=0, mode="clip").mean(0)
        confidence = near.take(np.rint(samples).astype(int), mode="clip")
        for example in examples:
            samples = samples + _phase_of(example, samples, x, fs, lags) if example.is_wave else samples
        notes = [FAINT] * bool(fit < _FAINT_FIT)
        notes += [TOO_TALL] * bool(np.linalg.norm(np.ptp(wave, axis=0)) > _TALLEST * qrs_height)
        marks = (samples + np.array([[-_HALF_WIDTH], [0], [_HALF_WIDTH]]) * cycle) * ecg.fs / fs
        found = Waves(*marks, fs=ecg.fs, label="F", confidence=confidence.clip(max=DOUBTFUL if notes else 1))
        waves = waves.joined(found.between(round(start * ecg.fs), round(stop * ecg.fs)))
        waves = waves.replace(notes=(*waves.notes, *notes))
    return waves


def _tracked(slope: np.ndarray, probability: np.ndarray, cycle: float) -> tuple[np.ndarray, float]:
    """The waves' samples, found in turn with their template, and how well they match it."""
    lags = np.arange(-int(cycle / 2), int(cycle / 2) + 1)
    samples = paced_train(probability, cycle)
    surest = ndimage.uniform_filter1d(probability[samples], _FIRST_CYCLES, mode="constant").argmax()
    taught = samples[max(0, surest - _FIRST_CYCLES // 2) :][:_FIRST_CYCLES]
    energy = ndimage.uniform_filter1d((slope**2).sum(0), len(lags)).clip(0) * len(lags)
    for _ in range(3):
        template = slope.take(taught[:, None] + lags, axis=1, mode="clip").mean(1)
        match = sum(map(ndimage.correlate1d, slope, template)) / np.sqrt(energy * (template**2).sum() + 1e-12)
        taught = samples = paced_train(match + _NETWORK_WEIGHT * probability, cycle)
    before, here, after = (match.take(samples + step, mode="clip") for step in (-1, 0, 1))
    return samples + dsp.summit(before, here, after).clip(-0.5, 0.5), float(here.mean())


def _phase_of(
    example: PlacedExample, samples: np.ndarray, x: np.ndarray, fs: float, lags: np.ndarray
) -> float:
    """The lag in samples from the waves to the part of the cycle that the example shows."""
    if example.is_local:
        away = example.middle * fs - samples
        lag = float(away[np.abs(away).argmin()])
        return lag if abs(lag) <= len(lags) and abs(lag) > _NEAR_S * fs else 0.0
    own = example.strip
    marked = np.diff(own.cuts(own.signal, np.array([example.middle]), lags)[0])
    means = [
        x.take(np.rint(samples).astype(int)[:, None] + lag + lags, 0, mode="clip").mean(0) for lag in lags
    ]
    return float(
        lags[np.argmax([(np.diff(mean.T) / (x.std(0)[:, None] + 1e-9) * marked).sum() for mean in means])]
    )


def paced_train(gains: np.ndarray, cycle: float) -> np.ndarray:
    """The unbroken train of samples about `cycle` apart that collects most of `gains`."""
    intervals = np.arange(int((1 - _SWING) * cycle), int((1 + _SWING) * cycle) + 2)
    costs, margin = _STIFFNESS * (intervals / cycle - 1) ** 2, intervals[-1]
    score, previous = np.append(np.zeros(margin), gains), np.zeros(margin + len(gains), int)
    for first in range(margin, len(score), intervals[0]):  # No sample of a block follows another of it.
        block = np.arange(first, min(first + intervals[0], len(score)))
        offers = score[block[:, None] - intervals] - costs
        score[block] += offers.max(1)
        previous[block] = block - intervals[offers.argmax(1)]
    ends = np.arange(max(margin, len(score) - int(cycle) - 1), len(score))
    train = [ends[score[ends].argmax()]]
    while previous[train[-1]] >= margin:
        train.append(previous[train[-1]])
    return np.array(train[::-1]) - margin
