"""The P wave in each of some rows of the stack: where it peaks, and whether there is one at all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend

from .lead import CachedLead

_SMOOTHING_S = 0.03  # quells noise, and leaves the top of a P wave where it is
_BEATS_AT_ONCE = 4096
_WAVE_S = (-0.06, 0.06)  # a P wave, round its peak
_ABOVE_NOISE = 5.0  # standard deviations of the smoothed noise; its highest peak in a row has about 3
_SIZE_RANGE = 2.5  # times the usual wave, either way: breathing does far less, and a T wave far more
_ALIKE = 0.7  # the least correlation with the usual wave


def p_peaks(
    lead: CachedLead, samples: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For a stretch round each beat, the time of its peak and whether that is a wave. Times are in seconds.

    A peak is where the stretch is furthest from the chord between its ends, on the side that most are. It is
    a wave if it stands above the row's noise, and has the shape and the size of most that do.
    """
    span = (start.min(), stop.max())
    parts = [_bulges(lead, samples[part], start[part], stop[part], span) for part in _in_parts(len(samples))]
    places, heights, noise = (np.concatenate(values) for values in zip(*parts, strict=True))
    side = int(np.sign(heights[:, 0] - heights[:, 1]).sum() < 0)
    peaks, stands_out = lead.offsets(span)[places[:, side]], heights[:, side] > _ABOVE_NOISE * noise
    if not stands_out.any():
        return peaks, stands_out
    at = samples + peaks * lead.fs
    waves = np.concatenate(
        [detrend(_smooth(lead.cut(at[part], _WAVE_S), lead)) for part in _in_parts(len(at))]
    )
    usual = np.median(waves[stands_out], axis=0)
    along, size = waves @ usual, np.linalg.norm(usual)
    has_shape = along > _ALIKE * size * np.linalg.norm(waves, axis=1)
    has_size = (along > size**2 / _SIZE_RANGE) & (along < size**2 * _SIZE_RANGE)
    return peaks, stands_out & has_shape & has_size


def _in_parts(count: int) -> Iterator[slice]:
    return (slice(at, at + _BEATS_AT_ONCE) for at in range(0, count, _BEATS_AT_ONCE))


def _width(lead: CachedLead) -> int:
    return round(_SMOOTHING_S * lead.rate) | 1


def _smooth(rows: np.ndarray, lead: CachedLead) -> np.ndarray:
    return uniform_filter1d(np.nan_to_num(rows), _width(lead), axis=1, mode="nearest")


def _bulges(
    lead: CachedLead, samples: np.ndarray, start: np.ndarray, stop: np.ndarray, span: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column and the height of each stretch's top and of its bottom (row × 2), and its noise."""
    offsets, raw = lead.offsets(span), np.nan_to_num(lead.cut(samples, span))
    rows = _smooth(raw, lead)
    ends = np.clip(np.rint((np.c_[start, stop] - offsets[0]) * lead.rate).astype(int), 0, len(offsets) - 1)
    along = (np.arange(len(offsets)) - ends[:, :1]) / np.maximum(np.diff(ends), 1)
    levels, outside = np.take_along_axis(rows, ends, axis=1), (along < 0) | (along > 1)
    bulge = np.where(outside, 0, rows - levels[:, :1] - along * np.diff(levels))
    rough = np.sqrt(np.where(outside, 0, (raw - rows) ** 2).sum(axis=1) / (~outside).sum(axis=1))
    places = np.c_[bulge.argmax(axis=1), bulge.argmin(axis=1)]
    return places, np.c_[bulge.max(axis=1), -bulge.min(axis=1)], rough / np.sqrt(_width(lead))
