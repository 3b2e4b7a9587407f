"""What is measured on excerpts of the atrial signal: its waves' frequency, size and organisation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import dsp, metrics
from ..filters import band_pass, high_pass
from ..model import Beats, Episodes, Recording, SignalError, Trend
from ..rhythm.counted import oscillating, readable
from ..rhythm.excerpts import MOST_EXCERPTS, spans_in
from ..spectral.frames import RATE_HZ, resampled

ORGANISATION = ("organisation_index", "spectral_entropy")
BAND_HZ = (2.5, 25.0)
"""The power that organisation is judged on: above what drift and T waves leave, and below muscle noise."""
_HARMONICS = 4  # the fundamental and three more
_PEAK_HALF_WIDTH_HZ = 0.5  # holds the main lobe of a 4 s Hamming window
_NEAR_TRACKED = (0.65, 1.5)  # times the tracked frequency: one lead may differ, but not by an octave
_STANDS_OUT = 4.0  # times the median power from 3 to 12 Hz; in 10 s of white noise 1 peak in 25 does
_AMPLITUDE_BAND_HZ = (1.0, 40.0)  # passes 3 to 12 Hz nearly whole
_USUAL_HZ = 6.0  # sets the length of a cycle where none is known
_ENTROPY_TOLERANCE = 0.2  # standard deviations, as Richman and Moorman advise
_ENTROPY_LOW_HZ = 3.0  # below it lie drift and T-wave remnants


class Excerpt(NamedTuple):
    """A span of the atrial signal from sample `start`, and the median tracked frequency in it, or NaN."""

    start: int
    signal: np.ndarray
    tracked_hz: float


def excerpts(
    atrial: Recording, trend: Trend, episodes: Episodes, columns: Sequence[int], most: int = MOST_EXCERPTS
) -> Iterator[Excerpt]:
    """Some leads in at most so many spans of about 10 s, spread over the episodes."""
    for start, stop in spans_in(episodes, most):
        tracked = trend.frequency[slice(*np.searchsorted(trend.time, [start / atrial.fs, stop / atrial.fs]))]
        yield Excerpt(start, np.asarray(atrial.signal[start:stop])[:, columns], median(tracked).item())


def in_tracked_lead(
    filtered: Recording, beats: Beats, atrial: Recording, trend: Trend, episodes: Episodes
) -> dict[str, float]:
    """The summary's residue and spectral measures: medians over excerpts of the flutter or fibrillation.

    With neither, there is only the residue, of the readable time.
    """
    values: dict[str, list] = defaultdict(list)
    with_waves, fs = oscillating(episodes), atrial.fs
    for excerpt in excerpts(atrial, trend, with_waves or readable(episodes), [atrial.lead_index(trend.lead)]):
        start, stop = excerpt.start, excerpt.start + len(excerpt.signal)
        pair = np.column_stack([filtered.signal[start:stop, filtered.lead_index(trend.lead)], excerpt.signal])
        if not np.isfinite(pair).all():
            continue
        frequency, power = metrics.power_spectrum(pair, fs)
        lead = Recording(excerpt.signal, fs)
        with suppress(SignalError):  # a flat lead, or no beat
            values["ventricular_reduction"].append(metrics.reduction_in(frequency, power))
            inside = beats.between(start, stop).shifted(-start)
            values["ventricular_residue"].append(metrics.ventricular_residue(lead, lead, inside).record)
        if with_waves and np.isfinite(excerpt.tracked_hz) and np.ptp(excerpt.signal):
            share = metrics.share_at_peak(frequency, power[:, 1], excerpt.tracked_hz)
            values["spectral_concentration_percent"].append(100 * share)
            slow = high_pass(resampled(lead, 0), RATE_HZ, _ENTROPY_LOW_HZ)
            values["sample_entropy"].append(sample_entropy(slow))
            found = spectral_measures(excerpt, frequency, power[:, 1:])
            for key in ORGANISATION:
                values[key].append(found[key].item())
    return {key: median(each).item() for key, each in values.items()}


def sample_entropy(x: np.ndarray) -> float:
    """Richman and Moorman's SampEn(2, 0.2 SD). NaN where no two runs match. Its cost is quadratic."""
    tolerance = _ENTROPY_TOLERANCE * x.std()
    close = (x[:, None] < x + tolerance) & (x[:, None] > x - tolerance)
    np.fill_diagonal(close, False)
    alike = close[:-2, :-2] & close[1:-1, 1:-1]
    still_alike = np.count_nonzero(alike & close[2:, 2:])
    return float(np.log(np.count_nonzero(alike) / still_alike)) if still_alike else np.nan


def spectral_measures(excerpt: Excerpt, frequency: np.ndarray, power: np.ndarray) -> dict[str, np.ndarray]:
    """Each lead's dominant frequency, organisation index and spectral entropy, from its `power_spectrum`.

    All three are NaN in a lead with missing samples, or in which no peak stands out.
    """
    kept = frequency <= BAND_HZ[1]
    frequency, power = frequency[kept], power[kept] + 1e-300
    low, high = metrics.FUNDAMENTAL_BAND_HZ
    floor = dsp.median(power[(frequency >= low) & (frequency <= high)], axis=0)
    if np.isfinite(excerpt.tracked_hz):
        low, high = np.multiply(_NEAR_TRACKED, excerpt.tracked_hz)
    is_summit = (power > np.roll(power, 1, axis=0)) & (power >= np.roll(power, -1, axis=0))
    summits = power * is_summit * ((frequency >= low) & (frequency <= high))[:, None]
    stands_out = (summits.max(0) > _STANDS_OUT * floor) & np.isfinite(excerpt.signal).all(0)
    dominant = np.where(stands_out, frequency[summits.argmax(0)], np.nan)

    inside = frequency >= BAND_HZ[0]
    share = power[inside] / power[inside].sum(0)
    harmonics = np.outer(np.arange(1, _HARMONICS + 1), dominant)
    at_peaks = (np.abs(frequency[inside, None, None] - harmonics) <= _PEAK_HALF_WIDTH_HZ).any(1)
    return {
        "dominant_frequency_hz": dominant,
        "organisation_index": np.where(stands_out, (share * at_peaks).sum(0), np.nan),
        "spectral_entropy": np.where(stands_out, special.entr(share).sum(0) / np.log(len(share)), np.nan),
    }


def amplitude(excerpt: Excerpt, fs: float) -> np.ndarray:
    """Half of each lead's median peak-to-peak size in one cycle, which QRS remnants hardly move."""
    cycle = int(np.ceil(fs / np.nan_to_num(excerpt.tracked_hz, nan=_USUAL_HZ)))
    x = band_pass(excerpt.signal, fs, *_AMPLITUDE_BAND_HZ)
    cycles = x[: len(x) // cycle * cycle].reshape(-1, cycle, x.shape[1])
    return np.where(
        np.ptp(excerpt.signal, axis=0) > 0, dsp.median(np.ptp(cycles, axis=1), axis=0) / 2, np.nan
    )


def median(values: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The median along the first axis of the values that are known, and NaN where none is."""
    table = np.asarray(values, float)
    if not len(table):
        return np.full(table.shape[1:], np.nan)
    ordered, count = np.sort(table, axis=0), (~np.isnan(table)).sum(0)  # NaN goes last.
    middle = np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), axis=0).mean(0)
    return np.where(np.isfinite(table).any(0), middle, np.nan)
