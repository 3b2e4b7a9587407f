"""Pacing spikes that capture nothing. Left in, they would pass for a regular train of atrial waves."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..dsp import median
from ..gaps import runs
from ..model import Recording

_LOWEST_RATE_HZ = 200.0
"""Below it a spike is no sharper than a QRS."""
_BLOCK_ROWS = 2048  # stay in the processor's cache, which makes the search several times as quick
_FAINTEST_MV = 0.15
_OVER_NOISE = 10.0
_HALF_SPIKE_S, _NEAR_S, _ALONE_S = 0.006, 0.02, 0.05
_OVER_WAVE = 0.7
"""A spike's height, over the range of what is left within 20 ms. The tip of a QRS has under 0.4."""
_OVER_NEIGHBOURS = 3.0
"""Muscle noise has spikes too, but they come in crowds."""
_RESPONSE_S = (0.02, 0.32)
"""After a spike. It holds the paced QRS, or the paced P wave and the QRS that it leads to."""
_RESPONSE_STEP_S = 0.008
_SAME_RESPONSE = 0.8
"""The correlation of slopes, which two beats lose if their delays after the spike differ by some 10 ms."""
_FEWEST_ALIKE, _SHARE_ALIKE, _MOST_COMPARED = 3, 0.1, 100
_FEWEST_IDLE, _SHARE_IDLE = 4, 1 / 3
"""With fewer, they may be odd paced or fused beats, which need their spikes to be known as such."""
_INTERVAL_S = (0.3, 2.5)
"""Faster spikes are an electrophysiologist's burst, and rarer ones are noise."""
_SAME_INTERVAL_S, _SHARE_TIMED = 0.015, 0.25
"""Not all, since a sensed beat delays the next spike, and a spike within a QRS may be missed."""
_QRS_S = 0.14
_BUSIER, _SHARE_STARTING = 2.0, 0.7
"""If so many spikes have this much more slope after them than before, they start beats, however unlike."""
_LONGEST_ONSET_S = 0.016
"""What always has a slope before it is a notch in the QRS."""
_LONGEST_TAIL_S = 0.04
_SETTLED_PER_S = 10.0
"""The slope, in the spike's own heights, under which it has ended."""


def without_idle_spikes(part: Recording) -> np.ndarray | None:
    """The signal with a line in the place of each spike that nothing follows, or None if it has none."""
    if part.fs < _LOWEST_RATE_HZ:
        return None
    signal = np.asarray(part.signal)
    spikes = _spikes(signal, part.fs, _FAINTEST_MV if part.calibrated else 0)
    if len(spikes) < _FEWEST_IDLE:
        return None
    idle = spikes[~_captures(signal, spikes, part.fs)]
    if len(idle) < max(_FEWEST_IDLE, _SHARE_IDLE * len(spikes)) or not _are_a_pacemakers(
        signal, idle, part.fs
    ):
        return None
    before, after = _extent(signal, idle, part.fs)
    if before > _LONGEST_ONSET_S * part.fs:
        return None
    first, last = np.maximum(idle - before, 0), np.minimum(idle + after, len(signal) - 1)
    signal = signal.copy()
    for start, stop in zip(first, last, strict=True):
        signal[start : stop + 1] = np.linspace(signal[start], signal[stop], stop + 1 - start)
    return signal


def _spikes(signal: np.ndarray, fs: float, faintest: float) -> np.ndarray:
    """The samples at which something too brief for a wave stands alone."""
    half, near, alone = (max(2, round(seconds * fs)) for seconds in (_HALF_SPIKE_S, _NEAR_S, _ALONE_S))
    lag = max(1, half // 2)
    sharpness = np.zeros(len(signal))
    for first in range(0, len(signal) - 2 * lag, _BLOCK_ROWS):
        x = signal[first : first + _BLOCK_ROWS + 2 * lag].T.copy()
        bend = np.abs(2 * x[:, lag:-lag] - x[:, : -2 * lag] - x[:, 2 * lag :])
        sharpness[first + lag :][: bend.shape[1]] = np.fmax.reduce(bend, initial=0)
    at = np.flatnonzero(sharpness > max(faintest, _OVER_NOISE * median(sharpness[::17])))
    for reach in (1, near):
        at = at[
            sharpness.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip").argmax(axis=1) == reach
        ]
    if not len(at):
        return at
    bends = 2 * signal[at] - signal.take(at - lag, axis=0) - signal.take(at + lag, axis=0)
    rows = np.clip(at[:, None] + np.arange(-alone, alone + 1), 0, len(signal) - 1)
    around = signal[rows, np.nan_to_num(np.abs(bends)).argmax(axis=1)[:, None]]
    smooth = ndimage.median_filter(around, (1, 2 * half + 1), mode="nearest")
    height, away = np.abs(around - smooth), np.abs(np.arange(-alone, alone + 1))
    own = height[:, away <= half].max(axis=1)
    is_spike = own > np.maximum(faintest, _OVER_WAVE * np.ptp(smooth[:, away <= near], axis=1))
    is_spike &= own > _OVER_NEIGHBOURS * height[:, away > near].max(axis=1)
    weight = height[is_spike][:, away <= half] ** 2
    return at[is_spike] + np.rint(weight @ np.arange(-half, half + 1) / weight.sum(axis=1)).astype(int)


def _after(signal: np.ndarray, spikes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Spike × offset × lead: the change from each offset to the next."""
    return np.nan_to_num(np.diff(signal.take(spikes[:, None] + offsets, axis=0, mode="clip"), axis=1))


def _captures(signal: np.ndarray, spikes: np.ndarray, fs: float) -> np.ndarray:
    """Which spikes are followed by the same thing, after the same delay, as several others are."""
    offsets = np.rint(np.arange(*_RESPONSE_S, _RESPONSE_STEP_S) * fs).astype(int)
    slopes = _after(signal, spikes, offsets)
    # A spike's own tail is the same each time too, so the first moments count little.
    slopes *= np.minimum(1, offsets[:-1] / (2 * _LONGEST_TAIL_S * fs))[:, None] ** 2
    responses = slopes.reshape(len(spikes), -1)
    responses /= np.linalg.norm(responses, axis=1, keepdims=True) + 1e-100
    compared = np.arange(0, len(spikes), -(-len(spikes) // _MOST_COMPARED))
    alike = responses @ responses[compared].T > _SAME_RESPONSE
    alike[compared, np.arange(len(compared))] = False
    return alike.sum(axis=1) >= max(_FEWEST_ALIKE, _SHARE_ALIKE * len(compared))


def _are_a_pacemakers(signal: np.ndarray, spikes: np.ndarray, fs: float) -> bool:
    """Whether the spikes keep one interval, and pay no heed to the beats."""
    intervals = np.diff(spikes) / fs
    timed = intervals[(intervals > _INTERVAL_S[0]) & (intervals < _INTERVAL_S[1])]
    repeats = (np.abs(timed[:, None] - timed) < _SAME_INTERVAL_S).sum(axis=1).max(initial=0)
    offsets = np.rint(np.arange(_LONGEST_TAIL_S, _QRS_S, 2 * _RESPONSE_STEP_S) * fs).astype(int)
    after, before = (np.abs(_after(signal, spikes, side)).max(axis=(1, 2)) for side in (offsets, -offsets))
    start_beats = np.mean(after > _BUSIER * before) > _SHARE_STARTING
    return bool(repeats >= max(_FEWEST_IDLE - 1, _SHARE_TIMED * len(intervals)) and not start_beats)


def _extent(signal: np.ndarray, spikes: np.ndarray, fs: float) -> tuple[int, int]:
    """How many samples before and after its middle the usual spike lasts, with its ringing and tail."""
    offsets = np.arange(-round(_NEAR_S * fs), round(_LONGEST_TAIL_S * fs) + 1)
    slopes = _after(signal, spikes, offsets)
    usual = np.median(np.abs(slopes), axis=0).max(axis=1)
    height = np.median(np.ptp(slopes.cumsum(axis=1), axis=1).max(axis=1))
    moves = usual >= min(usual.max(), max(_SETTLED_PER_S * height / fs, 3 * usual.min()))
    # A spike's flat top, or a turn of its ringing, is no end.
    spans = runs(ndimage.binary_closing(moves, np.ones(round(_HALF_SPIKE_S * fs) + 1)) | moves)
    start, stop = spans[np.searchsorted(spans[:, 0], usual.argmax(), "right") - 1]
    return max(1, -offsets[start]) + 1, max(1, offsets[stop]) + 1
