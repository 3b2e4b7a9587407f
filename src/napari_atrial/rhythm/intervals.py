"""How well each RR interval fits a rhythm that can be foreseen, against the scatter of fibrillation.

Everything works on the logarithm of the interval, so a width of 0.02 is 2%.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal, special

from ..model import Beats

Mixture = tuple[tuple[float, float], ...]
"""Bell curves, each a share and a width."""

SINUS: Mixture = ((0.5, 0.02), (0.5, 0.06))
STEADY: Mixture = ((0.7, 0.012), (0.3, 0.03))
_FIBRILLATION: Mixture = ((0.4, 0.11), (0.6, 0.24))
_SURPRISE: Mixture = ((1.0, 0.35),)
_SURPRISE_SHARE = 0.2
# An interval mostly repeats the last one. In bigeminy, trigeminy and group beating it repeats an earlier one.
_REPEATS = (0.7, 0.14, 0.09, 0.07)
_MEMORY = (0, 0.5, 0.5, 0.4, 0.3, 0.2)
_SCALE_BY_RR_S = ((0.35, 0.8, 1.1), (0.55, 1.0, 1.15))  # every rhythm varies less when it is fast
_LEAST_SCALE = 0.85  # but the error in timing a beat does not shrink
_LEVEL_BEATS = 9
_OUTLIER_DENSITY = 0.02
_EARLY = 0.9
_SPANNING_WEIGHT = 0.5
_RUN_OF_P = 4
_EVEN_PACE = 0.12


def regularity(beats: Beats, spread: Mixture) -> np.ndarray:
    """For each interval, the log-likelihood ratio of a regular rhythm against fibrillation.

    A premature ectopic beat is stepped over: the time across it counts as two equal intervals, which
    is what a full compensatory pause gives.
    """
    time = beats.time + beats.fraction / beats.fs
    rr = np.maximum(np.diff(time), 1 / beats.fs)
    early = np.concatenate([[False], rr[:-1] < _EARLY * rr[1:], [False]])
    kept = np.flatnonzero(~(early & (beats.label == "ectopic")))
    spanned = np.diff(kept)
    ratio = _log_ratio(np.log(np.add.reduceat(rr, kept[:-1]) / spanned), spread)
    return np.repeat(np.where(spanned > 1, _SPANNING_WEIGHT / spanned, 1) * ratio, spanned)


def even_pace(p: np.ndarray, believed: np.ndarray, beats: Beats) -> np.ndarray:
    """For each RR interval, the share of it that lies in a run of believed, evenly spaced times `p`."""
    if len(p) < _RUN_OF_P + 1:
        return np.zeros(len(beats) - 1)
    pp = np.diff(p)
    runs = np.lib.stride_tricks.sliding_window_view(pp, _RUN_OF_P)
    even = np.ptp(runs, axis=1) < _EVEN_PACE * runs.min(axis=1)
    in_run = (np.convolve(even, np.ones(_RUN_OF_P)) > 0) & believed[1:]
    return np.diff(np.interp(beats.time, p, np.cumsum(np.append(0, pp * in_run)))) / np.diff(beats.time)


def _log_ratio(log_rr: np.ndarray, spread: Mixture) -> np.ndarray:
    level = ndimage.uniform_filter1d(log_rr, _LEVEL_BEATS)
    scale = np.interp(np.exp(level), *_SCALE_BY_RR_S)
    scattered = _density(log_rr - level, _FIBRILLATION, scale) + _OUTLIER_DENSITY
    by_lag = np.ones((len(_REPEATS), len(log_rr)))
    for lag, ratios in enumerate(by_lag, 1):
        repeated = _density(log_rr[lag:] - log_rr[:-lag], spread, np.maximum(scale[lag:], _LEAST_SCALE))
        ratios[lag:] = repeated / scattered[lag:]
    # The lag that foresaw the last few intervals is trusted with the next.
    success = signal.lfilter(_MEMORY, 1, np.log(by_lag + _SURPRISE_SHARE), axis=1)
    shares = special.softmax(np.log(_REPEATS)[:, None] + success, axis=0)
    surprise = (_density(log_rr - level, _SURPRISE, scale) + _OUTLIER_DENSITY) / scattered
    return np.log((1 - _SURPRISE_SHARE) * (shares * by_lag).sum(axis=0) + _SURPRISE_SHARE * surprise)


def _density(x: np.ndarray, mixture: Mixture, scale: np.ndarray) -> np.ndarray:
    shares, widths = np.transpose(mixture)
    bells = np.exp(-0.5 * ((x / scale)[:, None] / widths) ** 2)
    return bells @ (shares / widths) / (scale * np.sqrt(2 * np.pi))
