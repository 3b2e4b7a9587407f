"""The atrial frequency as the best continuous path through a spectrogram that sums the harmonics."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from scipy import ndimage, signal

from ..filters import high_pass
from ..model import Parameter, ParameterError, Recording, Trend
from .frames import RATE_HZ, frame_times, nearest_samples, resampled
from .harmonics import HIGHEST_HARMONIC_HZ, peak_amplitude
from .ridge_image import BIN_HZ, FREQUENCIES, STEP_S, Image
from .ridge_presence import has_f_waves

_HIGH_PASS_HZ = 2.0
_FADE_S = 0.4
_BURST_S = 0.08
_USUAL_S = 4.0
_LOUDEST = 1.3  # times the usual envelope
_RESIDUE_BELOW_HZ = 6.0
_HARMONIC_WEIGHT = 0.7
_HARMONIC_CAP = 3.0
_LEAST_SCORE = 0.003
_WANDER_HZ = 0.22  # in one step
_JUMP_COST = 12.0
_LINE_HZ = 0.3
_LINE_S = 10.0
_LINE_CONTRAST = 3.5
_LINE_SHARE = 0.08
_SHAPE_S = 5.0
_LEAST_DECAY = 0.5  # the peak of eq. 47 grows without bound as γ falls to zero
_HALF_BAND_HZ = 1.0


def ridge(
    atrial: Recording,
    lead: int,
    *,
    low_hz: Annotated[float, Parameter(2.5, 8, "Hz", "Lowest fundamental to look for", "Lowest")] = 3.0,
    high_hz: Annotated[float, Parameter(4, 12, "Hz", "Highest fundamental to look for", "Highest")] = 10.0,
    window_s: Annotated[
        float, Parameter(2, 10, "s", "A longer window resists noise, and a shorter one follows quick changes")
    ] = 2.5,
    least_contrast: Annotated[
        float,
        Parameter(0, 50, help="How far the peak's power must exceed that beside it", off="always answer"),
    ] = 3.0,
) -> Trend:
    """Follow the fundamental of the f waves through time, and give no value where there are none.

    There is a value every half second. γ, κ and the peak amplitude are those of Stridh et al., read from
    the spectra of the surrounding seconds along the path.
    """
    if high_hz < low_hz + 1:
        raise ParameterError(f"high_hz must be at least 1 Hz above low_hz, not {high_hz:g} and {low_hz:g}.")
    time = frame_times(atrial, round(1000 * STEP_S))
    x = resampled(atrial, lead)
    if not x.any():
        blank = np.full(len(time), np.nan)
        return Trend(time, blank, blank, blank, blank, atrial.leads[lead])
    scale = np.abs(x).max()
    x = high_pass(x / scale, RATE_HZ, _HIGH_PASS_HZ)
    # An abrupt end would spread each harmonic over the others.
    steady = _without_bursts(x) * signal.windows.tukey(len(x), 2 * _FADE_S * RATE_HZ / len(x))
    bins = np.arange(round(low_hz / BIN_HZ), round(high_hz / BIN_HZ) + 1)
    steady_image = Image.of(steady, time, window_s)
    path = _lowest_line(steady_image, FREQUENCIES[bins[_best_path(_scores(steady_image, bins))]], low_hz)
    frequency = _refined(steady, time, path, window_s).clip(low_hz, high_hz)

    image = Image.of(x, time, window_s)
    present = has_f_waves(atrial, lead, x, image, frequency, least_contrast)
    amplitude, decay, quality = _shape(image, frequency, present)
    amplitude *= 1000 * scale if atrial.calibrated else np.nan
    frequency, amplitude, decay, quality = np.where(present, [frequency, amplitude, decay, quality], np.nan)
    return Trend(time, frequency, amplitude, decay, quality, atrial.leads[lead])


def _without_bursts(x: np.ndarray) -> np.ndarray:
    """The signal, turned down wherever it is much louder than usual, as a QRS remnant is."""
    envelope = np.sqrt(ndimage.gaussian_filter1d(x**2, _BURST_S * RATE_HZ)) + 1e-12
    usual = ndimage.median_filter(envelope, round(_USUAL_S * RATE_HZ))
    return x / np.maximum(1, envelope / (_LOUDEST * usual)) ** 2


def _scores(image: Image, bins: np.ndarray) -> np.ndarray:
    """How well each fundamental explains each spectrum (time × bin).

    Low frequencies count for less, because T-wave remnants and movement gather there. A harmonic counts
    only up to a multiple of its fundamental, or half of any peak's frequency would score as well as it.
    """
    tilted = image.power * np.minimum(1, FREQUENCIES / _RESIDUE_BELOW_HZ) ** 2
    second = np.minimum(tilted[:, 2 * bins], _HARMONIC_CAP * tilted[:, bins])
    return np.log((tilted[:, bins] + _HARMONIC_WEIGHT * second) / tilted.sum(axis=1)[:, None] + _LEAST_SCORE)


def _best_path(scores: np.ndarray) -> np.ndarray:
    """Viterbi's path through the columns, for a frequency that wanders and now and then jumps."""
    columns = np.arange(scores.shape[1])
    cost = np.minimum(0.5 * ((columns[:, None] - columns) * BIN_HZ / _WANDER_HZ) ** 2, _JUMP_COST)
    best = scores.copy()
    for row in range(1, len(best)):
        best[row] += (best[row - 1, :, None] - cost).max(axis=0)
    path = np.full(len(best), best[-1].argmax())
    for row in range(len(best) - 2, -1, -1):
        path[row] = (best[row] - cost[path[row + 1]]).argmax()
    return path


def _lowest_line(image: Image, path: np.ndarray, low_hz: float) -> np.ndarray:
    """The path, or a half or a third of it where a line runs there: sharp waves have a weak fundamental."""

    def mean_near(centre: np.ndarray) -> np.ndarray:
        return image.smoothed(image.between(centre - _LINE_HZ, centre + _LINE_HZ) / total, _LINE_S)

    total, lowest = image.power.mean(axis=1), path
    for divisor in (2, 3):
        lower = path / divisor
        beside = np.maximum(mean_near(lower - 3 * _LINE_HZ), mean_near(lower + 3 * _LINE_HZ))
        is_line = mean_near(lower) > np.maximum(_LINE_CONTRAST * beside, _LINE_SHARE * mean_near(path))
        lowest = np.where(is_line & (lower >= low_hz), lower, lowest)
    return lowest


def _refined(x: np.ndarray, time: np.ndarray, path: np.ndarray, window_s: float) -> np.ndarray:
    """The path plus the rate at which the signal's phase turns against it, which is finer than a bin."""
    smooth = ndimage.gaussian_filter1d(path, 1.0, mode="nearest")
    path = np.where(np.abs(smooth - path) < _WANDER_HZ, smooth, path)  # a jump stays a jump
    at_samples = np.interp(np.arange(len(x)) / RATE_HZ, time, path)
    width = window_s * RATE_HZ / 8
    baseband = ndimage.gaussian_filter1d(
        x * np.exp(-2j * np.pi * np.cumsum(at_samples) / RATE_HZ), width, mode="constant"
    )
    turn = ndimage.gaussian_filter1d(baseband * np.append(baseband[0], baseband[:-1]).conj(), width)
    return path + np.angle(turn[nearest_samples(time, RATE_HZ, len(x))]) * RATE_HZ / (2 * np.pi)


def _shape(image: Image, frequency: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, ...]:
    """The peak amplitude, γ and κ at each time."""

    def height(multiple: float) -> np.ndarray:
        return np.sqrt(image.smoothed(present * image.at(multiple * frequency), _SHAPE_S))

    numbers = np.arange(1, int(HIGHEST_HARMONIC_HZ / frequency.min()) + 2)[:, None]
    heights = np.array([height(number) for number in numbers[:, 0]])
    counted = (numbers * frequency < HIGHEST_HARMONIC_HZ) | (numbers <= 2)
    centred = counted * (numbers - (counted.sum(axis=0) + 1) / 2)
    decay = -(centred * np.log(heights)).sum(axis=0) / (centred**2).sum(axis=0)
    quality = heights[:2].mean(axis=0) / height(1.5)
    # Each harmonic's band, less the noise under it, which the trough above it shows.
    peaks, troughs = (
        image.between(centre - half, centre + half)
        for centre, half in (
            (numbers * frequency, _HALF_BAND_HZ),
            ((numbers + 0.5) * frequency, _HALF_BAND_HZ / 2),
        )
    )
    rms = np.sqrt((counted * np.maximum(peaks - troughs, 0)).sum(axis=0) * 2 * _HALF_BAND_HZ)
    return peak_amplitude(rms, np.maximum(decay, _LEAST_DECAY)), decay, quality
