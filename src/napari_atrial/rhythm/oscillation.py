"""Evidence of f and flutter waves: the atrial spectrum, and how the signal repeats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ..model import Beats, Recording
from ..spectral.frames import RATE_HZ
from ..spectral.repetition import Repetition
from .intervals import Features, intervals
from .neighbours import NEAR, WIDE, mean

_WINDOW_S, _HOP_S = 4.0, 1.0
_SMOOTHING_S = 9.0
_BAND_HZ = (3.5, 10.0)
_PEAK_HZ = 1.0  # the width of the peak that f waves make
_BANDS_HZ = {"slow": (2, 4), "flutter": (4, 5.75), "fibrillation": (5.75, 9), "fast": (9, 14)}
_LEAST_SLOPE = 1e-3  # of the QRS for each sample: a recorder's own noise
_LOUDEST = 2.5  # standard deviations; what is left of a QRS must not make the spectrum


def spectrum(leads: np.ndarray, beats: Beats) -> Features:
    """Where the atrial power lies, and how much is in one peak. `leads` comes from `slow_leads`."""
    length, hop = min(len(leads), round(_WINDOW_S * RATE_HZ)), round(_HOP_S * RATE_HZ)
    starts = np.arange(0, len(leads) - length + 1, hop)
    windows = leads.T.astype(np.float32).take(starts[:, None] + np.arange(length), axis=1)
    windows = (windows / (windows.std(2, keepdims=True) + 1e-9)).clip(-_LOUDEST, _LOUDEST)
    points = round(_WINDOW_S * RATE_HZ)
    power = np.abs(fft.rfft(windows * np.hanning(length).astype(np.float32), points)) ** 2
    hertz = fft.rfftfreq(points, 1 / RATE_HZ)
    power /= power.sum(2, keepdims=True) + 1e-9
    in_band = (hertz >= _BAND_HZ[0]) & (hertz <= _BAND_HZ[1])
    peaks = ndimage.uniform_filter1d(power, round(_PEAK_HZ / hertz[1]) | 1)[..., in_band]

    def by_interval(values: np.ndarray) -> np.ndarray:
        return np.interp(beats.time[1:], (starts + length / 2) / RATE_HZ, values)

    def smoothed(values: np.ndarray) -> np.ndarray:
        return np.maximum(ndimage.uniform_filter1d(values, round(_SMOOTHING_S / _HOP_S), axis=1), 0)

    yield "brief peak", by_interval(np.log(peaks.max((0, 2)) + 1e-3))
    power, peaks = smoothed(power), smoothed(peaks)
    best, rows = peaks.max(2).argmax(0), np.arange(len(starts))
    weights = peaks[best, rows] ** 4 + 1e-20
    yield "peak", by_interval(np.log(peaks[best, rows].max(1) + 1e-3))
    yield "common peak", by_interval(np.log(peaks.mean(0).max(1) + 1e-3))
    yield "peak frequency", by_interval(weights @ hertz[in_band] / weights.sum(1))
    yield "entropy", by_interval(-(power * np.log(power + 1e-9)).sum(2).min(0))
    for name, (low, high) in _BANDS_HZ.items():
        share = power[..., (hertz >= low) & (hertz < high)].sum(2)
        yield f"{name} band", by_interval(np.sqrt(share.mean(0)))
        yield f"{name} band, best lead", by_interval(np.sqrt(share[best, rows]))
    # Flutter waves have one steep side, and keep one direction from lead to lead.
    slopes = np.diff(windows)
    lopsided = np.hypot(
        *(smoothed((x * x * x).mean(2) / ((x * x).mean(2) + 1e-9) ** 1.5) for x in (windows, slopes))
    )
    yield "lopsidedness, best lead", by_interval(lopsided[best, rows])
    yield "mean lopsidedness", by_interval(lopsided.mean(0))


def repeats(repetition: Repetition, beats: Beats) -> Features:
    """How well the ECG and the atrial signal repeat at the flutter cycle, and within an RR interval."""
    for name, values in _repeats_by_window(repetition):
        yield name, np.interp(beats.time[1:], repetition.time, values.reshape(-1))
    # Flutter sets off the beats, so even unequal intervals are whole numbers of its cycle.
    in_step = np.cos(2 * np.pi * intervals(beats) / repetition.cycle_at(beats.time[1:]))
    yield "intervals in step, near", mean(in_step, NEAR)
    yield "intervals in step, wide", mean(in_step, WIDE)


def in_standard_leads(repetition: Repetition, beats: Beats, ecg: Recording) -> Features:
    """The waves' repetition and size in II and V1, the leads by which flutter is read."""
    columns = ecg.independent_leads()
    names = [ecg.leads[column].removeprefix("ML") for column in columns]
    qrs = np.asarray(ecg.signal)[beats.samples[:: len(beats) // WIDE + 1]][:, columns]
    height = np.sqrt(np.median((qrs**2).mean(1))) + 1e-12
    repeat = repetition.atrial.each_lead(repetition.cycle_s)
    seen = repetition.outside_qrs[..., None]
    size = np.log((np.abs(repetition.slope) * seen).sum(1) / (seen.sum(1) + 1) / height + _LEAST_SLOPE)
    for lead in ("II", "V1"):
        for name, values in (("one cycle", repeat), ("size", size)):
            own = values[:, names.index(lead)] if lead in names else np.full(len(values), np.nan)
            yield f"{name} in {lead}", np.interp(beats.time[1:], repetition.time, own)


def _repeats_by_window(repetition: Repetition) -> Iterator[tuple[str, np.ndarray]]:
    cycle, rr = repetition.cycle_s[:, None], repetition.rr_s[:, None]
    yield "flutter cycle", cycle
    yield "waves for each beat", np.log(rr / cycle)
    for source, signal in (("ECG", repetition.ecg), ("atrial", repetition.atrial)):
        for leads, repeat in (("all", signal.all_leads), ("best", signal.best_leads)):
            name = f"{source}, {leads} leads"
            yield f"one cycle, {name}", repeat.at(cycle)
            yield f"half a cycle, {name}", repeat.at(cycle / 2)
            yield f"several cycles, {name}", repeat.lasting(cycle)
            yield f"one beat, {name}", repeat.at(rr)
            yield f"half a beat, {name}", repeat.at(rr / 2 + np.linspace(-0.01, 0.01, 5)).max(1)
            yield f"a third of a beat, {name}", repeat.at(rr / 3)
