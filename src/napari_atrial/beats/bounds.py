"""Where the QRS starts and ends, and where the T wave ends, in the typical beat of a shape.

A typical beat is time × lead on the grid `LAGS_S`, and times are in seconds from the beat's mark.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .. import dsp

RATE_HZ = 200.0
LAGS_S = np.arange(-44, 140) / RATE_HZ

_MOST_BEATS = 32  # more would not make the typical beat any clearer
_STEEPEST_WITHIN_S = 0.07  # of the mark
_QRS_WITHIN_S = 0.17
_SMOOTH_S = 0.004
_BEND_S = 0.012  # the bend counts as the slope gained in this time, so that a peak is no standstill
_FLOOR = 0.25  # the quantile of the speed beside a QRS that atrial waves and the ST segment account for
_AT_REST = 0.03  # of the top speed, above that floor
_LAST_STROKE = 0.35  # of the top speed; a wide QRS may pause before a stroke this steep
_STIMULUS_SPEED = 0.2  # of the top speed; a quiet stretch may lie between a stimulus and its QRS
_STIMULUS_S = 0.06  # a recorder's filters draw a stimulus out to nearly this
_UNSEEN_START_S = 0.0045  # cardiologists put the onset this much earlier (the median in LUDB)
_QTC_S = 0.41
_QT_RANGE = (0.85, 1.35)  # of the expected QT
_NORMAL_QRS_S = 0.13  # a wider QRS lengthens the QT by its excess
_SLOWEST_RR_S = 1.5  # the QT grows no further
_SHORTEST_TQ_S = 0.08  # the next P wave, and not the T wave, ends in the time just before a QRS
_SHORTEST_ST_T_S = 0.06
_T_SMOOTH_S = 0.015
_T_HEIGHT_HZ = 8.0  # weighs height against slope: the top of a T wave is still, but off the baseline
_T_STILL = 0.13  # of the way from the least to the most motion


def typical_beat(leads: np.ndarray, fs: float, times: np.ndarray) -> np.ndarray:
    """The beats at these times in a time × lead signal, averaged without their outliers."""
    beats = dsp.linear_at(leads, (times[:: -(-len(times) // _MOST_BEATS), None] + LAGS_S) * fs)
    steps = np.sort(np.diff(beats, axis=1, prepend=beats[:, :1]), axis=0)
    trim = (len(steps) + 1) // 4
    return np.cumsum(steps[trim : len(steps) - trim].mean(0), axis=0)


def qrs_bounds(beat: np.ndarray, *, paced: bool = False) -> tuple[float, float]:
    """Where the speed of all the leads together dies away on each side of its top.

    The QRS of a paced beat starts at its stimulus.
    """
    near = np.abs(LAGS_S) <= _QRS_WITHIN_S
    lags = LAGS_S[near]
    slope = ndimage.gaussian_filter1d(beat, _SMOOTH_S * RATE_HZ, axis=0, order=1, mode="nearest")[near]
    bend = np.gradient(slope, axis=0) * _BEND_S * RATE_HZ
    # Halfway to equal heights: gains may differ, but a small lead is mostly noise.
    speed = np.sqrt((slope**2 + bend**2) @ (1 / (np.abs(slope).max(0) + 1e-30)))
    top = int((speed * (np.abs(lags) <= _STEEPEST_WITHIN_S)).argmax())
    speed = speed / (speed[top] + 1e-30)
    first = min(top, int((speed >= _STIMULUS_SPEED).argmax())) if paced else top
    onset = lags[first] - _time_to_rest(speed[first::-1]) - _UNSEEN_START_S
    if paced:  # The stimulus may be far steeper than the QRS that it sets off.
        top = int((speed * (lags >= min(lags[first] + _STIMULUS_S, lags[-1]))).argmax())
        speed = speed / (speed[top] + 1e-30)
    last = top + int(np.flatnonzero(speed[top:] >= min(_LAST_STROKE, speed[top]))[-1])
    offset = lags[last] + _time_to_rest(speed[last:])
    return min(onset, -1 / RATE_HZ), max(offset, 1 / RATE_HZ)


def _time_to_rest(speed: np.ndarray) -> float:
    rest = dsp.quantile(speed, _FLOOR) + _AT_REST
    after = int((speed <= rest).argmax())
    return (after - (rest - speed[after]) / (speed[after - 1] - speed[after])) / RATE_HZ if after else 0.0


def expected_qt(rr_s: float | np.ndarray, qrs_s: float | np.ndarray = 0.0) -> np.ndarray:
    """The QT interval in seconds by Bazett's rule, for an RR interval and a width of the QRS."""
    return _QTC_S * np.sqrt(np.minimum(rr_s, _SLOWEST_RR_S)) + np.maximum(qrs_s - _NORMAL_QRS_S, 0)


def t_end(beat: np.ndarray, onset: float, offset: float, rr_s: float) -> float:
    """Where the beat first comes to rest near its baseline, among the times where a T wave may end."""
    earliest, latest = onset + expected_qt(rr_s, offset - onset) * np.array(_QT_RANGE)
    earliest = np.clip(earliest, offset + _SHORTEST_ST_T_S, LAGS_S[-2])
    latest = max(min(latest, onset + rr_s - _SHORTEST_TQ_S), earliest + 1 / RATE_HZ)
    rows = slice(*np.searchsorted(LAGS_S, [earliest, latest + 1e-9]))
    slope = ndimage.gaussian_filter1d(beat, _T_SMOOTH_S * RATE_HZ, axis=0, order=1, mode="nearest")[rows]
    height = beat[rows] - beat[np.searchsorted(LAGS_S, onset) - 1]
    motion = np.sqrt(((slope * RATE_HZ) ** 2 + (height * _T_HEIGHT_HZ) ** 2).sum(1))
    stillest = int(motion.argmin())
    moving = np.flatnonzero(motion[:stillest] > motion[stillest] + _T_STILL * np.ptp(motion))
    return float(LAGS_S[rows][moving[-1] + 1 if len(moving) else 0])
